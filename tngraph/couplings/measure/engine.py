"""Measurement, one pattern at a time: from a table on the rails, and neuron by neuron off them."""

from functools import cached_property

import numpy as np

from tngraph.couplings.baths import baths_of
from tngraph.couplings.interface import Conditions, Outcome, account_count
from tngraph.couplings.measure.case_table import CaseTable, ledger_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.reading import read
from tngraph.physics.noise.law import Spread, draw, fine_capacity
from tngraph.physics.solvers.response import solve

_CELLS_A_CHUNK = 2**17
_FORGOTTEN = 10.0  # time constants, after which the start leaves no trace in the noise
_SETTLED = 0.01  # in σ, of the mean from its steady state
_WIDEST_KEY = 62


class MeasureEngine:
    def __init__(self, netlist: Netlist, conditions: Conditions) -> None:
        self._netlist, self._noise = netlist, conditions.noise
        self._accounts = account_count(netlist)
        self.rows_a_chunk = max(_CELLS_A_CHUNK // (len(netlist.signal_index) + 1), 16)

    @cached_property
    def table(self) -> CaseTable:
        return CaseTable(self._netlist, self._noise)

    def run(self, inputs: np.ndarray, offsets: np.ndarray | None = None) -> Outcome:
        if self._is_tabulated(inputs):
            return self.table.run(inputs, offsets)
        return self._in_turn(inputs, offsets, None)

    def sample(self, inputs: np.ndarray, generator: np.random.Generator) -> Outcome:
        if self._is_tabulated(inputs) and self.table.has_whole_law:
            return self.table.sample(inputs, generator)
        return self._in_turn(inputs, None, generator)

    def spread(self, inputs: np.ndarray, outcome: Outcome) -> Spread:
        """On the rails, where every reading is valid."""
        return self.table.spread(inputs, outcome)

    def _is_tabulated(self, inputs: np.ndarray) -> bool:
        on_rails = np.isin(inputs, self._netlist.technology.rails) | np.isnan(inputs)
        return not self._netlist.classifier and bool(on_rails.all())

    def _in_turn(
        self, inputs: np.ndarray, offsets: np.ndarray | None, generator: np.random.Generator | None
    ) -> Outcome:
        netlist, shape = self._netlist, (len(inputs), len(self._netlist.neurons))
        outcome = Outcome(
            np.full(shape, np.nan), np.empty(shape, np.uint8), np.zeros((*shape, self._accounts))
        )
        offered = np.array([*netlist.technology.rails, np.nan])
        signals = np.hstack([inputs, outcome.beta])
        for column, neuron in enumerate(netlist.ordered):
            baths = baths_of(neuron, netlist, signals)
            fed = ~np.isnan(baths).any(axis=1)
            distinct, rows = _distinct(baths[fed], netlist.technology.rails)
            exponents = neuron.exponents(distinct)
            runs = solve(neuron, exponents, self._noise.model)
            if generator is None:
                outcome.beta[fed, column] = runs["beta"][rows]
            else:
                outcome.beta[fed, column] = self._drawn(neuron, exponents, runs, rows, generator)
            if offsets is not None:
                outcome.beta[:, column] += offsets[:, column]
            outcome.ledger[fed, column] = ledger_of(neuron, runs, self._accounts)[rows]
            outcome.reading[:, column] = read(outcome.beta[:, column], netlist.technology)
            signals[:, len(netlist.inputs) + column] = offered[outcome.reading[:, column]]
        return outcome

    def _drawn(
        self,
        neuron: Neuron,
        exponents: np.ndarray,
        runs: np.ndarray,
        rows: np.ndarray,
        generator: np.random.Generator,
    ) -> np.ndarray:
        """A final β for each of `rows`."""
        # In equilibrium the energy has the weight E^C·e^(−βE), so no path need be followed.
        energies = generator.standard_gamma(neuron.capacity + 1, len(rows))
        betas = runs["beta"][rows] * neuron.capacity / energies
        if (moving := ~_in_equilibrium(neuron, runs)[rows]).any():
            # Shots repeat their pattern, on the rails or not, and a law is slow to find.
            solved, places = np.unique(rows[moving], return_inverse=True)
            cases, same = np.unique(exponents[solved], axis=0, return_inverse=True)
            law, found = self._noise.quantiles(neuron, cases), np.empty(len(places))
            draw(law, same.ravel()[places], generator.standard_normal(len(places)), found)
            betas[moving] = found
        return betas


def _in_equilibrium(neuron: Neuron, runs: np.ndarray) -> np.ndarray:
    """Where the collector is the reservoir's only contact, and has brought it to β_v."""
    if neuron.modulator or neuron.is_lossy:
        return np.zeros(len(runs), bool)
    beta, virtual = runs["beta"], runs["exponent"] / neuron.epsilon_z
    return (
        (np.abs(beta - virtual) < _SETTLED * beta / np.sqrt(neuron.capacity))
        & (runs["rate"] * neuron.run_time > _FORGOTTEN)
        & (neuron.capacity > 4 * fine_capacity(neuron, np.maximum(beta, neuron.reservoir.start)))
    )


def _distinct(baths: np.ndarray, rails: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Rows to solve, and which of them each row is. Only rows on the rails are apt to repeat."""
    cold = baths == rails[1]
    if baths.shape[1] > _WIDEST_KEY or not (cold | (baths == rails[0])).all():
        return baths, np.arange(len(baths))
    keys = cold @ (1 << np.arange(baths.shape[1], dtype=np.int64))
    _, first, rows = np.unique(keys, return_index=True, return_inverse=True)
    return baths[first], rows
