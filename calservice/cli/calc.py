"""The calculators."""

from typing import Annotated, Any

import typer

from calservice.budget import mismatch as mismatch_limits
from calservice.budget import published, reflectometer
from calservice.budget.conversions import gamma_from_vswr, return_loss
from calservice.cli.common import Json, new_app, option
from calservice.cli.output import facts, print_json, say
from calservice.errors import Refusal
from calservice.standards import short as quarter_wave
from calservice.standards import wbco as piston
from calservice.units import (
    CONDUCTIVITIES,
    DECIBEL,
    FREQUENCIES,
    GAMMAS,
    LENGTH,
    PERMITTIVITIES,
    RATIO,
    VSWRS,
    Quantity,
    decimals,
)
from calservice.waveguide import attenuation_constant, guide_wavelength, parse_guide

app = new_app("Calculators. Quantities take units, as in 62.5GHz or 0.148in; a bare number is SI or dB.")

Conductivity = Annotated[str, typer.Option(metavar="K", help="Of the walls, in S/m; copper has 5.8e7.")]
Attenuation = Annotated[str, typer.Option(metavar="A", help="Of the device, in dB.")]
DeviceVswr = Annotated[str, typer.Option(metavar="S", help="Of the device.")]
_ATTENUATIONS = Quantity(DECIBEL, 0, 200)
_RIPPLES = Quantity(DECIBEL, 0, 40)


@app.command()
def short(
    band: Annotated[str, typer.Option(help="Such as WR15, or a size like 3.8mmx1.9mm.")],
    frequency: Annotated[str, typer.Option(metavar="F", help="Design frequency.")],
    conductivity: Conductivity,
    permittivity: Annotated[str, typer.Option(metavar="E", help="Of the air.")] = "1",
    json: Json = False,
) -> None:
    """A quarter-wave short's length and |Γ| (eq. 20 to 22)."""
    guide, hertz = option("band", parse_guide, band), option("frequency", FREQUENCIES.parse, frequency)
    air = option("permittivity", PERMITTIVITIES.parse, permittivity)
    guide.require_single_mode(hertz)
    size = hertz, guide.a, guide.b
    alpha = attenuation_constant(*size, option("conductivity", CONDUCTIVITIES.parse, conductivity), air)
    length = quarter_wave.design_length(*size, alpha, air)
    gamma = quarter_wave.reflection(*size, alpha, length, air)
    wavelength, end_plate = guide_wavelength(hertz, guide.a, air), quarter_wave.end_plate_length(*size, air)
    _report(
        json,
        ("gamma", gamma, "Reflection magnitude |Γs|", f"{gamma:.7f}"),
        ("return_loss_db", return_loss(gamma), "Return loss", f"{return_loss(gamma):.5f} dB"),
        ("length_m", length, "Length", f"{length * 1e3:.6f} mm ({length / 0.0254:.6f} in)"),
        ("attenuation_np_per_m", alpha, "Attenuation constant", f"{alpha:.6g} Np/m"),
        ("guide_wavelength_m", wavelength, "Guide wavelength", f"{wavelength * 1e3:.6f} mm"),
        ("end_plate_length_m", end_plate, "End plate as a length", f"{end_plate * 1e3:.6f} mm"),
    )


@app.command()
def wbco(
    radius: Annotated[str, typer.Option(metavar="R", help="Of the tube.")],
    frequency: Annotated[str, typer.Option(metavar="F", help="Intermediate frequency.")],
    conductivity: Conductivity,
    travel: Annotated[str, typer.Option(metavar="X", help="Of the piston.")],
    json: Json = False,
) -> None:
    """A below-cutoff attenuator's increment."""
    tube = (
        option("radius", piston.RADII.parse, radius),
        option("frequency", piston.INTERMEDIATE_FREQUENCIES.parse, frequency),
        option("conductivity", Quantity(CONDUCTIVITIES.dimension, CONDUCTIVITIES.low).parse, conductivity),
    )
    piston.require_below_cutoff(*tube)
    rate = piston.attenuation_rate(*tube)
    increment = rate * option("travel", Quantity(LENGTH, 0, 10).parse, travel)
    _report(
        json,
        ("attenuation_db", increment, "Increment", f"{increment:.6f} dB"),
        ("rate_db_per_m", rate, "Rate", f"{rate / 1e3:.7f} dB/mm ({rate * 0.0254:.6f} dB/in)"),
    )


