"""Where the header of a table of data is, if it has one, and what parts its cells."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from tngraph.errors import InputError, Location
from tngraph.files.spreadsheet import (
    DELIMITERS,
    Record,
    first_records,
    possible_delimiters,
    split_rows,
)
from tngraph.learning.cells import is_missing
from tngraph.learning.quantities import is_value

_ROWS_COMPARED, _COLUMNS_COMPARED = 20, 200


class Layout(NamedTuple):
    delimiter: str
    line: int  # of the header, or with none, of the first row
    titles: list[str] | None
    score: tuple[float, ...] = ()


def find_layout(
    lines: list[str], file: str, names: Collection[str], header: int | None, delimiter: str | None
) -> Layout:
    """`names` are columns that are expected. `header` is a line's number, or 0 for no header."""
    known = {folded(name) for name in names}
    if header and (header > len(lines) or not lines[header - 1].strip()):
        raise InputError(f"line {header} is empty, so it cannot be the header", Location(file))
    start = header or 0
    found = [(number + start, line) for number, line in first_records(lines[start:] or [""])]
    if not found:
        message = "there are no rows below the header" if header else "the file is empty"
        raise InputError(message, Location(file, start))
    layouts = []
    for mark in [delimiter] if delimiter else possible_delimiters(lines):
        rows = split_rows(found, mark, file)
        if header:
            titles = split_rows([(header, _uncommented(lines[header - 1]))], mark, file)[0]
            layout = Layout(mark, header, titles)
        elif header == 0:
            layout = Layout(mark, found[_first_full(rows)][0], None)
        else:
            layout = _guessed(lines, found, rows, mark, known)
        first = layout.line + (layout.titles is not None)
        body = [row for (number, _), row in zip(found, rows, strict=True) if number >= first]
        layouts.append(layout._replace(score=_score(layout, body or rows, known)))
    return max(layouts, key=lambda each: each.score)


def folded(title: str) -> str:
    """What two spellings of one title share. NumPy puts `#` before the first."""
    return title.strip().removeprefix("#").strip().casefold() or title


def _guessed(
    lines: list[str], found: list[Record], rows: list[list[str]], mark: str, known: set[str]
) -> Layout:
    start = _first_full(rows)
    last = max(len(rows[start]), len(known) + 1)
    by_position = all(name.isdecimal() and 0 < int(name) <= last for name in known)
    sought = set() if by_position else known
    named = [
        Layout(mark, number, row, (_hits(row, sought), index >= start))
        for index, ((number, _), row) in enumerate(zip(found, rows, strict=True))
        if _hits(row, sought) and (index <= start or not _is_data(rows, index, sought))
    ]
    best = max(named, key=lambda each: each.score[0] * (1 + each.score[1]), default=None)
    is_header = _is_header(rows[start], rows[start + 1 :], bool(sought))
    if best and (is_header or best.line != found[start][0]):
        return best
    for number in range(found[start][0] - 1, 0, -1) if sought else ():
        titles = _commented_titles(lines[number - 1], len(rows[start]))
        if titles and (_hits(titles, sought) or not (is_header or best)):
            return Layout(mark, number, titles)
    return best or Layout(mark, found[start][0], rows[start] if is_header else None)


def _first_full(rows: list[list[str]]) -> int:
    """The first row that is no title: about as wide as most, and not nearly empty."""
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    filled = sorted(sum(map(bool, row)) for row in rows)[len(rows) // 2]
    for index, row in enumerate(rows):
        count = sum(map(bool, row))
        has_value = any(map(is_value, row))
        if len(row) >= width - 1 and (2 * count > filled or (has_value and is_value(row[0]))):
            return index
    return 0


def _hits(row: list[str], sought: set[str]) -> int:
    return len(sought.intersection(map(folded, row)))


def _is_data(rows: list[list[str]], index: int, sought: set[str]) -> bool:
    """Whether a row holds an expected name only by chance, as where `y` stands for yes."""
    row = rows[index]
    if any(map(is_value, row)) and any(map(is_value, rows[index - 1])):
        return len(row) == len(rows[index - 1])
    others = [other for other in rows if other != row and len(other) == len(row)]
    return all(_recurs(row, k, others) for k, cell in enumerate(row) if folded(cell) in sought)


def _recurs(row: list[str], index: int, below: list[list[str]]) -> bool:
    return any(other[index : index + 1] == [row[index]] for other in below)


def _is_header(row: list[str], below: list[list[str]], is_expected: bool) -> bool:
    """By words that stand over values. With only words, by whether they recur below."""
    titles = [cell for cell in row if cell]
    counts = ([str(first + k) for k in range(len(titles))] for first in (0, 1))
    if len(titles) > 2 and titles in counts:  # as pandas heads columns that have no names
        return True
    words = values = 0
    for index, cell in enumerate(row[:_COLUMNS_COMPARED]):
        column = [other[index] for other in below[:_ROWS_COMPARED] if index < len(other)]
        if is_value(cell):
            values += 1
        elif not is_missing(cell) and 2 * sum(map(is_value, column)) > len(column):
            words += 1
    if words or values:
        return words >= values
    recurring = sum(_recurs(row, index, below) for index, cell in enumerate(row) if cell)
    return not recurring or (is_expected and 2 * recurring <= len(titles))


def _commented_titles(line: str, width: int) -> list[str] | None:
    """`numpy.savetxt` writes its header as a comment, with whatever delimiter it was given."""
    if not line.lstrip().startswith("#"):
        return None
    splits = (split_rows([(0, _uncommented(line))], mark, "")[0] for mark in DELIMITERS)
    return next((row for row in splits if len(row) == width and not all(map(is_value, row))), None)


def _uncommented(line: str) -> str:
    return re.sub(r"^\s*#+ +", "", line)


def _score(layout: Layout, rows: Sequence[list[str]], known: set[str]) -> tuple[float, ...]:
    """Expected names count most, then rows of one width, and then cells that hold values."""
    rows, titles = rows[:_ROWS_COMPARED], layout.titles
    width, count = Counter(map(len, reversed(rows))).most_common(1)[0]
    cells = [cell for row in rows for cell in row[:_COLUMNS_COMPARED] if cell]
    is_regular = width > 1 and 4 * count >= 3 * len(rows)
    return (
        _hits(titles or [], known),
        is_regular,
        width > 1,
        titles is None or len(titles) == width,
        is_regular and layout.delimiter == "\t",  # which, unlike the others, is never inside a cell
        sum(map(is_value, cells)) / max(len(cells), 1),
    )
