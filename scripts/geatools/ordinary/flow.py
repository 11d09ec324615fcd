"""Reads a run's fields, and measures them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from geatools.ordinary.case import CP, Case, R
from geatools.ordinary.moist import C_LIQUID, CP_VAPOUR, FREEZING, LATENT_HEAT, R_VAPOUR
from geatools.results import Array, Result

WATER = ("qv", "qc", "qr")


@dataclass
class State:
    """A snapshot. Every field has the axes (z, y, x), and `velocity` has its three components before them."""

    case: Case
    time: float
    fields: dict[str, Array]

    @staticmethod
    def read(case: Case, path: Path) -> "State":
        shape = case.cells[::-1]
        names = ["u", "w", "p", "rho", "theta", "theta_perturbation", "viscosity", *case.tracers, *WATER * case.moist]
        with h5py.File(path) as file:
            fields = {name: file[name][()].reshape(shape) for name in names + ["v"] * (case.dimensions == 3)}
            z = file["z"][()]
            fields["z"] = z.reshape(shape) if z.ndim > 1 else np.broadcast_to(z[:, None, None], shape)
            return State(case, float(np.ravel(file["time"][()])[0]), {"v": np.zeros(shape)} | fields)

    def __getitem__(self, name: str) -> Array:
        """Dry air has no water."""
        return np.zeros_like(self["z"]) if name in WATER and not self.case.moist else self.fields[name]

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
    def water(self) -> Array:
        """The mixing ratio of all of it."""
        return self["qv"] + self["qc"] + self["qr"]

    @cached_property
    def dry_mass(self) -> Array:
        return self.mass / (1 + self.water)

    @cached_property
    def density_theta(self) -> Array:
        """The θ of dry air that has the same density."""
        return self["theta"] * (1 + self["qv"] * R_VAPOUR / R) / (1 + self.water)

    @cached_property
    def temperature(self) -> Array:
        """From ρ and θ, since p may differ from ρRT by the tolerance of the pressure solve."""
        gas = self["rho"] * R * (self.density_theta / self["theta"])
        return np.asarray((self["theta"] * (gas / 1e5) ** (R / CP)) ** (CP / (CP - R)))

    @cached_property
    def exner(self) -> Array:
        return (self["p"] / 1e5) ** (R / CP)

    @cached_property
    def stability(self) -> Array:
        """N² between each layer and the next."""
        return np.asarray(self.case.gravity * np.diff(np.log(self.density_theta), axis=0) / np.diff(self["z"], axis=0))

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
        """Liquid water at the freezing point has none."""
        celsius = self.temperature - FREEZING
        vapour = LATENT_HEAT - R_VAPOUR * FREEZING + (CP_VAPOUR - R_VAPOUR) * celsius
        internal = (CP - R) * self.temperature + self["qv"] * vapour + (self["qc"] + self["qr"]) * C_LIQUID * celsius
        return self.mean(internal / (1 + self.water) + self.case.gravity * self["z"]) + self.kinetic_energy()

    def available_energy(self) -> float:
        """The work of buoyancy as parcels go to their levels, and the elastic energy of the anomalies' weight."""
        gravity, theta, z = self.case.gravity, self["theta"], self["z"]
        heights, profile = np.array(self.case.profile, dtype=float).T
        # The slight slope makes the profile rise strictly, so that it can be inverted.
        path = np.interp(theta, profile + 1e-9 * heights / heights[-1], heights) - z
        along = (z + path * (index + 0.5) / 16 for index in range(16))
        work = sum(gravity * (theta / np.interp(place, heights, profile) - 1) * path / 16 for place in along)
        load = gravity * self["rho"] * (theta / np.interp(z, heights, profile) - 1) * self.thickness
        weight = np.cumsum(load[::-1], axis=0)[::-1]
        return self.mean(work + weight**2 * (CP - R) / (2 * CP * self["p"] * self["rho"]))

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

    @property
    def single(self) -> bool:
        return self.summary.get("precision") == "single"

    @property
    def round_off(self) -> float:
        """Relative. In double, a thousand steps that each lose some tens of the last bit.

        In single the same allowance would hide real faults, so the steps' errors are taken to be independent.
        """
        return 2e-5 if self.single else 1e-11

    @property
    def still(self) -> float:
        """m/s. In double, that share of the pressure is a sound of 3e-9 m/s at the ground, and 3e-7 at 30 km.

        In single it is some ten last bits of the strongest wind.
        """
        return 1e-4 if self.single else 1e-6

    @property
    def rain(self) -> float:
        """The mean that has fallen (kg/m²)."""
        return float(self.summary.get("rain") or 0)

    @staticmethod
    def read(case: Case, result: Result) -> "Flow":
        return Flow(result.summary, result.series, [State.read(case, each.path) for each in result.snapshots])
