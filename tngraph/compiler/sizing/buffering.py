"""Sizing neurons with gain, under a clock or always on: each ε_z is what its load calls for.

From the outputs back, a neuron gets enough quanta for its noise, and then the gap at which they
bear its consumers' draw. What it draws in turn depends on its quanta alone, so nothing grows with
depth. Where the limits allow no such gap, pairs of inverters take the load over. A loss adds to
what each neuron draws, and a leak calls for a gap at which the heater outweighs it.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from tngraph.circuit.gate import Threshold
from tngraph.compiler.network import Network, Node
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.designs import as_neuron, blaming, measured_nodes
from tngraph.compiler.sizing.heater import Heater, shares_for
from tngraph.compiler.sizing.problem import (
    LARGEST,
    SMALLEST_CAPACITY,
    SizingProblem,
    rounded,
    too_wide,
)
from tngraph.couplings.loads import lost_flips
from tngraph.errors import DesignError
from tngraph.names import Names
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements

_INVERTER = Threshold((-1,), 0)
_LEAST_GAIN = 2.0  # of an inverter that drives inverters
_MOST_ENLARGED = 3.0  # a neuron that would need more times its own quanta gets a buffer
_PASSES_ROUND_LOOPS = 3
_MOST_DRAWN = 30.0  # times the quanta that it delivers; more would starve its collector

Heaters = dict[tuple[Threshold, Requirements], Heater]


@dataclass(frozen=True)
class _Draw:
    """What one input of a consumer does to its source, in one delay."""

    consumer: str
    position: int
    heat: float  # negative if it is taken from the source
    tolerance: float


@dataclass(frozen=True)
class _Plan:
    heater: Heater
    epsilon_z: float
    quanta: float  # C/ε_z
    heated: float
    cooled: float

    @property
    def passed(self) -> float:
        """The most quanta in one delay."""
        return self.quanta * self.heater.settling

    @property
    def delay(self) -> float:
        """The least."""
        return self.passed / self.heater.strongest_mu(self.epsilon_z)


class CrampedError(DesignError):
    """The limits of the technology leave no room."""


class Sizer:
    def __init__(
        self, network: Network, options: Options, score: float,
        heaters: Heaters,
    ) -> None:  # fmt: skip
        self._network, self._options, self._score, self._heaters = network, options, score, heaters
        self._technology, self._always_on = options.technology, options.coupling == "autonomous"
        self._measured = measured_nodes(network, options.measure_every)
        self._quiet: dict[tuple[Heater, float], float] = {}
        self._draws: dict[str, list[_Draw]] = defaultdict(list)
        self._slowest = 0.0  # the longest delay, as of the last pass
        self._last_use = {source: node.layer for node in network.nodes for source in node.inputs}
        self._depth = max((node.layer for node in network.nodes), default=0)
        self._last_use |= {each.source: self._depth for each in network.outputs if each.source}
        # A pass leaves over what earlier neurons draw from later ones, and the next starts with it.
        for _ in range(_PASSES_ROUND_LOOPS):
            self._names = Names([*network.inputs, *(node.name for node in network.nodes)])
            self._nodes = {node.name: node for node in network.nodes}
            self._plans: dict[str, _Plan] = {}  # consumers first
            for node in reversed(network.nodes):
                with blaming(node):
                    self._place(node)
            self._slowest = max((plan.delay for plan in self._plans.values()), default=0.0)
            if not any(self._draws.values()) and not self._technology.is_lossy:
                break

    def netlist(self) -> Netlist:
        plans, layers = self._plans, dict.fromkeys(self._network.inputs, 0)
        devices = {plan: self._device(plan) for plan in dict.fromkeys(plans.values())}
        neurons = []
        for name, plan in reversed(plans.items()):
            node = self._nodes[name]
            layers[name] = 1 + max(layers.get(source, 0) for source in node.inputs)
            tolerance, node = plan.heater.problem.needs.tolerance, replace(node, layer=layers[name])
            neurons.append(as_neuron(node, devices[plan], name in self._measured, tolerance))
        neurons.sort(key=lambda neuron: neuron.layer)
        return self._network.as_netlist(self._technology, neurons, always_on=self._always_on)

    def _delay(self, plan: _Plan) -> float:
        """Always on, a quicker neuron would only draw more, all the time."""
        return max(plan.delay, self._slowest) if self._always_on else plan.delay

    def _drawn(self, plan: _Plan) -> float:
        """The most quanta through its collector in one delay, with those that z loses."""
        if not self._technology.loss:
            return plan.passed
        return plan.passed + lost_flips(self._technology, plan.epsilon_z) * self._delay(plan)

    def _device(self, plan: _Plan) -> Device:
        if (delay := self._delay(plan)) * 1e6 > LARGEST:
            raise too_wide(plan.heater.problem.function)
        mu = rounded(plan.passed / delay, 4, math.floor)
        size = plan.epsilon_z, float(f"{plan.epsilon_z * plan.quanta:.6g}")
        return plan.heater.device(*size, mu, rounded(delay, 4, math.ceil), plan.heated, plan.cooled)

    def _place(self, node: Node) -> None:
        draws = self._draws.pop(node.name, [])
        while draws and self._enlargement(node, draws) > _MOST_ENLARGED:
            self._check_gain(node)
            if not (node.may_be_buffered and self._is_worth_buffering(node, draws)):
                break
            for start in (node.start, None if node.start is None else 1 - node.start):
                draws = self._inverted(replace(node, start=start), draws)
        self._commit(node, draws)
        for draw in draws:
            self._connect(draw, node.name)

    def _commit(self, node: Node, draws: list[_Draw]) -> None:
        plan = self._plans[node.name] = self._plan(node, draws)
        if self._drawn(plan) > _MOST_DRAWN * plan.passed:
            raise DesignError("the environment takes nearly all the quanta of its heater")
        triples = zip(
            node.inputs, plan.heater.gaps, plan.heater.problem.needs.tolerances, strict=True
        )
        for position, (source, gap, tolerance) in enumerate(triples):
            if tolerance:
                self._draws[source].append(
                    _Draw(node.name, position, -gap * self._drawn(plan), tolerance)
                )

    def _connect(self, draw: _Draw, source: str) -> None:
        inputs = list(self._nodes[draw.consumer].inputs)
        inputs[draw.position] = source
        self._nodes[draw.consumer] = replace(self._nodes[draw.consumer], inputs=tuple(inputs))

    def _inverted(self, source: Node, draws: list[_Draw]) -> list[_Draw]:
        """Share the draws out among as few inverters as can bear them. Returns those inverters'."""
        groups: list[list[_Draw]] = []
        for draw in sorted(draws, key=lambda each: each.tolerance):
            full = not groups or (
                len(groups[-1]) > 1
                and self._enlargement(_inverter(source), [*groups[-1], draw]) > 1
            )
            if full:
                groups.append([])
            groups[-1].append(draw)
        for group in groups:
            name = self._names.fresh(f"{source.name}.buffer")
            self._nodes[name] = _inverter(source, name)
            self._commit(self._nodes[name], group)
            for draw in group:
                self._connect(draw, name)
        return self._draws.pop(source.name)

    def _is_worth_buffering(self, source: Node, draws: list[_Draw]) -> bool:
        """Not where it drives no more than the least inverter already."""
        least = self._least_inverter(source)
        floor = abs(least.heater.gaps[0]) * self._drawn(least)
        narrow = min(draw.tolerance for draw in draws) < self._tolerance(1)
        return narrow or sum(abs(draw.heat) for draw in draws) > 1.5 * floor

    def _least_inverter(self, source: Node) -> _Plan:
        return self._plan(_inverter(source), [_Draw("", 0, 0.0, self._tolerance(1))])

    def _check_gain(self, source: Node) -> None:
        """An inverter has to drive more than it draws."""
        heater = self._heater(_inverter(source), self._tolerance(1))
        needed = _LEAST_GAIN * abs(heater.gaps[0]) * heater.settling / heater.bearing
        if (largest := heater.largest_gap(self._technology)) and self._technology.loss:
            strongest = replace(self._least_inverter(source), epsilon_z=largest)
            needed *= self._drawn(strongest) / strongest.passed
        if largest < needed:
            raise CrampedError(
                "no neuron can have gain within the limits, so it cannot drive its load"
            )

    def _enlargement(self, node: Node, draws: list[_Draw]) -> float:
        plan = self._plan(node, draws)
        return plan.quanta / self._quiet_quanta(plan.heater, plan.epsilon_z)

    def _plan(self, node: Node, draws: list[_Draw]) -> _Plan:
        heater = self._heater(node, min((draw.tolerance for draw in draws), default=None))
        if heater.largest_gap(self._technology) < heater.least_gap:
            raise CrampedError("its gaps and its reference bath do not fit the limits")
        heated = math.fsum(draw.heat for draw in draws if draw.heat > 0)
        cooled = -math.fsum(draw.heat for draw in draws if draw.heat < 0)
        quanta = self._quiet_quanta(heater, math.inf)
        capacity = max((heated + cooled) / heater.bearing if draws else 0, SMALLEST_CAPACITY)
        wanted = max(capacity / quanta, heater.least_gap, self._against_leak(node, heater, quanta))
        gap = min(_preferred(wanted), heater.largest_gap(self._technology))
        quanta = self._quiet_quanta(heater, gap)
        if capacity > gap * quanta:
            quanta = _preferred(capacity / gap)
        borne = heater.bearing * gap * quanta or 1
        return _Plan(heater, gap, quanta, round(heated / borne, 1), round(cooled / borne, 1))

    def _against_leak(self, node: Node, heater: Heater, quanta: float) -> float:
        """The gap that it calls for. More quanta would be no cure, as they take longer."""
        if not self._technology.leak:
            return 0.0
        waits = not self._always_on and node.name not in self._measured
        turns = self._last_use.get(node.name, self._depth) - node.layer + 1 if waits else 0
        return heater.gap_against_leak(quanta, self._slowest, turns * self._slowest)

    def _quiet_quanta(self, heater: Heater, gap: float) -> float:
        if (heater, gap) not in self._quiet:
            self._quiet[heater, gap] = rounded(heater.noisiness(gap) * self._score**2, 3, math.ceil)
        return self._quiet[heater, gap]

    def _heater(self, node: Node, tolerance: float | None) -> Heater:
        finite = [s in self._nodes and s not in self._measured for s in node.inputs]
        exposed = sum(abs(w) for w, each in zip(node.function.weights, finite, strict=True) if each)
        allowed = tuple(self._tolerance(exposed) if each else 0.0 for each in finite)
        key = node.function, Requirements(allowed, tolerance, restarts=self._always_on)
        if key not in self._heaters:
            problem = SizingProblem(*key, self._technology)
            self._heaters[key] = Heater(problem, self._options.optimize, self._always_on)
        return self._heaters[key]

    def _tolerance(self, exposed: int) -> float:
        """How far inputs of this weight in all may be off their rails."""
        technology = self._technology
        allowed = shares_for(self._options.optimize).inputs * technology.swing / max(exposed, 2)
        return rounded(min(allowed, 0.3 * technology.beta_hot) or allowed, 3, math.floor)


def _inverter(source: Node, name: str = "") -> Node:
    return replace(source, name=name, inputs=(source.name,), function=_INVERTER)


def _preferred(value: float) -> float:
    """Rounded up to a step of a tenth, so that many neurons are alike."""
    return rounded(1.1 ** math.ceil(math.log(value, 1.1) - 1e-9), 3, math.ceil)
