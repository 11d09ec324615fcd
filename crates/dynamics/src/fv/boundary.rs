//! The boundaries of a mesh: their faces, and the ghost cells that hold their conditions.

use gea_mesh::part::{BoundaryRun, Mirror};
use gea_mesh::{Field, Halo, Mesh};
use gea_parallel::Phase;
use gea_physics::BoundaryRule;
use gea_physics::settings::BoundaryKind;
use gea_simd::Real;

use super::ghosts::{Ghosts, Images};
use super::{Cell, Grid, RunView, Side};

pub struct Boundaries<const D: usize> {
    mesh: Grid<D>,
    /// By patch.
    kinds: Vec<BoundaryKind>,
    images: Images,
    /// The ghosts beyond the boundaries that are no walls.
    outside: Vec<Outside>,
}

/// A ghost beyond an opening, which stands for the air outside while that comes in.
pub struct Outside {
    pub place: usize,
    /// The cell of which it is the image.
    pub source: usize,
    /// The centre of the boundary face.
    pub point: [f64; 3],
    /// Outward, of unit length.
    pub normal: [f64; 3],
    pub kind: BoundaryKind,
}

impl<const D: usize> Boundaries<D> {
    pub fn new(mesh: Grid<D>, kinds: Vec<BoundaryKind>) -> Self {
        let openings = mesh.mirrors.iter().filter(|mirror| !kinds[mirror.patch as usize].is_wall());
        let ghosts = |mirror: &Mirror| {
            let (Mirror { ghost, source, row, len, xy, patch, normal }, heights) = (*mirror, &mesh.face.height);
            let kind = kinds[patch as usize];
            (0..len).map(move |step| Outside {
                place: (ghost + step) as usize,
                source: (source + step) as usize,
                point: [xy[0], xy[1], heights.at((row + step) as usize)],
                normal,
                kind,
            })
        };
        Self { outside: openings.flat_map(ghosts).collect(), images: Images::new::<D>(&mesh, &kinds), mesh, kinds }
    }

    /// Fills the ghosts of `fields` within `halo` by a `rule`. Other ranks' cells must be up to date that far.
    pub fn fill(&self, rule: BoundaryRule, halo: Halo, fields: &mut [Field]) {
        match rule {
            BoundaryRule::Unused => (),
            BoundaryRule::Velocity => self.velocity(halo, fields.try_into().expect("a velocity is a vector")),
            BoundaryRule::Pressure => fields.iter_mut().for_each(|field| self.pressure(halo, field)),
            _ => fields.iter_mut().for_each(|field| self.zero_gradient(halo, field)),
        }
    }

    /// The ghosts below and above a run. A kernel that has just written it fills them at little cost, and
    /// [`Self::rest`] follows the sweep.
    #[inline(always)]
    pub fn ending<V: Real>(&self, run: RunView<V, D>) -> Ghosts<'_, D> {
        self.images.ending(run.index..run.index + usize::from(!V::IS_TRACE))
    }

    /// Lets `fill` set the ghosts that [end](Self::ending) no run.
    pub fn rest(&self, fill: impl FnOnce(Ghosts<D>)) {
        let _phase = self.mesh.phase(Phase::Boundaries);
        fill(self.images.from(self.mesh.runs.len()));
    }

    /// Lets `fill` set all the ghosts.
    pub fn all(&self, fill: impl FnOnce(Ghosts<D>)) {
        let _phase = self.mesh.phase(Phase::Boundaries);
        fill(self.images.from(0));
    }

    /// See [`Ghosts::zero_gradient`].
    pub fn zero_gradient(&self, halo: Halo, field: &mut Field) {
        self.all(|ghosts| ghosts.zero_gradient(halo, field));
    }

    /// See [`Ghosts::pressure`].
    pub fn pressure(&self, halo: Halo, field: &mut Field) {
        self.all(|ghosts| ghosts.pressure(halo, field));
    }

    /// See [`Ghosts::velocity`].
    pub fn velocity(&self, halo: Halo, field: &mut [Field; D]) {
        self.all(|ghosts| ghosts.velocity(halo, field));
    }

    /// See [`Ghosts::continue_columns`].
    pub fn continue_columns(&self, field: &mut Field) {
        self.all(|ghosts| ghosts.continue_columns(field));
    }

    /// The ghosts beyond the openings.
    pub fn outside(&self) -> &[Outside] {
        &self.outside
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
            kind: self.kinds[mirror.patch as usize],
            centre: [mirror.xy[0], mirror.xy[1], self.mesh.face.height.at((side.row + step) as usize)],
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
    pub kind: BoundaryKind,
    pub centre: [f64; 3],
    /// Outward, of unit length.
    pub normal: [f64; 3],
    /// The cell's, among the mesh's runs.
    pub run: usize,
    /// How far along that run the cell is.
    pub step: usize,
    side: usize,
}

impl BoundaryFace {
    /// The face as a side of the cell inside.
    #[inline]
    pub fn on<'a, const D: usize>(&self, mesh: &'a Mesh) -> Side<'a, f64, D> {
        Cell::new(mesh, &mesh.runs[self.run], self.step).side(self.side)
    }
}
