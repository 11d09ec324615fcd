"""Strong and weak scaling of a case: runs or submits the sweeps, gathers them, and models them out to 4096 ranks."""

import argparse
import math
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from geatools import ROOT, ToolError
from geatools.report import Section
from geatools.results import Result
from geatools.runner import Runner, add_runner_options, call, cores, find_binary, positive, say
from geatools.scaling import model, sweep
from geatools.scaling.plan import DEFAULT_CASE, sweep_for
from geatools.scaling.sweep import Sweep

KINDS = ("strong", "weak")


def above_zero(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return float(text)


def add_sweep_options(parser: argparse.ArgumentParser, kind: str) -> None:
    whose = "one rank's" if kind == "weak" else "the whole mesh's"
    if kind == "study":
        parser.add_argument("case", metavar="CASE", help="a TOML file, or the name of a shipped case")
    else:
        parser.add_argument("--case", help=f"a TOML file, or the name of a shipped case (default: {DEFAULT_CASE})")
    parser.add_argument("--cells", type=positive, nargs="+", help=f"{whose} (default: the case's, on the fewest ranks)")
    parser.add_argument("--ranks", type=positive, nargs="+", help="default: 1, 2, 4, ... up to --max-ranks")
    parser.add_argument("--max-ranks", type=positive, default=cores(), help="default: the cores here")
    parser.add_argument("--steps", type=positive, default=20, help="default: %(default)s")
    parser.add_argument("--step", type=above_zero, metavar="SECONDS", help="default: the case's own, fixed or adaptive")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for gea-mpi")
    parser.add_argument(
        "--submit", action="store_true", help="submit a SLURM job for each size, and one to gather them"
    )
    parser.add_argument("--sbatch", action="append", default=[], metavar="OPTION", help="as in --sbatch=--time=10")
    parser.add_argument("--fresh", action="store_true", help="repeat finished runs too")
    add_runner_options(parser, "scaling-CASE" if kind == "study" else f"scaling-{kind}")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    add_sweep_options(commands.add_parser("study", help="both of the following, in one report"), "study")
    add_sweep_options(commands.add_parser("strong", help="one mesh on more and more ranks"), "strong")
    add_sweep_options(commands.add_parser("weak", help="a mesh that grows with the ranks"), "weak")
    gather = commands.add_parser("gather", help="write the tables and plots of the runs that have finished")
    modelled = commands.add_parser("model", help="model both kinds of scaling from a sweep's times and counts")
    for command in (gather, modelled):
        command.add_argument("folder", type=Path, metavar="DIR", help="the sweep's --output")
        command.add_argument("--page", type=Path, metavar="FILE", help="rewrite its region strong, weak or model")
    modelled.add_argument("--latency", type=above_zero, default=2e-6, help="seconds a message (%(default)g)")
    modelled.add_argument("--bandwidth", type=above_zero, default=5e8, help="bytes a second a rank (%(default)g)")
    return parser.parse_args(arguments)


def submit(given: argparse.Namespace, log: Path, options: list[str], script: list[str], binary: Path) -> str:
    """Returns the job's number."""
    # In SLURM's file names % starts a pattern.
    job = ["sbatch", "--parsable", f"--output={str(log).replace('%', '%%')}", *given.sbatch, *options, *script]
    number = call(["env", f"GEA_MPI={binary}", *job]).strip().split(";")[0]
    say(f"  {log.stem}: job {number}")
    return number


def run_sweep(given: argparse.Namespace, plan: Sweep, runner: Runner) -> list[str]:
    """Runs or submits what is missing, and returns the jobs."""
    say(f"{plan.kind.capitalize()} scaling")
    plan.save(runner.folder)
    jobs = []
    for run in map(plan.run, plan.ranks):
        # Times from different builds cannot be compared.
        if runner.finished(run) and not given.fresh and not runner.by_another_build(run):
            continue
        if given.submit:
            script = [str(ROOT / "scripts/slurm/job.sbatch"), *runner.prepare(run, fresh=True)]
            options = [f"--ntasks={run.ranks}", "--exclusive"]
            jobs.append(submit(given, runner.folder / f"{run.name}.log", options, script, runner.binary))
        else:
            runner.measure(run)
    return jobs


def start(given: argparse.Namespace, folder: Path) -> bool:
    """Returns whether jobs are still to run."""
    binary, is_study = find_binary(given.binary), given.command == "study"
    plans = {kind: sweep_for(kind, given, binary) for kind in (KINDS if is_study else [given.command])}
    jobs = []
    for kind, plan in plans.items():
        place = folder / kind if is_study else folder
        if plan:
            jobs += run_sweep(given, plan, Runner(binary, place))
        elif is_study:
            (place / "sweep.json").unlink(missing_ok=True)
            say("warning: a mesh from a file cannot grow, so there is no weak sweep")
        else:
            raise ToolError("a mesh from a file cannot grow, so a weak sweep needs a box")
    if jobs:
        gather = shlex.join([sys.executable, str(ROOT / "scripts/scaling.py"), "gather", str(folder)])
        options = ["--ntasks=1", "--job-name=gea-mpi-gather", f"--dependency=afterany:{':'.join(jobs)}"]
        submit(given, folder / "gather.log", options, [f"--wrap={gather}"], binary)
        say(f"When these have ended, the report is {folder / 'scaling.md'}")
    return bool(jobs)


def finished(plan: Sweep, folder: Path) -> dict[int, Result]:
    found = {ranks: Result.if_finished(folder / plan.run(ranks).name) for ranks in plan.ranks}
    results = {ranks: result for ranks, result in found.items() if result}
    if not results:
        raise ToolError(f"no run in {folder} has finished")
    if waiting := [str(ranks) for ranks in found if ranks not in results]:
        say(f"warning: left out, as not finished: the runs on {', '.join(waiting)} ranks")
    return results


def sweeps_in(folder: Path) -> list[Path]:
    """The sweeps of a study, or the folder itself."""
    return [folder / kind for kind in KINDS if (folder / kind / "sweep.json").exists()] or [folder]


def gather(folder: Path, page: Path | None) -> None:
    whole = Section(folder)
    for place in sweeps_in(folder):
        plan, section = Sweep.load(place), Section(folder)
        results = finished(plan, place)
        # The fields of submitted runs are still there, and can be large.
        for path in [path for result in results.values() for path in result.folder.rglob("*.h5")]:
            path.unlink()
        sweep.report(plan, results, section)
        whole.blocks.append(section.markdown())
        if page:
            section.publish(page, plan.kind)
    whole.write("scaling")
    say(f"The report, with its plots, is {folder / 'scaling.md'}")


def main(arguments: Sequence[str]) -> int:
    given = parse(arguments)
    if given.command == "gather":
        gather(given.folder, given.page)
    elif given.command == "model":
        place = sweeps_in(given.folder)[0]
        plan, section = Sweep.load(place), Section(given.folder)
        if not plan.cells:
            raise ToolError("the model is of a box, not of a mesh from a file")
        model.report(plan, finished(plan, place), model.Network(given.latency, given.bandwidth), section)
        section.write("model")
        if given.page:
            section.publish(given.page, "model")
    else:
        name = Path(given.case).stem if given.command == "study" else given.command
        folder = (given.output or ROOT / f"output/scaling-{name}").absolute()
        if not start(given, folder):
            gather(folder, None)
    return 0
