//! `[boundary]`.

use gea_input::document::Node;
use gea_input::expression::AXES;
use gea_input::{Expression, Origin, PerAxis, Result, unknown_name};
use gea_mesh::{BoxMesh, MeshSource, OBSTACLES};
use gea_physics::settings::{Atmosphere, Boundary, BoundaryKind, InflowTurbulence, RoughnessMap};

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
const ROUGHNESS: Range = Range { least: 1e-9, most: f64::INFINITY, remedy: "give a positive length in metres" };
const GUSTS: Range = Range { least: 0.0, most: 20.0, remedy: "give the r.m.s. speed of the gusts in m/s, such as 1" };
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
        for (name, node) in mesh.map_or(Ok(table.entries().collect()), |mesh| sides(table, mesh))? {
            let whole = self.extent;
            if mesh.is_some() {
                self.extent = extent_of_side(whole, name);
            }
            let boundary = self.boundary(name, node, mesh, atmosphere)?;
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

    fn boundary(
        &mut self,
        name: &str,
        node: &Node,
        mesh: Option<&BoxMesh>,
        atmosphere: &Atmosphere,
    ) -> Result<Boundary> {
        let (mut kind, dimensions, mut roughness_map) = (kind(node)?, self.dimensions, None);
        if let BoundaryKind::Rough { roughness } = &mut kind {
            roughness_map = self.roughness(node, mesh.filter(|_| name == "bottom"), roughness)?;
        }
        let turbulence = self.inflow_turbulence(node)?;
        let mut read = |node: &Node, range| {
            let expression = self.unsteady_expression(node)?;
            self.within(expression, range)
        };
        let boundary = Boundary {
            name: node.origin.given(name.to_owned()),
            kind,
            roughness_map,
            turbulence,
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

    /// Sets the `uniform` roughness length of a rough wall, or returns its map. `ground` is the box under which it lies.
    fn roughness(&mut self, wall: &Node, ground: Option<&BoxMesh>, uniform: &mut f64) -> Result<Option<RoughnessMap>> {
        if let Some(file) = wall.get("roughness_file") {
            let mesh = ground.ok_or_else(|| file.error("only the bottom of a box can have a map of roughness"))?;
            let (lengths, corner) = (self.roughness_file(file, mesh)?, [mesh.origin[0], mesh.origin[1]]);
            let (spacing, counts) = (lengths.points.spacing, lengths.points.counts);
            return Ok(Some(RoughnessMap::Columns { corner, spacing, counts, lengths: lengths.values.into() }));
        }
        let Some(node) = wall.get("roughness") else {
            let remedy = "a rough wall needs its roughness length (m), as in { type = \"rough\", roughness = 0.1 }";
            let is_needless = wall.get("friction_velocity").is_some() && wall.get("theta").is_none();
            return if is_needless { Ok(None) } else { Err(wall.error(remedy)) };
        };
        let formula = self.expression(node)?;
        match formula.constant() {
            Some(length) if length <= 0.0 => return Err(node.expected("a finite, positive number")),
            Some(length) => *uniform = length,
            None => return self.within(formula, ROUGHNESS).map(|formula| Some(RoughnessMap::Formula(formula))),
        }
        Ok(None)
    }

    fn inflow_turbulence(&mut self, opening: &Node) -> Result<Option<InflowTurbulence>> {
        let eddy_size = opening.optional("eddy_size", Node::positive)?;
        let Some(node) = opening.get("turbulence") else {
            let alone =
                || opening.table("eddy_size").error("has no effect without the boundary's turbulence; remove it");
            return eddy_size.map_or(Ok(None), |_| Err(alone()));
        };
        let strength = self.expression(node)?;
        let eddy_size = eddy_size.map_or_else(|| opening.setting("eddy_size")?.positive(), Ok)?;
        Ok(Some(InflowTurbulence { strength: self.within(strength, GUSTS)?, eddy_size }))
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

/// Each side that the table names, with its entry. `sides` stands for the upright ones that have none of their own.
fn sides<'n>(table: &'n Node, mesh: &BoxMesh) -> Result<Vec<(&'n str, &'n Node)>> {
    let (all, named): (Vec<_>, Vec<_>) = table.entries().partition(|(name, _)| name.eq_ignore_ascii_case("sides"));
    let mut sides: Vec<(&str, &Node)> =
        named.into_iter().map(|(name, node)| Ok((side(name, node, mesh)?, node))).collect::<Result<_>>()?;
    if let [(_, node)] = all[..] {
        let is_left = |&(name, axis): &(&str, usize)| {
            axis + 1 < mesh.dimensions && !mesh.periodic[axis] && sides.iter().all(|side| side.0 != name)
        };
        let left = Vec::from_iter(SIDES.into_iter().filter(is_left).map(|(name, _)| (name, node)));
        if left.is_empty() {
            return Err(node.error("has no effect, since every side is periodic or has an entry of its own; remove it"));
        }
        sides.extend(left);
    }
    Ok(sides)
}

/// The side of the box that `name` spells.
fn side(name: &str, node: &Node, mesh: &BoxMesh) -> Result<&'static str> {
    if !mesh.obstacles.is_empty() && name.eq_ignore_ascii_case(OBSTACLES) {
        return Ok(OBSTACLES);
    }
    let sides = || SIDES.into_iter().filter(|&(_, axis)| axis != 1 || mesh.dimensions == 3);
    let Some((side, axis)) = sides().find(|(side, _)| side.eq_ignore_ascii_case(name)) else {
        let valid: Vec<_> = sides().map(|(side, _)| side).chain(mesh.obstacles.first().map(|_| OBSTACLES)).collect();
        return Err(node.error(unknown_name(&format!("side of a {}D box", mesh.dimensions), name, &valid)));
    };
    if mesh.periodic.get(axis) == Some(&true) {
        let axis = AXES[axis];
        return Err(node.error(format!("conflicts with \"{axis}\" in mesh.periodic; remove one of the two")));
    }
    Ok(side)
}

/// From a table, or from its short form: the type alone. A rough wall gets the roughness of the sea, for now.
fn kind(node: &Node) -> Result<BoundaryKind> {
    let name = if node.is_table() { node.setting("type")?.word(BOUNDARY_TYPES)? } else { node.word(BOUNDARY_TYPES)? };
    node.refuse_keys_not_for(name)?;
    Ok(match name {
        "free-slip" => BoundaryKind::FreeSlip,
        "no-slip" => BoundaryKind::NoSlip,
        "inflow" => BoundaryKind::Inflow,
        "outflow" => BoundaryKind::Outflow,
        "open" => BoundaryKind::Open,
        _ => BoundaryKind::Rough { roughness: SEA_ROUGHNESS },
    })
}
