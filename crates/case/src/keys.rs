//! Every key of a case file. The check for unknown keys, the defaults, the schema and the comments of `gea-mpi new`
//! all come from this list, and a test holds `docs/case.md` to it.

use gea_input::document::Node;
use gea_input::{Result, unknown_name};
use gea_physics::defaults::{self, SchemeDefaults};
use toml::Value;

#[derive(Clone, Copy, Debug)]
pub(super) struct Key {
    /// Dotted; `*` stands for a name of the user's choice.
    pub path: &'static str,
    pub kind: Kind,
    pub default: Option<Preset>,
    pub only: Option<Only>,
    pub meaning: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Number,
    Positive,
    NonNegative,
    Whole,
    Flag,
    Path,
    Date,
    /// A list of the results' fields.
    Fields,
    Expression,
    Word(&'static [&'static str]),
    /// A name in a registry, to which an outside crate may add.
    Registered(&'static [&'static str]),
    /// Two or three entries.
    Vector(&'static Kind),
    /// The same, or over an elevation file the horizontal entries alone.
    Lengths(&'static Kind),
    /// One or two entries.
    Horizontal(&'static Kind),
    OneOrList(&'static Kind),
    /// Tables with two corners, and a `factor` if it is true.
    Regions(bool),
}

/// The value of a key that a case leaves out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Preset {
    Float(f64),
    Integer(i64),
    Boolean(bool),
    Text(&'static str),
    EmptyList,
    /// The solver applies it, once the scheme is known.
    ByScheme(fn(&SchemeDefaults) -> Value),
}

/// The key has an effect only while the key at `selector` is one of `choices`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Only {
    selector: &'static str,
    pub choices: &'static [&'static str],
}

impl Only {
    /// The selector's path, with a `*` filled in from the `path` of the key.
    pub fn selector_path<'a>(&self, path: &[&'a str]) -> Vec<&'a str> {
        self.selector.split('.').zip(path).map(|(part, &name)| if part == "*" { name } else { part }).collect()
    }
}

const fn key(path: &'static str, kind: Kind, meaning: &'static str) -> Key {
    Key { path, kind, default: None, only: None, meaning }
}

impl Key {
    const fn or(self, default: Preset) -> Self {
        Self { default: Some(default), ..self }
    }

    const fn only(self, only: Only) -> Self {
        Self { only: Some(only), ..self }
    }

    /// The default, if it is the same under every scheme.
    pub fn default_value(&self) -> Option<Value> {
        match self.default? {
            Float(value) => Some(value.into()),
            Integer(value) => Some(value.into()),
            Boolean(value) => Some(value.into()),
            Text(value) => Some(value.into()),
            EmptyList => Some(Value::Array(Vec::new())),
            ByScheme(_) => None,
        }
    }

    /// The default under the scheme named `scheme`, on a flat box.
    pub fn default_under(&self, scheme: &str) -> Option<Value> {
        match self.default? {
            ByScheme(pick) => Some(pick(if scheme == "piso" { &defaults::PISO } else { &defaults::RK3 })),
            _ => self.default_value(),
        }
    }
}

pub(super) const BOUNDARY_TYPES: &[&str] = &["free-slip", "no-slip", "rough", "inflow", "outflow", "open"];
pub(super) const AXIS_NAMES: &[&str] = &["x", "y", "z"];
pub(super) const ELEVATION_UNITS: &[&str] = &["m", "ft"];
pub(super) const FORMATS: &[&str] = &["hdf5", "cf"];
pub(super) const PRECISIONS: &[&str] = &["double", "single"];
pub(super) const PERIODIC_AXES: &[&str] = &["x", "y"];
pub(super) const PRESSURES: &[&str] = &["background", "hydrostatic"];
pub(super) const SCHEMES: &[&str] = &["rk3", "piso"];
const MODELS: &[&str] = &["none", "constant", "smagorinsky", "k-equation"];
const MICROPHYSICS: &[&str] = &["saturation", "kessler"];
const ADVECTION: Kind = Registered(&["linear", "cubic", "upwind3", "upwind5", "bounded"]);

