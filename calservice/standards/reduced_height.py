"""The reflector made by a step down in the guide's height (NBS TN 619, 4.3.1)."""

from collections.abc import Mapping

from calservice.budget import terms
from calservice.budget.conversions import log10
from calservice.budget.influence import Distribution, Draw, Influence, estimate
from calservice.errors import Refusal
from calservice.standards.certified import STABILITY
from calservice.standards.figures import normalised_error, uncertain_figure
from calservice.standards.kind import Figure, Kind, Nature, Property
from calservice.standards.standard import Standard
from calservice.units import RATIO, Quantity, show_frequency
from calservice.waveguide import DB_PER_NEPER, GUIDE_DIMENSIONS, Number, guide_wavelength

STEPS = ("symmetric", "one-sided")
GREATEST_RATIO = 2.0
_GREATEST_ELECTRICAL_HEIGHT = 0.8


def electrical_height(frequency: float, a: float, b: Number, one_sided: bool) -> Number:
    """b/λg. A one-sided step is half of a symmetric one in a guide of twice the height."""
    return (2 if one_sided else 1) * b / guide_wavelength(frequency, a)


def susceptance(frequency: float, a: float, b: Number, height: Number, one_sided: bool) -> Number:
    """B/Y0 of the step: the leading term in Marcuvitz's Waveguide Handbook."""
    h = height / b
    logarithm = log10((1 - h**2) / (4 * h)) + (h + 1 / h) / 2 * log10((1 + h) / (1 - h))
    return 2 * electrical_height(frequency, a, b, one_sided) * logarithm * 20 / DB_PER_NEPER


def susceptance_limit(frequency: float, a: float, b: float, one_sided: bool) -> float:
    """A relative bound on what the leading term omits: the rise of the first higher mode's admittance."""
    return float((1 - electrical_height(frequency, a, b, one_sided) ** 2) ** -0.5 - 1) + 0.01


def reflection(ratio: Number, step_susceptance: Number) -> Number:
    """|Γ| of the admittance b/b′ + jB/Y0."""
    return (((ratio - 1) ** 2 + step_susceptance**2) / ((ratio + 1) ** 2 + step_susceptance**2)) ** 0.5


def require_calculable(frequency: float, a: float, b: float, height: float, one_sided: bool) -> None:
    if not 1 < b / height <= GREATEST_RATIO:
        raise Refusal(f"the reduced height must be below the guide's, and at least 1/{GREATEST_RATIO:g} of it.")
    if electrical_height(frequency, a, b, one_sided) > _GREATEST_ELECTRICAL_HEIGHT:
        raise Refusal(f"at {show_frequency(frequency)} this step is too near a higher mode. Measure it instead.")


def gamma(reflector: Standard, frequency: float, draw: Draw) -> Number:
    """|Γ| of a registered reflector from its dimensions."""
    guide, term, one_sided = reflector.band, terms.REFLECTION_STANDARD, reflector.options["step"] == "one-sided"
    require_calculable(frequency, guide.a, guide.b, reflector.value("height"), one_sided)
    height = reflector.uncertain("height", term, draw)
    omitted = reflector.error("susceptance", term, 1.0)
    step = susceptance(frequency, guide.a, guide.b, height, one_sided)
    step = step * (1 + susceptance_limit(frequency, guide.a, guide.b, one_sided) * draw(omitted))
    identity = reflector.identity(f"load at {show_frequency(frequency)}")
    load = Influence(identity, term, reflector.title, reflector.value("load"), Distribution.ARCSINE)
    return reflection(guide.b / height, step) + draw(load)


def _figures(reflector: Standard) -> list[Figure]:
    measured = {each.frequency_hz: each for each in reflector.inputs if each.name == "gamma"}
    if None in measured:
        raise Refusal("say at which frequency the value was measured, as in 'gamma at 60 GHz'.")
    middle = float(f"{1.5 * reflector.band.single_mode_band[0]:.2g}")
    return [figure for each in list(measured) or [middle] if each for figure in _at(reflector, each)]


def _at(reflector: Standard, frequency: float) -> list[Figure]:
    where = f"at {show_frequency(frequency)}"
    calculated = uncertain_figure(f"|Γ| from dimensions {where}", lambda draw: gamma(reflector, frequency, draw))
    if not reflector.find("gamma", frequency):
        return [calculated]

    def difference(draw: Draw) -> Number:
        return reflector.uncertain("gamma", "", draw, frequency) - gamma(reflector, frequency, draw)

    agreement = normalised_error(difference)
    verdict = "they agree" if abs(agreement) <= 1 else "they DISAGREE"
    return [
        calculated,
        Figure(f"Measured minus calculated {where}", difference(estimate)),
        Figure(f"En {where} ({verdict})", agreement),
    ]


def _properties(_: Mapping[str, str]) -> tuple[Property, ...]:
    return (
        Property("height", "the reduced narrow dimension b′", GUIDE_DIMENSIONS),
        Property("load", "greatest |Γ| of the load behind the step", Quantity(RATIO, 0, 0.05), Nature.STATED),
        Property("gamma", "as measured", Quantity(RATIO, 1e-5, 1), required=False, per_frequency=True),
        STABILITY,
    )


KIND = Kind("reduced-height", "Reduced-height reflector", _properties, _figures, {"step": STEPS})
