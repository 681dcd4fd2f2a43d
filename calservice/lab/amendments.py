"""Amending an issued certificate. The original stays as it is; the amendment is a new one that names it."""

from collections.abc import Sequence

from calservice.certificates.document import Amendment
from calservice.lab.drafts import store_draft
from calservice.lab.people import Role, acting
from calservice.lab.records import find_run
from calservice.lab.runs import bring_up_to_date
from calservice.lab.standing import Event, certificate_file, issued_document, require_standing, standing_of
from calservice.lab.store import Lab, Writer
from calservice.lab.tables import CertificateEvent, Draft
from calservice.words import required_text


def amend(lab: Lab, number: str, reason: str, runs: Sequence[str] = (), *, by: str) -> Draft:
    """Draft a replacement from the present particulars and standards. Its runs may then be corrected again.

    With `runs`, it reports those instead of the original's.
    """
    with acting(lab, by, Role.TECHNICIAN, Role.REVIEWER) as writer:
        return store_amendment(writer, number, reason, runs)


def store_amendment(writer: Writer, number: str, reason: str, codes: Sequence[str] = ()) -> Draft:
    row, reason = require_standing(writer, number), required_text(reason, "the reason", 500)
    if standing_of(writer, row.number).event is not Event.OPENED:
        event = CertificateEvent(number=row.number, event=Event.OPENED, reason=reason)
        writer.add(event, f"opened {row.number} for amendment: {reason}")
    original = issued_document(writer, row.number)
    assert original.issue
    runs = [find_run(writer, code) for code in codes or [each.record.id for each in original.content.measurements]]
    for run in runs:
        bring_up_to_date(writer, run)
    replaces = Amendment(row.number, original.issue.at.date(), certificate_file(writer, row.number).sha256, reason)
    return store_draft(writer, row.job, runs, replaces)
