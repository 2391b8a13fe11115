"""A circuit's logical value on one pattern."""

import operator
from collections.abc import Mapping

from tngraph.buses import Ports, check_fits
from tngraph.circuit.dont_cares import lower_with_unknowns
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError


def evaluate(circuit: Circuit, inputs: Mapping[str, int]) -> dict[str, int | None]:
    ports = Ports(circuit.inputs, "input")
    ports.check_complete([bit for name in inputs for bit in ports.bits(name)])
    values: dict[str, int] = {}
    for name, given in inputs.items():
        try:
            number = operator.index(given)
        except TypeError:
            raise InputError(f"`{name}` needs a whole number, but is {given!r}") from None
        check_fits(name, number, len(ports.bits(name)))
        values |= {bit: number >> place & 1 for place, bit in enumerate(ports.bits(name))}
    lowered = lower_with_unknowns(circuit)
    columns = [values[name] for name in circuit.inputs]
    bits = lowered.aig.evaluate(columns, 1, lowered.outputs + lowered.free)
    count = len(circuit.ports)
    return {name: None if bits[count + k] else bits[k] for k, name in enumerate(circuit.outputs)}
