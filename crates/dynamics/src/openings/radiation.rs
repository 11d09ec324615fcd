//! The `open` boundary. The outward velocity on a face is the sum of four parts:
//!
//! - the background's wind;
//! - p′/ρc, which is that of sound on its way out;
//! - that of gravity waves on their way out, which follows from the buoyancy b of the column;
//! - the rest, which the air brings to the boundary as it leaves, and which is zero where it comes in.
//!
//! A hydrostatic wave of vertical mode n has the speed c/n, and a stream function of c/n times the displacement.
//! 1/n is taken as Σ A/(1 + n²/B²) over two terms, and each term is one tridiagonal solve:
//! N²Ψ/ρ - (c/B)² ∂(∂Ψ/∂z / ρ)/∂z = -A c b, with ρu = ∂Ψ/∂z. That holds for any profile of N.

use std::f64::consts::PI;

use gea_mesh::{FaceField, Field, Halo, Mesh};
use gea_parallel::{Phase, Sum};
use gea_physics::settings::BoundaryKind;
use gea_physics::thermodynamics::Air;
use gea_physics::variable::prognostic;
use gea_physics::{BoundaryRule, Variable};
use gea_simd::{Real, Vector};

use crate::budget::Income;
use crate::environment::Environment;
use crate::fv::{BoundaryFace, Cell, Position, Side, Tridiagonal, share};
use crate::model::Model;
use crate::scheme::Interval;
use crate::state::{FluxKind, Prognostic, Stateful, components, table};

/// A and B. The sum is within 6% of 1/n for the first four modes.
const TERMS: [[f64; 2]; 2] = [[1.487, 1.0], [0.267, 5.0]];
/// A wave of frequency ω is slower than a hydrostatic one, by √(1 - ω²/N²). This is that factor for the
/// wave that is matched; from ω = 0 to 0.67 N, under a tenth of the amplitude is then reflected.
const SLOWING: f64 = 0.9;
/// The speed at which the rest moves through calm air, and through a strong outward wind, as shares of c. The first
/// takes out much of what the waves' part has missed (Higdon 1986), and all there is of waves where there are no
/// columns (Klemp and Wilhelmson 1978). The second is between those of eddies and of waves that head upwind.
const REST_SPEED: [f64; 2] = [0.3, -0.5];
/// The rest fades in the time that it takes to move so many depths, or it could last for ever.
const MEMORY: f64 = 5.0;
/// The least buoyancy frequency that is assumed, as a share of that of isothermal air. The velocity goes as b/N, so
/// a lower one would make much of the least error in θ.
const LEAST_FREQUENCY: f64 = 0.2;

pub struct Radiation<const D: usize> {
    faces: Vec<OpenFace>,
    /// The rest of the velocity, in the cells at the boundary, by the axis nearest to the face's normal.
    rest: [Field; D],
    /// The cells of the columns at open sides, each with its run and how far along that it is.
    cells: Vec<(usize, usize)>,
    columns: Tridiagonal<D>,
    /// a/ρ between those cells.
    coupling: FaceField,
    /// The mean of the background's N² over the height (1/s²).
    mean_stratification: f64,
    least_stratification: f64,
    /// Of the fastest forcing (1/s).
    forcing_rate: f64,
}

/// The stream function Ψ of the outgoing waves, in the cells at open sides.
struct Stream<const D: usize>([Field; D]);

impl<const D: usize> Stream<D> {
    /// Of the next column inward along a horizontal `axis`, at time n.
    fn inward(&self, axis: usize) -> &Field {
        &self.0[axis]
    }

    /// Of the cell's own column, at the end of the step.
    fn own(&self) -> &Field {
        &self.0[D - 1]
    }
}

const fn remainder(name: &'static str) -> Variable {
    prognostic(name, "m s-1", "remainder of the velocity at an open boundary", None, (BoundaryRule::Unused, 0))
}

impl<const D: usize> Stateful for Radiation<D> {
    table! { self:
        components::<D>(["open_u", "open_v", "open_w"].map(remainder)) => self.rest,
    }
}

