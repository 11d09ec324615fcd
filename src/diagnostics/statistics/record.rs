//! The record of one window: its means, and what follows from them.

use gea_io::{Records, Statistic};
use gea_physics::similarity::VON_KARMAN;

use super::sample::{Entry, field};
use super::window::Window;

/// The depth of a stable layer is where the stress has fallen to this share of the ground's, extrapolated to zero
/// (Beare et al. 2006).
const LAST_STRESS: f64 = 0.05;
const HOUR: f64 = 3600.0;

/// `levels` are the z of the layers, and `ground` the mean z under them.
pub fn of(window: &Window, entries: &[Entry], levels: &[f64], ground: f64) -> Records {
    let heights = Vec::from_iter(levels.iter().map(|z| z - ground));
    let named = |mut values: &[f64]| {
        let statistic = |Entry { field, is_profile }: &Entry| {
            let own = values.split_off(..if *is_profile { levels.len() } else { 1 }).unwrap_or_default();
            Statistic { field: field.clone(), is_profile: *is_profile, values: own.to_vec() }
        };
        let statistics = entries.iter().map(statistic).collect();
        Records { levels: levels.to_vec(), heights: heights.clone(), windows: vec![window.span], statistics }
    };
    let mut record = named(&window.means());
    let mut derived = vec![
        (field("obukhov_length", "m", "Obukhov length"), obukhov_length(&record)),
        (field("boundary_layer_depth_stress", "m", "boundary-layer depth by the stress"), stress_depth(&record)),
        (
            field("boundary_layer_depth_gradient", "m", "boundary-layer depth by the gradient of θ"),
            gradient_depth(&record),
        ),
    ];
    // A tracer of dry air may be called `rain`.
    if let Some(cloudy_time) = number(&record, "cloudy_time") {
        let [before, after] = window.ends.each_ref().map(|end| number(&named(end), "rain").unwrap_or(0.0));
        derived.push((field("rain_rate", "mm h-1", "rate of rain"), (after - before) / window.duration() * HOUR));
        for Statistic { field, values, .. } in &mut record.statistics {
            match field.name.as_str() {
                "rain" => values[0] = after,
                "cloud_base" | "cloud_top" if cloudy_time > 0.0 => values[0] /= cloudy_time,
                "cloud_base" | "cloud_top" => values[0] = f64::NAN,
                _ => {}
            }
        }
    }
    let series = |(field, value)| Statistic { field, is_profile: false, values: vec![value] };
    record.statistics.extend(derived.into_iter().map(series));
    record
}

fn number(record: &Records, name: &str) -> Option<f64> {
    record.get(name).filter(|statistic| !statistic.is_profile).map(|statistic| statistic.values[0])
}

fn obukhov_length(record: &Records) -> f64 {
    match (number(record, "friction_velocity"), number(record, "surface_buoyancy_flux")) {
        (Some(speed), Some(flux)) if flux != 0.0 => -speed.powi(3) / (VON_KARMAN * flux),
        _ => f64::NAN,
    }
}

fn stress_depth(record: &Records) -> f64 {
    let total = |wind: &str, layer: usize| -> f64 {
        let parts = ["resolved", "subgrid"].map(|part| record.get(&format!("{wind}_flux_{part}")));
        parts.into_iter().flatten().map(|part| part.values[layer]).sum()
    };
    let Some(surface) = number(record, "surface_stress").filter(|&stress| stress > 0.0) else { return f64::NAN };
    let mut below = (0.0, 1.0);
    for (layer, &height) in record.heights.iter().enumerate() {
        let share = total("u", layer).hypot(total("v", layer)) / surface;
        if share <= LAST_STRESS {
            let crossing = below.0 + (height - below.0) * (below.1 - LAST_STRESS) / (below.1 - share);
            return crossing / (1.0 - LAST_STRESS);
        }
        below = (height, share);
    }
    f64::NAN
}

/// Halfway between the two layers across which θ rises most steeply; in moist air, θ_l.
fn gradient_depth(record: &Records) -> f64 {
    let name = if number(record, "cloudy_time").is_some() { "theta_l" } else { "theta" };
    let pairs = record.heights.windows(2).zip(record.get(name).into_iter().flat_map(|theta| theta.values.windows(2)));
    let gradients = pairs.map(|(z, theta)| ((theta[1] - theta[0]) / (z[1] - z[0]), 0.5 * (z[0] + z[1])));
    gradients.filter(|rise| rise.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(f64::NAN, |steepest| steepest.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The record of two samples, 1800 s apart, on ten layers of 100 m over ground at z = 2000 m.
    fn record(quantities: &[(&str, [Vec<f64>; 2])]) -> Records {
        let entry =
            |(name, ends): &(&str, [Vec<f64>; 2])| Entry { field: field(name, "", ""), is_profile: ends[0].len() > 1 };
        let [first, last] = [0, 1].map(|end| Vec::from_iter(quantities.iter().flat_map(|it| it.1[end].clone())));
        let mut window = Window::new(0.0, first);
        window.advance(1800.0, &last, 1e4);
        of(&window, &Vec::from_iter(quantities.iter().map(entry)), &steady(|z| 2000.0 + z)[0], 2000.0)
    }

    fn steady(profile: impl Fn(f64) -> f64) -> [Vec<f64>; 2] {
        [(); 2].map(|()| (0..10).map(|layer| profile(50.0 + 100.0 * f64::from(layer))).collect())
    }

    fn series(first: f64, last: f64) -> [Vec<f64>; 2] {
        [vec![first], vec![last]]
    }

    #[test]
    fn a_boundary_layer_has_its_depths_and_its_obukhov_length() {
        let fading = |at_ground: f64| steady(|z| at_ground * (1.0 - z / 650.0).max(0.0));
        let record = record(&[
            ("u_flux_resolved", fading(-0.1)),
            ("u_flux_subgrid", fading(-0.05)),
            ("v_flux_subgrid", fading(0.2)),
            ("theta", steady(|z| 300.0 + ((z - 400.0) / 100.0).tanh())),
            ("surface_stress", series(0.25, 0.25)),
            ("friction_velocity", series(0.5, 0.5)),
            ("surface_buoyancy_flux", series(0.0, -0.002)),
        ]);
        for (name, exact) in [
            ("boundary_layer_depth_stress", 650.0),
            ("boundary_layer_depth_gradient", 400.0),
            ("obukhov_length", 312.5),
        ] {
            assert!((number(&record, name).unwrap() - exact).abs() < 1e-9, "{name}");
        }
    }

    #[test]
    fn clouds_count_while_they_last_and_rain_adds_up() {
        let cloud = |there: f64| {
            let base = ("cloud_base", series(0.0, there * 2500.0));
            record(&[("cloudy_time", series(0.0, there)), base, ("rain", series(1.0, 4.0))])
        };
        assert_eq!(
            ["cloud_base", "rain", "rain_rate"].map(|name| number(&cloud(1.0), name)),
            [2500.0, 4.0, 6.0].map(Some)
        );
        assert!(number(&cloud(0.0), "cloud_base").unwrap().is_nan());
    }
}
