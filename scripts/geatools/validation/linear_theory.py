"""Linear solutions for gravity waves in a uniform wind and a uniform buoyancy frequency N."""

from dataclasses import dataclass

import numpy as np

from geatools.results import Array


@dataclass(frozen=True)
class Atmosphere:
    """Hydrostatic, with θ = `surface_theta` exp(N²z/g)."""

    surface_theta: float
    frequency: float
    wind: float
    cp: float = 1004.0
    gas_constant: float = 287.0
    gravity: float = 9.81
    surface_pressure: float = 1e5

    def theta(self, z: Array) -> Array:
        return self.surface_theta * np.exp(self.frequency**2 * z / self.gravity)

    def exner(self, z: Array) -> Array:
        ground = float((self.surface_pressure / 1e5) ** (self.gas_constant / self.cp))
        return ground + self.gravity**2 / (self.cp * self.frequency**2) * (1 / self.theta(z) - 1 / self.surface_theta)

    def density(self, z: Array) -> Array:
        return 1e5 * self.exner(z) ** (self.cp / self.gas_constant - 1) / (self.gas_constant * self.theta(z))

    def sound_speed(self, z: Array) -> Array:
        return np.sqrt(self.cp / (self.cp - self.gas_constant) * self.gas_constant * self.theta(z) * self.exner(z))


def channel_wave(air: Atmosphere, start: Array, length: float, height: float, time: float, layers: int = 80) -> Array:
    """θ′(z, x) in a periodic channel, from θ′ = `start`(x) sin(πz/H) and no other perturbation.

    `start` is sampled evenly over `length`. The linearised compressible equations are taken in the
    variables whose squares add up to the energy: v = √ρ (u, w) and q = √ρ (cp θ π′/c, g θ′/(N θ)).
    Moving with the wind, a Fourier mode obeys v̇ = Bq and q̇ = −Bᵀv, so q(t) = cos(√(BᵀB) t) q(0), exactly
    in time. In z, B is a centred difference on staggered `layers`; the result is at the levels between them.
    """
    faces = np.linspace(0, height, layers + 1)[1:-1]
    centres = (np.arange(layers) + 0.5) * height / layers
    speed = air.sound_speed(centres)

    def weight(z: Array) -> Array:
        return np.sqrt(air.density(z)) * air.theta(z)

    gradient = np.diff(np.eye(layers), axis=0) * layers / height
    pressure_force = -weight(faces)[:, np.newaxis] * gradient * speed / weight(centres)
    vertical = np.hstack([pressure_force, air.frequency * np.eye(layers - 1)])
    scale = np.sqrt(air.density(faces)) / air.theta(faces)
    initial = np.concatenate([np.zeros(layers), scale * np.sin(np.pi * faces / height)])

    def response(wavenumber: float) -> Array:
        horizontal = np.diag(np.concatenate([(wavenumber * speed) ** 2, np.zeros(layers - 1)]))
        squares, modes = np.linalg.eigh(vertical.T @ vertical + horizontal)
        final: Array = modes[layers:] @ (np.cos(np.sqrt(np.abs(squares)) * time) * (modes.T @ initial))
        return final / scale

    wavenumbers = 2 * np.pi * np.fft.rfftfreq(len(start), length / len(start))
    spectrum = np.fft.rfft(start) * np.array([response(k) for k in wavenumbers]).T
    return np.fft.irfft(spectrum * np.exp(-1j * wavenumbers * air.wind * time), len(start))


def rising_mode(air: Atmosphere, wavenumber: float, evanescence: float, heights: Array, time: float) -> Array:
    """What stands for exp(imz) at `time` after the wind starts, at evenly spaced `heights` from zero.

    Its Laplace transform is exp(−λz)/s, with λ² = k² (1 + N²/(s + ikU)²) + `evanescence`. That is inverted as a
    Fourier series of four times the period, once the potential flow of the first instant has been taken out.
    """
    frequencies = np.arange(-5 * air.frequency, 5 * air.frequency, np.pi / (2 * time))
    intrinsic = 2 / time + 1j * frequencies
    s = intrinsic - 1j * wavenumber * air.wind
    decay = np.sqrt(wavenumber**2 * (1 + (air.frequency / intrinsic) ** 2) + evanescence)
    potential = np.exp(-np.sqrt(wavenumber**2 + evanescence) * heights)
    weights = np.exp(s * time) / (4 * time * s)
    modes = np.vander(np.exp(-decay * heights[1]), len(heights), increasing=True)
    structure: Array = weights @ modes + (1 - weights.sum()) * potential
    return structure


def mountain_wave(air: Atmosphere, x: Array, ground: Array, heights: Array, time: float | None = None) -> Array:
    """w(z, x) over the terrain `ground`, sampled evenly at `x`: steady, or at `time` after the wind starts.

    Steady waves radiate upward: ŵ = ikU ĥ √(ρ(0)/ρ(z)) exp(imz), with m² = N²/U² − 1/(4H²) − k² and H the mean
    scale height of density.
    The terrain is padded with flat ground, so that its periodic images are far away.
    """
    count = 16 * len(x)
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(count, x[1] - x[0])
    thinning = air.density(np.zeros(1)) / air.density(heights)
    scale_height = heights[-1] / np.log(thinning[-1])
    evanescence = 1 / (4 * scale_height**2)
    vertical = np.sqrt((air.frequency / air.wind) ** 2 - evanescence - wavenumbers**2 + 0j)
    lift = 1j * wavenumbers * air.wind * np.fft.rfft(ground, count)
    modes = np.exp(1j * np.outer(heights, vertical))
    if time is not None:
        for index in np.flatnonzero(np.abs(lift) > 1e-4 * np.abs(lift).max()):
            modes[:, index] = rising_mode(air, wavenumbers[index], evanescence, heights, time)
    w: Array = np.sqrt(thinning)[:, np.newaxis] * np.fft.irfft(lift * modes, count)[:, : len(x)]
    return w
