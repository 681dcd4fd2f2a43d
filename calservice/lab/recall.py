"""Acting on an impact analysis: amendments, and a notice for each customer."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from calservice.certificates.reports import Part, Report, render_report
from calservice.certificates.tables import TextTable
from calservice.errors import Refusal
from calservice.formats.saving import write_whole
from calservice.lab import jobs
from calservice.lab.amendments import store_amendment
from calservice.lab.drafts import open_amendment
from calservice.lab.impact import Affected, Impact, impact
from calservice.lab.people import Role, acting
from calservice.lab.records import find_run
from calservice.lab.registry import store_standard
from calservice.lab.runs import bring_up_to_date
from calservice.lab.settings import style_of, today
from calservice.lab.store import Lab, Reader, Writer
from calservice.standards.definition import Entry
from calservice.words import required_text

HEADINGS = ["Certificate", "Where", "Quantity", "Stated", "Now", "Shift / U", "U now / U"]


@dataclass
class Recall:
    """Each certificate's draft, or why it has none yet."""

    impact: Impact
    drafts: dict[str, str] = field(default_factory=dict)
    waiting: dict[str, str] = field(default_factory=dict)


def shift_rows(affected: Affected) -> list[list[str]]:
    return [
        [
            affected.number,
            each.where,
            each.quantity + f" / {each.unit}" * bool(each.unit),
            each.old,
            each.new,
            f"{each.in_uncertainties:+.2f}",
            f"{each.uncertainty_ratio:.2f}",
        ]
        for each in affected.shifts
    ]


def draft_amendments(lab: Lab, code: str, reason: str, since: date | None = None, *, by: str) -> Recall:
    """Apply the standard's newest values to the past, and draft an amendment of every certificate that they change.

    One that rests on another that is to be amended waits until that is issued; then this is called again.
    """
    reason = required_text(reason, "the reason", 400)
    with acting(lab, by, Role.TECHNICIAN, Role.ADMIN) as writer:
        recall = Recall(impact(writer, code, since=since))
        due = {each.number: each for each in recall.impact.affected if each.needs_amending}
        if due:
            _reach_back(writer, recall.impact, reason, since)
        for number, each in due.items():
            if each.refusal:
                recall.waiting[number] = f"its readings are now refused, so withdraw it ({each.refusal})"
            elif first := [other for other in each.through if other in due]:
                recall.waiting[number] = f"it waits for the amendment of {', '.join(first)}"
            else:
                _draft(writer, recall, number, reason)
        return recall


def _draft(writer: Writer, recall: Recall, number: str, reason: str) -> None:
    head = writer.head.entries, writer.head.digest
    try:
        with writer.session.begin_nested():
            recall.drafts[number] = (open_amendment(writer, number) or store_amendment(writer, number, reason)).code
    except Refusal as refusal:
        writer.head.entries, writer.head.digest = head
        recall.waiting[number] = str(refusal)


def _reach_back(writer: Writer, found: Impact, reason: str, since: date | None) -> None:
    standard = found.standard
    used = [
        record.started.date()
        for each in found.affected
        for measurement in each.content.measurements
        for record in measurement.record.family
        if any(other.code == standard.code for other in record.standards)
    ]
    if (first := since or min(used, default=standard.valid_from)) < standard.valid_from:
        store_standard(writer, standard.code, [Entry("applies_from", str(first))], standard, reason)
    for run in found.own_runs:
        bring_up_to_date(writer, find_run(writer, run))


def notices(reader: Reader, found: Impact, reason: str) -> dict[str, Report]:
    """One for each customer, by code, which names only that customer's certificates."""
    by_customer: dict[str, list[Affected]] = {}
    for each in (each for each in found.affected if each.needs_amending):
        _, _, customer = jobs.particulars(reader, each.content.job.code)
        by_customer.setdefault(customer.code, []).append(each)
    return {customer: _notice(affected, reason, today(reader)) for customer, affected in by_customer.items()}


def write_notices(lab: Lab, found: Impact, reason: str) -> list[Path]:
    with lab.read() as reader:
        reports = notices(reader, found, reason)
    paths = []
    for customer, report in reports.items():
        first = report.parts[1].heading.partition(":")[0]
        paths.append(lab.folder / "notices" / f"{report.subject}-{found.standard.code}-{customer}-{first}.pdf")
        paths[-1].parent.mkdir(exist_ok=True)
        write_whole(paths[-1], render_report(report, style_of(lab)))
    return paths


def _notice(affected: list[Affected], reason: str, day: date) -> Report:
    first = affected[0].content
    parts = [
        Part(
            paragraphs=[
                "A standard on which these certificates rest has been found to differ from the value that we used. "
                "We have calculated your results again from the original readings.",
                f"Reason: {reason}",
                "A shift of more than 1 is beyond the uncertainty that we stated. "
                "Please check whether the changes bear on "
                "your own work. Amended certificates follow; until then, use the values below.",
            ]
        )
    ]
    for each in affected:
        findings = [f"Conformity changes: {flip}." for flip in each.flips] + [
            "Its results can no longer be upheld."
        ] * bool(each.refusal)
        table = TextTable(HEADINGS[1:], [row[1:] for row in shift_rows(each)]) if each.shifts else None
        parts.append(
            Part(
                f"{each.number}: {each.content.item.description}, serial {each.content.item.serial}",
                findings,
                table,
                figures=range(2, 6),
            )
        )
    facts = {"To": f"{first.customer.name}\n{first.customer.address}"}
    return Report(
        first.laboratory,
        "Notice of Changed Results",
        str(day),
        any(each.content.example for each in affected),
        parts,
        facts,
    )
