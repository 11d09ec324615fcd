//! What a kernel holds: a position on the mesh, `V::LANES` cells or faces wide.
//!
//! `cursor.get(&array)` finds its index from the type of the array, and reads `[Array; D]` as a
//! [`Vector`]. Lanes past the end of a run hold rubbish, which is never stored.

use std::marker::PhantomData;

use crate::mesh::part::{self, FaceRun, Run};
use crate::mesh::{Mesh, site};
use crate::simd::{Array, Real, Tensor, Vector};

/// A value for each owned cell and no ghost, in the order of [`Mesh::cells`].
pub type Owned = Array<site::Owned>;

/// An array, or one for each component.
pub trait Data {
    type Site;
    type Value<V: Real>: Copy;
    fn read<V: Real>(&self, at: usize) -> Self::Value<V>;
    fn write<V: Real>(&self, at: usize, lanes: usize, value: Self::Value<V>);
}

impl<S> Data for Array<S> {
    type Site = S;
    type Value<V: Real> = V;

    #[inline(always)]
    fn read<V: Real>(&self, at: usize) -> V {
        V::load(self, at)
    }

    #[inline(always)]
    fn write<V: Real>(&self, at: usize, lanes: usize, value: V) {
        value.store(self, at, lanes);
    }
}

impl<T: Data, const D: usize> Data for [T; D] {
    type Site = T::Site;
    type Value<V: Real> = Vector<T::Value<V>, D>;

    #[inline(always)]
    fn read<V: Real>(&self, at: usize) -> Self::Value<V> {
        leading(self, at)
    }

    #[inline(always)]
    fn write<V: Real>(&self, at: usize, lanes: usize, value: Self::Value<V>) {
        for i in 0..D {
            self[i].write::<V>(at, lanes, value[i]);
        }
    }
}

/// Reads the first `D` of `components`.
#[inline(always)]
fn leading<V: Real, T: Data, const D: usize>(components: &[T], at: usize) -> Vector<T::Value<V>, D> {
    let mut vector = Vector([components[0].read::<V>(at); D]);
    for i in 1..D {
        vector[i] = components[i].read::<V>(at);
    }
    vector
}

/// Knows its index in arrays of the site `S`.
pub trait At<S> {
    fn at(&self) -> usize;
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

/// The geometry of a face, as oriented in the mesh; see [`part::FaceRow`].
pub trait OnFace<V: Real, const D: usize>: Cursor<V> + At<site::FaceRows> {
    fn mesh(&self) -> &Mesh;

    #[inline(always)]
    fn area(&self) -> Vector<V, D> {
        leading(&self.mesh().face.area, self.at())
    }

    #[inline(always)]
    fn delta(&self) -> Vector<V, D> {
        leading(&self.mesh().face.delta, self.at())
    }

    #[inline(always)]
    fn conductance(&self) -> V {
        self.get(&self.mesh().face.conductance)
    }

    #[inline(always)]
    fn coupling(&self) -> V {
        self.get(&self.mesh().face.coupling)
    }
}

#[derive(Clone, Copy)]
pub struct Cell<'a, V, const D: usize> {
    pub mesh: &'a Mesh,
    sides: &'a [part::Side],
    run: Run,
    step: usize,
    width: PhantomData<V>,
}

impl<'a, const D: usize> Cell<'a, f64, D> {
    /// Every owned cell, in the order of [`Mesh::cells`].
    pub fn all(mesh: &'a Mesh) -> impl Iterator<Item = Self> {
        mesh.runs.iter().flat_map(move |run| (0..run.len as usize).map(move |step| Self::new(mesh, run, step)))
    }
}

impl<'a, V: Real, const D: usize> Cell<'a, V, D> {
    /// Its position in [`Mesh::cells`].
    #[inline(always)]
    pub fn ordinal(&self) -> usize {
        At::<site::Owned>::at(self)
    }

    /// The cells from `step` along `run`.
    #[inline(always)]
    pub fn new(mesh: &'a Mesh, run: &Run, step: usize) -> Self {
        let sides = &mesh.sides[run.sides[0] as usize..run.sides[1] as usize];
        Self { mesh, sides, run: *run, step, width: PhantomData }
    }

    #[inline(always)]
    pub fn at_step(self, step: usize) -> Self {
        Self { step, ..self }
    }

    #[inline(always)]
    pub fn sides(&self) -> Sides<'a, V, D> {
        Sides { rest: self.sides, cell: *self }
    }

    /// Stores into a slice that is laid out like an [`Owned`] array.
    #[inline(always)]
    pub fn put(&self, owned: &[std::cell::Cell<f64>], value: V) {
        value.store(owned, self.ordinal(), self.lanes());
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

    /// See [`part::CellRow::fit`].
    #[inline(always)]
    pub fn fit(&self) -> Tensor<V, D> {
        let mut fit = Tensor::zeros();
        for i in 0..D {
            fit[i] = leading(&self.mesh.cell.fit[i], At::<site::CellRows>::at(self));
        }
        fit
    }
}

