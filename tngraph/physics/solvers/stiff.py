"""A stage whose time scales lie far apart, by the Rosenbrock method RODAS3.

In a sum of fluxes 1e100 apart the slow one is lost to rounding, and with it every direction that
the quick one conserves. So the equations are first combined by elimination, quickest flux first,
until no flux appears in the equation of a slower one.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.physics.solvers.rosenbrock import RODAS3, step_factor
from tngraph.physics.solvers.stage import (
    TOLERANCE,
    Scratch,
    Stage,
    State,
    commit_step,
    flux_rates,
    quickest_rate,
    relative_error,
    warming,
)

_MOST_STEPS = 100_000
GAMMA, ARGUMENT, MEMORY = RODAS3


class Workspace(NamedTuple):
    jacobian: np.ndarray  # (fluxes, reservoirs)
    system: np.ndarray  # (reservoirs, fluxes + reservoirs): how fluxes and changes enter each row
    matrix: np.ndarray  # (reservoirs, reservoirs)
    stage_quanta: np.ndarray  # (4, fluxes)
    stage_changes: np.ndarray  # (4, reservoirs)
    pivots: np.ndarray  # the flux that each row is solved for
    swaps: np.ndarray  # of the rows of `matrix`
    fluxes: np.ndarray  # by flux
    nudged: np.ndarray
    strengths: np.ndarray
    passed: np.ndarray  # in the step
    moved: np.ndarray  # by reservoir: in the step
    remembered: np.ndarray
    scales: np.ndarray


def workspace(fluxes: int, reservoirs: int) -> Workspace:
    return Workspace(
        np.zeros((fluxes, reservoirs)),
        np.zeros((reservoirs, fluxes + reservoirs)),
        np.zeros((reservoirs, reservoirs)),
        np.zeros((4, fluxes)),
        np.zeros((4, reservoirs)),
        *np.zeros((2, reservoirs), np.int64),
        *np.zeros((4, fluxes)),
        *np.zeros((3, reservoirs)),
    )


@kernel
def advance_stiffly(
    stage: Stage, state: State, left: np.ndarray, scratch: Scratch, space: Workspace
) -> None:
    """Like `advance`. Time that stays in `left` means that the integration failed."""
    for row in range(len(left)):
        step, current = 1e-3 / max(quickest_rate(stage, state, row), 1e-300), False
        for _ in range(_MOST_STEPS if left[row] > 0 else 0):
            if not current:
                _differentiate(stage, state, row, scratch, space)
                _eliminate(stage, state, row, space)
            step = min(step, left[row])
            error = _attempt(stage, state, row, step, scratch, space) / 10
            current = error > 1.0
            if error <= 1.0:
                _settle_quanta(stage, step, space)
                commit_step(stage, state, row, space.passed, space.moved, scratch)
                left[row] = 0.0 if step == left[row] else left[row] - step
            step *= step_factor(error, 3)
            if left[row] == 0.0 or step < 1e-300:
                break


@subroutine
def _differentiate(
    stage: Stage, state: State, row: int, scratch: Scratch, space: Workspace
) -> None:
    shifts, here, there = space.moved, space.fluxes, space.nudged
    for reservoir in range(len(shifts)):
        shifts[reservoir] = 0.0
    flux_rates(stage, state, row, shifts, scratch, here)
    for reservoir in range(len(shifts)):
        nudge = shifts[reservoir] = 2e-8 * state.temperatures[row, reservoir]
        flux_rates(stage, state, row, shifts, scratch, there)
        shifts[reservoir] = 0.0
        for flux in range(len(here)):
            space.jacobian[flux, reservoir] = (there[flux] - here[flux]) / nudge


@subroutine
def _eliminate(stage: Stage, state: State, row: int, space: Workspace) -> None:
    """Bring C·dT = (heat a quantum)·flux to echelon form, in order of the fluxes' conductance."""
    system, pivots = space.system, space.pivots
    unit, strength, column = space.nudged, space.strengths, space.moved
    count, size = len(unit), len(column)
    for flux in range(count):
        unit[flux] = strength[flux] = 0.0
    for flux in range(count):
        unit[flux] = 1.0
        warming(stage, unit, column)
        unit[flux] = 0.0
        for r in range(size):
            system[r, flux] = column[r] * stage.capacities[r]
            strength[flux] += abs(space.jacobian[flux, r]) * state.temperatures[row, r]
    for r in range(size):
        pivots[r] = -1
        for other in range(size):
            system[r, count + other] = stage.capacities[r] if other == r else 0.0
    done = 0
    for _ in range(count):
        flux = 0
        for other in range(count):
            flux = other if strength[other] > strength[flux] else flux
        strength[flux] = -1.0
        # The smallest reservoir moves furthest, so its row is the one to solve for this flux.
        best, best_reach = -1, 0.0
        for r in range(done, size):
            bulk = 0.0
            for other in range(size if system[r, flux] else 0):
                bulk = max(bulk, abs(system[r, count + other]))
            if bulk and abs(system[r, flux]) / bulk > best_reach:
                best, best_reach = r, abs(system[r, flux]) / bulk
        if best < 0:
            continue
        for j in range(count + size):
            system[done, j], system[best, j] = system[best, j], system[done, j]
        for r in range(done + 1, size):
            factor = system[r, flux] / system[done, flux]
            for j in range(count + size if factor else 0):
                rest = system[r, j] - factor * system[done, j]
                system[r, j] = rest if abs(rest) > 1e-12 * abs(system[r, j]) else 0.0
        pivots[done] = flux
        done += 1


