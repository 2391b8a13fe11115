"""How each column was read, for the user to check."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tngraph.learning.scaling import by_column, format_of, value_text
from tngraph.learning.table import Table
from tngraph.netlist.classification import Classification, Feature

_NAMES_SHOWN, _LONGEST_NAME = 3, 16
_IN_WORDS = {
    "point": "number, as 1,234.5",
    "comma": "number, as 1.234,5",
    "dmy": "date, day first",
    "mdy": "date, month first",
    "ymd": "date, year first",
    "duration": "duration, in s",
}
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "blanks"}


class Reading(NamedTuple):
    column: str
    read_as: str
    values: str = ""  # the range, or some of the names
    missing: int = 0


def readings_of(table: Table, stated: Classification, left_out: Mapping[str, str]) -> list[Reading]:
    """One for each column of the table. `left_out` says why a column gives no input."""
    features, label = stated.features, stated.label and table.find(stated.label)
    used = {table.column(name): list(own.values()) for name, own in by_column(features).items()}
    readings = []
    for name in table.columns:
        if name in used and used[name][0].category is None:
            readings.append(_of_numbers(table, name, used[name][0]))
        elif name in used:
            texts = table.texts(name, [each.category or "" for each in used[name]])
            readings.append(Reading(name, "category", _some(texts), int((texts == "").sum())))
        elif name == label:
            readings.append(Reading(name, "label", _some(table.texts(name, stated.classes))))
        else:
            readings.append(Reading(name, f"left out: {left_out.get(name, 'constant')}"))
    return readings


def layout_text(table: Table) -> str:
    """What was taken for a file's header and delimiter."""
    if table.file is None or table.file.kind == "arff":
        return ""
    sheet, is_text = table.file.sheet, table.file.kind == "text"
    line = f"{'line' if is_text else 'row'} {sheet.line_numbers[0]}"
    said = f"The header is {line}" if table.file.has_header else f"The data starts at {line}"
    mark = _DELIMITERS.get(sheet.delimiter, f"`{sheet.delimiter}`")
    return f"{said}, and {mark} part the cells." if is_text else f"{said}."


def _of_numbers(table: Table, name: str, feature: Feature) -> Reading:
    values, found = table.numbers(name, format_of(feature)), table.quantities(name)
    format, present = found.format if found else format_of(feature), values[~np.isnan(values)]
    read_as = _IN_WORDS.get(format.name, format.name) + (f", in {format.unit}" * bool(format.unit))
    ends = (present.min(), present.max()) if len(present) else ()
    span = " to ".join(value_text(end, format) for end in ends)
    return Reading(name, read_as, span, len(values) - len(present))


def _some(texts: np.ndarray) -> str:
    names = sorted(set(texts) - {""})
    shown = [n if len(n) <= _LONGEST_NAME else f"{n[: _LONGEST_NAME - 1]}…" for n in names]
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(shown[:_NAMES_SHOWN]) + more
