"""`calservice run`."""

from typing import Annotated

import typer

from calservice.cli.access import lab_and_actor, reading
from calservice.cli.common import As, Example, Json, Reason, new_app, pairs
from calservice.cli.guided import guide
from calservice.cli.output import print_json, say, table
from calservice.cli.run_view import as_json, show_answers, show_outcome
from calservice.errors import Refusal
from calservice.lab import runs
from calservice.lab.people import Role, require_role
from calservice.lab.records import State
from calservice.procedures.catalogue import PROCEDURES

app = new_app("Tune or measure, guided step by step.")
Code = Annotated[str, typer.Argument(metavar="RUN")]


@app.command()
def start(
    context: typer.Context,
    procedure: Annotated[str, typer.Argument(metavar="PROCEDURE", help=f"One of {', '.join(PROCEDURES)}.")],
    job: Annotated[str | None, typer.Option(help="Needed for a measurement.")] = None,
    bench: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    example: Example = False,
    login: As = None,
) -> None:
    """Begin a procedure. Every answer is saved at once."""
    lab, actor = lab_and_actor(context, login)
    _conclude(guide(lab, runs.start_run(lab, procedure, job, bench, example, by=actor), actor))


@app.command()
def resume(context: typer.Context, code: Code, login: As = None) -> None:
    """Continue a run where it stopped."""
    lab, actor = lab_and_actor(context, login)
    with lab.read() as reader:
        require_role(reader, actor, Role.TECHNICIAN)
        progress = runs.progress(reader, code)
    if progress.state is State.DISCARDED:
        raise Refusal(f"run {progress.run.code} is discarded. Start a new one.")
    _conclude(guide(lab, progress, actor))


@app.command()
def correct(
    context: typer.Context,
    code: Code,
    step: Annotated[str, typer.Argument(metavar="STEP", help="Its number in `run show`.")],
    values: Annotated[list[str], typer.Argument(metavar="NAME=VALUE...", help="Such as restored=25.013.")],
    reason: Reason,
    login: As = None,
) -> None:
    """Correct a mistyped answer. The old one stays in the record."""
    lab, actor = lab_and_actor(context, login)
    progress = runs.correct_answer(lab, code, step, pairs(values), reason, by=actor)
    say(f"Corrected step {step} of {progress.run.code}.")
    show_outcome(progress)


@app.command()
def refresh(context: typer.Context, code: Code, login: As = None) -> None:
    """Evaluate a run again after a standard or tuning was revised."""
    lab, actor = lab_and_actor(context, login)
    show_outcome(runs.refresh_run(lab, code, by=actor))


@app.command()
def discard(context: typer.Context, code: Code, reason: Reason, login: As = None) -> None:
    """Set a run aside for good. Its readings stay stored."""
    lab, actor = lab_and_actor(context, login)
    runs.discard_run(lab, code, reason, by=actor)
    say(f"Discarded {code}.")


@app.command("list")
def list_runs(
    context: typer.Context, job: Annotated[str | None, typer.Option(help="Only this job's.")] = None, json: Json = False
) -> None:
    """List the runs."""
    with reading(context) as reader:
        found = runs.all_runs(reader, job)
    if json:
        return print_json({"runs": [{"run": run.code, "state": state, **run.model_dump()} for run, state in found]})
    rows = [
        (run.code, run.procedure, run.job or "", run.bench, run.added_at[:10], run.added_by, state)
        for run, state in found
    ]
    return table(["Run", "Procedure", "Job", "Bench", "Entered", "By", "State"], rows)


@app.command()
def show(context: typer.Context, code: Code, json: Json = False) -> None:
    """Show a run's answers, corrections, results and budgets."""
    with reading(context) as reader:
        progress = runs.progress(reader, code)
    if json:
        return print_json(as_json(progress))
    say(f"Run {progress.run.code}, {progress.run.procedure}, is {progress.state}.\n")
    show_answers(progress)
    return show_outcome(progress, budgets=True)


def _conclude(progress: runs.Progress) -> None:
    if progress.result and progress.result.failure:
        raise typer.Exit(1)
    if progress.run.job:
        say(f"\n`calservice run show {progress.run.code}` shows the budgets.")
        say(f"Next: `calservice certificate draft {progress.run.job}`.")
