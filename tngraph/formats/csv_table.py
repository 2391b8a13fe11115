"""Truth tables in CSV."""

import itertools
import math
import re
from collections.abc import Iterable
from string import ascii_lowercase

from tngraph.buses import listing
from tngraph.circuit.graph import Circuit
from tngraph.circuit.tables import Row, warn_of_missing_rows
from tngraph.circuit.tabulation import circuit_from_rows
from tngraph.errors import InputError, did_you_mean, warn
from tngraph.files.spreadsheet import Sheet, read_bit, read_sheet
from tngraph.formats.reading import ReadOptions, stem

_FREE = ("-", "x", "?", "*", "–", "—")
_MARK = re.compile(r"(in|out)(?:put)?\s*:\s*(.+)", re.IGNORECASE)
_ARROWS = ("->", "=>", "→", "|")
# Usual names of outputs, from the most telling to the least.
_OUTPUT_NAMES = (
    r"(out|output|result|seg|sum|carry|borrow|diff)(?!.*in$).*|.*_out|[cb]out|c_?o",
    r"f[\W\d_]*",
    r"z[\W\d_]*",
    r"y[\W\d_]*",
)
_MOST_TRIALS = 3_000
_ADVICE = "head the output columns like `out:y`, or name them with --outputs"


def read_csv_table(text: str, file: str, options: ReadOptions) -> Circuit:
    sheet = read_sheet(text, file, _find_header)
    if not sheet.rows or all(map(_character, sheet.header)):
        hint = "expected a row of names, and below it rows of 0 and 1"
        raise InputError("the table lacks a header or has no rows", sheet.locate(-1), hint)
    titles, columns, marked = {}, {}, set()
    after_arrow = False
    for index, title in enumerate(sheet.header):
        if title in _ARROWS:
            after_arrow = True
            continue
        mark = _MARK.fullmatch(title)
        if not mark and sheet.is_remark(index):
            warn(f"the column `{title}` holds no bit, and is skipped", sheet.locate(-1, index))
            continue
        name = mark[2] if mark else title
        if name in columns:
            raise InputError(f"the column `{name}` appears twice", sheet.locate(-1, index))
        titles[name], columns[name] = mark and mark[1].lower(), _column(sheet, index)
        if after_arrow or titles[name] == "out":
            marked.add(name)
    if not marked and "in" in titles.values():
        marked = {name for name, role in titles.items() if role != "in"}
    for name in options.outputs or ():
        if name not in columns:
            hint = did_you_mean(name, columns)
            raise InputError(f"there is no column `{name}`", sheet.locate(-1), hint)
    chosen = set(options.outputs or marked) or _infer_outputs(columns, sheet)
    inputs = [name for name in columns if name not in chosen]
    outputs = [name for name in columns if name in chosen]
    rows = []
    for index in range(len(sheet.rows)):
        left, right = ("".join(columns[name][index] for name in side) for side in (inputs, outputs))
        rows.append(Row(left, right, sheet.locate(index)))
    circuit = circuit_from_rows(stem(file), inputs, outputs, rows)
    warn_of_missing_rows(rows, len(inputs), sheet.locate(-1), "write - for a free output")
    return circuit


def _character(cell: str) -> str | None:
    bit = read_bit(cell)
    return str(bit) if bit is not None else "-" if cell.lower() in _FREE else None


def _find_header(rows: list[list[str]]) -> tuple[int, int]:
    """The header is the row above the first one that is mostly bits."""
    for index, row in enumerate(rows):
        bits = sum(bool(_character(cell)) for cell in row)
        if 2 * bits >= sum(map(bool, row)) and any(read_bit(cell) is not None for cell in row):
            return max(index - 1, 0), bits
    return 0, 0


def _column(sheet: Sheet, index: int) -> str:
    cells = [row[index] for row in sheet.rows]
    characters = {cell: _character(cell) for cell in dict.fromkeys(cells)}
    for cell, character in characters.items():
        if character is None:
            found = f"`{cell}` is not a bit" if cell else "this cell is empty"
            hint = "write 0, 1, FALSE, TRUE, or - for either"
            raise InputError(found, sheet.locate(cells.index(cell), index), hint)
    return "".join(characters[cell] or "" for cell in cells)


def _inside_a_run(name: str, names: Iterable[str]) -> bool:
    """The `y` of `x, y, q` is an input; the `z` of `x, y, z` alone is an output."""
    letters = sorted(each.lower() for each in names)
    if len(name) > 1 or chr(ord(name.lower()) - 1) not in letters:
        return False
    return "".join(letters) not in ascii_lowercase or letters[-1] != name.lower()


def _infer_outputs(columns: dict[str, str], sheet: Sheet) -> set[str]:
    """The outputs, by what the columns hold and how they are named, never by their order."""

    def lists_each_pattern_once(names: tuple[str, ...]) -> bool:
        patterns = set(zip(*(columns[name] for name in names), strict=True))
        whole = not any("-" in columns[name] for name in names)
        return whole and len(patterns) == len(sheet.rows) == 1 << len(names)

    width = len(sheet.rows).bit_length() - 1
    balanced = [name for name, bits in columns.items() if 2 * bits.count("1") == len(bits)]
    trials = itertools.combinations(balanced, width)
    searched = width < len(columns) and math.comb(len(balanced), width) <= _MOST_TRIALS
    keys = [set(key) for key in trials if lists_each_pattern_once(key)] if searched else []
    for pattern in _OUTPUT_NAMES:
        named = {name for name in columns if re.fullmatch(pattern, name, re.IGNORECASE)}
        named -= {name for name in named if _inside_a_run(name, columns)}
        rest = set(columns) - named
        # With rows missing, a lone letter counts only if the rest still look like a table's inputs.
        free = zip(*(columns[name] for name in rest), strict=True)
        filled = 2 * sum(1 << row.count("-") for row in free) > 1 << len(rest)
        plausible = not keys and (filled or pattern == _OUTPUT_NAMES[0])
        if named and rest and (rest in keys or plausible):
            if rest not in keys or len(keys) > 1:
                warn(f"taking {listing(sorted(named))} as output, by name", sheet.locate(-1))
            return named
    if len(keys) == 1:
        return set(columns) - keys[0]
    cause = f"{len(keys)} choices fit the rows" if keys else "no columns list each pattern once"
    raise InputError(f"cannot tell which columns are outputs: {cause}", sheet.locate(-1), _ADVICE)
