//! Reads a slice on one process, without MPI.

use std::path::Path;

use gea_geo::CoordinateSystem;
use gea_input::{Error, Result};
use hdf5_metno::File;

use super::write::SLICE;
use crate::failure::cause;
use crate::snapshot::{Field, listed_fields, require_kind, time_of};
use crate::style::read_system;

/// All that the file of a slice holds.
pub struct SliceFile {
    pub time: f64,
    /// The coordinate that is constant on it, and its value.
    pub place: (&'static str, f64),
    /// The name and the centres of each axis, slowest first.
    pub axes: Vec<(&'static str, Vec<f64>)>,
    /// Over terrain: z of the ground, and in an upright slice that of each point.
    pub ground: Option<Vec<f64>>,
    pub z: Option<Vec<f64>>,
    pub system: Option<CoordinateSystem>,
    pub fields: Vec<(Field, Vec<f64>)>,
}

impl SliceFile {
    pub fn read(path: &Path) -> Result<Self> {
        let read = File::open(path).and_then(|file| Self::from_file(&file));
        read.map_err(|error| Error::Input(format!("cannot read {}: {}", path.display(), cause(&error))))
    }

    /// The time of a slice, a mean or a snapshot, if it can be read.
    pub fn time_in(path: &Path) -> Option<f64> {
        time_of(&File::open(path).ok()?).ok()
    }

    pub fn values(&self, name: &str) -> Option<&[f64]> {
        self.fields.iter().find(|(field, _)| field.name == name).map(|(_, values)| &values[..])
    }

    fn from_file(file: &File) -> hdf5_metno::Result<Self> {
        require_kind(file, &[SLICE])?;
        let of_rank = |name: &'static str, ranks: &[usize]| {
            let array = file.dataset(name).ok().filter(|array| ranks.contains(&array.ndim()))?;
            Some((name, array.read_raw::<f64>().ok()?))
        };
        let place = ["height", "x", "y", "z"].into_iter().find_map(|name| of_rank(name, &[0]));
        let vertical = of_rank("level", &[1]).or_else(|| of_rank("z", &[1]));
        let axes = Vec::from_iter([vertical, of_rank("y", &[1]), of_rank("x", &[1])].into_iter().flatten());
        let is_layered = axes.first().is_some_and(|axis| axis.0 == "level");
        let with_values = |field: Field| file.dataset(&field.name)?.read_raw().map(|values| (field, values));
        let slice = Self {
            time: time_of(file)?,
            place: place.map(|(name, value)| (name, value[0])).ok_or("it does not say where it lies")?,
            ground: of_rank("ground", &[1, 2]).map(|ground| ground.1),
            z: of_rank("z", &[1, 2]).filter(|_| is_layered).map(|z| z.1),
            axes,
            system: read_system(file),
            fields: listed_fields(file)?.into_iter().map(with_values).collect::<hdf5_metno::Result<_>>()?,
        };
        let points = |skipped: usize| slice.axes.iter().skip(skipped).map(|axis| axis.1.len()).product::<usize>();
        let fits = slice.fields.iter().map(|field| &field.1).chain(&slice.z).all(|values| values.len() == points(0))
            && slice.ground.iter().all(|ground| ground.len() == points(usize::from(is_layered)))
            && is_layered == slice.z.is_some();
        if fits && !slice.axes.is_empty() { Ok(slice) } else { Err("its arrays do not fit its axes".into()) }
    }
}
