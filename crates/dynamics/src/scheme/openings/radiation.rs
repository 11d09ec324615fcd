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
use gea_parallel::Phase;
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Vector};

use crate::fv::{Boundaries, BoundaryFace, Cell, Columns, Cursor, Grid, Side};
use crate::physics::{Air, Carrier, Reference};
use crate::scheme::fluid::{Fluid, Income};
use crate::scheme::{Measures, Model};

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
    columns: Columns<D>,
    /// a/ρ between those cells.
    coupling: FaceField,
    diagonal: Field,
    /// Ψ for the next column inward along each horizontal axis, at time n; then for the cell's own, at the step's end.
    stream: [Field; D],
    term: [Field; D],
    /// The mean of the background's N² over the height (1/s²).
    mean_stratification: f64,
    least_stratification: f64,
    /// Of the fastest forcing (1/s).
    forcing_rate: f64,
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
    inner: [f64; 2],
}

impl<const D: usize> Radiation<D> {
    /// `carried` is the density of what the flux carries, at a height. Collective.
    pub fn new<V: Real>(
        grid: &Grid<V, D>,
        boundaries: &Boundaries,
        reference: &Reference,
        model: &Model,
        carried: &dyn Fn(f64) -> f64,
    ) -> Self {
        let background = &model.background;
        let open = |face: BoundaryFace| {
            let (side, normal) = (face.on::<D>(grid), Vector::<f64, D>::from_xyz(face.normal));
            let at = |side: Side<f64, D>| {
                let z = side.get(&grid.face.height);
                [carried(z) * side.area().length(), normal.dot(Vector::from_xyz(background.wind(z)))]
            };
            let (has_column, [conveyance, wind]) = (grid.structured && !side.is_in_column(), at(side));
            OpenFace {
                face,
                axis: (0..D).max_by(|&i, &j| normal[i].abs().total_cmp(&normal[j].abs())).unwrap_or(0),
                has_column,
                wind,
                impedance: background.impedance(face.centre[2]),
                conveyance,
                inner: if has_column { at(side.opposite()) } else { [0.0; 2] },
            }
        };
        let faces: Vec<_> = boundaries.faces(|_, kind| kind == BoundaryKind::Open).into_iter().map(open).collect();
        let mut is_at_side = vec![false; grid.runs.len()];
        faces.iter().filter(|open| open.has_column).for_each(|open| is_at_side[open.face.run] = true);
        let runs = (0..grid.runs.len()).filter(|&run| is_at_side[run]);
        let cells: Vec<_> =
            runs.flat_map(|run| (0..grid.runs[run].len as usize).map(move |step| (run, step))).collect();
        let coupling = grid.face_field();
        for side in cells.iter().flat_map(|&at| cell_at::<D>(grid, at).column_sides()) {
            side.set(&coupling, side.conductance() / background.at(side.get(&grid.face.height)).density);
        }
        let isothermal = reference.gas.gravity.powi(2) / (reference.gas.cp * background.at(0.0).temperature);
        Self {
            faces,
            rest: grid.vector_field(),
            cells,
            columns: Columns::new(grid.shared_mesh(), |run| is_at_side[run]),
            coupling,
            diagonal: grid.field(),
            stream: grid.vector_field(),
            term: grid.vector_field(),
            forcing_rate: model.forcings.iter().map(|forcing| forcing.fastest_rate()).fold(0.0, f64::max),
            mean_stratification: background.mean_stratification(),
            least_stratification: isothermal * LEAST_FREQUENCY.powi(2),
        }
    }

    pub fn memory(&self) -> impl Iterator<Item = (&'static str, &Field)> {
        (0..D).map(|i| (["open_u", "open_v", "open_w"][Vector::<f64, D>::axis(i)], &self.rest[i]))
    }

