"""The paper's density current: its table of fronts at 900 s, and its figures."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geatools import figures
from geatools.report import Mark, Section, number, span
from geatools.results import Result
from geatools.runs import Run
from geatools.validation.study import Options, Results, Study, drift_mark

CASES = {
    "AV75": "density_current",
    "Smagorinsky": "density_current_smagorinsky",
    "k-equation": "density_current_k_equation",
}
REDUCED = {"numerics.momentum_predictor": False, "numerics.kinetic_energy_tendency": False}
# The middles of the intervals, 26 m wide, of Girfoglio, Quaini and Rozza (2023).
PAPER = {
    ("AV75", 100.0): 15282.0,
    ("AV75", 50.0): 15154.0,
    ("AV75", 25.0): 14796.0,
    ("Smagorinsky", 50.0): 15117.0,
    ("Smagorinsky", 25.0): 15424.0,
    ("Smagorinsky", 12.5): 16013.0,
    ("k-equation", 50.0): 15194.0,
    ("k-equation", 25.0): 15527.0,
    ("k-equation", 12.5): 15655.0,
}
STRAKA_RANGE = (14533, 17070)
WINDOW = (0, 18, 0, 4.5)


class Row(NamedTuple):
    """`reduced` is without the predictor and ∂K/∂t."""

    model: str
    spacing: float
    reduced: bool = False

    @property
    def name(self) -> str:
        return f"current-{self.model.lower()}{'-reduced' * self.reduced}-{self.spacing:g}"

    def __str__(self) -> str:
        return f"{self.model}, {self.spacing:g} m{', reduced' * self.reduced}"


# Coarsest first, so that an interrupted study has the most rows.
ROWS = [Row("AV75", 400.0), Row("AV75", 200.0)] + [
    Row(model, spacing, reduced)
    for model, spacing in sorted(PAPER, key=lambda key: -key[1])
    for reduced in (False, True)
]
# The authors' public solver: the front, and w min and max.
GEA = {
    Row("AV75", 200.0): (15448.0, -14.84, 14.02),
    Row("AV75", 100.0): (15445.0, -15.18, 13.54),
    Row("AV75", 100.0, reduced=True): (15248.0, -15.49, 13.20),
    Row("AV75", 50.0, reduced=True): (15124.0, -15.80, 12.53),
    Row("Smagorinsky", 50.0, reduced=True): (15108.0,),
    Row("k-equation", 50.0, reduced=True): (15189.0,),
}
Found = Mapping[Row, Result]


def plan(_: Options) -> list[tuple[Run, bool]]:
    def run(row: Row) -> Run:
        settings = {"mesh.spacing": row.spacing, "output.interval": 150, "output.checkpoint_interval": 150}
        return Run(row.name, CASES[row.model], settings | (REDUCED if row.reduced else {}))

    return [(run(row), row.spacing >= 100) for row in ROWS]


def table_rows(found: Found) -> Iterator[list[str]]:
    for row in sorted(found, key=lambda row: (row.reduced, list(CASES).index(row.model), -row.spacing)):
        result, paper, gea = found[row], PAPER.get(row[:2]), GEA.get(row, ())
        yield [
            str(row),
            number(result.front, ".0f"),
            number(paper, ".0f"),
            number(paper and result.front / paper - 1, "+.2%"),
            span(gea[:1], ".0f"),
            span(result.extrema("w")),
            span(gea[1:]),
            number(result.extrema("theta_perturbation")[0], ".2f"),
            number(result.series["mean_viscosity"][-1], ".3g"),
        ]


def judge_fronts(found: Found) -> Iterator[Mark]:
    if result := found.get(row := Row("AV75", 100.0)):
        yield Mark(f"{row}: front (m)", result.front, 15300, 15550, ".0f")
        for what, ours, theirs in zip(("w min", "w max"), result.extrema("w"), GEA[row][1:], strict=True):
            yield Mark.near(f"{row}: {what} against GEA", ours, theirs, 0.08)
    if fronts := [result.front for row, result in found.items() if row.spacing <= 100]:
        yield Mark("shortest front at 100 m or finer (m)", float(np.min(fronts)), *STRAKA_RANGE, ".0f")
        yield Mark("longest front at 100 m or finer (m)", float(np.max(fronts)), *STRAKA_RANGE, ".0f")
    if (fine := found.get(Row("AV75", 50.0))) and (finest := found.get(Row("AV75", 25.0))):
        yield Mark("AV75: front at 50 m less that at 25 m (m)", fine.front - finest.front, -100, 100, ".0f")
    for row, result in found.items():
        close = row.reduced and row.spacing >= 50
        if close or row.model != "AV75":
            yield Mark.near(f"{row}: front against the paper", result.front, PAPER[row[:2]], 0.01 if close else 0.05)


def judge_viscosity(found: Found) -> Iterator[Mark]:
    for model in list(CASES)[1:]:
        means = {row: result.series["mean_viscosity"] for row, result in found.items() if row.model == model}
        if means:
            largest = max(mean.max() for mean in means.values())
            yield Mark(f"{model}: largest mean viscosity, against 75", largest, high=75 / 4)
        forms = [[mean[-1] for row, mean in means.items() if row.reduced == reduced] for reduced in (False, True)]
        if ratios := [fine / coarse for finals in forms for coarse, fine in pairwise(finals)]:
            yield Mark(f"{model}: final mean viscosity over the next coarser mesh's, at most", max(ratios), high=1)


def draw(found: Found, section: Section) -> None:
    constant = {row: result for row, result in found.items() if row.model == "AV75" and not row.reduced}
    les = {row: result for row, result in found.items() if row.model != "AV75" and not row.reduced}
    reduced = {row: result for row, result in found.items() if row.model != "AV75" and row.reduced}
    groups = [("av75", "AV75", constant), ("les", "LES", les), ("les_reduced", "LES, reduced", reduced)]
    for name, models, group in groups:
        if finals := {str(row): figures.theta_field(result.snapshots[-1]) for row, result in group.items()}:
            figure = figures.fields(finals, figures.THETA, WINDOW, 2)
            section.picture(f"current_{name}", f"θ′ at 900 s with {models}", figure)
    if constant:
        finest = min(constant, key=lambda row: row.spacing)
        moments = {round(snapshot["time"].item()): snapshot for snapshot in constant[finest].snapshots}
        stages = {f"{finest}, {t} s": figures.theta_field(moments[t]) for t in (300, 600, 750, 900)}
        section.picture("current_evolution", "θ′ over time", figures.fields(stages, figures.THETA, WINDOW, 2))
        lines = {str(row): result.line("z1200", "theta_perturbation") for row, result in constant.items()}
        figure = figures.curves(lines, "x (m)", figures.THETA, xlim=(0, 18000))
        section.picture("current_line", "θ′ along z = 1200 m at 900 s", figure)
    if means := {str(row): (result.series["time"], result.series["mean_viscosity"]) for row, result in les.items()}:
        figure = figures.curves(means, "time (s)", "mean viscosity (Pa s)")
        section.picture("current_viscosity", "Mean eddy viscosity over time", figure)


def report(results: Results, section: Section, _: Options) -> None:
    found = {row: results[row.name] for row in ROWS if row.name in results}
    header = ["run", "front (m)", "paper", "against it", "GEA", "w (m/s)", "GEA", "θ′ min (K)", "mean μ (Pa s)"]
    section.table(header, table_rows(found))
    section.marks += [*judge_fronts(found), *judge_viscosity(found), drift_mark(results, "mass", 1e-8)]
    draw(found, section)


STUDY = Study(plan, report)
