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
    """`cells` and `size` are the whole mesh's if `kind` is "strong", and those on `base` ranks if it is "weak".

    On more ranks that mesh is widened, or else `refined`. An `adaptive` run lasts `steps` times its first `step`.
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
    base: int = 1
    refined: bool = False
    adaptive: bool = False

    def run(self, ranks: int) -> Run:
        mesh: dict[str, Any] = {"mesh.cells": self.cells} if self.cells else {}
        step = self.step
        if self.kind == "weak":
            whole, rest = divmod(ranks, self.base)
            factors = widening(whole, len(self.cells))
            cells = multiplied(self.cells, factors)
            cells[0] += round(cells[0] * rest / (whole * self.base))
            mesh["mesh.cells"] = cells
            growth = [count / before for count, before in zip(cells, self.cells, strict=True)]
            if self.refined:
                step /= max(growth)
            else:
                mesh["mesh.size"] = multiplied(self.size, growth)
        time = {"time.end": self.steps * step, "output": {}} if self.adaptive else fixed_steps(self.steps, step)
        return Run(f"ranks-{ranks}", self.case, {**self.settings, **time, **mesh}, ranks)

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


def multiplied(values: Sequence[Any], factors: Sequence[float]) -> list[Any]:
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
    figures.draw_curves(left, speeds, "ranks", "speed-up" if kind == "strong" else "scaled speed-up", "o-")
    left.set_yscale("log", base=2)
    left.yaxis.set_major_formatter("{x:g}")
    figures.draw_curves(middle, {kind: (ranks, np.array(list(efficiency.values())))}, "ranks", "efficiency", "o-")
    middle.set_ylim(0, max(1.1, 1.05 * max(efficiency.values())))
    shares = np.array([[parts[n][name] / sum(parts[n].values()) for n in times] for name in names])
    for name, share, top in zip(names, shares, shares.cumsum(axis=0), strict=True):
        right.bar(ranks / 1.25, share, ranks * 0.45, top - share, align="edge", label=name)
    right.set(xlabel="ranks", ylabel="share of the time")
    right.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    for axes in (left, middle, right):
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    return figure


def report(sweep: Sweep, results: Mapping[int, Result], section: Section) -> None:
    first = results[min(results)].summary
    mesh = f"{' × '.join(map(str, sweep.cells)) or first['cells']} cells"
    if sweep.kind == "weak":
        mesh += " a rank" if sweep.base == 1 else f" for {sweep.base} ranks"
        mesh += ", refined for more" if sweep.refined else ""
    title = f"{sweep.kind} scaling of `{Path(sweep.case).stem}` on {mesh}"
    section.blocks.append(f"Measured {title}, {first['leg_steps']} steps.")
    if timed := {ranks: result for ranks, result in results.items() if ranks <= sweep.cores}:
        times = {ranks: result.step_cost for ranks, result in timed.items()}
        figure = present(section, sweep.kind, times, {ranks: split(result) for ranks, result in timed.items()})
        figure.suptitle(title[0].upper() + title[1:].replace("`", ""), fontsize=10)
        section.picture(f"scaling_{sweep.kind}", f"Measured {sweep.kind} scaling", figure)
    if len(timed) < len(results):
        section.blocks.append(f"Runs on more than {sweep.cores} ranks shared cores, so only their counts are given.")
    section.table(
        ["ranks", *(f"{name} a step" for name in COUNTS), "pressure iterations a solve"],
        ([n, *(r.summary["traffic_per_step"][name] for name in COUNTS), r.iterations] for n, r in results.items()),
    )
