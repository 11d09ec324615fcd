//! The force of pressure and gravity, -∇p′ - ρ′ g k.
//!
//! It is first integrated along the line between two cell centres. The force on a face and the force on
//! a cell are both made from those integrals, so air that balances along every line feels no force at
//! all, on any mesh.

use gea_mesh::{Field, Halo, site};
use gea_simd::{Array, Real, Vector};

use crate::environment::Environment;
use crate::fv::{Cell, Grid, Position, Side, SmoothGradients, each_cell, each_side, share};

#[derive(Clone, Copy)]
pub struct Force<'a> {
    pressure: &'a Field,
    density: &'a Field,
    curvature: &'a Curvature,
    half_gravity: f64,
}

/// What makes the integrals of the weight fourth order, over terrain.
///
/// The trapezoidal rule over a rise r errs by r³ρ″/12, which is taken off. Up a column of layers h thick, that leaves
/// an error for waves a few layers long. Were the layers to lack it, air at rest would flow, so they are given it too.
pub struct Curvature {
    /// ρ″ = ∂²ρ′/∂z², and its second difference up the column. Both are zero in the lowest and the highest cell.
    second: Field,
    fourth: Field,
    /// Between two columns, the product of their thicknesses over that of the layer, and its inverse. Zero on a boundary.
    squeezes: [Array<site::Stacks>; 2],
    /// ∇ρ′, on an unstructured mesh.
    slope: SmoothGradients,
}

impl Curvature {
    /// The share of the fourth difference of ρ′ that is the columns' error, in a wave three layers long.
    const COLUMN_ERROR: f64 = -0.0271;

    /// Collective.
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        let slope = SmoothGradients::new(grid, &[false]);
        if !grid.follows_terrain() {
            return Self {
                second: Field::empty(),
                fourth: Field::empty(),
                squeezes: [Array::empty(), Array::empty()],
                slope,
            };
        }
        let mut squeeze = grid.field();
        grid.all().for_each(|cell| cell.set(&mut squeeze, cell.squeeze()));
        share!(grid, Halo::Near; squeeze);
        let squeezes = [1, -1].map(|power| {
            grid.stack_values(|side| match side.is_inner() {
                true => (side.cell.get(&squeeze) * side.across(&squeeze)).powi(power),
                false => 0.0,
            })
        });
        Self { second: grid.field(), fourth: grid.field(), squeezes, slope }
    }

    /// What it adds to the sum of ρ′ over the two cells of a face, of which one is higher by `rise`.
    #[inline(always)]
    fn on_side<V: Real, const D: usize>(&self, side: Side<V, D>, rise: V) -> V {
        let (cell, layers) = (side.cell, side.cell.layers());
        let second = (cell.get(&self.second) + side.across(&self.second)) * (-1.0 / 12.0);
        if side.is_in_column() {
            return second * (rise * rise);
        }
        let (thickness, inverse) = (cell.get(&layers.thickness), cell.get(&layers.inverse_thickness));
        let h_squared = thickness * thickness * side.of_stack(&self.squeezes[0]);
        // Where a layer rises by more than its thickness, ρ″ says little of what lies between its cells.
        let r_squared = (rise * rise).min(h_squared);
        let ratio = r_squared * (inverse * inverse * side.of_stack(&self.squeezes[1]));
        let fourth = (cell.get(&self.fourth) + side.across(&self.fourth)) * Self::COLUMN_ERROR;
        second * r_squared + fourth * (h_squared - r_squared * ratio)
    }

    /// Gets ready for the [`Force`] on the ρ′ of `density`, in air that follows the ground with `velocity`. That
    /// sets the `pressure` behind the ground too. Collective.
    pub fn update<const D: usize>(
        &mut self,
        env: &Environment<D>,
        (density, velocity): (&Field, &[Field; D]),
        pressure: &mut Field,
    ) {
        env.ground.set_pressure(&env.grid, (density, velocity), &env.base, pressure);
        self.slope.update(&env.grid, std::slice::from_ref(density));
        let Self { second, fourth, .. } = self;
        if !second.is_used() {
            return;
        }
        each_cell!(env.grid, share(Halo::Near; *second), |cell| {
            let [bottom, top] = cell.column_sides();
            let (below, above) = (-bottom.delta().up(), top.delta().up());
            let bend = (top.jump(density) * below + bottom.jump(density) * above) * 2.0;
            cell.set(second, top.if_inner(bottom.if_inner(bend / (above * below * (above + below)))));
        });
        let second = &*second;
        each_cell!(env.grid, share(Halo::Near; *fourth), |cell| {
            let [bottom, top] = cell.column_sides();
            cell.set(fourth, top.if_inner(bottom.if_inner(top.jump(second) + bottom.jump(second))));
        });
    }

    /// The force of `pressure` and of gravity on the ρ′ of `density`, after [`Self::update`] for that or a like one.
    pub fn force<'a>(&'a self, gravity: f64, pressure: &'a Field, density: &'a Field) -> Force<'a> {
        Force { pressure, density, curvature: self, half_gravity: gravity / 2.0 }
    }
}

impl Force<'_> {
    /// The force on a cell (N/m³).
    #[inline(always)]
    pub fn on_cell<V: Real, const D: usize>(&self, cell: Cell<V, D>) -> Vector<V, D> {
        let mut moment = Vector::zero();
        each_side!(cell, |side| {
            // A wall that may be curved has a pressure behind it; see `Curvature::update`.
            let weight = if cell.is_skewed() { side.conductance() } else { side.coupling() };
            moment += side.moment(weight * self.along(side));
        });
        cell.fit(moment)
    }

    /// The force at a face, dotted with S (N/m). A skewed mesh also needs the forces on the `cells`.
    #[inline(always)]
    pub fn on_side<V: Real, const D: usize>(&self, side: Side<V, D>, cells: &[Field; D]) -> V {
        side.flux_along(self.along(side), cells)
    }

    /// The integral from the cell's centre to the one across (Pa).
    #[inline(always)]
    pub fn along<V: Real, const D: usize>(&self, side: Side<V, D>) -> V {
        let push = -side.jump(self.pressure);
        let Some(rise) = side.rise() else { return push };
        let mut density = side.cell.get(self.density) + side.across(self.density);
        if side.cell.follows_terrain() {
            density += self.curvature.on_side(side, rise);
        }
        let force = push - density * rise * self.half_gravity;
        if const { V::STRUCTURED } || side.cell.is_structured() {
            return force;
        }
        // A flux lifts each cell's air as far as the face's centre. Unless what is rough in ρ′ weighs along that same
        // path, it gains energy.
        force + self.curvature.slope.roughness(side, 0, self.density) * side.offset().up() * (2.0 * self.half_gravity)
    }
}