const fn models(choices: &'static [&'static str]) -> Only {
    Only { selector: "turbulence.model", choices }
}

const CONSTANT: Only = models(&["constant"]);
const LES: Only = models(&["smagorinsky", "k-equation"]);
const K_EQUATION: Only = models(&["k-equation"]);
const VISCOUS: Only = models(&["constant", "smagorinsky", "k-equation"]);
const PISO: Only = Only { selector: "time.scheme", choices: &["piso"] };
const RK3: Only = Only { selector: "time.scheme", choices: &["rk3"] };
const ROUGH: Only = Only { selector: "boundary.*.type", choices: &["rough"] };
const NO_SLIP: Only = Only { selector: "boundary.*.type", choices: &["no-slip"] };
const INLET: Only = Only { selector: "boundary.*.type", choices: &["inflow", "open"] };
const KESSLER: Only = Only { selector: "moisture.model", choices: &["kessler"] };
const GRIPPING: Only = Only { selector: "boundary.*.type", choices: &["no-slip", "rough"] };
const WALL: Only = Only { selector: "boundary.*.type", choices: &["free-slip", "no-slip", "rough"] };

use Kind::*;
use Preset::*;

#[rustfmt::skip]
pub(super) const KEYS: &[Key] = &[
    key("mesh.size", Lengths(&Positive), "Extent of the box (m): [x, z] or [x, y, z]"),
    key("mesh.spacing", OneOrList(&Positive), "Cell size (m): one number, or one for each axis"),
    key("mesh.cells", Vector(&Whole), "Number of cells along each axis, in place of spacing"),
    key("mesh.origin", Lengths(&Number), "Lowest corner of the box (m)"),
    key("mesh.periodic", OneOrList(&Word(PERIODIC_AXES)), "Horizontal axes that wrap around").or(EmptyList),
    key("mesh.terrain", Expression, "Height of the ground above the bottom of the box (m), in x and y"),
    key("mesh.terrain_file", Path, "ESRI ASCII height grid, in place of terrain"),
    key("mesh.stretch", Positive, "Thickness of the top layer over that of the lowest").or(Float(1.0)),
    key("mesh.elevation_file", Path, "GeoTIFF or ESRI grid of heights above the sea, in place of terrain"),
    key("mesh.top", Number, "Top of the box over an elevation file (m above the sea)"),
    key("mesh.centre.latitude", Number, "Of the middle of the box, in place of origin (degrees north)"),
    key("mesh.centre.longitude", Number, "Of the middle of the box (degrees east)"),
    key("mesh.max_slope", Positive, "Ground that is steeper is smoothed (degrees)"),
    key("mesh.taper", Positive, "Width in which the ground is levelled toward the sides (m)"),
    key("mesh.missing_elevation", Number, "Height of the ground where the file has no data (m)"),
    key("mesh.elevation_unit", Word(ELEVATION_UNITS), "Unit of the file's heights"),
    key("mesh.refine", Regions(true), "Boxes, each with the corners `from` and `to` (m), whose cells are `factor` times finer"),
    key("mesh.obstacle", Regions(false), "Boxes, each with the corners `from` and `to` (m), that hold no air"),
    key("mesh.file", Path, "Gmsh file, or OpenFOAM polyMesh or case folder, in place of the keys above"),
    key("mesh.up", Word(AXIS_NAMES), "The file's vertical axis. With it, a mesh one cell thick is 2D"),

    key("gas.gas_constant", Positive, "Specific gas constant (J/(kg K))").or(Float(287.0)),
    key("gas.cp", Positive, "Specific heat at constant pressure (J/(kg K))").or(Float(1002.5)),
    key("gas.gravity", NonNegative, "Acceleration of gravity (m/s²)").or(Float(9.81)),
    key("gas.vapour_gas_constant", Positive, "Specific gas constant of water vapour (J/(kg K))").or(Float(461.0)),
    key("gas.vapour_cp", Positive, "Specific heat of water vapour at constant pressure (J/(kg K))").or(Float(1885.0)),
    key("gas.liquid_heat_capacity", Positive, "Specific heat of liquid water (J/(kg K))").or(Float(4186.0)),
    key("gas.latent_heat", Positive, "Latent heat of evaporation at 273.15 K (J/kg)").or(Float(2.5e6)),

    key("atmosphere.surface_pressure", Positive, "Pressure at z = 0 (Pa)").or(Float(1e5)),
    key("atmosphere.theta", Expression, "Potential temperature (K), in z").or(Float(300.0)),
    key("atmosphere.brunt_vaisala", NonNegative, "Constant buoyancy frequency (1/s); theta is the value at z = 0"),
    key("atmosphere.wind", Vector(&Expression), "Background wind (m/s), one entry for each axis, in z or height"),
    key("atmosphere.log_wind.speed", Positive, "Speed of a logarithmic wind at its height (m/s)"),
    key("atmosphere.log_wind.height", Positive, "Height above the ground at which the wind has that speed (m)").or(Float(10.0)),
    key("atmosphere.log_wind.direction", Number, "From which the wind blows (degrees clockwise from north)").or(Float(270.0)),
    key("atmosphere.log_wind.roughness", Positive, "Roughness length of the profile (m); that of the bottom, if it has one number"),
    key("atmosphere.log_wind.depth", Positive, "Height above which the wind grows no more (m)"),
    key("atmosphere.vapour", Expression, "Mixing ratio of water vapour (kg/kg), in z"),
    key("atmosphere.relative_humidity", Expression, "Relative humidity from 0 to 1, in z, in place of vapour"),
    key("atmosphere.max_vapour", Positive, "Greatest mixing ratio that relative_humidity may give (kg/kg)"),
    key("atmosphere.theta_e", Expression, "Equivalent potential temperature of saturated air (K), in z, in place of theta"),
    key("atmosphere.total_water", Expression, "Mixing ratio of vapour and cloud that goes with theta_e (kg/kg), in z"),
    key("atmosphere.sounding", Path, "A radiosonde or an input_sounding, in place of the other keys of [atmosphere]"),

    key("moisture.model", Registered(MICROPHYSICS), "The microphysics: \"saturation\" for cloud alone, or \"kessler\" for warm rain"),
    key("moisture.autoconversion_threshold", NonNegative, "Cloud water above which rain forms (kg/kg)").or(Float(defaults::AUTOCONVERSION_THRESHOLD)).only(KESSLER),
    key("moisture.autoconversion_rate", NonNegative, "Rate at which the cloud above that turns to rain (1/s)").or(Float(defaults::AUTOCONVERSION_RATE)).only(KESSLER),

    key("variables.*", Expression, "A named number or expression, for use in other expressions"),

    key("initial.temperature_perturbation", Expression, "Added to the background's temperature (K)"),
    key("initial.theta_perturbation", Expression, "Added to the background's potential temperature (K)"),
    key("initial.buoyancy_perturbation", Expression, "Relative change of the density potential temperature"),
    key("initial.vapour_perturbation", Expression, "Added to the background's vapour (kg/kg)"),
    key("initial.pressure", Word(PRESSURES), "\"hydrostatic\" rebalances each column").or(Text("background")),
    key("initial.velocity", Vector(&Expression), "Added to the background wind (m/s), one entry for each axis"),
    key("initial.theta_noise", Expression, "Half-width of uniform random noise on potential temperature (K)"),
    key("initial.velocity_noise", Expression, "Half-width of uniform random noise on each velocity component (m/s)"),
    key("initial.vapour_noise", Expression, "Half-width of uniform random noise on the vapour (kg/kg)"),
    key("initial.seed", Whole, "Seed of the noise").or(Integer(0)),

    key("boundary.*.type", Word(BOUNDARY_TYPES), "The kind of boundary").or(Text("free-slip")),
    key("boundary.*.roughness", Expression, "Roughness length of a Monin-Obukhov wall (m)").only(ROUGH),
    key("boundary.*.roughness_file", Path, "GeoTIFF or ESRI grid of roughness lengths, in place of roughness").only(ROUGH),
    key("boundary.*.heat_flux", Expression, "Kinematic heat flux into the air (K m/s)").only(WALL),
    key("boundary.*.theta", Expression, "Potential temperature of the wall (K), in place of heat_flux").only(GRIPPING),
    key("boundary.*.heat_roughness", Positive, "Roughness length for heat (m); roughness if absent").only(ROUGH),
    key("boundary.*.stable_slopes", Vector(&Positive), "β in φ = 1 + β z/L under stable air: [momentum, heat]").only(ROUGH),
    key("boundary.*.moisture_flux", Expression, "Kinematic flux of vapour into the air (kg/kg m/s)").only(WALL),
    key("boundary.*.friction_velocity", Expression, "Sets the stress on the wall (m/s)").only(ROUGH),
    key("boundary.*.velocity", Vector(&Expression), "Velocity of the wall along itself (m/s)").only(NO_SLIP),
    key("boundary.*.turbulence", Expression, "R.m.s. of each component of the eddies that the wind brings in (m/s)").only(INLET),
    key("boundary.*.eddy_size", Positive, "Integral length of those eddies (m)").only(INLET),

    key("turbulence.model", Registered(MODELS), "The closure").or(Text("none")),
    key("turbulence.dynamic_viscosity", NonNegative, "Constant dynamic viscosity (Pa s)").only(CONSTANT),
    key("turbulence.kinematic_viscosity", NonNegative, "Constant kinematic viscosity (m²/s)").only(CONSTANT),
    key("turbulence.prandtl", Positive, "Viscosity over heat diffusivity").or(Float(defaults::PRANDTL)).only(VISCOUS),
    key("turbulence.ck", Positive, "Coefficient of the eddy viscosity").or(Float(defaults::CK)).only(LES),
    key("turbulence.ce", Positive, "Coefficient of the dissipation").or(Float(defaults::CE)).only(LES),
    key("turbulence.filter_width", Word(&["max", "cube-root"]), "The size of a cell").or(Text(defaults::FILTER_WIDTH)).only(LES),
    key("turbulence.stratification", Flag, "Let buoyancy act on the subgrid eddies").or(Boolean(defaults::STRATIFICATION)).only(LES),
    key("turbulence.initial_k", Positive, "Subgrid kinetic energy at the start (m²/s²)").or(Float(defaults::INITIAL_K)).only(K_EQUATION),

    key("forcing.coriolis.parameter", Number, "Coriolis parameter f (1/s)"),
    key("forcing.coriolis.geostrophic_wind", Vector(&Number), "[u, v] (m/s); the background wind if absent"),
    key("forcing.sponge.top", Positive, "Thickness of the absorbing layer under the top (m)"),
    key("forcing.sponge.sides", Positive, "Thickness of the absorbing layers at the sides (m); periodic ones count only if all are"),
    key("forcing.sponge.timescale", Positive, "Relaxation time at the outer edge (s)").or(Float(defaults::SPONGE_TIMESCALE)),
    key("forcing.pressure_gradient.acceleration", Horizontal(&Number), "Acceleration along x and y (m/s²)"),
    key("forcing.subsidence.velocity", Expression, "Large-scale vertical velocity (m/s), negative where the air sinks"),
    key("forcing.subsidence.momentum", Flag, "Let subsidence carry the wind too").or(Boolean(true)),
    key("forcing.tendency.theta", Expression, "Added to the rate of change of θ (K/s)"),
    key("forcing.tendency.vapour", Expression, "Added to the rate of change of the vapour (kg/kg/s)"),
    key("forcing.tendency.u", Expression, "Added to the rate of change of u (m/s²)"),
    key("forcing.tendency.v", Expression, "Added to the rate of change of v (m/s²)"),
    key("forcing.tendency.*", Expression, "Added to the rate of change of a tracer (1/s)"),
    key("forcing.nudging.timescale", Positive, "Relaxation time of the mean profiles (s)"),
    key("forcing.nudging.above", Number, "z above which the nudging acts (m); everywhere if absent"),
    key("forcing.nudging.theta", Expression, "The profile to which the mean θ relaxes (K)"),
    key("forcing.nudging.vapour", Expression, "The profile to which the mean vapour relaxes (kg/kg)"),
    key("forcing.nudging.u", Expression, "The profile to which the mean u relaxes (m/s)"),
    key("forcing.nudging.v", Expression, "The profile to which the mean v relaxes (m/s)"),
    key("forcing.nudging.*", Expression, "The profile to which the mean of a tracer relaxes"),

    key("tracers.*", Expression, "A passive tracer and its initial mixing ratio"),

    key("time.scheme", Word(SCHEMES), "The time scheme").or(Text("rk3")),
    key("time.step", Positive, "Fixed time step (s)"),
    key("time.cfl", Positive, "Courant number of an adaptive step")
        .or(ByScheme(|scheme| scheme.courant.into())),
    key("time.max_step", Positive, "Longest adaptive step (s)"),
    key("time.end", NonNegative, "Simulated time at which the run ends (s)"),

    key("numerics.advection", ADVECTION, "Face values of momentum, energy and water")
        .or(ByScheme(|scheme| scheme.advection.into())),
    key("numerics.scalar_advection", ADVECTION, "Face values of tracers and subgrid energy").or(Text(defaults::SCALAR_ADVECTION)),
    key("numerics.pressure_tolerance", Positive, "Relative residual of a pressure solve")
        .or(ByScheme(|scheme| scheme.pressure_tolerance.into())),
    key("numerics.frame_velocity", Horizontal(&Number), "Velocity of the mesh over flat ground, along x and y (m/s)"),
    key("numerics.momentum_predictor", Flag, "Solve the implicit momentum predictor").or(Boolean(true)).only(PISO),
    key("numerics.correctors", Whole, "Pressure corrections in a step").or(Integer(1)).only(PISO),
    key("numerics.kinetic_energy_tendency", Flag, "Keep ∂K/∂t in the enthalpy equation").or(Boolean(true)).only(PISO),
    key("numerics.implicit_weight", Positive, "Weight of the new time in the acoustic terms").or(Float(0.55)).only(RK3),
    key("numerics.theta_limiter", Flag, "Keep advection from making new extremes of θ").or(Boolean(true)).only(RK3),

    key("output.interval", Positive, "Simulated time between snapshots (s)"),
    key("output.checkpoint_interval", Positive, "Simulated time between checkpoints (s)"),
    key("output.series_every", Whole, "Steps between rows of the series and of the probes").or(Integer(1)),
    key("output.format", Word(FORMATS), "Layout of the snapshots; cf is netCDF with a time axis").or(Text("hdf5")),
    key("output.fields", Fields, "The fields of the snapshots; all if absent"),
    key("output.precision", Word(PRECISIONS), "Of snapshots, slices and means").or(Text("double")),
    key("output.compression", Whole, "Level of lossless compression, from 0 (none) to 9").or(Integer(0)),
    key("output.date", Date, "Date and time of t = 0 in CF files (UTC)").or(Text("2000-01-01")),
    key("output.probes.*", Vector(&Number), "A point at which the fields are recorded over time (m)"),
    key("output.lines.*.from", Vector(&Number), "Start of a line along which the fields are sampled (m)"),
    key("output.lines.*.to", Vector(&Number), "End of the line (m)"),
    key("output.lines.*.points", Whole, "Number of samples; about one for each cell if absent"),
    key("output.slices.*.height", Positive, "The slice follows the ground at this height (m)"),
    key("output.slices.*.x", Number, "The slice is the plane at this x (m)"),
    key("output.slices.*.y", Number, "The slice is the plane at this y (m)"),
    key("output.slices.*.z", Number, "The slice is the plane at this z (m)"),
    key("output.slices.*.interval", Positive, "Simulated time between its files; that of the snapshots if absent (s)"),
    key("output.slices.*.fields", Fields, "Its fields; those of the snapshots if absent"),
    key("output.means.start", NonNegative, "Time at which the averaging in each cell begins (s)").or(Float(0.0)),
    key("output.means.window", Positive, "Simulated time over which each mean is taken; to the end if absent (s)"),
    key("output.means.fields", Fields, "The fields to average; those of the snapshots and wind_speed if absent"),
    key("output.means.variances", Flag, "Also write each field's variance in time").or(Boolean(false)),
    key("output.profiles.start", NonNegative, "Time at which the averaging of profiles begins (s)").or(Float(0.0)),
    key("output.profiles.every", Whole, "Steps between samples of the profiles").or(Integer(10)),
    key("output.statistics.window", Positive, "Simulated time over which each record is averaged (s)").or(Float(600.0)),
    key("output.statistics.every", Whole, "Steps between samples of the statistics").or(Integer(10)),
];

