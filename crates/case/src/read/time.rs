//! `[time]` and `[numerics]`.

use gea_input::Result;
use gea_input::document::Node;
use gea_physics::settings::{Numerics, PisoSettings, Rk3Settings, Scheme};

use super::reader::Reader;
use crate::keys::{KnownKeys, SCHEMES};
use crate::{Step, Time};

/// Explicit advection is unstable not far above this Courant number.
const HIGH_COURANT: f64 = 1.5;
/// With more steps than this, adding one to the time is lost in rounding.
const MOST_STEPS: f64 = 1e14;
const MOST_CORRECTORS: u64 = 100;

impl Reader<'_> {
    pub(super) fn time(&mut self, table: &Node) -> Result<Time> {
        let end = table.setting("end")?.non_negative()?;
        if let Some(node) = table.get("step") {
            return Ok(Time { step: Step::Fixed(node.origin.given(period(node, end)?)), end });
        }
        let cfl = table.optional("cfl", Node::positive)?;
        if cfl.is_some_and(|cfl| cfl > HIGH_COURANT) {
            self.warn(&table.table("cfl"), format!("a Courant number above {HIGH_COURANT} is likely to be unstable"));
        }
        Ok(Time { step: Step::Adaptive { cfl, max_step: table.optional("max_step", |node| period(node, end))? }, end })
    }
}

/// A span of time, by which a run can advance to its `end`.
pub(super) fn period(node: &Node, end: f64) -> Result<f64> {
    let period = node.positive()?;
    if end / period > MOST_STEPS {
        return Err(node.error(format!("is too short ever to reach time.end = {end:e} s; make it longer")));
    }
    Ok(period)
}

pub(super) fn numerics(table: &Node, time: &Node) -> Result<Numerics> {
    let name = time.setting("scheme")?.word(SCHEMES)?;
    table.refuse_keys_not_for(name)?;
    let scheme = if name == "piso" {
        Scheme::Piso(PisoSettings {
            momentum_predictor: table.setting("momentum_predictor")?.flag()?,
            correctors: table.setting("correctors")?.whole(1, MOST_CORRECTORS)? as usize,
            kinetic_energy_tendency: table.setting("kinetic_energy_tendency")?.flag()?,
        })
    } else {
        let weight = table.setting("implicit_weight")?;
        let implicit_weight = weight.number_where("a number from 0.5 to 1", |weight| (0.5..=1.0).contains(&weight))?;
        Scheme::Rk3(Rk3Settings { implicit_weight, theta_limiter: table.setting("theta_limiter")?.flag()? })
    };
    let fraction = |node: &Node| node.number_where("a number between 0 and 1", |value| value > 0.0 && value < 1.0);
    Ok(Numerics {
        scheme,
        advection: table.optional("advection", Node::name)?,
        scalar_advection: table.optional("scalar_advection", Node::name)?,
        pressure_tolerance: table.optional("pressure_tolerance", fraction)?,
        frame_velocity: [0.0; 3],
    })
}
