"""A plot as data. `formats.plots` draws it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Series:
    """A line or, with `marked`, separate points. `low` and `high` bound each y; None is no bound, or a gap.

    Without any y, it is just the two bounds.
    """

    label: str
    x: tuple[float, ...]
    y: tuple[float | None, ...]
    marked: bool = False
    low: tuple[float | None, ...] = ()
    high: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class Chart:
    """If it is `dated`, x counts days since 1970."""

    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    logarithmic: bool = False
    dated: bool = False
