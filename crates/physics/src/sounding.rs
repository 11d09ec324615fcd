//! The `input_sounding` file of WRF, CM1 and ERF.

use gea_input::text::{self, excerpt};

const HEADER: &str = "surface pressure (hPa), θ (K) and vapour (g/kg)";
const ROW: &str = "z (m), θ (K), vapour (g/kg), u and v (m/s)";
/// A surface pressure above this (hPa) is taken for one in Pa.
const HIGHEST_PRESSURE: f64 = 2000.0;
/// A wind above this (m/s) is taken for a mark of missing data, such as -999.
const STRONGEST_WIND: f64 = 500.0;
/// In a kilogram.
const GRAMS: f64 = 1000.0;

/// An atmosphere, given at a number of heights.
#[derive(Clone, Debug, PartialEq)]
pub struct Sounding {
    /// At z = 0 (Pa).
    pub surface_pressure: f64,
    /// θ in the file's header (K).
    pub surface_theta: f64,
    /// The mixing ratio in the file's header (kg/kg).
    pub surface_vapour: f64,
    /// At least two, with strictly rising z; the first is at z = 0, or at a station below the sea.
    pub levels: Vec<Level>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub z: f64,
    pub theta: f64,
    /// Mixing ratio (kg/kg).
    pub vapour: f64,
    pub u: f64,
    pub v: f64,
}

impl Sounding {
    /// Reads a header and rows. A title may stand before the header, and column names before the first row.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut rows = text::rows(text);
        let is_header = |(_, fields): &(usize, Vec<&str>)| fields.len() > 1 && 2 * numeric(fields) > fields.len();
        let (line, fields) = rows.find(is_header).ok_or(format!("it holds no header line of {HEADER}"))?;
        let mut sounding = Self::from_header(line, numbers(line, &fields, HEADER)?)?;
        for (line, fields) in rows.skip_while(|(_, fields)| numeric(fields) == 0) {
            let [z, theta, vapour, u, v] = numbers(line, &fields, ROW)?;
            let level = Level { z, theta, vapour: vapour / GRAMS, u, v };
            sounding.add(level).map_err(|problem| format!("line {line}: {problem}"))?;
        }
        if sounding.levels.len() < 2 {
            return Err(format!("it has no row above the ground; each row holds {ROW}"));
        }
        Ok(sounding)
    }

    /// The height of the last level.
    pub fn top(&self) -> f64 {
        self.levels.last().map_or(0.0, |level| level.z)
    }

    /// Removes the vapour, and says whether there was any.
    pub fn dry(&mut self) -> bool {
        let all = self.levels.iter_mut().map(|level| &mut level.vapour).chain([&mut self.surface_vapour]);
        all.map(std::mem::take).filter(|&vapour| vapour != 0.0).count() > 0
    }

    fn from_header(line: usize, [pressure, theta, vapour]: [f64; 3]) -> Result<Self, String> {
        if pressure <= 0.0 || pressure > HIGHEST_PRESSURE {
            return Err(format!("line {line}: the surface pressure is {pressure}; give it in hPa, such as 1000"));
        }
        check_theta(theta).map_err(|problem| format!("line {line}: {problem}"))?;
        Ok(Self {
            surface_pressure: 100.0 * pressure,
            surface_theta: theta,
            surface_vapour: vapour / GRAMS,
            levels: vec![],
        })
    }

    fn add(&mut self, level: Level) -> Result<(), String> {
        let Level { z, theta, u, v, .. } = level;
        check_theta(theta)?;
        if u.abs().max(v.abs()) > STRONGEST_WIND {
            return Err(format!("the wind is ({u}, {v}) m/s; if that marks missing data, remove the row"));
        }
        match self.levels.last() {
            Some(below) if z <= below.z => {
                return Err(format!("z = {z} m follows z = {} m; heights must rise from row to row", below.z));
            }
            None if z < 0.0 => return Err(format!("z = {z} m is below the surface, which is at z = 0")),
            None if z > 0.0 => {
                self.levels.push(Level { z: 0.0, theta: self.surface_theta, vapour: self.surface_vapour, u, v })
            }
            _ => {}
        }
        self.levels.push(level);
        Ok(())
    }
}

/// How many of the fields look like numbers, even damaged ones: those must be reported, not skipped as a title.
fn numeric(fields: &[&str]) -> usize {
    let unsigned = fields.iter().map(|field| field.trim_start_matches(['+', '-', '−', '.']));
    unsigned.filter(|field| field.starts_with(|c: char| c.is_ascii_digit())).count()
}

fn check_theta(theta: f64) -> Result<(), String> {
    if theta > 0.0 { Ok(()) } else { Err(format!("θ is {theta}; give it in kelvin, and remove rows of missing data")) }
}

/// The `N` numbers of a row, whose `columns` are named if there are more or fewer.
fn numbers<const N: usize>(line: usize, fields: &[&str], columns: &str) -> Result<[f64; N], String> {
    let values = fields.iter().map(|field| text::field_number(line, field)).collect::<Result<Vec<_>, _>>()?;
    values.try_into().map_err(|_| {
        let (count, row) = (fields.len(), excerpt(&fields.join(" ")));
        let other_layout = if N == 3 && count == 6 { "; WRF's single-column layout is not supported" } else { "" };
        format!("line {line}: `{row}` has {count} numbers where {N} are expected: {columns}{other_layout}")
    })
}
