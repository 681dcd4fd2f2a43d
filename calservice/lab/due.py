"""What falls due, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from calservice.certificates.keys import read_trusted
from calservice.lab.benches import find_bench
from calservice.lab.control_charts import control_charts
from calservice.lab.records import State, state_of, stored_outcome
from calservice.lab.registry import all_standards
from calservice.lab.settings import today
from calservice.lab.store import Reader
from calservice.lab.tables import Key, Run
from calservice.procedures.checks import CHECKS
from calservice.standards.catalogue import KINDS
from calservice.standards.standard import Status


@dataclass(frozen=True, order=True)
class Due:
    on: date
    what: str
    action: str


def falling_due(reader: Reader, within: timedelta | None = None) -> list[Due]:
    """Soonest first, with what is overdue."""
    return sorted(each for each in set(_everything(reader)) if within is None or each.on <= today(reader) + within)


def _everything(reader: Reader) -> Iterator[Due]:
    active = {each.code: each for each in all_standards(reader) if each.status is Status.ACTIVE}
    for standard in active.values():
        yield Due(standard.due, f"{standard.code}, {KINDS[standard.kind].title}", "recalibrate")
    for check in CHECKS:
        runs = [each for each in reader.rows(Run, Run.procedure == check.name) if each.simulation is None]
        ends = [
            (stored_outcome(reader, run)[1].holds_until, run.bench)
            for run in runs
            if state_of(reader, run) is State.FINISHED
        ]
        for bench, until in {
            bench: until for until, bench in sorted(each for each in ends if each[0]) if until
        }.items():
            yield Due(until.date(), f"Bench {bench}", f"run {check.name}")
    for chart in (each for each in control_charts(reader) if each.standard in active):
        interval = timedelta(seconds=find_bench(reader, chart.bench).setting("chart_interval"))
        yield Due((chart.observations[-1].at + interval).date(), chart.title, "measure the check standard")
        if chart.open_signals:
            yield Due(
                chart.observations[min(chart.open_signals)].at.date(), chart.title, "a reviewer decides on its signal"
            )
    yield Due(
        read_trusted(reader.one(Key).certificate_pem.encode())[0].not_valid_after_utc.date(), "Signing key", "rotate"
    )
