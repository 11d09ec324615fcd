//! What must not change: totals, bounds, and air at rest.

mod common;

use std::fs;

use common::{Job, Run, SMALL_CASE, repository};

const SCHEMES: [&str; 2] = ["time.scheme=rk3", "time.scheme=piso"];
const CLOSURES: [&str; 4] = [
    "turbulence={model='none'}",
    "turbulence={model='constant', kinematic_viscosity=50}",
    "turbulence={model='smagorinsky', stratification=true}",
    "turbulence={model='k-equation', stratification=true}",
];
const HILL: &str = "mesh.terrain=400 * exp(-((x - 3000)/800)^2)";
const SOLID: &str = "mesh.size=[3200, 1200, 2400]";

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

fn speed_squared(run: &Run, snapshot: usize) -> f64 {
    ["u", "w"].iter().flat_map(|name| run.field_at(snapshot, name)).map(|value| value * value).sum()
}

/// From the totals themselves, so that no bookkeeping of sources can hide a leak.
#[track_caller]
fn assert_kept(run: &Run, total: &str) {
    let series = run.series(total);
    assert!(
        series.len() > 5 && series.iter().all(|value| (value / series[0] - 1.0).abs() < 1e-14),
        "{total}: {series:?}"
    );
}

#[test]
fn rk3_keeps_mass_and_energy_with_every_closure_and_mesh() {
    let shapes: [(&[&str], usize); 4] = [
        (&[], 1),
        (&[HILL, "mesh.stretch=3"], 3),
        (&[SOLID, "mesh.periodic=['y']"], 2),
        (&["boundary.bottom='no-slip'"], 1),
    ];
    for (index, closure) in CLOSURES.into_iter().enumerate() {
        for (shape, ranks) in [shapes[index], shapes[(index + 1) % 4]] {
            let run = Job::text(SMALL_CASE).sets(shape).sets(&[closure, "time.end=150"]).ranks(ranks).run();
            assert_kept(&run, "mass");
            assert_kept(&run, "energy");
            run.assert_fields_keep_mass_and_energy();
        }
    }
}

/// The ground is at 1e5 Pa and 300 K, where a kinematic flux F brings in ρ cp F on each square metre.
#[test]
fn the_energy_of_the_fields_rises_by_the_heat_flux() {
    let shapes: [(&[&str], f64, usize); 2] = [(&[], 6400.0, 1), (&[SOLID, "mesh.stretch=3"], 3200.0 * 1200.0, 3)];
    for (shape, area, ranks) in shapes {
        let heated = ["boundary.bottom={heat_flux=0.2}", CLOSURES[2], "time.end=150"];
        let run = Job::text(SMALL_CASE).sets(shape).sets(&heated).ranks(ranks).run();
        let supplied = 1e5 / (287.0 * 300.0) * 1002.5 * 0.2 * area * 150.0;
        let (first, last) = run.first_and_last_totals();
        let share = (last.energy - first.energy) / supplied;
        assert!((share - 1.0).abs() < 1e-8, "{shape:?}: the fields gain {share} of the heat");
        run.assert_fields_keep_mass();
    }
}

#[test]
fn every_advection_scheme_conserves_and_gives_the_same_flow() {
    let job = || Job::text(SMALL_CASE).sets(&[CLOSURES[1], "time.end=60"]);
    let expected = job().run().number("min.w");
    for scheme in ["linear", "cubic", "upwind3", "upwind5", "bounded"] {
        let run = job().set(format!("numerics.advection={scheme}")).run();
        assert_kept(&run, "energy");
        run.assert_fields_keep_mass_and_energy();
        assert!((run.number("min.w") / expected - 1.0).abs() < 0.05, "{scheme}");
    }
}

#[test]
fn tracers_are_conserved_and_bounded_and_k_is_never_negative() {
    let tracers = ["tracers.step=if(x < 1500, 1, 0)", "tracers.one=1", CLOSURES[3], "time.end=300"];
    for scheme in SCHEMES {
        let run = Job::text(SMALL_CASE).sets(&tracers).set(scheme).ranks(2).run();
        let amount = |snapshot| {
            run.field_at(snapshot, "rho")
                .iter()
                .zip(run.field_at(snapshot, "step"))
                .map(|(rho, step)| rho * step)
                .sum::<f64>()
        };
        assert!((amount(1) / amount(0) - 1.0).abs() < 1e-13);
        assert!(run.field("step").iter().any(|value| (0.2..0.8).contains(value)));
        assert!(run.number("min.step") > -1e-14 && run.number("max.step") < 1.0 + 1e-14);
        assert!(run.field("one").iter().all(|one| (one - 1.0).abs() < 1e-13));
        assert!(run.number("min.k") >= 0.0 && run.number("max.k") > 0.01);
        assert_kept(&run, "mass");
    }
}

