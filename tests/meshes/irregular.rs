//! Flows whose answer is known, on irregular, flattened and graded triangles and tetrahedra.

use std::f64::consts::PI;

use crate::common::{Job, Run, assert_mentions, repository};
use crate::simplices::Simplices;

const STABLE: &str = "atmosphere.brunt_vaisala=0.01";

fn on(mesh: Simplices, end: f64) -> Job {
    Job::text(&format!("mesh.file = 'mesh.msh'\ntime.end = {end}")).file("mesh.msh", mesh.file())
}

/// The root mean square of a field's departure from `exact`, a function of x and z.
fn error(run: &Run, name: &str, exact: impl Fn(f64, f64) -> f64) -> f64 {
    let [values, x, z, volume] = [name, "x", "z", "cell_volume"].map(|name| run.field(name));
    let squares = (0..x.len()).map(|cell| volume[cell] * (values[cell] - exact(x[cell], z[cell])).powi(2));
    (squares.sum::<f64>() / volume.iter().sum::<f64>()).sqrt()
}

/// The power of the spacing with which the `error` on a mesh of so many cells along x falls.
fn order(cells: usize, error: impl Fn(usize) -> f64) -> f64 {
    let [coarse, fine] = [cells, 2 * cells].map(error);
    println!("{coarse:e} {fine:e} {}", (coarse / fine).log2());
    (coarse / fine).log2()
}

fn wind(mesh: Simplices) -> &'static str {
    if mesh.cells[1] == 0 { "atmosphere.wind=[10, 0]" } else { "atmosphere.wind=[10, 0, 0]" }
}

/// Triangles, or tetrahedra in a slab a quarter as deep, that are 1000 m long and high.
fn square(cells: usize, is_solid: bool) -> Simplices {
    Simplices::new([cells, if is_solid { cells / 4 } else { 0 }, cells], [1000.0, 250.0, 1000.0])
}

#[test]
fn advection_is_second_order() {
    for (is_solid, scheme) in [false, true].into_iter().flat_map(|it| [(it, "upwind3"), (it, "bounded")]) {
        let order = order(if is_solid { 12 } else { 24 }, |cells| {
            let mesh = Simplices { is_periodic: true, ..square(cells, is_solid) };
            let job = on(mesh, 25.0).sets(&[wind(mesh), "tracers.dye='2 + sin(pi*x/500) * cos(pi*z/1000)'"]);
            let run = job.set(format!("numerics.scalar_advection={scheme}")).run();
            error(&run, "dye", |x, z| 2.0 + (PI * (x - 250.0) / 500.0).sin() * (PI * z / 1000.0).cos())
        });
        assert!(order > 1.8, "{scheme}, solid: {is_solid}: {order}");
    }
}

#[test]
fn a_bounded_tracer_keeps_its_range() {
    for is_solid in [false, true] {
        let mesh = Simplices { is_periodic: true, ..square(12, is_solid) };
        let run = on(mesh, 50.0).sets(&[wind(mesh), "tracers.dye='abs(x - 300) + abs(z - 400) < 250'"]).run();
        assert!(run.number("min.dye") > -1e-12 && (0.5..1.0 + 1e-12).contains(&run.number("max.dye")));
    }
}

#[test]
fn a_decaying_vortex_converges() {
    let k = PI / 1000.0;
    for is_solid in [false, true] {
        let order = order(if is_solid { 8 } else { 24 }, |cells| {
            let v = if is_solid { "0," } else { "" };
            let velocity =
                format!("initial.velocity=['sin(pi*x/1000) * cos(pi*z/1000)', {v} '-cos(pi*x/1000) * sin(pi*z/1000)']");
            let viscous = ["gas.gravity=0", "turbulence={model='constant', kinematic_viscosity=20}"];
            let run = on(square(cells, is_solid), 200.0).sets(&viscous).set(velocity).run();
            error(&run, "u", |x, z| (k * x).sin() * (k * z).cos() * (-2.0 * 20.0 * k * k * 200.0).exp())
        });
        // Without the correction of the flux for skewness these are 0.9 and 0.2. It is only partial on tetrahedra.
        assert!(order > if is_solid { 0.6 } else { 1.2 }, "solid: {is_solid}: {order}");
    }
}

#[test]
fn a_stratified_wind_stays_uniform() {
    for is_solid in [false, true] {
        let (channel, ring) = (square(8, is_solid), Simplices { is_periodic: true, ..square(8, is_solid) });
        let through = on(channel, 400.0).sets(&["boundary.west=inflow", "boundary.east=outflow"]);
        for job in [through, on(ring, 400.0)] {
            let run = job.sets(&[STABLE, wind(ring)]).run();
            let noise = error(&run, "u", |_, _| 10.0).hypot(error(&run, "w", |_, _| 0.0));
            println!("{noise}");
            assert!(noise < 1e-3, "solid: {is_solid}: {noise}");
        }
    }
}

#[test]
fn noise_in_calm_stable_air_does_not_grow() {
    let flat = Simplices::new([12, 0, 12], [12000.0, 0.0, 1200.0]);
    for mesh in [square(8, true), flat] {
        let run = on(mesh, 10000.0).sets(&[STABLE, "initial.velocity_noise=0.001"]).run();
        let noise = error(&run, "u", |_, _| 0.0);
        println!("{noise}");
        assert!(noise < 0.001 / 3f64.sqrt(), "{:?}: {noise}", mesh.cells);
    }
}

#[test]
fn tetrahedra_that_are_flat_and_irregular_throughout_are_refused() {
    let refusal = on(Simplices::new([5; 3], [60000.0, 60000.0, 2000.0]), 100.0).error(2);
    assert_mentions(&refusal, &["flat and irregular", "extruding"]);
}

/// Gmsh has gone from cells of 400 m to 6 m within a few of them, and left slivers on the walls. In a box, w is 3.5 m/s.
#[test]
fn a_thermal_rises_beside_a_corner_of_slivers() {
    let mesh = std::fs::read(repository("tests/data/gmsh/graded.msh")).unwrap();
    let thermal = "initial.theta_perturbation='2 * exp(-((x - 1000)^2 + (y - 1000)^2 + (z - 600)^2) / 400^2)'";
    let run = Job::text("mesh.file = 'mesh.msh'\ntime.end = 100").file("mesh.msh", mesh).set(thermal).ranks(2).run();
    assert_mentions(&run.stdout, &["too distorted for second order"]);
    assert!(run.number("retried_steps") == 0.0 && (2.0..4.0).contains(&run.number("max.w")), "{}", run.number("max.w"));
    run.assert_fields_keep_mass_and_energy();
}

#[test]
fn waves_on_flat_triangles_are_those_of_a_box() {
    let layer = "initial.theta_perturbation='2 * exp(-((x - 25000)/10000)^2 - ((z - 2500)/500)^2)'";
    let on_box = Job::text("mesh = { size = [50000, 5000], cells = [50, 50] }\ntime.end = 600");
    let expected = on_box.sets(&[STABLE, layer]).run().number("max.u");
    let mesh = Simplices { jitter: 0.0, ..Simplices::new([50, 0, 50], [50000.0, 0.0, 5000.0]) };
    let found = on(mesh, 600.0).sets(&[STABLE, layer]).run().number("max.u");
    assert!((found / expected - 1.0).abs() < 0.05, "{found} against {expected}");
}
