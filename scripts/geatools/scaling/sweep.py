"""A sweep over the number of ranks: its runs, and the table and plot of their times."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geatools import ToolError, figures
from geatools.report import Section
from geatools.results import Result
from geatools.runs import Run, fixed_steps

SPLIT = ("compute", "halo", "reductions", "pressure", "io")
COUNTS = ("exchanges", "messages", "bytes", "reductions")


@dataclass(frozen=True)
class Sweep:
    """`cells` and `size` are the whole mesh's if `kind` is "strong", and one rank's if it is "weak".

    `cores` is how many ranks can be timed. With more, the ranks share cores and only their counts mean anything.
    """

    kind: str
    case: str
    settings: dict[str, Any]
    cells: list[int]
    size: list[float]
    steps: int
    step: float
    ranks: list[int]
    cores: int

    def run(self, ranks: int) -> Run:
        factors = widening(ranks if self.kind == "weak" else 1, len(self.cells))
        mesh = {"mesh.cells": multiplied(self.cells, factors), "mesh.size": multiplied(self.size, factors)}
        return Run(f"ranks-{ranks}", self.case, {**fixed_steps(self.steps, self.step), **self.settings, **mesh}, ranks)

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "sweep.json").write_text(json.dumps(asdict(self), indent=2))

    @staticmethod
    def load(folder: Path) -> "Sweep":
        try:
            return Sweep(**json.loads((folder / "sweep.json").read_text()))
        except (OSError, ValueError, TypeError) as error:
            raise ToolError(f"{folder} holds no sweep: {error}") from error


def widening(ranks: int, dimensions: int) -> list[int]:
    """By what to multiply each axis for `ranks` times the cells: as square as can be, and no taller."""
    if dimensions == 2:
        return [ranks, 1]
    across = max(factor for factor in range(1, math.isqrt(ranks) + 1) if ranks % factor == 0)
    return [ranks // across, across, 1]


def multiplied(values: Sequence[Any], factors: Sequence[int]) -> list[Any]:
    return [value * factor for value, factor in zip(values, factors, strict=True)]


def split(result: Result) -> dict[str, float]:
    """Seconds a step in each part of SPLIT, as a mean over the ranks."""
    phases = result.summary["phases"]
    compute = sum(seconds for name, seconds in phases.items() if name not in (*SPLIT, "setup"))
    return {name: (phases | {"compute": compute})[name] / result.summary["leg_steps"] for name in SPLIT}


def efficiencies(kind: str, times: Mapping[int, float]) -> dict[int, float]:
    """Relative to the fewest ranks."""
    work = {ranks: time * (ranks if kind == "strong" else 1) for ranks, time in times.items()}
    return {ranks: work[min(work)] / spent for ranks, spent in work.items()}


def present(
    section: Section, kind: str, times: Mapping[int, float], parts: Mapping[int, Mapping[str, float]]
) -> Figure:
    """Adds the table of speed-up, efficiency and the parts of a step, and returns their plot."""
    efficiency = efficiencies(kind, times)
    speed_up = {ranks: efficiency[ranks] * ranks / min(times) for ranks in times}
    names = list(parts[min(parts)])
    section.table(
        [
            "ranks",
            "step (ms)",
            "speed-up" if kind == "strong" else "scaled speed-up",
            "efficiency",
            *(f"{name} (ms)" for name in names),
        ],
        (
            [n, 1e3 * times[n], speed_up[n], round(efficiency[n], 2), *(round(1e3 * t, 3) for t in parts[n].values())]
            for n in times
        ),
    )
    ranks = np.array(list(times), dtype=float)
    figure, (left, middle, right) = figures.panels(3, 3, (3.1, 2.8))
    speeds = {kind: (ranks, np.array(list(speed_up.values()))), "ideal": (ranks, ranks / ranks[0])}
    figures.draw_curves(left, speeds, "ranks", "speed-up", "o-")
    left.set_yscale("log", base=2)
    figures.draw_curves(middle, {kind: (ranks, np.array(list(efficiency.values())))}, "ranks", "efficiency", "o-")
    middle.set_ylim(bottom=0)
    shares = np.array([[parts[n][name] / sum(parts[n].values()) for n in times] for name in names])
    for name, share, top in zip(names, shares, shares.cumsum(axis=0), strict=True):
        right.bar(ranks / 1.25, share, ranks * 0.45, top - share, align="edge", label=name)
    right.set(xlabel="ranks", ylabel="share of the time")
    right.legend(fontsize=8, loc="lower left")
    for axes in (left, middle, right):
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    return figure


def report(sweep: Sweep, results: Mapping[int, Result], section: Section) -> None:
    mesh = " × ".join(map(str, sweep.cells)) + (" cells a rank" if sweep.kind == "weak" else " cells")
    section.blocks.append(f"Measured {sweep.kind} scaling of `{Path(sweep.case).stem}` on {mesh}, {sweep.steps} steps.")
    if timed := {ranks: result for ranks, result in results.items() if ranks <= sweep.cores}:
        times = {ranks: result.step_cost for ranks, result in timed.items()}
        figure = present(section, sweep.kind, times, {ranks: split(result) for ranks, result in timed.items()})
        section.picture(f"scaling_{sweep.kind}", f"Measured {sweep.kind} scaling", figure)
    if len(timed) < len(results):
        section.blocks.append(f"Runs on more than {sweep.cores} ranks shared cores, so only their counts are given.")
    section.table(
        ["ranks", *(f"{name} a step" for name in COUNTS), "pressure iterations a solve"],
        ([n, *(r.summary["traffic_per_step"][name] for name in COUNTS), r.iterations] for n, r in results.items()),
    )
