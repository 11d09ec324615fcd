"""Draws a case from its seed. A feature joins as one function in OPTIONS."""

import math
from collections.abc import Callable
from itertools import pairwise

from geatools.ordinary import driven
from geatools.ordinary.case import CENTRED, GRAVITY, QUIET, Case
from geatools.ordinary.dice import Dice, rounded
from geatools.ordinary.moist import moisture

#: What drives the flow, and its share of the cases.
KINDS = {
    "rest": 13,  # nothing
    "wind": 13,  # a uniform wind over flat, slippery ground
    "column": 14,  # a wind over ground that drags, the same in every column
    "thermal": 24,  # a warm or cold anomaly
    "convection": 12,  # heated ground
    "mountain": 14,  # a wind over terrain
    "wave": 6,  # a slight anomaly in stable air
    "vortices": 4,  # Taylor-Green vortices
}
#: These make fronts and eddies as small as the cells.
LIVELY = ("thermal", "convection", "mountain")
SIDES = (("west", "east"), ("south", "north"))
ADVECTION = ("linear", "cubic", "upwind3", "upwind5", "bounded")


def mesh(case: Case, dice: Dice) -> None:
    if case.kind == "vortices":
        count, width = dice.choice((32, 36, 40)), dice.scale(1, 1000)
        case.dimensions = dice.choice((2, 2, 3))
        case.cells = [count, 1, count] if case.dimensions == 2 else [count, count, 3]
        case.size = [rounded(width * cells, 6) for cells in case.cells]
    else:
        shape = dice.choices(("plane", "slab", "box"), (5, 5 if case.kind == "column" else 2, 3))[0]
        case.dimensions = 2 if shape == "plane" else 3
        if case.kind == "column":
            case.cells = [dice.randint(3, 6), dice.randint(3, 4) if shape == "box" else 1, dice.randint(30, 100)]
        elif case.kind in QUIET and shape == "box":
            case.cells = [dice.randint(8, 12), dice.randint(4, 8), dice.randint(10, 20)]
        elif case.kind in QUIET:
            case.cells = [dice.randint(14, 36), 1, dice.randint(14, 36)]
        elif shape == "box":
            case.cells = [dice.randint(14, 18), dice.randint(10, 14), dice.randint(14, 18)]
        else:
            case.cells = [dice.randint(28, 60), 1, dice.randint(18, 36)]
        _spacing(case, dice)
    case.keys |= {"mesh.size": case.vector(*case.size), "mesh.cells": case.vector(*case.cells)}


def _spacing(case: Case, dice: Dice) -> None:
    narrowest, widest = {"convection": (5, 2000), "wave": (50, 40e3), "column": (5, 40e3)}.get(case.kind, (1, 40e3))
    width = dice.scale(narrowest, widest)
    deepest = {"convection": 5e3, "column": 6e3}.get(case.kind, dice.choice((12e3, 20e3, 30e3)))
    square = case.kind != "column" and dice.chance(0.45)
    lowest = max(width / (1 if square else dice.scale(0.5, 200)), 1)
    if dice.chance(0.2 if square else 0.55):
        case.keys["mesh.stretch"] = dice.scale(1.5, 4 if square else min(100, 1.2 ** (case.cells[2] - 1)))
    depth = min(lowest / case.level(1), deepest)
    case.size[2] = rounded(depth)
    width = rounded(min(width, 200 * case.level(1)))
    across = width * dice.choice((1, 1, 1, 0.5, 2) if 2 < width < 20e3 and width < 100 * case.level(1) else (1,))
    case.size[:2] = rounded(width * case.cells[0], 6), rounded(across * case.cells[1], 6)


def terrain(case: Case, dice: Dice) -> None:
    if not dice.chance({"mountain": 1, "rest": 0.45, "thermal": 0.25, "convection": 0.2}.get(case.kind, 0)):
        return
    radius = rounded(case.width(0) * dice.uniform(4, max(4, case.cells[0] / 4)))
    slope = dice.choice((1, dice.scale(0.02, 1)))
    case.hill = rounded(min(slope * 2 * radius / math.pi, case.size[2] / 4, 3000))
    case.slope = case.hill * math.pi / (2 * radius)
    distance = f"abs(x - {case.size[0] / 2:g})"
    if case.size[1] >= 2 * radius and dice.chance(0.7):
        distance = f"sqrt((x - {case.size[0] / 2:g})^2 + (y - {case.size[1] / 2:g})^2)"
    shape = "sin" if case.kind != "mountain" and dice.chance(0.25) else "cos"  # a valley or a hill
    case.keys["mesh.terrain"] = f"{case.hill:g} * {shape}(pi/2 * min({distance} / {radius:g}, 1))^2"


