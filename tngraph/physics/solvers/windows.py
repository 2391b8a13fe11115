"""A large network of neurons with gain, of which only a few switch at any moment.

The method is waveform relaxation. In a window of time each neuron is followed by itself, in the
order of the wiring, on its sources' temperatures and on the heat that its consumers last brought.
Those whose neighbours then changed are followed again, until none is left. So a neuron pays for
its own switching, and not for that of all the others.
"""

import math
from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, kernel, subroutine
from tngraph.physics.rates.channels import link_beta
from tngraph.physics.solvers.following import COURSE, Follower, Links, follow
from tngraph.physics.solvers.stage import (
    Scratch,
    Stage,
    State,
    balance_modulators,
    commit_step,
    flux_rates,
    slots_of,
    warming,
)
from tngraph.physics.solvers.waveforms import copy_node, wave_at, waveforms_for

_AGREED = 0.2  # of the tolerance: a neighbour's change that calls for no other pass
_MOST_PASSES = 16
_FIRST_CHANGE = 0.3  # of the mean reservoir in the first window, relative
_WORK = 6.0  # steps a neuron in a window: with fewer, most are spent on neurons at rest
_MOST_FAILED = 200  # windows, after which the stage is left


class Workspace(NamedTuple):
    follower: Follower
    is_stale: np.ndarray  # by neuron
    passed: np.ndarray  # that of the follower, flat
    first: np.ndarray  # likewise
    moved: np.ndarray  # by reservoir
    spare: np.ndarray  # likewise


def links_of(stage: Stage) -> Links:
    reservoirs, heats = slots_of(stage)
    warmings = heats / stage.capacities[reservoirs][:, :, None]
    readers = np.argwhere(reservoirs[:, 1:] >= 0) + np.array([0, 1])
    read = reservoirs[tuple(readers.T)]
    order = np.argsort(read, kind="stable")
    starts = np.searchsorted(read[order], np.arange(len(reservoirs) + 1))
    return Links(reservoirs, warmings, starts, np.ascontiguousarray(readers[order]))


def workspace(links: Links) -> Workspace:
    neurons, slots, paths = links.warmings.shape
    first, last, passed = np.zeros((3, neurons, paths))
    follower = Follower(
        links,
        waveforms_for(neurons, slots),
        np.zeros(neurons, COURSE),
        first,
        last,
        passed,
        handed=np.zeros((neurons, slots)),
        stages=np.zeros((4, 2)),
        fluxes=np.zeros((4, paths)),
        betas=np.zeros((4, slots)),
    )
    is_stale = np.zeros(neurons, bool)
    return Workspace(follower, is_stale, passed.ravel(), first.ravel(), *np.zeros((2, neurons)))


@kernel
def advance_in_windows(
    stage: Stage, state: State, left: np.ndarray, scratch: Scratch, space: Workspace
) -> None:
    """Like `advance`, for neurons that are all open, have modulators, and feel no noise."""
    for row in range(len(left)):
        if not left[row] > 0:
            continue
        window, failed = _start(stage, state, row, scratch, space), 0
        for _ in range(stage.most_steps):
            window = left[row] if 1.2 * window > left[row] else window
            work = _relax(stage, state, row, window, scratch, space) / len(space.moved)
            if work:
                _commit(stage, state, row, scratch, space)
                left[row] -= window
            window *= min(max(_WORK / work, 0.5), 3.0) if work else 0.4
            failed += work == 0
            if left[row] == 0.0 or failed > _MOST_FAILED:
                break


@subroutine
def _start(stage: Stage, state: State, row: int, scratch: Scratch, space: Workspace) -> float:
    """Returns the first window."""
    follower, count, moving = space.follower, len(space.moved), 1e-290
    for neuron in range(count):
        space.moved[neuron] = 0.0
    flux_rates(stage, state, row, space.moved, scratch, space.first)
    warming(stage, space.first, space.spare)
    for neuron in range(count):
        follower.courses[neuron].step, follower.courses[neuron].stiffness = math.inf, 0.0
        follower.waves.nodes[neuron, 0, 0, 1] = space.spare[neuron]
        moving += abs(space.spare[neuron]) / state.temperatures[row, neuron]
    return _FIRST_CHANGE * count / moving


