//! What all the files of fields of one run have in common: how arrays are stored, and where and when the run is.

use gea_geo::CoordinateSystem;
use hdf5_metno::dataset::{AllocTime, FillTime};
use hdf5_metno::{Dataset, Extent, File, Result};

use super::attribute::{set_number, set_text, text};
use super::collective::store;

/// The variable that describes the coordinate system.
pub const GRID_MAPPING: &str = "crs";
/// The most values in a chunk. It fits HDF5's default cache in single precision.
const CHUNK: usize = 1 << 18;

#[derive(Clone, Default)]
pub struct Style {
    pub title: String,
    pub is_single: bool,
    /// The level of deflate; 0 is none.
    pub compression: u8,
    /// Of time zero, as `2000-01-01 00:00:00`.
    pub date: String,
    pub system: Option<CoordinateSystem>,
}

impl Style {
    /// Adds an array that the ranks will fill. A `record` gets a time axis of one entry before `shape`, which can grow.
    pub(crate) fn declare(&self, file: &File, name: &str, shape: &[usize], is_record: bool) -> Result<Dataset> {
        let builder = file.new_dataset_builder().obj_track_times(false);
        let mut builder = builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
        if is_record || self.compression > 0 {
            builder = builder.chunk(Vec::from_iter(is_record.then_some(1).into_iter().chain(chunk(shape))));
        }
        if self.compression > 0 {
            builder = builder.shuffle().deflate(self.compression);
        }
        let time = is_record.then(|| Extent::resizable(1));
        let extents = Vec::from_iter(time.into_iter().chain(shape.iter().map(|&count| Extent::fixed(count))));
        if self.is_single { builder.empty::<f32>() } else { builder.empty::<f64>() }.shape(extents).create(name)
    }

    /// Adds the coordinate system, if there is one, as the CF conventions and GDAL read it.
    pub(crate) fn outline_system(&self, file: &File) -> Result<()> {
        let Some(system) = &self.system else { return Ok(()) };
        let variable = store(file, GRID_MAPPING, &[], &[0i32])?;
        set_text(&variable, "crs_wkt", system.wkt())?;
        let Some(mapping) = system.grid_mapping() else { return Ok(()) };
        set_text(&variable, "grid_mapping_name", mapping.name)?;
        mapping.attributes.iter().try_for_each(|(name, values)| match values[..] {
            [value] => set_number(&variable, name, value),
            _ => variable.new_attr_builder().with_data(&values[..]).create(*name).map(drop),
        })
    }

    /// Points a field to that system.
    pub(crate) fn refer_to_system(&self, array: &Dataset) -> Result<()> {
        self.system.iter().try_for_each(|_| set_text(array, "grid_mapping", GRID_MAPPING))
    }
}

/// The system that [`Style::outline_system`] has written.
pub fn read_system(file: &File) -> Option<CoordinateSystem> {
    let variable = file.dataset(GRID_MAPPING).ok()?;
    CoordinateSystem::from_wkt(&text(&variable, "crs_wkt").ok()?)
}

/// Whole rows and planes as far as they fit, and then equal parts of an axis.
fn chunk(shape: &[usize]) -> Vec<usize> {
    let (mut room, mut chunk) = (CHUNK, shape.to_vec());
    for count in chunk.iter_mut().rev() {
        *count = count.div_ceil(count.div_ceil(room));
        room /= *count;
    }
    chunk
}

#[cfg(test)]
mod tests {
    #[test]
    fn chunks_are_whole_planes_or_equal_parts() {
        assert_eq!(super::chunk(&[30, 66, 60]), [30, 66, 60]);
        assert_eq!(super::chunk(&[100, 200, 200]), [6, 200, 200]);
        assert_eq!(super::chunk(&[64, 1024, 1024]), [1, 256, 1024]);
        assert_eq!(super::chunk(&[300_000]), [150_000]);
    }
}
