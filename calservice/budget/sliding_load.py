"""Parting a termination's sliding load from its fixed discontinuity (NBS TN 619, eq. 4 to 6)."""

from calservice.budget.conversions import gamma_from_vswr, vswr
from calservice.waveguide import Number

EITHER_MAY_BE_THE_LOAD = 0.01
"""Up to this |Γ| the larger reflection need not be the discontinuity's."""


def smaller_reflection(maximum: Number, minimum: Number) -> Number:
    """|Γ| from σ1 = √(σmax/σmin) (eq. 5). With the plate attached it is the load's (eq. 4)."""
    return gamma_from_vswr((vswr(maximum) / vswr(minimum)) ** 0.5)


def larger_reflection(maximum: Number, minimum: Number) -> Number:
    """|Γ| from σ2 = √(σmax σmin) (eq. 6)."""
    return gamma_from_vswr((vswr(maximum) * vswr(minimum)) ** 0.5)
