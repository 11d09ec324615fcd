//! The viscosity that a closure gives, and the stress and heat flux that follow from it.
//!
//! The stress is τ = μ (∇u + ∇uᵀ - (2/3) ∇·u I). Heat flows down the gradient of the dry static energy
//! h + gz, not of h, so that a neutral atmosphere at rest has no flux.

use std::rc::Rc;
use std::slice::from_ref;

use super::closure::{ClosureLoop, FilterWidth, Inputs, Properties};
use super::{Background, Flow, Reference};
use crate::fv::{Boundaries, Cell, Cursor, Grid, OnFace, Shared, Side};
use crate::mesh::part::Run;
use crate::mesh::{CellTable, FaceTable, Field, Reach};
use crate::parallel::Phase;
use crate::simd::{Real, Vector};

pub struct Mixing<const D: usize> {
    closure: Rc<dyn ClosureLoop>,
    pub properties: Properties,
    /// μ, with its ghosts.
    pub viscosity: Field,
    gradient: [[Field; D]; D],
    /// Of the static energy that diffuses; on a skewed mesh only.
    energy_gradient: [Field; D],
    /// N², if the closure wants it.
    stratification: Field,
    filter_width: CellTable,
    /// The background's d(h + gz)/dz.
    background_slope: CellTable,
    /// Its h + gz in the neighbour less that in the owner, if the closure mixes it.
    background_jump: FaceTable,
    /// Stands for the inputs that do not exist.
    zeros: Field,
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
    /// Σ μ a, the diagonal of the Laplacian (kg/s).
    pub conductance: V,
}

