"""`calservice impact`."""

from dataclasses import asdict
from typing import Annotated

import typer

from calservice.cli.access import lab_and_actor, reading
from calservice.cli.common import As, Json, new_app, option, pairs
from calservice.cli.output import print_json, say, table
from calservice.dates import parse_date
from calservice.errors import Refusal
from calservice.lab.impact import Impact
from calservice.lab.impact import impact as analyse
from calservice.lab.recall import HEADINGS, draft_amendments, shift_rows, write_notices
from calservice.standards.definition import Entry

app = new_app()


@app.command()
def impact(
    context: typer.Context,
    code: Annotated[str, typer.Argument(metavar="STANDARD")],
    what_if: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE...]", help="Values to try; nothing is stored.")
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="It is known to have been right before then.")
    ] = None,
    amend: Annotated[
        str | None, typer.Option(metavar="REASON", help="Draft the amendments and write the notices.")
    ] = None,
    login: As = None,
    json: Json = False,
) -> None:
    """Recompute every current certificate that rests on a standard, with its newest values or others."""
    day, entries = (
        option("since", parse_date, since) if since else None,
        [Entry(*each) for each in pairs(what_if).items()],
    )
    if amend is None:
        with reading(context) as reader:
            found = analyse(reader, code, entries, day)
        return print_json(_as_json(found)) if json else _show(found)
    if entries:
        raise Refusal("a what-if amends nothing. Enter the values with `calservice standard revise` first.")
    lab, actor = lab_and_actor(context, login)
    recall = draft_amendments(lab, code, amend, day, by=actor)
    notices = write_notices(lab, recall.impact, amend)
    if json:
        return print_json(
            _as_json(recall.impact) | {"drafts": recall.drafts, "waiting": recall.waiting, "notices": notices}
        )
    _show(recall.impact)
    lines = [f"{number}: drafted {draft}." for number, draft in recall.drafts.items()]
    lines += [f"{number}: not drafted, as {why}" for number, why in recall.waiting.items()]
    lines += [f"Notice: {path}" for path in notices] + ["Run this again when the drafts are issued."] * bool(
        recall.waiting
    )
    return say("\n" + "\n".join(lines))


def _show(found: Impact) -> None:
    say(f"{found.standard.title}{', with the values tried,' * found.what_if} against the current certificates:\n")
    rows = [[*row, ", ".join(each.through)] for each in found.affected for row in shift_rows(each)]
    table(
        [*HEADINGS, "Through"],
        rows,
        right=range(3, 7),
        empty="No result can be recomputed." if found.affected else "No result changes.",
    )
    for each in found.affected:
        for flip in each.flips:
            say(f"{each.number}: {flip}.")
        if each.refusal:
            say(f"{each.number} can no longer be evaluated: {each.refusal}")
    say(f"Certificates whose printed results change: {sum(each.needs_amending for each in found.affected)}.")


def _as_json(found: Impact) -> dict[str, object]:
    names = ("number", "through", "flips", "refusal", "needs_amending")
    certificates = [
        {name: getattr(each, name) for name in names} | {"shifts": list(map(asdict, each.shifts))}
        for each in found.affected
    ]
    return {"standard": found.standard.title, "what_if": found.what_if, "certificates": certificates}