    /// Sets `flux` on the open faces, but for the part of sound. Collective.
    pub fn advance<V: Real>(
        &self,
        fluid: &Fluid<V, D>,
        density: &Field,
        survey: &Measures,
        step: f64,
        flux: &FaceField,
    ) {
        let mesh: &Mesh = &fluid.grid;
        let _phase = fluid.grid.phase(Phase::Boundaries);
        let lag = if fluid.flow.carrier == Carrier::Mass { step } else { 0.0 };
        let stratification = fluid.limits.mean_stratification(survey).max(self.least_stratification);
        let speed = stratification.sqrt() * fluid.limits.depth / PI;
        self.find_streams(fluid, (density, lag), speed, (stratification - self.mean_stratification).max(0.0));

        // Only sound may change the total through a side, or the pressure inside would drift.
        let mut totals = [0.0; 12];
        for open in &self.faces {
            let (rest, cell) = (&self.rest[open.axis], open.face.on::<D>(mesh).cell);
            cell.set(rest, self.carried_out(fluid, open, speed, step));
            totals[2 * open.side()] +=
                (cell.get(rest) + self.waves(fluid, open, &self.stream[D - 1], speed)) * open.conveyance;
            totals[2 * open.side() + 1] += open.conveyance;
        }
        let (totals, []) = mesh.world().sum_and_max(totals, []);
        for open in &self.faces {
            let (rest, side) = (&self.rest[open.axis], open.face.on::<D>(mesh));
            side.cell.set(rest, side.cell.get(rest) - totals[2 * open.side()] / totals[2 * open.side() + 1]);
            let waves = self.waves(fluid, open, &self.stream[D - 1], speed);
            side.set_outward(flux, (open.wind + waves + side.cell.get(rest)) * open.conveyance);
        }
    }

    /// The rest of a face's velocity, after a `step` of implicit upwind advection. `speed` is c.
    fn carried_out<V: Real>(&self, fluid: &Fluid<V, D>, open: &OpenFace, speed: f64, step: f64) -> f64 {
        let (flow, side) = (&fluid.flow, open.face.on::<D>(&fluid.grid));
        let rest = side.cell.get(&self.rest[open.axis]);
        let outward = side.cell.get(flow.state.motion.velocity()).dot(Vector::from_xyz(open.face.normal));
        // With an inversion, terrain or a strong sponge, the rest is not such waves alone, and jets would feed on it.
        let undamped = (1.0 + (self.forcing_rate * fluid.limits.depth / speed).powi(2)).recip();
        let ratio = fluid.reference.stratification(side.cell) * (fluid.limits.depth / (PI * speed)).powi(2);
        let evenness =
            if open.has_column { ratio.min(ratio.recip()) * undamped * f64::from(!fluid.grid.skewed) } else { 1.0 };
        let velocity = outward + (REST_SPEED[0] * evenness * speed - open.wind.max(0.0)).max(REST_SPEED[1] * speed);
        let upstream = match (velocity > 0.0, open.has_column) {
            (false, _) => 0.0,
            (true, true) => {
                let (inner, [conveyance, wind]) = (side.opposite(), open.inner);
                let waves = self.waves(fluid, open, &self.stream[open.axis], speed);
                -inner.outward(&flow.flux) / conveyance - wind - waves - inner.across(&flow.pressure) / open.impedance
            }
            (true, false) => rest + 2.0 * (outward - side.outward(&flow.flux) / open.conveyance),
        };
        let courant = velocity.abs() * step / side.delta().length();
        let upstream = upstream * (1.0 - side.delta().length() / (MEMORY * fluid.limits.depth)).max(0.5);
        rest + (upstream - rest) * courant / (1.0 + courant)
    }

    /// The outward velocity of the waves whose Ψ is `stream`. It fades out as the inflow nears their speed,
    /// when none can leave, and as the outflow passes it, when the wind alone carries all out.
    fn waves<V: Real>(&self, fluid: &Fluid<V, D>, open: &OpenFace, stream: &Field, speed: f64) -> f64 {
        if !open.has_column {
            return 0.0;
        }
        let cell = open.face.on::<D>(&fluid.grid).cell;
        let [below, above] = cell.column_sides().map(|side| side.if_inner(side.mean(stream)));
        let share = upwind_share((open.wind / 2.0).max(-open.wind), speed);
        let thickness = cell.volume() / cell.column_sides()[1].area().up();
        // No wave moves the air faster than it travels.
        ((above - below) / (thickness * cell.get(&fluid.reference.density))).within(speed) * share
    }

