"""A stiff stage of any size, as long as no reservoir is ruled by its consumers.

The method is RODAS4. A neuron's fluxes depend on a few reservoirs, so the Jacobian is sparse. Heat
passes mainly from sources to consumers, so a few sweeps of Gauss and Seidel in that order solve
each linear system. Memory and the work of a step grow as the neurons do.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, kernel, subroutine
from tngraph.physics.solvers.rosenbrock import RODAS4, step_factor
from tngraph.physics.solvers.stage import (
    Scratch,
    Stage,
    State,
    balance_modulators,
    commit_step,
    flux_rates,
    quickest_rate,
    relative_error,
    slots_of,
    warming,
)

GAMMA, ARGUMENT, MEMORY = RODAS4
_FLUX_WEIGHTS, _STAGES = RODAS4.flux_weights, len(MEMORY)

_MOST_SWEEPS = 12
_SOLVED = 1e-3  # of the tolerance
_MOST_UNSOLVED = 200  # steps in which the sweeps failed, after which the stage is left
_FAILED, _TOO_LONG = 1e30, 1e20  # as errors of a step


class Wiring(NamedTuple):
    reservoirs: np.ndarray  # these two are from `slots_of`
    heats: np.ndarray
    colours: np.ndarray  # by reservoir; no neuron touches two of one colour
    entries: np.ndarray  # (neurons, slots, slots): where the first's effect on the second is kept
    starts: np.ndarray  # by reservoir: its first entry as a cause
    heated: np.ndarray  # by entry: the reservoir that it acts on


class Workspace(NamedTuple):
    wiring: Wiring
    slopes: np.ndarray  # (neurons, slots, paths): of the fluxes, by each slot's T
    jacobian: np.ndarray  # by entry: of the heat into one reservoir, by the T of another
    stage_changes: np.ndarray  # (stages, reservoirs)
    first: np.ndarray  # the fluxes at the start of the step
    fluxes: np.ndarray
    passed: np.ndarray  # in the step
    moved: np.ndarray  # by reservoir: in the step
    residual: np.ndarray
    anchoring: np.ndarray  # the conductance of its own neuron
    draining: np.ndarray  # that of its consumers
    response: np.ndarray  # 1 over the diagonal of the linear system


def wiring_of(stage: Stage) -> Wiring:
    (reservoirs, heats), size = slots_of(stage), len(stage.capacities)
    causes, effects = reservoirs[:, :, None], reservoirs[:, None, :]
    exists = (causes >= 0) & (effects >= 0)
    entries = np.full(exists.shape, -1)
    pairs, entries[exists] = np.unique((causes * size + effects)[exists], return_inverse=True)
    starts, heated = np.searchsorted(pairs, size * np.arange(size + 1)), pairs % size
    colours = np.full(size, -1)
    for reservoir in range(size):
        taken = set(colours[heated[starts[reservoir] : starts[reservoir + 1]]].tolist())
        colours[reservoir] = min(set(range(len(taken) + 1)) - taken)
    return Wiring(reservoirs, heats, colours, entries, starts, heated)


def workspace(wiring: Wiring) -> Workspace:
    (neurons, slots, paths), size = wiring.heats.shape, len(wiring.colours)
    return Workspace(
        wiring,
        np.zeros((neurons, slots, paths)),
        np.zeros(len(wiring.heated)),
        np.zeros((_STAGES, size)),
        *np.zeros((3, neurons * paths)),
        *np.zeros((5, size)),
    )


@kernel
def advance_sparsely(
    stage: Stage, state: State, left: np.ndarray, scratch: Scratch, space: Workspace
) -> None:
    """Like `advance`."""
    for row in range(len(left)):
        step, rejected, unsolved = 1.0 / max(quickest_rate(stage, state, row), 1e-300), False, 0
        for _ in range(stage.most_steps if left[row] > 0 else 0):
            if not rejected:
                _differentiate(stage, state, row, scratch, space)
            step = min(step, left[row])
            error = _attempt(stage, state, row, step, scratch, space)
            factor = step_factor(error, 4)
            factor = min(factor, 1.0) if rejected else factor
            rejected, unsolved = error > 1.0, unsolved + (error == _FAILED)
            if not rejected:
                _balance(stage, step, space)
                commit_step(stage, state, row, space.passed, space.moved, scratch)
                left[row] -= step
            step *= factor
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
    wiring, shifts, (neurons, slots, _) = space.wiring, space.moved, space.slopes.shape
    for entry in range(len(space.jacobian)):
        space.jacobian[entry] = 0.0
    for reservoir in range(len(shifts)):
        space.anchoring[reservoir] = space.draining[reservoir] = 0.0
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
                if reservoir >= 0 and shifts[reservoir]:
                    _add_effects(neuron, slot, shifts[reservoir], space)
                    break  # of the slots on one reservoir, the first has all of its effect
        colour += 1


@inlined
def _add_effects(neuron: int, slot: int, nudge: float, space: Workspace) -> None:
    wiring, (_, slots, paths) = space.wiring, space.slopes.shape
    cause, per_nudge = wiring.reservoirs[neuron, slot], 1.0 / nudge
    for path in range(paths):
        flux = neuron * paths + path
        space.slopes[neuron, slot, path] = (space.fluxes[flux] - space.first[flux]) * per_nudge
    for heated in range(slots):
        entry, total = wiring.entries[neuron, slot, heated], 0.0
        if entry < 0:
            continue
        for path in range(paths):
            total += wiring.heats[neuron, heated, path] * space.slopes[neuron, slot, path]
        space.jacobian[entry] += total
        if wiring.reservoirs[neuron, heated] == cause:
            space.anchoring[cause] -= 0.0 if slot else total
            space.draining[cause] -= total if slot else 0.0


@subroutine
def _fill_response(stage: Stage, weight: float, space: Workspace) -> bool:
    """False if consumers would rule a reservoir in this step. Sweeps then only seem to converge."""
    for reservoir in range(len(space.response)):
        own = stage.capacities[reservoir] + weight * space.anchoring[reservoir]
        drained = weight * space.draining[reservoir]
        space.response[reservoir] = 1.0 / (own + drained)
        if not abs(drained) < 3.0 * own:
            return False
    return True


@subroutine
def _solve(
    stage: Stage, temperatures: np.ndarray, weight: float, space: Workspace, changes: np.ndarray
) -> bool:
    """(C − weight·jacobian)·changes = `residual`"""
    starts, heated, residual = space.wiring.starts, space.wiring.heated, space.residual
    for reservoir in range(len(changes)):
        changes[reservoir] = 0.0
    for sweep in range(_MOST_SWEEPS):
        is_solved = True
        for reservoir in range(len(changes)):
            change = residual[reservoir] * space.response[reservoir]
            if sweep and abs(change) < _SOLVED * stage.tolerance * temperatures[reservoir]:
                continue
            is_solved = False
            changes[reservoir] += change
            residual[reservoir] -= stage.capacities[reservoir] * change
            for entry in range(starts[reservoir], starts[reservoir + 1]):
                residual[heated[entry]] += weight * change * space.jacobian[entry]
        if is_solved:
            return True
    return False


@subroutine
def _attempt(
    stage: Stage, state: State, row: int, step: float, scratch: Scratch, space: Workspace
) -> float:
    """One step, whose changes are left in `moved`. Returns its error."""
    changes, moved, residual = space.stage_changes, space.moved, space.residual
    if not _fill_response(stage, GAMMA * step, space):
        return _FAILED
    for flux in range(len(space.passed)):
        space.passed[flux] = 0.0
    for k in range(_STAGES + 1):
        _combine(ARGUMENT[k, :k], changes, moved)
        for reservoir in range(len(moved)):
            if not moved[reservoir] > -state.temperatures[row, reservoir]:
                return _TOO_LONG
        if k == _STAGES:
            break
        if k:
            _fluxes(stage, state, row, scratch, space)
        fluxes = space.fluxes if k else space.first
        for flux in range(len(fluxes)):
            space.passed[flux] += _FLUX_WEIGHTS[k] * step * fluxes[flux]
        warming(stage, fluxes, residual)
        _combine(MEMORY[k, :k], changes, moved)
        for reservoir in range(len(moved)):
            total = step * residual[reservoir] + moved[reservoir]
            residual[reservoir] = GAMMA * stage.capacities[reservoir] * total
        if not _solve(stage, state.temperatures[row], GAMMA * step, space, changes[k]):
            return _FAILED
    return min(relative_error(stage, state, row, changes[_STAGES - 1]), _TOO_LONG)


@inlined
def _combine(weights: np.ndarray, changes: np.ndarray, out: np.ndarray) -> None:
    for reservoir in range(len(out)):
        out[reservoir] = 0.0
    for k in range(len(weights)):
        for reservoir in range(len(out)):
            out[reservoir] += weights[k] * changes[k, reservoir]


@subroutine
def _balance(stage: Stage, step: float, space: Workspace) -> None:
    """The quanta of the step, in `passed`. Each modulator takes what the sweeps left unsolved."""
    passed, (neurons, slots, paths) = space.passed, space.slopes.shape
    _combine(_FLUX_WEIGHTS, space.stage_changes, space.residual)
    for neuron in range(neurons):
        for slot in range(slots):
            reservoir = space.wiring.reservoirs[neuron, slot]
            for path in range(paths if reservoir >= 0 else 0):
                slope = space.slopes[neuron, slot, path]
                passed[neuron * paths + path] += step * space.residual[reservoir] * slope
    balance_modulators(stage, passed, space.moved, space.residual)
