"""Reads a run's fields, and measures them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from geatools.ordinary.case import CP, Case, R
from geatools.results import Array, Result


@dataclass
class State:
    """A snapshot. Every field has the axes (z, y, x), and `velocity` has its three components before them."""

    case: Case
    time: float
    fields: dict[str, Array]

    @staticmethod
    def read(case: Case, path: Path) -> "State":
        shape = case.cells[::-1]
        names = ["u", "w", "p", "rho", "theta", "theta_perturbation", "viscosity", *case.tracers]
        with h5py.File(path) as file:
            fields = {name: file[name][()].reshape(shape) for name in names + ["v"] * (case.dimensions == 3)}
            z = file["z"][()]
            fields["z"] = z.reshape(shape) if z.ndim > 1 else np.broadcast_to(z[:, None, None], shape)
            return State(case, float(np.ravel(file["time"][()])[0]), {"v": np.zeros(shape)} | fields)

    def __getitem__(self, name: str) -> Array:
        return self.fields[name]

    @cached_property
    def velocity(self) -> Array:
        return np.stack([self["u"], self["v"], self["w"]])

    @cached_property
    def thickness(self) -> Array:
        """Terrain squeezes all the layers of a column alike."""
        case = self.case
        levels = np.array([case.level(index) for index in range(case.cells[2] + 1)])
        squeeze = (case.size[2] - self["z"][0]) / (case.size[2] - levels[1] / 2)
        return np.asarray(np.diff(levels)[:, None, None] * squeeze)

    @cached_property
    def volume(self) -> Array:
        return self.thickness * self.case.width(0) * self.case.width(1)

    @cached_property
    def mass(self) -> Array:
        return self["rho"] * self.volume

    @cached_property
    def exner(self) -> Array:
        return (self["p"] / 1e5) ** (R / CP)

    @cached_property
    def stability(self) -> Array:
        """N² between each layer and the next."""
        return np.asarray(self.case.gravity * np.diff(np.log(self["theta"]), axis=0) / np.diff(self["z"], axis=0))

    @cached_property
    def diffusivity(self) -> Array:
        """Of heat."""
        return np.asarray(self["viscosity"] / self["rho"] / self.case.keys.get("turbulence.prandtl", 1))

    def mean(self, values: Array) -> float:
        """Weighted by mass, and summed over any components."""
        return float((self.mass * values).sum() / self.mass.sum())

    def rms(self, values: Array) -> float:
        return float(np.sqrt(self.mean(values**2)))

    def kinetic_energy(self) -> float:
        """J/kg, like the other energies."""
        return self.mean(self.velocity**2) / 2

    def total_energy(self) -> float:
        internal = (CP - R) * self["theta"] * self.exner
        return self.mean(internal + self.case.gravity * self["z"]) + self.kinetic_energy()

    def available_energy(self) -> float:
        """Lorenz's: what sorting the air by θ would release; and the elastic energy of the anomalies' weight."""
        gravity, background = self.case.gravity, self["theta"] - self["theta_perturbation"]
        upward = np.argsort(self["z"], axis=None, kind="stable")
        z, mass, theta, around = (a.ravel()[upward] for a in (self["z"], self.mass, self["theta"], background))
        # c_p times the fall of the background's Exner function, and its integral over the mass below.
        fall = np.cumsum(gravity * np.diff(z, prepend=z[0]) / around)
        below, integral = (np.concatenate([[0], np.cumsum(a)]) for a in (mass, mass * fall))
        order = np.argsort(theta, kind="stable")
        sorted_fall = np.diff(np.interp(np.concatenate([[0], np.cumsum(mass[order])]), below, integral))
        excess = theta - theta.min()
        released = (excess[order] * sorted_fall).sum() - (excess * mass * fall).sum()
        load = gravity * self["rho"] * self["theta_perturbation"] / background * self.thickness
        weight = np.cumsum(load[::-1], axis=0)[::-1]
        elastic = (self.volume * weight**2 * (CP - R) / (2 * CP * self["p"])).sum()
        return float((max(released, 0) + elastic) / mass.sum())

    def mixing_power(self) -> float:
        """The rate κN² at which diffusion lifts stable air (W/kg)."""
        diffusivity = np.maximum(self.diffusivity[1:], self.diffusivity[:-1])
        return float((self.mass[1:] * diffusivity * np.maximum(self.stability, 0)).sum() / self.mass.sum())


def level_mean(values: Array) -> Array:
    return np.asarray(values.mean(axis=(-2, -1), keepdims=True))


@dataclass
class Flow:
    """A finished run. `halved` is the state at the first output time of a run with half the step, if one was made."""

    summary: dict[str, Any]
    series: dict[str, Array]
    states: list[State]
    halved: State | None = None

    @staticmethod
    def read(case: Case, result: Result) -> "Flow":
        return Flow(result.summary, result.series, [State.read(case, each.path) for each in result.snapshots])
