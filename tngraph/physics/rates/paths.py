"""The paths that quanta take through a machine, each from one bath to others.

With no losses there are two: from the reservoir into the collector, and into the modulator's
bath. The environment adds the rest. The heat and the entropy of a run are sums over its paths.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import subroutine
from tngraph.physics.rates.general import (
    GAINED,
    LOST,
    SHARE,
    Space,
    modulator_passages,
    output_passages,
    setting_of,
    space_for,
)
from tngraph.physics.solvers.general_reservoir import TO_ENVIRONMENT, TO_MODULATOR, TO_RESERVOIR
from tngraph.physics.technology.model import Technology

COLLECTED, ANCHORED = range(2)
"""From the reservoir: into the collector, and into the modulator's bath."""
SPILLED = 2
"""Added to either: from the reservoir through the same qubit to the environment."""
SUPPLIED = 4
"""Added to either: to the same end, but from the environment."""
LEAKED = 6
BYPASSED = 7
"""And on, for each thermal qubit: from the environment through it to its own bath."""


class PathSpace(NamedTuple):
    space: Space
    rates: np.ndarray  # (paths, 2): forward and backward


def path_count(technology: Technology, fanin: int) -> int:
    return BYPASSED + 1 + fanin if technology.is_lossy else 2


def path_space(qubits: int) -> PathSpace:
    return PathSpace(space_for(np.empty(qubits)), np.zeros((BYPASSED + qubits, 2)))


def heat_table(constants: np.ndarray, gaps: np.ndarray, paths: int) -> np.ndarray:
    """(neurons, paths, baths): the heat that one quantum brings to each.

    `gaps` holds s·ε by neuron and qubit. The baths are theirs, and then as in `TO_MODULATOR`.
    """
    count, qubits = gaps.shape
    heats = np.zeros((count, BYPASSED + qubits, qubits + 3))
    for path, gap in ((COLLECTED, constants["epsilon_z"]), (ANCHORED, constants["epsilon_m"])):
        heats[:, [path, path + SPILLED], TO_RESERVOIR] = -gap[:, None]
        heats[:, path + SPILLED, TO_ENVIRONMENT] = gap
        heats[:, path + SUPPLIED, TO_ENVIRONMENT] = -gap
    heats[:, [COLLECTED, COLLECTED + SUPPLIED], :qubits] = gaps[:, None]
    heats[:, [ANCHORED, ANCHORED + SUPPLIED], TO_MODULATOR] = constants["epsilon_m"][:, None]
    heats[:, LEAKED, TO_RESERVOIR:] = np.outer(constants["leak_quantum"], [-1, 1])
    heats[:, BYPASSED:, :qubits] = gaps[:, None] * np.eye(qubits)
    heats[:, BYPASSED:, TO_ENVIRONMENT] = -gaps
    return np.ascontiguousarray(heats[:, :paths])


def main_fluxes(by_path: np.ndarray) -> np.ndarray:
    """J and J_M, from fluxes or quanta with the paths along the last axis."""
    if by_path.shape[-1] == 2:
        return by_path
    return by_path[..., :2] + by_path[..., [COLLECTED + SUPPLIED, ANCHORED + SPILLED]]


@subroutine
def fill_rates(
    exponents: np.ndarray, gaps: np.ndarray, device: np.ndarray,
    output_beta: float, modulator_beta: float, work: PathSpace,
) -> None:  # fmt: skip
    """Of every path but the leak. The two β are the reservoir's, as each qubit's jumps see it."""
    count, rates = len(exponents), work.rates
    qubits = work.space.qubits[:, :count]
    setting = setting_of(exponents, device, Space(gaps, qubits, work.space.terms))
    collector, modulator = (
        output_passages(setting, output_beta),
        modulator_passages(setting, modulator_beta),
    )
    for way in range(2):
        for kind in range(3):
            rates[COLLECTED + 2 * kind, way] = collector[kind][way]
            rates[ANCHORED + 2 * kind, way] = modulator[kind][way]
        rates[LEAKED, way] = 0.0
        for k in range(len(rates) - BYPASSED):
            rates[BYPASSED + k, way] = 0.0
        # The environment also takes its share of the collector's quanta from each qubit's bath.
        against = collector[0][1 - way] + collector[2][1 - way]
        for k in range(count):
            passing = qubits[LOST if way else GAINED, k]
            rates[BYPASSED + k, way] = passing + (1.0 - qubits[SHARE, k]) * against
