"""The parts that time one or two cores."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from geatools import ToolError, figures
from geatools.benchmark import openfoam
from geatools.benchmark.bench import Bench
from geatools.report import Mark, Section
from geatools.results import Array, Result, relative_l2
from geatools.runner import call, cores, say
from geatools.runs import Run, fixed_steps

STOCK_PRECONDITIONERS = ("jacobi", "icc", "gamg", "hypre")


def against_openfoam(bench: Bench, section: Section) -> None:
    step = openfoam.on_box(50 * bench.coarsening, 300)
    piso, straka, cube = bench.typical.values()
    cell_cost = 1e9 * step / piso.summary["cells"]
    comparisons = [
        ("`piso` step at 50 m (ns a cell)", piso.cell_cost, cell_cost, 15),
        ("Straka's 900 s at 50 m, whole process (s)", straka.process_seconds, step * 900 / openfoam.STEP, 200),
        ("3D `rk3` step with Smagorinsky on 96³ (ns a cell)", cube.cell_cost, cell_cost, 3),
    ]
    section.table(
        ["on one core", "gea-mpi", "OpenFOAM, 2D at 50 m", "times as fast"],
        ([what, ours, theirs, theirs / ours] for what, ours, theirs, _ in comparisons),
    )
    section.blocks.append(
        "OpenFOAM's time for 900 s is not of a whole run: it is the mean cost of its first 300 steps, times 9000 steps."
    )
    peers = ("OpenFOAM's", "OpenFOAM's step × 9000", "OpenFOAM's 2D step")
    for (what, ours, theirs, wanted), peer in zip(comparisons, peers, strict=True):
        name = f"{what.partition(' (')[0]}: times as fast as {peer}"
        section.marks.append(Mark(name, theirs / ours, low=wanted, form=".1f"))


def two_ranks(bench: Bench, section: Section) -> None:
    if cores() < 2:
        raise ToolError("two ranks cannot be timed on one core")
    rows = []
    for name, run, least in (("2D, at 25 m", bench.rk3(25, 100), 1.7), ("3D, on 96³", bench.cube(96, 20), 1.85)):
        runs = (replace(run, name=f"{run.name}-{ranks}", ranks=ranks) for ranks in (1, 2))
        one, two = (bench.runner.measure(it, bench.repeats).step_cost for it in runs)
        rows.append([name, 1e3 * one, 1e3 * two, one / two])
        section.marks.append(Mark(f"two ranks, {name}: times as fast as one", one / two, low=least, form=".2f"))
    section.table(["ms a step", "one rank", "two ranks", "times as fast"], rows)


def phases(bench: Bench, section: Section) -> None:
    summaries = [result.summary for result in bench.typical.values()]
    used = [name for name in summaries[0]["phases"] if any(s["phases"][name] for s in summaries)]
    stepping = [name for name in used if name not in ("setup", "io")]
    rows = [[name, *(1e9 * s["phases"][name] / s["cells"] / s["steps"] for s in summaries)] for name in stepping]
    rows.append(["whole step", *(result.cell_cost for result in bench.typical.values())])
    rows += [[f"{name} (s, in all)", *(s["phases"][name] for s in summaries)] for name in ("setup", "io")]
    section.table(["ns a cell a step", *bench.typical], ([row[0], *(round(v, 2) for v in row[1:])] for row in rows))


def bandwidth(bench: Bench, section: Section) -> None:
    """A phase has two roofs: the time that the triad needs for its bytes, and its own time on a mesh in the cache."""
    triad = bench.runner.folder / "triad"
    call(["cc", "-O3", "-march=native", "-o", triad, Path(__file__).with_name("triad.c")])
    memory = float(call([triad, str(40_000_000 // bench.coarsening**2)]))
    cache = float(call([triad, "300000"]))
    section.table(["triad on one core", "GB/s"], [["960 MB, in memory", memory / 1e9], ["7 MB, in cache", cache / 1e9]])

    def layer(columns: int, steps: int) -> Result:
        columns //= bench.coarsening
        mesh = {"mesh.cells": [columns, columns, 64], "mesh.size": [80 * columns, 80 * columns, 2048]}
        settings = {**mesh, "initial.velocity_noise": 1, **fixed_steps(steps, 5), "output": {}}
        return bench.runner.measure(Run(f"layer-{columns}", "convective_boundary_layer", settings), bench.repeats)

    small, large = layer(12, 400 // bench.coarsening), layer(64, 60 // bench.coarsening)
    if "swept_bytes" not in large.summary:
        raise ToolError("this gea-mpi does not report the bytes that each phase sweeps")

    def each(result: Result, key: str, phases: list[str]) -> float:
        return float(sum(result.summary[key][it] for it in phases) / result.summary["cells"] / result.summary["steps"])

    phases = [name for name, swept in large.summary["swept_bytes"].items() if swept and name not in ("setup", "io")]
    rows = []
    for name, group in [*((phase, [phase]) for phase in phases), ("together", phases)]:
        swept, cached, taken = each(large, "swept_bytes", group), *(each(r, "phases", group) for r in (small, large))
        roof = max(swept / memory, cached)
        rows.append([name, round(swept), *(round(1e9 * it, 1) for it in (swept / memory, cached, taken)), roof / taken])
    header = ["phase", "bytes a cell", "ns at the triad's rate", "ns in cache", "ns on 64³", "share of the roof"]
    section.table(header, ([*row[:-1], f"{row[-1]:.0%}"] for row in rows))
    section.marks.append(Mark("a 3D step: share of its roof", roof / taken, form=".2f"))


def preconditioners(bench: Bench, section: Section) -> None:
    rows = []
    for name in ("ours", *STOCK_PRECONDITIONERS):
        row: list[object] = [name]
        for run in (bench.rk3(50, 20), bench.piso(50, 50)):
            options = () if name == "ours" else ("-pc_type", name)
            try:
                result = bench.runner.measure(replace(run, name=f"{run.name}-{name}", petsc=options))
            except ToolError as error:
                if not options:
                    raise
                say(f"warning: {error}")  # Not every PETSc has hypre.
                row += ["failed", "", ""]
                continue
            solves = result.summary["cells"] * result.summary["pressure_solves"]
            row += [result.iterations, 1e9 * result.summary["phases"]["pressure"] / solves, result.cell_cost]
        rows.append(row)
    columns = ("iterations a solve", "ns a cell a solve", "ns a cell a step")
    section.table(["at 50 m", *(f"`{scheme}`: {column}" for scheme in ("rk3", "piso") for column in columns)], rows)


def coarsened(fine: Array, shape: tuple[int, ...]) -> Array:
    """The means of `fine` over the cells of a coarser 2D box."""
    means: Array = fine.reshape(shape[0], -1, shape[1], fine.shape[1] // shape[1]).mean(axis=(1, 3))
    return means


def accuracy(bench: Bench, section: Section) -> None:
    def final(run: Run, fresh: bool = True) -> tuple[float, Array]:
        result = bench.runner.run(run, fresh=fresh)
        return result.summary["step_seconds"], result.snapshots[-1]["theta_perturbation"]

    # The reference is not timed, so an earlier one by this build will do.
    finest = bench.whole("rk3", 25)
    _, reference = final(finest, fresh=bench.runner.by_another_build(finest))
    rows, curves = [], {}
    for scheme in ("rk3", "piso"):
        spacings = [h for h in (400, 200, 100, 50) if h * bench.coarsening <= 400]
        seconds, fields = zip(*(final(bench.whole(scheme, h)) for h in spacings), strict=True)
        errors = [relative_l2(theta, coarsened(reference, theta.shape)) for theta in fields]
        rows += [[scheme, *row] for row in zip(spacings, seconds, errors, strict=True)]
        curves[scheme] = (np.array(seconds), np.array(errors))
    section.table(["scheme", "spacing (m)", "stepping (s)", "L2 error of θ′ against `rk3` at 25 m"], rows)
    figure = figures.curves(curves, "time stepping on one core (s)", "L2 error of θ′", "o-", xscale="log", yscale="log")
    section.picture("error_against_cost", "Error against cost on Straka's current", figure)
