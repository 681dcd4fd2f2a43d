"""What another value of a standard does to the results that rest on it, at any depth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from calservice.budget.evaluation import Estimate
from calservice.budget.montecarlo import MonteCarlo
from calservice.budget.rounding import round_value
from calservice.certificates.decisions import decisions
from calservice.certificates.document import Content
from calservice.errors import Refusal
from calservice.lab.records import find_run, stored_outcome
from calservice.lab.registry import all_standards, find_standard, history
from calservice.lab.reliance import certificates_resting_on
from calservice.lab.standing import issued_document, latest_edition, standing_of
from calservice.lab.store import Reader
from calservice.procedures.catalogue import replay
from calservice.procedures.record import Record
from calservice.procedures.result import Point, Result, Sweep
from calservice.standards.definition import Entry, define
from calservice.standards.standard import Input, Source, Standard, same_frequency
from calservice.units import show_frequency

_NOTICEABLY_MORE = 1.05
_QUICK = MonteCarlo(draws=400)
"""Values and standard uncertainties need no draws; the old intervals are moved and scaled to them."""


@dataclass(frozen=True)
class Shift:
    """`in_uncertainties` is the shift over the expanded uncertainty that was stated.

    `uncertainty_ratio` is the new standard uncertainty over the old.
    """

    run: str
    where: str
    quantity: str
    unit: str
    old: str
    new: str
    shift: float
    in_uncertainties: float
    uncertainty_ratio: float = 1.0


@dataclass
class Affected:
    """`through` are the certificates of our own standards by which the change reaches this one."""

    number: str
    content: Content
    through: list[str]
    shifts: list[Shift] = field(default_factory=list)
    flips: list[str] = field(default_factory=list)
    refusal: str = ""

    @property
    def needs_amending(self) -> bool:
        """A printed value or a decision changes, or an uncertainty grows by more than its rounding."""
        changed = any(each.old != each.new or each.uncertainty_ratio > _NOTICEABLY_MORE for each in self.shifts)
        return bool(self.flips or self.refusal) or changed


@dataclass(frozen=True)
class Impact:
    """`own_runs` measured a property of some standard with the one that changed."""

    standard: Standard
    what_if: bool
    affected: list[Affected]
    own_runs: list[str]


def impact(reader: Reader, code: str, what_if: Sequence[Entry] = (), since: date | None = None) -> Impact:
    """Recompute current certificates with the standard's newest values, or with `what_if` applied to those.

    With `since`, the standard is taken to have been right before that day.
    """
    newest = find_standard(reader, code)
    rework = _Rework(reader, define(code, what_if, newest) if what_if else newest, since or date.min)
    numbers = [
        number for each in rework.tainted_codes() for number in certificates_resting_on(reader, "standard", each)
    ]
    affected = [rework.certificate(number) for number in sorted(set(numbers)) if standing_of(reader, number).is_current]
    own_runs = [reference for reference, (_, changed) in rework.sources.items() if changed and reference in rework.runs]
    return Impact(newest, bool(what_if), [each for each in affected if each.shifts or each.refusal], own_runs)


class _Rework:
    def __init__(self, reader: Reader, changed: Standard, since: date) -> None:
        self.reader, self.changed, self.since = reader, changed, since
        self.sources: dict[str, tuple[list[tuple[Point, Point]], bool]] = {}
        self.runs: set[str] = set()
        self.through: list[str] = []

    def tainted_codes(self) -> set[str]:
        """The standard, and those that were calibrated here with a tainted one."""
        rests_on = {
            standard.code: {
                used.code
                for version in history(self.reader, standard.code)
                for source in version.standard.sources
                if source.own
                for record, _ in self._behind(source)
                for member in record.family
                for used in member.standards
            }
            for standard in all_standards(self.reader)
        }
        tainted = {self.changed.code}
        while more := {code for code, used in rests_on.items() if used & tainted} - tainted:
            tainted |= more
        return tainted

    def certificate(self, number: str) -> Affected:
        content, self.through = issued_document(self.reader, number).content, []
        affected, results = Affected(number, content, self.through), []
        try:
            for each in content.measurements:
                results.append((each.record.id, new := self._result(each.record, each.result)))
                for shift in _shifts(each.record.id, each.result, new) if new is not each.result else ():
                    affected.shifts.append(replace(shift, where=", ".join(filter(None, (shift.where, each.stage)))))
        except Refusal as refusal:
            affected.refusal = str(refusal)
            return affected
        for old, decision in zip(content.decisions, decisions(results, content.tolerances), strict=True):
            if old.verdict != decision.verdict:
                affected.flips.append(f"{old.name} at {old.where}: {old.verdict} becomes {decision.verdict}")
        return affected

    def _result(self, record: Record, old: Result) -> Result:
        """The same object if nothing that the record uses has changed."""
        reworked = self._record(record)
        if reworked == record:
            return old
        new = replay(reworked if old.sweeps else replace(reworked, monte_carlo=_QUICK)).result()
        return new if old.sweeps else replace(new, points=tuple(map(_with_old_coverage, old.points, new.points)))

    def _record(self, record: Record) -> Record:
        standards = tuple(self._standard(each, record) for each in record.standards)
        return replace(record, standards=standards, supporting=tuple(map(self._record, record.supporting)))

    def _standard(self, standard: Standard, user: Record) -> Standard:
        if standard.code == self.changed.code and user.started.date() >= self.since:
            if _values(standard) == _values(self.changed):
                return standard
            return replace(standard, inputs=self.changed.inputs, options=self.changed.options, table=self.changed.table)
        own = {each.reference: each for each in standard.sources if each.own and each.reference != user.id}
        return replace(
            standard,
            inputs=tuple(
                self._input(each, own[each.source]) if each.source in own else each for each in standard.inputs
            ),
        )

    def _input(self, old: Input, source: Source) -> Input:
        """An input that we measured, as that measurement now comes out."""
        edition = latest_edition(self.reader, source.reference)
        if source.reference not in self.sources:
            self.sources[source.reference] = [], False
            later = self._behind(replace(source, reference=edition))
            reworked = [self._result(record, result) for record, result in later]
            before = [point for _, result in self._behind(source) for point in result.points]
            pairs = list(zip(before, (point for result in reworked for point in result.points), strict=False))
            self.sources[source.reference] = (
                pairs,
                any(new is not result for new, (_, result) in zip(reworked, later, strict=True)),
            )
        pairs, changed = self.sources[source.reference]
        here = [
            pair for pair in pairs if old.frequency_hz is None or same_frequency(pair[0].frequency_hz, old.frequency_hz)
        ]
        if not (here and old.limit and (changed or edition != source.reference)):
            return old
        self.through += [edition] * (bool(source.file_sha256) and edition not in self.through)
        before_point, after = min(here, key=lambda pair: abs(pair[0].budget.estimates[0].value - old.value))
        if old.components:
            return after.as_input(old.name, old.source, old.frequency_hz is not None)
        return replace(old, value=old.value + after.budget.estimates[0].value - before_point.budget.estimates[0].value)

    def _behind(self, source: Source) -> list[tuple[Record, Result]]:
        if source.file_sha256:
            return [
                (each.record, each.result)
                for each in issued_document(self.reader, source.reference).content.measurements
            ]
        self.runs.add(source.reference)
        return [stored_outcome(self.reader, find_run(self.reader, source.reference))]


def _values(standard: Standard) -> list[Input]:
    return [replace(each, source="") for each in standard.inputs]


def _with_old_coverage(old: Point, new: Point) -> Point:
    def moved(before: Estimate, after: Estimate) -> Estimate:
        scale = after.standard_uncertainty / before.standard_uncertainty
        low, high = (
            None if end is None else after.value + (end - before.value) * scale for end in (before.low, before.high)
        )
        return replace(after, low=low, high=high)

    return replace(
        new, budget=replace(new.budget, estimates=tuple(map(moved, old.budget.estimates, new.budget.estimates)))
    )


def _shifts(run: str, old: Result, new: Result) -> Iterator[Shift]:
    for before, after in zip(old.sweeps, new.sweeps, strict=True):
        yield from _of_sweep(run, before, after)
    for point, reworked in () if old.sweeps else zip(old.points, new.points, strict=True):
        was, now = point.budget.estimates[0], reworked.budget.estimates[0]
        if (now.value, now.standard_uncertainty) != (was.value, was.standard_uncertainty):
            shift = _shift(
                run, point.title, was.name, was.unit, was.statement.value, was.value, now.value, was.low, was.high
            )
            yield replace(shift, uncertainty_ratio=now.standard_uncertainty / was.standard_uncertainty)


def _of_sweep(run: str, old: Sweep, new: Sweep) -> Iterator[Shift]:
    """The point that moves most against its uncertainty, and the one whose uncertainty grows most."""
    shifts, spreads = [], [each.intermediates["standard_uncertainty"] for each in (old, new)]
    for index, (was, now) in enumerate(zip(old.values_db, new.values_db, strict=True)):
        stated, ratio = old.statement(index), spreads[1][index] / spreads[0][index]
        if was is not None and now is not None and (was, 1) != (now, ratio) and stated and not stated.relation:
            where, ends = (
                show_frequency(old.frequencies_hz[index]),
                (old.bounds_db[f"interval_{end}"][index] for end in ("low", "high")),
            )
            shifts.append(
                replace(_shift(run, where, old.title, "dB", stated.value, was, now, *ends), uncertainty_ratio=ratio)
            )
    if shifts:
        yield from dict.fromkeys(
            [
                max(shifts, key=lambda each: abs(each.in_uncertainties)),
                max(shifts, key=lambda each: each.uncertainty_ratio),
            ]
        )


def _shift(
    run: str,
    where: str,
    name: str,
    unit: str,
    printed: str,
    was: float,
    now: float,
    low: float | None,
    high: float | None,
) -> Shift:
    end = high if now > was else low
    place = Decimal(1).scaleb(-len(printed.partition(".")[2]))
    return Shift(
        run,
        where,
        name,
        unit,
        printed,
        printed if now == was else f"{round_value(now, place):f}",
        now - was,
        (now - was) / (abs(end - was) or 1e-300) if end is not None else 0.0,
    )
