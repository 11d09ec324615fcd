//! Radiosondes: the University of Wyoming's text, saved page and CSV, and the format of SHARPpy and the SPC.

mod table;

use gea_physics::settings::{Gas, Level, Sounding};
use gea_physics::thermodynamics::STANDARD_PRESSURE;

pub use self::table::is_radiosonde;

/// The gas constant of dry air over that of vapour.
const EPSILON: f64 = 0.622;

/// An ascent, with its gaps filled.
#[derive(Clone, Debug, PartialEq)]
pub struct Radiosonde {
    /// At the station (Pa).
    pub pressure: f64,
    /// At least two, with strictly rising heights above the sea. The first is at the station.
    pub levels: Vec<Level>,
    /// The height of the last wind. Above it the wind stays the same.
    pub last_wind: Option<f64>,
    /// The height of the last dew point. Above it the air is dry.
    pub last_humidity: Option<f64>,
}

/// Values at rising places: linear between them, and level beyond.
struct Profile(Vec<[f64; 2]>);

impl Profile {
    /// Leaves out any point that is not beyond all before it.
    fn new(points: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut last = f64::NEG_INFINITY;
        Self(points.filter(|point| point[0] > last && std::mem::replace(&mut last, point[0]) < last).collect())
    }

    fn at(&self, place: f64) -> f64 {
        let next = self.0.partition_point(|point| point[0] <= place);
        match (self.0[..next].last(), self.0.get(next)) {
            (Some([from, low]), Some([to, high])) => low + (high - low) * (place - from) / (to - from),
            (one, other) => one.or(other).map_or(0.0, |point| point[1]),
        }
    }

    fn covers(&self, place: f64) -> bool {
        self.0.first().zip(self.end()).is_some_and(|(first, end)| (first[0]..=end).contains(&place))
    }

    fn end(&self) -> Option<f64> {
        self.0.last().map(|point| point[0])
    }
}

impl Radiosonde {
    /// The station is at the first level that has a temperature: those before it are under the ground.
    pub fn parse(text: &str, gas: Gas) -> Result<Self, String> {
        let mut rows = table::rows(text)?;
        let pressures = Vec::from_iter(rows.iter().filter_map(|row| row[0]));
        if pressures.is_sorted() {
            rows.reverse();
        }
        // Where one of pressure and height is missing, its logarithm is linear in the other.
        let pairs = || rows.iter().filter_map(|row| Some([-row[0]?.ln(), row[1]?]));
        let (heights, depths) = (Profile::new(pairs()), Profile::new(pairs().map(|[depth, z]| [z, depth])));
        let placed = Vec::from_iter(rows.iter().filter_map(|&row| match row {
            [Some(pressure), Some(z), ..] => Some((z, pressure, row)),
            [Some(pressure), None, ..] if heights.covers(-pressure.ln()) => {
                Some((heights.at(-pressure.ln()), pressure, row))
            }
            [None, Some(z), ..] if depths.covers(z) => Some((z, (-depths.at(z)).exp(), row)),
            _ => None,
        }));
        let placed = &placed[placed.iter().position(|(.., row)| row[2].is_some()).unwrap_or(0)..];
        let profile = |value: &dyn Fn(f64, table::Row) -> Option<f64>| {
            Profile::new(placed.iter().filter_map(|&(z, pressure, row)| Some([z, value(pressure, row)?])))
        };
        let theta =
            profile(&|pressure, row| Some(row[2]? * (STANDARD_PRESSURE / pressure).powf(gas.gas_constant / gas.cp)));
        let vapour =
            profile(&|pressure, row| Some(mixing_ratio(row[3]?.min(row[2].unwrap_or(f64::INFINITY)), pressure)));
        let [u, v] = [f64::sin, f64::cos].map(|part| profile(&|_, row| Some(-row[5]? * part(row[4]?.to_radians()))));
        let heights = Profile::new(placed.iter().map(|&(z, ..)| [z, z])).0.into_iter().map(|[z, _]| z);
        let level = |z| {
            let vapour = if vapour.end().is_some_and(|end| z <= end) { vapour.at(z) } else { 0.0 };
            Level { z, theta: theta.at(z), vapour, u: u.at(z), v: v.at(z) }
        };
        let levels = Vec::from_iter(heights.filter(|&z| theta.covers(z)).map(level));
        if levels.len() < 2 {
            return Err("it has fewer than two levels with a pressure, a height and a temperature".into());
        }
        Ok(Self { pressure: placed[0].1, levels, last_wind: u.end(), last_humidity: vapour.end() })
    }

    /// Above the sea (m).
    pub fn station(&self) -> f64 {
        self.levels[0].z
    }

    /// The sounding in which z = 0 is `datum` above the sea. Under the station the air is the station's, well mixed,
    /// with its vapour if the air `is_moist`.
    pub fn sounding(&self, datum: f64, gas: Gas, is_moist: bool) -> Sounding {
        let mut levels = Vec::from_iter(self.levels.iter().map(|level| Level { z: level.z - datum, ..*level }));
        let (first, kappa) = (levels[0], gas.gas_constant / gas.cp);
        let lightness = if is_moist { (1.0 + first.vapour / EPSILON) / (1.0 + first.vapour) } else { 1.0 };
        let exner = (self.pressure / STANDARD_PRESSURE).powf(kappa)
            + gas.gravity * first.z / (gas.cp * first.theta * lightness);
        levels.splice(..0, (first.z > 0.0).then_some(Level { z: 0.0, ..first }));
        let surface_pressure =
            if first.z == 0.0 { self.pressure } else { STANDARD_PRESSURE * exner.powf(kappa.recip()) };
        Sounding { surface_pressure, surface_theta: first.theta, surface_vapour: first.vapour, levels }
    }
}

/// From Bolton's (1980) vapour pressure over water.
fn mixing_ratio(dew_point: f64, pressure: f64) -> f64 {
    let vapour_pressure = (611.2 * (17.67 * (dew_point - 273.15) / (dew_point - 29.65)).exp()).min(pressure / 2.0);
    EPSILON * vapour_pressure / (pressure - vapour_pressure)
}
