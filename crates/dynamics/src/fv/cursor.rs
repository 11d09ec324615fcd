//! What a kernel holds: a position on the mesh, `V::LANES` cells wide.
//!
//! `cursor.get(&array)` finds its index from the type of the array, and reads `[Array; D]` as a
//! [`Vector`]. Lanes past the end of a run hold rubbish, which is never stored.
//!
//! On a flat box (`V::ALIGNED`) the loop over a cell's sides is unrolled, each side's axis is a constant,
//! and the terms that are zero there are never computed.
#![allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]

use std::marker::PhantomData;
use std::ops::{Add, Mul, Sub};

use gea_mesh::part::{self, Run};
use gea_mesh::{FaceTable, Mesh, site};
use gea_simd::{Array, Index, Real, Vector, WIDEST};

use super::streams::Ahead;

/// A value for each owned cell and no ghost, in the order of [`Mesh::cells`].
pub type Owned = Array<site::Owned>;

/// An array, or one for each component.
pub trait Data {
    type Site;
    type Value<V: Real>: Copy;
    fn read<V: Real>(&self, at: Index) -> Self::Value<V>;
    fn write<V: Real>(&self, at: Index, lanes: usize, value: Self::Value<V>);
}

impl<S> Data for Array<S> {
    type Site = S;
    type Value<V: Real> = V;

    #[inline(always)]
    fn read<V: Real>(&self, at: Index) -> V {
        V::load(self, at)
    }

    #[inline(always)]
    fn write<V: Real>(&self, at: Index, lanes: usize, value: V) {
        value.store(self, at, lanes);
    }
}

impl<T: Data, const D: usize> Data for [T; D] {
    type Site = T::Site;
    type Value<V: Real> = Vector<T::Value<V>, D>;

    #[inline(always)]
    fn read<V: Real>(&self, at: Index) -> Self::Value<V> {
        leading(self, at)
    }

    #[inline(always)]
    fn write<V: Real>(&self, at: Index, lanes: usize, value: Self::Value<V>) {
        for i in 0..D {
            self[i].write::<V>(at, lanes, value[i]);
        }
    }
}

/// Reads the first `D` of `components`.
#[inline(always)]
fn leading<V: Real, T: Data, const D: usize>(components: &[T], at: Index) -> Vector<T::Value<V>, D> {
    let mut vector = Vector([components[0].read::<V>(at); D]);
    for i in 1..D {
        vector[i] = components[i].read::<V>(at);
    }
    vector
}

/// Knows its index in arrays of the site `S`.
pub trait At<S> {
    fn at(&self) -> Index;
}

pub trait Cursor<V: Real> {
    /// How many lanes are in the run; more than `V::LANES` means all.
    fn lanes(&self) -> usize;

    #[inline(always)]
    fn get<T: Data>(&self, data: &T) -> T::Value<V>
    where
        Self: At<T::Site>,
    {
        data.read::<V>(self.at())
    }

    #[inline(always)]
    fn set<T: Data>(&self, data: &T, value: T::Value<V>)
    where
        Self: At<T::Site>,
    {
        data.write::<V>(self.at(), self.lanes(), value);
    }

    /// `value` in the lanes of the run and zero in the rest, ready for a sum or a maximum of magnitudes.
    #[inline(always)]
    fn masked(&self, value: V) -> V {
        value.keep(self.lanes(), V::zero())
    }
}

#[derive(Clone, Copy)]
pub struct Cell<'a, V, const D: usize> {
    pub mesh: &'a Mesh,
    sides: &'a [part::Side],
    run: &'a Run,
    sizes: &'a part::Sizes,
    step: usize,
    width: PhantomData<V>,
}

impl<'a, const D: usize> Cell<'a, f64, D> {
    /// Every owned cell, in the order of [`Mesh::cells`].
    pub fn all(mesh: &'a Mesh) -> impl Iterator<Item = Self> {
        mesh.runs.iter().flat_map(move |run| (0..run.len as usize).map(move |step| Self::new(mesh, run, step)))
    }

    /// Kernels use [`each_side`](super::each_side).
    pub fn sides(self) -> impl Iterator<Item = Side<'a, f64, D>> {
        (0..self.sides.len()).map(move |index| self.side(index))
    }
}

impl<'a, V: Real, const D: usize> Cell<'a, V, D> {
    /// The cells from `step` along `run`.
    #[inline(always)]
    pub fn new(mesh: &'a Mesh, run: &'a Run, step: usize) -> Self {
        let sides = &mesh.sides[run.sides[0] as usize..run.sides[1] as usize];
        Self { mesh, sides, run, sizes: &mesh.sizes, step, width: PhantomData }
    }

