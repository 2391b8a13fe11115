"""`transient`: following one evaluation through its turns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tngraph.couplings.clock.engine import ClockEngine, Turn
from tngraph.couplings.clock.turns import Machine
from tngraph.couplings.table import coupling_of
from tngraph.errors import InputError, whole
from tngraph.netlist.behaviour import check_model
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Model
from tngraph.physics.rates.paths import TO_RESERVOIR, main_fluxes
from tngraph.physics.solvers.stage import warming
from tngraph.simulation.running import check_carry, conditions_for, one_pattern, prepared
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
    carry: bool = False,
    trajectories: int = 0,
    seed: int | None = 0,
) -> Transient:
    """Follow every reservoir through the time of one evaluation.

    Args:
        netlist: A `Netlist`. With registers it follows one tick, in which they are further
            inputs; one that is not given has its initial value.
        inputs: One pattern: by name, 0 or 1 for a bit and a whole number for a bus.
        beta: By name, the inverse temperature of input bits that need not lie on a rail.
        model, no_clock, run_time_scale: As for `simulate`.
        samples: About how many moments to keep of each turn; fewer in a very large netlist.
        carry: Whether an autonomous netlist takes arrays of patterns one after another, each for
            its whole `time`.
        trajectories: How many single runs with thermal noise to add.
        seed: For that noise.

    Returns:
        A `Transient` of the run with no noise, which holds the noisy `trajectories`.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> beta = tn.transient(netlist, {"a": 0}).beta["y"]
        >>> beta[[0, -1]].round(1).tolist()
        [1.5, 2.0]
    """
    netlist, stimulus = one_pattern(prepared(netlist, run_time_scale), inputs, beta)
    coupling, conditions = coupling_of(netlist), conditions_for(model, None, no_clock)
    if carry:
        check_carry(netlist)
    if stimulus.count != 1 and not (carry and stimulus.count):
        hint = "" if coupling.takes_turns else "with `carry` it follows them one after another"
        raise InputError("a transient follows one pattern, not an array of them", hint=hint)
    given = stimulus.betas(np.arange(stimulus.count), netlist.technology)
    stated = dict(zip(netlist.inputs, given[0].tolist(), strict=True))
    check_model(netlist, model)
    engine = coupling.tracer(netlist, conditions)
    cycles, runs = _cycles_kept(engine.cycles), 1 + whole("trajectories", trajectories, 0)
    turns = runs * stimulus.count * len(cycles) * len(engine.turns)
    per_sample = len(engine.moments(engine.turns[0], 80)) // 80 if len(engine.turns) == 1 else 1
    samples = _affordable(netlist, samples, turns * max(per_sample, 1))
    generators = np.random.default_rng([whole("seed", seed or 0, 0), 4]).spawn(runs - 1)
    mean, *singles = (
        Transient(
            netlist,
            model,
            stated,
            _trace(engine, given, each, cycles, samples),
        )
        for each in (None, *generators)
    )
    return replace(mean, trajectories=tuple(singles))


def _affordable(netlist: Netlist, samples: int, turns: int) -> int:
    room = _MOST_VALUES // (6 * turns * len(netlist.neurons) + 1)
    if (samples := min(whole("samples", samples, 2), room)) < 2:
        raise InputError(
            f"{len(netlist.neurons):,} neurons in {netlist.depth:,} layers are too many to trace"
        )
    return samples


def _trace(
    engine: ClockEngine,
    patterns: np.ndarray,
    generator: np.random.Generator | None,
    cycles: list[int],
    samples: int,
) -> tuple[TurnTrace, ...]:
    machine = engine.start(patterns[:1], generator=generator)
    traces: list[TurnTrace] = []
    done, start = 0, 0.0

    def record(turn: Turn, machine: Machine) -> None:
        nonlocal start
        traces.append(_follow(turn, machine, done + 1, start, engine.moments(turn, samples)))
        start += turn.duration

    for cycle in cycles:
        engine.skip(machine, cycle - done - 1)
        done = cycle - 1
        start = max(start, done * sum(turn.duration for turn in engine.turns))
        engine.cycle(machine, record)
        done = cycle
    for pattern in patterns[1:]:
        machine.baths[0, : len(pattern)], done = pattern, 0
        engine.cycle(machine, record)
    return tuple(traces)


def _cycles_kept(count: int) -> list[int]:
    steps = range(1, _CYCLES_KEPT + 1)
    spaced = {max(count * step**2 // _CYCLES_KEPT**2, min(step, count)) for step in steps}
    return sorted(spaced | {1, min(2, count)})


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
        opened[group.members] = state.opened[0]
        warmed = np.zeros(len(group.reservoirs))
        infinite = np.ones(stage.heats.shape[::2])
        infinite[:, : stage.sources.shape[1]], infinite[:, TO_RESERVOIR] = stage.sources < 0, 0
        outward = np.einsum("npb,nb->np", stage.heats, infinite)
        for index, moment in enumerate(moments.tolist()):
            group.run(state, before, moment, machine.generator)
            before, rates = moment, group.fluxes(state, moment)
            warming(stage._replace(capacities=np.ones_like(warmed)), rates, warmed)
            beta[index, group.reservoirs], heat[index, group.reservoirs] = (
                1 / state.temperatures[0],
                warmed,
            )
            collector[index, group.members], modulator[index, group.members] = main_fluxes(
                group.by_path(rates)
            ).T
            to_baths[index, group.members] = (outward * group.by_path(state.quanta[0])).sum(axis=1)
            entropy[index, group.members] += state.entropy[0]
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
        machine.baths[0, : machine.baths.shape[1] - shape[1] - 1].copy(),
    )
