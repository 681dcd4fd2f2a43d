"""A backshort in the registry. It is solved once, and its table of |Γ| is stored with it.

A record then gives the same numbers however the solver changes, and replays without it.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

from calservice.errors import Refusal, listed
from calservice.standards.backshort.design import (
    FILM_PERMITTIVITIES,
    LOSS_TANGENTS,
    MOST_HOLES,
    SIZES,
    Backshort,
    equal_holes,
)
from calservice.standards.backshort.response import GOOD_POWER
from calservice.standards.kind import Figure, Kind, Nature, Property
from calservice.standards.standard import Input, Standard, Table
from calservice.units import CONDUCTIVITIES, FREQUENCIES, RATIO, Quantity, show_frequency
from calservice.waveguide import GUIDE_DIMENSIONS

DEFAULT_ALLOWANCE = 1 - 10 ** (-0.2 / 20)
"""The paper's measurements were good to 0.2 dB, and nothing closer ties this model to hardware."""
_NOT_SOLVED_FOR = ("allowance", "least_power")


def gamma(backshort: Standard, frequency: float) -> Input:
    """|Γ| with its limit. A frequency in a dropout, or within the tolerances' reach of one, is refused."""
    backshort.band.require_single_mode(frequency)
    table = table_of(backshort)
    known, where = table.frequencies_hz, show_frequency(frequency)
    if not known[0] * (1 - 1e-8) <= frequency <= known[-1] * (1 + 1e-8):
        raise Refusal(
            f"{backshort.code} is calculated from {_span(known[0], known[-1])}, not at {where}. "
            "Revise its 'start' and 'stop', or use another short."
        )
    above = min(max(bisect_left(known, frequency), 1), len(known) - 1)
    if not all(_is_usable(backshort, table, index) for index in (above - 1, above)):
        least = min(table.values[index] - table.limits[index] for index in (above - 1, above))
        raise Refusal(
            f"{where} is in a dropout of {backshort.code}: within its tolerances it may reflect only "
            f"{math.floor(1000 * max(least, 0) ** 2) / 10:g} % of the power. "
            f"Use it from {listed(_span(*each) for each in usable_bands(backshort))}, or use another short."
        )
    share = (frequency - known[above - 1]) / (known[above] - known[above - 1])
    value = table.values[above - 1] + share * (table.values[above] - table.values[above - 1])
    limit = max(table.limits[above - 1 : above + 1]) + backshort.value("allowance", DEFAULT_ALLOWANCE)
    return Input("gamma", value, limit, source=backshort.source, frequency_hz=frequency)


def usable_bands(backshort: Standard) -> list[tuple[float, float]]:
    table = table_of(backshort)
    runs = groupby(range(len(table.values)), lambda index: _is_usable(backshort, table, index))
    bands = [[table.frequencies_hz[index] for index in run] for usable, run in runs if usable]
    return [(each[0], each[-1]) for each in bands if len(each) > 1]


def table_of(backshort: Standard) -> Table:
    """The stored table, unless it was made from other values than the standard now has."""
    inputs = tuple(replace(each, source="") for each in backshort.inputs if each.name not in _NOT_SOLVED_FOR)
    guide = backshort.band
    made_from = f"{guide.a!r} x {guide.b!r}; " + "; ".join(f"{i.name} {i.value!r} {i.limit!r}" for i in inputs)
    if backshort.table and backshort.table.made_from == made_from:
        return backshort.table
    # Imported late: nothing else in the registry needs numpy.
    from calservice.standards.backshort.tolerances import tabulate

    values = {each.name: each.value for each in inputs}
    nominal = _design(backshort, values)
    extremes = tuple(
        (_varied(backshort, values, each.name, -each.limit), _varied(backshort, values, each.name, each.limit))
        for each in inputs
        if each.limit
    )
    return Table(made_from, *tabulate(nominal, extremes, *_span_of(backshort)))


def _design(backshort: Standard, values: Mapping[str, float]) -> Backshort:
    if values["holes"] % 1:
        raise Refusal(f"{values['holes']:g} is not a number of holes. Give a whole number.", "holes")
    if len({"film", "film_permittivity", "loss_tangent"} & values.keys()) not in (0, 3):
        raise Refusal("a film needs 'film', 'film_permittivity' and 'loss_tangent'. Give all three, or none.")
    length, width, spacing = (values[name] for name in ("hole_length", "hole_width", "spacing"))
    return Backshort(
        replace(backshort.band, b=values.get("b", backshort.band.b)),
        values["bar_height"],
        equal_holes(int(values["holes"]), length, width, spacing, values.get("lead")),
        values.get("film", 0.0),
        values.get("film_permittivity", 1.0),
        values.get("loss_tangent", 0.0),
        values["conductivity"],
    )