pub struct Sides<'a, V, const D: usize> {
    rest: &'a [part::Side],
    cell: Cell<'a, V, D>,
}

impl<'a, V: Real, const D: usize> Iterator for Sides<'a, V, D> {
    type Item = Side<'a, V, D>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (side, rest) = self.rest.split_first()?;
        self.rest = rest;
        Some(Side { side: *side, cell: self.cell })
    }
}

/// A face, seen from a cell.
#[derive(Clone, Copy)]
pub struct Side<'a, V, const D: usize> {
    side: part::Side,
    cell: Cell<'a, V, D>,
}

impl<V: Real, const D: usize> Side<'_, V, D> {
    /// The value in the cell on the other side.
    #[inline(always)]
    pub fn across<T: Data<Site = site::Cells>>(&self, data: &T) -> T::Value<V> {
        data.read::<V>(self.side.across as usize + self.cell.step)
    }

    /// 1 where the face points out of the cell, and -1 where it points in.
    #[inline(always)]
    pub fn sign(&self) -> f64 {
        self.side.sign
    }

    /// What of a flux through the face leaves the cell.
    #[inline(always)]
    pub fn outward(&self, flux: &Array<site::Faces>) -> V {
        self.get(flux) * self.sign()
    }

    /// The share of the cell across in linear interpolation.
    #[inline(always)]
    pub fn weight(&self) -> V {
        (self.get(&self.cell.mesh.face.weight) - 0.5) * self.sign() + 0.5
    }

    /// Whether the cell across is the cell itself.
    #[inline(always)]
    pub fn is_loop(&self) -> bool {
        self.side.across == self.cell.run.place
    }
}

/// A face, seen from neither cell.
#[derive(Clone, Copy)]
pub struct Face<'a, V, const D: usize> {
    mesh: &'a Mesh,
    run: FaceRun,
    step: usize,
    width: PhantomData<V>,
}

impl<'a, V: Real, const D: usize> Face<'a, V, D> {
    #[inline(always)]
    pub fn new(mesh: &'a Mesh, run: &FaceRun, step: usize) -> Self {
        Self { mesh, run: *run, step, width: PhantomData }
    }

    /// The values in the owner and in the neighbour.
    #[inline(always)]
    pub fn pair<T: Data<Site = site::Cells>>(&self, data: &T) -> [T::Value<V>; 2] {
        [data.read::<V>(self.run.line[2] as usize + self.step), data.read::<V>(self.run.line[3] as usize + self.step)]
    }

    /// The neighbour's share in linear interpolation.
    #[inline(always)]
    pub fn weight(&self) -> V {
        self.get(&self.mesh.face.weight)
    }

    /// Whether the face lies between two cells, on an unstructured mesh.
    #[inline(always)]
    pub fn is_interior(&self) -> bool {
        (self.run.line[3] as usize) < self.mesh.first_boundary_ghost
    }

    /// From halfway between the cells to the face's centre, on an unstructured mesh.
    #[inline(always)]
    pub fn offset(&self) -> Vector<V, D> {
        leading(&self.mesh.face.offset, At::<site::FaceRows>::at(self))
    }
}

/// Implements [`Cursor`], and [`At`] for each site that it can index.
macro_rules! cursor {
    ($cursor:ident as $this:ident, $lanes:expr, $($site:ident => $at:expr),*) => {
        impl<V: Real, const D: usize> Cursor<V> for $cursor<'_, V, D> {
            #[inline(always)]
            fn lanes(&self) -> usize {
                let $this = self;
                $lanes
            }
        }
        $(impl<V: Real, const D: usize> At<site::$site> for $cursor<'_, V, D> {
            #[inline(always)]
            fn at(&self) -> usize {
                let $this = self;
                $at
            }
        })*
    };
}

cursor!(Cell as cell, cell.run.len as usize - cell.step,
    Cells => cell.run.place as usize + cell.step,
    CellRows => cell.run.row as usize + cell.step,
    Owned => cell.run.ordinal as usize + cell.step);
cursor!(Side as side, side.cell.lanes(),
    Faces => side.side.face as usize + side.cell.step,
    FaceRows => side.side.row as usize + side.cell.step);
cursor!(Face as face, face.run.len as usize - face.step,
    Faces => face.run.place as usize + face.step,
    FaceRows => face.run.row as usize + face.step);

impl<V: Real, const D: usize> OnFace<V, D> for Side<'_, V, D> {
    #[inline(always)]
    fn mesh(&self) -> &Mesh {
        self.cell.mesh
    }
}

impl<V: Real, const D: usize> OnFace<V, D> for Face<'_, V, D> {
    #[inline(always)]
    fn mesh(&self) -> &Mesh {
        self.mesh
    }
}
