"""Moist air: the option that adds it to a case, and its thermodynamics."""

import math
from itertools import pairwise

import numpy as np

from geatools.ordinary.case import CP, GRAVITY, QUIET, Case, R
from geatools.ordinary.dice import Dice, rounded
from geatools.results import Array

R_VAPOUR, CP_VAPOUR, C_LIQUID, LATENT_HEAT, FREEZING = 461.0, 1885.0, 4186.0, 2.5e6, 273.15


def saturation_pressure(temperature: Array) -> Array:
    """Bolton (1980)."""
    return 611.2 * np.exp(17.67 * (temperature - FREEZING) / (temperature - 29.65))


def least_saturation(case: Case) -> float:
    """The least mixing ratio that saturates some level of the undisturbed air."""
    z = np.linspace(0, case.size[2], 200)
    heights, profile = np.array(case.profile).T
    theta = np.full_like(z, profile[0]) if case.layered else np.interp(z, heights, profile)
    exner = (case.surface_pressure / 1e5) ** (R / CP) - np.cumsum(GRAVITY / CP / theta) * z[1]
    return float((R / R_VAPOUR * saturation_pressure(theta * exner) / (1e5 * exner ** (CP / R))).min())


def moisture(case: Case, dice: Dice) -> None:
    """Air that should stay quiet is stable or neutral, with its water counted, and does not rain."""
    if case.kind == "vortices" or not dice.chance(0.65):
        return
    quiet = case.kind in QUIET
    model = dice.choice(("saturation", "kessler", "kessler"))
    humidity = dice.uniform(0.3, 0.85) if quiet else dice.choice((0.6, 0.9, 0.97, 1))
    # Vapour lowers R/cp, so a layer of uniform θ that holds any is slightly unstable.
    has_neutral_layer = any(below == above for (_, below), (_, above) in pairwise(case.profile))
    forms = [] if quiet and has_neutral_layer else ["uniform"]
    if "input_sounding" not in case.files and (not quiet or case.keys.get("atmosphere.brunt_vaisala", 0) >= 0.01):
        forms += ["relative"] * 3
    if len(case.profile) == 2 and case.size[2] <= 10e3:
        forms += ["saturated"] * 3
    if not forms:
        return
    form = dice.choice(forms)
    if form == "saturated":
        model, water = "saturation" if quiet else model, 0.02
        del case.keys["atmosphere.theta"]
        case.keys |= {"atmosphere.theta_e": dice.choice((300, 320)), "atmosphere.total_water": water}
    elif form == "relative":
        water = dice.choice((0.011, 0.014, 0.016))
        aloft = min(rounded(humidity), 0.1)
        case.keys["atmosphere.relative_humidity"] = {"z": [2000, 12000], "value": [rounded(humidity), aloft]}
        case.keys["atmosphere.max_vapour"] = water
    else:
        water = rounded(min(humidity * least_saturation(case), 0.02))
        if sounding := case.files.get("input_sounding"):
            rows = [line.split() for line in sounding.splitlines()]
            lines = (" ".join([*row[:2], f"{1e3 * water:g}", *row[3:]]) for row in rows)
            case.files["input_sounding"] = "\n".join([*lines, ""])
        else:
            case.keys["atmosphere.vapour"] = water
    case.keys["moisture.model"] = model
    if model == "kessler" and dice.chance(0.5):  # So that it rains within a short run.
        case.keys["moisture.autoconversion_threshold"] = dice.choice((0, 1e-4, 5e-4))
    if case.kind == "convection" and form != "saturated" and dice.chance(0.3):
        case.keys["initial.vapour_noise"] = f"{rounded(water / 500):g} * (z < {case.level(3):.4g})"
    if not quiet:
        # Free fall through the whole depth, with all the latent heat.
        case.gust += math.sqrt(2 * GRAVITY * LATENT_HEAT * water / (CP * 280) * case.size[2])
