//! The budgets of mass, energy and water.

use std::ops::{Add, AddAssign, Mul};

use gea_parallel::Sum;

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

/// What sources and openings bring to one rank's cells. So that its total does not depend on the partition, add to it
/// the [`Totals`] of one cell or face at a time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Income {
    pub mass: Sum,
    pub energy: Sum,
}

impl AddAssign for Income {
    fn add_assign(&mut self, other: Self) {
        self.mass += other.mass;
        self.energy += other.energy;
    }
}

impl AddAssign<Totals> for Income {
    fn add_assign(&mut self, term: Totals) {
        self.mass += term.mass;
        self.energy += term.energy;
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
    pub pending: Income,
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
    /// If the air is moist.
    pub water: Option<WaterBudget>,
}

impl Ledger {
    /// Those that a checkpoint holds, by name.
    pub fn numbers(&mut self) -> impl Iterator<Item = (&'static str, &mut f64)> {
        let water = self.water.iter_mut().flat_map(|budget| {
            [
                ("initial_water", &mut budget.initial),
                ("water_income", &mut budget.supplied),
                ("initial_gas_energy", &mut budget.initial_gas_energy),
                ("initial_water_energy", &mut budget.initial_energy),
            ]
        });
        [("boundary_time", &mut self.time)].into_iter().chain(water)
    }
}

/// The water of the whole domain.
#[derive(Clone, Copy, Debug, Default)]
pub struct WaterBudget {
    /// At time zero (kg).
    pub initial: f64,
    /// From sources and openings since then.
    pub supplied: f64,
    /// This rank's part of that, which has not been summed yet.
    pub pending: Sum,
    /// At time zero, the energy that the [`Budget`] counts, and the rest (J).
    pub initial_gas_energy: f64,
    pub initial_energy: f64,
}

impl WaterBudget {
    /// The change that nothing has supplied, given the `water` now in the air and on the ground.
    pub fn drift(&self, water: f64) -> f64 {
        (water - self.initial - self.supplied) / self.initial.max(water).max(f64::MIN_POSITIVE)
    }

    /// The drift of the whole energy, given that of the [`Budget`] and the water's `energy` now.
    pub fn energy_drift(&self, gas_drift: f64, energy: f64) -> f64 {
        (gas_drift * self.initial_gas_energy + energy - self.initial_energy)
            / (self.initial_gas_energy + self.initial_energy)
    }
}
