import math

import pytest

from calservice.standards import precision_section
from calservice.waveguide import BANDS, guide_wavelength
from tests.support import standard

WR15, TOLERANCE = BANDS["WR15"], 50e-6 * 0.0254


def test_check_value():
    assert precision_section.dimension_limit(WR15, 55e9, TOLERANCE, TOLERANCE) == pytest.approx(0.000525, abs=5e-7)


def test_equation_14_is_the_step_in_characteristic_impedance():
    ratio = guide_wavelength(60e9, WR15.a - TOLERANCE) / guide_wavelength(60e9, WR15.a) * (1 + TOLERANCE / WR15.b)
    step = (ratio - 1) / (ratio + 1)
    assert precision_section.dimension_limit(WR15, 60e9, TOLERANCE, TOLERANCE) == pytest.approx(step, rel=2e-3)


def test_a_section_adds_its_offset_its_tolerance_and_its_corners():
    section = standard(kind="precision section", a="0.14802in ± 30uin", b="0.07399in ± 40uin", corner_radius="0.1mm")
    corners = (7.913910e-3 * 1e-4 / WR15.a) ** 2 * (4 - math.pi) / (8 * WR15.a * WR15.b)
    assert precision_section.limit(section, 55e9, 1) == pytest.approx(0.000525 + corners, abs=5e-7)
