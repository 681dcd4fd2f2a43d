"""Attenuation by IF series substitution (NBS TN 619, 2.2): fixed pads and variable attenuators."""

from collections.abc import Callable
from dataclasses import dataclass

from calservice.budget import mismatch, published, terms
from calservice.budget.conversions import gamma_from_vswr, vswr
from calservice.budget.evaluation import evaluate
from calservice.budget.influence import Distribution, Draw, Influence
from calservice.budget.measurand import ATTENUATION_DIFFERENCE, INSERTION_LOSS
from calservice.errors import Refusal
from calservice.procedures import receiver
from calservice.procedures.context import Context
from calservice.procedures.fields import Field, Numbers, Text
from calservice.procedures.fields import Number as NumberField
from calservice.procedures.record import Answer
from calservice.procedures.result import Point, Result
from calservice.procedures.station import (
    DEVIATIONS_BLANK,
    FREQUENCY_COLUMN,
    FREQUENCY_LIST,
    ROOM_BLANKS,
    Station,
    close_run,
    open_station,
)
from calservice.procedures.steps import Blank, Evaluation, Form, Procedure, Step, Steps
from calservice.procedures.substitution import WBCO_BLANK, Substitution
from calservice.standards import wbco
from calservice.standards.standard import Standard
from calservice.units import DECIBEL, RATIO, Quantity, show_frequency
from calservice.waveguide import Number

NOMINALS = Quantity(DECIBEL, 0, 150)
OVERRANGE_DB = 1.0
"""Appendix B goes by dial setting, and an attenuator set to the end of the range may measure a little more."""
_NEGATIVE_SCATTER_DB = 0.05


@dataclass(frozen=True)
class _Run:
    context: Context
    attenuator: Standard
    frequencies: list[float]
    setup: Answer

    def open(self, frequency: float) -> Steps[Station]:
        station = yield from open_station(
            self.context, frequency, "The tuning must include the receiver's null.", [], [self.attenuator], True
        )
        station.check(station.answer.at)
        return station

    def require_in_range(self, nominal: float) -> None:
        if nominal > (limit := wbco.usable_range(self.attenuator)):
            raise Refusal(f"{nominal:g} dB is beyond the {limit:g} dB range of {self.attenuator.code}.")

    def point(self, loss: Substitution, nominal: float, setting: float | None) -> Callable[[], Point]:
        context, frequency, measured = self.context, loss.station.frequency, loss.mean_db
        if measured < 0:
            raise Refusal(f"the mean is {measured:.4f} dB, and a passive item has no gain. Check the readings.")
        if abs(measured - nominal) > 1 + 0.1 * nominal:
            context.warnings.append(f"{loss.title}: {measured:.2f} dB is far from the nominal {nominal:g} dB.")
        scope = max(min(nominal, measured), measured - OVERRANGE_DB)
        errors = receiver.Receiver(context, self.attenuator, frequency, measured, scope).attenuation_errors()
        errors.append((self._mismatch(loss, fixed=setting is None), 1.0))

        def model(draw: Draw) -> Number:
            return loss.decibels(terms.DIMENSIONS, draw) + receiver.total(errors, draw)

        device_vswr, limit = self.setup.number("vswr"), None
        in_table = scope <= published.RANGE_DB and device_vswr <= published.HIGHEST_VSWR
        if in_table and published.covers(context.bench.guide, frequency):
            limit = published.total(published.attenuation_limits(min(measured, published.RANGE_DB), device_vswr))
        measurands = [INSERTION_LOSS if setting is None else ATTENUATION_DIFFERENCE]
        return lambda: Point(
            frequency,
            evaluate(model, measurands, context.record.monte_carlo, terms.APPENDIX_B),
            loss.station.repeats,
            setting,
            limit,
        )

    def _mismatch(self, loss: Substitution, fixed: bool) -> Influence:
        system, source = _system_gamma(self.context, loss.station.frequency)
        poorest = max(loss.station.tunings, key=lambda each: each.gamma_2i)
        if poorest.gamma_2i > system:
            system, source = poorest.gamma_2i, f"tuning {poorest.run}"
        device = self.setup.number("vswr")
        equation, limit = (17, mismatch.fixed_limit_db) if fixed else (16, mismatch.variable_limit_db)
        return Influence(
            self.context.identity(loss.key, "mismatch"),
            terms.MISMATCH,
            f"Eq. {equation}: VSWR of item {device:g}, of system {vswr(system):.5g} ({source})",
            limit(loss.mean_db, gamma_from_vswr(device), system, system),
            Distribution.ARCSINE,
        )


def _system_gamma(context: Context, frequency: float) -> tuple[float, str]:
    if stated := context.bench_limit("system_vswr", terms.MISMATCH):
        return gamma_from_vswr(stated.limit), stated.source
    context.require_published(frequency, "the system VSWR", context.bench_cure("system_vswr"))
    return gamma_from_vswr(published.SYSTEM_VSWR), published.APPENDIX_B


