"""The rows between the braces of a `table`."""

import re
from collections.abc import Iterator

from tngraph.circuit.gate import Table
from tngraph.circuit.tables import Row, tables_from_rows, warn_of_missing_rows
from tngraph.errors import InputError, Location
from tngraph.language.syntax import Tabulation

_SEPARATORS = re.compile(r"[\s_,]")


def read_tables(table: Tabulation, width: int, outputs: list[str]) -> list[Table]:
    """One `Table` for each output bit."""
    rows = []
    rest: Row | None = None
    for left, right, where in _row_texts(table, len(outputs)):
        results = _bits(right, len(outputs), "output", where)
        if left.strip().lower() != "else":
            rows.append(Row(_bits(left, width, "input", where), results, where))
        elif rest:
            raise InputError("a table has one `else` row", where, notes=[("first", rest.location)])
        else:
            rest = Row("", results, where)
    defaults = [None if bit == "-" else int(bit) for bit in (rest.outputs if rest else "")]
    tables = tables_from_rows(rows, outputs, defaults or [0] * len(outputs))
    if rest is None:
        advice = f"add `else -> {'0' * len(outputs)}` or `else -> {'-' * len(outputs)}`"
        warn_of_missing_rows(rows, width, table.inputs[0].location, advice)
    return tables


def _row_texts(table: Tabulation, output_count: int) -> Iterator[tuple[str, str, Location]]:
    # Rows may share a line, so a row ends once it has all its outputs and another arrow follows.
    row = re.compile(
        rf"[\s,;]*(([^;]*?)->((?:[\s_,]*[^\s_,;]){{{output_count}}}(?=[\s,][^;]*?->)|[^;]*))"
    )
    for number, line in enumerate(table.body[1:-1].split("\n")):
        code = line.split("#")[0]
        margin = 0 if number else table.location.column
        line_number = table.location.line + number
        position = 0
        while remainder := code[position:].strip(" \t,;"):
            found = row.match(code, position)
            start = found.start(1) if found else code.index(remainder, position)
            length = len((found[1] if found else remainder).rstrip())
            text = table.lines[line_number - 1]
            where = Location(table.location.file, line_number, margin + start + 1, length, text)
            if not found:
                raise InputError("a row needs an arrow", where, "as in `01 -> 1`")
            yield found[2], found[3], where
            position = found.end()


def _bits(text: str, count: int, role: str, where: Location) -> str:
    bits = _SEPARATORS.sub("", text)
    if stray := bits.strip("01-"):
        raise InputError(f"unexpected `{stray[0]}` in a row", where, "a row holds 0, 1 and -")
    if len(bits) != count:
        message = f"width mismatch: the row has {len(bits)} {role} bits, and the table has {count}"
        raise InputError(message, where)
    return bits
