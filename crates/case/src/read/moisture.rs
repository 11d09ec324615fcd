//! The keys that only moist air reads, in whichever table they stand.

use gea_input::document::Node;
use gea_input::{Expression, Result};
use gea_physics::settings::{Humidity, Sounding, Water};

use super::ranges::Range;
use super::reader::Reader;
use crate::keys::{KnownKeys, WATER_CONSTANTS};

const IN_KILOGRAMS: &str = "give a mixing ratio in kg/kg, not g/kg: 14 g/kg is 0.014";
/// Saturated air at 50 °C holds less than the most.
const MIXING_RATIO: Range = Range { least: 0.0, most: 0.1, remedy: IN_KILOGRAMS };
const RELATIVE_HUMIDITY: Range =
    Range { least: 0.0, most: 1.0, remedy: "give a fraction from 0 to 1, not a percentage: 80% is 0.8" };
const THETA_E: Range = Range { least: 150.0, most: f64::INFINITY, remedy: "give it in kelvin, not Celsius" };
pub const VAPOUR_PERTURBATION: Range = Range { least: -0.05, most: 0.05, remedy: IN_KILOGRAMS };
pub const VAPOUR_NOISE: Range = Range { least: -0.01, most: 0.01, remedy: IN_KILOGRAMS };
/// The most is ten times what the sun could evaporate.
pub const MOISTURE_FLUX: Range =
    Range {
        least: -0.005, most: 0.005, remedy: "give it in kg/kg m/s, not g/kg m/s or W/m²: 150 W/m² is about 5e-5"
    };
/// A sounding whose vapour stays below this (kg/kg) was probably written in kg/kg.
const DRY_SOUNDING: f64 = 5e-5;

impl Reader<'_> {
    /// A key that needs `[moisture]`, if it is there.
    pub(super) fn moist_key<'n>(&self, table: &'n Node, name: &str) -> Result<Option<&'n Node>> {
        match table.get(name) {
            Some(node) if !self.is_moist => {
                Err(node.error("has no effect in dry air; add [moisture] with a model, or remove it"))
            }
            node => Ok(node),
        }
    }

    /// The expression of a key that needs `[moisture]`, as `read` compiles it.
    pub(super) fn moist_expression(
        &mut self,
        (table, name): (&Node, &str),
        range: Range,
        read: fn(&mut Self, &Node) -> Result<Expression>,
    ) -> Result<Option<Expression>> {
        let Some(node) = self.moist_key(table, name)? else { return Ok(None) };
        let expression = read(self, node)?;
        self.within(expression, range).map(Some)
    }

    pub(super) fn water(&self, gas: &Node) -> Result<Water> {
        let [gas_constant, cp, liquid_heat_capacity, latent_heat] = WATER_CONSTANTS.map(|name| {
            let least = if name == "latent_heat" { 1e4 } else { 10.0 };
            let what = format!("a number of at least {least}, in joules, not kilojoules");
            gas.setting(name)?.number_where(&what, |value| value >= least)
        });
        let water = Water {
            gas_constant: gas_constant?,
            cp: cp?,
            liquid_heat_capacity: liquid_heat_capacity?,
            latent_heat: latent_heat?,
        };
        WATER_CONSTANTS.iter().try_for_each(|name| self.moist_key(gas, name).map(drop))?;
        if water.cp <= water.gas_constant {
            let culprit = gas.table(if gas.get("vapour_cp").is_some() { "vapour_cp" } else { "vapour_gas_constant" });
            let Water { cp, gas_constant, .. } = water;
            return Err(culprit.error(format!("vapour_cp ({cp}) must exceed vapour_gas_constant ({gas_constant})")));
        }
        Ok(water)
    }

    pub(super) fn humidity(&mut self, table: &Node) -> Result<Option<Humidity>> {
        let mut profile = |name, range| {
            self.moist_expression((table, name), range, |reader, node| reader.expression_in(node, &["z"]))
        };
        let (vapour, relative) = (profile("vapour", MIXING_RATIO)?, profile("relative_humidity", RELATIVE_HUMIDITY)?);
        let (theta_e, total_water) = (profile("theta_e", THETA_E)?, profile("total_water", MIXING_RATIO)?);
        let cap = |node: &Node| MIXING_RATIO.check(node.positive()?, None).map_err(|problem| node.error(problem));
        let max_vapour = self.moist_key(table, "max_vapour")?.map(cap).transpose()?;
        if max_vapour.is_some() && relative.is_none() {
            return Err(table.table("max_vapour").error("has no effect without relative_humidity; remove it"));
        }
        match (theta_e, total_water) {
            (Some(theta_e), Some(total_water)) => Ok(Some(Humidity::Saturated { theta_e, total_water })),
            (Some(alone), None) => Err(alone.origin().error("needs atmosphere.total_water (kg/kg) beside it")),
            (None, Some(alone)) => {
                Err(alone.origin().error("needs atmosphere.theta_e beside it; with theta, give vapour instead"))
            }
            (None, None) => {
                let relative = relative.map(|humidity| Humidity::Relative { humidity, max_vapour });
                Ok(vapour.map(Humidity::Vapour).or(relative))
            }
        }
    }

    /// Checks a sounding's vapour, or removes it from dry air.
    pub(super) fn sounding_vapour(&mut self, node: &Node, sounding: &mut Sounding) -> Result<()> {
        if !self.is_moist {
            if sounding.dry() {
                self.warn(node, "the sounding's moisture is ignored, since the model is dry");
            }
            return Ok(());
        }
        if let Some(level) = sounding.levels.iter().find(|level| MIXING_RATIO.check(level.vapour, None).is_err()) {
            let problem = format!("the vapour is {:.1} g/kg at z = {} m", 1e3 * level.vapour, level.z);
            return Err(node.error(format!("{problem}; give it in g/kg, and remove rows of missing data")));
        }
        let most = sounding.levels.iter().map(|level| level.vapour).fold(0.0, f64::max);
        if most > 0.0 && most < DRY_SOUNDING {
            self.warn(
                node,
                format!("the vapour is at most {:.4} g/kg; a sounding's unit is g/kg, not kg/kg", 1e3 * most),
            );
        }
        Ok(())
    }
}

/// Whether the results or the forcings of moist air use a name.
pub fn is_reserved(name: &str) -> bool {
    let endings = ["_variance", "_flux_resolved", "_flux_subgrid"];
    let stem = endings.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name);
    ["qv", "qc", "qr", "theta_e", "theta_l", "vapour"].contains(&stem)
}
