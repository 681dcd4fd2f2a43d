"""What a finished run gives."""

from dataclasses import dataclass, field
from datetime import datetime

from calservice.budget.evaluation import Budget
from calservice.budget.influence import Distribution
from calservice.chart import Chart
from calservice.procedures.record import Room
from calservice.standards.standard import Input
from calservice.units import show_frequency


@dataclass(frozen=True)
class Point:
    """One result. `part` tells apart several of one frequency and setting.

    `published_limit` is the figure of NBS TN 619 for the same case, where it has one.
    """

    frequency_hz: float
    budget: Budget
    repeats: int
    setting_db: float | None = None
    published_limit: float | None = None
    part: str = ""

    @property
    def title(self) -> str:
        setting = "" if self.setting_db is None else f"set to {self.setting_db:g} dB"
        return ", ".join(filter(None, (show_frequency(self.frequency_hz), setting, self.part.lower())))

    def as_input(self, name: str, source: str, per_frequency: bool = True) -> Input:
        """The result as an input of a standard, keeping every influence so that shared errors stay correlated."""
        main, frequency = self.budget.estimates[0], self.frequency_hz if per_frequency else None
        components = tuple(each for each in self.budget.contributions if each.limit)
        return Input(
            name, main.value, 2 * main.standard_uncertainty, Distribution.NORMAL, source, frequency, components
        )


@dataclass(frozen=True)
class Detail:
    """A figure printed beside the results, without an uncertainty of its own."""

    name: str
    value: float
    unit: str = ""


@dataclass(frozen=True)
class Revision:
    """New inputs for a standard in the registry."""

    standard: str
    inputs: tuple[Input, ...]


@dataclass(frozen=True)
class Result:
    """`notes` and `deviations` go on the certificate; `warnings` are for the technician and the reviewer.

    A run that serves the bench has `figures`, a `summary` and a time that it holds until, or else a `failure`.
    """

    points: tuple[Point, ...] = ()
    details: tuple[Detail, ...] = ()
    charts: tuple[Chart, ...] = ()
    revision: Revision | None = None
    figures: dict[str, float] = field(default_factory=dict)
    summary: tuple[str, ...] = ()
    holds_until: datetime | None = None
    failure: str = ""
    notes: tuple[str, ...] = ()
    deviations: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rooms: tuple[Room, ...] = ()
