//! The prognostic state, and the table in which each of its fields is declared.

use gea_mesh::{FaceField, Field, Halo};
use gea_physics::BoundaryRule::{Pressure, Unused, Velocity, ZeroGradient};
use gea_physics::Variable;
use gea_physics::thermodynamics::Air;
use gea_physics::variable::{Role, prognostic};
use gea_simd::{Real, Vector};

use crate::base::BaseState;
use crate::budget::Ledger;
use crate::fv::{Boundaries, Cell, Grid, Position, Side, Task};
use crate::water::{self, WaterFields};

const U: Variable = prognostic("u", "m s-1", "velocity along x", Some("x_wind"), (Velocity, 1));
const V: Variable = prognostic("v", "m s-1", "velocity along y", Some("y_wind"), (Velocity, 1));
const W: Variable = prognostic("w", "m s-1", "vertical velocity", Some("upward_air_velocity"), (Velocity, 1));
const DENSITY: Variable = prognostic("density_perturbation", "kg m-3", "ρ′", None, (ZeroGradient, 1));
const ENTHALPY: Variable = prognostic("total_enthalpy_perturbation", "J kg-1", "h′ + K", None, (ZeroGradient, 1));
const PRESSURE: Variable = prognostic("pressure_perturbation", "Pa", "p′", None, (Pressure, 2));
const PRESSURE_RATE: Variable = prognostic("pressure_rate", "Pa s-1", "∂p/∂t", None, (Unused, 1));

/// Holds fields that one step hands to the next. Halos, ghosts, checkpoints, retries and output go by its table.
pub trait Stateful {
    /// Visits each row of the table: one field, or several that are treated together.
    fn visit(&self, _visit: &mut dyn FnMut(&[Variable], &[Field])) {}

    fn visit_mut(&mut self, _visit: &mut dyn FnMut(&[Variable], &mut [Field])) {}
}

/// Writes the methods of [`Stateful`] from rows of `variables => fields`. Fields that are not used are passed over.
macro_rules! table {
    ($this:ident: $($variables:expr => $fields:expr,)*) => {
        fn visit(&$this, visit: &mut dyn FnMut(&[gea_physics::Variable], &[gea_mesh::Field])) {
            $(match $crate::fv::AsFields::as_fields(&$fields) {
                fields if fields.iter().all(|field| field.is_used()) => visit(&$variables[..], fields),
                _ => (),
            })*
        }

        fn visit_mut(&mut $this, visit: &mut dyn FnMut(&[gea_physics::Variable], &mut [gea_mesh::Field])) {
            $(match $crate::fv::AsFields::as_fields_mut(&mut $fields) {
                fields if fields.iter().all(|field| field.is_used()) => visit(&$variables[..], fields),
                _ => (),
            })*
        }
    };
}

pub(crate) use table;

/// The components of a vector that a mesh of `D` dimensions has.
pub fn components<const D: usize>(xyz: [Variable; 3]) -> [Variable; D] {
    std::array::from_fn(|i| xyz[Vector::<f64, D>::axis(i)].clone())
}

pub struct Prognostic<const D: usize> {
    pub air: AirFields<D>,
    /// p′: the sum of the pressure solves. It differs from that of ρRT by what they have left, which enters the next.
    pub pressure: Field,
    /// ∂p/∂t over the last step.
    pub pressure_rate: Field,
    /// u·S, times the density that `flux_kind` names.
    pub flux: FaceField,
    pub flux_kind: FluxKind,
    /// Amounts for each kilogram of air, as `scalar_variables` declares them.
    pub scalars: Vec<Field>,
    pub scalar_variables: Vec<Variable>,
    pub water: WaterFields,
    pub ledger: Ledger,
}

impl<const D: usize> Stateful for Prognostic<D> {
    table! { self:
        components::<D>([U, V, W]) => self.air.velocity,
        [DENSITY] => self.air.density,
        [ENTHALPY] => self.air.enthalpy,
        [PRESSURE] => self.pressure,
        [PRESSURE_RATE] => self.pressure_rate,
        self.scalar_variables => self.scalars,
        [water::CLOUD] => self.water.cloud,
        [water::HEATING] => self.water.heating,
        [water::FALLEN] => self.water.fallen,
    }
}

/// What a scheme's flux on the faces is a flux of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FluxKind {
    /// ρ, so that the flux is in kg/s. Such a scheme advects the state itself.
    Mass,
    /// The background's ρθ.
    RhoTheta,
}

