"""The conductance from a reservoir to the environment."""

import math
from typing import Any

import numpy as np

from tngraph.kernels import inlined
from tngraph.physics.rates.records import Record
from tngraph.physics.technology.model import Technology


@inlined
def leaking_heat(machine: Record, beta: float) -> float:
    return machine.leak * (1.0 / beta - 1.0 / machine.beta_environment) if machine.leak else 0.0


@inlined
def leak_rates(machine: Record, gap: float, beta: float) -> tuple[float, float]:
    """Of quanta that leave a reservoir at `beta`, and of those that enter it.

    The leak has no quantum of its own. For any `gap`, these rates give its mean current and keep
    detailed balance, and a small one gives the Gaussian noise of a conductance.
    """
    outside = machine.beta_environment
    bias = gap * abs(outside - beta)
    level = machine.leak / (beta * outside * gap * gap)
    if bias < 0.05:  # the series of bias/(e^bias − 1), good to 1e-12
        square = bias * bias
        uphill = level * (1.0 - 0.5 * bias + square * (1 / 12 - square * (1 / 720)))
    else:
        uphill = level * bias * math.exp(-bias) / -math.expm1(-bias)
    downhill = uphill + level * bias
    return (downhill, uphill) if beta < outside else (uphill, downhill)


def idle_drift(technology: Technology, capacity: Any, temperature: Any, duration: float) -> Any:
    """The change of a temperature on which nothing but the leak acts."""
    with np.errstate(over="ignore"):
        gone = -np.expm1(-technology.leak * (duration / np.asarray(capacity)))
    return (1 / technology.environment - temperature) * gone
