//! The library's interface, used as an outside crate would: this program is also a gea-mpi of its own,
//! with an advection scheme, two forcings, transported fields, and an allocator that counts.

mod common;
mod released_api;

use std::alloc::System;
use std::process::ExitCode;

use common::{Job, Run, SMALL_CASE, assert_mentions, largest_difference};
use gea_mpi::{
    Advection, BoundaryRule, Extent, Forcing, Parameters, Parcel, Registry, Result, Stencil, Tendency,
    TransportedField, Variable,
};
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

/// Dc/Dt = `gain` + `wave` cos(t/10 s) - `decay` c, from c = 1 west of `edge` and 0 east of it.
struct Dye {
    variable: Variable,
    gain: f64,
    wave: f64,
    decay: f64,
    edge: f64,
}

impl Dye {
    fn named(name: &'static str) -> impl Fn(&Parameters, &Extent) -> Result<Self> {
        move |keys, _| {
            let mut variable = Variable::transported(name, "kg kg-1", "dye");
            variable.is_bounded = keys.flag("bounded")?.unwrap_or(true);
            variable.is_written = keys.flag("written")?.unwrap_or(true);
            if keys.flag("inflow")? == Some(false) {
                variable.boundary = BoundaryRule::ZeroGradient;
            }
            let number = |key| keys.number(key).map(Option::unwrap_or_default);
            let edge = keys.number("edge")?.unwrap_or(f64::INFINITY);
            Ok(Self { variable, gain: number("gain")?, wave: number("wave")?, decay: number("decay")?, edge })
        }
    }
}

impl TransportedField for Dye {
    fn variable(&self) -> Variable {
        self.variable.clone()
    }

    fn initial(&self, [x, ..]: [f64; 3]) -> f64 {
        f64::from(x < self.edge)
    }

    fn source(&self, value: f64, parcel: &Parcel) -> f64 {
        self.gain + self.wave * (parcel.time / 10.0).cos() - self.decay * value
    }

    fn fastest_rate(&self) -> f64 {
        self.decay
    }
}

