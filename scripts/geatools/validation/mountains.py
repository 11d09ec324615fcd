"""Mountain waves against linear theory: the hydrostatic mountain's momentum flux, and Schär's pattern."""

import numpy as np

from geatools import figures
from geatools.report import Mark, Section, number, span
from geatools.results import Array, Snapshot, relative_l2
from geatools.runs import Run, Settings, piso, read_case
from geatools.validation.linear_theory import Atmosphere, mountain_wave
from geatools.validation.study import Options, Results, Study

ISOTHERMAL = Atmosphere(surface_theta=250, frequency=9.81 / (1004 * 250) ** 0.5, wind=20)
SCHAER_AIR = Atmosphere(surface_theta=288, frequency=0.01, wind=10)
# The ridge's height (m), and other settings.
SCHAER_RUNS: dict[str, tuple[int, Settings]] = {
    "schaer-25": (25, {}),
    "schaer-250": (250, {}),
    "schaer-25-10h": (25, {"time.end": 36000}),
    "schaer-25-fine": (25, {"mesh.spacing": [250, 150]}),
    "schaer-piso-25": (25, piso(2)),
}


def below_sponge(case: str, snapshot: Snapshot) -> tuple[Array, ...]:
    """x, z, ρ, u and w of the levels that lie wholly below the case's sponge."""
    keys = read_case(case)
    x, z = snapshot.centres()
    levels = z.max(axis=1) < keys["mesh"]["size"][1] - keys["forcing"]["sponge"]["top"]
    return tuple(values[levels] for values in (x, z, snapshot["rho"], snapshot["u"], snapshot["w"]))


def momentum_flux(snapshot: Snapshot) -> tuple[Array, Array]:
    """∫ρu′w dx on each level over its theoretical value, −(π/4) ρ(0) U N h² with h = 1 m, and the level's height."""
    x, z, density, u, w = below_sponge("mountain_hydrostatic", snapshot)
    flux = (density * (u - u.mean(axis=1, keepdims=True)) * w).sum(axis=1) * (x[0, 1] - x[0, 0])
    theory = -np.pi / 4 * ISOTHERMAL.density(np.zeros(1)) * ISOTHERMAL.wind * ISOTHERMAL.frequency
    return flux / theory, z.mean(axis=1)


def linear_flux(x: Array, levels: Array, time: float) -> Array:
    """The same share in the linear solution at `time`, over the evenly spaced `x`. Its u′ follows from continuity."""
    heights = np.arange(0, levels.max() + 200, 100)
    density = ISOTHERMAL.density(heights)
    w = mountain_wave(ISOTHERMAL, x, 1 / (1 + (x / 10000) ** 2), heights, time)
    spreading = -np.gradient(density[:, np.newaxis] * w, heights, axis=0, edge_order=2) * (x[1] - x[0])
    momentum = np.cumsum(spreading, axis=1) - spreading / 2
    flux = ((momentum - momentum.mean(axis=1, keepdims=True)) * w).sum(axis=1) * (x[1] - x[0])
    theory = -np.pi / 4 * density[0] * ISOTHERMAL.wind * ISOTHERMAL.frequency
    share: Array = np.interp(levels, heights, flux / theory)
    return share


def plan_hydrostatic(_: Options) -> list[tuple[Run, bool]]:
    return [
        (Run("mountain", "mountain_hydrostatic"), True),
        (Run("mountain-piso", "mountain_hydrostatic", piso(5)), False),
    ]


def report_hydrostatic(results: Results, section: Section, _: Options) -> None:
    profiles = {name: momentum_flux(result.snapshots[-1]) for name, result in results.items()}
    first, levels = next(iter(results.values())), next(iter(profiles.values()))[1]
    linear = linear_flux(first.snapshots[-1].centres()[0][0], levels, first.summary["time"])
    profiles["linear solution at the same time"] = (linear, levels)
    section.table(
        ["run", "flux over theory's: lowest level", "mean", "least / greatest"],
        ([name, float(f[0]), float(f.mean()), span((f.min(), f.max()), ".3f")] for name, (f, _) in profiles.items()),
    )
    if "mountain" in profiles:
        ratio = profiles["mountain"][0] / linear
        worst = ratio[np.abs(ratio - 1).argmax()]
        section.marks.append(Mark.near("momentum flux against the linear solution, on the worst level", worst, 1, 0.05))
    figure = figures.curves(profiles, "momentum flux over theory's", "z (m)", xlim=(0.8, 1.2))
    section.picture("mountain_flux", "Momentum flux below the sponge", figure)


def plan_schaer(_: Options) -> list[tuple[Run, bool]]:
    return [
        (Run(name, "mountain_schaer", {"variables.height": height, **settings}), name == "schaer-25")
        for name, (height, settings) in SCHAER_RUNS.items()
    ]


def schaer_linear(height: float, x: Array, z: Array, time: float | None = None) -> Array:
    """The linear solution at the centres of the cells, whose levels follow the ground."""
    ground = height * np.exp(-((x[0] / 5000) ** 2)) * np.cos(np.pi * x[0] / 4000) ** 2
    heights = np.arange(0, z.max() + 50, 50)
    w = mountain_wave(SCHAER_AIR, x[0], ground, heights, time)
    return np.array([np.interp(z[:, column], heights, w[:, column]) for column in range(x.shape[1])]).T


def report_schaer(results: Results, section: Section, _: Options) -> None:
    rows = []
    pictures: dict[str, tuple[Array, Array, Array]] = {}
    for name, result in results.items():
        x, z, _density, _u, w = below_sponge("mountain_schaer", result.snapshots[-1])
        height = SCHAER_RUNS[name][0]
        linear = schaer_linear(height, x, z)
        unsteady = schaer_linear(height, x, z, result.summary["time"])
        near = (np.abs(x) < 10e3) & (z < 10e3)
        pairs = (w, linear), (w[near], linear[near]), (w, unsteady), (unsteady, linear)
        errors = [relative_l2(*pair) for pair in pairs]
        extrema = [span((values.min(), values.max()), ".3f") for values in (w, linear)]
        rows.append([name, *(number(error, ".1%") for error in errors), *extrema])
        pictures.setdefault("linear solution", (x, z, linear / height))
        pictures[name] = (x, z, w / height)
        if name == "schaer-25":
            section.marks.append(Mark(f"{name}: L2 error against unsteady", errors[2], high=0.12, form=".1%"))
    comparisons = ["against steady", "within 10 km", "against unsteady", "unsteady against steady"]
    section.table(["run", *comparisons, "w (m/s)", "steady"], rows)
    section.picture(
        "schaer", "w at the end of each run", figures.fields(pictures, "w / ridge height (1/s)", (-10, 15, 0, 12), 2)
    )


HYDROSTATIC = Study(plan_hydrostatic, report_hydrostatic)
SCHAER = Study(plan_schaer, report_schaer)
