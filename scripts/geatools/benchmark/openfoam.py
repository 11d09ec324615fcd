"""The baseline: OpenFOAM's buoyantPimpleFoam with the paper's settings.

Those are BDF1, cubic convection, one PISO corrector, μ = 75 Pa s and Δt = 0.1 s. The dictionaries are
for the openfoam.com line of releases, which Debian and Ubuntu package.
"""

import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from geatools import ToolError
from geatools.results import Array
from geatools.runner import call

WIDTH, HEIGHT, STEP = 25600, 6400, 0.1
GAS_CONSTANT, CP, GRAVITY = 287.0, 1002.5, 9.81
LAPSE_RATE = GRAVITY / CP
Entries = Mapping[str, Any]
#: The class and the entries of each file.
Files = dict[str, tuple[str, Entries]]

SCHEMES = {
    "ddtSchemes": {"default": "Euler"},
    "gradSchemes": {"default": "Gauss linear"},
    "divSchemes": {"default": "Gauss cubic", "div(((rho*nuEff)*dev2(T(grad(U)))))": "Gauss linear"},
    "laplacianSchemes": {"default": "Gauss linear orthogonal"},
    "interpolationSchemes": {"default": "linear"},
    "snGradSchemes": {"default": "orthogonal"},
}
SOLVERS = {
    '"rho.*"': {"solver": "diagonal"},
    '"p_rgh.*"': {"solver": "PCG", "preconditioner": "DIC", "tolerance": 1e-8, "relTol": 0},
    '"(U|h).*"': {"solver": "PBiCGStab", "preconditioner": "DILU", "tolerance": 1e-6, "relTol": 0},
}
AIR = {
    "thermoType": {
        "type": "heRhoThermo",
        "specie": "specie",
        "mixture": "pureMixture",
        "equationOfState": "perfectGas",
        "thermo": "hConst",
        "energy": "sensibleEnthalpy",
        "transport": "const",
    },
    "mixture": {
        "specie": {"molWeight": 8314.46 / GAS_CONSTANT},
        "thermodynamics": {"Cp": CP, "Hf": 0},
        "transport": {"mu": 75, "Pr": 1},
    },
}


def render(entries: Entries) -> str:
    return "".join(
        f"{key}\n{{\n{render(value)}}}\n" if isinstance(value, Mapping) else f"{key} {value};\n"
        for key, value in entries.items()
    )


def listed(items: Iterable[object]) -> str:
    return f"({' '.join(map(str, items))})"


def block_mesh(columns: int, levels: int) -> Entries:
    """One cell thick. OpenFOAM's y is up; vertex number = ix + 2 iy + 4 iz."""
    vertices = [(x, y, z) for z in (0, WIDTH / columns) for y in (0, HEIGHT) for x in (0, WIDTH)]
    walls = {"bottom": "(0 1 5 4)", "top": "(2 6 7 3)", "ends": "(0 4 6 2) (1 3 7 5)"}
    return {
        "vertices": listed(map(listed, vertices)),
        "blocks": f"(hex (0 1 3 2 4 5 7 6) ({columns} {levels} 1) simpleGrading (1 1 1))",
        "boundary": f"({render({name: {'type': 'wall', 'faces': f'({faces})'} for name, faces in walls.items()})})",
        "defaultPatch": {"name": "flat", "type": "empty"},
    }


def field(dimensions: str, values: Array | str, patches: Entries) -> Entries:
    if not isinstance(values, str):
        values = f"nonuniform List<scalar> {values.size} {listed(values.ravel().tolist())}"
    boundaries = {**patches, "flat": {"type": "empty"}}
    return {"dimensions": f"[{dimensions} 0 0 0]", "internalField": values, "boundaryField": boundaries}


