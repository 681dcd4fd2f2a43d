"""Calculators for non-contacting shorts."""

import cmath
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from calservice.chart import Chart, Series
from calservice.cli.calc.standards import Band
from calservice.cli.calc.sweeps import Plot, Points, Start, Stop, evenly, one_or_each
from calservice.cli.common import Json, option
from calservice.cli.output import complain, facts, print_json, say, table
from calservice.cli.plotting import Colours, Size, require_plot_names, save_plot
from calservice.errors import Refusal
from calservice.standards.backshort import stepped
from calservice.standards.backshort.design import (
    FILM_PERMITTIVITIES,
    FILM_THICKNESSES,
    LOSS_TANGENTS,
    MOST_HOLES,
    SIZES,
    Backshort,
    Hole,
    round_holes,
)
from calservice.standards.backshort.response import DEFAULT_ORDER, GOOD_POWER, ORDERS, Response, Span
from calservice.units import CONDUCTIVITIES, FREQUENCIES, LENGTH, decimals, show, show_frequency
from calservice.waveguide import Guide, parse_guide

BarHeight = Annotated[str, typer.Option(metavar="H", help="The bar is centred, and as wide as the guide.")]
Load = Annotated[str, typer.Option(metavar="Z", help="At the far end, over the gap's impedance; 0 is a plate.")]
_POOR_CONVERGENCE = 0.03
_COARSEST_STEP = 0.02


def backshort(
    band: Band,
    bar_height: BarHeight,
    holes: Annotated[int, typer.Option(metavar="N", min=0, max=MOST_HOLES, help="0 is a solid bar.")],
    hole_length: Annotated[str | None, typer.Option(metavar="L", help="One value, or one for each hole.")] = None,
    hole_width: Annotated[str | None, typer.Option(metavar="W", help="Likewise.")] = None,
    hole_diameter: Annotated[str | None, typer.Option(metavar="D", help="Or round holes: approximate.")] = None,
    spacing: Annotated[str | None, typer.Option(metavar="S", help="The metal before each hole.")] = None,
    lead: Annotated[str | None, typer.Option(metavar="S", help="Before the first, if it differs.")] = None,
    film: Annotated[str, typer.Option(metavar="T", help="Thickness of the dielectric in each gap.")] = "0",
    film_permittivity: Annotated[str | None, typer.Option(metavar="E", help="The paper's Mylar has 3.35.")] = None,
    loss_tangent: Annotated[str, typer.Option(metavar="X", help="Of the film.")] = "0.01",
    conductivity: Annotated[str, typer.Option(metavar="K", help="Of the bar and the guide, in S/m.")] = "1.5e7",
    lossless: Annotated[bool, typer.Option("--lossless", help="Leave both losses out.")] = False,
    depth: Annotated[str | None, typer.Option(metavar="D", help="From the face to the guide's end.")] = None,
    load: Load = "2.5+1j",
    scale_to: Annotated[str | None, typer.Option(metavar="BAND", help="Scale the design, and solve it there.")] = None,
    start: Start = None,
    stop: Stop = None,
    points: Points = None,
    order: Annotated[int, typer.Option(min=ORDERS[0], max=ORDERS[-1], help="Higher is finer.")] = DEFAULT_ORDER,
    plot: Plot = None,
    plot_phase: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the phase too.")] = None,
    size: Size = None,
    colours: Colours = None,
    json: Json = False,
) -> None:
    """A non-contacting backshort's Γ over frequency, by a full-wave solution."""
    # Imported late: the other calculators start without numpy.
    from calservice.standards.backshort.solver import solve_backshort

    require_plot_names(plot, plot_phase)
    thickness = option("film", FILM_THICKNESSES.parse, film)
    if thickness and not film_permittivity:
        raise Refusal("a film needs its --film-permittivity. Give it.")
    design = Backshort(
        option("band", parse_guide, band),
        option("bar-height", SIZES.parse, bar_height),
        _holes(holes, hole_length, hole_width, hole_diameter, spacing, lead),
        thickness,
        option("film-permittivity", FILM_PERMITTIVITIES.parse, film_permittivity or "1"),
        0.0 if lossless else option("loss-tangent", LOSS_TANGENTS.parse, loss_tangent),
        math.inf if lossless else option("conductivity", CONDUCTIVITIES.parse, conductivity),
        option("depth", SIZES.parse, depth) if depth else None,
        option("load", _impedance, load),
    )
    if scale_to:
        design = design.scaled_to(option("scale-to", parse_guide, scale_to))
    response = solve_backshort(design, _sweep(design.guide, start, stop, points, bool(plot or plot_phase)), order)
    for path, chart in ((plot, response.power_chart), (plot_phase, response.phase_chart)):
        if path:
            save_plot(chart(), path, size, colours)
    if json:
        return print_json(_document(response))
    _describe(response)
    if not (plot or plot_phase):
        say()
        rows = [
            (f"{p.frequency / 1e9:.4f}", f"{p.gamma:.5f}", f"{p.power:.2%}", f"{p.phase_deg:.2f}", decimals(p.error, 1))
            for p in response.points
        ]
        table(["Frequency / GHz", "|Γ|", "Reflected", "Phase / °", "Convergence error"], rows, right=range(5))
    for warning in _warnings(response):
        complain(warning, "Warning")
    return None


