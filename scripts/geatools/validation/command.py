"""Runs the validation studies, and writes their tables and pictures.

Run again, it keeps what has finished, carries on with what was interrupted, and repeats a run whose
case or settings have changed. Exit status: 0 if every run finished and every mark was met, otherwise 1.
"""

import argparse
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from geatools import ROOT, ToolError
from geatools.report import Mark, Section
from geatools.results import Result
from geatools.runner import Runner, add_runner_options, cores, find_binary, positive, say
from geatools.runs import Run
from geatools.validation import (
    askervein,
    boundary_layer,
    bubble,
    clouds,
    current,
    forced_layers,
    gravity_wave,
    mountains,
    rest,
    straka,
    supercell,
    unstructured,
)
from geatools.validation.study import Options

STUDIES = {
    "straka": straka.STUDY,
    "gravity-wave": gravity_wave.STUDY,
    "mountain": mountains.HYDROSTATIC,
    "schaer": mountains.SCHAER,
    "ridge": rest.OVER_RIDGE,
    "triangles": unstructured.TRIANGLES,
    "tetrahedra": unstructured.TETRAHEDRA,
    "boundary-layer": boundary_layer.STUDY,
    "askervein": askervein.STUDY,
    "thermal": clouds.THERMAL,
    "storm": clouds.STORM,
    "gabls1": forced_layers.GABLS1,
    "bomex": forced_layers.BOMEX,
    "supercell": supercell.STUDY,
    "rest": rest.FLAT,
    "bubble": bubble.STUDY,
    "current": current.STUDY,
}
GROUPS = {"paper": ["rest", "bubble", "current"], "moist": ["thermal", "storm", "bomex", "supercell"]}
PAGE = ROOT / "docs/validation.md"


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    names = ", ".join([*STUDIES, *GROUPS])
    parser.add_argument("mode", choices=["quick", "full", "report"], help="report runs nothing")
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"default: all; from {names}")
    parser.add_argument("--jobs", type=positive, default=cores(), help="runs at once (default: one a core)")
    parser.add_argument("--only", metavar="PATTERN", default="*", help="start only the runs so named, as in '*-50'")
    parser.add_argument("--fresh", action="store_true", help="repeat finished runs too")
    parser.add_argument("--list", action="store_true", help="name the runs and their state, and stop")
    parser.add_argument("--docs", action="store_true", help="rewrite docs/validation.md, as the full mode always does")
    parser.add_argument("--cm1-line", type=Path, metavar="FILE", help="CSV of x and CM1's θ′ along z = 1200 m")
    parser.add_argument("--askervein", type=Path, metavar="FILE", help="the hill's elevation file, for its study")
    parser.add_argument("--single", metavar="FILE", help="a build in single precision, to judge beside the first")
    add_runner_options(parser, "validation")
    options = parser.parse_intermixed_args(arguments)
    chosen = [study for name in options.studies or STUDIES for study in GROUPS.get(name, [name])]
    if unknown := set(chosen) - set(STUDIES):
        parser.error(f"no study is named {min(unknown)}; choose from {names}")
    for option, path in (("--cm1-line", options.cm1_line), ("--askervein", options.askervein)):
        if path and not path.is_file():
            parser.error(f"{option}: there is no file {path}")
    if "askervein" in options.studies and not options.askervein:
        parser.error("the study askervein needs --askervein FILE")
    options.studies = list(dict.fromkeys(chosen))
    return options


def finished(runs: Sequence[Run], runner: Runner) -> dict[str, Result]:
    return {run.name: result for run in runs if (result := runner.finished(run))}


def single_marks(name: str, runs: Sequence[Run], runner: Runner, options: Options) -> list[Mark]:
    """The study's own tables and pictures for that build go to its folder."""
    section = Section(runner.folder)
    if results := finished(runs, runner):
        for result in results.values():
            result.require_precision("single")
        STUDIES[name].report(results, section, options)
        (runner.folder / f"{name}.md").write_text(f"{section.markdown()}\n", encoding="utf-8")
    return section.marks


def write_report(name: str, runs: Sequence[Run], runners: Sequence[Runner], options: Options, docs: bool) -> list[str]:
    """Reports every finished run of a study, whichever mode made it. Returns the marks that were missed."""
    runner, *single = runners
    results = finished(runs, runner)
    if not results:
        return []
    if older := [run.name for run in runs if run.name in results and runner.by_another_build(run)]:
        say(f"{name}: {len(older)} of the results come from another build of gea-mpi; --fresh repeats them")
    section = Section(options.folder)
    STUDIES[name].report(results, section, options)
    section.single_marks = [mark for other in single for mark in single_marks(name, runs, other, options)]
    if absent := [f"`{run.name}`" for run in runs if run.name not in results]:
        section.blocks.append(f"Not run: {', '.join(absent)}.")
    section.write(name)
    if docs:
        section.publish(PAGE, name)
    return [f"{name}: {miss}" for miss in section.missed()]


def failures(futures: Sequence[Future[Result]]) -> list[str]:
    """Waits for the runs."""
    errors = [error for future in futures if (error := future.exception())]
    for error in errors:
        say(f"error: {error}")
    return [str(error).partition(";")[0] for error in errors]


def main(arguments: Sequence[str]) -> int:
    given = parse(arguments)
    options = Options((given.output or ROOT / "output/validation").absolute(), given.cm1_line, given.askervein)
    runner = Runner(find_binary(given.binary), options.folder)
    runners = [runner, Runner(find_binary(given.single), options.folder / "single")] if given.single else [runner]
    problems = []
    plans = {}
    for name in given.studies:
        try:
            plans[name] = STUDIES[name].plan(options)
        except ToolError as error:
            problems.append(f"{name}: {error}")
    wanted = {
        name: [run for run, quick in plan if (quick or given.mode != "quick") and fnmatch(run.name, given.only)]
        for name, plan in plans.items()
    }
    if given.list:
        for name, runs in wanted.items():
            for run in runs:
                print(f"{name:16}{run.name:48}{'finished' if runner.finished(run) else 'to run'}")
        return 0

    pool = ThreadPoolExecutor(given.jobs)
    try:
        futures = {
            name: [
                pool.submit(each.run, run, fresh=given.fresh)
                for run in runs
                for each in runners
                if given.mode != "report"
            ]
            for name, runs in wanted.items()
        }
        for name, plan in plans.items():
            problems += failures(futures[name])
            docs = given.docs or given.mode == "full"
            problems += write_report(name, [run for run, _ in plan], runners, options, docs)
    finally:
        pool.shutdown(cancel_futures=True)
    say("\n".join([*problems, f"The tables and pictures are in {options.folder}."]))
    return 1 if problems else 0
