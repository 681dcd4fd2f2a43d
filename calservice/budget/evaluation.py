"""From one model to its budget rows, worst-case sum, GUM result and Monte Carlo check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from calservice.budget import gum
from calservice.budget.influence import Contribution, Distribution, Influence, Model
from calservice.budget.measurand import Measurand
from calservice.budget.montecarlo import MonteCarlo, coverage_interval
from calservice.budget.rounding import last_place, round_uncertainty
from calservice.budget.statement import Statement, state
from calservice.errors import Refusal

GUM = "GUM"
MONTE_CARLO = "Monte Carlo"
CAPABILITY = "Best capability"


@dataclass(frozen=True)
class Row:
    """A line of the error budget, in the unit of the result. A random row's limit is 3S."""

    term: str
    source: str
    distribution: str
    limit: float
    standard_uncertainty: float
    dof: float | None
    is_random: bool


@dataclass(frozen=True)
class Estimate:
    """One quantity's value and coverage interval. A bound that does not exist is None."""

    key: str
    name: str
    unit: str
    value: float
    standard_uncertainty: float
    gum_expanded: float
    monte_carlo_low: float | None
    monte_carlo_high: float | None
    method: str
    low: float | None
    high: float | None
    statement: Statement

    @property
    def claimed_uncertainty(self) -> float:
        """The standard uncertainty that others may take from the certificate: half of a best capability, if more."""
        reaches = [abs(end - self.value) for end in (self.low, self.high) if end is not None]
        return max(self.standard_uncertainty, max(reaches) / 2 if self.method == CAPABILITY else 0.0)

    @property
    def coverage_factor(self) -> float | None:
        """The k that the reported interval amounts to, where it is symmetric."""
        if self.low is None or self.high is None or self.statement.plus != self.statement.minus:
            return None
        return max(self.high - self.value, self.value - self.low) / self.claimed_uncertainty


@dataclass(frozen=True)
class Budget:
    """The rows belong to the first estimate; any others are functions of it."""

    estimates: tuple[Estimate, ...]
    rows: tuple[Row, ...]
    worst_case: float
    dof: float | None
    gum_coverage_factor: float
    contributions: tuple[Contribution, ...]


def evaluate(
    model: Model,
    measurands: Sequence[Measurand],
    monte_carlo: MonteCarlo,
    order: Sequence[str] = (),
    least: float = 0.0,
) -> Budget:
    """Evaluate `model`, whose output is the first measurand. Rows named in `order` come first.

    No interval reaches less far than `least` on either side, unless physics ends it.
    """
    value, contributions = gum.linearise(model)
    dof = gum.effective_dof(contributions)
    factor = gum.coverage_factor(dof)
    sampled = coverage_interval(model, monte_carlo)
    if not all(map(math.isfinite, (value, *sampled))) or not gum.combined_uncertainty(contributions):
        raise Refusal("the readings give no usable uncertainty. Check them, and the standards' limits.")
    low, high = (min(max(end, measurands[0].low), measurands[0].high) for end in sampled)
    if high - low > measurands[0].widest:
        raise Refusal(
            "the repeats scatter too widely to give a result. Correct the mistyped reading, or measure again."
        )
    output = Influence("", "", "", 2 * gum.combined_uncertainty(contributions), Distribution.NORMAL, value)
    claimable = max(value - least, measurands[0].low), min(value + least, measurands[0].high)
    return Budget(
        tuple(
            _estimate(output, measurand, factor, (low, high), claimable if least else None) for measurand in measurands
        ),
        _rows(contributions, order),
        gum.worst_case(contributions),
        dof,
        factor,
        tuple(contributions),
    )


def _estimate(
    output: Influence,
    measurand: Measurand,
    factor: float,
    sampled: tuple[float, float],
    claimable: tuple[float, float] | None,
) -> Estimate:
    value, contributions = gum.linearise(lambda draw: measurand.convert(draw(output)))
    uncertainty = gum.combined_uncertainty(contributions)
    expanded = factor * uncertainty
    sampled_low, sampled_high = sorted(_converted(measurand, end) for end in sampled)
    # JCGM 101, 8.2, with the tolerance set by the digits that are printed.
    place = last_place(round_uncertainty(expanded))
    linear = value - expanded, value + expanded
    confirmed = max(abs(linear[0] - sampled_low), abs(linear[1] - sampled_high)) <= float(place) / 2
    confirmed = confirmed and measurand.low < linear[0] and linear[1] < measurand.high
    method, ends = (GUM, linear) if confirmed else (MONTE_CARLO, (sampled_low, sampled_high))
    if claimable:
        least_low, least_high = sorted(_converted(measurand, end) for end in claimable)
        if (widened := (min(ends[0], least_low), max(ends[1], least_high))) != ends:
            method, ends = CAPABILITY, widened
    low, high = map(_finite, ends)
    if low is None and high is None:
        raise Refusal(f"the readings scatter too widely to bound {measurand.name}. Check them.")
    if low is None or high is None:
        nearest = min(abs(value - end) for end in (low, high) if end is not None)
        place = last_place(round_uncertainty(min(nearest, 1.0) or 1.0))
    return Estimate(
        measurand.key,
        measurand.name,
        measurand.unit,
        value,
        uncertainty,
        expanded,
        _finite(sampled_low),
        _finite(sampled_high),
        method,
        low,
        high,
        state(value, low, high, place, (measurand.low, measurand.high)),
    )


def _converted(measurand: Measurand, output: float) -> float:
    try:
        return float(measurand.convert(output))
    except (ValueError, ZeroDivisionError):  # return loss at Γ = 0, VSWR at Γ = 1
        return math.inf


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _rows(contributions: list[Contribution], order: Sequence[str]) -> tuple[Row, ...]:
    by_term: dict[str, list[Contribution]] = {term: [] for term in order}
    for each in contributions:
        by_term.setdefault(each.influence.term, []).append(each)
    rows = [_row(term, members) for term, members in by_term.items() if members]
    return tuple(sorted(rows, key=lambda row: row.is_random))


def _row(term: str, members: list[Contribution]) -> Row:
    shapes = {each.influence.distribution.value for each in members if each.limit}
    return Row(
        term,
        "; ".join(dict.fromkeys(each.influence.source for each in members)),
        "mixed" if len(shapes) > 1 else next(iter(shapes), members[0].influence.distribution.value),
        math.fsum(each.limit for each in members),
        gum.combined_uncertainty(members),
        members[0].influence.dof if len(members) == 1 else gum.effective_dof(members),
        all(each.influence.is_random for each in members),
    )