    /// Takes `kernel` along `run`, and fetches as much from `ahead`.
    #[inline(always)]
    pub(super) fn along(mesh: &Mesh, run: &Run, ahead: &Ahead, kernel: &mut impl FnMut(Cell<V, D>)) {
        // The compiler can tell that no store changes these copies, and so need not load them again.
        let (run, sizes, all) = (&{ *run }, &{ mesh.sizes }, Cell::<V, D>::new(mesh, run, 0).sides);
        let copy;
        let sides = if const { V::ALIGNED } {
            copy = [all[0], all[1], all[2], all[3], all[2 * D - 2], all[2 * D - 1]];
            &copy
        } else {
            all
        };
        if const { V::ALIGNED } {
            Cell::<V, D> { mesh, sides, run, sizes, step: 0, width: PhantomData }.check_indices();
        }
        let mut step = 0;
        while step < run.len as usize {
            if step.is_multiple_of(WIDEST) {
                ahead.fetch(step);
            }
            kernel(Cell { mesh, sides, run, sizes, step, width: PhantomData });
            step += V::LANES;
        }
        // The ghosts above the column.
        ahead.fetch(step);
    }

    /// Checking every stretch before the loop along a run lets the compiler drop the checks within it.
    #[inline(always)]
    fn check_indices(&self) {
        let _ = (At::<site::Cells>::at(self), At::<site::CellRows>::at(self), At::<site::Owned>::at(self));
        self.visit_sides(
            #[inline(always)]
            |side| {
                let _ = (
                    side.index_across(),
                    At::<site::Faces>::at(&side),
                    At::<site::FaceRows>::at(&side),
                    At::<site::Sides>::at(&side),
                );
            },
        );
    }

    /// Its position in [`Mesh::cells`].
    #[inline(always)]
    pub fn ordinal(&self) -> usize {
        self.run.ordinal as usize + self.step
    }

    /// Whether faces need a correction for not being normal to the line between their cells.
    #[inline(always)]
    pub fn is_skewed(&self) -> bool {
        !V::ALIGNED && self.mesh.skewed
    }

    /// Whether cells lie in lines and columns.
    #[inline(always)]
    pub fn is_structured(&self) -> bool {
        V::ALIGNED || self.mesh.structured
    }

    /// Whether it is a cell of a flat box.
    #[inline(always)]
    pub fn is_level(&self) -> bool {
        self.is_structured() && !self.is_skewed()
    }

    /// Its bottom and its top. On a structured mesh only.
    #[inline(always)]
    pub fn column_sides(&self) -> [Side<'a, V, D>; 2] {
        [self.side(2 * D - 2), self.side(2 * D - 1)]
    }

    /// See [`each_side`](super::each_side).
    #[inline(always)]
    pub fn visit_sides(&self, mut visit: impl FnMut(Side<'a, V, D>)) {
        if const { V::ALIGNED } {
            visit(self.side(0));
            visit(self.side(1));
            visit(self.side(2));
            visit(self.side(3));
            if const { D == 3 } {
                visit(self.side(4));
                visit(self.side(5));
            }
        } else {
            for index in 0..self.sides.len() {
                visit(self.side(index));
            }
        }
    }

    #[inline(always)]
    pub fn side(&self, index: usize) -> Side<'a, V, D> {
        let side = &self.sides[index];
        let sign = if const { V::ALIGNED } { (index % 2 * 2) as f64 - 1.0 } else { side.sign };
        Side { side, sign, index, cell: *self }
    }

    /// Stores into a slice that is laid out like an [`Owned`] array, but has no padding.
    #[inline(always)]
    pub fn put(&self, owned: &[std::cell::Cell<f64>], value: V) {
        value.store_within(&owned[self.ordinal()..], self.lanes());
    }

    #[inline(always)]
    pub fn volume(&self) -> V {
        self.get(&self.mesh.cell.volume)
    }

    #[inline(always)]
    pub fn inverse_volume(&self) -> V {
        self.get(&self.mesh.cell.inverse_volume)
    }

    #[inline(always)]
    pub fn height(&self) -> V {
        self.get(&self.mesh.cell.height)
    }

    /// The least-squares gradient, from the sum of the sides' [`Side::moment`]s.
    #[inline(always)]
    pub fn fit(&self, moment: Vector<V, D>) -> Vector<V, D> {
        let (fit, mut gradient) = (&self.mesh.cell.fit, moment);
        for i in 0..D {
            gradient[i] = match const { V::ALIGNED } {
                true => self.get(&fit[i][i]) * moment[i],
                false => leading::<V, _, D>(&fit[i], At::<site::CellRows>::at(self)).dot(moment),
            };
        }
        gradient
    }
}