def stepped_short(
    band: Band,
    frequency: Annotated[str, typer.Option(metavar="F", help="At which each section is a quarter wave.")],
    bar_height: BarHeight,
    thin_height: Annotated[str, typer.Option(metavar="H", help="Of the thin sections.")],
    pairs: Annotated[int, typer.Option(min=1, max=20, help="Of a thin and a thick section, behind the first.")] = 2,
    permittivity: Annotated[str, typer.Option(metavar="E", help="In the thick sections' gaps.")] = "1",
    load: Load = "2.5+1j",
    start: Start = None,
    stop: Stop = None,
    points: Points = None,
    plot: Plot = None,
    size: Size = None,
    colours: Colours = None,
    json: Json = False,
) -> None:
    """The conventional stepped short, as a cascade of lossless lines."""
    guide, centre = option("band", parse_guide, band), option("frequency", FREQUENCIES.parse, frequency)
    thick, thin = option("bar-height", SIZES.parse, bar_height), option("thin-height", SIZES.parse, thin_height)
    filling, end = option("permittivity", FILM_PERMITTIVITIES.parse, permittivity), option("load", _impedance, load)
    sections = stepped.quarter_wave_sections(guide, thick, thin, pairs, centre, filling)
    impedance, hertz = stepped.centre_impedance(guide, sections, centre), _sweep(guide, start, stop, points, bool(plot))
    found = [stepped.stepped_reflection(guide, sections, each, end) for each in hertz]
    rows = [(f, min(abs(each), 1.0), math.degrees(cmath.phase(each))) for f, each in zip(hertz, found, strict=True)]
    if plot:
        curve = Series("Reflected", tuple(f / 1e9 for f in hertz), tuple(100 * abs(each) ** 2 for each in found))
        chart = Chart(f"Stepped short in {guide.name}", "Frequency / GHz", "Reflected power / %", (curve,))
        save_plot(chart, plot, size, colours)
    if json:
        listed = [dict(zip(("frequency_hz", "gamma", "phase_deg"), each, strict=True)) for each in rows]
        lengths = {"thick_length_m": sections[0].length, "thin_length_m": sections[1].length}
        return print_json(lengths | {"impedance_ratio": impedance, "points": listed})
    facts(
        [
            ("Thick sections", f"{_size(sections[0].length)} long"),
            ("Thin sections", f"{_size(sections[1].length)} long"),
            ("Impedance over the guide's (eq. 1)", f"{impedance:.3g}"),
        ]
    )
    if not plot:
        say()
        texts = [(f"{f / 1e9:.4f}", f"{gamma:.6f}", f"{phase:.2f}") for f, gamma, phase in rows]
        table(["Frequency / GHz", "|Γ|", "Phase / °"], texts, right=range(3))
    return None


def _holes(
    count: int, length: str | None, width: str | None, diameter: str | None, spacing: str | None, lead: str | None
) -> tuple[Hole, ...]:
    if not count:
        return ()
    if diameter and (length or width):
        raise Refusal("give either --hole-diameter, or --hole-length and --hole-width, not both.")
    if not spacing:
        raise Refusal("holes need their --spacing. Give it.")
    first = option("lead", SIZES.parse, lead) if lead else None
    if diameter:
        size, apart = option("hole-diameter", SIZES.parse, diameter), option("spacing", SIZES.parse, spacing)
        return round_holes(count, size, apart, first)
    if not (length and width):
        raise Refusal("holes need --hole-length and --hole-width, or --hole-diameter. Give them.")
    given = {"hole-length": length, "hole-width": width, "spacing": spacing}
    sizes = [one_or_each(name, SIZES, text, count, "hole") for name, text in given.items()]
    holes = [Hole(each_length, each_width, before) for each_length, each_width, before in zip(*sizes, strict=True)]
    return (replace(holes[0], spacing=first or holes[0].spacing), *holes[1:])


def _impedance(text: str) -> complex:
    written = text.replace(" ", "").replace("−", "-").lower()
    real, marked, imaginary = written.partition("j")
    try:
        load = complex(real + imaginary + marked)
    except ValueError:
        raise Refusal(f"'{text}' is not an impedance. Write it like 2.5+1j.") from None
    if not cmath.isfinite(load) or load.real < 0:
        raise Refusal("a load must be finite and take power. Give it a real part of 0 or more.")
    return load


