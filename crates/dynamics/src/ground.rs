//! The pressure with which curved ground turns the air that follows it.
//!
//! Without it the lowest cell would feel only half the force that it needs, and its w would lag the slope.

use gea_mesh::{Domain, Field, Mesh};
use gea_physics::settings::BoundaryKind;

use crate::base::BaseState;
use crate::fv::{Boundaries, BoundaryFace, Position};

/// The faces of generated terrain, each with the ground's h_xx, h_xy and h_yy.
pub struct CurvedGround(Vec<(BoundaryFace, [f64; 3])>);

impl CurvedGround {
    pub fn new<const D: usize>(mesh: &Mesh, boundaries: &Boundaries<D>, domain: &Domain) -> Self {
        let Domain::Lattice(lattice) = domain else { return Self(Vec::new()) };
        let walls = boundaries.faces(|_, kind| matches!(kind, BoundaryKind::FreeSlip | BoundaryKind::Rough { .. }));
        let ground = walls.into_iter().filter(|face| !lattice.is_flat() && face.normal[2] < 0.0);
        Self(ground.map(|face| (face, lattice.curvature((mesh.runs[face.run].name / mesh.layers) as usize))).collect())
    }

    /// Sets `pressure` behind the ground, from ∂p/∂n = -ρ n_z (u² h_xx + 2uv h_xy + v² h_yy) for the upward normal n,
    /// in air of the given ρ′ and velocity.
    pub fn set_pressure<const D: usize>(
        &self,
        mesh: &Mesh,
        (density, velocity): (&Field, &[Field; D]),
        base: &BaseState,
        pressure: &mut Field,
    ) {
        for (face, [xx, xy, yy]) in &self.0 {
            let side = face.on::<D>(mesh);
            let ([u, v, _], density) =
                (side.cell.get(velocity).xyz(), side.cell.get(&base.density) + side.cell.get(density));
            // The vertical part of d, which points along the outward normal, is -n_z |d|.
            let rise = -density * (u * u * xx + 2.0 * u * v * xy + v * v * yy) * side.delta().up();
            let behind = side.cell.get(pressure) + rise;
            side.set_across(pressure, behind);
        }
    }

    /// Adds to the reflected ghosts of a `force` what makes it that of the `pressure` at the ground.
    pub fn add_force<const D: usize>(&self, mesh: &Mesh, pressure: &Field, force: &mut [Field; D]) {
        for side in self.0.iter().map(|(face, _)| face.on::<D>(mesh)) {
            let at_ground = side.delta() * (-side.jump(pressure) / side.delta().dot(side.delta()));
            let ghost = side.across(&*force) + at_ground * 2.0;
            (0..D).for_each(|i| side.set_across(&mut force[i], ghost[i]));
        }
    }
}
