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
        block = outputs[start : start + _BLOCK]
        block[:] = _sample_model(model, random, len(block))
    # A draw that the model cannot evaluate may only widen the interval.
    failed = np.flatnonzero(np.isnan(outputs))
    outputs[failed[0::2]], outputs[failed[1::2]] = np.inf, -np.inf
    tail = tail_count(settings)
    outputs.partition([tail, -1 - tail])
    return float(outputs[tail]), float(outputs[-1 - tail])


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


def _sample_model(model: Model, random: np.random.RandomState, count: int) -> Number:
    samples: dict[str, Number] = {}

    def draw(influence: Influence) -> Number:
        if not influence.limit:
            return influence.value
        if influence.id not in samples:
            # Every distribution is symmetric, so each draw is used with both signs:
            # half the work, and a linear model's interval comes out exactly symmetric.
            half = _deviations(influence, random, (count + 1) // 2)
            samples[influence.id] = influence.value + np.concatenate([half, -half])[:count]
        return samples[influence.id]

    with np.errstate(all="ignore"):
        return model(draw)


def _deviations(influence: Influence, random: np.random.RandomState, count: int) -> NDArray[np.float64]:
    match influence.distribution:
        case Distribution.RECTANGULAR:
            return random.uniform(-influence.limit, influence.limit, count)
        case Distribution.ARCSINE:
            return influence.limit * np.sin(random.uniform(-math.pi / 2, math.pi / 2, count))
        case _ if influence.dof:
            return influence.standard_uncertainty * random.standard_t(influence.dof, count)
        case _:
            return influence.standard_uncertainty * random.standard_normal(count)
