"""The parts that time unstructured meshes. They need Gmsh."""

from dataclasses import replace
from pathlib import Path

from geatools.benchmark import openfoam
from geatools.benchmark.bench import Bench
from geatools.report import Mark, Section
from geatools.runner import call
from geatools.runs import Run, fixed_steps
from geatools.validation import unstructured

CUBE = {"width": 9600, "depth": 9600, "height": 9600}


def make_mesh(bench: Bench, source: Path, edge: float, **numbers: float) -> Path:
    mesh = bench.runner.folder / f"{source.stem}.msh"
    sizes = {"edge": edge * bench.coarsening, **numbers}
    settings = [word for name, value in sizes.items() for word in ("-setnumber", name, str(value))]
    call(["gmsh", "-3", "-format", "msh22", *settings, "-o", mesh, source])
    return mesh


def tetrahedra(bench: Bench) -> Path:
    source = Path(unstructured.__file__).with_name("tetrahedra.geo")
    return make_mesh(bench, source, unstructured.TETRAHEDRON_EDGES[200], **CUBE)


def on_mesh(run: Run, mesh: Path) -> Run:
    settings = {key: value for key, value in run.settings.items() if not key.startswith("mesh.")}
    return replace(run, name=f"{run.name}-{mesh.stem}", settings={**settings, "mesh": {"file": str(mesh)}})


def shapes(bench: Bench, section: Section) -> None:
    """Each beside a box of about as many cells, with the same steps."""
    plane, cube = bench.rk3(50, 20), bench.cube(48, 10)
    triangles = Path(unstructured.__file__).with_name("triangles.geo")
    prisms = Path(__file__).with_name("prisms.geo")
    rows = []
    for run, mesh, most in (
        (plane, make_mesh(bench, triangles, unstructured.TRIANGLE_EDGES[50], width=25600, height=6400), 4),
        (cube, make_mesh(bench, prisms, 305, layers=48 // bench.coarsening, **CUBE), 2),
        (cube, tetrahedra(bench), 4),
    ):
        box, own = (bench.runner.measure(it, bench.repeats) for it in (run, on_mesh(run, mesh)))
        ratio = own.cell_cost / box.cell_cost
        rows.append([mesh.stem, own.summary["cells"], own.cell_cost, box.cell_cost, ratio, own.cell_memory])
        section.marks.append(Mark(f"A step of {mesh.stem}: cost over the box's", ratio, high=most, form=".1f"))
    section.table(["`rk3`", "cells", "ns a cell a step", "on a box", "ratio", "bytes a cell"], rows)


def against_openfoam(bench: Bench, section: Section) -> None:
    mesh, step, steps = tetrahedra(bench), 0.4 * bench.coarsening, 20
    viscous = {"turbulence": {"model": "constant", "dynamic_viscosity": 75}, "time.scheme": "piso"}
    ours = bench.runner.measure(on_mesh(Run("piso", "bubble_3d", {**viscous, **fixed_steps(steps, step)}), mesh))
    theirs = 1e9 * openfoam.on_tetrahedra(mesh, step, steps) / ours.summary["cells"]
    row = ["`piso` on those tetrahedra (ns a cell)", ours.cell_cost, theirs, theirs / ours.cell_cost]
    section.table(["", "gea-mpi", "OpenFOAM", "times as fast"], [row])
    section.marks.append(Mark("`piso` on tetrahedra: times as fast as OpenFOAM", theirs / ours.cell_cost, low=3))


def refinement(bench: Bench, section: Section) -> None:
    """Straka's current, with only its lowest 2 km as fine."""
    fine, coarse = bench.whole("rk3", 50), bench.whole("rk3", 100)
    region = {"mesh.refine": [{"from": [0, 0], "to": [25600, 2000]}]}
    runs = {
        "50 m": fine,
        "100 m, and 50 m below 2 km": replace(coarse, name="refined", settings={**coarse.settings, **region}),
    }
    results = {name: bench.runner.measure(run) for name, run in runs.items()}
    section.table(
        ["Straka's current", "cells", "steps", "front (m)", "whole process (s)"],
        (
            [name, it.summary["cells"], it.summary["steps"], round(it.front), it.process_seconds]
            for name, it in results.items()
        ),
    )
    whole, refined = results.values()
    section.marks += [
        Mark("Refined: the front's distance from the fine one (m)", abs(refined.front - whole.front), high=30),
        Mark(
            "Refined: time over the fine one's", refined.process_seconds / whole.process_seconds, high=0.6, form=".2f"
        ),
    ]
