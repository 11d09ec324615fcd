//! The force of pressure and gravity, to fourth order along mesh lines.
//!
//! It is sharpened from the second-order [`Force`] in the cells, so air that balances along every line still feels
//! none. The force on a face and the mean of those on its cells then differ at fourth order, and so rebuilding the
//! flux from the cells' velocity takes almost no energy from the flow.

use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use crate::fv::{Cell, Cursor, Grid, Side, Streams, Sweep, each_cell, each_side};
use crate::scheme::fluid::Fluid;
use crate::scheme::force::Force;

pub struct FineForce<const D: usize> {
    /// The second-order force (N/m³), with its ghosts.
    pub cells: [Field; D],
}

impl<const D: usize> FineForce<D> {
    pub fn new<V: Real>(grid: &Grid<V, D>) -> Self {
        Self { cells: grid.vector_field() }
    }

    /// For the flow's pressure, the ρ′ of `density`, and air that follows the ground with `velocity`. Collective.
    pub fn update<V: Real>(&self, fluid: &Fluid<V, D>, density: &Field, velocity: &[Field; D]) {
        let _phase = fluid.grid.phase(Phase::Momentum);
        let force = fluid.pressure_force(density, velocity);
        let streams = Streams::default().near([&fluid.flow.pressure, density]).own(&self.cells);
        each_cell!(fluid.grid, streams, Sweep::sharing(Halo::Near, [&self.cells]), |cell| {
            cell.set(&self.cells, force.on_cell(cell));
        });
        fluid.boundaries.mirror(Halo::Near, |ghost| ghost.force(&self.cells));
        fluid.bends.push(&fluid.grid, &fluid.flow.pressure, &self.cells);
    }

    /// (N/m³). Along each line it is F - δ²F/6.
    #[inline(always)]
    pub fn on_cell<V: Real>(&self, cell: Cell<V, D>) -> Vector<V, D> {
        if !cell.is_structured() {
            return cell.get(&self.cells);
        }
        let mut moment = Vector::zero();
        each_side!(cell, |side| moment += side.moment(side.conductance() * side.along(side.jump(&self.cells))));
        cell.get(&self.cells) - cell.fit(moment) * (1.0 / 3.0)
    }

    /// The force at a face, dotted with S (N/m). `force` is the one of the latest [`Self::update`].
    #[inline(always)]
    pub fn on_side<V: Real>(&self, side: Side<V, D>, force: Force) -> V {
        let mut integral = force.along(side);
        if side.cell.is_structured() {
            integral += (integral - side.along(side.mean(&self.cells))) * (1.0 / 3.0);
        }
        side.flux_along(integral, &self.cells)
    }
}
