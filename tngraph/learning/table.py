"""Named columns, from a file, a DataFrame or an array."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tngraph.buses import listing
from tngraph.errors import InputError, Location, did_you_mean, warn
from tngraph.files.spreadsheet import Sheet, read_sheet
from tngraph.files.workbook import read_table_text
from tngraph.learning.cells import decimal_mark, is_missing, is_undecided, number_of, text_of


class DataError(InputError, ValueError):
    """A fault in a table. scikit-learn and its users expect a `ValueError`."""


@dataclass(frozen=True)
class Table:
    """Its columns stay whole, and `rows` selects from them."""

    columns: dict[str, np.ndarray]
    rows: np.ndarray
    sheet: Sheet | None = None
    named: bool = True
    _parsed: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Table":
        return replace(self, rows=self.rows[rows])

    def find(self, name: str) -> str | None:
        """The column of that name, or else the only one that differs from it in case."""
        if name in self.columns:
            return name
        alike = [each for each in self.columns if each.casefold() == name.strip().casefold()]
        return alike[0] if len(alike) == 1 else None

    def column(self, name: str) -> str:
        if (found := self.find(name)) is None:
            hint = did_you_mean(name, self.columns) or f"the columns are {listing(self.columns)}"
            raise DataError(f"there is no column `{name}`", self.locate(), hint)
        return found

    def locate(self, name: str | None = None, row: int | None = None) -> Location | None:
        """A cell, a column's title or the header."""
        if self.sheet is None:
            return None if row is None else Location(f"row {self.rows[row]}")
        column = None if name is None else self.sheet.header.index(name)
        return self.sheet.locate(-1 if row is None else int(self.rows[row]), column)

    def texts(self, name: str) -> np.ndarray:
        cells = self.columns[name][self.rows].tolist()
        return np.array([text_of(cell) for cell in cells], object)

    def parse(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, with NaN where there is none, and where that is because of words."""
        if name not in self._parsed:
            self._parsed[name] = self._parse(name)
        values, wordy = self._parsed[name]
        return values[self.rows], wordy[self.rows]

    def numbers(self, name: str) -> np.ndarray:
        """With NaN for a missing cell."""
        values, wordy = self.parse(name)
        for row in np.flatnonzero(wordy | (np.abs(values) > 1e300))[:1]:
            cell = str(self.columns[name][self.rows[row]])[:40]
            hint = "correct or empty the cell, or train with the column as `categorical`"
            message = f"`{name}` holds numbers, but `{cell}` is not a finite number"
            raise DataError(message, self.locate(name, row), hint)
        return values

    def _parse(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        cells = self.columns[name]
        if cells.dtype.kind in "biuf":
            return cells.astype(float), np.zeros(len(cells), bool)
        texts = [cell.strip() if isinstance(cell, str) else text_of(cell) for cell in cells]
        distinct = dict.fromkeys(texts)
        mark = decimal_mark(distinct) or self._usual_mark
        if mark is None:
            # A lone point is a decimal point, except where semicolons suggest another custom.
            doubtful = ",." if self.sheet and self.sheet.delimiter == ";" else ","
            for text in distinct:
                if is_undecided(text) and text[-4] in doubtful:
                    whole = replace(self, rows=np.arange(len(cells)))
                    raise DataError(
                        f"`{text}` may have a decimal mark or a separator of thousands",
                        whole.locate(name, texts.index(text)),
                        "leave out the separator, or write one more decimal",
                    )
        read = {t: np.nan if is_missing(t) else number_of(t, mark or ".") for t in distinct}
        values = [read[text] for text in texts]
        return np.array(values, float), np.array([value is None for value in values], bool)

    @cached_property
    def _usual_mark(self) -> str | None:
        cells = (cell for each in self.columns.values() for cell in each[:1000])
        return decimal_mark(cell for cell in cells if isinstance(cell, str))


def as_table(data: Any, names: Sequence[str] = (), sheet: str | None = None) -> Table:
    """`names` help to find a file's header, and are those of an array's columns."""
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        return _read(data, names, sheet)
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        keys = list(data if isinstance(data, Mapping) else data.columns)
        titles, named = [str(key).strip() for key in keys], all(isinstance(k, str) for k in keys)
        for title, count in Counter(titles).most_common(1):
            if count > 1:
                raise DataError(f"the column `{title}` appears twice")
        columns = [np.asarray(data[key]) for key in keys]
    else:
        array, titles, named = np.asarray(data), [], False
        if array.ndim != 2:
            raise DataError(f"expected rows and columns, but got the shape {array.shape}")
        columns = list(array.T)
    if not columns or any(each.ndim != 1 or len(each) != len(columns[0]) for each in columns):
        raise DataError("a table needs columns, all of one length")
    if not len(columns[0]):
        raise DataError("the table has no rows")
    if not named:
        if names and len(names) != len(columns):
            raise DataError(f"expected {len(names)} columns, but got {len(columns)}")
        titles = list(names) or [f"x{index}" for index in range(len(columns))]
    return Table(dict(zip(titles, columns, strict=True)), np.arange(len(columns[0])), None, named)


def _read(path: str | os.PathLike[str], names: Iterable[str], title: str | None) -> Table:
    known = {name.strip().casefold() for name in names}
    sheet = read_sheet(read_table_text(path, title), str(path), partial(_header, known))
    if not sheet.rows:
        raise DataError("there are no rows below the header", sheet.locate(-1))
    kept = set(sheet.line_numbers)
    for number, line in enumerate(sheet.lines, 1):
        skipped = number > sheet.line_numbers[0] and number not in kept
        if skipped and line.lstrip().startswith("#") and sheet.delimiter in line.strip("# "):
            warn("this line is a comment, and not a row", Location(str(path), number, text=line))
    columns = dict(zip(sheet.header, np.array(sheet.rows, object).T, strict=True))
    return Table(columns, np.arange(len(sheet.rows)), sheet)


def _header(known: set[str], rows: list[list[str]]) -> tuple[int, int]:
    """The first row that names the most known columns, and is as wide as those below it."""

    def score(index: int) -> int:
        titles, below = [cell for cell in rows[index] if cell], rows[index + 1 :]
        hits = sum(title.casefold() in known for title in titles)
        if len(titles) < 2 and not hits:
            return 0
        fit = sum(len(row) == len(rows[index]) for row in below) >= len(below) / 2
        wordy = all(number_of(title, ".") is None for title in titles)
        return 4 * hits * (1 + fit) + (2 * fit + wordy) * (len(titles) > 1) + 1

    best = max(range(len(rows)), key=score)
    return best, score(best)
