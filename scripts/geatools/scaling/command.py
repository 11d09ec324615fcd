"""Strong and weak scaling: runs or submits a sweep, gathers it, and models it out to 4096 ranks."""

import argparse
import math
import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from geatools import ROOT, ToolError
from geatools.report import Section
from geatools.results import Result
from geatools.runner import Runner, add_runner_options, call, cores, find_binary, positive, say
from geatools.runs import case_path, parse_setting, read_case
from geatools.scaling import model, sweep
from geatools.scaling.sweep import Sweep

DEFAULT_CELLS = {"strong": [128, 128, 64], "weak": [64, 64, 64]}


def above_zero(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return float(text)


def add_sweep_options(parser: argparse.ArgumentParser, kind: str) -> None:
    whose = "the whole mesh's" if kind == "strong" else "one rank's"
    parser.add_argument("--case", default="bubble_3d", help="a shipped case or a TOML file, on a box (%(default)s)")
    parser.add_argument("--cells", type=positive, nargs="+", default=DEFAULT_CELLS[kind], help=f"{whose} (%(default)s)")
    parser.add_argument("--ranks", type=positive, nargs="+", help="default: 1, 2, 4, ... up to --max-ranks")
    parser.add_argument("--max-ranks", type=positive, default=cores(), help="default: the cores here")
    parser.add_argument("--steps", type=positive, default=20, help="default: %(default)s")
    parser.add_argument("--step", type=above_zero, metavar="SECONDS", help="default: the case's, or Δx / (50 m/s)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for gea-mpi")
    parser.add_argument("--submit", action="store_true", help="submit a SLURM job for each size; gather them later")
    parser.add_argument("--sbatch", action="append", default=[], metavar="OPTION", help="as in --sbatch=--time=10")
    parser.add_argument("--fresh", action="store_true", help="repeat finished runs too")
    add_runner_options(parser, f"scaling-{kind}")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    add_sweep_options(commands.add_parser("strong", help="one mesh on more and more ranks"), "strong")
    add_sweep_options(commands.add_parser("weak", help="a domain that widens with the ranks"), "weak")
    gather = commands.add_parser("gather", help="write the table and plot of a sweep's finished runs")
    modelled = commands.add_parser("model", help="model both kinds of scaling from a sweep's times and counts")
    for command in (gather, modelled):
        command.add_argument("folder", type=Path, metavar="DIR", help="the sweep's --output")
        command.add_argument("--page", type=Path, metavar="FILE", help="rewrite its region strong, weak or model")
    modelled.add_argument("--latency", type=above_zero, default=2e-6, help="seconds a message (%(default)g)")
    modelled.add_argument("--bandwidth", type=above_zero, default=5e8, help="bytes a second a rank (%(default)g)")
    return parser.parse_args(arguments)


def describe(given: argparse.Namespace) -> Sweep:
    settings = dict(map(parse_setting, given.set))
    case = read_case(given.case)
    size = settings.get("mesh.size", case.get("mesh", {}).get("size"))
    if not isinstance(size, list):
        raise ToolError(f"{given.case} has no mesh.size; a sweep needs a box")
    if len(size) != len(given.cells):
        raise ToolError(f"{given.case} has {len(size)} axes, so --cells needs {len(size)} numbers")
    step = given.step or settings.get("time.step") or case.get("time", {}).get("step") or size[0] / given.cells[0] / 50
    doublings = [2**power for power in range(given.max_ranks.bit_length())]
    ranks = sorted(set(given.ranks or [*doublings, given.max_ranks]))
    available = ranks[-1] if given.submit else int(os.environ.get("SLURM_NTASKS", cores()))
    path = str(case_path(given.case))
    return Sweep(given.command, path, settings, given.cells, size, given.steps, step, ranks, available)


def start(given: argparse.Namespace, folder: Path) -> None:
    plan = describe(given)
    runner = Runner(find_binary(given.binary), folder)
    plan.save(folder)
    for run in map(plan.run, plan.ranks):
        # Times from different builds cannot be compared.
        if runner.finished(run) and not given.fresh and not runner.by_another_build(run):
            continue
        if not given.submit:
            runner.measure(run)
            continue
        # In SLURM's file names % starts a pattern.
        log = str(folder / f"{run.name}.log").replace("%", "%%")
        job = ["sbatch", f"--ntasks={run.ranks}", "--exclusive", f"--output={log}", *given.sbatch]
        job += [str(ROOT / "scripts/slurm/job.sbatch"), *runner.prepare(run, fresh=True)]
        say(f"  {run.name}: {call(['env', f'GEA_MPI={runner.binary}', *job]).strip()}")


def finished(plan: Sweep, folder: Path) -> dict[int, Result]:
    found = {ranks: Result.if_finished(folder / plan.run(ranks).name) for ranks in plan.ranks}
    results = {ranks: result for ranks, result in found.items() if result}
    if not results:
        raise ToolError(f"no run in {folder} has finished")
    if waiting := [str(ranks) for ranks in found if ranks not in results]:
        say(f"warning: left out, as not finished: the runs on {', '.join(waiting)} ranks")
    return results


def main(arguments: Sequence[str]) -> int:
    given = parse(arguments)
    if given.command in DEFAULT_CELLS:
        given.folder, given.page = (given.output or ROOT / f"output/scaling-{given.command}").absolute(), None
        start(given, given.folder)
        if given.submit:
            say(f"When the jobs have ended: scripts/scaling.py gather {shlex.quote(str(given.folder))}")
            return 0
    plan = Sweep.load(given.folder)
    section = Section(given.folder)
    modelled = given.command == "model"
    if modelled:
        model.report(plan, finished(plan, given.folder), model.Network(given.latency, given.bandwidth), section)
    else:
        sweep.report(plan, finished(plan, given.folder), section)
    section.write("model" if modelled else "scaling")
    if given.page:
        section.publish(given.page, "model" if modelled else plan.kind)
    return 0
