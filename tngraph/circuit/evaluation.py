"""A circuit's logical value on one pattern."""

from collections.abc import Mapping

from tngraph.buses import Ports
from tngraph.circuit.dont_cares import lower_with_unknowns
from tngraph.circuit.graph import Circuit


def evaluate(circuit: Circuit, inputs: Mapping[str, int]) -> dict[str, int | None]:
    ports = Ports(circuit.inputs, "input", circuit.buses)
    ports.check_complete([bit for name in inputs for bit in ports.bits(name)])
    values: dict[str, int] = {}
    for name, given in inputs.items():
        values |= ports.split(name, given)
    lowered = lower_with_unknowns(circuit)
    columns = [values[name] for name in circuit.inputs]
    bits = lowered.aig.evaluate(columns, 1, lowered.outputs + lowered.free)
    count = len(circuit.ports)
    return {name: None if bits[count + k] else bits[k] for k, name in enumerate(circuit.outputs)}
