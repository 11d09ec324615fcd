//! Joins periodic sides, whose faces are copies of each other.

use super::{Across, ElementMesh, Face, Point, difference, dot, length, sum};

/// How far a copy's centre and area may be off, as a share of the face's. Text files round their coordinates.
const TOLERANCE: f64 = 0.01;
/// Faces are sorted along this direction, in which few of any mesh lie level with each other.
const OBLIQUE: Point = [0.3412, 0.5377, 0.7710];
/// See [`Face::wrap`].
const MOST_PERIODS: usize = i8::MAX as usize;

impl ElementMesh {
    /// Joins each pair of faces that a period takes to each other across the mesh, on patches that `may_join`. Keeps only
    /// the periods that joined any.
    pub(crate) fn join_periodic_sides(&mut self, may_join: impl Fn(&str) -> bool) {
        let (mut is_gone, mut free) = (vec![false; self.faces.len()], Vec::from_iter(0..self.faces.len()));
        free.retain(|&face| self.patch_of(&self.faces[face]).is_some_and(&may_join));
        free.sort_by(|&a, &b| dot(self.faces[a].centre, OBLIQUE).total_cmp(&dot(self.faces[b].centre, OBLIQUE)));
        for period in std::mem::take(&mut self.periods).into_iter().take(MOST_PERIODS) {
            let wrap = self.periods.len() as i8 + 1;
            let mut pairs =
                Vec::from_iter(free.iter().filter_map(|&face| Some((face, self.copy(face, period, &free)?))));
            pairs.retain(|&(near, far)| !std::mem::replace(&mut is_gone[far], true) && !is_gone[near]);
            for &(near, far) in &pairs {
                let (behind, ahead) = (self.faces[near], self.faces[far]);
                self.faces[near] = match behind.owner <= ahead.owner {
                    true => Face { across: Across::Cell(ahead.owner), wrap: -wrap, ..behind },
                    false => Face { across: Across::Cell(behind.owner), wrap, ..ahead },
                };
            }
            self.periods.extend((!pairs.is_empty()).then_some(period));
            free.retain(|&face| !is_gone[face] && self.faces[face].wrap == 0);
        }
        let mut is_gone = is_gone.into_iter();
        self.faces.retain(|_| is_gone.next() == Some(false));
        self.tidy();
    }

    /// Whether a period runs more along `axis` than across it.
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.periods.iter().any(|&period| period[axis].abs() > 0.7 * length(period))
    }

    /// The one of the `sorted` faces to which `period` takes `face`, through the air.
    fn copy(&self, face: usize, period: Point, sorted: &[usize]) -> Option<usize> {
        let face = Some(&self.faces[face]).filter(|face| dot(face.area, period) < 0.0)?;
        let (target, size) = (sum(face.centre, period), length(face.area));
        let reach = TOLERANCE * size.powf(1.0 / (self.dimensions - 1) as f64);
        let before = |&other: &usize| dot(difference(target, self.faces[other].centre), OBLIQUE);
        let near = sorted[sorted.partition_point(|other| before(other) > reach)..].iter();
        let distance = |other: usize| length(difference(self.faces[other].centre, target));
        (near.take_while(|other| before(other) >= -reach).copied())
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            .filter(|&other| distance(other) <= reach)
            .filter(|&other| length(sum(self.faces[other].area, face.area)) <= TOLERANCE * size)
    }
}
