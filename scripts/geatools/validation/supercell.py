"""A storm in a sheared wind, which must split into two updraughts that turn in opposite senses."""

from dataclasses import dataclass

import numpy as np

from geatools import figures
from geatools.report import Mark, Section
from geatools.results import Array, Snapshot
from geatools.runs import Run
from geatools.validation.clouds import least_water_mark
from geatools.validation.study import Options, Results, Study

SPACINGS = (2000, 1000)
HEIGHT = 5000
TIMES = (1800, 3600, 5400)


@dataclass(frozen=True)
class Updraught:
    """`spin` is the vertical vorticity, weighted by w over the rising air within 5 km."""

    w: float
    y: float
    spin: float


def level(snapshot: Snapshot, name: str, height: float = HEIGHT) -> Array:
    return np.asarray(snapshot[name][np.abs(snapshot["z"] - height).argmin()])


def updraughts(snapshot: Snapshot) -> tuple[Updraught, Updraught]:
    """The strongest in the southern and in the northern half. Under westerly shear, the first moves to the right."""
    x, y = np.meshgrid(snapshot["x"], snapshot["y"])
    u, v, w = (level(snapshot, name) for name in "uvw")
    vorticity = np.gradient(v, x[0], axis=1) - np.gradient(u, y[:, 0], axis=0)

    def strongest(among: Array) -> Updraught:
        core = np.unravel_index(among.argmax(), w.shape)
        rising = np.maximum(w, 0) * (np.hypot(x - x[core], y - y[core]) < 5000)
        return Updraught(w[core], y[core], float((rising * vorticity).sum() / rising.sum()))

    return strongest(w * (y < y.mean())), strongest(w * (y > y.mean()))


def plan(_: Options) -> list[tuple[Run, bool]]:
    settings = {"time.end": TIMES[-1], "output": {"interval": TIMES[0], "checkpoint_interval": TIMES[0]}}
    return [(Run(f"supercell-{h}", "supercell", {"mesh.spacing": [h, h, 500], **settings}), False) for h in SPACINGS]


def report(results: Results, section: Section, _: Options) -> None:
    found = {h: results[f"supercell-{h}"] for h in SPACINGS if f"supercell-{h}" in results}
    pairs = {h: updraughts(result.at(TIMES[-1])) for h, result in found.items()}
    section.table(
        ["spacing (m)", "peak w (m/s)", "mover", "w at 5 km (m/s)", "y (km)", "its vorticity (10⁻³/s)"],
        (
            [h, found[h].largest_w(), side, cell.w, cell.y / 1e3, 1e3 * cell.spin]
            for h, pair in pairs.items()
            for side, cell in zip(("right", "left"), pair, strict=True)
        ),
    )
    finest = min(found)
    right, left = pairs[finest]
    section.marks += [
        Mark(f"{finest} m: distance between the updraughts (km)", (left.y - right.y) / 1e3, low=15, form=".0f"),
        Mark(f"{finest} m: the weaker's w at 5 km (m/s)", min(right.w, left.w), low=10, form=".1f"),
        Mark(f"{finest} m: the right mover's vorticity (10⁻³/s)", 1e3 * right.spin, low=1, form=".1f"),
        Mark(f"{finest} m: the left mover's vorticity (10⁻³/s)", 1e3 * left.spin, high=-1, form=".1f"),
        least_water_mark(results),
    ]
    figure, axes = figures.panels(len(TIMES), len(TIMES), (2.8, 2.8))
    for panel, time in zip(axes, TIMES, strict=True):
        snapshot = found[finest].at(time)
        x, y, low_rain = snapshot["x"] / 1e3, snapshot["y"] / 1e3, 1e3 * level(snapshot, "qr", 0)
        rain = panel.contourf(x, y, low_rain, [0.01, 0.1, 0.3, 1, 3, 10], colors=figures.BLUES, extend="max")
        panel.contour(x, y, level(snapshot, "w"), [5, 15], colors="red", linewidths=0.8)
        panel.set(xlabel="x (km)", ylabel="y (km)" * (panel is axes[0]), aspect="equal")
        panel.set_title(f"{time} s", fontsize=9)
    figure.colorbar(rain, ax=axes, label="rain (g/kg)", shrink=0.8)
    section.picture("supercell", "Rain in the lowest cells, and w of 5 and 15 m/s at 5 km", figure)


STUDY = Study(plan, report)
