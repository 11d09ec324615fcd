//! Gravity waves that leave through an open side against the wind.
//!
//! The air that comes in there has already been lifted by them, so it is not the background's. It has the buoyancy b
//! and the w of the vertical modes that are faster than the inflow U, and none of the others. With η the displacement,
//! N²η - (U/4)² ∂(∂(ρη)/∂z / ρ)/∂z = b keeps the share 1/(1 + U²/16c²) of a mode of speed c, and nothing in neutral air.

use gea_mesh::{FaceField, Field, Halo};
use gea_parallel::Phase;
use gea_physics::settings::BoundaryKind;
use gea_simd::Real;

use crate::fv::{Boundaries, Cell, Columns, Cursor, Grid};
use crate::physics::{Background, Reference, State};

/// Keeps the equation finite in calm air (m²/s²).
const LEAST_SPEED_SQUARED: f64 = 1e-6;

pub struct UpwindWaves<const D: usize> {
    /// The runs of which the ghosts beyond open sides are images, each with the distance to its image along each
    /// axis, or zero.
    runs: Vec<(usize, [f64; D])>,
    columns: Columns<D>,
    /// a/ρ between their cells.
    coupling: FaceField,
    diagonal: Field,
    /// The waves' θ′/θ and w.
    pub fields: [Field; 2],
}

impl<const D: usize> UpwindWaves<D> {
    /// On a structured mesh. Collective.
    pub fn new<V: Real>(grid: &Grid<V, D>, boundaries: &Boundaries, background: &Background) -> Self {
        let is_at_side = grid.vector_field();
        for side in boundaries.faces(|_, kind| kind == BoundaryKind::Open).iter().map(|face| face.on::<D>(grid)) {
            side.cell.set(&is_at_side[side.index / 2], f64::from(!side.is_in_column()));
        }
        grid.share(Halo::Wide, [&is_at_side]);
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
        let waves = Self {
            runs: (0..grid.runs.len()).filter(|&run| is_wanted(run)).map(|run| (run, distances(run))).collect(),
            columns: Columns::new(grid.shared_mesh(), is_wanted),
            coupling: grid.face_field(),
            diagonal: grid.field(),
            fields: [grid.field(), grid.field()],
        };
        for side in waves.cells(grid).flat_map(|(cell, _)| cell.column_sides()) {
            side.set(&waves.coupling, side.conductance() / background.at(side.get(&grid.face.height)).density);
        }
        waves
    }

    /// Sets [`Self::fields`], as far as ghosts have images. `speed` is c for the deepest mode. Collective.
    pub fn update<V: Real>(&self, grid: &Grid<V, D>, state: &State<D>, reference: &Reference, speed: f64) {
        let (gravity, [warmth, w]) = (reference.gas.gravity, &self.fields);
        let _phase = grid.phase(Phase::Boundaries);
        let own_warmth = |cell: Cell<f64, D>| {
            cell.get(&reference.inverse_theta) / reference.inverse_theta_of(cell, state.air(cell, reference)) - 1.0
        };
        for (cell, distances) in self.cells(grid) {
            let (velocity, stratification) = (cell.get(state.motion.velocity()), reference.stratification(cell));
            let inflow =
                (0..D).filter(|&axis| distances[axis] > 0.0).map(|axis| velocity[axis].powi(2)).fold(0.0, f64::max);
            let weight = 16.0 * cell.volume() / (inflow + LEAST_SPEED_SQUARED);
            let ends =
                cell.column_sides().map(|side| side.get(&self.coupling) * if side.is_inner() { 1.0 } else { 2.0 });
            cell.set(&self.diagonal, stratification * weight / cell.get(&reference.density) + ends[0] + ends[1]);
            cell.set(warmth, own_warmth(cell) * gravity * weight);
            cell.set(w, velocity.up() * stratification * weight);
        }
        self.columns.solve(&self.diagonal, &self.coupling, 1.0, &self.fields);
        // An inversion gathers the whole column's buoyancy. To give it more than it has would feed on itself.
        for (cell, distances) in self.cells(grid) {
            let (volume, velocity) = (cell.get(&reference.density).recip(), cell.get(state.motion.velocity()));
            let (slope, rising) =
                (reference.stratification(cell) / gravity, velocity.up().minmod(cell.get(w) * volume));
            // The wave reaches the image later, and has not lifted it so far yet.
            let axes = (0..D).filter(|&axis| distances[axis] > 0.0);
            let axis = axes.max_by(|&i, &j| velocity[i].abs().total_cmp(&velocity[j].abs())).unwrap_or(0);
            let half_layer = cell.volume() / cell.column_sides()[1].area().up() / 2.0;
            let lag = (rising * distances[axis] / speed.max(f64::EPSILON)).within(half_layer);
            cell.set(warmth, own_warmth(cell).minmod(cell.get(warmth) * volume * slope) + lag * slope);
            cell.set(w, rising);
        }
        grid.share(Halo::Wide, [&self.fields]);
    }

    fn cells<'a, V>(&'a self, grid: &'a Grid<V, D>) -> impl Iterator<Item = (Cell<'a, f64, D>, [f64; D])> {
        self.runs.iter().flat_map(move |&(run, distances)| {
            let run = &grid.runs[run];
            (0..run.len as usize).map(move |step| (Cell::new(grid, run, step), distances))
        })
    }
}
