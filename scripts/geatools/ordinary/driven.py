"""Large-scale forcings, and walls that are more than a roughness. Each is sized by the length of the run."""

import math

from geatools.ordinary.case import GRAVITY, QUIET, Case
from geatools.ordinary.dice import Dice, rounded


def _may_change(case: Case) -> bool:
    return case.kind not in (*QUIET, "vortices")


def push(case: Case, dice: Dice) -> None:
    """A pressure gradient, or a tendency that grows in time to the same effect."""
    if not _may_change(case) or "x" not in case.keys.get("mesh.periodic", ()) or not dice.chance(0.3):
        return
    gain = dice.sign() * dice.scale(0.1, 0.5) * min(max(case.eddies + case.speed, 1), 20)
    rate = rounded(gain / case.end)
    case.push = rate * case.end
    if dice.chance(0.7):
        case.keys["forcing.pressure_gradient.acceleration"] = [rate, 0]
    else:
        case.keys["forcing.tendency.u"] = f"{2 * rate:g} * t / {case.end!r}"
    # As `wind` has it for a hill.
    case.gust += abs(case.push) * (4 if case.hill else 1.5) + 2 * case.frequency * case.hill * (not case.speed)


def subsidence(case: Case, dice: Dice) -> None:
    if not _may_change(case) or not dice.chance(0.25):
        return
    speed = rounded(min(dice.scale(0.003, 0.05), 0.1 * case.size[2] / case.end))
    case.keys["forcing.subsidence.velocity"] = (
        f"-{speed:g} * sin(pi * height / {case.size[2]:g}) * (1 - z / {case.size[2]:g})"
    )
    if dice.chance(0.3):
        case.keys["forcing.subsidence.momentum"] = False
    # Over a hill or beside an opening, air that has sunk stands next to air that has not.
    case.gust += 2 * case.frequency * speed * case.end


def tendencies(case: Case, dice: Dice) -> None:
    if not _may_change(case):
        return
    if dice.chance(0.25) and case.closed and not case.has("forcing.sponge"):
        rate = rounded(dice.sign() * min(dice.scale(1, 10) / 86400, 2 / case.end))
        case.keys["forcing.tendency.theta"], case.warming = rate, rate * case.end
        case.gust += math.sqrt(2 * GRAVITY * abs(case.warming) / 265 * case.size[2])
    if case.moist and dice.chance(0.2):
        # Drying goes on where there is nothing left to take.
        case.keys["forcing.tendency.vapour"] = rounded(dice.sign() * min(dice.scale(1e-8, 1e-7), 1e-3 / case.end))
        case.gust += math.sqrt(2 * GRAVITY * 0.01 * case.size[2])


def nudging(case: Case, dice: Dice) -> None:
    """Towards the background, so that quiet air stays quiet."""
    if case.kind == "vortices" or case.layered or case.has("atmosphere.sounding") or not dice.chance(0.2):
        return
    case.keys["forcing.nudging.timescale"] = rounded(case.end * dice.scale(0.2, 2))
    case.keys["forcing.nudging.u"] = case.keys.get("atmosphere.wind", [0])[0]
    if case.has("atmosphere.theta") and not case.has("atmosphere.brunt_vaisala") and not case.hill:
        case.keys["forcing.nudging.theta"] = case.keys["atmosphere.theta"]
    if case.has("atmosphere.vapour"):
        case.keys["forcing.nudging.vapour"] = case.keys["atmosphere.vapour"]
    if dice.chance(0.5):
        case.keys["forcing.nudging.above"] = rounded(case.size[2] * dice.uniform(0.3, 0.8))


def ground_temperature(case: Case, dice: Dice) -> None:
    """In place of the heat flux: a warm ground under convection, and one that cools under a wind."""
    rough = "rough" in case.boundaries and not case.hill and not case.has("atmosphere.theta_e")
    if case.kind not in ("column", "convection") or not rough or case.closure == "none" or not dice.chance(0.5):
        return
    start = case.profile[0][1]
    if case.kind == "convection":
        case.ground_theta = case.keys["boundary.bottom.theta"] = start + dice.scale(1, 8)
        case.gust += 2 * math.sqrt(2 * GRAVITY * (case.ground_theta - start) / 265 * case.size[2])
    else:
        case.ground_theta = start - rounded(min(dice.scale(0.25, 3) * case.end / 3600, 10))
        case.keys["boundary.bottom.theta"] = {"t": [0, case.end], "value": [start, case.ground_theta]}
        if dice.chance(0.5):
            case.keys["boundary.bottom.stable_slopes"] = [4.8, 7.8]
    if dice.chance(0.4):
        case.keys["boundary.bottom.heat_roughness"] = rounded(case.keys["boundary.bottom.roughness"] / 10)
    case.keys.pop("boundary.bottom.heat_flux", None)
    case.heat_flux = 0


def ground_stress(case: Case, dice: Dice) -> None:
    """A given friction velocity, or a ground that moves with some of the wind."""
    if not case.speed or not dice.chance(0.35):
        return
    if "rough" in case.boundaries and case.ground_theta is None:
        speed = case.speed * (1 - case.shear)
        case.keys["boundary.bottom.friction_velocity"] = rounded(speed * dice.uniform(0.02, 0.06))
    elif case.keys.get("boundary.bottom.type") == "no-slip" and not case.hill and case.closed:
        share = dice.uniform(0.2, 0.99)
        case.keys["boundary.bottom.velocity"] = case.vector(
            rounded(share * case.wind[0]), rounded(share * case.wind[1]), 0
        )


def evaporation(case: Case, dice: Dice) -> None:
    """No more than would add 3 g/kg to the lowest layer."""
    if not case.moist or not _may_change(case) or case.closure == "none" or not dice.chance(0.4):
        return
    flux = min(dice.scale(1e-5, 2e-4), 3e-3 * case.level(1) / case.end)
    case.keys.setdefault("boundary.bottom.type", "free-slip")
    case.keys["boundary.bottom.moisture_flux"] = rounded(flux)
    case.gust += math.sqrt(2 * GRAVITY * 0.03 * case.size[2])


OPTIONS = (push, subsidence, tendencies, nudging, ground_temperature, ground_stress, evaporation)