/// A table, one of its keys, and the keys that cannot stand beside that one.
pub(super) const EXCLUSIONS: &[(&str, &str, &[&str])] = &[
    ("mesh", "file", &["size", "spacing", "cells", "origin", "periodic", "terrain", "terrain_file", "stretch"]),
    ("mesh", "file", &["elevation_file", "top", "centre", "max_slope", "taper", "missing_elevation", "elevation_unit"]),
    ("mesh", "file", &["refine", "obstacle"]),
    ("mesh", "elevation_file", &["terrain", "terrain_file"]),
    ("mesh", "origin", &["centre"]),
    ("mesh", "spacing", &["cells"]),
    ("mesh", "terrain", &["terrain_file"]),
    ("atmosphere", "sounding", &["surface_pressure", "theta", "brunt_vaisala", "wind", "log_wind"]),
    ("atmosphere", "wind", &["log_wind"]),
    ("atmosphere", "sounding", &["vapour", "relative_humidity", "max_vapour", "theta_e", "total_water"]),
    ("atmosphere", "theta_e", &["theta", "brunt_vaisala", "vapour", "relative_humidity", "max_vapour"]),
    ("atmosphere", "total_water", &["vapour", "relative_humidity"]),
    ("atmosphere", "vapour", &["relative_humidity", "max_vapour"]),
    ("initial", "temperature_perturbation", &["theta_perturbation"]),
    ("initial", "buoyancy_perturbation", &["temperature_perturbation", "theta_perturbation"]),
    ("boundary.*", "roughness", &["roughness_file"]),
    ("boundary.*", "theta", &["heat_flux"]),
    ("boundary.*", "heat_flux", &["heat_roughness"]),
    ("turbulence", "dynamic_viscosity", &["kinematic_viscosity"]),
    ("time", "step", &["cfl", "max_step"]),
    ("output.slices.*", "height", &["x", "y", "z"]),
    ("output.slices.*", "x", &["y", "z"]),
    ("output.slices.*", "y", &["z"]),
];

