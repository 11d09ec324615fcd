"""The baseline: OpenFOAM's buoyantPimpleFoam on the density current, with the paper's settings.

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


def case_files(spacing: float, steps: int) -> dict[str, tuple[str, Entries]]:
    """The class and the entries of each file."""
    x, z = np.meshgrid(np.arange(spacing / 2, WIDTH, spacing), np.arange(spacing / 2, HEIGHT, spacing))
    background = 300 - LAPSE_RATE * z
    pressure = 1e5 * (background / 300) ** (CP / GAS_CONSTANT)
    radius = np.hypot(x / 4000, (z - 3000) / 2000)
    temperature = background - np.where(radius < 1, 7.5 * (1 + np.cos(np.pi * radius)), 0)
    adiabatic = {
        name: {"type": "fixedGradient", "gradient": f"uniform {outward * LAPSE_RATE}"}
        for name, outward in (("bottom", 1), ("top", -1))
    } | {"ends": {"type": "zeroGradient"}}
    no_flux = {"type": "fixedFluxPressure", "value": "uniform 1e5"}
    control = {"startFrom": "startTime", "startTime": 0, "stopAt": "endTime", "endTime": steps * STEP, "deltaT": STEP}
    no_output = {"writeControl": "timeStep", "writeInterval": 10 * steps, "runTimeModifiable": "no"}
    piso = {"momentumPredictor": "yes", "nOuterCorrectors": 1, "nCorrectors": 1}
    level = {"pRefCell": 0, "pRefValue": pressure[0, 0]}
    gravity = {"dimensions": "[0 1 -2 0 0 0 0]", "value": listed((0, -GRAVITY, 0))}
    return {
        "system/blockMeshDict": ("dictionary", block_mesh(x.shape[1], x.shape[0])),
        "system/controlDict": ("dictionary", control | no_output),
        "system/fvSchemes": ("dictionary", SCHEMES),
        "system/fvSolution": ("dictionary", {"solvers": SOLVERS, "PIMPLE": piso | level}),
        "constant/g": ("uniformDimensionedVectorField", gravity),
        "constant/thermophysicalProperties": ("dictionary", AIR),
        "constant/turbulenceProperties": ("dictionary", {"simulationType": "laminar"}),
        "0/U": ("volVectorField", field("0 1 -1 0", "uniform (0 0 0)", {'".*"': {"type": "slip"}})),
        "0/T": ("volScalarField", field("0 0 0 1", temperature, adiabatic)),
        "0/p": ("volScalarField", field("1 -1 -2 0", pressure, {'".*"': {"type": "zeroGradient"}})),
        "0/p_rgh": ("volScalarField", field("1 -1 -2 0", pressure, {'".*"': no_flux})),
    }


def seconds_per_step(spacing: float, steps: int) -> float:
    """On one core, by OpenFOAM's own clock, without its start-up and first step."""
    debian = {"WM_PROJECT_DIR": "/usr/share/openfoam"}
    with tempfile.TemporaryDirectory() as temporary:
        case = Path(temporary)
        for name, (kind, entries) in case_files(spacing, steps).items():
            path = case / name
            path.parent.mkdir(exist_ok=True)
            header = {"version": 2.0, "format": "ascii", "class": kind, "object": path.name}
            path.write_text(render({"FoamFile": header, **entries}))
        call(["blockMesh"], case, debian)
        log = call(["buoyantPimpleFoam"], case, debian)
    clock = [float(text) for text in re.findall(r"^ExecutionTime = ([\d.e+]+)", log, re.MULTILINE)]
    if len(clock) < 2 or clock[-1] == clock[0]:
        raise ToolError("OpenFOAM took too few steps to be timed")
    return (clock[-1] - clock[0]) / (len(clock) - 1)
