"""The one reader of tables, whatever their encoding, separator, letter case and title rows."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from calservice.errors import Refusal, listed, located
from calservice.formats.files import decode
from calservice.words import key_of

MOST_ROWS = 100_000
MOST_COLUMNS = 200
MOST_CELLS = 500_000
_BRACKETED_UNIT = re.compile(r"(.+?)\s*(?:\((.+)\)|\[(.+)\])\s*:?")
_TRAILING_UNIT = re.compile(r"(.+?)(?:\s*[/,]\s*|[\s_]+(?:in\s+)?)(dB|[kMG]?Hz|mm|in|°[CF]|%)", re.I)
_LONE_UNIT = re.compile(r"[(\[]?(dB|[kMG]?Hz|mm|in|°[CF]|%|hh:mm|-)[)\]]?", re.I)
_SUMMARIES = {"total", "sum", "mean", "average", "avg", "std", "stdev", "std_dev"}
_SYNONYMS = {
    "max": "maximum",
    "min": "minimum",
    "freq": "frequency",
    "temp": "temperature",
    "relative_humidity": "humidity",
    "operator": "technician",
}


@dataclass(frozen=True)
class Cell:
    """`unit` is the one in the cell's label or column heading."""

    text: str
    row: int
    name: str
    unit: str | None = None

    @property
    def place(self) -> str:
        return f"row {self.row}, {self.name.replace('_', ' ')}"


@dataclass(frozen=True)
class Row:
    """`cells` holds only those that are filled in."""

    number: int
    cells: dict[str, Cell]


@dataclass(frozen=True)
class Table:
    """`heading` holds the "label, value" rows above the column names. `ignored` says what was passed over."""

    heading: dict[str, Cell]
    rows: list[Row]
    ignored: list[str] = field(default_factory=list)
    header: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Grid:
    """A file's cells, with their row numbers, before any meaning is given to them."""

    lines: list[tuple[int, list[str]]]
    comma_separated: bool = False

    def values_labelled(self, name: str) -> list[str]:
        """What stands to the right of, and below, the first cell with this label."""
        for index, (_, cells) in enumerate(self.lines):
            for column, text in enumerate(cells):
                label, _, rest = text.partition(":")
                if key_of(label) == name:
                    below = [each for _, line in self.lines[index + 1 : index + 3] for each in line[column:][:1]]
                    return [rest.strip(), *cells[column + 1 : column + 2], *below]
        return []

    def table(self, names: Collection[str], required: Collection[str]) -> Table:
        """The table whose column names include `required`. All of `names` may be labels or columns."""
        start = self._header_index(names, required)
        table = Table({}, [], header=self.lines[start][1])
        for number, cells in self.lines[:start]:
            with located(f"row {number}"):
                _read_heading_row(table, number, cells, names)
        number, header = self.lines[start]
        with located(f"row {number}"):
            columns = [_known_label(text, names, table.ignored) for text in header]
            known = [column[0] for column in columns if column]
            if twice := [name for name in known if known.count(name) > 1]:
                raise Refusal(f"there are two columns named '{twice[0]}'. Keep one.")
        body = self.lines[start + 1 :]
        if body and all(map(_LONE_UNIT.fullmatch, filter(None, body[0][1]))):
            number, cells = body.pop(0)
            units = [text.strip("()[]") for text in cells] + [""] * len(columns)
            with located(f"row {number}"):
                columns = [each and _with_unit_below(*each, unit) for each, unit in zip(columns, units, strict=False)]
        for number, cells in body:
            if cells[: len(header)] == header:
                continue
            with located(f"row {number}"):
                label, *others = filter(None, cells)
                if others and split_label(label, names)[0] in set(names) - set(known):
                    raise Refusal(f"'{label}' belongs above the column names. Move the row there.")
                if summary := _SUMMARIES.intersection(map(key_of, filter(None, cells))):
                    raise Refusal(f"a row of '{min(summary)}' would count as data. Remove it, or begin it with #.")
                self._require_aligned(cells, header, columns)
            filled = {
                column[0]: Cell(text, number, *column)
                for column, text in zip(columns, cells, strict=False)
                if column and text
            }
            if filled:
                table.rows.append(Row(number, filled))
        return table

    def _header_index(self, names: Collection[str], required: Collection[str]) -> int:
        missing = [set(required) - {split_label(text, names)[0] for text in cells} for _, cells in self.lines[:200]]
        best = min(range(len(missing)), key=lambda index: len(missing[index]))
        if len(missing[best]) == len(required):
            raise Refusal(f"no row names the columns {listed(required, 'and')}. Add one above the data.")
        if missing[best]:
            absent = listed(f"'{name}'" for name in sorted(missing[best]))
            raise Refusal(f"there is no column {absent}. Add it, or check its spelling.", f"row {self.lines[best][0]}")
        return best

    def _require_aligned(
        self, cells: list[str], header: list[str], columns: Sequence[tuple[str, str | None] | None]
    ) -> None:
        commas = " A value with a comma in it needs quotation marks." if self.comma_separated else ""
        for index, text in enumerate(cells):
            if index and text and not _is_remark(text) and not "".join(header[index : index + 1]):
                raise Refusal(f"'{text}' stands in no named column. Name the column, or remove it.{commas}")
            spilt = index and text.isdecimal() and cells[index - 1].lstrip("-").isdecimal()
            if commas and spilt and columns[index - 1] and not columns[index]:
                raise Refusal(f"'{cells[index - 1]},{text}' could be one number or two cells.{commas}")


