"""What a finished run gives."""

import math
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from calservice.budget.evaluation import CAPABILITY, Budget
from calservice.budget.influence import Contribution, Distribution, Influence
from calservice.budget.statement import Statement, state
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
        if rest := math.sqrt(main.claimed_uncertainty**2 - main.standard_uncertainty**2):
            margin = Influence(f"{source}/{self.title}/{CAPABILITY}", CAPABILITY, source, 2 * rest, Distribution.NORMAL)
            components += (Contribution(margin, 1.0),)
        return Input(name, main.value, 2 * main.claimed_uncertainty, Distribution.NORMAL, source, frequency, components)


class Flag(StrEnum):
    NONE = ""
    NEAR_FLOOR = "near the noise floor"
    BAND_SWITCH = "jump at a band switch"
    REPEATED = "repeated data"


@dataclass(frozen=True)
class Sweep:
    """A loss at many frequencies. None is a bound that does not exist, or a value that is withheld.

    `bounds_db` has a low and a high end of `interval` (as reported), `gum` (k = 2), `worst_case` (every term) and
    `thesis` (Falkner's terms alone). `intermediates` are linear amplitudes.
    """

    name: str
    direction: str
    frequencies_hz: tuple[float, ...]
    values_db: tuple[float | None, ...]
    bounds_db: dict[str, tuple[float | None, ...]]
    flags: tuple[Flag, ...]
    intermediates: dict[str, tuple[float, ...]]

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.name, self.direction)))

    @property
    def key(self) -> str:
        return self.name.lower().replace(" ", "_")

    def is_at_capability(self, index: int) -> bool:
        """Whether the interval was widened to the laboratory's best capability."""
        return "best_capability" in self.intermediates and self.intermediates["best_capability"][index] > 0

    def statement(self, index: int) -> Statement | None:
        value, low, high = (
            self.values_db[index],
            self.bounds_db["interval_low"][index],
            self.bounds_db["interval_high"][index],
        )
        return None if value is None else state(value, low, high, Decimal("0.1"))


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

    With `sweeps`, the `points` are only their worst ones, for the budgets. A run that serves the bench has `figures`
    or `curves`, a `summary` and a time that it holds until, or else a `failure`.
    """

    points: tuple[Point, ...] = ()
    _: KW_ONLY
    sweeps: tuple[Sweep, ...] = ()
    details: tuple[Detail, ...] = ()
    charts: tuple[Chart, ...] = ()
    revision: Revision | None = None
    figures: dict[str, float] = field(default_factory=dict)
    curves: dict[str, tuple[float, ...]] = field(default_factory=dict)
    summary: tuple[str, ...] = ()
    holds_until: datetime | None = None
    failure: str = ""
    notes: tuple[str, ...] = ()
    deviations: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rooms: tuple[Room, ...] = ()
