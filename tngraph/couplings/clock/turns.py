"""A layer's turn, as groups of neurons that feel each other through finite reservoirs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tngraph.errors import DesignError
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.noise.jumps import sample_forcing, step_lengths
from tngraph.physics.noise.leaps import Span, leap, leaper_for
from tngraph.physics.rates.leak import idle_drift
from tngraph.physics.rates.paths import LEAKED, heat_table, path_count
from tngraph.physics.rates.records import packed
from tngraph.physics.solvers import stiff
from tngraph.physics.solvers.stage import (
    Stage,
    State,
    advance,
    flux_rates,
    scratch_for,
    stepper_for,
)

_FEWEST_STEPS = 12  # for the noise of a run


@dataclass(frozen=True)
class Machine:
    """The state of a batch of patterns. Columns of neurons are as in `Netlist.ordered`."""

    baths: np.ndarray  # β that each input or measured neuron offers, NaN for invalid; by signal
    offsets: np.ndarray  # as in `State`
    temperatures: np.ndarray
    changes: np.ndarray
    entropy: np.ndarray
    quanta: np.ndarray  # (patterns, neurons, paths)
    generator: np.random.Generator | None = None  # samples the jumps within each turn
    forcing: np.ndarray | None = None  # or else this noise on `quanta` holds for many cycles

    @classmethod
    def at(
        cls, baths: np.ndarray, offsets: np.ndarray, temperatures: np.ndarray, paths: int
    ) -> "Machine":
        """With nothing booked yet."""
        shape = temperatures.shape
        changes, entropy = np.zeros((2, *shape))
        return cls(baths, offsets, temperatures, changes, entropy, np.zeros((*shape, paths)))

    def seen(self) -> np.ndarray:
        """β as a reader or a consumer finds it."""
        return 1 / self.temperatures + self.offsets


class Group:
    """Neurons whose equations are coupled, and the reservoirs that they draw on.

    With a leak those reservoirs have fluxes of their own. So they are `members` of the stage too,
    as neurons that never open, and so are any that are `idle` in this turn.
    """

    _most_sweeps = 2000  # of a noisy run, after which it counts as stiff

    def __init__(
        self,
        netlist: Netlist,
        neurons: Sequence[Neuron],
        finite: set[str],
        model: Model,
        idle: Sequence[str] = (),
    ) -> None:
        self._netlist, self._layer = netlist, neurons[0].layer if neurons else 0
        technology, index, first = netlist.technology, netlist.signal_index, len(netlist.inputs)
        drawn = [source for neuron in neurons for source in neuron.inputs if source in finite]
        names = list(dict.fromkeys([*(neuron.name for neuron in neurons), *drawn, *idle]))
        local = {name: place for place, name in enumerate(names)}
        self.reservoirs = np.array([index[name] - first for name in names])
        self.neurons = self.reservoirs[: len(neurons)]
        self.members = self.reservoirs if technology.leak else self.neurons
        members = [*neurons, *(netlist.ordered[k] for k in self.members[len(neurons) :])]
        machines, qubits = packed(members, model)
        self.paths, sources = path_count(members), np.full(qubits.shape, -1, np.int64)
        self._signals = np.full(qubits.shape, -1)  # the last column of `Machine.baths` is a filler
        self.run_times, counts = np.zeros(len(members)), np.zeros(len(members), np.int64)
        for row, neuron in enumerate(neurons):
            inputs = slice(1, neuron.fanin + 1)
            sources[row, inputs] = [local[s] if s in finite else -1 for s in neuron.inputs]
            self._signals[row, inputs] = [index[source] for source in neuron.inputs]
            self.run_times[row], counts[row] = neuron.run_time, inputs.stop
        self._ends = set(self.run_times.tolist())
        self.stage = Stage(
            machines,
            qubits,
            counts,
            sources,
            np.array([netlist.ordered[k].capacity for k in self.reservoirs], float),
            self.paths,
            heat_table(machines, qubits, self.paths),
            np.array([bool(technology.leak) and each.name in finite for each in members]),
        )

    @property
    def label(self) -> str:
        last = self._netlist.ordered[-1].layer
        return f"layer {self._layer}" if self._layer else f"layers 1 to {last} together"

    def is_shut(self, machine: Machine) -> np.ndarray:
        """For each of `neurons`. One with an invalid input does not open."""
        signals = self._signals[: len(self.neurons)]
        return np.isnan(np.take(machine.baths, signals, axis=1)).any(axis=2)

    def begin(self, machine: Machine) -> State:
        """The group's part of the machine."""
        baths = np.take(machine.baths, self._signals, axis=1)
        baths[:, :, 0] = self.stage.machines["beta_0"]
        rows, count = len(baths), len(self.members)
        opened = np.zeros((rows, count), bool)
        opened[:, : len(self.neurons)] = ~self.is_shut(machine)
        temperatures = np.take(machine.temperatures, self.reservoirs, axis=1)
        forcing = np.empty((0, self.paths * count))
        if machine.forcing is not None:
            forcing = machine.forcing[:, self.members, : self.paths].reshape(rows, -1).copy()
        return State(
            baths,
            opened,
            np.take(machine.offsets, self.reservoirs, axis=1),
            forcing,
            temperatures,
            np.zeros_like(temperatures),
            np.zeros((rows, self.paths * count)),
            np.zeros((rows, count)),
        )

    def run(
        self,
        state: State,
        start: float,
        stop: float,
        generator: np.random.Generator | None = None,
        unread: float = 0.0,
    ) -> None:
        """From one moment of the turn to a later one. Each neuron shuts at its own run time.

        Noise is resolved most finely before a reading, which comes `unread` after `stop`.
        """
        ends = [*self._ends, stop if self.stage.exposed.any() else 0.0]
        for end in sorted({min(stop, time) for time in ends if time > start}):
            still_open = self.run_times >= end
            now = state._replace(opened=state.opened & still_open)
            move = self._advance if still_open.any() else self._only_leak
            if generator is None:
                move(now, end - start)
            else:
                whole = float(self.run_times[still_open].min() if still_open.any() else stop)
                span = Span(whole / _FEWEST_STEPS, unread, self._most_sweeps)
                left = np.full(len(now.opened), end - start, float)
                leap(self.stage, now, left, span, leaper_for(self.stage, generator))
                for time in np.unique(left[left > 0]).tolist():
                    self._force(move, now, np.flatnonzero(left == time), time, span, generator)
                self._check(now, False)
            start = end

    def _force(
        self,
        move: Callable[[State, float], None],
        state: State,
        rows: np.ndarray,
        duration: float,
        span: Span,
        generator: np.random.Generator,
    ) -> None:
        """What is too stiff for leaps has its jumps added to its fluxes, step by step."""
        part = State(*(each[rows] if len(each) else each for each in state))
        for step in step_lengths(duration, self._quickest_time(part), span.longest):
            move(part._replace(forcing=sample_forcing(self.stage, part, step, generator)), step)
        for name in ("temperatures", "changes", "quanta", "entropy"):
            getattr(state, name)[rows] = getattr(part, name)

    def _advance(self, state: State, duration: float) -> None:
        left = np.full(len(state.opened), duration)
        self._advance_first(state, left)
        if left.any():
            self._advance_stiffly(state, left)
        self._check(state, bool(left.any()))

    def _advance_first(self, state: State, left: np.ndarray) -> None:
        """By the method that is quickest where it works. It leaves the rest of the time."""
        advance(self.stage, state, left, scratch_for(self.stage), stepper_for(self.stage))

    def _advance_stiffly(self, state: State, left: np.ndarray) -> None:
        space = stiff.workspace(state.quanta.shape[1], len(self.reservoirs))
        stiff.advance_stiffly(self.stage, state, left, scratch_for(self.stage), space)

    def _check(self, state: State, stuck: bool) -> None:
        if stuck or not np.isfinite(state.entropy.sum() + state.temperatures.sum()):
            reason = (
                "its steps became too small" if stuck else "a number left the range of a double"
            )
            hint = "check the run times, rates and capacities of its neurons"
            raise DesignError(f"the integration of {self.label} failed: {reason}", hint=hint)

    def _only_leak(self, state: State, duration: float) -> None:
        technology, capacities = self._netlist.technology, self.stage.capacities
        quantum, leaked = self.stage.machines["leak_quantum"], slice(LEAKED, None, self.paths)
        shaken = quantum * state.forcing[:, leaked] / technology.leak if len(state.forcing) else 0
        change = idle_drift(technology, capacities, state.temperatures + shaken, duration)
        change *= self.stage.exposed
        gained = np.log1p(change / state.temperatures) - change * technology.environment
        state.entropy[:] += capacities * gained
        state.quanta[:, leaked] -= capacities * change / quantum
        state.temperatures[:] += change
        state.changes[:] += change

    def by_path(self, fluxes: np.ndarray) -> np.ndarray:
        """(…, members, paths)"""
        return fluxes.reshape(*fluxes.shape[:-1], len(self.members), self.paths)

    def finish(self, state: State, machine: Machine) -> None:
        machine.temperatures[:, self.reservoirs] = state.temperatures
        machine.changes[:, self.reservoirs] += state.changes
        machine.entropy[:, self.members] += state.entropy
        machine.quanta[:, self.members, : self.paths] += self.by_path(state.quanta)

    def forcing(self, machine: Machine, cycles: int, generator: np.random.Generator) -> np.ndarray:
        """(patterns, neurons, paths): one sample of the jumps in so many cycles."""
        durations = np.outer(self.run_times, np.ones(self.paths))
        durations[self.stage.exposed, LEAKED : LEAKED + 1] = (
            self._netlist.time / self._netlist.cycles
        )
        state, durations = self.begin(machine), durations.ravel() * float(cycles)
        sampled = sample_forcing(self.stage, state, durations, generator)
        return self.by_path(sampled)[:, : len(self.neurons)]

    def fluxes(self, state: State, time: float) -> np.ndarray:
        """On every path of each member, for the first pattern."""
        rates = np.zeros(state.quanta.shape[1])
        now = state._replace(opened=state.opened & (self.run_times >= time))
        unmoved = np.zeros(len(self.reservoirs))
        flux_rates(self.stage, now, 0, unmoved, scratch_for(self.stage), rates)
        return rates

    def _quickest_time(self, state: State) -> float:
        """About the least time constant of any reservoir, under its own neuron or a consumer.

        It holds for β up to the cold rail, or to the coldest that a reservoir now has.
        """
        stage, machines, technology = self.stage, self.stage.machines, self._netlist.technology
        coldest = max(technology.beta_cold, 1 / state.temperatures.min())
        own = 4 * technology.leak
        for rate, gap in (("mu", "epsilon_z"), ("mu_prime", "epsilon_m")):
            exponent = np.minimum(machines[gap] * coldest, 2)
            own += machines[rate] * exponent * (2 if technology.bath_law.stimulated else exponent)
        drawing = machines["mu"][:, None] + stage.qubits["lost_away"] + stage.qubits["lost_back"]
        drawn = drawing * (stage.qubits["gap"] * coldest) ** 2 * (stage.sources >= 0)
        rates = own / machines["capacity"], drawn / stage.capacities[stage.sources]
        return 4 / max(*(each.max() for each in rates), 1e-300)


def connected(neurons: Sequence[Neuron], finite: set[str]) -> list[list[Neuron]]:
    """The neurons, grouped by the finite reservoirs that they share."""
    leaders: dict[str, str] = {}

    def leader(name: str) -> str:
        while (above := leaders.setdefault(name, name)) != name:
            leaders[name] = leaders[above]
            name = above
        return name

    for neuron in neurons:
        for source in filter(finite.__contains__, neuron.inputs):
            leaders[leader(source)] = leader(neuron.name)
    groups: dict[str, list[Neuron]] = {}
    for neuron in neurons:
        groups.setdefault(leader(neuron.name), []).append(neuron)
    return list(groups.values())
