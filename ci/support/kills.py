"""The trial of ci/kills."""

import argparse
import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

CASE = Path(__file__).with_name("trial.toml")
MOST_RANKS = 4
# These tell of the jobs, and not of the flow.
HISTORY = ("checkpoints", "set-aside", "run.log", "summary.json", "gea-mpi.manifest")
OPEN_MPI = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}

Files = dict[str, bytes]


def require(condition: bool, message: str) -> None:
    if not condition:
        sys.exit(f"error: {message}")


def results(folder: Path) -> Files:
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    kept = (name for name in names if name.parts[0] not in HISTORY and not name.name.startswith("."))
    return {str(name): (folder / name).read_bytes() for name in kept}


def newest_checkpoint(folder: Path) -> int:
    return max((int(path.stem.split("_")[1]) for path in folder.glob("checkpoints/*.h5")), default=-1)


def snapshots(folder: Path) -> set[str]:
    """Those that are set aside too."""
    return {path.name for path in folder.rglob("snapshot_*.h5")}


def is_alive(process: int) -> bool:
    try:
        return Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


class Job:
    """A run that has read its case, and is about to open its folder."""

    def __init__(self, binary: str, folder: Path, ranks: int, writers: int) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        # What a killed job leaves in shared memory then goes with the folder.
        places = dict.fromkeys(("TMPDIR", "OMPI_MCA_btl_vader_backing_directory"), self.scratch.name)
        self.process = subprocess.Popen(
            [*launcher, binary, CASE, "--output", folder, "--restart", "auto"],
            env=OPEN_MPI | dict(os.environ) | places | {"GEA_IO_WRITERS": str(writers)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert self.process.stdout
        self.printed = self.process.stdout.readline()
        self.began = time.monotonic()
        children = subprocess.run(["pgrep", "-P", str(self.process.pid)], capture_output=True, text=True, check=False)
        self.ranks = list(map(int, children.stdout.split())) if launcher else [self.process.pid]

    def kill(self, processes: list[int]) -> None:
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)

    def wait(self) -> int:
        self.printed += self.process.communicate(timeout=300)[0]
        deadline = time.monotonic() + 60
        while any(map(is_alive, self.ranks)):
            require(time.monotonic() < deadline, "a rank has outlived its job")
            time.sleep(0.01)
        self.scratch.cleanup()
        require("damaged" not in self.printed and "error:" not in self.printed, f"a job complains:\n{self.printed}")
        return self.process.returncode


def break_a_run(binary: str, folder: Path, unbroken: Files, span: float, kills: int, tally: Counter[str]) -> None:
    """Kills each job of a run within `span` seconds, until there have been `kills` in all. Checks what each leaves."""
    ranks, status = 0, 1
    while status:
        checkpoint, written = newest_checkpoint(folder), snapshots(folder)
        ranks = random.choice([count for count in range(1, MOST_RANKS + 1) if count != ranks])
        job = Job(binary, folder, ranks, random.randint(1, ranks))
        is_killed = tally["kills"] < kills
        if is_killed:
            time.sleep(max(job.began + random.uniform(0, span * ranks) - time.monotonic(), 0))
            job.kill(random.choice([random.sample(job.ranks, min(len(job.ranks), 1)), [*job.ranks, job.process.pid]]))
        status = job.wait()
        require(is_killed or status == 0, f"a job failed:\n{job.printed}")
        if status:
            tally["kills"] += 1
            tally["within a write"] += any(folder.rglob(".gea-partial-*"))
            tally["before a new checkpoint"] += newest_checkpoint(folder) == checkpoint
        require(newest_checkpoint(folder) >= checkpoint, f"{folder} has lost a checkpoint")
        require(checkpoint < 0 or "from the beginning" not in job.printed, f"{folder} has passed over a checkpoint")
        require(snapshots(folder) >= written, f"{folder} has lost a snapshot")
        for path in folder.glob("snapshots/*.h5"):
            require(path.read_bytes() == unbroken.get(f"snapshots/{path.name}"), f"{path} is not the unbroken run's")
    found = results(folder)
    different = sorted(name for name in found.keys() | unbroken.keys() if found.get(name) != unbroken.get(name))
    require(not different, f"these differ from the unbroken run's: {', '.join(different)}")
    tally["runs with the same bits"] += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    random.seed(given.seed)
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as work:
        job = Job(given.binary, Path(work, "unbroken"), 1, 1)
        require(job.wait() == 0, f"the unbroken run failed:\n{job.printed}")
        # A run then takes some tens of jobs, on a machine of any speed.
        span, unbroken = (time.monotonic() - job.began) / 15, results(Path(work, "unbroken"))
        while tally["kills"] < given.kills:
            with tempfile.TemporaryDirectory(dir=work) as folder:
                break_a_run(given.binary, Path(folder), unbroken, span, given.kills, tally)
            print(", ".join(f"{count} {what}" for what, count in tally.items()), flush=True)


if __name__ == "__main__":
    main()
