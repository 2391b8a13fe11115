"""Every threshold function of up to four inputs, by its 16-bit truth table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.circuit.truth import pattern_bits

SLOTS = 4
FULL = 0xFFFF
VARIABLES = (0xAAAA, 0xCCCC, 0xF0F0, 0xFF00)
_LARGEST_WEIGHT = 3  # no function of four inputs needs more

Price = Callable[[Threshold], float]


@dataclass(frozen=True)
class Catalogue:
    """Arrays indexed by truth table. Inverters are free, so a price holds for all polarities."""

    weights: np.ndarray  # (65536, 4): the lightest
    thresholds: np.ndarray
    prices: np.ndarray  # infinite for a function that is no neuron; 0 for a wire or a constant
    rising: np.ndarray  # the affordable functions with no negative weight, cheapest first

    def function(self, truth: int) -> Threshold:
        return Threshold(tuple(self.weights[truth].tolist()), int(self.thresholds[truth]))


def make_catalogue(fanin: int, price: Price) -> Catalogue:
    """`price` is asked once for each class, with its weights positive and in falling order."""
    span = 2 * _LARGEST_WEIGHT + 1
    trials = np.indices((span,) * SLOTS).reshape(SLOTS, -1).T - _LARGEST_WEIGHT
    trials = trials[np.argsort(np.abs(trials).sum(axis=1), kind="stable")]
    levels = np.arange(-8, 10)
    holds = (trials @ pattern_bits(SLOTS).T)[:, None, :] >= levels[:, None]
    truths, first = np.unique(np.packbits(holds, bitorder="little").view("<u2"), return_index=True)
    weights, thresholds = np.zeros((FULL + 1, SLOTS), np.int64), np.zeros(FULL + 1, np.int64)
    weights[truths], thresholds[truths] = trials[first // len(levels)], levels[first % len(levels)]
    sizes = -np.sort(-np.abs(weights[truths]))
    needs = thresholds[truths] - np.minimum(weights[truths], 0).sum(axis=1)
    classes, members = np.unique(np.column_stack([sizes, needs]), axis=0, return_inverse=True)
    class_prices = []
    for *row, need in classes.tolist():
        used = tuple(weight for weight in row if weight)
        free, wide = len(used) < 2, len(used) > fanin
        class_prices.append(0.0 if free else np.inf if wide else price(Threshold(used, need)))
    prices = np.full(FULL + 1, np.inf)
    prices[truths] = np.array(class_prices)[members]
    rising = truths[(weights[truths] >= 0).all(axis=1) & np.isfinite(prices[truths])]
    ranks = np.lexsort((weights[rising].sum(axis=1), prices[rising]))
    return Catalogue(weights, thresholds, prices, rising[ranks].astype(np.int64))


def depends_on(truths: np.ndarray) -> np.ndarray:
    """For each truth table, which of the four slots it reads."""
    column, shifts = truths.astype(np.uint16)[:, None], 1 << np.arange(SLOTS, dtype=np.uint16)
    return (column >> shifts ^ column) & ~np.array(VARIABLES, np.uint16) != 0
