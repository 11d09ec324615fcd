"""What any right solution must satisfy. A judge yields checks, and none where it has nothing to say of a case."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from geatools.ordinary.case import CENTRED, CP, GRAVITY, QUIET, Case, R
from geatools.ordinary.flow import WATER, Flow, State, level_mean
from geatools.ordinary.moist import R_VAPOUR, saturation_pressure
from geatools.results import Array

#: m/s
SOUND = 340


@dataclass(frozen=True)
class Check:
    what: str
    value: float
    limit: float

    @property
    def passed(self) -> bool:
        """False of a NaN."""
        return self.value <= self.limit

    def __str__(self) -> str:
        return f"{self.what} {self.value:.3g} > {self.limit:.3g}"


Checks = Iterator[Check]


def retries(case: Case, flow: Flow) -> Checks:
    yield Check("retried steps", flow.summary.get("retried_steps", 0), 0)


def pace(case: Case, flow: Flow) -> Checks:
    """No more steps than the explicit terms ask for. Sound, drag and vertical diffusion are not among them."""
    end = flow.summary["time"]
    rates = []
    for state in flow.states:
        # Air at rest may still be stepped as the troposphere's N asks, and piso as the acoustic cut-off does.
        cut_off = GRAVITY / 2 * math.sqrt(CP / (CP - R) * (state["rho"] / state["p"]).max())
        frequency = math.sqrt(max(state.stability.max(), 0))
        waves = max(frequency, 0.01) if case.scheme == "rk3" else frequency + cut_off
        anomaly = np.abs(state.density_theta - level_mean(state.density_theta)) / state.density_theta
        falling = math.sqrt((case.gravity * anomaly / state.thickness).max())
        # Along sloping layers, horizontal diffusion has a cross term.
        reach = sum(1 / case.width(axis) ** 2 for axis in case.axes) + case.slope / case.width(0) / state.thickness
        rates.append(waves + falling + 4 * float((state.diffusivity * reach).max()))
    sponge = case.has("forcing.sponge") / case.keys.get("forcing.sponge.timescale", 100)
    sponge += 1 / case.keys.get("forcing.nudging.timescale", math.inf)
    # The Courant limit has a margin of two for a flow that speeds up; the rates are known only at the
    # snapshots, and waves need several steps to a radian, so theirs is three.
    needed = (2 * flow.series["courant"].sum() + 3 * (max(rates) + sponge) * end) / case.cfl
    given = end / case.keys.get("time.step", case.keys.get("time.max_step", math.inf))
    # A step that grows by a fifth takes 25 steps to grow a hundredfold, and each output time can add one.
    yield Check("steps", flow.summary["steps"], needed + given + 25 + len(flow.states))


def sliver(case: Case, flow: Flow) -> Checks:
    """Landing on an output time needs no step below half the usual one; a hundredth is a sliver beyond doubt."""
    steps = flow.series["dt"][1:]
    if len(steps) > 1:
        yield Check("a step over the next", float((steps[:-1] / steps[1:]).max()), 100)


def _mixing_energy(flow: Flow) -> float:
    """The most potential energy that diffusion has made, at its fastest rate."""
    return max(state.mixing_power() for state in flow.states) * flow.states[-1].time


def quiet(case: Case, flow: Flow) -> Checks:
    """Rest stays rest, and a uniform wind stays uniform."""
    if case.kind not in QUIET:
        return
    first = flow.states[0]
    wind = np.array([*case.wind, 0]).reshape(3, 1, 1, 1)
    # Stable air conserves the energy of small disturbances. Twice their size allows for the norm that the
    # scheme conserves not being quite this one.
    limit = 2 * first.rms(first.velocity - wind) + flow.still
    mixes = case.layered or case.closure in ("smagorinsky", "k-equation") or bool(case.heat_flux)
    blind = case.closure in ("smagorinsky", "k-equation") and not case.keys.get("turbulence.stratification")
    if mixes and (blind or case.hill or not case.closed or case.has("forcing.sponge.sides")):
        # Air that is mixed beside a slope, or beside air that is not, does flow. And a closure that is blind to
        # stratification mixes wherever the noise has shear.
        limit += math.sqrt(2 * _mixing_energy(flow))
    for state in flow.states[1:]:
        disturbance = state.velocity - wind
        if case.inversion and case.hill:
            # Sloping cells place an inversion only to within the height that one spans. The current that this
            # can drive is a lock exchange of that depth, in the cells that it cuts: one layer's share of the air.
            span = float(state.thickness.max()) + case.slope * case.width(0)
            current = 0.5 * math.sqrt(case.gravity * case.inversion / 300 * span)
            yield Check("rms speed", state.rms(disturbance), limit + current / math.sqrt(case.cells[2]))
            continue
        if mixes:
            # Layers that are heated or cooled expand or shrink, by the flux of θ over θ; doubled for the sound of it.
            rising = level_mean(disturbance[2])
            spread = math.sqrt(max(each.diffusivity.max() for each in flow.states) / state.time)
            flux = abs(case.heat_flux) + spread * np.ptp(first["theta"])
            yield Check("rms mean w", state.rms(rising), limit + 2 * flux / first["theta"].min())
            disturbance[2] -= rising
        yield Check("rms disturbance", state.rms(disturbance), limit)


def column(case: Case, flow: Flow) -> Checks:
    """Drag and diffusion only mix the winds there are with the ground's calm, and rotation only turns them."""
    if case.kind != "column":
        return
    # A second-order method is not monotone, but its ripples must have died to 1% some twenty steps on.
    slack = 0.01 * case.speed + abs(case.push)
    for state in flow.states[1:]:
        u, v = state["u"], state["v"]
        if not case.has("forcing.coriolis"):
            along = (u * case.wind[0] + v * case.wind[1]) / case.speed
            yield Check("wind beyond calm and its strongest", max(along.max() - case.speed, -along.min()), slack)
        elif not case.shear or case.has("forcing.coriolis.geostrophic_wind"):
            departure = np.hypot(u - case.wind[0], v - case.wind[1]).max()
            yield Check("ageostrophic wind beyond the geostrophic", departure - case.speed, slack)


