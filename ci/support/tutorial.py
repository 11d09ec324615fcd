"""Runs the `sh` and `python` blocks of a tutorial in an empty folder, and looks for the files that its text names.

The program is GEA_MPI. What the reader would download is made here.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, TiffImagePlugin

ROOT = Path(__file__).resolve().parents[2]
# Pressure, height, temperature, dew point, and the wind's direction and speed.
SOUNDING = """%TITLE%
 XXX   240101/0000
%RAW%
 900.0, 1000.0,  12.0,   2.0, 230.0,  8.0
 800.0, 1970.0,   5.0,  -5.0, 240.0, 12.0
 700.0, 3040.0,  -2.0, -14.0, 250.0, 14.0
 500.0, 5640.0, -19.0, -35.0, 260.0, 18.0
%END%
"""


def supply_downloads(folder: Path) -> None:
    """A hill of 800 m in a GeoTIFF of 0.3°, and a radiosonde."""
    x, y = np.meshgrid(*2 * [np.linspace(-1, 1, 100)])
    heights = 1500 + 800 * np.exp(-20 * (x**2 + 2 * y**2))
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags[33550] = (0.003, 0.003, 0.0)  # The size of a pixel.
    tags[33922] = (0.0, 0.0, 0.0, -113.2, 43.5, 0.0)  # The north-west corner.
    tags[34735] = (1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326)  # In degrees of WGS 84.
    Image.fromarray(heights.astype(np.float32)).save(folder / "hill.tif", tiffinfo=tags)
    (folder / "sounding.txt").write_text(SOUNDING)


def run(name: str, folder: Path) -> None:
    text = (ROOT / f"docs/tutorials/{name}.md").read_text(encoding="utf-8")
    (folder / "bin").mkdir()
    (folder / "bin/gea-mpi").symlink_to(Path(os.environ["GEA_MPI"]).absolute())
    environment = {
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_mpi_yield_when_idle": "1",
        **os.environ,
        "GEA_ROOT": str(ROOT),
        "PATH": os.pathsep.join([str(folder / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]),
    }
    supply_downloads(folder)
    for language, block in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        program = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        ended = subprocess.run([*program, "-c", block], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
        if ended.returncode:
            sys.exit(f"{ended.stdout}error: this block of the tutorial {name} failed:\n{block}")
    for named in re.findall(r"`(\w+\.(?:png|gif|tif|json|csv|xdmf))`", text):
        if not any(folder.rglob(named)):
            sys.exit(f"error: the tutorial {name} names {named}, which its commands do not make")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        run(sys.argv[1], Path(work))
    print(f"The tutorial {sys.argv[1]} runs")
