//! A raster file of either format.

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::ops::Range;
use std::path::{Path, PathBuf};

use gea_input::text;

use crate::crs::CoordinateSystem;
use crate::esri::EsriGrid;
use crate::geotiff::{GeoTiff, is_tiff};
use crate::wkt;

const LARGEST_TEXT_MIB: u64 = 256;
/// A value beyond this is a mark of missing data that the file did not declare, such as -32768.
const HIGHEST: f64 = 30_000.0;
/// No ground is lower (m). The usual mark is -9999.
const LOWEST: f64 = -9998.0;

pub struct Raster {
    pub(crate) header: Header,
    values: Values,
}

#[derive(Clone)]
pub(crate) struct Header {
    /// Columns and rows.
    pub counts: [usize; 2],
    /// The outer corner of the first pixel.
    pub corner: [f64; 2],
    /// To the next column, and to the next row.
    pub steps: [[f64; 2]; 2],
    pub system: Option<CoordinateSystem>,
    /// The metres in a unit of the values, if the file says.
    pub vertical_unit: Option<f64>,
    pub bands: usize,
}

enum Values {
    Held(Vec<f64>),
    Tiff(Box<GeoTiff>),
}

/// NaN in place of a mark of missing data.
pub fn or_missing(value: f64, nodata: f64) -> f64 {
    // GIS programs round the mark and the values to single precision differently.
    if value as f32 == nodata as f32 || value.abs() > HIGHEST { f64::NAN } else { value }
}

/// The file beside an ESRI grid that holds its coordinate system, if there is one.
pub fn projection_file(grid: &Path) -> Option<PathBuf> {
    ["prj", "PRJ"].map(|extension| grid.with_extension(extension)).into_iter().find(|path| path.is_file())
}

impl Raster {
    /// Tells the format by the contents.
    pub fn open(path: &Path) -> Result<Self, String> {
        let unreadable = |error| format!("it cannot be read: {error}");
        let (mut file, mut start) = (File::open(path).map_err(unreadable)?, Vec::new());
        file.by_ref().take(4).read_to_end(&mut start).and_then(|_| file.rewind()).map_err(unreadable)?;
        if is_tiff(&start) {
            return Self::from_tiff(GeoTiff::open(Box::new(BufReader::new(file)))?);
        }
        let projection = projection_file(path).map(|path| text::read(&path, 1)).transpose();
        let projection = projection.map_err(|why| format!("its .prj file {why}"))?;
        Self::from_esri(&text::read(path, LARGEST_TEXT_MIB).map_err(neither)?, projection.as_deref())
    }

    /// From the contents of a file, and of the `projection` file of an ESRI grid.
    pub fn from_bytes(bytes: &[u8], projection: Option<&str>) -> Result<Self, String> {
        match is_tiff(bytes) {
            true => Self::from_tiff(GeoTiff::open(Box::new(Cursor::new(bytes.to_vec())))?),
            false => Self::from_esri(&text::decode(bytes).map_err(neither)?, projection),
        }
    }

    pub fn is_tiff(&self) -> bool {
        matches!(self.values, Values::Tiff(_))
    }

    fn from_tiff((header, file): (Header, GeoTiff)) -> Result<Self, String> {
        Self { header, values: Values::Tiff(Box::new(file)) }.checked()
    }

    fn from_esri(text: &str, projection: Option<&str>) -> Result<Self, String> {
        let EsriGrid { corner: [west, south], spacing: [dx, dy], counts, values } = EsriGrid::parse(text)?;
        let unknown = "its .prj file is not well-known text; write one with gdalsrsinfo -o wkt_esri, or remove it";
        let header = Header {
            counts,
            corner: [west, south + dy * counts[1] as f64],
            steps: [[dx, 0.0], [0.0, -dy]],
            system: projection.map(|text| CoordinateSystem::from_wkt(text).ok_or(unknown)).transpose()?,
            vertical_unit: projection.and_then(|text| wkt::last_unit(wkt::split(text).1)),
            bands: 1,
        };
        Self { header, values: Values::Held(values) }.checked()
    }

    fn checked(self) -> Result<Self, String> {
        let far = self.header.place(self.header.counts.map(|count| count as f64));
        let is_sound = self.header.pixel(far).iter().all(|place| place.is_finite() && *place > 0.5);
        if is_sound { Ok(self) } else { Err("its pixels have no size, or no finite place".into()) }
    }

    /// Gives `take` the column, the row and the value of each pixel of a window that has one.
    pub(crate) fn visit(
        &mut self,
        window: &[Range<usize>; 2],
        mut take: impl FnMut([usize; 2], f64),
    ) -> Result<(), String> {
        let mut take = |pixel, value: f64| {
            if value > LOWEST {
                take(pixel, value);
            }
        };
        match &mut self.values {
            Values::Tiff(file) => file.visit(window, &mut take)?,
            Values::Held(values) => {
                for (row, column) in
                    window[1].clone().flat_map(|row| window[0].clone().map(move |column| (row, column)))
                {
                    take([column, row], values[row * self.header.counts[0] + column]);
                }
            }
        }
        Ok(())
    }
}

fn neither(why: String) -> String {
    match why.contains("zero bytes") {
        true => "it is neither a GeoTIFF nor an ESRI ASCII grid; gdal_translate converts other formats".into(),
        false => format!("it {why}"),
    }
}

impl Header {
    /// The coordinates of a place that is given in pixels from the corner.
    pub fn place(&self, [column, row]: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.corner[axis] + column * self.steps[0][axis] + row * self.steps[1][axis])
    }

    /// The reverse of [`Self::place`].
    pub fn pixel(&self, place: [f64; 2]) -> [f64; 2] {
        let ([[a, c], [b, d]], [x, y]) = (self.steps, [0, 1].map(|axis| place[axis] - self.corner[axis]));
        [d * x - b * y, a * y - c * x].map(|product| product / (a * d - b * c))
    }

    pub fn middle(&self) -> [f64; 2] {
        self.place(self.counts.map(|count| count as f64 / 2.0))
    }
}
