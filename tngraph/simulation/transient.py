"""One evaluation followed through time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tngraph.errors import InputError, check_type, whole
from tngraph.netlist.model import Netlist
from tngraph.notebook import ShownInNotebook
from tngraph.physics.device import EPSILON_Z, Model
from tngraph.physics.stage import warming
from tngraph.simulation.clocked import ClockedEngine, Turn
from tngraph.simulation.running import conditions_for, prepared, stimulus_for
from tngraph.simulation.turns import Machine

_CYCLES_KEPT = 24
_MOST_VALUES = 20_000_000


@dataclass(frozen=True)
class TurnTrace:
    """One turn. Arrays are (moments, neurons), with the neurons as in `Netlist.ordered`."""

    cycle: int
    """From 1."""
    layer: int
    """0 when all layers are wired together."""
    start: float
    time: np.ndarray
    """Since `start`. Turns differ so much in length that a sum would lose the short ones."""
    beta: np.ndarray
    heat_current: np.ndarray
    """Into each reservoir, from its own neuron and from its consumers."""
    collector_flux: np.ndarray
    modulator_flux: np.ndarray
    bath_heat: np.ndarray
    """What each neuron has passed to infinite baths since `start`."""
    entropy: np.ndarray
    """What each neuron has produced since the evaluation began."""
    opened: np.ndarray
    """Which neurons have their turn."""

    @property
    def is_logarithmic(self) -> bool:
        """Whether the moments crowd towards the start, to follow a much quicker neuron."""
        return len(self.time) > 2 and self.time[1] < 1e-4 * self.time[-1]

    @property
    def progress(self) -> np.ndarray:
        """Each moment's place in the turn, from 0 to 1, on a logarithmic axis if need be."""
        if not self.is_logarithmic:
            return self.time / (self.time[-1] or 1)
        logs = np.log(np.maximum(self.time, self.time[1]))
        return (logs - logs[0]) / (logs[-1] - logs[0])


@dataclass(frozen=True, repr=False)
class Transient(ShownInNotebook):
    """Of many cycles, `turns` holds the first few, some on the way, and the last."""

    netlist: Netlist
    model: str
    inputs: dict[str, float]
    """β of each input."""
    turns: tuple[TurnTrace, ...]

    @cached_property
    def time(self) -> np.ndarray:
        return np.concatenate([np.empty(0), *(turn.start + turn.time for turn in self.turns)])

    @cached_property
    def beta(self) -> dict[str, np.ndarray]:
        """By neuron, at each moment of `time`. So are `heat_current` and `entropy`."""
        return self._by_neuron("beta")

    @cached_property
    def heat_current(self) -> dict[str, np.ndarray]:
        return self._by_neuron("heat_current")

    @cached_property
    def entropy(self) -> dict[str, np.ndarray]:
        return self._by_neuron("entropy")

    def _by_neuron(self, quantity: str) -> dict[str, np.ndarray]:
        parts = [getattr(turn, quantity) for turn in self.turns]
        table = np.vstack([np.empty((0, len(self.netlist.neurons))), *parts])
        return {neuron.name: table[:, k] for k, neuron in enumerate(self.netlist.ordered)}

    def __repr__(self) -> str:
        return (
            f"<Transient {self.netlist.name}: {len(self.turns)} turns, {len(self.time):,} moments>"
        )


