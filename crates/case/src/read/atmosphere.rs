//! `[gas]`, `[atmosphere]` and `[initial]`.

use gea_input::document::Node;
use gea_input::{Expression, Given, Result};
use gea_mesh::BoxMesh;
use gea_physics::settings::{Atmosphere, Gas, Initial, Perturbation, Sounding};

use super::moisture::{VAPOUR_NOISE, VAPOUR_PERTURBATION};
use super::ranges::Range;
use super::reader::{Reader, vector};
use crate::keys::{KnownKeys, PRESSURES};
use crate::radiosonde::{Radiosonde, is_radiosonde};

const LARGEST_SOUNDING_MIB: u64 = 16;
/// A surface pressure below this (Pa) is probably in hPa.
const LOW_PRESSURE: f64 = 2000.0;
/// A potential temperature below this (K) is probably in degrees Celsius.
pub const LOW_THETA: f64 = 150.0;
/// A buoyancy frequency above this (1/s) is five times the stratosphere's.
const HIGH_FREQUENCY: f64 = 0.1;
/// Ground this far below a radiosonde's station (m) gets a warning.
const FAR_BELOW: f64 = 20.0;
const BUOYANCY: Range =
    Range { least: -0.5, most: 0.5, remedy: "give a relative change, not kelvin: 2 K in 300 K is 2/300" };

