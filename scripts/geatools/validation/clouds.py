"""The saturated thermal of Bryan and Fritsch (2002), and a raining storm in 2D, both against CM1."""

import numpy as np

from geatools import figures
from geatools.report import Mark, Section, number, span
from geatools.results import Array, Result, Snapshot
from geatools.runs import Run
from geatools.validation.study import Options, Results, Study, drift_limit, drift_mark

# By spacing: w min and max, θ_e′ min and max and the top at 1000 s; then w max and the top at 500 s.
THERMAL_CM1 = {
    200: (-9.16, 15.20, -0.260, 3.773, 8460, 12.26, 5285),
    100: (-10.09, 15.98, -0.260, 4.068, 8442, 12.33, 5250),
    50: (-11.01, 16.60, -0.240, 4.468, 8517, 12.34, 5244),
}
# By spacing: w max at 900 and 1200 s; peak w and its time; mean rain at 2400, 3000 and 3600 s; liquid path at 1800 s.
STORM_CM1 = {
    500: (5.19, 15.82, 33.9, 1508, 0.717, 1.76, 2.36, 2.74),
    250: (5.26, 15.88, 32.9, 1504, 0.725, 1.84, 2.45, 2.70),
    125: (5.32, 15.97, 33.2, 1488, 0.744, 1.90, 2.52, 2.72),
}
THETA_E = 320
WATER = ("qv", "qc", "qr")


def path(snapshot: Snapshot, *names: str) -> float:
    """The mean over the ground of these kinds of water (kg/m²), in a flat box of equal layers."""
    z = snapshot["z"]
    dry = snapshot["rho"] / (1 + snapshot["qv"] + snapshot["qc"] + snapshot["qr"])
    return float(sum((dry * snapshot[name]).mean() for name in names) * len(z) * (z[1] - z[0]))


def least_water_mark(results: Results) -> Mark:
    snapshots = [snapshot for result in results.values() for snapshot in result.snapshots]
    least = min(snapshot[name].min() for snapshot in snapshots for name in WATER)
    return Mark("least mixing ratio in any snapshot", float(least), low=0, form=".1e")


def water_marks(results: Results) -> list[Mark]:
    """Of a closed box: from the written fields, and not from the solver's budget. A millimetre of rain is 1 kg/m²."""
    drifts = []
    for result in results.values():
        first, last = (path(result.snapshots[index], *WATER) for index in (0, -1))
        drifts.append(abs((last + (result.summary["rain"] or 0)) / first - 1))
    drift = Mark("largest drift of water plus fallen rain", max(drifts), high=drift_limit(results, 1e-12), form=".1e")
    return [drift, least_water_mark(results)]


def thermal_top(snapshot: Snapshot) -> float:
    """The greatest height at which a level's largest θ_e′ is 1 K."""
    excess, z = snapshot["theta_e"].max(axis=1) - THETA_E, snapshot["z"]
    inside = np.flatnonzero(excess[:-1] >= 1)
    if not inside.size:
        return np.nan
    pair = [inside[-1] + 1, inside[-1]]
    return float(np.interp(1, excess[pair], z[pair]))


def thermal_figures(result: Result) -> tuple[float, ...]:
    half, last = result.at(500), result.at(1000)
    excess = last["theta_e"] - THETA_E
    return *result.extrema("w"), excess.min(), excess.max(), thermal_top(last), half["w"].max(), thermal_top(half)


def plan_thermal(_: Options) -> list[tuple[Run, bool]]:
    settings = {"output": {"interval": 500}}
    return [(Run(f"thermal-{h}", "moist_thermal", {"mesh.spacing": h, **settings}), h > 50) for h in THERMAL_CM1]


