"""Worst-case margins of a clocked netlist, from its numbers and its stated tolerances.

Each neuron is checked on the assumption that its sources keep their tolerances. If all pass, the
assumption holds by induction over the layers, unless noise takes up one neuron's margin.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tngraph.couplings.interface import Margin
from tngraph.couplings.loads import Load, felt_neurons, most_jumps
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements, corners_of, worst_case_of
from tngraph.physics.noise.law import Noise, stated_chance
from tngraph.physics.noise.scores import widened
from tngraph.physics.rates.leak import idle_drift
from tngraph.physics.solvers.response import solve


@dataclass(frozen=True)
class Bound:
    room: float
    deviations: float
    error: float
    quanta: tuple[float, float]  # the most that leave it through the collector, and that enter
    moved: tuple[float, float]  # the most that its load raises its T by, and lowers it by


class Idle(NamedTuple):
    """How long a reservoir leaks while its neuron is shut: before its run, and until its use."""

    before: float = 0.0
    after: float = 0.0


NEVER_IDLE = Idle()


def idle_times(netlist: Netlist) -> dict[str, Idle]:
    """Of each neuron that no agent holds, if there is a leak."""
    if not netlist.technology.leak:
        return {}
    finite = [neuron for neuron in netlist.ordered if not neuron.measured]
    if netlist.cycles > 1:
        period = netlist.time / netlist.cycles
        return {n.name: Idle(netlist.time, max(period - n.run_time, 0)) for n in finite}
    turns = {each[0].layer: max(n.run_time for n in each) for each in netlist.layers}
    needed = {source: n.layer for n in netlist.ordered for source in n.inputs}
    needed |= {each.source: max(turns) for each in netlist.outputs if each.source}

    def span(first: int, last: int) -> float:
        """Summed afresh, since a difference of two sums would lose the short turns."""
        return math.fsum(turn for layer, turn in turns.items() if first <= layer <= last)

    return {
        n.name: Idle(
            span(0, n.layer - 1),
            turns[n.layer] - n.run_time + span(n.layer + 1, needed.get(n.name, 0)),
        )
        for n in finite
    }


def restored_share(rate: float, turn: float) -> float:
    """How much of its droop a source makes up in one turn, at the least."""
    return -math.expm1(-0.9 * rate * turn)


def clocked_margins(netlist: Netlist) -> list[Margin] | None:
    """One for each neuron of `netlist.ordered`, or None if the netlist states no tolerances."""
    bounds = clocked_bounds(netlist)
    if bounds is None:
        return None
    pairs = zip(netlist.ordered, bounds, strict=True)
    return [Margin(neuron.name, each.room, each.deviations, each.error) for neuron, each in pairs]


def clocked_bounds(netlist: Netlist) -> list[Bound] | None:
    neurons, felt = {neuron.name: neuron for neuron in netlist.ordered}, felt_neurons(netlist)
    repeats = netlist.cycles > 1
    if any(not (neurons[name].tolerance or 0) > 0 for name in felt):
        return None
    if repeats and any(neuron.settled_by is None for neuron in netlist.ordered):
        return None
    tolerances = {name: neurons[name].tolerance or 0.0 for name in felt}
    loads: dict[str, Load] = defaultdict(Load)
    known: dict[tuple[Device, Requirements, Load, Idle, int], Bound] = {}
    bounds, idle = [], idle_times(netlist)
    for neuron in reversed(netlist.ordered):
        needs = Requirements(
            tuple(tolerances.get(source, 0.0) for source in neuron.inputs),
            tolerances.get(neuron.name),
            restarts=repeats,
        )
        turns = 1
        if repeats:
            begin = max(
                (neurons[s].settled_by or 0 for s in neuron.inputs if s in neurons), default=0
            )
            turns = max(min(neuron.settled_by or 0, netlist.cycles) - begin, 0)
        key = neuron.device, needs, loads[neuron.name], idle.get(neuron.name, NEVER_IDLE), turns
        if key not in known:
            known[key] = bound_of(*key)
        bounds.append(known[key])
        jumps = most_jumps(neuron)[1] * neuron.run_time
        quanta = (jumps, jumps) if repeats else known[key].quanta
        for source, gap in zip(neuron.inputs, neuron.signed_gaps[1:].tolist(), strict=True):
            if source in felt:
                loads[source] = loads[source].with_consumer(
                    netlist.technology, gap, neuron.run_time, *quanta, jumps
                )
    return bounds[::-1]


def bound_of(
    device: Device, needs: Requirements, load: Load, idle: Idle = NEVER_IDLE, turns: int = 1
) -> Bound:
    """One neuron after so many turns, on the worst inputs and under the worst load of a cycle."""
    technology, whole = device.technology, replace(device, run_time=turns * device.run_time)
    slopes = (device.signed_gaps[1:] * technology.swing).tolist()
    corners = corners_of(slopes, device.offset, needs.tolerances, technology)
    exponents, bits = device.exponents(corners.baths), corners.ones.astype(int)
    starts = needs.starts(corners, technology, device.reservoir.start)
    if idle.before:
        waited = 1 / (1 / starts + idle_drift(technology, device.capacity, 1 / starts, idle.before))
        further = np.where(bits, np.minimum(starts, waited), np.maximum(starts, waited))
        starts = further if needs.restarts else waited
    runs = solve(whole, exponents, start=starts)
    restored = np.ones(2)
    if needs.restarts:
        slowest = worst_case_of(corners, runs).slowest
        restored = np.maximum([restored_share(rate, device.run_time) for rate in slowest], 1e-300)
    capacity, temperature, restored = device.capacity, 1 / runs["beta"], restored[bits]
    drift = idle_drift(technology, capacity, temperature, idle.after)
    # In equilibrium with the environment, T would have the variance T²/C.
    gone = min(2 * technology.leak * (idle.after / capacity), 1.0)
    stirred = gone * np.maximum(temperature, 1 / technology.environment) ** 2 / capacity
    with np.errstate(over="ignore"):  # in T, by row
        heating = (load.heating / capacity + drift.clip(min=0)) / restored
        cooling = (load.cooling / capacity - drift.clip(max=0)) / restored
        shaken = (load.variance / capacity / capacity + stirred) / (restored * (2 - restored))
    # Each row has to stay in its band, also once the load and the leak have moved it either way.
    edges = needs.edges(technology)[bits]
    shifts = np.column_stack([heating, -cooling]).clip(-1e100, 1e100)
    sides, beta = np.array([-1.0, 1.0]), runs["beta"][:, None]
    rooms = sides * (edges - 1 / (1 / beta + shifts).clip(1e-6 / technology.beta_cold))
    with np.errstate(divide="ignore"):
        levels = 1 / (1 / edges - shifts)
    exists = np.isfinite(levels) & (levels > 0) & (rooms >= 0)
    spread = Noise().spread(whole, exponents, np.where(exists, levels, beta), starts)
    sigma, variance = spread.sigma[:, None], beta**4 * shaken[:, None]
    chances = stated_chance(widened(sides * spread.scores, sigma, variance))
    error = min(np.where(exists, chances, rooms < 0).sum(axis=1).max(), 1)
    deviations = rooms / np.sqrt(sigma**2 + variance)
    worst = (deviations if rooms.min() >= 0 else rooms).argmin()
    quanta = max(runs["quanta"].max(), 0), max(-runs["quanta"].min(), 0)
    moved = float(heating.max()), float(cooling.max())
    return Bound(
        float(rooms.flat[worst]), float(deviations.flat[worst]), float(error), quanta, moved
    )
