//! `numerics.frame_velocity`, with which the mesh moves over the ground.

use gea_input::Result;
use gea_input::document::Node;
use gea_mesh::BoxMesh;
use gea_physics::settings::{Boundary, BoundaryKind};

/// No wind is faster (m/s).
const FASTEST: f64 = 200.0;
const ENDS: [[&str; 2]; 2] = [["west", "east"], ["south", "north"]];

/// As x, y and z. Nothing that is fixed to the ground may show where the mesh is.
pub(super) fn frame_velocity(node: &Node, mesh: Option<&BoxMesh>, boundaries: &[Boundary]) -> Result<[f64; 3]> {
    let Some(mesh) = mesh.filter(|mesh| mesh.terrain.is_none()) else {
        return Err(node.error("only a box over flat ground can move; remove this key"));
    };
    let speeds = node.list(|it| it.number_where("a speed in m/s, from -200 to 200", |it| it.abs() <= FASTEST))?;
    let velocity = match (mesh.dimensions, &speeds[..]) {
        (2, &[u]) => [u, 0.0, 0.0],
        (3, &[u, v]) => [u, v, 0.0],
        (2, _) => return Err(node.expected("one entry, [u], since the mesh is 2D")),
        _ => return Err(node.expected("two entries, [u, v]")),
    };
    let is_open = |side: &&str| boundaries.iter().any(|it| it.name.value == *side && !it.kind.is_wall());
    for axis in (0..2).filter(|&axis| velocity[axis] != 0.0) {
        if let Some(side) = ENDS[axis].into_iter().find(|side| !mesh.periodic[axis] && !is_open(side)) {
            return Err(
                node.error(format!("the {side} side is a wall, and would push the air; make it periodic or open"))
            );
        }
        for boundary in boundaries {
            let name = &boundary.name.value;
            if boundary.kind == BoundaryKind::NoSlip {
                let remedy = "make it rough, or remove this key and give the wall a `velocity`";
                return Err(node.error(format!("the mesh cannot move along the no-slip {name}; {remedy}")));
            }
            if boundary.roughness_map.is_some() {
                let remedy = "give it one roughness length, or remove this key";
                return Err(node.error(format!("the {name}'s map of roughness would move with the mesh; {remedy}")));
            }
            let given = [&boundary.heat_flux, &boundary.moisture_flux, &boundary.theta, &boundary.friction_velocity];
            if let Some(pattern) = given.into_iter().flatten().find(|it| it.uses(axis)) {
                let remedy = "make it uniform along that axis, or remove numerics.frame_velocity";
                return Err(pattern.origin().error(format!("this pattern would move with the mesh; {remedy}")));
            }
        }
    }
    Ok(velocity)
}
