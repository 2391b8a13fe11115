"""One neuron through a window, in steps of its own, on the waveforms of its neighbours.

The method is Kværnø's implicit one of order 3. Its last two stages share a time, and so the work
on the input baths, and their difference is the error.
"""

import math
from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, record_type, subroutine
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.leak import leaking_heat
from tngraph.physics.rates.paths import LEAKED, NET, fill_rates
from tngraph.physics.rates.records import Record, Setting
from tngraph.physics.solvers.stage import Scratch, Stage, State
from tngraph.physics.solvers.waveforms import (
    MOST_NODES,
    Waveforms,
    copy_node,
    hermite,
    piece_at,
    wave_at,
)

_G = 0.43586652150845899942
_TIMES = np.array([0.0, 2 * _G, 1.0, 1.0])
_STAGES = np.array(
    [
        [0.0, 0.0, 0.0, 0.0],
        [_G, _G, 0.0, 0.0],
        [1.5 - _G - 0.25 / _G, 0.25 / _G - 0.5, _G, 0.0],
        [0.5 - 1 / (12 * _G), 1 / (12 * _G - 24 * _G**2), 0.5 - _G - 1 / (6 - 12 * _G), _G],
    ]
)
_LAST = 3

_SOLVED, _NUDGE = 0.05, 1e-5  # of the tolerance, and of T
_MOST_ITERATIONS, _MOST_ATTEMPTS = 7, 4 * MOST_NODES
_MOST_SPANNED = 5  # of a neighbour's pieces in one step, so that no glitch is stepped over

COURSE = record_type(
    "step",  # the first to try
    "next_step",  # the same, in the next window
    "scale",  # the change of T that an error in its heat is measured by
    "stiffness",  # −d(dT/dt)/dT, as last seen
)


class Links(NamedTuple):
    reservoirs: np.ndarray  # from `slots_of`
    warmings: np.ndarray  # (neurons, slots, paths): the change of T that a quantum brings to each
    starts: np.ndarray  # by neuron: the first of its `readers`
    readers: np.ndarray  # (…, 2): a neuron, and its slot


class Follower(NamedTuple):
    links: Links
    waves: Waveforms
    courses: np.ndarray  # of `COURSE`, by neuron
    first: np.ndarray  # (neurons, paths): the fluxes at the start of the window,
    last: np.ndarray  # and at its end
    passed: np.ndarray  # the quanta in it
    handed: np.ndarray  # (neurons, slots): ∫β dT of what it brings to each input
    stages: np.ndarray  # (4, 2): T and dT/dt
    fluxes: np.ndarray  # (4, paths)
    betas: np.ndarray  # (4, slots): of the inputs


@subroutine
def follow(
    stage: Stage, state: State, place: tuple[int, int], scratch: Scratch, space: Follower
) -> int:
    """Into the spare waveform, for a row and a neuron. Returns its attempts, or 0 if it fails."""
    (_, neuron), waves, spare = place, space.waves, len(space.courses)
    course, window = space.courses[neuron], waves.times[neuron, waves.sizes[neuron] - 1]
    _begin(neuron, space)
    time, step, size, course.scale = 0.0, course.step, 1, 0.0
    for attempt in range(_MOST_ATTEMPTS):
        end = _furthest(neuron, time, space)
        end = end if time + 1.1 * step >= end else time + min(step, (end - time) / 2)
        error = _attempt(stage, state, place, (time, end), scratch, space)
        factor = min(max(0.75 * (error + 1e-30) ** (-1 / 3), 0.2), 8.0)
        step = (end - time) * factor if factor < 8.0 else max(step, (end - time) * factor)
        if error > 1.0:
            continue
        _accept(neuron, size, end, space)
        time, size = end, size + 1
        scale = space.stages[0, 0] * (1.0 + course.stiffness * window)
        course.scale = max(course.scale, scale)
        if time == window:
            waves.sizes[spare], course.next_step = size, step
            for path in range(stage.paths):
                space.last[neuron, path] = space.fluxes[0, path]
            return attempt + 1
        if size == MOST_NODES:
            break
    return 0


@inlined
def _begin(neuron: int, space: Follower) -> None:
    waves, reservoirs = space.waves, space.links.reservoirs
    copy_node(waves, (neuron, 0), (len(space.courses), 0))
    for part in range(2):
        space.stages[0, part] = waves.nodes[neuron, 0, 0, part]
    for path in range(space.first.shape[1]):
        space.fluxes[0, path], space.passed[neuron, path] = space.first[neuron, path], 0.0
    for slot in range(1, reservoirs.shape[1]):
        source, space.handed[neuron, slot] = reservoirs[neuron, slot], 0.0
        if source >= 0:
            space.betas[0, slot] = 1.0 / waves.nodes[source, 0, 0, 0]


@inlined
def _furthest(neuron: int, time: float, space: Follower) -> float:
    links, waves = space.links, space.waves
    end, slots = waves.times[neuron, waves.sizes[neuron] - 1], links.reservoirs.shape[1]
    for k in range(1 - slots, links.starts[neuron + 1] - links.starts[neuron]):
        reader = links.starts[neuron] + k
        other = links.reservoirs[neuron, -k] if k < 0 else links.readers[reader, 0]
        if other >= 0 and waves.sizes[other] > _MOST_SPANNED + 1:
            node = min(piece_at(waves, other, time) + _MOST_SPANNED, waves.sizes[other] - 1)
            end = min(end, waves.times[other, node])
    return end


