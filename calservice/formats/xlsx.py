"""Workbooks as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from calservice.errors import Refusal

LARGEST_UNPACKED = 50 * 2**20
MOST_TAGS = 1_500_000
_TOO_LARGE = "the workbook holds too many cells or styles. Save the one table as CSV."


def read_worksheets(content: bytes, most_rows: int, most_columns: int) -> dict[str, list[list[str]]]:
    """Each visible worksheet, cut off one row and one column past the limits."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
                raise Refusal(f"the workbook unpacks to more than {LARGEST_UNPACKED // 2**20} MB. Save it as CSV.")
            if sum(_tags_in(archive, member) for member in archive.infolist()) > MOST_TAGS:
                raise Refusal(_TOO_LARGE)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
                sheets[sheet.title] = _rows(sheet, most_rows, most_columns)
                if sum(map(len, sheets.values())) > 3 * most_rows:
                    raise Refusal(_TOO_LARGE)
            return sheets
    except Refusal:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise
        raise Refusal("this is not a readable xlsx workbook. Save it again as xlsx or CSV.") from None


def write_worksheet(title: str, rows: Sequence[Sequence[str | float]], header_row: int = 0) -> bytes:
    """A workbook in which text is never taken for a formula. Cells that begin with # are set as remarks."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = title
    for row_index, row in enumerate(rows):
        for column_index, value in enumerate(row):
            if value == "":
                continue
            cell = sheet.cell(row_index + 1, column_index + 1, value)
            if isinstance(value, str):
                cell.data_type = "s"
            if str(value).startswith("#"):
                cell.font = Font(italic=True, color="666666")
            elif row_index == header_row:
                cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE4EE")
    for column_index in range(max(map(len, rows))):
        sheet.column_dimensions[get_column_letter(column_index + 1)].width = 20
    sheet.page_setup.orientation = "landscape"
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def _tags_in(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """Weighted by what openpyxl spends on them: it makes a costly object of every style."""
    if not member.filename.endswith((".xml", ".rels")):
        return 0
    return archive.read(member).count(b"<") * (10 if member.filename.endswith("styles.xml") else 1)


def _rows(sheet: Any, most_rows: int, most_columns: int) -> list[list[str]]:
    # Some writers state a wrong size, which would silently cut rows off.
    sheet.reset_dimensions()
    rows = []
    for row in islice(sheet.iter_rows(max_col=most_columns + 1), most_rows + 1):
        width = max((index for index, cell in enumerate(row, 1) if cell is not EMPTY_CELL), default=0)
        rows.append([_text(cell) for cell in row[:width]])
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case datetime():
            return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "seconds")
        case time():
            return value.isoformat("seconds")
        case timedelta():
            return str(value)
        case int() | float() if "%" in cell.number_format.replace('"%"', "").replace("\\%", ""):
            return f"{value * 100:.15g} %"
        case float():
            return f"{value:.15g}"
    return str(value)
