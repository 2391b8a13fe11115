"""Vector files: one pattern a row, with inputs and optional expected outputs."""

import re
from dataclasses import replace

import numpy as np

from tngraph.buses import Ports, check_fits
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.files.reading import PathLike, composed
from tngraph.files.spreadsheet import Sheet, read_bit
from tngraph.files.workbook import read_fittest_sheet
from tngraph.netlist.model import Netlist
from tngraph.simulation.flat import added_titles, ports_of
from tngraph.simulation.row_labels import RowLabels
from tngraph.simulation.stimulus import Stimulus, expected_bits, from_values, with_expectations

_TEMPERATURE = re.compile(r"(?:beta|β)[_: ](.+)", re.IGNORECASE)
_EXPONENT = re.compile(r"([0-9])(?:[.,]|(?=e))([0-9]{0,99})e\+?([0-9]{1,2})")
_REMARKS = ("note", "notes", "comment", "comments")
_ANYTHING = ("", "-", "x", "?", "*")


def read_vectors(path: PathLike, netlist: Netlist) -> Stimulus:
    inputs, outputs = ports_of(netlist)
    known = [*inputs.buses, *inputs.names, *outputs.buses, *outputs.names]
    folded: dict[str, set[str]] = {}
    for port in known:
        folded.setdefault(composed(port).casefold(), set()).add(port)

    def resolve(title: str) -> str:
        alike = folded.get(composed(title).casefold(), set())
        matches = {title} if title in inputs or title in outputs else alike
        return next(iter(matches)) if len(matches) == 1 else ""

    def find_header(rows: list[list[str]]) -> tuple[int, int]:
        scores = [
            len({cell for cell in row if resolve(cell) or _TEMPERATURE.match(cell)}) for row in rows
        ]
        return scores.index(max(scores)), max(scores)

    sheet = read_fittest_sheet(path, find_header)
    if not sheet.rows:
        raise InputError("the file has no patterns below its header", sheet.locate(-1))
    values, temperatures = {}, {}
    given: list[str] = []
    expected: dict[str, np.ndarray] = {}
    skipped = added_titles(sheet.header)
    labels = RowLabels(
        netlist,
        lambda title: [cells[sheet.header.index(title)] for cells in sheet.rows],
        lambda row, title: sheet.locate(row, sheet.header.index(title)),
    )
    if rows := labels.rows_to_run([t for t in sheet.header if not resolve(t)], bool(skipped)):
        lines = [sheet.line_numbers[row + 1] for row in (-1, *rows)]
        sheet = replace(sheet, rows=[sheet.rows[row] for row in rows], line_numbers=lines)
    skipped |= labels.titles
    for column, title in enumerate(sheet.header):
        name, analogue = resolve(title), _TEMPERATURE.fullmatch(title)
        if name in inputs:
            given += inputs.bits(name)
            values[name] = _numbers(sheet, column, inputs, name)
        elif name in outputs:
            if not expected.keys().isdisjoint(outputs.bits(name)):
                raise InputError(f"the output `{name}` is given twice", sheet.locate(-1, column))
            expected |= expected_bits(outputs, name, _numbers(sheet, column, outputs, name))
        elif analogue and (name := resolve(analogue[1])) in inputs:
            given += inputs.bits(name)
            temperatures[name] = [
                _temperature(sheet, row, column) for row in range(len(sheet.rows))
            ]
        elif not (title in skipped or title.lower() in _REMARKS or sheet.is_remark(column)):
            hint = did_you_mean(title, known) or (
                "a column of remarks is headed `note`"
                + netlist.has_memory * ", and a clock's `clk`"
            )
            raise InputError(
                f"`{title}` is neither an input nor an output", sheet.locate(-1, column), hint
            )
    inputs.check_complete(given, sheet.locate(-1))
    try:
        stimulus = replace(from_values(netlist, values, temperatures), shape=(len(sheet.rows),))
    except InputError as error:
        raise InputError(error.message, sheet.locate(-1), error.hint) from None
    return with_expectations(stimulus, outputs, expected)


def parse_number(text: str, ports: Ports, name: str, where: Location | None = None) -> int:
    """A bit or a bus's value, in decimal, hexadecimal or binary."""
    width, negative = len(ports.bits(name)), re.fullmatch(r"[-−–]\s*([\d'].*)", text)
    digits = re.sub(
        r"^\d*'s?([hbd])",
        lambda m: {"h": "0x", "b": "0b", "d": ""}[m[1]],
        (negative[1] if negative else text).lower().replace("_", ""),
    )
    decimal = re.fullmatch(r"\+?([0-9]{1,4000})(?:([.,])(0*))?", digits)
    binary_hint = f"write 0b{digits} for binary" if re.fullmatch("[01]{2,}", digits) else ""
    if re.fullmatch(r"0x[0-9a-f]+|0b[01]+", digits):
        value = int(digits, 0)
    elif decimal:
        value = int(decimal[1])
        if binary_hint and digits[0] == "0" and value > 1:
            raise InputError(
                f"`{text}` may be decimal or binary", where, f"{binary_hint}, or {value}"
            )
        if decimal[3] == "000" and 0 < value < 1000 and (1000 * value).bit_length() <= width:
            raise InputError(
                f"`{text}` may be {value} or {value}000", where, "leave out the separator"
            )
    elif (bit := read_bit(digits)) is not None:
        value = bit
    elif width == 1 and digits in ("t", "f"):
        value = int(digits == "t")
    elif (
        (full := _EXPONENT.fullmatch(digits))
        and not full[2][int(full[3]) :].strip("0")
        and len(full[2]) >= int(full[3])
    ):
        value = int(full[1] + full[2][: int(full[3])])
    else:
        rounded = re.fullmatch(r"[\d.,]+e\+?\d+", digits)
        hint = (
            "a spreadsheet has rounded it; format the column as text"
            if rounded
            else "write 12, 0xC or 0b1100"
        )
        found = (
            f"`{text[:40]}` is not a whole number for `{name}`"
            if text
            else f"`{name}` has no value"
        )
        raise InputError(found, where, hint)
    value = -value if negative else value
    try:
        check_fits(name, value, width, where, name in ports.signed)
    except InputError as error:
        raise InputError(
            error.message, where, binary_hint if width > 1 and not negative else ""
        ) from None
    return value


def _numbers(sheet: Sheet, column: int, ports: Ports, name: str) -> list[int | None]:
    parsed: dict[str, int | None] = {}
    for row, cells in enumerate(sheet.rows):
        if (cell := cells[column]) not in parsed:
            try:
                skipped = ports.role == "output" and cell.lower() in _ANYTHING
                parsed[cell] = None if skipped else parse_number(cell, ports, name)
            except InputError as error:
                raise InputError(error.message, sheet.locate(row, column), error.hint) from None
    return [parsed[cells[column]] for cells in sheet.rows]


def _temperature(sheet: Sheet, row: int, column: int) -> float:
    cell = sheet.rows[row][column]
    if not re.fullmatch(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", cell):
        message = f"`{cell[:40]}` is not an inverse temperature" if cell else "this cell is empty"
        raise InputError(message, sheet.locate(row, column), "write a number that is not negative")
    return float(cell.replace(",", "."))
