"""The most that a machine can do to the baths of its inputs."""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import kernel, record_type, subroutine
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.paths import BYPASSED, COLLECTED, NET, SUPPLIED, fill_rates
from tngraph.physics.rates.records import Workspace

DRAW = record_type("heating", "cooling", "variance")
"""In a unit of time: the most heat that it brings and takes, and the most variance of that."""


class Ranges(NamedTuple):
    exponents: np.ndarray  # (2, qubits): the least and the most s_k·ε_k·β_k
    own: tuple[float, float]  # β of its reservoir


class DrawSpace(NamedTuple):
    exponents: np.ndarray
    rates: np.ndarray  # by path
    work: Workspace


@kernel
def most_drawn(
    machines: np.ndarray, qubits: np.ndarray, ranges: Ranges, draws: np.ndarray, space: DrawSpace
) -> None:
    """A `DRAW` for each input. The flux is monotone in each β, so the corners bound it."""
    exponents, rates, work = space
    for k in range(1, len(exponents)):
        draw, gap = draws[k - 1], qubits[k].gap
        draw.heating = draw.cooling = draw.variance = 0.0
        for corner in range(4):
            for other in range(len(exponents)):
                exponents[other] = ranges.exponents[
                    corner // 2 if other == k else corner % 2, other
                ]
            setting, states = on_baths(machines[0], qubits, exponents, work), work.states
            for beta in ranges.own:
                fill_rates(setting, states[: len(exponents)], (beta, beta), NET, rates)
                heat = gap * _through(rates, k)
                draw.heating, draw.cooling = max(draw.heating, heat), max(draw.cooling, -heat)
                fill_rates(setting, states[: len(exponents)], (beta, beta), (1.0, 1.0), rates)
                draw.variance = max(draw.variance, gap * gap * _through(rates, k))


@subroutine
def _through(rates: np.ndarray, qubit: int) -> float:
    if len(rates) <= BYPASSED:
        return rates[COLLECTED]
    return rates[COLLECTED] + rates[COLLECTED + SUPPLIED] + rates[BYPASSED + qubit]
