//! `statistics.nc`: profiles and series along a time axis, in a netCDF-4 file that one process reads and writes whole.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use gea_input::{Error, Result};
use hdf5_metno::{Dataset, File};

use super::atomic;
use super::attribute::{attach_scales, bare_axis, describe, number, set_text, text};
use super::collective::{create, store};
use super::failure::{cannot_read, cannot_write, cause, read_through};
use super::format::{FORMAT_VERSION, Format, too_new};
use super::snapshot::Field;

const FORMAT: Format = Format { kind: "statistics", version: FORMAT_VERSION };

/// Records, each of which is averaged over a window of time.
#[derive(Clone, Debug, Default)]
pub struct Records {
    /// z of each layer, from the ground up.
    pub levels: Vec<f64>,
    /// The same above the mean ground.
    pub heights: Vec<f64>,
    /// The start and the end of each record's window, in order.
    pub windows: Vec<[f64; 2]>,
    pub statistics: Vec<Statistic>,
}

#[derive(Clone, Debug)]
pub struct Statistic {
    pub field: Field,
    /// Whether a record has a value for each layer, or just one.
    pub is_profile: bool,
    /// Record after record.
    pub values: Vec<f64>,
}

impl Records {
    /// The names that the file gives to its axes.
    pub const AXES: [&str; 5] = ["time", "time_bounds", "bounds", "z", "height"];

    pub fn get(&self, name: &str) -> Option<&Statistic> {
        self.statistics.iter().find(|statistic| statistic.field.name == name)
    }

    /// Adds later records of the same layers. A statistic that only one side has is NaN on the other.
    pub fn append(&mut self, later: Self) {
        let before = self.windows.len();
        if before == 0 {
            *self = later;
            return;
        }
        for new in later.statistics {
            match self.statistics.iter_mut().find(|old| old.field.name == new.field.name) {
                Some(old) if old.is_profile == new.is_profile => old.values.extend(new.values),
                // A tracer and a series have had one name in turn. What was recorded stays.
                Some(_) => {}
                None => {
                    let gap = vec![f64::NAN; before * if new.is_profile { self.levels.len() } else { 1 }];
                    self.statistics.push(Statistic { values: [gap, new.values].concat(), ..new });
                }
            }
        }
        self.windows.extend(later.windows);
        self.fit();
    }

    /// Removes the records that end after `time`, and returns their ends.
    pub fn cut_after(&mut self, time: f64) -> Vec<f64> {
        let removed = self.windows.split_off(self.windows.partition_point(|window| window[1] <= time));
        self.fit();
        removed.iter().map(|window| window[1]).collect()
    }

    fn fit(&mut self) {
        for statistic in &mut self.statistics {
            let width = if statistic.is_profile { self.levels.len() } else { 1 };
            statistic.values.resize(self.windows.len() * width, f64::NAN);
        }
    }

    /// Replaces the file at `path`, atomically. There must be a record.
    pub fn write(&self, path: &Path) -> Result<()> {
        let partial = atomic::partial(path);
        let publish = || fs::File::open(&partial)?.sync_all().and_then(|()| atomic::publish(&partial, path));
        let written = create(&partial, FORMAT, |file| self.fill(file))
            .map_err(|error| cannot_write(path, cause(&error)))
            .and_then(|()| publish().map_err(|error| cannot_write(path, error)));
        if written.is_err() {
            let _ = fs::remove_file(&partial);
        }
        written
    }