struct OpenFace {
    face: BoundaryFace,
    axis: usize,
    /// Whether it is the side of a column.
    has_column: bool,
    /// The background's outward wind, ρc, and flux for each m/s.
    wind: f64,
    impedance: f64,
    conveyance: f64,
    /// The flux for each m/s and the outward wind on the opposite side of the cell, if it has a column.
    inner_conveyance: f64,
    inner_wind: f64,
}

impl<const D: usize> Radiation<D> {
    /// `carried` is the density of what the flux carries, at a height. Collective.
    pub fn new(env: &Environment<D>, model: &Model, carried: &dyn Fn(f64) -> f64) -> Self {
        let (grid, boundaries, base, background) = (&env.grid, &env.boundaries, &env.base, &model.background);
        let open = |face: BoundaryFace| {
            let (side, normal) = (face.on::<D>(grid), Vector::<f64, D>::from_xyz(face.normal));
            let at = |side: Side<f64, D>| {
                let z = side.get(&grid.face.height);
                [
                    carried(z) * side.area().length(),
                    normal.dot(Vector::from_xyz(model.wind([face.centre[0], face.centre[1], z]))),
                ]
            };
            let (has_column, [conveyance, wind]) = (grid.structured && !side.is_in_column(), at(side));
            let [inner_conveyance, inner_wind] = if has_column { at(side.opposite()) } else { [0.0; 2] };
            OpenFace {
                face,
                axis: (0..D).max_by(|&i, &j| normal[i].abs().total_cmp(&normal[j].abs())).unwrap_or(0),
                has_column,
                wind,
                impedance: background.impedance(face.centre[2]),
                conveyance,
                inner_conveyance,
                inner_wind,
            }
        };
        let faces: Vec<_> = boundaries.faces(|_, kind| kind == BoundaryKind::Open).into_iter().map(open).collect();
        let mut is_at_side = vec![false; grid.runs.len()];
        faces.iter().filter(|open| open.has_column).for_each(|open| is_at_side[open.face.run] = true);
        let runs = (0..grid.runs.len()).filter(|&run| is_at_side[run]);
        let cells: Vec<_> =
            runs.flat_map(|run| (0..grid.runs[run].len as usize).map(move |step| (run, step))).collect();
        let mut coupling = grid.face_field();
        for side in cells.iter().flat_map(|&at| cell_at::<D>(grid, at).column_sides()) {
            side.set(&mut coupling, side.conductance() / background.at(side.get(&grid.face.height)).density);
        }
        let isothermal = base.gas.gravity.powi(2) / (base.gas.cp * background.at(0.0).temperature);
        Self {
            faces,
            rest: grid.vector_field(),
            cells,
            columns: Tridiagonal::new(grid, |run| is_at_side[run]),
            coupling,
            forcing_rate: model.forcings.iter().map(|forcing| forcing.fastest_rate()).fold(0.0, f64::max),
            mean_stratification: background.mean_stratification(),
            least_stratification: isothermal * LEAST_FREQUENCY.powi(2),
        }
    }

    /// Sets `flux` on the open faces, but for the part of sound. Collective.
    pub fn advance(&mut self, step: Interval<D>, state: &Prognostic<D>, density: &Field, flux: &mut FaceField) {
        let (env, mesh) = (step.env, &step.env.grid);
        let _phase = mesh.phase(Phase::Boundaries);
        let lag = if state.flux_kind == FluxKind::Mass { step.length } else { 0.0 };
        let stratification = env.limits.mean_stratification(step.measures).max(self.least_stratification);
        let (speed, extra) = (stratification.sqrt() * env.limits.depth / PI, stratification - self.mean_stratification);
        let stream = self.find_stream(env, state, (density, lag), speed, extra.max(0.0));

        // Only sound may change the total through a side, or the pressure inside would drift.
        let mut sums = [Sum::default(); 12];
        for open in &self.faces {
            let rest = self.carried_out(step, state, open, &stream, speed);
            open.face.on::<D>(mesh).cell.set(&mut self.rest[open.axis], rest);
            sums[open.side()] += (rest + open.waves(env, stream.own(), speed)) * open.conveyance;
            sums[6 + open.side()] += open.conveyance;
        }
        let (totals, []) = mesh.world().totals(sums, []);
        let (outflows, conveyances) = totals.split_at(6);
        for open in &self.faces {
            let (field, side) = (&mut self.rest[open.axis], open.face.on::<D>(mesh));
            let rest = side.cell.get(&*field) - outflows[open.side()] / conveyances[open.side()];
            side.cell.set(field, rest);
            side.set_outward(flux, (open.wind + open.waves(env, stream.own(), speed) + rest) * open.conveyance);
        }
    }

