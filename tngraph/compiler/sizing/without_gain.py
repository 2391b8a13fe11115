"""Scheduling for clock coupling.

Every unmeasured source promises to stay within a tolerance of its rail, and every consumer is
designed to work on the worst inputs that those promises allow. What a source's design leaves of its
tolerance is then shared between droop and noise.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from tngraph.compiler.network import Network, Node
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.designs import Solution, as_neuron, find_designs, measured_nodes
from tngraph.compiler.sizing.problem import LARGEST, SMALLEST_CAPACITY, UnitDesign
from tngraph.couplings.clock.bounds import (
    NEVER_IDLE,
    Idle,
    bound_of,
    clocked_margins,
    idle_times,
    restored_share,
)
from tngraph.couplings.clock.drawing import drawn_by, most_jumps
from tngraph.couplings.loads import Load
from tngraph.errors import DesignError, warn
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements
from tngraph.physics.noise.law import score_needed
from tngraph.progress import Progress
from tngraph.rounding import rounded

# Of the half unit between a weighted sum and its threshold, off-rail inputs may take this much.
_MARGIN_GIVEN_UP = 0.2
# The simulator's extrapolation over cycles costs the cube of the neurons.
MOST_REFRESHED = 64
# These leave some ninety decades of a double for the slowness of the neurons themselves.
_MOST_CAPACITY = 1e200
_MOST_CYCLES = 1e60
_SAFETY = 1.02
_VERY_COSTLY = 1e10
_PASSES_FOR_A_LEAK = 6


@dataclass(frozen=True)
class _Plan:
    node: Node
    solution: Solution
    measured: bool

    @property
    def design(self) -> UnitDesign:
        return self.solution.design

    @property
    def needs(self) -> Requirements:
        return self.solution.problem.needs

    @property
    def score(self) -> float:
        return score_needed(self.solution.error)

    def draws(self) -> list[tuple[str, int]]:
        """Each finite source, and its place among the inputs."""
        return [(s, k) for k, s in enumerate(self.node.inputs) if self.needs.tolerances[k]]


def schedule_clock(network: Network, options: Options, progress: Progress) -> Netlist:
    refresh = options.clock_plan == "refresh"
    if refresh and len(network.nodes) > MOST_REFRESHED:
        raise DesignError(
            f"`refresh` takes at most {MOST_REFRESHED} neurons, and this has "
            f"{len(network.nodes):,}",
            hint="use --clock-plan single-pass, with --family amplifying if the network is deep",
        )
    measured = measured_nodes(network, options.measure_every)
    solutions = find_designs(
        network.nodes, _requirements(network, measured, options), options, progress
    )
    pairs = zip(network.nodes, solutions, strict=True)
    plans = [_Plan(node, solution, node.name in measured) for node, solution in pairs]
    if refresh:
        netlist = _refresh(network, plans, options)
    else:
        netlist = _tapered(network, plans, options, progress)
    return netlist


def warn_of_cost(netlist: Netlist) -> None:
    """For the netlist that is kept, since several may be sized."""
    capacities = [neuron.capacity for neuron in netlist.neurons] or [1.0]
    if (growth := netlist.cycles * max(capacities) / min(capacities)) > _VERY_COSTLY:
        warn(
            f"the paper's neuron has no gain, so this clock costs about {growth:.0e} times the "
            "heat of a measured neuron; with --family amplifying, cost is in proportion to size"
        )


def _requirements(network: Network, measured: set[str], options: Options) -> list[Requirements]:
    finite = {node.name for node in network.nodes} - measured
    promised: dict[str, float] = {}
    allowed = []
    for node in network.nodes:
        pairs = list(zip(node.inputs, node.function.weights, strict=True))
        exposed = sum(abs(weight) for source, weight in pairs if source in finite)
        tolerance = rounded(
            _MARGIN_GIVEN_UP * options.technology.swing / max(exposed, 2), 3, math.floor
        )
        allowed.append(tuple(tolerance if source in finite else 0.0 for source in node.inputs))
        for source in finite.intersection(node.inputs):
            promised[source] = min(promised.get(source, math.inf), tolerance)
    return [
        Requirements(
            tolerances,
            promised.get(node.name),
            # A reservoir that leaks while it waits may have drifted to either rail.
            restarts=options.clock_plan == "refresh" or bool(options.technology.leak),
        )
        for node, tolerances in zip(network.nodes, allowed, strict=True)
    ]


def _tapered(network: Network, plans: list[_Plan], options: Options, progress: Progress) -> Netlist:
    """A leak calls for capacities that outlast the waits, which in turn grow with them."""
    allowed: dict[str, Idle] = {}
    for _ in range(_PASSES_FOR_A_LEAK):
        netlist = network.as_netlist(options.technology, _single_pass(plans, allowed, progress))
        needed = idle_times(netlist)
        if all(idle.after <= allowed.get(name, NEVER_IDLE).after for name, idle in needed.items()):
            break
        allowed = {
            name: Idle(*(rounded(1.5 * t, 1, math.ceil) for t in idle))
            for name, idle in needed.items()
        }
    return netlist


def _single_pass(plans: list[_Plan], idle: dict[str, Idle], progress: Progress) -> list[Neuron]:
    """From the outputs back, each capacity is what the heat of its consumers calls for."""
    loads: dict[str, Load] = defaultdict(Load)
    devices: dict[tuple[Solution, Load, Idle], Device | None] = {}
    neurons: list[Neuron] = []
    for plan in reversed(plans):
        progress("scheduling", len(neurons), len(plans))
        borne = loads[plan.node.name], idle.get(plan.node.name, NEVER_IDLE)
        if (key := (plan.solution, *borne)) not in devices:
            devices[key] = _bearing(plan, *borne)
        if (device := devices[key]) is None:
            raise _too_deep(plans, plan.node, "capacities and times")
        quanta = _SAFETY * plan.design.worst.quanta * device.capacity
        jumps = most_jumps(device) * device.run_time
        for source, position in plan.draws():
            loads[source] = loads[source].plus(drawn_by(device, position, (quanta, quanta, jumps)))
        neurons.append(as_neuron(plan.node, device, plan.measured, plan.needs.tolerance))
    return neurons[::-1]


def _bearing(plan: _Plan, load: Load, idle: Idle) -> Device | None:
    """With about the least capacity that keeps its share of the error under this load."""
    capacity, design = SMALLEST_CAPACITY, plan.design
    for room, beta in design.headroom:
        # room = β²·heat/C + score·β/√C, a quadratic in √C
        noise, droop = max(plan.score, 0) * beta / room, beta**2 * load.heat / room
        capacity = max(capacity, (noise / 2 + math.sqrt(noise**2 / 4 + droop)) ** 2)
    if not load.heat:
        capacity = plan.solution.problem.capacity(design.device, plan.score)
    step, needs = 1.02, plan.needs
    while capacity <= _MOST_CAPACITY and capacity * design.device.run_time <= LARGEST:
        device = design.scaled(rounded(capacity, 3, math.ceil))
        if bound_of(device, needs, load, idle).error <= plan.solution.error:
            return device
        capacity, step = capacity * step, step**1.5
    return None


def _refresh(network: Network, plans: list[_Plan], options: Options) -> Netlist:
    """All capacities are alike, and grow until the error is met."""
    # A source leaves half its room to noise, and so needs four times the capacity.
    needed = (p.design.noisiness * p.score**2 * (4 if p.needs.tolerance else 1) for p in plans)
    capacity = _SAFETY * max([SMALLEST_CAPACITY, *needed])
    for _ in range(40):
        neurons, cycles = _turns(plans, rounded(capacity, 3, math.ceil))
        netlist = network.as_netlist(options.technology, neurons, cycles)
        margins = clocked_margins(netlist) or []
        drained = options.technology.is_lossy and any(each.beta < 0 for each in margins)
        if drained or sum(each.error for each in margins) <= options.error:
            break
        capacity *= 1.15
    return netlist


def _turns(plans: list[_Plan], capacity: float) -> tuple[list[Neuron], int]:
    """From the inputs on, each turn is as long as its sources can make up for in a cycle."""
    consumers: dict[str, int] = defaultdict(int)
    for plan in plans:
        for source, _ in plan.draws():
            consumers[source] += 1
    spare_heat: dict[str, float] = {}
    settled: dict[str, int] = {}
    neurons = []
    for plan in plans:
        node, design = plan.node, plan.design
        steady = design.device.run_time * capacity
        jumps, unit = most_jumps(design.device), replace(design.device, run_time=1.0)
        draws = ((s, drawn_by(unit, k, (jumps,) * 3)) for s, k in plan.draws())
        limits = (spare_heat[s] / consumers[s] / draw.heat for s, draw in draws)
        turn = min(
            rounded(steady, 3, math.ceil), rounded(min(limits, default=math.inf), 3, math.floor)
        )
        if not steady / _MOST_CYCLES < turn < LARGEST / _MOST_CYCLES:
            raise _too_deep(plans, node, "number of cycles")
        begin = max(settled.get(source, 0) for source in node.inputs)
        settled[node.name] = begin + math.ceil(steady / turn)
        spare_heat[node.name] = min(
            room / 2 / beta**2 * capacity * restored_share(rate / capacity, turn) / _SAFETY
            for (room, beta), rate in zip(design.headroom, design.worst.slowest, strict=True)
        )
        device = design.scaled(capacity, turn)
        neurons.append(
            as_neuron(node, device, plan.measured, plan.needs.tolerance, settled[node.name])
        )
    return neurons, max(settled.values(), default=1)


def _too_deep(plans: list[_Plan], node: Node, what: str) -> DesignError:
    depth: dict[str, int] = {}
    for plan in plans:
        depth[plan.node.name] = 1 + max((depth[source] for source, _ in plan.draws()), default=0)
    return DesignError(
        f"{max(depth.values())} layers cannot be clocked in a row: the {what} grow with every "
        f"layer, and pass their limit at the neuron `{node.name}`",
        hint="use --family amplifying, or --measure-every K with K about 4",
    )
