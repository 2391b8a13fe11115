"""The most and the least that a reservoir's own channels do over a range of temperatures."""

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.physics.rates.channels import CHANNELS, COLLECTOR, channel_rates, quantum_of
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.records import Setting, Workspace


@kernel
def channel_extremes(
    machines: np.ndarray,
    qubits: np.ndarray,
    exponents: np.ndarray,
    betas: tuple[float, float],
    work: Workspace,
) -> tuple[float, float, float]:
    """The least heat that leaves past the collector, the most variance, and the largest quantum.

    Each rate is monotone in β, so the two ends bound it.
    """
    return _extremes(on_baths(machines[0], qubits, exponents, work), betas)


@subroutine
def _extremes(setting: Setting, betas: tuple[float, float]) -> tuple[float, float, float]:
    shed = variance = largest = 0.0
    for channel in range(CHANNELS):
        gap = quantum_of(setting.machine, channel)
        if gap:
            leaving, entering = channel_rates(setting, channel, gap, betas[0])
            other = channel_rates(setting, channel, gap, betas[1])
            variance += gap * gap * (max(leaving, other[0]) + max(entering, other[1]))
            largest = max(largest, gap)
            if channel != COLLECTOR:
                shed += gap * min(leaving - entering, other[0] - other[1])
    return shed, variance, largest