    /// `extra` is the N² that the air has beyond the background's. The flow's temperature has yet to feel the last
    /// `lag` seconds of its compression.
    fn find_streams<V: Real>(&self, fluid: &Fluid<V, D>, (density, lag): (&Field, f64), speed: f64, extra: f64) {
        let (mesh, reference, flow): (&Mesh, _, _) = (&fluid.grid, &fluid.reference, &fluid.flow);
        let cells = || self.cells.iter().map(|&at| cell_at::<D>(mesh, at));
        // -b V, at the background's pressure.
        let weight = |cell: Cell<f64, D>, density: f64, pressure: f64| {
            let compression = reference.gas.compression(pressure * cell.get(&reference.inverse_pressure));
            (density / cell.get(&reference.density) - compression) * reference.gas.gravity * cell.volume()
        };
        cells().for_each(|cell| cell.set(&self.stream, Vector::zero()));
        for [amplitude, mode] in TERMS {
            let (source, stiffness) = (amplitude * speed * SLOWING, (speed / mode).powi(2));
            for cell in cells() {
                let (air, mut term) = (reference.air(cell), Vector::<f64, D>::zero());
                let stratification = reference.stratification(cell) + extra;
                let ends =
                    cell.column_sides().map(|side| side.get(&self.coupling) * if side.is_inner() { 1.0 } else { 2.0 });
                cell.set(
                    &self.diagonal,
                    stratification * cell.volume() / air.density() + stiffness * (ends[0] + ends[1]),
                );
                term[D - 1] = source * weight(cell, cell.get(density), cell.get(&flow.pressure));
                cell.set(&self.term, term);
            }
            for open in self.faces.iter().filter(|open| open.has_column) {
                let inner = open.face.on::<D>(mesh).opposite();
                let enthalpy =
                    inner.across(flow.state.motion.enthalpy()) - inner.across(flow.state.motion.velocity()).kinetic();
                let air = Air {
                    density_perturbation: inner.across(&flow.state.density),
                    enthalpy_perturbation: enthalpy,
                    ..reference.air(inner.cell)
                };
                // By its own pressure, or what a loose solve has left would count as buoyancy.
                let pressure =
                    air.pressure_perturbation() + inner.across(&flow.pressure_rate) * (reference.gas.gamma - 1.0) * lag;
                let weight = weight(inner.cell, air.density_perturbation, pressure);
                inner.cell.set(&self.term[open.axis], source * weight);
            }
            self.columns.solve(&self.diagonal, &self.coupling, stiffness, &self.term);
            cells().for_each(|cell| cell.set(&self.stream, cell.get(&self.stream) + cell.get(&self.term)));
        }
        self.columns.share(&self.stream);
    }

    /// See [`Openings::follow_faces`](super::Openings::follow_faces).
    pub fn follow_faces<V: Real>(&self, fluid: &Fluid<V, D>) -> Income {
        let (flow, reference, mut income) = (&fluid.flow, &fluid.reference, Income::default());
        for open in &self.faces {
            let (cell, normal) = (open.face.on::<D>(&fluid.grid).cell, Vector::<f64, D>::from_xyz(open.face.normal));
            let (air, velocity) = (fluid.air(cell), cell.get(flow.state.motion.velocity()));
            let excess = |side: Side<f64, D>| {
                let carried =
                    if flow.carrier == Carrier::Mass { air.density() } else { side.get(&reference.face_rho_theta) };
                (side.outward(&flow.flux) / carried - side.normal(velocity)) * side.delta().dot(normal) * side.weight()
            };
            let velocity = velocity + normal * (cell.sides().map(excess).sum::<f64>() * cell.inverse_volume());
            flow.state.set(cell, Air { kinetic: velocity.kinetic(), ..air }, velocity);
            income.energy += (velocity.kinetic() - air.kinetic) * air.density() * cell.volume();
        }
        fluid.grid.share(Halo::Wide, [flow.state.motion.fields()]);
        income
    }
}

impl OpenFace {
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
