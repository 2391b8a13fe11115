"""Neurons that are open at the same time and share finite reservoirs.

The unknowns are the quanta that have taken each path through each neuron. Temperatures follow
from them, so energy is conserved to rounding. Fluxes are listed by neuron, and then by path.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, inlined_kernel, kernel, subroutine
from tngraph.physics.rates.contacts import (
    collector_contact,
    link_beta,
    modulator_contact,
    net_fluxes,
)
from tngraph.physics.rates.leak import leaking_heat
from tngraph.physics.rates.paths import LEAKED, PathSpace, fill_rates
from tngraph.physics.solvers.general_reservoir import TO_ENVIRONMENT, TO_MODULATOR, TO_RESERVOIR
from tngraph.physics.solvers.reservoir import relax
from tngraph.physics.solvers.runge_kutta import ERROR, SOLUTION, growth, increment

TOLERANCE = 2e-8  # on each temperature in each step, relative


class Stage(NamedTuple):
    """Neuron i owns reservoir i; the reservoirs after those are only drawn on."""

    constants: np.ndarray  # (neurons,): of `kernel_constants`
    gaps: np.ndarray  # (neurons, qubits): s·ε
    sources: np.ndarray  # (neurons, qubits): a reservoir, or −1 for an infinite bath
    qubits: np.ndarray  # (neurons,)
    capacities: np.ndarray  # (reservoirs,)
    paths: int | None  # None for the two of a quick technology
    heats: np.ndarray  # of `heat_table`
    exposed: np.ndarray  # (neurons,): whether its reservoir leaks also while it is shut
    tolerance: float = TOLERANCE
    most_steps: int = 400  # after which a run counts as stiff


class State(NamedTuple):
    """The last four are added to."""

    space: PathSpace | None  # for a general technology; the rest have one row a pattern
    baths: np.ndarray  # (…, neurons, qubits): β of the infinite baths
    opened: np.ndarray  # (…, neurons)
    offsets: np.ndarray  # (…, reservoirs): consumers see β plus this
    forcing: np.ndarray  # (…, fluxes): sampled noise on each flux; with none, it has no rows
    temperatures: np.ndarray
    changes: np.ndarray  # of temperature, kept apart because they may be far below its last digit
    quanta: np.ndarray
    entropy: np.ndarray


@inlined
def paths_in(stated: int | None) -> int:
    """None makes it a constant, so that the loops over further paths are not even compiled."""
    if stated is None:
        return 2
    return stated


@inlined
def exponents_at(
    stage: Stage, state: State, row: int, neuron: int, betas: np.ndarray, out: np.ndarray
) -> None:
    """Fill in s_k·ε_k·β_k."""
    for k in range(stage.qubits[neuron]):
        source = stage.sources[neuron, k]
        beta = state.baths[row, neuron, k]
        if source >= 0:
            beta = betas[source] + state.offsets[row, source]
        out[k] = stage.gaps[neuron, k] * beta


@inlined_kernel
def flux_rates(
    stage: Stage, state: State, row: int, shifts: np.ndarray, work: np.ndarray, out: np.ndarray
) -> bool:
    """The fluxes with the temperatures moved by `shifts`. False if one is not positive."""
    for reservoir in range(len(shifts)):
        temperature = state.temperatures[row, reservoir] + shifts[reservoir]
        if not temperature > 0:
            return False
        work[0, reservoir] = 1.0 / temperature
    paths = paths_in(stage.paths)
    for neuron in range(len(stage.qubits)):
        first, opened = neuron * paths, state.opened[row, neuron]
        for path in range(paths):
            out[first + path] = 0.0
        if opened:
            exponents_at(stage, state, row, neuron, work[0], work[1])
            _neuron_fluxes(stage, state.space, neuron, work, out)
        if paths > LEAKED and is_active(stage, opened, neuron, LEAKED):
            constants = stage.constants[neuron]
            out[first + LEAKED] = leaking_heat(constants, work[0, neuron]) / constants.leak_quantum
        for path in range(paths if len(state.forcing) else 0):
            if is_active(stage, opened, neuron, path):
                out[first + path] += state.forcing[row, first + path]
    return True


@inlined
def is_active(stage: Stage, opened: bool, neuron: int, path: int) -> bool:
    return opened or (path == LEAKED and stage.exposed[neuron])


@inlined
def _neuron_fluxes(
    stage: Stage, space: PathSpace | None, neuron: int, work: np.ndarray, out: np.ndarray
) -> None:
    exponents, beta, paths = work[1, : stage.qubits[neuron]], work[0, neuron], paths_in(stage.paths)
    if space is None:  # decided when it is compiled
        constants = stage.constants[neuron]
        out[2 * neuron], out[2 * neuron + 1] = net_fluxes(exponents, constants, beta, work[2])
    else:
        device = stage.constants[neuron : neuron + 1]
        fill_rates(exponents, stage.gaps[neuron], device, beta, beta, space)
        for path in range(paths):
            out[neuron * paths + path] = space.rates[path, 0] - space.rates[path, 1]


@inlined_kernel
def warming(stage: Stage, quanta: np.ndarray, out: np.ndarray) -> None:
    """The change of each temperature that these quanta bring."""
    for reservoir in range(len(out)):
        out[reservoir] = 0.0
    paths = paths_in(stage.paths)
    for neuron in range(len(stage.qubits)):
        constants, first = stage.constants[neuron], neuron * paths
        if constants.epsilon_m == constants.epsilon_z:  # the two may cancel to many digits
            out[neuron] -= constants.epsilon_z * (quanta[first] + quanta[first + 1])
        else:
            out[neuron] -= constants.epsilon_z * quanta[first]
            out[neuron] -= constants.epsilon_m * quanta[first + 1]
        for path in range(2, paths):
            out[neuron] += stage.heats[neuron, path, TO_RESERVOIR] * quanta[first + path]
        for k in range(stage.qubits[neuron]):
            source = stage.sources[neuron, k]
            if source >= 0:
                out[source] += stage.gaps[neuron, k] * quanta[first]
                for path in range(2, paths):
                    out[source] += stage.heats[neuron, path, k] * quanta[first + path]
    for reservoir in range(len(out)):
        out[reservoir] /= stage.capacities[reservoir]


@inlined
def commit_step(
    stage: Stage, state: State, row: int, quanta: np.ndarray, shifts: np.ndarray, work: np.ndarray
) -> None:
    """Book a step. With each β averaged over heat, the entropies add up to the exact total."""
    for reservoir in range(len(shifts)):
        work[0, reservoir] = link_beta(state.temperatures[row, reservoir], shifts[reservoir])
        state.temperatures[row, reservoir] += shifts[reservoir]
        state.changes[row, reservoir] += shifts[reservoir]
    paths = paths_in(stage.paths)
    for neuron in range(len(stage.qubits)):
        exponents_at(stage, state, row, neuron, work[0], work[1])
        produced = 0.0
        for path in range(paths):
            if is_active(stage, state.opened[row, neuron], neuron, path):
                passed = quanta[neuron * paths + path]
                produced += passed * _affinity(stage, neuron, path, work[0, neuron], work[1])
                state.quanta[row, neuron * paths + path] += passed
        # Only a fluctuation can truly make it negative.
        state.entropy[row, neuron] += produced if len(state.forcing) else max(produced, 0.0)


@inlined
def _affinity(stage: Stage, neuron: int, path: int, beta: float, exponents: np.ndarray) -> float:
    """The entropy that one quantum produces on this path."""
    constants, heats, produced = stage.constants[neuron], stage.heats[neuron, path], 0.0
    for k in range(stage.qubits[neuron]):
        produced += exponents[k] if heats[k] else 0.0  # a qubit passes one quantum, or none
    produced += heats[TO_MODULATOR] * constants.beta_r + heats[TO_RESERVOIR] * beta
    return produced + heats[TO_ENVIRONMENT] * constants.beta_environment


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
        constants, beta = stage.constants[neuron], 1.0 / state.temperatures[row, neuron]
        rate, power = 4 * constants.leak, 1 if constants.stimulated else 2
        if state.opened[row, neuron]:
            rate += constants.mu * min(constants.epsilon_z * beta, 1.0) ** power
            rate += constants.modulation * min(constants.epsilon_m * beta, 1.0) ** power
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
    alone = len(stage.capacities) == 1 and not len(state.forcing) and state.space is None
    for row in range(len(left)):
        rate = quickest_rate(stage, state, row)
        if rate == 0.0:
            left[row] = 0.0
        elif len(state.forcing) and rate * left[row] > 1e4:
            continue  # noise comes in many steps, too many to try each in vain
        elif alone and rate * left[row] > 1e-2:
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
