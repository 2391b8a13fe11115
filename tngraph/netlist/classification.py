"""What makes a netlist a classifier: how a row of data becomes temperatures, and the classes."""

import math
from dataclasses import asdict, dataclass
from typing import Any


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

    @property
    def is_sound(self) -> bool:
        if self.low is None or self.high is None or self.fill is None:
            return self.category is not None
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
