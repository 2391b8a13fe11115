"""Worst-case margins of a clocked netlist, from its numbers.

Each neuron is checked on the assumption that its sources keep to their bands. If all pass, the
assumption holds by induction over the layers, unless noise takes up one neuron's margin.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tngraph.couplings.band_search import Signals, best_bands
from tngraph.couplings.clock.drawing import drawn_by, most_jumps
from tngraph.couplings.interface import Margin
from tngraph.couplings.loads import Load
from tngraph.netlist.levels import (
    decisions,
    felt_neurons,
    stated_bands,
    states_its_bands,
)
from tngraph.netlist.model import Netlist, Neuron
from tngraph.netlist.remembering import once_a_netlist
from tngraph.physics.machine.bands import Bands, Signal, cases_of, worst_baths
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements
from tngraph.physics.noise.law import Noise, stated_chance
from tngraph.physics.noise.scores import widened
from tngraph.physics.rates.leak import idle_drift
from tngraph.physics.solvers.response import solve

_SIDES = np.array([-1.0, 1.0])  # of the two edges of a band


@dataclass(frozen=True)
class Bound:
    room: float
    deviations: float
    error: float
    moved: tuple[float, float]  # the most that its load raises its T by, and lowers it by


class Idle(NamedTuple):
    """How long a reservoir leaks while its neuron is shut: before its run, and until its use."""

    before: float = 0.0
    after: float = 0.0


NEVER_IDLE = Idle()


def idle_times(netlist: Netlist) -> dict[str, Idle]:
    """Of each neuron that no agent holds, if there is a leak."""
    if not netlist.technology.leak:
        return {}
    finite = [neuron for neuron in netlist.ordered if not neuron.measured]
    if netlist.cycles > 1:
        period = netlist.time / netlist.cycles
        return {n.name: Idle(netlist.time, max(period - n.run_time, 0)) for n in finite}
    turns = {each[0].layer: max(n.run_time for n in each) for each in netlist.layers}
    needed = {source: n.layer for n in netlist.ordered for source in n.inputs}
    needed |= {each.source: max(turns) for each in netlist.outputs if each.source}

    def span(first: int, last: int) -> float:
        """Summed afresh, since a difference of two sums would lose the short turns."""
        return math.fsum(turn for layer, turn in turns.items() if first <= layer <= last)

    return {
        n.name: Idle(
            span(0, n.layer - 1),
            turns[n.layer] - n.run_time + span(n.layer + 1, needed.get(n.name, 0)),
        )
        for n in finite
    }


def restored_share(rate: float, turn: float) -> float:
    """How much of its droop a source makes up in one turn, at the least."""
    return -math.expm1(-0.9 * rate * turn)


class Repeats(NamedTuple):
    """With several cycles: its turns on settled inputs, and where it may start, for 0 and for 1."""

    turns: int
    starts: tuple[float, float]


class Runs:
    """One neuron on the worst inputs of each case."""

    def __init__(
        self,
        device: Device,
        inputs: tuple[Signal, ...],
        decision: float,
        idle: Idle,
        repeats: Repeats | None,
    ) -> None:
        self._device, self._idle, self._repeats = device, idle, repeats
        cases = cases_of(device, inputs, decision)
        baths = worst_baths(device, cases.bits, [each.bands for each in inputs])
        baths = baths[:1] if np.array_equal(*baths) else baths
        self._exponents = device.exponents(np.concatenate(baths))
        self._bits = bits = np.tile(cases.ones, len(baths)).astype(int)
        starts = np.array(repeats.starts if repeats else [device.reservoir.start] * 2)[bits]
        if idle.before:
            drift = idle_drift(device.technology, device.capacity, 1 / starts, idle.before)
            waited = 1 / (1 / starts + drift)
            further = np.where(bits, np.minimum(starts, waited), np.maximum(starts, waited))
            starts = further if repeats else waited
        self._whole = replace(device, run_time=(repeats.turns if repeats else 1) * device.run_time)
        self._starts, self._runs = starts, solve(self._whole, self._exponents, start=starts)
        self.hottest = float(min(self._runs["beta"].min(), starts.min()))
        self.quanta = max(self._runs["quanta"].max(), 0), max(-self._runs["quanta"].min(), 0)
        """The most that leave it through the collector, and that enter."""

    def bound(self, bands: Bands, load: Load) -> Bound:
        """Each row has to stay in its band, also once the load and the leak have moved it."""
        (shifts, shaken), beta = self._disturbed(load), self._runs["beta"][:, None]
        edges = bands.by_bit[self._bits]
        rooms = _SIDES * (edges - self._moved(shifts))
        with np.errstate(divide="ignore"):
            levels = 1 / (1 / edges - shifts)
        exists = np.isfinite(levels) & (levels > 0) & (rooms >= 0)
        levels = np.where(exists, levels, beta)
        spread = Noise().spread(self._whole, self._exponents, levels, self._starts)
        sigma, variance = spread.sigma[:, None], beta**4 * shaken[:, None]
        chances = stated_chance(widened(_SIDES * spread.scores, sigma, variance))
        error = min(np.where(exists, chances, rooms < 0).sum(axis=1).max(), 1)
        deviations = rooms / np.sqrt(sigma**2 + variance)
        moved = float(shifts[:, 0].max()), float(-shifts[:, 1].min())
        return Bound(float(rooms.min()), float(deviations.min()), float(error), moved)

    def needed(self, near: Bands, load: Load, action: float) -> tuple[Bands, Bands]:
        """About the edges that noise needs this action to reach, and those with no noise."""
        (shifts, shaken), beta = self._disturbed(load), self._runs["beta"]
        moved, width = self._moved(shifts), np.sqrt((self._sigma / beta**2) ** 2 + shaken)
        reach = math.sqrt(2 * action) * width[:, None] * moved
        found = []
        for edges in (moved * (1 + reach + reach**2 / 2) ** _SIDES, moved):
            sides = [edges[self._bits == bit] for bit in (0, 1)]
            pairs = [(e.min(), e.max()) if len(e) else near.by_bit[k] for k, e in enumerate(sides)]
            found.append(Bands(*np.ravel(pairs).tolist()))
        return found[0], found[1]

    @cached_property
    def _sigma(self) -> np.ndarray:
        levels = self._runs["beta"][:, None]
        return Noise().spread(self._whole, self._exponents, levels, self._starts).sigma

    def _moved(self, shifts: np.ndarray) -> np.ndarray:
        coldest = 1e-6 / self._device.technology.beta_cold
        return 1 / (1 / self._runs["beta"][:, None] + shifts).clip(coldest)

    def _disturbed(self, load: Load) -> tuple[np.ndarray, np.ndarray]:
        """By row: the most that T is raised and lowered by, and the variance that it gains."""
        technology, capacity = self._device.technology, self._device.capacity
        temperature, restored = 1 / self._runs["beta"], np.ones(len(self._bits))
        for bit in np.unique(self._bits) if self._repeats else ():
            slowest = self._runs["rate"][self._bits == bit].min()
            restored[self._bits == bit] = max(
                restored_share(slowest, self._device.run_time), 1e-300
            )
        drift = idle_drift(technology, capacity, temperature, self._idle.after)
        # In equilibrium with the environment, T would have the variance T²/C.
        gone = min(2 * technology.leak * (self._idle.after / capacity), 1.0)
        stirred = gone * np.maximum(temperature, 1 / technology.environment) ** 2 / capacity
        with np.errstate(over="ignore"):
            heating = (load.heating / capacity + drift.clip(min=0)) / restored
            cooling = (load.cooling / capacity - drift.clip(max=0)) / restored
            shaken = (load.variance / capacity / capacity + stirred) / (restored * (2 - restored))
        return np.column_stack([heating, -cooling]).clip(-1e100, 1e100), shaken


def bound_of(device: Device, needs: Requirements, load: Load, idle: Idle = NEVER_IDLE) -> Bound:
    """In a single pass, with tolerances about the rails."""
    technology = device.technology
    inputs = tuple(
        Signal(technology.rails, Bands.about_rails(technology, each)) for each in needs.tolerances
    )
    return Runs(device, inputs, device.decision_level, idle, None).bound(
        Bands(*needs.edges(technology).flat), load
    )


@dataclass(frozen=True)
class Bounds:
    signals: Signals
    by_neuron: dict[str, Bound]

    @property
    def rank(self) -> tuple[float, ...]:
        failed = sum(each.room < 0 for each in self.by_neuron.values())
        error = math.fsum(each.error for each in self.by_neuron.values())
        return (2, failed) if failed else (float(error >= 0.5), error)


def clocked_margins(netlist: Netlist) -> list[Margin] | None:
    """One for each neuron of `netlist.ordered`, or None if it has no `clocked_bounds`."""
    if (bounds := clocked_bounds(netlist)) is None:
        return None
    return [
        Margin(k, each.room, each.deviations, each.error) for k, each in bounds.by_neuron.items()
    ]


@once_a_netlist
def clocked_bounds(netlist: Netlist) -> Bounds | None:
    """None if it states no bands, and none are found. They are sought only for one cycle."""
    is_stated = states_its_bands(netlist)
    if netlist.cycles > 1 and not (
        is_stated and all(n.settled_by is not None for n in netlist.neurons)
    ):
        return None
    places = _Places(netlist)
    if is_stated and (netlist.cycles > 1 or not any(n.bands for n in netlist.neurons)):
        return places.bounds(places.stated())
    best = best_bands(netlist, places.needs, places.bounds, is_timed=False)
    return best if is_stated or not best.rank[0] else None


class _Places:
    """Like neurons in like places are worked out once."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist, self._idle, self._felt = netlist, idle_times(netlist), felt_neurons(netlist)
        self._neurons = {neuron.name: neuron for neuron in netlist.ordered}
        self._rails, self._read = (
            Signal.of_rails(netlist.technology),
            Bands.read(netlist.technology),
        )
        self._decisions = decisions(netlist)
        self._runs: dict[Hashable, Runs] = {}

    def stated(self) -> Signals:
        """With tolerances about the rails."""
        return {
            name: Signal(
                self._rails.levels, (name in self._felt and stated_bands(neuron)) or self._read
            )
            for name, neuron in self._neurons.items()
        }

    def needs(self, signals: Signals, action: float) -> Iterator[tuple[Neuron, Bands, Bands]]:
        loads = self._loads(signals)
        for name, neuron in self._neurons.items():
            runs = self._runs_of(neuron, signals)
            yield neuron, *runs.needed(signals[name].bands, loads[name], action)

    def bounds(self, signals: Signals) -> Bounds:
        loads, found = self._loads(signals), {}
        known: dict[tuple[Runs, Bands, Load], Bound] = {}
        for name, neuron in self._neurons.items():
            bands = signals[name].bands if name in self._felt else self._read
            if neuron.tolerance and bands == stated_bands(neuron):
                bands = bands.within(self._read)
            key = self._runs_of(neuron, signals), bands, loads[name]
            found[name] = known[key] = known.get(key) or key[0].bound(*key[1:])
        return Bounds(signals, found)

    def _inputs(self, neuron: Neuron, signals: Signals) -> tuple[Signal, ...]:
        return tuple(signals[s] if s in self._felt else self._rails for s in neuron.inputs)

    def _runs_of(self, neuron: Neuron, signals: Signals) -> Runs:
        idle, repeats = self._idle.get(neuron.name, NEVER_IDLE), self._repeats(neuron)
        key = (
            neuron.device,
            self._inputs(neuron, signals),
            self._decisions[neuron.name],
            idle,
            repeats,
        )
        if key not in self._runs:
            self._runs[key] = Runs(*key)
        return self._runs[key]

    def _repeats(self, neuron: Neuron) -> Repeats | None:
        if self._netlist.cycles == 1:
            return None
        sources = (self._neurons[s].settled_by or 0 for s in neuron.inputs if s in self._neurons)
        turns = max(min(neuron.settled_by or 0, self._netlist.cycles) - max(sources, default=0), 0)
        tolerance = neuron.tolerance if neuron.name in self._felt else None
        return Repeats(turns, Requirements((), tolerance).furthest_starts(neuron.technology))

    def _loads(self, signals: Signals) -> dict[str, Load]:
        loads: dict[str, Load] = defaultdict(Load)
        known: dict[Runs, list[Load]] = {}
        for neuron in reversed(self._netlist.ordered):
            if (runs := self._runs_of(neuron, signals)) not in known:
                jumps = most_jumps(neuron, runs.hottest) * neuron.run_time
                quanta = (jumps, jumps) if self._netlist.cycles > 1 else runs.quanta
                known[runs] = [
                    drawn_by(neuron, k, (quanta[0], quanta[1], jumps), each.bands.hottest)
                    for k, each in enumerate(self._inputs(neuron, signals))
                ]
            for source, drawn in zip(neuron.inputs, known[runs], strict=True):
                if source in self._felt:
                    loads[source] = loads[source].plus(drawn)
        return loads
