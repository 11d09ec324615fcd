//! Probes, lines, the front and the profiles of fields that are known, on one rank and on three.

mod common;

use common::{Job, Run, assert_mentions, largest_difference, repository};

/// θ′ is linear. Every mesh spans 2000 m in x and 1000 m in z and, in 3D, in y.
const LINEAR: &str = r#"
[atmosphere]
theta = 300
[initial]
theta_perturbation = "-2.234 + 0.001 * x + 0.0002 * y + 0.0005 * z"
[time]
end = 0
[output.probes]
corner = [0, 1000]
middle = [987, 456]
[output.lines.slant]
from = [2000, 10]
to = [0, 1000]
points = 23
"#;

const FLAT: &str = "size = [2000, 1000]\ncells = [20, 10]";
const SOLID: &str = "size = [2000, 1000, 1000]\ncells = [8, 4, 5]";
const HILL: &str = "terrain = '300 * exp(-((x - 600)/300)^2) * (1 - y/3000)'\nstretch = 3";

fn on(mesh: &str, case: &str) -> Job {
    Job::text(&format!("[mesh]\n{mesh}\n{case}"))
}

fn gmsh(name: &str) -> String {
    format!("file = {:?}", repository(&format!("tests/data/gmsh/{name}.msh")))
}

/// Every row of a file of samples holds the linear θ′ of its place.
#[track_caller]
fn assert_linear(run: &Run, file: &str, rows: usize) {
    let y = if run.text(file).contains(",y,") { run.column(file, "y") } else { vec![0.0; rows] };
    let (x, z) = (run.column(file, "x"), run.column(file, "z"));
    let exact: Vec<f64> = (0..rows).map(|row| -2.234 + 0.001 * x[row] + 0.0002 * y[row] + 0.0005 * z[row]).collect();
    assert!(largest_difference(&run.column(file, "theta_perturbation"), &exact) < 1e-8, "{}", run.text(file));
}

#[test]
fn samples_of_a_linear_field_are_exact() {
    let boxes = [FLAT.into(), format!("{FLAT}\n{HILL}"), format!("{SOLID}\n{HILL}")];
    for mesh in boxes.into_iter().chain(["triangles", "tetrahedra", "hexahedra"].map(gmsh)) {
        for ranks in [1, 3] {
            let run = on(&mesh, LINEAR).ranks(ranks).run();
            assert_linear(&run, "probes.csv", 2);
            assert_linear(&run, "lines/slant.csv", 23);
            assert_eq!(run.column("probes.csv", "x"), [0.0, 987.0]);
        }
    }
}

#[test]
fn the_front_is_the_furthest_crossing() {
    // In 3D the front is furthest in the southern row, at y = 125 m; the lowest level is at 50 or 100 m.
    for (mesh, front) in [(FLAT, 1209.0), (SOLID, 1159.0)] {
        assert!((on(mesh, LINEAR).ranks(3).run().number("front_position") - front).abs() < 1e-6);
    }
    for mesh in ["triangles", "tetrahedra"] {
        let run = on(&gmsh(mesh), LINEAR).set("initial.theta_perturbation='-2.234 + 0.001 * x'").ranks(3).run();
        assert!((run.number("front_position") - 1234.0).abs() < 1e-6, "{mesh}");
    }
    assert!(on(FLAT, LINEAR).set("initial.theta_perturbation=-0.5").run().summary()["front_position"].is_null());
}

#[test]
fn a_periodic_side_is_interpolated_across() {
    let run = on(FLAT, LINEAR).set("mesh.periodic=['x']").ranks(3).run();
    // Halfway between the first and the last column, the part in x is that of x = 1000 m.
    assert!((run.column("probes.csv", "theta_perturbation")[0] + 0.734).abs() < 1e-10);
}

#[test]
fn a_line_skips_the_ground_and_has_a_point_for_each_cell() {
    let low = ["output.lines.low.from=[0, 200]", "output.lines.low.to=[2000, 200]"];
    let x = on(&format!("{FLAT}\n{HILL}"), LINEAR).sets(&low).run().column("lines/low.csv", "x");
    assert_eq!(x, (0..=20).filter(|i| !(5..=7).contains(i)).map(|i| f64::from(i) * 100.0).collect::<Vec<_>>());
}

