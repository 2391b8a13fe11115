"""The paths that quanta take through a machine, each from one bath to others.

With no losses there are two: from the reservoir into the collector, and into the modulator's
bath. The environment adds the rest. The heat and the entropy of a run are sums over its paths.
"""

from collections.abc import Iterable

import numpy as np

from tngraph.kernels import inlined
from tngraph.physics.machine.device import Device
from tngraph.physics.rates.channels import passages
from tngraph.physics.rates.records import Record, Setting

COLLECTED, ANCHORED = range(2)
"""From the reservoir: into the collector, and into the modulator's bath."""
SPILLED = 2
"""Added to either: from the reservoir through the same qubit to the environment."""
SUPPLIED = 4
"""Added to either: to the same end, but from the environment."""
LEAKED = 6
BYPASSED = 7
"""And on, for each of the qubits 0..n: from the environment through it to its own bath."""

TO_MODULATOR, TO_RESERVOIR, TO_ENVIRONMENT = -3, -2, -1
"""The last columns of heat, after those of the baths 0..n."""


def path_count(devices: Iterable[Device]) -> int:
    """Enough for any of them."""
    return max((BYPASSED + len(each.h) for each in devices if each.is_lossy), default=2)


def heat_table(machines: np.ndarray, qubits: np.ndarray, paths: int) -> np.ndarray:
    """(machines, paths, baths): the heat that one quantum brings to each."""
    gaps, (count, width) = qubits["gap"], qubits.shape
    heats = np.zeros((count, paths, width + 3))
    for path, gap in ((COLLECTED, machines["epsilon_z"]), (ANCHORED, machines["epsilon_m"])):
        heats[:, path, TO_RESERVOIR] = -gap
        if paths > LEAKED:
            heats[:, path + SPILLED, TO_RESERVOIR:] = np.outer(gap, [-1, 1])
            heats[:, path + SUPPLIED, TO_ENVIRONMENT] = -gap
    heats[:, COLLECTED:LEAKED:SUPPLIED, :width] = gaps[:, None]
    heats[:, ANCHORED:LEAKED:SUPPLIED, TO_MODULATOR] = machines["epsilon_m"][:, None]
    if paths > LEAKED:
        heats[:, LEAKED, TO_RESERVOIR:] = np.outer(machines["leak_quantum"], [-1, 1])
        bypassed = np.arange(min(width, paths - BYPASSED))
        heats[:, BYPASSED + bypassed, bypassed] = gaps[:, bypassed]
        heats[:, BYPASSED + bypassed, TO_ENVIRONMENT] = -gaps[:, bypassed]
    return heats


def main_fluxes(by_path: np.ndarray) -> np.ndarray:
    """J and J_M, from fluxes or quanta with the paths along the last axis."""
    if by_path.shape[-1] == 2:
        return by_path
    return by_path[..., :2] + by_path[..., [COLLECTED + SUPPLIED, ANCHORED + SPILLED]]


@inlined
def drawn_heat(machine: Record, path: int) -> float:
    """What one quantum on this path takes from the reservoir."""
    if path < SUPPLIED:
        return machine.epsilon_m if path % 2 == ANCHORED else machine.epsilon_z
    return machine.leak_quantum if path == LEAKED else 0.0


@inlined
def bath_quanta(by_path: np.ndarray, qubit: int) -> float:
    """How many of these quanta reach the bath of one of the qubits 0..n."""
    if len(by_path) == 2:
        return by_path[COLLECTED]
    bypassed = by_path[BYPASSED + qubit] if BYPASSED + qubit < len(by_path) else 0.0
    return by_path[COLLECTED] + by_path[COLLECTED + SUPPLIED] + bypassed


@inlined
def affinity(
    machine: Record, qubits: np.ndarray, exponents: np.ndarray, path: int, beta: float
) -> float:
    """The entropy that one quantum produces on this path, with the reservoir at `beta`."""
    outside = machine.beta_environment
    if path >= BYPASSED:
        k = path - BYPASSED
        return exponents[k] - qubits[k].gap * outside if k < len(exponents) else 0.0
    if path == LEAKED or SPILLED <= path < SUPPLIED:
        return drawn_heat(machine, path) * (outside - beta)
    origin = beta if path < SPILLED else outside
    if path % 2 == ANCHORED:
        return machine.epsilon_m * (machine.beta_r - origin)
    produced = 0.0
    for k in range(len(exponents)):
        produced += exponents[k]
    return produced - machine.epsilon_z * origin


@inlined
def fill_rates(
    setting: Setting,
    states: np.ndarray,
    seen: tuple[float, float],
    weights: tuple[complex, complex],
    out: np.ndarray,
) -> None:
    """Each path's forward and backward rate, added up with these weights; 0 for the leak.

    `seen` is the reservoir's β for the jumps of z, and for those of the modulator.
    """
    output, modulator = passages(setting, seen[0], seen[1])
    out[COLLECTED] = _weighed(output.ruled, weights)
    out[ANCHORED] = _weighed(modulator.ruled, weights)
    if len(out) == 2:
        return
    for path, through in ((COLLECTED, output), (ANCHORED, modulator)):
        out[path + SPILLED] = _weighed(through.spilled, weights)
        out[path + SUPPLIED] = _weighed(through.supplied, weights)
    for path in range(LEAKED, len(out)):
        out[path] = 0.0
    # The environment also takes its share of the collector's quanta from each qubit's bath.
    given, returned = output.ruled[0] + output.supplied[0], output.ruled[1] + output.supplied[1]
    for k in range(min(len(states), len(out) - BYPASSED)):
        state, taken = states[k], 1.0 - states[k].share
        rates = state.gained + taken * returned, state.lost + taken * given
        out[BYPASSED + k] = _weighed(rates, weights)


@inlined
def _weighed(rates: tuple[float, float], weights: tuple[complex, complex]) -> complex:
    return rates[0] * weights[0] + rates[1] * weights[1]


NET = 1.0, -1.0
"""The weights that give each path's flux."""
APART = 1.0 + 0.0j, 1.0j
"""Those that keep both rates, as the parts of a complex number."""
