//! Boundary conditions, as values in the ghost cells.
//!
//! The pressure equation needs none: walls and inlets have no coupling, and an outlet's ghost keeps p′ = 0.

use std::rc::Rc;

use super::cursor::{Cell, Side};
use crate::case::BoundaryKind;
use crate::mesh::part::{BoundaryRun, Mirror};
use crate::mesh::{Field, Mesh, Reach};
use crate::parallel::Phase;
use crate::simd::{Tensor, Vector};

pub struct Boundaries {
    mesh: Rc<Mesh>,
    /// By patch.
    kinds: Vec<BoundaryKind>,
    /// The ghosts that touch an owned cell.
    near: Vec<Mirror>,
    /// The place of each ghost beyond an inlet, and the centre of the inlet's face.
    inlet: Vec<(usize, [f64; 3])>,
}

/// A ghost cell, and the cell of which it is the image.
pub struct Ghost<'a> {
    place: usize,
    source: usize,
    kind: BoundaryKind,
    normal: &'a [f64; 3],
}

impl Boundaries {
    pub fn new(mesh: Rc<Mesh>, kinds: Vec<BoundaryKind>) -> Self {
        let inlets = mesh.mirrors.iter().filter(|mirror| kinds[mirror.patch as usize] == BoundaryKind::Inflow);
        let ghosts = |mirror: &Mirror| {
            let (Mirror { ghost, row, len, xy, .. }, heights) = (*mirror, &mesh.face.height);
            (0..len).map(move |step| ((ghost + step) as usize, [xy[0], xy[1], heights[(row + step) as usize].get()]))
        };
        Self {
            inlet: inlets.flat_map(ghosts).collect(),
            near: mesh.boundary.iter().map(|run| run.mirror).collect(),
            mesh,
            kinds,
        }
    }

    /// Fills the ghosts within `reach`. Other ranks' cells must be up to date that far.
    #[inline(always)]
    pub fn mirror(&self, reach: Reach, fill: impl Fn(&Ghost)) {
        let _phase = self.mesh.world().meter().enter(Phase::Boundaries);
        let mirrors = if reach == Reach::Near { &self.near } else { &self.mesh.mirrors };
        for &Mirror { ghost, source, len, patch, ref normal, .. } in mirrors {
            let kind = self.kinds[patch as usize];
            for step in 0..len as usize {
                fill(&Ghost { place: ghost as usize + step, source: source as usize + step, kind, normal });
            }
        }
    }

    /// Where the ghosts beyond the inlets are, in the order in which [`Self::impose`] fills them.
    pub fn inlet(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        self.inlet.iter().map(|ghost| ghost.1)
    }

    pub fn impose(&self, field: &Field, values: impl IntoIterator<Item = f64>) {
        self.inlet.iter().zip(values).for_each(|(ghost, value)| field[ghost.0].set(value));
    }

    /// This rank's faces on the patches that are `wanted`.
    pub fn faces(&self, wanted: impl Fn(usize, BoundaryKind) -> bool) -> Vec<BoundaryFace> {
        let runs = self
            .mesh
            .boundary
            .iter()
            .filter(|run| wanted(run.mirror.patch as usize, self.kinds[run.mirror.patch as usize]));
        runs.flat_map(|run| (0..run.mirror.len).map(|step| self.face(run, step))).collect()
    }

    fn face(&self, &BoundaryRun { mirror, side }: &BoundaryRun, step: u32) -> BoundaryFace {
        let (runs, place) = (&self.mesh.runs, mirror.source + step);
        let run = runs.partition_point(|run| run.place <= place) - 1;
        let along = place - runs[run].place;
        let sides = &self.mesh.sides[runs[run].sides[0] as usize..runs[run].sides[1] as usize];
        BoundaryFace {
            patch: mirror.patch as usize,
            centre: [mirror.xy[0], mirror.xy[1], self.mesh.face.height[(side.row + step) as usize].get()],
            normal: mirror.normal,
            run,
            step: along as usize,
            side: sides
                .iter()
                .position(|own| own.across + along == side.across + step)
                .expect("a boundary face is a side of its cell"),
        }
    }
}

/// One face of the boundary.
#[derive(Clone, Copy, Debug)]
pub struct BoundaryFace {
    pub patch: usize,
    pub centre: [f64; 3],
    /// Outward, of unit length.
    pub normal: [f64; 3],
    /// The cell's, among [`Mesh::runs`](crate::mesh::part::Connectivity::runs).
    pub run: usize,
    step: usize,
    side: usize,
}

impl BoundaryFace {
    /// The face as a side of the cell inside.
    #[inline]
    pub fn on<'a, const D: usize>(&self, mesh: &'a Mesh) -> Side<'a, f64, D> {
        Cell::new(mesh, &mesh.runs[self.run], self.step).side(self.side)
    }
}

impl Ghost<'_> {
    /// No gradient across the boundary.
    #[inline(always)]
    pub fn scalar(&self, field: &Field) {
        field[self.place].set(field[self.source].get());
    }

    /// No gradient across a wall or an inlet. An outlet keeps its zero.
    #[inline(always)]
    pub fn pressure(&self, field: &Field) {
        if self.kind != BoundaryKind::Outflow {
            self.scalar(field);
        }
    }

    /// No flow through a wall, and none along a no-slip one.
    #[inline(always)]
    pub fn velocity<const D: usize>(&self, field: &[Field; D]) {
        self.write(field, self.image(self.read(field)));
    }

    /// The gradient of a field that is filled by [`Self::velocity`].
    #[inline(always)]
    pub fn velocity_gradient<const D: usize>(&self, field: &[[Field; D]; D]) {
        let mut columns = Tensor::<f64, D>::zeros();
        for (i, row) in field.iter().enumerate() {
            let row = self.reflected(self.read(row));
            (0..D).for_each(|j| columns[j][i] = row[j]);
        }
        for j in 0..D {
            let column = self.image(columns[j]);
            (0..D).for_each(|i| field[i][j][self.place].set(column[i]));
        }
    }

    #[inline(always)]
    fn image<const D: usize>(&self, velocity: Vector<f64, D>) -> Vector<f64, D> {
        match self.kind {
            BoundaryKind::FreeSlip | BoundaryKind::Rough { .. } => self.reflected(velocity),
            BoundaryKind::NoSlip => velocity * -1.0,
            BoundaryKind::Inflow | BoundaryKind::Outflow => velocity,
        }
    }

    #[inline(always)]
    fn reflected<const D: usize>(&self, vector: Vector<f64, D>) -> Vector<f64, D> {
        let normal = Vector::<f64, D>::from_xyz(*self.normal);
        vector - normal * (2.0 * vector.dot(normal))
    }

    #[inline(always)]
    fn read<const D: usize>(&self, field: &[Field; D]) -> Vector<f64, D> {
        let mut value = Vector::zero();
        (0..D).for_each(|i| value[i] = field[i][self.source].get());
        value
    }

    #[inline(always)]
    fn write<const D: usize>(&self, field: &[Field; D], value: Vector<f64, D>) {
        (0..D).for_each(|i| field[i][self.place].set(value[i]));
    }
}
