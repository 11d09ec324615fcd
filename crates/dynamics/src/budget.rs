//! The budgets of mass and energy.

use std::ops::{Add, AddAssign, Mul};

/// Mass (kg) and energy (J), or their rates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub mass: f64,
    pub energy: f64,
}

impl Add for Totals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { mass: self.mass + other.mass, energy: self.energy + other.energy }
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul<f64> for Totals {
    type Output = Self;

    fn mul(self, scale: f64) -> Self {
        Self { mass: self.mass * scale, energy: self.energy * scale }
    }
}

/// The totals of the whole domain. Each is kept as the background's and a departure, so that a drift far below the
/// round-off of the total can be seen.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub volume: f64,
    pub background: Totals,
    /// The departures at time zero.
    pub initial: Totals,
    /// From sources and openings since then.
    pub supplied: Totals,
    /// This rank's part of that, which has not been summed yet.
    pub pending: Totals,
}

impl Budget {
    /// The change since time zero that nothing has supplied, relative to the total then, given the `departure` now.
    pub fn drift(&self, departure: Totals) -> Totals {
        let Self { background, initial, supplied, .. } = self;
        Totals {
            mass: (departure.mass - initial.mass - supplied.mass) / (background.mass + initial.mass),
            energy: (departure.energy - initial.energy - supplied.energy) / (background.energy + initial.energy),
        }
    }

    /// The numbers that a checkpoint holds, by name.
    pub fn numbers(&mut self) -> [(&'static str, &mut f64); 4] {
        [
            ("initial_mass", &mut self.initial.mass),
            ("initial_energy", &mut self.initial.energy),
            ("mass_income", &mut self.supplied.mass),
            ("energy_income", &mut self.supplied.energy),
        ]
    }
}

/// The numbers of the prognostic state that are no fields.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ledger {
    /// At which the boundaries are evaluated (s).
    pub time: f64,
}

impl Ledger {
    /// Those that a checkpoint holds, by name.
    #[allow(dead_code)]
    pub fn numbers(&mut self) -> impl Iterator<Item = (&'static str, &mut f64)> {
        [("boundary_time", &mut self.time)].into_iter()
    }
}
