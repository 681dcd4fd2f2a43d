"""A register: standards and their source certificates in a table, one property a row."""

from calservice.errors import Refusal
from calservice.formats.table import Cell, read_grid
from calservice.standards.definition import Entry
from calservice.words import LONGEST_TEXT

_REQUIRED = ("code", "property", "value")
_COLUMNS = (*_REQUIRED, "uncertainty", "source")


def read_register(content: bytes, encoding: str | None = None) -> tuple[dict[str, list[Entry]], list[str]]:
    """Each code's entries, and what was passed over. A blank code repeats the one above."""
    table = read_grid(content, _COLUMNS, encoding).table(_COLUMNS, _REQUIRED)
    entries: dict[str, list[Entry]] = {}
    spellings: dict[str, str] = {}
    code = ""
    for row in table.rows:
        written, name, value, uncertainty, source = (_text(row.cells.get(column)) for column in _COLUMNS)
        code = spellings.setdefault(written.casefold(), written) if written else code
        place = f"row {row.number}"
        if not (code and name):
            raise Refusal("the row needs a code and a property. Fill them in, or begin a remark with #.", place)
        if uncertainty:
            value = f"{value} ± {uncertainty.removeprefix('±').removeprefix('+/-')}"
        if value:
            entries.setdefault(code, []).append(Entry(name, value, source, place))
    if not entries:
        raise Refusal("the register lists nothing. Add a row for each property of each standard.")
    return entries, table.ignored


def _text(cell: Cell | None) -> str:
    if cell and cell.unit:
        raise Refusal("a register's rows differ in unit. Write it with each value, not in the heading.", cell.place)
    if cell and len(cell.text) > LONGEST_TEXT:
        raise Refusal(f"the cell has {len(cell.text)} characters. Shorten it to {LONGEST_TEXT}.", cell.place)
    return cell.text if cell else ""
