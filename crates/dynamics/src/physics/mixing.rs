//! The viscosity that a closure gives, and the stress and heat flux that follow from it.
//!
//! The stress is τ = μ (∇u + ∇uᵀ - (2/3) ∇·u I). Heat flows down the gradient of the dry static energy
//! h + gz, not of h, so that a neutral atmosphere at rest has no flux.

use std::rc::Rc;
use std::slice::from_ref;

use gea_mesh::part::Run;
use gea_mesh::{CellTable, FaceTable, Field, Halo, Mesh};
use gea_parallel::Phase;
use gea_simd::{Real, Tensor, Vector};

use super::closure::{ClosureLoop, FilterWidth, Inputs, Properties};
use super::{Reference, State};
use crate::fv::{Boundaries, Cell, Cursor, Grid, Side, Streams, Sweep, each_cell, each_side};

pub struct Mixing<const D: usize> {
    closure: Rc<dyn ClosureLoop>,
    pub properties: Properties,
    inverse_prandtl: f64,
    /// μ, with its ghosts.
    pub viscosity: Field,
    gradient: [[Field; D]; D],
    /// Of the static energy that diffuses; on a skewed mesh only.
    energy_gradient: [Field; D],
    /// N², if the closure wants it.
    stratification: Field,
    filter_width: CellTable,
    /// The background's h + gz in the neighbour less that in the owner, if the closure mixes it.
    background_jump: FaceTable,
    /// Stands for the inputs that do not exist.
    zeros: Field,
}

/// What a closure is given.
#[derive(Clone, Copy)]
pub struct Resolved<'a, const D: usize> {
    pub state: &'a State<D>,
    pub reference: &'a Reference,
    /// The first is k, if the closure has one.
    pub scalars: &'a [Field],
}

/// What diffusion brings into a cell.
#[derive(Clone, Copy)]
pub struct Diffusion<V, const D: usize> {
    /// (N).
    pub force: Vector<V, D>,
    /// (W).
    pub heat: V,
    /// The work of the stress (W).
    pub work: V,
}

