"""A stiff stage of any size, as long as no reservoir is ruled by its consumers.

The method is that of `stiff`. A neuron's fluxes depend on a few reservoirs, so the Jacobian is one
small block a neuron. Heat passes mainly from sources to consumers, so a few sweeps of Gauss and
Seidel in that order solve each linear system. Memory and work grow as the neurons do.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, kernel, subroutine
from tngraph.physics.rates.paths import ANCHORED, TO_RESERVOIR
from tngraph.physics.solvers.rosenbrock import ARGUMENT, GAMMA, MEMORY, STAGES, step_factor
from tngraph.physics.solvers.stage import (
    Scratch,
    Stage,
    State,
    commit_step,
    flux_rates,
    quickest_rate,
    relative_error,
    warming,
)

_MOST_SWEEPS = 12
_SOLVED = 1e-3  # of the tolerance
_MOST_UNSOLVED = 200  # steps in which the sweeps failed, after which the stage is left
_FAILED = 1e30


class Wiring(NamedTuple):
    """A neuron's slot 0 is its own reservoir, and slot k that of its input k."""

    reservoirs: np.ndarray  # (neurons, slots), or −1
    heats: np.ndarray  # (neurons, slots, paths): that a quantum brings to each
    starts: np.ndarray  # by reservoir: its first place in `touching`
    touching: np.ndarray  # (places, 2): a neuron and a slot
    colours: np.ndarray  # by reservoir; no neuron touches two of one colour


class Workspace(NamedTuple):
    wiring: Wiring
    slopes: np.ndarray  # (neurons, slots, paths): of the fluxes, by each slot's T
    blocks: np.ndarray  # (neurons, slots, slots): by the first's T, of the heat into the second
    stage_quanta: np.ndarray  # (stages, fluxes)
    stage_changes: np.ndarray  # (stages, reservoirs)
    first: np.ndarray  # the fluxes at the start of the step
    fluxes: np.ndarray
    passed: np.ndarray  # in the step
    moved: np.ndarray  # by reservoir: in the step
    residual: np.ndarray
    diagonal: np.ndarray


def wiring_of(stage: Stage) -> Wiring:
    reservoirs, size = stage.sources.copy(), len(stage.capacities)
    reservoirs[:, 0] = np.arange(len(reservoirs))
    heats = stage.heats[:, :, : reservoirs.shape[1]].transpose(0, 2, 1).copy()
    heats[:, 0] = stage.heats[:, :, TO_RESERVOIR]
    places = np.argwhere(reservoirs >= 0)
    touched = reservoirs[reservoirs >= 0]
    touching = places[np.argsort(touched, kind="stable")]
    starts = np.r_[0, np.bincount(touched, minlength=size).cumsum()]
    colours = np.full(size + 1, -1)  # the last is that of an infinite bath
    for reservoir in range(size):
        neurons = touching[starts[reservoir] : starts[reservoir + 1], 0]
        taken = set(colours[reservoirs[neurons]].ravel().tolist())
        colours[reservoir] = min(set(range(len(taken) + 1)) - taken)
    return Wiring(reservoirs, heats, starts, touching, colours[:-1])


def workspace(wiring: Wiring) -> Workspace:
    (neurons, slots, paths), size = wiring.heats.shape, len(wiring.colours)
    first, fluxes, passed = np.zeros((3, neurons * paths))
    moved, residual, diagonal = np.zeros((3, size))
    return Workspace(
        wiring,
        slopes=np.zeros((neurons, slots, paths)),
        blocks=np.zeros((neurons, slots, slots)),
        stage_quanta=np.zeros((STAGES, neurons * paths)),
        stage_changes=np.zeros((STAGES, size)),
        first=first,
        fluxes=fluxes,
        passed=passed,
        moved=moved,
        residual=residual,
        diagonal=diagonal,
    )


