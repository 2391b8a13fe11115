"""From the frozen bits of a trained network to few neurons with small integer weights."""

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.compiler.mapping.logic import Cell, Logic, cell_of, trivial_literal
from tngraph.compiler.training.descent import Task
from tngraph.compiler.weights import BathRule, fit, is_separable


def refit(task: Task, hidden: list[np.ndarray], rule: BathRule) -> Logic | None:
    """Fit each layer to the bits of the one before it, from the outputs back; None if one fails."""
    layers = [task.inputs > 0, *hidden]
    goals = list(zip(task.targets.T, task.cares.T, strict=True))
    fitted: list[tuple[list[int], list[Threshold]]] = []
    for depth in reversed(range(len(layers))):
        bits = layers[depth]
        kept = _needed(bits, goals) if depth else list(range(bits.shape[1]))
        functions = [_fit(bits[cares][:, kept], labels[cares], rule) for labels, cares in goals]
        if None in functions:
            return None
        found = [function for function in functions if function]
        used = [k for k in range(len(kept)) if any(function.weights[k] for function in found)]
        narrowed = [Threshold(tuple(f.weights[k] for k in used), f.threshold) for f in found]
        fitted.append(([kept[k] for k in used], narrowed))
        # A neuron matters only on the rows where one of its readers does.
        readers = list(zip(found, goals, strict=True))
        goals = [
            (bits[:, kept[k]], np.any([cares for f, (_, cares) in readers if f.weights[k]], axis=0))
            for k in used
        ]
    return _assemble(task.inputs.shape[1], fitted[::-1])


def _needed(bits: np.ndarray, goals: list[tuple[np.ndarray, np.ndarray]]) -> list[int]:
    """Drop each neuron without which the next layer can still be fitted."""
    kept = list(range(bits.shape[1]))
    for neuron in np.argsort(-np.abs(bits.mean(axis=0) - 0.5), kind="stable").tolist():
        rest = [other for other in kept if other != neuron]
        rows = (_distinct(bits[cares][:, rest], labels[cares]) for labels, cares in goals)
        if all(not len(labels) or is_separable(points, labels) for points, labels in rows):
            kept = rest
    return kept


def _distinct(points: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = np.unique(np.column_stack([points, labels]).astype(np.int8), axis=0)
    return rows[:, :-1], rows[:, -1] > 0


def _fit(points: np.ndarray, labels: np.ndarray, rule: BathRule) -> Threshold | None:
    rows = _distinct(points, labels)
    return fit(*rows, rule) or fit(*rows, None)


def _assemble(input_count: int, fitted: list[tuple[list[int], list[Threshold]]]) -> Logic:
    """A neuron that has come down to a wire, an inverter or a constant goes into its readers."""
    cells: dict[int, Cell] = {}
    literals = [2 * column + 2 for column in fitted[0][0]]
    for _, functions in fitted:
        operands, literals = literals, []
        for function in functions:
            sources, folded = cell_of(operands, function)
            if len(sources) > 1:
                cells[input_count + 1 + len(cells)] = sources, folded
            last = 2 * (input_count + len(cells))
            literals.append(last if len(sources) > 1 else trivial_literal(sources, folded))
    return Logic(input_count, cells, literals)
