"""The command line of ordinary.py."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from geatools import ToolError
from geatools.ordinary.options import draw
from geatools.ordinary.trial import Trial
from geatools.runner import add_runner_options, cores, find_binary, positive


def seeds(text: str) -> list[int]:
    """An argparse type: seeds and ranges, with commas between."""
    found: list[int] = []
    for part in text.split(","):
        first, colon, last = part.partition(":")
        if not first.isdecimal() or (colon and not (last.isdecimal() and int(last) > int(first))):
            raise argparse.ArgumentTypeError(f"{part!r} is neither a seed nor a range such as 0:2000")
        found += range(int(first), int(last) if colon else int(first) + 1)
    return list(dict.fromkeys(found))


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Runs seeded ordinary cases, and judges them without a reference.")
    parser.add_argument("--seeds", type=seeds, default="0:2500", help="as 0:2500 (the default) or 7,12,40:50")
    parser.add_argument("--jobs", type=positive, default=cores(), help="cases at a time (default: one a core)")
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="WORD",
        help="leave out cases with, say, open, piso or terrain",
    )
    parser.add_argument("--seconds", type=positive, default=30, help="wall time for a run (default: 30)")
    parser.add_argument("--show", type=int, metavar="SEED", help="print that case, and run nothing")
    add_runner_options(parser, "ordinary")
    return parser.parse_args(arguments)


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    if options.show is not None:
        case = draw(options.show)
        print(case.toml(), end="")
        for name, text in case.files.items():
            print(f"\n# {name}:", *text.splitlines(), sep="\n# ")
        return 0
    cases = [case for case in map(draw, options.seeds) if not case.features & set(options.without)]
    if not cases:
        raise ToolError("--without leaves no case to run")
    trial = Trial(find_binary(options.binary), options.output or Path("output/ordinary"), options.seconds)
    by_judge: Counter[str] = Counter()
    by_scheme: Counter[str] = Counter()
    pool = ProcessPoolExecutor(options.jobs)
    try:
        for case, found in zip(cases, pool.map(trial, cases), strict=True):
            for judge, figures in found.items():
                print(f"seed {case.seed:<5} {case.kind:<10} {case.scheme:<4} {judge}: {figures}", flush=True)
            by_judge.update(found.keys())
            by_scheme[case.scheme] += bool(found)
    finally:
        pool.shutdown(cancel_futures=True)
    failed = sum(by_scheme.values())
    if failed:
        totals = Counter(case.scheme for case in cases)
        print("By judge:", ", ".join(f"{judge} {count}" for judge, count in by_judge.most_common()))
        print("By scheme:", ", ".join(f"{name} {by_scheme[name]} of {totals[name]}" for name in sorted(totals)))
        print(f"The cases that failed are in {trial.output}")
    if left_out := len(options.seeds) - len(cases):
        print(f"{left_out} left out")
    print(f"{len(cases) - failed} passed, {failed} failed")
    return int(failed > 0)
