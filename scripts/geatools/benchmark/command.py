"""Measures gea-mpi's speed and memory, beside OpenFOAM's in the same run. Use an idle machine.

All parts take 10 GB and up to half an hour. Each writes PART.md, its pictures, and its entry in benchmark.json.
Exit status: 0 if every part ran and every mark was met, otherwise 1.
"""

import argparse
import json
import platform
import re
from collections.abc import Sequence
from pathlib import Path

from geatools import ROOT, ToolError
from geatools.benchmark import growth, speed
from geatools.benchmark.bench import Bench
from geatools.report import Section
from geatools.runner import Runner, add_runner_options, call, cores, find_binary, positive, say

PARTS = {
    "openfoam": speed.against_openfoam,
    "phases": speed.phases,
    "bandwidth": speed.bandwidth,
    "two-ranks": speed.two_ranks,
    "preconditioners": speed.preconditioners,
    "accuracy": speed.accuracy,
    "size": growth.size,
    "iterations": growth.iterations,
    "balance": growth.balance,
}


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: all; from {', '.join(PARTS)}")
    parser.add_argument("--repeats", type=positive, default=2, help="of the headline runs; the quickest counts")
    parser.add_argument("--page", type=Path, metavar="FILE", help="rewrite each <!-- begin PART --> region it has")
    parser.add_argument("--trial", action="store_true", help="try the script on tiny meshes; the figures mean nothing")
    add_runner_options(parser, "benchmark")
    options = parser.parse_intermixed_args(arguments)
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is named {min(unknown)}; choose from {', '.join(PARTS)}")
    if options.page and (options.trial or not options.page.is_file()):
        parser.error("--page needs a file that exists, and cannot go with --trial")
    return options


def machine(binary: Path) -> dict[str, object]:
    listing = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)", listing.read_text(), re.MULTILINE) if listing.exists() else None
    processor = model[1] if model else platform.machine()
    return {"processor": processor, "cores": cores(), "program": call([binary, "--version"]).splitlines()}


def main(arguments: Sequence[str]) -> int:
    given = parse(arguments)
    folder = (given.output or ROOT / "output" / ("benchmark-trial" if given.trial else "benchmark")).absolute()
    bench = Bench(Runner(find_binary(given.binary), folder / "runs"), given.repeats, 4 if given.trial else 1)
    bench.runner.folder.mkdir(parents=True, exist_ok=True)
    record = folder / "benchmark.json"
    data = json.loads(record.read_text()) if record.exists() else {}
    problems = []
    for name in given.parts or PARTS:
        say(f"Measuring: {name}")
        section = Section(folder)
        try:
            PARTS[name](bench, section)
        except ToolError as error:
            problems.append(f"{name}: error: {error}")
            continue
        section.write(name)
        data[name] = {"machine": machine(bench.runner.binary), **section.data()}
        record.write_text(json.dumps(data, indent=2))
        if given.page and f"<!-- begin {name} -->" in given.page.read_text(encoding="utf-8"):
            section.publish(given.page, name)
        if not given.trial:
            problems += [f"{name}: {miss}" for miss in section.missed()]
    say("\n".join([*problems, f"The tables and pictures are in {folder}."]))
    return 1 if problems else 0
