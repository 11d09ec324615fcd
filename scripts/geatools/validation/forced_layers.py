"""Two intercomparisons of large-eddy simulations: the stable layer of GABLS1, and the cumulus of BOMEX."""

from dataclasses import dataclass

import numpy as np

from geatools import figures
from geatools.report import Mark, Section, number, span
from geatools.results import Array, Result
from geatools.runs import Run
from geatools.validation.study import Options, Results, Study

HOUR = 3600
OUTPUT = {"output": {"checkpoint_interval": HOUR, "statistics": {"window": 600}}}
# The depth, u*, the ground's heat flux, and the jet's speed and height.
STABLE_REFERENCES = {
    "JAX-ALFA, 6.25 m": (195, 0.28, -0.0138, 9.3, 185),
    "JAX-ALFA, 3.125 m": (185, 0.28, -0.0127, 9.5, 183),
    "DALES, at 8.5 h": (np.nan, 0.289, -0.0130, np.nan, np.nan),
}
# Each figure's name, range and format.
STABLE_RANGES = (
    ("depth (m)", 150, 230, ".0f"),
    ("u\\* (m/s)", 0.25, 0.30, ".3f"),
    ("heat flux (K m/s)", -0.016, -0.010, ".4f"),
    ("jet (m/s)", 9, 9.7, ".2f"),
    ("its height (m)", 150, 200, ".0f"),
)
CUMULUS_RANGES = (
    ("cloud cover", 0.08, 0.18, ".3f"),
    ("liquid water path (g/m²)", 4, 10, ".1f"),
    ("cloud base (m)", 480, 550, ".0f"),
    ("cloud top (m)", 1750, 2200, ".0f"),
)
#: Columns along each side.
CUMULUS_SIDES = (32, 64)


@dataclass(frozen=True)
class Mean:
    """The statistics of a run, averaged over the windows from `start` on."""

    result: Result
    start: float

    def __getitem__(self, name: str) -> Array:
        statistics = self.result.statistics
        return np.asarray(np.nanmean(statistics[name][statistics["time"] > self.start + 1], axis=0))

    @property
    def z(self) -> Array:
        return self.result.statistics["z"]

    def flux(self, name: str) -> Array:
        return self[f"{name}_flux_resolved"] + self[f"{name}_flux_subgrid"]


def judge(label: str, values: tuple[float, ...], ranges: tuple[tuple[str, float, float, str], ...]) -> list[Mark]:
    return [Mark(f"{label}: {limits[0]}", value, *limits[1:]) for value, limits in zip(values, ranges, strict=True)]


def stable_figures(mean: Mean) -> tuple[float, ...]:
    speed = np.hypot(mean["u"], mean["v"])
    ground = (float(mean[name]) for name in ("boundary_layer_depth_stress", "friction_velocity", "surface_heat_flux"))
    return *ground, speed.max(), mean.z[speed.argmax()]


def plan_stable(_: Options) -> list[tuple[Run, bool]]:
    return [(Run("gabls1-12.5", "gabls1", {"mesh.spacing": 12.5, **OUTPUT}), False)]


def report_stable(results: Results, section: Section, _: Options) -> None:
    mean = Mean(results["gabls1-12.5"], 8 * HOUR)
    ours = stable_figures(mean)
    section.table(
        ["source", *(what for what, *_ in STABLE_RANGES)],
        (
            [source, *(number(value, form) for value, (*_, form) in zip(values, STABLE_RANGES, strict=True))]
            for source, values in {"gea-mpi, 12.5 m": ours, **STABLE_REFERENCES}.items()
        ),
    )
    section.marks += judge("12.5 m", ours, STABLE_RANGES)
    figure, (wind, theta, heat) = figures.panels(3, 3, (2.7, 3.2))
    figures.draw_curves(wind, {name: (mean[name], mean.z) for name in "uv"}, "wind (m/s)", "z (m)")
    figures.draw_curves(theta, {"θ": (mean["theta"], mean.z)}, "θ (K)", "")
    fluxes = {"total": (1e3 * mean.flux("theta"), mean.z), "resolved": (1e3 * mean["theta_flux_resolved"], mean.z)}
    figures.draw_curves(heat, fluxes, "heat flux (mK m/s)", "")
    section.picture("gabls1", "Mean profiles of the ninth hour", figure)


def cumulus_figures(mean: Mean) -> tuple[float, ...]:
    cover, path, base, top = (float(mean[n]) for n in ("cloud_cover", "liquid_water_path", "cloud_base", "cloud_top"))
    return cover, 1e3 * path, base, top


def plan_cumulus(_: Options) -> list[tuple[Run, bool]]:
    meshes = {n: {"mesh.size": [100 * n, 100 * n, 3000], "mesh.cells": [n, n, 75]} for n in CUMULUS_SIDES}
    return [(Run(f"bomex-{n}", "bomex", mesh | OUTPUT), False) for n, mesh in meshes.items()]


def report_cumulus(results: Results, section: Section, _: Options) -> None:
    means = {f"{n} × {n} × 75": Mean(run, 3 * HOUR) for n in CUMULUS_SIDES if (run := results.get(f"bomex-{n}"))}
    ours = {label: cumulus_figures(mean) for label, mean in means.items()}
    rows = [
        [f"gea-mpi, {label}", *(number(value, form) for value, (*_, form) in zip(values, CUMULUS_RANGES, strict=True))]
        for label, values in ours.items()
    ]
    rows.append(["the intercomparison, from / to", *(span(ends, form) for _, *ends, form in CUMULUS_RANGES)])
    section.table(["source", *(what for what, *_ in CUMULUS_RANGES)], [*rows, ["DALES", "0.138", "4.3", "", ""]])
    widest = list(means)[-1]
    section.marks += judge(widest, ours[widest], CUMULUS_RANGES)
    figure, axes = figures.panels(4, 4, (2.3, 3.2))
    quantities = (("theta_l", 1, "θ_l (K)"), ("qt", 1e3, "total water (g/kg)"), ("cloud_fraction", 1, "cloud fraction"))
    for panel, (name, scale, label) in zip(axes, quantities, strict=False):
        profiles = {key: (scale * mean[name], mean.z) for key, mean in means.items()}
        figures.draw_curves(panel, profiles, label, "z (m)" * (panel is axes[0]))
    series = {key: mean.result.statistics for key, mean in means.items()}
    covers = {key: (each["time"] / HOUR, each["cloud_cover"]) for key, each in series.items()}
    figures.draw_curves(axes[3], covers, "time (h)", "cloud cover")
    section.picture("bomex", "Mean profiles of hours 3 to 6, and the cloud cover", figure)


GABLS1 = Study(plan_stable, report_stable)
BOMEX = Study(plan_cumulus, report_cumulus)
