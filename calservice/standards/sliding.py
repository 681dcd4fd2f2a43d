"""What may serve as a sliding short: one that was measured, or a backshort that was calculated."""

from calservice.standards import certified
from calservice.standards.backshort import registered as backshort
from calservice.standards.standard import Input, Standard

SHORTS = (certified.SLIDING_SHORT.name, backshort.KIND.name)


def is_calculated(slide: Standard) -> bool:
    return slide.kind == backshort.KIND.name


def gamma_of(slide: Standard, frequency: float) -> Input:
    """|Γ| of any sliding short or load, with its limit."""
    return backshort.gamma(slide, frequency) if is_calculated(slide) else slide.input("gamma", frequency)
