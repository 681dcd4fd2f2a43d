"""The tuning in force when a reading is taken."""

from dataclasses import dataclass
from datetime import datetime

from calservice.errors import Refusal
from calservice.procedures import tuning
from calservice.procedures.context import Context
from calservice.procedures.record import Record
from calservice.procedures.result import Result
from calservice.procedures.walk import Walk
from calservice.standards.standard import same_frequency
from calservice.units import show_frequency


class TuningNeeded(Refusal):
    """A refusal that tuning the bench to `frequency` would cure."""

    def __init__(self, cause: str, frequency: float) -> None:
        super().__init__(f"{cause}. Tune at {show_frequency(frequency)} with `calservice run start tuning`.")
        self.cause = cause
        self.frequency = frequency


@dataclass(frozen=True)
class Tuned:
    run: str
    inverse_k: float
    gamma_2i: float


def tuning_in_force(context: Context, frequency: float, at: datetime, for_attenuation: bool) -> Tuned:
    """The bench has one pair of tuners, so only the tuning last worked on before `at` can be in force."""
    begun = [
        each for each in context.record.supporting if each.procedure == tuning.PROCEDURE.name and each.started <= at
    ]
    if not begun:
        raise TuningNeeded(f"bench {context.bench.code} has no tuning before {_clock(at)}", frequency)
    record = max(reversed(begun), key=lambda each: max(a.at for a in each.answers.values() if a.at <= at))
    last = f"the bench's last tuning before {_clock(at)}, {record.id},"
    outcome = _outcome(context, record)
    if outcome is None or record.finished > at:
        raise TuningNeeded(f"{last} was not finished by then", frequency)
    if outcome.failure:
        raise TuningNeeded(f"{last} failed: {outcome.failure}", frequency)
    if not same_frequency(outcome.figures["frequency_hz"], frequency):
        other = show_frequency(outcome.figures["frequency_hz"])
        raise TuningNeeded(f"{last} is for {other}, and a tuning holds for one frequency", frequency)
    if at > tuning.expiry(record):
        raise TuningNeeded(f"{last} is stale: it expired at {_clock(tuning.expiry(record))}", frequency)
    if for_attenuation and not outcome.figures["receiver_nulled"]:
        raise TuningNeeded(f"{last} left out the receiver's null, which attenuation needs", frequency)
    context.used_records[record.id] = record
    return Tuned(record.id, outcome.figures["inverse_k_limit"], outcome.figures["gamma_2i_limit"])


def _outcome(context: Context, record: Record) -> Result | None:
    if record.id not in context.outcomes:
        walk = Walk(tuning.PROCEDURE, record)
        if walk.step:
            return None
        context.outcomes[record.id] = walk.result()
    return context.outcomes[record.id]


def _clock(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"