def _piecewise(points: list[tuple[float, float]]) -> str:
    ramps = [
        f"{above - below:.6g} * min(max((z - {low:.6g}) / {high - low:.6g}, 0), 1)"
        for (low, below), (high, above) in pairwise(points)
        if above != below
    ]
    return " + ".join([f"{points[0][1]:g}", *ramps])


def atmosphere(case: Case, dice: Dice) -> None:
    if case.kind == "vortices":
        case.profile = [(0, 300), (case.size[2], 300)]
        if case.dimensions == 2:
            case.keys["gas.gravity"] = 1e-6
        return
    depth, theta = case.size[2], dice.choice((300, 300, 265, 288, 315))
    if dice.chance(0.2):
        case.surface_pressure = case.keys["atmosphere.surface_pressure"] = dice.choice((101325, 85000, 70000))
    forms = ["stable", "inversion"] + ["neutral"] * (depth <= 12e3 and case.kind != "wave")
    form = dice.choice(forms if depth <= 12e3 else ["stable", "tropopause"])
    if form == "stable":
        # Weaker stratification would leave the top of a deep atmosphere colder than any on Earth.
        weakest = 0.005 if depth <= 12e3 else 0.01 if depth <= 20e3 or case.kind == "rest" else 0.015
        case.frequency = dice.scale(weakest, 0.02)
        case.keys |= {"atmosphere.theta": theta, "atmosphere.brunt_vaisala": case.frequency}
        heights = [depth * index / 1000 for index in range(1001)]
        case.profile = [(z, theta * math.exp(case.frequency**2 * z / GRAVITY)) for z in heights]
        return
    points: list[tuple[float, float]] = [(0, theta), (depth, theta)]
    if form == "tropopause":
        points = [(0, theta), (11e3, theta + 40), (depth, theta + 40 + 0.018 * (depth - 11e3))]
    if form == "inversion":
        layer = dice.randint(case.cells[2] // 4, 2 * case.cells[2] // 3)
        base, top = (rounded(case.level(layer + up), 5) for up in (0, dice.choice((0.2, 1, 2, 4))))
        case.inversion = dice.scale(1, min(15, 2 + depth / 50))
        warm = theta + case.inversion
        points = [(0, theta), (base, theta), (top, warm), (depth, warm + dice.choice((0, 0.003)) * (depth - top))]
        case.layered = dice.chance(0.5)
    if case.layered:
        case.keys["atmosphere.theta"] = theta
        case.keys["initial.theta_perturbation"] = _piecewise([(z, value - theta) for z, value in points])
        case.keys["initial.pressure"] = "hydrostatic"
    else:
        case.keys["atmosphere.theta"] = _piecewise(points)
    case.profile = points
    # The cells resolve no gradient that is steeper than the jump over a layer.
    rises = [
        (b - a) / max(high - low, case.level(1), depth / case.cells[2] / 2) for (low, a), (high, b) in pairwise(points)
    ]
    case.frequency = math.sqrt(GRAVITY / theta * max(rises))


def wind(case: Case, dice: Dice) -> None:
    if not dice.chance({"rest": 0, "vortices": 0, "thermal": 0.45, "convection": 0.7, "wave": 0.7}.get(case.kind, 1)):
        return
    # The strongest winds blow aloft, over cells of some size, or else touch nothing.
    aloft = case.size[2] > 5e3 and case.kind != "convection"
    strongest = (
        100
        if case.kind == "wind" or (aloft and not case.hill and case.kind != "column")
        else 15
        if case.kind == "convection"
        else 40
    )
    speed = dice.scale(2, strongest) if dice.chance(0.6) else rounded(dice.uniform(0.4, 1) * strongest)
    angle = dice.uniform(0, 2 * math.pi) if case.dimensions == 3 and dice.chance(0.7) else dice.choice((0, 0, math.pi))
    case.wind = [round(speed * math.cos(angle), 2), round(speed * math.sin(angle), 2)]
    if case.kind != "wind" and dice.chance(0.4):
        case.shear = rounded(min(dice.uniform(0.3, 0.95), (3 + 0.02 * case.size[2]) / speed))
    share = f"(1 - {case.shear:g} * (1 - z / {case.size[2]:g}))"
    parts = [f"{part:g} * {share}" if case.shear and part else part for part in case.wind]
    case.keys["atmosphere.wind"] = case.vector(parts[0], parts[1], 0)
    # A parcel that keeps its momentum can be carried through the whole of the shear, and an eddy adds as much.
    case.gust += 2 * case.shear * speed
    if case.hill:
        # Flow round a cylinder gains its own speed, and a lee eddy reverses that; stable air adds N h as it falls.
        case.gust += 3 * speed + 2 * case.frequency * case.hill
        case.eddies += speed * case.slope / 2


def sounding(case: Case, dice: Dice) -> None:
    if case.layered or not 2 < len(case.profile) < 10 or not dice.chance(0.3):
        return
    rows = [f"{case.surface_pressure / 100:g} {case.profile[0][1]:g} 0"]
    for z, theta in case.profile:
        u, v = (part * (1 - case.shear * (1 - z / case.size[2])) for part in case.wind)
        rows.append(f"{z:.6g} {theta:.6g} 0 {u:.6g} {v:.6g}")
    case.files["input_sounding"] = "\n".join(rows) + "\n"
    case.keys = {key: value for key, value in case.keys.items() if not key.startswith("atmosphere.")}
    case.keys["atmosphere.sounding"] = "input_sounding"


def sides(case: Case, dice: Dice) -> None:
    periodic = []
    for axis in range(case.dimensions - 1):
        forms = ["periodic"] * 2
        if axis in case.axes and case.kind != "column":
            forms += ["wall"] * 3 * (case.wind[axis] == 0)
            # What comes in is the background, which would drain a layer that is written as a perturbation.
            if not case.layered and case.kind != "vortices":
                forms += ["open"] + ["through"] * (abs(case.wind[axis]) > 0.5)
        form = dice.choice(forms)
        upwind, downwind = SIDES[axis][:: 1 if case.wind[axis] >= 0 else -1]
        if form == "periodic":
            periodic.append("xy"[axis])
        elif form == "through":
            case.keys |= {f"boundary.{upwind}.type": "inflow", f"boundary.{downwind}.type": "outflow"}
        elif form == "open":
            case.keys |= {f"boundary.{side}.type": "open" for side in SIDES[axis]}
    if periodic:
        case.keys["mesh.periodic"] = periodic


def ground(case: Case, dice: Dice) -> None:
    if not dice.chance({"column": 1, "wind": 0, "vortices": 0, "wave": 0, "convection": 0.7}.get(case.kind, 0.4)):
        return
    if case.speed * (1 - case.shear) > 50:  # Not even a hurricane has more at the ground.
        return
    if dice.chance(0.65):
        # The logarithmic law holds well above the roughness.
        roughness = min(dice.scale(2e-4, 1), rounded(case.level(1) / 6))
        case.keys |= {"boundary.bottom.type": "rough", "boundary.bottom.roughness": roughness}
    else:
        case.keys["boundary.bottom.type"] = "no-slip"
        if dice.chance(0.2):
            case.keys["boundary.top.type"] = "no-slip"
    case.gust += 1.5 * case.speed  # The ground stops the wind, and eddies can reverse it somewhat.


def anomaly(case: Case, dice: Dice) -> None:
    if case.kind not in ("thermal", "wave"):
        return
    largest = max(case.width(0), case.size[2] / case.cells[2])
    if case.kind == "wave":
        case.anomaly = dice.sign() * dice.scale(0.01, 0.3)
    elif largest <= 100 and dice.chance(0.5):  # fires and spills
        case.anomaly = dice.scale(50, 500) if dice.chance(0.55) else -dice.scale(40, 130)
    else:
        case.anomaly = dice.sign() * dice.scale(0.5, 20 if largest <= 2000 else 8)
    layers = case.cells[2]
    middle = 0 if dice.chance(0.25) else layers * (0.3 if case.anomaly > 0 else 0.5)
    height = case.level(middle + dice.uniform(4, max(4, layers / 4))) - case.level(middle)
    terms = [f"((z - {case.level(middle) + case.hill:.4g}) / {height:.4g})^2"]
    for axis in case.axes:
        radius = case.width(axis) * dice.uniform(4, max(4, case.cells[axis] / 6))
        terms.append(f"(({'xy'[axis]} - {case.size[axis] * dice.uniform(0.42, 0.58):.4g}) / {radius:.4g})^2")
    case.keys["variables.r"] = f"sqrt({' + '.join(terms)})"
    sharp = case.kind == "thermal" and dice.chance(0.2)
    bubble = f"{case.anomaly:g} * " + ("(r < 1)" if sharp else "cos(pi/2 * min(r, 1))^2")
    if case.layered:
        case.keys["initial.theta_perturbation"] += f" + {bubble}"
    else:
        name = "temperature" if abs(case.anomaly) <= 20 and case.size[2] <= 12e3 and dice.chance(0.3) else "theta"
        case.keys[f"initial.{name}_perturbation"] = bubble
        if dice.chance(0.25):
            case.keys["initial.pressure"] = "hydrostatic"
    buoyancy = GRAVITY * abs(case.anomaly) / (280 + min(case.anomaly, 0))
    case.eddies += min(math.sqrt(buoyancy * height), buoyancy / max(case.frequency, 1e-9))
    # Free fall through the whole depth, doubled for the core of a vortex.
    case.gust += 2 * math.sqrt(2 * buoyancy * case.size[2])


def vortices(case: Case, dice: Dice) -> None:
    if case.kind != "vortices":
        return
    speed, other = dice.scale(1, 20), "z" if case.dimensions == 2 else "y"
    k = f"2*pi/{case.size[0]:g}"
    u, v = f"{speed:g} * sin({k}*x) * cos({k}*{other})", f"-{speed:g} * cos({k}*x) * sin({k}*{other})"
    case.keys["initial.velocity"] = [u, v] if case.dimensions == 2 else [u, v, 0]
    case.eddies += speed / 2
    case.gust += 1.1 * speed  # They are steady, but for the sound that sets up their pressure: Mach 0.06 at most.


def heat_flux(case: Case, dice: Dice) -> None:
    """`duration` weakens a flux that would change the air by more than a day or a night does."""
    if case.kind == "convection":
        case.heat_flux = dice.scale(0.02, 0.5)
        case.eddies += 1.5 * (GRAVITY / 300 * case.heat_flux * case.size[2]) ** (1 / 3)
    elif case.kind in ("rest", "column") and not case.hill and case.closed and dice.chance(0.35):
        case.heat_flux = -dice.scale(0.002, 0.05)


def noise(case: Case, dice: Dice) -> None:
    if case.kind == "convection":
        case.keys["initial.theta_noise"] = dice.choice((0.01, 0.1, 0.5))
        case.gust += 2 * math.sqrt(2 * GRAVITY * case.keys["initial.theta_noise"] / 265 * case.size[2])
    elif case.kind in QUIET and dice.chance(0.9):
        case.keys["initial.velocity_noise"] = 1e-3
    else:
        return
    case.keys["initial.seed"] = case.seed


def numerics(case: Case, dice: Dice) -> None:
    if dice.chance(0.3) and not case.moist:
        case.keys["time.scheme"] = "piso"
        if dice.chance(0.25):
            case.keys["numerics.correctors"] = dice.choice((2, 3))
    elif dice.chance(0.08):
        case.keys["numerics.implicit_weight"] = dice.choice((0.6, 0.7))
    if dice.chance(0.1):
        case.keys["numerics.pressure_tolerance"] = 1e-6
    if dice.chance(0.15):
        case.keys["time.cfl"] = rounded(case.cfl * dice.uniform(0.3, 0.9), 2)
    if dice.chance(0.4):
        # A wide stencil with no limiter overturns the air beside a jump of θ, and is not chosen to keep one still.
        jump = case.kind in QUIET and (case.inversion or case.heat_flux)
        case.keys["numerics.advection"] = dice.choice(("linear", "bounded") if jump else ADVECTION)
    # Centred advection needs a viscosity that suits the longest side of a cell, which would swamp the shortest.
    sizes = [case.width(0), case.level(1), case.size[2] - case.level(case.cells[2] - 1)]
    if case.kind in LIVELY and case.advection in CENTRED and max(sizes) > 4 * min(sizes):
        case.keys["numerics.advection"] = dice.choice(ADVECTION[2:])


def closure(case: Case, dice: Dice) -> None:
    models = ["constant", "smagorinsky", "k-equation"]
    undamped = case.kind in LIVELY and case.advection in CENTRED
    if undamped:
        # Eddy viscosity answers to shear, and would leave a front that the wind carries, or a fire's, to ring.
        models = ["constant"] if abs(case.anomaly) > 20 or case.speed > case.eddies else models
    elif not case.heat_flux and "no-slip" not in case.boundaries:
        models += ["none"] * (1 if case.kind == "column" else 6 if case.kind == "vortices" else 2)
    model = dice.choice(models)
    if model == "none":
        return
    case.keys["turbulence.model"] = model
    if model == "constant":
        if undamped:  # by the Reynolds number of a cell
            viscosity = (case.eddies + case.speed) * case.width(0) / dice.scale(2, 10)
        else:
            viscosity = min(dice.scale(0.1, 100), 0.5 * max(case.eddies + case.speed, 0.1) * case.width(0))
        # The same dynamic viscosity would be vast in the thin air of a deep atmosphere.
        name = "dynamic" if case.size[2] <= 12e3 and dice.chance(0.3) else "kinematic"
        case.keys[f"turbulence.{name}_viscosity"] = rounded(viscosity)
    else:
        aspect = case.width(0) / case.level(1)
        if dice.chance(1 if aspect > 50 else 0.7 if aspect > 4 else 0.4):
            case.keys["turbulence.filter_width"] = "cube-root"
        # Blind to stratification, an eddy viscosity of a mesoscale grid would mix the whole troposphere.
        if dice.chance(0.5) or (case.width(0) > 500 and (case.frequency or case.inversion)):
            case.keys["turbulence.stratification"] = True
        if dice.chance(0.25):
            case.keys |= {"turbulence.ck": dice.choice((0.1, 0.21)), "turbulence.ce": dice.choice((0.93, 1.048))}
        if model == "k-equation" and dice.chance(0.3):
            case.keys["turbulence.initial_k"] = dice.scale(1e-4, 0.5)
    if dice.chance(0.35):
        case.keys["turbulence.prandtl"] = dice.choice((0.33, 0.7))


def coriolis(case: Case, dice: Dice) -> None:
    if case.dimensions == 2 or case.kind == "vortices" or not dice.chance(0.6):
        return
    case.keys["forcing.coriolis.parameter"] = dice.sign() * dice.scale(3e-5, 1.45e-4)
    if case.kind == "column" and dice.chance(0.4):
        case.keys["forcing.coriolis.geostrophic_wind"] = case.wind
    if case.gust:
        case.gust += case.shear * case.speed  # The inertial oscillation of displaced air.


def sponge(case: Case, dice: Dice) -> None:
    chance = {"mountain": 0.75, "vortices": 0, "column": 0.1}.get(case.kind, 0.25)
    if case.layered or not dice.chance(chance):
        return
    if case.kind != "column" and not case.heat_flux and dice.chance(0.35):
        case.keys["forcing.sponge.sides"] = rounded(0.15 * min(case.size[: case.dimensions - 1]))
    if not case.has("forcing.sponge") or dice.chance(0.7):
        case.keys["forcing.sponge.top"] = rounded(case.size[2] * dice.uniform(0.15, 0.4))
    if dice.chance(0.6):
        case.keys["forcing.sponge.timescale"] = dice.scale(10, 600)


def tracers(case: Case, dice: Dice) -> None:
    """Each lies between 0 and 1."""
    if not dice.chance(0.4):
        return
    length, depth = case.size[0], case.size[2]
    shapes = {
        "puff": f"exp(-((x - {0.4 * length:g}) / {0.15 * length:g})^2 - ((z - {0.3 * depth:g}) / {0.2 * depth:g})^2)",
        "block": f"(abs(x - {0.5 * length:g}) < {0.21 * length:g}) * (z < {0.43 * depth:g})",
        "haze": f"z < {case.level(case.cells[2] // 3) + case.hill:g}",
        "air": "1",
    }
    for name in dice.sample(sorted(shapes), dice.randint(1, 2)):
        case.keys[f"tracers.{name}"] = shapes[name]
    if dice.chance(0.3):
        case.keys["numerics.scalar_advection"] = dice.choice(ADVECTION)


def ranks(case: Case, dice: Dice) -> None:
    if dice.chance(0.03):
        case.ranks = dice.choice((2, 3))


def duration(case: Case, dice: Dice) -> None:
    """The first snapshot is some twenty steps in, before chaos can tell two runs apart."""
    layer = case.level(case.cells[2] // 4 + 1) - case.level(case.cells[2] // 4)
    crossing = sum((abs(case.wind[axis]) + case.eddies) / case.width(axis) for axis in case.axes)
    crossing += case.eddies / min(layer, 3 * case.level(1)) if case.kind != "wave" else 0
    rate = max(crossing + case.frequency, 1 / case.keys.get("forcing.sponge.timescale", math.inf))
    rate = max(rate, 0.02 if case.scheme == "rk3" else 0.06)  # what holds the step in still air
    viscosity = sum(case.keys.get(f"turbulence.{name}_viscosity", 0) for name in ("dynamic", "kinematic"))
    viscosity += 0.1 * case.width(0) * math.sqrt(case.keys.get("turbulence.initial_k", 1e-3) * case.has("turbulence"))
    rate += 4 * viscosity / case.keys.get("turbulence.prandtl", 1) * sum(case.width(axis) ** -2 for axis in case.axes)
    step = case.cfl / rate
    if case.kind in ("wind", "vortices") and case.closure == "none" and not case.has("forcing") and dice.chance(0.3):
        # A fixed step is the author's own risk, so it is taken only where the flow is known, and with a margin.
        step = case.keys["time.step"] = rounded(min(0.7 * step, case.cfl / max(3 * case.frequency, 0.075)))
        case.keys.pop("time.cfl", None)
    elif dice.chance(0.1):
        step = case.keys["time.max_step"] = rounded(step * dice.uniform(0.2, 0.8))
    cells = math.prod(case.cells)
    if case.kind in QUIET:  # A slow instability needs many steps.
        intervals, steps = 3, min(3e5 / cells, 1000) / 3
        if case.kind == "rest" and case.size[2] >= 20e3 and cells < 800:  # And in deep air, most of a day.
            steps = min(2e4 / step, 2500)
    elif case.kind == "vortices":  # One turnover.
        intervals, steps = 2, case.size[0] / (2 * case.eddies) / step
    else:
        intervals, steps = min(max(round(1.5e4 / cells), 4), 12), 30 if case.kind == "convection" else 20
    if case.kind in ("thermal", "wave", "mountain") and case.frequency:
        # Nor have gravity waves then turned far. They are slower under wide cells, and on an inversion.
        frequency = case.frequency * min(1, 2 * layer / case.width(0)) / (3 if case.inversion else 1)
        shortening = max(frequency * steps * step / 4, 1)
        intervals, steps = min(round(intervals * shortening), 20), steps / shortening
    interval = rounded(steps * step)
    # Now and then the interval is typed, as 33.3333, and does not quite divide the run.
    end = rounded(intervals * interval * (1.000001 if dice.chance(0.04) else 1), 8)
    case.keys |= {"time.end": end, "output.interval": interval}
    if case.heat_flux:
        # Cooled air stays in the lowest layer, and heated air mixes through some of the depth.
        reach = case.level(1) if case.heat_flux < 0 else min(case.size[2], 10 * case.level(1))
        case.heat_flux = rounded(math.copysign(min(abs(case.heat_flux), 15 * reach / end), case.heat_flux))
        case.keys.setdefault("boundary.bottom.type", "free-slip")
        case.keys["boundary.bottom.heat_flux"] = case.heat_flux
    if case.heat_flux > 0:
        # Plumes reach three times Deardorff's w*, and in 2D keep all the work that buoyancy has done.
        work = GRAVITY / 265 * case.heat_flux
        case.gust += 3 * math.sqrt((work * case.size[2]) ** (2 / 3) + work * end)


#: In order: each may read what those before it drew.
OPTIONS: tuple[Callable[[Case, Dice], None], ...] = (
    mesh,
    terrain,
    atmosphere,
    wind,
    sounding,
    sides,
    ground,
    anomaly,
    vortices,
    heat_flux,
    noise,
    moisture,
    numerics,
    closure,
    coriolis,
    sponge,
    tracers,
    ranks,
    duration,
    *driven.OPTIONS,
)
#: Seeds below this are dry, and have none of the driven options.
FIRST_MOIST_SEED = 2000


def draw(seed: int) -> Case:
    """Each option has dice of its own, so a new one leaves the others' draws as they were."""
    case = Case(seed, Dice(f"{seed} kind").choices(list(KINDS), list(KINDS.values()))[0])
    for option in OPTIONS:
        if seed >= FIRST_MOIST_SEED or option not in (moisture, *driven.OPTIONS):
            option(case, Dice(f"{seed} {option.__name__}"))
    return case
