//! The water of the prognostic state. See [`MoistAir`] for what it means.

use std::borrow::Cow;

use gea_mesh::{CellTable, Field, Mesh};
use gea_physics::background::Background;
use gea_physics::thermodynamics::{Air, Composition, MoistAir, MoistState};
use gea_physics::variable::prognostic;
use gea_physics::{BoundaryRule, Variable};
use gea_simd::Real;

use crate::base::BaseState;
use crate::fv::{Cell, Grid, Position};
use crate::state::Prognostic;

/// The first scalars of moist air: vapour and cloud together, the water's energy m, and rain if there can be any.
pub const AIRBORNE: usize = 0;
pub const ENERGY: usize = 1;
pub const RAIN: usize = 2;

/// The names that the results of moist air have.
pub const RESULTS: [&str; 5] = ["qv", "qc", "qr", "theta_e", "theta_l"];

const UNSHARED: (BoundaryRule, usize) = (BoundaryRule::Unused, 0);
pub const CLOUD: Variable = prognostic("cloud_water", "kg kg-1", "cloud", None, UNSHARED);
pub const HEATING: Variable = prognostic("latent_heating", "W m-3", "latent heating in the last step", None, UNSHARED);
pub const FALLEN: Variable = prognostic("fallen_rain", "kg", "rain that has reached the ground", None, UNSHARED);

/// The declarations of the scalars. No tracer can have their names.
pub fn scalars(has_rain: bool) -> Vec<Variable> {
    let declare = |name, units, is_bounded| {
        let mut variable = Variable::transported(Cow::Borrowed(name), units, name);
        (variable.is_written, variable.is_bounded) = (false, is_bounded);
        variable
    };
    let all = [
        declare("vapour+cloud", "kg kg-1", true),
        declare("water-energy", "J kg-1", false),
        declare("rain-water", "kg kg-1", true),
    ];
    all[..RAIN + usize::from(has_rain)].to_vec()
}

/// The values of those scalars in a `state`.
pub fn scalar_values(air: &MoistAir, MoistState { temperature, water }: MoistState) -> [f64; 3] {
    [water.vapour + water.cloud, air.water_energy(temperature, water), water.rain]
}

/// What is not carried. All are unused in dry air.
pub struct WaterFields {
    pub cloud: Field,
    /// The stages of the next step are given it, as an estimate of their own.
    pub heating: Field,
    /// Through a cell's ground. It is used only if there can be rain.
    pub fallen: Field,
}

impl WaterFields {
    pub fn new<const D: usize>(grid: &Grid<D>, is_moist: bool, has_rain: bool) -> Self {
        Self { cloud: grid.field_if(is_moist), heating: grid.field_if(is_moist), fallen: grid.field_if(has_rain) }
    }

    #[inline(always)]
    pub fn has_rain(&self) -> bool {
        self.fallen.is_used()
    }
}

impl<const D: usize> Prognostic<D> {
    /// In moist air.
    #[inline(always)]
    pub fn composition<V: Real>(&self, cell: Cell<V, D>) -> Composition<V> {
        let cloud = cell.get(&self.water.cloud);
        let rain = if self.water.has_rain() { cell.get(&self.scalars[RAIN]) } else { V::splat(0.0) };
        Composition { vapour: cell.get(&self.scalars[AIRBORNE]) - cloud, cloud, rain }
    }
}

/// The background's water, tabulated on a mesh.
pub struct BaseWater {
    pub air: MoistAir,
    vapour: CellTable,
    cloud: CellTable,
    /// Its c_p over that of dry air.
    pub capacity: CellTable,
}

impl BaseWater {
    /// If the air is moist.
    pub fn new(background: &Background, mesh: &Mesh) -> Option<Self> {
        let air = background.moist?;
        let table = |value: &dyn Fn(Composition<f64>) -> f64| {
            mesh.cell.height.map(|z| background.moist_state(z).map_or(0.0, |state| value(state.water)))
        };
        let capacity = table(&|water| air.heat_capacity(water) * air.gas.inverse_cp);
        Some(Self { air, vapour: table(&|water| water.vapour), cloud: table(&|water| water.cloud), capacity })
    }

    #[inline(always)]
    pub fn at<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> Composition<V> {
        Composition { vapour: cell.get(&self.vapour), cloud: cell.get(&self.cloud), rain: V::splat(0.0) }
    }

    /// θ_ρ′ and the true θ′ of `air` that holds `water`.
    #[inline(always)]
    pub fn theta_perturbations<V: Real, const D: usize>(
        &self,
        cell: Cell<V, D>,
        base: &BaseState,
        air: Air<V>,
        water: Composition<V>,
    ) -> (V, V) {
        let inverse_exner = cell.get(&base.inverse_exner);
        let (of_density, background) =
            (air.theta_perturbation(inverse_exner), air.background_temperature * inverse_exner);
        (of_density, self.air.theta_perturbation(of_density, water, (background, self.at(cell))))
    }
}
