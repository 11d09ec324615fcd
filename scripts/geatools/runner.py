"""Starts gea-mpi, and remembers what has been run so that it is not run again."""

import argparse
import hashlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from geatools import ROOT, ToolError
from geatools.results import Result
from geatools.runs import Run


def say(message: str) -> None:
    sys.stderr.write(f"{message}\n")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def environment(ranks: int = 1) -> dict[str, str]:
    """Lets Open MPI run as root, and with more ranks than cores. Other MPIs ignore these variables."""
    extra: dict[str, str] = {}
    if os.geteuid() == 0:
        extra |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    if ranks > int(os.environ.get("SLURM_NTASKS", cores())):
        extra |= {"OMPI_MCA_mpi_yield_when_idle": "1", "OMPI_MCA_hwloc_base_binding_policy": "none"}
    # Open MPI counts physical cores as slots, which can be fewer than the ones that we may use.
    extra |= {"OMPI_MCA_rmaps_base_oversubscribe": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
    return extra | dict(os.environ)


def call(command: Sequence[str | Path], folder: Path | None = None, extra: dict[str, str] | None = None) -> str:
    """The output of a helper program, which must succeed."""
    if not shutil.which(command[0]):
        raise ToolError(f"{command[0]} is not installed; scripts/setup installs gmsh, openfoam and slurm")
    env = (extra or {}) | dict(os.environ)
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise ToolError(f"{command[0]} failed:\n{done.stdout[-600:]}{done.stderr[-600:]}")
    return done.stdout


def positive(text: str) -> int:
    """An argparse type."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def add_runner_options(parser: argparse.ArgumentParser, output: str) -> None:
    parser.add_argument("--output", type=Path, metavar="DIR", help=f"where the runs go (default: output/{output})")
    parser.add_argument("--binary", metavar="FILE", help="default: $GEA_MPI, the checkout's build, or the PATH's")


def find_binary(given: str | None) -> Path:
    built = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release/gea-mpi"
    wanted = given or os.environ.get("GEA_MPI")
    found = shutil.which(wanted) if wanted else shutil.which(built) or shutil.which("gea-mpi")
    if not found:
        raise ToolError(f"cannot find {wanted or 'gea-mpi'}: build it with `cargo build --release`, or give --binary")
    return Path(found).absolute()


@dataclass
class Runner:
    """Keeps each run in `folder`/NAME, with its screen output in NAME.log and what made it in NAME.json."""

    binary: Path
    folder: Path

    @cached_property
    def build(self) -> str:
        return hashlib.sha256(self.binary.read_bytes()).hexdigest()

    def finished(self, run: Run) -> Result | None:
        """The result of an earlier run of just these inputs, if there is one."""
        record = self._record(run)
        seconds = record.get("process_seconds", float("nan"))
        return Result.if_finished(self.folder / run.name, seconds) if record else None

    def by_another_build(self, run: Run) -> bool:
        return self._record(run).get("build") != self.build

    def prepare(self, run: Run, *, fresh: bool = False) -> list[str]:
        """Clears what other inputs or another build left, and gives the program's arguments."""
        output = self.folder / run.name
        if fresh or self.by_another_build(run):
            if output.exists():
                if not self._record_path(run).exists():
                    raise ToolError(f"{output} was not made by this tool; move it, or choose another --output")
                shutil.rmtree(output)
            self._remember(run, {"fingerprint": run.fingerprint(), "build": self.build})
        return run.arguments(output.absolute())

    def run(self, run: Run, *, fresh: bool = False) -> Result:
        """Runs, carries on with, or just returns `run`, according to what its folder holds."""
        if not fresh and (result := self.finished(run)):
            return result
        launcher = shlex.split(os.environ.get("GEA_LAUNCHER") or ("mpirun" if shutil.which("mpirun") else "srun"))
        alone = run.ranks == 1 and "SLURM_JOB_ID" not in os.environ
        command = [] if alone else [*launcher, "-n", str(run.ranks)]
        command += [str(self.binary), *self.prepare(run, fresh=fresh)]
        record = self._record(run)
        log = self.folder / f"{run.name}.log"
        began = time.perf_counter()
        with log.open("w") as screen:
            print(shlex.join(command), file=screen, flush=True)
            done = subprocess.run(
                command, env=environment(run.ranks), stdin=subprocess.DEVNULL, stdout=screen, stderr=screen, check=False
            )
        seconds = time.perf_counter() - began
        self._remember(run, record | {"process_seconds": seconds})
        if done.returncode or not (result := self.finished(run)):
            ending = "\n".join(log.read_text(errors="replace").splitlines()[-12:])
            raise ToolError(f"{run.name} did not finish (exit status {done.returncode}); {log} ends:\n{ending}")
        say(f"  {run.name}: {result.summary['steps']} steps in {seconds:.1f} s")
        return result

    def measure(self, run: Run, repeats: int = 1) -> Result:
        """The quickest of `repeats` new runs. The fields, which can be large, are not kept."""
        quickest = min((self.run(run, fresh=True) for _ in range(repeats)), key=lambda r: r.summary["step_seconds"])
        for path in quickest.folder.rglob("*.h5"):
            path.unlink()
        return quickest

    def _record_path(self, run: Run) -> Path:
        return self.folder / f"{run.name}.json"

    def _record(self, run: Run) -> dict[str, Any]:
        try:
            record: dict[str, Any] = json.loads(self._record_path(run).read_text())
        except (FileNotFoundError, ValueError):
            return {}
        return record if record.get("fingerprint") == run.fingerprint() else {}

    def _remember(self, run: Run, record: dict[str, Any]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._record_path(run).write_text(json.dumps(record))
