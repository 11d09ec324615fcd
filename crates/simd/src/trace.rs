//! Finds which arrays a kernel touches, by running it once with numbers that only take notes.

use std::cell::RefCell;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use crate::{Index, Real, Scalar, WIDEST};

/// Slots of the hash table. A kernel with more arrays has some of them left out.
const SLOTS: usize = 256;

struct Notes {
    /// Each array's address, and a bit for each tag with which it was reached.
    arrays: Vec<(*const Scalar, u32)>,
    /// By the hash of an address, one more than its position among the arrays.
    slots: [u8; SLOTS],
}

thread_local! {
    static NOTES: RefCell<Notes> = RefCell::new(Notes { arrays: Vec::with_capacity(SLOTS), slots: [0; SLOTS] });
}

/// Runs `kernel`, then gives `report` each array that it has touched as a [`Trace`], with a bit for each [`Index`]'s tag.
pub fn trace(kernel: &mut dyn FnMut(), report: &mut dyn FnMut(*const Scalar, u32)) {
    NOTES.with_borrow_mut(|notes| {
        notes.arrays.clear();
        notes.slots.fill(0);
    });
    kernel();
    NOTES.with_borrow(|notes| notes.arrays.iter().for_each(|&(array, tags)| report(array, tags)));
}

/// Tells the trace under way of an array that is reached in some other way than by a load or a store.
#[inline(never)]
pub fn note(array: *const Scalar, tag: u8) {
    NOTES.with_borrow_mut(|notes| {
        let mut slot = ((array.addr() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize;
        while let Some(position) = usize::from(notes.slots[slot]).checked_sub(1) {
            if notes.arrays[position].0 == array {
                return notes.arrays[position].1 |= 1 << tag;
            }
            slot = (slot + 1) % SLOTS;
        }
        if notes.arrays.len() < SLOTS * 3 / 4 {
            notes.arrays.push((array, 1 << tag));
            notes.slots[slot] = notes.arrays.len() as u8;
        }
    });
}

#[inline(never)]
fn check_and_note(array: &[Scalar], size: u32, tag: u8) {
    assert!(size as usize + WIDEST <= array.len(), "a kernel reaches an array that is empty, or of another mesh");
    note(array.as_ptr(), tag);
}

/// A [`Real`] with no lanes. It reads and writes nothing, but checks the length of each array, and notes it.
#[derive(Clone, Copy, Debug)]
pub struct Trace;

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<T> $operator<T> for Trace {
            type Output = Self;
            #[inline(always)]
            fn $method(self, _: T) -> Self {
                self
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Trace {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self
    }
}

impl AddAssign for Trace {
    #[inline(always)]
    fn add_assign(&mut self, _: Self) {}
}

impl SubAssign for Trace {
    #[inline(always)]
    fn sub_assign(&mut self, _: Self) {}
}

impl Real for Trace {
    const LANES: usize = 0;
    const IS_TRACE: bool = true;

    #[inline(always)]
    fn splat(_: f64) -> Self {
        Self
    }

    #[inline(always)]
    fn load(from: &[Scalar], at: Index) -> Self {
        check_and_note(from, at.size, at.tag);
        Self
    }

    #[inline(always)]
    fn store(self, to: &mut [Scalar], at: Index, _: usize) {
        check_and_note(to, at.size, at.tag);
    }

    #[inline(always)]
    fn to_array(self) -> [f64; WIDEST] {
        [0.0; WIDEST]
    }

    #[inline(always)]
    fn max(self, _: Self) -> Self {
        self
    }

    #[inline(always)]
    fn min(self, _: Self) -> Self {
        self
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self
    }

    #[inline(always)]
    fn if_positive(self, _: Self, _: Self) -> Self {
        self
    }

    #[inline(always)]
    fn keep(self, _: usize, _: Self) -> Self {
        self
    }
}
