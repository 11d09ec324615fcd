//! Columns of single-precision values, and the arithmetic on them.
//!
//! Every value goes through the same operations in the same order, at any vector width and on any rank.
#![allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]

use gea_simd::vectorised;

use super::lines::Lines;

/// The layers that are worked on at once: a cache line. Columns are padded to a whole number of blocks, with zeros.
pub const BLOCK: usize = 16;
pub type Block = [f32; BLOCK];
/// About so many blocks go through each stage together, so that none is read just after it has been written.
const BATCH: usize = 32;

/// Zero if `value` is under about 1e-20. Subnormal numbers are slow, and the tails of a solution would reach them.
#[inline(always)]
pub fn flushed(value: f32) -> f32 {
    (value + 2e-13) - 2e-13
}

/// Columns end to end, the first on a cache line.
pub struct Store {
    values: Vec<f32>,
    start: usize,
    /// In each column.
    blocks: usize,
}

/// A weight on the column in a slot of a [`Store`].
#[derive(Clone, Copy)]
pub struct Term {
    pub slot: u32,
    pub weight: f32,
}

/// For each of some columns, a sum over others.
#[derive(Default)]
pub struct Sums {
    targets: Vec<Target>,
    terms: Vec<Term>,
}

#[derive(Clone, Copy)]
struct Target {
    slot: u32,
    /// Among the [`Lines`].
    kind: u32,
    terms: [u32; 2],
}

/// Two stores for a batch, with room to reach beyond its ends.
pub struct Scratch([Store; 2]);

impl Store {
    pub fn new(columns: usize, layers: usize) -> Self {
        let blocks = layers.div_ceil(BLOCK);
        let values = vec![0.0; (columns * blocks + 1) * BLOCK];
        Self { start: values.as_ptr().align_offset(size_of::<Block>()), values, blocks }
    }

    /// Where a column starts in [`Self::values`].
    #[inline(always)]
    pub fn start_of(&self, slot: u32) -> usize {
        slot as usize * self.blocks * BLOCK
    }

    #[inline(always)]
    pub fn values(&mut self) -> &mut [f32] {
        &mut self.values[self.start..]
    }

    #[inline(always)]
    fn view(&self) -> View<'_> {
        View { all: self.values[self.start..].as_chunks().0, blocks: self.blocks }
    }

    #[inline(always)]
    fn column_mut(&mut self, slot: u32) -> &mut [Block] {
        let (start, len) = (self.start + self.start_of(slot), self.blocks * BLOCK);
        self.values[start..start + len].as_chunks_mut().0
    }
}

#[derive(Clone, Copy)]
struct View<'a> {
    all: &'a [Block],
    blocks: usize,
}

impl<'a> View<'a> {
    #[inline(always)]
    fn column(self, slot: u32) -> &'a [Block] {
        &self.all[slot as usize * self.blocks..][..self.blocks]
    }

    /// Adds `terms` to `base`, or else to `sum` itself, and leaves that in `sum`.
    #[inline(always)]
    fn add(self, terms: &[Term], mut base: Option<&[Block]>, sum: &mut [Block]) {
        let (fours, rest) = terms.as_chunks::<4>();
        for four in fours {
            self.add_few(*four, base.take(), sum);
        }
        match *rest {
            [a] => self.add_few([a], base, sum),
            [a, b] => self.add_few([a, b], base, sum),
            [a, b, c] => self.add_few([a, b, c], base, sum),
            _ if base.is_some() => self.add_few([], base, sum),
            _ => (),
        }
    }

    #[inline(always)]
    fn add_few<const N: usize>(self, terms: [Term; N], base: Option<&[Block]>, sum: &mut [Block]) {
        let (sum, base) = (&mut sum[..self.blocks], base.map(|base| &base[..self.blocks]));
        let mut columns: [&[Block]; N] = [&[]; N];
        for term in 0..N {
            columns[term] = self.column(terms[term].slot);
        }
        for block in 0..self.blocks {
            let mut values = base.map_or(sum[block], |base| base[block]);
            for term in 0..N {
                for lane in 0..BLOCK {
                    values[lane] += terms[term].weight * columns[term][block][lane];
                }
            }
            sum[block] = values;
        }
    }
}

