"""Touchstone 1 and 2 files of one or two ports. A file is only ever parsed as text."""

import io
import math
import re
import warnings
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from calservice.errors import Refusal, listed, located
from calservice.formats.files import decode
from calservice.formats.table import MOST_ROWS
from calservice.standards.definition import Entry
from calservice.units import show_frequency

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.I)
_SUFFIX = re.compile(r"\.(s(\d+)p|ts)$", re.I)
_OPTIONS = {"unit": ("ghz", "hz", "khz", "mhz"), "parameter": ("s", "z", "y", "g", "h"), "format": ("ma", "db", "ri")}
_ORDER = "[two-port data order]"
_HIGHEST_HZ = 1e13
_MOST_PASSIVE = 1.001


@dataclass(frozen=True)
class Network:
    """`s` has one square matrix for each frequency. `reference_ohm` is the first port's."""

    frequencies_hz: list[float]
    s: Any
    notices: list[str]
    reference_ohm: complex = 50.0

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def magnitudes(self, row: int, column: int) -> list[float]:
        if max(row, column) > self.ports:
            raise Refusal(f"the file is of a one-port, and has no S{row}{column}.")
        return list(np.abs(self.s[:, row - 1, column - 1]).tolist())


def is_touchstone(name: str) -> bool:
    return bool(_SUFFIX.search(name))


def read_touchstone(name: str, content: bytes) -> Network:
    lines = _lines(content)
    ports, notices = _ports(name, lines), []
    options = [(number, text) for number, text in lines if text.startswith("#")]
    if not options:
        raise Refusal("there is no option line, so the unit could be GHz or Hz. Add one, such as '# GHz S MA R 50'.")
    if len(options) > 1:
        notices.append(f"Only the first option line counts; that on line {options[1][0]} was passed over.")
    rest = [(number, text) for number, text in lines if not text.startswith("#")]
    option_line = _option_line(*options[0])
    rest = _with_data_order(rest, ports)
    count = _count_points(rest, ports, "ma" in option_line.split())
    version = [text for _, text in rest if text.lower().startswith("[version]")]
    body = [text for _, text in rest if not text.lower().startswith("[version]")]
    network = _parse("\n".join([*version, option_line, *body]), ports)
    frequencies = np.round(network.f, 3)
    if len(frequencies) != count or not np.isfinite(network.s).all():
        raise Refusal("the data do not make S-parameters. Export the file again.")
    if frequencies[0] < 0 or frequencies[-1] > _HIGHEST_HZ:
        raise Refusal(
            f"the frequencies run from {frequencies[0]:.3g} Hz to {frequencies[-1]:.3g} Hz, which no analyzer sweeps. "
            "Check them against the unit on this line.",
            f"line {options[0][0]}",
        )
    notices += _gains(frequencies, network.s, options[0][0])
    return Network(frequencies.tolist(), network.s, notices, complex(network.z0[0, 0]))


def standard_entries(name: str, content: bytes, as_attenuation: bool, uncertainty: str) -> list[Entry]:
    """A standard's value at each of the file's frequencies: |S11|, or the loss that |S21| stands for."""
    with located(name):
        network = read_touchstone(name, content)
        values = network.magnitudes(2 if as_attenuation else 1, 1)
    label, written = ("attenuation", -20 * np.log10(np.maximum(values, 1e-10))) if as_attenuation else ("gamma", values)
    return [
        Entry(
            f"{label} at {frequency:.0f} Hz", f"{value:.9g} ± {uncertainty}", place=f"{name}, {frequency / 1e9:g} GHz"
        )
        for frequency, value in zip(network.frequencies_hz, written, strict=True)
    ]


def _lines(content: bytes) -> list[tuple[int, str]]:
    """Without comments, which are the only part that an encoding can alter."""
    try:
        text = decode(content)
    except Refusal:
        text = decode(content, "latin-1")
    stripped = (line.partition("!")[0].replace("−", "-").strip() for line in io.StringIO(text, newline=None))
    lines = list(islice(((number, line) for number, line in enumerate(stripped, 1) if line), MOST_ROWS + 1))
    if len(lines) > MOST_ROWS:
        raise Refusal(f"the file has more than the limit of {MOST_ROWS} lines of data. Export fewer points.")
    if not lines:
        raise Refusal("the file is empty.")
    return lines


def _keyword(lines: list[tuple[int, str]], name: str) -> str | None:
    return next((text[len(name) :].strip() for _, text in lines if text.lower().startswith(name)), None)


def _ports(name: str, lines: list[tuple[int, str]]) -> int:
    suffix = _SUFFIX.search(name)
    ports = _keyword(lines, "[number of ports]") or (suffix and suffix[2])
    if not ports:
        raise Refusal("this is not named as a Touchstone file, nor does it say its ports. Name it .s1p or .s2p.")
    if ports not in ("1", "2"):
        raise Refusal(f"the file has {ports} ports. Export one or two of them.")
    return int(ports)


