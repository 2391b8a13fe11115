"""A column as numbers. Its own cells decide its format, and a typed cell stays as it is."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from tngraph.files.spreadsheet import read_bit
from tngraph.learning import dates
from tngraph.learning.amounts import MARKS, Amount, amount_of, is_currency, likely_mark, shown_mark
from tngraph.learning.cells import is_missing, objects_of, text_of
from tngraph.netlist.classification import FORMATS

_CELLS_SAMPLED = 500
_SURELY_A_NUMBER = re.compile(
    r"-?[0-9]+(?:\.(?!(?:19|20)[0-9]{2}$)[0-9]+)?"
)  # 11.2023 may be a month
_MOST_NAMES_WITH_UNITS = 12  # so few values as `4WD` or `3rd` are names


class Format(NamedTuple):
    name: str = "number"
    unit: str | None = None


@dataclass(frozen=True)
class Quantities:
    values: np.ndarray  # NaN where there is none
    wordy: np.ndarray  # where that is not for a missing cell
    format: Format
    warning: tuple[str, str] | None = None  # a cell, and what to say of it


class Setting(NamedTuple):
    """What is known from outside a column. It counts only where the cells leave a doubt."""

    custom: str  # the decimal mark that goes with the delimiter
    marks_nearby: Callable[[], Collection[str]]
    trained: Format | None = None


class DoubtfulCell(Exception):
    """Its text, what is in doubt, and the formats that would settle that."""


def plain_cells(cells: np.ndarray, missing: Collection[str]) -> list[Any]:
    """With None for each that is missing, and text only for what was text or has no other use."""

    def plain(cell: Any) -> Any:
        if isinstance(cell, np.generic):
            cell = objects_of(np.array([cell]))[0]
        if isinstance(cell, str):
            cell = cell.strip()
            return None if is_missing(cell) or (missing and text_of(cell) in missing) else cell
        if not (text := text_of(cell)) or text in missing or text == "NaN":
            return None
        return cell if _typed(cell) else text

    return list(map(plain, objects_of(cells)))


def sample_of(cells: np.ndarray) -> np.ndarray:
    return cells[:: len(cells) // _CELLS_SAMPLED + 1]


def guess_kind(cells: Sequence[Any]) -> str | None:
    """What most of these plain cells hold, or None for names. A few words among them are slips."""
    present = [cell for cell in cells if cell is not None]
    present = present[:: len(present) // _CELLS_SAMPLED + 1]
    kind_and_unit = {cell: _kind_and_unit(cell) for cell in dict.fromkeys(present)}
    counts = Counter(kind_and_unit[cell] for cell in present)
    kinds = Counter(kind_and_unit[cell][0] for cell in present)
    if not present:
        return "number"
    kind = kinds.most_common(1)[0][0]
    if kind == "date" and kinds["number"] and all(map(_amount, map(str, present))):
        return "number"  # some of which only look like months
    units = [unit for each, unit in counts if each == kind and not _is_optional(unit)]
    with_units = sum(counts[kind, unit] for unit in units)
    if 2 * with_units >= kinds[kind] and len(kind_and_unit) <= _MOST_NAMES_WITH_UNITS:
        return None
    commonest = max(counts[kind, unit] for unit in units) if units else 0
    is_code = len(units) > 3 and 2 * max(commonest, kinds[kind] - with_units) < kinds[kind]
    return kind if 2 * kinds[kind] > len(present) and not is_code else None


def mark_of(cells: Sequence[Any]) -> str | None:
    """The decimal mark that these plain cells show, if they are numbers."""
    if guess_kind(cells) != "number":
        return None
    return shown_mark(filter(None, (amount_of(c) for c in cells if isinstance(c, str))))


def read_quantities(cells: Sequence[Any], wanted: str, setting: Setting) -> Quantities:
    """Plain cells in the format `wanted`."""
    kind, warning = FORMATS[wanted], None
    texts = Counter(cell for cell in cells if isinstance(cell, str))
    if kind == "number":
        read, found, warning = _numbers(texts, wanted, setting)
    elif kind == "date":
        order, warning = _order(texts, wanted, setting)
        read, found = {text: dates.read_date(text, order) for text in texts}, Format(order or kind)
    else:
        read, found = _durations(texts), Format(kind)

    def value(cell: Any) -> float | None:
        if isinstance(cell, str):
            return read[cell]
        if (typed := _typed(cell)) is None:
            return np.nan
        return typed[1] if typed[0] == kind else None

    values = list(map(value, cells))
    wordy = np.array([each is None for each in values], bool)
    return Quantities(np.array(values, float), wordy, found, warning)


def is_value(text: str) -> bool:
    """Whether a cell is surely no title."""
    kind, unit = _kind_and_unit(text)
    return kind is not None and _is_optional(unit)


def _typed(cell: object) -> tuple[str, float] | None:
    if isinstance(cell, Real | Decimal):
        return "number", float(cell) if abs(cell) < 1e308 else np.inf  # type: ignore[operator]
    if isinstance(cell, date):
        return "date", dates.days_of(cell)
    return ("duration", dates.seconds_of(cell)) if isinstance(cell, timedelta | time) else None


def _kind_and_unit(cell: object) -> tuple[str | None, str]:
    if not isinstance(cell, str):
        return (_typed(cell) or (None,))[0], ""
    if _SURELY_A_NUMBER.fullmatch(cell):
        return "number", ""
    if dates.is_date(cell):
        return "date", ""
    if dates.read_duration(cell) is not None:
        return "duration", ""
    return ("number", amount.unit) if (amount := _amount(cell)) else (None, "")


def _amount(text: str) -> Amount | None:
    """True and False are 1 and 0, as in a DataFrame. Yes and no stay names, as they do there."""
    if len(text) > 3 and text.isalpha() and (bit := read_bit(text)) is not None:
        return Amount(str(bit))
    return amount_of(text)


def _is_optional(unit: str) -> bool:
    """`$5` and `5` are the same amount. `5k` and `5` may not be."""
    return unit in ("", "%") or is_currency(unit)


def _numbers(
    texts: Counter[str], wanted: str, setting: Setting
) -> tuple[dict[str, float | None], Format, tuple[str, str] | None]:
    amounts = {text: amount for text in texts if (amount := _amount(text))}
    units = Counter[str]()
    for text, amount in amounts.items():
        units[amount.unit] += texts[text]
    bare = units.pop("", 0) + units.pop("%", 0)
    unit = setting.trained.unit if setting.trained else None
    if unit is None and units:
        commonest, count = units.most_common(1)[0]
        is_kept = is_currency(commonest) or (count > bare and not setting.trained)
        unit = commonest if is_kept else None
    allowed = {unit} if units and unit and not is_currency(unit) else {unit, "", "%"}
    amounts = {t: each for t, each in amounts.items() if each.unit in allowed or each.digits == "0"}
    mark, warning = (wanted, None) if wanted in MARKS else _mark(amounts, setting)
    read = {text: amounts[text].value(mark) if text in amounts else None for text in texts}
    # A point with no comma near it is what every program writes, and says nothing of a custom.
    is_marked = wanted in MARKS or mark == "comma" or any("," in text for text in amounts)
    return read, Format(mark if is_marked else "number", unit), warning


def _mark(amounts: dict[str, Amount], setting: Setting) -> tuple[str, tuple[str, str] | None]:
    if shown := shown_mark(amounts.values()):
        return shown, None
    if (cell := next((text for text, each in amounts.items() if each.is_undecided), None)) is None:
        return "point", None
    written = "point" if amounts[cell].digits[-4] == "." else "comma"
    likely = likely_mark(amounts.values(), setting.custom)

    def taken(mark: str, reason: str) -> tuple[str, tuple[str, str]]:
        return mark, (cell, f"is read as {amounts[cell].value(mark):g}, {reason}")

    if setting.trained and (mark := setting.trained.name) in MARKS:
        is_odd = mark != written == setting.custom
        return taken(mark, f"since training had a decimal {mark}") if is_odd else (mark, None)
    if setting.trained and written == setting.custom == "point":
        return "point", None
    nearby = set(setting.marks_nearby())
    if likely and (likely != written or nearby <= {written}):
        return likely, None
    if written != setting.custom and nearby == {setting.custom}:
        return taken(setting.custom, f"since other columns have a decimal {setting.custom}")
    raise DoubtfulCell(cell, "may have a decimal mark or a separator of thousands", list(MARKS))


def _order(
    texts: Collection[str], wanted: str, setting: Setting
) -> tuple[str | None, tuple[str, str] | None]:
    if wanted in dates.ORDERS:
        return wanted, None
    if not (triples := [text for text in texts if dates.needs_order(text)]):
        return None, None
    orders, trained = dates.possible_orders(triples), setting.trained and setting.trained.name
    if trained in orders:
        return trained, None
    first, *others = orders = dates.usual_orders(orders, triples[0])
    for text in triples if others else ():
        if len({dates.read_date(text, order) for order in orders}) > 1:
            raise DoubtfulCell(text, "may be a date in more than one order", orders)
    if trained in dates.ORDERS:
        cell = next((text for text in triples if dates.read_date(text, trained) is None), "")
        return first, (cell, f"is not `{trained}`, as in training, so its column is `{first}`")
    return first, None


def _durations(texts: Collection[str]) -> dict[str, float | None]:
    read = {text: dates.read_duration(text) for text in texts}
    by_colons = {text.count(":"): text for text, value in read.items() if value is not None}
    if 1 in by_colons and 2 in by_colons:
        doubt = f"may be hours or minutes, beside `{by_colons[2]}`; write all three parts"
        raise DoubtfulCell(by_colons[1], doubt, [])
    return read
