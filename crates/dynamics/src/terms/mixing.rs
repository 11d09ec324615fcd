//! The viscosity that a closure gives, and the stress and heat flux that follow from it.
//!
//! The stress is τ = μ (∇u + ∇uᵀ - (2/3) ∇·u I). Heat flows down the gradient of the dry static energy
//! h + gz, not of h, so that a neutral atmosphere at rest has no flux.

use std::rc::Rc;

use gea_mesh::{CellTable, FaceTable, Field, Halo};
use gea_parallel::Phase;
use gea_physics::closure::{ClosureLoop, LocalFlows};
use gea_physics::{FilterWidth, Properties};
use gea_simd::{Real, Tensor, Vector};

use super::vertical::VerticalDiffusion;
use super::wall_layer::WallLayer;
use crate::environment::Environment;
use crate::fv::{Cell, Ghosts, Position, RunView, Side, each_cell, each_run, share};
use crate::model::{Model, ScalarKind};
use crate::state::AirFields;

pub struct Mixing<const D: usize> {
    closure: Rc<dyn ClosureLoop>,
    pub properties: Properties,
    inverse_prandtl: f64,
    /// μ, with its ghosts.
    pub viscosity: Field,
    /// What latent heat takes from N² in a cloud, if the air is moist and the closure wants N².
    pub latent_stratification: Field,
    resolved: Resolved<D>,
    wall_layer: WallLayer,
    /// The background's h + gz in the neighbour less that in the owner, if the closure mixes it.
    background_jump: FaceTable,
    /// The place of the closure's k among the scalars.
    k: Option<usize>,
}

/// What the closure and the stress need of the resolved flow.
struct Resolved<const D: usize> {
    gradient: [[Field; D]; D],
    /// Of the static energy that diffuses; on a skewed mesh only.
    energy_gradient: [Field; D],
    /// N², if the closure wants it.
    stratification: Field,
    filter_width: CellTable,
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
    pub fn new(env: &Environment<D>, model: &Model) -> Self {
        let (grid, properties) = (&env.grid, model.closure.properties());
        let resolved = Resolved {
            gradient: std::array::from_fn(|_| grid.vector_field_if(properties.viscous)),
            energy_gradient: grid.vector_field_if(properties.viscous && grid.skewed),
            stratification: grid.field_if(properties.stratification),
            filter_width: match properties.filter_width {
                FilterWidth::CubeRoot => grid.cell.volume.map(if D == 2 { f64::sqrt } else { f64::cbrt }),
                _ => grid.cell.extent.map(|extent| extent),
            },
        };
        Self {
            closure: model.closure.clone(),
            properties,
            inverse_prandtl: properties.prandtl.recip(),
            viscosity: grid.field(),
            latent_stratification: grid.field_if(properties.stratification && model.is_moist()),
            resolved,
            wall_layer: WallLayer::new(env),
            background_jump: env
                .base
                .static_energy_jump
                .map(|jump| if properties.mixes_background { jump } else { 0.0 }),
            k: model.scalars.iter().position(|scalar| matches!(scalar.kind, ScalarKind::SubgridEnergy(_))),
        }
    }

    /// Brings the gradients and the viscosity up to date with `air`, whose ghosts are filled. Collective.
    pub fn update(&mut self, env: &Environment<D>, air: &AirFields<D>, scalars: &[Field]) {
        if !self.properties.viscous {
            return;
        }
        let _phase = env.grid.phase(Phase::Closure);
        let (k, properties) = (self.k.map(|k| &scalars[k]), self.properties);
        let Self { closure, viscosity, resolved, latent_stratification, wall_layer, .. } = self;
        each_run!(env.grid, share(Halo::Near; *viscosity, resolved.gradient => Strain, resolved.energy_gradient), |run| {
            each_cell!(in run, |cell| resolved.differentiate(cell, env, (air, latent_stratification), properties));
            if !V::IS_TRACE {
                wall_layer.steepen(env, run.index, &mut resolved.gradient, &mut resolved.stratification);
            }
            let k = k.map_or(env.zeros(), |k| run.values(k));
            closure.viscosity(&resolved.flows(run, env, air), k, run.values_mut(viscosity));
            resolved.mirror(env.boundaries.ending(run), viscosity);
        });
        env.boundaries.rest(|ghosts| resolved.mirror(ghosts, viscosity));
    }