impl Reader<'_> {
    pub(super) fn gas(&mut self, table: &Node) -> Result<Gas> {
        let gas_constant = table.setting("gas_constant")?.positive()?;
        let cp = table.setting("cp")?.positive()?;
        if cp <= gas_constant {
            let culprit = table.table(if table.get("cp").is_some() { "cp" } else { "gas_constant" });
            let problem = format!("cp ({cp}) must be greater than gas_constant ({gas_constant}); both are in J/(kg K)");
            return Err(culprit.error(problem));
        }
        if gas_constant < 10.0 {
            self.warn(&table.table("gas_constant"), "this is very low; the unit is J/(kg K), and dry air has 287");
        }
        Ok(Gas { gas_constant, cp, gravity: table.setting("gravity")?.non_negative()? })
    }

    pub(super) fn atmosphere(&mut self, document: &Node, gas: Gas, mesh: Option<&BoxMesh>) -> Result<Atmosphere> {
        let table = &document.table("atmosphere");
        if let Some(node) = table.get("sounding") {
            return self.sounding(node, gas, mesh).map(Atmosphere::Sounding);
        }
        let theta = self.theta(&table.setting("theta")?)?;
        Ok(Atmosphere::Analytic {
            surface_pressure: self.surface_pressure(&table.setting("surface_pressure")?)?,
            brunt_vaisala: table.optional("brunt_vaisala", |node| self.brunt_vaisala(node, &theta, gas))?,
            wind: self.wind(document)?,
            humidity: self.humidity(table)?,
            theta,
        })
    }

    fn surface_pressure(&mut self, node: &Node) -> Result<f64> {
        let pressure = node.positive()?;
        if pressure < LOW_PRESSURE {
            self.warn(node, format!("{pressure} Pa is very low; if it is in hPa, write {}", 100.0 * pressure));
        }
        Ok(pressure)
    }

    fn theta(&mut self, node: &Node) -> Result<Expression> {
        let theta = self.expression_in(node, &["z"])?;
        let at_surface = theta.eval([0.0; 3]);
        if at_surface <= 0.0 {
            return Err(node.error(format!("θ is {at_surface} at z = 0; it must be positive, in kelvin, not Celsius")));
        }
        self.warn_of_celsius(node, at_surface);
        Ok(theta)
    }

    fn warn_of_celsius(&mut self, node: &Node, theta: f64) {
        if theta < LOW_THETA {
            self.warn(node, format!("θ = {theta} K is very cold; if it is in degrees Celsius, add 273.15"));
        }
    }

    fn brunt_vaisala(&mut self, node: &Node, theta: &Expression, gas: Gas) -> Result<f64> {
        if theta.constant().is_none() {
            return Err(node.error("conflicts with an atmosphere.theta that varies with z; give θ at z = 0 there"));
        }
        if gas.gravity == 0.0 {
            return Err(node.error("conflicts with gas.gravity = 0, which leaves no buoyancy; remove one of the two"));
        }
        let frequency = node.non_negative()?;
        if frequency > HIGH_FREQUENCY {
            self.warn(node, "this is very high; the unit is 1/s, and the troposphere has about 0.01");
        }
        Ok(frequency)
    }

    fn sounding(&mut self, node: &Node, gas: Gas, mesh: Option<&BoxMesh>) -> Result<Given<Sounding>> {
        let (is_above_sea, is_moist, mut ascent) = (self.is_above_sea, self.is_moist, None);
        let mut given = self.text_file(node, "input_sounding", LARGEST_SOUNDING_MIB, |text| {
            if !is_radiosonde(text) {
                return Sounding::parse(text);
            }
            let ascent = ascent.insert(Radiosonde::parse(text, gas)?);
            Ok(ascent.sounding(if is_above_sea { 0.0 } else { ascent.station() }, gas, is_moist))
        })?;
        ascent.inspect(|ascent| self.describe_ascent(node, ascent));
        self.sounding_vapour(node, &mut given.value)?;
        let sounding = &given.value;
        if let Some(mesh) = mesh {
            let (end, top) = (sounding.top(), mesh.origin[2] + mesh.size.value[2]);
            if end < top {
                let remedy =
                    if self.footprint.is_some() { "lower mesh.top" } else { "add rows to it, or lower mesh.size" };
                return Err(
                    node.error(format!("the sounding ends at {end} m, below the model top at {top} m; {remedy}"))
                );
            }
        }
        let coldest = sounding.levels.iter().map(|level| level.theta).fold(sounding.surface_theta, f64::min);
        self.warn_of_celsius(node, coldest);
        Ok(given)
    }

    /// Says where the station is, and where the ascent had to be extended.
    fn describe_ascent(&mut self, node: &Node, ascent: &Radiosonde) {
        let (station, pressure) = (ascent.station(), ascent.pressure / 100.0);
        let (datum, place) =
            if self.is_above_sea { (0.0, "from which z counts too") } else { (station, "which is z = 0 here") };
        self.notes.push(format!("Radiosonde: its station has {pressure:.1} hPa at {station} m above the sea, {place}"));
        let [bottom, top] = self.extent[2].map(|z| z + datum);
        if self.is_above_sea && bottom < station - FAR_BELOW {
            let depth = station - bottom;
            self.warn(
                node,
                format!("the ground is {depth:.0} m below the station; the air there is the station's, well mixed"),
            );
        }
        match ascent.last_wind {
            None => self.warn(node, "it has no winds, so the air is calm"),
            Some(end) if end < top => {
                self.warn(node, format!("its winds end at {end} m above the sea; the last is kept above"))
            }
            _ => {}
        }
        let end = ascent.last_humidity.unwrap_or(station);
        if self.is_moist && end < top {
            self.warn(node, format!("its dew points end at {end} m above the sea; the air above is dry"));
        }
    }

    /// The seed also serves an inflow that `has_eddies`.
    pub(super) fn initial(&mut self, table: &Node, has_eddies: bool) -> Result<Initial> {
        let mut expression = |name| table.optional(name, |node| self.expression(node));
        let on_temperature = expression("temperature_perturbation")?.map(Perturbation::Temperature);
        let initial = Initial {
            perturbation: expression("theta_perturbation")?.map(Perturbation::Theta).or(on_temperature),
            buoyancy_perturbation: expression("buoyancy_perturbation")?
                .map(|change| self.within(change, BUOYANCY))
                .transpose()?,
            vapour_perturbation: self.moist_expression(
                (table, "vapour_perturbation"),
                VAPOUR_PERTURBATION,
                Self::expression,
            )?,
            hydrostatic: table.setting("pressure")?.word(PRESSURES)? == "hydrostatic",
            velocity: table
                .optional("velocity", |node| vector(node, self.dimensions, |entry| self.expression(entry)))?,
            theta_noise: table.optional("theta_noise", |node| self.noise(node))?,
            velocity_noise: table.optional("velocity_noise", |node| self.noise(node))?,
            vapour_noise: self.moist_expression((table, "vapour_noise"), VAPOUR_NOISE, Self::noise)?,
            seed: table.setting("seed")?.whole(0, i64::MAX as u64)?,
        };
        let weights = [&initial.buoyancy_perturbation, &initial.vapour_perturbation, &initial.theta_noise];
        if initial.hydrostatic && initial.perturbation.is_none() && weights.iter().all(|weight| weight.is_none()) {
            return Err(table.table("pressure").error("has no effect without a perturbation to balance; remove it"));
        }
        match table.get("seed") {
            Some(seed) if !initial.has_noise() && !has_eddies => {
                Err(seed.error("has no effect without theta_noise, velocity_noise or vapour_noise; remove it"))
            }
            _ => Ok(initial),
        }
    }

    fn noise(&mut self, node: &Node) -> Result<Expression> {
        let half_width = self.expression(node)?;
        if half_width.constant().is_some_and(|value| value < 0.0) {
            return Err(node.expected("a half-width that is not negative"));
        }
        Ok(half_width)
    }
}
