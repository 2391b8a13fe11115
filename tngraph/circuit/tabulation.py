"""Circuits from Python functions and from truth tables in memory."""

import inspect
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from tngraph import limits
from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Gate, Port
from tngraph.circuit.graph import Circuit
from tngraph.circuit.tables import Row, tables_from_rows, warn_of_missing_rows
from tngraph.errors import InputError
from tngraph.names import Names


def from_function(
    function: Callable[..., Any],
    *,
    inputs: Sequence[str] | None,
    outputs: Sequence[str] | None,
    name: str | None,
) -> Circuit:
    if not callable(function):
        raise InputError(f"expected a function, but got {type(function).__name__}")
    inputs = _argument_names(function) if inputs is None else list(inputs)
    limits.check_limit("inputs to tabulate", len(inputs), limits.TABULATED_INPUTS)
    rows = []
    for bits in itertools.product((0, 1), repeat=len(inputs)):
        pattern = "".join(map(str, bits))
        try:
            value = function(*bits)
        except Exception as error:
            raise InputError(f"the function failed on the input {pattern}: {error!r}") from error
        if isinstance(value, Mapping):
            outputs = list(value) if outputs is None else outputs
            if set(value) != set(outputs):
                raise InputError(f"on the input {pattern} the function gave other output names")
            value = [value[output] for output in outputs]
        rows.append(Row(pattern, _characters(value, f"the result for the input {pattern}")))
    title = getattr(function, "__name__", "")
    return _checked(name or (title if title.isidentifier() else "function"), inputs, outputs, rows)


def from_truth_table(
    table: Any, inputs: Sequence[str] | None, outputs: Sequence[str] | None, *, name: str
) -> Circuit:
    if isinstance(table, Mapping):
        rows = [
            Row(_characters(key, "a row's input"), _characters(value, f"the row {key!r}"))
            for key, value in table.items()
        ]
    elif isinstance(table, Iterable):
        column = list("".join(table.split()) if isinstance(table, str) else table)
        width = max(len(column).bit_length() - 1, 0)
        if len(column) != 1 << width:
            raise InputError(f"a truth table has 1, 2, 4, 8, … rows, but this has {len(column)}")
        rows = [
            Row(f"{index:0{width}b}"[:width], _characters(value, f"row {index}"))
            for index, value in enumerate(column)
        ]
    else:
        raise InputError(f"expected a column or a mapping, but got {type(table).__name__}")
    if not rows:
        raise InputError("the truth table has no rows")
    if inputs is None:
        inputs = [f"x{index}" for index in range(len(rows[0].inputs))]
    return _checked(name, inputs, outputs, rows)


def circuit_from_rows(
    name: str,
    inputs: Sequence[str],
    outputs: Sequence[str],
    rows: Sequence[Row],
    default: int | None = 0,
) -> Circuit:
    """A circuit that is one table."""
    builder = CircuitBuilder(name)
    location = rows[0].location if rows else None
    for signal in inputs:
        builder.add_input(signal, location)
    names = Names(inputs)
    tables = tables_from_rows(rows, outputs, [default] * len(outputs))
    for output, table in zip(outputs, tables, strict=True):
        signal = names.fresh(output)
        builder.add_gate(signal, Gate("table", tuple(inputs), table, location))
        builder.add_output(Port(output, signal, location=location))
    return builder.finish()


def _checked(
    name: str, inputs: Sequence[str], outputs: Sequence[str] | None, rows: Sequence[Row]
) -> Circuit:
    if outputs is None:
        count = len(rows[0].outputs)
        outputs = ["y"] if count == 1 else [f"y{index}" for index in range(count)]
    for row in rows:
        if (len(row.inputs), len(row.outputs)) != (len(inputs), len(outputs)):
            raise InputError(
                f"the row {row.inputs} -> {row.outputs} does not fit "
                f"{len(inputs)} inputs and {len(outputs)} outputs"
            )
    warn_of_missing_rows(rows, len(inputs), None, "give None to leave a row free")
    return circuit_from_rows(name, list(map(str, inputs)), list(map(str, outputs)), rows)


def _argument_names(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = None
    if parameters is None or any(each.kind == each.VAR_POSITIONAL for each in parameters):
        raise InputError("the function does not name its arguments", hint="give `inputs=[…]`")
    return [each.name for each in parameters if each.default is each.empty]


def _characters(value: Any, what: str) -> str:
    several = isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0
    spelled = {None: "-", "-": "-", 0: "0", "0": "0", 1: "1", "1": "1"}
    try:
        return "".join(spelled[bit] for bit in (value if several else [value]))
    except (KeyError, TypeError):
        hint = "a bit is 0, 1, False or True, or None for free; write `not a`, since `~a` is -1"
        raise InputError(f"{what} is {value!r}, which is not made of bits", hint=hint) from None
