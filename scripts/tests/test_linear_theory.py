import numpy as np
import pytest

from geatools.results import relative_l2
from geatools.validation.linear_theory import Atmosphere, channel_wave, mountain_wave, rising_mode
from geatools.validation.mountains import ISOTHERMAL


def test_the_background_is_hydrostatic():
    air, z = Atmosphere(300, 0.01, 0), np.linspace(0, 1e4, 2001)
    pressure = 1e5 * air.exner(z) ** (air.cp / air.gas_constant)
    assert np.gradient(pressure, z, edge_order=2) == pytest.approx(-air.gravity * air.density(z), rel=1e-6)


def test_a_wave_in_a_shallow_channel_has_the_boussinesq_frequency_and_moves_with_the_wind():
    air, length, height, time = Atmosphere(300, 0.01, 0.2), 400.0, 100.0, 500.0
    x, k, m = np.arange(16) * length / 16, 2 * np.pi / length, np.pi / height
    theta = channel_wave(air, np.cos(k * x), length, height, time)
    expected = np.cos(air.frequency * k / np.hypot(k, m) * time) * np.cos(k * (x - air.wind * time))
    assert relative_l2(theta[len(theta) // 2], expected) < 1e-3


def test_waves_over_a_wide_mountain_are_queneys():
    air, width = ISOTHERMAL, 5e4
    x, z = np.arange(-2e6, 2e6, 5e3), np.arange(0.0, 8e3, 500)
    assert air.theta(z) * air.exner(z) == pytest.approx(250)
    scale_height = air.gas_constant * 250 / air.gravity
    m = np.sqrt((air.frequency / air.wind) ** 2 - 1 / (4 * scale_height**2))
    column = z[:, np.newaxis]
    slope = (1j * width * np.exp(1j * m * column) / (width - 1j * x) ** 2).real
    expected = air.wind * np.exp(column / (2 * scale_height)) * slope
    assert relative_l2(mountain_wave(air, x, 1 / (1 + (x / width) ** 2), z), expected) < 0.01


def test_a_starting_wave_is_steady_behind_its_front_and_absent_ahead():
    air, k, time = Atmosphere(300, 0.01, 10), 3e-4, 1e5
    m = np.sqrt((air.frequency / air.wind) ** 2 - k**2)
    front = time * air.frequency * k * m / np.hypot(k, m) ** 3
    z = np.linspace(0, 2 * front, 201)
    mode = rising_mode(air, k, 0, z, time)
    assert np.abs(mode - np.exp(1j * m * z))[z < 0.1 * front].max() < 0.05
    assert np.abs(mode[100]) == pytest.approx(0.5, abs=0.1)
    assert np.abs(mode[-1]) < 0.1