impl<const D: usize> Prognostic<D> {
    /// The background, at rest.
    pub fn new(grid: &Grid<D>, flux_kind: FluxKind, scalar_variables: Vec<Variable>, water: WaterFields) -> Self {
        let (mut flux, mut scalars) = (grid.work_faces(), Vec::from_iter(scalar_variables.iter().map(|_| grid.work())));
        // These change places with work arrays.
        scalars.iter_mut().map(|field| &mut field[..]).chain([&mut flux[..]]).for_each(|values| values.fill(0.0));
        Self {
            air: AirFields { density: grid.field(), velocity: grid.vector_field(), enthalpy: grid.field() },
            pressure: grid.field(),
            pressure_rate: grid.field(),
            flux,
            flux_kind,
            scalars,
            scalar_variables,
            water,
            ledger: Ledger::default(),
        }
    }

    /// Fills the boundary ghosts of all but the scalars, which their transport sees to.
    pub fn fill_ghosts(&mut self, boundaries: &Boundaries<D>) {
        let is_advected = self.flux_kind == FluxKind::Mass;
        self.visit_mut(&mut |variables, fields| {
            if let Some(&Variable { boundary, role: Role::Prognostic { halo }, .. }) = variables.first() {
                boundaries.fill(boundary, if halo > 1 || is_advected { Halo::Wide } else { Halo::Near }, fields);
            }
        });
    }

    /// The density of what the flux carries, in a cell that holds `air`.
    #[inline(always)]
    pub fn carried<V: Real>(&self, cell: Cell<V, D>, base: &BaseState, air: Air<V>) -> V {
        if self.flux_kind == FluxKind::Mass { air.density() } else { cell.get(&base.rho_theta) }
    }
}

/// Updates other ranks' copies of all the fields of a table. Collective.
pub fn share_all<const D: usize>(grid: &Grid<D>, table: &mut dyn Stateful) {
    grid.sweep(Some(Halo::Wide), &mut |task| {
        if let Task::Exchange(message) = task {
            table.visit_mut(&mut |_, fields| fields.iter_mut().for_each(|field| message.carry(field)));
        }
    });
}

/// The air in the cells, at a step or at one of its stages.
pub struct AirFields<const D: usize> {
    /// ρ′.
    pub density: Field,
    pub velocity: [Field; D],
    /// The total enthalpy H′ = h′ + K.
    pub enthalpy: Field,
}

impl<const D: usize> AirFields<D> {
    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>, base: &BaseState) -> Air<V> {
        let kinetic = cell.get(&self.velocity).kinetic();
        Air {
            density_perturbation: cell.get(&self.density),
            enthalpy_perturbation: cell.get(&self.enthalpy) - kinetic,
            kinetic,
            ..base.air(cell)
        }
    }

    /// h′ in the cell across a side.
    #[inline(always)]
    pub fn enthalpy_across<V: Real>(&self, side: Side<V, D>) -> V {
        side.across(&self.enthalpy) - side.across(&self.velocity).kinetic()
    }

    /// Stores `air`, whose kinetic energy is that of `velocity`.
    #[inline(always)]
    pub fn set<V: Real>(&mut self, cell: Cell<V, D>, air: Air<V>, velocity: Vector<V, D>) {
        cell.set(&mut self.density, air.density_perturbation);
        cell.set(&mut self.velocity, velocity);
        cell.set(&mut self.enthalpy, air.enthalpy_perturbation + air.kinetic);
    }
}

/// Changes of the velocity and of the heat, as the unknowns of an implicit equation.
pub struct Increments<const D: usize> {
    pub velocity: [Field; D],
    pub heat: Field,
}

impl<const D: usize> Increments<D> {
    /// In work arrays.
    pub fn work(grid: &Grid<D>) -> Self {
        Self { velocity: grid.work_vector(), heat: grid.work() }
    }

    #[inline(always)]
    pub fn at<V: Real>(&self, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        (cell.get(&self.velocity), cell.get(&self.heat))
    }

    #[inline(always)]
    pub fn set<V: Real>(&mut self, cell: Cell<V, D>, velocity: Vector<V, D>, heat: V) {
        cell.set(&mut self.velocity, velocity);
        cell.set(&mut self.heat, heat);
    }
}
