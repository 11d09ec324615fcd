//! Face values where there are no mesh lines.
//!
//! A scheme gets a line of six values through the two cells' centres, of which the outer four are made from their
//! gradients. The upwind gradient then takes its value from the middle of that line to the centre of the face.

use gea_mesh::{FaceField, Field};
use gea_physics::advection::{AdvectionLoop, Faces};
use gea_simd::{Index, Real};

use super::smooth::SmoothGradients;
use super::streams::lead;
use super::{Grid, Position, RunView, Side, SideValues, each_cell, each_side};

/// What is held for each side, after the line.
const SHIFT: u32 = 6;
const ROOM: u32 = 7;
const HELD: u32 = 8;

pub struct Reconstruction<const D: usize> {
    pub gradients: SmoothGradients,
    held: SideValues,
    stretches: Vec<Faces>,
}

/// One of the fields, and how to interpolate it.
#[derive(Clone, Copy)]
pub struct Advected<'a> {
    pub index: usize,
    pub field: &'a Field,
    pub scheme: &'a dyn AdvectionLoop,
    /// Whether its value on the line must lie between the two cells'.
    pub is_monotone: bool,
}

impl<const D: usize> Reconstruction<D> {
    pub fn new(grid: &Grid<D>, are_bounded: &[bool]) -> Self {
        let slots = if grid.structured { 0 } else { grid.sizes.slots as usize };
        Self {
            gradients: SmoothGradients::new(grid, are_bounded),
            held: SideValues::zeros(slots * HELD as usize),
            stretches: Vec::with_capacity(slots),
        }
    }

    /// Sets the `values` on the sides of `run`.
    #[inline(never)]
    pub fn fill<V: Real>(&mut self, run: RunView<V, D>, advected: Advected, flux: &FaceField, values: &mut SideValues) {
        V::run(
            #[inline(always)]
            || each_cell!(in run, |cell| each_side!(cell, |side| self.hold_line(side, advected, flux))),
        );
        if !V::IS_TRACE {
            let ([first, end], slots) = (run.run.sides, run.mesh.sizes.slots);
            self.stretches.clear();
            self.stretches.extend(run.mesh.sides[first as usize..end as usize].iter().map(|side| Faces {
                line: [0, 1, 2, 3, 4, 5].map(|position| position * slots + side.slot),
                face: side.face,
                slot: side.slot,
                len: run.run.len,
            }));
            advected.scheme.fill(&self.stretches, &self.held, flux, values);
        }
        V::run(
            #[inline(always)]
            || each_cell!(in run.again(), |cell| each_side!(cell, |side| self.finish(side, advected, flux, values))),
        );
    }

    #[inline(always)]
    fn hold_line<V: Real>(&mut self, side: Side<V, D>, Advected { index, field, .. }: Advected, flux: &FaceField) {
        let (cell, gradient, inflow) = (side.cell, self.gradients.of::<D>(index), -side.get(flux));
        let (here, across, own, other) =
            (cell.get(field), side.across(field), cell.get(gradient), side.across(gradient));
        let (delta, offset) = (side.delta() * V::splat(2.0), side.offset());
        let (behind, beyond) = (across - own.dot(delta), here + other.dot(delta));
        let shift = inflow.if_positive(other.dot(offset), own.dot(offset));
        // A bounded value is no farther from the upwind one than either end of the range around that.
        let room = self.gradients.range(index).map(
            #[inline(always)]
            |range| {
                let (own, other) = (cell.get(range), side.across(range));
                inflow.if_positive((across - other[0]).min(other[1] - across), (here - own[0]).min(own[1] - here))
            },
        );
        // The outermost values lie on the parabola through the next three.
        self.hold(side, 0, (behind - here) * 3.0 + across);
        self.hold(side, 1, behind);
        self.hold(side, 2, here);
        self.hold(side, 3, across);
        self.hold(side, 4, beyond);
        self.hold(side, 5, (beyond - across) * 3.0 + here);
        self.hold(side, SHIFT, shift);
        if let Some(room) = room {
            self.hold(side, ROOM, room.max(V::zero()));
        }
    }

    #[inline(always)]
    fn hold<V: Real>(&mut self, side: Side<V, D>, position: u32, value: V) {
        value.store(&mut self.held, at(side, position), side.lanes());
    }

    /// On a boundary the line has only the upwind value.
    #[inline(always)]
    fn finish<V: Real>(&self, side: Side<V, D>, advected: Advected, flux: &FaceField, values: &mut SideValues) {
        let (here, across) = (V::load(&self.held, at(side, 2)), V::load(&self.held, at(side, 3)));
        let (upwind, mut value) = ((-side.get(flux)).if_positive(across, here), side.get(&*values));
        if advected.is_monotone {
            value = value.max(here.min(across)).min(here.max(across));
        }
        let mut change = side.if_inner(value - upwind) + V::load(&self.held, at(side, SHIFT));
        if self.gradients.range(advected.index).is_some() {
            change = change.within(V::load(&self.held, at(side, ROOM)));
        }
        side.set(values, upwind + change);
    }
}

/// Where the value of this `position` is held for a side.
#[inline(always)]
fn at<V: Real, const D: usize>(side: Side<V, D>, position: u32) -> Index {
    let slots = side.cell.sizes.slots;
    side.cell.index(position * slots + side.side.slot, HELD * slots, lead::NONE)
}