#[test]
fn the_background_stays_at_rest_over_a_hill_under_every_closure() {
    for scheme in SCHEMES {
        for closure in CLOSURES {
            // Eddies mix a stratified background, and the k model always has some.
            let stratified =
                if closure == CLOSURES[3] { "atmosphere.theta=300" } else { "atmosphere.brunt_vaisala=0.015" };
            let run =
                Job::text(SMALL_CASE).sets(&[scheme, closure, stratified, HILL, "initial={}", "time.end=600"]).run();
            assert!(largest(&run.series("w_min")).max(largest(&run.series("w_max"))) < 1e-10, "{scheme} {closure}");
        }
    }
}

#[test]
fn an_inversion_that_the_background_lacks_barely_stirs_over_the_ridge() {
    let run = Job::shipped("ridge_at_rest")
        .sets(&["mesh.size=[40000, 20000]", "mesh.origin=[-20000, 0]", "time.end=3600"])
        .run();
    assert!(largest(&run.series("w_min")).max(largest(&run.series("w_max"))) < 0.37);
}

#[test]
fn noise_does_not_grow_at_the_longest_step() {
    let neutral = ["mesh.size=[4000, 4000]", "mesh.spacing=250"];
    let deep = ["mesh.size=[12000, 30000]", "mesh.spacing=[1200, 750]", "atmosphere.brunt_vaisala=0.02"];
    let windy = ["mesh.periodic=['x']", "atmosphere.wind=[40, 0]"];
    for scheme in SCHEMES {
        for settings in [neutral.to_vec(), deep.to_vec(), [&deep[..], &windy].concat()] {
            let noise = [scheme, "initial={velocity_noise=1e-6}", "time.end=40000", "output.series_every=100"];
            let run = Job::text(SMALL_CASE).sets(&settings).sets(&noise).run();
            let energy = |snapshot| {
                run.field_at(snapshot, "rho")
                    .iter()
                    .zip(run.field_at(snapshot, "w"))
                    .map(|(rho, w)| rho * w * w)
                    .sum::<f64>()
            };
            assert!(energy(1) < energy(0), "{scheme} {settings:?}: {} from {}", energy(1), energy(0));
            assert!(settings.contains(&windy[1]) || speed_squared(&run, 1) < 10.0 * speed_squared(&run, 0));
        }
    }
}

#[test]
fn long_steps_survive_thin_layers_a_wind_into_a_wall_and_a_tiny_box() {
    let tiny = [
        "mesh.size=[0.64, 0.24]",
        "mesh.spacing=0.02",
        "initial.theta_perturbation=-exp(-(x/0.15)^2 - (z/0.1 - 0.8)^2)",
        "time.end=60",
    ];
    for settings in [&["mesh.stretch=20", "time.end=1000"][..], &["atmosphere.wind=[10, 0]", "time.end=1000"], &tiny] {
        let run = Job::text(SMALL_CASE).sets(settings).run();
        assert!(
            run.number("max.theta_perturbation") < 2.0 && run.number("min.theta_perturbation") > -10.0,
            "{settings:?}"
        );
    }
}

#[test]
fn a_bubble_on_tetrahedra_stays_tame() {
    let job =
        Job::text("[mesh]\nfile = 'mesh.msh'\n[initial]\ntheta_perturbation = 'if(x < 500, 2, 0)'\n[time]\nend = 5000");
    let run = job.file("mesh.msh", fs::read(repository("tests/data/gmsh/tetrahedra.msh")).unwrap()).run();
    assert!(run.number("steps") > 100.0 && run.number("max.theta_perturbation") < 2.5);
    assert_kept(&run, "energy");
    run.assert_fields_keep_mass_and_energy();
}

#[test]
fn every_shipped_case_runs_when_shrunk() {
    for entry in fs::read_dir(repository("cases")).unwrap().flatten().filter(|entry| entry.path().is_file()) {
        let name = entry.path().file_stem().unwrap().to_str().unwrap().to_owned();
        let text = fs::read_to_string(entry.path()).unwrap();
        let size = text.lines().find_map(|line| line.strip_prefix("size = [")?.split(']').next()).unwrap();
        let cells = if size.split(',').count() == 3 { "[12, 12, 16]" } else { "[48, 24]" };
        let run = Job::shipped(&name).sets(&[&format!("mesh.cells={cells}"), "time.end=60", "output={}"]).run();
        assert!(run.number("time") == 60.0 && run.number("mass_drift").abs() < 1e-14, "{name}");
        if text.contains("[moisture]") {
            assert!(run.number("water_drift").abs() < 1e-13, "{name}");
        } else if text.contains("frame_velocity") {
            // The series has the kinetic energy that the moving mesh sees.
            assert!(run.number("energy_drift").abs() < 1e-14, "{name}");
        } else {
            run.assert_totals_match_fields();
        }
    }
}
