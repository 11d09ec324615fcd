//! What the scheme needs on an unstructured mesh alone.

use gea_mesh::{CellTable, FaceTable, Field, Halo};
use gea_physics::background::Background;
use gea_simd::{Real, Vector};

use super::step::Step;
use crate::environment::Environment;
use crate::fv::{Cell, Interpolator, Position, Side, share};

/// The rate at which [`Damping`] takes out a velocity that changes sign from cell to cell, over the buoyancy frequency.
const RATE: f64 = 1.0;
/// A face gets all of it if this times the sine of its non-orthogonality, and twice this times its skewness, add up to 1.
const IRREGULARITY: f64 = 3.0;
/// As a share of the distance between the cells; see [`Skewness`].
const FARTHEST: f64 = 0.2;

/// A filter of the velocity, where cells are irregular and the air is stable.
///
/// There the force on the cells is not quite the adjoint of the flux through the faces, so gravity waves of a few cells
/// could grow, and some patterns of the velocity make no flux at all. The filter acts on what the gradients do not
/// explain, as upwind advection does, and so leaves alone a wind that is linear in space.
pub struct Damping(FaceTable);

impl Damping {
    pub fn new<const D: usize>(env: &Environment<D>) -> Self {
        if env.grid.structured {
            return Self(FaceTable::empty());
        }
        Self(env.grid.face_table(|side| {
            let (area, delta, weight) = (side.area(), side.delta(), side.weight());
            let sine = (1.0 - area.dot(delta).powi(2) / (area.dot(area) * delta.dot(delta))).max(0.0).sqrt();
            let skewness = way(side).length() / delta.length();
            // The smaller of the two cones from the centres to the face.
            let mass = side.get(&env.base.face_density) * area.dot(delta) * weight.min(1.0 - weight) / D as f64;
            side.if_inner(0.5 * RATE * mass * (IRREGULARITY * (sine + 2.0 * skewness)).min(1.0))
        }))
    }

    /// The force (N) on a cell through one side. `slope` is ∂χ/∂z, and `momentum` has been prepared for `velocity`.
    #[inline(always)]
    pub fn force<V: Real, const D: usize>(
        &self,
        side: Side<V, D>,
        (step, slope): (Step<D>, &Field),
        (momentum, velocity): (&Interpolator<D>, &[Field; D]),
    ) -> Vector<V, D> {
        let per_slope = -step.env.gas.gravity / step.env.base.reference_inverse_theta;
        let squared = side.if_inner(side.cell.get(slope).min(side.across(slope)) * per_slope).max(V::zero());
        let strength = side.get(&self.0) * squared.sqrt().min(V::splat(step.length.recip()));
        let mut force = Vector::zero();
        for i in 0..D {
            force[i] = momentum.gradients().roughness(side, i, &velocity[i]) * strength;
        }
        force
    }
}

/// What a flux misses by taking the velocity where the line between the cells crosses the face, and not at its centre.
///
/// It comes from the smooth gradients of the middle of the step. It fades out where one cell has under a fifth of that
/// line, since beside a sliver it would make the pressure unstable; and first-order cells have none. Tetrahedra would be
/// unstable even so. Therefore in 3D cells on a boundary have none, and it reaches only [`FARTHEST`].
pub struct Skewness(FaceTable);

impl Skewness {
    /// Collective.
    pub fn new<const D: usize>(Environment { grid, .. }: &Environment<D>) -> Self {
        if grid.structured {
            return Self(FaceTable::empty());
        }
        let mut takes_part = grid.field();
        for cell in grid.all() {
            let has_gradient = cell.get(&grid.cell.fit[0][0]) != 0.0;
            cell.set(&mut takes_part, f64::from(has_gradient && (D == 2 || cell.sides().all(|side| side.is_inner()))));
        }
        share!(grid, Halo::Near; takes_part);
        Self(grid.face_table(|side| {
            let evenness = (10.0 * side.weight().min(1.0 - side.weight()) - 1.0).clamp(0.0, 1.0);
            let reach = if D == 2 { 1.0 } else { (FARTHEST * side.delta().length() / way(side).length()).min(1.0) };
            side.if_inner(evenness * reach * side.cell.get(&takes_part) * side.across(&takes_part))
        }))
    }

    /// (m³/s). `momentum` has been prepared for the velocity.
    #[inline(always)]
    pub fn flux<V: Real, const D: usize>(&self, side: Side<V, D>, momentum: &Interpolator<D>) -> V {
        let (way, mut change) = (way(side), Vector::zero());
        for i in 0..D {
            let gradient = momentum.gradients().of::<D>(i);
            change[i] = (side.cell.get(gradient) + side.across(gradient)).dot(way);
        }
        side.normal(change) * side.get(&self.0) * 0.5
    }
}

/// From where the line between the cells crosses a face, to its centre.
#[inline(always)]
fn way<V: Real, const D: usize>(side: Side<V, D>) -> Vector<V, D> {
    side.offset() + side.delta() * (V::splat(0.5) - side.weight())
}

/// By how much the background's χ differs between a cell's faces and the centres beside them, where it is smooth.
///
/// Upwind values miss that much even in a level wind, so the limiter must leave room to put it back.
pub fn background_spread<const D: usize>(env: &Environment<D>, background: &Background) -> CellTable {
    if env.grid.structured {
        return CellTable::empty();
    }
    env.grid.cell_table(|cell: Cell<f64, D>| {
        let rises = cell.sides().flat_map(|side| [0.0, side.rise().unwrap_or(0.0)].map(|rise| side.height() - rise));
        let (z, reach) = (cell.height(), rises.map(|z| (z - cell.height()).abs()).fold(0.0, f64::max));
        // At the ground and the top, the profile goes on as it is within.
        let lowest = (z - reach).min(background.bottom() + env.limits.depth - 2.0 * reach).max(background.bottom());
        let [below, middle, above] = [0.0, 1.0, 2.0].map(|steps| background.theta(lowest + steps * reach).recip());
        (middle - below).minmod(above - middle).abs()
    })
}
