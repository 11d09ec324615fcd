"""A model of the time of a step on many ranks, from a sweep's kernel times and counts of communication."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from geatools import ToolError
from geatools.report import Section
from geatools.results import Result
from geatools.scaling.sweep import Sweep, multiplied, present, split, widening

RANKS = [4**power for power in range(7)]
IMBALANCE = 1.03  # A cautious allowance: summary.json gives the real figure.


@dataclass(frozen=True)
class Network:
    """Assumed, not measured: seconds a message, and bytes a second for one rank."""

    latency: float
    bandwidth: float


@dataclass(frozen=True)
class Model:
    """`kernels` is seconds a cell a step. The counts are the busiest rank's, for one step."""

    kernels: Mapping[str, float]
    messages: float
    reductions: float
    bytes_per_edge_cell: float
    network: Network

    def step(self, cells: Sequence[int], ranks: int) -> dict[str, float]:
        """Seconds in each part. Nothing overlaps, and a reduction goes up a binary tree and down again."""
        if ranks == 1:
            return {name: cost * math.prod(cells) for name, cost in self.kernels.items()} | {"halo": 0, "reductions": 0}
        sent = self.bytes_per_edge_cell * edge_cells(cells, ranks)
        return {name: cost * IMBALANCE * math.prod(cells) / ranks for name, cost in self.kernels.items()} | {
            "halo": self.messages * self.network.latency + sent / self.network.bandwidth,
            "reductions": self.reductions * 2 * math.ceil(math.log2(ranks)) * self.network.latency,
        }


def edge_cells(cells: Sequence[int], ranks: int) -> float:
    """Cells on one side of a rank's block of whole columns, which is taken to be square."""
    return cells[-1] * (math.sqrt(cells[0] * cells[1] / ranks) if len(cells) == 3 else 1)


def calibrate(sweep: Sweep, results: Mapping[int, Result], network: Network) -> Model:
    """Kernel times come from the run on the fewest ranks, and counts from that on the most."""
    fewest, most = min(results), max(results)
    if most == 1 or fewest > sweep.cores:
        raise ToolError("the model needs a run that had a core for each rank, and a run on several ranks")
    seconds = split(results[fewest])
    kernels = {name: seconds[name] * fewest / results[fewest].summary["cells"] for name in ("compute", "pressure")}
    counts = results[most].summary["traffic_per_step"]
    edge = edge_cells(sweep.run(most).settings["mesh.cells"], most)
    return Model(kernels, counts["messages"], counts["reductions"], counts["bytes"] / edge, network)


def report(sweep: Sweep, results: Mapping[int, Result], network: Network, section: Section) -> None:
    model = calibrate(sweep, results, network)
    section.blocks.append(
        f"**A model, not a measurement.** Measured: {1e9 * sum(model.kernels.values()):.0f} ns a cell a step; "
        f"{model.messages:.0f} messages and {model.reductions:.1f} reductions a step at {max(results)} ranks. "
        f"Assumed: a latency of {1e6 * network.latency:g} µs, and {network.bandwidth / 1e9:g} GB/s for each rank."
    )
    rows = []
    for ranks, result in results.items():
        cells = sweep.run(ranks).settings["mesh.cells"]
        sent = model.bytes_per_edge_cell * edge_cells(cells, ranks) * (ranks > 1)
        measured = 1e3 * result.step_cost if ranks <= sweep.cores else ""
        counted = result.summary["traffic_per_step"]["bytes"]
        rows.append([ranks, measured, 1e3 * sum(model.step(cells, ranks).values()), counted / 1e3, sent / 1e3])
    section.table(["ranks", "step, measured (ms)", "modelled", "halo kB a step, counted", "modelled "], rows)

    # The sweep's mesh widened 64 times for strong scaling, and a sixteenth of it on each rank for weak scaling.
    dimensions = len(sweep.cells)
    whole = multiplied(sweep.cells, widening(64, dimensions))
    block = [max(count // factor, 1) for count, factor in zip(sweep.cells, widening(16, dimensions), strict=True)]
    meshes = {
        "strong": (whole, dict.fromkeys(RANKS, whole)),
        "weak": (block, {ranks: multiplied(block, widening(ranks, dimensions)) for ranks in RANKS}),
    }
    for kind, (described, cells_on) in meshes.items():
        title = f"Model of {kind} scaling: {' × '.join(map(str, described))} cells{' a rank' * (kind == 'weak')}"
        section.blocks.append(f"{title}.")
        parts = {ranks: model.step(cells, ranks) for ranks, cells in cells_on.items()}
        figure = present(section, kind, {ranks: sum(seconds.values()) for ranks, seconds in parts.items()}, parts)
        figure.suptitle(f"{title} (not measured)", fontsize=10)
        section.picture(f"model_{kind}", title, figure)
