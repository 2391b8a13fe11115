"""The jump process solved outright, for a reservoir that holds too few quanta for a saddle point.

The starting energy is continuous and every jump is one gap, so the energies form many ladders
side by side. Together their rungs are a fine grid.
"""

import math

import numpy as np

from tngraph.kernels import kernel
from tngraph.physics.machine.device import Device, Model
from tngraph.physics.rates.channels import CHANNELS, channel_rates, link_beta, quantum_of
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.records import Workspace, packed, workspace

_STEPS = [128 << doubling for doubling in range(8)]
_NEGLIGIBLE = math.log(1e-40)  # smaller chances are not refined, and so may be overstated
_MOST_POINTS = 40_000


def ladder_tails(
    device: Device,
    model: Model,
    exponents: np.ndarray,
    start: float,
    levels: np.ndarray,
    hottest: float,
) -> tuple[np.ndarray, np.ndarray] | None:
    """ln of the chances that β ends below each level, and above it. None if there is no room.

    `hottest` is the least β that the mean passes.
    """
    capacity, gap = device.capacity, device.epsilon_z
    # Equilibrium at the hottest β puts less than e^−150 beyond this energy.
    top = (capacity + 18 * math.sqrt(capacity) + 150) / min(hottest, levels.min()) + 8 * gap
    if 8 * top / gap > _MOST_POINTS:
        return None
    rungs = math.ceil(top / gap)
    ladders = int(min(max(12 * gap * start / math.sqrt(capacity), 16), _MOST_POINTS / rungs))
    edges = np.arange(rungs * ladders + 1) * gap / ladders
    energies = ((edges[1:] + edges[:-1]) / 2).reshape(rungs, ladders)
    weights = capacity * np.log(energies) - start * energies
    initial = np.exp(weights - weights.max())
    rates, (machines, qubits) = np.zeros((2, rungs, ladders)), packed([device], model)
    _link_rates(machines, qubits[0], exponents, energies, rates, workspace(len(exponents)))
    logs, estimates = [], []
    for steps in _STEPS:
        chances = initial / initial.sum()
        _step(np.minimum(rates * (device.run_time / steps), 1e290), steps, chances, 0 * chances)
        hotter, colder = np.cumsum(chances.ravel()[::-1])[::-1], np.cumsum(chances)
        sums = np.log(np.array([np.append(hotter, 0), np.append(0, colder)]) + 1e-300)
        logs.append(np.array([np.interp(capacity / levels, edges, each) for each in sums]))
        if len(logs) >= 3:  # implicit Euler overstates a tail, by a power series in its step
            estimates.append(np.minimum((logs[-3] - 6 * logs[-2] + 8 * logs[-1]) / 3, 0))
        if len(estimates) >= 2:
            settled = np.abs(estimates[-1] - estimates[-2]) < 0.1
            if (settled | (estimates[-1] < _NEGLIGIBLE)).all():
                break
    below, above = estimates[-1]
    return below, above


@kernel
def _link_rates(
    machines: np.ndarray,
    qubits: np.ndarray,
    exponents: np.ndarray,
    energies: np.ndarray,
    rates: np.ndarray,
    work: Workspace,
) -> None:
    """Down to each rung from the one above it, and up from it.

    A leak or a load moves whole rungs: that keeps its mean, and makes it no quieter.
    """
    machine, down, up = machines[0], rates[0], rates[1]
    setting, gap = on_baths(machine, qubits, exponents, work), machine.epsilon_z
    for rung in range(len(energies) - 1):
        for ladder in range(energies.shape[1]):
            beta = link_beta(energies[rung, ladder] / machine.capacity, gap / machine.capacity)
            (up if machine.load > 0 else down)[rung, ladder] = abs(machine.load) / gap
            for channel in range(CHANNELS):
                if quantum_of(machine, channel):
                    leaving, entering = channel_rates(setting, channel, gap, beta)
                    down[rung, ladder] += leaving
                    up[rung, ladder] += entering


@kernel
def _step(rates: np.ndarray, steps: int, chances: np.ndarray, pivots: np.ndarray) -> None:
    """Implicit Euler, with an elimination that never subtracts, so that tails keep their digits."""
    down, up = rates[0], rates[1]
    rungs, ladders = chances.shape
    for ladder in range(ladders):
        excess = 1.0
        for rung in range(rungs):
            pivots[rung, ladder] = 1.0 / (excess + up[rung, ladder])
            excess = 1.0 + down[rung, ladder] * (excess * pivots[rung, ladder])
    for _ in range(steps):
        for rung in range(1, rungs):
            for k in range(ladders):
                chances[rung, k] += up[rung - 1, k] * pivots[rung - 1, k] * chances[rung - 1, k]
        for rung in range(rungs - 1, -1, -1):
            above = min(rung + 1, rungs - 1)  # nothing comes down to the top rung
            for k in range(ladders):
                chance = (chances[rung, k] + down[rung, k] * chances[above, k]) * pivots[rung, k]
                chances[rung, k] = chance if chance > 1e-290 else 0.0
