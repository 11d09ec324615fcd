//! The implicit momentum and enthalpy equations of `piso`.
//!
//! Both are written for the change δ over the step, of u and of h + K:
//!
//! ρ* V δ/Δt + Σ φ δ_f - Σ μ a (δ_across - δ) = R,
//!
//! where ρ* is the intermediate density and δ_f is linear. R holds every term at time n, and so carries
//! the higher-order part of the advection and the rest of the stress as deferred corrections. The two
//! share their coefficients, and are relaxed together by δ += ω (R - left side) / (ρ* V/Δt).
//! The first sweep has ω = 1, which gets smooth changes right however few the others are.
//!
//! Where vertical diffusion or drag is strong, the left side is factorised: those two are solved along the columns
//! first, and the sweeps see to the rest.

use gea_input::{Error, Result};
use gea_mesh::part::Run;
use gea_mesh::{FaceTable, Field, Halo};
use gea_parallel::Phase;
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Vector};

use crate::fv::{Cell, Cursor, Grid, Interpolator, Side, Streams, Sweep, each_cell, each_side};
use crate::physics::Motion;
use crate::scheme::fluid::{Fluid, Income};
use crate::scheme::{Measures, Model};

/// The most that the sweeps leave of the roughest mode of δ in the fastest cell. Smooth modes fall far lower.
const REDUCTION: f64 = 0.02;
/// The mean N² by which [`Implicit::excess_lifting`] has faded out (1/s²).
const NEARLY_NEUTRAL: f64 = 1e-6;
const MOST_SWEEPS: f64 = 5000.0;

pub struct Implicit<const D: usize> {
    predicts_momentum: bool,
    /// Whether this step solves vertical diffusion and drag along the columns.
    pub is_stiff: bool,
    /// Makes u and H′ on the faces.
    interpolator: Interpolator<D>,
    /// δ after the first sweep, which is also R times a known factor, and after two later ones.
    iterates: [Motion<D>; 3],
    latest: usize,
    /// The w of the mass flux, averaged to the cells by the step before.
    pub flux_w: Field,
    /// a h² g / 4, with h the rise across a face; see [`Self::excess_lifting`].
    excess_weight: FaceTable,
    /// The background's h + gz, as a face carries it; see [`Self::lifting`].
    carried_energy: FaceTable,
    /// 1/Δt, and the ω of the later sweeps.
    rate: f64,
    weight: f64,
}

