import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from calservice import waveguide
from calservice.errors import Refusal
from calservice.waveguide import BANDS, attenuation_constant, guide_wavelength, parse_guide, scale_attenuation

WR15 = BANDS["WR15"]


def test_constants_are_codata():
    assert constants.c == waveguide.SPEED_OF_LIGHT
    assert constants.mu_0 == pytest.approx(waveguide.MU_0, rel=1e-9, abs=0)


@pytest.mark.parametrize("guide", BANDS.values(), ids=BANDS)
def test_loss_and_wavelength_agree_with_scikit_rf(guide):
    frequency = 1.5 * guide.single_mode_band[0]
    other = skrf.media.RectangularWaveguide(
        skrf.Frequency(frequency, frequency, 1, "Hz"), a=guide.a, b=guide.b, rho=2e-8
    )
    assert attenuation_constant(frequency, guide.a, guide.b, 5e7) == pytest.approx(other.gamma[0].real, rel=1e-3)
    assert guide_wavelength(frequency, guide.a) == pytest.approx(2 * constants.pi / other.gamma[0].imag, rel=1e-3)


@pytest.mark.parametrize("guide", BANDS.values(), ids=BANDS)
def test_a_band_is_named_for_its_width_in_hundredths_of_an_inch(guide):
    assert guide.a / 0.000254 == pytest.approx(int(guide.name[2:]), abs=0.51)


@given(st.floats(45e9, 78e9), st.floats(45e9, 78e9), st.floats(1, 1.001))
def test_equation_23_follows_from_the_loss_formula(first, second, air):
    size = WR15.a, WR15.b
    scaled = scale_attenuation(attenuation_constant(first, *size, 3e7, air), first, second, *size, air)
    assert scaled == pytest.approx(attenuation_constant(second, *size, 3e7, air), rel=1e-12)


@pytest.mark.parametrize("text", ["wr-15", "WR 15", "0.148in x 0.074in", "3.759 × 1.880 mm"])
def test_bands_and_custom_sizes(text):
    assert parse_guide(text).mates_with(WR15)
    assert parse_guide(parse_guide(text).name) == parse_guide(text)


@pytest.mark.parametrize("text", ["WR16", "1mm x 2mm", "3.8 x 1.9"])
def test_impossible_bands(text):
    with pytest.raises(Refusal):
        parse_guide(text)


@pytest.mark.parametrize("frequency", [30e9, 80e9])
def test_outside_the_single_mode_band(frequency):
    with pytest.raises(Refusal, match="single-mode band of WR15"):
        WR15.require_single_mode(frequency)
