"""From a case of the user's own to the sweeps that suit it."""

import argparse
import os
import re
from dataclasses import dataclass
from pathlib import Path

from geatools import ToolError
from geatools.runner import call, cores, environment
from geatools.runs import Settings, case_path, parse_setting, read_case, to_toml
from geatools.scaling.sweep import Sweep

DEFAULT_CASE = "bubble_3d"
DEFAULT_CELLS = {"strong": [128, 128, 64], "weak": [64, 64, 64]}
TERRAIN_KEYS = ("terrain", "terrain_file", "elevation_file")


@dataclass(frozen=True)
class Facts:
    """What `gea-mpi check` finds. A mesh from a file has no `cells` along axes."""

    cells: list[int]
    step: float
    adaptive: bool


def check(binary: Path, case: str, settings: Settings, ranks: int) -> Facts:
    overrides = [word for key, value in settings.items() for word in ("--set", f"{key}={to_toml(value)}")]
    report = call([binary, "check", case_path(case), "-n", str(ranks), *overrides], extra=environment())
    shape = re.search(r"cells? \((\d+(?: x \d+)+)\)", report)
    step = re.search(r"Time step: (fixed at|adaptive, about) (\S+) s", report)
    if not step:
        raise ToolError(f"`gea-mpi check` gave no time step:\n{report}")
    return Facts(list(map(int, shape[1].split(" x "))) if shape else [], float(step[2]), step[1] != "fixed at")


def sweep_for(kind: str, given: argparse.Namespace, binary: Path) -> Sweep | None:
    """None for a weak sweep of a mesh from a file, which cannot grow."""
    name, settings = given.case or DEFAULT_CASE, dict(map(parse_setting, given.set))
    case = read_case(name)
    doublings = [2**power for power in range(given.max_ranks.bit_length())]
    ranks = sorted(set(given.ranks or [*doublings, given.max_ranks]))
    cells = given.cells or (None if given.case else DEFAULT_CELLS[kind])
    # The mesh that is given is that of the fewest ranks, but for one rank's share in a weak sweep alone.
    base = 1 if given.command == "weak" and cells else ranks[0]
    facts = check(binary, name, settings | ({"mesh.cells": cells} if cells else {}), base)
    if kind == "weak" and not facts.cells:
        return None
    mesh = settings.get("mesh", case.get("mesh", {})) | {
        key.removeprefix("mesh."): value for key, value in settings.items() if key.startswith("mesh.")
    }
    # Terrain does not go on beyond the sides.
    refined = any(mesh.get(key, "unset") != "unset" for key in TERRAIN_KEYS)
    # Air at rest may allow any step.
    end = settings.get("time.end", case.get("time", {}).get("end"))
    longest = min(facts.step, end / given.steps) if facts.adaptive and end else facts.step
    return Sweep(
        kind=kind,
        case=str(case_path(name)),
        settings=settings,
        cells=facts.cells,
        size=mesh.get("size", []),
        steps=given.steps,
        step=given.step or longest,
        ranks=ranks,
        cores=ranks[-1] if given.submit else int(os.environ.get("SLURM_NTASKS", cores())),
        base=base,
        refined=refined,
        adaptive=facts.adaptive and not given.step,
    )
