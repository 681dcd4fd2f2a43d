"""Swept return loss from data that an analyzer has already normalised, as in the tables of Falkner's thesis."""

import numpy as np

from calservice.budget import scalar, terms
from calservice.budget.conversions import amplitude
from calservice.budget.influence import Distribution
from calservice.budget.swept import Term
from calservice.errors import Refusal
from calservice.procedures import sweep_calibration
from calservice.procedures.context import Context
from calservice.procedures.fields import Text
from calservice.procedures.station import DEVIATIONS_BLANK, ROOM_BLANKS, close_run, note_room, room_fields
from calservice.procedures.steps import Blank, Connection, Evaluation, Form, Procedure, Step, Steps
from calservice.procedures.sweep import FALKNER
from calservice.procedures.sweep_calibration import DIRECTIVITY, LINEARITY, NOISE_FLOOR
from calservice.procedures.sweep_results import RETURN_LOSS, Swept, evaluate_sweeps, inspect, receiver_terms
from calservice.procedures.traces import Recorder, grid_field
from calservice.standards import sliding


def _steps(context: Context) -> Steps[Evaluation]:
    setup = yield Step(
        "setup",
        "Set-up",
        "The data are a one-port's reflection and the source match, both in dB against a sliding short's mean level.",
        (
            grid_field(),
            sweep_calibration.switches_field(context),
            context.standard_field("sliding_short", sliding.SHORTS),
            DIRECTIVITY,
            NOISE_FLOOR,
            LINEARITY,
            Text("origin", "Where the data come from"),
            *room_fields(context),
        ),
    )
    frequencies, switches = setup.numbers("frequencies"), setup.numbers("band_switches")
    sweep_calibration.require_in_band(context, frequencies)
    short = context.standard(setup.text("sliding_short"), sliding.SHORTS, setup.at)
    short_gamma, short_limit = sweep_calibration.across(short, "gamma", frequencies)
    note_room(context, setup)
    context.notes.append(f"Source of the data: {setup.text('origin').rstrip('.')}.")
    recorder = Recorder(context, frequencies, switches)
    match = yield from recorder.take(
        "source match", "Give the source match.", Connection("", "normalised source match", True)
    )
    if match.max() > 0.5:
        raise Refusal("a source match above −6 dB is not credible. Give it as a level, negative in dB.")
    gamma = yield from recorder.take(
        "reflection", "Give the item's reflection.", Connection("", "normalised item", True)
    )
    directivity, floor = (np.full(len(gamma), amplitude(setup.number(name))) for name in ("directivity", "noise_floor"))
    limit = scalar.reflection_limit(gamma, directivity, match)
    # The data are left as they are, so what a calibration here would correct is a limit instead.
    reference = gamma * (1 - short_gamma + short_limit + match**2)
    found = [
        Term(terms.COUPLER_DIRECTIVITY, "As stated", directivity),
        Term(terms.SWEPT_SOURCE_MATCH, "The data", match * gamma**2),
        Term(terms.REFERENCE, f"{short.title}; the data", reference, Distribution.RECTANGULAR),
        *receiver_terms(gamma, floor, "As stated", setup.number("linearity"), "As stated"),
    ]
    parts = {"source_match": match, "directivity": directivity, "delta_gamma": limit}
    raw = recorder.taken["reflection"].numbers("trace")
    swept = inspect(
        context,
        Swept(RETURN_LOSS, "", frequencies, raw, gamma, floor, (gamma - limit, gamma + limit), found, parts),
        switches,
    )
    yield from close_run(context)
    return lambda: evaluate_sweeps(context, [swept])


PROCEDURE = Procedure(
    "sweep-table",
    1,
    "Swept scalar measurement",
    f"The results were evaluated from a scalar network analyzer's data, normalised to a sliding short ({FALKNER}).",
    _steps,
    Form(
        (
            Blank("sliding_short", "that the data were normalised to"),
            *sweep_calibration.STATED_BLANKS,
            Blank("origin", "where the data come from; printed on the certificate"),
            sweep_calibration.SWITCHES_BLANK,
            *ROOM_BLANKS,
            DEVIATIONS_BLANK,
        ),
        (
            sweep_calibration.FREQUENCY_COLUMN,
            Blank("reflection", "20 log |Γ|, negative for a loss", "dB", True),
            Blank("source_match", "20 log S, negative", "dB", True),
        ),
        holds_traces=True,
    ),
    summary="Swept return loss from data that are already normalised",
)
