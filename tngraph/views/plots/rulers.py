"""How every axis of numbers is scaled, ticked and labelled."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from tngraph.analysis.levels import lie_far_apart
from tngraph.physics.technology.units import Units

_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m"}
_PREFIXED = ("K", "s", "W")
_STEPS = (1, 2, 5, 10)
_PLAIN = 1e-3, 1e4  # between these, numbers are written out
_CHARACTERS_A_SPACE = 4.7  # of those that Matplotlib counts along an axis
_TINY = 1e-300


@dataclass(frozen=True)
class Ruler:
    """An axis shows `factor` times its data, in the `unit`; or `factor` over them.

    So curves keep β as their data, while an axis in SI shows a temperature that rises along it.
    """

    unit: str = ""
    factor: float = 1.0
    reciprocal: bool = False
    logarithmic: bool = False
    limits: tuple[float, float] = (0.0, 1.0)
    """In the data, at the start of the axis and at its end."""

    @staticmethod
    def of_beta(units: Units) -> "Ruler":
        return Ruler("K", units.kelvin, reciprocal=True) if units.kelvin else Ruler()

    @staticmethod
    def of_time(units: Units) -> "Ruler":
        return Ruler("s" if units else "")

    @staticmethod
    def of_entropy(in_si: Units | bool) -> "Ruler":
        return Ruler("J/K" if in_si else "$k_B$")

    def over(
        self, *values: ArrayLike, margin: float = 0.0, logarithmic: bool | None = None
    ) -> "Ruler":
        """Fitted to those of the values that it can show, in a unit that keeps its numbers short.

        Unless told, it is logarithmic if they lie far apart. The margin is a share of its length.
        """
        known = np.concatenate([np.ravel(each) for each in values]).astype(float)
        known = known[np.isfinite(known)]
        if self.reciprocal or logarithmic:
            known = known[known > 0]
        known = known if known.size else np.ones(1)
        ruler = replace(
            self, logarithmic=lie_far_apart(known) if logarithmic is None else logarithmic
        )
        places = ruler.place(known)
        low, high = places.min(), places.max()
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            reach = 0.3 if ruler.logarithmic else 0.1 * abs(low) or 1.0
        else:
            reach = margin * (high - low)
        ends = [low - reach, high + reach]
        if low * high > 0 and not ruler.logarithmic:  # a margin does not reach past 0
            ends = (
                [max(ends[0], low / 2), ends[1]] if low > 0 else [ends[0], min(ends[1], high / 2)]
            )
        first, last = sorted(ruler.at(ends).tolist(), reverse=self.reciprocal)
        return replace(ruler, limits=(first, last))._in_handy_unit()

    @property
    def span(self) -> tuple[float, float]:
        """The least and the most of the data."""
        return min(self.limits), max(self.limits)

    def shown(self, data: ArrayLike) -> np.ndarray:
        return self._flipped(data) * self.factor

    def data(self, shown: ArrayLike) -> np.ndarray:
        return self._flipped(np.divide(shown, self.factor))

    def place(self, data: ArrayLike) -> np.ndarray:
        """A number that changes evenly along the axis, and for Matplotlib grows with the data."""
        if self.logarithmic:
            return np.log10(np.maximum(data, _TINY))
        return -self._flipped(data) if self.reciprocal else np.asarray(data, float)

    def at(self, place: ArrayLike) -> np.ndarray:
        if self.logarithmic:
            return 10.0 ** np.clip(place, -300, 300)
        return self._flipped(np.negative(place)) if self.reciprocal else np.asarray(place, float)

    def evenly(self, count: int) -> np.ndarray:
        """Data at even steps from the start of the axis to its end."""
        start, end = self.place(self.limits)
        return self.at(np.linspace(start, end, count))

    def label(self, quantity: str) -> str:
        """`{β}` stands for the symbol of what is shown, which is T in SI."""
        named = quantity.replace("{β}", "T" if self.reciprocal else "β", 1)
        return f"{named} ({self.unit})" if self.unit else named

    def mark(self, axis: Axis, quantity: str) -> None:
        """Give an axis its scale, its limits, its ticks and its label."""
        ax, name = axis.axes, "x" if axis is axis.axes.xaxis else "y"
        assert isinstance(ax, Axes)
        scale = getattr(ax, f"set_{name}scale")
        if self.reciprocal and not self.logarithmic:
            scale("function", functions=(self.place, self.at))
        else:
            scale("log" if self.logarithmic else "linear")
        getattr(ax, f"set_{name}lim")(self.limits)
        self.tick(axis, quantity)

    def tick(self, axis: Axis, quantity: str) -> None:
        axis.set_major_locator(_RoundTicks(self))
        axis.set_major_formatter(_Numbers(self))
        axis.set_minor_locator(_RoundTicks(self, minor=True))
        axis.set_minor_formatter(NullFormatter())
        axis.set_label_text(self.label(quantity))

    def round_numbers(self, low: float, high: float, most: int) -> np.ndarray:
        """Two or more between those that are shown, and no more than about `most`."""
        low, high = low - 1e-9 * abs(low), high + 1e-9 * abs(high)
        if self.logarithmic and low > 0:
            decades = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            tried = [np.outer(10.0**decades, each).ravel() for each in ((1, 2, 5), (1, 3))]
            strides = (1, 2, 3, 4, 5, 10, 20, 50, 100, 200)
            tried += [10.0 ** decades[decades % stride == 0] for stride in strides]
            inside = [each[(low <= each) & (each <= high)] for each in tried]
            if len(inside[0]) > 2:
                enough = [each for each in inside if len(each) > 1]
                return next((each for each in enough if len(each) <= most), enough[-1])
        even = np.asarray(MaxNLocator(max(most - 1, 1), steps=_STEPS).tick_values(low, high))
        return even[(low <= even) & (even <= high)]

    def written(self, numbers: ArrayLike) -> list[str]:
        """All in one style, with as many decimals as tell them apart."""
        values = np.asarray(numbers, float)
        if not values.size:
            return []
        largest = np.abs(values).max()
        if self.logarithmic and (values.min() < 0.99 * _PLAIN[0] or largest > 1.01 * _PLAIN[1]):
            return [as_power(each) for each in values.tolist()]
        if self.logarithmic and lie_far_apart([values.min(), 2 * largest]):
            return [f"{each:.6g}" for each in values.tolist()]
        exact = (k for k in range(15) if np.abs(values.round(k) - values).max() <= 1e-12 * largest)
        decimals = next(exact, 15)
        return [f"{each + 0:.{decimals}f}".replace("-", "−") for each in values.round(decimals)]

    def _flipped(self, values: ArrayLike) -> np.ndarray:
        array = np.asarray(values, float)
        return 1 / np.maximum(array, _TINY) if self.reciprocal else array

    def _in_handy_unit(self) -> "Ruler":
        least, largest = np.sort(np.abs(self.shown(self.limits)))
        if self.logarithmic and (largest > 1e3 * least or not self.unit):
            return self
        if self.unit in _PREFIXED:
            power = 3 * math.floor(math.log10(largest / 2) / 3)
            if power in _PREFIXES:
                unit = _PREFIXES[power] + self.unit
                return replace(self, unit=unit, factor=self.factor / 10.0**power)
        if 10 * _PLAIN[0] <= largest <= _PLAIN[1]:
            return self
        power = math.floor(
            math.log10(math.sqrt(least * largest) if self.logarithmic else largest / 2)
        )
        unit = f"$10^{{{power}}}$ {self.unit}".strip()
        return replace(self, unit=unit, factor=self.factor / 10.0**power)


def as_power(value: float) -> str:
    digits, power = f"{value:.5e}".split("e")
    times = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return f"${times}10^{{{int(power)}}}$"


def printed_length(text: str) -> int:
    """Of its longest line, without the marks of mathematics."""
    return max(map(len, re.sub(r"[${}^]", "", text.replace(r"\times", "×")).splitlines()))


class _RoundTicks(Locator):
    """As many as have room whenever the axis is drawn, so they also follow a zoom."""

    def __init__(self, ruler: Ruler, minor: bool = False) -> None:
        self._ruler, self._minor = ruler, minor

    def __call__(self) -> list[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        assert self.axis is not None
        ruler, (low, high) = self._ruler, np.sort(self._ruler.shown([vmin, vmax]))
        if not self._minor:
            space = self.axis.get_tick_space()
            counts = range(int(np.clip(space, 3, 9)), 1, -1)
            tried = [ruler.round_numbers(low, high, most) for most in counts]
            fitting = (each for each in tried if self._fit(each, space, (vmin, vmax)))
            return list(ruler.data(next(fitting, tried[-1])).tolist())
        if not ruler.logarithmic or high > 1e6 * low:
            return []
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high))
        return list(ruler.data(np.outer(decades, range(1, 10)).ravel()).tolist())

    def _fit(self, numbers: np.ndarray, space: int, ends: tuple[float, float]) -> bool:
        """Whether their texts keep apart. Up an axis, they always do."""
        if not isinstance(self.axis, XAxis) or len(numbers) < 2:
            return True
        ruler = self._ruler
        nearest = np.abs(np.diff(ruler.place(ruler.data(numbers)))).min() / np.ptp(
            ruler.place(ends)
        )
        widest = max(map(printed_length, ruler.written(numbers)))
        return bool(nearest * space * _CHARACTERS_A_SPACE >= widest + 1)


class _Numbers(Formatter):
    def __init__(self, ruler: Ruler) -> None:
        self._ruler = ruler

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{self._ruler.shown(x):.6g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        return self._ruler.written(self._ruler.shown(values))