def read_grid(content: bytes, labels: Collection[str], encoding: str | None = None) -> Grid:
    """Split a CSV file or a workbook into cells. `labels` tell the separator, or the worksheet."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise Refusal("this is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _grid(_worksheet(content, labels), False)
    text = decode(content, encoding)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.I)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else max(",;\t|", key=lambda each: _score(_sample(text, each), labels))
    return _grid(_split(text, separator, strict=True), separator == ",")


def split_label(text: str, names: Collection[str]) -> tuple[str, str | None]:
    """A label's name and unit: "Reference (dB)", "reference / dB" and "reference_db" are the same."""
    text = unicodedata.normalize("NFKC", text).strip().lstrip("\ufeff")
    match = None if key_of(text) in names and text[-1] not in ")]%" else _with_unit(text)
    name, unit = (match[1], match[match.lastindex or 2]) if match else (text, None)
    return _SYNONYMS.get(key_of(name), key_of(name)), unit


def write_csv(rows: Iterable[Sequence[object]]) -> str:
    output = io.StringIO()
    csv.writer(output).writerows(rows)
    return output.getvalue()


def _is_remark(text: str) -> bool:
    """Not a lone "#" over row numbers, nor "#3", nor a spreadsheet's error such as #N/A: those are data."""
    return bool(re.match(r"#(?!\d|$|#+$|N/A$|[A-Z/0]+[!?]$)", text))


def _with_unit(text: str) -> re.Match[str] | None:
    return None if len(text) > 100 else _BRACKETED_UNIT.fullmatch(text) or _TRAILING_UNIT.fullmatch(text)


def _with_unit_below(name: str, above: str | None, below: str) -> tuple[str, str | None]:
    """A dash in the row of units gives way to a unit in the heading."""
    if above and below not in ("", "-") and key_of(above) != key_of(below):
        raise Refusal(f"'{name.replace('_', ' ')}' is in {above} by its heading, and in {below} here. Keep one.")
    return name, above or below or None


