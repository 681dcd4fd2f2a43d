import pytest

from calservice.budget.influence import Distribution
from calservice.errors import Refusal
from calservice.standards.definition import Entry, define, show_input
from tests.support import STANDARDS, revised, standard


@pytest.mark.parametrize(
    ("text", "limit", "distribution"),
    [
        ("3.76 mm ± 5 µm", 5e-6, Distribution.RECTANGULAR),
        ("3.76 +- 0.005 mm", 5e-6, Distribution.RECTANGULAR),
        ("3.76mm +/- 0.005", 5e-6, Distribution.RECTANGULAR),
        ("3.76 mm ± 0.1 %", 3.76e-6, Distribution.RECTANGULAR),
        ("3.76 mm ± 2 µm k=1", 4e-6, Distribution.NORMAL),
        ("3.76 mm ± 2 µm (k = 2)", 2e-6, Distribution.NORMAL),
    ],
)
def test_ways_to_write_an_uncertainty(text, limit, distribution):
    found = revised("PS-1", a=text).input("a")
    assert (found.value, found.limit, found.distribution) == (0.00376, pytest.approx(limit), distribution)


@pytest.mark.parametrize(
    ("code", "change", "message"),
    [
        ("PS-1", {"a": "0.148 in"}, "needs its uncertainty"),
        ("PS-1", {"a": "0.148 in ± 0"}, "above zero"),
        ("PS-1", {"a": "0.122 in ± 1 µm"}, "over 2 % from that of WR15"),
        ("PS-1", {"a": "0.148 in ± 50"}, "too large"),
        ("PS-1", {"a": "nan ± 1 µm"}, "not a number"),
        ("PS-1", {"a": "none"}, "needs 'a'"),
        ("PS-1", {"width": "1 mm"}, "not a property"),
        ("PS-1", {"kind": "short"}, "stays one"),
        ("PS-1", {"due": "2020-01-01"}, "Check the dates"),
        ("PS-1", {"source": ""}, "traceable"),
        ("QS-1", {"loss": "none"}, "or else its 'conductivity'"),
        ("QS-1", {"frequency": "90 GHz"}, "single-mode"),
        ("IR-1", {"gamma": "0.1 ± 0.001"}, "at which frequency"),
        ("IR-1", {"gamma@10GHz": "0.1 ± 0.001"}, "single-mode"),
        ("SL-1", {"gamma": "0.5% ± 0.2%"}, "plain numbers"),
        ("SL-1", {"gamma": "0.9 ± 0.001"}, "out of range"),
        ("WBCO-1", {"loading": "0.001 ± 0.001"}, "takes no uncertainty"),
    ],
)
def test_refusals(code, change, message):
    with pytest.raises(Refusal, match=message):
        revised(code, **change)


def test_each_input_has_its_own_source_and_follows_only_the_main_one():
    short = revised("QS-1", source="DIM-26")
    assert {each.name: each.source for each in short.inputs if each.source} == {
        "a": "DIM-26",
        "b": "DIM-26",
        "loss": "RF-25-031",
    }
    assert short.version == 2


def test_a_value_for_one_frequency_comes_before_the_general_one():
    load = standard(kind="sliding-load", gamma="0.002 ± 10%", **{"gamma at 60 GHz": "0.001 ± 10%"})
    assert [load.input("gamma", each).value for each in (60e9, 61e9)] == [0.001, 0.002]


@pytest.mark.parametrize("original", STANDARDS.values(), ids=STANDARDS)
def test_inputs_as_shown_can_be_entered_again(original):
    again = define("", [Entry(each.label, show_input(original, each)) for each in original.inputs], original)
    for old, new in zip(original.inputs, again.inputs, strict=True):
        assert (new.value, new.limit) == pytest.approx((old.value, old.limit), rel=1e-3, abs=0)
        assert new.distribution == old.distribution


def test_a_revised_input_keeps_its_certificate_unless_the_standard_has_a_new_one():
    assert revised("QS-1", loss="0.1 dB/in +- 10%").input("loss").source == "RF-25-031"
    assert revised("QS-1", loss="0.1 dB/in +- 10%", source="NEW").input("loss").source == "NEW"
