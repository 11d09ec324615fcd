"""The peer for large-eddy simulation: a serial MicroHH 2.0, which the user builds, on two of the shipped cases.

It gets its fifth-order advection, Smagorinsky's closure and the anelastic equations, and writes no statistics.
"""

import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from geatools import ToolError
from geatools.results import Array
from geatools.runner import call

Tables = Mapping[str, Mapping[str, object]]


@dataclass(frozen=True)
class Case:
    """`profiles` are linear between their points: heights, then values."""

    size: tuple[float, float, float]
    tables: Tables
    profiles: Mapping[str, tuple[list[float], list[float]]]


@dataclass(frozen=True)
class Timing:
    """`seconds` leave out MicroHH's separate `init`. `w` is the last field, with z as its first axis."""

    seconds: float
    steps: int
    w: Array


def uniform(value: float) -> tuple[list[float], list[float]]:
    return [0], [value]


GROUND = {"swboundary": "surface", "mbctop": "freeslip", "sbcbot": "flux", "sbctop": "neumann", "z0m": 0.1, "z0h": 0.1}

BOUNDARY_LAYER = Case(
    (5120, 5120, 2048),
    {
        "thermo": {"swthermo": "dry", "thref0": 300, "pbot": 100000},
        "force": {"fc": 1e-4},
        "boundary": {**GROUND, "mbcbot": "noslip", "sbot": 0.24, "stop": 0.003},
        "fields": {"rndamp[th]": 0.2, "rndz": 200},
        "buffer": {"zstart": 1548, "sigma": 0.01},
    },
    {
        "th": ([974, 1074, 2074], [300, 308, 311]),
        **dict.fromkeys(("u", "u_geo"), uniform(1)),
        **dict.fromkeys(("v", "v_geo"), uniform(0)),
    },
)

BOMEX = Case(
    (6400, 6400, 3000),
    {
        # Its grid moves with the wind, which lengthens its step.
        "grid": {"utrans": -8},
        "thermo": {"swthermo": "moist", "pbot": 101500, "swupdatebasestate": 1},
        "force": {"fc": 3.76e-5, "swls": 1, "lslist": "thl,qt", "swwls": "mean"},
        "boundary": {**GROUND, "mbcbot": "ustar", "ustar": 0.28}
        | {"sbot[thl]": 8e-3, "sbot[qt]": 5.2e-5, "stop[thl]": 3.65e-3, "stop[qt]": -1.2e-6},
        "fields": {"rndamp[thl]": 0.2, "rndamp[qt]": 5e-5, "rndz": 1600},
        "buffer": {"zstart": 2250, "sigma": 0.01},
    },
    {
        "thl": ([520, 1480, 2000, 3000], [298.7, 302.4, 308.2, 311.85]),
        "qt": ([0, 520, 1480, 2000, 3000], [17e-3, 16.3e-3, 10.7e-3, 4.2e-3, 3e-3]),
        "u": ([700, 3000], [-8.75, -4.61]),
        "u_geo": ([0, 3000], [-10, -4.6]),
        **dict.fromkeys(("v", "v_geo"), uniform(0)),
        "w_ls": ([0, 1500, 2100], [0, -0.0065, 0]),
        "thl_ls": ([1500, 3000], [-2 / 86400, 0]),
        "qt_ls": ([300, 500], [-1.2e-8, 0]),
    },
)


def ini(case: Case, cells: list[int], end: int) -> str:
    grid = dict(zip(("itot", "jtot", "ktot", "xsize", "ysize", "zsize"), (*cells, *case.size), strict=True))
    common: Tables = {
        "master": {"npx": 1, "npy": 1},
        "grid": {**grid, "swspatialorder": 2},
        "advec": {"swadvec": "2i5", "cflmax": 1.2},
        "diff": {"swdiff": "smag2", "dnmax": 0.4, "cs": 0.168},
        "thermo": {"swbasestate": "anelastic"},
        "force": {"swlspres": "geo"},
        "boundary": {},
        "fields": {"visc": 1e-5, "svisc": 1e-5, "rndseed": 2, "rndexp": 0},
        "buffer": {"swbuffer": 1, "beta": 2},
        "time": {"starttime": 0, "endtime": end, "savetime": end, "dt": 6, "dtmax": 60, "outputiter": 50, "rkorder": 3},
    }
    lines = []
    for name, keys in common.items():
        lines += [f"[{name}]", *(f"{key}={value}" for key, value in {**keys, **case.tables.get(name, {})}.items())]
    return "\n".join([*lines, ""])


def write_profiles(path: Path, case: Case, levels: int) -> None:
    """As NetCDF-4, which is HDF5 with dimension scales."""
    z = (np.arange(levels) + 0.5) * case.size[2] / levels
    with h5py.File(path, "w") as file:
        axis = file.create_dataset("z", data=z)
        axis.make_scale("z")
        for name, points in case.profiles.items():
            file.create_dataset(f"init/{name}", data=np.interp(z, *points)).dims[0].attach_scale(axis)


def measure(program: Path, precision: str, case: Case, cells: list[int], end: int) -> Timing:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "case.ini").write_text(ini(case, cells, end))
        write_profiles(folder / "case_input.nc", case, cells[2])
        if f"precision: {precision}" not in call([program, "init", "case"], folder).lower():
            raise ToolError(f"{program} is not a MicroHH in {precision} precision")
        began = time.perf_counter()
        call([program, "run", "case"], folder)
        seconds = time.perf_counter() - began
        steps = int((folder / "case.out").read_text().splitlines()[-1].split()[0])
        w = np.fromfile(folder / f"w.{end:07d}", np.float32 if precision == "single" else np.float64)
    return Timing(seconds, steps, w.astype(np.float64).reshape(cells[::-1]))
