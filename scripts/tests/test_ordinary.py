"""The generator's coverage, and that each judge passes a right flow and fails a wrong one."""

import math
import subprocess

import numpy as np
import pytest
import tomli

from geatools.ordinary import judges
from geatools.ordinary.case import CP, GRAVITY, Case, R
from geatools.ordinary.command import main
from geatools.ordinary.flow import Flow, State
from geatools.ordinary.options import ADVECTION, FIRST_MOIST_SEED, KINDS, draw
from geatools.ordinary.trial import Trial, halved
from geatools.runner import find_binary


@pytest.fixture(scope="module")
def cases():
    return [draw(seed) for seed in range(2000)]


def test_a_case_depends_on_its_seed_alone(cases):
    assert [draw(seed).toml() for seed in (1999, 7)] == [cases[1999].toml(), cases[7].toml()]
    assert len({str(tomli.loads(case.toml())) for case in cases}) == len(cases)


def test_moist_and_driven_options_come_from_their_first_seed_on(cases):
    dry = {"pressure_gradient", "subsidence", "tendency", "nudging", "friction_velocity", "stable_slopes"}
    moist = {"saturation", "kessler", "theta_e", "relative_humidity", "vapour", "moisture_flux"}
    assert not (dry | moist) & set().union(*(case.features for case in cases))
    later = [draw(FIRST_MOIST_SEED + index) for index in range(500)]
    for scheme, wanted in (("rk3", dry | moist), ("piso", dry - {"stable_slopes"})):
        assert not wanted - set().union(*(case.features for case in later if case.scheme == scheme))


def test_every_option_is_drawn_with_each_scheme(cases):
    wanted = {*KINDS, *ADVECTION, "none", "constant", "smagorinsky", "k-equation", "parallel"}
    wanted |= {"no-slip", "rough", "inflow", "outflow", "open", "periodic", "heat_flux", "terrain", "stretch"}
    wanted |= {"coriolis", "sponge", "tracers", "sounding", "stratification", "step", "max_step", "cfl"}
    for scheme in ("rk3", "piso"):
        assert not wanted - set().union(*(case.features for case in cases if case.scheme == scheme))


@pytest.mark.parametrize(
    ("measure", "low", "high"),
    [
        (lambda case: case.width(0), 1, 40e3),
        (lambda case: max(case.width(0) / case.level(1), 1), 1, 200),
        (lambda case: case.slope, 0, 1),
        (lambda case: case.speed, 0, 100),
        (lambda case: case.anomaly, -130, 500),
        (lambda case: case.heat_flux, -0.05, 0.5),
    ],
)
def test_the_ranges_are_reached_and_not_passed(cases, measure, low, high):
    values = [measure(case) for case in cases]
    assert (min(values), max(values)) == pytest.approx((low, high), rel=0.02)


def still(kind, wind=0.0, keys=None, **facts):
    """A neutral box of 100 m cells in which nothing changes for ten steps."""
    keys = {"time.end": 100, "tracers.smoke": "z < 400", "tracers.air": "1"} | (keys or {})
    profile = [(0, 300), (800, 300)]
    case = Case(0, kind, keys, cells=[8, 1, 8], size=[800, 1, 800], profile=profile, wind=[wind, 0], gust=30, **facts)
    zero = np.zeros((8, 1, 8))
    z = zero + np.arange(50, 800, 100)[:, None, None]
    exner = 1 - GRAVITY * z / (CP * 300)
    p = 1e5 * exner ** (CP / R)
    fields = dict.fromkeys(("v", "w", "theta_perturbation", "viscosity"), zero)
    fields |= {"z": z, "u": zero + wind, "p": p, "rho": p / (R * 300 * exner), "theta": zero + 300}
    fields |= {"smoke": 1.0 * (z < 400), "air": zero + 1}
    series = {"time": np.arange(0, 101.0, 10), "dt": np.full(11, 10.0), "courant": np.full(11, wind / 10)}
    first, last, half = (State(case, time, {k: a.copy() for k, a in fields.items()}) for time in (0, 100, 100))
    return case, Flow({"time": 100, "steps": 10}, series, [first, last], half)


def add(name, amount, where=(3, 0, 3)):
    def spoil(flow):
        flow.states[-1][name][where] += amount

    return spoil


