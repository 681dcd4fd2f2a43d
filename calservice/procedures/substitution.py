"""One loss measured by restoring the detector's level with the WBCO attenuator."""

import statistics
from dataclasses import dataclass, field

from calservice.budget import terms
from calservice.budget.influence import Draw, Influence, estimate, mean_of_repeats
from calservice.errors import Refusal
from calservice.procedures.fields import Number as NumberField
from calservice.procedures.station import Station
from calservice.procedures.steps import Blank, Step, Steps
from calservice.standards import wbco
from calservice.standards.standard import Standard
from calservice.waveguide import Number

WBCO_BLANK = Blank("wbco", "the standard attenuator's code in the registry")
SUSPICIOUS_SCATTER_DB = 0.3


@dataclass
class Substitution:
    """The repeats of one increment, in the units of the attenuator's scale.

    `allowance_db` is how far a reading may pass the attenuator's range.
    """

    station: Station
    attenuator: Standard
    key: str
    title: str
    where: dict[str, float | str]
    allowance_db: float = 0.0
    increments: list[float] = field(default_factory=list)

    def read(self, instruction: str, reference: str, restored: str) -> Steps[float]:
        """Take one more repeat; `reference` and `restored` say what is connected. Returns it in dB."""
        repeat, scale = len(self.increments) + 1, wbco.scale(self.attenuator)
        answer = yield Step(
            f"{self.key}/{repeat}",
            f"{self.title}, repeat {repeat} of {self.station.repeats}",
            instruction,
            (NumberField("reference", f"WBCO {reference}", scale), NumberField("restored", f"WBCO {restored}", scale)),
            self.where,
            is_reading=True,
        )
        self.station.admit(answer)
        increment = answer.number("restored") - answer.number("reference")
        decibels = self._nominal_db(increment)
        limit = wbco.usable_range(self.attenuator)
        if abs(decibels) > limit + self.allowance_db + 1e-9:
            raise Refusal(
                f"an increment of {decibels:.3f} dB is beyond the {limit:g} dB range of {self.attenuator.code}. "
                "Check both readings."
            )
        self._compare_with_earlier(decibels, repeat)
        self.increments.append(increment)
        self.station.context.remarks[f"{self.key}/{repeat}"] = f"increment {decibels:.4f} dB"
        return decibels

    @property
    def mean_db(self) -> float:
        return self._nominal_db(statistics.fmean(self.increments))

    def decibels(self, term: str, draw: Draw) -> Number:
        """The mean increment with its scatter and resolution; a calculated rate's errors count under `term`."""
        context, attenuator = self.station.context, self.attenuator
        mean = mean_of_repeats(context.identity(self.key, "repeats"), terms.REPEATABILITY, self.increments)
        increment = draw(mean)
        # Repeats from one dial position round alike, so rounding is not taken to average out.
        for reading in ("reference", "restored"):
            identity, half_step = context.identity(self.key, reading), attenuator.value("resolution") / 2
            increment = increment + draw(Influence(identity, terms.RESOLUTION, attenuator.title, half_step))
        return self._to_db(increment, term, draw)

    def _to_db(self, increment: Number, term: str, draw: Draw) -> Number:
        if not wbco.is_calculated(self.attenuator):
            return increment
        return wbco.travel_to_db(self.attenuator, increment, self.station.room.temperature, term, draw)

    def _nominal_db(self, increment: float) -> float:
        return float(self._to_db(increment, "", estimate))

    def _compare_with_earlier(self, decibels: float, repeat: int) -> None:
        if not self.increments:
            return
        gap = abs(decibels - self._nominal_db(statistics.median(self.increments)))
        if gap > SUSPICIOUS_SCATTER_DB:
            self.station.context.warnings.append(
                f"{self.title}: repeat {repeat} is {gap:.2f} dB from the earlier ones. "
                "Look for a mistyped reading or a poor flange joint."
            )