/// The keys of `[gas]` that only moist air reads.
pub(super) const WATER_CONSTANTS: [&str; 4] =
    ["vapour_gas_constant", "vapour_cp", "liquid_heat_capacity", "latent_heat"];

/// Whether a closure, a microphysics, a forcing or a field, which may come from outside, decides what keys the table at `path` has.
pub(super) fn is_open(path: &[&str]) -> bool {
    matches!(path, ["turbulence" | "moisture"] | ["forcing" | "fields", ..])
}

/// The keys at or under `path`, each with the next part of its own path.
fn under<'a>(path: &'a [&str]) -> impl Iterator<Item = (&'static Key, Option<&'static str>)> + 'a {
    KEYS.iter().filter_map(|key| {
        let mut parts = key.path.split('.');
        let matches = path.iter().all(|name| parts.next().is_some_and(|part| part == "*" || part == *name));
        matches.then(|| (key, parts.next()))
    })
}

pub(super) fn find(path: &[&str]) -> Option<&'static Key> {
    under(path).find(|(_, next)| next.is_none()).map(|(key, _)| key)
}

/// The names in the table at `path`; none if that is no table.
pub(super) fn names_in(path: &[&str]) -> Vec<&'static str> {
    let mut names: Vec<_> = under(path).filter_map(|(_, next)| next).collect();
    names.dedup();
    // Only a registry knows the keys of [fields], so none of them is listed.
    names.extend(path.is_empty().then_some("fields"));
    names
}

