//! Sums that have the same bits in any order, and so on any number of ranks.
//!
//! The exponents are divided into fixed bins, and a term is cut at their edges into whole numbers, which add exactly
//! (after Demmel and Nguyen 2015). A sum keeps the bin of its largest term and the two below, so each term is rounded
//! by less than 2⁻⁶³ of the largest.
#![allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]

mod ffi;
#[cfg(test)]
mod tests;

use std::ops::AddAssign;

use gea_simd::{Real, Scalar, WIDEST};

pub(crate) use self::ffi::Adder;
use crate::World;

/// The bits of a bin. That leaves room for 2³² terms in a lane.
const WIDTH: i64 = 32;
const BINS: usize = 3;
const LANES: usize = 8;
/// The range of the exponent of the top bin's unit.
const LOWEST: i64 = -29 * WIDTH;
const HIGHEST: i64 = 30 * WIDTH;

/// One rank's part of a sum, for [`World::totals`]. Scale its terms, since it cannot be scaled itself.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Sum {
    /// From the top bin down, in each bin's own unit.
    counts: [[i64; LANES]; BINS],
    /// The exponent of the top bin's unit.
    top: i64,
    /// The sum of the terms that are not finite, or nearly so.
    wild: f64,
}

impl Default for Sum {
    fn default() -> Self {
        Self { counts: [[0; LANES]; BINS], top: LOWEST, wild: 0.0 }
    }
}

#[inline(always)]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

impl Sum {
    /// Adds the first `lanes` lanes of `value`.
    #[inline(always)]
    pub fn add<V: Real>(&mut self, value: V, lanes: usize) {
        if const { V::IS_TRACE } {
            return;
        }
        self.deposit_lanes::<V>(if lanes < V::LANES { value.keep(lanes, V::zero()) } else { value }.to_array());
    }

    /// The same for products, which are taken in double precision, for its range.
    #[inline(always)]
    pub fn add_product<V: Real>(&mut self, one: V, other: V, lanes: usize) {
        if const { V::IS_TRACE || size_of::<Scalar>() == size_of::<f64>() } {
            return self.add(one * other, lanes);
        }
        let (mut terms, others) = (one.keep(lanes, V::zero()).to_array(), other.keep(lanes, V::zero()).to_array());
        for lane in 0..V::LANES {
            terms[lane] *= others[lane];
        }
        self.deposit_lanes::<V>(terms);
    }

    #[inline(always)]
    fn deposit_lanes<V: Real>(&mut self, terms: [f64; WIDEST]) {
        if const { V::LANES == 1 } {
            return self.deposit([terms[0]]);
        }
        for part in 0..V::LANES.div_ceil(LANES) {
            self.deposit(terms.as_chunks::<LANES>().0[part]);
        }
    }

    #[inline(always)]
    fn deposit<const N: usize>(&mut self, terms: [f64; N]) {
        let (limit, mut fit) = (self.limit(), true);
        for lane in 0..N {
            fit &= terms[lane].abs() < limit;
        }
        if fit { self.cut(terms) } else { self.make_room(terms) }
    }

    /// Adds terms that fit.
    #[inline(always)]
    fn cut<const N: usize>(&mut self, mut terms: [f64; N]) {
        // The last bit of each of these is a bin's unit, so adding it rounds a term to whole units.
        let mut shift = 1.5 * power_of_two(self.top + 52);
        for bin in 0..BINS {
            let mut shifted = [0.0; N];
            for lane in 0..N {
                shifted[lane] = terms[lane] + shift;
            }
            for lane in 0..N {
                self.counts[bin][lane] += shifted[lane].to_bits() as i64 - shift.to_bits() as i64;
            }
            for lane in 0..N {
                terms[lane] -= shifted[lane] - shift;
            }
            shift *= power_of_two(-WIDTH);
        }
    }

    /// Smaller terms have no part in the bin above the top one.
    #[inline(always)]
    fn limit(&self) -> f64 {
        power_of_two(self.top + WIDTH - 1)
    }

    /// Raises the bins until they can hold `terms`, and adds them.
    #[cold]
    #[inline(never)]
    fn make_room<const N: usize>(&mut self, terms: [f64; N]) {
        let tame = terms.map(|term| {
            if term.is_nan() || term.abs() >= power_of_two(HIGHEST + WIDTH - 1) {
                self.wild += term * f64::INFINITY;
                return 0.0;
            }
            while term.abs() >= self.limit() {
                self.raise_to(self.top + WIDTH);
            }
            term
        });
        self.cut(tame);
    }