def _sweep(guide: Guide, start: str | None, stop: str | None, points: int | None, plotted: bool) -> list[float]:
    """By default nearly all of the single-mode band."""
    cutoff, highest = guide.single_mode_band
    low = option("start", FREQUENCIES.parse, start) if start else float(f"{1.05 * cutoff:.3g}")
    high = option("stop", FREQUENCIES.parse, stop) if stop else float(f"{0.99 * highest:.3g}")
    option("start", lambda _: guide.require_single_mode(low), "")
    option("stop", lambda _: guide.require_single_mode(high), "")
    return evenly(low, high, points or (301 if plotted else 61))


def _describe(response: Response) -> None:
    design, bands = response.design, response.bands() if _resolves_dropouts(response) else []
    holes = [
        (f"Hole {number}", f"{_size(each.length)} long, {_size(each.width)} wide, after {_size(each.spacing)}")
        for number, each in enumerate(design.holes, 1)
    ]
    film = f"{_size(design.film)} of εr = {design.film_permittivity:g}, loss tangent {design.loss_tangent:g}"
    limit = f"{100 * GOOD_POWER:g} %"
    facts(
        [
            ("Bar", f"{_size(design.bar_height)} high in {design.guide.name}, with gaps of {_size(design.gap)}"),
            *holes,
            ("Film", film if design.film else "none"),
            ("Walls", "lossless" if design.conductivity == math.inf else f"{design.conductivity:g} S/m"),
            ("Far end", f"{_size(design.inserted)} from the face, load {design.load.real:g}{design.load.imag:+g}j"),
            *((f"Reflects {limit}", f"{_span(each)}: {each.bandwidth:.1%} wide") for each in bands),
            *(
                ("Dropout", f"{_span(each)}: {each.worst.power:.1%} at {_gigahertz(each.worst.frequency)}")
                for each in response.dropouts()
            ),
            (
                "Convergence error",
                f"at most {decimals(response.convergence_error)} in Γ; {response.unknowns} unknowns, "
                f"{response.modes} modes",
            ),
        ]
    )


def _resolves_dropouts(response: Response) -> bool:
    first, *rest = response.points
    return bool(rest) and rest[0].frequency / first.frequency - 1 <= _COARSEST_STEP


def _warnings(response: Response) -> list[str]:
    warnings = []
    if response.design.is_approximate:
        warnings.append("round holes are solved as squares of the same area, so the result is approximate.")
    if len(response.points) > 1 and not _resolves_dropouts(response):
        warnings.append("a dropout can hide between points this far apart. Raise --points to find the bands.")
    if response.convergence_error > _POOR_CONVERGENCE:
        worst = max(response.points, key=lambda each: each.error)
        warnings.append(f"Γ has converged only to {worst.error:.2f} at {_gigahertz(worst.frequency)}. Raise --order.")
    return warnings


def _document(response: Response) -> dict[str, object]:
    design = response.design

    def spans(found: list[Span]) -> list[dict[str, float]]:
        return [
            {
                "start_hz": each.start,
                "stop_hz": each.stop,
                "bandwidth": each.bandwidth,
                "least_power": each.worst.power,
                "least_at_hz": each.worst.frequency,
            }
            for each in found
        ]

    return {
        "design": {
            "band": design.guide.name,
            "bar_height_m": design.bar_height,
            "holes": [
                {f"{name}_m": value for name, value in asdict(each).items() if name != "round"} for each in design.holes
            ],
            "film_m": design.film,
            "film_permittivity": design.film_permittivity,
            "loss_tangent": design.loss_tangent,
            "conductivity": None if design.conductivity == math.inf else design.conductivity,
            "depth_m": design.inserted,
            "load": [design.load.real, design.load.imag],
        },
        "approximate": design.is_approximate,
        "convergence_error": response.convergence_error,
        "unknowns": response.unknowns,
        "modes": response.modes,
        "bands": spans(response.bands()),
        "dropouts": spans(response.dropouts()),
        "warnings": _warnings(response),
        "points": [
            {
                "frequency_hz": each.frequency,
                "gamma": each.gamma,
                "phase_deg": each.phase_deg,
                "convergence_error": each.error,
                "leaked_power": each.leaked,
            }
            for each in response.points
        ],
    }


def _span(span: Span) -> str:
    return f"{span.start / 1e9:.4g} to {_gigahertz(span.stop)}"


def _gigahertz(hertz: float) -> str:
    return show_frequency(float(f"{hertz:.4g}"))


def _size(metres: float) -> str:
    return show(metres, LENGTH, digits=4)