fn solver() -> ExitCode {
    let registry = Registry::default()
        .advection("mean", Mean)
        .forcing("ramp", |keys, _| Ok(Ramp(keys.number("rate")?.unwrap_or(0.0))))
        .forcing("faulty", |_, _| Ok(Faulty))
        .field("dye", Dye::named("dye"))
        .field("warmth", Dye::named("theta"))
        .field("spaced", Dye::named("red dye"));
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

fn with_each_scheme(job: &Job) -> [Job; 2] {
    ["rk3", "piso"].map(|scheme| job.set(format!("time.scheme={scheme}")).output(scheme))
}

fn range(run: &Run) -> [f64; 2] {
    ["min.dye", "max.dye"].map(|key| run.number(key))
}

/// The field stays uniform in the moving air, so each cell follows the ordinary differential equation.
fn a_fields_source_is_second_order_in_time() {
    let (decay, wave, frequency, time) = (0.1_f64, 0.2, 0.1_f64, 20.0);
    let forced = |t: f64| {
        let (sin, cos) = (frequency * t).sin_cos();
        wave * (decay * cos + frequency * sin) / (decay * decay + frequency * frequency)
    };
    let exact = forced(time) + (1.0 - forced(0.0)) * (-decay * time).exp();
    for job in with_each_scheme(&job().set(format!("fields.dye={{decay={decay}, wave={wave}}}"))) {
        let [coarse, fine] = [1.0, 0.5].map(|step| {
            let dye = job.set(format!("time.step={step}")).args(&["--overwrite"]).run().field("dye");
            largest_difference(&dye, &vec![exact; dye.len()])
        });
        assert!(fine < 1e-4 && (3.7..4.3).contains(&(coarse / fine)), "errors of {coarse} and {fine}");
    }
}

fn a_source_much_faster_than_the_step_finds_its_balance() {
    let run = job().sets(&["fields.dye={decay=50, gain=10}", "time.step=2"]).run();
    assert!(largest_difference(&range(&run), &[0.2; 2]) < 1e-9);
}

fn a_field_restarts_bit_for_bit_even_if_it_is_not_written() {
    let job = job().sets(&["fields.dye={decay=0.02, wave=0.01, edge=1000}", "time.step=1"]);
    for job in with_each_scheme(&job) {
        let whole = job.args(&["--overwrite"]).output("whole").run().field("dye");
        assert!(whole.iter().filter(|&&dye| dye > 0.08 && dye < 0.72).count() > 3, "the edge has not moved");
        let first = job.sets(&["time.end=10", "fields.dye.written=false", "output.probes.a=[900, 500]"]).run();
        assert!(first.summary()["max"]["dye"].is_null() && !first.text("probes.csv").contains("dye"));
        assert!(!hdf5_metno::File::open(&first.snapshots()[1]).unwrap().link_exists("dye"));
        assert_eq!(job.restart().run().field("dye"), whole);
    }
}

fn a_bounded_field_keeps_its_bounds_under_any_scheme_and_sink() {
    let job = job().sets(&["fields.dye.edge=1000", "numerics.scalar_advection=cubic", "time.step=1"]);
    for job in with_each_scheme(&job) {
        let job = job.args(&["--overwrite"]);
        let [least, most] = range(&job.ranks(2).run());
        assert!(least > -1e-14 && most < 1.0 + 1e-12, "from {least} to {most}");
        let [least, most] = range(&job.set("fields.dye.bounded=false").run());
        assert!(least < -1e-3 && most > 1.001, "from {least} to {most}");
    }
    let sink = job.set("fields.dye={gain=-0.1}");
    assert_eq!(range(&sink.run()), [0.0; 2]);
    let unbounded = sink.set("fields.dye.bounded=false").output("unbounded").run();
    assert!(largest_difference(&range(&unbounded), &[-1.0; 2]) < 1e-9);
}

/// Once the first air has left, c = exp(-λx/U). With no gradient at the inlet, it stays uniform instead.
fn inflow_brings_a_fields_initial_value() {
    let job = job().sets(&[
        "initial.theta_perturbation=0",
        "atmosphere.wind=[20, 0]",
        "boundary={west='inflow', east='outflow'}",
        "fields.dye.decay=0.002",
        "time={step=4, end=600}",
    ]);
    for job in with_each_scheme(&job) {
        let run = job.run();
        let exact: Vec<_> = run.field("x").iter().map(|x| (-0.002 * x / 20.0).exp()).collect();
        let error = run.field("dye").chunks(exact.len()).map(|row| largest_difference(row, &exact)).fold(0.0, f64::max);
        assert!(error < 0.01, "off by {error}");
    }
    let uniform = job.set("fields.dye.inflow=false").run();
    assert!(largest_difference(&range(&uniform), &[(-1.2_f64).exp(); 2]) < 1e-5);
}

fn a_fields_name_and_keys_are_checked() {
    let error = |settings: &[&str]| job().sets(settings).error(2);
    assert_mentions(&error(&["fields.warmth={}"]), &["fields.warmth", "`theta` is taken"]);
    assert_mentions(&error(&["fields.spaced={}"]), &["`red dye` must be letters"]);
    assert_mentions(&error(&["fields.die={}"]), &["die", "dye"]);
    assert_mentions(&error(&["fields.dye.decai=1"]), &["decai", "decay"]);
    let clash = job().sets(&["fields.dye={}", "tracers.Dye=1"]).ranks(2);
    assert_mentions(&clash.error(2), &["fields.dye", "`dye` is taken"]);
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
        "tracers.smoke=z",
        "fields.dye.decay=0.1",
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
        a_fields_source_is_second_order_in_time,
        a_source_much_faster_than_the_step_finds_its_balance,
        a_field_restarts_bit_for_bit_even_if_it_is_not_written,
        a_bounded_field_keeps_its_bounds_under_any_scheme_and_sink,
        inflow_brings_a_fields_initial_value,
        a_fields_name_and_keys_are_checked,
        a_program_of_the_released_api_runs,
        a_panic_on_one_rank_ends_the_job,
        a_step_allocates_nothing
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
