"""The parts that show how cost, memory and iterations grow with the mesh and the ranks."""

from dataclasses import replace

import numpy as np

from geatools import figures
from geatools.benchmark.bench import Bench
from geatools.report import Mark, Section
from geatools.runs import Run


def size(bench: Bench, section: Section) -> None:
    planes = ((100, 200), (25, 20), (12.5, 8), (4, 4))
    families = {
        "2D piso": ([bench.piso(spacing, steps) for spacing, steps in planes], 600),
        "2D rk3": ([bench.rk3(spacing, steps) for spacing, steps in planes], 600),
        "3D rk3": ([bench.cube(side, steps) for side, steps in ((25, 50), (64, 10), (100, 4), (216, 3))], 900),
    }
    rows, curves = [], {}
    for name, (runs, limit) in families.items():
        results = [bench.runner.measure(run) for run in runs]
        cells = [result.summary["cells"] for result in results]
        costs = [result.cell_cost for result in results]
        memory = [result.cell_memory for result in results]
        rows += [[name, *row] for row in zip(cells, costs, memory, strict=True)]
        curves[name] = (np.array(cells), np.array(costs))
        section.marks.append(Mark(f"{name}: bytes a cell on the largest mesh", memory[-1], high=limit, form=".0f"))
    section.table(["run", "cells", "ns a cell a step", "peak bytes a cell, less an idle rank's"], rows)
    figure = figures.curves(curves, "cells", "ns a cell a step", "o-", xscale="log", ylim=(0, None))
    section.picture("cost_against_size", "Cost a cell against the size of the mesh", figure)


def memory(bench: Bench, section: Section) -> None:
    """With the adaptive step, which is the default, and keeps a copy of the state to try a step again."""

    def adaptive(side: int, steps: int) -> Run:
        run = bench.cube(side, steps)
        settings = {key.replace("time.step", "time.max_step"): value for key, value in run.settings.items()}
        return replace(run, settings=settings)

    rows = []
    for precision, most in (("double", 400), ("single", 220)):
        what = f"3D, {precision}: bytes a cell at 216³"
        if not (runner := bench.build(precision)):
            section.skip(what, "--single")
            continue
        # The same number of steps, since the first touch the memory, and their solves start from nothing.
        small = runner.measure(adaptive(64, 4), bench.repeats)
        small.require_precision(precision)
        large = runner.measure(adaptive(216, 4))
        rows += [
            [precision, r.summary["cells"], r.summary["steps"], r.cell_cost, r.cell_memory] for r in (small, large)
        ]
        growth = large.cell_cost / small.cell_cost
        section.marks += [
            Mark(what, large.cell_memory, high=most, form=".0f"),
            Mark(f"3D, {precision}: cost a cell at 216³ over that at 64³", growth, high=1.2, form=".2f"),
        ]
    section.table(["precision", "cells", "steps", "ns a cell a step", "peak bytes a cell, less an idle rank's"], rows)


def iterations(bench: Bench, section: Section) -> None:
    sweeps: dict[str, dict[float, Run]] = {
        "spacing (m)": {h: bench.rk3(h, 15) for h in (200, 100, 50, 25, 12.5)},
        "ranks, at 50 m": {
            ranks: bench.rk3(50, 15, ranks) for ranks in (1, 2, 4, 16, 64) if ranks * bench.coarsening**2 <= 64
        },
    }
    for name, runs in sweeps.items():
        counts = [bench.runner.measure(run).iterations for run in runs.values()]
        section.table([name, *(f"{key:g}" for key in runs)], [["pressure iterations a solve", *counts]])
        section.marks.append(Mark(f"growth of iterations with {name}", max(counts) - counts[0], high=2, form=".2f"))


def balance(bench: Bench, section: Section) -> None:
    summary = bench.runner.measure(bench.cube(216, 2, 64 // bench.coarsening**2)).summary
    most, mean, idle = (summary["memory"][key] / 1e6 for key in ("max_above_idle", "mean_above_idle", "idle"))
    header = ["cells", "ranks", "idle rank (MB)", "mean peak above it (MB)", "greatest (MB)"]
    section.table(header, [[summary["cells"], summary["ranks"], idle, mean, most]])
    section.marks.append(Mark("greatest peak memory over the mean", most / mean, high=1.5, form=".2f"))
    section.marks.append(Mark("imbalance of cells", summary["imbalance"], high=0.03, form=".2%"))
