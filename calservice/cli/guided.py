"""A run as a conversation in the terminal. Every answer is stored before the next step is shown."""

import sys
from collections.abc import Mapping
from contextlib import suppress

import typer

from calservice.cli.output import complain, heading, paragraph, say
from calservice.cli.run_view import show_answers, show_outcome
from calservice.errors import Refusal
from calservice.lab import runs
from calservice.lab.runs import Progress
from calservice.lab.store import Lab
from calservice.procedures import tuning
from calservice.procedures.catalogue import procedure_named
from calservice.procedures.fields import Field, YesNo
from calservice.procedures.record import Value
from calservice.procedures.steps import Step
from calservice.procedures.tuned import TuningNeeded

FIX, QUIT = ":fix", ":quit"


class _Fix(Exception):
    """The technician asked to correct an earlier answer."""


class _Quit(Exception):
    pass


def guide(lab: Lab, progress: Progress, actor: str) -> Progress:
    """Take a run to its end, or leave with a note of how to resume it."""
    try:
        return _Guide(lab, actor, progress, {}).finish()
    except (_Quit, KeyboardInterrupt, EOFError) as stop:
        say(f"\nPaused. Every finished step is saved. Continue with `calservice run resume {progress.run.code}`.")
        raise typer.Exit(0 if isinstance(stop, _Quit) else 130 if isinstance(stop, KeyboardInterrupt) else 1) from None


class _Guide:
    def __init__(self, lab: Lab, actor: str, progress: Progress, suggested: Mapping[str, Value]) -> None:
        self.lab = lab
        self.actor = actor
        self.progress = progress
        self.suggested = suggested
        self.code = progress.run.code

    def finish(self) -> Progress:
        if self.progress.problem:
            raise self.progress.problem
        if self.progress.step:
            job = f" for job {self.progress.run.job}" if self.progress.run.job else ""
            heading(f"{self.code}: {procedure_named(self.progress.run.procedure).title}{job}")
            say(f"Enter takes the value in brackets. {FIX} corrects an earlier step; {QUIT} or Ctrl-C pauses.")
        while step := self.progress.step:
            heading(f"Step {len(self.progress.done) + 1}. {step.title}")
            paragraph(step.instruction, "  ")
            try:
                self._answer(step)
            except _Fix:
                with suppress(_Fix):
                    self._correct()
        show_outcome(self.progress)
        return self.progress

    def _answer(self, step: Step) -> None:
        texts = {each.name: _ask(each, self.suggested.get(each.name, each.default)) for each in step.fields}
        try:
            try:
                self._store(step, texts)
            except TuningNeeded as needed:
                # Readings taken on an untuned bench are void; other answers still hold.
                if self._tune(needed) and not step.is_reading:
                    self._store(step, texts)
        except Refusal as refusal:
            complain(str(refusal))
            self._reload()

    def _store(self, step: Step, texts: Mapping[str, str]) -> None:
        warned = self.progress.warnings
        self.progress = runs.answer_step(self.lab, self.code, step.key, texts, by=self.actor)
        remark = self.progress.remarks.get(step.key)
        say(f"  Saved: {remark}." if remark else "  Saved.")
        for warning in self.progress.warnings:
            if warning not in warned and self.progress.step:
                complain(warning, "Warning")

    def _tune(self, needed: TuningNeeded) -> bool:
        complain(f"{needed.cause}.", "Tuning needed")
        question = YesNo("tune", "Tune now, then come back here")
        if not question.parse(_ask(question, True)):
            raise _Quit
        run = self.progress.run
        started = runs.start_run(self.lab, tuning.PROCEDURE.name, bench=run.bench, example=run.example, by=self.actor)
        result = _Guide(self.lab, self.actor, started, {"frequency": needed.frequency}).finish().result
        heading(f"Back in {self.code}")
        return bool(result and not result.failure)

    def _correct(self) -> None:
        done = self.progress.done
        show_answers(self.progress)
        number = done and (_line(f"  Step to correct [{len(done)}]") or str(len(done)))
        if not (number and number.isdecimal() and 1 <= int(number) <= len(done)):
            complain("there is no such step, so nothing was corrected.")
            return
        step, answer = done[int(number) - 1]
        texts = {each.name: _ask(each, answer.values[each.name]) for each in step.fields}
        reason = ""
        while not reason:
            reason = _line("  Reason")
        try:
            self.progress = runs.correct_answer(self.lab, self.code, step.key, texts, reason, by=self.actor)
            say("  Corrected. The earlier values stay in the record.")
        except Refusal as refusal:
            complain(str(refusal))

    def _reload(self) -> None:
        """A refusal may come from elsewhere: a colleague's answer, or a standard just retired."""
        with self.lab.read() as reader:
            self.progress = runs.progress(reader, self.code)
        if self.progress.problem:
            raise _Quit


def _ask(field: Field, default: Value | None) -> str:
    """A text that the field can read."""
    offered = "" if default is None else field.show(default)
    prompt = f"  {field.label}" + f" ({field.hint})" * bool(field.hint) + f" [{offered}]" * bool(offered)
    while True:
        text = _line(prompt) or offered
        if not text and default is None:
            continue
        try:
            field.parse(text)
            return text
        except Refusal as refusal:
            complain(str(refusal))


def _line(prompt: str) -> str:
    text = input(f"{prompt}: ").strip()
    if not sys.stdin.isatty():
        say(text)
    if text.lower() in (FIX, QUIT):
        raise _Fix if text.lower() == FIX else _Quit
    return text
