"""A drawn case: its file, and what its author knows of the flow before it runs."""

import math
from dataclasses import dataclass, field
from typing import Any

from geatools.runs import to_toml

R, CP, GRAVITY = 287.0, 1002.5, 9.81
DEFAULT_CFL = {"rk3": 1.2, "piso": 0.5}
#: Nothing should happen in these kinds.
QUIET = ("rest", "wind")
CENTRED = ("linear", "cubic")


@dataclass
class Case:
    """`keys` are the file's, with dots. Lists have an entry for each of x, y and z, even in 2D."""

    seed: int
    kind: str
    keys: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    ranks: int = 1

    dimensions: int = 2
    cells: list[int] = field(default_factory=lambda: [1, 1, 1])
    size: list[float] = field(default_factory=lambda: [1.0, 1.0, 1.0])
    hill: float = 0.0
    slope: float = 0.0

    #: Points (z, θ) of the undisturbed air, which is linear between them.
    profile: list[tuple[float, float]] = field(default_factory=list)
    #: The background's greatest N, and the jump of θ across an inversion.
    frequency: float = 0.0
    inversion: float = 0.0
    #: Whether the inversion is an initial perturbation.
    layered: bool = False
    #: The strongest wind along x and y, and the share of it that is lost towards the ground.
    wind: list[float] = field(default_factory=lambda: [0.0, 0.0])
    shear: float = 0.0
    heat_flux: float = 0.0
    anomaly: float = 0.0
    surface_pressure: float = 1e5

    #: What uniform forcings add to u and to θ over the whole run.
    push: float = 0.0
    warming: float = 0.0
    #: The θ of the ground at the end, if it has one.
    ground_theta: float | None = None

    #: The speed of the eddies that are expected, which sets the length of the run.
    eddies: float = 0.0
    #: The most that the velocity can depart from its initial level mean. Each source of motion adds its share.
    gust: float = 0.0

    @property
    def scheme(self) -> str:
        return str(self.keys.get("time.scheme", "rk3"))

    @property
    def end(self) -> float:
        return float(self.keys["time.end"])

    @property
    def microphysics(self) -> str:
        return str(self.keys.get("moisture.model", "dry"))

    @property
    def moist(self) -> bool:
        return self.has("moisture")

    @property
    def heated(self) -> bool:
        """Whether the ground gives or takes heat."""
        return bool(self.heat_flux) or self.ground_theta is not None

    @property
    def driven(self) -> bool:
        """Whether a large-scale forcing or a moving wall can do work."""
        forcings = ("pressure_gradient", "subsidence", "tendency", "nudging")
        return any(self.has(f"forcing.{name}") for name in forcings) or self.has("boundary.bottom.velocity")

    @property
    def gains_vapour(self) -> bool:
        """Or loses it: through the ground, or by a forcing that changes the mass of the air."""
        return any(
            map(self.has, ("boundary.bottom.moisture_flux", "forcing.tendency.vapour", "forcing.nudging.vapour"))
        )

    @property
    def cfl(self) -> float:
        return float(self.keys.get("time.cfl", DEFAULT_CFL[self.scheme]))

    @property
    def closure(self) -> str:
        return str(self.keys.get("turbulence.model", "none"))

    @property
    def advection(self) -> str:
        """The scheme's name, or "default" for the limited one of rk3."""
        default = "default" if self.scheme == "rk3" else "upwind5" if self.hill else "cubic"
        return str(self.keys.get("numerics.advection", default))

    @property
    def gravity(self) -> float:
        return float(self.keys.get("gas.gravity", GRAVITY))

    @property
    def axes(self) -> list[int]:
        """The horizontal axes along which the flow can vary."""
        return [axis for axis in (0, 1) if self.cells[axis] > 1]

    @property
    def speed(self) -> float:
        return math.hypot(*self.wind)

    @property
    def boundaries(self) -> set[str]:
        return {value for key, value in self.keys.items() if key.startswith("boundary.") and key.endswith(".type")}

    @property
    def closed(self) -> bool:
        return not self.boundaries & {"inflow", "outflow", "open"}

    @property
    def tracers(self) -> list[str]:
        return [key.removeprefix("tracers.") for key in self.keys if key.startswith("tracers.")]

    @property
    def features(self) -> set[str]:
        """The words that `--without` can name."""
        tables = {word for key in self.keys for word in key.split(".")}
        ranks = {"parallel"} if self.ranks > 1 else set()
        return (
            {self.kind, self.scheme, self.closure, self.advection, self.microphysics} | self.boundaries | tables | ranks
        )

    def has(self, table: str) -> bool:
        return any(key == table or key.startswith(f"{table}.") for key in self.keys)

    def width(self, axis: int) -> float:
        return self.size[axis] / self.cells[axis]

    def level(self, index: float) -> float:
        """The height of a layer's lower face over flat ground."""
        layers = self.cells[2]
        growth = math.log(self.keys.get("mesh.stretch", 1)) / (layers - 1)
        return self.size[2] * (math.expm1(growth * index) / math.expm1(growth * layers) if growth else index / layers)

    def vector(self, x: object, y: object, z: object) -> list[object]:
        return [x, z] if self.dimensions == 2 else [x, y, z]

    def toml(self) -> str:
        tables: dict[str, list[str]] = {}
        for key, value in self.keys.items():
            table, name = key.split(".", 1)
            tables.setdefault(table, []).append(f"{name} = {to_toml(value)}\n")
        title = f"# Ordinary case {self.seed}: {self.kind}, on {self.ranks} rank{'s' * (self.ranks > 1)}\n"
        return title + "".join(f"\n[{table}]\n{''.join(lines)}" for table, lines in tables.items())
