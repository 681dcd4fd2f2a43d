"""The admittance between the holes' apertures: through the gap above them, and into each hole below.

By symmetry the bar's mid-plane is an electric wall, so each hole is a closed pit of half the bar's height. The gap is
closed at both ends here, and `ends` opens it again. x runs across the guide and z along it. The unknowns of a hole
are those of Ex and then those of Ez, each ordered as [function of x, function of z].
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from calservice.standards.backshort.basis import ACROSS_EDGE, ALONG_EDGE, Array, Functions, Harmonics, harmonics
from calservice.standards.backshort.design import Backshort, Hole
from calservice.standards.backshort.materials import Medium, gap_medium, gap_permittivity, hole_medium
from calservice.waveguide import SPEED_OF_LIGHT

_NODES = 7
_TERMS_PER_ORDER = 300_000
# Terms of a wavenumber this many times the medium's are far from resonance, and so smooth in frequency.
_SMOOTH_BEYOND = 2.5


@dataclass(frozen=True, eq=False)
class Aperture:
    """One hole's functions. `along` has those of z, for Ex and for Ez."""

    hole: Hole
    start: float
    width: float
    spans_guide: bool
    count_across: int
    along: tuple[Functions, Functions]

    @property
    def size(self) -> int:
        return self.count_across * sum(len(each.degrees) for each in self.along)

    def across(self, box: Harmonics) -> tuple[Array, Array]:
        """The projections over x, of Ex and of Ez, on a box that has the guide's centre line."""
        if self.spans_guide:
            # With no edge at the sides, the guide's own harmonics are the natural functions.
            own = np.eye(self.count_across, len(box.orders))
            return own, own
        even, centre, half = 2 * np.arange(self.count_across), box.start + box.length / 2, self.width / 2
        return (
            box.cosines(Functions(ACROSS_EDGE, even + 1, centre, half)),
            box.sines(Functions(ALONG_EDGE, even, centre, half)),
        )


def apertures(design: Backshort, order: int) -> list[Aperture]:
    """More functions go to a hole that is large against the gap, its neighbouring metal or the wavelength."""
    a, holes, found, start = design.guide.a, design.holes, [], 0.0
    wavenumber = _greatest_wavenumber(design)
    for index, hole in enumerate(holes):
        start += hole.spacing
        spans = design.spans_guide(hole)
        width = a if spans else hole.width
        finest = min(_thinnest(design), *(each.spacing for each in holes[index : index + 2]))
        along = _count(hole.length, finest, wavenumber, order)
        across = math.ceil(_count(width, _thinnest(design), wavenumber, order) / 2)
        centre, half = start + hole.length / 2, hole.length / 2
        functions = (
            Functions(ALONG_EDGE, np.arange(along - 1), centre, half),
            Functions(ACROSS_EDGE, np.arange(along), centre, half),
        )
        found.append(Aperture(hole, start, width, spans, across, functions))
        start += hole.length
    return found


def _thinnest(design: Backshort) -> float:
    """The distance from an aperture to the wall above it or the mid-plane below it."""
    return min(design.gap, design.bar_height / 2)


def _count(size: float, finest: float, wavenumber: float, order: int) -> int:
    # Polynomials crowd their zeros at the ends, so they resolve a detail there as the square of their degree.
    return math.ceil(order + (0.4 + 0.2 * order) * math.sqrt(size / finest) + wavenumber * size / 4)


def _greatest_wavenumber(design: Backshort) -> float:
    k = 2 * math.pi * design.guide.single_mode_band[1] / SPEED_OF_LIGHT
    return k * math.sqrt(gap_permittivity(design, k).real)


class _Box:
    """A closed box, `height` deep, with apertures in one wall: a double sum over the harmonics of that wall."""

    def __init__(self, openings: Sequence[Aperture], x: Harmonics, z: Harmonics, height: float, smooth: float) -> None:
        self.x, self.z, self.height = x, z, height
        self.near = int(np.sum(x.wavenumbers < smooth)), int(np.sum(z.wavenumbers < smooth))
        self.factors = [
            pair
            for each in openings
            for pair in zip(each.across(x), (z.sines(each.along[0]), z.cosines(each.along[1])), strict=True)
        ]
        self.edges = [0, *accumulate(len(across) * len(along) for across, along in self.factors)]
        m, p = self.near
        near = [np.kron(across[:, :m], along[:, :p]) for across, along in self.factors]
        self.near_factors = np.concatenate(near[0::2]), np.concatenate(near[1::2])
        rows = [np.arange(start, stop) for start, stop in zip(self.edges, self.edges[1:], strict=False)]
        self.near_order = np.argsort(np.concatenate(rows[0::2] + rows[1::2]))

    def _spectrum(self, medium: Medium, m: int | None = None, p: int | None = None) -> list[list[Array]]:
        """TE and TM together: the admittance between the harmonics of Ex and Ez."""
        kx, kz = self.x.wavenumbers[:m, None], self.z.wavenumbers[:p]
        rate = np.sqrt(kx**2 + kz**2 - medium.k_squared)
        line = self.x.weights[:m, None] * self.z.weights[:p] / (medium.series * rate * np.tanh(rate * self.height))
        mutual = -kx * kz * line
        return [[(kz**2 - medium.k_squared) * line, mutual], [mutual, (kx**2 - medium.k_squared) * line]]

    def resonant_part(self, medium: Medium) -> Array:
        spectrum, factors = self._spectrum(medium, *self.near), self.near_factors
        blocks = [[(factors[i] * spectrum[i][j].ravel()) @ factors[j].T for j in (0, 1)] for i in (0, 1)]
        return np.block(blocks)[np.ix_(self.near_order, self.near_order)]

    def smooth_part(self, medium: Medium) -> Array:
        spectrum, edges = self._spectrum(medium), self.edges
        for each in (spectrum[0][0], spectrum[0][1], spectrum[1][1]):
            each[: self.near[0], : self.near[1]] = 0
        matrix = np.empty((edges[-1], edges[-1]), complex)
        for i, (across, along) in enumerate(self.factors):
            for j, (other_across, other_along) in enumerate(self.factors[: i + 1]):
                over_x = _real_times(
                    (across[:, None] * other_across).reshape(-1, across.shape[1]), spectrum[i % 2][j % 2]
                )
                over_z = _real_times((along[:, None] * other_along).reshape(-1, along.shape[1]), over_x.T)
                products = over_z.reshape(len(along), len(other_along), len(across), len(other_across))
                block = products.transpose(2, 0, 3, 1).reshape(edges[i + 1] - edges[i], -1)
                matrix[edges[i] : edges[i + 1], edges[j] : edges[j + 1]] = block
                matrix[edges[j] : edges[j + 1], edges[i] : edges[i + 1]] = block.T
        return matrix


