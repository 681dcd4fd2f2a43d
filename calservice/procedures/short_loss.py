"""A short's attenuation constant, from its five-quarter-wave twin (NBS TN 619, 4.1)."""

import math

from calservice.budget import terms
from calservice.budget.evaluation import evaluate
from calservice.budget.influence import Contribution, Distribution, Draw, Influence, deviation, estimate
from calservice.budget.measurand import ATTENUATION_CONSTANT
from calservice.errors import Refusal
from calservice.procedures import cautions
from calservice.procedures.context import Context
from calservice.procedures.receiver import Receiver
from calservice.procedures.result import Point, Result, Revision
from calservice.procedures.station import FREQUENCY_BLANK, ONE_FREQUENCY, ROOM_BLANKS, Tuning, Visit, open_station
from calservice.procedures.steps import Blank, Connection, Evaluation, Form, Procedure, Step, Steps
from calservice.procedures.substitution import WBCO_BLANK, Substitution, reading_columns
from calservice.standards import short
from calservice.standards.standard import Input
from calservice.units import show_frequency
from calservice.waveguide import DB_PER_NEPER, Number, attenuation_constant, guide_wavelength

_BEST_CONDUCTIVITY = 6.3e7
"""Silver's, in S/m. No wall loses less."""
_GREATEST_DIFFERENCE_DB = 1.0


def _steps(context: Context) -> Steps[Evaluation]:
    setup = yield Step(
        "setup",
        "Set-up",
        "Name two shorts of the same metal and make, a quarter and five quarters of a guide wavelength deep.",
        (
            ONE_FREQUENCY,
            context.standard_field("short", ["short"]),
            context.standard_field("long_short", ["long-short"]),
            context.standard_field("wbco", ["wbco"]),
        ),
    )
    frequency, guide = setup.number("frequency"), context.bench.guide
    quarter, long, attenuator = (
        context.standard(setup.text(name), [name.replace("_", "-")], setup.at)
        for name in ("short", "long_short", "wbco")
    )
    for each in (quarter, long):
        if not short.serves(each, frequency):
            raise Refusal(
                f"{each.code} is cut for {short.cut_for(each)}, not {show_frequency(frequency)}. Use another."
            )
    station = yield from open_station(context, Visit(frequency, only=True), Tuning.REFLECTION, attenuator)
    station.standards += [quarter, long]
    station.check(station.at)
    Receiver(context, attenuator, frequency, station.at).small_step_errors()
    loss = Substitution(station)
    for _ in range(station.repeats):
        decibels = yield from loss.read(
            f"Connect {long.code} afresh, set a level and read the WBCO. Connect {quarter.code}, restore the level and "
            "read again. The difference is some hundredths of a dB.",
            f"{cautions.BOLTS} {cautions.BACKLASH}",
            Connection(f"with {long.code}", long.code, reflecting=True),
            Connection(f"with {quarter.code}", quarter.code, reflecting=True),
        )
        if abs(decibels) > _GREATEST_DIFFERENCE_DB:
            raise Refusal(f"two shorts cannot differ by {decibels:.2f} dB. Check the readings and the joints.")

    def extra_length(draw: Draw) -> Number:
        return long.uncertain("length", terms.LENGTH, draw) - short.depth(quarter, terms.LENGTH, draw)

    # The two reflect in nearly the same phase, so what tuning leaves acts only on their difference.
    # Tolerances of width and depth may add 0.02 rad to the turn between them.
    turn = 4 * math.pi * (extra_length(estimate) / guide_wavelength(frequency, guide.a) - 1)
    poorest = max(station.tunings, key=lambda each: each.inverse_k + each.gamma_2i)
    limit = (poorest.inverse_k + poorest.gamma_2i) * (DB_PER_NEPER * min(abs(turn) + 0.02, 2) + abs(loss.mean_db))
    tuning = Influence(context.identity("tuning"), "Tuning", f"Tuning {poorest.run}", limit, Distribution.ARCSINE)
    errors = [Contribution(tuning, 1.0), *Receiver.of(loss).small_step_errors()]

    def alpha(draw: Draw) -> Number:
        difference = loss.decibels(terms.STANDARD_ATTENUATOR, draw) + deviation(errors, draw)
        return difference / (2 * DB_PER_NEPER * extra_length(draw))

    least = attenuation_constant(frequency, guide.a, guide.b, _BEST_CONDUCTIVITY)
    if alpha(estimate) < 0.8 * least:
        raise Refusal(
            f"the readings give {alpha(estimate):.3f} Np/m, and pure silver has {least:.3f} Np/m. "
            "Check them, and whether they are swapped."
        )

    def evaluation() -> Result:
        point = Point(frequency, evaluate(alpha, [ATTENUATION_CONSTANT], context.record.monte_carlo), station.repeats)
        inputs = point.as_input("loss", context.record.id, per_frequency=False), Input("loss_frequency", frequency)
        return Result((point,), revision=Revision(quarter.code, inputs))

    return evaluation


PROCEDURE = Procedure(
    "short-loss",
    1,
    "Attenuation constant of a short",
    "A quarter-wave and a five-quarter-wave short differ in return loss by 8.686 · 2αλg dB (NBS TN 619, section 4.1).",
    _steps,
    Form(
        (
            FREQUENCY_BLANK,
            Blank("short", "the quarter-wave short, which is revised"),
            Blank("long_short", "the five-quarter-wave short"),
            WBCO_BLANK,
            *ROOM_BLANKS,
        ),
        reading_columns("with the long short", "with the quarter-wave short"),
        (),
        cautions=(cautions.INSPECT, cautions.BOLTS, cautions.BACKLASH),
    ),
    needs_job=False,
)
