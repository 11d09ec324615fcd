"""The inertia-gravity wave of Skamarock and Klemp (1994), against the linear solution."""

import numpy as np

from geatools import figures
from geatools.report import Mark, Section, number, span
from geatools.results import relative_l2
from geatools.runs import Run, piso
from geatools.validation.linear_theory import Atmosphere, channel_wave
from geatools.validation.study import Options, Results, Study

AIR = Atmosphere(surface_theta=300, frequency=0.01, wind=20)
LENGTH, HEIGHT, END = 300e3, 10e3, 3000
JUDGED = "gravity-wave-250"


def plan(_: Options) -> list[tuple[Run, bool]]:
    runs = [(Run(f"gravity-wave-{h}", "gravity_wave", {"mesh.spacing": h}), True) for h in (1000, 500, 250)]
    return [*runs, (Run("gravity-wave-piso-250", "gravity_wave", {"mesh.spacing": 250, **piso(0.25)}), False)]


def report(results: Results, section: Section, _: Options) -> None:
    x = np.arange(125.0, LENGTH, 250)
    exact = channel_wave(AIR, 0.01 / (1 + ((x - 100e3) / 5e3) ** 2), LENGTH, HEIGHT, END)
    exact_line = exact[len(exact) // 2]
    exact_extrema = (float(exact.min()), float(exact.max()))
    lines = {"linear solution": (x / 1e3, exact_line)}
    rows = [["linear solution", "", span(exact_extrema, ".3e")]]
    for name, result in results.items():
        final = result.snapshots[-1]
        theta = final["theta_perturbation"]
        # Mid-height is a face, between two levels of cells.
        line = theta[len(theta) // 2 - 1 : len(theta) // 2 + 1].mean(axis=0)
        error = relative_l2(line, np.interp(final["x"], x, exact_line))
        extrema = result.extrema("theta_perturbation")
        rows.append([name, number(error, ".1%"), span(extrema, ".3e")])
        lines[name] = (final["x"] / 1e3, line)
        if name == JUDGED:
            section.marks.append(Mark("250 m: θ′ along z = 5 km, L2 error", error, high=0.03, form=".2%"))
            for what, ours, theory in zip(("min", "max"), extrema, exact_extrema, strict=True):
                section.marks.append(Mark.near(f"250 m: θ′ {what} against the linear solution", ours, theory, 0.01))
    section.table(["run", "L2 error along z = 5 km", "θ′ over the channel (K)"], [*rows, ["CM1, 250 m", "1.1%", ""]])
    section.picture("gravity_wave", "θ′ along z = 5 km at 3000 s", figures.curves(lines, "x (km)", figures.THETA))


STUDY = Study(plan, report)
