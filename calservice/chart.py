"""A plot as data. `formats.plots` draws it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Series:
    """A line or, with `marked`, separate points. `low` and `high` bound each y; None is no bound."""

    label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    marked: bool = False
    low: tuple[float | None, ...] = ()
    high: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    logarithmic: bool = False
