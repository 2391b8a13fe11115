"""Weights by gradient descent. A layer is a matrix whose last row holds the biases."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

# A measured neuron hands on one bit, so hidden units must end as steps. They start as slopes of
# these widths, in standard deviations of their inputs.
WIDTHS = (1.0, 0.5, 0.25, 0.12, 0.06, 0.03)
_PRUNED_AFTER = 1
_FAINT = 0.2  # of a hidden unit's typical weight


class Lesson(NamedTuple):
    """Rows to learn from. A row of weight 2 counts as two."""

    inputs: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    classes: int

    def stepped(self, hidden: Sequence[np.ndarray]) -> "Lesson":
        return self._replace(inputs=steps(self.inputs, hidden))


class Prices(NamedTuple):
    weight: float
    fanin: float
    max_fanin: int


def affine(inputs: np.ndarray, layer: np.ndarray) -> np.ndarray:
    return inputs @ layer[:-1] + layer[-1]


def steps(inputs: np.ndarray, hidden: Sequence[np.ndarray]) -> np.ndarray:
    """What the scores are made from: the inputs, and the last hidden layer as −1 or 1."""
    signals = inputs
    for layer in hidden:
        signals = np.where(affine(signals, layer) > 0, 1.0, -1.0)
    return np.hstack([inputs, signals]) if hidden else inputs


def fit_scores(lesson: Lesson, price: float) -> tuple[np.ndarray, float]:
    """The layer of class scores with the least cross-entropy and price of weights; and that sum."""
    inputs, classes, total = lesson.inputs, lesson.classes, lesson.weights.sum()

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        loss, slope, _ = _scored(lesson, flat.reshape(-1, classes), price)
        return loss / total, slope.ravel() / total

    start = np.zeros((inputs.shape[1] + 1) * classes)
    found = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 300})
    return found.x.reshape(-1, classes), float(found.fun)


def fit_hidden(
    lesson: Lesson, start: Sequence[np.ndarray], prices: Prices, tick: Callable[[], None]
) -> list[np.ndarray]:
    """Hidden layers of steps, each with weights of length 1, by sharpening them from `start`."""
    total, signals = lesson.weights.sum(), lesson.inputs.shape[1] + start[-1].shape[1]
    layers = [*map(_unit, start), np.zeros((signals + 1, lesson.classes))]
    masks = [np.ones(layer.shape) for layer in layers]
    cuts = np.cumsum([layer.size for layer in layers])[:-1]

    def unpacked(flat: np.ndarray) -> list[np.ndarray]:
        return [p.reshape(m.shape) * m for p, m in zip(np.split(flat, cuts), masks, strict=True)]

    def cost(flat: np.ndarray, width: float) -> tuple[float, np.ndarray]:
        loss, slopes = soft_loss(unpacked(flat), lesson, prices.weight, width)
        joined = np.concatenate([(s * m).ravel() for s, m in zip(slopes, masks, strict=True)])
        return loss / total, joined / total

    for stage, width in enumerate(WIDTHS):
        flat = np.concatenate([layer.ravel() for layer in layers])
        found = minimize(cost, flat, (width,), "L-BFGS-B", jac=True, options={"maxiter": 60})
        *hidden, last = unpacked(found.x)
        layers = [*map(_unit, hidden), last]
        if stage == _PRUNED_AFTER:
            for layer, mask in zip(layers[:-1], masks, strict=False):
                sizes = np.abs(layer[:-1])
                ranks = np.argsort(np.argsort(-sizes, axis=0, kind="stable"), axis=0)
                faint = _FAINT / np.sqrt(len(sizes)) if prices.fanin else 0.0
                mask[:-1] = (ranks < prices.max_fanin) & (sizes >= faint)
        tick()
    return layers[:-1]


def soft_loss(
    layers: Sequence[np.ndarray], lesson: Lesson, price: float, width: float
) -> tuple[float, list[np.ndarray]]:
    """The cost with hidden units that are slopes of this width, and its gradient by layer."""
    signals = [inputs := lesson.inputs]
    for layer in layers[:-1]:
        signals.append(np.tanh(affine(signals[-1], _unit(layer) / width)))
    scored = lesson._replace(inputs=np.hstack([inputs, signals[-1]]))
    loss, last, errors = _scored(scored, layers[-1], price)
    slopes, back = [last], errors @ layers[-1][inputs.shape[1] : -1].T
    for depth in reversed(range(len(layers) - 1)):
        unit, back = _unit(layers[depth]), back * (1 - signals[depth + 1] ** 2) / width
        slope = np.vstack([signals[depth].T @ back, back.sum(axis=0)])
        slope[:-1] -= unit[:-1] * (slope * unit).sum(axis=0)  # a change of length does nothing
        slopes.insert(0, slope / _lengths(layers[depth]))
        if depth:
            back = back @ unit[:-1].T
    return loss, slopes


def _scored(
    lesson: Lesson, layer: np.ndarray, price: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """The cost, and its gradients by the layer and by the scores."""
    inputs, targets, weights, _ = lesson
    logs, right = log_softmax(affine(inputs, layer), axis=1), (np.arange(len(inputs)), targets)
    errors = np.exp(logs)
    errors[right] -= 1
    errors *= weights[:, None]
    if layer.shape[1] == 2:  # one neuron holds the difference, and each column only half of it
        price *= 2
    slope = np.vstack([inputs.T @ errors + price * layer[:-1], errors.sum(axis=0)])
    return float(price / 2 * (layer[:-1] ** 2).sum() - weights @ logs[right]), slope, errors


def _lengths(layer: np.ndarray) -> np.ndarray:
    return np.maximum(np.linalg.norm(layer[:-1], axis=0), 1e-12)


def _unit(layer: np.ndarray) -> np.ndarray:
    return layer / _lengths(layer)
