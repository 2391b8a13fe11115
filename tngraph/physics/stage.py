"""Neurons that are open at the same time and share finite reservoirs.

The unknowns are the quanta that have passed each collector and modulator. Temperatures follow
from them, so energy is conserved to rounding. Fluxes are listed as J, J_M for each neuron in turn.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.physics.contacts import collector_contact, link_beta, modulator_contact, net_flux
from tngraph.physics.reservoir import relax
from tngraph.physics.runge_kutta import ERROR, SOLUTION, growth, increment

TOLERANCE = 2e-8  # on each temperature in each step, relative


class Stage(NamedTuple):
    """Neuron i owns reservoir i; the reservoirs after those are only drawn on."""

    constants: np.ndarray  # (neurons,): of `kernel_constants`
    gaps: np.ndarray  # (neurons, qubits): s·ε
    sources: np.ndarray  # (neurons, qubits): a reservoir, or −1 for an infinite bath
    qubits: np.ndarray  # (neurons,)
    capacities: np.ndarray  # (reservoirs,)
    tolerance: float = TOLERANCE
    most_steps: int = 400  # after which a run counts as stiff


class State(NamedTuple):
    """Arrays with one row a pattern. The last four are added to."""

    baths: np.ndarray  # (…, neurons, qubits): β of the infinite baths
    opened: np.ndarray  # (…, neurons)
    offsets: np.ndarray  # (…, reservoirs): consumers see β plus this
    forcing: np.ndarray  # (…, fluxes): sampled noise on each flux; with none, it has no rows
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
            beta = betas[source] + state.offsets[row, source]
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
            constants, beta = stage.constants[neuron], work[0, neuron]
            collector = collector_contact(work[1, : stage.qubits[neuron]], constants, work[2])
            out[2 * neuron] = net_flux(collector, beta)
            out[2 * neuron + 1] = net_flux(modulator_contact(constants), beta)
            if len(state.forcing):
                out[2 * neuron] += state.forcing[row, 2 * neuron]
                out[2 * neuron + 1] += state.forcing[row, 2 * neuron + 1]
    return True


@kernel
def warming(stage: Stage, quanta: np.ndarray, out: np.ndarray) -> None:
    """The change of each temperature that these quanta bring."""
    for reservoir in range(len(out)):
        out[reservoir] = 0.0
    for neuron in range(len(stage.qubits)):
        constants = stage.constants[neuron]
        if constants.epsilon_m == constants.epsilon_z:  # the two may cancel to many digits
            out[neuron] -= constants.epsilon_z * (quanta[2 * neuron] + quanta[2 * neuron + 1])
        else:
            out[neuron] -= constants.epsilon_z * quanta[2 * neuron]
            out[neuron] -= constants.epsilon_m * quanta[2 * neuron + 1]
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
        work[0, reservoir] = link_beta(state.temperatures[row, reservoir], shifts[reservoir])
        state.temperatures[row, reservoir] += shifts[reservoir]
        state.changes[row, reservoir] += shifts[reservoir]
    for neuron in range(len(stage.qubits)):
        if state.opened[row, neuron]:
            x = exponents_at(stage, state, row, neuron, work[0], work[1])
            constants, beta = stage.constants[neuron], work[0, neuron]
            collected, modulated = quanta[2 * neuron], quanta[2 * neuron + 1]
            produced = collected * (x - constants.epsilon_z * beta)
            produced += modulated * constants.epsilon_m * (constants.beta_r - beta)
            # Only a fluctuation can truly make it negative.
            state.entropy[row, neuron] += produced if len(state.forcing) else max(produced, 0.0)
            state.quanta[row, 2 * neuron] += collected
            state.quanta[row, 2 * neuron + 1] += modulated


@subroutine
def relative_error(stage: Stage, state: State, row: int, errors: np.ndarray) -> float:
    """In units of the tolerance; huge if anything is not a number."""
    worst = 0.0
    for reservoir in range(len(errors)):
        error = abs(errors[reservoir]) / state.temperatures[row, reservoir] / stage.tolerance
        worst = max(worst, error if error < 1e30 else 1e30)
    return worst


@subroutine
def quickest_rate(stage: Stage, state: State, row: int) -> float:
    """About the largest rate at which a neuron moves its own reservoir."""
    quickest = 0.0
    for neuron in range(len(stage.qubits)):
        if state.opened[row, neuron]:
            constants, beta = stage.constants[neuron], 1.0 / state.temperatures[row, neuron]
            rate = constants.mu * min(constants.epsilon_z * beta, 1.0) ** 2
            rate += constants.modulation * min(constants.epsilon_m * beta, 1.0) ** 2
            quickest = max(quickest, rate / 4 / constants.capacity)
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
        elif len(state.forcing) and rate * left[row] > 1e4:
            continue  # noise comes in many steps, too many to try each in vain
        elif len(stage.capacities) == 1 and rate * left[row] > 1e-2 and not len(state.forcing):
            _relax_alone(stage, state, row, left[row], work)
            left[row] = 0.0
        else:
            left[row] = _integrate(stage, state, row, left[row], 0.2 / rate, work, rates, shifts)


@subroutine
def _relax_alone(stage: Stage, state: State, row: int, duration: float, work: np.ndarray) -> None:
    constants, before = stage.constants[0], state.temperatures[row, 0]
    exponents_at(stage, state, row, 0, work[0], work[1])
    collector = collector_contact(work[1, : stage.qubits[0]], constants, work[2])
    beta, entropy, quanta, modulated = relax(
        collector, modulator_contact(constants), constants.capacity, 1.0 / before, duration
    )
    state.temperatures[row, 0] = 1.0 / beta
    state.changes[row, 0] += 1.0 / beta - before
    state.quanta[row, 0] += quanta
    state.quanta[row, 1] += modulated
    state.entropy[row, 0] += entropy


@subroutine
def _integrate(
    stage: Stage, state: State, row: int, left: float, step: float,
    work: np.ndarray, rates: np.ndarray, shifts: np.ndarray,
) -> float:  # fmt: skip
    quanta, missed = rates[ERROR], rates[ERROR + 1]
    moved, errors = shifts[0], shifts[1]
    known = 0
    for _ in range(stage.most_steps):
        step, error = min(step, left), 1e30
        for k in range(known, SOLUTION + 1):
            increment(k, step, rates, quanta)
            warming(stage, quanta, moved)
            if not flux_rates(stage, state, row, moved, work, rates[k]):
                break
            if k == SOLUTION:
                increment(ERROR, step, rates, missed)
                warming(stage, missed, errors)
                error = relative_error(stage, state, row, errors)
        known = 1
        if error <= 1.0:
            commit_step(stage, state, row, quanta, moved, work)
            if step == left:
                return 0.0
            left -= step
            for flux in range(len(quanta)):
                rates[0, flux] = rates[SOLUTION, flux]
        step *= growth(error)
    return left
