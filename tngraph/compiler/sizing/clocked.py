"""Scheduling for clock coupling.

Every unmeasured source promises to stay within a tolerance of its rail, and every consumer is
shaped to work on the worst inputs that those promises allow. What a source's shape leaves of its
tolerance is then shared between droop and noise.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from tngraph.compiler.network import Network, Node
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.shape import LARGEST, Shape, rounded
from tngraph.compiler.sizing.shapes import SMALLEST_CAPACITY, as_neuron, find_shapes, share_error
from tngraph.errors import DesignError
from tngraph.netlist.clock_bounds import restored_share
from tngraph.netlist.model import Neuron
from tngraph.physics.envelope import Role
from tngraph.physics.reading import deviations_for
from tngraph.progress import Progress

# Of the half unit between a weighted sum and its threshold, off-rail inputs may take this much.
_MARGIN_GIVEN_UP = 0.2
# The simulator's extrapolation over cycles costs the cube of the neurons.
MOST_REFRESHED = 64
# These leave some ninety decades of a double for the slowness of the neurons themselves.
_MOST_CAPACITY = 1e200
_MOST_CYCLES = 1e60
_SAFETY = 1.02


@dataclass(frozen=True)
class _Plan:
    node: Node
    role: Role
    shape: Shape
    measured: bool
    deviations: float  # the σ of room that its share of the error calls for

    def draws(self) -> list[tuple[str, float]]:
        """Each finite source, and the heat that one quantum through the collector takes from it."""
        swing = self.shape.technology.swing
        triples = zip(self.node.inputs, self.shape.knobs.slopes, self.role.tolerances, strict=True)
        return [(source, abs(slope) / swing) for source, slope, tolerance in triples if tolerance]


def schedule_clock(
    network: Network, options: Options, progress: Progress
) -> tuple[list[Neuron], int]:
    """The neurons, and the number of cycles."""
    refresh = options.clock_plan == "refresh"
    if refresh and len(network.nodes) > MOST_REFRESHED:
        raise DesignError(
            f"`refresh` takes at most {MOST_REFRESHED} neurons, and this has "
            f"{len(network.nodes):,}",
            hint="use --clock-plan single-pass, with --measure-every K if the network is deep",
        )
    measured = _measured(network, options.measure_every)
    roles = _roles(network, measured, options)
    shapes = find_shapes(network.nodes, roles, options, progress)
    errors = share_error(shapes, options)
    plans = [
        _Plan(
            node,
            role,
            shape,
            node.name in measured,
            deviations_for(error / (1 + bool(role.tolerance))),
        )
        for node, role, shape, error in zip(network.nodes, roles, shapes, errors, strict=True)
    ]
    return _refresh(plans) if refresh else (_single_pass(plans), 1)


def _measured(network: Network, every: int | None) -> set[str]:
    """The last layer of each stretch, and any neuron that a later stretch reads."""
    if every is None:
        return set()
    stretch = {node.name: (node.layer - 1) // every for node in network.nodes}
    crossing = {
        s for n in network.nodes for s in n.inputs if stretch.get(s, math.inf) < stretch[n.name]
    }
    return crossing | {node.name for node in network.nodes if node.layer % every == 0}


def _roles(network: Network, measured: set[str], options: Options) -> list[Role]:
    finite = {node.name for node in network.nodes} - measured
    promised: dict[str, float] = {}
    allowed = []
    for node in network.nodes:
        pairs = list(zip(node.inputs, node.function.weights, strict=True))
        exposed = sum(abs(weight) for source, weight in pairs if source in finite)
        tolerance = rounded(
            _MARGIN_GIVEN_UP * options.technology.swing / max(exposed, 2), 3, math.floor
        )
        allowed.append(tuple(tolerance * (source in finite) for source in node.inputs))
        for source in finite.intersection(node.inputs):
            promised[source] = min(promised.get(source, math.inf), tolerance)
    return [
        Role(
            tolerances,
            promised.get(node.name),
            restarts=options.clock_plan == "refresh",
        )
        for node, tolerances in zip(network.nodes, allowed, strict=True)
    ]


def _single_pass(plans: list[_Plan]) -> list[Neuron]:
    """From the outputs back, each capacity is what the heat of its consumers calls for."""
    heat: dict[str, float] = defaultdict(float)
    neurons = []
    for plan in reversed(plans):
        capacity = SMALLEST_CAPACITY
        for room, beta in plan.shape.headroom:
            # room = β²·heat/C + deviations·β/√C, a quadratic in √C
            noise, droop = plan.deviations * beta / room, beta**2 * heat[plan.node.name] / room
            capacity = max(capacity, (noise / 2 + math.sqrt(noise**2 / 4 + droop)) ** 2)
        if capacity > _MOST_CAPACITY or capacity * plan.shape.knobs.duration > LARGEST:
            raise _too_deep(plans, plan.node, "capacities and times")
        capacity = rounded(capacity, 3, math.ceil)
        for source, gap in plan.draws():
            heat[source] += _SAFETY * gap * plan.shape.envelope.quanta * capacity
        neurons.append(
            as_neuron(plan.node, plan.shape.device(capacity), plan.measured, plan.role.tolerance)
        )
    return neurons[::-1]


def _refresh(plans: list[_Plan]) -> tuple[list[Neuron], int]:
    """From the inputs on, each turn is as long as its sources can make up for in a cycle."""
    # A source leaves half its room to noise, and so needs four times the capacity.
    needs = (p.shape.noisiness * p.deviations**2 * (4 if p.role.tolerance else 1) for p in plans)
    capacity = rounded(_SAFETY * max([SMALLEST_CAPACITY, *needs]), 3, math.ceil)
    consumers: dict[str, int] = defaultdict(int)
    for plan in plans:
        for source, _ in plan.draws():
            consumers[source] += 1
    spare_heat: dict[str, float] = {}
    settled: dict[str, int] = {}
    neurons = []
    for plan in plans:
        node, shape = plan.node, plan.shape
        steady = shape.knobs.duration * capacity
        # No flux exceeds μ.
        limits = (spare_heat[s] / consumers[s] / (gap * shape.knobs.mu) for s, gap in plan.draws())
        turn = min(
            rounded(steady, 3, math.ceil), rounded(min(limits, default=math.inf), 3, math.floor)
        )
        if not steady / _MOST_CYCLES < turn < LARGEST / _MOST_CYCLES:
            raise _too_deep(plans, node, "number of cycles")
        begin = max(settled.get(source, 0) for source in node.inputs)
        settled[node.name] = begin + math.ceil(steady / turn)
        spare_heat[node.name] = min(
            room / 2 / beta**2 * capacity * restored_share(rate / capacity, turn) / _SAFETY
            for (room, beta), rate in zip(shape.headroom, shape.envelope.slowest, strict=True)
        )
        device = shape.device(capacity, turn)
        neurons.append(
            as_neuron(node, device, plan.measured, plan.role.tolerance, settled[node.name])
        )
    return neurons, max(settled.values(), default=1)


def _too_deep(plans: list[_Plan], node: Node, what: str) -> DesignError:
    depth: dict[str, int] = {}
    for plan in plans:
        depth[plan.node.name] = 1 + max((depth[source] for source, _ in plan.draws()), default=0)
    return DesignError(
        f"{max(depth.values())} layers cannot be clocked in a row: the {what} grow with every "
        f"layer, and pass their limit at the neuron `{node.name}`",
        hint="use --measure-every K, with K about 4, or lower --max-fanin",
    )
