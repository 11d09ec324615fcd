//! Aligned, padded storage for kernels.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::pages::Storage;
use crate::{Scalar, WIDEST, vectorised, widen};

/// Values that start on a cache line, with one vector of padding after the last.
///
/// `Site` says what the index stands for, which keeps cell and face arrays apart.
pub struct Array<Site> {
    /// A part of `storage`, resolved once so that a load needs no offset.
    values: NonNull<[Scalar]>,
    storage: Storage,
    /// Where the storage goes when the array is dropped.
    home: Option<Rc<Shelf>>,
    site: PhantomData<Site>,
}

type Shelf = RefCell<Vec<(NonNull<[Scalar]>, Storage)>>;

/// Work arrays of one length, which come back when they are dropped. So a step allocates nothing, and takes only as
/// much memory as it needs at once.
pub struct Pool<Site> {
    len: usize,
    keeps_zeros: bool,
    shelf: Rc<Shelf>,
    site: PhantomData<Site>,
}

impl<Site> Pool<Site> {
    /// For arrays of `len` values.
    pub fn new(len: usize) -> Self {
        Self { len, keeps_zeros: false, shelf: Rc::default(), site: PhantomData }
    }

    /// The same, for users who count on the values that none of them writes being zero.
    pub fn zeroed(len: usize) -> Self {
        Self { keeps_zeros: true, ..Self::new(len) }
    }

    /// An array that holds whatever its last user left. With debug assertions that is NaN, unless the pool is zeroed.
    pub fn take(&self) -> Array<Site> {
        let used = self.shelf.borrow_mut().pop();
        let restored = |(values, storage)| Array { values, storage, home: None, site: PhantomData };
        let mut array = used.map_or_else(|| Array::zeros(self.len), restored);
        array.home = Some(self.shelf.clone());
        if cfg!(debug_assertions) && !self.keeps_zeros {
            array.fill(Scalar::NAN);
        }
        array
    }
}

impl<Site> Drop for Array<Site> {
    fn drop(&mut self) {
        if let Some(shelf) = &self.home {
            shelf.borrow_mut().push((self.values, std::mem::take(&mut self.storage)));
        }
    }
}

impl<Site> Array<Site> {
    /// `len` zeros. Pages that are never touched take no memory.
    pub fn zeros(len: usize) -> Self {
        // Large allocations all start at the same offset in a page, and so would compete for the same cache sets.
        // Staggering them by a few lines spreads them out.
        static ARRAYS: AtomicUsize = AtomicUsize::new(0);
        let stagger = ARRAYS.fetch_add(1, Ordering::Relaxed) * 7 % 64 * WIDEST;
        let storage = Storage::zeros(len + stagger + 2 * WIDEST);
        let first = storage.values().cast::<Scalar>();
        // SAFETY: aligning takes less than a vector, so the start and the values after it lie within the storage.
        let start = unsafe { first.add(stagger + first.align_offset(WIDEST * size_of::<Scalar>()).min(WIDEST)) };
        let values = NonNull::slice_from_raw_parts(start, len + WIDEST);
        Self { values, storage, home: None, site: PhantomData }
    }

    /// Stands for an array that a run does not need. It allocates nothing.
    pub fn empty() -> Self {
        let values = NonNull::slice_from_raw_parts(NonNull::dangling(), 0);
        Self { values, storage: Storage::default(), home: None, site: PhantomData }
    }

    /// Whether it is not [`Self::empty`].
    #[inline(always)]
    pub fn is_used(&self) -> bool {
        !self.is_empty()
    }

    /// One value.
    #[inline(always)]
    pub fn at(&self, index: usize) -> f64 {
        widen(self[index])
    }

    /// Sets one value.
    #[inline(always)]
    pub fn put(&mut self, index: usize, value: f64) {
        self[index] = value as Scalar;
    }

    /// The product with `other`.
    #[must_use]
    pub fn times(mut self, other: &Self) -> Self {
        self.iter_mut().zip(other.iter()).for_each(|(own, other)| *own *= other);
        self
    }

    /// Adds `scale` times `other`.
    pub fn add_scaled(&mut self, other: &Self, scale: f64) {
        let (other, scale): (&[Scalar], _) = (other, scale as Scalar);
        vectorised(
            [self],
            #[inline(always)]
            move |[own]| {
                for (own, other) in own.iter_mut().zip(other) {
                    *own += scale * other;
                }
            },
        );
    }

    /// A new array of `function` of each value.
    #[must_use]
    pub fn map(&self, mut function: impl FnMut(f64) -> f64) -> Self {
        let [array] = self.map_each(|value| [function(value)]);
        array
    }

    /// A new array for each of the results of `function`.
    pub fn map_each<const N: usize>(&self, mut function: impl FnMut(f64) -> [f64; N]) -> [Self; N] {
        let len = self.len() - WIDEST;
        let mut arrays = [(); N].map(|()| Self::zeros(len));
        for index in 0..len {
            arrays.iter_mut().zip(function(self.at(index))).for_each(|(array, value)| array.put(index, value));
        }
        arrays
    }
}

impl<Site> FromIterator<f64> for Array<Site> {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let mut array = Self::zeros(values.len());
        array.iter_mut().zip(values).for_each(|(slot, value)| *slot = value as Scalar);
        array
    }
}

impl<Site> Deref for Array<Site> {
    type Target = [Scalar];

    #[inline(always)]
    fn deref(&self) -> &[Scalar] {
        // SAFETY: `values` is empty or lies in `storage`, which lives as long as `self` and is
        // never resized or reached in any other way.
        unsafe { self.values.as_ref() }
    }
}

impl<Site> DerefMut for Array<Site> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Scalar] {
        // SAFETY: as for `deref`, and `self` is borrowed uniquely.
        unsafe { self.values.as_mut() }
    }
}
