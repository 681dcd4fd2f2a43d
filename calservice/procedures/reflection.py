"""Reflection coefficient magnitude by the modified reflectometer (NBS TN 619, 2.1.2)."""

from collections.abc import Callable
from functools import partial

from calservice.budget import published, terms
from calservice.budget.conversions import amplitude, vswr
from calservice.budget.evaluation import evaluate
from calservice.budget.influence import Distribution, Draw, Influence, estimate
from calservice.budget.measurand import GAMMA, RETURN_LOSS, VSWR
from calservice.budget.reflectometer import directivity_limit, source_match_limit
from calservice.errors import Refusal
from calservice.procedures import receiver
from calservice.procedures.context import NO_STANDARD, Context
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
from calservice.standards import precision_section, short
from calservice.standards.standard import Standard
from calservice.units import decimals, show_frequency
from calservice.waveguide import Number


def _steps(context: Context) -> Steps[Evaluation]:
    setup = yield Step(
        "setup",
        "Set-up",
        "List the frequencies in the order of work, and name the standards on the bench.",
        (
            FREQUENCY_LIST,
            context.standard_field("wbco", ["wbco"]),
            context.standard_field("precision_section", ["precision-section"], optional=True),
        ),
    )
    attenuator = context.standard(setup.text("wbco"), ["wbco"], setup.at)
    section = None
    if setup.text("precision_section").lower() != NO_STANDARD:
        section = context.standard(setup.text("precision_section"), ["precision-section"], setup.at)
    frequencies = setup.numbers("frequencies")
    for frequency in frequencies:
        context.bench.guide.require_single_mode(frequency)
        # Missing evidence is refused now, before any reading is taken.
        receiver.Receiver(context, attenuator, frequency, 0.0, 0.0).reflection_errors(1.0)
        _section_limit(context, section, frequency, 0.0)
    points = []
    for frequency in frequencies:
        points.append((yield from _measure(context, frequency, attenuator, section)))
    yield from close_run(context)
    return lambda: Result(tuple(point() for point in points))


def _measure(
    context: Context, frequency: float, attenuator: Standard, section: Standard | None
) -> Steps[Callable[[], Point]]:
    suits = partial(short.serves, frequency=frequency)
    station = yield from open_station(
        context,
        frequency,
        "Name the quarter-wave short.",
        [context.standard_field("short", ["short"], suits)],
        [attenuator, *([section] if section else [])],
    )
    standard = context.standard(station.answer.text("short"), ["short"], station.answer.at)
    if not suits(standard):
        raise Refusal(
            f"short {standard.code} is cut for {short.cut_for(standard)}, not {show_frequency(frequency)}. "
            + context.cure(["short"], station.answer.at, suits)
        )
    station.standards.append(standard)
    station.check(station.answer.at)
    standard_gamma = short.gamma(standard, frequency, estimate)
    loss = Substitution(station, attenuator, station.key, show_frequency(frequency), {"frequency": frequency})
    for _ in range(station.repeats):
        decibels = yield from loss.read(
            "Connect the item afresh, set a convenient level and read the WBCO. "
            f"Connect short {standard.code}, restore the level with the WBCO and read it again.",
            "with the item",
            "with the short",
        )
        if (gamma := standard_gamma * amplitude(decibels)) >= 1:
            raise Refusal(
                f"these readings give |Γ| = {gamma:.5g}, and a passive item stays below 1. "
                "The reading with the short is the higher one: check whether they are swapped."
            )
    gamma = standard_gamma * amplitude(loss.mean_db)
    errors = receiver.Receiver(context, attenuator, frequency, loss.mean_db, loss.mean_db).reflection_errors(gamma)
    residuals = _residuals(station, section, gamma, standard_gamma)

    def model(draw: Draw) -> Number:
        """Eq. 1, plus the reflections that remain in the tuned reflectometer."""
        relative_loss = loss.decibels(terms.STANDARD_ATTENUATOR, draw) + receiver.total(errors, draw)
        return short.gamma(standard, frequency, draw) * amplitude(relative_loss) + sum(map(draw, residuals))

    in_scope = published.covers(context.bench.guide, frequency) and loss.mean_db <= published.RANGE_DB
    return lambda: Point(
        frequency,
        evaluate(model, (GAMMA, RETURN_LOSS, VSWR), context.record.monte_carlo, terms.APPENDIX_C),
        station.repeats,
        published_limit=published.reported_reflection_limit(gamma) if in_scope else None,
    )


def _residuals(station: Station, section: Standard | None, gamma: float, standard_gamma: float) -> list[Influence]:
    """Reflections of unknown phase. If the bench was retuned between repeats, the poorer tuning counts."""
    context = station.context
    directivity = max(station.tunings, key=lambda each: each.inverse_k)
    match = max(station.tunings, key=lambda each: each.gamma_2i)
    limits = {
        terms.DIRECTIVITY: (
            f"Tuning {directivity.run}: 1/K ≤ {decimals(directivity.inverse_k)}",
            directivity_limit(gamma, standard_gamma, directivity.inverse_k),
        ),
        terms.SOURCE_MATCH: (
            f"Tuning {match.run}: Γ2i ≤ {decimals(match.gamma_2i)}",
            source_match_limit(gamma, standard_gamma, match.gamma_2i),
        ),
        terms.PRECISION_SECTION: _section_limit(context, section, station.frequency, gamma),
    }
    if drift := context.bench_limit("tuning_drift", terms.TUNING_DRIFT):
        limits[terms.TUNING_DRIFT] = drift.source, directivity_limit(gamma, standard_gamma, drift.limit)
    return [
        Influence(context.identity(station.key, term), term, source, limit, Distribution.ARCSINE)
        for term, (source, limit) in limits.items()
    ]


def _section_limit(context: Context, section: Standard | None, frequency: float, gamma: float) -> tuple[str, float]:
    if section:
        return section.title, precision_section.limit(section, frequency, vswr(gamma))
    context.require_published(frequency, "the precision section", "Register the bench's section and name it.")
    return published.APPENDIX_C, published.PRECISION_SECTION


PROCEDURE = Procedure(
    "reflection",
    1,
    "Reflection coefficient magnitude",
    "The item was compared with a calculable quarter-wave short on a tuned single-coupler reflectometer. "
    "The ratio of the two reflections was measured at the intermediate frequency with a "
    "waveguide-below-cutoff attenuator (NBS TN 619, section 2.1).",
    _steps,
    Form(
        heading=(
            WBCO_BLANK,
            Blank("precision_section", "its code in the registry, or none"),
            *ROOM_BLANKS,
            DEVIATIONS_BLANK,
        ),
        columns=(
            FREQUENCY_COLUMN,
            Blank("short", "its code in the registry; once for each frequency is enough"),
            Blank("reference", "WBCO reading with the item connected", "scale", True),
            Blank("restored", "WBCO reading with the short connected and the level restored", "scale", True),
        ),
    ),
)
