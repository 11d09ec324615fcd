//! The keys of moist air, and of walls with a temperature, a stress or a speed.

use gea_physics::settings::{Atmosphere, BoundaryKind, Humidity};

use super::*;

fn load_moist(overrides: &[&str]) -> Result<Loaded> {
    load(&format!("{SMALLEST}[moisture]\nmodel = 'kessler'\n"), overrides)
}

#[test]
fn water_is_given_in_one_of_three_ways() {
    let humidity = |overrides| match load_moist(overrides).unwrap().case.settings.atmosphere {
        Atmosphere::Analytic { humidity, .. } => humidity,
        Atmosphere::Sounding(_) => panic!("a sounding"),
    };
    assert!(humidity(&[]).is_none());
    assert!(matches!(humidity(&["atmosphere.vapour=0.014*exp(-z/2500)"]), Some(Humidity::Vapour(_))));
    let relative = humidity(&["atmosphere.relative_humidity=1-z/1000", "atmosphere.max_vapour=0.014"]);
    assert!(matches!(relative, Some(Humidity::Relative { max_vapour: Some(0.014), .. })));
    let saturated = humidity(&["atmosphere.theta_e=320", "atmosphere.total_water=0.02"]);
    assert!(matches!(saturated, Some(Humidity::Saturated { .. })));
}

#[test]
fn wrong_units_and_conflicts_are_named() {
    let mistakes: &[(&str, &[&str])] = &[
        ("atmosphere.relative_humidity=80", &["percentage"]),
        ("atmosphere.relative_humidity=z/400", &["above 1", "z = 400"]),
        ("atmosphere.vapour=14*exp(-z/2500)", &["g/kg", "14 at z = 0 m"]),
        ("atmosphere.vapour={ z = [0, 9000], value = [0.01, 0.3] }", &["g/kg", "z = 9000"]),
        ("atmosphere.vapour=0.001-z/1e5", &["below 0"]),
        ("atmosphere.vapour=x/1e6", &["z only"]),
        ("atmosphere={ theta_e = 320, total_water = 20 }", &["total_water", "g/kg"]),
        ("atmosphere={ theta_e = 47, total_water = 0.02 }", &["kelvin"]),
        ("atmosphere={ theta_e = 320, total_water = 0.02, theta = 300 }", &["conflicts"]),
        ("atmosphere={ vapour = 0.01, relative_humidity = 0.5 }", &["conflicts"]),
        ("atmosphere={ max_vapour = 14, relative_humidity = 0.5 }", &["g/kg"]),
        ("atmosphere.theta_e=320", &["total_water"]),
        ("atmosphere.total_water=0.02", &["theta_e"]),
        ("atmosphere.max_vapour=0.01", &["relative_humidity"]),
        ("initial.vapour_noise=0.025*(height<200)", &["g/kg"]),
        ("initial.vapour_perturbation=if(abs(x-500)<100,2,0)", &["g/kg"]),
        ("initial.buoyancy_perturbation=2", &["not kelvin"]),
        ("initial={ buoyancy_perturbation = 0.01, theta_perturbation = 1 }", &["conflicts"]),
        ("gas.latent_heat=2500", &["kilojoules"]),
        ("gas.vapour_cp=400", &["must exceed"]),
        ("tracers.qv=1", &["taken"]),
        ("tracers.theta_l_variance=1", &["taken"]),
        ("moisture={}", &["moisture.model", "missing", "kessler"]),
        ("moisture=kessler", &["a table"]),
        ("boundary.bottom.moisture_flux=0.052", &["W/m²"]),
        ("boundary.bottom={ type = 'rough', roughness = 0.1, theta = 265, heat_flux = 0 }", &["conflicts"]),
        ("boundary.bottom={ type = 'rough', roughness = 0.1, theta = 15 }", &["kelvin"]),
        ("boundary.bottom={ type = 'rough', roughness = 0.1, theta = '265 - 20*t' }", &["seconds"]),
        ("boundary.bottom={ type = 'rough', roughness = 0.1, heat_roughness = 0.01 }", &["no effect"]),
        ("boundary.bottom={ type = 'rough', friction_velocity = -1 }", &["below 0"]),
        ("boundary.bottom={ type = 'rough', friction_velocity = 0.3, theta = 300 }", &["roughness length"]),
        ("boundary.bottom={ type = 'rough', roughness = 0.1, stable_slopes = [5] }", &["two numbers"]),
        ("boundary.bottom.theta=300", &["no effect with \"free-slip\""]),
        ("boundary.bottom.velocity=[1, 0]", &["\"no-slip\""]),
        ("boundary.top={ type = 'no-slip', velocity = [0, 1] }", &["along itself", "for z"]),
        ("boundary.west={ type = 'no-slip', velocity = [1, 0] }", &["along itself", "for x"]),
        ("boundary.top={ type = 'no-slip', velocity = [1, 0, 0] }", &["two entries"]),
    ];
    for (setting, parts) in mistakes {
        assert_refused(load_moist(&[setting]), &[parts, &[setting.split('=').next().unwrap()][..]].concat());
    }
}

