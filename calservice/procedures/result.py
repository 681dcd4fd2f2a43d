"""What a finished run gives."""

from dataclasses import dataclass, field

from calservice.budget.evaluation import Budget
from calservice.procedures.record import Room
from calservice.units import show_frequency


@dataclass(frozen=True)
class Point:
    """One result. `published_limit` is the figure of NBS TN 619 for the same case, where it has one."""

    frequency_hz: float
    budget: Budget
    repeats: int
    setting_db: float | None = None
    published_limit: float | None = None

    @property
    def title(self) -> str:
        setting = "" if self.setting_db is None else f", dial at {self.setting_db:g} dB"
        return show_frequency(self.frequency_hz) + setting


@dataclass(frozen=True)
class Result:
    """`notes` and `deviations` go on the certificate; `warnings` are for the technician and the reviewer.

    A run that serves the bench, as a tuning does, has `figures` and no points, and may end in `failure`.
    """

    points: tuple[Point, ...] = ()
    figures: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    notes: tuple[str, ...] = ()
    deviations: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rooms: tuple[Room, ...] = ()
