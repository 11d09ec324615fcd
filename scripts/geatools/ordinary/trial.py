"""Runs one case, and has it judged."""

import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from geatools.ordinary.case import Case
from geatools.ordinary.flow import Flow, State
from geatools.ordinary.judges import needs_half_step, verdicts
from geatools.results import Result
from geatools.runner import environment

QUICK_START = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_odls_base_sigkill_timeout": "0", "OPENBLAS_NUM_THREADS": "1"}
#: Other jobs share the cores, so a rank must neither claim one nor spin on it.
SHARED_CORES = {"OMPI_MCA_hwloc_base_binding_policy": "none", "OMPI_MCA_mpi_yield_when_idle": "1"}
#: Each snapshot is synced, which takes longer on a disk than the steps before it.
MEMORY = Path("/dev/shm")


class Unfinished(Exception):
    """Its arguments are the judge and the figures."""


@dataclass(frozen=True)
class Trial:
    """A run gets `seconds` of wall time. The files of a case that fails are kept in `output`/SEED."""

    binary: Path
    output: Path
    seconds: int

    def __call__(self, case: Case) -> dict[str, str]:
        """The figures of each judge that the case fails."""
        kept = self.output / str(case.seed)
        if (kept / "verdict.txt").exists():
            shutil.rmtree(kept)
        with tempfile.TemporaryDirectory(dir=MEMORY if os.access(MEMORY, os.W_OK) else None) as scratch:
            folder = Path(scratch) / "case"
            folder.mkdir()
            for name, text in {"case.toml": case.toml(), **case.files}.items():
                (folder / name).write_text(text)
            found = self._judge(case, folder)
            if found:
                (folder / "verdict.txt").write_text("".join(f"{judge}: {text}\n" for judge, text in found.items()))
                shutil.copytree(folder, kept)
        return found

    def _judge(self, case: Case, folder: Path) -> dict[str, str]:
        try:
            flow = Flow.read(case, self._run(case, folder, "run", {}))
        except Unfinished as failure:
            return {failure.args[0]: failure.args[1]}
        if needs_half_step(case):
            try:
                flow.halved = State.read(case, self._run(case, folder, "half", halved(case, flow)).snapshots[-1].path)
            except Unfinished as failure:
                return verdicts(case, flow) | {"half_step": failure.args[1]}
        return verdicts(case, flow)

    def _run(self, case: Case, folder: Path, name: str, settings: dict[str, float]) -> Result:
        launcher = [*shlex.split(os.environ.get("GEA_LAUNCHER", "mpirun")), "-n", str(case.ranks)]
        command = [*launcher * (case.ranks > 1), str(self.binary), "case.toml", "--output", name]
        command += ["--wall-time", f"{self.seconds // 60}:{self.seconds % 60:02}"]
        command += [word for key, value in settings.items() for word in ("--set", f"{key}={value!r}")]
        # Launchers that start together would otherwise race to make the same session folder.
        env = QUICK_START | SHARED_CORES | environment(case.ranks) | {"TMPDIR": str(folder.parent)}
        log = folder / f"{name}.log"
        with (
            log.open("w") as screen,
            subprocess.Popen(
                command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=screen, stderr=screen
            ) as job,
        ):
            try:
                status = job.wait(2 * self.seconds + 10)
            except subprocess.TimeoutExpired:
                # mpirun passes SIGTERM on to its ranks and then kills them; a lone rank would only note it.
                job.send_signal(signal.SIGTERM if case.ranks > 1 else signal.SIGKILL)
                raise Unfinished("exit", "hung") from None
        if status or not (folder / name / "summary.json").exists():
            lines = log.read_text(errors="replace").splitlines()
            reason = next((line for line in lines if line.startswith("error")), lines[-1] if lines else "")
            raise Unfinished("exit", f"status {status}: {reason[:200]}")
        result = Result(folder / name, 0)
        if result.summary["status"] != "finished":
            reached = f"{result.summary['time']:.3g} of {case.keys['time.end']:g} s in {result.summary['steps']} steps"
            raise Unfinished("pace", f"out of wall time at {reached}")
        return result


def halved(case: Case, flow: Flow) -> dict[str, float]:
    """The settings that run to the first output time with half the step, whichever limit set it."""
    end = flow.states[1].time
    half = float(flow.series["dt"][flow.series["time"] <= end].max()) / 2
    step = {"time.step": half} if case.has("time.step") else {"time.cfl": case.cfl / 2, "time.max_step": half}
    return {"time.end": end, "output.interval": end} | step
