"""Named columns, from a file, a DataFrame or an array."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from tngraph.buses import listing
from tngraph.errors import Location, check_choice, check_type, did_you_mean, warn
from tngraph.learning.cells import NO_NAME, DataError, objects_of, text_of
from tngraph.learning.data_files import DataFile, FileOptions, read_data_file
from tngraph.learning.header import folded
from tngraph.learning.quantities import (
    DoubtfulCell,
    Format,
    Quantities,
    Setting,
    guess_kind,
    mark_of,
    plain_cells,
    read_quantities,
    sample_of,
)
from tngraph.netlist.classification import FORMATS

CATEGORY = "category"
Key = str | int
"""A column's name, or its index from 0."""


@dataclass(frozen=True)
class Table:
    """Its columns stay whole, and `rows` selects from them."""

    columns: dict[str, np.ndarray]
    rows: np.ndarray
    file: DataFile | None = None
    named: bool = True
    formats: Mapping[str, str] = field(default_factory=dict)  # those that are not to be guessed
    missing: frozenset[str] = frozenset()  # further spellings of a missing cell
    _read: dict[str, Quantities | None] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Table":
        return replace(self, rows=self.rows[rows])

    def told(self, read: Mapping[Key, str] | None, missing: Iterable[object] = ()) -> "Table":
        """With the format of some columns stated, and more spellings of a missing cell."""
        check_type(read, Mapping | None, "a format for each of some columns")
        formats = {self.column(key): name for key, name in (read or {}).items()}
        for name in formats.values():
            check_choice("format", name, [*FORMATS, CATEGORY])
        spellings = self.missing | set(map(text_of, missing))
        if not formats and spellings == self.missing:
            return self
        return replace(self, formats={**self.formats, **formats}, missing=spellings, _read={})

    def find(self, name: str) -> str | None:
        """The column of that name, or else the only one that differs from it in case."""
        if name in self.columns:
            return name
        alike = [each for each in self.columns if folded(each) == folded(name)]
        return alike[0] if len(alike) == 1 else None

    def column(self, key: Key) -> str:
        check_type(key, str | Integral, "a column's name or index")
        if isinstance(key, str) and (found := self.find(key)) is not None:
            return found
        if not isinstance(key, str) and -len(self.columns) <= key < len(self.columns):
            return list(self.columns)[key]
        hint = did_you_mean(str(key), self.columns) or f"the columns are {listing(self.columns)}"
        raise DataError(f"there is no column `{key}`", self.locate(), hint)

    def locate(self, name: str | None = None, row: int | None = None) -> Location | None:
        """A cell, a column's title or the header."""
        if self.file is None:
            return None if row is None else Location(f"row {self.rows[row]}")
        column = None if name is None else list(self.columns).index(name)
        return self.file.sheet.locate(-1 if row is None else int(self.rows[row]), column)

    def texts(self, name: str, known: Collection[str] = ()) -> np.ndarray:
        """Empty for a missing cell. `known` names are not missing, however they are spelt."""
        usual = () if self.formats.get(name) == CATEGORY else NO_NAME
        absent = self.missing.union(usual).difference(known)
        texts = map(text_of, objects_of(self.columns[name][self.rows]))
        return np.array(["" if text in absent else text for text in texts], object)

    def quantities(self, name: str, trained: Format | None = None) -> Quantities | None:
        """Of the whole column; None if it holds names. With `trained`, it must be of that kind."""
        found = self._read.get(name)
        if name not in self._read or (trained and (not found or found.format != trained)):
            found = self._read[name] = self._quantities(name, trained)
        return found

    def numbers(self, name: str, trained: Format | None = None) -> np.ndarray:
        """With NaN for a missing cell."""
        if (found := self.quantities(name, trained)) is None:
            raise DataError(f"`{name}` holds no numbers", self.locate(name))
        values, (format, unit) = found.values[self.rows], found.format
        for row in np.flatnonzero(found.wordy[self.rows] | (np.abs(values) > 1e300))[:1]:
            cell, kind = str(self.columns[name][self.rows[row]])[:40], FORMATS[format]
            holds = f"{kind}s" + (f" in `{unit}`" if unit else "")
            fault = "one" if unit or kind != "number" else "a finite number"
            hint = "correct or empty the cell; or train with it as `missing`, or as `categorical`"
            message = f"`{name}` holds {holds}, but `{cell}` is not {fault}"
            raise DataError(message, self.locate(name, row), hint)
        return values

    def _quantities(self, name: str, trained: Format | None) -> Quantities | None:
        whole, wanted = self.columns[name], self.formats.get(name)
        if trained and FORMATS.get(wanted or "") != FORMATS[trained.name]:
            wanted = FORMATS[trained.name]
        if wanted == CATEGORY:
            return None
        if whole.dtype.kind in "biuf" and not self.missing and wanted in (None, "number"):
            return Quantities(whole.astype(float), np.zeros(len(whole), bool), Format())
        cells = plain_cells(whole, self.missing)
        if not (wanted := wanted or guess_kind(cells)):
            return None

        def place(text: str) -> Location | None:
            return replace(self, rows=np.arange(len(cells))).locate(name, cells.index(text))

        custom = "comma" if self.file and self.file.sheet.delimiter == ";" else "point"
        try:
            found = read_quantities(cells, wanted, Setting(custom, lambda: self._marks, trained))
        except DoubtfulCell as doubt:
            cell, what, formats = doubt.args
            choices = " or ".join(f"{name}={each}" for each in formats)
            hint = f"say which with `read`: {choices}" if formats else ""
            raise DataError(f"`{cell}` {what}", place(cell), hint) from None
        if found.warning:
            cell, what = found.warning
            warn(f"`{cell}` {what}; `read` can say otherwise", place(cell))
        return found

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that columns of numbers show."""
        samples = (plain_cells(sample_of(each), self.missing) for each in self.columns.values())
        return set(filter(None, map(mark_of, samples)))


def as_table(data: Any, names: Sequence[str] = (), options: FileOptions | None = None) -> Table:
    """`names` help to find a file's header, and are those of an array's columns."""
    options = options or FileOptions()
    if isinstance(data, str | os.PathLike):
        file = read_data_file(data, names, options)
        rows = np.arange(len(file.sheet.line_numbers) - 1)
        return Table(file.columns, rows, file, formats=file.formats)
    if options != FileOptions():
        raise DataError("`sheet`, `header` and `delimiter` apply only to a file")
    if isinstance(data, Table):
        return data
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        keys = list(data if isinstance(data, Mapping) else data.columns)
        titles, named = [str(key).strip() for key in keys], all(isinstance(k, str) for k in keys)
        for title, count in Counter(titles).most_common(1):
            if count > 1:
                raise DataError(f"the column `{title}` appears twice")
        given = [data[key] for key in keys]
    else:
        array, titles, named = _as_array(data), [], False
        if array.ndim != 2:
            raise DataError(f"expected rows and columns, but got the shape {array.shape}")
        given = list(array.T)
    columns = list(map(_as_array, given))
    if not columns or any(each.ndim != 1 or len(each) != len(columns[0]) for each in columns):
        raise DataError("a table needs columns, all of one length")
    if not len(columns[0]):
        raise DataError("the table has no rows")
    if not named:
        if names and len(names) != len(columns):
            raise DataError(f"expected {len(names)} columns, but got {len(columns)}")
        titles = list(names) or [f"x{index}" for index in range(len(columns))]
    kinds = zip(titles, (str(getattr(each, "dtype", "")) for each in given), strict=True)
    formats = {title: CATEGORY for title, kind in kinds if kind == CATEGORY}
    by_title = dict(zip(titles, columns, strict=True))
    return Table(by_title, np.arange(len(columns[0])), None, named, formats)


def _as_array(cells: Any) -> np.ndarray:
    """NumPy would turn a list's numbers into text if one of its cells were."""
    return np.array(cells, object) if isinstance(cells, list | tuple) else np.asarray(cells)