def _option_line(number: int, text: str) -> str:
    """The options in the order that the parser expects; the format allows any order, and leaving any out."""
    words, chosen = text[1:].lower().split(), {name: choices[0] for name, choices in _OPTIONS.items()}
    resistance = "50"
    while words:
        word = words.pop(0)
        name = next((name for name, choices in _OPTIONS.items() if word in choices), None)
        if name:
            chosen[name] = word
        elif word == "r" and words and re.fullmatch(r"\(?[\d.e+-]+j?\)?", words[0]):
            resistance = words.pop(0)
        else:
            raise Refusal(f"'{word}' is not an option. The line reads like '# GHz S MA R 50'.", f"line {number}")
    if chosen["parameter"] not in ("s", "z"):
        raise Refusal(f"{chosen['parameter'].upper()}-parameters are not read. Export S-parameters.", f"line {number}")
    return f"# {' '.join(chosen.values())} r {resistance}"


def _is_triangular(lines: list[tuple[int, str]]) -> bool:
    shape = (_keyword(lines, "[matrix format]") or "full").lower()
    if shape not in ("full", "lower", "upper"):
        raise Refusal(f"'{shape[:20]}' is not a [Matrix Format]. Write Full, Lower or Upper.")
    return shape != "full"


def _with_data_order(lines: list[tuple[int, str]], ports: int) -> list[tuple[int, str]]:
    if ports == 1 or _keyword(lines, "[version]") is None:
        return lines
    if _keyword(lines, "[mixed-mode order]") is not None:
        raise Refusal("mixed-mode parameters are not read. Export single-ended S-parameters.")
    if _is_triangular(lines):
        # S21 is S12 here, so the order means nothing; but with any other, scikit-rf leaves both uninitialised.
        return [(0, f"{_ORDER} 12_21"), *(line for line in lines if not line[1].lower().startswith(_ORDER))]
    if _keyword(lines, _ORDER) not in ("12_21", "21_12"):
        raise Refusal("S21 cannot be told from S12. Add a line '[Two-Port Data Order]' with 12_21 or 21_12.")
    return lines


def _gains(frequencies: Any, s: Any, option_line: int) -> list[str]:
    """Only a notice, since an amplifier's file is as good as any."""
    sizes = np.abs(s)
    notices = []
    for row, column in zip(*np.nonzero(sizes.max(axis=0) > _MOST_PASSIVE), strict=True):
        index = sizes[:, row, column].argmax()
        notices.append(
            f"|S{row + 1}{column + 1}| reaches {sizes[index, row, column]:.4g} at {show_frequency(frequencies[index])}"
        )
    cure = f"If this is one, check that the format on line {option_line} (MA, DB or RI) is that of the data."
    return [f"{listed(notices, 'and')}. A passive item stays within 1. {cure}"] if notices else []


def _count_points(lines: list[tuple[int, str]], ports: int, has_magnitudes: bool) -> int:
    """Check the numbers line by line, so that a fault can be given its place."""
    width = 1 + (ports * (ports + 1) if _is_triangular(lines) else 2 * ports**2)
    frequencies, pending = [-math.inf], 0
    second_version, references = _keyword(lines, "[version]") is not None, 0
    for number, text in lines:
        words, place = text.split(), f"line {number}"
        if text.lower().startswith(("[noise data]", "[end]")):
            break
        if text.startswith("[") or references > 0:
            references = ports + 1 - len(words) if text.lower().startswith("[reference]") else references - len(words)
            continue
        if bad := next((word for word in words if not _NUMBER.fullmatch(word)), None):
            raise Refusal(
                f"'{bad[:20]}' is not a number. Touchstone has decimal points, and spaces between numbers.", place
            )
        if not pending and float(words[0]) <= frequencies[-1]:
            if ports == 2 and len(words) == 5 and not second_version:
                break
            raise Refusal("the frequency does not rise. Remove the repeated or misplaced line.", place)
        frequencies += [] if pending else [float(words[0])]
        position = width - (pending or width)
        pending = (pending or width) - len(words)
        if pending < 0 or (pending and not second_version):
            raise Refusal(f"a {ports}-port has {width} numbers for each frequency, not {width - pending}.", place)
        sizes = words[1 - position % 2 :: 2] if has_magnitudes else []
        if negative := next((word for word in sizes if float(word) < 0), None):
            raise Refusal(
                f"a magnitude cannot be {negative[:20]}. If the data are in dB, or real and imaginary parts, "
                "write DB or RI in the option line.",
                place,
            )
    stated = _keyword(lines, "[number of frequencies]")
    if pending or len(frequencies) == 1 or stated not in (None, str(len(frequencies) - 1)):
        raise Refusal("the data are missing or cut short. Export the file again.")
    return len(frequencies) - 1


def _parse(text: str, ports: int) -> Any:
    # Never skrf.Network(file): that would try to unpickle it first.
    from skrf.io.touchstone import Touchstone

    file = io.StringIO(text)
    file.name = f"data.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            return Touchstone(file)
    except Exception:  # the parser raises whatever its conversions do
        raise Refusal("its keywords or options cannot be read as Touchstone 1 or 2. Export the file again.") from None
