"""The command line of ordinary_meshes.py."""

import argparse
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from geatools.meshes.cases import MeshCase
from geatools.ordinary.command import seeds
from geatools.ordinary.trial import QUICK_START
from geatools.results import Result
from geatools.runner import add_runner_options, call, cores, environment, find_binary, positive


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Runs seeded ordinary cases on random Gmsh meshes, and judges them.")
    parser.add_argument("--seeds", type=seeds, default="0:500", help="as 0:500 (the default) or 7,12,40:50")
    parser.add_argument("--jobs", type=positive, default=cores(), help="cases at a time (default: one a core)")
    parser.add_argument("--minutes", type=positive, default=2, help="wall time for a run (default: 2)")
    add_runner_options(parser, "ordinary_meshes")
    return parser.parse_args(arguments)


def trial(binary: Path, output: Path, minutes: int, case: MeshCase) -> list[str]:
    """What is wrong with a case. Its folder is kept if anything is."""
    folder, geometry = output / str(case.seed), case.geometry
    folder.mkdir(parents=True, exist_ok=True)
    script, mesh = folder / "mesh.geo", folder / "mesh.msh"
    script.write_text(geometry.script())
    call(["gmsh", f"-{geometry.dimensions}", "-format", "msh22", "-save_all", "-o", mesh, script])
    mesh.write_text(geometry.flattened(mesh.read_text()))
    (folder / "case.toml").write_text(case.toml())
    command = [str(binary), "case.toml", "--output", "run", "--overwrite", "--wall-time", f"0:{minutes}:00"]
    job = subprocess.run(command, cwd=folder, env=QUICK_START | environment(1), capture_output=True, text=True)
    if job.returncode:
        return [f"status {job.returncode}: {job.stderr.strip()[-200:]}"]
    result = Result.if_finished(folder / "run")
    faults = [str(check) for check in case.checks(result) if not check.passed] if result else ["out of wall time"]
    if not faults:
        shutil.rmtree(folder)
    return faults


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    cases, output = list(map(MeshCase.draw, options.seeds)), options.output or Path("output/ordinary_meshes")
    failed = 0
    with ThreadPoolExecutor(options.jobs) as pool:
        found = pool.map(partial(trial, find_binary(options.binary).resolve(), output, options.minutes), cases)
        for case, faults in zip(cases, found, strict=True):
            for fault in faults:
                scheme = case.keys["time.scheme"]
                print(f"seed {case.seed:<4} {case.kind:<8} {case.geometry.shape:<14} {scheme:<4} {fault}", flush=True)
            failed += bool(faults)
    if failed:
        print(f"The cases that failed are in {output}")
    print(f"{len(cases) - failed} passed, {failed} failed")
    return int(failed > 0)
