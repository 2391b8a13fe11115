"""Named columns of values, as CSV or as a DataFrame. A missing value is None or NaN."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from tngraph.errors import InputError, Location
from tngraph.files.reading import PathLike
from tngraph.files.spreadsheet import format_rows
from tngraph.files.writing import check_target, open_draft

Columns = dict[str, np.ndarray]

_WIDEST_DECIMAL = 128


def check_csv_target(path: PathLike) -> None:
    check_target(path)
    if Path(path).suffix.lower() not in ("", ".csv", ".txt"):
        raise InputError(
            "rows are written as CSV, so the name must end in .csv", Location(str(path))
        )


@contextmanager
def csv_file(path: PathLike) -> Iterator[Callable[[Columns], None]]:
    """Gives a function that appends rows. The file appears, whole, when the block ends."""
    with open_draft(path) as stream:
        headed = False

        def append(columns: Columns) -> None:
            nonlocal headed
            rows = zip(*map(_cells, columns.values()), strict=True)
            text = format_rows(rows if headed else chain([list(columns)], rows))
            stream.write(text.encode("utf-8", "replace"))
            headed = True

        yield append


def dataframe_of(columns: Columns) -> Any:
    try:
        pandas = importlib.import_module("pandas")
    except ImportError:
        hint = "`pip install pandas`; `to_csv` works without it"
        raise InputError("a DataFrame needs pandas", hint=hint) from None
    return pandas.DataFrame(
        {
            title: pandas.array(values.tolist(), "Int64") if _is_nullable(values) else values
            for title, values in columns.items()
        }
    )


def _is_nullable(values: np.ndarray) -> bool:
    """Whether it holds integers of 64 bits, and gaps."""
    if values.dtype != object:
        return False
    present = [each for each in values if each is not None]
    narrow = all(isinstance(each, int) and each.bit_length() < 64 for each in present)
    return narrow and len(present) < len(values)


def _cells(values: np.ndarray) -> list[Any]:
    if values.dtype.kind == "f":
        return np.where(np.isnan(values), np.array(None), values).tolist()
    if values.dtype != object:
        return values.tolist()
    return [
        hex(each) if isinstance(each, int) and each.bit_length() > _WIDEST_DECIMAL else each
        for each in values
    ]
