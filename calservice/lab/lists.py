"""Lists to search and page through, newest first."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import exists, func, or_
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from calservice.lab.records import State, serial_of
from calservice.lab.standing import Event
from calservice.lab.store import Reader
from calservice.lab.tables import (
    AuditEntry,
    CertificateEvent,
    Customer,
    Draft,
    DraftReturn,
    IssuedCertificate,
    Item,
    Job,
    Run,
    RunState,
)

T = TypeVar("T")
PAGE_SIZE = 25


@dataclass(frozen=True)
class Query:
    """Every word of `text` must occur, in any letter case. Pages count from 1."""

    text: str = ""
    page: int = 1

    @property
    def words(self) -> list[str]:
        return self.text.lower().split()[:8]

    @property
    def skipped(self) -> int:
        return (self.page - 1) * PAGE_SIZE


@dataclass(frozen=True)
class Page(Generic[T]):
    rows: list[T]
    query: Query
    more: bool


def paged(things: Iterable[T], query: Query, text_of: Callable[[T], str]) -> Page[T]:
    """For what is few enough to be read whole."""
    found = [each for each in things if all(word in text_of(each).lower() for word in query.words)]
    return _page(found[query.skipped :], query)


def customers(reader: Reader, query: Query) -> Page[Customer]:
    return _search(reader, Customer, query, _of_customer, _is_current(Customer))


def jobs(reader: Reader, query: Query, only_open: bool = False, customer: str = "") -> Page[Job]:
    """A job is open until a certificate of it stands."""
    conditions = [_is_current(Job)]
    if only_open:
        ended = exists().where(
            col(CertificateEvent.number) == IssuedCertificate.number, col(CertificateEvent.event) != Event.OPENED
        )
        conditions.append(~exists().where(col(IssuedCertificate.job) == Job.code, ~ended))
    if customer:
        conditions.append(col(Job.item).in_(select(Item.code).where(Item.customer == customer)))
    return _search(reader, Job, query, _of_job, *conditions)


def runs(reader: Reader, query: Query, only_open: bool = False) -> Page[Run]:
    def matching(word: str) -> Any:
        return or_(
            _has(word, Run.procedure, Run.bench, Run.job, Run.check_standard, Run.added_by), _is_code(word, "r", Run)
        )

    state = select(RunState.state).where(RunState.run_id == Run.id).order_by(col(RunState.id).desc()).limit(1)
    is_open = func.coalesce(state.scalar_subquery(), State.OPEN.value) == State.OPEN.value
    return _search(reader, Run, query, matching, *[is_open] * only_open)


def certificates(reader: Reader, query: Query) -> Page[IssuedCertificate]:
    def matching(word: str) -> Any:
        return or_(_has(word, IssuedCertificate.number), _for_job(word, IssuedCertificate.job))

    return _search(reader, IssuedCertificate, query, matching)


def pending_drafts(reader: Reader, query: Query) -> Page[Draft]:
    """Neither issued nor sent back, nor overtaken by a later draft of the job that was issued."""
    issued = exists().where(col(IssuedCertificate.job) == Draft.job, col(IssuedCertificate.draft_id) >= Draft.id)
    returned = exists().where(col(DraftReturn.draft_id) == Draft.id)
    return _search(
        reader,
        Draft,
        query,
        lambda word: or_(_is_code(word, "d", Draft), _for_job(word, Draft.job)),
        ~issued,
        ~returned,
    )


def log(reader: Reader, query: Query) -> Page[AuditEntry]:
    return _search(
        reader, AuditEntry, query, lambda word: _has(word, AuditEntry.summary, AuditEntry.actor, AuditEntry.at)
    )


def _search(reader: Reader, table: Any, query: Query, matching: Callable[[str], Any], *conditions: Any) -> Page[Any]:
    found = select(table).where(*conditions, *map(matching, query.words)).order_by(table.id.desc())
    return _page(reader.session.exec(found.offset(query.skipped).limit(PAGE_SIZE + 1)).all(), query)


def _page(rows: Sequence[T], query: Query) -> Page[T]:
    return Page(list(rows[:PAGE_SIZE]), query, len(rows) > PAGE_SIZE)


def _is_current(table: Any) -> Any:
    later = aliased(table)
    return ~exists().where(later.code == table.code, later.id > table.id)


def _has(word: str, *columns: Any) -> Any:
    return or_(*(func.lower(each).contains(word, autoescape=True) for each in columns))


def _is_code(word: str, letter: str, table: Any) -> Any:
    return table.id == serial_of(word, letter)


def _of_customer(word: str) -> Any:
    return _has(word, Customer.code, Customer.name, Customer.address, Customer.contact)


def _of_job(word: str) -> Any:
    named = col(Item.customer).in_(select(Customer.code).where(_has(word, Customer.name)))
    items = select(Item.code).where(
        or_(_has(word, Item.description, Item.serial, Item.model, Item.manufacturer), named)
    )
    return or_(_has(word, Job.code, Job.customer_order), col(Job.item).in_(items))


def _for_job(word: str, column: Any) -> Any:
    return col(column).in_(select(Job.code).where(_of_job(word)))
