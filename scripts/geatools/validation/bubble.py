"""The paper's rising bubble: its two tables of extrema at 1020 s."""

from collections.abc import Mapping

from geatools import figures
from geatools.report import Mark, Section, span
from geatools.runs import Run
from geatools.validation.study import Options, Results, Study, drift_mark

CASES = {"AV15": "rising_bubble", "Smagorinsky": "rising_bubble_smagorinsky"}
# w min, w max, θ′ min, θ′ max, by model and spacing. Girfoglio, Quaini and Rozza (2023).
PAPER = {
    ("AV15", 250.0): (-9.59, 11.23, -0.069, 0.89),
    ("AV15", 125.0): (-10.02, 11.97, -0.042, 1.06),
    ("AV15", 62.5): (-10.08, 12.09, -0.037, 1.03),
    ("AV15", 31.25): (-10.05, 12.13, -0.037, 1.01),
    ("AV15", 15.625): (-10.02, 12.17, -0.038, 1.00),
    ("Smagorinsky", 31.25): (-11.54, 15.04, -0.072, 1.89),
    ("Smagorinsky", 15.625): (-12.24, 15.42, -0.18, 2.04),
}
INDEPENDENT = {
    ("AV15", 125.0): ("GEA", (-10.14, 12.80, -0.059, 1.54)),
    ("AV15", 62.5): ("GEA", (-10.55, 13.27, -0.038, 1.61)),
    ("AV15", 31.25): ("CM1", (-10.33, 12.81, 0.000, 1.54)),
}


def name(model: str, spacing: float) -> str:
    return f"bubble-{model.lower()}-{spacing:g}"


def plan(_: Options) -> list[tuple[Run, bool]]:
    return [(Run(name(model, h), CASES[model], {"mesh.spacing": h}), h > 50) for model, h in PAPER]


def judge(ours: Mapping[tuple[str, float], tuple[float, ...]]) -> list[Mark]:
    marks = []
    if coarse := ours.get(("AV15", 125.0)):
        reference = INDEPENDENT["AV15", 125.0][1]
        for index, what in ((0, "w min"), (1, "w max"), (3, "θ′ max")):
            marks.append(Mark.near(f"AV15, 125 m: {what} against GEA", coarse[index], reference[index], 0.05))
    if (fine := ours.get(("AV15", 31.25))) and (finest := ours.get(("AV15", 15.625))):
        for index, what in enumerate(("w min", "w max")):
            marks.append(Mark.near(f"AV15: {what} at 31.25 m against 15.625 m", fine[index], finest[index], 0.01))
    return marks


def report(results: Results, section: Section, _: Options) -> None:
    found = {key: results[name(*key)] for key in PAPER if name(*key) in results}
    ours = {key: (*result.extrema("w"), *result.extrema("theta_perturbation")) for key, result in found.items()}
    rows = []
    for key, paper in PAPER.items():
        source, other = INDEPENDENT.get(key, ("", ()))
        sets = (ours.get(key, ()), paper, other)
        rows.append([key[0], f"{key[1]:g}", *(span(s[:2]) for s in sets), *(span(s[2:], ".3f") for s in sets), source])
    header = ["model", "spacing (m)", "w (m/s)", "paper", "other", "θ′ (K)", "paper", "other", "other is"]
    section.table(header, rows)
    section.marks += judge(ours)
    section.marks.append(drift_mark(results, "mass", 1e-8))

    finals = {f"{model}\n{h:g} m": figures.theta_field(result.snapshots[-1]) for (model, h), result in found.items()}
    section.picture("bubble", "θ′ at 1020 s", figures.fields(finals, figures.THETA, (0, 5, 3, 10), columns=4))
    histories = {f"{h:g} m": result.series for (model, h), result in found.items() if model == "AV15"}
    if histories:
        figure, axes = figures.panels(2, 2, (4, 3))
        for panel, column, label in zip(
            axes, ("theta_perturbation_max", "w_max"), ("θ′ max (K)", "w max (m/s)"), strict=True
        ):
            figures.draw_curves(panel, {k: (s["time"], s[column]) for k, s in histories.items()}, "time (s)", label)
        section.picture("bubble_extrema", "Extrema over time with AV15", figure)


STUDY = Study(plan, report)
