"""The plots of a microstrip."""

from collections.abc import Sequence
from dataclasses import replace

from calservice.chart import Chart, Series
from calservice.errors import Refusal
from calservice.standards.microstrip.lines import CouplerPoint, loss_db, solve_coupled, solve_line
from calservice.standards.microstrip.section import Microstrip

_FREQUENCY = "Frequency / GHz"


def width_charts(strips: Microstrip) -> tuple[Chart, Chart]:
    """Impedance and velocity from a fifth to three times the given width, like the report's figures 8 to 11."""
    family = []
    for step in range(41):
        try:
            family.append(replace(strips, widths=tuple(each * 0.2 * 15 ** (step / 40) for each in strips.widths)))
        except Refusal:
            continue  # beyond the sizes that can be solved
    if len(strips.widths) == 1:
        names = ["Single line"]
        found = [[(each.impedance, each.velocity_ratio)] for each in map(solve_line, [strips, *family])]
    else:
        names = ["Even mode", "Odd mode"]
        found = [
            [(each.even_impedance, each.velocity_ratio_even), (each.odd_impedance, each.velocity_ratio_odd)]
            for each in map(solve_coupled, [strips, *family])
        ]
    given, *x = (each.widths[0] / each.height for each in [strips, *family])

    def chart(figure: int, label: str) -> Chart:
        curves = [
            Series(name, tuple(x), tuple(each[mode][figure] for each in found[1:])) for mode, name in enumerate(names)
        ]
        here = Series("As given", (given,) * len(names), tuple(mode[figure] for mode in found[0]), marked=True)
        return Chart(_title(strips), "Width over the substrate's height", label, (*curves, here))

    return chart(0, "Impedance / Ω"), chart(1, "Velocity over that of light")


def coupler_chart(strips: Microstrip, points: Sequence[CouplerPoint]) -> Chart:
    x = tuple(each.frequency / 1e9 for each in points)
    curves = {
        "Coupling": tuple(loss_db(each.coupled) for each in points),
        "Isolation": tuple(loss_db(each.isolated) for each in points),
        "Directivity": tuple(each.directivity_db for each in points),
    }
    series = tuple(Series(name, x, y, marked=len(x) == 1) for name, y in curves.items())
    return Chart(_title(strips), _FREQUENCY, "Ratio / dB", series)


def vswr_chart(strips: Microstrip, frequencies: Sequence[float], coherent: Sequence[float], averaged: float) -> Chart:
    x = tuple(each / 1e9 for each in frequencies)
    series = (
        Series("At this length", x, tuple(coherent), marked=len(x) == 1),
        Series("Averaged over phase", x, (averaged,) * len(x), marked=len(x) == 1),
    )
    return Chart(_title(strips), _FREQUENCY, "VSWR", series)


def _title(strips: Microstrip) -> str:
    count, substrate = len(strips.widths), strips.substrate
    lines = "Microstrip" if count == 1 else f"{count} coupled lines"
    return f"{lines} on εx = {substrate.eps_x:g}, εy = {substrate.eps_y:g}"
