"""Neurons that are open at the same time and share finite reservoirs.

The unknowns are the quanta that have passed each collector and modulator. Temperatures follow
from them, so energy is conserved to rounding. Fluxes are listed as J, J_M for each neuron in turn.
"""

import math
from typing import NamedTuple

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.physics.collector import collector_terms
from tngraph.physics.device import BETA_R, EPSILON_Z, MODULATION, MU
from tngraph.physics.reservoir import fluxes, relax

TOLERANCE = 2e-8  # on each temperature in each step, relative
_MOST_STEPS = 400

# The Runge–Kutta pair of Dormand and Prince: six stages, the solution, and its error.
_TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)


class Stage(NamedTuple):
    """Neuron i owns reservoir i; the reservoirs after those are only drawn on."""

    constants: np.ndarray  # (neurons, 8)
    gaps: np.ndarray  # (neurons, qubits): s·ε
    sources: np.ndarray  # (neurons, qubits): a reservoir, or −1 for an infinite bath
    qubits: np.ndarray  # (neurons,)
    capacities: np.ndarray  # (reservoirs,)


class State(NamedTuple):
    """Arrays with one row a pattern. The last four are added to."""

    baths: np.ndarray  # (…, neurons, qubits): β of the infinite baths
    opened: np.ndarray  # (…, neurons)
    noise: np.ndarray  # (…, reservoirs, 2): consumers see β·noise[0] + noise[1]
    temperatures: np.ndarray
    changes: np.ndarray  # of temperature, kept apart because they may be far below its last digit
    quanta: np.ndarray
    entropy: np.ndarray


@subroutine
def exponents_at(
    stage: Stage, state: State, row: int, neuron: int, betas: np.ndarray, out: np.ndarray
) -> float:
    """Fill in s_k·ε_k·β_k, and return their sum x."""
    x = 0.0
    for k in range(stage.qubits[neuron]):
        source = stage.sources[neuron, k]
        beta = state.baths[row, neuron, k]
        if source >= 0:
            beta = betas[source] * state.noise[row, source, 0] + state.noise[row, source, 1]
        out[k] = stage.gaps[neuron, k] * beta
        x += out[k]
    return x


@kernel
def flux_rates(
    stage: Stage, state: State, row: int, shifts: np.ndarray, work: np.ndarray, out: np.ndarray
) -> bool:
    """The fluxes with the temperatures moved by `shifts`. False if one is not positive."""
    for reservoir in range(len(shifts)):
        temperature = state.temperatures[row, reservoir] + shifts[reservoir]
        if not temperature > 0:
            return False
        work[0, reservoir] = 1.0 / temperature
    for neuron in range(len(stage.qubits)):
        out[2 * neuron] = out[2 * neuron + 1] = 0.0
        if state.opened[row, neuron]:
            exponents_at(stage, state, row, neuron, work[0], work[1])
            constants = stage.constants[neuron]
            terms = collector_terms(work[1, : stage.qubits[neuron]], constants, work[2])
            out[2 * neuron], out[2 * neuron + 1] = fluxes(terms, constants, work[0, neuron])
    return True


@kernel
def warming(stage: Stage, quanta: np.ndarray, out: np.ndarray) -> None:
    """The change of each temperature that these quanta bring."""
    for reservoir in range(len(out)):
        out[reservoir] = 0.0
    for neuron in range(len(stage.qubits)):
        out[neuron] -= stage.constants[neuron, EPSILON_Z] * (
            quanta[2 * neuron] + quanta[2 * neuron + 1]
        )
        for k in range(stage.qubits[neuron]):
            if stage.sources[neuron, k] >= 0:
                out[stage.sources[neuron, k]] += stage.gaps[neuron, k] * quanta[2 * neuron]
    for reservoir in range(len(out)):
        out[reservoir] /= stage.capacities[reservoir]


