"""Measurement on the rails, where each case of each kind of neuron is solved once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tngraph.couplings.interface import ENTROPY, PASSED, RESET, Outcome, account_count
from tngraph.kernels import kernel
from tngraph.netlist.behaviour import behaviours
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.reading import INVALID, read
from tngraph.physics.noise.law import Noise, Quantiles, Spread, quantile
from tngraph.physics.solvers.reservoir import reset_entropy

_MOST_TABULATED = 20_000  # cases whose whole law of noise is worked out in advance
_NO_QUANTILES = Quantiles(np.empty((0, 2)), np.empty((0, 2)))


class _Tables(NamedTuple):
    starts: np.ndarray  # each neuron's first edge
    sources: np.ndarray  # by edge
    strides: np.ndarray
    first_case: np.ndarray  # by neuron
    betas: np.ndarray  # by case
    ledgers: np.ndarray
    read_low: float
    read_high: float


class _Rows(NamedTuple):
    signals: np.ndarray  # the readings of the inputs, and then of the neurons
    noise: np.ndarray  # draws from a law; with no law, offsets in β; or it has no rows
    betas: np.ndarray
    ledgers: np.ndarray


class CaseTable:
    def __init__(self, netlist: Netlist, noise: Noise) -> None:
        neurons, accounts = netlist.ordered, account_count(netlist)
        self._netlist, self._noise = netlist, noise
        self.behaviours = behaviours(netlist, noise.model)
        self._kinds = kinds = list(dict.fromkeys(self.behaviours))
        numbers = {each: index for index, each in enumerate(kinds)}
        self._kind_of = np.array([numbers[each] for each in self.behaviours], int)
        ledgers = (ledger_of(each.device, each.runs, accounts) for each in kinds)
        self._tables = _Tables(
            np.cumsum([0, *(neuron.fanin for neuron in neurons)], dtype=np.int64),
            np.array([netlist.signal_index[s] for n in neurons for s in n.inputs], np.int64),
            np.concatenate([np.empty(0, np.int64), *(b.layout.strides for b in self.behaviours)]),
            np.cumsum([0, *(len(each.runs) for each in kinds)], dtype=np.int64)[self._kind_of],
            np.concatenate([np.empty(0), *(each.beta for each in kinds)]),
            np.vstack([np.empty((0, accounts)), *ledgers]),
            *netlist.technology.read_levels,
        )
        self.has_whole_law = len(self._tables.betas) <= _MOST_TABULATED

    def run(self, inputs: np.ndarray, offsets: np.ndarray | None) -> Outcome:
        return self._evaluate(inputs, np.empty((0, 0)) if offsets is None else offsets)

    def sample(self, inputs: np.ndarray, generator: np.random.Generator) -> Outcome:
        draws = generator.standard_normal((len(inputs), len(self.behaviours)))
        return self._evaluate(inputs, draws, self._whole_law)

    def spread(self, inputs: np.ndarray, outcome: Outcome) -> Spread:
        """Where every reading is valid."""
        tables = self._tables
        bits = np.hstack([inputs == self._netlist.technology.beta_cold, outcome.reading == 1])
        sums = np.zeros((len(bits), len(tables.sources) + 1), np.int64)
        np.cumsum(bits[:, tables.sources] * tables.strides, axis=1, out=sums[:, 1:])
        cases = tables.first_case + np.diff(sums[:, tables.starts], axis=1)
        return Spread(*(each[cases] for each in self._spread))

    def read_with(self, inputs: np.ndarray, draws: np.ndarray) -> Outcome:
        """The readings that these standard Gaussian draws give on the rails; not their β."""
        return self._evaluate(inputs, draws, self._at_read_levels)

    @property
    def nearest_levels(self) -> np.ndarray:
        """For each neuron, the least size of a draw that can change its reading."""
        nearest = np.abs(self._at_read_levels.scores).min(axis=1)
        # Where the mean and the median lie on two sides of a level, no draw is harmless.
        median = np.array([0, INVALID, 1])[(self._at_read_levels.scores < 0).sum(axis=1)]
        nearest[median != read(self._tables.betas, self._netlist.technology)] = 0
        firsts = np.unique(self._tables.first_case)
        return np.minimum.reduceat(nearest, firsts)[self._kind_of] if len(firsts) else nearest

    @cached_property
    def _spread(self) -> Spread:
        """For the cases of all kinds in turn."""
        found = [self._noise.at_read_levels(each.device, each.exponents) for each in self._kinds]
        found.append(Spread(np.empty((0, 2)), np.empty(0)))
        return Spread(*map(np.concatenate, zip(*found, strict=True)))

    @cached_property
    def _at_read_levels(self) -> Quantiles:
        scores = self._spread.scores
        return Quantiles(np.tile(self._netlist.technology.read_levels, (len(scores), 1)), scores)

    @cached_property
    def _whole_law(self) -> Quantiles:
        tables = [self._noise.quantiles(each.device, each.exponents) for each in self._kinds]
        return Quantiles(*map(np.vstack, zip(*tables, strict=True))) if tables else _NO_QUANTILES

    def _evaluate(
        self, inputs: np.ndarray, noise: np.ndarray, law: Quantiles = _NO_QUANTILES
    ) -> Outcome:
        shape, width = (len(inputs), len(self.behaviours)), inputs.shape[1]
        signals = np.empty((len(inputs), width + shape[1]), np.uint8)
        signals[:, :width] = read(inputs, self._netlist.technology)
        ledgers = np.empty((*shape, self._tables.ledgers.shape[1]))
        rows = _Rows(signals, np.ascontiguousarray(noise), np.empty(shape), ledgers)
        _look_up(self._tables, law, rows)
        return Outcome(rows.betas, signals[:, width:], ledgers)


def ledger_of(device: Device, runs: np.ndarray, accounts: int) -> np.ndarray:
    """(runs, accounts)"""
    ledger, passed = np.zeros((len(runs), accounts)), runs["passed"]
    ledger[:, ENTROPY] = runs["entropy"]
    ledger[:, RESET] = reset_entropy(*device.reservoir, runs["beta"])
    ledger[:, PASSED : PASSED + passed.shape[1]] = passed
    return ledger


@kernel
def _look_up(tables: _Tables, law: Quantiles, rows: _Rows) -> None:
    starts, sources, strides = tables.starts, tables.sources, tables.strides
    noise, drawn, count = rows.noise, len(law.scores) > 0, len(starts) - 1
    for row in range(len(rows.signals)):
        signals = rows.signals[row]
        for neuron in range(count):
            case, seen, ledger = tables.first_case[neuron], 0, rows.ledgers[row, neuron]
            for edge in range(starts[neuron], starts[neuron + 1]):
                case += strides[edge] * signals[sources[edge]]
                seen |= signals[sources[edge]]
            if seen & INVALID:
                beta = np.nan
                for account in range(len(ledger)):
                    ledger[account] = 0.0
            else:
                beta = quantile(law, case, noise[row, neuron]) if drawn else tables.betas[case]
                for account in range(len(ledger)):
                    ledger[account] = tables.ledgers[case, account]
            if len(noise) and not drawn:
                beta += noise[row, neuron]
            reading = 0 if beta <= tables.read_low else 1 if beta >= tables.read_high else INVALID
            signals[len(signals) - count + neuron], rows.betas[row, neuron] = reading, beta
