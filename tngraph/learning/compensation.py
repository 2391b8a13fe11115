"""Making up for a loss and a leak, which pull a reservoir from β_v towards the environment.

A line is its weights and then its bias. `cases` are rows of shares that the neuron will meet.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tngraph.errors import DesignError
from tngraph.learning.descent import affine
from tngraph.learning.scaling import temperatures_of
from tngraph.physics.machine.device import Device
from tngraph.physics.solvers.response import solve

_STEPS, _NUDGE = 8, 1e-3
_NEAR = 0.2  # the share of the cases that count as near the boundary
_RIDGE = 1e-4  # so that a weight which those cases say nothing of stays as it is


class Compensated(NamedTuple):
    device: Device
    gain: float
    """What is left of it: the change of the settled β with the score, near the boundary."""


def compensated(
    line: np.ndarray, cases: np.ndarray, build: Callable[[np.ndarray], Device], is_gate: bool
) -> Compensated | None:
    """The neuron whose settled β crosses the read level where the line's score crosses 0.

    None if the line that this takes is not one that any bath can serve.
    """
    scores, moved = affine(cases, line), line.copy()
    near = max(float(np.quantile(np.abs(scores), _NEAR)), 1e-12)
    weights = 1 / (1 + (scores / near) ** 2) ** 2
    weights /= weights.sum()
    nudge = np.r_[np.zeros(len(line) - 1), _NUDGE * np.abs(line).sum()]
    for _ in range(_STEPS):
        device, nudged = build(moved), build(moved + nudge)
        if not all(0 < each.beta_0 < math.inf for each in (device, nudged)):
            return None
        settled = _settled(device, cases)
        response = weights @ (_settled(nudged, cases) - settled) / nudge[-1]
        gain, error = (
            _gate_error(cases, scores, settled)
            if is_gate
            else _line_error(cases, scores, settled, weights)
        )
        if not (gain > 0 and response > 0):
            raise DesignError(f"the environment outweighs a collector of {device.fanin} inputs")
        moved -= error / response
    return Compensated(device, gain)


def _settled(device: Device, cases: np.ndarray) -> np.ndarray:
    """From the middle of the rails."""
    exponents = device.exponents(temperatures_of(cases, device.technology))
    return np.asarray(solve(device, exponents, duration=0)["steady"] - device.technology.midpoint)


def _gate_error(
    cases: np.ndarray, scores: np.ndarray, settled: np.ndarray
) -> tuple[float, np.ndarray]:
    """The gap between its weakest 1 and its weakest 0, and how far that is off centre."""
    one, zero = settled[scores > 0].min(), settled[scores < 0].max()
    return float(one - zero), np.r_[np.zeros(cases.shape[1]), (one + zero) / 2]


def _line_error(
    cases: np.ndarray, scores: np.ndarray, settled: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """The slope of β in the score, and the line that best explains the rest, by `weights`."""
    centred, centre = scores - weights @ scores, weights @ cases
    gain = float((weights * centred) @ settled / max((weights * centred) @ centred, 1e-300))
    rest, spread = settled - gain * scores, cases - centre
    moments = (spread.T * weights) @ spread + _RIDGE * np.eye(len(centre))
    slopes = np.linalg.solve(moments, (spread.T * weights) @ rest)
    return gain, np.r_[slopes, weights @ rest - centre @ slopes]
