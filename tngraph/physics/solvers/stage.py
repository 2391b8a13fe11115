"""Neurons that are open at the same time and share finite reservoirs.

The unknowns are the quanta that have taken each path through each neuron. Temperatures follow
from them, so energy is conserved to rounding. Fluxes are listed by neuron, and then by path.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import expanded, inlined, inlined_kernel, kernel, subroutine
from tngraph.physics.rates.channels import link_beta
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.leak import leaking_heat
from tngraph.physics.rates.paths import ANCHORED, LEAKED, NET, TO_RESERVOIR, affinity, fill_rates
from tngraph.physics.rates.records import Workspace, workspace
from tngraph.physics.solvers.reservoir import RUN, Sums, hold, relax, sums_for
from tngraph.physics.solvers.runge_kutta import ERROR, SOLUTION, growth, increment

TOLERANCE = 2e-8  # on each temperature in each step, relative


class Stage(NamedTuple):
    """Neuron i owns reservoir i; the reservoirs after those are only drawn on."""

    machines: np.ndarray  # (neurons,)
    qubits: np.ndarray  # (neurons, qubits)
    counts: np.ndarray  # (neurons,): of its qubits
    sources: np.ndarray  # (neurons, qubits): a reservoir, or −1 for an infinite bath
    capacities: np.ndarray  # (reservoirs,)
    paths: int
    heats: np.ndarray  # of `heat_table`
    exposed: np.ndarray  # (neurons,): whether its reservoir leaks also while it is shut
    tolerance: float = TOLERANCE
    most_steps: int = 400  # after which a run counts as stiff
    most_held_back: int = 400  # the same, of steps still to come that only stability keeps short


class State(NamedTuple):
    """Each has one row a pattern. The last four are added to."""

    baths: np.ndarray  # (…, neurons, qubits): β of the infinite baths
    opened: np.ndarray  # (…, neurons)
    offsets: np.ndarray  # (…, reservoirs): consumers see β plus this
    forcing: np.ndarray  # (…, fluxes): sampled noise on each flux; with none, it has no rows
    temperatures: np.ndarray
    changes: np.ndarray  # of temperature, kept apart because they may be far below its last digit
    quanta: np.ndarray
    entropy: np.ndarray


class Scratch(NamedTuple):
    """For finding the fluxes."""

    betas: np.ndarray  # by reservoir
    exponents: np.ndarray  # of one neuron
    work: Workspace


class Stepper(NamedTuple):
    """For one step of `advance`."""

    slopes: np.ndarray  # (stages, fluxes)
    warmings: np.ndarray  # (stages, reservoirs): dT/dt that those bring
    quanta: np.ndarray  # by flux
    moved: np.ndarray  # by reservoir
    errors: np.ndarray
    run: np.ndarray  # one `RUN`, for a neuron that is alone
    sums: Sums


def scratch_for(stage: Stage) -> Scratch:
    width = stage.qubits.shape[1]
    return Scratch(np.zeros(len(stage.capacities)), np.zeros(width), workspace(width))


def stepper_for(stage: Stage) -> Stepper:
    fluxes, size = len(stage.counts) * stage.paths, len(stage.capacities)
    return Stepper(
        np.zeros((ERROR, fluxes)),
        warmings=np.zeros((ERROR, size)),
        quanta=np.zeros(fluxes),
        moved=np.zeros(size),
        errors=np.zeros(size),
        run=np.zeros(1, RUN),
        sums=sums_for(stage.paths),
    )


def slots_of(stage: Stage) -> tuple[np.ndarray, np.ndarray]:
    """The reservoir in each slot of each neuron, or −1, and by path the heat that a quantum brings.

    Slot 0 is a neuron's own reservoir, and slot k that of its input k.
    """
    reservoirs = stage.sources.copy()
    reservoirs[:, 0] = np.arange(len(reservoirs))
    heats = stage.heats[:, :, : reservoirs.shape[1]].transpose(0, 2, 1).copy()
    heats[:, 0] = stage.heats[:, :, TO_RESERVOIR]
    return reservoirs, heats


@expanded
def _exponents(stage: Stage, state: State, row: int, neuron: int, scratch: Scratch) -> np.ndarray:
    """s_k·ε_k·β_k, with the reservoirs at the β in `scratch`."""
    out = scratch.exponents[: stage.counts[neuron]]
    for k in range(len(out)):
        source = stage.sources[neuron, k]
        beta = state.baths[row, neuron, k]
        if source >= 0:
            beta = scratch.betas[source] + state.offsets[row, source]
        out[k] = stage.qubits[neuron, k].gap * beta
    return out


@inlined_kernel
def flux_rates(
    stage: Stage, state: State, row: int, shifts: np.ndarray, scratch: Scratch, out: np.ndarray
) -> bool:
    """The fluxes with the temperatures moved by `shifts`. False if one is not positive."""
    for reservoir in range(len(shifts)):
        temperature = state.temperatures[row, reservoir] + shifts[reservoir]
        if not temperature > 0:
            return False
        scratch.betas[reservoir] = 1.0 / temperature
    paths = stage.paths
    for neuron in range(len(stage.counts)):
        own, opened = out[neuron * paths : (neuron + 1) * paths], state.opened[row, neuron]
        machine, beta = stage.machines[neuron], scratch.betas[neuron]
        if opened:
            exponents = _exponents(stage, state, row, neuron, scratch)
            setting = on_baths(machine, stage.qubits[neuron], exponents, scratch.work)
            fill_rates(setting, scratch.work.states[: len(exponents)], (beta, beta), NET, own)
        else:
            for path in range(paths):
                own[path] = 0.0
        if machine.leak and is_active(stage, opened, neuron, LEAKED):
            own[LEAKED] = leaking_heat(machine, beta) / machine.leak_quantum
        for path in range(paths if len(state.forcing) else 0):
            if is_active(stage, opened, neuron, path):
                own[path] += state.forcing[row, neuron * paths + path]
    return True


@inlined
def is_active(stage: Stage, opened: bool, neuron: int, path: int) -> bool:
    return opened or (path == LEAKED and stage.exposed[neuron])


@inlined_kernel
def warming(stage: Stage, quanta: np.ndarray, out: np.ndarray) -> None:
    """The change of each temperature that these quanta bring."""
    for reservoir in range(len(out)):
        out[reservoir] = 0.0
    paths = stage.paths
    for neuron in range(len(stage.counts)):
        machine, first = stage.machines[neuron], neuron * paths
        if machine.epsilon_m == machine.epsilon_z:  # the two may cancel to many digits
            out[neuron] -= machine.epsilon_z * (quanta[first] + quanta[first + 1])
        else:
            out[neuron] -= machine.epsilon_z * quanta[first] + machine.epsilon_m * quanta[first + 1]
        for k in range(1, stage.counts[neuron]):
            source = stage.sources[neuron, k]
            if source >= 0:
                out[source] += stage.qubits[neuron, k].gap * quanta[first]
    for neuron in range(len(stage.counts) if paths > 2 else 0):
        for path in range(2, paths):
            passed = quanta[neuron * paths + path]
            out[neuron] += stage.heats[neuron, path, TO_RESERVOIR] * passed
            for k in range(1, stage.counts[neuron]):
                source = stage.sources[neuron, k]
                if source >= 0:
                    out[source] += stage.heats[neuron, path, k] * passed
    for reservoir in range(len(out)):
        out[reservoir] /= stage.capacities[reservoir]


@subroutine
def balance_modulators(
    stage: Stage, passed: np.ndarray, moved: np.ndarray, spare: np.ndarray
) -> None:
    """Each takes the heat by which the quanta in `passed` miss the change of its reservoir."""
    warming(stage, passed, spare)
    for neuron in range(len(stage.counts)):
        excess = (spare[neuron] - moved[neuron]) * stage.capacities[neuron]
        if stage.machines[neuron].mu_prime:
            passed[neuron * stage.paths + ANCHORED] += excess / stage.machines[neuron].epsilon_m


@inlined
def commit_step(
    stage: Stage,
    state: State,
    row: int,
    quanta: np.ndarray,
    shifts: np.ndarray,
    scratch: Scratch,
    noisy: bool = False,
) -> None:
    """Book a step. With each β averaged over heat, the entropies add up to the exact total."""
    for reservoir in range(len(shifts)):
        scratch.betas[reservoir] = link_beta(state.temperatures[row, reservoir], shifts[reservoir])
        state.temperatures[row, reservoir] += shifts[reservoir]
        state.changes[row, reservoir] += shifts[reservoir]
    paths = stage.paths
    for neuron in range(len(stage.counts)):
        exponents, produced = _exponents(stage, state, row, neuron, scratch), 0.0
        machine, qubits, beta = stage.machines[neuron], stage.qubits[neuron], scratch.betas[neuron]
        for path in range(paths):
            if is_active(stage, state.opened[row, neuron], neuron, path):
                passed = quanta[neuron * paths + path]
                produced += passed * affinity(machine, qubits, exponents, path, beta)
                state.quanta[row, neuron * paths + path] += passed
        # Only a fluctuation can truly make it negative.
        state.entropy[row, neuron] += produced if noisy or len(state.forcing) else max(produced, 0)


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
    for neuron in range(len(stage.counts)):
        machine, beta = stage.machines[neuron], 1.0 / state.temperatures[row, neuron]
        rate, power = 4 * machine.leak, 1 if machine.stimulated else 2
        if state.opened[row, neuron]:
            rate += machine.mu * min(machine.epsilon_z * beta, 1.0) ** power
            rate += machine.mu_prime * min(machine.epsilon_m * beta, 1.0) ** power
        quickest = max(quickest, rate / 4 / machine.capacity)
    return quickest


@kernel
def advance(
    stage: Stage, state: State, left: np.ndarray, scratch: Scratch, stepper: Stepper
) -> None:
    """Run each pattern for its time in `left`, and leave there what is too stiff to finish."""
    alone = len(stage.capacities) == 1 and not len(state.forcing)
    for row in range(len(left)):
        rate = quickest_rate(stage, state, row)
        if rate == 0.0:
            left[row] = 0.0
        elif len(state.forcing) and rate * left[row] > 1e4:
            continue  # noise comes in many steps, too many to try each in vain
        elif alone and state.opened[row, 0] and rate * left[row] > 1e-2:
            _relax_alone(stage, state, row, left[row], scratch, stepper)
            left[row] = 0.0
        else:
            left[row] = _integrate(stage, state, row, left[row], 0.2 / rate, scratch, stepper)


@subroutine
def _relax_alone(
    stage: Stage, state: State, row: int, duration: float, scratch: Scratch, stepper: Stepper
) -> None:
    run, before = stepper.run[0], state.temperatures[row, 0]
    run.start, run.duration = 1.0 / before, duration
    exponents = _exponents(stage, state, row, 0, scratch)
    relax(hold(stage.machines[0], stage.qubits[0], exponents, scratch.work), run, stepper.sums)
    state.temperatures[row, 0] = 1.0 / run.beta
    state.changes[row, 0] += 1.0 / run.beta - before
    state.entropy[row, 0] += run.entropy
    for path in range(stage.paths):
        state.quanta[row, path] += stepper.sums.total[path]


@subroutine
def _stiffness(stage: Stage, state: State, row: int, step: float, stepper: Stepper) -> float:
    """The step times the quickest rate that it met, from its two last stages, as Hairer has it."""
    warmings, errors = stepper.warmings, stepper.errors
    increment(SOLUTION - 1, step, warmings, errors)
    for reservoir in range(len(errors)):
        errors[reservoir] -= stepper.moved[reservoir]
    apart = relative_error(stage, state, row, errors)
    for reservoir in range(len(errors)):
        errors[reservoir] = warmings[SOLUTION, reservoir] - warmings[SOLUTION - 1, reservoir]
    return step * relative_error(stage, state, row, errors) / apart if apart else 0.0


@subroutine
def _integrate(
    stage: Stage,
    state: State,
    row: int,
    left: float,
    step: float,
    scratch: Scratch,
    stepper: Stepper,
) -> float:
    slopes, warmings, quanta = stepper.slopes, stepper.warmings, stepper.quanta
    moved, errors = stepper.moved, stepper.errors
    known = held_back = 0
    for _ in range(stage.most_steps):
        step, error = min(step, left), 1e30
        for k in range(known, SOLUTION + 1):
            increment(k, step, warmings, moved)
            if not flux_rates(stage, state, row, moved, scratch, slopes[k]):
                break
            warming(stage, slopes[k], warmings[k])
            if k == SOLUTION:
                increment(ERROR, step, warmings, errors)
                error = relative_error(stage, state, row, errors)
        known = 1
        if error <= 1.0:
            increment(SOLUTION, step, slopes, quanta)
            commit_step(stage, state, row, quanta, moved, scratch)
            if step == left:
                return 0.0
            left -= step
            if left > stage.most_held_back * step:
                held_back = held_back + 1 if _stiffness(stage, state, row, step, stepper) > 2 else 0
                if held_back > 5:
                    break
            for flux in range(len(quanta)):
                slopes[0, flux] = slopes[SOLUTION, flux]
            for reservoir in range(len(moved)):
                warmings[0, reservoir] = warmings[SOLUTION, reservoir]
        step *= growth(error)
    return left
