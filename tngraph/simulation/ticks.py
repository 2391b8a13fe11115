"""A netlist with memory, tick after tick. Each shot is a whole run from the initial state."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tngraph.couplings.interface import Outcome
from tngraph.couplings.ticking import Observer, Shots, ticker_for
from tngraph.errors import DesignError, InputError
from tngraph.netlist.columns import output_columns
from tngraph.netlist.memory import registers_of
from tngraph.netlist.model import Netlist, Specification
from tngraph.physics.machine.reading import INVALID, read
from tngraph.simulation.experiment import Experiment, Rows, Taken
from tngraph.simulation.stimulus import UNSTATED
from tngraph.simulation.summary import Summary, Tally, summarise
from tngraph.simulation.words import Reference, pack, unpack

_CELLS_A_CHUNK = 2**17
_MOST_CELLS_A_TICK = 20_000_000
_MOST_TRACED = 30_000_000
_TICKS_A_CHUNK = {True: 1024, False: 16}  # by whether an agent holds the state, which is quick


@dataclass(frozen=True, repr=False)
class Waveforms:
    """An agent's signals have one value a tick, and an autonomous machine's are continuous."""

    netlist: Netlist
    time: np.ndarray
    beta: dict[str, np.ndarray]
    """By signal, at each moment of `time`. It is NaN where there is no valid value."""
    outputs: dict[str, np.ndarray]
    edges: np.ndarray
    """When each tick ends, and its outputs are read."""
    ticks: int
    """Of the whole run. A long one is traced only in part."""


@dataclass(frozen=True)
class Ticks(Experiment):
    """Pattern p of the stimulus is the input of tick p."""

    is_sequential = True

    def each_chunk(self, take: Callable[[int, Rows], Taken]) -> Iterator[Taken]:
        run, count = _Run(self), self.stimulus.count
        size = _CELLS_A_CHUNK // (self.shots * len(self.netlist.signal_index) + 1)
        size = min(max(size, 1), _TICKS_A_CHUNK[bool(self.netlist.registers)])
        for first in range(0, count, size):
            yield take(first * self.shots, run.rows(np.arange(first, min(first + size, count))))

    def summary(self, tally: Tally) -> Summary:
        judged = self.stimulus.expected is not None or self.noise or self.source is not None
        return summarise(self.netlist, tally, self.conditions, judged)

    @cached_property
    def source(self) -> Specification | None:
        return None if self.stimulus.analogue else self.netlist.reference

    def waveforms(self, most_ticks: int | None = None) -> Waveforms:
        times: list[float] = []
        signals: list[np.ndarray] = []
        edges, rails = [], self.netlist.technology.rails

        def observe(time: float, betas: np.ndarray) -> None:
            times.append(time)
            signals.append(np.r_[betas, rails])

        run = _Run(self, observe)
        for tick in range(min(self.stimulus.count, most_ticks or self.stimulus.count)):
            run.rows(np.array([tick]))
            edges.append(times[-1])
            if len(times) * len(signals[0]) > _MOST_TRACED:
                break
        table = np.reshape(signals, (len(times), len(self.netlist.signal_index) + 2)).T
        outputs = (output.name for output in self.netlist.outputs)
        return Waveforms(
            self.netlist,
            np.array(times),
            dict(zip(self.netlist.signal_index, table, strict=False)),
            dict(zip(outputs, table[output_columns(self.netlist)], strict=True)),
            np.array(edges),
            self.stimulus.count,
        )


class _Run:
    """The machine, beside what its outputs are compared with: the source, or else a quiet twin."""

    def __init__(self, experiment: Ticks, observe: Observer | None = None) -> None:
        netlist, conditions, shots = experiment.netlist, experiment.conditions, experiment.shots
        if shots * (len(netlist.signal_index) + 1) > _MOST_CELLS_A_TICK:
            raise InputError(f"{shots:,} shots are too many to hold the state of, all at once")
        self._experiment, self._technology = experiment, netlist.technology
        generator = np.random.default_rng([experiment.seed, 5]) if experiment.noise else None
        self._machine = ticker_for(netlist, conditions, Shots(shots, generator, observe))
        self._shown, self._source, self._twin = output_columns(netlist), None, None
        if experiment.source:
            self._source = _Source(netlist, experiment.source, shots)
        elif experiment.noise:
            self._twin = ticker_for(netlist, replace(conditions, sigma=None), 1)

    def rows(self, ticks: np.ndarray) -> Rows:
        stimulus, shots = self._experiment.stimulus, self._experiment.shots
        inputs = stimulus.betas(ticks, self._technology)
        outcomes, betas = [], np.empty((len(ticks), shots, len(self._shown)))
        expected = np.full(betas.shape, UNSTATED, np.uint8)
        for index, given in enumerate(inputs):
            outcome, signals = self._machine.tick(given)
            outcomes.append(outcome)
            betas[index] = signals[:, self._shown]
            if self._source:
                expected[index] = self._source.tick(given, signals)
            elif self._twin:
                expected[index] = read(self._twin.tick(given)[1][:, self._shown], self._technology)
        if stimulus.expected is not None:
            stated = stimulus.expected[ticks][:, None]
            expected = np.where(stated == UNSTATED, expected, stated)
        neurons = Outcome.joined(outcomes)
        if not np.isfinite(neurons.entropy.sum()):
            raise DesignError("the entropy production leaves the range of a double")
        shown, wanted = np.concatenate(betas), np.concatenate(expected)
        reading = read(shown, self._technology)
        return Rows(inputs.repeat(shots, axis=0), shown, reading, wanted, neurons)


class _Source:
    """The source circuit with a state of its own, so that a fault shows for as long as it lasts."""

    def __init__(self, netlist: Netlist, specification: Specification, shots: int) -> None:
        self._logic, self._technology = Reference(specification), netlist.technology
        self._given, self._shown = len(netlist.inputs), len(netlist.outputs)
        self._bits = np.tile(
            np.array([0] * self._given + [*specification.initial], np.uint8), (shots, 1)
        )
        held = {each.name: each for each in registers_of(netlist)}
        known = held.keys() >= specification.registers.keys() and any(specification.free)
        stored = [held[name] for name in specification.registers] if known else None
        self._stored = output_columns(netlist, stored) if stored else None

    def tick(self, inputs: np.ndarray, signals: np.ndarray) -> np.ndarray:
        self._bits[:, : self._given] = inputs == self._technology.beta_cold
        shots = np.arange(len(self._bits))
        values, free = (unpack(each, shots) for each in self._logic.evaluate(pack(self._bits)))
        following = values[:, self._shown :]
        if self._stored is not None:  # where the next state is free, the machine chooses
            chosen = read(signals[:, self._stored], self._technology)
            following = np.where(free[:, self._shown :] & (chosen != INVALID), chosen, following)
        self._bits[:, self._given :] = following
        return np.where(free, UNSTATED, values)[:, : self._shown]
