"""The hidden errors of one virtual bench."""

import cmath
import math
import random
from dataclasses import dataclass


@dataclass(frozen=True)
class Chance:
    """Each error is fixed by the seed and its own name, so it is the same whenever it is asked for.

    With `at_limits`, every reflection of unknown phase is as large as its limit allows; otherwise it is anywhere
    within. Without `scatter` there is no random error. A `poor` bench is well outside the published limits.
    """

    seed: int
    at_limits: bool = False
    scatter: bool = True
    poor: bool = False

    def between(self, low: float, high: float, *name: object) -> float:
        return self._source(name).uniform(low, high)

    def within(self, limit: float, *name: object, normal: bool = False) -> float:
        """Rectangular; or normal with `limit` as two standard deviations, and cut off there."""
        source = self._source(name)
        while normal:
            if abs(value := source.gauss(0, limit / 2)) <= limit:
                return value
        return source.uniform(-limit, limit)

    def phase(self, *name: object) -> complex:
        return cmath.exp(2j * math.pi * self._source((*name, "phase")).random())

    def share(self, *name: object) -> float:
        """How much of its limit a reflection uses."""
        return 1.0 if self.at_limits else self.between(0, 1, *name)

    def reflection(self, limit: float, *name: object) -> complex:
        return limit * self.share(*name) * self.phase(*name)

    def noise(self, deviation: float, *name: object) -> float:
        return self._source(name).gauss(0, deviation) if self.scatter else 0.0

    def _source(self, name: tuple[object, ...]) -> random.Random:
        return random.Random(f"{self.seed}/{name}")
