//! The declaration of a field.
//!
//! Allocation, halo messages, ghost cells, advection, the check for faults, checkpoints and output all go by it.

use std::borrow::Cow;

/// A field: what it is called, and how the solver treats it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// In snapshots and tables: letters, digits and underscores, with a letter first.
    pub name: Cow<'static, str>,
    /// As UDUNITS spells them, such as `kg kg-1`.
    pub units: &'static str,
    /// A few words on what it is.
    pub long_name: &'static str,
    /// Its name in the CF conventions, if it has one.
    pub standard_name: Option<&'static str>,
    /// What its ghost cells hold.
    pub boundary: BoundaryRule,
    /// Whether advection may make no new extreme of it, whatever scheme the case chooses, and its source may not take
    /// it below zero.
    pub is_bounded: bool,
    /// Whether snapshots, probes and profiles have it.
    pub is_written: bool,
    #[doc(hidden)]
    pub role: Role,
}

/// What the ghost cells beyond a boundary hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoundaryRule {
    /// No gradient, except that air which flows in brings the initial value.
    InitialInflow,
    /// No gradient across any boundary.
    ZeroGradient,
    /// No flow through a wall, and none along a no-slip one.
    #[doc(hidden)]
    Velocity,
    /// No gradient across a wall or an inlet, and zero at an outflow.
    #[doc(hidden)]
    Pressure,
    /// They are not read.
    #[doc(hidden)]
    Unused,
}

/// Where a field's values come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A time scheme advances it, and checkpoints hold it under its name. Stencils reach so many cells into a halo.
    Prognostic { halo: usize },
    /// The air carries it, and checkpoints hold it. It diffuses as heat does, or else as momentum does.
    Transported { diffuses_as_heat: bool },
    /// It follows from the others.
    Diagnostic,
}

impl Variable {
    /// A field that the air carries. It is bounded and written, and inflow brings its initial value.
    pub fn transported(name: impl Into<Cow<'static, str>>, units: &'static str, long_name: &'static str) -> Self {
        Self {
            name: name.into(),
            boundary: BoundaryRule::InitialInflow,
            is_bounded: true,
            role: Role::Transported { diffuses_as_heat: true },
            ..diagnostic("", units, long_name, None)
        }
    }
}

/// A field that is written, and is derived from others.
pub const fn diagnostic(
    name: &'static str,
    units: &'static str,
    long_name: &'static str,
    standard_name: Option<&'static str>,
) -> Variable {
    Variable {
        name: Cow::Borrowed(name),
        units,
        long_name,
        standard_name,
        boundary: BoundaryRule::Unused,
        is_bounded: false,
        is_written: true,
        role: Role::Diagnostic,
    }
}

/// A field that a time scheme keeps from step to step. It is written only if it has a standard name.
pub const fn prognostic(
    name: &'static str,
    units: &'static str,
    long_name: &'static str,
    standard_name: Option<&'static str>,
    (boundary, halo): (BoundaryRule, usize),
) -> Variable {
    let mut variable = diagnostic(name, units, long_name, standard_name);
    (variable.boundary, variable.role) = (boundary, Role::Prognostic { halo });
    variable.is_written = standard_name.is_some();
    variable
}

/// The name of a field's array in a checkpoint.
pub fn checkpoint_name(variable: &Variable) -> String {
    match variable.role {
        Role::Transported { .. } => format!("scalar_{}", variable.name),
        _ => variable.name.to_string(),
    }
}

/// A passive tracer of the case's own.
pub fn tracer(name: &str) -> Variable {
    Variable { is_bounded: false, ..Variable::transported(name.to_owned(), "1", "passive tracer") }
}

/// The k of a closure.
pub fn subgrid_energy() -> Variable {
    Variable {
        is_bounded: false,
        role: Role::Transported { diffuses_as_heat: false },
        ..Variable::transported("k", "m2 s-2", "subgrid kinetic energy")
    }
}

/// Whether results use a name whatever the case, for a dataset, a column or a statistic of a profile.
pub fn is_reserved(name: &str) -> bool {
    const FIELDS: [&str; 9] = ["u", "v", "w", "p", "rho", "theta", "theta_perturbation", "viscosity", "k"];
    const COORDINATES: [&str; 9] = ["x", "y", "z", "time", "mesh", "level", "cell", "cell_volume", "probe"];
    let endings = ["_variance", "_flux_resolved", "_flux_subgrid"];
    let stem = endings.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name);
    FIELDS.contains(&stem) || COORDINATES.contains(&stem)
}
