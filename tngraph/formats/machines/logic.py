"""The logic that a netlist's physical parameters compute."""

from dataclasses import dataclass

import numpy as np

from tngraph.circuit.aig import FALSE, Aig
from tngraph.circuit.gate import Gate, Port, Register, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import lower_diagram
from tngraph.couplings.table import coupling_of
from tngraph.errors import DesignError
from tngraph.names import Names
from tngraph.netlist.behaviour import Behaviour, behaviours
from tngraph.netlist.memory import logic_of, registers_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.reading import INVALID


@dataclass(frozen=True)
class PhysicalLogic:
    """For each output, a literal of its value and one that is 1 where it is invalid."""

    values: list[int]
    invalid: list[int]


def lower_netlist(whole: Netlist, aig: Aig, inputs: list[int]) -> PhysicalLogic:
    """Add the function of `logic_of` it to a graph. Its coupling says what a neuron passes on."""
    netlist, solved = _logic(whole)
    values = dict(zip(netlist.inputs, inputs, strict=True))
    invalid = dict.fromkeys(netlist.inputs, FALSE)
    diagrams = {}
    for neuron, behaviour in zip(netlist.ordered, solved, strict=True):
        if behaviour not in diagrams:
            bits = coupling_of(netlist).logic(behaviour)
            diagrams[behaviour] = [
                behaviour.layout.decision_diagram(bits == b) for b in (1, INVALID)
            ]
        operands = [values[source] for source in neuron.inputs]
        one, spoiled = (lower_diagram(aig, *each, operands) for each in diagrams[behaviour])
        values[neuron.name] = one
        invalid[neuron.name] = aig.any_of([*(invalid[s] for s in neuron.inputs), spoiled])
    return PhysicalLogic(
        [int(o.constant or 0) if o.source is None else values[o.source] for o in netlist.outputs],
        [FALSE if o.source is None else invalid[o.source] for o in netlist.outputs],
    )


def circuit_of(netlist: Netlist) -> Circuit:
    """A netlist's function as a circuit, with one gate a neuron where its weights are known."""
    logic, held = _combinational(*_logic(netlist)), registers_of(netlist)
    count = len(netlist.outputs)
    pairs = zip(held, logic.ports[count:], strict=True)
    registers = [Register(each.name, port.signal, each.initial) for each, port in pairs]
    ports = logic.ports[:count]
    return Circuit(logic.name, netlist.inputs, ports, logic.gates, (), registers, netlist.buses)


def _logic(whole: Netlist) -> tuple[Netlist, list[Behaviour]]:
    logic = logic_of(whole)
    if not whole.has_loop:
        return logic, behaviours(logic)
    solved = dict(zip((each.name for each in whole.ordered), behaviours(whole), strict=True))
    return logic, [solved[each.name] for each in logic.ordered]


def _combinational(netlist: Netlist, solved: list[Behaviour]) -> Circuit:
    names = Names(netlist.signal_index)
    gates: dict[str, Gate] = {}
    for neuron, behaviour in zip(netlist.ordered, solved, strict=True):
        bits = coupling_of(netlist).logic(behaviour)
        if (bits == INVALID).any():
            message = f"`{neuron.name}` reads invalid on some inputs, so the netlist has no logic"
            raise DesignError(message, hint="`tngraph check` says why")
        if function := stated_function(neuron, behaviour, bits):
            gates[neuron.name] = Gate("threshold", neuron.inputs, function)
            continue
        nodes, root = behaviour.layout.decision_diagram(bits == 1)
        signals = [names.fresh(neuron.name) for _ in range(len(nodes) + 2)]
        gates |= {signals[0]: Gate("zero"), signals[1]: Gate("one")}
        for signal, (position, low, high) in zip(signals[2:], nodes, strict=True):
            gates[signal] = Gate("mux", (neuron.inputs[position], signals[low], signals[high]))
        gates[neuron.name] = Gate("wire", (signals[root],))
    ports = []
    for output in netlist.outputs:
        source = output.source
        if source is None:
            source = names.fresh(output.name)
            gates[source] = Gate("one" if output.constant else "zero")
        ports.append(Port(output.name, source))
    return Circuit(netlist.name, netlist.inputs, ports, gates)


def stated_function(neuron: Neuron, behaviour: Behaviour, bits: np.ndarray) -> Threshold | None:
    """The neuron's integer weights, if it has any and its physics bears them out."""
    weights, strides = neuron.weights, behaviour.layout.strides.tolist()
    if weights is None or neuron.threshold is None or len(weights) != len(strides):
        return None
    alike = len(set(zip(weights, strides, strict=True))) == len(set(strides))
    sums = behaviour.layout.bits @ np.array(weights, object)
    agree = alike and np.array_equal(sums >= neuron.threshold, bits == 1)
    return Threshold(weights, neuron.threshold) if agree else None