#[test]
fn a_point_outside_the_mesh_is_bad_input() {
    let hill = on(&format!("{FLAT}\n{HILL}"), LINEAR);
    assert_mentions(&hill.set("output.probes.mast=[600, 100]").ranks(3).error(2), &["probes.mast", "under the ground"]);
    assert_mentions(&hill.set("output.lines.slant.to=[2100, 5]").error(2), &["slant.to", "x = 2100", "0 to 2000 m"]);
    let triangles = on(&gmsh("triangles"), LINEAR);
    assert_mentions(&triangles.set("output.probes.mast=[1, 2, 3]").ranks(3).error(2), &["probes.mast", "[x, z]"]);
    assert!(!hill.result("summary.json").exists());
}

/// Waves whose moments are known, over a step too short to change them.
const WAVES: &str = r#"
[atmosphere]
theta = 300
[variables]
wave = "cos(2 * pi * x / 2000)"
[initial]
theta_perturbation = "0.5 * wave + 0.001 * (z - 500)"
velocity = ["0.01 * z + 2 * wave", "1", "3 * wave"]
[turbulence]
model = "constant"
kinematic_viscosity = 10
[tracers]
dye = "z / 1000"
[time]
step = 1e-7
end = 1e-7
[output.profiles]
"#;

#[test]
fn profiles_hold_the_moments_of_a_wave() {
    for ranks in [1, 3] {
        let run = on(SOLID, WAVES).set("mesh.periodic=['x', 'y']").ranks(ranks).run();
        assert!(largest_difference(&run.column("profiles.csv", "z"), &[100.0, 300.0, 500.0, 700.0, 900.0]) < 1e-9);
        let means = [("u", 5.0), ("v", 1.0), ("w", 0.0), ("theta", 300.0), ("dye", 0.5)];
        let variances = [("u_variance", 2.0), ("v_variance", 0.0), ("w_variance", 4.5), ("theta_variance", 0.125)];
        let resolved = [("u_flux_resolved", 3.0), ("v_flux_resolved", 0.0), ("theta_flux_resolved", 0.75)];
        for (column, exact) in [&means[..], &variances, &resolved].concat() {
            let value = run.column("profiles.csv", column)[2];
            assert!((value - exact).abs() < 1e-4, "{column} is {value}");
        }
        // Down the gradients of u and θ, with ν = 10 m²/s. Heat follows ∇θ where θ′ = 0.
        for (column, exact) in [("u_flux_subgrid", -0.1), ("theta_flux_subgrid", -0.01)] {
            let value = run.column("profiles.csv", column)[2];
            assert!((value / exact - 1.0).abs() < 1e-3, "{column} is {value}");
        }
    }
}

#[test]
fn profiles_of_a_gmsh_mesh_are_by_height() {
    for (mesh, layers) in [("prisms", 4..=4), ("tetrahedra", 2..=4)] {
        let run = on(&gmsh(mesh), WAVES).ranks(3).run();
        let heights: Vec<f64> = run.column("profiles.csv", "z").iter().map(|z| z / 1000.0).collect();
        assert!(layers.contains(&heights.len()) && heights.is_sorted(), "{heights:?}");
        assert!(largest_difference(&run.column("profiles.csv", "dye"), &heights) < 1e-6);
    }
}