def speeds(case: Case, flow: Flow) -> Checks:
    """No gust beyond what its sources can give, whatever the boundaries."""
    if case.kind in QUIET:
        return
    wind = level_mean(flow.states[0].velocity)
    for state in flow.states[1:]:
        # Waves grow as they rise into thinner air.
        density = level_mean(state["rho"])
        gusts = np.linalg.norm(state.velocity - wind, axis=0) * np.sqrt(density / density.max())
        yield Check("gust", float(gusts.max()), case.gust)


def energy(case: Case, flow: Flow) -> Checks:
    """Unforced, the kinetic energy gains no more than the potential energy that is available."""
    if case.kind in QUIET or not case.closed or case.heated or (case.speed and case.has("forcing")):
        return
    if case.driven or case.moist:  # Latent heat is available too.
        return
    first = flow.states[0]
    available = first.available_energy() + _mixing_energy(flow)
    # The wind trades energy with the compression that it causes, by the square of its Mach number.
    fastest = float((first.velocity**2).sum(axis=0).max())
    disturbed = first.kinetic_energy() if case.hill else first.mean((first.velocity - level_mean(first.velocity)) ** 2)
    limit = available + disturbed * fastest / SOUND**2 + flow.round_off * first.kinetic_energy()
    for state in flow.states[1:]:
        yield Check("gain of kinetic energy", state.kinetic_energy() - first.kinetic_energy(), limit)


def conservation(case: Case, flow: Flow) -> Checks:
    """From the written fields, and not from the solver's own budgets."""
    if not case.closed:
        return
    first, last = flow.states[0], flow.states[-1]
    subsides = case.has("forcing.subsidence")
    keeps_water = not (flow.rain or case.gains_vapour)
    if keeps_water:
        yield Check("drift of mass", abs(last.mass.sum() / first.mass.sum() - 1), flow.round_off)
    if not subsides:  # It puts the air from above, with its water and tracers, in the place of as much air.
        yield Check("drift of dry mass", abs(last.dry_mass.sum() / first.dry_mass.sum() - 1), flow.round_off)
        for name in case.tracers:
            gain = (last.mass * last[name]).sum() - (first.mass * first[name]).sum()
            yield Check(f"drift of {name}", abs(gain) / first.mass.sum(), flow.round_off)
    if case.scheme == "rk3" and keeps_water and not (case.heated or case.driven or case.has("forcing")):
        gain = last.total_energy() / first.total_energy() - 1
        # Rough ground may take the work of its drag with it.
        yield Check("drift of energy", gain if "rough" in case.boundaries else abs(gain), flow.round_off)


