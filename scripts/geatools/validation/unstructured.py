"""Gmsh's triangles and tetrahedra, against boxes of as many cells."""

import hashlib
from functools import partial
from pathlib import Path

from geatools import figures
from geatools.report import Mark, Section, number, span
from geatools.results import Result
from geatools.runner import call
from geatools.runs import Run, read_case
from geatools.validation.study import Options, Results, Study

# The box's spacing, and the edge (m) at which Gmsh 4.8 makes as many cells.
TRIANGLE_EDGES = {100: 152.7, 50: 76.2}
TETRAHEDRON_EDGES = {400: 686.0, 200: 335.0}


def make_mesh(geometry: str, options: Options, **numbers: float) -> str:
    """Meshes a .geo file, unless an earlier call did so with the same text and numbers."""
    source = Path(__file__).with_name(f"{geometry}.geo")
    digest = hashlib.sha256(source.read_bytes() + repr(numbers).encode()).hexdigest()
    mesh = options.folder / "meshes" / f"{geometry}-{digest[:8]}.msh"
    if not mesh.exists():
        mesh.parent.mkdir(parents=True, exist_ok=True)
        unfinished = mesh.with_name("partial.msh")
        settings = [word for name, value in numbers.items() for word in ("-setnumber", name, str(value))]
        call(["gmsh", "-3" if "depth" in numbers else "-2", "-bin", *settings, "-o", unfinished, source])
        unfinished.rename(mesh)
    return str(mesh)


def plan_pairs(geometry: str, case: str, edges: dict[int, float], options: Options) -> list[tuple[Run, bool]]:
    size = read_case(case)["mesh"]["size"]
    sides = dict(zip(("width", "depth", "height") if len(size) == 3 else ("width", "height"), size, strict=True))
    plan = []
    for spacing, edge in edges.items():
        box = Run(f"{geometry}-box-{spacing}", case, {"mesh.spacing": spacing})
        gmsh = Run(f"{geometry}-{spacing}", case, {"mesh": {"file": make_mesh(geometry, options, edge=edge, **sides)}})
        plan += [(run, spacing == max(edges)) for run in (box, gmsh)]
    return plan


def pairs(geometry: str, edges: dict[int, float], results: Results) -> list[tuple[int, Result, Result]]:
    """The spacing, the run on Gmsh's mesh and the run on the box."""
    found = [(h, results.get(f"{geometry}-{h}"), results.get(f"{geometry}-box-{h}")) for h in edges]
    return [(spacing, gmsh, box) for spacing, gmsh, box in found if gmsh and box]


def tabulate(results: Results, section: Section) -> None:
    section.table(
        ["run", "cells", "steps", "front (m)", "w (m/s)", "θ′ (K)", "drift of energy"],
        (
            [
                name,
                result.summary["cells"],
                result.summary["steps"],
                number(result.front, ".0f"),
                span(result.extrema("w")),
                span(result.extrema("theta_perturbation")),
                number(result.summary["energy_drift"], ".0e"),
            ]
            for name, result in results.items()
        ),
    )


def report_triangles(results: Results, section: Section, _: Options) -> None:
    tabulate(results, section)
    for spacing, gmsh, box in pairs("triangles", TRIANGLE_EDGES, results):
        section.marks.append(Mark.near(f"{spacing} m: front against the box's", gmsh.front, box.front, 0.02))
    finals = {name: figures.theta_field(result.snapshots[-1]) for name, result in results.items()}
    section.picture("triangles", "θ′ at 900 s", figures.fields(finals, figures.THETA, (0, 18, 0, 4.5), 2))


def report_tetrahedra(results: Results, section: Section, _: Options) -> None:
    tabulate(results, section)
    for spacing, gmsh, box in pairs("tetrahedra", TETRAHEDRON_EDGES, results):
        if spacing == min(TETRAHEDRON_EDGES):
            peaks = (gmsh.extrema("w")[1], box.extrema("w")[1])
            section.marks.append(Mark.near(f"{spacing} m: w max against the box's", *peaks, 0.1))
    histories = {name: (result.series["time"], result.series["w_max"]) for name, result in results.items()}
    section.picture("tetrahedra", "w max over time", figures.curves(histories, "time (s)", "w max (m/s)"))


TRIANGLES = Study(partial(plan_pairs, "triangles", "straka", TRIANGLE_EDGES), report_triangles)
TETRAHEDRA = Study(partial(plan_pairs, "tetrahedra", "bubble_3d", TETRAHEDRON_EDGES), report_tetrahedra)
