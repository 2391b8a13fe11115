"""From the rows of a truth table to one `Table` an output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tngraph import limits
from tngraph.circuit.gate import Table
from tngraph.errors import InputError, Location, warn

_WIDEST_COUNTED = 22


@dataclass(frozen=True, slots=True)
class Row:
    """Input and output characters. An output is `0`, `1`, `-` for free or `~` for not stated."""

    inputs: str
    outputs: str
    location: Location | None = None


def tables_from_rows(
    rows: Sequence[Row], outputs: Sequence[str], defaults: Sequence[int | None]
) -> list[Table]:
    """Each output's table, once no two rows contradict each other."""
    if clash := contradiction(rows):
        raise _contradiction_error(*clash, outputs)
    tables = []
    for index, default in enumerate(defaults):
        cubes: dict[str, list[str]] = {"0": [], "1": [], "-": [], "~": []}
        for row in rows:
            cubes[row.outputs[index]].append(row.inputs)
        free = () if default is None else tuple(cubes["-"])
        zeros = tuple(cubes["0"]) if default != 0 or free else ()
        tables.append(Table(tuple(cubes["1"]), zeros, free, default))
    if rows:
        check_size(tables, len(rows[0].inputs), rows[0].location)
    return tables


def check_size(tables: Sequence[Table], width: int, location: Location | None) -> None:
    """Each output has its own copy of its rows, so a small file can stand for a vast circuit."""
    cells = width * sum(max(1, len(t.ones) + len(t.zeros) + len(t.free)) for t in tables)
    what = "cells in the table, counted once for each output"
    limits.check_limit(what, cells, limits.TABLE_CELLS, location)


def warn_of_missing_rows(
    rows: Sequence[Row], width: int, location: Location | None, advice: str
) -> None:
    """Say so if some input pattern matches no row, since it then gives 0."""
    if width <= _WIDEST_COUNTED:
        listed = np.zeros((2,) * width, bool)
        for row in rows:
            listed[tuple(slice(None) if bit == "-" else int(bit) for bit in row.inputs)] = True
        missing = np.flatnonzero(~listed)
        if not len(missing):
            return
        which = f"{len(missing):,} of {listed.size:,} patterns, such as {missing[0]:0{width}b}"
    elif sum(1 << row.inputs.count("-") for row in rows) < 1 << width:
        which = "some patterns"
    else:
        return
    warn(f"the table has no row for {which}; they give 0 ({advice})", location)


def rows_agree(rows: Sequence[Row]) -> bool:
    """Whether no two rows contradict each other."""
    return not contradiction(rows)


def contradiction(rows: Sequence[Row]) -> tuple[Row, Row] | None:
    """Two rows that can apply at once and differ, the earlier one first."""
    if not any("0" in row.outputs for row in rows):
        return None
    cells = sum(len(row.inputs) + len(row.outputs) for row in rows if "-" in row.inputs)
    what = "comparisons between rows with a `-` and the others"
    limits.check_limit(what, cells * len(rows), limits.TABLE_COMPARISONS, rows[0].location)
    # Sets of rows are integers, so that one row meets all the others in a few operations.
    inputs = _rows_by_value([row.inputs for row in rows])
    results = _rows_by_value([row.outputs for row in rows])
    same_inputs: dict[str, list[Row]] = {}
    for row in rows:
        if "-" not in row.inputs:
            twins = same_inputs.setdefault(row.inputs, [])
            for twin in twins:
                if _differing_output(twin, row) is not None:
                    return twin, row
            if all(twin.outputs != row.outputs for twin in twins):
                twins.append(row)
            continue
        opposed = _disagreeing(row.outputs, results) & ~_disagreeing(row.inputs, inputs)
        if opposed:
            other = rows[(opposed & -opposed).bit_length() - 1]
            first, second = sorted((other, row), key=rows.index)
            return first, second
    return None


def _rows_by_value(cubes: Sequence[str]) -> list[dict[str, int]]:
    """For each column and each value, the rows that have the opposite value."""
    letters = np.frombuffer("".join(cubes).encode(), np.uint8).reshape(len(cubes), len(cubes[0]))
    return [
        {
            value: int.from_bytes(np.packbits(column == ord(other), bitorder="little"), "little")
            for value, other in ("01", "10")
        }
        for column in letters.T
    ]


def _disagreeing(cube: str, columns: Sequence[dict[str, int]]) -> int:
    found = 0
    for value, column in zip(cube, columns, strict=True):
        found |= column.get(value, 0)
    return found


def _differing_output(first: Row, second: Row) -> int | None:
    pairs = enumerate(zip(first.outputs, second.outputs, strict=True))
    return next((index for index, (a, b) in pairs if a + b in ("01", "10")), None)


def _contradiction_error(first: Row, second: Row, outputs: Sequence[str]) -> InputError:
    index = _differing_output(first, second) or 0
    name, earlier, later = outputs[index], first.outputs[index], second.outputs[index]
    pairs = zip(first.inputs, second.inputs, strict=True)
    pattern = "".join("1" if "1" in pair else "0" for pair in pairs)
    return InputError(
        f"rows contradict each other: for the input {pattern}, `{name}` is {later} here",
        second.location,
        notes=[(f"but {earlier} here", first.location)],
    )
