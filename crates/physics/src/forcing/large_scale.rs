//! `subsidence`, `tendency` and `nudging`: what a larger flow does to the domain.
//!
//! They need gradients, means or water, and so the dynamics apply them. These are their settings.

use gea_input::{Expression, Parameters, Result};

pub enum LargeScale {
    Subsidence(Subsidence),
    /// Rates of change.
    Tendency(Vec<Quantity>),
    Nudging(Nudging),
}

#[derive(Clone)]
pub struct Subsidence {
    /// Upward (m/s).
    pub velocity: Expression,
    pub moves_momentum: bool,
}

#[derive(Clone)]
pub struct Nudging {
    /// (1/s).
    pub rate: f64,
    /// The lowest z at which it acts.
    pub above: f64,
    pub targets: Vec<Quantity>,
}

/// An expression for a field, whose name has not been looked up.
#[derive(Clone)]
pub struct Quantity {
    pub name: String,
    pub value: Expression,
}

impl LargeScale {
    pub(crate) fn subsidence(parameters: &Parameters) -> Result<Self> {
        let (velocity, momentum) = (parameters.expression("velocity")?, parameters.flag("momentum")?);
        parameters.finish("the subsidence forcing")?;
        let velocity = velocity
            .ok_or_else(|| parameters.error("velocity", "give the `velocity`, in m/s and negative downward"))?;
        Ok(Self::Subsidence(Subsidence { velocity, moves_momentum: momentum.unwrap_or(true) }))
    }

    pub(crate) fn tendency(parameters: &Parameters) -> Result<Self> {
        quantities(parameters, &[], "rate of change").map(Self::Tendency)
    }

    pub(crate) fn nudging(parameters: &Parameters) -> Result<Self> {
        let (timescale, above) = (parameters.positive("timescale")?, parameters.number("above")?);
        let timescale = timescale.ok_or_else(|| parameters.error("timescale", "give the `timescale`, in seconds"))?;
        let targets = quantities(parameters, &["timescale", "above"], "profile")?;
        Ok(Self::Nudging(Nudging { rate: timescale.recip(), above: above.unwrap_or(f64::NEG_INFINITY), targets }))
    }
}

/// Every key but the `others`. There must be one, which gives `what`.
fn quantities(parameters: &Parameters, others: &[&str], what: &str) -> Result<Vec<Quantity>> {
    let mut found = Vec::new();
    for name in parameters.keys().into_iter().filter(|key| !others.contains(&key.as_str())) {
        found.extend(parameters.expression(&name)?.map(|value| Quantity { name, value }));
    }
    if found.is_empty() {
        return Err(parameters.error("theta", format!("give the {what} of `theta`, `vapour`, `u`, `v` or a tracer")));
    }
    Ok(found)
}
