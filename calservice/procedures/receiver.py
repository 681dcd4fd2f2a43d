"""The systematic errors of the IF receiver, each from the best evidence at hand.

An error is a list of (influence, weight): the weighted sum, in dB, adds to the measured increment.
"""

from collections.abc import Iterable
from typing import TypeAlias

from calservice.budget import published, terms
from calservice.budget.influence import Draw, Influence
from calservice.procedures.context import Context
from calservice.standards import wbco
from calservice.standards.standard import Standard
from calservice.waveguide import DB_PER_NEPER, Number

Errors: TypeAlias = list[tuple[Influence, float]]

_WBCO_LIMITS = {
    "loading": (terms.LOADING, published.LOADING_DB),
    "mode_purity": (terms.MODE_PURITY, published.MODE_PURITY_DB),
    "dimensions": (terms.DIMENSIONS, published.DIMENSIONS_DB_PER_20_DB),
}


def total(errors: Iterable[tuple[Influence, float]], draw: Draw) -> Number:
    return sum(weight * draw(influence) for influence, weight in errors)


class Receiver:
    """`scope_db` is the attenuation that must lie within the published range for a limit to be borrowed."""

    def __init__(
        self, context: Context, attenuator: Standard, frequency: float, increment_db: float, scope_db: float
    ) -> None:
        self.context = context
        self.attenuator = attenuator
        self.frequency = frequency
        self.increment_db = abs(increment_db)
        self.scope_db = scope_db

    def attenuation_errors(self) -> Errors:
        """The rows of Appendix B, but for mismatch."""
        noise_limit = published.noise_db(min(self.increment_db, published.RANGE_DB))
        converter = self._of_bench("converter", terms.CONVERTER, published.APPENDIX_B, published.CONVERTER_DB)
        noise = self._of_bench("noise", terms.NOISE, published.APPENDIX_B, noise_limit)
        return [(converter, 1.0), (noise, 1.0), *self._of_attenuator(None)]

    def reflection_errors(self, gamma: float) -> Errors:
        """The converter and standard attenuator rows of Appendix C, and noise if the bench states it."""
        in_db = {term: limit / gamma * DB_PER_NEPER for term, limit in published.reflection_limits(gamma).items()}
        converter = self._of_bench("converter", terms.CONVERTER, published.APPENDIX_C, in_db[terms.CONVERTER])
        errors = [(converter, 1.0)]
        if noise := self.context.bench_limit("noise", terms.NOISE):
            errors.append((noise, 1.0))
        if wbco.is_calculated(self.attenuator) or any(map(self.attenuator.find, _WBCO_LIMITS)):
            return errors + self._of_attenuator(terms.STANDARD_ATTENUATOR)
        self._require_published("the standard attenuator", self._attenuator_cure("limits"))
        identity, term = self.attenuator.identity("published"), terms.STANDARD_ATTENUATOR
        return [*errors, (_published(identity, term, published.APPENDIX_C, in_db[term]), 1.0)]

    def _of_bench(self, name: str, term: str, appendix: str, limit: float) -> Influence:
        if stated := self.context.bench_limit(name, term):
            return stated
        self._require_published(f"the {name}", self.context.bench_cure(name))
        return _published(f"{self.context.bench.code}/{name}", term, appendix, limit)

    def _of_attenuator(self, single_term: str | None) -> Errors:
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
            errors.append((influence, float(weight)))
        return errors

    def _require_published(self, what: str, cure: str) -> None:
        self.context.require_published(self.frequency, what, cure, self.scope_db)

    def _attenuator_cure(self, what: str) -> str:
        return f"Enter its own {what} with `calservice standard revise {self.attenuator.code}`."


def _published(identity: str, term: str, appendix: str, limit_db: float) -> Influence:
    # The limit steps with the level, and one identity may have only one limit.
    return Influence(f"{identity}/{limit_db:.4g}dB", term, appendix, limit_db)
