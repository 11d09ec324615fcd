//! Height, time and tables of points.

use gea_input::Point;
use gea_physics::settings::Atmosphere;

use super::*;

const LATE: Point = Point { position: [2.0, 0.0, 50.0], height: 7.0, time: 4.0 };

#[test]
fn a_table_is_linear_between_its_points_and_level_beyond() {
    let wind = "atmosphere.wind=[{ z = [100, 300, 400], value = [1, 5, 4] }, z/1e9]";
    let loaded = load(SMALLEST, &[wind]).unwrap();
    for case in [load(&loaded.resolved, &[]).unwrap().case, loaded.case] {
        let Atmosphere::Analytic { wind: Some(wind), .. } = case.settings.atmosphere else { panic!("no wind") };
        let values = [-5.0, 100.0, 150.0, 300.0, 350.0, 900.0].map(|z| wind.value[0].eval([0.0, 0.0, z]));
        assert_eq!(values, [1.0, 1.0, 2.0, 5.0, 4.5, 4.0]);
    }
}

#[test]
fn a_wall_and_a_forcing_know_height_time_and_the_variables() {
    let text = format!(
        "{SMALLEST}[variables]\nramp = {{ t = [0, 8], value = [0, 1] }}\nrate = 3\nidle = 1\n\
         [boundary]\nwest = {{ heat_flux = 'ramp * height' }}\n[forcing.mine]\nb = ['rate * t', 1]\na = 'height'"
    );
    let loaded = load(&text, &["mesh.terrain=x/100"]).unwrap();
    let [warning] = &loaded.warnings[..] else { panic!("{:?}", loaded.warnings) };
    assert_mentions(warning, &["variables.idle"]);
    let flux = loaded.case.settings.boundaries[0].heat_flux.as_ref().unwrap();
    assert_eq!((flux.at(LATE), flux.uses_height(), flux.uses_time(), flux.constant()), (3.5, true, true, None));
    assert_refused(flux.finite_at([0.0; 3]), &["`height` is not known"]);
    let parameters = &loaded.case.settings.forcings[0].parameters;
    assert_eq!(parameters.keys(), ["b", "a"]);
    assert_eq!(parameters.expressions("b").unwrap().unwrap().value[0].at(LATE), 12.0);
    assert_refused(parameters.finish("my forcing"), &["forcing.mine.a"]);
    assert_eq!(parameters.expression("a").unwrap().unwrap().at(LATE), 7.0);
}

#[test]
fn over_flat_ground_the_background_may_use_height() {
    let theta = "atmosphere.theta={ height = [0, 100], value = [300, 310] }";
    let case = load(SMALLEST, &[theta, "mesh.origin=[0, 20]"]).unwrap().case;
    let Atmosphere::Analytic { theta: profile, .. } = case.settings.atmosphere else { panic!("a sounding") };
    assert_eq!(profile.eval([0.0, 0.0, 70.0]), 305.0);
    assert_refused(load(SMALLEST, &[theta, "mesh.terrain=x/100"]), &["atmosphere.theta", "`height`", "flat"]);
}

#[test]
fn a_cases_own_names_hide_the_new_ones() {
    let case = load(SMALLEST, &["variables.t=2", "variables.height=t*z", "tracers.qv=height+t"]).unwrap().case;
    assert_eq!(case.settings.tracers[0].initial.finite_at([0.0, 0.0, 5.0]), Ok(12.0));
}

#[test]
fn mistakes_with_tables_and_time_are_named() {
    let mistakes: &[(&str, &[&str])] = &[
        ("atmosphere.theta={ z = [0, 500, 200], value = [1, 2, 3] }", &["out of order", "z = 200 follows z = 500"]),
        ("atmosphere.theta={ z = [0, 0], value = [1, 2] }", &["out of order"]),
        ("atmosphere.theta={ z = [0, 1], value = [1] }", &["1 entries", "z has 2"]),
        ("atmosphere.theta={ z = [], value = [] }", &["empty"]),
        ("atmosphere.theta={ z = [0], values = [1] }", &["did you mean `value`"]),
        ("atmosphere.theta={ z = [0], t = [0], value = [1] }", &["keep one"]),
        ("atmosphere.theta={ value = [1] }", &["table of points"]),
        ("atmosphere.theta={ z = [0], value = [nan] }", &["finite"]),
        ("atmosphere.theta={ t = [0], value = [300] }", &["boundaries and forcings", "`t`"]),
        ("initial.theta_perturbation=t", &["boundaries and forcings"]),
        ("mesh.terrain=height", &["not height"]),
        ("boundary.top.heat_flux=T", &["unknown name `T`"]),
        ("boundary.top.heat_flux=sqrt(5-t)", &["not finite", "t = 5.0"]),
    ];
    for (setting, parts) in mistakes {
        assert_refused(load(SMALLEST, &[setting]), &[parts, &[setting.split('=').next().unwrap()][..]].concat());
    }
    let closure = load(SMALLEST, &["turbulence.length=t"]).unwrap().case.settings.turbulence;
    assert_refused(closure.parameters.expression("length"), &["boundaries and forcings"]);
}