impl<const D: usize> Mixing<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>, closure: Rc<dyn ClosureLoop>, background: &Background) -> Self {
        let properties = closure.properties();
        let mut rises = grid.face.rise.iter();
        let jump = |z| match rises.next().map(|rise| rise.get()) {
            Some(rise) if properties.viscous && properties.mixes_background => {
                background.static_energy(z + rise) - background.static_energy(z)
            }
            _ => 0.0,
        };
        Self {
            closure,
            properties,
            viscosity: grid.field(),
            gradient: std::array::from_fn(|_| grid.vector_field()),
            energy_gradient: grid.vector_field(),
            stratification: grid.field(),
            filter_width: match properties.filter_width {
                FilterWidth::Max => grid.cell.extent.map(|extent| extent),
                FilterWidth::CubeRoot => grid.cell.volume.map(if D == 2 { f64::sqrt } else { f64::cbrt }),
            },
            background_slope: grid.cell.height.map(|z| background.static_energy_slope(z)),
            background_jump: grid.face.owner_height.map(jump),
            zeros: Field::zeros(grid.layers as usize),
        }
    }

    /// Brings the gradients and the viscosity up to date with `flow`, whose ghosts must be filled.
    pub fn update<V: Real>(&self, grid: &Grid<V, D>, flow: &Flow<D>, reference: &Reference, boundaries: &Boundaries) {
        if !self.properties.viscous {
            return;
        }
        let _phase = grid.phase(Phase::Closure, D + 2 + D * D);
        let corrections = if grid.skewed { &self.energy_gradient[..] } else { &[] };
        let shared = Shared(Reach::Near, &[from_ref(&self.viscosity), self.gradient.as_flattened(), corrections]);
        grid.runs(Some(shared), &mut |runs| {
            for run in runs {
                grid.cells_of(
                    from_ref(run),
                    #[inline(always)]
                    |cell| self.differentiate(cell, flow, reference),
                );
                self.closure.viscosity(&self.inputs(grid, run, flow, reference), &self.viscosity[run.places()]);
            }
        });
        boundaries.mirror(Reach::Near, |ghost| {
            ghost.scalar(&self.viscosity);
            ghost.velocity_gradient(&self.gradient);
        });
    }

    /// Lets the closure's sources act on its k for `step` seconds.
    pub fn evolve<V: Real>(&self, grid: &Grid<V, D>, flow: &Flow<D>, reference: &Reference, step: f64) {
        if self.properties.initial_k.is_some() {
            let _phase = grid.phase(Phase::Closure, D * D + 2);
            for run in &grid.runs {
                self.closure.evolve(&self.inputs(grid, run, flow, reference), step, &flow.scalars[0][run.places()]);
            }
        }
    }

    /// What diffuses into a cell through all its sides.
    #[inline(always)]
    pub fn diffusion<V: Real>(&self, cell: Cell<V, D>, flow: &Flow<D>) -> Diffusion<V, D> {
        let mut sum = Diffusion { force: Vector::zero(), heat: V::zero(), work: V::zero(), conductance: V::zero() };
        if self.properties.viscous {
            for side in cell.sides() {
                let gain = self.through(cell, side, flow);
                sum.force += gain.force;
                sum.heat += gain.heat;
                sum.work += gain.work;
                sum.conductance += gain.conductance;
            }
        }
        sum
    }

    /// μ a (kg/s).
    #[inline(always)]
    pub fn conductance<V: Real>(&self, cell: Cell<V, D>, side: Side<V, D>) -> V {
        side.between(cell.get(&self.viscosity), side.across(&self.viscosity)) * side.conductance()
    }

    /// What diffuses into a cell through one side.
    #[inline(always)]
    pub fn through<V: Real>(&self, cell: Cell<V, D>, side: Side<V, D>, flow: &Flow<D>) -> Diffusion<V, D> {
        let (here, across) = (cell.get(&flow.velocity), side.across(&flow.velocity));
        let (area, conductance) = (side.area() * side.sign(), side.conductance());
        let gradient = side.between(cell.get(&self.gradient), side.across(&self.gradient));
        let mut strain = (across - here) * conductance + gradient.dot(area) - area * (gradient.trace() * (2.0 / 3.0));

        let enthalpy_jump =
            (side.across(&flow.total_enthalpy) - across.kinetic()) - (cell.get(&flow.total_enthalpy) - here.kinetic());
        let mut slope = (enthalpy_jump + side.get(&self.background_jump) * side.sign()) * conductance;
        if cell.mesh.skewed {
            strain += gradient.times(side.skew());
            slope += side.between(cell.get(&self.energy_gradient), side.across(&self.energy_gradient)).dot(side.skew());
        }

        let viscosity = side.between(cell.get(&self.viscosity), side.across(&self.viscosity));
        let force = strain * viscosity;
        Diffusion {
            force,
            heat: slope * viscosity * self.properties.prandtl.recip(),
            work: force.dot(side.between(here, across)),
            conductance: viscosity * conductance,
        }
    }

    #[inline(always)]
    fn differentiate<V: Real>(&self, cell: Cell<V, D>, flow: &Flow<D>, reference: &Reference) {
        let gradient = cell.vector_gradient(&flow.velocity);
        cell.set(&self.gradient, gradient);
        if !(cell.mesh.skewed || self.properties.stratification) {
            return;
        }
        // ∇h′ = ∇H′ - ∇K.
        let mut slope = cell.gradient(&flow.total_enthalpy) - gradient.dot(cell.get(&flow.velocity));
        let whole_slope = slope.up() + cell.get(&self.background_slope);
        if self.properties.stratification {
            let temperature = flow.air(cell, reference).temperature();
            cell.set(&self.stratification, whole_slope * (reference.gas.gravity / reference.gas.cp) / temperature);
        }
        if cell.mesh.skewed {
            if self.properties.mixes_background {
                slope[D - 1] = whole_slope;
            }
            cell.set(&self.energy_gradient, slope);
        }
    }

    #[inline(always)]
    fn inputs<'a, V: Real>(
        &'a self,
        grid: &'a Grid<V, D>,
        run: &Run,
        flow: &'a Flow<D>,
        reference: &'a Reference,
    ) -> Inputs<'a> {
        let (place, row) = (run.place as usize, run.row as usize);
        let mut inputs = [&self.zeros[..]; 15];
        for (i, j) in (0..D).flat_map(|i| (0..D).map(move |j| (i, j))) {
            inputs[3 * Vector::<f64, D>::axis(i) + Vector::<f64, D>::axis(j)] = &self.gradient[i][j][place..];
        }
        inputs[9..13].copy_from_slice(&[
            &reference.density[row..],
            &flow.density[place..],
            &self.filter_width[row..],
            &grid.cell.height[row..],
        ]);
        if self.properties.stratification {
            inputs[13] = &self.stratification[place..];
        }
        if self.properties.initial_k.is_some() {
            inputs[14] = &flow.scalars[0][place..];
        }
        inputs
    }
}
