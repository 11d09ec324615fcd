//! Boundary conditions, as values in the ghost cells.
//!
//! The pressure equation needs none: walls and inlets have no coupling, and an outlet's ghost keeps p′ = 0.

use gea_mesh::part::{BoundaryRun, Mirror};
use gea_mesh::{Field, Halo, Mesh};
use gea_parallel::Phase;
use gea_physics::BoundaryRule;
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Scalar, Tensor, Vector};

use super::{Cell, Grid, Side};

pub struct Boundaries<const D: usize> {
    mesh: Grid<D>,
    /// By patch.
    kinds: Vec<BoundaryKind>,
    /// The ghosts that touch an owned cell, and all of them.
    near: Images,
    wide: Images,
    /// Each ghost below or above a column of three cells or more, the cell at that end, and the way in.
    ends: Vec<(usize, usize, isize)>,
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

/// Ghosts, each after any that it is the image of.
struct Images {
    mirrors: Vec<Mirror>,
    /// The same, one by one and in brief.
    brief: Vec<Image>,
}

#[derive(Clone, Copy)]
struct Image {
    place: u32,
    source: u32,
    /// On a flat box, what the boundary does to each component of a vector that it reflects, and of the velocity.
    reflection: [i8; 3],
    velocity: [i8; 3],
    is_outflow: bool,
}

impl Images {
    fn new<const D: usize>(mirrors: Vec<Mirror>, kinds: &[BoundaryKind]) -> Self {
        let images = |mirror: &Mirror| {
            let (kind, ones) = (kinds[mirror.patch as usize], Vector::<f64, D>([1.0; D]));
            let ghost = Ghost { place: 0, source: 0, kind, normal: &mirror.normal };
            let signs = |vector: Vector<f64, D>| std::array::from_fn(|i| vector[i.min(D - 1)].round() as i8);
            let (reflection, velocity, is_outflow) =
                (signs(ghost.reflected(ones)), signs(ghost.image(ones)), kind == BoundaryKind::Outflow);
            let Mirror { ghost, source, len, .. } = *mirror;
            (0..len).map(move |step| Image {
                place: ghost + step,
                source: source + step,
                reflection,
                velocity,
                is_outflow,
            })
        };
        Self { brief: mirrors.iter().flat_map(images).collect(), mirrors }
    }
}

/// A ghost cell, and the cell of which it is the image.
struct Ghost<'a> {
    place: usize,
    source: usize,
    kind: BoundaryKind,
    normal: &'a [f64; 3],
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
        let end = |&Mirror { ghost, source, .. }: &Mirror| {
            let (ghost, source) = (ghost as usize, source as usize);
            let inward = if source > ghost { 1 } else { -1 };
            (ghost, source.wrapping_add_signed(-inward * (ghost.abs_diff(source) / 2) as isize), inward)
        };
        let is_end = |mirror: &&Mirror| mirror.normal[2] != 0.0 && mesh.structured && mesh.layers >= 3;
        Self {
            ends: mesh.mirrors.iter().filter(is_end).map(end).collect(),
            outside: openings.flat_map(ghosts).collect(),
            near: Images::new::<D>(mesh.boundary.iter().map(|run| run.mirror).collect(), &kinds),
            wide: Images::new::<D>(mesh.mirrors.clone(), &kinds),
            mesh,
            kinds,
        }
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

    /// No gradient across the boundary.
    pub fn zero_gradient(&self, halo: Halo, field: &mut Field) {
        self.scale(halo, field, |_| 1);
    }

    /// Gives the nearest ghosts of `to` their values in `from`.
    pub fn copy(&self, from: &Field, to: &mut Field) {
        self.near.brief.iter().for_each(|image| to[image.place as usize] = from[image.place as usize]);
    }

    /// No gradient across a wall or an inlet, and zero beyond an outflow.
    pub fn pressure(&self, halo: Halo, field: &mut Field) {
        self.scale(halo, field, |image| i8::from(!image.is_outflow));
    }

    /// No flow through a wall, and none along a no-slip one.
    pub fn velocity(&self, halo: Halo, field: &mut [Field; D]) {
        if !self.mesh.skewed {
            return (0..D).for_each(|i| self.scale(halo, &mut field[i], |image| image.velocity[i]));
        }
        self.each_ghost(halo, |ghost| ghost.write(ghost.image(ghost.read(field)), field));
    }