@subroutine
def _relax(
    stage: Stage, state: State, row: int, window: float, scratch: Scratch, space: Workspace
) -> int:
    """Returns the steps that it took, or 0 if the window is too long."""
    steps = 0
    for neuron in range(len(space.is_stale)):
        _guess(neuron, state.temperatures[row, neuron], window, space.follower)
        space.is_stale[neuron] = True
    for _ in range(_MOST_PASSES):
        before = steps
        for neuron in range(len(space.is_stale)):
            if space.is_stale[neuron]:
                space.is_stale[neuron] = False
                taken = follow(stage, state, (row, neuron), scratch, space.follower)
                if not taken:
                    return 0
                steps += taken
                _publish(stage, neuron, space)
        if steps == before:
            return steps
    return 0


@inlined
def _guess(neuron: int, temperature: float, window: float, space: Follower) -> None:
    """That its T and its fluxes stay as they are."""
    waves, warmings = space.waves, space.links.warmings
    waves.sizes[neuron], waves.times[neuron, 0], waves.times[neuron, 1] = 2, 0.0, window
    waves.nodes[neuron, 0, 0, 0] = waves.nodes[neuron, 1, 0, 0] = temperature
    waves.nodes[neuron, 1, 0, 1] = 0.0
    for slot in range(1, warmings.shape[1]):
        rate = 0.0
        for path in range(warmings.shape[2]):
            rate += warmings[neuron, slot, path] * space.first[neuron, path]
        waves.nodes[neuron, 0, slot, 0], waves.nodes[neuron, 1, slot, 0] = 0.0, rate * window
        waves.nodes[neuron, 0, slot, 1] = waves.nodes[neuron, 1, slot, 1] = rate


@inlined
def _publish(stage: Stage, neuron: int, space: Workspace) -> None:
    """Replaces its waveform by the spare one. A neighbour is stale if that changes its heat."""
    waves, links, courses = space.follower.waves, space.follower.links, space.follower.courses
    spare, allowed, shift = len(courses), _AGREED * stage.tolerance, 0.0
    for node in range(1, waves.sizes[spare]):
        time, temperature = waves.times[spare, node], waves.nodes[spare, node, 0, 0]
        change = abs(temperature - wave_at(waves, neuron, 0, time)[0])
        shift += change / temperature * (time - waves.times[spare, node - 1])
        for slot in range(1, stage.counts[neuron]):
            source = links.reservoirs[neuron, slot]
            if source >= 0 and not space.is_stale[source]:
                change = waves.nodes[spare, node, slot, 0] - wave_at(waves, neuron, slot, time)[0]
                space.is_stale[source] = abs(change) > allowed * courses[source].scale
    for reader in range(links.starts[neuron], links.starts[neuron + 1]):
        other = links.readers[reader, 0]
        heater = stage.machines[other].mu * abs(links.warmings[other, 0, 0])
        space.is_stale[other] |= shift * heater > allowed * courses[other].scale
    waves.sizes[neuron] = waves.sizes[spare]
    for node in range(1, waves.sizes[spare]):
        copy_node(waves, (spare, node), (neuron, node))


@subroutine
def _commit(stage: Stage, state: State, row: int, scratch: Scratch, space: Workspace) -> None:
    follower, moved = space.follower, space.moved
    waves, reservoirs = follower.waves, follower.links.reservoirs
    for neuron in range(len(moved)):
        end, start = waves.sizes[neuron] - 1, state.temperatures[row, neuron]
        moved[neuron] = waves.nodes[neuron, end, 0, 0] - start
        space.spare[neuron] = link_beta(start, moved[neuron])
        waves.nodes[neuron, 0, 0, 1] = waves.nodes[neuron, end, 0, 1]
        follower.courses[neuron].step = follower.courses[neuron].next_step
        for path in range(stage.paths):
            follower.first[neuron, path] = follower.last[neuron, path]
    # A step is booked at one β for each reservoir. What that gets wrong moves between two neurons.
    for neuron in range(len(moved)):
        for slot in range(1, stage.counts[neuron]):
            source = reservoirs[neuron, slot]
            if source >= 0:
                booked = space.spare[source] * waves.nodes[neuron, waves.sizes[neuron] - 1, slot, 0]
                missed = stage.capacities[source] * (follower.handed[neuron, slot] - booked)
                state.entropy[row, neuron] += missed
                state.entropy[row, source] -= missed
    balance_modulators(stage, space.passed, moved, space.spare)
    commit_step(stage, state, row, space.passed, moved, scratch, True)  # so with no floor at 0
