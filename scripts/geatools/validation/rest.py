"""Atmospheres that must stay at rest: for 25 days over flat ground, and for 5 hours over a steep ridge."""

import numpy as np

from geatools import figures
from geatools.report import Mark, Section, number
from geatools.results import Array, Result
from geatools.runs import Run, piso
from geatools.validation.study import Options, Results, Study

DAY = 86400
LONG_STEP = 6
NOISE = 1e-6
STILL = 1e-10  # m/s


def plan_flat(_: Options) -> list[tuple[Run, bool]]:
    def run(scheme: str, start: str, days: int) -> Run:
        time = {"scheme": scheme, "step": LONG_STEP, "end": days * DAY}
        output = {"interval": DAY if days > 1 else DAY / 24, "series_every": 100}
        noise = {"initial.velocity_noise": NOISE} if start == "noise" else {}
        return Run(f"rest-{scheme}-{start}-{days}d", "resting_atmosphere", {"time": time, "output": output, **noise})

    variants = [("piso", "still"), ("piso", "noise"), ("rk3", "noise")]
    return [(run(*variant, days), days == 1) for days in (1, 25) for variant in variants]


def rms_speed(result: Result) -> tuple[Array, Array]:
    """Days, and the root of the mass-weighted mean of u² + w², at each snapshot."""
    snapshots = result.snapshots
    squares = [np.average(s["u"] ** 2 + s["w"] ** 2, weights=s["rho"]) for s in snapshots]
    return np.array([s["time"].item() / DAY for s in snapshots]), np.sqrt(squares)


def report_flat(results: Results, section: Section, _: Options) -> None:
    longest = max(result.summary["time"] for result in results.values())
    rows, histories = [], {}
    for name, result in results.items():
        if result.summary["time"] < longest:
            continue
        days, speed = rms_speed(result)
        values = (result.largest_w(), speed[0], speed[-1], result.summary["mass_drift"])
        rows.append([name, result.summary["steps"], *(number(value, ".1e") for value in values)])
        if "noise" in name:
            histories[name] = (days, speed)
            section.marks.append(
                Mark(f"{name}: greatest later rms speed over the first", speed[1:].max() / speed[0], high=1)
            )
        else:
            section.marks.append(Mark(f"{name}: largest |w| (m/s)", result.largest_w(), high=STILL, form=".1e"))
    header = ["run", "steps", "largest |w| (m/s)", "first rms speed", "last", "drift of mass"]
    section.table(header, [*rows, ["the paper, from rest", "", "about 1e−05", "", "", ""]])
    if histories:
        figure = figures.curves(histories, "time (days)", "rms speed (m/s)", ylim=(0, None))
        section.picture("rest", "Seeded noise over time", figure)


def plan_ridge(_: Options) -> list[tuple[Run, bool]]:
    states = {"background": {"initial.theta_perturbation": 0}, "inversion": {}}
    schemes = {"rk3": {}, "piso": piso(5)}
    return [
        (Run(f"ridge-{scheme}-{state}", "ridge_at_rest", {**initial, **time}), scheme == "rk3")
        for scheme, time in schemes.items()
        for state, initial in states.items()
    ]


def report_ridge(results: Results, section: Section, _: Options) -> None:
    histories = {}
    for name, result in results.items():
        limit = STILL if "background" in name else 0.1
        section.marks.append(Mark(f"{name}: largest |w| in 5 hours (m/s)", result.largest_w(), high=limit, form=".2g"))
        if "inversion" in name:
            series = result.series
            histories[name] = (series["time"] / 3600, np.maximum(series["w_max"], -series["w_min"]))
    if histories:
        section.picture(
            "ridge", "Spurious w over the ridge", figures.curves(histories, "time (h)", "largest |w| (m/s)")
        )


FLAT = Study(plan_flat, report_flat)
OVER_RIDGE = Study(plan_ridge, report_ridge)