@inlined
def _attempt(
    stage: Stage,
    state: State,
    place: tuple[int, int],
    span: tuple[float, float],
    scratch: Scratch,
    space: Follower,
) -> float:
    """Fills the stages, and returns the error in units of the tolerance."""
    (row, neuron), stages, step = place, space.stages, span[1] - span[0]
    exponents, course = scratch.exponents[: stage.counts[neuron]], space.courses[neuron]
    for k in range(1, _LAST):
        time = span[0] + _TIMES[k] * step
        for slot in range(len(exponents)):
            beta, source = state.baths[row, neuron, slot], stage.sources[neuron, slot]
            if source >= 0:
                temperature = wave_at(space.waves, source, 0, time)[0]
                space.betas[k, slot] = 1.0 / max(temperature, 1e-100)
                beta = space.betas[k, slot] + state.offsets[row, source]
            exponents[slot] = stage.qubits[neuron, slot].gap * beta
        setting = on_baths(stage.machines[neuron], stage.qubits[neuron], exponents, scratch.work)
        load = 0.0
        for reader in range(space.links.starts[neuron], space.links.starts[neuron + 1]):
            other, slot = space.links.readers[reader, 0], space.links.readers[reader, 1]
            load += wave_at(space.waves, other, slot, time)[1]
        states = scratch.work.states[: len(exponents)]
        for solved in range(k, 2 * k):  # the second stage, and then the last two
            known = stages[0, 0]
            for before in range(solved):
                known += step * _STAGES[solved, before] * stages[before, 1]
            ahead = step * (_TIMES[solved] - _TIMES[solved - 1]) * stages[solved - 1, 1]
            stages[solved, 0] = max(stages[solved - 1, 0] + ahead, stages[solved - 1, 0] / 2)
            equation = known + _G * step * load, _G * step, stage.tolerance
            if not _solve(setting, states, (neuron, solved), equation, course, space):
                return 1e30
            stages[solved, 1] = (stages[solved, 0] - known) / (_G * step)
    # In a stiff step the end is right whatever came before, but consumers also see the middle.
    ends = (stages[0, 0], stages[0, 1]), (stages[_LAST, 0], stages[_LAST, 1])
    drawn = hermite(ends[0], ends[1], step, _TIMES[1] * step)[0]
    error = max(abs(stages[_LAST, 0] - stages[2, 0]), abs(drawn - stages[1, 0]))
    error /= stage.tolerance * max(stages[0, 0], stages[_LAST, 0])
    return error if error < 1e30 else 1e30


@inlined
def _solve(
    setting: Setting,
    states: np.ndarray,
    place: tuple[int, int],
    equation: tuple[float, float, float],
    course: Record,
    space: Follower,
) -> bool:
    """T = known + weight·(its own dT/dt), by secants. The first stage finds the stiffness anew."""
    (neuron, k), (known, weight, tolerance), machine = place, equation, setting.machine
    temperature, fluxes, before, warmed = space.stages[k, 0], space.fluxes[k], 0.0, 0.0
    for iteration in range(_MOST_ITERATIONS):
        beta, warming = 1.0 / temperature, 0.0
        fill_rates(setting, states, (beta, beta), NET, fluxes)
        if machine.leak:
            fluxes[LEAKED] = leaking_heat(machine, beta) / machine.leak_quantum
        for path in range(len(fluxes)):
            warming += space.links.warmings[neuron, 0, path] * fluxes[path]
        if iteration:
            course.stiffness = max((warmed - warming) / (temperature - before), 0.0)
        change = (known + weight * warming - temperature) / (1.0 + weight * course.stiffness)
        if (iteration or k > 1) and abs(change) < _SOLVED * tolerance * temperature:
            space.stages[k, 0] = temperature + change
            return True
        before, warmed = temperature, warming
        change = math.copysign(max(abs(change), _NUDGE * tolerance * temperature), change)
        temperature = max(temperature + change, temperature / 4)
    return False


@inlined
def _accept(neuron: int, node: int, time: float, space: Follower) -> None:
    """Adds a node to the spare waveform, and makes the last stage the first."""
    waves, links, fluxes, spare = space.waves, space.links, space.fluxes, len(space.courses)
    step, waves.times[spare, node] = time - waves.times[spare, node - 1], time
    for slot in range(1, links.reservoirs.shape[1]):
        brought, rate = waves.nodes[spare, node - 1, slot, 0], 0.0
        for k in range(_LAST + 1 if links.reservoirs[neuron, slot] >= 0 else 0):
            rate = 0.0
            for path in range(fluxes.shape[1]):
                rate += links.warmings[neuron, slot, path] * fluxes[k, path]
            part = step * _STAGES[_LAST, k] * rate
            brought += part
            space.handed[neuron, slot] += part * space.betas[min(k, 2), slot]
        waves.nodes[spare, node, slot, 0], waves.nodes[spare, node, slot, 1] = brought, rate
        space.betas[0, slot] = space.betas[2, slot]
    for path in range(fluxes.shape[1]):
        for k in range(_LAST + 1):
            space.passed[neuron, path] += step * _STAGES[_LAST, k] * fluxes[k, path]
        fluxes[0, path] = fluxes[_LAST, path]
    for part in range(2):
        waves.nodes[spare, node, 0, part] = space.stages[0, part] = space.stages[_LAST, part]