/// Refuses unknown keys, and values where a table belongs, under `path`.
pub(super) fn check(table: &Node, path: &[&str]) -> Result<()> {
    let valid = names_in(path);
    if !table.is_table()
        && !matches!(path, ["boundary", _])
        && (!valid.is_empty() || matches!(path, ["forcing" | "fields", _] | ["fields"]))
    {
        return Err(table.expected(&format!("a table, [{}]", path.join("."))));
    }
    if (valid.is_empty() || is_open(path)) && !matches!(path, ["forcing" | "fields"]) {
        return Ok(());
    }
    for (name, node) in table.entries() {
        if !is_open(path) && !valid.contains(&name) && !valid.contains(&"*") {
            return Err(node.error(misplaced(name).unwrap_or_else(|| unknown_name("key", name, &valid))));
        }
        check(node, &[path, &[name]].concat())?;
    }
    Ok(())
}

/// Names the table that a known key belongs in.
fn misplaced(name: &str) -> Option<String> {
    let homes = KEYS.iter().filter_map(|key| key.path.rsplit_once('.')).filter(|(_, last)| *last == name);
    let tables = Vec::from_iter(homes.map(|(table, _)| format!("[{}]", table.replace('*', "NAME"))));
    (!tables.is_empty()).then(|| format!("unknown key here; `{name}` belongs in the table {}", tables.join(" or ")))
}

