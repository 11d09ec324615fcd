"""What the parts of the benchmark share: the runs that stand for each kind of work."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from geatools.results import Result
from geatools.runner import Runner
from geatools.runs import Run, fixed_steps, piso


@dataclass
class Bench:
    """Every mesh is `coarsening` times as coarse as its description says, which is for trying the script.

    `single` runs gea-mpi's build in single precision, and `microhh` has MicroHH's programs by their precision.
    """

    runner: Runner
    repeats: int
    coarsening: int = 1
    single: Runner | None = None
    microhh: Mapping[str, Path] = field(default_factory=dict)

    def build(self, precision: str) -> Runner | None:
        return self.single if precision == "single" else self.runner

    def piso(self, spacing: float, steps: int) -> Run:
        """The paper's density current, at its step."""
        spacing *= self.coarsening
        return Run(f"piso-{spacing:g}", "density_current", {"mesh.spacing": spacing, **fixed_steps(steps, 0.1)})

    def rk3(self, spacing: float, steps: int, ranks: int = 1) -> Run:
        """Straka's current, at about the step that its fastest wind allows: 1 s at 50 m."""
        spacing *= self.coarsening
        settings = {"mesh.spacing": spacing, **fixed_steps(steps, spacing / 50)}
        return Run(f"rk3-{spacing:g}-on-{ranks}", "straka", settings, ranks)

    def cube(self, side: int, steps: int, ranks: int = 1) -> Run:
        """The 3D bubble with rk3 and Smagorinsky, at the same acoustic Courant number as `rk3`."""
        side //= self.coarsening
        settings = {"mesh.cells": [side] * 3, **fixed_steps(steps, 9600 / side / 50)}
        return Run(f"cube-{side}-on-{ranks}", "bubble_3d", settings, ranks)

    def whole(self, scheme: str, spacing: float) -> Run:
        """Straka's current for all its 900 s: with the default numerics, or with the paper's."""
        spacing *= self.coarsening
        time = piso(0.1) if scheme == "piso" else {}
        return Run(f"whole-{scheme}-{spacing:g}", "straka", {"mesh.spacing": spacing, **time})

    @cached_property
    def typical(self) -> dict[str, Result]:
        return {
            "piso, 50 m": self.runner.measure(self.piso(50, 300), self.repeats),
            "rk3, 50 m, whole run": self.runner.measure(self.whole("rk3", 50), self.repeats),
            "rk3, Smagorinsky, 96³": self.runner.measure(self.cube(96, 12), self.repeats),
        }
