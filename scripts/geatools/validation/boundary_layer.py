"""The convective boundary layer of Sullivan and Patton (2011), in mixed-layer scaling."""

from dataclasses import dataclass

import numpy as np

from geatools import figures
from geatools.report import Mark, Section
from geatools.results import Array, Result, read_columns
from geatools.runs import Run
from geatools.validation.study import Options, Results, Study, drift_mark

SURFACE_FLUX = 0.24  # K m/s
BUOYANCY_PARAMETER = 9.81 / 300
JUDGED = "boundary-layer-64"


@dataclass(frozen=True)
class Scaled:
    """Profiles over the depth z_i, where the heat flux Q is least, and w* = (g Q₀ z_i / θ₀)^⅓."""

    depth: float
    velocity: float
    height: Array
    flux: Array
    w_variance: Array

    @property
    def crookedness(self) -> float:
        """The heat flux's greatest distance from its straight line of best fit, below 0.8 z_i."""
        mixed = self.height < 0.8
        fit = np.polynomial.Polynomial.fit(self.height[mixed], self.flux[mixed], 1)
        return float(np.abs(self.flux[mixed] - fit(self.height[mixed])).max())

    @property
    def peak(self) -> tuple[float, float]:
        """The greatest w variance, and its height."""
        return float(self.w_variance.max()), float(self.height[self.w_variance.argmax()])


def scale(result: Result) -> Scaled:
    profiles = read_columns(result.folder / "profiles.csv")
    flux = profiles["theta_flux_resolved"] + profiles["theta_flux_subgrid"]
    depth = float(profiles["z"][flux.argmin()])
    velocity = (BUOYANCY_PARAMETER * SURFACE_FLUX * depth) ** (1 / 3)
    return Scaled(depth, velocity, profiles["z"] / depth, flux / SURFACE_FLUX, profiles["w_variance"] / velocity**2)


def plan(_: Options) -> list[tuple[Run, bool]]:
    return [
        (Run(f"boundary-layer-{n}", "convective_boundary_layer", {"mesh.cells": [n] * 3}), n < 64) for n in (32, 64)
    ]


def report(results: Results, section: Section, _: Options) -> None:
    layers = {name: scale(result) for name, result in results.items()}
    section.table(
        ["run", "z_i (m)", "w\\* (m/s)", "least Q/Q₀", "peak w variance / w\\*²", "its height / z_i"],
        ([name, s.depth, s.velocity, float(s.flux.min()), *s.peak] for name, s in layers.items()),
    )
    section.marks.append(drift_mark(results, "energy", 1e-10))
    if layer := layers.get(JUDGED):
        section.marks += [
            Mark(
                "64³: heat flux's distance from a line below 0.8 z_i, over Q₀", layer.crookedness, high=0.05, form=".3f"
            ),
            Mark("64³: least Q/Q₀", float(layer.flux.min()), -0.3, -0.1, ".3f"),
            Mark("64³: peak w variance / w\\*²", layer.peak[0], 0.35, 0.55, ".3f"),
            Mark("64³: its height / z_i", layer.peak[1], 0.3, 0.5, ".2f"),
        ]
    figure, (left, right) = figures.panels(2, 2, (3.4, 3.4))
    figures.draw_curves(left, {name: (s.flux, s.height) for name, s in layers.items()}, "Q / Q₀", "z / z_i")
    figures.draw_curves(right, {name: (s.w_variance, s.height) for name, s in layers.items()}, "w variance / w*²", "")
    for axes in (left, right):
        axes.set_ylim(0, 1.4)
    section.picture("boundary_layer", "Total heat flux and resolved w variance", figure)


STUDY = Study(plan, report)
