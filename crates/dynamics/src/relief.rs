//! The height of a point above the ground, for expressions.

use std::cell::OnceCell;

use gea_input::{Expression, Point};
use gea_mesh::{Domain, Lattice};

use crate::environment::Environment;
use crate::fv::BoundaryFace;

/// A wall is ground if the downward part of its outward normal is above this.
const LEAST_UPWARD: f64 = 0.05;

pub struct Relief {
    lattice: Option<Lattice>,
    bounds: [[f64; 3]; 2],
    /// The centre and the normal of each face of an unstructured mesh's ground, by rising x. Until they are known, the
    /// ground is taken as flat.
    faces: OnceCell<Vec<[[f64; 3]; 2]>>,
}

impl Relief {
    pub fn new(domain: &Domain) -> Self {
        let lattice = if let Domain::Lattice(lattice) = domain { Some(lattice.clone()) } else { None };
        Self { lattice, bounds: domain.bounds(), faces: OnceCell::new() }
    }

    /// Gives every rank the ground of an unstructured mesh. Collective.
    pub fn survey<const D: usize>(&self, env: &Environment<D>) {
        if self.lattice.is_none() {
            let (world, walls) = (env.grid.world(), env.boundaries.faces(|_, kind| kind.is_wall()));
            let own =
                Vec::from_iter(walls.iter().filter(|face| is_ground(face)).map(|face| [face.centre, face.normal]));
            let mut all = world.gather(own).concat();
            all.sort_by(|a, b| a.partial_cmp(b).expect("the mesh is finite"));
            self.faces.get_or_init(|| world.broadcast(0, Some(all)));
        }
    }

    /// A place at time zero, with its height if any of `expressions` wants that.
    pub fn point<'a>(&self, expressions: impl IntoIterator<Item = &'a Expression>, position: [f64; 3]) -> Point {
        let is_wanted = expressions.into_iter().any(Expression::uses_height);
        Point { position, height: if is_wanted { self.height(position) } else { 0.0 }, time: 0.0 }
    }

    /// Above the middle of a column's ground, or the plane of the nearest face.
    pub fn height(&self, [x, y, z]: [f64; 3]) -> f64 {
        let [low, high] = self.bounds;
        if let Some(lattice) = &self.lattice {
            let [i, j] = [(0, x), (1, y)].map(|(axis, at)| {
                (((at - low[axis]) / (high[axis] - low[axis]) * lattice.cells[axis] as f64) as usize)
                    .min(lattice.cells[axis] - 1)
            });
            return (z - lattice.centre(i, j, 0)[2] + lattice.thickness(i, j)(0) / 2.0).max(0.0);
        }
        let faces = self.faces.get().map_or(&[][..], |faces| faces);
        let (west, east) = faces.split_at(faces.partition_point(|[centre, _]| centre[0] < x));
        let (mut nearest, mut ground) = (f64::INFINITY, low[2]);
        let mut is_within_reach = |[centre, normal]: &[[f64; 3]; 2]| {
            let (dx, dy) = (x - centre[0], y - centre[1]);
            if dx * dx + dy * dy < nearest {
                (nearest, ground) = (dx * dx + dy * dy, centre[2] - (normal[0] * dx + normal[1] * dy) / normal[2]);
            }
            dx * dx <= nearest
        };
        east.iter().all(&mut is_within_reach);
        west.iter().rev().all(is_within_reach);
        (z - ground).max(0.0)
    }
}

/// Whether a face of a wall has the air above it.
pub fn is_ground(face: &BoundaryFace) -> bool {
    face.normal[2] < -LEAST_UPWARD
}