@app.command()
def tuning(
    load_gamma: Annotated[str, typer.Option(metavar="G", help="|Γ| of the sliding load.")],
    load_ripple: Annotated[str, typer.Option(metavar="R", help="Ripple with it, in dB.")],
    short_gamma: Annotated[str, typer.Option(metavar="G", help="|Γ| of the sliding short.")],
    short_ripple: Annotated[str, typer.Option(metavar="R", help="Ripple with it, in dB.")],
    json: Json = False,
) -> None:
    """K and Γ2i from the two ripples (eq. 11 and 13)."""
    gammas = Quantity(RATIO, 1e-9, 1)
    inverse_k = reflectometer.residual_directivity(
        option("load-ripple", _RIPPLES.parse, load_ripple), option("load-gamma", gammas.parse, load_gamma)
    )
    gamma_2i = reflectometer.equivalent_source_match(
        option("short-ripple", _RIPPLES.parse, short_ripple), option("short-gamma", gammas.parse, short_gamma)
    )
    option("short-gamma", lambda _: GAMMAS.check(gamma_2i), short_gamma)
    k = 1 / inverse_k if inverse_k else None
    _report(
        json,
        ("k", k, "K", f"{k:.0f} (directivity {return_loss(inverse_k):.1f} dB)" if k else "no bound"),
        ("inverse_k", inverse_k, "1/K", decimals(inverse_k, 3)),
        ("gamma_2i", gamma_2i, "Source match Γ2i", decimals(gamma_2i, 3)),
    )


@app.command()
def reflection_limit(
    gamma: Annotated[str, typer.Option(metavar="G", help="|Γ| of the item.")], json: Json = False
) -> None:
    """The published limit of error in |Γ| (Appendix C)."""
    magnitude = option("gamma", GAMMAS.parse, gamma)
    limits, reported = published.reflection_limits(magnitude), published.reported_reflection_limit(magnitude)
    total = published.total(limits)
    if json:
        return print_json({"total": total, "reported": reported, "terms": limits})
    return _limits_table({**limits, "Total": total, "Reported": reported}, "± {:.6f}")


@app.command()
def attenuation_limit(attenuation: Attenuation, vswr: DeviceVswr, json: Json = False) -> None:
    """The published limit of error in attenuation (Appendix B)."""
    limits = published.attenuation_limits(
        option("attenuation", _ATTENUATIONS.parse, attenuation), option("vswr", VSWRS.parse, vswr)
    )
    if json:
        return print_json({"total_db": published.total(limits), "terms_db": limits})
    return _limits_table({**limits, "Total": published.total(limits)}, "± {:.3f} dB")


@app.command()
def mismatch(
    attenuation: Attenuation,
    vswr: DeviceVswr,
    system_vswr: Annotated[str, typer.Option(metavar="S", help="Of the insertion point.")],
    json: Json = False,
) -> None:
    """The limit of mismatch error (eq. 17 and 16)."""
    system = gamma_from_vswr(option("system-vswr", VSWRS.parse, system_vswr))
    device = gamma_from_vswr(option("vswr", VSWRS.parse, vswr))
    case = option("attenuation", _ATTENUATIONS.parse, attenuation), device, system, system
    fixed = mismatch_limits.fixed_limit_db(*case)
    try:
        variable = mismatch_limits.variable_limit_db(*case)
    except Refusal:
        variable = None
    _report(
        json,
        ("limit_db", fixed, "Fixed pad (eq. 17)", f"± {fixed:.5f} dB"),
        (
            "variable_limit_db",
            variable,
            "Variable attenuator (eq. 16)",
            "no bound" if variable is None else f"± {variable:.5f} dB",
        ),
    )


def _report(json: bool, *figures: tuple[str, Any, str, str]) -> None:
    """Each figure is its JSON field, its value, its label and its text."""
    if json:
        print_json({name: value for name, value, _, _ in figures})
    else:
        facts((label, text) for _, _, label, text in figures)


def _limits_table(limits: dict[str, float], pattern: str) -> None:
    say(f"Worst-case limits of NBS TN 619, for {published.SCOPE}:")
    facts((f"  {term}", pattern.format(limit)) for term, limit in limits.items())