EVERYWHERE = np.s_[:]
FAULTS = [
    ("retries", "thermal", 0, lambda flow: flow.summary.update(retried_steps=1)),
    ("pace", "column", 10, lambda flow: flow.summary.update(steps=100)),
    ("sliver", "thermal", 0, lambda flow: flow.series["dt"].put(-1, 1e-4)),
    ("quiet", "rest", 0, add("w", 1e-4)),
    ("quiet", "wind", 80, add("u", 1e-4, EVERYWHERE)),
    ("quiet", "rest", 0, add("w", math.nan)),
    ("column", "column", 10, add("u", 0.5, 0)),
    ("column", "column", 10, add("u", -10.5, 0)),
    ("speeds", "convection", 2, add("u", -40)),
    ("energy", "thermal", 0, add("w", 0.01)),
    ("conservation", "thermal", 0, add("rho", 1e-8)),
    ("conservation", "thermal", 0, add("theta", -1e-5)),
    ("conservation", "thermal", 0, add("smoke", -1e-6)),
    ("theta_bounds", "thermal", 0, add("theta", 1e-3)),
    ("theta_bounds", "thermal", 0, add("theta", -1e-3)),
    ("tracer_bounds", "thermal", 0, add("smoke", 1e-8)),
    ("tracer_bounds", "thermal", 0, add("smoke", -1e-8, (7, 0, 0))),
    ("tracer_bounds", "thermal", 0, add("air", -1e-8)),
    ("half_step", "thermal", 0, add("u", 1)),
    ("half_step", "column", 10, add("theta", 0.1, 0)),
]


@pytest.mark.parametrize(("judge", "kind", "wind", "spoil"), FAULTS)
def test_a_judge_passes_the_right_flow_and_fails_a_wrong_one(judge, kind, wind, spoil):
    assert judges.verdicts(*still(kind, wind)) == {}
    case, flow = still(kind, wind)
    spoil(flow)
    assert judge in judges.verdicts(case, flow)


def humid(**facts):
    """The same box, with a little vapour in it."""
    case, flow = still("thermal", keys={"moisture.model": "kessler"}, **facts)
    for state in [*flow.states, flow.halved]:
        state.fields |= {name: np.full((8, 1, 8), value) for name, value in (("qv", 0.005), ("qc", 0.0), ("qr", 0.0))}
    return case, flow


def convert(source, target, amount):
    def spoil(flow):
        add(source, -amount)(flow)
        add(target, amount)(flow)

    return spoil


MOIST_FAULTS = [
    ("water", convert("qr", "qv", 1e-20)),
    ("water", add("qv", 1e-9)),
    ("water", lambda flow: flow.summary.update(rain=1e-6)),
    ("saturation", add("qv", 0.02)),
    ("saturation", convert("qv", "qc", 1e-5)),
    ("conservation", convert("qv", "qr", 1e-8)),
]


@pytest.mark.parametrize(("judge", "spoil"), MOIST_FAULTS)
def test_a_judge_passes_the_right_moist_flow_and_fails_a_wrong_one(judge, spoil):
    assert judges.verdicts(*humid()) == {}
    case, flow = humid()
    spoil(flow)
    assert judge in judges.verdicts(case, flow)


@pytest.mark.parametrize(("name", "fact"), [("u", "push"), ("theta", "warming")])
@pytest.mark.parametrize(("gain", "fails"), [(1.01, False), (0.97, True), (0, True)])
def test_a_uniform_forcing_must_have_its_effect(name, fact, gain, fails):
    case, flow = still("wave", **{fact: 1.0})
    add(name, gain, EVERYWHERE)(flow)
    assert ("forcings" in judges.verdicts(case, flow)) == fails


@pytest.mark.parametrize(("error", "fails"), [(1e-6, False), (1e-4, True)])
def test_round_off_is_that_of_the_precision(error, fails):
    case, flow = still("thermal")
    flow.summary["precision"] = "single"
    add("air", error)(flow)
    assert ("tracer_bounds" in judges.verdicts(case, flow)) == fails


def test_every_judge_is_shown_a_fault():
    assert {"forcings", *(fault[0] for fault in FAULTS + MOIST_FAULTS)} == {judge.__name__ for judge in judges.JUDGES}


def test_vertical_diffusion_is_no_excuse_for_short_steps():
    case, flow = still("column", 10)
    case.size[0] = 8e4
    for state in flow.states:
        state["viscosity"][:] = 1e4
    flow.summary["steps"] = 400
    assert "pace" in judges.verdicts(case, flow)


