"""Small pictures, drawn without a display."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from geatools.results import Array, Snapshot

Curves = Mapping[str, tuple[Array, Array]]
BLUES = ("#deebf7", "#b5d4e9", "#7db8da", "#4292c6", "#1561a9", "#08306b")
THETA = "θ′ (K)"


def panels(count: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """`size` is one panel's, in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns + 0.8, size[1] * rows + 0.4), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def draw_curves(axes: Axes, curves: Curves, x_label: str, y_label: str, style: str = "-") -> None:
    for label, (x, y) in curves.items():
        axes.plot(x, y, style, label=label, linewidth=1.2, markersize=4)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)


def curves(lines: Curves, x_label: str, y_label: str, style: str = "-", **options: object) -> Figure:
    """One panel of curves; `options` are matplotlib's, such as yscale="log"."""
    figure, (axes,) = panels(1, 1, (6, 3))
    draw_curves(axes, lines, x_label, y_label, style)
    axes.set(**options)
    return figure


def fields(
    pictures: Mapping[str, tuple[Array, Array, Array]],
    label: str,
    window: tuple[float, float, float, float],
    columns: int,
) -> Figure:
    """Contours of (x, z, value) at true aspect, on one scale about zero. `window` is x and z from and to, in km."""
    aspect = (window[3] - window[2]) / (window[1] - window[0])
    width = min(9 / columns, 4 / aspect)
    figure, all_axes = panels(len(pictures), columns, (width, width * aspect + 0.4))
    # A coarse mesh's overshoots would wash out every panel.
    limit = 0.9 * float(np.median([np.abs(values).max() for _, _, values in pictures.values()])) or 1.0
    style: dict[str, Any] = {"levels": np.linspace(-limit, limit, 32), "cmap": "RdBu_r", "extend": "both"}
    for index, (axes, (title, (x, z, values))) in enumerate(zip(all_axes, pictures.items(), strict=True)):
        contours = (axes.contourf if values.ndim == 2 else axes.tricontourf)(x / 1e3, z / 1e3, values, **style)
        axes.set(xlim=window[:2], ylim=window[2:], aspect="equal")
        axes.set_title(title, fontsize=9)
        axes.set(xlabel="x (km)" * (index >= len(pictures) - columns), ylabel="z (km)" * (index % columns == 0))
    ticks = [tick for tick in MaxNLocator(7, symmetric=True).tick_values(-limit, limit) if abs(tick) <= limit]
    figure.colorbar(contours, ax=all_axes, label=label, shrink=0.8, ticks=ticks)
    return figure


def theta_field(snapshot: Snapshot) -> tuple[Array, Array, Array]:
    return *snapshot.centres(), snapshot["theta_perturbation"]


def save(figure: Figure, path: Path) -> None:
    """A palette makes the file a third of the size."""
    path.parent.mkdir(parents=True, exist_ok=True)
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=90)
    Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