#[test]
fn profiles_are_weighted_by_time_and_survive_a_restart() {
    // An inertial oscillation, u = cos(f t), in steps of 4 s and then of 1 s.
    let case = "[atmosphere]\ntheta = 300\n[initial]\nvelocity = [1, 0, 0]\n[forcing.coriolis]\nparameter = 0.01\n\
                [time]\nstep = 4\nend = 60\n[output.profiles]\nstart = 20\nevery = 1";
    let job = on(SOLID, case).sets(&["mesh.periodic=['x', 'y']", "output.probes.mast=[1000, 500]"]);
    job.run();
    let job = job.restart().set("time.step=1");
    let run = job.set("time.end=100").ranks(3).run();
    // The flow is uniform, so a probe has every sample.
    let (times, u) = (run.column("probes.csv", "time"), run.column("probes.csv", "u"));
    let rows = (1..times.len()).filter(|&row| times[row] > 20.0);
    let exact: f64 = rows.map(|row| u[row] * (times[row] - times[row - 1]) / 80.0).sum();
    let mean = run.column("profiles.csv", "u")[2];
    assert!((mean - exact).abs() < 1e-10 && u[u.len() - 1] < 0.6, "{mean} for {exact}");

    let anew = job.sets(&["time.end=110", "output.profiles.start=109"]).run();
    let latest = anew.column("probes.csv", "u").pop().unwrap();
    assert!((anew.column("profiles.csv", "u")[2] - latest).abs() < 1e-10);
    assert_mentions(&(anew.stdout + &anew.stderr), &["averaging begins anew"]);
}

#[test]
fn statistics_hold_the_moments_of_a_wave_on_every_kind_of_mesh() {
    let sets =
        ["output.statistics={}", "tracers.dye=z/1000+wave", "initial.velocity=[2*wave, 1, 3*wave+cos(pi*x/500)]"];
    let run = on(SOLID, WAVES).set("mesh.periodic=['x', 'y']").sets(&sets).ranks(3).run();
    assert_eq!(run.statistic("time_bounds"), [0.0, 1e-7]);
    let moments = [("w_variance", 5.0), ("w_third_moment", 6.75), ("dye_variance", 0.5), ("dye_flux_resolved", 1.5)];
    for (name, exact) in [&moments[..], &[("theta", 300.0), ("theta_flux_resolved", 0.75), ("z", 500.0)]].concat() {
        let value = run.statistic(name)[2];
        assert!((value - exact).abs() < 1e-3, "{name} is {value}");
    }
    let slope = format!("{SOLID}\norigin = [0, 0, 50]\nterrain = 'x / 20'");
    for (mesh, ground) in [(slope, 100.0), (gmsh("tetrahedra"), 0.0)] {
        let run = on(&mesh, WAVES).set(sets[0]).ranks(2).run();
        assert!((run.statistic("z")[1] - run.statistic("height")[1] - ground).abs() < 1e-3);
        for name in ["z", "dye", "w_variance", "theta_variance", "u_flux_resolved"] {
            assert!(largest_difference(&run.statistic(name), &run.column("profiles.csv", name)) < 1e-3, "{name}");
        }
    }
    let taken = on(SOLID, WAVES).set(sets[0]).set("tracers.friction_velocity=1").ranks(2).error(2);
    assert_mentions(&taken, &["`friction_velocity`", "another name"]);
}

#[test]
fn windows_end_between_steps_and_go_on_through_restarts() {
    // An inertial oscillation, u = cos(f t).
    let case = "[initial]\nvelocity = [1, 0, 0]\n[forcing.coriolis]\nparameter = 0.01\n\
                [time]\nstep = 2\nend = 60\n[output.statistics]\nwindow = 25\nevery = 2";
    let job = on(SOLID, case).set("mesh.periodic=['x', 'y']");
    assert_eq!(job.run().statistic("time"), [25.0, 50.0, 60.0]);
    let run = job.restart().set("time.end=110").ranks(3).run();
    assert_eq!(run.statistic("time"), [25.0, 50.0, 75.0, 100.0, 110.0]);
    assert!(!job.result("set-aside").exists());
    for (window, u) in run.statistic("time_bounds").chunks(2).zip(run.statistic("u").chunks(5)) {
        let exact = ((0.01 * window[1]).sin() - (0.01 * window[0]).sin()) / (0.01 * (window[1] - window[0]));
        assert!((u[2] - exact).abs() < 3e-4, "{} for {exact} in {window:?}", u[2]);
    }

    // Going back sets the later records aside. With a new tracer the window begins anew.
    let whole = run.files()["statistics.nc"].clone();
    let back = job.args(&["--restart", "out/checkpoints/checkpoint_000000030.h5"]);
    let run = back.sets(&["time.end=80", "tracers.dye=1"]).run();
    assert_eq!(run.statistic("time_bounds"), [0.0, 25.0, 25.0, 50.0, 60.0, 75.0, 75.0, 80.0]);
    assert_eq!(Vec::from_iter(run.statistic("dye").chunks(5).map(|dye| dye[0].is_nan())), [true, true, false, false]);
    assert!(run.files()["set-aside/1/statistics.nc"] == whole);

    let run = job.file("out/statistics.nc", "spoilt").restart().set("time.end=90").run();
    assert_eq!((run.statistic("time"), run.text("set-aside/2/statistics.nc")), (vec![90.0], "spoilt".into()));
}

