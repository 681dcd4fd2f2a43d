"""`calservice certificate`."""

from pathlib import Path
from typing import Annotated

import typer

from calservice.certificates.document import Content
from calservice.certificates.page import decision_table
from calservice.cli.access import lab_and_actor, open_lab, reading
from calservice.cli.common import As, Json, Reason, new_app, write_new
from calservice.cli.output import complain, facts, heading, print_json, say, table
from calservice.cli.prompts import key_password, password_of
from calservice.cli.run_view import show_corrections, show_result
from calservice.errors import Unavailable
from calservice.formats.saving import write_whole
from calservice.lab import amendments, drafts, issuing, lists, standing
from calservice.lab.tables import Draft, IssuedCertificate
from calservice.lab.traceability import undermined_by

app = new_app("Certificates: draft, approve, issue; amend or withdraw.")
DraftCode = Annotated[str, typer.Argument(metavar="DRAFT")]
Number = Annotated[str, typer.Argument(metavar="NUMBER")]
Runs = Annotated[list[str] | None, typer.Option(help="Report only this run; may be repeated.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Where to write the PDF.")]


@app.command()
def draft(
    context: typer.Context,
    job: Annotated[str, typer.Argument(metavar="JOB")],
    run: Runs = None,
    login: As = None,
) -> None:
    """Draft a certificate of a job's finished runs."""
    lab, actor = lab_and_actor(context, login)
    made = drafts.draft_certificate(lab, job, run or (), by=actor)
    _announce(made)


@app.command()
def preview(context: typer.Context, code: DraftCode, output: Output = None) -> None:
    """Write a draft as an unsigned PDF, marked as a draft."""
    lab = open_lab(context)
    with lab.read() as reader:
        code = drafts.find_draft(reader, code).code
    pdf = drafts.preview(lab, code)
    if output:
        write_new(output, pdf)
    else:
        output = lab.folder / "drafts" / f"{code}.pdf"
        output.parent.mkdir(exist_ok=True)
        write_whole(output, pdf)
    say(f"Wrote {output}.")


@app.command()
def approve(context: typer.Context, code: DraftCode, login: As = None) -> None:
    """Show a draft's results and budgets, and approve it with your password."""
    lab, actor = lab_and_actor(context, login)
    with lab.read() as reader:
        _summarise(drafts.require_current(reader, drafts.find_draft(reader, code)), budgets=True)
    say("\nYour password approves this draft. Ctrl-C leaves it as it is.")
    authorisation = drafts.approve(lab, code, by=actor, password=password_of(actor))
    say(f"Approved by {authorisation.name}. Next: `calservice certificate issue {code}`.")


@app.command()
def issue(context: typer.Context, code: DraftCode, login: As = None) -> None:
    """Number and sign an approved draft, with the key's password."""
    lab, actor = lab_and_actor(context, login)
    number = issuing.issue(lab, code, by=actor, key_password=key_password()).number
    try:
        say(f"Issued {number}: {issuing.export_certificate(lab, number)}")
    except (OSError, Unavailable) as error:
        say(f"Issued {number}.")
        complain(f"its copy could not be written ({error}). Get it with `calservice certificate export`.", "Warning")


@app.command("return")
def send_back(context: typer.Context, code: DraftCode, reason: Reason, login: As = None) -> None:
    """As a reviewer, send a draft back. It can then be neither approved nor issued."""
    lab, actor = lab_and_actor(context, login)
    say(f"Sent {drafts.send_back(lab, code, reason, by=actor).code} back.")


@app.command()
def amend(context: typer.Context, number: Number, reason: Reason, run: Runs = None, login: As = None) -> None:
    """Draft a certificate that replaces an issued one, from the present particulars and standards.

    The reason is printed on it. To change a reading, run this, then `run correct`, then this again.
    """
    lab, actor = lab_and_actor(context, login)
    _announce(amendments.amend(lab, number, reason, run or (), by=actor))


@app.command()
def withdraw(context: typer.Context, number: Number, reason: Reason, login: As = None) -> None:
    """As a reviewer, withdraw a certificate without a replacement. Its PDF stays stored."""
    lab, actor = lab_and_actor(context, login)
    number = standing.withdraw(lab, number, reason, by=actor, password=password_of(actor)).number
    say(f"Withdrew {number}. Tell its customer, since the PDF itself still verifies.")
    with lab.read() as reader:
        for each in undermined_by(reader, number):
            complain(each, "Warning")


@app.command("list")
def list_certificates(
    context: typer.Context,
    search: Annotated[str, typer.Option(help="Beginnings of words of the number, job, item or customer.")] = "",
    page: Annotated[int | None, typer.Option(min=1, max=10**6, help="Only this page, newest first.")] = None,
    json: Json = False,
) -> None:
    """List the certificates, and the drafts not yet issued."""
    with reading(context) as reader:
        if search or page:
            query = lists.Query(search, page or 1)
            found = lists.certificates(reader, query)
            issued, pending = found.rows, lists.pending_drafts(reader, query).rows
            if found.more:
                complain(f"there are more on --page {query.page + 1}.", "Note")
        else:
            issued = reader.rows(IssuedCertificate)
            done = {each.draft_id for each in issued}
            pending = [each for each in reader.rows(Draft) if each.id not in done]
        rows = [
            (each.number, each.job, str(standing.standing_of(reader, each.number)), each.added_at[:10], each.added_by)
            for each in issued
        ]
        rows += [
            (each.code, each.job, drafts.draft_status(reader, each), each.added_at[:10], each.added_by)
            for each in pending
        ]
    names = ["Number", "Job", "Status", "Date", "By"]
    if json:
        return print_json({"certificates": [dict(zip(map(str.lower, names), row, strict=True)) for row in rows]})
    return table(names, rows)


@app.command()
def export(context: typer.Context, number: Number, output: Output = None) -> None:
    """Write an issued certificate's PDF again, byte for byte."""
    lab = open_lab(context)
    if output:
        with lab.read() as reader:
            write_new(output, standing.certificate_file(reader, number).content)
    say(f"Wrote {output or issuing.export_certificate(lab, number)}.")


def _announce(made: Draft) -> None:
    _summarise(drafts.content_of(made), budgets=False)
    say(f"\nDrafted {made.code}. See it with `calservice certificate preview {made.code}`.")
    say(f"A reviewer approves it with `calservice certificate approve {made.code}`.")


def _summarise(content: Content, budgets: bool) -> None:
    facts(
        [
            ("Job", content.job.code + ", example data" * content.example),
            ("Amends", content.amends and f"{content.amends.number}: {content.amends.reason}"),
            ("Customer", content.customer.name),
            ("Item", f"{content.item.description}, serial {content.item.serial}"),
            ("Standards", ", ".join(each.title for each in content.standards)),
        ]
    )
    for each in content.measurements:
        show_result(each.record, each.result, budgets)
        for record in each.record.family:
            show_corrections(record)
    if content.decisions:
        heading("Conformity")
        decided = decision_table(content)
        table(decided.headings, decided.rows, right=[4])
