"""Drawing a chart as SVG, PNG or PDF."""

import io
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure

from calservice.chart import Chart, Series
from calservice.errors import Refusal, listed

FORMATS = ("svg", "png", "pdf")
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9.5,
    "mathtext.fontset": "stix",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "svg.hashsalt": "calservice",
    "savefig.dpi": 200,
}


@dataclass(frozen=True)
class Look:
    width_mm: float = 170
    height_mm: float = 95
    colours: tuple[str, ...] = ("#17355e", "#c2571a", "#2e7d5b", "#8a3f8f", "#8c7a12", "#5b6770")


def draw(chart: Chart, file_format: str, look: Look | None = None) -> bytes:
    look = look or Look()
    if file_format not in FORMATS:
        raise Refusal(f"a plot is written as {listed(FORMATS)}. End the file's name in one of those.")
    if unknown := [each for each in look.colours if not is_color_like(each)]:
        raise Refusal(f"'{unknown[0]}' is not a colour. Use a name like navy, or a code like #17355e.")
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(look.width_mm / 25.4, look.height_mm / 25.4), layout="constrained")
        axes = figure.subplots()
        axes.set(xlabel=_plain(chart.x_label), ylabel=_plain(chart.y_label))
        axes.set_yscale("log" if chart.logarithmic else "linear")
        axes.set_title(_plain(chart.title), loc="left", fontweight="bold", fontsize=10)
        axes.grid(color="#d9dee6", linewidth=0.5)
        for series, colour in zip(chart.series, cycle(look.colours)):
            _draw_series(axes, series, colour)
        axes.legend(framealpha=0.9, edgecolor="none", fontsize=8.5)
        output = io.BytesIO()
        figure.savefig(output, format=file_format, metadata={"Date": None} if file_format == "svg" else None)
    return output.getvalue()


def _draw_series(axes: Any, series: Series, colour: str) -> None:
    x, y, label = np.array(series.x), np.array(series.y), _plain(series.label)
    low, high = (np.array(ends, dtype=float) if ends else y for ends in (series.low, series.high))
    if series.marked:
        bars = [y - low, high - y] if series.low else None
        axes.errorbar(x, y, bars, fmt="o", color=colour, markersize=3, linewidth=0.8, capsize=2, label=label)
    else:
        axes.plot(x, y, color=colour, linewidth=1.1, label=label)


def _plain(text: str) -> str:
    """Matplotlib would set text between dollar signs as a formula."""
    return text.replace("$", r"\$")