def water(case: Case, flow: Flow) -> Checks:
    """None is negative, and a closed box has what it had, less the rain and plus what the ground gave."""
    if not case.moist:
        return
    for state in flow.states:
        for name in WATER:
            yield Check(f"{name} below zero by", -state[name].min(), 0)
    if not case.closed or any(
        case.has(f"forcing.{key}") for key in ("subsidence", "tendency.vapour", "nudging.vapour")
    ):
        return
    area = case.width(0) * case.width(1) * case.cells[0] * case.cells[1]
    first, last = ((state.dry_mass * state.water).sum() / area for state in (flow.states[0], flow.states[-1]))
    given = case.keys.get("boundary.bottom.moisture_flux", 0) * case.end * flow.states[0]["rho"][0].mean()
    # The density at the ground changes a little, and a slope has more area.
    limit = flow.round_off * first + given * (0.05 + math.hypot(1, case.slope) - 1)
    yield Check("water unaccounted for (kg/m²)", abs(last + flow.rain - first - given), limit)


def saturation(case: Case, flow: Flow) -> Checks:
    """No air is supersaturated, and cloudy air is saturated, to 0.1%: the effect of 0.015 K."""
    for state in flow.states[1:] if case.moist else ():
        pressure = state["rho"] / (1 + state.water) * state["qv"] * R_VAPOUR * state.temperature
        excess = pressure / saturation_pressure(state.temperature) - 1
        yield Check("supersaturation", excess.max(), 1e-3)
        yield Check("cloud's want of saturation", (-excess * (state["qc"] > 1e-7)).max(), 1e-3)


def forcings(case: Case, flow: Flow) -> Checks:
    """Where nothing else acts on the mean u or θ, it gains what a uniform forcing gives, to 2%."""
    others = ("forcing.sponge", "forcing.nudging", "forcing.subsidence")
    if not case.closed or case.hill or any(map(case.has, others)):
        return
    first, last = flow.states[0], flow.states[-1]

    def gain(name: str) -> float:
        return last.mean(last[name]) - first.mean(first[name])

    slippery = not case.boundaries & {"rough", "no-slip"}
    if case.push and slippery and not (flow.rain or case.has("forcing.coriolis")):
        yield Check("gain of mean u, off by a share of", abs(gain("u") / case.push - 1), 0.02)
    # A slight wave dissipates too little to matter, unless it has shear to feed on.
    if case.warming and case.kind == "wave" and not (case.moist or case.shear or case.layered):
        error = abs(gain("theta") - case.warming)
        yield Check("gain of mean θ, off by", error, 0.02 * abs(case.warming) + flow.round_off * 300)


#: Of a jump. A linear upwind scheme has Gibbs's overshoot of 9% from each of the six faces of a block.
GIBBS = 0.54


def _compression(first: State, state: State) -> Array:
    """The θ that goes with the work of the change of pressure. Under piso, θ lags by as much of it as a step makes."""
    work: Array = (state["p"] - first["p"]) / (CP * state["rho"] * state.exner)
    return work