    /// After [`Self::update`], takes the viscosity of the k that vertical diffusion and the closure's sources make in
    /// `time`. In a long step, a layer would otherwise grow with a viscosity that lags. Collective.
    pub fn look_ahead(
        &mut self,
        (env, vertical): (&Environment<D>, &mut VerticalDiffusion<D>),
        air: &AirFields<D>,
        scalars: &[Field],
        time: f64,
    ) {
        let Some(k) = self.k.map(|k| &scalars[k]) else { return };
        let (_phase, mut later) = (env.grid.phase(Phase::Closure), env.grid.work());
        later.copy_from_slice(k);
        vertical.couple(env, self);
        vertical.diffuse(env, air, time, &mut later);
        for run in (0..env.grid.runs.len()).map(|index| RunView::single(&env.grid, index)) {
            let flows = self.resolved.flows(run, env, air);
            self.closure.evolve(&flows, time, run.values_mut(&mut later));
            self.closure.viscosity(&flows, run.values(&later), run.values_mut(&mut self.viscosity));
        }
        share!(env.grid, Halo::Near; self.viscosity);
        env.boundaries.zero_gradient(Halo::Near, &mut self.viscosity);
    }

    /// Lets the closure's sources act on its k for `step` seconds.
    pub fn evolve(&self, env: &Environment<D>, air: &AirFields<D>, step: f64, scalars: &mut [Field]) {
        if let Some(k) = self.k.map(|k| &mut scalars[k]) {
            let _phase = env.grid.phase(Phase::Closure);
            env.grid.count_arrays(D * D + 2);
            for run in (0..env.grid.runs.len()).map(|index| RunView::single(&env.grid, index)) {
                self.closure.evolve(&self.resolved.flows(run, env, air), step, run.values_mut(k));
            }
        }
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
    pub fn through<V: Real>(&self, side: Side<V, D>, air: &AirFields<D>) -> Diffusion<V, D> {
        let (velocity, gradient) = (&air.velocity, side.mean(&self.resolved.gradient));
        let mut strain = side.jump(velocity) * side.conductance()
            + side.normal(gradient)
            + side.along_area(gradient.trace() * (-2.0 / 3.0));

        let kinetic_jump = side.across(velocity).kinetic() - side.cell.get(velocity).kinetic();
        let energy_jump = side.jump(&air.enthalpy) - kinetic_jump + side.outward(&self.background_jump);
        let mut slope = energy_jump * side.conductance();
        if side.cell.is_skewed() {
            strain += side.skew(gradient.transposed());
            slope += side.skew(side.mean(&self.resolved.energy_gradient));
        }

        let viscosity = side.mean(&self.viscosity);
        let force = strain * viscosity;
        Diffusion { force, heat: slope * viscosity * self.inverse_prandtl, work: force.dot(side.mean(velocity)) }
    }
}

impl<const D: usize> Resolved<D> {
    fn mirror(&mut self, ghosts: Ghosts<D>, viscosity: &mut Field) {
        ghosts.zero_gradient(Halo::Near, viscosity);
        ghosts.velocity_gradient(&mut self.gradient);
    }

    #[inline(always)]
    fn differentiate<V: Real>(
        &mut self,
        cell: Cell<V, D>,
        env: &Environment<D>,
        (air, latent): (&AirFields<D>, &Field),
        wanted: Properties,
    ) {
        let (base, velocity, mut gradient) = (&env.base, &air.velocity, Tensor::zeros());
        (gradient[0], gradient[D - 1]) = (cell.gradient(&velocity[0]), cell.gradient(&velocity[D - 1]));
        if D == 3 {
            gradient[1] = cell.gradient(&velocity[1]);
        }
        cell.set(&mut self.gradient, gradient);
        if !(cell.is_skewed() || wanted.stratification) {
            return;
        }
        // ∇h′ = ∇H′ - ∇K.
        let mut slope = cell.gradient(&air.enthalpy) - gradient.dot(cell.get(velocity));
        let whole_slope = slope.up() + cell.get(&base.static_energy_slope);
        if wanted.stratification {
            let temperature = air.at(cell, base).temperature();
            let dry = whole_slope * (base.gas.gravity * base.gas.inverse_cp) / temperature;
            cell.set(&mut self.stratification, if latent.is_used() { dry - cell.get(latent) } else { dry });
        }
        if cell.is_skewed() {
            if wanted.mixes_background {
                slope[D - 1] = whole_slope;
            }
            cell.set(&mut self.energy_gradient, slope);
        }
    }

    #[inline(always)]
    fn flows<'a, V: Real>(
        &'a self,
        run: RunView<V, D>,
        env: &'a Environment<D>,
        air: &'a AirFields<D>,
    ) -> LocalFlows<'a> {
        let (zeros, gradient) = (env.zeros(), &self.gradient);
        let y = if D == 3 { env.xyz(run, &gradient[1]) } else { [zeros; 3] };
        LocalFlows {
            base_density: run.rows(&env.base.density),
            density_perturbation: run.values(&air.density),
            gradient: [env.xyz(run, &gradient[0]), y, env.xyz(run, &gradient[D - 1])],
            filter_width: run.rows(&self.filter_width),
            height: run.rows(&env.grid.cell.height),
            stratification: if self.stratification.is_used() { run.values(&self.stratification) } else { zeros },
        }
    }
}