    fn fill(&self, file: &File) -> hdf5_metno::Result<()> {
        let shape = [self.windows.len(), self.levels.len()];
        let names = Vec::from_iter(self.statistics.iter().map(|statistic| statistic.field.name.as_str()));
        set_text(file, "fields", &names.join(" "))?;
        let time = store(file, "time", &shape[..1], &Vec::from_iter(self.windows.iter().map(|window| window[1])))?;
        describe(&time, "s", "end of the window")?;
        set_text(&time, "bounds", "time_bounds")?;
        store(file, "time_bounds", &[shape[0], 2], self.windows.as_flattened())?;
        bare_axis(file, "bounds", 2)?;
        describe(&store(file, "z", &shape[1..], &self.levels)?, "m", "z")?;
        describe(&store(file, "height", &shape[1..], &self.heights)?, "m", "height above the mean ground")?;
        let mut arrays: Vec<(&str, &[&str])> = vec![("time_bounds", &["time", "bounds"]), ("height", &["z"])];
        for Statistic { field, is_profile, values } in &self.statistics {
            let axes = 1 + usize::from(*is_profile);
            let array = store(file, &field.name, &shape[..axes], values)?;
            describe(&array, &field.units, &field.description)?;
            if *is_profile {
                set_text(&array, "coordinates", "height")?;
            }
            arrays.push((&field.name, &["time", "z"][..axes]));
        }
        attach_scales(file, &["time", "bounds", "z"], &arrays)
    }

    /// None if there is no such file. Fails if the file system does; the inner error is for a file that is spoilt.
    pub fn read(path: &Path) -> Result<Option<Result<Self>>> {
        match read_through(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| cannot_read(path, error))?,
        }
        let spoilt = |error| Error::Input(format!("cannot read {}: {}", path.display(), cause(&error)));
        Ok(Some(File::open(path).and_then(|file| Self::from_file(&file)).map_err(spoilt)))
    }

    fn from_file(file: &File) -> hdf5_metno::Result<Self> {
        if text(file, "kind").ok().as_deref() != Some(FORMAT.kind) {
            return Err("it does not hold gea-mpi's statistics".into());
        }
        if let Some(reason) = too_new(number(file, "format_version")?, FORMAT) {
            return Err(reason.into());
        }
        let values = |name: &str| file.dataset(name)?.read_raw::<f64>();
        let (levels, heights, windows) = (values("z")?, values("height")?, values("time_bounds")?);
        let shape = [windows.len() / 2, levels.len()];
        let statistic = |name: &str, array: Dataset| {
            if array.shape() != shape && array.shape() != shape[..1] || heights.len() != levels.len() {
                return Err(format!("{name} does not fit the axes").into());
            }
            let field =
                Field { name: name.into(), units: text(&array, "units")?, description: text(&array, "long_name")? };
            Ok(Statistic { field, is_profile: array.ndim() == 2, values: array.read_raw()? })
        };
        let statistics: hdf5_metno::Result<_> =
            text(file, "fields")?.split(' ').map(|name| statistic(name, file.dataset(name)?)).collect();
        Ok(Self { statistics: statistics?, levels, heights, windows: windows.as_chunks().0.to_vec() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(end: f64, profile: &str) -> Records {
        let statistic = |name: &str, values: Vec<f64>| Statistic {
            field: Field { name: name.into(), units: "m".into(), description: "a length".into() },
            is_profile: values.len() == 2,
            values,
        };
        let statistics = vec![statistic("depth", vec![end]), statistic(profile, vec![end, -end])];
        Records { levels: vec![15.0, 25.0], heights: vec![5.0, 15.0], windows: vec![[end - 1.0, end]], statistics }
    }

    #[test]
    fn records_of_other_fields_are_joined_read_back_and_cut() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut records) = (folder.path().join("statistics.nc"), Records::default());
        assert!(Records::read(&path).unwrap().is_none());
        [(1.0, "old"), (2.0, "new"), (3.0, "new")]
            .into_iter()
            .for_each(|(end, name)| records.append(record(end, name)));
        records.write(&path).unwrap();
        let mut read = Records::read(&path).unwrap().unwrap().unwrap();
        assert_eq!(format!("{read:?}"), format!("{records:?}"));
        assert_eq!(read.cut_after(2.0), [3.0]);
        let values = ["depth", "old", "new"].map(|name| &read.get(name).unwrap().values);
        assert_eq!(format!("{values:?}"), "[[1.0, 2.0], [1.0, -1.0, NaN, NaN], [NaN, NaN, 2.0, -2.0]]");
        fs::write(&path, "spoilt").unwrap();
        assert!(Records::read(&path).unwrap().unwrap().is_err());
    }
}
