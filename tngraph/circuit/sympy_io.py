"""Circuits from Boolean SymPy expressions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Gate, Kind, Port, Table, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError
from tngraph.names import Names

_KINDS: dict[str, Kind] = {
    "And": "and",
    "Or": "or",
    "Not": "not",
    "Xor": "xor",
    "Nand": "nand",
    "Nor": "nor",
    "Xnor": "xnor",
    "BooleanTrue": "one",
    "BooleanFalse": "zero",
}


def from_sympy(expressions: Any, inputs: Sequence[Any] | None, *, name: str) -> Circuit:
    if isinstance(expressions, list | tuple):
        expressions = {f"y{index}": each for index, each in enumerate(expressions)}
    elif not isinstance(expressions, Mapping):
        expressions = {"y": expressions}
    roots = {str(output): _as_sympy(each) for output, each in expressions.items()}
    terms = _subterms(list(roots.values()))
    if inputs is None:
        inputs = sorted(term.name for term in terms if term.is_Symbol)
    builder = CircuitBuilder(name)
    for signal in inputs:
        builder.add_input(str(signal))
    names = Names([*builder.inputs, *(term.name for term in terms if term.is_Symbol)])
    labels = {id(term): names.fresh(output) for output, term in roots.items()}
    signals = {id(term): term.name for term in terms if term.is_Symbol}

    def add(gate: Gate, label: str | None = None) -> str:
        label = label or names.fresh("t")
        builder.add_gate(label, gate)
        return label

    for term in terms:
        if term.is_Symbol:
            continue
        operands = tuple(signals[id(each)] for each in _operands(term))
        kind = type(term).__name__
        if kind in _KINDS:
            gate = Gate(_KINDS[kind], operands)
        elif kind == "ITE":
            gate = Gate("mux", (operands[0], operands[2], operands[1]))
        elif kind == "Implies":
            gate = Gate("table", operands, Table(("0-", "-1")))
        elif kind == "Equivalent":
            gate = Gate("or", (add(Gate("and", operands)), add(Gate("nor", operands))))
        else:
            gate = _inequality(term)
        signals[id(term)] = add(gate, labels.get(id(term)))
    for output, term in roots.items():
        builder.add_output(Port(output, signals[id(term)]))
    return builder.finish()


def _as_sympy(expression: Any) -> Any:
    if isinstance(expression, bool):
        return sympy.true if expression else sympy.false
    if not isinstance(expression, sympy.Basic):
        raise InputError(f"expected a SymPy expression, but got {type(expression).__name__}")
    return expression


def _operands(term: Any) -> Sequence[Any]:
    return sorted(term.free_symbols, key=str) if term.is_Relational else term.args


def _subterms(roots: list[Any]) -> list[Any]:
    """Every subexpression once, operands first."""
    done: dict[int, Any] = {}
    pending = roots[::-1]
    while pending:
        waiting = [each for each in _operands(pending[-1]) if id(each) not in done]
        if waiting:
            pending += waiting[::-1]
        else:
            term = pending.pop()
            done[id(term)] = term
    return list(done.values())


def _inequality(term: Any) -> Gate:
    if not hasattr(term, "gts"):
        raise InputError(f"`{term}` is neither Boolean logic nor a linear inequality")
    symbols = _operands(term)
    parts = sympy.expand(term.gts - term.lts).as_coefficients_dict()
    if not set(parts) <= {*symbols, sympy.S.One} or not all(v.is_finite for v in parts.values()):
        raise InputError(f"`{term}` is not linear in its symbols")
    factors = [sympy.Rational(str(parts.get(key, 0))) for key in (*symbols, sympy.S.One)]
    scale = math.lcm(*(factor.q for factor in factors))
    *weights, offset = (int(factor * scale) for factor in factors)
    threshold = Threshold(tuple(weights), -offset + (term.rel_op in "<>"))
    return Gate("threshold", tuple(symbol.name for symbol in symbols), threshold)
