"""What makes a netlist a classifier: how a row of data becomes temperatures, and the classes."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from msgspec import UNSET, UnsetType

FORMATS = {
    **dict.fromkeys(("number", "point", "comma"), "number"),
    **dict.fromkeys(("date", "dmy", "mdy", "ymd"), "date"),
    "duration": "duration",
}
"""What a column in each format holds. `number` and `date` leave the mark or the order open."""
_DAYS_OF_THE_CALENDAR = (-719_162, 2_932_897)


@dataclass(frozen=True, slots=True)
class Feature:
    """One input. A number runs from the hot rail at `low` to the cold rail at `high`.

    With a `category`, the input is cold where the column holds that text, and hot elsewhere.
    """

    input: str
    column: str
    low: float | None = None
    high: float | None = None
    fill: float | None = None  # stands in for a missing number
    category: str | None = None
    format: str | None = None  # a date is in days since 1970, and a duration in seconds
    unit: str | None = None  # that the cells were written with

    @property
    def is_sound(self) -> bool:
        if self.low is None or self.high is None or self.fill is None:
            return self.category is not None
        kind, (first, last) = FORMATS.get(self.format or "number"), _DAYS_OF_THE_CALENDAR
        if kind is None or (kind == "date" and not first <= self.fill < last):
            return False
        spanned = 0 < self.high - self.low < math.inf
        return self.category is None and spanned and math.isfinite(self.fill)

    @property
    def span(self) -> tuple[float, float]:
        """The values at the two rails."""
        return (0.0, 1.0) if self.low is None or self.high is None else (self.low, self.high)

    def stated(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


@dataclass(frozen=True, slots=True)
class Classification:
    """A feature for each input and a class for each output, in their order."""

    features: tuple[Feature, ...]
    classes: tuple[str, ...]
    label: str | None = None  # the column that holds the true class
    columns: tuple[str, ...] = ()  # of the training table, for arrays that have no names
    missing: tuple[str, ...] | UnsetType = UNSET  # more spellings of a missing cell

    @property
    def has_formats(self) -> bool:
        """Whether a reader that knew only ranges and categories would misread its data."""
        return bool(self.missing) or any(each.format or each.unit for each in self.features)
