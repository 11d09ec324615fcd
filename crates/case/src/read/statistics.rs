//! The names that `statistics.nc` needs for itself.

use gea_input::Result;

use crate::Case;

const OF_ANY_AIR: [&str; 11] = [
    "time_bounds",
    "bounds",
    "height",
    "w_third_moment",
    "friction_velocity",
    "surface_stress",
    "surface_heat_flux",
    "surface_buoyancy_flux",
    "obukhov_length",
    "boundary_layer_depth_stress",
    "boundary_layer_depth_gradient",
];
const OF_MOIST_AIR: [&str; 11] = [
    "qt",
    "surface_moisture_flux",
    "rain",
    "rain_rate",
    "rain_water_path",
    "liquid_water_path",
    "cloud_fraction",
    "cloud_cover",
    "cloudy_time",
    "cloud_base",
    "cloud_top",
];
const MOMENTS: [&str; 3] = ["_variance", "_flux_resolved", "_flux_subgrid"];

/// A tracer may have such a name in a case without statistics.
pub(super) fn check_tracers(case: &Case) -> Result<()> {
    let Some(statistics) = &case.output.statistics else { return Ok(()) };
    let (tracers, is_moist) = (&case.settings.tracers, case.settings.moisture.is_some());
    let has_moments = |stem: &str| (is_moist && stem == "qt") || tracers.iter().any(|it| it.name == stem);
    let is_taken = |name: &&str| {
        OF_ANY_AIR.contains(name)
            || (is_moist && OF_MOIST_AIR.contains(name))
            || MOMENTS.iter().filter_map(|ending| name.strip_suffix(ending)).any(has_moments)
    };
    match tracers.iter().map(|it| it.name.as_str()).find(is_taken) {
        Some(name) => Err(statistics
            .window
            .error(format!("the statistics need the name `{name}`, which a tracer has; give that another name"))),
        None => Ok(()),
    }
}