def _set_up(context: Context, *fields: Field) -> Steps[_Run]:
    setup = yield Step(
        "setup",
        "Set-up",
        "List the frequencies in the order of work. The item's VSWR sets the mismatch limit: "
        "give the greatest of either port, at any setting and frequency, and say how it is known.",
        (
            FREQUENCY_LIST,
            *fields,
            context.standard_field("wbco", ["wbco"]),
            NumberField("vswr", "Greatest VSWR of the item", Quantity(RATIO, 1.001, 3)),
            Text("vswr_source", "Source of that VSWR"),
        ),
    )
    attenuator = context.standard(setup.text("wbco"), ["wbco"], setup.at)
    for frequency in setup.numbers("frequencies"):
        context.bench.guide.require_single_mode(frequency)
        # Missing evidence is refused now, before any reading is taken.
        receiver.Receiver(context, attenuator, frequency, 0.0, 0.0).attenuation_errors()
        _system_gamma(context, frequency)
    context.notes.append(
        f"The mismatch limit takes the item's VSWR as at most {setup.number('vswr'):g} "
        f"(source: {setup.text('vswr_source')})."
    )
    return _Run(context, attenuator, setup.numbers("frequencies"), setup)


def _require_loss(decibels: float) -> None:
    if decibels < -_NEGATIVE_SCATTER_DB:
        raise Refusal(
            f"these readings give a gain of {-decibels:.3f} dB, which a passive item cannot have. "
            "The restored reading is the higher one: check whether they are swapped."
        )


def _insertion_loss(context: Context) -> Steps[Evaluation]:
    run = yield from _set_up(context, NumberField("nominal", "Nominal loss", NOMINALS))
    nominal = run.setup.number("nominal")
    run.require_in_range(nominal)
    points = []
    for frequency in run.frequencies:
        station = yield from run.open(frequency)
        title = show_frequency(frequency)
        loss = Substitution(station, run.attenuator, station.key, title, {"frequency": frequency}, OVERRANGE_DB)
        for _ in range(station.repeats):
            decibels = yield from loss.read(
                "Insert the item, set a convenient level and read the WBCO. Take the item out, close the "
                "insertion point, restore the level with the WBCO, turning towards more attenuation, and read it.",
                "with the item in",
                "with the item out",
            )
            _require_loss(decibels)
        points.append(run.point(loss, nominal, None))
    yield from close_run(context)
    return lambda: Result(tuple(point() for point in points))


def _attenuation_difference(context: Context) -> Steps[Evaluation]:
    run = yield from _set_up(
        context,
        Numbers("settings", "Dial settings", NOMINALS, "setting"),
        NumberField("initial_setting", "Dial setting that differences are taken from", NOMINALS, default=0.0),
    )
    initial, settings = run.setup.number("initial_setting"), sorted(run.setup.numbers("settings"))
    if settings[0] <= initial:
        raise Refusal(f"a setting of {settings[0]:g} dB is not above the initial {initial:g} dB. Leave it out.")
    run.require_in_range(settings[-1] - initial)
    context.notes.insert(0, f"Each result is the increase over the attenuation with the dial at {initial:g} dB.")
    points = []
    for frequency in run.frequencies:
        station = yield from run.open(frequency)
        losses = {
            setting: Substitution(
                station,
                run.attenuator,
                f"{station.key}/{setting:.10g}dB",
                f"{show_frequency(frequency)}, dial at {setting:g} dB",
                {"frequency": frequency, "setting": setting},
                OVERRANGE_DB,
            )
            for setting in settings
        }
        for repeat in range(1, station.repeats + 1):
            for setting, loss in losses.items():
                decibels = yield from loss.read(
                    f"Turn the item's dial up to {setting:g} dB, set a convenient level and read the WBCO. "
                    f"Return the dial to {initial:g} dB, restore the level with the WBCO and read it. "
                    "Approach every setting in the direction of rising attenuation.",
                    f"with the dial at {setting:g} dB",
                    f"with the dial at {initial:g} dB",
                )
                _require_loss(decibels)
                if repeat == station.repeats:
                    points.append(run.point(loss, setting - initial, setting))
    yield from close_run(context)
    return lambda: Result(tuple(point() for point in points))


_HEADING = (
    WBCO_BLANK,
    Blank("vswr", "the item's greatest, of either port"),
    Blank("vswr_source", "how that VSWR is known"),
    *ROOM_BLANKS,
    DEVIATIONS_BLANK,
)
_METHOD = (
    "was measured by series substitution at the intermediate frequency against a waveguide-below-cutoff "
    "attenuator, between a tuned source and a tuned receiver (NBS TN 619, section 2.2)."
)

INSERTION_LOSS_PROCEDURE = Procedure(
    "insertion-loss",
    1,
    "Insertion loss",
    f"The loss on inserting the item {_METHOD}",
    _insertion_loss,
    Form(
        heading=(Blank("nominal", "the item's nominal loss", "dB"), *_HEADING),
        columns=(
            FREQUENCY_COLUMN,
            Blank("reference", "WBCO reading with the item in", "scale", True),
            Blank("restored", "WBCO reading with the item out and the level restored", "scale", True),
        ),
    ),
)
DIFFERENCE_PROCEDURE = Procedure(
    "attenuation-difference",
    1,
    "Attenuation difference",
    f"The change in loss between the initial setting and each other one {_METHOD}",
    _attenuation_difference,
    Form(
        heading=(Blank("initial_setting", "that differences are taken from; 0 if blank", "dB"), *_HEADING),
        columns=(
            FREQUENCY_COLUMN,
            Blank("setting", "of the item's dial, approached from below", "dB"),
            Blank("reference", "WBCO reading with the dial at that setting", "scale", True),
            Blank(
                "restored", "WBCO reading with the dial at the initial setting and the level restored", "scale", True
            ),
        ),
        keys=("frequency", "setting"),
    ),
)
