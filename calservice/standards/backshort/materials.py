"""The film and the walls as the complex permittivity and permeability of the spaces that they bound.

Time goes as exp(jωt), and impedances are over that of free space.
"""

import cmath
import math
from dataclasses import dataclass

from calservice.errors import Refusal
from calservice.standards.backshort.design import Backshort, Hole
from calservice.waveguide import ETA_0


@dataclass(frozen=True)
class Medium:
    """What fills a space, at the free-space wavenumber `k`."""

    k: float
    permittivity: complex = 1.0
    permeability: complex = 1.0

    @property
    def k_squared(self) -> complex:
        return complex(self.k**2 * self.permittivity * self.permeability)

    @property
    def series(self) -> complex:
        """jωµ."""
        return 1j * self.k * self.permeability


def volume_permittivity(permittivity: complex, fill: float) -> complex:
    return 1 + (permittivity - 1) * fill


def resonance_permittivity(permittivity: complex, fill: float, electrical_gap: float) -> complex:
    """That of the uniform filling which is as slow as a layer of film under a layer of air; `electrical_gap` is k·g.

    The transverse resonance is Σ (ky/ε) tan(ky t) = 0. Written with tan(x)/x it is a weighted mean of the two
    permittivities, which a thin gap turns into two capacitors in series.
    """
    effective: complex = 1 / (fill / permittivity + 1 - fill)
    for _ in range(500):
        film = fill * _tan_ratio(electrical_gap * fill * cmath.sqrt(permittivity - effective))
        air = (1 - fill) * _tan_ratio(electrical_gap * (1 - fill) * cmath.sqrt(1 - effective))
        step = (film + air) / (film / permittivity + air) - effective
        if abs(step) < 1e-13:
            return effective
        effective += step / 2
    raise Refusal("it is too thick to act as one permittivity with the air. Use a thinner one.", "film")


def gap_permittivity(design: Backshort, k: float) -> complex:
    """Midway between the transverse-resonance and the volume-fraction values, as the paper found best."""
    film = design.film_permittivity * complex(1, -design.loss_tangent)
    fill = min(design.film / design.gap, 1.0)
    return (resonance_permittivity(film, fill, k * design.gap) + volume_permittivity(film, fill)) / 2


def skin_depth(design: Backshort, k: float) -> float:
    return math.sqrt(2 / (k * ETA_0 * design.conductivity))


def gap_medium(design: Backshort, k: float) -> Medium:
    """The walls' surface impedance is spread over the gap, which gives its first mode the textbook loss."""
    permittivity, a = gap_permittivity(design, k), design.guide.a
    walls = 1 / design.gap + 2 / a * (math.pi / (a * k)) ** 2 / permittivity.real
    return Medium(k, permittivity, 1 + (1 - 1j) * skin_depth(design, k) * walls)


def hole_medium(design: Backshort, hole: Hole, k: float) -> Medium:
    """Air, with the surface impedance of the hole's walls spread over its volume."""
    return Medium(k, 1.0, 1 + (1 - 1j) * skin_depth(design, k) * (1 / hole.length + 1 / hole.width))


def face_impedance(design: Backshort, k: float) -> complex:
    """The surface impedance, spread over the guide's cross-section."""
    return (1 + 1j) * k * skin_depth(design, k) / 2 * design.bar_height / design.guide.b


def _tan_ratio(angle: complex) -> complex:
    return cmath.tan(angle) / angle if abs(angle) > 1e-9 else 1.0
