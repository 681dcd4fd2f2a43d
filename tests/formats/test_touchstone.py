import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calservice.errors import Refusal
from calservice.formats.touchstone import read_touchstone
from calservice.formats.traces import read_trace
from tests.support import shared

ONE = "# GHz S MA R 50\n60 0.1 10\n61 0.2 20\n"
TWO = "[Version] 2.0\n# MHz S DB\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Number of Frequencies] 1\n"
TWO += "[Reference] 50\n50\n[Network Data]\n60000 -20 0 -40 0\n-6 0 -14 0\n[End]\n"
Z = 11 * np.exp(1j * np.radians(10))


@pytest.mark.parametrize(
    ("name", "count", "frequency", "gamma"),
    [
        ("RS_ZVR_1.20_beta_f.s2p", 1, 1e3, 10 ** (-0.00001 / 20)),
        ("double_option_line.s2p", 2, 1e9, abs(1 + 2j)),
        ("ex_13.s2p", 3, 1e9, abs(0.3926 - 0.1211j)),
        ("ex_2.ts", 5, 1e6, abs((Z - 50) / (Z + 50))),
        ("ex_8.s1p", 1, 2e6, 0.894),
        ("ntwk_noise.s2p", 11, 1e9, 0),
        ("ring slot measured.s1p", 101, 75e9, abs(-0.067684517179 + 0.659208635995j)),
        ("ro,1.s1p", 201, 500e9, abs(0.04771157387 - 0.205878949771j)),
        ("test_encoding_ISO-8859-1.s2p", 1, 1e9, abs(1 - 1j)),
        ("test_encoding_UTF-8-SIG.s2p", 1, 1e9, abs(1 - 1j)),
    ],
)
def test_other_peoples_files(name, count, frequency, gamma):
    network = read_touchstone(name, shared("touchstone", name).read_bytes())
    assert (len(network.frequencies_hz), network.frequencies_hz[0]) == (count, frequency)
    assert network.magnitudes(1, 1)[0] == pytest.approx(gamma)


def test_the_two_orders_of_a_two_port():
    second = read_touchstone("a.ts", TWO.encode())
    first = read_touchstone("a.s2p", b"# GHz S DB\n60 -20 0 -6 0 -40 0 -14 0")
    assert np.allclose(first.s, second.s) and first.magnitudes(2, 1) == pytest.approx([10**-0.3])


@pytest.mark.parametrize(
    "content",
    [
        ONE.encode("utf-16"),
        ONE.replace("\n", "\r").lower().encode(),
        ONE.replace("GHz S MA R 50", "R 50 MA GHz").encode(),
        ("! Mätning\n" + ONE.replace(" 10", "\t10 ! first")).encode("cp850"),
    ],
)
def test_ordinary_variations(content):
    assert read_touchstone("A.S1P", content).magnitudes(1, 1) == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s1p", ONE.partition("\n")[2], "GHz or Hz"),
        ("a.s1p", ONE.replace("0.2", "0,2"), "line 3: '0,2' is not a number"),
        ("a.s1p", ONE.replace("0.2", "nan"), "line 3"),
        ("a.s1p", ONE.replace("61", "60"), "line 3: the frequency does not rise"),
        ("a.s1p", ONE.replace(" S ", " Y "), "Y-parameters"),
        ("a.s2p", ONE, "line 2: a 2-port has 9 numbers"),
        ("a.s4p", ONE, "4 ports"),
        ("a.txt", ONE, "Name it .s1p"),
        ("a.ts", TWO.replace("Frequencies] 1", "Frequencies] 2"), "cut short"),
    ],
)
def test_refusals(name, text, message):
    with pytest.raises(Refusal, match=message):
        read_touchstone(name, text.encode())


def test_a_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    with pytest.raises(Refusal):
        read_touchstone("a.s1p", pickle.dumps(Marker(), 0))
    assert not (tmp_path / "loaded").exists()


@given(st.sampled_from([ONE, TWO]), st.integers(0, 150), st.integers(0, 9), st.text("[]#!\n e-.19R", max_size=4))
def test_a_damaged_file_is_read_or_refused(text, start, length, inserted):
    with suppress(Refusal):
        assert read_touchstone("a.s1p", (text[:start] + inserted + text[start + length :]).encode()).frequencies_hz


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.s1p", ONE),
        ("t.csv", "Freq (MHz);Return loss\n61000;13,9794\n60000;20"),
        ("t.csv", "frequency,level\n60GHz,−20\n61GHz,−13.9794"),
    ],
)
def test_a_trace_from_a_file(name, text):
    assert read_trace(name, text.encode(), [60e9, 61e9], (1, 1)) == pytest.approx([-20, -13.9794])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequency (GHz),return loss\n60,-20", "could be a gain or a level"),
        ("frequency,level\n60,-20", "taken in Hz"),
        ("frequency (GHz),level\n60.5,-20", "no point at 60 GHz"),
        ("frequency (GHz),level\n60,-20\n60,-21", "row 3: 60 GHz is also in row 2"),
    ],
)
def test_an_ambiguous_trace(text, message):
    with pytest.raises(Refusal, match=message):
        read_trace("t.csv", text.encode(), [60e9], (1, 1))