def theta_bounds(case: Case, flow: Flow) -> Checks:
    """θ is carried and mixed, so it stays between what there was, what comes in, and what its sources add."""
    if case.advection in CENTRED:  # They ring without bound at a front.
        return
    if case.moist:  # Water has heat of its own, even as vapour.
        return
    first = flow.states[0]
    background = first["theta"] - first["theta_perturbation"]
    # The air between the outer centres and the walls is there too.
    known = [first["theta"], *(1.5 * a[i] - 0.5 * a[j] for a in [background] for i, j in ((0, 1), (-1, -2)))]
    if not case.closed or case.has("forcing.sponge"):
        known.append(background)
    if case.has("forcing.nudging.theta"):
        # A level's mean is drawn back to the background, and its extremes go with it.
        drawn = np.abs(np.array([level_mean(state["theta"]) for state in flow.states]) - background).max(axis=0)
        known += [background, first["theta"] + drawn, first["theta"] - drawn]
    if case.ground_theta is not None:
        known.append(np.array(case.ground_theta))
    low = min(a.min() for a in known) + min(case.warming, 0)
    high = max(a.max() for a in known) + max(case.warming, 0)
    gradient = float(np.abs(np.diff(background, axis=0) / np.diff(first["z"], axis=0)).max())
    for state in flow.states[1:]:
        # θ follows from the energy and the density, which a limiter does not bound exactly: 2% of the contrast.
        contrast = max(case.inversion, *(np.abs(each["theta_perturbation"]).max() for each in (first, state)))
        # The paper's scheme advects the enthalpy's departure, and bounds on that are none on θ.
        limited = case.scheme == "rk3" and case.advection in ("default", "bounded")
        slack = (0.02 if limited else GIBBS) * contrast + flow.round_off * high
        # Noise is partly sound as short as the cells, whose swing of temperature no scheme keeps adiabatic.
        slack += SOUND * case.keys.get("initial.velocity_noise", 0) / CP
        # Kinetic energy that is lost becomes heat. And heat is what is left of a transported total energy, so
        # beside a wall or a front it is uncertain by as much as the kinetic energy has changed.
        change = np.linalg.norm(state.velocity - level_mean(first.velocity), axis=0).max()
        kinetic = change * (case.speed + change) / (CP * state.exner.min())
        if case.closure == "constant":
            # It leaves the background unmixed, as if the walls gave the flux that keeps its gradient.
            slack += 2 * gradient * math.sqrt(state.diffusivity.max() * state.time)
        # At most, the lowest layer keeps all that the ground gives. It is a flux of T, and a slope has more area.
        given = case.heat_flux * state.time * math.hypot(1, case.slope) / (state.thickness * state.exner)[0].min()
        # A geostrophic wind renews the kinetic energy in 1/f.
        friction = kinetic * (1 + abs(case.keys.get("forcing.coriolis.parameter", 0)) * state.time)
        # So does the fall of pressure that drives air through openings.
        compression = float(np.abs(_compression(first, state)).max())
        friction += 0 if case.closed else 2 * compression
        slack += compression if case.scheme == "piso" else 0
        yield Check("θ above its bound by", state["theta"].max() - high - max(given, 0), slack + friction)
        yield Check("θ below its bound by", low + min(given, 0) - state["theta"].min(), slack + kinetic)


def tracer_bounds(case: Case, flow: Flow) -> Checks:
    scheme = case.keys.get("numerics.scalar_advection", "bounded")
    # A tracer is for each kilogram of moist air, so water that comes or goes dilutes or concentrates it.
    exchanges = case.gains_vapour or flow.rain or any(state["qr"].any() for state in flow.states)
    slack = flow.round_off + (max(state.water.max() for state in flow.states) if exchanges else 0)
    for name in case.tracers:
        for state in flow.states[1:]:
            if case.keys[f"tracers.{name}"] == "1":  # It is the air itself, whatever the scheme.
                yield Check(f"{name} off 1 by", np.abs(state[name] - 1).max(), slack)
            elif scheme not in CENTRED:
                excess = max(state[name].max() - 1, -state[name].min())
                yield Check(f"{name} out of bounds by", excess, slack if scheme == "bounded" else GIBBS)


def needs_half_step(case: Case) -> bool:
    """Noise has no limit as the step shrinks, and quiet cases have nothing else."""
    return case.kind not in QUIET


