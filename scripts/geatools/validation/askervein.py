"""Askervein hill, beside the masts of run TU03-A (Taylor and Teunissen, 1983), as NIST tabulates them for FDS."""

from dataclasses import dataclass

import numpy as np

from geatools import figures
from geatools.report import Mark, Section, number
from geatools.results import Array, Snapshot
from geatools.runs import Run
from geatools.validation.study import Options, Results, Study

TOP = np.array([598166.0, 6339562.0])
# Line A: metres from the top toward 43°, and the speed at 10 m.
LINE = {-850: 8.6, -600: 8.4, -500: 7.4, -350: 7.9, -200: 11.5, -100: 14.7, 0: 17.9, 100: 13.3, 200: 5.9, 400: 3.1}
# The speed by height above the ground.
UPWIND = {3: 7.78, 5: 8.65, 8: 9.28, 15: 10.26, 24: 11.27, 34: 12.11, 49: 13.39}
ON_TOP = {3: 17.34, 5: 18.12, 8: 18.01, 15: 18.29, 24: 17.95, 34: 17.54}
# The upwind mast stood beyond the box. This place on the flat, as a distance and a bearing, stands for it.
REFERENCE = (-1400, 30)
MAST = 10


@dataclass(frozen=True)
class Wind:
    """The mean speed, and each cell's height above the ground."""

    x: Array
    y: Array
    heights: Array
    speed: Array

    @staticmethod
    def read(mean: Snapshot) -> "Wind":
        return Wind(mean["x"], mean["y"], mean["z"] - mean["ground"], mean["wind_speed"][0])

    def at(self, distance: float, bearing: float = 43, height: float = MAST) -> float:
        """Linear in x, y and the logarithm of the height."""
        x, y = TOP + distance * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
        i, j = np.searchsorted(self.x, x), np.searchsorted(self.y, y)

        def column(i: int, j: int) -> float:
            return float(np.interp(np.log(height), np.log(self.heights[:, j, i]), self.speed[:, j, i]))

        rows = [np.interp(x, self.x[i - 1 : i + 1], [column(i - 1, row), column(i, row)]) for row in (j - 1, j)]
        return float(np.interp(y, self.y[j - 1 : j + 1], rows))


def columns(table: dict[int, float]) -> tuple[Array, Array]:
    return np.array(list(table), dtype=float), np.array(list(table.values()))


def plan(options: Options) -> list[tuple[Run, bool]]:
    if not options.askervein:
        return []
    return [(Run("askervein", "sites/askervein", {"mesh.elevation_file": str(options.askervein.absolute())}), False)]


def report(results: Results, section: Section, _: Options) -> None:
    wind = Wind.read(Snapshot(max((results["askervein"].folder / "means").glob("*.nc"))))
    distances, measured = columns(LINE)
    ours = np.array([wind.at(distance) for distance in distances])
    heights, upwind = columns(UPWIND)
    references = {"gea-mpi": wind.at(*REFERENCE), "masts": float(np.interp(np.log(MAST), np.log(heights), upwind))}
    speeds = {"gea-mpi": ours, "masts": measured}
    speed_ups = {source: line[distances == 0].item() / references[source] - 1 for source, line in speeds.items()}
    error = float(np.abs(ours - measured).mean())
    section.table(
        ["speed at 10 m (m/s)", "upwind", *(f"{number(distance, '.0f')} m" for distance in distances), "speed-up"],
        (
            [source, *(number(speed, ".1f") for speed in (references[source], *line)), number(speed_ups[source], ".2f")]
            for source, line in speeds.items()
        ),
    )
    section.blocks.append(f"The mean absolute error along the line is {error:.2f} m/s.")
    section.marks += [
        Mark.near("speed-up at the top against the masts'", speed_ups["gea-mpi"], speed_ups["masts"], 0.1),
        Mark("mean error along line A (m/s)", error, high=1.5, form=".2f"),
    ]

    figure, (along, up) = figures.panels(2, 2, (4.4, 2.9))
    fine, levels = np.linspace(-900, 500, 141), np.geomspace(3, 50, 30)
    line = np.array([wind.at(distance) for distance in fine])
    figures.draw_curves(along, {"gea-mpi": (fine, line)}, "from the top (m)", "speed at 10 m (m/s)")
    along.plot(distances, measured, "ko", markersize=4)
    places = {"upwind": REFERENCE, "on the top": (0, 0)}
    profiles = {name: (np.array([wind.at(*at, height) for height in levels]), levels) for name, at in places.items()}
    figures.draw_curves(up, profiles, "speed (m/s)", "height (m)")
    for mast in (UPWIND, ON_TOP):
        up.plot(*reversed(columns(mast)), "ko", markersize=4)
    section.picture("askervein_masts", "The mean speed along line A and with height, with the masts' as dots", figure)


STUDY = Study(plan, report)
