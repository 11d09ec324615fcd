"""Reads the folder of a run."""

import csv
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from geatools import ToolError

Array = NDArray[np.float64]


def read_columns(path: Path) -> dict[str, Array]:
    """A CSV file of numbers, by column name. An empty entry is NaN."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        names, *rows = filter(None, csv.reader(file))
    values = np.array([[float(entry or "nan") for entry in row] for row in rows]).reshape(-1, len(names))
    return dict(zip(names, values.T, strict=True))


def relative_l2(values: Array, reference: Array) -> float:
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))


@dataclass(frozen=True)
class Snapshot:
    """On a box a field's axes are (z, x) or (z, y, x); on a Gmsh mesh it has one."""

    path: Path

    def __getitem__(self, name: str) -> Array:
        with h5py.File(self.path) as file:
            return np.asarray(file[name], dtype=np.float64)

    def centres(self) -> tuple[Array, Array]:
        """x and z of every cell of a 2D mesh, each in the shape of a field."""
        x, z = self["x"], self["z"]
        if z.ndim < self["w"].ndim:
            z = z[:, np.newaxis]
        x, z = np.broadcast_arrays(x, z)
        return x, z


class Result:
    """`process_seconds` is the time from launch to exit."""

    def __init__(self, folder: Path, process_seconds: float) -> None:
        self.folder = folder
        self.process_seconds = process_seconds
        self.summary: dict[str, Any] = json.loads((folder / "summary.json").read_text())

    @staticmethod
    def if_finished(folder: Path, process_seconds: float = float("nan")) -> "Result | None":
        result = Result(folder, process_seconds) if (folder / "summary.json").exists() else None
        return result if result and result.summary["status"] == "finished" else None

    @property
    def snapshots(self) -> list[Snapshot]:
        return [Snapshot(self.folder / name) for name in self.summary["snapshots"]]

    def at(self, time: float) -> Snapshot:
        for snapshot in self.snapshots:
            if np.isclose(snapshot["time"], time).all():
                return snapshot
        raise ToolError(f"{self.folder} has no snapshot at {time:g} s")

    @cached_property
    def statistics(self) -> dict[str, Array]:
        """The variables of statistics.nc."""
        with h5py.File(self.folder / "statistics.nc") as file:
            return {name: np.asarray(values, dtype=np.float64) for name, values in file.items()}

    @property
    def series(self) -> dict[str, Array]:
        return read_columns(self.folder / "series.csv")

    @property
    def front(self) -> float:
        return float(self.summary["front_position"] or "nan")

    @property
    def iterations(self) -> float:
        """Pressure iterations a solve."""
        return float(self.summary["pressure_iterations"] / max(self.summary["pressure_solves"], 1))

    @property
    def cell_cost(self) -> float:
        """Nanoseconds a cell a step."""
        return float(self.summary["ns_per_cell_step"])

    @property
    def cell_memory(self) -> float:
        """Peak bytes a cell of a run on one rank, less those of an idle rank."""
        return float(self.summary["memory"]["max_above_idle"] / self.summary["cells"])

    @property
    def precision(self) -> str:
        """That of the build: "double" or "single"."""
        return str(self.summary.get("precision", "double"))

    def require_precision(self, wanted: str) -> None:
        if self.precision != wanted:
            raise ToolError(f"the binary given for {wanted} precision computes in {self.precision}")

    @property
    def step_cost(self) -> float:
        """Seconds a step."""
        return float(self.summary["step_seconds"] / self.summary["leg_steps"])

    def extrema(self, field: str) -> tuple[float, float]:
        return self.summary["min"][field], self.summary["max"][field]

    def largest_w(self) -> float:
        """Of |w|, over the whole run."""
        series = self.series
        return float(np.abs([series["w_min"], series["w_max"]]).max())

    def line(self, name: str, field: str) -> tuple[Array, Array]:
        """x and `field` along a sampled line, at the last time."""
        columns = read_columns(self.folder / "lines" / f"{name}.csv")
        last = columns["time"] == columns["time"][-1]
        return columns["x"][last], columns[field][last]
