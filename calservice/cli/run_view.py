"""A run's answers, results and budgets in the terminal."""

from calservice.budget.conversions import return_loss
from calservice.certificates.tables import budget_table, results_table
from calservice.cli.output import complain, heading, paragraph, say, table
from calservice.codec import to_plain
from calservice.lab.runs import Progress
from calservice.procedures import tuning
from calservice.procedures.record import Answer, Record
from calservice.procedures.result import Result
from calservice.procedures.steps import Step
from calservice.units import decimals, show_frequency


def as_json(progress: Progress) -> dict[str, object]:
    return {
        "run": progress.run.code,
        "state": progress.state,
        "next_step": progress.step and progress.step.key,
        "record": to_plain(progress.record),
        "result": progress.result and to_plain(progress.result),
    }


def show_answers(progress: Progress) -> None:
    rows = [
        (number, step.title, f"{answer.at:%m-%d %H:%M}", _values(step, answer), progress.remarks.get(step.key, ""))
        for number, (step, answer) in enumerate(progress.done, 1)
    ]
    table(["Step", "", "When", "Answer", ""], rows, empty="No answers yet.")
    numbers = {step.key: number for number, (step, _) in enumerate(progress.done, 1)}
    for each in progress.record.corrections:
        was = ", ".join(f"{name}={value}" for name, value in each.replaced.values.items())
        say(f"Step {numbers.get(each.step, each.step)} was corrected by {each.by}: {each.reason}. It was {was}.")


def show_outcome(progress: Progress, budgets: bool = False) -> None:
    run = progress.run
    if progress.result is None:
        if progress.problem:
            complain(str(progress.problem), "Blocked")
        elif progress.step:
            say(f"{run.code} is open at '{progress.step.title}'. Continue with `calservice run resume {run.code}`.")
        return
    show_result(progress.record, progress.result, budgets)


def show_result(record: Record, result: Result, budgets: bool) -> None:
    heading(f"{record.id}, {record.procedure}" + " (example data)" * record.is_example)
    if result.failure:
        say(f"FAILED: {result.failure}. This is recorded; the bench needs a new tuning.")
    elif result.points:
        results = results_table(result.points)
        table(results.headings, results.rows, right=range(len(results.headings)))
    else:
        _show_tuning(record, result.figures)
    for text in (*result.notes, *(f"Deviation: {each}" for each in result.deviations)):
        paragraph(text)
    for warning in result.warnings:
        complain(warning, "Warning")
    for budget in map(budget_table, result.points if budgets else ()):
        heading(budget.title)
        totals = [[label, remark, "", limit, uncertainty, ""] for label, remark, limit, uncertainty in budget.totals]
        table(["Term", "Source", "Distribution", "Limit", "u", "ν"], [*budget.rows, *totals], right=[3, 4, 5])
        paragraph(budget.outcome)


def _show_tuning(record: Record, figures: dict[str, float]) -> None:
    purpose = "reflection and attenuation" if figures["receiver_nulled"] else "reflection"
    until = f"{tuning.expiry(record):%Y-%m-%d %H:%M}"
    say(f"Tuned at {show_frequency(figures['frequency_hz'])} for {purpose}, until {until}.")
    say(f"1/K = {decimals(figures['inverse_k'], 3)} (directivity {return_loss(figures['inverse_k']):.1f} dB)")
    say(f"Γ2i = {decimals(figures['gamma_2i'], 3)}")


def _values(step: Step, answer: Answer) -> str:
    shown = {each.name: each.show(answer.values[each.name]) for each in step.fields}
    return ", ".join(f"{name}={text}" for name, text in shown.items() if text)
