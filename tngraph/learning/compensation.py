"""Making up for a loss and a leak, which pull a reservoir from β_v towards the environment.

A line is its weights and then its bias. `cases` are rows of shares that the neuron will meet.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tngraph.learning.descent import affine
from tngraph.learning.scaling import temperatures_of
from tngraph.physics.machine.device import Device
from tngraph.physics.solvers.response import solve

_STEPS, _NUDGE = 16, 1e-3
_CLOSE_ENOUGH = 1e-4  # of the size of the line
_NEAR = 0.2  # the share of the cases that count as near the boundary
_MOST_DIFFERENT = 0.1
_RIDGE = 1e-4  # so that a weight which those cases say nothing of stays as it is


class Compensated(NamedTuple):
    device: Device
    gain: float
    """What is left of it: the change of the settled β with the score, near the boundary."""


class _Trial(NamedTuple):
    found: Compensated
    line: np.ndarray
    misfit: float  # in units of the score
    step: np.ndarray  # of the line, towards less of it


def compensated(
    line: np.ndarray, cases: np.ndarray, build: Callable[[np.ndarray], Device | None], is_gate: bool
) -> Compensated | None:
    """The neuron whose settled β best crosses the read level where the line's score crosses 0.

    `build` gives None for a line that the device cannot hold. None here too means that no neuron
    was found which agrees with the line on most cases, or as a gate, on all.
    """
    scores, size = affine(cases, line), float(np.abs(line).sum())
    near = max(float(np.quantile(np.abs(scores), _NEAR)), 1e-12)
    weights = 1 / (1 + (scores / near) ** 2) ** 2
    weights /= weights.sum()
    nudge = np.r_[np.zeros(len(line) - 1), _NUDGE * size]

    def tried(moved: np.ndarray) -> _Trial | None:
        if (device := build(moved)) is None or (nudged := build(moved + nudge)) is None:
            return None
        settled = _settled(device, cases)
        response = weights @ (_settled(nudged, cases) - settled) / nudge[-1]
        if is_gate:
            gain, error = _gate_error(cases, scores, settled)
        else:
            gain, error = _line_error(cases, scores, settled, weights)
        if not (gain > 0 and response > 0):
            return None
        misfit = abs(error[-1]) if is_gate else weights @ np.abs(settled - gain * scores)
        return _Trial(Compensated(device, gain), moved, misfit / gain, -error / response)

    if (best := tried(line)) is None:
        return None
    share = 1.0
    for _ in range(_STEPS):
        if share * np.abs(best.step).sum() < _CLOSE_ENOUGH * size:
            break
        trial = tried(best.line + share * best.step)
        best, share = (trial, 1.0) if trial and trial.misfit < best.misfit else (best, share / 2)
    differs = (_settled(best.found.device, cases) > 0) != (scores > 0)
    return best.found if differs.mean() <= (0 if is_gate else _MOST_DIFFERENT) else None


def _settled(device: Device, cases: np.ndarray) -> np.ndarray:
    """From the middle of the rails."""
    exponents = device.exponents(temperatures_of(cases, device.technology))
    return np.asarray(solve(device, exponents, duration=0)["steady"] - device.technology.midpoint)


def _gate_error(
    cases: np.ndarray, scores: np.ndarray, settled: np.ndarray
) -> tuple[float, np.ndarray]:
    """The gap from its weakest 0 to its weakest 1, and how far that is off centre."""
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
