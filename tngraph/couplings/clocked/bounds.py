"""Worst-case margins of a clocked netlist, from its numbers and its stated tolerances.

Each neuron is checked on the assumption that its sources keep their tolerances. If all pass, the
assumption holds by induction over the layers, unless noise takes up one neuron's margin.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from tngraph.couplings.interface import Margin
from tngraph.netlist.model import Netlist
from tngraph.physics.device import Device
from tngraph.physics.noise.law import Noise, stated_chance
from tngraph.physics.noise.scores import widened
from tngraph.physics.response import solve
from tngraph.physics.worst_case import Requirements, corners_of, worst_case_of


@dataclass(frozen=True)
class Load:
    """The most heat that consumers draw from a reservoir in one cycle, and its variance."""

    heat: float = 0.0
    variance: float = 0.0

    def with_consumer(self, gap: float, quanta: float, consumer: Device) -> "Load":
        """One more, which passes so many quanta. It cannot jump more often than at the rate μ."""
        jumps = consumer.mu * consumer.run_time
        return Load(self.heat + gap * quanta, self.variance + gap**2 * jumps)


@dataclass(frozen=True)
class Bound:
    room: float
    deviations: float
    error: float
    quanta: float  # the most that its collector passes


def restored_share(rate: float, turn: float) -> float:
    """How much of its droop a source makes up in one turn, at the least."""
    return -math.expm1(-0.9 * rate * turn)


def clocked_margins(netlist: Netlist) -> list[Margin] | None:
    """One for each neuron of `netlist.ordered`, or None if the netlist states no tolerances."""
    neurons = {neuron.name: neuron for neuron in netlist.ordered}
    felt = {
        s for n in netlist.ordered for s in n.inputs if s in neurons and not neurons[s].measured
    }
    repeats = netlist.cycles > 1
    if any(not (neurons[name].tolerance or 0) > 0 for name in felt):
        return None
    if repeats and any(neuron.settled_by is None for neuron in netlist.ordered):
        return None
    tolerances = {name: neurons[name].tolerance or 0.0 for name in felt}
    loads: dict[str, Load] = defaultdict(Load)
    bounds: dict[tuple[Device, Requirements, Load, int], Bound] = {}
    margins = []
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
        if (key := (neuron.device, needs, loads[neuron.name], turns)) not in bounds:
            bounds[key] = bound_of(*key)
        bound = bounds[key]
        quanta = neuron.mu * neuron.run_time if repeats else bound.quanta
        for source, gap in zip(neuron.inputs, neuron.epsilon[1:], strict=True):
            if source in felt:
                loads[source] = loads[source].with_consumer(gap, quanta, neuron)
        margins.append(Margin(neuron.name, bound.room, bound.deviations, bound.error))
    return margins[::-1]


def bound_of(device: Device, needs: Requirements, load: Load, turns: int = 1) -> Bound:
    """One neuron after so many turns, on the worst inputs and under the worst load."""
    technology, whole = device.technology, replace(device, run_time=turns * device.run_time)
    slopes = (device.signed_gaps[1:] * technology.swing).tolist()
    corners = corners_of(slopes, device.offset, needs.tolerances, technology)
    exponents, bits = device.exponents(corners.baths), corners.ones.astype(int)
    starts = needs.starts(corners, technology, device.reservoir.start)
    runs = solve(whole, exponents, start=starts)
    worst = worst_case_of(corners, runs)
    rooms, betas = np.array(needs.headroom(worst, technology)).T
    restored = np.ones(2)
    if needs.restarts:
        restored = np.maximum([restored_share(r, device.run_time) for r in worst.slowest], 1e-300)
    with np.errstate(over="ignore"):
        droops = betas**2 * (load.heat / device.capacity) / restored
        shaken = betas**4 * (load.variance / device.capacity) / device.capacity
        shaken /= restored * (2 - restored)
    # Each row must stay on its own side of an inner level and, if it is felt, of an outer one.
    inwards = np.where(corners.ones, -1.0, 1.0)[:, None]
    limits = np.array(needs.bands(technology))[bits, None]
    if needs.tolerance is not None:
        inwards = inwards * [1, -1]
        limits = np.column_stack([limits, np.full(len(bits), needs.tolerance)])
    levels = corners.rails[:, None] + inwards * (limits - droops[bits, None].clip(max=1e6))
    exists = levels > 0  # no reservoir gets beyond one that does not
    spread = Noise().spread(
        whole, exponents, np.where(exists, levels, runs["beta"][:, None]), starts
    )
    scores = widened(inwards * spread.scores, spread.sigma[:, None], shaken[bits, None])
    errors = np.where(exists, stated_chance(scores), inwards > 0).sum(axis=1)
    sigma = np.sqrt(spread.sigma**2 + shaken[bits])
    left = rooms - droops
    deviations = left[bits] / sigma
    row = int(deviations.argmin())
    room = left[bits[row]] if left.min() >= 0 else left.min()
    return Bound(float(room), float(deviations[row]), float(min(errors.max(), 1)), worst.quanta)
