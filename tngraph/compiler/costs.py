"""What the mappers pay for a neuron, under each goal."""

import math

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.shape import Kind
from tngraph.compiler.sizing.tuning import promising_gap
from tngraph.compiler.weights import realise
from tngraph.errors import DesignError
from tngraph.physics.envelope import Role

_NOR = Threshold((-1, -1), 0)
_DEAREST = 1e6
_CHEAPEST = 0.06


class Prices:
    """Prices in units of a two-input NOR."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._known: dict[Threshold, float] = {}
        self._unit = self._cost(_NOR) if options.is_physical else 1.0
        # When neurons are merely counted, one that shows a signal of the source is worth more.
        self.renaming = 0.0 if options.is_physical else 0.3

    def of(self, function: Threshold) -> float:
        key = Threshold(tuple(sorted(function.weights, reverse=True)), function.threshold)
        if key not in self._known:
            cost = self._cost(key) / self._unit
            self._known[key] = min(max(cost, _CHEAPEST), _DEAREST) if cost == cost else _DEAREST
        return self._known[key]

    def of_class(self, function: Threshold) -> float:
        """The price of a function of positive weights whose polarities may still be chosen."""
        if not self._options.is_physical:
            return 1.0
        # Weights of one sign are the cheapest, with the threshold near the hot end.
        dual = Threshold(function.weights, sum(function.weights) + 1 - function.threshold)
        return min(self.of(function), self.of(dual))

    def of_copy(self, function: Threshold) -> float:
        """The price of a second neuron for the opposite polarity."""
        need = function.threshold - sum(weight for weight in function.weights if weight < 0)
        price = self.of_class(Threshold(tuple(map(abs, function.weights)), need))
        # Copies work side by side, so they take no time.
        return _CHEAPEST if self._options.optimize == "time" else price

    def _cost(self, function: Threshold) -> float:
        technology = self._options.technology
        realised = realise(function, technology)
        if realised is None or not all(realised.weights):
            return math.inf if self._options.is_physical else 3.0
        if not self._options.is_physical:
            return 1.0 + 1e-3 * _emptiness(realised, technology.beta_hot / technology.swing)
        try:
            kind = Kind(realised, Role((0.0,) * len(realised.weights)), technology)
            shape = kind.standard_shape(promising_gap(technology), generous=True)
        except DesignError:
            return math.inf
        timed = self._options.optimize == "time"
        return shape.noisiness * (shape.knobs.duration if timed else shape.envelope.entropy)


def _emptiness(function: Threshold, hot: float) -> float:
    """About −ln n_v/α at the worst inputs, which decides how slow a neuron is."""
    weights = np.array(function.weights)
    reference = -(function.threshold - 0.5 + hot * weights.sum())
    coldest = [(weights * side).clip(0).sum() * (hot + 1) + max(reference * side, 0) for side in (1, -1)]
    return min(float(min(coldest)), 100.0)
