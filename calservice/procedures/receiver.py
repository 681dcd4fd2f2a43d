"""The systematic errors of the IF receiver, each from the best evidence at hand.

That is the bench's latest check, else a limit stated for the bench or the standard, else the published one.
"""

import math
from dataclasses import dataclass
from datetime import datetime

from calservice.budget import published, terms
from calservice.budget.conversions import amplitude
from calservice.budget.influence import Contribution, Distribution, Influence
from calservice.errors import Refusal
from calservice.procedures import checks
from calservice.procedures.context import Context
from calservice.procedures.steps import Procedure
from calservice.procedures.substitution import Substitution
from calservice.procedures.supporting import RunNeeded, latest_finished
from calservice.standards import wbco
from calservice.standards.standard import Standard
from calservice.waveguide import DB_PER_NEPER

OVERRANGE_DB = 1.0
"""Appendix B goes by dial setting, and an attenuator set to the end of the range may measure a little more."""

_WBCO_LIMITS = {
    "loading": (terms.LOADING, published.LOADING_DB),
    "mode_purity": (terms.MODE_PURITY, published.MODE_PURITY_DB),
    "dimensions": (terms.DIMENSIONS, published.DIMENSIONS_DB_PER_20_DB),
}


@dataclass(frozen=True)
class _Check:
    run: str
    source: str
    figures: dict[str, float]


