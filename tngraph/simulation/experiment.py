"""A netlist, its stimulus and its noise, evaluated a chunk at a time.

Evaluation e is shot e % shots of pattern e // shots. Chunks have fixed bounds and their own seeds,
so the numbers do not depend on how many cores or workers share them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from tngraph.couplings.interface import Conditions, Engine, Outcome
from tngraph.couplings.table import engine_for
from tngraph.errors import DesignError
from tngraph.kernels import in_parallel
from tngraph.netlist.columns import output_columns
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import INVALID, read
from tngraph.simulation.stimulus import UNSTATED, Stimulus
from tngraph.simulation.summary import Summary, Tally, summarise
from tngraph.simulation.words import Reference, pack, unpack

Run = Callable[[np.ndarray], Outcome]
Taken = TypeVar("Taken")


@dataclass(frozen=True)
class Rows:
    """Arrays with one row an evaluation."""

    inputs: np.ndarray  # β
    beta: np.ndarray  # of the outputs
    reading: np.ndarray
    expected: np.ndarray
    neurons: Outcome

    def tally(self) -> Tally:
        invalid = self.reading == INVALID
        wrong = ~invalid & (self.expected != UNSTATED) & (self.reading != self.expected)
        by_output = [
            each.sum(axis=0, dtype=np.int64) for each in (self.reading == 1, invalid, wrong)
        ]
        by_row = [int(each.any(axis=1).sum()) for each in (invalid, wrong, invalid | wrong)]
        droop = 0.0 if self.neurons.droop is None else float(self.neurons.droop.max(initial=0))
        return Tally(
            len(invalid),
            by_output[0],
            by_output[1],
            by_output[2],
            by_row[0],
            by_row[1],
            by_row[2],
            self.neurons.ledger.sum(axis=0),
            droop,
        )


@dataclass(frozen=True)
class Experiment:
    netlist: Netlist
    stimulus: Stimulus
    conditions: Conditions
    noise: bool = False
    shots: int = 1
    seed: int = 0
    is_sequential = False  # whether each chunk needs the state that the one before it left

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Send a worker the description alone; it builds its own engine."""
        return Experiment, (
            self.netlist,
            self.stimulus,
            self.conditions,
            self.noise,
            self.shots,
            self.seed,
        )

    @property
    def evaluations(self) -> int:
        return self.stimulus.count * self.shots

    @cached_property
    def engine(self) -> Engine:
        return engine_for(self.netlist, self.conditions)

    @cached_property
    def reference(self) -> Reference | None:
        specification = self.netlist.reference
        return Reference(specification) if specification and not specification.initial else None

    def each_chunk(self, take: Callable[[int, Rows], Taken]) -> Iterator[Taken]:
        """What `take` makes of each chunk's first evaluation and its rows, in their order."""
        starts = range(0, self.evaluations, self.engine.rows_a_chunk)
        return in_parallel(lambda start, stop: take(start, self.chunk(start, stop)), starts)

    def chunk(self, start: int, stop: int) -> Rows:
        """Evaluations from `start`, which is a multiple of the engine's chunk."""
        patterns = np.arange(start, stop) // self.shots
        return self.evaluate(patterns, self.noisy_run(start) if self.noise else None)

    def noisy_run(self, start: int) -> Run:
        """One sample of the noise, for the chunk that begins at `start`."""
        generator, sigma = np.random.default_rng([self.seed, 1, start]), self.conditions.sigma
        if sigma is None:
            return lambda inputs: self.engine.sample(inputs, generator)
        count = len(self.netlist.neurons)
        return lambda inputs: self.engine.run(
            inputs, sigma * generator.standard_normal((len(inputs), count))
        )

    def tally(self, start: int, stop: int) -> Tally:
        return self.chunk(start, stop).tally()

    def evaluate(self, patterns: np.ndarray, noisy: Run | None = None) -> Rows:
        inputs = self.stimulus.betas(patterns, self.netlist.technology)
        neurons = (noisy or self.engine.run)(inputs)
        if not np.isfinite(neurons.entropy.sum()):
            raise DesignError("the entropy production leaves the range of a double")
        beta = self.output_betas(inputs, neurons)
        expected = self._expected(patterns, inputs, noisy is not None)
        return Rows(inputs, beta, read(beta, self.netlist.technology), expected, neurons)

    def output_betas(self, inputs: np.ndarray, neurons: Outcome) -> np.ndarray:
        rails = np.broadcast_to(self.netlist.technology.rails, (len(inputs), 2))
        return np.hstack([inputs, neurons.beta, rails])[:, self._shown]

    def summary(self, tally: Tally) -> Summary:
        stated = self.stimulus.expected is not None or self.noise
        judged = stated or (self.reference is not None and not self.stimulus.analogue)
        return summarise(self.netlist, tally, self.conditions, judged)

    @cached_property
    def _shown(self) -> np.ndarray:
        return output_columns(self.netlist)

    def _expected(self, patterns: np.ndarray, inputs: np.ndarray, noisy: bool) -> np.ndarray:
        """By the vector file; else by the source; else, under noise, by the run without it."""
        technology = self.netlist.technology
        expected = np.full((len(patterns), len(self._shown)), UNSTATED, np.uint8)
        if self.reference and not self.stimulus.analogue:
            words = self.reference.evaluate(pack(inputs == technology.beta_cold))
            values, free = (unpack(each, np.arange(len(patterns))) for each in words)
            expected = np.where(free, expected, values)
        elif noisy and self.conditions.sequences:
            expected = read(self.output_betas(inputs, self.engine.run(inputs)), technology)
        elif noisy:
            _, first, copies = np.unique(patterns, return_index=True, return_inverse=True)
            expected = read(
                self.output_betas(inputs[first], self.engine.run(inputs[first])), technology
            )[copies]
        if self.stimulus.expected is not None:
            stated = self.stimulus.expected[patterns]
            expected = np.where(stated == UNSTATED, expected, stated)
        return expected
