//! Cloud and rain: the shipped cases shrunk, and what must hold of any moist flow.

use crate::common::{Job, Run, assert_mentions, largest_difference, repository};
use crate::support::*;

/// A cloud that rains at once, in a box of 2000 m by 1000 m, as the Gmsh fixtures are.
const SHOWER: &str = r#"
[atmosphere]
theta = "295 + 0.004 * z"
relative_humidity = 0.9
[moisture]
model = "kessler"
autoconversion_rate = 0.02
[initial]
vapour_perturbation = "0.012 * exp(-((x - 900)/400)^2 - ((z - 500)/200)^2)"
[tracers]
smoke = "exp(-height/200)"
[turbulence]
model = "smagorinsky"
stratification = true
[time]
end = 200
"#;

fn shower() -> Job {
    Job::text(SHOWER).set("mesh={size=[2000, 1000], cells=[20, 16]}")
}

fn gmsh_shower(mesh: &str) -> Job {
    let bytes = std::fs::read(repository(&format!("tests/data/gmsh/{mesh}.msh"))).unwrap();
    Job::text(SHOWER).file("mesh.msh", bytes).set("mesh.file='mesh.msh'")
}

#[track_caller]
fn assert_water_is_kept(run: &Run) {
    for key in ["mass_drift", "energy_drift", "water_drift"] {
        assert_below(key, run.number(key).abs(), 1e-12);
    }
    ["qv", "qc", "qr"].into_iter().for_each(|name| assert_between(name, &run.field(name), [0.0, 0.05]));
}

/// The mean water (kg/m³) and energy (J/m³) of equal cells, from the written fields and the constituents' own energies.
fn contents(run: &Run, snapshot: usize) -> [f64; 2] {
    let [rho, p, u, w, qv, qc, qr] = ["rho", "p", "u", "w", "qv", "qc", "qr"].map(|name| run.field_at(snapshot, name));
    let (mut water, mut energy) = (0.0, 0.0);
    for (i, [_, _, z]) in centres(run).into_iter().enumerate() {
        let (dry, liquid) = (rho[i] / (1.0 + qv[i] + qc[i] + qr[i]), qc[i] + qr[i]);
        let t = p[i] / (dry * (287.0 + 461.0 * qv[i]));
        let internal = 717.0 * t + qv[i] * (2.5e6 + 1885.0 * (t - 273.15) - 461.0 * t) + liquid * 4186.0 * (t - 273.15);
        water += dry * (qv[i] + liquid);
        energy += dry * internal + rho[i] * (9.81 * z + (u[i] * u[i] + w[i] * w[i]) / 2.0);
    }
    [water, energy].map(|sum| sum / rho.len() as f64)
}

/// CM1 gives 12.33 m/s and a top of 8442 m, and its approximate equations 10.9 m/s and 6972 m.
#[test]
fn the_saturated_thermal_rises_as_in_cm1() {
    let run = run(&Job::shipped("moist_thermal"));
    assert_below("the error of w at 500 s", (largest(run.field_at(2, "w")) / 12.33 - 1.0).abs(), 0.02);
    let warm = run.field("theta_e").into_iter().zip(centres(&run)).filter(|(theta, _)| *theta > 321.0);
    assert_between("the top", &[largest(warm.map(|(_, [_, _, z])| z))], [8300.0, 8600.0]);
    assert_water_is_kept(&run);
    let ([_, first], [_, last]) = (contents(&run, 0), contents(&run, run.snapshots().len() - 1));
    // The written pressure is that of the solves. The latent heat that has been released is 1e-4 of the energy.
    assert_below("the change of the fields' energy", (last / first - 1.0).abs(), 2e-6);
    assert_below("the error of the energy", (last * 2e8 / run.series("energy").last().unwrap() - 1.0).abs(), 2e-6);
}

/// CM1's w peaks at 32.9 m/s, and it has 2.45 mm of rain.
#[test]
fn the_storm_rains_as_in_cm1() {
    let run = run(&Job::shipped("storm"));
    assert_below("the error of the peak w", (largest(run.series("w_max")) / 32.9 - 1.0).abs(), 0.08);
    assert_below("the error of the rain", (run.number("rain") / 2.45 - 1.0).abs(), 0.1);
    assert_water_is_kept(&run);
    let lost = (contents(&run, 0)[0] - contents(&run, run.snapshots().len() - 1)[0]) * 20000.0;
    assert_below("the rain that the fields do not account for", (lost - run.number("rain")).abs(), 1e-9);
}