@subroutine
def commit_step(
    stage: Stage, state: State, row: int, quanta: np.ndarray, shifts: np.ndarray, work: np.ndarray
) -> None:
    """Book a step. With each β averaged over heat, the entropies add up to the exact total."""
    for reservoir in range(len(shifts)):
        temperature = state.temperatures[row, reservoir]
        ratio = shifts[reservoir] / temperature
        work[0, reservoir] = (math.log1p(ratio) / ratio if ratio else 1.0) / temperature
        state.temperatures[row, reservoir] += shifts[reservoir]
        state.changes[row, reservoir] += shifts[reservoir]
    for neuron in range(len(stage.qubits)):
        if state.opened[row, neuron]:
            x = exponents_at(stage, state, row, neuron, work[0], work[1])
            gap, beta = stage.constants[neuron, EPSILON_Z], work[0, neuron]
            collected, modulated = quanta[2 * neuron], quanta[2 * neuron + 1]
            produced = collected * (x - gap * beta) + modulated * gap * (
                stage.constants[neuron, BETA_R] - beta
            )
            state.entropy[row, neuron] += max(produced, 0.0)
            state.quanta[row, 2 * neuron] += collected
            state.quanta[row, 2 * neuron + 1] += modulated


@subroutine
def relative_error(state: State, row: int, errors: np.ndarray) -> float:
    """In units of the tolerance; huge if anything is not a number."""
    worst = 0.0
    for reservoir in range(len(errors)):
        error = abs(errors[reservoir]) / state.temperatures[row, reservoir] / TOLERANCE
        worst = max(worst, error if error < 1e30 else 1e30)
    return worst


@subroutine
def quickest_rate(stage: Stage, state: State, row: int) -> float:
    """About the largest rate at which a neuron moves its own reservoir."""
    quickest = 0.0
    for neuron in range(len(stage.qubits)):
        if state.opened[row, neuron]:
            constants = stage.constants[neuron]
            exponent = min(constants[EPSILON_Z] / state.temperatures[row, neuron], 1.0)
            rate = (
                (constants[MU] + constants[MODULATION]) * exponent**2 / 4 / stage.capacities[neuron]
            )
            quickest = max(quickest, rate)
    return quickest


@kernel
def advance(
    stage: Stage,
    state: State,
    left: np.ndarray,
    work: np.ndarray,
    rates: np.ndarray,
    shifts: np.ndarray,
) -> None:
    """Run each pattern for its time in `left`, and leave there what is too stiff to finish."""
    for row in range(len(left)):
        rate = quickest_rate(stage, state, row)
        if rate == 0.0:
            left[row] = 0.0
        elif len(stage.capacities) == 1 and rate * left[row] > 1e-2:
            _relax_alone(stage, state, row, left[row], work)
            left[row] = 0.0
        else:
            left[row] = _integrate(stage, state, row, left[row], 0.2 / rate, work, rates, shifts)


@subroutine
def _relax_alone(stage: Stage, state: State, row: int, duration: float, work: np.ndarray) -> None:
    constants, before = stage.constants[0], state.temperatures[row, 0]
    x = exponents_at(stage, state, row, 0, work[0], work[1])
    terms = collector_terms(work[1, : stage.qubits[0]], constants, work[2])
    beta, entropy, quanta = relax(terms, constants, x, 1.0 / before, duration)
    state.temperatures[row, 0] = 1.0 / beta
    state.changes[row, 0] += 1.0 / beta - before
    state.quanta[row, 0] += quanta
    state.quanta[row, 1] -= (
        quanta + (1.0 / beta - before) * stage.capacities[0] / constants[EPSILON_Z]
    )
    state.entropy[row, 0] += entropy


@subroutine
def _integrate(
    stage: Stage, state: State, row: int, left: float, step: float,
    work: np.ndarray, rates: np.ndarray, shifts: np.ndarray,
) -> float:  # fmt: skip
    count, known = rates.shape[1], 0
    for _ in range(_MOST_STEPS):
        step, error = min(step, left), 0.0
        for k in range(known, 8):
            quanta, moved = rates[7 + k // 7], shifts[k // 7]
            for flux in range(count):
                total = 0.0
                for earlier in range(k):
                    total += _TABLEAU[k, earlier] * rates[earlier, flux]
                quanta[flux] = step * total
            warming(stage, quanta, moved)
            if k == 7:
                error = relative_error(state, row, moved)
            elif not flux_rates(stage, state, row, moved, work, rates[k]):
                error = 1e30
                break
        known = 1
        if error <= 1.0:
            commit_step(stage, state, row, rates[7], shifts[0], work)
            if step == left:
                return 0.0
            left -= step
            for flux in range(count):
                rates[0, flux] = rates[6, flux]
        step *= min(max(0.9 * (error + 1e-30) ** -0.2, 0.1), 8.0)
    return left
