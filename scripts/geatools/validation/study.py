"""What a study is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geatools.report import Mark, Section
from geatools.results import Result
from geatools.runs import Run

Results = Mapping[str, Result]


@dataclass(frozen=True)
class Options:
    """`folder` takes the runs and the meshes made for them."""

    folder: Path
    cm1_line: Path | None = None
    askervein: Path | None = None


@dataclass(frozen=True)
class Study:
    """`plan` lists every run, and whether the quick mode has it. `report` is given those that have finished."""

    plan: Callable[[Options], list[tuple[Run, bool]]]
    report: Callable[[Results, Section, Options], None]


def drift_limit(results: Results, limit: float) -> float:
    """`limit` is for double precision. In single, a total may be off by some ten of its last bits."""
    return max(limit, 1e-6) if any(result.precision == "single" for result in results.values()) else limit


def drift_mark(results: Results, quantity: str, limit: float) -> Mark:
    """Judges the largest relative drift of "mass" or "energy", at any time in any of the runs."""
    largest = max(np.abs(result.series[f"{quantity}_drift"]).max() for result in results.values())
    return Mark(f"largest drift of {quantity}", float(largest), high=drift_limit(results, limit), form=".1e")
