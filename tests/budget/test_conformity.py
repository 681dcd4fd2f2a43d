import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from calservice.budget.conformity import Rule, Tolerance, Verdict, decide, probability_outside


@pytest.mark.parametrize(
    ("value", "simple", "guard_band", "non_binary"),
    [
        (9.0, "pass", "pass", "pass"),
        (9.8, "pass", "fail", "conditional pass"),
        (10.2, "fail", "fail", "conditional fail"),
        (11.0, "fail", "fail", "fail"),
        (5.2, "pass", "fail", "conditional pass"),
        (4.0, "fail", "fail", "fail"),
    ],
)
def test_the_cases_of_ilac_g8(value, simple, guard_band, non_binary):
    found = [decide(Tolerance("x", 5, 10, rule), value, value - 0.5, value + 0.5) for rule in Rule]
    assert found == [simple, guard_band, non_binary]


def test_a_result_without_an_upper_bound_can_pass_only_a_least_value():
    assert decide(Tolerance("x", 30, None, Rule.GUARD_BAND), 45, 38, math.inf) is Verdict.PASS
    assert decide(Tolerance("x", 30, 60, Rule.GUARD_BAND), 45, 38, math.inf) is Verdict.FAIL


@pytest.mark.parametrize(("low", "high"), [(-1, 1), (None, 0.4), (0.1, None), (0.29, 0.31)])
def test_the_risk_is_suncals(low, high):
    from suncal.risk import specific_risk

    tolerance = Tolerance("x", low, high, Rule.SIMPLE)
    expected = specific_risk(stats.norm(0.3, 0.25), *tolerance.limits).total
    assert probability_outside(tolerance, 0.3, 0.25, 0.25) == pytest.approx(expected, rel=1e-9)


@given(st.floats(-3, 3), st.floats(0.01, 1))
def test_a_guard_band_keeps_false_accepts_under_that_of_the_interval(value, uncertainty):
    tolerance = Tolerance("x", -2, 2, Rule.GUARD_BAND)
    passes = decide(tolerance, value, value - 2 * uncertainty, value + 2 * uncertainty) is Verdict.PASS
    assert not passes or probability_outside(tolerance, value, uncertainty, uncertainty) <= 0.0456
