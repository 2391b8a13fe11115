"""CSV as people and spreadsheets write it, and CSV that a spreadsheet cannot mistake for code."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from tngraph import limits
from tngraph.errors import InputError, Location

DELIMITERS = (",", ";", "\t", "|", " ")
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_REMARKS = ("note", "comment", "remark")
_LINES_SEARCHED = 50
_TRUTH_WORDS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "yes"), 1),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "no"), 0),
}
_PLAIN_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
MOST_EMPTY_CELLS = 20_000_000

Record = tuple[int, str]
"""A line that holds a row, after its number."""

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
    kept = list(records(lines))
    if not kept:
        raise InputError("the file is empty", Location(file))
    delimiter, start, _ = _best_header(lines, file, find_header)
    cells = split_rows(kept, delimiter, file)
    numbers = [number for number, _ in kept[start:]]
    header, *rows = padded(cells[start:], numbers, file)
    columns = list(range(len(header)))
    return Sheet(file, lines, delimiter, header, rows, numbers, columns, cells[:start])


def padded(rows: list[list[str]], line_numbers: Sequence[int], file: str) -> list[list[str]]:
    """Rows of one length. One stray cell far to the right would make all of them that long."""
    lengths = list(map(len, rows))
    width = max(lengths)
    where = Location(file, line_numbers[lengths.index(width)])
    added = width * len(rows) - sum(lengths)
    limits.check_limit("empty cells in rows as long as this", added, MOST_EMPTY_CELLS, where)
    return [row + [""] * (width - len(row)) for row in rows]


def header_score(text: str, file: str, find_header: HeaderFinder) -> int:
    """How sure the best header in clean text is."""
    return _best_header(text.split("\n"), file, find_header)[2]


def header_line(text: str, file: str, find_header: HeaderFinder) -> int:
    """The number of the line that holds that header, or 0."""
    lines = text.split("\n")
    index = _best_header(lines, file, find_header)[1]
    return next(islice(records(lines), index, None), (0, ""))[0]


def first_records(lines: list[str]) -> list[Record]:
    """Those among which a header is sought."""
    return list(islice(records(lines), _LINES_SEARCHED))


def possible_delimiters(lines: list[str]) -> Sequence[str]:
    stated = _STATED_DELIMITER.fullmatch(lines[0])
    return [stated[1]] if stated and stated[1] in DELIMITERS else DELIMITERS


def _best_header(lines: list[str], file: str, find_header: HeaderFinder) -> tuple[str, int, int]:
    """Its delimiter, its index among the rows that hold something, and its score."""
    first, choices = first_records(lines), possible_delimiters(lines)
    found = ((mark, *find_header(split_rows(first, mark, file))) for mark in choices if first)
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
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@", "'")) else cell


def records(lines: list[str]) -> Iterator[Record]:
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


def split_rows(lines: Iterable[Record], delimiter: str, file: str) -> list[list[str]]:
    mark, rows = re.escape(delimiter), []
    held_by_apostrophes = re.compile(
        rf"(?:^|{mark}) *'(?![-=+@])[^'{mark}]++{mark}[^']*+' *(?:{mark}|$)"
    )
    for number, line in lines:
        line = line.replace("\t", " ").strip() if delimiter == " " else line
        has_apostrophe = "'" in line
        try:
            if has_apostrophe and '"' not in line and held_by_apostrophes.search(line):
                cells = _quoted_cells(line, delimiter, "'")
            elif '"' in line or delimiter == " ":
                cells = _quoted_cells(line, delimiter, '"')
            else:
                cells = line.split(delimiter)
        except csv.Error as error:
            raise InputError(f"cannot read this row: {error}", Location(file, number)) from None
        cells = [cell.strip() for cell in cells]
        rows.append(list(map(_without_apostrophes, cells)) if has_apostrophe else cells)
    return rows


def _without_apostrophes(cell: str) -> str:
    """A pair of them quotes a cell. One in front marks it as text, as `as_text` does."""
    is_marked = len(cell) > 2 and cell[1] in "=@'"
    if len(cell) > 1 and cell[0] == cell[-1] == "'" and not is_marked:
        return cell[1:-1]
    return cell.removeprefix("'")


def _quoted_cells(line: str, delimiter: str, quote: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True))
