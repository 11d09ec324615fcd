//! Aligned, padded storage for kernels.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{WIDEST, vectorised};

/// Values that start on a cache line, with one vector of padding after the last.
///
/// They are `Cell`s, so that a kernel can read and write any arrays through shared references.
/// `Site` says what the index stands for, which keeps cell and face arrays apart.
pub struct Array<Site> {
    /// A part of `_storage`, resolved once so that a load needs no offset.
    values: NonNull<[Cell<f64>]>,
    _storage: Vec<f64>,
    site: PhantomData<Site>,
}

impl<Site> Array<Site> {
    /// `len` zeros. Pages that are never touched take no memory.
    pub fn zeros(len: usize) -> Self {
        // Large allocations all start at the same offset in a page, and so would compete for the
        // same cache sets. Staggering them by a few lines spreads them out.
        static ARRAYS: AtomicUsize = AtomicUsize::new(0);
        let stagger = ARRAYS.fetch_add(1, Ordering::Relaxed) * 7 % 64 * WIDEST;
        let mut storage = vec![0.0; len + stagger + 2 * WIDEST];
        let start = stagger + storage.as_ptr().align_offset(WIDEST * size_of::<f64>());
        let values = NonNull::from(Cell::from_mut(&mut storage[start..start + len + WIDEST]).as_slice_of_cells());
        Self { values, _storage: storage, site: PhantomData }
    }

    /// Stands for an array that a run does not need.
    pub fn empty() -> Self {
        Self::zeros(0)
    }

    /// Whether it is not [`Self::empty`].
    pub fn is_used(&self) -> bool {
        self.len() > WIDEST
    }

    /// Copies `len` values from one place to another.
    #[inline]
    pub fn copy_within(&self, from: usize, to: usize, len: usize) {
        let (from, to) = (&self[from..][..len], &self[to..][..len]);
        // SAFETY: both are `len` `Cell`s, which a shared reference may write.
        unsafe { std::ptr::copy(from.as_ptr(), to.as_ptr().cast_mut(), len) }
    }

    /// The product with `other`.
    pub fn times(self, other: &Self) -> Self {
        self.combine(
            other,
            #[inline(always)]
            |own, other| own * other,
        );
        self
    }

    /// Adds `scale` times `other`.
    pub fn add_scaled(&self, other: &Self, scale: f64) {
        self.combine(
            other,
            #[inline(always)]
            |own, other| own + scale * other,
        );
    }

    #[inline(always)]
    fn combine(&self, other: &Self, function: impl Fn(f64, f64) -> f64) {
        let (own, other): (&[Cell<f64>], &[Cell<f64>]) = (self, other);
        vectorised(
            #[inline(always)]
            move || {
                for (own, other) in own.iter().zip(other) {
                    own.set(function(own.get(), other.get()));
                }
            },
        );
    }

    /// A new array of `function` of each value.
    pub fn map(&self, function: impl FnMut(f64) -> f64) -> Self {
        self[..self.len() - WIDEST].iter().map(Cell::get).map(function).collect()
    }
}

impl<Site> FromIterator<f64> for Array<Site> {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let array = Self::zeros(values.len());
        array.iter().zip(values).for_each(|(cell, value)| cell.set(value));
        array
    }
}

impl<Site> Deref for Array<Site> {
    type Target = [Cell<f64>];

    #[inline(always)]
    fn deref(&self) -> &[Cell<f64>] {
        // SAFETY: `values` lies in the heap block of `_storage`, which lives as long as `self` and is
        // never resized or reached in any other way.
        unsafe { self.values.as_ref() }
    }
}
