"""CSV as people and spreadsheets write it, and CSV that a spreadsheet cannot mistake for code."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from tngraph import limits
from tngraph.errors import InputError, Location

_DELIMITERS = (",", ";", "\t", "|", " ")
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_REMARKS = ("note", "comment", "remark")
_LINES_SEARCHED = 50
_TRUTH_WORDS = {
    "true": 1, "false": 0, "wahr": 1, "falsch": 0, "vrai": 1, "faux": 0, "verdadero": 1,
    "falso": 0, "vero": 1, "yes": 1, "no": 0,
}  # fmt: skip

HeaderFinder = Callable[[list[list[str]]], tuple[int, int]]
"""From the first rows, the index of the header and a score for how sure that is."""


@dataclass(frozen=True)
class Sheet:
    """A header and the rows below it, without the empty rows."""

    file: str
    lines: list[str]
    delimiter: str
    header: list[str]
    rows: list[list[str]]
    line_numbers: list[int]  # of the header, then of each row
    columns: list[int]  # where each kept column stands in the file
    above: list[list[str]]  # the rows before the header, such as a title

    def is_remark(self, column: int) -> bool:
        """Whether a column holds words for people, and no value at all."""
        cells = [row[column] for row in self.rows if row[column]]
        wordy = all(len(c) > 1 and c[0].isalpha() and read_bit(c) is None for c in cells)
        return wordy and (bool(cells) or self.header[column].lower().startswith(_REMARKS))

    def locate(self, row: int, column: int | None = None) -> Location:
        """The place of a cell or a row. The header is row −1."""
        number = self.line_numbers[row + 1]
        text = self.lines[number - 1]
        if column is None:
            return Location(self.file, number, 1, len(text), text)
        mark = re.escape(self.delimiter)
        cells = list(re.finditer(rf' *((?:"[^"]*"|[^{mark}])*)(?:{mark}|$)', text))
        cell = cells[min(self.columns[column], len(cells) - 1)]
        return Location(self.file, number, cell.start(1) + 1, len(cell[1].rstrip()), text)


def read_sheet(text: str, file: str, find_header: HeaderFinder) -> Sheet:
    """The named columns of clean text. No other may hold a value, bar row numbers."""
    whole = read_all_columns(text, file, find_header)
    header, rows = whole.header, whole.rows
    if header[0] in ("", "#") and _counts_up([row[0] for row in rows]):
        for row in (header, *rows):
            row[0] = ""
    named = [index for index, title in enumerate(header) if title]
    body = [[row[index] for index in named] for row in rows]
    sheet = replace(whole, header=[header[k] for k in named], rows=body, columns=named)
    for index, (row, cells) in enumerate(zip(rows, body, strict=True)):
        if sum(map(bool, row)) != sum(map(bool, cells)):
            hint = "is a decimal comma splitting a number?" if sheet.delimiter == "," else ""
            raise InputError("this row has a value in no named column", sheet.locate(index), hint)
    for index, title in enumerate(sheet.header):
        if title in sheet.header[:index]:
            raise InputError(f"the column `{title}` appears twice", sheet.locate(-1, index))
    return sheet


def read_all_columns(text: str, file: str, find_header: HeaderFinder) -> Sheet:
    """Split clean text at the delimiter that gives the best header, into rows of one length."""
    lines = text.split("\n")
    kept = list(_records(lines))
    if not kept:
        raise InputError("the file is empty", Location(file))
    delimiter, start, _ = _best_header(lines, file, find_header)
    cells = _split(kept, delimiter, file)
    width = max(map(len, cells[start:]))
    limits.check_limit("cells", width * len(cells), limits.FILE_BYTES, Location(file))
    header, *rows = (row + [""] * (width - len(row)) for row in cells[start:])
    numbers = [number for number, _ in kept[start:]]
    return Sheet(file, lines, delimiter, header, rows, numbers, list(range(width)), cells[:start])


def header_score(text: str, file: str, find_header: HeaderFinder) -> int:
    """How sure the best header in clean text is."""
    return _best_header(text.split("\n"), file, find_header)[2]


def _best_header(lines: list[str], file: str, find_header: HeaderFinder) -> tuple[str, int, int]:
    """Its delimiter, its index among the rows that hold something, and its score."""
    first = list(islice(_records(lines), _LINES_SEARCHED))
    stated = _STATED_DELIMITER.fullmatch(lines[0])
    choices = [stated[1]] if stated and stated[1] in _DELIMITERS else _DELIMITERS
    found = ((mark, *find_header(_split(first, mark, file))) for mark in choices if first)
    return max(found, key=lambda each: each[2], default=(",", 0, 0))


def read_bit(cell: str) -> int | None:
    """0 or 1 in any usual spelling, or None."""
    if found := re.fullmatch(r"([01])(?:[.,]0*)?(?:[eE][-+]?0+)?", cell):
        return int(found[1])
    return _TRUTH_WORDS.get(cell.lower())


def format_rows(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that looks like a formula is led by an apostrophe."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(as_text, row) for row in rows)
    return stream.getvalue()


def as_text(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@", "'"))
    return f"'{cell}" if risky else cell


def _records(lines: list[str]) -> Iterator[tuple[int, str]]:
    """The rows that hold something, with their line numbers. A quoted cell may span lines."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if number == 1 and _STATED_DELIMITER.fullmatch(line):
            continue
        # `#N/A,1` is a spreadsheet's error and `#,a,b` a header, so neither is a comment.
        if not line.strip(' \t,;|"') or re.fullmatch(r"\s*#([ #].*|[^,;\t]*)", line):
            continue
        while line.count('"') % 2 and re.search(r'(^|[,;\t]) *"([^"]|"")*$', line[-10_000:]):
            if (more := next(numbered, None)) is None:
                break
            line += f" {more[1]}"
        yield number, line


def _counts_up(cells: list[str]) -> bool:
    runs = ([str(first + k) for k in range(len(cells))] for first in (0, 1))
    return bool(cells) and cells in runs


def _split(lines: Iterable[tuple[int, str]], delimiter: str, file: str) -> list[list[str]]:
    rows = []
    for number, line in lines:
        line = line.replace("\t", " ").strip() if delimiter == " " else line
        try:
            plain = '"' not in line and delimiter != " "
            cells = line.split(delimiter) if plain else _quoted_cells(line, delimiter)
        except csv.Error as error:
            raise InputError(f"cannot read this row: {error}", Location(file, number)) from None
        rows.append([cell.strip().removeprefix("'") for cell in cells])
    return rows


def _quoted_cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
