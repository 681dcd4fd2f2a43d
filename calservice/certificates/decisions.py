"""Applying a job's tolerances to its results."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calservice.budget.conformity import Tolerance, Verdict, decide, probability_outside
from calservice.budget.evaluation import Estimate
from calservice.errors import Refusal
from calservice.procedures.result import Result, Sweep
from calservice.units import show_frequency


@dataclass(frozen=True)
class Decision:
    """`outside` is the probability that the true value is beyond the tolerance. A sweep's is its worst point's."""

    run: str
    where: str
    name: str
    unit: str
    tolerance: Tolerance
    verdict: Verdict
    outside: float

    @property
    def risk(self) -> float:
        """The probability of a false accept if it passes, and of a false reject if it fails."""
        return self.outside if self.verdict in (Verdict.PASS, Verdict.CONDITIONAL_PASS) else 1 - self.outside


def decisions(results: Sequence[tuple[str, Result]], tolerances: Sequence[Tolerance]) -> tuple[Decision, ...]:
    """`results` are pairs of a run's code and its result."""
    found = []
    for tolerance in tolerances:
        own = [each for run, result in results for each in _of_result(run, result, tolerance)]
        if not own:
            raise Refusal(
                f"no result is a '{tolerance.quantity}' to which the tolerance {tolerance} applies. "
                "Change the job's tolerances."
            )
        found += own
    return tuple(found)


def _of_result(run: str, result: Result, tolerance: Tolerance) -> Iterator[Decision]:
    for sweep in result.sweeps:
        yield from _of_sweep(run, sweep, tolerance)
    for point in () if result.sweeps else result.points:
        for each in point.budget.estimates:
            if tolerance.applies(each.key, point.frequency_hz, point.setting_db):
                yield Decision(run, point.title, each.name, each.unit, tolerance, *judge(tolerance, each))


def judge(tolerance: Tolerance, estimate: Estimate) -> tuple[Verdict, float]:
    return _judge(tolerance, estimate.value, estimate.low, estimate.high, estimate.standard_uncertainty)


def _judge(
    tolerance: Tolerance, value: float, low: float | None, high: float | None, uncertainty: float = 0.0
) -> tuple[Verdict, float]:
    ends = -math.inf if low is None else low, math.inf if high is None else high
    # Where the reported interval is wider than 2u, the risk goes by the interval.
    below, above = (max(uncertainty, abs(end - value) / 2) for end in ends)
    return decide(tolerance, value, *ends), probability_outside(tolerance, value, below, above)


def _of_sweep(run: str, sweep: Sweep, tolerance: Tolerance) -> Iterator[Decision]:
    judged = []
    for index, (frequency, value) in enumerate(zip(sweep.frequencies_hz, sweep.values_db, strict=True)):
        if tolerance.applies(sweep.key, frequency, None):
            if value is None:
                raise Refusal(
                    f"{run} has no result at {show_frequency(frequency)}, where the tolerance {tolerance} applies. "
                    "Measure again, or limit the tolerance to the frequencies that have one."
                )
            low, high = (sweep.bounds_db[f"interval_{end}"][index] for end in ("low", "high"))
            judged.append((*_judge(tolerance, value, low, high), show_frequency(frequency)))
    if judged:
        verdict, outside, worst = max(judged, key=lambda each: (list(Verdict).index(each[0]), each[1]))
        passing = sum(each[0] is Verdict.PASS for each in judged)
        where = f"{judged[0][2]} to {judged[-1][2]}: {passing} of {len(judged)} points pass; the worst is at {worst}"
        yield Decision(run, where, sweep.title, "dB", tolerance, verdict, outside)