@kernel
def advance_sparsely(
    stage: Stage, state: State, left: np.ndarray, scratch: Scratch, space: Workspace
) -> None:
    """Like `advance`."""
    for row in range(len(left)):
        step, current, unsolved = 1.0 / max(quickest_rate(stage, state, row), 1e-300), False, 0
        for _ in range(stage.most_steps if left[row] > 0 else 0):
            if not current:
                _differentiate(stage, state, row, scratch, space)
            step = min(step, left[row])
            error = _attempt(stage, state, row, step, scratch, space)
            current, unsolved = error > 1.0, unsolved + (error == _FAILED)
            if error <= 1.0:
                _balance(stage, space)
                commit_step(stage, state, row, space.passed, space.moved, scratch)
                left[row] -= step
            step *= step_factor(error)
            if left[row] == 0.0 or unsolved > _MOST_UNSOLVED:
                break


@subroutine
def _fluxes(stage: Stage, state: State, row: int, scratch: Scratch, space: Workspace) -> bool:
    return flux_rates(stage, state, row, space.moved, scratch, space.fluxes)


@subroutine
def _differentiate(
    stage: Stage, state: State, row: int, scratch: Scratch, space: Workspace
) -> None:
    """All the reservoirs of one colour are nudged at once."""
    wiring, shifts, (neurons, slots, paths) = space.wiring, space.moved, space.slopes.shape
    colour, colours = -1, 0
    while colour < colours:
        for reservoir in range(len(shifts)):
            colours = max(colours, wiring.colours[reservoir] + 1)
            is_nudged = wiring.colours[reservoir] == colour
            shifts[reservoir] = 2e-8 * state.temperatures[row, reservoir] * is_nudged
        _fluxes(stage, state, row, scratch, space)
        for flux in range(len(space.first) if colour < 0 else 0):
            space.first[flux] = space.fluxes[flux]
        for neuron in range(neurons):
            for slot in range(slots):
                reservoir = wiring.reservoirs[neuron, slot]
                if reservoir >= 0 and shifts[reservoir] and _is_first(wiring, neuron, slot):
                    _fill_block(neuron, slot, paths, shifts[reservoir], space)
        colour += 1


@inlined
def _is_first(wiring: Wiring, neuron: int, slot: int) -> bool:
    """Of the slots on one reservoir, the first has all of its effect."""
    for earlier in range(slot):
        if wiring.reservoirs[neuron, earlier] == wiring.reservoirs[neuron, slot]:
            return False
    return True


@inlined
def _fill_block(neuron: int, slot: int, paths: int, nudge: float, space: Workspace) -> None:
    slopes = space.slopes[neuron, slot]
    for path in range(paths):
        flux = neuron * paths + path
        slopes[path] = (space.fluxes[flux] - space.first[flux]) / nudge
    for heated in range(space.blocks.shape[2]):
        total = 0.0
        for path in range(paths):
            total += space.wiring.heats[neuron, heated, path] * slopes[path]
        space.blocks[neuron, slot, heated] = total


@subroutine
def _fill_diagonal(stage: Stage, weight: float, space: Workspace) -> bool:
    """False if consumers would rule a reservoir in this step. Sweeps then only seem to converge."""
    wiring = space.wiring
    for reservoir in range(len(space.diagonal)):
        own, drained = stage.capacities[reservoir], 0.0
        for place in range(wiring.starts[reservoir], wiring.starts[reservoir + 1]):
            neuron, slot = wiring.touching[place, 0], wiring.touching[place, 1]
            for heated in range(space.blocks.shape[2]):
                if wiring.reservoirs[neuron, heated] == reservoir:
                    pull = -weight * space.blocks[neuron, slot, heated]
                    own, drained = (own, drained + pull) if slot else (own + pull, drained)
        space.diagonal[reservoir] = own + drained
        if not abs(drained) < 3.0 * own:
            return False
    return True


