"""A random case on such a mesh, and what any right solution of it must satisfy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from geatools.meshes.geometry import Geometry
from geatools.ordinary.dice import Dice, rounded
from geatools.ordinary.judges import Check
from geatools.results import Result, Snapshot
from geatools.runs import to_toml

GRAVITY, THETA = 9.81, 300
NOISE = 0.001


@dataclass(frozen=True)
class MeshCase:
    """`kind` is "rest" or "wind", in which nothing should happen, or "thermal" or "obstacle"."""

    seed: int
    kind: str
    geometry: Geometry
    keys: dict[str, Any]
    wind: float
    anomaly: float

    @staticmethod
    def draw(seed: int) -> "MeshCase":
        dice = Dice(f"mesh {seed}")
        kind = dice.choice(("rest", "wind", "thermal", "thermal", "obstacle"))
        is_windy = kind in ("wind", "obstacle")
        geometry = Geometry.draw(dice, is_flat=kind == "wind", is_periodic=dice.chance(0.4))
        height, extent = geometry.height, geometry.extent
        wind, anomaly = is_windy * dice.scale(2, 25), (kind == "thermal") * dice.sign() * dice.scale(0.5, 8)
        keys: dict[str, Any] = {"mesh.file": "mesh.msh", "time.scheme": "piso" if dice.chance(0.2) else "rk3"}
        if kind == "rest" or dice.chance(0.6):
            keys["atmosphere.brunt_vaisala"] = dice.scale(0.003, 0.02)
        if is_windy:
            keys["atmosphere.wind"] = [wind] + [0] * (geometry.dimensions - 1)
            if not geometry.is_periodic:
                keys["boundary.west"], keys["boundary.east"] = dice.choice((("inflow", "outflow"), ("open", "open")))
        if anomaly:
            shape = f"exp(-((x - {extent / 2})/{extent / 5})^2 - ((z - {height / 2})/{height / 4})^2)"
            keys |= {"initial.theta_perturbation": f"{anomaly} * {shape}", "tracers.dye": f"{shape} > 0.5"}
        else:
            keys["initial.velocity_noise"] = NOISE
        if kind in ("thermal", "obstacle") and dice.chance(0.5):
            keys["turbulence.model"] = dice.choice(("smagorinsky", "k-equation"))
        speed = wind + math.sqrt(GRAVITY * abs(anomaly) / THETA * height)
        keys["time.end"] = rounded(min(extent / speed, 5000) * dice.uniform(0.5, 1.5) if speed else 5000)
        return MeshCase(seed, kind, geometry, keys, wind, anomaly)

    def toml(self) -> str:
        return "".join(f"{key} = {to_toml(value)}\n" for key, value in self.keys.items())

    def checks(self, result: Result) -> Iterator[Check]:
        summary, first, last = result.summary, result.snapshots[0], result.snapshots[-1]
        yield Check("retried steps", summary.get("retried_steps", 0), 0)
        yield Check("drift of mass", abs(summary["mass_drift"]), 1e-11)
        if self.kind in ("rest", "wind"):
            # Twice the noise allows for the norm that the scheme conserves. A wind may be off by a part in 10,000.
            yield Check("rms disturbance", self._disturbance(last), 2 * self._disturbance(first) + 1e-4 * self.wind)
        elif self.anomaly:
            # No parcel gains more speed than in falling through the whole depth.
            falling = math.sqrt(2 * GRAVITY * abs(self.anomaly) / THETA * self.geometry.height)
            yield Check("speed", max(max(map(abs, result.extrema(name))) for name in "uw"), 1.5 * falling)
            least, greatest = result.extrema("dye")
            yield Check("dye beyond its range", max(-least, greatest - 1), 1e-9)
        else:
            # A wind is at most a few times as fast at a corner, and stable air adds what it gains in sinking.
            sinking = self.keys.get("atmosphere.brunt_vaisala", 0) * self.geometry.height
            yield Check("speed", max(max(map(abs, result.extrema(name))) for name in "uw"), 4 * self.wind + sinking)

    def _disturbance(self, snapshot: Snapshot) -> float:
        squares = (snapshot["u"] - self.wind) ** 2 + snapshot["w"] ** 2
        if self.geometry.dimensions == 3:
            squares += snapshot["v"] ** 2
        return math.sqrt(np.average(squares, weights=snapshot["cell_volume"] * snapshot["rho"]))
