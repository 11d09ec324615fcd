//! The state of the time loop. A checkpoint holds all of it, so its fields are part of the format.

use gea_dynamics::Measures;
use serde::{Deserialize, Serialize};

use super::clock::Clock;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    /// Tells this run, through all its restarts, from runs of other cases.
    pub run: String,
    /// The resolved case file.
    pub case: String,
    pub clock: Clock,
    /// Pressure iterations in the last step.
    pub iterations: u32,
    pub pressure_iterations: u64,
    pub pressure_solves: u64,
    /// The steps that failed, and were taken again shorter.
    #[serde(default)]
    pub retried_steps: u64,
    pub extrema: Option<Extrema>,
    /// When the last row of the series was written.
    pub last_row: Option<Moment>,
    pub last_snapshot: Option<Moment>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    pub step: u64,
    pub time: f64,
}

/// The extremes of every step so far.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Extrema {
    w_min: Record,
    w_max: Record,
    theta_perturbation_min: Record,
    theta_perturbation_max: Record,
    courant_max: Record,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Record {
    value: f64,
    time: f64,
}

impl State {
    pub fn new(case: &str) -> Self {
        let run = format!("{:016x}", xxhash_rust::xxh3::xxh3_64(case.as_bytes()));
        Self { run, case: case.to_owned(), ..Self::default() }
    }

    pub fn now(&self) -> Moment {
        Moment { step: self.clock.steps, time: self.clock.time }
    }

    /// The advective Courant number of the measured flow, at the length of the last step.
    pub fn courant(&self, measures: &Measures) -> f64 {
        measures.advection_rate * self.clock.step
    }

    pub fn note_extrema(&mut self, measures: &Measures) {
        let now = |value| Record { value, time: self.clock.time };
        let least = |value: f64, old: Option<Record>| old.filter(|old| old.value <= value).unwrap_or(now(value));
        let most = |value: f64, old: Option<Record>| old.filter(|old| old.value >= value).unwrap_or(now(value));
        let (old, theta) = (self.extrema, measures.theta_perturbation);
        self.extrema = Some(Extrema {
            w_min: least(measures.w.min, old.map(|old| old.w_min)),
            w_max: most(measures.w.max, old.map(|old| old.w_max)),
            theta_perturbation_min: least(theta.min, old.map(|old| old.theta_perturbation_min)),
            theta_perturbation_max: most(theta.max, old.map(|old| old.theta_perturbation_max)),
            courant_max: most(self.courant(measures), old.map(|old| old.courant_max)),
        });
    }
}