/// A face, seen from a cell. S is its area vector and d the vector to the centre of the cell across,
/// both outward; see [`part::FaceRow`].
#[derive(Clone, Copy)]
pub struct Side<'a, V, const D: usize> {
    side: &'a part::Side,
    sign: f64,
    /// Its position among the cell's sides, of which there are at most six.
    pub index: usize,
    pub cell: Cell<'a, V, D>,
}

impl<V: Real, const D: usize> Side<'_, V, D> {
    /// Takes `kernel` from this side of a run's first cell, up the same side of so many `cells`.
    #[inline(always)]
    pub(super) fn along_run(self, cells: usize, kernel: &impl Fn(Side<V, D>)) {
        // As in `Cell::along`, no store can change these copies.
        let (run, sizes, all) = (&{ *self.cell.run }, &{ *self.cell.sizes }, self.cell.sides);
        let copy;
        let sides = if const { V::ALIGNED } {
            copy = [all[0], all[1], all[2], all[3], all[2 * D - 2], all[2 * D - 1]];
            &copy
        } else {
            all
        };
        let mut step = 0;
        while step < cells.min(run.len as usize) {
            kernel(Cell { mesh: self.cell.mesh, sides, run, sizes, step, width: PhantomData }.side(self.index));
            step += V::LANES;
        }
    }

    /// The value in the cell on the other side.
    #[inline(always)]
    pub fn across<T: Data<Site = site::Cells>>(&self, data: &T) -> T::Value<V> {
        data.read::<V>(self.index_across())
    }

    /// The value in the next cell of the line, past the one across. On a structured mesh only.
    #[inline(always)]
    pub fn beyond<T: Data<Site = site::Cells>>(&self, data: &T) -> T::Value<V> {
        data.read::<V>(Index::new(self.side.beyond[0], self.cell.run.len, self.cell.step, self.cell.sizes.cells))
    }

    /// The other side of the cell along the same line. On a structured mesh only.
    #[inline(always)]
    pub fn opposite(&self) -> Self {
        self.cell.side(self.index ^ 1)
    }

    /// Whether it is the bottom or the top of a cell in a column.
    #[inline(always)]
    pub fn is_in_column(&self) -> bool {
        self.cell.is_structured() && self.axis() == D - 1
    }

    /// Sets the ghost across a boundary.
    #[inline(always)]
    pub fn set_across(&self, field: &Array<site::Cells>, value: V) {
        field.write(self.index_across(), self.lanes(), value);
    }

    /// The value across less that in the cell.
    #[inline(always)]
    pub fn jump<T: Data<Site = site::Cells, Value<V>: Sub<Output = T::Value<V>>>>(&self, data: &T) -> T::Value<V> {
        self.across(data) - self.cell.get(data)
    }

    /// Linear interpolation to the face.
    #[inline(always)]
    pub fn mean<T, U>(&self, data: &T) -> U
    where
        T: Data<Site = site::Cells, Value<V> = U>,
        U: Copy + Add<Output = U> + Sub<Output = U> + Mul<V, Output = U>,
    {
        self.cell.get(data) + self.jump(data) * self.weight()
    }

    /// The share of the cell across in linear interpolation.
    #[inline(always)]
    pub fn weight(&self) -> V {
        if V::ALIGNED && self.axis() != D - 1 {
            return V::splat(0.5);
        }
        let weight = self.get(&self.cell.mesh.face.weight);
        if self.sign > 0.0 { weight } else { V::splat(1.0) - weight }
    }

    /// A flux or a difference that is stored for the face's own orientation, turned outward.
    #[inline(always)]
    pub fn outward<S>(&self, array: &Array<S>) -> V
    where
        Self: At<S>,
    {
        self.get(array) * self.sign
    }

    /// The cell across stores the same value, to round-off. Store after all else, since the compiler must
    /// load everything again after a store.
    #[inline(always)]
    pub fn set_outward<S>(&self, flux: &Array<S>, value: V)
    where
        Self: At<S>,
    {
        self.set(flux, value * self.sign);
    }

    /// a = S·S / S·d.
    #[inline(always)]
    pub fn conductance(&self) -> V {
        self.get(&self.cell.mesh.face.conductance)
    }

    /// a where pressure drives a flow, and zero on walls and inlets.
    #[inline(always)]
    pub fn coupling(&self) -> V {
        self.get(&self.cell.mesh.face.coupling)
    }

    /// `value` where pressure drives a flow, and zero on walls and inlets.
    #[inline(always)]
    pub fn if_open(&self, value: V) -> V {
        self.coupling().if_positive(value, V::zero())
    }

    /// `value` between two cells, and zero on a boundary.
    #[inline(always)]
    pub fn if_inner(&self, value: V) -> V {
        self.get(&self.cell.mesh.face.inner).if_positive(value, V::zero())
    }

    /// The vertical part of d, but zero on a boundary; nothing if it is known to be zero.
    #[inline(always)]
    pub fn rise(&self) -> Option<V> {
        if V::ALIGNED && self.axis() != D - 1 { None } else { Some(self.outward(&self.cell.mesh.face.rise)) }
    }

    /// Σ S_i × `components[i]`.
    #[inline(always)]
    pub fn normal<T: Copy + Add<Output = T> + Mul<V, Output = T>>(&self, components: Vector<T, D>) -> T {
        let area = &self.cell.mesh.face.area;
        if const { V::ALIGNED } {
            components[self.axis()] * self.outward(&area[self.axis()])
        } else {
            components.dot(self.area())
        }
    }

    /// d·`vector`.
    #[inline(always)]
    pub fn along(&self, vector: Vector<V, D>) -> V {
        match const { V::ALIGNED } {
            true => vector[self.axis()] * self.outward(&self.cell.mesh.face.delta[self.axis()]),
            false => vector.dot(self.delta()),
        }
    }

    /// `scale` × S.
    #[inline(always)]
    pub fn along_area(&self, scale: V) -> Vector<V, D> {
        self.scaled(&self.cell.mesh.face.area, scale)
    }

    /// The side's term in a least-squares fit: d times a difference, weighted by a.
    #[inline(always)]
    pub fn moment(&self, weighted_difference: V) -> Vector<V, D> {
        self.scaled(&self.cell.mesh.face.delta, weighted_difference)
    }

    #[inline(always)]
    pub fn area(&self) -> Vector<V, D> {
        self.along_area(V::splat(1.0))
    }

    #[inline(always)]
    pub fn delta(&self) -> Vector<V, D> {
        self.moment(V::splat(1.0))
    }

    /// S - a d: the part of the area whose flux a difference along d misses.
    #[inline(always)]
    pub fn skew(&self) -> Vector<V, D> {
        self.area() - self.moment(self.conductance())
    }

    /// From halfway between the cells to the face's centre, on an unstructured mesh.
    #[inline(always)]
    pub fn offset(&self) -> Vector<V, D> {
        leading(&self.cell.mesh.face.offset, At::<site::FaceRows>::at(self))
    }

    /// Whether the cell across is the cell itself.
    #[inline(always)]
    pub fn is_loop(&self) -> bool {
        self.side.across == self.cell.run.place
    }

    /// On a structured mesh, the line on which it lies. On a flat box, S and d point along it.
    #[inline(always)]
    fn axis(&self) -> usize {
        self.index / 2
    }

    #[inline(always)]
    fn index_across(&self) -> Index {
        Index::new(self.side.across, self.cell.run.len, self.cell.step, self.cell.sizes.cells)
    }

    #[inline(always)]
    fn scaled(&self, vector: &[FaceTable; 3], scale: V) -> Vector<V, D> {
        if const { !V::ALIGNED } {
            return leading::<V, _, D>(vector, At::<site::FaceRows>::at(self)) * (scale * self.sign);
        }
        let mut scaled = Vector::zero();
        scaled[self.axis()] = self.outward(&vector[self.axis()]) * scale;
        scaled
    }
}