impl<const D: usize> Implicit<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>, model: &Model, predicts_momentum: bool) -> Self {
        let neutrality = match model.boundary_kinds().contains(&BoundaryKind::Open) {
            true => 0.0,
            false => (1.0 - model.background.mean_stratification() / NEARLY_NEUTRAL).clamp(0.0, 1.0),
        };
        Self {
            is_stiff: false,
            interpolator: Interpolator::new(grid, model.advection.clone(), D + 1),
            predicts_momentum,
            iterates: [0, 1, 2].map(|_| Motion::new(grid)),
            latest: 0,
            flux_w: grid.field(),
            excess_weight: grid.face_table(|side| {
                side.conductance() * side.delta().up().powi(2) * model.background.gas.gravity * neutrality / 4.0
            }),
            carried_energy: grid.face_table(|side| {
                let (z, rise) = (side.get(&grid.face.height), side.get(&grid.face.rise));
                model.background.static_energy(z + model.background.thinning(z, rise) * rise / 4.0)
            }),
            rate: 0.0,
            weight: 0.0,
        }
    }

    /// Makes every sweep but the last, which [`Self::change`] makes.
    pub fn solve<V: Real>(&mut self, fluid: &Fluid<V, D>, survey: &Measures, step: f64) -> Result<()> {
        // The sweeps leave drag explicit, and that would be the less accurate at any step.
        self.is_stiff = fluid.limits.is_stiff(survey, step) || survey.drag_rate > 0.0;
        let diffusion_rate = if self.is_stiff { survey.horizontal_diffusion_rate } else { survey.diffusion_rate };
        let diffusion = diffusion_rate * fluid.mixing.inverse_prandtl().max(1.0) * step;
        let (weight, sweeps) = plan(survey.advection_rate * step, diffusion)?;
        (self.latest, self.rate, self.weight) = (0, step.recip(), weight);
        self.assemble(fluid);
        for sweep in 2..sweeps {
            let next = 1 + sweep % 2;
            let _phase = fluid.grid.phase(Phase::Implicit);
            let streams = self.streams(fluid).own(self.iterates[next].fields());
            each_cell!(fluid.grid, streams, Sweep::sharing(Halo::Near, [self.iterates[next].fields()]), |cell| {
                let (velocity, enthalpy) = self.change(fluid, cell);
                self.iterates[next].set(cell, velocity, enthalpy);
            });
            self.latest = next;
            self.mirror(fluid);
        }
        Ok(())
    }

    /// δ of u and of h + K, after one more sweep. Without the predictor, the velocity changes by R/A.
    #[inline(always)]
    pub fn change<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        let (latest, first) = (&self.iterates[self.latest], self.iterates[0].get(cell));
        let ((velocity, enthalpy), left) = (latest.get(cell), self.left_sides(fluid, cell, latest));
        let response = self.inertia(fluid, cell).recip();
        let velocity =
            if self.predicts_momentum { velocity + (first.0 - left.0 * response) * self.weight } else { first.0 };
        (velocity, enthalpy + (first.1 - left.1 * response) * self.weight)
    }

    /// The streams of [`Self::change`].
    pub fn streams<V>(&self, fluid: &Fluid<V, D>) -> Streams {
        let first = if self.latest == 0 { &[] } else { self.iterates[0].fields() };
        let streams = Streams::default().near(self.iterates[self.latest].fields()).own(first);
        streams.near([&fluid.mixing.viscosity, &fluid.flow.state.density]).faces::<D>(&fluid.flow.flux)
    }

    /// Fields that are free once the last sweep has been made.
    pub fn scratch(&self) -> &Motion<D> {
        &self.iterates[1]
    }

    /// δ of u, after one Jacobi sweep from the δ that the caller has put in [`Self::scratch`].
    #[inline(always)]
    pub fn revisit<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> Vector<V, D> {
        let residual = cell.get(self.iterates[0].velocity()) * self.first_resistance(fluid, cell);
        let left = self.left_sides(fluid, cell, self.scratch()).0;
        cell.get(self.scratch().velocity()) + (residual - left) * self.diagonal(fluid, cell).recip()
    }

    /// A V, where A is the diagonal of the momentum equation.
    #[inline(always)]
    pub fn diagonal<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        let mut sum = self.inertia(fluid, cell);
        each_side!(cell, |side| sum += self.swept_conductance(fluid, side));
        sum
    }

    /// μ a, as far as it is left to the sweeps.
    #[inline(always)]
    fn swept_conductance<V: Real>(&self, fluid: &Fluid<V, D>, side: Side<V, D>) -> V {
        if self.is_stiff && side.is_in_column() { V::zero() } else { fluid.mixing.conductance(side) }
    }

    /// ρ* V/Δt.
    #[inline(always)]
    fn inertia<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        fluid.air(cell).density() * cell.volume() * self.rate - cell.outflow(&fluid.flow.flux)
    }

    /// R over the first δ, for the velocity.
    #[inline(always)]
    fn first_resistance<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        if self.predicts_momentum { self.inertia(fluid, cell) } else { self.diagonal(fluid, cell) }
    }

    /// Computes R, and makes the first sweep, from δ = 0.
    fn assemble<V: Real>(&self, fluid: &Fluid<V, D>) {
        let (state, first) = (&fluid.flow.state, &self.iterates[0]);
        let _phase = fluid.grid.phase(Phase::Momentum);
        let (force, face_values) =
            (fluid.pressure_force(&state.density, state.motion.velocity()), self.face_values(fluid));
        let streams = fluid.tendency_streams(state).faces::<D>(&fluid.flow.flux).near([
            &fluid.flow.pressure,
            &state.density,
            &self.flux_w,
        ]);
        let streams = streams.own([&fluid.flow.pressure_rate]).own(first.fields());
        let sweep = if self.is_stiff { Sweep::default() } else { Sweep::sharing(Halo::Near, [first.fields()]) };
        each_cell!(fluid.grid, streams, sweep.before(&face_values), |cell| {
            let (diffusion, (source, heating)) = (fluid.mixing.diffusion(cell, state), fluid.sources.at(cell));
            let (advection, power) =
                (self.advection(fluid, cell), heating + source.dot(cell.get(state.motion.velocity())));
            let push = diffusion.force + (force.on_cell(cell) + source) * cell.volume() - advection.0
                + fluid.filter.force(cell, state.motion.velocity());
            let heat = diffusion.heat + (cell.get(&fluid.flow.pressure_rate) + power) * cell.volume()
                - advection.1
                - self.lifting(fluid, cell)
                - self.excess_lifting(fluid, cell);
            let mass = if self.is_stiff { fluid.air(cell).density() * cell.volume() } else { V::splat(1.0) };
            first.set(
                cell,
                push * (mass / self.first_resistance(fluid, cell)),
                heat * mass / self.inertia(fluid, cell),
            );
        });
        if self.is_stiff {
            self.mix_columns(fluid);
        }
        self.mirror(fluid);
    }

    /// Solves vertical diffusion and drag for the first δ, which holds ρV times its explicit value.
    ///
    /// With the old wind in its coefficient, backward Euler is exact for drag. With the old shear in an eddy
    /// viscosity it would swing from step to step, so that gets half as much weight again.
    fn mix_columns<V: Real>(&self, fluid: &Fluid<V, D>) {
        let (first, step) = (&self.iterates[0], self.rate.recip());
        let _phase = fluid.grid.phase(Phase::Implicit);
        let weight = if fluid.mixing.properties.mixes_background { 1.5 } else { 1.0 };
        fluid.columns.solve_motion(fluid, &fluid.flow.state, [weight * step, step], first);
        fluid.grid.share(Halo::Near, [first.fields()]);
    }

    /// What a sweep must do before each run, for its kernel to find the [`advection`](Self::advection). Collective.
    fn face_values<'a, V>(&'a self, fluid: &'a Fluid<V, D>) -> impl Fn(&Run) + 'a {
        let fields = fluid.flow.state.motion.fields();
        self.interpolator.prepare(fields);
        |run| self.interpolator.fill(run, fields, &fluid.flow.flux)
    }

    /// What the mass flux takes from a cell, in advective form: Σ φ (u_f - u) (N), and Σ φ (H′_f - H′) (W).
    #[inline(always)]
    fn advection<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> (Vector<V, D>, V) {
        let ((velocity, enthalpy), mut sum) = (fluid.flow.state.motion.get(cell), (Vector::zero(), V::zero()));
        each_side!(cell, |side| {
            let flux = side.outward(&fluid.flow.flux);
            sum.0 += (side.get(self.interpolator.vector()) - velocity) * flux;
            sum.1 += (side.get(&self.interpolator.values[D]) - enthalpy) * flux;
        });
        sum
    }

    /// Σ φ (s_f - s): what the mass flux takes from a cell by moving the background's h + gz (W).
    ///
    /// s_f is from h²/4H above the face, with H the scale height of density. A cell is then lifted by the mean w of its
    /// faces, as they feel its weight. Otherwise short waves would gain energy as they rise.
    #[inline(always)]
    fn lifting<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        let (here, mut sum) = (cell.get(&fluid.reference.static_energy), V::zero());
        each_side!(cell, |side| {
            if side.rise().is_some() {
                sum += (side.get(&self.carried_energy) - here) * side.outward(&fluid.flow.flux);
            }
        });
        sum
    }

    /// The energy that the step brings in from outside. Collective.
    pub fn income<V: Real>(&self, fluid: &Fluid<V, D>, step: f64) -> Income {
        let fill = |run: &Run| self.interpolator.fill(run, fluid.flow.state.motion.fields(), &fluid.flow.flux);
        fluid.income(&fluid.flow.state, step, &fill, |side: Side<f64, D>| {
            let carried = side.get(&self.interpolator.values[D]) + side.get(&self.carried_energy);
            Income { mass: 0.0, energy: side.outward(&fluid.flow.flux) * carried }
        })
    }

    /// The weight of a cell times its w, less the same for the mean w of its faces (W).
    ///
    /// With w from the faces, the paper's ρgw and the advection of the background's h would together be
    /// [`Self::lifting`]. The paper takes w from the cell, which adds this: -(h²/4) ρgV ∂²w/∂z². It is
    /// made from the mass flux, because the cell's own w would let noise grow without bound.
    ///
    /// It acts as a stratification for short waves. In stable air it would make them as fast as long ones, and both would
    /// grow; an open boundary would take them for real. So it is left out there, and on sloping cells.
    #[inline(always)]
    fn excess_lifting<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>) -> V {
        let (here, mut excess) = (cell.get(&self.flux_w), V::zero());
        each_side!(cell, |side| {
            if side.rise().is_some() && !cell.is_skewed() {
                excess += side.get(&self.excess_weight)
                    * (here - side.coupling().if_positive(side.across(&self.flux_w), -here));
            }
        });
        excess * fluid.air(cell).density()
    }

    fn mirror<V: Real>(&self, fluid: &Fluid<V, D>) {
        let latest = &self.iterates[self.latest];
        fluid.boundaries.mirror(Halo::Near, |ghost| {
            ghost.velocity(latest.velocity());
            ghost.scalar(latest.enthalpy());
        });
    }

    #[inline(always)]
    fn left_sides<V: Real>(&self, fluid: &Fluid<V, D>, cell: Cell<V, D>, change: &Motion<D>) -> (Vector<V, D>, V) {
        // ρ* V/Δt + Σ φ is ρ V/Δt, which leaves only differences on the faces.
        let (inertia, (velocity, enthalpy)) = (fluid.air(cell).density() * cell.volume() * self.rate, change.get(cell));
        let (mut momentum, mut energy) = (velocity * inertia, enthalpy * inertia);
        each_side!(cell, |side| {
            let advection = side.outward(&fluid.flow.flux) * side.weight();
            let diffusion = self.swept_conductance(fluid, side);
            momentum += side.jump(change.velocity()) * (advection - diffusion);
            energy += side.jump(change.enthalpy()) * (advection - diffusion * fluid.mixing.inverse_prandtl());
        });
        (momentum, energy)
    }
}

/// ω and the number of sweeps, from the greatest Courant and diffusion numbers.
///
/// Over the inertia, the eigenvalues have real parts from 1 to 1 + 2 × diffusion, and imaginary parts up to
/// the Courant number. That bounds the convergence beforehand, so no sweep needs a global reduction.
fn plan(courant: f64, diffusion: f64) -> Result<(f64, usize)> {
    let contraction = |weight: f64| (1.0 - weight).max(weight * (1.0 + 2.0 * diffusion) - 1.0).hypot(weight * courant);
    let weight = if contraction(1.0) < 0.25 { 1.0 } else { (1.0 + diffusion.max(courant * courant)).recip() };
    match 1.0 + ((REDUCTION / contraction(1.0)).ln() / contraction(weight).ln()).ceil().max(1.0) {
        sweeps if contraction(weight) < 1.0 && sweeps <= MOST_SWEEPS => Ok((weight, sweeps as usize)),
        _ => Err(Error::Run(format!(
            "the momentum and enthalpy solves cannot converge at a Courant number of {courant:.3} and a diffusion number of {diffusion:.3}; use a shorter step"
        ))),
    }
}
