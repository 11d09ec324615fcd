//! HDF5 attributes, and the dimension scales by which netCDF readers name the axes of an array.

use hdf5_metno::types::VarLenArray;
use hdf5_metno::{Dataset, File, H5Type, Location, ObjectReference1, Result};

pub use super::ffi::{set_text, text};

pub fn set_number<T: H5Type>(object: &Location, name: &str, value: T) -> Result<()> {
    object.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub fn number<T: H5Type>(object: &Location, name: &str) -> Result<T> {
    object.attr(name)?.read_scalar()
}

/// An entry of a dimension scale's list of the arrays that use it.
#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Use {
    dataset: ObjectReference1,
    dimension: i32,
}

/// Makes the datasets `scales` the axes of `arrays`, each of which names its own, as the HDF5 dimension scale
/// specification lays down. A scale that was never written is an axis without coordinates.
pub fn attach_scales(file: &File, scales: &[&str], arrays: &[(&str, &[&str])]) -> Result<()> {
    for &name in scales {
        let scale = file.dataset(name)?;
        set_text(&scale, "CLASS", "DIMENSION_SCALE")?;
        set_text(&scale, "NAME", &scale_name(&scale, name))?;
        let mut uses = Vec::new();
        for (array, axes) in arrays {
            if let Some(dimension) = axes.iter().position(|&axis| axis == name) {
                uses.push(Use { dataset: file.reference(array)?, dimension: dimension as i32 });
            }
        }
        if !uses.is_empty() {
            scale.new_attr_builder().with_data(&uses[..]).create("REFERENCE_LIST")?;
        }
    }
    for (name, axes) in arrays {
        let axis = |name: &&str| Ok(VarLenArray::from_slice(&[file.reference::<ObjectReference1>(name)?]));
        let axes = axes.iter().map(axis).collect::<Result<Vec<_>>>()?;
        file.dataset(name)?.new_attr_builder().with_data(&axes[..]).create("DIMENSION_LIST")?;
    }
    Ok(())
}

/// An axis that has a length but no coordinates.
pub fn bare_axis(file: &File, name: &'static str, count: usize) -> Result<&'static str> {
    file.new_dataset::<f32>().obj_track_times(false).shape(count).create(name).map(|_| name)
}

pub fn describe(array: &Dataset, units: &str, description: &str) -> Result<()> {
    set_text(array, "units", units)?;
    set_text(array, "long_name", description)
}

fn scale_name(scale: &Dataset, name: &str) -> String {
    match scale.storage_size() {
        0 => format!("This is a netCDF dimension but not a netCDF variable.{:10}", scale.size()),
        _ => name.to_owned(),
    }
}
