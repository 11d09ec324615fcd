"""Straka's density current with the default numerics, against CM1."""

from pathlib import Path

import numpy as np

from geatools import ToolError, figures
from geatools.report import Mark, Section, number, span
from geatools.results import Array, read_columns, relative_l2
from geatools.runs import Run
from geatools.validation.study import Options, Results, Study, drift_mark

SPACINGS = (100, 50, 25)
# The front, θ′ min, u min and max, w min and max.
REFERENCES = {
    "CM1, 100 m": (15527, -9.736, -15.38, 35.77, -15.96, 13.24),
    "CM1, 50 m": (15463, -9.777, -15.30, 36.16, -16.06, 13.02),
    "CM1, 25 m": (15444, -9.787, -15.29, 36.24, -16.05, 13.03),
    "Straka et al. (1993), 25 m, as quoted by others": (15537, -9.77, -15.19, 36.46, -15.95, 12.93),
}


def plan(_: Options) -> list[tuple[Run, bool]]:
    return [(Run(f"straka-{h}", "straka", {"mesh.spacing": h}), h >= 50) for h in SPACINGS]


def read_line(path: Path) -> tuple[Array, Array]:
    try:
        x, theta = read_columns(path).values()
    except ValueError as error:
        raise ToolError(f"{path}: expected a header and two columns of numbers, x (m) and θ′ (K)") from error
    return x, theta


def report(results: Results, section: Section, options: Options) -> None:
    found = {f"gea-mpi, {h} m": results[f"straka-{h}"] for h in SPACINGS if f"straka-{h}" in results}
    ours = {
        k: (r.front, r.extrema("theta_perturbation")[0], *r.extrema("u"), *r.extrema("w")) for k, r in found.items()
    }
    lines = {label: result.line("z1200", "theta_perturbation") for label, result in found.items()}
    errors = {}
    if options.cm1_line:
        cm1 = read_line(options.cm1_line)
        errors = {label: relative_l2(theta, np.interp(x, *cm1)) for label, (x, theta) in lines.items()}
        lines["CM1, 25 m"] = cm1
    section.table(
        ["source", "front (m)", "θ′ min (K)", "u (m/s)", "w (m/s)", "θ′ at 1200 m against CM1's (L2)"],
        (
            [
                label,
                number(v[0], ".0f"),
                number(v[1], ".3f"),
                span(v[2:4]),
                span(v[4:]),
                number(errors.get(label), ".1%"),
            ]
            for label, v in [*ours.items(), *REFERENCES.items()]
        ),
    )
    if values := ours.get(judged := "gea-mpi, 50 m"):
        section.marks += [
            Mark("50 m: front (m)", values[0], 15444 - 60, 15444 + 60, ".0f"),
            Mark("50 m: θ′ min (K)", values[1], -9.79 - 0.1, -9.79 + 0.1, ".3f"),
            Mark("50 m: u max (m/s)", values[3], 36.24 - 0.55, 36.24 + 0.55, ".2f"),
        ]
        if errors:
            section.marks.append(Mark("50 m: θ′ along z = 1200 m against CM1's", errors[judged], high=0.06, form=".1%"))
    section.marks += [drift_mark(results, "mass", 1e-12), drift_mark(results, "energy", 1e-12)]
    figure = figures.curves(lines, "x (m)", figures.THETA, xlim=(0, 18000))
    section.picture("straka_line", "θ′ along z = 1200 m at 900 s", figure)


STUDY = Study(plan, report)
