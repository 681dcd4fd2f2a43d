"""Traces in files: a table with a frequency column, or Touchstone."""

import math
import statistics
from collections.abc import Collection, Sequence
from itertools import pairwise

from calservice.errors import Refusal, listed, located
from calservice.formats.table import Row, read_grid
from calservice.formats.touchstone import is_touchstone, read_touchstone
from calservice.procedures.traces import TRACE_LEVELS
from calservice.standards.standard import same_frequency
from calservice.units import DECIBEL, FREQUENCIES, Quantity, show_frequency

LOSSES = {"return_loss": "reflection", "insertion_loss": "transmission"}
_ONE_TRACE = ("trace", "level", "reflection", "transmission", *LOSSES)
_LOSS = Quantity(DECIBEL, -TRACE_LEVELS.high, -TRACE_LEVELS.low)


def in_rising_order(rows: list[Row]) -> tuple[list[float], list[Row]]:
    """The rows' frequencies, and the rows in that order."""
    if not rows:
        raise Refusal("the table holds no readings. Fill in its rows.")
    found = []
    for row in rows:
        if "frequency" not in row.cells:
            raise Refusal("the frequency is missing. Fill it in.", f"row {row.number}")
        cell = row.cells["frequency"]
        with located(cell.place):
            found.append((FREQUENCIES.parse(cell.text, cell.unit), row))
    found.sort(key=lambda each: each[0])
    for (first, earlier), (second, later) in pairwise(found):
        if same_frequency(first, second):
            raise Refusal(f"{show_frequency(first)} is also in row {earlier.number}. Keep one.", f"row {later.number}")
    return [frequency for frequency, _ in found], [row for _, row in found]


def levels_in(rows: list[Row], column: str) -> list[float]:
    """A column as levels in dB, which are negative for a loss. One that is named as a loss is turned round."""
    levels = []
    for row in rows:
        if column not in row.cells:
            raise Refusal(
                f"'{column.replace('_', ' ')}' is missing. Fill it in, or remove the row.", f"row {row.number}"
            )
        cell = row.cells[column]
        with located(cell.place):
            levels.append(
                TRACE_LEVELS.parse(cell.text, cell.unit) if column not in LOSSES else -_LOSS.parse(cell.text, cell.unit)
            )
    if column in LOSSES and statistics.median(levels) > 0:
        raise Refusal(
            f"'{column.replace('_', ' ')}' is negative, which could be a gain or a level. "
            f"If these are levels, name the column '{LOSSES[column]}'."
        )
    return levels


def read_columns(
    content: bytes, names: Collection[str], encoding: str | None
) -> tuple[list[float], dict[str, list[float]]]:
    """The frequencies, and whichever of the named columns the table has."""
    labels = {"frequency", *names}
    frequencies, rows = in_rising_order(read_grid(content, labels, encoding).table(labels, ["frequency"]).rows)
    return frequencies, {name: levels_in(rows, name) for name in names if any(name in row.cells for row in rows)}


def read_trace(
    name: str, content: bytes, wanted: Sequence[float], parameter: tuple[int, int], encoding: str | None = None
) -> list[float]:
    """One trace at exactly the wanted frequencies. `parameter` is the S-parameter to take from Touchstone."""
    with located(name):
        if is_touchstone(name):
            network = read_touchstone(name, content)
            frequencies, levels = (
                network.frequencies_hz,
                [20 * math.log10(max(each, 1e-10)) for each in network.magnitudes(*parameter)],
            )
        else:
            frequencies, columns = read_columns(content, _ONE_TRACE, encoding)
            if len(columns) != 1:
                raise Refusal(
                    f"the table needs exactly one column named {listed(each.replace('_', ' ') for each in _ONE_TRACE)}."
                )
            (levels,) = columns.values()
        by_kilohertz = {round(frequency / 1e3): level for frequency, level in zip(frequencies, levels, strict=True)}
        if missing := [each for each in wanted if round(each / 1e3) not in by_kilohertz]:
            raise Refusal(
                f"it has no point at {show_frequency(missing[0])}, and nothing is interpolated. Sweep that frequency."
            )
        return [by_kilohertz[round(each / 1e3)] for each in wanted]
