"""From class scores to one narrow line for each pair of classes."""

from itertools import combinations

import numpy as np
from scipy.special import softmax

from tngraph.errors import warn
from tngraph.learning.descent import affine
from tngraph.progress import Progress

_MOST_CHANGED = 0.005  # the share of training rows whose class pruning may change
_DISCOUNTS = (1.0, 0.3, 0.1, 0.03, 0.0)


def pair_lines(
    inputs: np.ndarray, scores: np.ndarray, weight_price: float, fanin_price: float,
    max_fanin: int, progress: Progress,
) -> np.ndarray:  # fmt: skip
    """A layer with a column for each pair of classes, positive where the first is ahead.

    An input stays only if it saves `fanin_price` of the training loss. The price is lowered until
    the classes of the training rows are nearly those that all inputs give.
    """
    values, classes = affine(inputs, scores), scores.shape[1]
    chances, pairs = softmax(values, axis=1), list(combinations(range(classes), 2))
    padded, prices = np.c_[inputs, np.ones(len(inputs))], fanin_price * np.array(_DISCOUNTS)
    lines = np.empty((len(prices), len(scores), len(pairs)))
    for index, (first, second) in enumerate(pairs):
        progress("training: pruning", index, len(pairs))
        a, b = chances[:, first], chances[:, second]
        doubt = a * b / (a + b + 1e-300)
        close = doubt > 1e-9
        curvature = (padded[close].T * doubt[close]) @ padded[close]
        curvature += np.diag([*[max(weight_price, 1e-3)] * inputs.shape[1], 1e-3])
        line = scores[:, first] - scores[:, second]
        lines[:, :, index] = _pruned(line, curvature, prices, max_fanin)
    for layer in lines:
        changed = _winners(inputs, layer, classes) != values.argmax(axis=1)
        if changed.mean() <= _MOST_CHANGED:
            return layer
    warn(
        f"narrowing the neurons to {max_fanin} inputs changes the class of "
        f"{changed.mean():.1%} of the training rows; `max_fanin` allows more"
    )
    return layer


def _pruned(line: np.ndarray, curvature: np.ndarray, prices: np.ndarray, most: int) -> np.ndarray:
    """The line at each falling price. The cheapest weight goes, and the rest make up for it."""
    inverse, line = np.linalg.inv(curvature), line.copy()
    alive, found = list(range(len(line) - 1)), []
    for price in prices[::-1]:
        while len(alive) > 1:
            costs = line[alive] ** 2 / (2 * inverse.diagonal()[alive])
            if costs.min() > price and len(alive) <= most:
                break
            gone = alive.pop(int(costs.argmin()))
            column = inverse[:, gone] / inverse[gone, gone]
            line -= line[gone] * column
            inverse -= np.outer(column, inverse[gone])
        kept = np.zeros(len(line))
        kept[[*alive, -1]] = line[[*alive, -1]]
        found.append(kept)
    return np.array(found[::-1])


def _winners(inputs: np.ndarray, layer: np.ndarray, classes: int) -> np.ndarray:
    """The first class that is ahead of all later ones, as `wiring` builds it."""
    leads = np.ones((len(inputs), classes), bool)
    for line, (first, _) in zip(layer.T, combinations(range(classes), 2), strict=True):
        leads[:, first] &= affine(inputs, line) > 0
    return leads.argmax(axis=1)
