import cmath
import math

import pytest
from scipy import constants, optimize, special

from calservice.budget.influence import estimate
from calservice.errors import Refusal
from calservice.standards import wbco
from tests.support import STANDARDS, revised

INCH = 0.0254


@pytest.mark.parametrize(
    ("radius", "conductivity", "rate"), [(1.598, 1.5e7, 10.003822), (1.598, 1e40, 10.006748), (0.8, 5.8e7, 19.983982)]
)
def test_check_values(radius, conductivity, rate):
    assert wbco.attenuation_rate(radius * INCH, 30e6, conductivity) * INCH == pytest.approx(rate, abs=1e-6)


def test_it_is_the_root_of_the_impedance_wall_equation():
    radius, omega = 1.598 * INCH, 2 * math.pi * 30e6
    k = omega / constants.c
    wall = cmath.sqrt(1j * omega * constants.mu_0 / 1.5e7) / (constants.mu_0 * constants.c)

    def determinant(x):
        ratio, kr = special.jvp(1, x) / special.jv(1, x), k * radius
        return (ratio + 1j * wall * x / kr) * (ratio + 1j * x / (wall * kr)) - (kr**2 - x**2) / (kr * x) ** 2

    root = optimize.newton(determinant, special.jnp_zeros(1, 1)[0] + 0j, tol=1e-13)
    exact = 20 / math.log(10) * cmath.sqrt((root / radius) ** 2 - k**2).real
    assert wbco.attenuation_rate(radius, 30e6, 1.5e7) * INCH == pytest.approx(exact * INCH, abs=2e-6)
    assert special.jnp_zeros(1, 1)[0] == pytest.approx(wbco.TE11_ROOT, rel=1e-14)


def test_warmth_widens_the_tube_and_lengthens_the_scale():
    cold, warm = (wbco.travel_to_db(STANDARDS["WBCO-2"], INCH, celsius, "", estimate) for celsius in (20, 30))
    assert cold == pytest.approx(10.003822, abs=1e-6)
    assert warm / cold - 1 == pytest.approx(10 * (11.5e-6 - 19e-6), rel=0.01)


def test_a_tube_above_cutoff_is_refused():
    with pytest.raises(Refusal, match="does not attenuate"):
        revised("WBCO-2", frequency="3 GHz")


def test_changing_the_scale_does_not_turn_decibels_into_metres():
    with pytest.raises(Refusal, match="needs 'resolution'"):
        revised("WBCO-1", scale="mm")
