"""What the mappers pay for a neuron, under each goal."""

import math
from contextlib import suppress

import numpy as np

from tngraph.circuit.gate import NOR, Threshold
from tngraph.compiler.families.table import family_of
from tngraph.compiler.options import Options
from tngraph.compiler.weights import realise
from tngraph.errors import DesignError

TWO_INPUT_GATES = NOR, Threshold((1, 1), 1), Threshold((-1, -1), -1), Threshold((1, 1), 2)
_DEAREST = 1e6
_CHEAPEST = 0.06
_USELESS = 20.0  # so many NORs can do the work of any neuron of a few inputs
_CLEARLY_EMPTIER = 1.1


class Prices:
    """Prices in units of a two-input NOR that is 1 half of the time.

    Where a device has no NOR, another gate of two inputs takes its place.
    """

    def __init__(self, options: Options) -> None:
        self._options, self._family = options, family_of(options)
        self._realised: dict[Threshold, Threshold | None] = {}
        self._known: dict[Threshold, tuple[float, float]] = {}
        self._useless: list[tuple[int, float]] = []  # by weight and emptiness
        self._unit = math.inf
        units = (sum(self._costs(each)) / 2 for each in TWO_INPUT_GATES if options.is_physical)
        self._unit = next((unit for unit in units if unit < math.inf), 1.0)
        # When neurons are merely counted, one that shows a signal of the source is worth more.
        self.renaming = 0.0 if options.is_physical else 0.3

    def of(self, function: Threshold, activity: float = 0.5) -> float:
        """`activity` is how often the neuron is 1. Holding a 0 takes several times the heat."""
        if (known := self._known.get(function)) is None:
            key = Threshold(tuple(sorted(function.weights, reverse=True)), function.threshold)
            if key not in self._known:
                low, high = (c / self._unit if c < math.inf else c for c in self._costs(key))
                self._known[key] = min(low, _DEAREST), min(high, _DEAREST)
            known = self._known[function] = self._known[key]
        low, high = known
        return max(low + (high - low) * activity, _CHEAPEST)

    def of_class(self, function: Threshold, activity: float = 0.5) -> float:
        """The price of a function whose inputs may still be inverted."""
        weights = tuple(map(abs, function.weights))
        if not self._options.is_physical:
            # Of two equal counts, the lighter is far quicker.
            return 1.0 + 0.003 * sum(weights) + self._family.surcharge(function)
        need = function.threshold - sum(weight for weight in function.weights if weight < 0)
        falling = Threshold(tuple(-weight for weight in weights), need - sum(weights))
        return min(self.of(Threshold(weights, need), activity), self.of(falling, activity))

    def of_cell(self, function: Threshold) -> float:
        """The price of a function whose output, too, may still be inverted."""
        return min(self.of_class(function), self.of_class(function.negated()))

    def of_copy(self, function: Threshold, activity: float) -> float:
        """What one more neuron adds. Beside others of its layer it takes no more time."""
        return _CHEAPEST if self._options.optimize == "time" else self.of_class(function, activity)

    def _costs(self, function: Threshold) -> tuple[float, float]:
        """While the output is 0, and while it is 1."""
        technology, realised = self._options.technology, self._realise(function)
        if not self._options.is_physical:
            if realised is None:
                return 3.0, 3.0
            slowness = _emptiness(realised, technology.beta_hot / technology.swing)
            return (1.0 + 1e-3 * slowness + self._family.surcharge(realised),) * 2
        if realised is None or not any(realised.weights):
            return math.inf, math.inf
        weight = sum(map(abs, realised.weights))
        emptiness = _emptiness(realised, technology.beta_hot / technology.swing)
        # A search is slow, so spare those that are harder than one that came to nothing.
        if weight > 2 and any(weight >= w and emptiness >= e for w, e in self._useless):
            return math.inf, math.inf
        costs = math.inf, math.inf
        with suppress(DesignError):
            costs = self._family.costs(realised, self._options)
        if min(costs) >= _USELESS * self._unit:
            self._useless.append((weight, _CLEARLY_EMPTIER * emptiness))
        return costs

    def has_bath(self, function: Threshold) -> bool:
        """Whether one neuron of the family can compute it."""
        return self._realise(function) is not None

    def _realise(self, function: Threshold) -> Threshold | None:
        key = Threshold(tuple(sorted(function.weights, reverse=True)), function.threshold)
        if key not in self._realised:
            self._realised[key] = realise(key, self._family.bath_rule(self._options))
        return self._realised[key]


def _emptiness(function: Threshold, hot: float) -> float:
    """About −ln n_v/α at the worst inputs, which decides how slow a neuron is."""
    weights = np.array(function.weights)
    reference = -(function.threshold - 0.5 + hot * weights.sum())
    coldest = [
        (weights * side).clip(0).sum() * (hot + 1) + max(reference * side, 0) for side in (1, -1)
    ]
    return min(float(min(coldest)), 100.0)
