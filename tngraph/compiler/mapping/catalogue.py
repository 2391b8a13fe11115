"""Every threshold function of up to four inputs, by its 16-bit truth table."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.circuit.truth import pattern_bits

SLOTS = 4
FULL = 0xFFFF
VARIABLES = (0xAAAA, 0xCCCC, 0xF0F0, 0xFF00)
_LARGEST_WEIGHT = 3  # no function of four inputs needs more

Price = Callable[[Threshold], float]


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Arrays indexed by truth table. Inverters are free, so a price holds for all polarities."""

    weights: np.ndarray  # (65536, 4): the lightest
    thresholds: np.ndarray
    prices: np.ndarray  # infinite for a function that is no neuron; 0 for a wire or a constant
    rising: np.ndarray  # the affordable functions with no negative weight, cheapest first

    def function(self, truth: int) -> Threshold:
        return Threshold(tuple(self.weights[truth].tolist()), int(self.thresholds[truth]))


class _Functions(NamedTuple):
    """What no price changes."""

    truths: np.ndarray
    weights: np.ndarray  # as in `Catalogue`
    thresholds: np.ndarray
    classes: list[Threshold]
    members: np.ndarray  # the class of each of `truths`


def make_catalogue(fanin: int, price: Price) -> Catalogue:
    """`price` is asked once for each class, with its weights positive and in falling order."""
    return _priced(
        tuple(
            0.0 if len(each.weights) < 2 else np.inf if len(each.weights) > fanin else price(each)
            for each in _functions().classes
        )
    )


@lru_cache(maxsize=16)
def _priced(class_prices: tuple[float, ...]) -> Catalogue:
    truths, weights, thresholds, _, members = _functions()
    prices = np.full(FULL + 1, np.inf)
    prices[truths] = np.array(class_prices)[members]
    rising = truths[(weights[truths] >= 0).all(axis=1) & np.isfinite(prices[truths])]
    ranks = np.lexsort((weights[rising].sum(axis=1), prices[rising]))
    return Catalogue(weights, thresholds, prices, rising[ranks].astype(np.int64))


@cache
def _functions() -> _Functions:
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
    rows, members = np.unique(np.column_stack([sizes, needs]), axis=0, return_inverse=True)
    classes = [Threshold(tuple(filter(None, row)), need) for *row, need in rows.tolist()]
    return _Functions(truths, weights, thresholds, classes, members)


def depends_on(truths: np.ndarray) -> np.ndarray:
    """For each truth table, which of the four slots it reads."""
    column, shifts = truths.astype(np.uint16)[:, None], 1 << np.arange(SLOTS, dtype=np.uint16)
    return (column >> shifts ^ column) & ~np.array(VARIABLES, np.uint16) != 0