impl<const D: usize> Mixing<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>, closure: Rc<dyn ClosureLoop>, reference: &Reference) -> Self {
        let properties = closure.properties();
        Self {
            closure,
            properties,
            inverse_prandtl: properties.prandtl.recip(),
            viscosity: grid.field(),
            gradient: std::array::from_fn(|_| grid.vector_field_if(properties.viscous)),
            energy_gradient: grid.vector_field_if(properties.viscous && grid.skewed),
            stratification: grid.field_if(properties.stratification),
            filter_width: match properties.filter_width {
                FilterWidth::Max => grid.cell.extent.map(|extent| extent),
                FilterWidth::CubeRoot => grid.cell.volume.map(if D == 2 { f64::sqrt } else { f64::cbrt }),
            },
            background_jump: reference
                .static_energy_jump
                .map(|jump| if properties.mixes_background { jump } else { 0.0 }),
            zeros: Field::zeros(grid.layers as usize),
        }
    }

    /// Brings the gradients and the viscosity up to date with a state whose ghosts are filled.
    pub fn update<V: Real>(&self, grid: &Grid<V, D>, resolved: Resolved<D>, boundaries: &Boundaries) {
        if !self.properties.viscous {
            return;
        }
        let _phase = grid.phase(Phase::Closure);
        let results = [from_ref(&self.viscosity), self.gradient.as_flattened(), grid.if_skewed(&self.energy_gradient)];
        let close =
            |run: &Run| self.closure.viscosity(&self.inputs(grid, run, resolved), &self.viscosity[run.places()]);
        let streams = Streams::default()
            .near(resolved.state.motion.velocity())
            .own(self.fields())
            .own([&resolved.state.density, &self.stratification]);
        each_cell!(grid, streams, Sweep::sharing(Halo::Near, results).after(&close), |cell| self
            .differentiate(cell, resolved));
        boundaries.mirror(Halo::Near, |ghost| {
            ghost.scalar(&self.viscosity);
            ghost.velocity_gradient(&self.gradient);
        });
    }

    /// Lets the closure's sources act on its k for `step` seconds.
    pub fn evolve<V: Real>(&self, grid: &Grid<V, D>, resolved: Resolved<D>, step: f64) {
        if self.properties.initial_k.is_some() {
            let _phase = grid.phase(Phase::Closure);
            grid.count_arrays(D * D + 2);
            for run in &grid.runs {
                self.closure.evolve(&self.inputs(grid, run, resolved), step, &resolved.scalars[0][run.places()]);
            }
        }
    }

    /// The fields that [`Self::update`] makes, and [`Self::diffusion`] reads across the sides.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        let all = self.gradient.as_flattened().iter().chain(&self.energy_gradient).chain([&self.viscosity]);
        all.filter(|_| self.properties.viscous)
    }

    /// What diffuses into a cell through all its sides.
    #[inline(always)]
    pub fn diffusion<V: Real>(&self, cell: Cell<V, D>, state: &State<D>) -> Diffusion<V, D> {
        let mut sum = Diffusion { force: Vector::zero(), heat: V::zero(), work: V::zero() };
        if self.properties.viscous {
            each_side!(cell, |side| {
                let gain = self.through(side, state);
                sum =
                    Diffusion { force: sum.force + gain.force, heat: sum.heat + gain.heat, work: sum.work + gain.work };
            });
        }
        sum
    }

    /// μ a, for momentum (kg/s).
    #[inline(always)]
    pub fn conductance<V: Real>(&self, side: Side<V, D>) -> V {
        side.mean(&self.viscosity) * side.conductance()
    }

    /// The diffusivity of heat over the viscosity.
    #[inline(always)]
    pub fn inverse_prandtl(&self) -> f64 {
        self.inverse_prandtl
    }

    /// What diffuses into a cell through one side, if the closure is viscous.
    #[inline(always)]
    pub fn through<V: Real>(&self, side: Side<V, D>, state: &State<D>) -> Diffusion<V, D> {
        let (velocity, gradient) = (state.motion.velocity(), side.mean(&self.gradient));
        let mut strain = side.jump(velocity) * side.conductance()
            + side.normal(gradient)
            + side.along_area(gradient.trace() * (-2.0 / 3.0));

        let kinetic_jump = side.across(velocity).kinetic() - side.cell.get(velocity).kinetic();
        let energy_jump = side.jump(state.motion.enthalpy()) - kinetic_jump + side.outward(&self.background_jump);
        let mut slope = energy_jump * side.conductance();
        if side.cell.is_skewed() {
            strain += gradient.times(side.skew());
            slope += side.mean(&self.energy_gradient).dot(side.skew());
        }

        let viscosity = side.mean(&self.viscosity);
        let force = strain * viscosity;
        Diffusion { force, heat: slope * viscosity * self.inverse_prandtl, work: force.dot(side.mean(velocity)) }
    }

    #[inline(always)]
    fn differentiate<V: Real>(&self, cell: Cell<V, D>, Resolved { state, reference, .. }: Resolved<D>) {
        let (velocity, mut gradient) = (state.motion.velocity(), Tensor::zeros());
        (gradient[0], gradient[D - 1]) = (cell.gradient(&velocity[0]), cell.gradient(&velocity[D - 1]));
        if D == 3 {
            gradient[1] = cell.gradient(&velocity[1]);
        }
        cell.set(&self.gradient, gradient);
        if !(cell.is_skewed() || self.properties.stratification) {
            return;
        }
        // ∇h′ = ∇H′ - ∇K.
        let mut slope = cell.gradient(state.motion.enthalpy()) - gradient.dot(cell.get(velocity));
        let whole_slope = slope.up() + cell.get(&reference.static_energy_slope);
        if self.properties.stratification {
            let temperature = state.air(cell, reference).temperature();
            cell.set(
                &self.stratification,
                whole_slope * (reference.gas.gravity * reference.gas.inverse_cp) / temperature,
            );
        }
        if cell.is_skewed() {
            if self.properties.mixes_background {
                slope[D - 1] = whole_slope;
            }
            cell.set(&self.energy_gradient, slope);
        }
    }

    #[inline(always)]
    fn inputs<'a>(&'a self, mesh: &'a Mesh, run: &Run, resolved: Resolved<'a, D>) -> Inputs<'a> {
        let (place, row) = (run.place as usize, run.row as usize);
        let mut inputs = [&self.zeros[..]; 15];
        for i in 0..D {
            for j in 0..D {
                inputs[3 * Vector::<f64, D>::axis(i) + Vector::<f64, D>::axis(j)] = &self.gradient[i][j][place..];
            }
        }
        (inputs[9], inputs[10]) = (&resolved.reference.density[row..], &resolved.state.density[place..]);
        (inputs[11], inputs[12]) = (&self.filter_width[row..], &mesh.cell.height[row..]);
        if self.properties.stratification {
            inputs[13] = &self.stratification[place..];
        }
        if self.properties.initial_k.is_some() {
            inputs[14] = &resolved.scalars[0][place..];
        }
        inputs
    }
}
