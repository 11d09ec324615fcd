//! Fills ghost cells from the cells of which they are images.
//!
//! The pressure equation needs none: walls and inlets have no coupling, and an outlet's ghost keeps p′ = 0.

use std::ops::Range;

use gea_mesh::part::Mirror;
use gea_mesh::{Field, Halo, Mesh};
use gea_physics::settings::BoundaryKind;
use gea_simd::{Real, Scalar, Tensor, Vector};

use super::prefetch_all;

/// All the ghosts of a rank's mesh. Those that end a run come first, run by run.
pub(super) struct Images {
    /// The ghosts that touch an owned cell, and all of them. Each comes after any that it is the image of.
    lists: [Vec<Image>; 2],
    /// For each of those, on a skewed mesh: outward, of unit length.
    normals: [Vec<[f64; 3]>; 2],
    /// Where each run's start in the two lists, and then where the rest do.
    starts: Vec<[u32; 2]>,
}

#[derive(Clone, Copy)]
struct Image {
    place: u32,
    source: u32,
    /// On a flat box, what the boundary does to each component of a vector that it reflects, and of the velocity.
    reflection: [i8; 3],
    velocity: [i8; 3],
    is_outflow: bool,
    wall: Wall,
    /// From a ghost below or above three cells or more, to the end of that column; otherwise zero.
    end: i8,
}

#[derive(Clone, Copy)]
enum Wall {
    None,
    Slips,
    Sticks,
}

/// Some ghosts of a mesh. Other ranks' cells must be up to date as far as they are filled.
#[derive(Clone, Copy)]
pub struct Ghosts<'a, const D: usize> {
    images: &'a Images,
    from: [u32; 2],
    to: [u32; 2],
}

impl Images {
    pub fn new<const D: usize>(mesh: &Mesh, kinds: &[BoundaryKind]) -> Self {
        let is_end = |mirror: &Mirror| mirror.normal[2] != 0.0 && mesh.structured && mesh.layers >= 3;
        let end = |&Mirror { ghost, source, .. }: &Mirror| {
            (source as i32 - ghost as i32).signum() * (ghost.abs_diff(source) as i32 + 1) / 2
        };
        // The run that holds all the cells on which a ghost depends, or else one past the last.
        let run_of = |mirror: &Mirror| {
            let run = mesh.runs.partition_point(|run| run.places().end <= mirror.source as usize);
            let holds = |places: Range<usize>| {
                let last = mirror.ghost.wrapping_add_signed(end(mirror)) as usize;
                places.len() >= 3 && (last == places.start || last + 1 == places.end)
            };
            if is_end(mirror) && mesh.runs.get(run).is_some_and(|run| holds(run.places())) {
                run
            } else {
                mesh.runs.len()
            }
        };
        let mut mirrors = [mesh.boundary.iter().map(|run| run.mirror).collect(), mesh.mirrors.clone()];
        mirrors.iter_mut().for_each(|mirrors| mirrors.sort_by_cached_key(run_of));
        fn each<T: Clone>(mirrors: &[Mirror], value: impl Fn(&Mirror) -> T) -> Vec<T> {
            mirrors.iter().flat_map(|mirror| std::iter::repeat_n(value(mirror), mirror.len as usize)).collect()
        }
        let runs = mirrors.each_ref().map(|mirrors| each(mirrors, run_of));
        let start = |run: usize| runs.each_ref().map(|runs| runs.partition_point(|&other| other < run) as u32);
        let images = |mirror: &Mirror| {
            Image::of::<D>(*mirror, kinds[mirror.patch as usize], if is_end(mirror) { end(mirror) as i8 } else { 0 })
        };
        Self {
            lists: mirrors.each_ref().map(|mirrors| mirrors.iter().flat_map(images).collect()),
            normals: mirrors.each_ref().map(|all| each(if mesh.skewed { all } else { &[] }, |mirror| mirror.normal)),
            starts: (0..=mesh.runs.len()).map(start).collect(),
        }
    }

    /// Those that end the runs from `first` on, and the rest.
    pub fn from<const D: usize>(&self, first: usize) -> Ghosts<'_, D> {
        Ghosts { images: self, from: self.starts[first], to: self.lists.each_ref().map(|list| list.len() as u32) }
    }

    /// Those that end `runs`.
    #[inline(always)]
    pub fn ending<const D: usize>(&self, runs: Range<usize>) -> Ghosts<'_, D> {
        for (halo, next) in [(0, self.starts[runs.end][0]), (1, self.starts[runs.end][1])] {
            self.lists[halo][next as usize..].first_chunk::<6>().map(prefetch_all);
            self.normals[halo].get(next as usize..).and_then(<[_]>::first_chunk::<6>).map(prefetch_all);
        }
        Ghosts { images: self, from: self.starts[runs.start], to: self.starts[runs.end] }
    }
}

impl Image {
    fn of<const D: usize>(mirror: Mirror, kind: BoundaryKind, end: i8) -> impl Iterator<Item = Self> {
        let wall = match kind {
            BoundaryKind::FreeSlip | BoundaryKind::Rough { .. } => Wall::Slips,
            BoundaryKind::NoSlip => Wall::Sticks,
            BoundaryKind::Inflow | BoundaryKind::Outflow | BoundaryKind::Open => Wall::None,
        };
        let (ones, normal) = (Vector::<f64, D>([1.0; D]), Vector::from_xyz(mirror.normal));
        let signs = |vector: Vector<f64, D>| std::array::from_fn(|i| vector[i.min(D - 1)].round() as i8);
        let (reflection, velocity) = (signs(reflected(ones, normal)), signs(wall.image(ones, normal)));
        let is_outflow = kind == BoundaryKind::Outflow;
        (0..mirror.len).map(move |step| Self {
            place: mirror.ghost + step,
            source: mirror.source + step,
            reflection,
            velocity,
            is_outflow,
            wall,
            end,
        })
    }