impl Scratch {
    pub fn new(layers: usize) -> Self {
        Self([(); 2].map(|()| Store::new(BATCH.div_ceil(layers.div_ceil(BLOCK)) + 2, layers)))
    }

    /// A solve that has failed may have left values that a factor of zero does not remove.
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(|store| store.values.fill(0.0));
    }
}

impl Sums {
    pub fn push(&mut self, slot: u32, kind: u32, terms: impl Iterator<Item = Term>) {
        let first = self.terms.len() as u32;
        self.terms.extend(terms);
        self.targets.push(Target { slot, kind, terms: [first, self.terms.len() as u32] });
    }

    pub fn len(&self) -> usize {
        self.targets.len()
    }

    /// Adds the sums over `from` to the columns of `to`, which are first cleared unless it `keeps` them.
    pub fn transfer(&self, from: &Store, to: &mut Store, keeps: bool) {
        vectorised(
            [],
            #[inline(always)]
            |[]| {
                let from = from.view();
                for target in &self.targets {
                    let sum = to.column_mut(target.slot);
                    if !keeps {
                        sum.fill([0.0; BLOCK]);
                    }
                    from.add(self.terms_of(target), None, sum);
                }
            },
        );
    }

    /// Solves for each of its columns of `solution`, of which none may have another among its terms.
    pub fn relax(&self, lines: &Lines, right_side: &Store, solution: &mut Store, Scratch([one, other]): &mut Scratch) {
        vectorised(
            [],
            #[inline(always)]
            |[]| {
                let (blocks, right_side, mut now, mut next) = (solution.blocks, right_side.view(), one, other);
                for batch in self.targets.chunks(BATCH.div_ceil(blocks)) {
                    let known = solution.view();
                    for (slot, target) in (1..).zip(batch) {
                        known.add(self.terms_of(target), Some(right_side.column(target.slot)), now.column_mut(slot));
                    }
                    for stage in 0..lines.stages {
                        reduce(batch, lines, stage, now, next);
                        std::mem::swap(&mut now, &mut next);
                    }
                    let reduced = now.view();
                    for (slot, target) in (1..).zip(batch) {
                        let (column, pivots) =
                            (reduced.column(slot), &lines.kinds[target.kind as usize].pivots[..blocks]);
                        for (block, x) in solution.column_mut(target.slot)[..blocks].iter_mut().enumerate() {
                            let mut values = column[block];
                            for lane in 0..BLOCK {
                                values[lane] = flushed(values[lane] * pivots[block][lane]);
                            }
                            *x = values;
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn terms_of(&self, target: &Target) -> &[Term] {
        &self.terms[target.terms[0] as usize..target.terms[1] as usize]
    }
}

/// One stage of cyclic reduction. What it reads beyond a column's ends has a factor of zero.
#[inline(always)]
fn reduce(batch: &[Target], lines: &Lines, stage: usize, now: &mut Store, next: &mut Store) {
    let (blocks, first, len) = (now.blocks, now.start_of(1), now.start_of(batch.len() as u32));
    let (now, next) = (&*now.values(), next.values()[first..][..len].as_chunks_mut::<BLOCK>().0);
    let shifted = |start: usize| now[start..][..len].as_chunks::<BLOCK>().0;
    let (below, own, above) = (shifted(first - (1 << stage)), shifted(first), shifted(first + (1 << stage)));
    let mut block = 0;
    for target in batch {
        for [low, high] in &lines.kinds[target.kind as usize].factors[stage * blocks..][..blocks] {
            let mut values = own[block];
            for lane in 0..BLOCK {
                values[lane] += low[lane] * below[block][lane] + high[lane] * above[block][lane];
            }
            next[block] = values;
            block += 1;
        }
    }
}