    /// The rest of a face's velocity, after a `step` of implicit upwind advection. `speed` is c.
    fn carried_out(
        &self,
        step: Interval<D>,
        state: &Prognostic<D>,
        open: &OpenFace,
        stream: &Stream<D>,
        speed: f64,
    ) -> f64 {
        let (env, side, step) = (step.env, open.face.on::<D>(&step.env.grid), step.length);
        let rest = side.cell.get(&self.rest[open.axis]);
        let outward = side.cell.get(&state.air.velocity).dot(Vector::from_xyz(open.face.normal));
        // With an inversion, terrain or a strong sponge, the rest is not such waves alone, and jets would feed on it.
        let undamped = (1.0 + (self.forcing_rate * env.limits.depth / speed).powi(2)).recip();
        let ratio = env.base.stratification(side.cell) * (env.limits.depth / (PI * speed)).powi(2);
        let evenness =
            if open.has_column { ratio.min(ratio.recip()) * undamped * f64::from(!env.grid.skewed) } else { 1.0 };
        let velocity = outward + (REST_SPEED[0] * evenness * speed - open.wind.max(0.0)).max(REST_SPEED[1] * speed);
        let upstream = match (velocity > 0.0, open.has_column) {
            (false, _) => 0.0,
            (true, true) => {
                let (inner, conveyance, wind) = (side.opposite(), open.inner_conveyance, open.inner_wind);
                let waves = open.waves(env, stream.inward(open.axis), speed);
                -inner.outward(&state.flux) / conveyance - wind - waves - inner.across(&state.pressure) / open.impedance
            }
            (true, false) => rest + 2.0 * (outward - side.outward(&state.flux) / open.conveyance),
        };
        let courant = velocity.abs() * step / side.delta().length();
        let upstream = upstream * (1.0 - side.delta().length() / (MEMORY * env.limits.depth)).max(0.5);
        rest + (upstream - rest) * courant / (1.0 + courant)
    }

    /// `extra` is the N² that the air has beyond the background's. The state's temperature has yet to feel the last
    /// `lag` seconds of its compression.
    fn find_stream(
        &self,
        env: &Environment<D>,
        state: &Prognostic<D>,
        (density, lag): (&Field, f64),
        speed: f64,
        extra: f64,
    ) -> Stream<D> {
        let (mesh, base) = (&env.grid, &env.base);
        let (mut stream, mut terms, mut diagonal) = (mesh.work_vector(), mesh.work_vector(), mesh.work());
        let cells = || self.cells.iter().map(|&at| cell_at::<D>(mesh, at));
        // -b V, at the background's pressure.
        let weight = |cell: Cell<f64, D>, density: f64, pressure: f64| {
            let compression = base.gas.compression(pressure * cell.get(&base.inverse_pressure));
            (density / cell.get(&base.density) - compression) * base.gas.gravity * cell.volume()
        };
        cells().for_each(|cell| cell.set(&mut stream, Vector::zero()));
        for [amplitude, mode] in TERMS {
            let (source, stiffness) = (amplitude * speed * SLOWING, (speed / mode).powi(2));
            for cell in cells() {
                let (air, mut term) = (base.air(cell), Vector::<f64, D>::zero());
                let stratification = base.stratification(cell) + extra;
                let ends =
                    cell.column_sides().map(|side| side.get(&self.coupling) * if side.is_inner() { 1.0 } else { 2.0 });
                cell.set(
                    &mut diagonal,
                    stratification * cell.volume() / air.density() + stiffness * (ends[0] + ends[1]),
                );
                term[D - 1] = source * weight(cell, cell.get(density), cell.get(&state.pressure));
                cell.set(&mut terms, term);
            }
            for open in self.faces.iter().filter(|open| open.has_column) {
                let inner = open.face.on::<D>(mesh).opposite();
                let enthalpy = state.air.enthalpy_across(inner);
                let air = Air {
                    density_perturbation: inner.across(&state.air.density),
                    enthalpy_perturbation: enthalpy,
                    ..base.air(inner.cell)
                };
                // By its own pressure, or what a loose solve has left would count as buoyancy.
                let pressure =
                    air.pressure_perturbation() + base.gas.pressure_of_heat(inner.across(&state.pressure_rate)) * lag;
                let weight = weight(inner.cell, air.density_perturbation, pressure);
                inner.cell.set(&mut terms[open.axis], source * weight);
            }
            self.columns.solve(&mut diagonal, &self.coupling, stiffness, &mut terms);
            cells().for_each(|cell| {
                let sum = cell.get(&stream) + cell.get(&terms);
                cell.set(&mut stream, sum);
            });
        }
        self.columns.share(&mut stream);
        Stream(stream)
    }

