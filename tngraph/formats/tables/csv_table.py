"""Truth tables in CSV, in plain text and in workbooks."""

from collections.abc import Sequence

from tngraph.buses import listing
from tngraph.circuit.graph import Circuit
from tngraph.circuit.tables import Row, warn_of_missing_rows
from tngraph.circuit.tabulation import circuit_from_rows
from tngraph.errors import InputError, Location, did_you_mean, warn
from tngraph.formats.reading import ReadOptions, stem
from tngraph.formats.tables.columns import Column, read_columns
from tngraph.formats.tables.sides import guess_outputs, patterns_of

_ADVICE = "head the output columns like `out:y`, or name them with --outputs"


def read_csv_table(text: str, file: str, options: ReadOptions) -> Circuit:
    sheet, columns = read_columns(text, file)
    where = sheet.locate(-1)
    stated = _asked_for(options.outputs, columns, where) if options.outputs else _marked(columns)
    chosen = {each.name for each in stated or _guessed(columns, where)}
    inputs = [each for each in columns if each.name not in chosen]
    outputs = [each for each in columns if each.name in chosen]
    sides = zip(patterns_of(inputs) or [""] * len(sheet.rows), patterns_of(outputs), strict=True)
    rows = [Row(left, right, sheet.locate(index)) for index, (left, right) in enumerate(sides)]
    circuit = circuit_from_rows(stem(file), _names(inputs), _names(outputs), rows)
    warn_of_missing_rows(rows, len(inputs), where, "write - for a free output")
    buses = dict.fromkeys(each.bus for each in columns)
    declared = [bus for bus in buses if bus and bus.width > 1 and not bus.is_plain]
    return Circuit(circuit.name, circuit.inputs, circuit.ports, circuit.gates, buses=declared)


def _asked_for(names: Sequence[str], columns: list[Column], where: Location) -> list[Column]:
    known = {name for each in columns for name in (each.name, each.title)}
    for name in names:
        if name not in known:
            raise InputError(f"there is no column `{name}`", where, did_you_mean(name, known))
    return [each for each in columns if each.name in names or each.title in names]


def _marked(columns: list[Column]) -> list[Column]:
    """The outputs, if the table says which they are."""
    dividers = [k for k, each in enumerate(columns) if each.before == "divider"]
    start = dividers[0] if len(dividers) == 1 else len(columns)
    if marked := [each for k, each in enumerate(columns) if each.mark == "out" or k >= start]:
        return marked
    if any(each.mark for each in columns):
        return [each for each in columns if not each.mark]
    if all(each.label for each in columns):
        return [each for each in columns if each.label == "out"]
    return []


def _guessed(columns: list[Column], where: Location) -> list[Column]:
    if len(columns) < 2:
        raise InputError("a table needs a column of inputs and a column of outputs", where)
    if not (guess := guess_outputs(columns)):
        raise InputError("cannot tell which columns are outputs", where, _ADVICE)
    outputs, reason = guess
    if reason:
        chosen = _names(outputs)
        inputs = [name for name in _names(columns) if name not in chosen]
        warn(
            f"taking {listing(inputs)} as input and {listing(chosen)} as output, {reason}; "
            "--outputs chooses others",
            where,
        )
    return outputs


def _names(columns: list[Column]) -> list[str]:
    return [each.name for each in columns]
