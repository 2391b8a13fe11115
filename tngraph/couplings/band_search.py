"""The search for bands with which a proof closes. They are then checked like stated ones."""

import math
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple, Protocol, TypeVar

from tngraph.netlist.levels import (
    felt_neurons,
    signal_levels,
    stated_bands,
    states_its_bands,
    switching_level,
)
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.bands import Bands, Signal

Signals = dict[str, Signal]

_MOST_APART = 64  # neurons; of more, those in like places share their bands
_SWEEPS = 14
_SETTLED = 2e-4  # in ln β
_ACTIONS = (2.0, 4.0, 7.0, 11.0, 16.0, 22.0, 30.0, 42.0, 60.0, 90.0, 150.0)
_SLACKS = (0.0, 0.01, 0.03, 0.06, 0.1, 0.16, 0.24, 0.33, 0.45)
_MOST_TRIALS = 36


class Reach(NamedTuple):
    """Each edge lies where noise needs this action to get, and then some more of the way across."""

    action: float
    hot: float = 0.0
    cold: float = 0.0


class Verdict(Protocol):
    @property
    def rank(self) -> tuple[float, ...]:
        """Lower is better. The first entry is 0 if it proves the netlist."""


Judged = TypeVar("Judged", bound=Verdict)
Needs = Callable[[Signals, float], Iterator[tuple[Neuron, Bands, Bands]]]
"""For each neuron in turn, the edges that an action calls for, and the β that they guard."""


def best_bands(
    netlist: Netlist, needs: Needs, judge: Callable[[Signals], Judged], is_timed: bool = True
) -> Judged:
    """Stated bands are tried first. Then each number of a `Reach` is moved while that helps."""
    felt, tried = felt_neurons(netlist), {}
    best: list[Judged] = []
    if any(stated_bands(each) for each in netlist.neurons) or not felt:
        best.append(judge(as_stated(netlist, needs)))
        is_stated = states_its_bands(netlist)
        if not felt or (is_stated and (not best[0].rank[0] or len(netlist.neurons) > _MOST_APART)):
            return best[0]

    def rank(place: tuple[int, ...]) -> tuple[float, ...]:
        if place not in tried:
            reach = Reach(_ACTIONS[place[0]], _SLACKS[place[1]], _SLACKS[place[2]])
            tried[place] = judge(_widened(netlist, needs, reach, trusting=False))
        return tried[place].rank

    place: tuple[int, ...] = min(((k, 0, 0) for k in (7, 4, 1)), key=rank)
    axes = [(2, len(_SLACKS)), (1, len(_SLACKS))] * is_timed + [(0, len(_ACTIONS))]
    before: tuple[int, ...] = ()
    while place != before and len(tried) < _MOST_TRIALS:
        before = place
        for axis, size in axes:
            for step in (2, 1, -1):
                while 0 <= place[axis] + step < size and len(tried) < _MOST_TRIALS:
                    moved = (*place[:axis], place[axis] + step, *place[axis + 1 :])
                    if not rank(moved) < rank(place):
                        break
                    place = moved
    return min([*best, tried[place]], key=lambda each: each.rank)


def as_stated(netlist: Netlist, needs: Needs) -> Signals:
    """Edges that are not stated, such as an output's outer ones, are put far out."""
    return _widened(netlist, needs, Reach(_ACTIONS[-1]), trusting=True)


def _widened(netlist: Netlist, needs: Needs, reach: Reach, trusting: bool) -> Signals:
    """From the narrowest bands, each is widened to what the others call for, until none is."""
    levels, felt = signal_levels(netlist), felt_neurons(netlist)
    shown = {output.source for output in netlist.outputs}
    signals = {name: Signal(pair, Bands.at(pair)) for name, pair in levels.items()}
    read, groups, fixed = Bands.read(netlist.technology), _groups(netlist, shown), set()
    for neuron in netlist.neurons:
        if trusting and (bands := stated_bands(neuron)):
            bands = _with_start(neuron, bands.within(read) if neuron.name in shown else bands, 0.0)
            signals[neuron.name] = Signal(levels[neuron.name], bands)
            fixed.add(neuron.name)
    found: dict[Hashable, Bands] = {}
    for _ in range(_SWEEPS if len(fixed) < len(netlist.neurons) else 0):
        has_moved = False
        for neuron, needed, guarded in needs(signals, reach.action):
            if (name := neuron.name) in fixed:
                continue
            bands = _with_start(neuron, _loosened(needed, guarded, reach), reach.action)
            middle = switching_level(levels[name], netlist)
            if name not in felt and (name in shown or neuron.measured):
                bands = bands._replace(hot=read.hot, cold=read.cold)
            elif not bands.hot < bands.cold:
                bands = bands._replace(hot=min(bands.hot, middle), cold=max(bands.cold, middle))
            if (old := found.get(groups[name])) is None or _reaches_beyond(bands, old):
                bands = old.joined(bands) if old else bands
                found[groups[name]], has_moved = _with_margin(bands), True
            bands = found[groups[name]]
            signals[name] = Signal(levels[name], bands.within(read) if name in shown else bands)
        if not has_moved:
            break
    return signals


def _groups(netlist: Netlist, shown: set[str | None]) -> dict[str, Hashable]:
    if len(netlist.neurons) <= _MOST_APART:
        return {neuron.name: neuron.name for neuron in netlist.neurons}
    kinds: dict[Hashable, int] = {}
    kind_of = {n.name: kinds.setdefault(n.device, len(kinds)) for n in netlist.neurons}
    readers: dict[str, list[int]] = {name: [] for name in netlist.signal_index}
    for neuron in netlist.neurons:
        for source in neuron.inputs:
            readers[source].append(kind_of[neuron.name])
    return {k: (kind, k in shown, *sorted(readers[k])) for k, kind in kind_of.items()}


def _loosened(needed: Bands, guarded: Bands, reach: Reach) -> Bands:
    """A wider band is entered sooner, but drives its consumers less."""
    if not 0 < guarded.hot < guarded.cold < math.inf:
        return needed
    across = guarded.cold / guarded.hot
    return needed._replace(
        hot=needed.hot * across**reach.hot, cold=needed.cold / across**reach.cold
    )


def _with_start(neuron: Neuron, bands: Bands, action: float) -> Bands:
    capacity, start = neuron.reservoir
    spread = math.exp(math.sqrt(2 * action / capacity) + action / capacity)
    return bands._replace(
        hottest=min(bands.hottest, start / spread), coldest=max(bands.coldest, start * spread)
    )


def _reaches_beyond(bands: Bands, old: Bands) -> bool:
    return old.joined(bands) != old


def _with_margin(bands: Bands) -> Bands:
    wider = math.exp(_SETTLED)
    return Bands(
        bands.hottest / wider, bands.hot * wider, bands.cold / wider, bands.coldest * wider
    )
