//! Tridiagonal equations along columns, by Thomas's algorithm.
//!
//! Where a partition cuts columns into segments, the elimination passes from one to the next through the
//! ghosts, so any number of ranks does the same arithmetic. A cell of an unstructured mesh is a column of one.

use gea_mesh::part::Run;
use gea_mesh::{FaceField, Field, Halo};

use super::{Grid, share};

pub struct Tridiagonal<const D: usize> {
    grid: Grid<D>,
    /// The runs that have no other below them, then those that have one, and so on. Every rank has as many rounds.
    rounds: Vec<Vec<u32>>,
}

impl<const D: usize> Tridiagonal<D> {
    /// The columns whose runs are `wanted`. Collective.
    pub fn new(grid: &Grid<D>, wanted: impl Fn(usize) -> bool) -> Self {
        let (mut done, mut rounds) = (grid.field(), Vec::new());
        let mut waiting: Vec<u32> = (0..grid.runs.len() as u32).filter(|&run| wanted(run as usize)).collect();
        while grid.world().max([waiting.len() as f64])[0] > 0.0 {
            let is_ready = |&run: &u32| {
                let run = &grid.runs[run as usize];
                run.name.is_multiple_of(grid.layers) || done[run.place as usize - 1] > 0.0
            };
            let ready: Vec<u32>;
            (ready, waiting) = waiting.into_iter().partition(is_ready);
            ready.iter().for_each(|&run| done[grid.runs[run as usize].places()].fill(1.0));
            share!(grid, Halo::Near; done);
            rounds.push(ready);
        }
        Self { grid: grid.clone(), rounds }
    }

    /// Gives other ranks the values of `fields` above and below their cells, if any column is cut. Collective.
    pub fn share(&self, fields: &mut [Field]) {
        if self.rounds.len() > 1 {
            share!(self.grid, Halo::Near; *fields);
        }
    }

    /// Solves `diagonal` x - `scale` (c x_below + c x_above) = b for each of `fields`, which holds b and gets x.
    /// c is the `coupling` of the face between two cells. `diagonal` is used up. Collective.
    pub fn solve(&self, diagonal: &mut Field, coupling: &FaceField, scale: f64, fields: &mut [Field]) {
        self.grid.count_arrays(2 * (2 + fields.len()));
        for (round, runs) in self.rounds.iter().enumerate() {
            if round > 0 {
                share!(self.grid, Halo::Near; *diagonal, *fields);
            }
            for run in runs.iter().map(|&run| &self.grid.runs[run as usize]) {
                self.eliminate(run, diagonal, (coupling, scale), fields);
                if self.rounds.len() == 1 {
                    self.substitute(run, diagonal, (coupling, scale), fields);
                }
            }
        }
        for runs in self.rounds.iter().rev().filter(|_| self.rounds.len() > 1) {
            for run in runs.iter().map(|&run| &self.grid.runs[run as usize]) {
                self.substitute(run, diagonal, (coupling, scale), fields);
            }
            self.share(fields);
        }
    }

    /// Upward. Leaves the inverse of each pivot in `diagonal`.
    fn eliminate(&self, run: &Run, diagonal: &mut Field, (coupling, scale): (&FaceField, f64), fields: &mut [Field]) {
        let (mut places, mut face) = (run.places(), self.lowest_face(run));
        if run.name.is_multiple_of(self.grid.layers) {
            let pivot = diagonal.at(places.start).recip();
            diagonal.put(places.start, pivot);
            fields.iter_mut().for_each(|x| x.put(places.start, x.at(places.start) * pivot));
            (places.start, face) = (places.start + 1, face + 1);
        }
        for (place, face) in places.zip(face..) {
            let below = coupling.at(face) * scale;
            let pivot = (diagonal.at(place) - below * below * diagonal.at(place - 1)).recip();
            diagonal.put(place, pivot);
            fields.iter_mut().for_each(|x| x.put(place, (x.at(place) + below * x.at(place - 1)) * pivot));
        }
    }

    /// Downward.
    fn substitute(&self, run: &Run, pivots: &Field, (coupling, scale): (&FaceField, f64), fields: &mut [Field]) {
        let reaches_top = (run.name + u64::from(run.len)).is_multiple_of(self.grid.layers);
        let face = self.lowest_face(run) + 1;
        for step in (0..run.len as usize - usize::from(reaches_top)).rev() {
            let place = run.place as usize + step;
            let share = coupling.at(face + step) * scale * pivots.at(place);
            fields.iter_mut().for_each(|x| x.put(place, x.at(place) + share * x.at(place + 1)));
        }
    }

    fn lowest_face(&self, run: &Run) -> usize {
        self.grid.sides[run.sides[1] as usize - 2].face as usize
    }
}
