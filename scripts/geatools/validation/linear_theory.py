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


def mountain_wave(air: Atmosphere, x: Array, ground: Array, heights: Array) -> Array:
    """Steady w(z, x) over the terrain `ground`, sampled evenly at `x`, with waves radiating upward.

    ŵ = ikU ĥ √(ρ(0)/ρ(z)) exp(imz), with m² = N²/U² − 1/(4H²) − k² and H the mean scale height of density.
    The terrain is padded with flat ground, so that its periodic images are far away.
    """
    count = 16 * len(x)
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(count, x[1] - x[0])
    thinning = air.density(np.zeros(1)) / air.density(heights)
    scale_height = heights[-1] / np.log(thinning[-1])
    vertical = np.sqrt((air.frequency / air.wind) ** 2 - 1 / (4 * scale_height**2) - wavenumbers**2 + 0j)
    spectrum = 1j * wavenumbers * air.wind * np.fft.rfft(ground, count) * np.exp(1j * np.outer(heights, vertical))
    w: Array = np.sqrt(thinning)[:, np.newaxis] * np.fft.irfft(spectrum, count)[:, : len(x)]
    return w