@subroutine
def _solve(
    stage: Stage, temperatures: np.ndarray, weight: float, space: Workspace, changes: np.ndarray
) -> bool:
    """(C − weight·blocks)·changes = `residual`"""
    wiring, residual = space.wiring, space.residual
    for reservoir in range(len(changes)):
        changes[reservoir] = 0.0
    for sweep in range(_MOST_SWEEPS):
        is_solved = True
        for reservoir in range(len(changes)):
            change = residual[reservoir] / space.diagonal[reservoir]
            if sweep and abs(change) < _SOLVED * stage.tolerance * temperatures[reservoir]:
                continue
            is_solved = False
            changes[reservoir] += change
            residual[reservoir] -= stage.capacities[reservoir] * change
            for place in range(wiring.starts[reservoir], wiring.starts[reservoir + 1]):
                neuron, slot = wiring.touching[place, 0], wiring.touching[place, 1]
                for heated in range(space.blocks.shape[2]):
                    other = wiring.reservoirs[neuron, heated]
                    if other >= 0:
                        residual[other] += weight * space.blocks[neuron, slot, heated] * change
        if is_solved:
            return True
    return False


@subroutine
def _attempt(
    stage: Stage, state: State, row: int, step: float, scratch: Scratch, space: Workspace
) -> float:
    """One step, whose changes are left in `moved`. Returns its error."""
    changes, moved, residual = space.stage_changes, space.moved, space.residual
    if not _fill_diagonal(stage, GAMMA * step, space):
        return _FAILED
    for k in range(STAGES + 1):
        for reservoir in range(len(moved)):
            moved[reservoir] = 0.0
            for earlier in range(k):
                moved[reservoir] += ARGUMENT[k, earlier] * changes[earlier, reservoir]
            if not moved[reservoir] > -state.temperatures[row, reservoir]:
                return 1e20
        if k == STAGES:
            break
        if k >= 2:  # the first two stages are at the start
            _fluxes(stage, state, row, scratch, space)
        fluxes = space.fluxes if k >= 2 else space.first
        warming(stage, fluxes, residual)
        for reservoir in range(len(moved)):
            total = step * residual[reservoir]
            for earlier in range(k):
                total += MEMORY[k, earlier] * changes[earlier, reservoir]
            residual[reservoir] = GAMMA * stage.capacities[reservoir] * total
        if not _solve(stage, state.temperatures[row], GAMMA * step, space, changes[k]):
            return _FAILED
        _fill_quanta(k, step, fluxes, space)
    return min(relative_error(stage, state, row, changes[STAGES - 1]) / 10, 1e20)


@inlined
def _fill_quanta(k: int, step: float, fluxes: np.ndarray, space: Workspace) -> None:
    quanta, (neurons, slots, paths) = space.stage_quanta, space.slopes.shape
    for flux in range(len(fluxes)):
        total = step * fluxes[flux]
        for earlier in range(k):
            total += MEMORY[k, earlier] * quanta[earlier, flux]
        quanta[k, flux] = GAMMA * total
    for neuron in range(neurons):
        for slot in range(slots):
            reservoir = space.wiring.reservoirs[neuron, slot]
            weight = GAMMA * step * space.stage_changes[k, reservoir]
            for path in range(paths if reservoir >= 0 else 0):
                quanta[k, neuron * paths + path] += weight * space.slopes[neuron, slot, path]


@subroutine
def _balance(stage: Stage, space: Workspace) -> None:
    """The quanta of the step, in `passed`. Each modulator takes what the sweeps left unsolved."""
    passed = space.passed
    for flux in range(len(passed)):
        passed[flux] = 0.0
        for k in range(STAGES):
            passed[flux] += ARGUMENT[STAGES, k] * space.stage_quanta[k, flux]
    warming(stage, passed, space.residual)
    for neuron in range(len(stage.counts)):
        excess = (space.residual[neuron] - space.moved[neuron]) * stage.capacities[neuron]
        if stage.machines[neuron].mu_prime:
            passed[neuron * stage.paths + ANCHORED] += excess / stage.machines[neuron].epsilon_m
