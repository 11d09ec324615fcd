//! GeoTIFF's directory of keys, which holds the coordinate system.

use std::fmt::Write;

use crate::crs::CoordinateSystem;
use crate::methods::{METHODS, PARAMETERS};
use crate::wkt;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const SEMI_MAJOR_AXIS: u16 = 2057;
const INVERSE_FLATTENING: u16 = 2059;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const PROJECTION_METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
const USER_DEFINED: u16 = 32767;
const DOUBLES_TAG: u16 = 34736;
const TEXT_TAG: u16 = 34737;
/// Starts a citation that holds well-known text.
const ESRI_TEXT: &str = "ESRI PE String = ";
pub const FOOT: f64 = 0.3048;
pub const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

#[derive(Default)]
pub struct GeoKeys {
    /// A header, then for each key its number, the tag that holds it, a count, and its value or place.
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

impl GeoKeys {
    /// For a raster whose pixels are areas.
    pub fn new(system: Option<&CoordinateSystem>) -> Self {
        let (model, text) = match system {
            Some(system) if system.is_in_degrees() => (2, String::new()),
            Some(system) if system.code().is_some() => (1, String::new()),
            Some(system) => {
                (USER_DEFINED, format!("{ESRI_TEXT}{}|", system.wkt().replace(|c: char| !c.is_ascii(), "")))
            }
            None => return Self::default(),
        };
        let last = match system.and_then(CoordinateSystem::code) {
            Some(code) => [if model == 2 { GEOGRAPHIC_SYSTEM } else { PROJECTED_SYSTEM }, 0, 1, code],
            None => [PROJECTED_CITATION, TEXT_TAG, text.len() as u16, 0],
        };
        let directory = [[1, 1, 0, 3], [MODEL_TYPE, 0, 1, model], [RASTER_TYPE, 0, 1, 1], last].concat();
        Self { directory, doubles: Vec::new(), text }
    }

    fn entry(&self, key: u16, tag: u16) -> Option<u16> {
        let entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.filter(|entry| entry[..2] == [key, tag]).map(|entry| entry[3]).next()
    }

    fn code(&self, key: u16) -> Option<u16> {
        self.entry(key, 0).filter(|code| (1..USER_DEFINED).contains(code))
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.doubles.get(usize::from(self.entry(key, DOUBLES_TAG)?)).copied()
    }

    /// Whether the tie point is the centre of its pixel, and not the corner.
    pub fn pixel_is_point(&self) -> bool {
        self.code(RASTER_TYPE) == Some(2)
    }

    /// The metres in a unit of height, if that is stated.
    pub fn vertical_unit(&self) -> Option<f64> {
        self.code(VERTICAL_UNIT).and_then(metres_in).or(match self.code(VERTICAL_SYSTEM)? {
            5702 | 6130 | 6358 | 6360 | 8050..=8053 => Some(SURVEY_FOOT),
            5754 | 6131 | 6132 | 8228 => Some(FOOT),
            _ => Some(1.0),
        })
    }

    pub fn system(&self) -> Option<CoordinateSystem> {
        let geographic = self.code(GEOGRAPHIC_SYSTEM).and_then(CoordinateSystem::from_code);
        if self.code(MODEL_TYPE) == Some(2) {
            return geographic.or_else(|| Some(CoordinateSystem::wgs_84()));
        }
        let unit = self.code(LINEAR_UNIT).and_then(metres_in);
        let listed = self.code(PROJECTED_SYSTEM).and_then(CoordinateSystem::from_code);
        let cited = || CoordinateSystem::from_wkt(self.text.split_once(ESRI_TEXT)?.1.split('|').next()?);
        match listed {
            Some(listed) if unit.is_none_or(|unit| (unit / listed.unit() - 1.0).abs() < 1e-3) => Some(listed),
            _ if self.code(MODEL_TYPE).is_none() => cited(),
            _ => cited().or_else(|| CoordinateSystem::from_wkt(&self.spelt_out(geographic, unit.unwrap_or(1.0)))),
        }
    }

    /// The well-known text of a projection that has no code.
    fn spelt_out(&self, geographic: Option<CoordinateSystem>, unit: f64) -> String {
        let earth = geographic.map(|system| system.wkt().to_owned()).unwrap_or_else(|| {
            let given = self.number(SEMI_MAJOR_AXIS).map(|axis| [axis, self.number(INVERSE_FLATTENING).unwrap_or(0.0)]);
            let [axis, flattening] = given.or(wkt::ellipsoid(CoordinateSystem::wgs_84().wkt())).unwrap_or_default();
            format!(
                r#"GEOGCS["unnamed",DATUM["unnamed",SPHEROID["unnamed",{axis},{flattening}]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]"#
            )
        });
        let (method, values) = match self.code(PROJECTION) {
            Some(utm @ (16001..=16060 | 16101..=16160)) => {
                let (meridian, northing) = (f64::from(utm % 100) * 6.0 - 183.0, if utm > 16100 { 1e7 } else { 0.0 });
                let values = [0.0, meridian, 0.9996, 5e5 / unit, northing / unit].map(Some);
                (Some(1), [&[None; 2][..], &values].concat())
            }
            _ => {
                let values = PARAMETERS.iter().map(|it| it.keys.iter().find_map(|&key| self.number(key)));
                (self.code(PROJECTION_METHOD), values.collect())
            }
        };
        let name = METHODS.iter().find(|known| Some(known.code) == method).map_or("unknown", |known| known.names[0]);
        let mut text = format!(r#"PROJCS["{}",{earth},PROJECTION["{name}"]"#, name.replace('_', " "));
        for (parameter, value) in PARAMETERS.iter().zip(values) {
            let _ = value.map(|value| write!(text, r#",PARAMETER["{}",{value}]"#, parameter.names[0]));
        }
        format!(r#"{text},UNIT["{}",{unit}]]"#, if unit == 1.0 { "metre" } else { "foot" })
    }
}

fn metres_in(unit: u16) -> Option<f64> {
    [(9001, 1.0), (9002, FOOT), (9003, SURVEY_FOOT)].into_iter().find(|entry| entry.0 == unit).map(|entry| entry.1)
}