    /// A force of pressure, which has no part across a wall or an inlet.
    pub fn force(&self, field: &mut [Field; D]) {
        if !self.mesh.skewed {
            let sign = |image: &Image, i: usize| if image.is_outflow { 1 } else { image.reflection[i] };
            return (0..D).for_each(|i| self.scale(Halo::Near, &mut field[i], |image| sign(image, i)));
        }
        self.each_ghost(Halo::Near, |ghost| {
            let force = ghost.read(field);
            ghost.write(if ghost.kind == BoundaryKind::Outflow { force } else { ghost.reflected(force) }, field);
        });
    }

    /// The gradient of a field that is filled by [`Self::velocity`].
    pub fn velocity_gradient(&self, field: &mut [[Field; D]; D]) {
        if !self.mesh.skewed {
            let entries = (0..D).flat_map(|i| (0..D).map(move |j| (i, j)));
            return entries
                .for_each(|(i, j)| self.scale(Halo::Near, &mut field[i][j], |it| it.velocity[i] * it.reflection[j]));
        }
        self.each_ghost(Halo::Near, |ghost| {
            let mut columns = Tensor::<f64, D>::zeros();
            for (i, row) in field.iter().enumerate() {
                let row = ghost.reflected(ghost.read(row));
                (0..D).for_each(|j| columns[j][i] = row[j]);
            }
            for j in 0..D {
                let column = ghost.image(columns[j]);
                (0..D).for_each(|i| field[i][j].put(ghost.place, column[i]));
            }
        });
    }

    fn images(&self, halo: Halo) -> &Images {
        if halo == Halo::Near { &self.near } else { &self.wide }
    }

    /// Gives each ghost the value of its image times a `factor`. The loop is short, so that its cache misses overlap.
    #[inline(always)]
    fn scale(&self, halo: Halo, field: &mut [Scalar], factor: impl Fn(&Image) -> i8) {
        let _phase = self.mesh.world().meter().enter(Phase::Boundaries);
        for image in &self.images(halo).brief {
            field[image.place as usize] = match factor(image) {
                0 => 0.0,
                factor => field[image.source as usize] * Scalar::from(factor),
            };
        }
    }

    #[inline(always)]
    fn each_ghost(&self, halo: Halo, mut fill: impl FnMut(&Ghost)) {
        let _phase = self.mesh.world().meter().enter(Phase::Boundaries);
        for &Mirror { ghost, source, len, patch, ref normal, .. } in &self.images(halo).mirrors {
            let kind = self.kinds[patch as usize];
            for step in 0..len as usize {
                fill(&Ghost { place: ghost as usize + step, source: source as usize + step, kind, normal });
            }
        }
    }

    /// The ghosts beyond the openings.
    pub fn outside(&self) -> &[Outside] {
        &self.outside
    }

    /// Turns the mirrored ghosts below the ground and above the top of a structured mesh into a continuation
    /// of the column, with the gentler of its last two slopes. A stratification then has no kink at the wall.
    pub fn continue_columns(&self, field: &mut Field) {
        let _phase = self.mesh.world().meter().enter(Phase::Boundaries);
        for &(ghost, end, inward) in &self.ends {
            let at = |depth: isize| field.at(end.wrapping_add_signed(depth * inward));
            let slope = (at(0) - at(1)).minmod(at(1) - at(2));
            let value = at(0) + slope * ghost.abs_diff(end) as f64;
            field.put(ghost, value);
        }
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

impl Ghost<'_> {
    #[inline(always)]
    fn image<const D: usize>(&self, velocity: Vector<f64, D>) -> Vector<f64, D> {
        match self.kind {
            BoundaryKind::FreeSlip | BoundaryKind::Rough { .. } => self.reflected(velocity),
            BoundaryKind::NoSlip => velocity * -1.0,
            BoundaryKind::Inflow | BoundaryKind::Outflow | BoundaryKind::Open => velocity,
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
        (0..D).for_each(|i| value[i] = field[i].at(self.source));
        value
    }

    #[inline(always)]
    fn write<const D: usize>(&self, value: Vector<f64, D>, field: &mut [Field; D]) {
        (0..D).for_each(|i| field[i].put(self.place, value[i]));
    }
}
