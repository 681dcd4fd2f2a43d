"""Saving a chart to the file that a command was given."""

from pathlib import Path
from typing import Annotated

import typer

from calservice.chart import Chart
from calservice.cli.output import complain
from calservice.errors import located

PlotFile = Annotated[Path, typer.Option("--output", "-o", help="An .svg, .png or .pdf file.")]


def save_plot(chart: Chart, path: Path) -> None:
    from calservice.formats.plots import draw  # matplotlib is slow to import

    with located(str(path)):
        path.write_bytes(draw(chart, path.suffix.lower().removeprefix(".")))
    complain(str(path), "Wrote")
