"""The parts that time whole large-eddy simulations, beside MicroHH's."""

from geatools.benchmark import microhh
from geatools.benchmark.bench import Bench
from geatools.report import Mark, Section
from geatools.results import Array
from geatools.runs import Run

# The boundary layer as release 0.1.0 stated it, so that times can be compared from release to release.
RELEASED_LAYER = {
    "variables.aloft": "308 + 0.003 * (z - 1074)",
    "variables.profile": "if(z < 1074, 300 + 0.08 * max(z - 974, 0), aloft)",
    "atmosphere.theta": "aloft",
    "initial.theta_perturbation": "profile - aloft",
    "initial.pressure": "hydrostatic",
}


def peak_variance(w: Array) -> float:
    return float(w.var(axis=(1, 2)).max())


def compare(bench: Bench, section: Section, run: Run, case: microhh.Case, precision: str, mark: Mark) -> None:
    """One run of each code. `mark` says what the ratio of their times is called, and what is wanted of it."""
    runner, program = bench.build(precision), bench.microhh.get(precision)
    if not runner or not program:
        return section.skip(mark.what, "--single" if program else f"--microhh-{precision}")
    peer = microhh.measure(program, precision, case, run.settings["mesh.cells"], run.settings["time.end"])
    result = runner.run(run, fresh=True)
    result.require_precision(precision)
    ours = microhh.Timing(result.process_seconds, result.summary["steps"], result.snapshots[-1]["w"])
    section.table(
        [f"{precision} precision", "steps", "whole process (s)", "ns a cell a step", "last peak w variance (m²/s²)"],
        (
            [name, it.steps, it.seconds, 1e9 * it.seconds / it.steps / it.w.size, peak_variance(it.w)]
            for name, it in (("gea-mpi", ours), ("MicroHH", peer))
        ),
    )
    return section.marks.append(Mark(mark.what, peer.seconds / ours.seconds, mark.low, form=".2f"))


def boundary_layer(precision: str, bench: Bench, section: Section) -> None:
    settings = {**RELEASED_LAYER, "mesh.cells": [64 // bench.coarsening] * 3, "time.end": 3600}
    run = Run("boundary-layer", "convective_boundary_layer", settings)
    mark = Mark(f"Boundary layer, 64³ to 3600 s, {precision}: times as fast as MicroHH", 0, low=1.5)
    compare(bench, section, run, microhh.BOUNDARY_LAYER, precision, mark)


def bomex(bench: Bench, section: Section) -> None:
    cells = [64 // bench.coarsening, 64 // bench.coarsening, 75]
    run = Run("bomex", "bomex", {"mesh.cells": cells, "time.end": 1800, "output": {}})
    mark = Mark("BOMEX, 64 × 64 × 75, its first 1800 s: times as fast as MicroHH", 0, low=1)
    compare(bench, section, run, microhh.BOMEX, "double", mark)
