"""The two pieces of algebra that a search needs: its next step, and what a step has taught it."""

from typing import NamedTuple

import numpy as np

_FLATTEST = 1e-6  # curvature


class Limits(NamedTuple):
    """On a step: rows·step ≥ least, and low ≤ step ≤ high."""

    rows: np.ndarray
    least: np.ndarray
    low: np.ndarray
    high: np.ndarray


def least_quadratic(
    gradient: np.ndarray, curvature: np.ndarray, limits: Limits
) -> tuple[np.ndarray, np.ndarray] | None:
    """The step, and the multiplier of each row; None if no step keeps to the limits.

    In the right coordinates it is a least distance, whose dual is a non-negative least squares
    problem (Lawson and Hanson, chapter 23).
    """
    from scipy.optimize import nnls

    unit = np.eye(len(gradient))
    rows = np.vstack([limits.rows, unit, -unit])
    least = np.concatenate([limits.least, limits.low - 1e-10, -limits.high - 1e-10])
    values, vectors = np.linalg.eigh(curvature)
    scaling = vectors / np.sqrt(values.clip(_FLATTEST))
    free = -scaling @ (scaling.T @ gradient)
    dual = np.vstack([(rows @ scaling).T, least - rows @ free])
    sizes, target = np.linalg.norm(dual, axis=0) + 1e-300, np.append(0 * gradient, 1.0)
    try:
        weights = nnls(dual / sizes, target, maxiter=50 * len(rows))[0] / sizes
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    residual = dual @ weights - target
    if not residual[-1] < -1e-11:
        return None
    step = free - scaling @ residual[:-1] / residual[-1]
    return step.clip(limits.low, limits.high), -weights[: len(limits.rows)] / residual[-1]


def learnt(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """From the change of the gradient over a step, by the BFGS update with Powell's damping."""
    expected = curvature @ step
    bent, found = step @ expected, step @ change
    if not bent > 0:
        return curvature
    if found < 0.2 * bent:
        change = expected + 0.8 * bent / (bent - found) * (change - expected)
    added = np.outer(change, change) / (step @ change)
    return curvature + added - np.outer(expected, expected) / bent
