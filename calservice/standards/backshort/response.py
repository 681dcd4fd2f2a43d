"""A backshort's reflection over frequency: its bands, its dropouts and its plots."""

import cmath
import math
from dataclasses import dataclass
from itertools import groupby

from calservice.chart import Chart, Series
from calservice.standards.backshort.design import Backshort

ORDERS = range(2, 9)
DEFAULT_ORDER = 3
GOOD_POWER = 0.95
"""The paper's measure of a working short: this share of the power comes back."""


@dataclass(frozen=True)
class Point:
    """`reflection` is Γ at the bar's face, `error` the convergence error of that complex number.

    `leaked` is the share of the power that passes the holes.
    """

    frequency: float
    reflection: complex
    error: float
    leaked: float

    @property
    def gamma(self) -> float:
        # Without loss, rounding can leave it a part in 10¹⁵ above one.
        return min(abs(self.reflection), 1.0)

    @property
    def power(self) -> float:
        return self.gamma**2

    @property
    def phase_deg(self) -> float:
        return math.degrees(cmath.phase(self.reflection))


@dataclass(frozen=True)
class Span:
    """Neighbouring points that are all good or all in a dropout, with the `worst` of them."""

    start: float
    stop: float
    worst: Point

    @property
    def centre(self) -> float:
        return (self.start + self.stop) / 2

    @property
    def bandwidth(self) -> float:
        return (self.stop - self.start) / self.centre


@dataclass(frozen=True)
class Response:
    design: Backshort
    points: tuple[Point, ...]
    unknowns: int
    modes: int

    @property
    def convergence_error(self) -> float:
        return max(each.error for each in self.points)

    def bands(self, power: float = GOOD_POWER) -> list[Span]:
        return self._spans(power, good=True)

    def dropouts(self, power: float = GOOD_POWER) -> list[Span]:
        return self._spans(power, good=False)

    def widest_band(self, power: float = GOOD_POWER) -> Span | None:
        return max(self.bands(power), key=lambda each: each.bandwidth, default=None)

    def power_chart(self, power: float = GOOD_POWER) -> Chart:
        x = self._gigahertz()
        series = (
            Series("Reflected", x, tuple(100 * each.power for each in self.points), marked=len(x) == 1),
            Series(f"{100 * power:g} %", (min(x), max(x)), (), low=(100 * power,) * 2, high=(None, None)),
        )
        return Chart(self._title(), "Frequency / GHz", "Reflected power / %", series)

    def phase_chart(self) -> Chart:
        # A short lies near 180°, where a cut would tear the curve.
        phases = [self.points[0].phase_deg % 360]
        for each in self.points[1:]:
            phases.append(phases[-1] + (each.phase_deg - phases[-1] + 180) % 360 - 180)
        series = Series("At the bar's face", self._gigahertz(), tuple(phases), marked=len(phases) == 1)
        return Chart(self._title(), "Frequency / GHz", "Phase of Γ / °", (series,))

    def _spans(self, power: float, good: bool) -> list[Span]:
        ordered = sorted(self.points, key=lambda each: each.frequency)
        runs = [list(run) for passes, run in groupby(ordered, lambda each: each.power >= power) if passes == good]
        return [Span(run[0].frequency, run[-1].frequency, min(run, key=lambda each: each.power)) for run in runs]

    def _gigahertz(self) -> tuple[float, ...]:
        return tuple(each.frequency / 1e9 for each in self.points)

    def _title(self) -> str:
        count = len(self.design.holes)
        bar = f"Backshort with {count} hole{'s' * (count > 1)}" if count else "Solid bar"
        return f"{bar} in {self.design.guide.name}" + " (round holes: approximate)" * self.design.is_approximate
