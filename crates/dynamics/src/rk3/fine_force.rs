//! The force of pressure and gravity, to fourth order along mesh lines.
//!
//! It is sharpened from the second-order [`Force`] in the cells, so air that balances along every line still feels
//! none. The force on a face and the mean of those on its cells then differ at fourth order, and so rebuilding the
//! flux from the cells' velocity takes almost no energy from the flow.

use gea_mesh::{Field, Halo};
use gea_parallel::Phase;
use gea_simd::{Real, Vector};

use crate::environment::Environment;
use crate::force::{Curvature, Force};
use crate::fv::{Cell, Position, Side, each_cell, each_run, each_side};

pub struct FineForce<const D: usize> {
    /// The second-order force (N/m³), with its ghosts.
    cells: [Field; D],
}

impl<const D: usize> FineForce<D> {
    /// Of the `pressure`, which this sets behind curved ground, and of gravity on the ρ′ of `density`, in air that
    /// follows the ground with `velocity`. Collective.
    pub fn new(
        env: &Environment<D>,
        curvature: &mut Curvature,
        pressure: &mut Field,
        (density, velocity): (&Field, &[Field; D]),
    ) -> Self {
        let (_phase, mut cells) = (env.grid.phase(Phase::Momentum), env.grid.work_vector());
        curvature.update(env, (density, velocity), pressure);
        let force = curvature.force(env.gas.gravity, pressure, density);
        each_run!(env.grid, share(Halo::Near; cells => Normal), |run| {
            each_cell!(in run, |cell| cell.set(&mut cells, force.on_cell(cell)));
            env.boundaries.ending(run).force(&mut cells);
        });
        env.boundaries.rest(|ghosts| ghosts.force(&mut cells));
        env.ground.add_force(&env.grid, pressure, &mut cells);
        Self { cells }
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

    /// The force at a face, dotted with S (N/m). `force` is the one from which this was made.
    #[inline(always)]
    pub fn on_side<V: Real>(&self, side: Side<V, D>, force: Force) -> V {
        let mut integral = force.along(side);
        if side.cell.is_structured() {
            integral += (integral - side.along(side.mean(&self.cells))) * (1.0 / 3.0);
        }
        side.flux_along(integral, &self.cells)
    }
}
