//! How a position on the mesh reads and writes arrays.
//!
//! `position.get(&array)` finds its index from the type of the array, and reads `[Array; D]` as a [`Vector`]. Lanes
//! past the end of a run hold rubbish, which is never stored.
#![allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]

use gea_mesh::{Field, site};
use gea_simd::{Array, Index, Places, Real, Vector};

/// A value for each side of the cells of one run. It is made just before a kernel reads it, and stays in the cache.
pub type SideValues = Array<site::Sides>;
/// The same for each cell of one run.
pub type RunValues = Array<site::Run>;

/// An array, or one for each component.
pub trait Data {
    type Site;
    type Value<V: Real>: Copy;
    fn read<V: Real>(&self, at: Index) -> Self::Value<V>;
    fn gather<V: Real>(&self, places: Places) -> Self::Value<V>;
    fn write<V: Real>(&mut self, at: Index, lanes: usize, value: Self::Value<V>);
}

impl<S> Data for Array<S> {
    type Site = S;
    type Value<V: Real> = V;

    #[inline(always)]
    fn read<V: Real>(&self, at: Index) -> V {
        V::load(self, at)
    }

    #[inline(always)]
    fn gather<V: Real>(&self, places: Places) -> V {
        V::gather(self, places)
    }

    #[inline(always)]
    fn write<V: Real>(&mut self, at: Index, lanes: usize, value: V) {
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
    fn gather<V: Real>(&self, places: Places) -> Self::Value<V> {
        let mut vector = Vector([self[0].gather::<V>(places); D]);
        for i in 1..D {
            vector[i] = self[i].gather::<V>(places);
        }
        vector
    }

    #[inline(always)]
    fn write<V: Real>(&mut self, at: Index, lanes: usize, value: Self::Value<V>) {
        for i in 0..D {
            self[i].write::<V>(at, lanes, value[i]);
        }
    }
}

/// Reads the first `D` of `components`.
#[inline(always)]
pub(super) fn leading<V: Real, T: Data, const D: usize>(components: &[T], at: Index) -> Vector<T::Value<V>, D> {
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

/// A cell or a side, `V::LANES` cells wide.
pub trait Position<V: Real> {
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
    fn set<T: Data>(&self, data: &mut T, value: T::Value<V>)
    where
        Self: At<T::Site>,
    {
        data.write::<V>(self.at(), self.lanes(), value);
    }
}

/// No field, one, or several.
pub trait AsFields {
    fn as_fields(&self) -> &[Field];
    fn as_fields_mut(&mut self) -> &mut [Field];
}

macro_rules! as_fields {
    ($([$($generic:tt)*] $fields:ty, |$this:ident| $shared:expr, $unique:expr;)*) => {$(
        impl<$($generic)*> AsFields for $fields {
            fn as_fields(&self) -> &[Field] {
                let $this = self;
                $shared
            }

            fn as_fields_mut(&mut self) -> &mut [Field] {
                let $this = self;
                $unique
            }
        }
    )*};
}

as_fields! {
    [] Field, |one| std::slice::from_ref(one), std::slice::from_mut(one);
    [] [Field], |all| all, all;
    [] Vec<Field>, |all| all, all;
    [] Option<Field>, |maybe| maybe.as_slice(), maybe.as_mut_slice();
    [const N: usize] [Field; N], |all| all, all;
    [const N: usize] [[Field; N]; N], |rows| rows.as_flattened(), rows.as_flattened_mut();
}
