"""The budget of every point of a sweep at once, for errors that add to a linear amplitude."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calservice.budget.evaluation import Budget, evaluate
from calservice.budget.influence import Distribution, Influence
from calservice.budget.measurand import Measurand
from calservice.budget.montecarlo import MonteCarlo, tail_count, unit_deviations
from calservice.budget.scalar import Array

_MOST_DRAWS = 40_000
_BLOCK = 16


@dataclass(frozen=True)
class Term:
    """One influence, with its limit at every point."""

    name: str
    source: str
    limits: Array
    distribution: Distribution = Distribution.ARCSINE

    def at(self, index: int, identity: str) -> Influence:
        # Above zero, so that Monte Carlo draws for it at every point alike.
        return Influence(identity, self.name, self.source, max(float(self.limits[index]), 1e-300), self.distribution)


@dataclass(frozen=True)
class SweptBudget:
    values: Array
    terms: Sequence[Term]
    monte_carlo: MonteCarlo

    @property
    def _limits(self) -> Array:
        return np.array([each.limits for each in self.terms])

    @property
    def _sampling(self) -> MonteCarlo:
        return replace(self.monte_carlo, draws=min(self.monte_carlo.draws, _MOST_DRAWS))

    def worst_case(self) -> Array:
        return np.asarray(self._limits.sum(axis=0))

    def standard_uncertainty(self) -> Array:
        per_limit = np.array(
            [Influence("", "", "", 1.0, each.distribution).standard_uncertainty for each in self.terms]
        )
        return np.asarray(np.linalg.norm(per_limit[:, None] * self._limits, axis=0))

    def half_width(self) -> Array:
        """The GUM's with k = 2 where Monte Carlo confirms it to the digits printed; elsewhere Monte Carlo's."""
        samples = unit_deviations([each.distribution for each in self.terms], self._sampling)
        limits, rank = self._limits.T, -1 - tail_count(self._sampling)
        blocks = (limits[start : start + _BLOCK] @ samples for start in range(0, len(limits), _BLOCK))
        sampled = np.concatenate([np.partition(np.abs(block), rank, axis=1)[:, rank].copy() for block in blocks])
        expanded = 2 * self.standard_uncertainty()
        place = 10 ** (np.floor(np.log10(expanded / 0.995)) - 1)
        return np.asarray(
            np.where((abs(sampled - expanded) <= place / 2) & (expanded < self.values), expanded, sampled)
        )

    def at(self, index: int, measurand: Measurand, identity: str, least: float = 0.0) -> Budget:
        """The full budget of one point, from the same terms and the same draws."""
        influences = [each.at(index, f"{identity}/{number}") for number, each in enumerate(self.terms)]
        value = float(self.values[index])
        return evaluate(lambda draw: value + sum(map(draw, influences)), [measurand], self._sampling, least=least)
