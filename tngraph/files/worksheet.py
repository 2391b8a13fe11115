"""The sheets of an .xlsx workbook: their typed cells, and each as the text of a CSV."""

import csv
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tngraph import limits
from tngraph.errors import InputError, Location, warn
from tngraph.files.reading import clean_text
from tngraph.files.spreadsheet import MOST_EMPTY_CELLS

Cells = dict[int, dict[int, Any]]
"""By row and then by column, both from 1. An empty cell has no entry."""

# A script cannot compute a formula, so it asks the next program that opens the file to do so.
_LEFT_TO_COMPUTE = re.compile(
    rb"""calcPr\b[^>]*(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))"""
)
_RECALCULATE = (
    "open the workbook in a spreadsheet program, recalculate all (Ctrl+Shift+F9 in LibreOffice), "
    "and save it"
)


class Span(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Worksheet:
    file: str
    title: str
    is_visible: bool
    cells: Cells
    merged: list[Span]
    hidden: list[Span]
    uncomputed: list[tuple[int, int]] = field(default_factory=list)  # rows and columns
    doubtful: list[tuple[int, int]] = field(default_factory=list)

    def text(self) -> str:
        """Line n is row n."""
        ends = {row: max(cells) for row, cells in self.cells.items()}
        width = max(ends.values(), default=0)
        for span in self.merged:
            if span.top in ends:
                ends[span.top] = max(ends[span.top], min(span.right, width))
        empty = sum(end - len(self.cells[row]) for row, end in ends.items())
        self._check_size("empty cells between values", empty + max(ends, default=0))
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows(
            [_text(self.cells[row].get(k)) for k in range(1, ends[row] + 1)] if row in ends else ()
            for row in range(1, max(ends, default=0) + 1)
        )
        return clean_text(stream.getvalue())

    def as_table(self, find_header: Callable[[str], int]) -> "Worksheet":
        """With merged cells filled in. `find_header` gives the header's line in a text, or 0."""
        header = find_header(self.unmerged().text())
        for row, column in self.uncomputed:
            if row >= header:
                message = f"the formula in {_address(row, column)} has no computed value"
                raise InputError(message, Location(self.file, row), _RECALCULATE)
        for row, column in self.doubtful[:1]:
            warn(
                f"{_address(row, column)} and the other formulas in its column are saved as 0, "
                f"and may never have been computed; {_RECALCULATE}",
                Location(self.file, row),
            )
        rows, columns = self._in_use(header)
        for span in self.hidden:
            down = _between(rows, span.top, span.bottom)
            if down and (across := _between(columns, span.left, span.right)):
                place = _address(down[0], across[0])
                message = f"hidden rows and columns, as at {place}, are read like the others"
                warn(message, Location(self.file, down[0]))
                break
        return self.unmerged(header)

    def unmerged(self, header: int = 0) -> "Worksheet":
        """Below the header, a merged cell gives its value to each row and column that it covers.

        A heading only reaches down to the header. A remark across a row stays in one cell.
        """
        if not self.merged:
            return self
        cells, count = {row: dict(each) for row, each in self.cells.items()}, 0
        rows, columns = self._in_use(header)
        for left, top, right, bottom in self.merged:
            if (value := self.cells.get(top, {}).get(left)) is None:
                continue
            is_heading = top <= header
            down = _between(rows, top, min(bottom, header) if is_heading else bottom)
            is_remark = isinstance(value, str) and len(value) > 2 and len(self.cells[top]) == 1
            across = [left] if is_heading or is_remark else _between(columns, left, right)
            self._check_size("merged cells", count := count + len(down) * len(across))
            for row in down:
                cells[row].update(dict.fromkeys(across, value))
        return replace(self, cells=cells)

    def _in_use(self, first_row: int) -> tuple[list[int], list[int]]:
        """Rows and columns with a value of their own. Others only make a merged cell larger."""
        rows = sorted(row for row in self.cells if row >= first_row)
        return rows, sorted({column for row in rows for column in self.cells[row]})

    def _check_size(self, what: str, count: int) -> None:
        where = Location(self.file)
        limits.check_limit(f"{what} in `{self.title}`", count, MOST_EMPTY_CELLS, where)


def read_worksheets(data: bytes, file: str) -> list[Worksheet]:
    import openpyxl

    where = Location(file)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(each.file_size for each in archive.infolist())
        limits.check_limit("bytes in the file", size, limits.FILE_BYTES, where)
        books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        is_stale = any(_LEFT_TO_COMPUTE.search(archive.read(name)) for name in books)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [_worksheet(each, file, is_stale) for each in book.worksheets]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets out whatever its ZIP and XML readers raise
        raise InputError(f"this is not a readable .xlsx workbook: {error}", where) from None


def _worksheet(sheet: Any, file: str, is_stale: bool) -> Worksheet:
    from openpyxl.cell.read_only import ReadOnlyCell

    cells: Cells = {}
    formulas: dict[tuple[int, int], Any] = {}
    with sheet._get_source() as source:
        parser = _parser(sheet, source, formulas)
        for cell in (cell for _, row in parser.parse() for cell in row):
            if (value := cell["value"]) is None or (isinstance(value, str) and not value.strip()):
                continue
            if type(value) is int and cell["style_id"]:
                shown = ReadOnlyCell(sheet, **cell).number_format or ""
                if re.fullmatch("00+", shown):  # how people show 0011, which is not eleven
                    value = f"{value:0{len(shown)}}"
            cells.setdefault(cell["row"], {})[cell["column"]] = value
    computed = {column for (_, column), value in formulas.items() if value not in (None, "", 0)}
    zeros = [place for place in formulas if is_stale and place[1] not in computed]
    blanks = [place for place, value in formulas.items() if value is None]
    uncomputed = blanks if computed else blanks + zeros
    for row, column in uncomputed:  # a stand-in, by which the sheet can still be chosen
        cells.setdefault(row, {})[column] = 0
    ranges = parser.merged_cells.mergeCell if parser.merged_cells else ()
    merged = [Span(*each.bounds) for each in ranges]
    is_visible, hidden = sheet.sheet_state == "visible", list(_hidden(parser))
    doubtful = zeros if computed else []
    return Worksheet(file, sheet.title, is_visible, cells, merged, hidden, uncomputed, doubtful)


def _parser(sheet: Any, source: Any, formulas: dict[tuple[int, int], Any]) -> Any:
    """openpyxl's own, which gives only the cells that the file has. It fills in `formulas`.

    The public rows are padded out to the last formatted cell, and tell of no merge or formula.
    """
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None:
                saved = element.findtext("{*}v") or ("" if element.get("t") == "str" else None)
                formulas[cell["row"], cell["column"]] = 0 if saved == "0" else saved
            return cell

    book = sheet.parent
    dates = book.epoch, book._date_formats, book._timedelta_formats
    return Parser(source, sheet._shared_strings, True, *dates)


def _hidden(parser: Any) -> Iterator[Span]:
    beyond = 2**31
    for each in parser.column_dimensions.values():
        if each.get("hidden") in ("1", "true"):
            yield Span(int(each["min"]), 1, int(each["max"]), beyond)
    for row, each in parser.row_dimensions.items():
        if each.get("hidden") in ("1", "true"):
            yield Span(1, int(row), beyond, int(row))


def _between(ordered: list[int], first: int, last: int) -> list[int]:
    return ordered[bisect_left(ordered, first) : bisect_right(ordered, last)]


def _address(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column)}{row}"


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).splitlines())
