"""A scaling study of a case that the project does not ship."""

import json
import os

from geatools import ROOT
from geatools.scaling import command as scaling
from geatools.scaling.sweep import Sweep

AIR = '[atmosphere]\ntheta = 300\n[initial]\ntheta_perturbation = "exp(-(x/500)^2)"\n[time]\nend = 600\n'


def study(folder, mesh, *options):
    (folder / "own.toml").write_text(f"[mesh]\n{mesh}\n{AIR}")
    arguments = ["study", str(folder / "own.toml"), "--steps", "3", "--output", str(folder / "out"), *options]
    assert scaling.main(arguments) == 0
    return folder / "out"


def cells(folder):
    return [json.loads(path.read_text())["cells"] for path in sorted(folder.glob("*/summary.json"))]


def test_one_command_makes_both_sweeps_over_terrain(tmp_path):
    out = study(tmp_path, 'size = [2000, 1000]\nspacing = 100\nterrain = "x / 4"', "--ranks", "1", "2")
    assert (cells(out / "strong"), cells(out / "weak")) == ([200, 200], [200, 400])
    report = (out / "scaling.md").read_text()
    for kind in ("strong", "weak"):
        assert f"(images/scaling_{kind}.png)" in report
        assert (out / f"images/scaling_{kind}.png").exists()


def test_a_mesh_from_a_file_has_a_strong_sweep_alone(tmp_path):
    out = study(tmp_path, f'file = "{ROOT}/tests/data/gmsh/triangles.msh"', "--ranks", "1")
    assert "Measured strong" in (out / "scaling.md").read_text()
    assert not (out / "weak").exists()


def test_a_submitted_study_is_gathered_after_all_its_jobs(tmp_path, monkeypatch):
    (tmp_path / "sbatch").write_text(f'#!/bin/sh\necho "$@" >>{tmp_path}/jobs\nwc -l <{tmp_path}/jobs\n')
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    study(tmp_path, "size = [6400, 1000]\nspacing = 100", "--ranks", "4", "8", "--submit", "--sbatch=--time=9")
    *runs, last = (tmp_path / "jobs").read_text().splitlines()
    assert ["--ntasks=8" in job for job in runs] == [False, True, False, True]
    assert "mesh.cells=[128, 10]" in runs[3]
    assert all(text in last for text in ("--time=9", "--dependency=afterany:1:2:3:4", "gather"))


def test_a_weak_sweep_keeps_the_cells_a_rank_from_any_first_size():
    sweep = Sweep("weak", "case.toml", {}, [60, 40, 8], [6e3, 4e3, 8e2], 5, 1.0, [4, 6, 16], 16, base=4)
    meshes = [sweep.run(ranks).settings for ranks in sweep.ranks]
    assert [mesh["mesh.cells"] for mesh in meshes] == [[60, 40, 8], [90, 40, 8], [120, 80, 8]]
    assert meshes[1]["mesh.size"] == [9e3, 4e3, 8e2]
