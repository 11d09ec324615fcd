"""The parts that show what an option adds to the cost of a 3D step."""

from dataclasses import replace

from geatools.benchmark.bench import Bench
from geatools.report import Mark, Section
from geatools.results import Result
from geatools.runs import Settings

WINDY = {"mesh.periodic": ["x", "y"], "atmosphere.wind": [5, 0, 0]}
PUFFS = {f"puff{i}": f"exp(-((x - {2000 * i})^2 + (y - 4800)^2 + (z - 2000)^2)/1500^2)" for i in range(1, 5)}


def measure(bench: Bench, section: Section, variants: dict[str, Settings]) -> dict[str, Result]:
    """The bubble on 64³ cells in a wind, with each of the `variants` in turn."""
    cube = bench.cube(64, 20)
    results = {}
    for name, settings in variants.items():
        run = replace(cube, name=name.replace(" ", "-"), settings={**cube.settings, **WINDY, **settings})
        results[name] = bench.runner.measure(run, bench.repeats)
    section.table(
        ["64³, 20 steps", "ns a cell a step", "pressure iterations a solve", "bytes a cell"],
        ([name, result.cell_cost, result.iterations, result.cell_memory] for name, result in results.items()),
    )
    return results


def geometry_and_tracers(bench: Bench, section: Section) -> None:
    variants: dict[str, Settings] = {
        "flat box": {},
        "over terrain": {"mesh.terrain": "500 * exp(-((x - 4800)^2 + (y - 4800)^2)/1500^2)"},
        "with four tracers": {"tracers": PUFFS},
        "stretched": {"mesh.stretch": 4},
    }
    (_, box), *others = measure(bench, section, variants).items()
    for (name, result), most in zip(others, (1.6, 1.6, 1.2), strict=True):
        ratio = result.cell_cost / box.cell_cost
        section.marks.append(Mark(f"3D step {name}: cost over the box's", ratio, high=most, form=".2f"))


def kessler(bench: Bench, section: Section) -> None:
    """A storm's cost lies between those of the two moist runs."""
    moist = {"moisture.model": "kessler"}
    saturated = {"theta_e": 320, "total_water": 0.02, "wind": WINDY["atmosphere.wind"]}
    variants: dict[str, Settings] = {
        "dry": {},
        "in clear air": {**moist, "atmosphere.relative_humidity": 0.5},
        "with rain everywhere": {**moist, "atmosphere": saturated},
    }
    (_, dry), *others = measure(bench, section, variants).items()
    for name, result in others:
        ratio = result.cell_cost / dry.cell_cost
        section.marks.append(Mark(f"3D Kessler step {name}: cost over a dry one's", ratio, high=1.8, form=".2f"))
    extra = max(result.cell_memory for _, result in others) - dry.cell_memory
    section.marks.append(Mark("Kessler: more bytes a cell", extra, high=250, form=".0f"))
