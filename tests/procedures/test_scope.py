import math
from dataclasses import replace

import pytest

from calservice.budget.capability import Capability, least_uncertainty
from calservice.budget.evaluation import CAPABILITY
from calservice.instruments.practice import perform
from calservice.instruments.virtual.bench import VirtualBench
from calservice.instruments.virtual.chance import Chance
from tests.support import BENCH, NOON, answered, record, reflection_answers, tuning


def reflection(*scope):
    start = record("reflection", tuning(), bench=replace(BENCH, scope=scope))
    return answered(start, *reflection_answers(20.0, 20.002, 19.999)).result().points[0]


def test_the_more_modest_of_overlapping_lines_holds_and_none_outside():
    scope = [Capability("gamma", 0.001, 0.01, 55e9, 65e9, high=0.3), Capability("gamma", 0.003, from_hz=64e9)]
    assert least_uncertainty(scope, "gamma", 60e9, 0.1) == pytest.approx(0.002)
    assert least_uncertainty(scope, "gamma", 65e9, 0.1) == 0.003
    assert least_uncertainty(scope, "gamma", 60e9, 0.5) == least_uncertainty(scope, "attenuation", 60e9, 0.1) == 0


def test_no_quantity_claims_less_than_the_capability():
    point = reflection(Capability("gamma", 0.002))
    gamma, loss, _ = point.budget.estimates
    assert (gamma.method, gamma.statement.plus, gamma.coverage_factor) == (CAPABILITY, "0.0020", pytest.approx(2))
    assert loss.high == pytest.approx(-20 * math.log10(gamma.value - 0.002))
    assert point.budget.rows == reflection().budget.rows


def test_a_standard_made_from_such_a_result_is_no_better_known():
    made = reflection(Capability("gamma", 0.002)).as_input("gamma", "C-1")
    assert made.limit == pytest.approx(0.002)
    assert math.hypot(*(each.standard_uncertainty for each in made.components)) == pytest.approx(0.001)


def test_a_capability_below_the_budget_changes_nothing():
    assert reflection(Capability("gamma", 1e-5)) == reflection()


def test_a_loss_per_length_is_no_better_known_than_its_loss():
    start = record("line-loss", tuning(), bench=replace(BENCH, scope=(Capability("attenuation", 0.3),)))
    loss, per_length = (
        each.budget.estimates[0] for each in perform(VirtualBench(Chance(1)), start, NOON).result().points
    )
    assert (per_length.high - per_length.value) / per_length.value == pytest.approx(0.3 / loss.value)
