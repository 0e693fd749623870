"""The simulator of sediments against closed forms."""

import numpy as np
import pytest

import xdas_register as xdr
from xdas_register.examples._sediments import Sediments

HERTZ = np.array([20.0, 45.0, 90.0])


def test_one_interface_reflects_and_transmits_as_it_should():
    earth = Sediments(np.array([0.0, 500]), np.array([2000.0, 3000]), np.array([2000.0, 2400]), np.inf)
    coefficient, delay = (7.2 - 4) / (7.2 + 4), lambda seconds: np.exp(-2j * np.pi * HERTZ * seconds)
    above, below = earth.particle_velocity(np.array([200.0, 800]), HERTZ) * (1 + 0.3 * coefficient * delay(0.5))
    np.testing.assert_allclose(above, delay(0.1) - coefficient * delay(0.4))
    np.testing.assert_allclose(below, (1 - coefficient) * delay(0.35))


def test_constant_q():
    earth = Sediments(np.array([0.0]), np.array([2000.0]), np.array([2000.0]), 50)
    (spectrum,) = earth.particle_velocity(np.array([600.0]), HERTZ)
    np.testing.assert_allclose(np.log(abs(spectrum)), -np.pi * HERTZ * 0.3 / 50, rtol=0.01)
    assert np.angle(spectrum[1] * np.exp(2j * np.pi * 45 * 0.3)) == pytest.approx(0, abs=0.01)


def test_a_record_that_misses_the_arrival_is_refused():
    with pytest.raises(ValueError, match="more samples"):
        xdr.examples.simulate_survey(samples=100)
