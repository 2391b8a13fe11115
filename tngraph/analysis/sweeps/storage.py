"""The CSV of a sweep, which grows a row at a time and survives a kill."""

import itertools
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tngraph.errors import InputError, Location, counted, warn
from tngraph.files import PathLike, check_target, read_text, write_file
from tngraph.files.spreadsheet import Sheet, format_rows, read_sheet

VERSION = 2
_PARTS = ("neurons", "layers", "qubits")
_COSTS = ("time", "entropy", "reset_entropy", "entropy_ratio", "error_bound")
COUNTS = (*_PARTS, "patterns")
FIGURES = (*_COSTS, "droop")
RESULTS = ("status", *_PARTS, *_COSTS, "noise", "droop", "patterns", "proof", "message")
SECONDS = "seconds"
"""A further result, in the sweeps where some technology has a `kelvin`."""
JUMPS, GAUSSIAN = "jumps", "gaussian"
"""The laws of noise that a row may have been sized and bounded under."""

_ABSENT_FROM_VERSION_1 = {"reset_entropy": None, "entropy_ratio": None, "noise": GAUSSIAN}

Row = dict[str, Any]


def signature(digest: str) -> str:
    """The last cell of every row: the format, and what was swept. A torn row lacks it."""
    return f"v{VERSION}-{digest[:12]}"


def result_names(has_seconds: bool) -> list[str]:
    after = RESULTS.index("time") + 1
    return [*RESULTS[:after], *[SECONDS] * has_seconds, *RESULTS[after:]]


def varied_names(row: Mapping[str, Any]) -> list[str]:
    """What was varied stands before the results."""
    return list(itertools.takewhile(lambda name: name != "status", row))


def load_sweep(path: PathLike) -> list[Row]:
    """Read a sweep's file.

    Args:
        path: The CSV that `sweep` wrote as its `output`.

    Returns:
        The rows, as `sweep` returned them. An empty cell is None.

    Example:
        >>> import tngraph as tn
        >>> circuit = tn.parse("circuit flip(a) -> (y) { y = ~a }")
        >>> rows = tn.sweep(circuit, {"error": [1e-3]}, output="costs.csv")
        >>> tn.load_sweep("costs.csv") == rows
        True
    """
    text = read_text(path)
    sheet = read_sheet(
        text,
        str(path),
        lambda rows: max(((k, int("setup" in r)) for k, r in enumerate(rows)), key=lambda p: p[1]),
    )
    needed = [name for name in (*RESULTS, "setup") if name not in _ABSENT_FROM_VERSION_1]
    if missing := [name for name in needed if name not in sheet.header]:
        raise InputError(
            f"this is not a sweep's file: it has no column `{missing[0]}`", sheet.locate(-1)
        )
    rows = []
    for index, cells in enumerate(sheet.rows):
        stated = re.fullmatch(r"v(\d+)-[0-9a-f]{12}", cells[sheet.header.index("setup")])
        if not stated and index == len(sheet.rows) - 1:
            break  # a kill tore it, so it will be computed again
        if not stated:
            raise InputError("this row is damaged: its `setup` is incomplete", sheet.locate(index))
        if int(stated[1]) > VERSION:
            raise InputError(
                f"this sweep has format {stated[1]}", sheet.locate(index), "upgrade tngraph"
            )
        row = {name: _value(sheet, index, column) for column, name in enumerate(sheet.header)}
        rows.append(_migrated(row, sheet.header) if int(stated[1]) == 1 else row)
    return rows


def _migrated(row: Row, header: Sequence[str]) -> Row:
    if header.count("noise") and header.index("noise") > header.index("status"):
        return row  # from a file that has been resumed since
    # A circuit's parameter may have had the name of a column that came later.
    row = {f"param.{k}" if k in _ABSENT_FROM_VERSION_1 else k: v for k, v in row.items()}
    row |= _ABSENT_FROM_VERSION_1
    varied = [name for name in row if name not in (*RESULTS, "setup")]
    return {name: row[name] for name in (*varied, *RESULTS, "setup")}


def plain_value(text: str) -> int | float | str | None:
    """A number if the text is one."""
    if re.fullmatch(r"[-+]?\d{1,300}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text):
        return float(text.replace(",", "."))
    return text or None


class SweepFile:
    def __init__(
        self, path: PathLike, varied: Sequence[str], has_seconds: bool, setup: str
    ) -> None:
        check_target(path)
        self._path = path
        self.rows = load_sweep(path) if os.path.isfile(path) and os.path.getsize(path) else []
        where, hint = Location(str(path)), "write to another file, or delete this one"
        needed = {*varied, *RESULTS, "setup"}
        if any(set(row) - _optional_names(row) != needed for row in self.rows):
            raise InputError("this file has other columns than this sweep", where, hint)
        if any(row["setup"].partition("-")[2] != setup.partition("-")[2] for row in self.rows):
            raise InputError(
                "this file is from another circuit, or from other fixed options", where, hint
            )
        if old := sum(row["noise"] == GAUSSIAN and row["status"] == "ok" for row in self.rows):
            warn(
                f"{counted(old, 'row')} of this file took the noise to be Gaussian, which "
                "understates the error, and will stay marked so in the column `noise`; delete a "
                "row to compute it again",
                where,
            )
        has_seconds = has_seconds or any(map(_optional_names, self.rows))
        self.columns = [*varied, *result_names(has_seconds), "setup"]
        self.rewrite(self.rows)

    def append(self, row: Row) -> None:
        try:
            with open(self._path, "a", encoding="utf-8", errors="replace", newline="") as stream:
                stream.write(format_rows([[row.get(name) for name in self.columns]]))
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(
                f"cannot write the file: {error.strerror}", Location(str(self._path))
            ) from None

    def rewrite(self, rows: Iterable[Row]) -> None:
        write_file(
            self._path,
            format_rows([self.columns, *([row.get(n) for n in self.columns] for row in rows)]),
        )


def _optional_names(row: Row) -> set[str]:
    """A parameter of the circuit may have the same name, and is not optional."""
    return {SECONDS} & set(row) - set(varied_names(row))


def _value(sheet: Sheet, row: int, column: int) -> Any:
    name, cell = sheet.header[column], sheet.rows[row][column]
    if name in ("message", "setup"):
        return cell or None
    value = plain_value(cell)
    if name in (*COUNTS, *FIGURES, SECONDS) and isinstance(value, str):
        raise InputError(f"`{cell}` is not a number", sheet.locate(row, column))
    return value
