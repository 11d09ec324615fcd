//! One rank's part of each level, ready for the cycle.

use gea_mesh::{Lattice, Mesh};
use gea_parallel::{Exchange, Piece};

use super::axis::Share;
use super::lines::{Air, Lines};
use super::plane::Plane;
use super::share::{self, Columns, Pass, Work};
use super::store::{Store, Sums, Term};

pub struct Level {
    pub lines: Lines,
    /// See [`Plane::usual_coupling`].
    pub coupling: f64,
    pub right_side: Store,
    pub solution: Store,
    /// Takes the right side from the ranks that make it to those that relax with it.
    pub gather: Exchange<f32>,
    /// Takes the solution from its owners to the ranks that correct the finer level with it.
    pub scatter: Exchange<f32>,
    /// See [`Work`].
    pub earlier: Vec<Sums>,
    pub later: Vec<Sums>,
    /// From the finer level, and back to it.
    pub restriction: Sums,
    pub prolongation: Sums,
}

/// Where a run of the mesh lies in the finest level's stores.
#[derive(Clone, Copy)]
pub struct Entry {
    pub start: u32,
    pub kind: u32,
    pub layer: u32,
}

/// The columns that a rank stores, in order.
#[derive(Default)]
struct Slots(Vec<usize>);

impl Slots {
    fn of(&self, key: usize) -> u32 {
        self.0.binary_search(&key).expect("every column that is used is stored") as u32
    }

    /// The sums of a `pass` for these columns, over those of `source`.
    fn sums(&self, pass: &Pass, source: &Self, kinds: &[u32]) -> Sums {
        let (mut sums, term) = (Sums::default(), |it: &Share| Term { slot: source.of(it.0), weight: it.1 as f32 });
        for (key, terms) in pass {
            let slot = self.of(*key);
            sums.push(slot, kinds.get(slot as usize).copied().unwrap_or(0), terms.iter().map(term));
        }
        sums
    }
}

/// Every level from the `finest` to a single column, and an entry for each run of the `mesh`. Collective.
pub fn levels(mesh: &Mesh, finest: Plane, air: Air) -> (Vec<Level>, Vec<Entry>) {
    let (world, layers) = (mesh.world(), mesh.layers as usize);
    let run = |run: &gea_mesh::part::Run| Piece {
        key: run.name / mesh.layers,
        first: (run.name % mesh.layers) as u32,
        len: run.len,
    };
    let whole = |&key: &usize| Piece { key: key as u64, first: 0, len: layers as u32 };
    let keys = |pieces: &mut dyn Iterator<Item = &Piece>| pieces.map(|piece| piece.key as usize).collect::<Columns>();
    let planes: Vec<Plane> = std::iter::successors(Some(finest), Plane::coarsened).collect();

    // Where a column is cut, each rank that has a part of it solves for it all, and the one with its foot passes it down.
    let mut made: Vec<Piece> = mesh.runs.iter().map(run).collect();
    let feet = keys(&mut made.iter().filter(|piece| piece.first == 0));
    let (mut owned, mut levels, mut entries) = (keys(&mut made.iter()), Vec::new(), Vec::new());
    let (mut finer, mut down, mut up) = (Slots::default(), Pass::new(), Pass::new());
    for (depth, plane) in planes.iter().enumerate() {
        let (coarser, passed) = (planes.get(depth + 1), if depth == 0 { &feet } else { &owned });
        let parent = |&key: &usize| coarser.and_then(|coarser| Some((coarser, coarser.at_point(plane.point(key))?)));
        let next_down: Pass =
            passed.iter().filter_map(parent).map(|(it, key)| (key, it.restriction(plane, key))).collect();
        let (work, wanted) = (Work::new(plane, &owned, sources(&next_down)), Columns::from_iter(sources(&up)));
        let slots = Slots((&(&work.relaxed | &wanted) | &keys(&mut made.iter())).into_iter().collect());

        let (mut lines, store) = (Lines::default(), || Store::new(slots.0.len(), layers));
        let kind = |key: &usize| match work.relaxed.contains(key) {
            true => lines.kind(air, plane.coupling(*key), distortion(air.lattice, plane, *key)),
            false => 0,
        };
        let (kinds, right_side): (Vec<u32>, _) = (slots.0.iter().map(kind).collect(), store());
        let start = |key: u64| right_side.start_of(slots.of(key as usize)) as u32;
        let exchange = |held: &mut dyn Iterator<Item = Piece>, wanted: &Columns| {
            Exchange::new(world, world.plan_by_key(held, wanted.iter().map(|&key| key as u64), start))
        };
        let sweeps = |passes: &[Pass]| passes.iter().map(|pass| slots.sums(pass, &slots, &kinds)).collect();
        if depth == 0 {
            let kind = |key: u64| kinds[slots.of(key as usize) as usize];
            entries.extend(made.iter().map(|it| Entry {
                start: start(it.key) + it.first,
                kind: kind(it.key),
                layer: it.first,
            }));
        }
        levels.push(Level {
            gather: exchange(&mut made.iter().copied(), &work.relaxed),
            scatter: exchange(&mut owned.iter().filter(|_| depth > 0).map(whole), &wanted),
            earlier: sweeps(&work.earlier),
            later: sweeps(&work.later),
            restriction: slots.sums(&down, &finer, &[]),
            prolongation: finer.sums(&up, &slots, &[]),
            coupling: plane.usual_coupling(),
            solution: store(),
            right_side,
            lines,
        });

        let Some(coarser) = coarser else { break };
        up = work.corrected.iter().map(|&key| (key, coarser.prolongation(plane, key))).collect();
        made = next_down.iter().map(|(key, _)| whole(key)).collect();
        let is_on_one_rank = depth > 0 && share::tiles(plane) == [1, 1];
        let gathered = share::gathered(coarser, world.size(), |point| feet.contains(&planes[0].key(point)));
        owned = gathered.filter(|_| !is_on_one_rank).unwrap_or_else(|| keys(&mut made.iter()));
        (finer, down) = (slots, next_down);
    }
    (levels, entries)
}

fn sources(pass: &Pass) -> impl Iterator<Item = usize> + '_ {
    pass.iter().flat_map(|(_, terms)| terms).map(|term| term.0)
}

/// The mean [`Lattice::distortion`] of up to nine of the finest columns that one stands for.
fn distortion(lattice: &Lattice, plane: &Plane, key: usize) -> [f64; 2] {
    let [along_x, along_y] = [0, 1].map(|axis| {
        let (axis, index) = (&plane.0[axis], plane.indices(key)[axis]);
        let (point, reach) = (axis.points[index], (axis.widths[index] / 3.0).round() as usize);
        (point.saturating_sub(reach)..=(point + reach).min(axis.finest.count - 1)).step_by(reach.max(1))
    });
    let samples: Vec<_> = along_y.flat_map(|j| along_x.clone().map(move |i| lattice.distortion(i, j))).collect();
    [0, 1].map(|part| samples.iter().map(|sample| sample[part]).sum::<f64>() / samples.len() as f64)
}
