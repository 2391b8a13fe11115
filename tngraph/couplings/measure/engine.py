"""Measurement, one pattern at a time: a table on the rails, and the equation off them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tngraph.couplings.baths import baths_of
from tngraph.couplings.interface import (
    ACCOUNTS,
    ENTROPY,
    MODULATED,
    QUANTA,
    RESET,
    Conditions,
    Outcome,
    account_count,
    heat_accounts,
)
from tngraph.errors import warn
from tngraph.kernels import kernel, subroutine
from tngraph.netlist.behaviour import Behaviour, behaviours
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Device, kernel_constants
from tngraph.physics.machine.reading import INVALID, read
from tngraph.physics.noise.law import Quantiles, Spread, draw, quantile
from tngraph.physics.rates.contacts import collector_contact, modulator_contact
from tngraph.physics.solvers.reservoir import relax, reset_entropy
from tngraph.physics.solvers.response import solve

_ANALOGUE = 3
_CELLS_A_CHUNK = 2**17
_MOST_TABULATED = 20_000  # cases whose whole law of noise is worked out in advance
_NO_QUANTILES = Quantiles(np.empty((0, 2)), np.empty((0, 2)))


class _Tables(NamedTuple):
    starts: np.ndarray  # each neuron's first edge
    sources: np.ndarray  # by edge
    strides: np.ndarray
    gaps: np.ndarray
    first_case: np.ndarray  # by neuron
    reference: np.ndarray  # s₀·ε₀·β₀
    constants: np.ndarray
    betas: np.ndarray  # by case
    ledgers: np.ndarray
    rails: tuple[float, float]
    read_low: float
    read_high: float


class MeasureEngine:
    def __init__(self, netlist: Netlist, conditions: Conditions) -> None:
        neurons, technology = netlist.ordered, netlist.technology
        self._netlist, self._noise = netlist, conditions.noise
        self.behaviours = behaviours(netlist, conditions.model)
        self.rows_a_chunk = max(_CELLS_A_CHUNK // (len(netlist.signal_index) + 1), 16)
        self._accounts = accounts = account_count(netlist)
        self._kinds = kinds = list(dict.fromkeys(self.behaviours))
        if technology.bath_law.stimulated and conditions.model == "ideal":
            _warn_of_runaway(kinds)
        numbers = {each: index for index, each in enumerate(kinds)}
        self._kind_of = kind_of = np.array([numbers[each] for each in self.behaviours], int)
        gaps = {each: each.device.signed_gaps.tolist() for each in kinds}
        self._tables = _Tables(
            np.cumsum([0, *(neuron.fanin for neuron in neurons)], dtype=np.int64),
            np.array([netlist.signal_index[s] for n in neurons for s in n.inputs], np.int64),
            np.concatenate([np.empty(0, np.int64), *(b.layout.strides for b in self.behaviours)]),
            np.array([gap for each in self.behaviours for gap in gaps[each][1:]], float),
            np.cumsum([0, *(len(each.runs) for each in kinds)], dtype=np.int64)[kind_of],
            np.array([each.exponents[0, 0] for each in kinds], float)[kind_of],
            kernel_constants([each.device for each in kinds], conditions.model)[kind_of],
            np.concatenate([np.empty(0), *(each.beta for each in kinds)]),
            np.vstack(
                [np.empty((0, accounts)), *(ledger_of(b.device, b.runs, accounts) for b in kinds)]
            ),
            technology.rails,
            *technology.read_levels,
        )
        self._widest = max((neuron.fanin for neuron in neurons), default=0)

    def run(self, inputs: np.ndarray, offsets: np.ndarray | None = None) -> Outcome:
        if self._netlist.technology.is_general and not self._on_rails(inputs):
            return self._in_turn(inputs, offsets=offsets)
        return self._evaluate(inputs, np.empty((0, 0)) if offsets is None else offsets)

    def sample(self, inputs: np.ndarray, generator: np.random.Generator) -> Outcome:
        draws = generator.standard_normal((len(inputs), len(self.behaviours)))
        if self._on_rails(inputs) and len(self._tables.betas) <= _MOST_TABULATED:
            return self._evaluate(inputs, draws, self._whole_law)
        return self._in_turn(inputs, draws)

    def _on_rails(self, inputs: np.ndarray) -> bool:
        return bool((np.isin(inputs, self._netlist.technology.rails) | np.isnan(inputs)).all())

    def spread(self, inputs: np.ndarray, outcome: Outcome) -> Spread:
        """On the rails, where every reading is valid."""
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
        outcome = self._empty(len(inputs))
        signals = np.empty(len(self._netlist.signal_index), np.uint8)
        inputs, noise = np.ascontiguousarray(inputs), np.ascontiguousarray(noise)
        results = outcome.beta, outcome.reading, outcome.ledger
        _run(self._tables, inputs, noise, law, *results, signals, np.empty((2, self._widest + 2)))
        return outcome

    def _in_turn(
        self, inputs: np.ndarray, draws: np.ndarray | None = None, offsets: np.ndarray | None = None
    ) -> Outcome:
        """Neuron by neuron, with the law of just the baths that each one meets."""
        netlist, outcome = self._netlist, self._empty(len(inputs))
        offered = np.array([*netlist.technology.rails, np.nan])
        signals = np.hstack([inputs, outcome.beta])
        outcome.beta[:], outcome.ledger[:] = np.nan, 0
        for column, neuron in enumerate(netlist.ordered):
            baths = baths_of(neuron, netlist, signals)
            runs = ~np.isnan(baths).any(axis=1)
            distinct, rows = np.unique(baths[runs], axis=0, return_inverse=True)
            exponents, rows, betas = neuron.exponents(distinct), rows.ravel(), np.empty(runs.sum())
            means = solve(neuron, exponents, self._noise.model)
            if draws is None:
                betas[:] = means["beta"][rows] + (0 if offsets is None else offsets[runs, column])
            else:
                draw(self._noise.quantiles(neuron, exponents), rows, draws[runs, column], betas)
            outcome.beta[runs, column] = betas
            outcome.ledger[runs, column] = ledger_of(neuron, means, self._accounts)[rows]
            outcome.reading[:, column] = read(outcome.beta[:, column], netlist.technology)
            signals[:, len(netlist.inputs) + column] = offered[outcome.reading[:, column]]
        return outcome

    def _empty(self, rows: int) -> Outcome:
        shape = rows, len(self.behaviours)
        return Outcome(
            np.empty(shape), np.empty(shape, np.uint8), np.empty((*shape, self._accounts))
        )


def _warn_of_runaway(kinds: list[Behaviour]) -> None:
    if any(not each.device.modulator and each.runs["exponent"].min() < 0 for each in kinds):
        warn(
            "under `ideal` nothing stalls a collector that heats a bosonic reservoir with no "
            "modulator, so its heat and entropy grow exponentially; only `exact` describes it"
        )


def ledger_of(device: Device, runs: np.ndarray, accounts: int) -> np.ndarray:
    """(runs, accounts)"""
    resets = reset_entropy(*device.reservoir, runs["beta"])
    ledger = np.column_stack([runs["entropy"], resets, runs["quanta"], runs["modulated"]])
    if accounts == len(ACCOUNTS):
        return ledger
    ledger = np.hstack([ledger, heat_accounts(runs["heat"])])
    return np.pad(ledger, [(0, 0), (0, accounts - ledger.shape[1])])


@kernel
def _run(
    tables: _Tables, inputs: np.ndarray, noise: np.ndarray, law: Quantiles,
    betas: np.ndarray, readings: np.ndarray, ledgers: np.ndarray,
    signals: np.ndarray, work: np.ndarray,
) -> None:  # fmt: skip
    """`noise` holds draws from the `law`; with no law, offsets in β; or it has no rows."""
    starts, sources, strides = tables.starts, tables.sources, tables.strides
    width, (hot, cold) = inputs.shape[1], tables.rails
    for row in range(len(inputs)):
        for k in range(width):
            given = inputs[row, k]
            signals[k] = 0 if given == hot else 1 if given == cold else _ANALOGUE
            if np.isnan(given):
                signals[k] = INVALID
        for neuron in range(len(starts) - 1):
            case, seen, ledger = tables.first_case[neuron], 0, ledgers[row, neuron]
            for edge in range(starts[neuron], starts[neuron + 1]):
                case += strides[edge] * signals[sources[edge]]
                seen |= 1 << signals[sources[edge]]
            if seen >> INVALID & 1:
                beta = np.nan
                for account in range(len(ledger)):
                    ledger[account] = 0.0
            elif seen >> _ANALOGUE:
                beta = _solve(tables, neuron, inputs[row], signals, work, ledger)
            else:
                drawn = len(law.scores) > 0
                beta = quantile(law, case, noise[row, neuron]) if drawn else tables.betas[case]
                for account in range(len(ledger)):
                    ledger[account] = tables.ledgers[case, account]
            if len(noise) and not len(law.scores):
                beta += noise[row, neuron]
            reading = 0 if beta <= tables.read_low else 1 if beta >= tables.read_high else INVALID
            signals[width + neuron] = readings[row, neuron] = reading
            betas[row, neuron] = beta


@subroutine
def _solve(
    tables: _Tables, neuron: int, inputs: np.ndarray, signals: np.ndarray, work: np.ndarray,
    ledger: np.ndarray,
) -> float:  # fmt: skip
    first, count = tables.starts[neuron], tables.starts[neuron + 1] - tables.starts[neuron]
    work[0, 0], constants = tables.reference[neuron], tables.constants[neuron]
    for k in range(count):
        source = tables.sources[first + k]
        beta = inputs[source] if source < len(inputs) else tables.rails[signals[source]]
        work[0, k + 1] = tables.gaps[first + k] * beta
    collector = collector_contact(work[0, : count + 1], constants, work[1])
    capacity, start = constants.capacity, constants.beta_start
    beta, ledger[ENTROPY], ledger[QUANTA], ledger[MODULATED] = relax(
        collector, modulator_contact(constants), capacity, start, constants.run_time
    )
    ledger[RESET] = _reset_entropy(capacity, start, beta)
    return beta


_reset_entropy = subroutine(reset_entropy)