    fn raise_to(&mut self, top: i64) {
        self.counts = lowered(self.counts, top - self.top);
        self.top = top;
    }

    /// The sum of this rank's terms alone.
    pub fn get(&self) -> f64 {
        Record::sum(self).value()
    }
}

/// What is left of `bins` when the top one's exponent has risen by `rise`.
fn lowered<T: Copy + Default>(bins: [T; BINS], rise: i64) -> [T; BINS] {
    std::array::from_fn(|bin| bin.checked_sub((rise / WIDTH) as usize).map_or(T::default(), |from| bins[from]))
}

impl AddAssign<f64> for Sum {
    #[inline(always)]
    fn add_assign(&mut self, term: f64) {
        self.deposit([term]);
    }
}

impl AddAssign for Sum {
    fn add_assign(&mut self, mut other: Self) {
        let top = self.top.max(other.top);
        self.raise_to(top);
        other.raise_to(top);
        let counts = self.counts.as_flattened_mut().iter_mut().zip(other.counts.as_flattened());
        counts.for_each(|(own, other)| *own += other);
        self.wild += other.wild;
    }
}

impl FromIterator<f64> for Sum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum += term);
        sum
    }
}

/// A sum or a maximum on its way between the ranks.
#[derive(Clone, Copy, Default)]
#[repr(C)]
struct Record {
    /// The bytes of an `i128` each, since MPI need not align its buffers for one.
    counts: [[u8; 16]; BINS],
    /// As in a [`Sum`], or [`Self::MAXIMUM`].
    top: i64,
    /// A sum's wild terms, or the maximum.
    number: f64,
}

impl Record {
    const MAXIMUM: i64 = i64::MIN;

    fn sum(sum: &Sum) -> Self {
        let counts = sum.counts.map(|lanes| lanes.into_iter().map(i128::from).sum::<i128>().to_ne_bytes());
        Self { counts, top: sum.top, number: sum.wild }
    }

    fn maximum(number: f64) -> Self {
        // Adding zero leaves one kind of zero, so that it does not matter which comes first.
        Self { top: Self::MAXIMUM, number: number + 0.0, ..Self::default() }
    }

    fn merged(self, other: Self) -> Self {
        if self.top == Self::MAXIMUM {
            return Self::maximum(self.number.max(other.number));
        }
        let top = self.top.max(other.top);
        let [own, others] = [self, other].map(|it| lowered(it.counts.map(i128::from_ne_bytes), top - it.top));
        let counts = std::array::from_fn(|bin| (own[bin] + others[bin]).to_ne_bytes());
        Self { counts, top, number: self.number + other.number }
    }

    fn value(&self) -> f64 {
        if self.top == Self::MAXIMUM {
            return self.number;
        }
        // The top bin takes the carries first, so that whatever cancels does so exactly.
        let [high, middle, low] = self.counts.map(i128::from_ne_bytes);
        let (upper, lower) = ((high << WIDTH) + middle + (low >> WIDTH), low & ((1 << WIDTH) - 1));
        (upper as f64 + lower as f64 * power_of_two(-WIDTH)) * power_of_two(self.top - WIDTH) + self.number
    }
}

impl World {
    /// Each of `sums` over all ranks, and the greatest of each of `maxima`, in one reduction. Collective.
    pub fn totals<const S: usize, const M: usize>(&self, sums: [Sum; S], maxima: [f64; M]) -> ([f64; S], [f64; M]) {
        let (mut totals, mut maxima) = ([0.0; S], maxima);
        self.totals_into(&sums, &mut totals, &mut maxima);
        (totals, maxima)
    }

    /// The same for any number of them. It replaces the `maxima`, and allocates only for more than it has had before.
    pub fn totals_into(&self, sums: &[Sum], totals: &mut [f64], maxima: &mut [f64]) {
        assert_eq!(sums.len(), totals.len());
        let _phase = self.reduction();
        let records = sums.iter().map(Record::sum).chain(maxima.iter().copied().map(Record::maximum));
        let merged = self.adder().merge(self.communicator(), records);
        totals.iter_mut().chain(maxima).zip(merged.iter()).for_each(|(slot, record)| *slot = record.value());
    }
}
