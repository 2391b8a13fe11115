"""A DataFrame as a stimulus. Its columns are those of a vector file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from tngraph.errors import InputError, check_type, did_you_mean
from tngraph.netlist.model import Netlist
from tngraph.simulation.flat import added_titles, ports_of
from tngraph.simulation.row_labels import RowLabels
from tngraph.simulation.stimulus import Stimulus, expected_bits, from_values, with_expectations


@runtime_checkable
class Frame(Protocol):
    """A table with named columns, such as a DataFrame of pandas or Polars."""

    @property
    def columns(self) -> Iterable[Any]: ...

    def __getitem__(self, title: Any, /) -> Any: ...


def columns_of(frame: Frame) -> dict[str, np.ndarray]:
    columns = {}
    for key in frame.columns:
        values = np.asarray(frame[key])
        if str(key) in columns or values.ndim != 1:
            raise InputError(f"the column `{key}` appears twice")
        if values.dtype.kind == "f":  # integers with gaps would be rounded on the way
            values = np.array(list(frame[key]), object)
        columns[str(key)] = values
    return columns


def read_frame(frame: Frame, netlist: Netlist, beta: Mapping[str, Any] | None = None) -> Stimulus:
    """`beta` gives temperatures of further inputs."""
    inputs, outputs = ports_of(netlist)
    check_type(beta, Mapping | None, "`beta` to map names to values")
    columns, values, temperatures = columns_of(frame), {}, dict(beta or {})
    expected: dict[str, np.ndarray] = {}
    skipped = added_titles(list(columns))
    labels = RowLabels(netlist, lambda title: list(map(str, columns[title])), lambda *_: None)
    others = [title for title in columns if title not in inputs and title not in outputs]
    if rows := labels.rows_to_run(others, bool(skipped)):
        columns = {title: column[rows] for title, column in columns.items()}
    skipped |= labels.titles
    for title, column in columns.items():
        heated = title.removeprefix("beta_")
        if title in inputs:
            if gaps := [row for row, cell in enumerate(_cells(column)) if _is_missing(cell)]:
                raise InputError(f"`{title}` has no value in row {gaps[0]}, counted from 0")
            values[title] = column
        elif title in outputs:
            if not expected.keys().isdisjoint(outputs.bits(title)):
                raise InputError(f"the output `{title}` is given twice")
            numbers = [None if _is_missing(cell) else cell for cell in column.tolist()]
            expected |= expected_bits(outputs, title, numbers)
        elif heated in inputs:
            if heated in temperatures:
                raise InputError(f"the input `{heated}` is given twice")
            temperatures[heated] = column.tolist()
        elif title not in skipped and not any(isinstance(cell, str) for cell in _cells(column)):
            hint = did_you_mean(title, [*inputs.buses, *outputs.buses]) or "drop that column"
            raise InputError(f"the column `{title}` is neither an input nor an output", hint=hint)
    stimulus = from_values(netlist, values, temperatures)
    count = len(next(iter(columns.values()), ()))
    if (values or temperatures) and stimulus.shape != (count,):
        raise InputError("beside a DataFrame, `beta` takes one value, or one for each row")
    return with_expectations(replace(stimulus, shape=(count,)), outputs, expected)


def _cells(column: np.ndarray) -> Iterable[Any]:
    """Those that may be anything but a number."""
    return () if column.dtype.kind in "biu" else column


def _is_missing(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell)
    except TypeError:  # pandas's NA is neither true nor false
        return True
