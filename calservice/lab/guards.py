"""Guards for changes that come from a form, which may be sent twice or long after it was drawn."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from sqlalchemy import func
from sqlmodel import select

from calservice.errors import Refusal, Unavailable
from calservice.lab import scraps, tables
from calservice.lab.records import serial_of
from calservice.lab.store import Lab, Reader, Writer

REMEMBERED = timedelta(days=2)
_ROWS_OF: dict[str, tuple[type[tables.Sealed], Callable[[str], Any]]] = {
    "customer": (tables.Customer, lambda code: tables.Customer.code == code),
    "item": (tables.Item, lambda code: tables.Item.code == code),
    "job": (tables.Job, lambda code: tables.Job.code == code),
    "tolerances": (tables.ToleranceSet, lambda code: tables.ToleranceSet.job == code),
    "run": (tables.StepAnswer, lambda code: tables.StepAnswer.run_id == serial_of(code, "R")),
    "standard": (tables.StandardVersion, lambda code: tables.StandardVersion.code == code),
    "bench": (tables.BenchVersion, lambda code: tables.BenchVersion.code == code),
    "person": (tables.Person, lambda login: tables.Person.login == login),
    "settings": (tables.Settings, lambda _: True),
    "checks": (tables.Run, lambda code: tables.Run.check_standard == code),
}


class Stale(Refusal):
    pass


def version_of(reader: Reader, kind: str, code: str = "") -> str:
    """A mark of how a thing stands now, for `unless_changed`."""
    table, belongs = _ROWS_OF[kind]
    return f"{kind}/{code}/{reader.session.exec(select(func.max(table.id)).where(belongs(code))).one() or 0}"


def unless_changed(lab: Lab, version: str) -> Lab:
    def guard(writer: Writer) -> None:
        kind, code = [*version.split("/"), ""][:2]
        if kind not in _ROWS_OF or version_of(writer, kind, code) != version:
            raise Stale(
                "someone has changed this since you opened it, so nothing was stored. It is shown as it is now."
            )

    return lab.guarded(guard)


def only_once(lab: Lab, ticket: str) -> Lab:
    """The ticket is spent in the very transaction that makes the change."""
    sender = secrets.token_urlsafe()

    def guard(writer: Writer) -> None:
        spent = scraps.find(writer, "ticket", ticket)
        if spent and spent.owner != sender:
            raise Stale("this was sent before, and is stored only once.")
        scraps.keep(writer, "ticket", ticket, sender, b"", REMEMBERED)

    return lab.guarded(guard)


def note_outcome(lab: Lab, ticket: str, outcome: str) -> None:
    """The change itself is stored by now, so a failure here must not be reported as if it were not."""
    with suppress(Unavailable), lab.write("") as writer:
        scraps.keep(writer, "ticket", ticket, "", outcome.encode(), REMEMBERED)


def outcome_of(lab: Lab, ticket: str) -> str | None:
    """None if the ticket is unspent; empty while its outcome is not noted."""
    with lab.read() as reader:
        spent = scraps.find(reader, "ticket", ticket)
    return spent.content.decode() if spent else None
