//! Geographic rasters: GeoTIFF and ESRI grids, their coordinate systems, and their values on the points of a mesh.
//! It knows no key of a case, and no MPI.
//!
//! A [`Raster`] is a file whose header has been read. A [`Map`] lays it in the plane of a mesh, and samples it as a
//! [`Surface`]. Errors are phrases that follow the file's name.

mod crs;
mod esri;
mod geokeys;
mod geotiff;
mod map;
mod methods;
mod raster;
mod surface;
#[cfg(test)]
mod tests;
mod window;
mod wkt;

pub use crs::{CoordinateSystem, Transform};
pub use esri::EsriGrid;
pub use geotiff::write_geotiff;
pub use map::{Map, Reading, Sampled};
pub use methods::GridMapping;
pub use raster::{Raster, projection_file};
pub use surface::{Points, Surface};