@dataclass(frozen=True)
class Receiver:
    """The receiver as used for one increment, which `key` names. Errors are in dB and add to the increment.

    `scope_db` must lie within the published range for a limit to be borrowed. `depths_db` are how far the two
    readings' signals are below the full one at the measuring port, where that is not just the increment and 0.
    """

    context: Context
    attenuator: Standard
    frequency: float
    at: datetime
    key: str = ""
    increment_db: float = 0.0
    scope_db: float = 0.0
    depths_db: tuple[float, ...] = ()

    @classmethod
    def of(cls, loss: Substitution, scope_db: float | None = None, depths_db: tuple[float, ...] = ()) -> "Receiver":
        station, key = loss.station, f"{loss.key}/{loss.reference}"
        scope = abs(loss.mean_db) if scope_db is None else scope_db
        return cls(
            station.context, station.attenuator, station.frequency, station.at, key, loss.mean_db, scope, depths_db
        )

    def attenuation_errors(self) -> list[Contribution]:
        """The rows of Appendix B but for mismatch, and those of any other check."""
        noise = self._own_noise() or self._published_noise()
        return self._signed([self._converter(published.APPENDIX_B, 1.0), *noise, *self._of_attenuator(None)])

    def reflection_errors(self, gamma: float) -> list[Contribution]:
        """The converter and standard attenuator rows of Appendix C, and those of any other check."""
        in_db = {term: limit / gamma * DB_PER_NEPER for term, limit in published.reflection_limits(gamma).items()}
        converter = self._converter(published.APPENDIX_C, in_db[terms.CONVERTER] / published.CONVERTER_DB)
        term = terms.STANDARD_ATTENUATOR
        if wbco.is_calculated(self.attenuator) or any(map(self.attenuator.find, _WBCO_LIMITS)):
            attenuator = self._of_attenuator(term)
        else:
            self._require_published("the standard attenuator", self._attenuator_cure("limits"))
            whole = Influence(self.attenuator.identity("published"), term, published.APPENDIX_C, 1.0)
            attenuator = [Contribution(whole, in_db[term])]
        return self._signed([converter, *self._own_noise(), *attenuator])

    def small_step_errors(self) -> list[Contribution]:
        """For hundredths of a dB. These errors vary no faster than the power, so only a share of each is met."""
        share = min(1.0, 2 * abs(self.increment_db) / DB_PER_NEPER)
        smooth = [self._converter(published.APPENDIX_B, 1.0), *self._of_attenuator(terms.STANDARD_ATTENUATOR)]
        return [Contribution(each.influence, each.sensitivity * share) for each in smooth] + self._instability()

    def require_leakage_check(self) -> None:
        if self._check(checks.LEAKAGE) is None:
            cause = f"beyond {published.RANGE_DB:g} dB leakage may be the greatest error, and the bench's is not known"
            raise RunNeeded(cause, "Check it", checks.LEAKAGE.name, self.frequency)

    def _signed(self, errors: list[Contribution]) -> list[Contribution]:
        """Turning an increment round turns its errors round, which matters where they are shared."""
        sign = math.copysign(1, self.increment_db)
        signed = [Contribution(each.influence, sign * each.sensitivity) for each in errors]
        return [*signed, *self._leakage(), *self._instability()]

    def _check(self, procedure: Procedure) -> _Check | None:
        found = latest_finished(self.context, procedure, self.at)
        if found is None:
            return None
        record, outcome = found
        assert outcome.holds_until
        # An overdue check may have found worse than the published limit, so there is no going back to that.
        if self.at.date() > outcome.holds_until.date():
            cause = f"the bench's {procedure.name} {record.id} was due again on {outcome.holds_until.date()}"
            raise RunNeeded(cause, "Repeat it", procedure.name, self.frequency)
        self.context.used_records[record.id] = record
        return _Check(record.id, f"Check {record.id} of {record.finished.date()}", outcome.figures)

    def _converter(self, appendix: str, published_weight: float) -> Contribution:
        if check := self._check(checks.LINEARITY):
            limit = check.figures["limit_db"]
            return Contribution(
                Influence(f"{check.run}/converter/{limit:.6g}", terms.CONVERTER, check.source, limit), 1.0
            )
        if stated := self.context.bench_limit("converter", terms.CONVERTER):
            return Contribution(stated, 1.0)
        self._require_published("the converter", self._bench_cure("converter", checks.LINEARITY))
        identity = f"{self.context.bench.code}/converter/published"
        return Contribution(Influence(identity, terms.CONVERTER, appendix, published.CONVERTER_DB), published_weight)

    def _own_noise(self) -> list[Contribution]:
        if check := self._check(checks.NOISE):
            entries = [level for level in check.figures if float(level) >= abs(self.increment_db) - OVERRANGE_DB]
            if not entries:
                cause = f"the noise check {check.run} does not reach {abs(self.increment_db):.0f} dB"
                raise RunNeeded(cause, "Repeat it that far", checks.NOISE.name, self.frequency)
            limit = check.figures[min(entries, key=float)]
            return [Contribution(Influence(f"{check.run}/noise/{limit:g}", terms.NOISE, check.source, limit), 1.0)]
        stated = self.context.bench_limit("noise", terms.NOISE)
        return [Contribution(stated, 1.0)] if stated else []

    def _published_noise(self) -> list[Contribution]:
        self._require_published("the noise", self._bench_cure("noise", checks.NOISE))
        limit = published.noise_db(min(abs(self.increment_db), published.RANGE_DB))
        identity = f"{self.context.bench.code}/noise/published/{limit:g}"
        return [Contribution(Influence(identity, terms.NOISE, published.APPENDIX_B, limit), 1.0)]

    def _leakage(self) -> list[Contribution]:
        """Eq. 19, larger side, for each of the two readings."""
        check = self._check(checks.LEAKAGE)
        if check is None:
            return []
        increment, errors = abs(self.increment_db), []
        paths = {
            "rf": (terms.RF_LEAKAGE, self.depths_db or (increment, 0.0)),
            "if": (terms.IF_LEAKAGE, (increment, 0.0)),
        }
        for path, (term, depths) in paths.items():
            below = check.figures[f"{path}_below_db"]
            if amplitude(below - max(depths)) > 0.5:
                raise Refusal(
                    f"{term} is only {below:g} dB down, too near a signal of {max(depths):.0f} dB. Reduce it."
                )
            limit = sum(-20 * math.log10(1 - amplitude(below - depth)) for depth in depths)
            identity, source = self.context.identity(self.key, term), f"{check.source}: {below:g} dB down"
            errors.append(Contribution(Influence(identity, term, source, limit, Distribution.ARCSINE), 1.0))
        return errors

    def _instability(self) -> list[Contribution]:
        check = self._check(checks.INSTABILITY)
        if check is None:
            return []
        identity = self.context.identity(self.key, "drift")
        return [Contribution(Influence(identity, terms.INSTABILITY, check.source, check.figures["limit_db"]), 1.0)]

    def _of_attenuator(self, single_term: str | None) -> list[Contribution]:
        errors = []
        for name, (own_term, limit) in _WBCO_LIMITS.items():
            if name == "dimensions" and wbco.is_calculated(self.attenuator):
                continue
            term = single_term or own_term
            if self.attenuator.find(name):
                influence = self.attenuator.error(name, term, self.attenuator.value(name))
            else:
                self._require_published(f"the attenuator's {name}", self._attenuator_cure(name))
                influence = Influence(self.attenuator.identity(name), term, published.APPENDIX_B, limit)
            weight = published.twenties_begun(self.increment_db) if name == "dimensions" else 1
            errors.append(Contribution(influence, float(weight)))
        return errors

    def _require_published(self, what: str, cure: str) -> None:
        self.context.require_published(self.frequency, what, cure, self.scope_db)

    def _bench_cure(self, name: str, check: Procedure) -> str:
        return f"{self.context.bench_cure(name)} Or measure it with `calservice run start {check.name}`."

    def _attenuator_cure(self, what: str) -> str:
        return f"Enter its own {what} with `calservice standard revise {self.attenuator.code}`."