@subroutine
def _factorise(step: float, space: Workspace) -> None:
    system, matrix, swaps, scales = space.system, space.matrix, space.swaps, space.scales
    count, size = space.jacobian.shape
    for r in range(size):
        for j in range(size):
            matrix[r, j] = system[r, count + j]
        for flux in range(count):
            for j in range(size if system[r, flux] else 0):
                matrix[r, j] -= GAMMA * system[r, flux] * (step * space.jacobian[flux, j])
        scales[r] = 0.0
        for j in range(size):
            scales[r] = max(scales[r], abs(matrix[r, j]))
        for j in range(size):
            matrix[r, j] /= scales[r]
    for k in range(size):
        swaps[k] = k
        for r in range(k, size):
            swaps[k] = r if abs(matrix[r, k]) > abs(matrix[swaps[k], k]) else swaps[k]
        for j in range(k, size):
            matrix[k, j], matrix[swaps[k], j] = matrix[swaps[k], j], matrix[k, j]
        for r in range(k + 1, size):
            matrix[r, k] /= matrix[k, k]
            for j in range(k + 1, size if matrix[r, k] else 0):
                matrix[r, j] -= matrix[r, k] * matrix[k, j]


@subroutine
def _substitute(space: Workspace, vector: np.ndarray) -> None:
    matrix, swaps, size = space.matrix, space.swaps, len(vector)
    for k in range(size):
        vector[k], vector[swaps[k]] = vector[swaps[k]], vector[k]
        for r in range(k + 1, size):
            vector[r] -= matrix[r, k] * vector[k]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            vector[k] -= matrix[k, j] * vector[j]
        vector[k] /= matrix[k, k]


@subroutine
def _attempt(
    stage: Stage, state: State, row: int, step: float, scratch: Scratch, space: Workspace
) -> float:
    """One step, whose changes are left in `moved`. Returns its error."""
    _factorise(step, space)
    count, size = space.jacobian.shape
    changes, quanta, system = space.stage_changes, space.stage_quanta, space.system
    moved, remembered, fluxes = space.moved, space.remembered, space.fluxes
    for k in range(5):
        for r in range(size):
            moved[r] = remembered[r] = 0.0
            for earlier in range(min(k, 4)):
                moved[r] += ARGUMENT[k, earlier] * changes[earlier, r]
                remembered[r] += MEMORY[k, earlier] * changes[earlier, r] if k < 4 else 0.0
        if not flux_rates(stage, state, row, moved, scratch, fluxes):
            return 1e30
        if k == 4:
            break
        for r in range(size):
            total = 0.0
            for flux in range(count):
                total += system[r, flux] * (step * fluxes[flux]) if system[r, flux] else 0.0
            for j in range(size):
                total += system[r, count + j] * remembered[j]
            changes[k, r] = GAMMA * total / space.scales[r]
        _substitute(space, changes[k])
        for flux in range(count):
            total = fluxes[flux]
            for j in range(size):
                total += space.jacobian[flux, j] * changes[k, j]
            total *= step
            for earlier in range(k):
                total += MEMORY[k, earlier] * quanta[earlier, flux]
            quanta[k, flux] = GAMMA * total
    return relative_error(stage, state, row, changes[3])


@subroutine
def _settle_quanta(stage: Stage, step: float, space: Workspace) -> None:
    """The quanta of the step, in `passed`.

    A quick flux is a small difference of large ones, so it is taken from the energy balance.
    Only the slowest flux of each closed path is integrated.
    """
    count, size = space.jacobian.shape
    quanta, passed, system = space.stage_quanta, space.passed, space.system
    for flux in range(count):
        total = 2 * quanta[0, flux] + quanta[2, flux] + quanta[3, flux]
        swing = 0.0
        for j in range(size):
            swing += abs(space.jacobian[flux, j])
        neuron, path = divmod(flux, stage.paths)
        machine = stage.machines[neuron]
        largest = (machine.mu, machine.mu_prime, swing)[min(path, 2)]
        rounding = 1e-4 * TOLERANCE * step * min(swing, largest)
        passed[flux] = total if abs(total) > rounding else 0.0
    for r in range(size - 1, -1, -1):
        pivot = space.pivots[r]
        if pivot >= 0:
            total = 0.0
            for j in range(size):
                total += system[r, count + j] * space.moved[j]
            for flux in range(count):
                total -= system[r, flux] * passed[flux] if flux != pivot else 0.0
            passed[pivot] = total / system[r, pivot]
