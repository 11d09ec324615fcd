//! `[boundary]`.

use gea_input::document::Node;
use gea_input::expression::AXES;
use gea_input::{Expression, Origin, PerAxis, Result, unknown_name};
use gea_mesh::{BoxMesh, MeshSource};
use gea_physics::settings::{Atmosphere, Boundary, BoundaryKind};

use super::atmosphere::LOW_THETA;
use super::moisture::MOISTURE_FLUX;
use super::ranges::Range;
use super::reader::{Reader, refuse_repeated_names, vector};
use crate::Case;
use crate::keys::{BOUNDARY_TYPES, KnownKeys};

/// The sides of a box, each with the axis that it is normal to.
const SIDES: [(&str, usize); 6] = [("west", 0), ("east", 0), ("south", 1), ("north", 1), ("bottom", 2), ("top", 2)];
/// The roughness length (m) of a wall whose stress is given: that of the open sea.
const SEA_ROUGHNESS: f64 = 2e-4;
const FINITE: Range = Range { least: f64::NEG_INFINITY, most: f64::INFINITY, remedy: "" };
const FRICTION_VELOCITY: Range = Range { least: 0.0, most: 10.0, remedy: "give u* in m/s, such as 0.3" };

impl Reader<'_> {
    pub(super) fn boundaries(
        &mut self,
        table: &Node,
        mesh: Option<&BoxMesh>,
        atmosphere: &Atmosphere,
    ) -> Result<Vec<Boundary>> {
        if mesh.is_some() {
            refuse_repeated_names(table, str::to_lowercase)?;
        }
        let mut boundaries = Vec::new();
        for (name, node) in table.entries() {
            let name = mesh.map_or(Ok(name), |mesh| side(name, node, mesh))?;
            let whole = self.extent;
            if mesh.is_some() {
                self.extent = extent_of_side(whole, name);
            }
            let boundary = self.boundary(name, node, atmosphere)?;
            self.extent = whole;
            if let (Some(velocity), Some(mesh)) = (&boundary.velocity, mesh) {
                refuse_motion_across(name, velocity, mesh)?;
            }
            boundaries.push(boundary);
        }
        let first = |kind| boundaries.iter().find(|boundary| boundary.kind == kind);
        let way_out = first(BoundaryKind::Outflow).or(first(BoundaryKind::Open));
        if let (Some(inflow), None) = (first(BoundaryKind::Inflow), way_out) {
            let remedy = "make another boundary \"open\" or \"outflow\"";
            return Err(inflow.name.error(format!("the air that flows in has no way out; {remedy}")));
        }
        Ok(boundaries)
    }

    fn boundary(&mut self, name: &str, node: &Node, atmosphere: &Atmosphere) -> Result<Boundary> {
        let (kind, dimensions) = (kind(node)?, self.dimensions);
        let mut read = |node: &Node, range| {
            let expression = self.unsteady_expression(node)?;
            self.within(expression, range)
        };
        let boundary = Boundary {
            name: node.origin.given(name.to_owned()),
            kind,
            heat_flux: node.optional("heat_flux", |flux| read(flux, FINITE))?,
            theta: node.optional("theta", |theta| read(theta, wall_theta(atmosphere)))?,
            heat_roughness: node.optional("heat_roughness", Node::positive)?,
            stable_slopes: node.optional("stable_slopes", stable_slopes)?,
            friction_velocity: node.optional("friction_velocity", |speed| read(speed, FRICTION_VELOCITY))?,
            velocity: node.optional("velocity", |list| vector(list, dimensions, |entry| read(entry, FINITE)))?,
            moisture_flux: self.moist_expression((node, "moisture_flux"), MOISTURE_FLUX, Self::unsteady_expression)?,
        };
        if boundary.heat_roughness.is_some() && boundary.theta.is_none() {
            return Err(node.table("heat_roughness").error("has no effect without the wall's theta; remove it"));
        }
        Ok(boundary)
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

fn stable_slopes(node: &Node) -> Result<[f64; 2]> {
    node.list(Node::positive)?.try_into().map_err(|_| node.expected("two numbers, for momentum and for heat"))
}

/// The part of a box's `extent` that one side has. Terrain is taken at its foot.
fn extent_of_side(mut extent: [[f64; 2]; 5], side: &str) -> [[f64; 2]; 5] {
    for (index, (_, axis)) in SIDES.into_iter().enumerate().filter(|(_, (name, _))| *name == side) {
        // The height, which follows z, is fixed with it.
        for range in &mut extent[axis..=if axis == 2 { 3 } else { axis }] {
            *range = [range[index % 2]; 2];
        }
    }
    extent
}

/// A wall is as cold as a temperature in Celsius only under air that is.
fn wall_theta(atmosphere: &Atmosphere) -> Range {
    let air = match atmosphere {
        Atmosphere::Analytic { theta, .. } => theta.eval([0.0; 3]),
        Atmosphere::Sounding(sounding) => sounding.value.surface_theta,
    };
    let least = if air < LOW_THETA { 1.0 } else { LOW_THETA };
    Range { least, most: f64::INFINITY, remedy: "give θ in kelvin, not Celsius, and `t` is in seconds" }
}

/// A flat side of a box can move only along itself.
fn refuse_motion_across(side: &str, velocity: &PerAxis<Expression>, mesh: &BoxMesh) -> Result<()> {
    let is_flat = side != "bottom" || mesh.terrain.is_none();
    match SIDES.into_iter().find(|&(name, _)| name == side) {
        Some((_, axis)) if is_flat && velocity.value[axis.min(mesh.dimensions - 1)].constant() != Some(0.0) => {
            Err(velocity.error(format!("a wall moves only along itself; make the entry for {} 0", AXES[axis])))
        }
        _ => Ok(()),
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
        _ if ["friction_velocity", "roughness", "theta"].map(|key| node.get(key).is_some()) == [true, false, false] => {
            BoundaryKind::Rough { roughness: SEA_ROUGHNESS }
        }
        _ => {
            let remedy = "a rough wall needs its roughness length (m), as in { type = \"rough\", roughness = 0.1 }";
            BoundaryKind::Rough { roughness: node.get("roughness").ok_or_else(|| node.error(remedy))?.positive()? }
        }
    })
}
