//! The same answer on any number of ranks and at any vector width, and the counts that guard the speed.

mod common;

use common::{Job, Run, SMALL_CASE, assert_mentions, largest_difference};

#[track_caller]
fn assert_same(one: &Run, other: &Run, tolerance: f64) {
    for name in ["u", "w", "theta_perturbation"] {
        let difference = largest_difference(&one.field(name), &other.field(name));
        assert!(difference <= tolerance, "{name} differs by {difference}");
    }
}

fn iterations(run: &Run) -> f64 {
    run.number("pressure_iterations") / run.number("pressure_solves")
}

/// Three ranks share eight columns along x, so the ghosts beyond a side are images of other ranks' cells.
#[test]
fn ranks_agree_on_the_air_that_comes_in() {
    for scheme in ["rk3", "piso"] {
        for sides in ["west='inflow', east='outflow'", "west='open', east='open'"] {
            let job = Job::text(SMALL_CASE).sets(&[
                "mesh={size=[2400, 1200, 2400], cells=[8, 4, 8], periodic=['y']}",
                "atmosphere.wind=[10, 2, 0]",
                "numerics.advection=upwind5",
                &format!("boundary={{{sides}}}"),
                &format!("time={{scheme='{scheme}', step=0.25, end=2.5}}"),
            ]);
            assert_same(&job.run(), &job.ranks(3).output("three").run(), 0.0);
        }
    }
}

/// The preconditioner does not depend on the partition, so the answer does not, however loose the solve.
#[test]
fn ranks_agree_and_send_what_is_expected() {
    for (case, step, exchanges) in [("density_current", 0.1, 10.0), ("straka", 2.0, 52.0)] {
        let time = [format!("time.step={step}"), format!("time.end={}", 30.0 * step)];
        let job = || Job::shipped(case).sets(&["mesh.spacing=100", &time[0], &time[1], "output={}"]);
        let alone = job().run();
        assert_eq!(alone.number("traffic_per_step.messages"), 0.0);
        for ranks in [2, 3, 64] {
            let run = job().ranks(ranks).run();
            assert_same(&alone, &run, 0.0);
            assert_eq!(run.series("pressure_iterations"), alone.series("pressure_iterations"));

            let count = |name: &str| run.number(&format!("traffic_per_step.{name}"));
            let neighbours = match ranks {
                2 => 1.0,
                3 => 2.0,
                _ => 8.0,
            };
            assert!(count("exchanges") <= exchanges, "{case} on {ranks}: {} exchanges", count("exchanges"));
            assert!(
                count("messages") <= neighbours * count("exchanges"),
                "{case} on {ranks}: {} messages",
                count("messages")
            );
            // Columns of 64 values, on two sides: on average under four for each exchange.
            assert!(
                count("bytes") <= 2.0 * 64.0 * 8.0 * 4.0 * count("exchanges"),
                "{case} on {ranks}: {} bytes",
                count("bytes")
            );
            // One for the measures, one for a first guess, and one for each iteration.
            assert!(
                count("reductions") <= 2.1 + iterations(&run),
                "{case} on {ranks}: {} reductions",
                count("reductions")
            );
        }
    }
}

#[test]
fn ranks_agree_in_3d_over_terrain_with_noise_and_odd_sizes() {
    let awkward = [
        "mesh={size=[2200, 1400, 2600], cells=[11, 7, 21], periodic=['x'], stretch=4, terrain='200 * sin(pi*x/2200)^2 * y/1400'}",
        "initial.velocity_noise=0.5",
        "initial.pressure=hydrostatic",
        "turbulence.model=k-equation",
        "time.end=60",
    ];
    for scheme in ["time.scheme=rk3", "time.scheme=piso"] {
        let job = || Job::text(SMALL_CASE).sets(&awkward).set(scheme);
        assert_same(&job().run(), &job().ranks(7).run(), 0.0);
    }
}

#[test]
fn a_box_that_is_uniform_in_y_gives_the_2d_answer() {
    let tight = ["time.scheme=rk3", "numerics.pressure_tolerance=1e-10"];
    for (settings, sides) in [(&[][..], "mesh.periodic=[]"), (&tight, "mesh.periodic=['y']")] {
        let job = || Job::shipped("density_current").sets(&["mesh.spacing=200", "time.end=3"]).sets(settings);
        let (plane, solid) = (job().run(), job().sets(&["mesh.size=[25600, 400, 6400]", sides]).run());
        for name in ["u", "w", "theta_perturbation"] {
            let doubled: Vec<f64> = plane.field(name).chunks(128).flat_map(|row| row.repeat(2)).collect();
            assert!(largest_difference(&doubled, &solid.field(name)) < 1e-6, "{name}");
        }
    }
}

#[test]
fn every_vector_width_gives_the_same_answer() {
    for settings in [
        ["time.scheme=piso", "mesh.cells=[31, 13]"],
        ["mesh.terrain=x/30", "turbulence.model=k-equation"],
        ["time.end=60", "mesh.size=[2000, 600, 2200]"],
    ] {
        let [widest, others @ ..] =
            [8, 4, 1].map(|width| Job::text(SMALL_CASE).sets(&settings).env("GEA_VECTOR_WIDTH", width).run());
        others.iter().for_each(|other| assert_same(&widest, other, 1e-11));
        assert_eq!(others[1].number("vector_width"), 1.0);
    }
}

#[test]
fn iterations_hardly_grow_with_resolution_or_flat_cells() {
    let count = |spacing: &str, step: f64| {
        let job = Job::shipped("straka").sets(&[
            &format!("mesh.spacing={spacing}"),
            "numerics.pressure_tolerance=1e-6",
            "output={}",
        ]);
        iterations(&job.sets(&[&format!("time.step={step}"), &format!("time.end={}", 4.0 * step)]).run())
    };
    let coarse = count("200", 6.0);
    assert!(coarse <= 8.0, "{coarse}");
    for (spacing, step) in [("25", 0.75), ("25", 3.0), ("[800, 16]", 1.0)] {
        assert!(count(spacing, step) <= coarse + 2.0, "{spacing}: {} against {coarse}", count(spacing, step));
    }
}

#[test]
fn memory_for_each_cell_is_within_its_budget() {
    let cases = [
        ("density_current", "[1024, 256]", 600.0),
        ("straka", "[1024, 256]", 600.0),
        ("bubble_3d", "[64, 64, 64]", 900.0),
    ];
    for (case, cells, budget) in cases {
        let run = Job::shipped(case).sets(&[&format!("mesh.cells={cells}"), "time.end=0.2", "output={}"]).run();
        let bytes = run.number("memory.max_above_idle") / run.number("cells");
        assert!(bytes <= budget, "{case}: {bytes} bytes a cell");
    }
}

#[test]
fn counts_past_32_bits_are_exact_or_refused_by_name() {
    let huge = Job::text(SMALL_CASE)
        .then(&["check", "case.toml", "-n", "4096", "--set", "mesh.cells=[65536, 40000]"])
        .attempt();
    let printed = huge.stdout + &huge.stderr;
    assert_mentions(&printed, &["2621440000"]);
    assert!(huge.status == Some(0) || (huge.status == Some(2) && printed.contains("PetscInt")), "{printed}");
}
