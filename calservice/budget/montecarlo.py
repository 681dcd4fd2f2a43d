"""Propagation of distributions (JCGM 101)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calservice.budget.gum import COVERAGE
from calservice.budget.influence import Distribution, Influence, Model
from calservice.waveguide import Number

_BLOCK = 50_000
_PILOT = 4_000


@dataclass(frozen=True)
class MonteCarlo:
    """How to sample. Every record keeps these, so a recomputation draws the same numbers."""

    seed: int = 619
    draws: int = 400_000


def coverage_interval(model: Model, settings: MonteCarlo) -> tuple[float, float]:
    """The probabilistically symmetric 95.45 % interval of the model's output."""
    random = _stream(settings)
    outputs = np.empty(settings.draws)
    for start in range(0, settings.draws, _BLOCK):
        _sample_model(model, random, outputs[start : start + _BLOCK])
    # A draw that the model cannot evaluate may only widen the interval.
    failed = np.flatnonzero(np.isnan(outputs))
    outputs[failed[0::2]], outputs[failed[1::2]] = np.inf, -np.inf
    return _ends(outputs, tail_count(settings))


def _ends(outputs: NDArray[np.float64], tail: int) -> tuple[float, float]:
    """The values with `tail` others beyond them. A small sample shows which are near enough to need sorting."""
    sample = np.sort(outputs[:_PILOT])
    near = outputs[(outputs <= sample[len(sample) // 20]) | (outputs >= sample[-1 - len(sample) // 20])]
    middle = sample[len(sample) // 2]
    if min(np.count_nonzero(near < middle), np.count_nonzero(near > middle)) <= tail:
        near = outputs
    near.partition([tail, -1 - tail])
    return float(near[tail]), float(near[-1 - tail])


def tail_count(settings: MonteCarlo) -> int:
    """How many draws lie beyond each end of the interval."""
    return int(settings.draws * (1 - COVERAGE) / 2)


def unit_deviations(distributions: Sequence[Distribution], settings: MonteCarlo) -> NDArray[np.float64]:
    """For limits of 1, the draws that `coverage_interval` takes with one sign: a row for each distribution."""
    random, count = _stream(settings), (settings.draws + 1) // 2
    return np.array([_deviations(Influence("", "", "", 1.0, each), random, count) for each in distributions])


def _stream(settings: MonteCarlo) -> np.random.RandomState:
    # RandomState's streams are frozen across numpy releases; Generator's are not.
    return np.random.RandomState(np.random.PCG64(settings.seed))


def _sample_model(model: Model, random: np.random.RandomState, outputs: NDArray[np.float64]) -> None:
    samples: dict[str, Number] = {}
    half = (len(outputs) + 1) // 2

    def draw(influence: Influence) -> Number:
        if not influence.limit:
            return influence.value
        if influence.id not in samples:
            # Every distribution is symmetric, so each draw is used with both signs:
            # half the work, and a linear model's interval comes out exactly symmetric.
            deviations, both = _deviations(influence, random, half), np.empty(2 * half)
            np.add(influence.value, deviations, out=both[:half])
            np.subtract(influence.value, deviations, out=both[half:])
            samples[influence.id] = both[: len(outputs)]
        return samples[influence.id]

    with np.errstate(all="ignore"):
        outputs[:] = model(draw)


def _uniform(random: np.random.RandomState, limit: float, count: int) -> NDArray[np.float64]:
    """The numbers of `random.uniform`, sooner."""
    values = random.random_sample(count)
    values *= 2 * limit
    values -= limit
    return values


def _deviations(influence: Influence, random: np.random.RandomState, count: int) -> NDArray[np.float64]:
    match influence.distribution:
        case Distribution.RECTANGULAR:
            return _uniform(random, influence.limit, count)
        case Distribution.ARCSINE:
            return influence.limit * np.sin(_uniform(random, math.pi / 2, count))
        case _ if influence.dof:
            return influence.standard_uncertainty * random.standard_t(influence.dof, count)
        case _:
            return influence.standard_uncertainty * random.standard_normal(count)
