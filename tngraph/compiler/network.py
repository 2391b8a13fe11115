"""The threshold network: a circuit's neurons with their final weights, before they are sized."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tngraph.circuit.gate import Gate, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.compiler.weights import BathRule, realise
from tngraph.errors import Location
from tngraph.names import Names
from tngraph.netlist.model import Netlist, Neuron, Output
from tngraph.physics.technology.model import Technology

_WIRE, _INVERTER = Threshold((1,), 1), Threshold((-1,), 0)


@dataclass(frozen=True, slots=True)
class Node:
    """Weights are sorted and never 0, so that like neurons have equal functions."""

    name: str
    inputs: tuple[str, ...]
    function: Threshold
    layer: int
    location: Location | None
    instance: str
    start: int | None = None  # the bit that its reservoir starts at, where that matters
    may_be_buffered: bool = True


@dataclass(frozen=True)
class Network:
    name: str
    inputs: tuple[str, ...]
    outputs: tuple[Output, ...]
    nodes: tuple[Node, ...]  # layer by layer; only the clock and the latches read a later one

    def as_netlist(
        self,
        technology: Technology,
        neurons: Sequence[Neuron],
        cycles: int = 1,
        always_on: bool = False,
    ) -> Netlist:
        """If it is always on, its time is still to be set."""
        return Netlist(
            name=self.name,
            technology=technology,
            inputs=self.inputs,
            outputs=self.outputs,
            neurons=tuple(neurons),
            cycles=cycles,
            autonomous_time=0.0 if always_on else None,
        )


def choose_weights(mapped: Circuit, rule: BathRule) -> Network:
    """From threshold gates, wires and constants to neurons that each have a reference bath."""
    builder = _Builder(mapped, rule)
    for name, gate in mapped.gates.items():
        builder.add(name, gate)
    outputs = []
    for port in mapped.ports:
        value = builder.values[port.signal]
        outputs.append(
            Output(port.name, value) if isinstance(value, str) else Output(port.name, None, value)
        )
    needed = {output.source for output in outputs}
    for node in reversed(builder.nodes.values()):
        if node.name in needed:
            needed.update(node.inputs)
    nodes = sorted((n for n in builder.nodes.values() if n.name in needed), key=lambda n: n.layer)
    return Network(mapped.name, mapped.inputs, tuple(outputs), tuple(nodes))


class _Builder:
    def __init__(self, mapped: Circuit, rule: BathRule) -> None:
        self.values: dict[str, str | int] = {name: name for name in mapped.inputs}
        self.nodes: dict[str, Node] = {}
        self._rule = rule
        self._names = Names([*mapped.inputs, *mapped.gates])
        self._realised: dict[Threshold, Threshold | None] = {}
        self._inverted_later = {
            gate.inputs[0] for gate in mapped.gates.values() if gate.function == _INVERTER
        }
        self._inverses: dict[str, str] = {}
        self._added: set[str] = set()  # inverters that no gate asked for

    def add(self, name: str, gate: Gate) -> None:
        if not isinstance(gate.function, Threshold):
            self.values[name] = (
                self.values[gate.inputs[0]] if gate.inputs else int(gate.kind == "one")
            )
            return
        terms: dict[str, int] = {}
        threshold = gate.function.threshold
        for source, weight in zip(gate.inputs, gate.function.weights, strict=True):
            if isinstance(value := self.values[source], str):
                terms[value] = terms.get(value, 0) + weight
            else:
                threshold -= weight * value
        if threshold <= sum(weight for weight in terms.values() if weight < 0):
            self.values[name] = 1
        elif threshold > sum(weight for weight in terms.values() if weight > 0):
            self.values[name] = 0
        else:
            self.values[name] = self._place(name, gate, *_normal_form(terms, threshold))

    def _place(self, name: str, gate: Gate, inputs: tuple[str, ...], function: Threshold) -> str:
        if function == _WIRE and len(gate.inputs) > 1:
            return inputs[0]
        if function == _INVERTER and inputs[0] in self._added:
            return self._inverses[inputs[0]]
        realised = self._realise(function)
        if not self._rule.rising and not _is_light(realised, function):
            rising = [k for k, weight in enumerate(function.weights) if weight > 0]
            lacking = sum(inputs[k] not in self._inverses for k in rising)
            if (lacking > 1 or name in self._inverted_later) and _is_light(
                self._realise(function.negated()), function
            ):
                # One inverter after it does for all those before it.
                opposite = self._names.fresh(f"not_{name}")
                return self._inverse(
                    self._place(opposite, gate, inputs, function.negated()), gate, name
                )
            inputs, realised = self._with_inverted(rising, inputs, function, gate)
        elif realised is None:
            # Weights of one sign always have a bath, so invert the inputs of the rarer sign.
            negative = [k for k, weight in enumerate(function.weights) if weight < 0]
            positive = [k for k, weight in enumerate(function.weights) if weight > 0]
            inputs, realised = self._with_inverted(
                min(negative, positive, key=len), inputs, function, gate
            )
        assert realised is not None
        if realised != function:
            order = sorted(range(len(inputs)), key=lambda k: -realised.weights[k])
            order = [k for k in order if realised.weights[k]]
            inputs = tuple(inputs[k] for k in order)
            function = Threshold(tuple(realised.weights[k] for k in order), realised.threshold)
        if function == _WIRE and len(gate.inputs) > 1:
            return inputs[0]
        if function == _INVERTER and not self._rule.rising:
            self._inverses.setdefault(inputs[0], name)
            self._inverses[name] = inputs[0]
        return self._node(name, inputs, function, gate)

    def _realise(self, function: Threshold) -> Threshold | None:
        if function not in self._realised:
            self._realised[function] = realise(function, self._rule)
        return self._realised[function]

    def _with_inverted(
        self, positions: list[int], inputs: tuple[str, ...], function: Threshold, gate: Gate
    ) -> tuple[tuple[str, ...], Threshold]:
        sources = list(inputs)
        for position in positions:
            sources[position] = self._inverse(inputs[position], gate)
            function = function.with_input_negated(position)
        return tuple(sources), function

    def _inverse(self, source: str, gate: Gate, name: str = "") -> str:
        if source not in self._inverses or name:
            name = name or self._names.fresh(f"not_{source}")
            self._inverses[source] = self._node(name, (source,), _INVERTER, gate)
            self._inverses[name] = source
            self._added.add(name)
        return self._inverses[source]

    def _node(self, name: str, inputs: tuple[str, ...], function: Threshold, gate: Gate) -> str:
        layer = 1 + max(self.nodes[each].layer if each in self.nodes else 0 for each in inputs)
        self.nodes[name] = Node(name, inputs, function, layer, gate.location, gate.instance)
        return name


def _is_light(realised: Threshold | None, function: Threshold) -> bool:
    """Whether it has a bath, at weights that cost no more than an inverter would."""
    if realised is None:
        return False
    return sum(map(abs, realised.weights)) <= sum(map(abs, function.weights)) + 3


def _normal_form(terms: dict[str, int], threshold: int) -> tuple[tuple[str, ...], Threshold]:
    inputs = sorted((source for source in terms if terms[source]), key=lambda each: -terms[each])
    factor = math.gcd(*terms.values())
    weights = tuple(terms[source] // factor for source in inputs)
    return tuple(inputs), Threshold(weights, -(-threshold // factor))
