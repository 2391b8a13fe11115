"""Blocks that wait for several edges: which is the clock, and whether the others are resets."""

from collections.abc import Collection, Mapping, Sequence

from tngraph.circuit.aig import FALSE, TRUE
from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Gate, Port, Register
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import lower, lower_gate
from tngraph.errors import InputError
from tngraph.formats.clocks import Edge, origin


def clock_among(builder: CircuitBuilder, edges: Sequence[Edge], names: Sequence[str]) -> Edge:
    """The one edge that the registers' logic does not read.

    Any other can wait for the tick only if it sets, resets or loads: while it is active, to run
    the block twice must be the same as to run it once.
    """
    registers = [builder.registers[name] for name in names]
    origins = list(dict.fromkeys(origin(builder.gates, edge) for edge in edges))
    logic = _cone(builder.gates, registers, {edge.signal for edge in origins})
    controls = [edge for edge in origins if edge.signal in logic.inputs]
    clocks = [edge for edge in origins if edge not in controls]
    at_fault = registers[0] if len(clocks) != 1 else _unsettled(logic, registers, controls)
    if at_fault:
        message = f"`{at_fault.name}` changes at several clock edges, and a circuit uses only one"
        hint = "every edge but the clock's must set, reset or load it"
        raise InputError(message, at_fault.location, hint)
    return clocks[0]


def _cone(
    gates: Mapping[str, Gate], registers: Sequence[Register], stops: Collection[str | None]
) -> Circuit:
    cone, leaves = {}, {}
    pending = [register.source for register in registers]
    for signal in pending:
        if signal in stops or signal not in gates:
            leaves[signal] = True
        elif signal not in cone:
            cone[signal] = gates[signal]
            pending += gates[signal].inputs
    return Circuit("block", leaves, [Port(each.name, each.source) for each in registers], cone)


def _unsettled(
    logic: Circuit, registers: Sequence[Register], controls: Sequence[Edge]
) -> Register | None:
    """One that a second run may change, while one control is active."""
    aig = lower(logic).aig
    for active in controls:
        values = dict(zip(logic.inputs, aig.inputs, strict=True))
        for edge in controls:
            values[str(edge.signal)] = TRUE if edge.rising == (edge == active) else FALSE
        for is_repeat in (False, True):
            for name, gate in logic.gates.items():
                values[name] = lower_gate(aig, gate, [values[each] for each in gate.inputs])
            following = {each.name: values[each.source] for each in registers}
            for register in registers if is_repeat else ():
                if following[register.name] != values[register.name]:
                    return register
            values |= following
    return None
