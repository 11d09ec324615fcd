"""Measures gea-mpi's speed and memory, beside MicroHH's and OpenFOAM's in the same run. Use an idle machine.

All parts take 10 GB and over half an hour. Each writes PART.md, its pictures, and its entry in benchmark.json, and
ratios.md has the ratios of all that ran. `peers` stands for the parts with the main ratios. A row whose program is
not given is skipped. With GEA_VECTOR_WIDTH=4, gea-mpi uses AVX2 alone.
Exit status: 0 if every part ran and every mark was met, otherwise 1.
"""

import argparse
import json
import platform
import re
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from geatools import ROOT, ToolError
from geatools.benchmark import growth, les, meshes, options, speed
from geatools.benchmark.bench import Bench
from geatools.report import Section
from geatools.runner import Runner, add_runner_options, call, cores, find_binary, positive, say

PARTS: dict[str, Callable[[Bench, Section], None]] = {
    "microhh-double": partial(les.boundary_layer, "double"),
    "microhh-single": partial(les.boundary_layer, "single"),
    "bomex": les.bomex,
    "options": options.geometry_and_tracers,
    "kessler": options.kessler,
    "memory": growth.memory,
    "openfoam": speed.against_openfoam,
    "shapes": meshes.shapes,
    "openfoam-tetrahedra": meshes.against_openfoam,
    "refinement": meshes.refinement,
    "phases": speed.phases,
    "bandwidth": speed.bandwidth,
    "two-ranks": speed.two_ranks,
    "preconditioners": speed.preconditioners,
    "accuracy": speed.accuracy,
    "size": growth.size,
    "iterations": growth.iterations,
    "balance": growth.balance,
}
GROUPS = {"peers": ["microhh-double", "microhh-single", "options", "openfoam", "memory", "bandwidth"]}


def program(text: str) -> Path:
    """An argparse type."""
    if not (found := shutil.which(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return Path(found).absolute()


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    names = ", ".join([*PARTS, *GROUPS])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: all; from {names}")
    parser.add_argument("--repeats", type=positive, default=2, help="of the short runs; the quickest counts")
    parser.add_argument("--page", type=Path, metavar="FILE", help="rewrite each <!-- begin PART --> region it has")
    parser.add_argument("--trial", action="store_true", help="try the script on tiny meshes; the figures mean nothing")
    parser.add_argument("--single", type=program, metavar="FILE", help="gea-mpi, built with --features single")
    for precision in ("double", "single"):
        about = f"a serial MicroHH 2.0 in {precision} precision, built with -O3 -march=native"
        parser.add_argument(f"--microhh-{precision}", type=program, metavar="FILE", help=about)
    add_runner_options(parser, "benchmark")
    given = parser.parse_intermixed_args(arguments)
    given.parts = list(dict.fromkeys(part for name in given.parts or PARTS for part in GROUPS.get(name, [name])))
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no part is named {min(unknown)}; choose from {names}")
    if given.page and (given.trial or not given.page.is_file()):
        parser.error("--page needs a file that exists, and cannot go with --trial")
    return given


def machine(binary: Path) -> dict[str, object]:
    listing = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)", listing.read_text(), re.MULTILINE) if listing.exists() else None
    processor = model[1] if model else platform.machine()
    return {"processor": processor, "cores": cores(), "program": call([binary, "--version"]).splitlines()}


def make_bench(given: argparse.Namespace, folder: Path) -> Bench:
    runner = Runner(find_binary(given.binary), folder / "runs")
    runner.folder.mkdir(parents=True, exist_ok=True)
    single = Runner(given.single, folder / "runs-single") if given.single else None
    peers = {"double": given.microhh_double, "single": given.microhh_single}
    return Bench(runner, given.repeats, 4 if given.trial else 1, single, {k: v for k, v in peers.items() if v})


def publish(section: Section, name: str, page: Path | None) -> None:
    """A part that was skipped altogether leaves the page as it is."""
    section.write(name)
    if page and (section.tables or section.marks) and f"<!-- begin {name} -->" in page.read_text(encoding="utf-8"):
        section.publish(page, name)


def main(arguments: Sequence[str]) -> int:
    given = parse(arguments)
    folder = (given.output or ROOT / "output" / ("benchmark-trial" if given.trial else "benchmark")).absolute()
    bench = make_bench(given, folder)
    record = folder / "benchmark.json"
    data = json.loads(record.read_text()) if record.exists() else {}
    problems = []
    ratios = Section(folder)
    for name in given.parts:
        say(f"Measuring: {name}")
        section = Section(folder)
        try:
            PARTS[name](bench, section)
        except ToolError as error:
            problems.append(f"{name}: error: {error}")
            continue
        publish(section, name, given.page)
        data[name] = {"machine": machine(bench.runner.binary), **section.data()}
        record.write_text(json.dumps(data, indent=2))
        ratios.marks += section.marks
        ratios.skipped += section.skipped
        if not given.trial:
            problems += [f"{name}: {miss}" for miss in section.missed()]
    publish(ratios, "ratios", given.page)
    say("\n".join([*problems, f"The tables and pictures are in {folder}."]))
    return 1 if problems else 0