def _varied(backshort: Standard, values: Mapping[str, float], name: str, change: float) -> Backshort:
    """One input at an end of its limit, as far as the parts still fit together."""
    quantity = next(each.quantity for each in _PROPERTIES if each.name == name)
    varied = {**values, name: min(max(values[name] + change, quantity.low), quantity.high)}
    varied["hole_width"] = min(varied["hole_width"], backshort.band.a)
    if "film" in varied:
        varied["film"] = max(min(varied["film"], (varied.get("b", backshort.band.b) - varied["bar_height"]) / 2), 0)
    try:
        return _design(backshort, varied)
    except Refusal as refusal:
        raise Refusal(f"at an end of its uncertainty, {refusal.message}", name) from None


def _span_of(backshort: Standard) -> tuple[float, float]:
    cutoff, highest = backshort.band.single_mode_band
    start = backshort.value("start", float(f"{1.05 * cutoff:.3g}"))
    stop = backshort.value("stop", float(f"{0.99 * highest:.3g}"))
    for each in (start, stop):
        backshort.band.require_single_mode(each)
    if stop < 1.001 * start:
        raise Refusal("its 'stop' must be above its 'start'. Check both.")
    return start, stop


def _is_usable(backshort: Standard, table: Table, index: int) -> bool:
    return table.values[index] - table.limits[index] >= math.sqrt(backshort.value("least_power", GOOD_POWER))


def _span(start: float, stop: float) -> str:
    """Rounded inwards, so that both ends can be used as they are printed."""
    unit = 10.0 ** (math.floor(math.log10(start)) - 3)
    return f"{math.ceil(start / unit) * unit / 1e9:.6g} to {math.floor(stop / unit) * unit / 1e9:.6g} GHz"


def _figures(backshort: Standard) -> list[Figure]:
    bands = usable_bands(backshort)
    if not bands:
        least = backshort.value("least_power", GOOD_POWER)
        raise Refusal(
            f"within its tolerances it is nowhere sure to reflect {100 * least:g} % "
            "of the power. Check its dimensions with `calservice calc backshort`, or lower its 'least_power'."
        )
    figures = []
    for start, stop in bands:
        middle = gamma(backshort, float(f"{(start + stop) / 2:.4g}"))
        name = f"|Γ| at {show_frequency(middle.frequency_hz or 0)}; usable from {_span(start, stop)}"
        figures.append(Figure(name, middle.value, "", middle.limit, middle.limit / math.sqrt(3)))
    return [
        *figures,
        Figure("Allowance for the model, within that limit", backshort.value("allowance", DEFAULT_ALLOWANCE)),
    ]


_PROPERTIES = (
    Property("bar_height", "the bar is as wide as the guide", GUIDE_DIMENSIONS),
    Property("b", "the guide's height; by default exactly the band's", GUIDE_DIMENSIONS, required=False),
    Property("holes", "how many, all alike", Quantity(RATIO, 1, MOST_HOLES), Nature.SETTING),
    Property("hole_length", "along the bar", SIZES),
    Property("hole_width", "across it", SIZES),
    Property("spacing", "the metal between holes", SIZES),
    Property("lead", "the metal before the first; by default the spacing", SIZES, required=False),
    Property("film", "thickness of the dielectric in each gap", SIZES, required=False),
    Property("film_permittivity", "needed with a film", FILM_PERMITTIVITIES, required=False),
    Property("loss_tangent", "needed with a film", LOSS_TANGENTS, required=False),
    Property("conductivity", "of the bar and the guide", CONDUCTIVITIES),
    Property(
        "allowance",
        "in |Γ|, for what the model omits; by default 0.2 dB",
        Quantity(RATIO, 0, 0.1),
        Nature.STATED,
        False,
    ),
    Property(
        "least_power", "below which is a dropout; by default 95 %", Quantity(RATIO, 0.64, 1), Nature.SETTING, False
    ),
    Property("start", "of the span that is calculated; by default the band's", FREQUENCIES, Nature.SETTING, False),
    Property("stop", "of that span", FREQUENCIES, Nature.SETTING, False),
)
KIND = Kind("backshort", "Non-contacting backshort", lambda _: _PROPERTIES, _figures, tabulate=table_of)
