import math

import pytest

from calservice.budget.influence import estimate
from calservice.errors import Refusal
from calservice.instruments.virtual.mode_matching import step_admittance
from calservice.standards import reduced_height, rotary_vane
from calservice.waveguide import BANDS
from tests.support import STANDARDS, revised

A, B = BANDS["WR15"].a, BANDS["WR15"].b


@pytest.mark.parametrize("one_sided", [False, True])
@pytest.mark.parametrize("ratio", [1.05, 1.2, 1.5, 2.0])
@pytest.mark.parametrize("frequency", [42e9, 55e9, 65e9, 75e9])
def test_the_capacitance_is_within_its_stated_limit_of_a_mode_matching_solution(frequency, ratio, one_sided):
    exact = step_admittance(frequency, A, B, B / ratio, one_sided, modes=420)
    leading = reduced_height.susceptance(frequency, A, B, B / ratio, one_sided)
    assert exact.real == pytest.approx(ratio)
    assert abs(exact.imag / leading - 1) <= reduced_height.susceptance_limit(frequency, A, B, one_sided)
    assert reduced_height.reflection(ratio, exact.imag) == pytest.approx(abs((1 - exact) / (1 + exact)))


def test_the_vswr_is_nearly_the_ratio_of_heights():
    gamma = reduced_height.gamma(STANDARDS["RH-1"], 60e9, estimate)
    assert 0 < (1 + gamma) / (1 - gamma) - 0.074 / 0.0705 < 2e-4


@pytest.mark.parametrize(("measured", "verdict"), [("0.0245", "they agree"), ("0.0265", "they DISAGREE")])
def test_the_calculated_value_is_compared_with_the_measured_one(measured, verdict):
    calculated, difference, agreement = reduced_height.KIND.figures(
        revised("RH-1", **{"gamma@60GHz": f"{measured} ± 0.0006 k=2"})
    )
    assert difference.value == pytest.approx(float(measured) - calculated.value)
    assert agreement.value == pytest.approx(
        difference.value / (2 * math.hypot(0.0003, calculated.standard_uncertainty))
    )
    assert verdict in agreement.name


def test_a_step_upwards_is_refused():
    with pytest.raises(Refusal, match="must be below the guide's"):
        revised("RH-1", height="0.08 in ± 1 µm")


@pytest.mark.parametrize("degrees", [-0.4, 0.0, 0.03, 1.0])
def test_the_vane_fit_finds_an_offset_and_its_sensitivities(degrees):
    settings, offset = [10, 30, 50], math.radians(degrees)
    exact = [40 * math.log10(math.cos(offset) / math.cos(math.acos(10 ** (-each / 40)) + offset)) for each in settings]
    found, weights = rotary_vane.fit_offset(settings, exact, [0.01, 0.01, 0.03])
    nudged, _ = rotary_vane.fit_offset(settings, [exact[0], exact[1] + 1e-4, exact[2]], [0.01, 0.01, 0.03])
    assert found == pytest.approx(offset, abs=1e-12)
    assert (nudged - found) / 1e-4 == pytest.approx(weights[1], rel=1e-3)
