"""Touchstone 1 and 2 files of one or two ports. A file is only ever parsed as text."""

import io
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from calservice.errors import Refusal, located
from calservice.formats.files import decode
from calservice.formats.table import MOST_ROWS
from calservice.standards.definition import Entry

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.I)
_SUFFIX = re.compile(r"\.(s(\d+)p|ts)$", re.I)
_OPTIONS = {"unit": ("ghz", "hz", "khz", "mhz"), "parameter": ("s", "z", "y", "g", "h"), "format": ("ma", "db", "ri")}


@dataclass(frozen=True)
class Network:
    """`s` has one square matrix for each frequency."""

    frequencies_hz: list[float]
    s: Any
    notices: list[str]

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
    count = _count_points(rest, ports)
    version = [text for _, text in rest if text.lower().startswith("[version]")]
    body = [text for _, text in rest if text not in version]
    network = _parse("\n".join([*version, _option_line(*options[0]), *body]), ports)
    frequencies = np.round(network.f, 3)
    if len(frequencies) != count or not np.isfinite(network.s).all():
        raise Refusal("the data do not make S-parameters. Export the file again.")
    return Network(frequencies.tolist(), network.s, notices)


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
    stripped = (line.partition("!")[0].replace("−", "-").strip() for line in re.split(r"\r\n|\r|\n", text))
    lines = [(number, line) for number, line in enumerate(stripped, 1) if line]
    if len(lines) > MOST_ROWS:
        raise Refusal(f"the file has more than the limit of {MOST_ROWS} lines of data. Export fewer points.")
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


def _count_points(lines: list[tuple[int, str]], ports: int) -> int:
    """Check the numbers line by line, so that a fault can be given its place."""
    full = (_keyword(lines, "[matrix format]") or "full").lower() == "full"
    width, frequencies, pending = 1 + (2 * ports**2 if full else ports * (ports + 1)), [-1.0], 0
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
        pending = (pending or width) - len(words)
        if pending < 0 or (pending and not second_version):
            raise Refusal(f"a {ports}-port has {width} numbers for each frequency, not {width - pending}.", place)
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
