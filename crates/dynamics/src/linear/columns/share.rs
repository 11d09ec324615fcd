//! What one rank does on one level.
//!
//! A rank works out the columns that it owns from a halo so deep that it needs one exchange on the way down and one on
//! the way up. Its neighbours repeat some of the work, with the same arithmetic. Where that would outweigh its own, the
//! level is gathered on fewer ranks.

use std::collections::BTreeSet;

use super::axis::Share;
use super::plane::{COLOURS, Plane};

/// The half-sweeps after the coarse correction. There are two before it.
const LATER_HALVES: usize = 2;
/// Columns along each side of the tiles into which a level is gathered.
const TILE: usize = 8;
/// A level with no more tiles than this goes to one rank.
const FEW_TILES: usize = 4;

pub type Columns = BTreeSet<usize>;
/// Columns, each with the terms that it takes from others.
pub type Pass = Vec<(usize, Vec<Share>)>;

/// The work that gives some columns their solution.
pub struct Work {
    /// The passes of the sweep from zero, and of those after the coarse correction.
    pub earlier: Vec<Pass>,
    pub later: Vec<Pass>,
    /// The columns that need that correction.
    pub corrected: Columns,
    /// Those that need a right side.
    pub relaxed: Columns,
}

impl Work {
    /// Traces back what it takes to solve for `owned`, and to have `restricted` after the first sweep.
    pub fn new(plane: &Plane, owned: &Columns, restricted: impl Iterator<Item = usize>) -> Self {
        let (mut needed, mut relaxed) = (owned.clone(), Columns::new());
        let mut passes = |needed: &mut Columns, halves: usize, is_from_zero: bool| {
            let mut passes = Vec::new();
            for colour in (0..halves * COLOURS / 2).rev().map(|pass| pass % COLOURS) {
                let is_known = |other: &Share| !is_from_zero || plane.colour(other.0) < colour;
                let columns = needed.iter().copied().filter(|&key| plane.colour(key) == colour);
                let pass: Pass = columns.map(|key| (key, plane.neighbours(key).filter(is_known).collect())).collect();
                for (key, terms) in &pass {
                    needed.remove(key);
                    needed.extend(terms.iter().map(|term| term.0));
                    relaxed.insert(*key);
                }
                passes.insert(0, pass);
            }
            passes
        };
        let later = passes(&mut needed, LATER_HALVES, false);
        let corrected = needed.clone();
        needed.extend(restricted);
        Self { earlier: passes(&mut needed, 2, true), later, corrected, relaxed }
    }
}

/// The tiles of a level, along each axis.
pub fn tiles(plane: &Plane) -> [usize; 2] {
    let tiles = plane.0.each_ref().map(|axis| (axis.len() / TILE).max(1));
    if tiles[0] * tiles[1] <= FEW_TILES { [1, 1] } else { tiles }
}

/// This rank's columns of a coarse level, if that is gathered. A tile goes to the rank that `has` the finest column in
/// its middle, which is near to those who send to it, and is seldom the same on two levels.
pub fn gathered(plane: &Plane, ranks: usize, has: impl Fn([usize; 2]) -> bool) -> Option<Columns> {
    let (tiles, mut owned) = (tiles(plane), Columns::new());
    if tiles[0] * tiles[1] >= ranks {
        return None;
    }
    for tile in (0..tiles[1]).flat_map(|j| (0..tiles[0]).map(move |i| [i, j])) {
        let [along_x, along_y] = [0, 1].map(|axis| {
            let edge = |tile: usize| tile * plane.0[axis].len() / tiles[axis];
            edge(tile[axis])..edge(tile[axis] + 1)
        });
        if has(plane.point(plane.key([&along_x, &along_y].map(|range| (range.start + range.end) / 2)))) {
            owned.extend(along_y.flat_map(|j| along_x.clone().map(move |i| plane.key([i, j]))));
        }
    }
    Some(owned)
}
