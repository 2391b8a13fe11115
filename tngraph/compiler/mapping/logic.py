"""Mapped logic as a plain list of threshold functions."""

from dataclasses import dataclass

from tngraph.circuit.aig import FALSE, Aig
from tngraph.circuit.gate import Threshold
from tngraph.circuit.lowering import lower_threshold

Cell = tuple[tuple[int, ...], Threshold]  # the variables that it reads, and its function


@dataclass(frozen=True)
class Logic:
    """Variable 0 is false, the inputs follow, and then the cells. The outputs are literals."""

    input_count: int
    cells: dict[int, Cell]  # fan-ins first
    outputs: list[int]

    def lower(self, aig: Aig) -> dict[int, int]:
        """Each variable's literal in a graph on the same inputs."""
        literals = dict(enumerate([FALSE, *aig.inputs]))
        for variable, (sources, function) in self.cells.items():
            literals[variable] = lower_threshold(aig, function, [literals[s] for s in sources])
        return literals


def cell_of(literals: list[int], function: Threshold) -> Cell:
    """A function of literals as one of variables, with constants and repeats folded."""
    terms: dict[int, int] = {}
    threshold = function.threshold
    for literal, weight in zip(literals, function.weights, strict=True):
        threshold -= weight * (literal & 1)
        if literal > 1:
            terms[literal >> 1] = terms.get(literal >> 1, 0) + (-weight if literal & 1 else weight)
    terms = {variable: weight for variable, weight in sorted(terms.items()) if weight}
    return tuple(terms), Threshold(tuple(terms.values()), threshold)


def trivial_literal(sources: tuple[int, ...], function: Threshold) -> int:
    """The literal of a constant, a wire or an inverter."""
    at_zero, at_one = function.threshold <= 0, function.threshold <= sum(function.weights)
    return at_zero + (2 * sources[0] if at_zero != at_one else 0)
