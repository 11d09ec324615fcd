//! What never changes in a run.

use gea_mesh::Domain;
use gea_physics::parcel::Parcels;
use gea_physics::thermodynamics::IdealGas;
use gea_simd::{Real, Scalar, Vector};

use crate::base::BaseState;
use crate::filter::Filter;
use crate::fv::{Boundaries, Cell, Grid, Position, RunValues, RunView};
use crate::ground::CurvedGround;
use crate::limits::Limits;
use crate::model::Model;
use crate::state::AirFields;
use crate::water::BaseWater;

pub struct Environment<const D: usize> {
    pub grid: Grid<D>,
    pub gas: IdealGas,
    pub base: BaseState,
    /// The velocity of the mesh over the ground, as x, y and z. The state's velocities are relative to it.
    pub frame: [f64; 3],
    /// If the air is moist.
    pub water: Option<BaseWater>,
    pub boundaries: Boundaries<D>,
    pub ground: CurvedGround,
    pub filter: Filter,
    pub limits: Limits,
    zeros: RunValues,
}

impl<const D: usize> Environment<D> {
    /// Collective.
    pub fn new(grid: Grid<D>, model: &Model, domain: &Domain) -> Self {
        let boundaries = Boundaries::new(grid.clone(), model.boundary_kinds());
        let mut base = BaseState::new(&model.background, &grid, model.has_parcels());
        model.follow_ground(&grid, &mut base.wind);
        let filter = Filter::new(&grid, &base);
        Self {
            gas: base.gas,
            frame: model.background.frame,
            ground: CurvedGround::new(&grid, &boundaries, domain),
            limits: Limits { filter_rate: filter.rate(&grid, &base), ..model.limits.on(&grid) },
            water: BaseWater::new(&model.background, &grid),
            zeros: grid.run_values(),
            filter,
            base,
            boundaries,
            grid,
        }
    }

    /// The background's true θ.
    #[inline(always)]
    pub fn background_theta<V: Real>(&self, cell: Cell<V, D>) -> V {
        let theta = cell.get(&self.base.temperature) * cell.get(&self.base.inverse_exner);
        match &self.water {
            Some(water) => theta / (water.air.buoyancy(water.at(cell)) + 1.0),
            None => theta,
        }
    }

    /// The heat (J/kg) that raises the background's θ by a kelvin.
    #[inline(always)]
    pub fn heat_per_kelvin<V: Real>(&self, cell: Cell<V, D>) -> V {
        let capacity = match &self.water {
            Some(water) => cell.get(&water.capacity),
            None => V::splat(1.0),
        };
        capacity * self.gas.cp / cell.get(&self.base.inverse_exner)
    }

    /// Stands, along a run, for a field that the case does not have.
    #[inline(always)]
    pub fn zeros(&self) -> &[Scalar] {
        &self.zeros
    }

    /// A run's values of a field that may be unused.
    #[inline(always)]
    pub fn or_zeros<'a, V: Real>(&'a self, run: RunView<V, D>, field: &'a gea_mesh::Field) -> &'a [Scalar] {
        if field.is_used() { run.values(field) } else { self.zeros() }
    }

    /// The `air` of a run at `time`, as forcings see it.
    #[inline(always)]
    pub fn parcels<'a, V: Real>(&'a self, run: RunView<V, D>, air: &'a AirFields<D>, time: f64) -> Parcels<'a> {
        let (base, [u, v, w]) = (&self.base, &self.base.wind);
        Parcels {
            gas: self.gas,
            time,
            xy: run.run.xy,
            frame: Vector(self.frame),
            height: run.rows(&self.grid.cell.height),
            velocity: self.xyz(run, &air.velocity),
            density: run.values(&air.density),
            total_enthalpy: run.values(&air.enthalpy),
            wind: [run.rows(u), run.rows(v), run.rows(w)],
            base_density: run.rows(&base.density),
            base_temperature: run.rows(&base.temperature),
            inverse_exner: run.rows(&base.inverse_exner),
            theta_shift: self.zeros(),
        }
    }

    /// A run's values of a vector along x, y and z.
    #[inline(always)]
    pub fn xyz<'a, V: Real>(&'a self, run: RunView<V, D>, vector: &'a [gea_mesh::Field; D]) -> [&'a [Scalar]; 3] {
        let y = if D == 3 { run.values(&vector[1]) } else { self.zeros() };
        [run.values(&vector[0]), y, run.values(&vector[D - 1])]
    }
}