#[test]
fn the_supercell_starts_as_a_storm_that_is_its_own_mirror_image() {
    let smaller = [
        "mesh.size=[60000, 120000, 16000]",
        "mesh.spacing=[4000, 4000, 1000]",
        "time.end=1500",
        // The multigrid's order of columns has no mirror symmetry, and so neither has what it leaves.
        "numerics.pressure_tolerance=1e-6",
        "variables.distance='sqrt(((x - 30000)^2 + (y - 60000)^2) / 15000^2 + ((z - 1400) / 1400)^2)'",
    ];
    let run = run(&Job::shipped("supercell").sets(&smaller));
    let w = run.field("w");
    let mirrored = Vec::from_iter(w.chunks(15 * 30).flat_map(|level| level.chunks(15).rev().flatten()).copied());
    assert_below("the asymmetry of w", largest_difference(&w, &mirrored), 1e-4);
    assert!(run.number("max.w") > 3.0 && run.number("max.qr") > 1e-4);
    assert_water_is_kept(&run);
}

#[test]
fn bomex_makes_its_first_clouds_above_the_mixed_layer() {
    let smaller = ["mesh.size=[1200, 1200, 3000]", "mesh.cells=[12, 12, 50]", "time.end=2400", "output={interval=300}"];
    let run = run(&Job::shipped("bomex").sets(&smaller));
    let clouds =
        (0..run.snapshots().len()).flat_map(|snapshot| run.field_at(snapshot, "qc").into_iter().zip(centres(&run)));
    let base = clouds.filter(|(cloud, _)| *cloud > 0.0).map(|(_, [_, _, z])| z).fold(f64::INFINITY, f64::min);
    assert_between("the base of the clouds", &[base], [400.0, 650.0]);
    assert_water_is_kept(&run);
}

#[test]
fn moist_air_at_rest_stays_at_rest() {
    let terrain = "mesh.terrain='300 * exp(-((x - 1000)/400)^2)'";
    let saturated = ["atmosphere={theta_e='320 + 0.003 * z', total_water=0.02}", "moisture={model='saturation'}"];
    let at_rest = |job: Job| job.sets(&["initial={}", "turbulence={model='constant', kinematic_viscosity=20}"]);
    for job in [shower(), shower().set(terrain), gmsh_shower("triangles")].map(at_rest) {
        for job in [job.sets(&saturated), job] {
            assert_below("w", strongest_w(&run(&job)), 1e-10);
        }
    }
}

const NEUTRAL_CLOUD: &str = "[atmosphere]\ntheta_e = 320\ntotal_water = 0.02\n[moisture]\nmodel = 'saturation'\n";

#[test]
fn noise_does_not_grow_where_neutral_cloud_touches_a_wall() {
    let noisy =
        ["mesh={size=[160, 90], cells=[16, 10], periodic=['x']}", "initial.velocity_noise=1e-3", "time.end=7200"];
    let w = run(&Job::text(NEUTRAL_CLOUD).sets(&noisy)).series("w_max");
    assert_below("the growth of w", largest(w.iter().copied()) / w[0], 2.0);
}

#[test]
fn noise_does_not_grow_in_a_moist_wind_whose_mixing_is_implicit() {
    let windy = run(&Job::text(NEUTRAL_CLOUD).sets(&[
        "mesh={size=[4000, 200], cells=[16, 20], periodic=['x']}",
        "atmosphere={theta=290, vapour=0.005, wind=[20, 0]}",
        "turbulence={model='constant', kinematic_viscosity=20}",
        "initial.velocity_noise=1e-3",
        "time.end=3000",
    ]));
    assert_below("w", largest(windy.field("w")), 1e-3);
}

/// The ground's drag mixes the lowest 1200 m, in steps that are hundreds of times the explicit ones.
#[test]
fn neutral_cloud_stays_neutral_when_it_is_mixed_in_long_steps() {
    let run = on_any_ranks(&Job::text(NEUTRAL_CLOUD).sets(&[
        "mesh={size=[14400, 6000], cells=[1, 70], periodic=['x']}",
        "atmosphere.wind=[28, 0]",
        "boundary.bottom={type='rough', friction_velocity=0.2}",
        "turbulence={model='smagorinsky', filter_width='max'}",
        "time={step=150, end=3000}",
    ]));
    assert_field(&run, "theta_e", 0.01, |_| 320.0);
    assert_water_is_kept(&run);
}

/// The first step makes the shear, and so a viscosity that it could not take explicitly.
#[test]
fn a_long_first_step_over_rough_ground_makes_no_zigzag() {
    let run = run(&Job::text(NEUTRAL_CLOUD).sets(&[
        "mesh={size=[14400, 6000], cells=[1, 70], periodic=['x']}",
        "atmosphere.wind=[28, 0]",
        "boundary.bottom={type='rough', friction_velocity=0.65}",
        "turbulence={model='smagorinsky', filter_width='max'}",
        "time={step=100, end=100}",
    ]));
    assert_between("u", &run.field("u"), [27.0, 28.001]);
    assert_field(&run, "theta_e", 0.03, |_| 320.0);
}