    #[inline(always)]
    fn read<const D: usize>(&self, field: &[Field; D]) -> Vector<f64, D> {
        let mut value = Vector::zero();
        (0..D).for_each(|i| value[i] = field[i].at(self.source as usize));
        value
    }

    #[inline(always)]
    fn write<const D: usize>(&self, value: Vector<f64, D>, field: &mut [Field; D]) {
        (0..D).for_each(|i| field[i].put(self.place as usize, value[i]));
    }
}

impl<'a, const D: usize> Ghosts<'a, D> {
    /// No gradient across the boundary.
    #[inline]
    pub fn zero_gradient(self, halo: Halo, field: &mut [Scalar]) {
        self.images(halo).iter().for_each(|image| field[image.place as usize] = field[image.source as usize]);
    }

    /// Gives the nearest ghosts of `to` their values in `from`.
    #[inline]
    pub fn copy(self, from: &[Scalar], to: &mut [Scalar]) {
        self.images(Halo::Near).iter().for_each(|image| to[image.place as usize] = from[image.place as usize]);
    }

    /// No gradient across a wall or an inlet, and zero beyond an outflow.
    #[inline]
    pub fn pressure(self, halo: Halo, field: &mut [Scalar]) {
        for image in self.images(halo) {
            field[image.place as usize] = if image.is_outflow { 0.0 } else { field[image.source as usize] };
        }
    }

    /// No flow through a wall, and none along a no-slip one.
    pub fn velocity(self, halo: Halo, field: &mut [Field; D]) {
        if self.is_flat() {
            return (0..D).for_each(|i| self.scale(halo, &mut field[i], |image| image.velocity[i]));
        }
        self.with_normals(halo)
            .for_each(|(image, normal)| image.write(image.wall.image(image.read(field), normal), field));
    }

    /// A force of pressure, which has no part across a wall or an inlet.
    pub fn force(self, field: &mut [Field; D]) {
        if self.is_flat() {
            let sign = |image: &Image, i: usize| if image.is_outflow { 1 } else { image.reflection[i] };
            return (0..D).for_each(|i| self.scale(Halo::Near, &mut field[i], |image| sign(image, i)));
        }
        for (image, normal) in self.with_normals(Halo::Near) {
            let force = image.read(field);
            image.write(if image.is_outflow { force } else { reflected(force, normal) }, field);
        }
    }

    /// The gradient of a field that is filled by [`Self::velocity`].
    pub fn velocity_gradient(self, field: &mut [[Field; D]; D]) {
        if self.is_flat() {
            for (i, row) in field.iter_mut().enumerate() {
                (0..D).for_each(|j| self.scale(Halo::Near, &mut row[j], |it| it.velocity[i] * it.reflection[j]));
            }
            return;
        }
        for (image, normal) in self.with_normals(Halo::Near) {
            let mut rows = Tensor::<f64, D>::zeros();
            (0..D).for_each(|i| rows[i] = reflected(image.read(&field[i]), normal));
            let mut columns = rows.transposed();
            (0..D).for_each(|j| columns[j] = image.wall.image(columns[j], normal));
            (0..D).for_each(|i| image.write(columns.transposed()[i], &mut field[i]));
        }
    }

    /// Turns the mirrored ghosts below the ground and above the top of a structured mesh into a continuation
    /// of the column, with the gentler of its last two slopes. A stratification then has no kink at the wall.
    pub fn continue_columns(self, field: &mut Field) {
        for image in self.images(Halo::Wide).iter().filter(|image| image.end != 0) {
            let last = image.place.wrapping_add_signed(image.end.into());
            let at = |depth: i8| field.at(last.wrapping_add_signed((depth * image.end.signum()).into()) as usize);
            let value = at(0) + (at(0) - at(1)).minmod(at(1) - at(2)) * f64::from(image.end.abs());
            field.put(image.place as usize, value);
        }
    }

    #[inline(always)]
    fn range(self, halo: Halo) -> Range<usize> {
        self.from[halo as usize] as usize..self.to[halo as usize] as usize
    }

    #[inline(always)]
    fn images(self, halo: Halo) -> &'a [Image] {
        &self.images.lists[halo as usize][self.range(halo)]
    }

    #[inline(always)]
    fn is_flat(self) -> bool {
        self.images.normals[1].is_empty()
    }

    #[inline(always)]
    fn with_normals(self, halo: Halo) -> impl Iterator<Item = (&'a Image, Vector<f64, D>)> {
        let normals = &self.images.normals[halo as usize][self.range(halo)];
        self.images(halo).iter().enumerate().map(|(index, image)| (image, Vector::from_xyz(normals[index])))
    }

    /// Gives each ghost the value of its image times a `factor`.
    #[inline(always)]
    fn scale(self, halo: Halo, field: &mut [Scalar], factor: impl Fn(&Image) -> i8) {
        for image in self.images(halo) {
            field[image.place as usize] = field[image.source as usize] * Scalar::from(factor(image));
        }
    }
}

impl Wall {
    #[inline(always)]
    fn image<const D: usize>(self, velocity: Vector<f64, D>, normal: Vector<f64, D>) -> Vector<f64, D> {
        match self {
            Self::Slips => reflected(velocity, normal),
            Self::Sticks => velocity * -1.0,
            Self::None => velocity,
        }
    }
}

#[inline(always)]
fn reflected<const D: usize>(vector: Vector<f64, D>, normal: Vector<f64, D>) -> Vector<f64, D> {
    vector - normal * (2.0 * vector.dot(normal))
}
