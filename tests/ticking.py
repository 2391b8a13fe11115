"""A circuit with registers, run tick by tick with no physics."""

import random

from tngraph.buses import Ports
from tngraph.circuit.dont_cares import lower_with_unknowns


def run_ticks(circuit, rows, bus):
    """The number on an output during each tick; None if a bit of it is a don't-care."""
    lowered, inputs = lower_with_unknowns(circuit.cut()), Ports(circuit.inputs, "input")
    places = [circuit.outputs.index(bit) for bit in Ports(circuit.outputs, "output").bits(bus)]
    roots, count = [*lowered.outputs, *lowered.free], len(lowered.outputs)
    state, seen = [register.initial for register in circuit.registers], []
    for row in rows:
        bits = {bit: v for name in row for bit, v in inputs.split(name, row[name]).items()}
        values = lowered.aig.evaluate([bits[name] for name in circuit.inputs] + state, 1, roots)
        state, free = values[len(circuit.outputs) : count], values[count:]
        number = sum(values[place] << k for k, place in enumerate(places))
        seen.append(None if any(free[place] for place in places) else number)
    return seen


def random_rows(seed, count=200, **widths):
    generator = random.Random(seed)
    return [{name: generator.getrandbits(n) for name, n in widths.items()} for _ in range(count)]