/// A warm bubble in humid air, on 12 × 6 × 16 cells. Its cloud soon rains.
const SHOWER: &str = r#"
[mesh]
size = [6000, 3000, 4000]
spacing = [500, 500, 250]
periodic = ["x", "y"]
[atmosphere]
theta = { z = [0, 4000], value = [300, 312] }
relative_humidity = 0.97
wind = [3, 0, 0]
[moisture]
model = "kessler"
autoconversion_threshold = 1e-5
autoconversion_rate = 0.02
[initial]
theta_perturbation = "2 * exp(-((x - 2000)/1000)^2 - ((y - 1500)/1000)^2 - ((z - 500)/500)^2)"
[boundary]
bottom = { type = "rough", friction_velocity = 0.3, heat_flux = 0.01, moisture_flux = 5e-5 }
[turbulence]
model = "constant"
kinematic_viscosity = 10
[time]
step = 10
end = 400
[output]
interval = 390
statistics = { window = 10 }
"#;

#[test]
fn statistics_of_clouds_agree_with_the_snapshots() {
    let job = Job::text(SHOWER);
    let run = job.ranks(3).run();
    let last = |name: &str| *run.statistic(name).last().unwrap();
    // The last window has two samples, each with a snapshot.
    let of_snapshot = |snapshot: usize| {
        let [rho, qv, qc, qr] = ["rho", "qv", "qc", "qr"].map(|name| run.field_at(snapshot, name));
        let path = |water: &[f64]| -> f64 {
            (0..rho.len()).map(|at| rho[at] / (1.0 + qv[at] + qc[at] + qr[at]) * water[at] * 250.0 / 72.0).sum()
        };
        let cloudy = || (0..qc.len()).filter(|&cell| qc[cell] > 1e-8);
        let z = |cell: Option<usize>| 125.0 + 250.0 * (cell.unwrap() / 72) as f64;
        let columns = std::collections::BTreeSet::from_iter(cloudy().map(|cell| cell % 72));
        [path(&qc), path(&qr), columns.len() as f64 / 72.0, z(cloudy().min()), z(cloudy().max())]
    };
    let names = ["liquid_water_path", "rain_water_path", "cloud_cover", "cloud_base", "cloud_top"];
    let from_snapshots = of_snapshot(1).into_iter().zip(of_snapshot(2)).map(|(before, after)| (before + after) / 2.0);
    let given = [("friction_velocity", 0.3), ("surface_heat_flux", 0.01), ("surface_moisture_flux", 5e-5)];
    for (name, exact) in names.into_iter().zip(from_snapshots).chain(given).chain([("rain", run.number("rain"))]) {
        assert!((last(name) / exact - 1.0).abs() < 1e-5, "{name} is {} for {exact}", last(name));
    }
    assert!(last("cloud_cover") < 0.9 && last("obukhov_length") < 0.0 && run.number("water_drift").abs() < 1e-6);

    job.then(&["plot", "out"]).run();
    for name in ["clouds_000000040", "water_path_000000040", "time_height_cloud_fraction", "statistics_series"] {
        assert!(job.result(&format!("plots/{name}.png")).exists(), "{name}");
    }
}