/// A table of the document, read with the help of [`KEYS`].
pub(super) trait KnownKeys {
    /// A key of this table, or its default. A key with neither is an error.
    fn setting(&self, name: &str) -> Result<Node>;

    /// Refuses the keys of this table that have no effect now that their selector is `choice`.
    fn refuse_keys_not_for(&self, choice: &str) -> Result<()>;
}

impl KnownKeys for Node {
    fn setting(&self, name: &str) -> Result<Node> {
        if let Some(node) = self.get(name) {
            return Ok(node.clone());
        }
        let origin = self.origin.child(name);
        let key = known_key(self, name);
        match key.and_then(Key::default_value) {
            Some(value) => Ok(Node::from_value(value, origin)),
            None => Err(origin.error(format!("this key is missing. {}", key.map_or("", |key| key.meaning)))),
        }
    }

    fn refuse_keys_not_for(&self, choice: &str) -> Result<()> {
        for (name, node) in self.entries() {
            let Some(Only { selector, choices }) = known_key(self, name).and_then(|key| key.only) else { continue };
            if !choices.contains(&choice) {
                let (selector, choices) = (selector.replace('*', "NAME"), choices.join("\" or \""));
                let remedy = format!("remove it, or set {selector} to \"{choices}\"");
                return Err(node.error(format!("has no effect with \"{choice}\"; {remedy}")));
            }
        }
        Ok(())
    }
}

fn known_key(table: &Node, name: &str) -> Option<&'static Key> {
    // The name of a Gmsh boundary may itself hold dots.
    let table = if table.origin.key().starts_with("boundary.") { "boundary.*" } else { table.origin.key() };
    find(&table.split('.').chain([name]).collect::<Vec<_>>())
}
