"""A filled-in bench sheet as a source of answers for any procedure."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo

from calservice.dates import parse_date, parse_moment, split_clock
from calservice.errors import Refusal, listed, located
from calservice.formats.table import Cell, Grid, Row, read_grid
from calservice.procedures.catalogue import PROCEDURES, procedure_named
from calservice.procedures.fields import Field, GoOn, Numbers, Repeats
from calservice.procedures.record import Value
from calservice.procedures.steps import Procedure, Step
from calservice.procedures.walk import Walk
from calservice.standards.standard import same_frequency
from calservice.units import DECIBEL, FREQUENCIES, Quantity
from calservice.words import key_of, parse_yes_no

COMMON_LABELS = ("procedure", "job", "bench", "technician", "date", "time", "example")
_KEY_QUANTITIES = {"frequency": FREQUENCIES, "setting": Quantity(DECIBEL, 0, 150)}


def labels_of(procedure: Procedure) -> set[str]:
    return {*COMMON_LABELS, *(blank.name for blank in (*procedure.form.heading, *procedure.form.columns))}


class Sheet:
    """A value may stand in the heading or in a column. A blank time, date or key cell repeats the one above."""

    def __init__(self, content: bytes, zone: tzinfo, encoding: str | None = None) -> None:
        grid = read_grid(content, set().union(*map(labels_of, PROCEDURES.values())), encoding)
        self.procedure = _procedure_of(grid)
        form = self.procedure.form
        readings = [blank.name for blank in form.columns if blank.is_reading]
        table = grid.table(labels_of(self.procedure), readings)
        self.heading = table.heading
        self.notices = table.ignored
        self.rows: list[Row] = []
        self._keys: dict[int, dict[str, float | str]] = {}
        self.times: dict[int, datetime] = {}
        above = dict(self.heading)
        for row in table.rows:
            above |= {name: cell for name, cell in row.cells.items() if name in (*form.keys, "date", "time")}
            if not any(name in row.cells for name in readings):
                self.notices.append(f"Row {row.number} has no reading and was left out.")
                continue
            self.rows.append(row)
            self._keys[row.number] = {name: _key_value(name, above, row) for name in form.keys}
            self.times[row.number] = _moment(above, row, zone)
        if not self.rows:
            raise Refusal("the sheet holds no readings. Fill in its rows.")
        self._all_rows = table.rows
        self._unread = list(self.rows)

    def text(self, name: str) -> str:
        """Something that holds for the whole sheet, or "" if it is not there."""
        cell = self._shared_cell(name, self._all_rows)
        return cell.text if cell else ""

    @property
    def is_example(self) -> bool:
        with located("example"):
            return parse_yes_no(self.text("example") or "no")

    def answer_all(self, walk: Walk, by: str) -> None:
        """Take a walk to its end, using every row."""
        latest = min(self.times.values())
        while step := walk.step:
            rows = [self._take_row(step, latest)] if step.is_reading else self._matching(self.rows, step.where)
            cells = self._cells(step, rows)
            at = min(self.times[row.number] for row in rows) if step.where else latest
            latest = max(latest, at)
            values = {}
            for each in step.fields:
                with located(cells[each.name].place if each.name in cells else self._place(step, rows)):
                    if (value := self._value(each, cells.get(each.name), rows)) is not None:
                        values[each.name] = value
            try:
                walk.give(step.answer(values, at, by))
            except Refusal as refusal:
                refusal.place = _blamed(refusal, cells.values()) or self._place(step, rows)
                raise
        if self._unread:
            raise Refusal(
                "this reading is left over. Give each setting the same number of repeats, or remove the row.",
                f"row {self._unread[0].number}",
            )

    def _cells(self, step: Step, rows: list[Row]) -> dict[str, Cell]:
        found = {each.name: self._shared_cell(each.name, rows) for each in step.fields}
        return {name: cell for name, cell in found.items() if cell}

    def _value(self, field: Field, cell: Cell | None, rows: list[Row]) -> Value | None:
        match field:
            case GoOn():
                return bool(self._unread)
            case Repeats():
                counts = Counter(tuple(self._keys[row.number].values()) for row in rows)
                return field.parse(str(max(counts.values())))
            case Numbers():
                return list(dict.fromkeys(float(self._keys[row.number][field.column]) for row in rows))
        return field.parse(cell.text, cell.unit) if cell else None

    def _shared_cell(self, name: str, rows: list[Row]) -> Cell | None:
        cells = [row.cells[name] for row in rows if name in row.cells]
        for cell in cells:
            if cell.text.casefold() != cells[0].text.casefold():
                raise Refusal(
                    f"'{cell.text}' disagrees with '{cells[0].text}' in row {cells[0].row}. "
                    "These rows share one value: keep one.",
                    cell.place,
                )
        return cells[0] if cells else self.heading.get(name)

    def _matching(self, rows: list[Row], where: Mapping[str, float | str]) -> list[Row]:
        return [row for row in rows if all(_same(self._keys[row.number][name], where[name]) for name in where)]

    def _take_row(self, step: Step, latest: datetime) -> Row:
        ordered = bool(self.procedure.form.rows)
        rows = self._matching(self._unread[:1] if ordered else self._unread, step.where)
        if not rows and ordered and self._unread:
            raise Refusal(
                f"the next reading must be '{step.title}'. {step.instruction}", f"row {self._unread[0].number}"
            )
        if not rows:
            why = step.instruction if ordered else "Add it: each setting needs the same number of repeats."
            raise Refusal(f"there is no row for '{step.title}'. {why}")
        if ordered and self.times[rows[0].number] < latest:
            raise Refusal("its time is earlier than that of the row above. Check both.", f"row {rows[0].number}")
        self._unread.remove(rows[0])
        return rows[0]

    def _place(self, step: Step, rows: list[Row]) -> str:
        return f"row {rows[0].number}" if step.where else ""


def _procedure_of(grid: Grid) -> Procedure:
    written = [text for text in grid.values_labelled("procedure") if text]
    names = {key_of(name) for name in PROCEDURES}
    if not written:
        raise Refusal(
            f"no row says 'procedure' and then {listed(PROCEDURES)}. `calservice sheet blank` prints the form."
        )
    with located("procedure"):
        return procedure_named(next((text for text in written if key_of(text) in names), written[0]))


def _key_value(name: str, above: dict[str, Cell], row: Row) -> float | str:
    if name not in above:
        raise Refusal(f"the {name} is missing. Fill it in.", f"row {row.number}")
    cell = above[name]
    with located(cell.place):
        if name in _KEY_QUANTITIES:
            return _KEY_QUANTITIES[name].parse(cell.text, cell.unit)
        return key_of(cell.text).removeprefix("sliding_")


def _same(written: float | str, wanted: float | str) -> bool:
    if isinstance(written, float) and isinstance(wanted, float):
        return same_frequency(written, wanted)
    return written == wanted


def _moment(above: dict[str, Cell], row: Row, zone: tzinfo) -> datetime:
    """Either cell may hold both the date and the time."""
    date_cell, time_cell = above.get("date"), above.get("time")
    day_cell = time_cell if time_cell and all(split_clock(time_cell.text)) else date_cell
    if day_cell is None:
        raise Refusal("the date is missing. Add a row 'date' to the heading.", f"row {row.number}")
    with located(day_cell.place):
        day = parse_date(day_cell.text)
    clock = split_clock((time_cell or day_cell).text)[1] or (time_cell.text if time_cell else "")
    if not clock:
        raise Refusal("the time is missing, and a tuning holds for hours only. Fill it in.", f"row {row.number}")
    with located((time_cell or day_cell).place):
        return parse_moment(day, clock, zone).astimezone(zone)


def _blamed(refusal: Refusal, cells: Iterable[Cell]) -> str:
    """The row of the cell that a refusal begins by naming, if it does."""
    opening = re.findall(r"[\w.-]+", refusal.message.casefold())[:6]
    return next((f"row {cell.row}" for cell in cells if cell.text.casefold() in opening), "")
