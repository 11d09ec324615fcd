//! The library's interface, used as an outside crate would: this program is also a gea-mpi of its own,
//! with an advection scheme, two forcings, and an allocator that counts.

mod common;
mod released_api;

use std::alloc::System;
use std::process::ExitCode;

use common::{Job, SMALL_CASE, assert_mentions};
use gea_mpi::{Advection, Forcing, Parcel, Registry, Stencil, Tendency};
use libtest_mimic::{Arguments, Trial};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const AS_SOLVER: &str = "GEA_TEST_AS_SOLVER";
const AS_RELEASED: &str = "GEA_TEST_AS_RELEASED";

struct Mean;

impl Advection for Mean {
    fn face_value(&self, cells: Stencil) -> f64 {
        0.5 * (cells.upwind + cells.downwind)
    }
}

/// Accelerates along x in proportion to time.
struct Ramp(f64);

impl Forcing for Ramp {
    fn tendency(&self, parcel: &Parcel) -> Tendency {
        Tendency { acceleration: [self.0 * parcel.time, 0.0, 0.0], heating: 0.0 }
    }
}

struct Faulty;

impl Forcing for Faulty {
    fn tendency(&self, parcel: &Parcel) -> Tendency {
        assert!(parcel.time < 5.0 || parcel.position[0] < 6200.0, "the forcing is out of its depth");
        Tendency::default()
    }
}

fn solver() -> ExitCode {
    let registry = Registry::default()
        .advection("mean", Mean)
        .forcing("ramp", |keys, _| Ok(Ramp(keys.number("rate")?.unwrap_or(0.0))))
        .forcing("faulty", |_, _| Ok(Faulty));
    let status = gea_mpi::main(registry);
    let stats = ALLOCATOR.stats();
    println!("allocations {}", stats.allocations + stats.reallocations);
    status
}

fn job() -> Job {
    Job::text(SMALL_CASE).program(std::env::current_exe().unwrap()).env(AS_SOLVER, 1)
}

fn an_outside_advection_scheme_is_used() {
    let w = |scheme: &str| job().set(format!("numerics.advection={scheme}")).run().field("w");
    assert_eq!(w("mean"), w("linear"));
    assert_ne!(w("mean"), w("upwind5"));
}

fn an_outside_forcing_acts_and_has_its_keys_checked() {
    let job = job().sets(&["mesh.periodic=['x']", "initial.theta_perturbation=0", "time.step=2"]);
    let run = job.set("forcing.ramp.rate=0.01").run();
    assert!(run.field("u").iter().all(|u| (u - 0.01 * 20.0 * 20.0 / 2.0).abs() < 1e-3));
    assert!(run.number("energy_drift").abs() < 1e-14);
    run.assert_totals_match_fields();
    assert_mentions(&job.output("other").set("forcing.ramp.rat=1").error(2), &["rat", "rate"]);
}

fn a_program_of_the_released_api_runs() {
    let job = job().env(AS_RELEASED, 1).sets(&[
        "initial.theta_perturbation=0",
        "turbulence={model='growing', rate=0.001, start=0.02, prandtl=0.5, width='cube-root', stratified=true}",
        "numerics={advection='fifth', scalar_advection='donor'}",
        "forcing={still={}, push={acceleration=[0.01, 0, 0]}}",
    ]);
    assert_mentions(&job.error(2), &["no push in 2D from x = 0 to 6400"]);
    let job = job.set("mesh.periodic=['x']");
    assert_mentions(&job.set("turbulence.rate=unset").error(2), &["turbulence.rate: the rate is missing"]);
    assert_mentions(&job.set("forcing.push.acceleration=[1]").error(1), &["three numbers"]);

    // After 20 s, u = 0.01 × 20, k = 0.02 + 0.001 × 20, and μ/ρ = 200 m × √k.
    let run = job.ranks(2).run();
    assert!(run.field("u").iter().all(|u| (u - 0.2).abs() < 1e-6));
    assert!(run.field("k").iter().all(|k| (k - 0.04).abs() < 1e-9));
    assert!(run.field("viscosity").iter().zip(run.field("rho")).all(|(mu, rho)| (mu / rho - 40.0).abs() < 1e-6));
    assert!(run.series("dt").iter().all(|&step| step <= 0.5));
}

fn a_panic_on_one_rank_ends_the_job() {
    let run = job().set("forcing.faulty={}").ranks(3).attempt();
    assert_eq!(run.status, Some(1));
    assert_mentions(&run.stderr, &["out of its depth"]);
}

/// Progress lines, which come by the clock, do allocate; a hundred steps more must not add a hundred.
fn a_step_allocates_nothing() {
    let busy = [
        "turbulence.model=k-equation",
        "tracers.dye=z",
        "forcing.sponge.top=500",
        "mesh.terrain=100*sin(x/1000)",
        "time.step=0.1",
    ];
    for scheme in ["piso", "rk3"] {
        let allocations = |end: u32| -> i64 {
            let run =
                job().sets(&busy).set(format!("time.scheme={scheme}")).set(format!("time.end={end}")).ranks(2).run();
            run.stdout.lines().filter_map(|line| line.strip_prefix("allocations ")?.parse::<i64>().ok()).sum()
        };
        let (short, long) = (allocations(10), allocations(60));
        assert!(short > 0 && long - short < 100, "{scheme}: {short} allocations in 100 steps, {long} in 600");
    }
}

fn main() -> ExitCode {
    if std::env::var_os(AS_RELEASED).is_some() {
        return released_api::main();
    }
    if std::env::var_os(AS_SOLVER).is_some() {
        return solver();
    }
    macro_rules! trials {
        ($($test:ident),*) => { vec![$(Trial::test(stringify!($test), || { $test(); Ok(()) })),*] };
    }
    let trials = trials![
        an_outside_advection_scheme_is_used,
        an_outside_forcing_acts_and_has_its_keys_checked,
        a_program_of_the_released_api_runs,
        a_panic_on_one_rank_ends_the_job,
        a_step_allocates_nothing
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
