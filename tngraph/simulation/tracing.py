"""`transient`: following one evaluation through its turns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tngraph.couplings.clocked.engine import ClockedEngine, Turn
from tngraph.couplings.clocked.turns import Machine
from tngraph.errors import InputError, whole
from tngraph.netlist.model import Netlist
from tngraph.physics.device import Model
from tngraph.physics.stage import warming
from tngraph.simulation.running import conditions_for, prepared, stimulus_for
from tngraph.simulation.transient import Transient, TurnTrace

_CYCLES_KEPT = 24
_MOST_VALUES = 20_000_000


def transient(
    netlist: Netlist,
    inputs: Mapping[str, Any] | None = None,
    *,
    beta: Mapping[str, Any] | None = None,
    model: Model = "exact",
    no_clock: bool = False,
    run_time_scale: float = 1.0,
    samples: int = 80,
    trajectories: int = 0,
    seed: int | None = 0,
) -> Transient:
    """Follow one pattern, with about `samples` moments in each turn. See `simulate`.

    The result is the mean. It also holds so many single `trajectories`, with their jumps sampled.
    """
    netlist = prepared(netlist, run_time_scale)
    stimulus = stimulus_for(netlist, inputs or {}, beta)
    if stimulus.count != 1:
        raise InputError("a transient follows one pattern, not an array of them")
    engine = ClockedEngine(netlist, conditions_for(model, None, no_clock))
    cycles, runs = _cycles_kept(engine.cycles), 1 + whole("trajectories", trajectories, 0)
    room = _MOST_VALUES // (6 * runs * len(cycles) * len(engine.turns) * len(netlist.neurons) + 1)
    samples = min(whole("samples", samples, 2), room)
    if samples < 2:
        raise InputError(
            f"{len(netlist.neurons):,} neurons in {netlist.depth:,} layers are too many to trace"
        )
    given = stimulus.betas(np.arange(1), netlist.technology)
    stated = dict(zip(netlist.inputs, given[0].tolist(), strict=True))
    generators = np.random.default_rng([whole("seed", seed or 0, 0), 4]).spawn(runs - 1)
    mean, *singles = (
        Transient(
            netlist,
            model,
            stated,
            _trace(netlist, engine, engine.start(given, generator=each), cycles, samples),
        )
        for each in (None, *generators)
    )
    return replace(mean, trajectories=tuple(singles))


def _trace(
    netlist: Netlist, engine: ClockedEngine, machine: Machine, cycles: list[int], samples: int
) -> tuple[TurnTrace, ...]:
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
    return tuple(traces)


def _cycles_kept(count: int) -> list[int]:
    steps = range(1, _CYCLES_KEPT + 1)
    spaced = {max(count * step**2 // _CYCLES_KEPT**2, min(step, count)) for step in steps}
    return sorted(spaced | {1, min(2, count)})


def _moments(turn: Turn, netlist: Netlist, samples: int) -> np.ndarray:
    """Evenly spaced, and also geometrically where some neurons are far quicker than the turn."""
    own = np.unique([netlist.ordered[k].run_time for k in turn.neurons])
    own = own[(own > 0) & (own <= turn.duration)]
    parts = [turn.duration * np.linspace(0, 1, samples) ** 1.2]
    if len(own) and not turn.layer:  # always on, a source is drained at once
        decades = np.log10(turn.duration) - np.log10(own[0]) + 6
        count = int(min(samples * decades / 8, 3 * samples))
        return np.unique(np.r_[parts[0], np.geomspace(own[0] * 1e-6, turn.duration, count + 2)])
    shut = own[own < turn.duration][: 2 * samples]
    if len(shut) and shut[0] < turn.duration / 10:  # the last three decades of every run
        density = max(samples // 5, 1)
        ends = np.floor(np.log10(own) * density)
        parts.append(10 ** (np.unique(ends[:, None] - np.arange(3 * density)) / density))
    # A current stops at once when its neuron shuts, so that takes two moments.
    return np.unique(
        np.concatenate([*parts, shut, np.nextafter(shut, np.inf)]).clip(0, turn.duration)
    )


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
            group.run(state, before, moment, machine.generator)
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
                outward * quanta[0::2] + stage.constants["epsilon_m"] * quanta[1::2]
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
