"""The meaning of every kind of gate, as an and-inverter graph."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tngraph import limits
from tngraph.circuit.aig import FALSE, TRUE, Aig
from tngraph.circuit.gate import Gate, Table, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.circuit.truth import decision_diagram, truth_of_cubes

# Past this many partial sums an input, adders are smaller than a decision diagram.
_WIDEST_DIAGRAM = 24


@dataclass(frozen=True)
class Lowered:
    """A circuit in a graph: literals for each signal, each output, and where an output is free."""

    aig: Aig
    signals: dict[str, int]
    outputs: list[int]
    free: list[int]


def lower(
    circuit: Circuit, aig: Aig | None = None, filling: Mapping[str, int] | None = None
) -> Lowered:
    """Add a circuit to `aig`, or to a new graph.

    On its free rows a table takes the literal that `filling` has under its name, or else 0.
    """
    aig = aig or Aig(len(circuit.inputs))
    signals = dict(zip(circuit.inputs, aig.inputs, strict=False))
    for name, gate in circuit.gates.items():
        operands = [signals[source] for source in gate.inputs]
        signals[name] = lower_gate(aig, gate, operands)
        if filling and isinstance(gate.function, Table) and gate.function.has_dont_cares:
            filled = aig.both(lower_free_rows(aig, gate.function, operands), filling.get(name, 0))
            signals[name] = aig.either(signals[name], filled)
    outputs = [signals[port.signal] for port in circuit.ports]
    free = [FALSE if port.free is None else signals[port.free] for port in circuit.ports]
    return Lowered(aig, signals, outputs, free)


def lower_gate(aig: Aig, gate: Gate, operands: Sequence[int]) -> int:
    """The literal of one gate. A table is 0 on its free rows."""
    if isinstance(gate.function, Threshold):
        return lower_threshold(aig, gate.function, operands)
    if isinstance(table := gate.function, Table):
        ones = _cover(aig, table.ones, operands)
        if table.default != 1:
            return ones
        return aig.either(ones, _cover(aig, table.zeros + table.free, operands) ^ 1)
    match gate.kind:
        case "zero" | "or":
            return aig.any_of(operands)
        case "one" | "and" | "wire" | "buf":
            return aig.all_of(operands)
        case "nand" | "not":
            return aig.all_of(operands) ^ 1
        case "nor":
            return aig.any_of(operands) ^ 1
        case "xor" | "xnor":
            return aig.parity(operands) ^ (gate.kind == "xnor")
        case "mux":
            return aig.choose(*operands)
    majority = Threshold((1,) * len(operands), len(operands) // 2 + 1)
    return lower_threshold(aig, majority, operands)


def lower_free_rows(aig: Aig, table: Table, operands: Sequence[int]) -> int:
    """The literal that is 1 where the table leaves its output free."""
    open_rows = TRUE if table.default is None else _cover(aig, table.free, operands)
    return aig.both(open_rows, _cover(aig, table.ones + table.zeros, operands) ^ 1)


def lower_threshold(aig: Aig, function: Threshold, operands: Sequence[int]) -> int:
    """The literal of a threshold function, in a size that is polynomial for any weights."""
    pairs = zip(function.weights, operands, strict=True)
    terms = [(abs(weight), literal ^ (weight < 0)) for weight, literal in pairs if weight]
    terms.sort(key=lambda term: -term[0])
    target = function.threshold - sum(weight for weight in function.weights if weight < 0)
    rest = sum(weight for weight, _ in terms)
    if not 0 < target <= rest:
        return TRUE if target <= 0 else FALSE
    levels = [{target}]  # what the remaining inputs still have to reach
    for weight, _ in terms:
        rest -= weight
        needs = levels[-1] | {need - weight for need in levels[-1]}
        levels.append({need for need in needs if 0 < need <= rest})
        if len(levels[-1]) > _WIDEST_DIAGRAM:
            return _sum_reaches(aig, terms, target)
    below: dict[int, int] = {}
    for (weight, literal), needs in zip(reversed(terms), reversed(levels[:-1]), strict=True):
        here = {}
        for need in sorted(needs):
            with_input = TRUE if need <= weight else below.get(need - weight, FALSE)
            here[need] = aig.either(below.get(need, FALSE), aig.both(literal, with_input))
        below = here
    return below[target]


def _sum_reaches(aig: Aig, terms: Sequence[tuple[int, int]], target: int) -> int:
    reaches = TRUE
    carries: list[int] = []
    for place in range(sum(weight for weight, _ in terms).bit_length()):
        column = deque([literal for weight, literal in terms if weight >> place & 1] + carries)
        carries = []
        while len(column) > 1:
            a, b, c = column.popleft(), column.popleft(), column.popleft() if column else FALSE
            half = aig.differ(a, b)
            column.append(aig.differ(half, c))
            carries.append(aig.either(aig.both(a, b), aig.both(half, c)))
        digit = column[0] if column else FALSE
        reaches = aig.both(digit, reaches) if target >> place & 1 else aig.either(digit, reaches)
    return reaches


def lower_diagram(
    aig: Aig, nodes: Iterable[tuple[int, int, int]], root: int, operands: Sequence[int]
) -> int:
    """The literal of a diagram of (input, low, high) nodes, numbered from 2."""
    literals = [FALSE, TRUE]
    for position, low, high in nodes:
        literals.append(aig.choose(operands[position], literals[low], literals[high]))
    return literals[root]


def _cover(aig: Aig, cubes: Sequence[str], operands: Sequence[int]) -> int:
    if len(cubes) > 64 and len(operands) <= limits.TABULATED_INPUTS:
        # A table that lists its patterns one by one is far smaller as a diagram.
        nodes, root = decision_diagram(truth_of_cubes(cubes, len(operands)), len(operands))
        if len(nodes) < len(cubes):
            return lower_diagram(aig, nodes, root, operands)
    return aig.any_of(
        aig.all_of(
            literal ^ (value == "0")
            for value, literal in zip(cube, operands, strict=True)
            if value != "-"
        )
        for cube in cubes
    )