@pytest.mark.parametrize(("cooling", "fails"), [(0.04, False), (0.06, True)])
def test_the_ground_cools_the_air_by_no_more_than_its_flux(cooling, fails):
    case, flow = still("rest", heat_flux=-0.05)
    add("theta", -cooling, 0)(flow)
    assert ("theta_bounds" in judges.verdicts(case, flow)) == fails


@pytest.mark.parametrize(("speed", "fails"), [(1.005, False), (1.02, True)])
def test_vortices_keep_their_energy_when_the_step_is_halved(speed, fails):
    case, flow = still("vortices")
    for state, scale in zip([*flow.states, flow.halved], (speed, 1, speed), strict=True):
        state["u"][:] = scale * np.sin(np.arange(8) * np.pi / 4)
    assert ("half_step" in judges.verdicts(case, flow)) == fails


@pytest.mark.parametrize(("pascals", "fails"), [(400, False), (40, True)])
def test_a_thermal_may_differ_by_the_sound_that_its_pressure_shows(pascals, fails):
    case, flow = still("thermal")
    wave = np.sin(np.arange(8) * np.pi / 4)
    flow.states[1]["u"][:] = wave
    flow.states[1]["p"][:] += pascals * wave
    assert ("half_step" in judges.verdicts(case, flow)) == fails


def test_the_available_energy_of_a_parcel_is_the_work_of_its_buoyancy():
    case, flow = still("thermal")
    add("theta", 3)(flow)
    state = flow.states[-1]
    share = state.mass[3, 0, 3] / state.mass.sum()
    assert state.available_energy() == pytest.approx(share * GRAVITY * 3 / 300 * (800 - 350), rel=0.01)
    # In stable air it is b²/2N², even where the parcel has less than a layer to go.
    case.profile = [(0, 300), (800, 308)]
    state["theta"][:] = 300 + state["z"] / 100
    add("theta", -0.1)(flow)
    assert state.available_energy() == pytest.approx(share * GRAVITY / 303.5 * 0.1**2 / 0.01 / 2, rel=0.03)


def test_every_limit_on_the_step_is_halved():
    assert halved(*still("thermal")) == {"time.end": 100, "output.interval": 100, "time.cfl": 0.6, "time.max_step": 5}
    assert halved(*still("thermal", keys={"time.step": 10}))["time.step"] == 5


def test_a_run_that_fails_is_reported_and_kept(tmp_path, capsys):
    arguments = ["--binary", "false", "--seeds", "3,5:7", "--jobs", "2", "--output", str(tmp_path)]
    for _ in range(2):
        assert main(arguments) == 1
        lines = capsys.readouterr().out.splitlines()
        assert lines[0].split()[:5] == ["seed", "3", draw(3).kind, draw(3).scheme, "exit:"]
        assert lines[-1] == "0 passed, 3 failed"
    assert (tmp_path / "5/case.toml").read_text() == draw(5).toml()


def test_without_leaves_out_the_cases_that_have_a_feature(cases, tmp_path, capsys):
    main(["--binary", "false", "--seeds", "0:12", "--without", "piso", "--output", str(tmp_path)])
    assert {int(path.name) for path in tmp_path.iterdir()} == {c.seed for c in cases[:12] if c.scheme == "rk3"}


def test_a_shown_case_is_one_that_the_program_accepts(cases, tmp_path, capsys):
    seed = next(case.seed for case in cases if case.hill and not case.files and case.closed)
    assert main(["--show", str(seed)]) == 0
    (tmp_path / "case.toml").write_text(capsys.readouterr().out)
    subprocess.run([find_binary(None), "check", tmp_path / "case.toml"], check=True, capture_output=True)


def test_a_real_run_fails_when_the_air_is_not_what_the_judges_were_told(tmp_path):
    case, _ = still("rest", keys={"mesh.size": [800, 800], "mesh.cells": [8, 8]})
    trial = Trial(find_binary(None), tmp_path, 60)
    assert trial(case) == {}
    assert not list(tmp_path.iterdir())
    case.keys["initial.theta_perturbation"] = "0.1 * (x < 400)"
    assert "quiet" in trial(case)
    assert (tmp_path / "0/run/summary.json").exists()