def solver_files(height: Array, anomaly: Array, walls: Entries, step: float, steps: int) -> Files:
    """Neutral air with an `anomaly` of temperature, in cells at this `height` along y. `walls` are for temperature."""
    background = 300 - LAPSE_RATE * height
    pressure = 1e5 * (background / 300) ** (CP / GAS_CONSTANT)
    no_flux = {"type": "fixedFluxPressure", "value": "uniform 1e5"}
    control = {"startFrom": "startTime", "startTime": 0, "stopAt": "endTime", "endTime": steps * step, "deltaT": step}
    no_output = {"writeControl": "timeStep", "writeInterval": 10 * steps, "runTimeModifiable": "no"}
    piso = {"momentumPredictor": "yes", "nOuterCorrectors": 1, "nCorrectors": 1}
    level = {"pRefCell": 0, "pRefValue": pressure.flat[0]}
    gravity = {"dimensions": "[0 1 -2 0 0 0 0]", "value": listed((0, -GRAVITY, 0))}
    return {
        "system/controlDict": ("dictionary", control | no_output),
        "system/fvSchemes": ("dictionary", SCHEMES),
        "system/fvSolution": ("dictionary", {"solvers": SOLVERS, "PIMPLE": piso | level}),
        "constant/g": ("uniformDimensionedVectorField", gravity),
        "constant/thermophysicalProperties": ("dictionary", AIR),
        "constant/turbulenceProperties": ("dictionary", {"simulationType": "laminar"}),
        "0/U": ("volVectorField", field("0 1 -1 0", "uniform (0 0 0)", {'".*"': {"type": "slip"}})),
        "0/T": ("volScalarField", field("0 0 0 1", background + anomaly, walls)),
        "0/p": ("volScalarField", field("1 -1 -2 0", pressure, {'".*"': {"type": "zeroGradient"}})),
        "0/p_rgh": ("volScalarField", field("1 -1 -2 0", pressure, {'".*"': no_flux})),
    }


def on_box(spacing: float, steps: int) -> float:
    """The seconds of a step of the density current."""
    x, z = np.meshgrid(np.arange(spacing / 2, WIDTH, spacing), np.arange(spacing / 2, HEIGHT, spacing))
    radius = np.hypot(x / 4000, (z - 3000) / 2000)
    adiabatic = {
        name: {"type": "fixedGradient", "gradient": f"uniform {outward * LAPSE_RATE}"}
        for name, outward in (("bottom", 1), ("top", -1))
    } | {"ends": {"type": "zeroGradient"}}
    files = solver_files(z, -np.where(radius < 1, 7.5 * (1 + np.cos(np.pi * radius)), 0), adiabatic, STEP, steps)
    files["system/blockMeshDict"] = ("dictionary", block_mesh(x.shape[1], x.shape[0]))
    return seconds_per_step(files, ["blockMesh"])


def on_tetrahedra(mesh: Path, step: float, steps: int) -> float:
    """The seconds of a step of the 3D bubble, in a text `mesh` of Gmsh's format 2.2 that fills its cube."""
    nodes, elements = (mesh.read_text().split(f"${name}\n")[1].split("$")[0] for name in ("Nodes", "Elements"))
    points = {tag: point for tag, *point in map(str.split, nodes.splitlines()[1:])}
    corners = [words[-4:] for words in map(str.split, elements.splitlines()[1:]) if words[1] == "4"]
    centres = np.array([[points[tag] for tag in cell] for cell in corners], dtype=float).mean(axis=1)
    anomaly = 2 * np.maximum(1 - np.linalg.norm(centres - [4800, 2000, 4800], axis=1) / 2000, 0)
    files = solver_files(centres[:, 1], anomaly, {'".*"': {"type": "zeroGradient"}}, step, steps)
    corrected = {"laplacianSchemes": {"default": "Gauss linear corrected"}, "snGradSchemes": {"default": "corrected"}}
    files["system/fvSchemes"] = ("dictionary", SCHEMES | corrected)
    return seconds_per_step(files, ["gmshToFoam", mesh], ["renumberMesh", "-overwrite"])


def seconds_per_step(files: Files, *meshers: list[str | Path]) -> float:
    """On one core, by OpenFOAM's own clock, without its start-up and first step."""
    debian = {"WM_PROJECT_DIR": "/usr/share/openfoam"}
    with tempfile.TemporaryDirectory() as temporary:
        case = Path(temporary)
        for name, (kind, entries) in files.items():
            path = case / name
            path.parent.mkdir(exist_ok=True)
            header = {"version": 2.0, "format": "ascii", "class": kind, "object": path.name}
            path.write_text(render({"FoamFile": header, **entries}))
        for mesher in meshers:
            call(mesher, case, debian)
        log = call(["buoyantPimpleFoam"], case, debian)
    clock = [float(text) for text in re.findall(r"^ExecutionTime = ([\d.e+]+)", log, re.MULTILINE)]
    if len(clock) < 2 or clock[-1] == clock[0]:
        raise ToolError("OpenFOAM took too few steps to be timed")
    return (clock[-1] - clock[0]) / (len(clock) - 1)