def transient(
    netlist: Netlist,
    inputs: Mapping[str, Any] | None = None,
    *,
    beta: Mapping[str, Any] | None = None,
    model: Model = "exact",
    no_clock: bool = False,
    run_time_scale: float = 1.0,
    samples: int = 80,
) -> Transient:
    """Follow one pattern, with about `samples` moments in each turn. See `simulate`."""
    netlist = prepared(netlist, run_time_scale)
    stimulus = stimulus_for(netlist, inputs or {}, beta)
    if stimulus.count != 1:
        raise InputError("a transient follows one pattern, not an array of them")
    engine = ClockedEngine(netlist, conditions_for(model, None, no_clock))
    cycles = _cycles_kept(engine.cycles)
    room = _MOST_VALUES // (6 * len(cycles) * len(engine.turns) * len(netlist.neurons) + 1)
    samples = min(whole("samples", samples, 2), room)
    if samples < 2:
        raise InputError(
            f"{len(netlist.neurons):,} neurons in {netlist.depth:,} layers are too many to trace"
        )
    given = stimulus.betas(np.arange(1), netlist.technology)
    machine = engine.start(given)
    traces: list[TurnTrace] = []
    done, start = 0, 0.0

    def record(turn: Turn, machine: Machine) -> None:
        nonlocal start
        traces.append(_follow(turn, machine, done + 1, start, _moments(turn, netlist, samples)))
        start += turn.duration

    for cycle in cycles:
        engine.skip(machine, cycle - done - 1)
        done = cycle - 1
        start = max(start, done * sum(turn.duration for turn in engine.turns))
        engine.cycle(machine, record)
        done = cycle
    return Transient(
        netlist, model, dict(zip(netlist.inputs, given[0].tolist(), strict=True)), tuple(traces)
    )


def check_transient(value: object) -> None:
    check_type(value, Transient, "a transient", "make one with `tn.transient(netlist, inputs)`")


def _cycles_kept(count: int) -> list[int]:
    steps = range(1, _CYCLES_KEPT + 1)
    spaced = {max(count * step**2 // _CYCLES_KEPT**2, min(step, count)) for step in steps}
    return sorted(spaced | {1, min(2, count)})


def _moments(turn: Turn, netlist: Netlist, samples: int) -> np.ndarray:
    """Evenly spaced, and also geometrically where some neurons are far quicker than the turn."""
    own = np.unique([netlist.ordered[k].run_time for k in turn.neurons])
    own = own[(own > 0) & (own <= turn.duration)]
    parts = [turn.duration * np.linspace(0, 1, samples) ** 1.2]
    if len(own) and (own[0] < turn.duration / 10 or not turn.layer):
        first = own[0] * (1e-3 if turn.layer else 1e-6)  # always on, a source is drained at once
        count = int(min(samples * (np.log10(turn.duration) - np.log10(first)) / 8, 3 * samples))
        parts.append(np.geomspace(first, turn.duration, count + 2)[:-1])
    return np.unique(np.concatenate([*parts, own[:samples]]))


def _follow(
    turn: Turn, machine: Machine, cycle: int, start: float, moments: np.ndarray
) -> TurnTrace:
    shape = len(moments), machine.temperatures.shape[1]
    beta, entropy = (
        np.tile(each[0], (len(moments), 1)) for each in (1 / machine.temperatures, machine.entropy)
    )
    heat, collector, modulator, to_baths = np.zeros((4, *shape))
    opened = np.zeros(shape[1], bool)
    for group in turn.groups:
        state, stage, before = group.begin(machine), group.stage, 0.0
        opened[group.neurons] = state.opened[0]
        warmed = np.zeros(len(group.reservoirs))
        outward = np.where(stage.sources < 0, stage.gaps, 0).sum(axis=1)
        for index, moment in enumerate(moments.tolist()):
            group.run(state, before, moment)
            before, rates = moment, group.fluxes(state, moment)
            warming(stage._replace(capacities=np.ones_like(warmed)), rates, warmed)
            beta[index, group.reservoirs], heat[index, group.reservoirs] = (
                1 / state.temperatures[0],
                warmed,
            )
            collector[index, group.neurons], modulator[index, group.neurons] = (
                rates[0::2],
                rates[1::2],
            )
            quanta = state.quanta[0]
            to_baths[index, group.neurons] = (
                outward * quanta[0::2] + stage.constants[:, EPSILON_Z] * quanta[1::2]
            )
            entropy[index, group.neurons] += state.entropy[0]
        group.finish(state, machine)
    return TurnTrace(
        cycle,
        turn.layer,
        start,
        moments,
        beta,
        heat,
        collector,
        modulator,
        to_baths,
        entropy,
        opened,
    )
