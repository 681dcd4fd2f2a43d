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
from calservice.procedures.catalogue import procedure_named
from calservice.procedures.fields import Field, YesNo
from calservice.procedures.record import Value
from calservice.procedures.steps import Step
from calservice.procedures.supporting import RunNeeded

FIX, QUIT = ":fix", ":quit"


class _Fix(Exception):
    """The technician asked to correct an earlier answer."""


class _Quit(Exception):
    pass


def guide(lab: Lab, progress: Progress, actor: str, automatic: bool = False) -> Progress:
    """Take a run to its end, or leave with a note of how to resume it.

    On the virtual bench every value is offered; `automatic` takes them all without asking.
    """
    try:
        return _Guide(lab, actor, progress, {}, automatic).finish()
    except (_Quit, KeyboardInterrupt, EOFError) as stop:
        say(f"\nPaused. Every finished step is saved. Continue with `calservice run resume {progress.run.code}`.")
        raise typer.Exit(0 if isinstance(stop, _Quit) else 130 if isinstance(stop, KeyboardInterrupt) else 1) from None


class _Guide:
    def __init__(
        self, lab: Lab, actor: str, progress: Progress, suggested: Mapping[str, Value], automatic: bool
    ) -> None:
        self.lab = lab
        self.actor = actor
        self.progress = progress
        self.suggested = suggested
        self.automatic = automatic
        self.code = progress.run.code

    def finish(self) -> Progress:
        if self.progress.problem:
            raise self.progress.problem
        if self.progress.step:
            job = f" for job {self.progress.run.job}" if self.progress.run.job else ""
            heading(f"{self.code}: {procedure_named(self.progress.run.procedure).title}{job}")
            if self.progress.run.simulation is not None:
                say("SIMULATED: the values in brackets come from the virtual bench.")
            say(f"Enter takes the value in brackets. {FIX} corrects an earlier step; {QUIT} or Ctrl-C pauses.")
        while step := self.progress.step:
            heading(f"Step {len(self.progress.done) + 1}. {step.title}")
            paragraph(step.instruction, "  ")
            if step.caution:
                paragraph(f"Take care: {step.caution}", "  ")
            try:
                self._answer(step)
            except _Fix:
                with suppress(_Fix):
                    self._correct()
        show_outcome(self.progress)
        return self.progress

    def _answer(self, step: Step) -> None:
        offered = {**self._from_virtual_bench(step), **self.suggested}
        texts = {each.name: _ask(each, offered.get(each.name, each.default), self.automatic) for each in step.fields}
        try:
            while True:
                try:
                    return self._store(step, texts)
                except RunNeeded as needed:
                    # Readings taken before the bench was fit are void; other answers still hold.
                    if not self._prepare(needed) or step.is_reading:
                        return self._reload()
        except Refusal as refusal:
            if self.automatic:
                raise
            complain(str(refusal))
            return self._reload()

    def _from_virtual_bench(self, step: Step) -> dict[str, Value]:
        seed = self.progress.run.simulation
        if seed is None:
            return {}
        # Imported late: a real run has no use for them.
        from calservice.instruments.practice import suggest
        from calservice.instruments.virtual.bench import VirtualBench
        from calservice.instruments.virtual.chance import Chance

        return suggest(VirtualBench(Chance(seed)), self.progress.record, step)

    def _store(self, step: Step, texts: Mapping[str, str]) -> None:
        warned = self.progress.warnings
        self.progress = runs.answer_step(self.lab, self.code, step.key, texts, by=self.actor)
        remark = self.progress.remarks.get(step.key)
        say(f"  Saved: {remark}." if remark else "  Saved.")
        for warning in self.progress.warnings:
            if warning not in warned and self.progress.step:
                complain(warning, "Warning")

    def _prepare(self, needed: RunNeeded) -> bool:
        complain(f"{needed.cause}.", "First")
        question = YesNo("now", f"{needed.action} now, then come back here")
        if not question.parse(_ask(question, True, self.automatic)):
            raise _Quit
        run = self.progress.run
        started = runs.start_run(
            self.lab, needed.procedure, None, run.bench, run.example, run.simulation, by=self.actor
        )
        result = _Guide(self.lab, self.actor, started, {"frequency": needed.frequency}, self.automatic).finish().result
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


def _ask(field: Field, default: Value | None, automatic: bool = False) -> str:
    """A text that the field can read."""
    offered = "" if default is None else field.show(default)
    prompt = f"  {field.label}" + f" ({field.hint})" * bool(field.hint) + f" [{offered}]" * bool(offered)
    if automatic:
        say(prompt)
        return offered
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