def _known_label(text: str, names: Collection[str], ignored: list[str]) -> tuple[str, str | None] | None:
    name, unit = split_label(text, names)
    if name in names:
        return name, unit
    # A misspelt label must not pass for a note, or its default would be used in silence.
    if len(name) <= 100 and (close := difflib.get_close_matches(name, names, 1, 0.82)):
        raise Refusal(f"'{text}' is not known here. Write '{close[0].replace('_', ' ')}', or rename it 'notes'.")
    if name and name not in ("note", "notes", "comment", "comments", "remark", "remarks"):
        ignored.append(f"'{text}' is not known and was passed over.")
    return None


def _read_heading_row(table: Table, number: int, cells: list[str], names: Collection[str]) -> None:
    first = next(index for index, text in enumerate(cells) if text)
    # The cell beside the label is its value, whatever it begins with.
    label, *values = [text for index, text in enumerate(cells) if text and (index <= first + 1 or not _is_remark(text))]
    if not values and ":" in label and split_label(label.partition(":")[0], names)[0] in names:
        label, value = (part.strip() for part in label.split(":", 1))
        values = [value] if value else []
    known = _known_label(label, names, table.ignored) if values else None
    if known is None:
        return
    if len(values) > 1:
        raise Refusal(
            f"'{label}' has more than one value. Put it in one cell, in quotation marks if it has a comma, "
            "and begin any remark with #."
        )
    if known[0] in table.heading:
        raise Refusal(f"'{label}' is given twice. Keep one.")
    table.heading[known[0]] = Cell(values[0], number, *known)


def _worksheet(content: bytes, labels: Collection[str]) -> list[list[str]]:
    from calservice.formats.xlsx import read_worksheets  # openpyxl is slow to import

    sheets = read_worksheets(content, MOST_ROWS, MOST_COLUMNS)
    scores = {title: _score(rows[:200], labels) for title, rows in sheets.items()}
    # A trace has only two columns to be known by.
    least = 3 if max(scores.values(), default=0) >= 3 else 2
    likely = [title for title, score in scores.items() if score >= least]
    if len(likely) > 1:
        raise Refusal(f"the worksheets {listed(likely, 'and')} all hold data. Keep one to a workbook.")
    return sheets[likely[0]] if likely else next(iter(sheets.values()), [])


def _split(text: str, separator: str, strict: bool, most: int = MOST_ROWS + 1) -> list[list[str]]:
    # Spaces after a closing quotation mark are harmless, but the strict parser would stop at them.
    text = re.sub(f'" +(?={re.escape(separator)}|\r|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=strict)
    rows: list[list[str]] = []
    filled = 0
    try:
        for row in islice(reader, most):
            rows.append(row)
            if (filled := filled + len(row) - row.count("")) > MOST_CELLS:
                raise Refusal(f"the table is beyond the limit of {MOST_CELLS} filled cells. Divide it.")
    except csv.Error as error:
        place = f"row {len(rows) + 1}"
        raise Refusal(f"the row cannot be split into cells ({error}). Check its quotation marks.", place) from None
    return rows


def _sample(text: str, separator: str) -> list[list[str]]:
    return _split(text[:50_000], separator, strict=False, most=200)


def _score(rows: list[list[str]], labels: Collection[str]) -> int:
    return sum(split_label(text, labels)[0] in labels for row in rows if len(row) > 1 for text in row[:50])


def _grid(rows: list[list[str]], comma_separated: bool) -> Grid:
    if any(map(any, rows[MOST_ROWS:])) or any(any(row[MOST_COLUMNS:]) for row in rows):
        raise Refusal(f"the table is beyond the limit of {MOST_ROWS} rows and {MOST_COLUMNS} columns. Divide it.")
    lines = []
    for number, row in enumerate(rows, 1):
        cells = [text.replace("\u200b", "").replace("\ufeff", "").strip() for text in row[:MOST_COLUMNS]]
        first = next(filter(None, cells), "")
        if first and not _is_remark(first):
            lines.append((number, cells))
    if not lines:
        raise Refusal("the file is empty.")
    return Grid(lines, comma_separated)
