"""Measurement coupling, one pattern at a time: a table on the rails, the equation off them."""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.netlist.behaviour import behaviours
from tngraph.netlist.model import Netlist
from tngraph.physics.collector import collector_terms
from tngraph.physics.reading import INVALID
from tngraph.physics.reservoir import relax
from tngraph.simulation.outcome import Conditions, Outcome

_ANALOGUE = 3
_CELLS_A_CHUNK = 2**17


class _Tables(NamedTuple):
    starts: np.ndarray  # each neuron's first edge
    sources: np.ndarray  # by edge
    strides: np.ndarray
    gaps: np.ndarray
    first_case: np.ndarray  # by neuron
    details: np.ndarray  # s₀·ε₀·β₀, the run time and 1/√C
    constants: np.ndarray
    cases: np.ndarray  # β and entropy
    levels: np.ndarray  # the two rails, the two read levels, and a fixed σ or 0


class MeasuredEngine:
    def __init__(self, netlist: Netlist, conditions: Conditions) -> None:
        neurons, technology = netlist.ordered, netlist.technology
        self.behaviours = behaviours(netlist, conditions.model)
        self.rows_a_chunk = max(_CELLS_A_CHUNK // (len(netlist.signal_index) + 1), 16)
        offsets, cases, total = {}, [np.empty((0, 2))], 0
        for each in dict.fromkeys(self.behaviours):
            offsets[each], total = total, total + len(each.beta)
            cases.append(np.column_stack([each.beta, each.entropy]))
        gaps = {each: each.device.signed_gaps.tolist() for each in offsets}
        constants = {each: each.device.constants(conditions.model) for each in offsets}
        pairs = list(zip(neurons, self.behaviours, strict=True))
        self._tables = _Tables(
            np.cumsum([0, *(neuron.fanin for neuron in neurons)], dtype=np.int64),
            np.array([netlist.signal_index[s] for n in neurons for s in n.inputs], np.int64),
            np.concatenate([np.empty(0, np.int64), *(b.layout.strides for b in self.behaviours)]),
            np.array([gap for each in self.behaviours for gap in gaps[each][1:]], float),
            np.array([offsets[each] for each in self.behaviours], np.int64),
            np.array(
                [[gaps[b][0] * n.beta_0, n.run_time, n.capacity**-0.5] for n, b in pairs], float
            ).reshape(-1, 3),
            np.array([constants[each] for each in self.behaviours], float).reshape(-1, 8),
            np.concatenate(cases),
            np.array(
                [
                    *technology.rails,
                    technology.read_low,
                    technology.read_high,
                    conditions.sigma or 0,
                ]
            ),
        )
        self._widest = max((neuron.fanin for neuron in neurons), default=0)

    def run(self, inputs: np.ndarray, draws: np.ndarray | None = None) -> Outcome:
        shape = len(inputs), len(self.behaviours)
        outcome = Outcome(np.empty(shape), np.empty(shape, np.uint8), np.empty(shape))
        noise = np.empty((0, 0)) if draws is None else np.ascontiguousarray(draws)
        scratch = np.empty(inputs.shape[1] + shape[1], np.uint8), np.empty((2, self._widest + 2))
        results = outcome.beta, outcome.reading, outcome.entropy
        _run(self._tables, np.ascontiguousarray(inputs), noise, *results, *scratch)
        return outcome


@kernel
def _run(
    tables: _Tables, inputs: np.ndarray, draws: np.ndarray,
    betas: np.ndarray, readings: np.ndarray, entropies: np.ndarray,
    signals: np.ndarray, work: np.ndarray,
) -> None:  # fmt: skip
    levels, starts, sources, strides = tables.levels, tables.starts, tables.sources, tables.strides
    width = inputs.shape[1]
    for row in range(len(inputs)):
        for k in range(width):
            signals[k] = (
                0
                if inputs[row, k] == levels[0]
                else 1
                if inputs[row, k] == levels[1]
                else _ANALOGUE
            )
        for neuron in range(len(starts) - 1):
            case, seen = tables.first_case[neuron], 0
            for edge in range(starts[neuron], starts[neuron + 1]):
                case += strides[edge] * signals[sources[edge]]
                seen |= 1 << signals[sources[edge]]
            if seen >> INVALID & 1:
                beta, entropy = np.nan, 0.0
            elif seen >> _ANALOGUE:
                beta, entropy = _solve(tables, neuron, inputs[row], signals, work)
            else:
                beta, entropy = tables.cases[case, 0], tables.cases[case, 1]
            if len(draws):
                beta += draws[row, neuron] * (
                    levels[4] if levels[4] else beta * tables.details[neuron, 2]
                )
            reading = INVALID - 2 * (beta <= levels[2]) - (beta >= levels[3])
            signals[width + neuron] = readings[row, neuron] = reading
            betas[row, neuron], entropies[row, neuron] = beta, entropy


@subroutine
def _solve(
    tables: _Tables, neuron: int, inputs: np.ndarray, signals: np.ndarray, work: np.ndarray
) -> tuple[float, float]:
    first, count = tables.starts[neuron], tables.starts[neuron + 1] - tables.starts[neuron]
    x = work[0, 0] = tables.details[neuron, 0]
    for k in range(count):
        source = tables.sources[first + k]
        beta = inputs[source] if source < len(inputs) else tables.levels[signals[source]]
        work[0, k + 1] = tables.gaps[first + k] * beta
        x += work[0, k + 1]
    terms = collector_terms(work[0, : count + 1], tables.constants[neuron], work[1])
    midpoint = (tables.levels[0] + tables.levels[1]) / 2
    beta, entropy, _ = relax(
        terms, tables.constants[neuron], x, midpoint, tables.details[neuron, 1]
    )
    return beta, entropy