def _real_times(real: Array, other: Array) -> Array:
    """A real matrix times a complex one, in half the work of making both complex."""
    result: Array = (real @ np.ascontiguousarray(other).view(float)).view(complex)
    return result


class HoleAdmittance:
    """The matrix at any frequency of the band.

    Nearly all terms of the sums are smooth in frequency. They are summed at a few fixed frequencies and
    interpolated, so a result does not depend on what else is in the sweep.
    """

    def __init__(self, design: Backshort, openings: Sequence[Aperture], length: float, order: int) -> None:
        self.design, self.openings = design, openings
        smooth = _SMOOTH_BEYOND * _greatest_wavenumber(design)
        reaches = [self._reach(each, smooth, order) for each in openings]
        x_reach, z_reach = (max(each) for each in zip(*reaches, strict=True))
        # A pinhole would ask for more terms than memory holds. It matters little, and the error shows the rest.
        terms = x_reach * design.guide.a * z_reach * length / (2 * math.pi**2)
        cut = min(math.sqrt(_TERMS_PER_ORDER * order / terms), 1.0)
        x = harmonics(design.guide.a, max(cut * x_reach, 4 * smooth), odd=True)
        z = harmonics(length, max(cut * z_reach, 4 * smooth))
        self.gap = _Box(openings, x, z, design.gap, smooth)
        self.pits = [
            _Box(
                [each],
                harmonics(each.width, across, odd=True),
                harmonics(each.hole.length, along, each.start),
                design.bar_height / 2,
                smooth,
            )
            for each, (across, along) in zip(openings, reaches, strict=True)
        ]
        low, high = (2 * math.pi * each / SPEED_OF_LIGHT for each in design.guide.single_mode_band)
        self.nodes = (high + low) / 2 + (high - low) / 2 * np.cos(math.pi * (np.arange(_NODES) + 0.5) / _NODES)
        self.smooth = np.empty((_NODES, self.gap.edges[-1], self.gap.edges[-1]), complex)
        for index, k in enumerate(self.nodes):
            self.smooth[index] = k * self._assemble(k, gap_medium(design, k), smooth=True)

    @property
    def terms(self) -> int:
        """How many harmonics the gap's Green's function has."""
        return len(self.gap.x.orders) * len(self.gap.z.orders)

    def at(self, gap: Medium) -> Array:
        k, nodes = gap.k, self.nodes
        apart = nodes[:, None] - nodes + np.eye(_NODES)
        lagrange = np.where(np.eye(_NODES, dtype=bool), 1.0, (k - nodes) / apart).prod(axis=1)
        smooth = _real_times(lagrange / k, self.smooth.reshape(_NODES, -1)).reshape(self.smooth.shape[1:])
        result: Array = smooth + self._assemble(k, gap, smooth=False)
        return result

    def _reach(self, opening: Aperture, smooth: float, order: int) -> tuple[float, float]:
        """Far enough, in x and z, for the upper half of a sum to be in its tail."""
        least = max((1 + order) / _thinnest(self.design), 4 * smooth)
        return (
            max(least, (2 + order / 2) * (2 * opening.count_across) ** 2 / opening.width),
            max(least, (2 + order / 2) * len(opening.along[1].degrees) ** 2 / opening.hole.length),
        )

    def _assemble(self, k: float, gap: Medium, smooth: bool) -> Array:
        part = _Box.smooth_part if smooth else _Box.resonant_part
        matrix, start = part(self.gap, gap), 0
        for opening, pit in zip(self.openings, self.pits, strict=True):
            own = slice(start, start + opening.size)
            matrix[own, own] += part(pit, hole_medium(self.design, opening.hole, k))
            start = own.stop
        return matrix