    /// See [`Openings::follow_faces`](super::Openings::follow_faces).
    pub fn follow_faces(&self, env: &Environment<D>, state: &mut Prognostic<D>) -> Income {
        let (base, mut supply) = (&env.base, Income::default());
        for open in &self.faces {
            let (cell, normal) = (open.face.on::<D>(&env.grid).cell, Vector::<f64, D>::from_xyz(open.face.normal));
            let (air, velocity) = (state.air.at(cell, &env.base), cell.get(&state.air.velocity));
            let excess = |side: Side<f64, D>| {
                let carried = match state.flux_kind {
                    FluxKind::Mass => air.density() * (side.get(&base.face_density) / air.background_density),
                    _ => side.get(&base.face_rho_theta),
                };
                (side.outward(&state.flux) / carried - side.normal(velocity)) * side.delta().dot(normal) * side.weight()
            };
            let velocity = velocity + normal * (cell.sides().map(excess).sum::<f64>() * cell.inverse_volume());
            state.air.set(cell, Air { kinetic: velocity.kinetic(), ..air }, velocity);
            supply.energy += (velocity.kinetic() - air.kinetic) * air.density() * cell.volume();
        }
        share!(env.grid, Halo::Wide; state.air.velocity, state.air.enthalpy);
        supply
    }
}

impl OpenFace {
    /// The outward velocity of the waves whose Ψ is `stream`. It fades out as the inflow nears their speed,
    /// when none can leave, and as the outflow passes it, when the wind alone carries all out.
    fn waves<const D: usize>(&self, env: &Environment<D>, stream: &Field, speed: f64) -> f64 {
        if !self.has_column {
            return 0.0;
        }
        let cell = self.face.on::<D>(&env.grid).cell;
        let [below, above] = cell.column_sides().map(|side| side.if_inner(side.mean(stream)));
        let share = upwind_share((self.wind / 2.0).max(-self.wind), speed);
        let thickness = cell.volume() / cell.column_sides()[1].area().up();
        // No wave moves the air faster than it travels.
        ((above - below) / (thickness * cell.get(&env.base.density))).within(speed) * share
    }

    /// Which of the six sides of a box it is on, or faces most nearly.
    fn side(&self) -> usize {
        let axis = (0..3).max_by(|&i, &j| self.face.normal[i].abs().total_cmp(&self.face.normal[j].abs())).unwrap_or(0);
        2 * axis + usize::from(self.face.normal[axis] > 0.0)
    }
}

/// How far to count on waves of a `speed` leaving against an `inflow`: wholly up to half that speed, and not at all beyond it.
pub fn upwind_share(inflow: f64, speed: f64) -> f64 {
    if 2.0 * inflow <= speed { 1.0 } else { (2.0 - 2.0 * inflow / speed).max(0.0) }
}

fn cell_at<const D: usize>(mesh: &Mesh, (run, step): (usize, usize)) -> Cell<'_, f64, D> {
    Cell::new(mesh, &mesh.runs[run], step)
}