#[test]
fn air_without_water_moves_as_dry_air_does() {
    let dry = Job::shipped("bubble_3d").sets(&["mesh.spacing=800", "time.end=200", "output={}"]);
    // The multigrid's single precision turns a difference of round-off into one of 1e-7 of what a solve leaves.
    let dry = dry.set("numerics.pressure_tolerance=1e-6");
    let (moist, dry) = (run(&dry.sets(&["moisture.model='kessler'", "atmosphere.vapour=0"])), run(&dry));
    for name in ["w", "theta"] {
        assert_below(name, largest_difference(&moist.field(name), &dry.field(name)), 1e-9);
    }
}

/// A step in water with dry air beside it, and a peak six cells wide, go once round the box.
#[test]
fn water_keeps_its_peaks_better_than_a_bounded_tracer_and_never_goes_negative() {
    let run = run(&shower().sets(&[
        WEIGHTLESS,
        "mesh={size=[4000, 400], cells=[40, 4], periodic=['x']}",
        "atmosphere={theta=300, wind=[20, 0], vapour=0}",
        "initial={vapour_perturbation='1e-3 * (abs(x - 1000) < 400) + 2e-3 * exp(-((x - 3050)/200)^2)'}",
        "tracers.bounded='2e-3 * exp(-((x - 3050)/200)^2)'",
        "turbulence={model='none'}",
    ]));
    assert_between("the peak", &[run.number("max.qv")], [run.number("max.bounded"), 2e-3]);
    assert_water_is_kept(&run);
}

#[test]
fn rain_falls_alike_on_any_mesh_and_ranks() {
    let on_box = run(&shower()).number("rain");
    // Three ranks cut the one column.
    let column = shower().sets(&["mesh={size=[2000, 1000], cells=[1, 90]}", "mesh.stretch=5"]);
    let hill = shower().set("mesh.terrain='100 * exp(-((x - 1000)/400)^2)'");
    for (job, is_like_the_box) in
        [(column, false), (hill, true), (gmsh_shower("triangles"), true), (gmsh_shower("tetrahedra"), false)]
    {
        let [one, three] = on_one_and_three_ranks(&job);
        assert_below("the effect of the ranks", (three.number("rain") / one.number("rain") - 1.0).abs(), 1e-6);
        assert!(one.number("rain") > 0.01 && !(is_like_the_box && (one.number("rain") / on_box - 1.0).abs() > 0.3));
        assert_water_is_kept(&three);
    }
}

#[test]
fn every_source_of_water_is_counted_and_restarts_bit_for_bit() {
    let job = shower().ranks(2).sets(&[
        "atmosphere.wind=[4, 0]",
        "boundary={west='open', east='open', bottom={type='rough', roughness=0.1, theta='297 + t/100', moisture_flux='1e-4 * t/200'}}",
        "forcing={subsidence={velocity='-1e-5 * z'}, tendency={vapour=-1e-7, smoke='1e-5 * t'}, nudging={timescale=500, theta=297, vapour=0.01}}",
        "output.interval=100",
    ]);
    let unbroken = job.output("unbroken").run();
    assert_water_is_kept(&unbroken);
    job.set("time.end=100").run();
    let resumed = job.restart().run();
    ["w", "theta", "qv", "qc", "qr", "smoke"]
        .into_iter()
        .for_each(|name| assert_eq!(resumed.field(name), unbroken.field(name)));
    ["rain", "water_drift"].into_iter().for_each(|key| assert_eq!(resumed.number(key), unbroken.number(key)));
}

#[test]
fn the_ground_adds_its_vapour_without_heating_the_air() {
    let job = shower().sets(&[
        "initial={}",
        "atmosphere.relative_humidity=0.2",
        "turbulence={model='none'}",
        "mesh.cells=[1, 16]",
    ]);
    let run = run(&job.set("boundary.bottom={type='free-slip', moisture_flux=2e-4}"));
    let gained = (contents(&run, 1)[0] - contents(&run, 0)[0]) * 1000.0;
    assert_below("the error of the water", (gained / (run.field_at(0, "rho")[0] * 2e-4 * 200.0) - 1.0).abs(), 0.005);
    // The same vapour changes θ_ρ by 0.11 K.
    assert_below("θ′", largest(run.field("theta_perturbation")), 0.005);
}

#[test]
fn what_moist_air_cannot_do_is_named() {
    assert_mentions(&shower().set(PISO).error(2), &["piso", "dry air"]);
    assert_mentions(
        &shower().set("moisture.autoconversion_threshold=1").error(2),
        &["autoconversion_threshold", "g/kg"],
    );
    assert_mentions(&shower().set("forcing.tendency.vapor=1e-8").error(2), &["vapor", "vapour"]);
    assert_mentions(&shower().ranks(2).set("forcing.nudging={timescale=60, vapour=12}").error(2), &["vapour", "kg/kg"]);
}
