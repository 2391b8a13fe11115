"""Worst-case margins of a clocked netlist, from its numbers and its stated tolerances.

Each neuron is checked on the assumption that its sources keep their tolerances. If all pass, the
assumption holds by induction over the layers, unless noise takes up one neuron's margin.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.device import offset_of
from tngraph.physics.envelope import Envelope, Role, corners_of, envelope_of, run_corners
from tngraph.physics.reading import tail


@dataclass(frozen=True)
class Margin:
    """A neuron at the inputs that leave it the fewest σ."""

    neuron: str
    beta: float
    """How far β lies inside its band; negative outside it."""
    deviations: float
    """The same in units of σ."""
    error: float
    """The chance that noise takes it out of its band."""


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
    heat: dict[str, float] = defaultdict(float)
    margins = []
    for neuron in reversed(netlist.ordered):
        role = Role(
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
        envelope = _envelope(neuron, role, turns * neuron.run_time)
        quanta = neuron.mu * neuron.run_time if repeats else envelope.quanta
        for source, gap in zip(neuron.inputs, neuron.epsilon[1:], strict=True):
            heat[source] += gap * quanta * (source in felt)
        margins.append(_margin(neuron, role, envelope, heat[neuron.name], repeats))
    return margins[::-1]


def _envelope(neuron: Neuron, role: Role, duration: float) -> Envelope:
    technology, gaps = neuron.technology, neuron.signed_gaps
    corners = corners_of(
        (gaps[1:] * technology.swing).tolist(), offset_of(neuron), role.tolerances, technology
    )
    starts, constants = role.starts(corners, technology), neuron.constants("exact")
    return envelope_of(
        corners, run_corners(corners, gaps, neuron.beta_0, constants, starts, duration)
    )


def _margin(neuron: Neuron, role: Role, envelope: Envelope, heat: float, repeats: bool) -> Margin:
    sides = []
    for (room, beta), rate in zip(
        role.headroom(envelope, neuron.technology), envelope.slowest, strict=True
    ):
        restored = restored_share(rate, neuron.run_time) if repeats else 1.0
        droop = beta**2 * heat / neuron.capacity / max(restored, 1e-300)
        sides.append(((room - droop) * math.sqrt(neuron.capacity) / beta, room - droop))
    deviations, room = min(sides)
    error = float(np.minimum(tail(deviations) * (2 if role.tolerance else 1), 1))
    return Margin(neuron.name, float(room), float(deviations), error)