#[test]
fn a_tracer_cannot_have_a_name_that_the_statistics_need() {
    for name in ["cloud_top", "friction_velocity", "qt_variance", "smoke_flux_resolved"] {
        let tracers = ["tracers.smoke=1", &format!("tracers.{name}=1"), "output.statistics.window=1"];
        assert!(load_moist(&tracers[..2]).is_ok());
        assert_refused(load_moist(&tracers), &[name, "another name"]);
    }
}

#[test]
fn moist_keys_need_moisture() {
    let atmosphere = ["vapour", "relative_humidity", "theta_e", "total_water", "max_vapour"];
    let others = ["initial.vapour_noise", "initial.vapour_perturbation", "boundary.top.moisture_flux", "gas.vapour_cp"];
    for key in atmosphere.map(|key| format!("atmosphere.{key}")).into_iter().chain(others.map(String::from)) {
        assert_refused(load(SMALLEST, &[&format!("{key}=2000")]), &[&key, "add [moisture]"]);
    }
}

#[test]
fn a_wall_temperature_from_the_command_line_displaces_the_heat_flux() {
    let text = format!("{SMALLEST}[boundary]\nbottom = {{ type = 'rough', roughness = 0.1, heat_flux = 0.1 }}");
    let wall = load(&text, &["boundary.bottom.theta=265-t/3600"]).unwrap().case.settings.boundaries.remove(0);
    assert!(wall.heat_flux.is_none() && wall.theta.unwrap().uses_time());
    assert!(load(&text, &["boundary.bottom.theta=300-z"]).is_ok(), "it is cold only away from the wall");
    let sea = load(SMALLEST, &["boundary.bottom={ type = 'rough', friction_velocity = 0.28 }"]).unwrap();
    assert_eq!(sea.case.settings.boundaries[0].kind, BoundaryKind::Rough { roughness: 2e-4 });
}

#[test]
fn a_sounding_keeps_its_vapour_only_in_moist_air() {
    let folder = tempfile::tempdir().unwrap();
    let read = |ground: f64, aloft: f64, moisture: &str| -> Result<_> {
        std::fs::write(folder.path().join("air"), format!("1000 300 {ground}\n900 305 {aloft} 0 0\n")).unwrap();
        let loaded = load_in(folder.path(), &format!("{SMALLEST}{moisture}"), &["atmosphere.sounding=air"])?;
        let Atmosphere::Sounding(sounding) = loaded.case.settings.atmosphere else { panic!("no sounding") };
        Ok((Vec::from_iter(sounding.value.levels.iter().map(|level| level.vapour)), loaded.warnings.concat()))
    };
    let moist = "[moisture]\nmodel = 'saturation'";
    assert_eq!(read(14.0, 5.0, moist), Ok((vec![0.014, 0.005], String::new())));
    assert_eq!(read(14.0, -999.0, "").unwrap().0, [0.0, 0.0]);
    assert_refused(read(14.0, -999.0, moist), &["-999.0 g/kg at z = 900 m", "missing data"]);
    assert_mentions(&read(0.014, 0.005, moist).unwrap().1, &["not kg/kg"]);
}
