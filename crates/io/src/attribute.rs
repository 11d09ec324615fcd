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

/// Makes the datasets `scales` the axes of each of `arrays`, as the HDF5 dimension scale
/// specification lays down. A scale that was never written is an axis without coordinates.
pub fn attach_scales(file: &File, scales: &[&str], arrays: &[String]) -> Result<()> {
    let references = |names: &mut dyn Iterator<Item = &str>| -> Result<Vec<ObjectReference1>> {
        names.map(|name| file.reference(name)).collect()
    };
    let users = references(&mut arrays.iter().map(String::as_str))?;
    for (&name, dimension) in scales.iter().zip(0..) {
        let scale = file.dataset(name)?;
        set_text(&scale, "CLASS", "DIMENSION_SCALE")?;
        set_text(&scale, "NAME", &scale_name(&scale, name))?;
        let uses: Vec<Use> = users.iter().map(|&dataset| Use { dataset, dimension }).collect();
        scale.new_attr_builder().with_data(&uses[..]).create("REFERENCE_LIST")?;
    }
    let axes = references(&mut scales.iter().copied())?;
    let axes: Vec<_> = axes.into_iter().map(|axis| VarLenArray::from_slice(&[axis])).collect();
    for name in arrays {
        file.dataset(name)?.new_attr_builder().with_data(&axes[..]).create("DIMENSION_LIST")?;
    }
    Ok(())
}

fn scale_name(scale: &Dataset, name: &str) -> String {
    match scale.storage_size() {
        0 => format!("This is a netCDF dimension but not a netCDF variable.{:10}", scale.size()),
        _ => name.to_owned(),
    }
}