def _ringing(case: Case, flow: Flow) -> float:
    """The share of the sound that halving the step changes, by the weighted implicit rule, over a hill's wavelengths.

    A wind that starts at once over a hill makes sound with as much energy as the disturbance that stays.
    """
    if not (case.hill and case.speed):
        return 0
    time = flow.states[1].time
    steps = int((flow.series["time"][1:] <= time).sum())
    weight = case.keys.get("numerics.implicit_weight", 0.55) if case.scheme == "rk3" else 1
    turn = 2j * np.pi * SOUND * time / case.size[0] * np.arange(1, case.cells[0] // 8 + 1)
    whole, half = (((1 + (1 - weight) * turn / n) / (1 - weight * turn / n)) ** n for n in (steps, 2 * steps))
    return float(np.sqrt(np.mean(np.abs(whole - half) ** 2)))


def half_step(case: Case, flow: Flow) -> Checks:
    """At the first output time, when the flow has turned through some three radians."""
    if flow.halved is None:
        return
    first, whole, half = flow.states[0], flow.states[1], flow.halved
    # A feature eight cells wide turns ωΔt = 0.5 C in a step. Second order errs by (ωΔt)²/6 in a radian, and
    # first order by ωΔt/2; halving removes 3/4 and 1/2 of that. At the default C that makes 0.135 and 0.19.
    # Fronts are narrower, for which there is half as much again.
    limit = 0.2 if case.scheme == "rk3" else 0.3
    # Plumes grow from noise, so only their mean effect is compared.
    measure = level_mean if case.kind == "convection" else np.asarray
    # Under wide cells w is slight, but for the sound that rings between the ground and the top, which a long
    # step is meant to damp.
    parts = slice(2 if case.width(0) > 4 * case.size[2] / case.cells[2] else 3)
    wind = level_mean(first.velocity)
    size = max(state.rms(state.velocity - wind) for state in (first, half))
    if case.kind == "convection":
        size = max(size, case.eddies / 1.5)  # Deardorff's w*, which they are on their way to.
    change = half.rms(measure(whole.velocity - half.velocity)[parts])
    if case.kind == "thermal":
        # It starts out of balance, and sheds sound that a longer step is meant to damp more. That sound's velocity is
        # its pressure over ρc, and its energy adds to the flow's.
        sound = half.rms((whole["p"] - half["p"] - half.mean(whole["p"] - half["p"])) / (half["rho"] * SOUND))
        change = math.sqrt(max(change**2 - sound**2, 0))
    yield Check("relative change of velocity", change / (size + flow.still), limit + _ringing(case, flow))
    # Against the anomalies, the change so far, or the least θ′ whose buoyancy could make this flow in the whole run.
    anomalies = first["theta"] - level_mean(first["theta"]) if not case.hill else first["theta_perturbation"]
    warmth = max(
        half.rms(anomalies),
        half.rms(half["theta"] - first["theta"]),
        size * 300 / (case.gravity * flow.summary["time"]),
    )
    change = half.rms(measure(whole["theta"] - half["theta"]))
    if case.closure == "k-equation":
        # Stable air can destroy the arbitrary initial k within the first step, which still mixes with it.
        flux = first.diffusivity[1:] * np.diff(first["theta"], axis=0) / np.diff(first["z"], axis=0)
        change -= flow.series["dt"][1] * first.rms(np.diff(flux, axis=0, prepend=0, append=0) / first.thickness)
    if case.scheme == "piso":
        change -= half.rms(_compression(first, half))
    yield Check("relative change of θ", change / (warmth + flow.round_off * 300), limit)
    if case.kind == "vortices" and case.scheme == "rk3":
        # With 32 cells to a wave, ωΔt is 0.24. Second order takes energy only as its cube.
        yield Check("relative change of energy", abs(whole.kinetic_energy() / half.kinetic_energy() - 1), 0.24**3)


JUDGES: tuple[Callable[[Case, Flow], Checks], ...] = (
    retries,
    pace,
    sliver,
    quiet,
    column,
    speeds,
    energy,
    conservation,
    water,
    saturation,
    forcings,
    theta_bounds,
    tracer_bounds,
    half_step,
)


def verdicts(case: Case, flow: Flow) -> dict[str, str]:
    """The worst failed check of each judge that has one."""
    found = {}
    for judge in JUDGES:
        if failed := [check for check in judge(case, flow) if not check.passed]:
            found[judge.__name__] = str(max(failed, key=lambda check: check.value - check.limit))
    return found
