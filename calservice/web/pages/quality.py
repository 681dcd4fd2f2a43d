"""Impact analysis, control charts, what falls due, and the audit log."""

from datetime import date
from urllib.parse import urlencode

from fastapi import Response

from calservice.certificates.reports import render_report
from calservice.dates import parse_date
from calservice.errors import Missing, located
from calservice.lab import control_charts, lists, recall
from calservice.lab.audit import AuditReport, audit
from calservice.lab.drafts import content_of, open_amendment
from calservice.lab.due import falling_due
from calservice.lab.guards import version_of
from calservice.lab.impact import impact
from calservice.lab.registry import find_standard
from calservice.lab.settings import style_of
from calservice.standards.catalogue import KINDS
from calservice.standards.definition import Entry
from calservice.web.results import chart_picture
from calservice.web.section import Done, Section
from calservice.web.standard_form import changed_entries, input_fields
from calservice.web.templating import shown
from calservice.web.visit import Visit
from calservice.words import required_text

section = Section()


@section.page("/standards/{code}/impact")
def impact_page(visit: Visit, code: str, what_if: tuple[Entry, ...] = ()) -> Response:
    since = _since(visit.text("since") or visit.asked("since")) if not visit.refusal else None
    with visit.lab.read() as reader:
        found = impact(reader, code, what_if, since)
        standard, version = found.standard, version_of(reader, "standard", found.standard.code)
        drafted = {each.number: draft for each in found.affected if (draft := open_amendment(reader, each.number))}
        reasons = [amends.reason for each in drafted.values() if (amends := content_of(each).amends)]
        reason = visit.asked("reason") or next(iter(reasons), "")
        customers = list(recall.notices(reader, found, reason)) if reason and not what_if else []
    return visit.show(
        "impact.html",
        found=found,
        headings=recall.HEADINGS,
        rows=[(each, recall.shift_rows(each)) for each in found.affected],
        inputs=input_fields(KINDS[standard.kind], standard.options, standard),
        since=since,
        drafted=drafted,
        reason=reason,
        customers=customers,
        version=version,
    )


@section.action(impact_page, "try")
def what_if(visit: Visit, code: str) -> Response:
    with visit.lab.read() as reader:
        standard = find_standard(reader, code)
    entries = changed_entries(visit.form, KINDS[standard.kind], standard.options, standard)
    return impact_page.view(visit, code, tuple(entries))


@section.action(impact_page, "amend")
def amend(visit: Visit, code: str) -> Done:
    done = recall.draft_amendments(visit.lab, code, visit.text("reason"), _since(visit.text("since")), by=visit.login)
    waiting = "".join(f" {number} is not drafted, as {why.rstrip('.')}." for number, why in done.waiting.items())
    path = f"/standards/{done.impact.standard.code}/impact?{urlencode(visit.texts('reason', 'since'))}"
    return Done(path, f"Amendments drafted: {len(done.drafts)}.{waiting}")


@section.page("/standards/{code}/impact/notice.pdf")
def notice(visit: Visit, code: str) -> Response:
    with visit.lab.read() as reader:
        found = impact(reader, code, since=_since(visit.asked("since")))
        reports = recall.notices(reader, found, required_text(visit.asked("reason"), "the reason", 400))
    if visit.asked("customer") not in reports:
        raise Missing("no current certificate of that customer is changed.")
    return shown(
        f"notice-{visit.asked('customer')}.pdf", render_report(reports[visit.asked("customer")], style_of(visit.lab))
    )


@section.page("/charts")
def chart_list(visit: Visit) -> Response:
    with visit.lab.read() as reader:
        found = control_charts.control_charts(reader)
    return visit.show("charts.html", page=lists.paged(found, visit.query, lambda each: f"{each.title} {each.state}"))


@section.page("/charts/{code}")
def chart_page(visit: Visit, code: str) -> Response:
    with visit.lab.read() as reader:
        code = find_standard(reader, code).code
        charts, version = control_charts.control_charts(reader, code), version_of(reader, "checks", code)
    return visit.show("chart.html", code=code, charts=charts, version=version)


@section.page("/charts/{code}/{index}.svg")
def chart_plot(visit: Visit, code: str, index: str) -> Response:
    with visit.lab.read() as reader:
        return chart_picture([each.as_chart() for each in control_charts.control_charts(reader, code)], index)


@section.action(chart_page, "decide")
def decide(visit: Visit, code: str) -> Done:
    restart = bool(visit.text("restart"))
    control_charts.decide(
        visit.lab, code, visit.text("reason"), restart, by=visit.login, password=visit.text("password")
    )
    return Done(f"/charts/{code}", "Decided. The hold is released.")


@section.page("/due")
def due_list(visit: Visit) -> Response:
    with visit.lab.read() as reader:
        found = falling_due(reader)
    return visit.show("due.html", page=lists.paged(found, visit.query, lambda each: f"{each.what} {each.action}"))


@section.page("/audit")
def log(visit: Visit, report: AuditReport | None = None) -> Response:
    with visit.lab.read() as reader:
        return visit.show("audit.html", page=lists.log(reader, visit.query), report=report)


@section.action(log, "check")
def check(visit: Visit) -> Response:
    return log.view(visit, audit(visit.lab, {each.name: each.content for each in visit.uploads.get("against", [])}))


def _since(text: str) -> date | None:
    with located("right before"):
        return parse_date(text) if text.strip() else None
