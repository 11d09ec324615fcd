//! `[boundary]`.

use gea_input::document::Node;
use gea_input::expression::AXES;
use gea_input::{Origin, Result, unknown_name};
use gea_mesh::{BoxMesh, MeshSource};
use gea_physics::settings::{Atmosphere, Boundary, BoundaryKind};

use super::reader::{Reader, refuse_repeated_names};
use crate::Case;
use crate::keys::{BOUNDARY_TYPES, KnownKeys};

/// The sides of a box, each with the axis that it is normal to.
const SIDES: [(&str, usize); 6] = [("west", 0), ("east", 0), ("south", 1), ("north", 1), ("bottom", 2), ("top", 2)];

impl Reader<'_> {
    pub(super) fn boundaries(&mut self, table: &Node, mesh: Option<&BoxMesh>) -> Result<Vec<Boundary>> {
        if mesh.is_some() {
            refuse_repeated_names(table, str::to_lowercase)?;
        }
        let mut boundaries = Vec::new();
        for (name, node) in table.entries() {
            let name = mesh.map_or(Ok(name), |mesh| side(name, node, mesh))?;
            boundaries.push(Boundary {
                name: node.origin.given(name.to_owned()),
                kind: kind(node)?,
                heat_flux: node.optional("heat_flux", |flux| self.expression(flux))?,
            });
        }
        let first = |kind| boundaries.iter().find(|boundary| boundary.kind == kind);
        let way_out = first(BoundaryKind::Outflow).or(first(BoundaryKind::Open));
        if let (Some(inflow), None) = (first(BoundaryKind::Inflow), way_out) {
            let remedy = "make another boundary \"open\" or \"outflow\"";
            return Err(inflow.name.error(format!("the air that flows in has no way out; {remedy}")));
        }
        Ok(boundaries)
    }

    /// Sides are walls unless the case says otherwise, which is easily forgotten when a wind is added.
    pub(super) fn warn_of_wind_into_walls(&mut self, case: &Case) {
        let MeshSource::Box(mesh) = &case.mesh else { return };
        let is_open = |side: &str| {
            let kind = case.settings.boundaries.iter().find(|given| given.name.value == side).map(|given| given.kind);
            kind.is_some_and(|kind| !kind.is_wall())
        };
        let is_wall =
            |&(side, axis): &(&str, usize)| axis + 1 < mesh.dimensions && !mesh.periodic[axis] && !is_open(side);
        let mut walls = SIDES.into_iter().filter(is_wall);
        if let Some((side, wind)) =
            walls.find_map(|(side, axis)| Some((side, wind_along(&case.settings.atmosphere, axis)?)))
        {
            let remedy = "set mesh.periodic, or \"open\" sides, or \"inflow\" and \"outflow\" in [boundary]";
            self.warnings.push(wind.message(format!("the wind blows through the {side} side, a wall; {remedy}")));
        }
    }
}

/// Where a background wind along x (0) or y (1) is given, if there is one.
fn wind_along(atmosphere: &Atmosphere, axis: usize) -> Option<&Origin> {
    match atmosphere {
        Atmosphere::Analytic { wind, .. } => {
            wind.as_ref().filter(|wind| wind.value[axis].constant() != Some(0.0)).map(|wind| &wind.origin)
        }
        Atmosphere::Sounding(sounding) => {
            sounding.value.levels.iter().any(|level| [level.u, level.v][axis] != 0.0).then_some(&sounding.origin)
        }
    }
}

/// The side of the box that `name` spells.
fn side(name: &str, node: &Node, mesh: &BoxMesh) -> Result<&'static str> {
    let sides = || SIDES.into_iter().filter(|&(_, axis)| axis != 1 || mesh.dimensions == 3);
    let Some((side, axis)) = sides().find(|(side, _)| side.eq_ignore_ascii_case(name)) else {
        let valid: Vec<_> = sides().map(|(side, _)| side).collect();
        return Err(node.error(unknown_name(&format!("side of a {}D box", mesh.dimensions), name, &valid)));
    };
    if mesh.periodic.get(axis) == Some(&true) {
        let axis = AXES[axis];
        return Err(node.error(format!("conflicts with \"{axis}\" in mesh.periodic; remove one of the two")));
    }
    Ok(side)
}

/// From a table, or from its short form: the type alone.
fn kind(node: &Node) -> Result<BoundaryKind> {
    let name = if node.is_table() { node.setting("type")?.word(BOUNDARY_TYPES)? } else { node.word(BOUNDARY_TYPES)? };
    node.refuse_keys_not_for(name)?;
    Ok(match name {
        "free-slip" => BoundaryKind::FreeSlip,
        "no-slip" => BoundaryKind::NoSlip,
        "inflow" => BoundaryKind::Inflow,
        "outflow" => BoundaryKind::Outflow,
        "open" => BoundaryKind::Open,
        _ => {
            let remedy = "a rough wall needs its roughness length (m), as in { type = \"rough\", roughness = 0.1 }";
            BoundaryKind::Rough { roughness: node.get("roughness").ok_or_else(|| node.error(remedy))?.positive()? }
        }
    })
}