def report_thermal(results: Results, section: Section, _: Options) -> None:
    found = {h: results[f"thermal-{h}"] for h in THERMAL_CM1 if f"thermal-{h}" in results}
    ours = {h: thermal_figures(result) for h, result in found.items()}
    section.table(
        ["source", "w (m/s)", "θ_e′ (K)", "top (m)", "500 s: w max (m/s)", "500 s: top (m)"],
        (
            [f"{source}, {h} m", span(v[:2]), span(v[2:4], ".3f"), *map(number, v[4:])]
            for source, rows in (("gea-mpi", ours), ("CM1", THERMAL_CM1))
            for h, v in rows.items()
        ),
    )
    if values := ours.get(100):
        section.marks += [
            Mark.near("100 m: w max at 500 s against CM1's", values[5], THERMAL_CM1[100][5], 0.02),
            Mark("100 m: top at 1000 s (m)", values[4], 8300, 8600),
        ]
    section.marks += [*water_marks(results), drift_mark(results, "energy", 1e-12)]
    finals = {f"{h} m": result.snapshots[-1] for h, result in found.items()}
    pictures = {name: (*last.centres(), last["theta_e"] - THETA_E) for name, last in finals.items()}
    section.picture("moist_thermal", "θ_e′ at 1000 s", figures.fields(pictures, "θ_e′ (K)", (6, 14, 2, 10), columns=3))


def rain_history(result: Result) -> tuple[Array, Array]:
    statistics = result.statistics
    return statistics["time"], statistics["rain"]


def storm_figures(result: Result) -> tuple[float, ...]:
    time, w = result.series["time"], result.series["w_max"]
    rain = np.interp([2400, 3000, 3600], *rain_history(result))
    return *np.interp([900, 1200], time, w), w.max(), time[w.argmax()], *rain, path(result.at(1800), "qc", "qr")


def plan_storm(_: Options) -> list[tuple[Run, bool]]:
    settings = {"output": {"interval": 600, "statistics": {"window": 200}}}
    return [(Run(f"storm-{h}", "storm", {"mesh.spacing": h, **settings}), h > 125) for h in STORM_CM1]


def report_storm(results: Results, section: Section, _: Options) -> None:
    found = {h: results[f"storm-{h}"] for h in STORM_CM1 if f"storm-{h}" in results}
    ours = {h: storm_figures(result) for h, result in found.items()}
    header = ["w max at 900 / 1200 s (m/s)", "peak w (m/s)", "at (s)", "mean rain at 2400 / 3000 / 3600 s (mm)"]
    section.table(
        ["source", *header, "cloud and rain at 1800 s (kg/m²)"],
        (
            [f"{source}, {h} m", span(v[:2]), f"{v[2]:.1f}", f"{v[3]:.0f}", span(v[4:7]), f"{v[7]:.2f}"]
            for source, rows in (("gea-mpi", ours), ("CM1", STORM_CM1))
            for h, v in rows.items()
        ),
    )
    if values := ours.get(250):
        section.marks += [
            Mark.near("250 m: peak w against CM1's", values[2], STORM_CM1[250][2], 0.08),
            Mark.near("250 m: mean rain at 3600 s against CM1's", values[6], STORM_CM1[250][6], 0.1),
        ]
    section.marks += water_marks(results)

    figure, axes = figures.panels(4, 2, (4.4, 2.6))
    spacing = min(found)
    for panel, time in zip(axes, (1800, 3000), strict=False):
        snapshot = found[spacing].at(time)
        x, z = (axis / 1e3 for axis in snapshot.centres())
        rain = panel.contourf(
            x, z, 1e3 * snapshot["qr"], [0.01, 0.1, 0.3, 1, 3, 10], colors=figures.BLUES, extend="max"
        )
        panel.contour(x, z, snapshot["qc"], [1e-5], colors="black", linewidths=0.7)
        panel.set(xlim=(20, 60), ylim=(0, 15), xlabel="x (km)", ylabel="z (km)")
        panel.set_title(f"{spacing} m, {time} s", fontsize=9)
    figure.colorbar(rain, ax=axes[:2], label="rain (g/kg)")
    updraughts = {f"{h} m": (result.series["time"], result.series["w_max"]) for h, result in found.items()}
    figures.draw_curves(axes[2], updraughts, "time (s)", "w max (m/s)")
    figures.draw_curves(axes[3], {f"{h} m": rain_history(r) for h, r in found.items()}, "time (s)", "mean rain (mm)")
    cm1 = STORM_CM1[250]
    axes[2].plot([900, 1200, cm1[3]], cm1[:3], "k+")
    axes[3].plot([2400, 3000, 3600], cm1[4:7], "k+")
    section.picture(
        "storm", "Rain within the cloud's outline; w max and the rain so far, with CM1's as crosses", figure
    )


THERMAL = Study(plan_thermal, report_thermal)
STORM = Study(plan_storm, report_storm)
