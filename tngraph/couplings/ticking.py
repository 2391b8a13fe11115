"""One tick of a netlist with memory, which an agent holds or which lies in its reservoirs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from tngraph.couplings.autonomous.engine import AutonomousEngine
from tngraph.couplings.autonomous.ring import Timekeeper
from tngraph.couplings.clock.turns import Machine
from tngraph.couplings.interface import Conditions, Outcome
from tngraph.couplings.table import engine_for
from tngraph.errors import warn
from tngraph.netlist.columns import output_columns
from tngraph.netlist.memory import find_memory, find_ring
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import INVALID, read

Observer = Callable[[float, np.ndarray], None]
"""Is told the time and each signal's β, for the first shot."""

_STEPS_A_TICK = 100
_OFF_TIME = 0.05


class Ticker(Protocol):
    def tick(self, inputs: np.ndarray) -> tuple[Outcome, np.ndarray]:
        """With (shots, signals and then the two rails): β just before the tick's edge."""


class Shots(NamedTuple):
    """Runs of one machine, side by side."""

    number: int = 1
    generator: np.random.Generator | None = None  # of their noise
    observe: Observer | None = None


def ticker_for(netlist: Netlist, conditions: Conditions, shots: Shots | int) -> Ticker:
    """A plain number of shots has no noise and no observer."""
    kind = _Held if netlist.registers else _Free
    return kind(netlist, conditions, Shots(shots) if isinstance(shots, int) else shots)


class _Held:
    """The agent reads each register's source. What it cannot read stays invalid."""

    def __init__(self, netlist: Netlist, conditions: Conditions, shots: Shots) -> None:
        self._netlist, self._sigma = netlist, conditions.sigma
        self._generator, self._observe, self._done = shots.generator, shots.observe, 0
        self._engine = engine_for(netlist.one_tick, conditions)
        self._offered = np.array([*netlist.technology.rails, np.nan])
        self._sources = output_columns(netlist, netlist.registers)
        initial = self._offered[[int(each.initial) for each in netlist.registers]]
        self._held = np.tile(initial, (shots.number, 1))

    def tick(self, inputs: np.ndarray) -> tuple[Outcome, np.ndarray]:
        shots, technology = len(self._held), self._netlist.technology
        signals = np.empty((shots, len(self._netlist.signal_index) + 2))
        given = signals[:, : len(inputs) + self._held.shape[1]]
        given[:, : len(inputs)], given[:, len(inputs) :] = inputs, self._held
        if self._generator is None:
            outcome = self._engine.run(given)
        elif self._sigma is None:
            outcome = self._engine.sample(given, self._generator)
        else:
            shape = shots, len(self._netlist.neurons)
            outcome = self._engine.run(given, self._generator.normal(0, self._sigma, shape))
        signals[:, given.shape[1] : -2], signals[:, -2:] = outcome.beta, technology.rails
        self._held = self._offered[read(signals[:, self._sources], technology)]
        self._done += 1
        if self._observe:
            self._observe(self._done * self._netlist.time, signals[0, :-2])
        return outcome, signals


class _Free:
    """One integration that never restarts. A tick ends by its ring, or with none by its `time`."""

    def __init__(self, netlist: Netlist, conditions: Conditions, shots: Shots) -> None:
        self._netlist, self._sigma = netlist, conditions.sigma
        self._generator, self._observe, self._now = shots.generator, shots.observe, 0.0
        self._engine = AutonomousEngine(netlist, replace(conditions, sequences=0))
        self._jumps = shots.generator if conditions.sigma is None else None
        blank = np.zeros((shots.number, len(netlist.inputs)))
        self._temperatures = self._engine.start(blank, generator=self._jumps).temperatures
        ring = find_ring(netlist)
        self._keeper = Timekeeper(netlist, ring) if ring else None
        self._is_on_time = True
        self._shows_start = bool(ring) and _shows_its_start(netlist)

    def tick(self, inputs: np.ndarray) -> tuple[Outcome, np.ndarray]:
        """Each shot has its own clock, so they run one by one."""
        outcomes, before = [], 1 / self._temperatures
        for shot in range(len(self._temperatures)):
            machine = self._engine.start(inputs[None])
            if self._generator is not None and self._sigma is not None:
                machine.offsets[:] = self._generator.normal(0, self._sigma, machine.offsets.shape)
            machine = replace(machine, temperatures=self._temperatures[shot : shot + 1])
            self._run(machine, inputs, None if shot else self._observe)
            outcomes.append(self._engine.outcome(machine))
        outcome, rails = Outcome.joined(outcomes), self._netlist.technology.rails
        shown = before if self._shows_start else outcome.beta
        return outcome, np.array([np.r_[inputs, beta, rails] for beta in shown])

    def _run(self, machine: Machine, inputs: np.ndarray, observe: Observer | None) -> None:
        groups, betas = self._engine.turns[0].groups, np.r_[inputs, 1 / machine.temperatures[0]]
        states = [group.begin(machine) for group in groups]
        even = [self._netlist.time / _STEPS_A_TICK] * _STEPS_A_TICK
        elapsed = longest = 0.0
        if observe:
            observe(self._now, betas)
        for step in self._keeper.steps(betas) if self._keeper else even:
            longest = max(longest, step)
            unread = max(self._netlist.time - elapsed - step, 0.0)
            if self._keeper:  # its steps shorten as they close in on the edge
                unread = 0.0 if step < longest else math.inf
            for group, state in zip(groups, states, strict=True):
                group.run(state, 0.0, step, self._jumps, unread)
                betas[len(inputs) + group.reservoirs] = 1 / state.temperatures[0]
            elapsed += step
            if observe:
                observe(self._now + elapsed, betas)
        if observe:
            self._now += elapsed
        if self._keeper and self._is_on_time and abs(elapsed / self._netlist.time - 1) > _OFF_TIME:
            self._is_on_time = False
            stated, taken = map(self._netlist.technology.units.time, (self._netlist.time, elapsed))
            warn(f"`time` is {stated}, but by its own ring a tick took {taken}")
        for group, state in zip(groups, states, strict=True):
            group.finish(state, machine)


def _shows_its_start(netlist: Netlist) -> bool:
    """Where in a period an unknown machine has its edge is unknown too, so its start is tick 0."""
    if netlist.inputs or netlist.specification or find_memory(netlist):
        return False
    starts = [
        netlist.neuron(each.source).reservoir.start for each in netlist.outputs if each.source
    ]
    return INVALID not in read(np.array(starts), netlist.technology)