impl<const D: usize> Side<'_, f64, D> {
    /// Whether the face lies between two cells.
    #[inline(always)]
    pub fn is_inner(&self) -> bool {
        self.if_inner(1.0) > 0.0
    }
}

/// Implements [`Cursor`], and [`At`] for each site that it can index.
macro_rules! cursor {
    ($cursor:ident as $this:ident in $cell:expr, $($site:ident => $start:expr, $size:ident;)*) => {
        impl<V: Real, const D: usize> Cursor<V> for $cursor<'_, V, D> {
            #[inline(always)]
            fn lanes(&self) -> usize {
                let $this = self;
                $cell.run.len as usize - $cell.step
            }
        }
        $(impl<V: Real, const D: usize> At<site::$site> for $cursor<'_, V, D> {
            #[inline(always)]
            fn at(&self) -> Index {
                let $this = self;
                Index::new($start, $cell.run.len, $cell.step, $cell.sizes.$size)
            }
        })*
    };
}

cursor!(Cell as cell in cell,
    Cells => cell.run.place, cells;
    CellRows => cell.run.row, cell_rows;
    Owned => cell.run.ordinal, owned;);
cursor!(Side as side in side.cell,
    Faces => side.side.face, faces;
    FaceRows => side.side.row, face_rows;
    Sides => side.side.slot, slots;);
