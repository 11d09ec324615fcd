//! Gravity waves that leave through an open side against the wind.
//!
//! The air that comes in there has already been lifted by them, so it is not the background's. It has the buoyancy b
//! and the w of the vertical modes that are faster than the inflow U, and none of the others. With η the displacement,
//! N²η - (U/4)² ∂(∂(ρη)/∂z / ρ)/∂z = b keeps the share 1/(1 + U²/16c²) of a mode of speed c, and nothing in neutral air.

use gea_mesh::{FaceField, Field, Halo, site};
use gea_parallel::Phase;
use gea_physics::background::Background;
use gea_physics::settings::BoundaryKind;
use gea_simd::{Pool, Real};

use crate::environment::Environment;
use crate::fv::{Cell, Grid, Position, Tridiagonal, share};
use crate::state::AirFields;

/// Keeps the equation finite in calm air (m²/s²).
const LEAST_SPEED_SQUARED: f64 = 1e-6;

pub struct UpwindWaves<const D: usize> {
    /// The runs of which the ghosts beyond open sides are images, each with the distance to its image along each
    /// axis, or zero.
    runs: Vec<(usize, [f64; D])>,
    columns: Tridiagonal<D>,
    /// a/ρ between their cells.
    coupling: FaceField,
    /// For the results, which are zero in other cells.
    pool: Pool<site::Cells>,
}

/// The waves, in the cells of which ghosts are images.
pub struct Waves {
    /// θ′/θ.
    pub warmth: Field,
    pub w: Field,
}

impl<const D: usize> UpwindWaves<D> {
    /// On a structured mesh. Collective.
    pub fn new(env: &Environment<D>, background: &Background) -> Self {
        let (grid, boundaries, mut is_at_side) = (&env.grid, &env.boundaries, env.grid.vector_field());
        for side in boundaries.faces(|_, kind| kind == BoundaryKind::Open).iter().map(|face| face.on::<D>(grid)) {
            side.cell.set(&mut is_at_side[side.index / 2], f64::from(!side.is_in_column()));
        }
        share!(grid, Halo::Wide; is_at_side);
        let distances = |run: usize| -> [f64; D] {
            let cell = Cell::<f64, D>::new(grid, &grid.runs[run], 0);
            std::array::from_fn(|axis| {
                let (marks, [low, high]) = (&is_at_side[axis], [cell.side(2 * axis), cell.side(2 * axis + 1)]);
                let outward =
                    [cell.get(marks), low.across(marks) + high.across(marks), low.beyond(marks) + high.beyond(marks)];
                outward
                    .iter()
                    .position(|&mark| mark > 0.0)
                    .map_or(0.0, |between| (2 * between + 1) as f64 * high.delta()[axis])
            })
        };
        let is_wanted = |run: usize| distances(run) != [0.0; D];
        let mut waves = Self {
            runs: (0..grid.runs.len()).filter(|&run| is_wanted(run)).map(|run| (run, distances(run))).collect(),
            columns: Tridiagonal::new(grid, is_wanted),
            coupling: grid.face_field(),
            pool: Pool::zeroed(grid.sizes.cells as usize),
        };
        for side in cells(&waves.runs, grid).flat_map(|(cell, _)| cell.column_sides()) {
            side.set(&mut waves.coupling, side.conductance() / background.at(side.get(&grid.face.height)).density);
        }
        waves
    }

    /// `speed` is c for the deepest mode. Collective.
    pub fn find(&self, env: &Environment<D>, air: &AirFields<D>, speed: f64) -> Waves {
        let (grid, base, gravity) = (&env.grid, &env.base, env.gas.gravity);
        let (mut diagonal, mut fields) = (grid.work(), [self.pool.take(), self.pool.take()]);
        let [warmth, w] = &mut fields;
        let _phase = grid.phase(Phase::Boundaries);
        let own_warmth = |cell: Cell<f64, D>| {
            let own = base.inverse_theta_of(cell, air.at(cell, base));
            (cell.get(&base.inverse_theta) - own) / base.whole(own)
        };
        for (cell, distances) in cells(&self.runs, grid) {
            let (velocity, stratification) = (cell.get(&air.velocity), base.stratification(cell));
            let inflow =
                (0..D).filter(|&axis| distances[axis] > 0.0).map(|axis| velocity[axis].powi(2)).fold(0.0, f64::max);
            let weight = 16.0 * cell.volume() / (inflow + LEAST_SPEED_SQUARED);
            let ends =
                cell.column_sides().map(|side| side.get(&self.coupling) * if side.is_inner() { 1.0 } else { 2.0 });
            cell.set(&mut diagonal, stratification * weight / cell.get(&base.density) + ends[0] + ends[1]);
            cell.set(warmth, own_warmth(cell) * gravity * weight);
            cell.set(w, velocity.up() * stratification * weight);
        }
        self.columns.solve(&mut diagonal, &self.coupling, 1.0, &mut fields);
        let [mut warmth, mut w] = fields;
        // An inversion gathers the whole column's buoyancy. To give it more than it has would feed on itself.
        for (cell, distances) in cells(&self.runs, grid) {
            let (volume, velocity) = (cell.get(&base.density).recip(), cell.get(&air.velocity));
            let (slope, rising) = (base.stratification(cell) / gravity, velocity.up().minmod(cell.get(&w) * volume));
            // The wave reaches the image later, and has not lifted it so far yet.
            let axes = (0..D).filter(|&axis| distances[axis] > 0.0);
            let axis = axes.max_by(|&i, &j| velocity[i].abs().total_cmp(&velocity[j].abs())).unwrap_or(0);
            let half_layer = cell.volume() / cell.column_sides()[1].area().up() / 2.0;
            let lag = (rising * distances[axis] / speed.max(f64::EPSILON)).within(half_layer);
            let lifted = own_warmth(cell).minmod(cell.get(&warmth) * volume * slope);
            cell.set(&mut warmth, lifted + lag * slope);
            cell.set(&mut w, rising);
        }
        share!(grid, Halo::Wide; warmth, w);
        Waves { warmth, w }
    }
}

fn cells<'a, const D: usize>(
    runs: &'a [(usize, [f64; D])],
    grid: &'a Grid<D>,
) -> impl Iterator<Item = (Cell<'a, f64, D>, [f64; D])> {
    runs.iter().flat_map(move |&(run, distances)| {
        let run = &grid.runs[run];
        (0..run.len as usize).map(move |step| (Cell::new(grid, run, step), distances))
    })
}
