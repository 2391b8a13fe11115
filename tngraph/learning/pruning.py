"""From class scores to one narrow line for each pair of classes."""

from itertools import combinations

import numpy as np
from scipy.special import softmax

from tngraph.errors import warn
from tngraph.learning.descent import Lesson, Prices, affine
from tngraph.progress import Progress

_MOST_CHANGED = 0.005  # the share of training rows whose class pruning may change
_DISCOUNTS = (1.0, 0.3, 0.1, 0.03, 0.0)


def pair_lines(lesson: Lesson, scores: np.ndarray, given: Prices, progress: Progress) -> np.ndarray:
    """A layer with a column for each pair of classes, positive where the first is ahead.

    An input stays only if it saves its price of the training loss. The price is lowered until
    the classes of the training rows are nearly those that all inputs give.
    """
    inputs, _, weights, classes = lesson
    weight_price, fanin_price, max_fanin = given
    values = affine(inputs, scores)
    chances, pairs = softmax(values, axis=1), list(combinations(range(classes), 2))
    padded, prices = np.c_[inputs, np.ones(len(inputs))], fanin_price * np.array(_DISCOUNTS)
    lines = np.empty((len(prices), len(scores), len(pairs)))
    for index, (first, second) in enumerate(pairs):
        progress("training: pruning", index, len(pairs))
        a, b = chances[:, first], chances[:, second]
        doubt = a * b / (a + b + 1e-300)
        close, doubt = doubt > 1e-9, doubt * weights
        curvature = (padded[close].T * doubt[close]) @ padded[close]
        curvature += np.diag([*[max(weight_price, 1e-3)] * inputs.shape[1], 1e-3])
        line = scores[:, first] - scores[:, second]
        lines[:, :, index] = _pruned(line, curvature, prices, max_fanin)
    for layer in lines:
        is_changed = winners(inputs, layer, classes) != values.argmax(axis=1)
        if (changed := np.average(is_changed, weights=weights)) <= _MOST_CHANGED:
            return layer
    warn(
        f"narrowing the neurons to {max_fanin} inputs changes the class of "
        f"{changed:.1%} of the training rows; `max_fanin` allows more"
    )
    return layer


def _pruned(line: np.ndarray, curvature: np.ndarray, prices: np.ndarray, most: int) -> np.ndarray:
    """The line at each falling price. The cheapest weight goes, and the rest make up for it."""
    inverse, line = np.linalg.inv(curvature), line.copy()
    alive, found = np.arange(len(line) - 1), []
    # Each removal takes an outer product from the inverse. Only what is needed of that is formed.
    diagonal, removed, count = inverse.diagonal().copy(), np.empty_like(inverse), 0
    for price in prices[::-1]:
        while len(alive) > 1:
            costs = line[alive] ** 2 / (2 * diagonal[alive])
            if costs[cheapest := costs.argmin()] > price and len(alive) <= most:
                break
            gone, alive = alive[cheapest], alive[alive != alive[cheapest]]
            column = inverse[gone] - removed[:count, gone] @ removed[:count]
            line -= line[gone] * column / column[gone]
            removed[count] = column / np.sqrt(abs(column[gone]))
            diagonal -= removed[count] ** 2
            count += 1
        kept = np.zeros(len(line))
        kept[[*alive, -1]] = line[[*alive, -1]]
        found.append(kept)
    return np.array(found[::-1])


def winners(inputs: np.ndarray, layer: np.ndarray, classes: int) -> np.ndarray:
    """The first class that is ahead of all later ones, as `wiring` builds it."""
    leads = np.ones((len(inputs), classes), bool)
    for line, (first, _) in zip(layer.T, combinations(range(classes), 2), strict=True):
        leads[:, first] &= affine(inputs, line) > 0
    return leads.argmax(axis=1)
