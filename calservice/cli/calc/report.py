"""A calculator's figures, as JSON or as a table."""

from typing import Any

from calservice.cli.output import facts, print_json


def report(json: bool, *figures: tuple[str, Any, str, str]) -> None:
    """Each figure is its JSON field, its value, its label and its text."""
    if json:
        print_json({name: value for name, value, _, _ in figures})
    else:
        facts((label, text) for _, _, label, text in figures)
