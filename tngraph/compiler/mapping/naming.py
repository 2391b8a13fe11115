"""Giving mapped neurons the names and places of the source's signals."""

import random
from collections.abc import Mapping

from tngraph.circuit.aig import Aig, all_patterns
from tngraph.circuit.gate import Gate, Port
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import Lowered
from tngraph.compiler.mapping.polarity import Realised
from tngraph.names import Names

_SAMPLED_INPUTS = 12
_RAREST = 16  # a signal that is seldom 1 looks like every other such signal


def compare_signals(
    source: Lowered, aig: Aig, literals: Mapping[int, int]
) -> tuple[dict[int, str], dict[int, float]]:
    """For mapped literals: the source signal that agrees on 4,096 patterns, and the share of 1s."""
    width = aig.input_count
    exhaustive = width <= _SAMPLED_INPUTS
    count = 1 << min(width, _SAMPLED_INPUTS)
    generator = random.Random(0)
    columns = (
        all_patterns(width) if exhaustive else [generator.getrandbits(count) for _ in range(width)]
    )
    signatures = source.aig.evaluate(columns, count, source.signals.values())
    by_signature = dict(reversed(list(zip(signatures, source.signals, strict=True))))
    namesakes, activity = {}, {}
    for plain, value in zip(literals, aig.evaluate(columns, count, literals.values()), strict=True):
        telling = exhaustive or _RAREST <= value.bit_count() <= count - _RAREST
        for literal, signature in ((plain, value), (plain ^ 1, value ^ (1 << count) - 1)):
            activity[literal] = signature.bit_count() / count
            if telling and signature in by_signature:
                namesakes[literal] = by_signature[signature]
    return namesakes, activity


def name_neurons(
    source: Circuit,
    realised: Realised,
    outputs: list[int],
    namesakes: Mapping[int, str],
    names: Names,
) -> tuple[dict[str, Gate], list[str]]:
    """The neurons as gates, and the signal of each output."""
    labels = {2 * index: name for index, name in enumerate(source.inputs, 1)}
    origins: dict[int, Gate] = {}
    gates = {}
    shown: list[tuple[int, Port]] = list(zip(outputs, source.ports, strict=True))
    for literal, port in shown:
        if literal not in labels:
            labels[literal] = names.fresh(port.name)
            origins[literal] = _behind_wires(source, port.signal)
            if literal < 2:
                gates[labels[literal]] = Gate("one" if literal else "zero")
    for literal, (operands, _) in reversed(realised.items()):
        twin = namesakes.get(literal) or namesakes.get(literal ^ 1)
        if literal not in labels:
            opposite = labels.get(literal ^ 1) if literal >> 1 <= len(source.inputs) else twin
            wanted = namesakes.get(literal) or (f"not_{opposite}" if opposite else "")
            labels[literal] = names.fresh(wanted) if wanted else ""
            if twin and twin in source.gates:
                origins[literal] = source.gates[twin]
        for operand in operands:  # a neuron of no name of its own belongs with its reader
            origins.setdefault(operand, origins[literal])
    unnamed = (literal for literal in realised if not labels[literal])
    labels |= {literal: names.fresh(f"n{number}") for number, literal in enumerate(unnamed, 1)}
    for literal, (operands, function) in realised.items():
        inputs, origin = tuple(labels[each] for each in operands), origins[literal]
        gates[labels[literal]] = Gate(
            "threshold", inputs, function, origin.location, origin.instance
        )
    return gates, [labels[literal] for literal in outputs]


def _behind_wires(circuit: Circuit, signal: str) -> Gate:
    gate = circuit.gates.get(signal, Gate("zero"))
    while gate.kind == "wire" and gate.inputs[0] in circuit.gates:
        gate = circuit.gates[gate.inputs[0]]
    return gate
