"""The ring oscillator: when its ticks end, and how much noise moves its edges."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tngraph.couplings.autonomous.engine import AutonomousEngine, relaxation_rates
from tngraph.couplings.interface import Conditions
from tngraph.errors import DesignError
from tngraph.netlist.memory import starts_cold
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.noise.jumps import temperature_diffusion
from tngraph.physics.solvers.response import solve

_STEP = 1 / 8  # of the last stage's time constant
_TRACED_STEP = 1 / 16
_MOST_STEPS_A_STAGE = 2000


class Timekeeper:
    """A tick ends when the ring's last stage comes back through the midpoint."""

    def __init__(self, netlist: Netlist, ring: Sequence[str]) -> None:
        self._last, self._column = netlist.neuron(ring[-1]), netlist.signal_index[ring[-1]]
        self._usual = min(_STEP * _time_constant(self._last), netlist.time)
        self._most_steps = _MOST_STEPS_A_STAGE * len(ring)

    def steps(self, betas: np.ndarray) -> Iterator[float]:
        """Through one tick. The caller takes each step, and keeps each signal's β up to date."""
        step, before, has_left = self._usual, 0.0, False
        for _ in range(self._most_steps):
            away = float(_away(self._last, betas[self._column]))
            has_left |= away > 0.25
            if has_left and away < 1e-4:
                return
            nearing = has_left and away < before
            step = min(step * away / (before - away), self._usual) if nearing else self._usual
            before = away
            yield step
        raise _stopped(self._last)


@dataclass(frozen=True)
class RingTrace:
    """Two ticks from the start. The second is the same as every later one."""

    time: np.ndarray
    beta: dict[str, np.ndarray]
    edges: np.ndarray  # 0, and the end of each tick
    jitter: float  # the σ of one period
    wander: float  # the largest σ of the moment at which a stage enters or leaves a band

    @property
    def period(self) -> float:
        return float(self.edges[2] - self.edges[1])

    def slowed(self, factor: float) -> "RingTrace":
        """With each capacity so many times as large."""
        jitter, wander = (math.sqrt(factor) * each for each in (self.jitter, self.wander))
        return RingTrace(factor * self.time, self.beta, factor * self.edges, jitter, wander)


def trace_ring(netlist: Netlist, ring: Sequence[str], levels: dict[str, list[float]]) -> RingTrace:
    """With its readers, whose draw depends on the ring alone. `levels` are the edges of bands.

    Each switching is late by its stage's noise over its slope, and these delays add up.
    """
    last = netlist.neuron(ring[-1])
    step = _TRACED_STEP * _time_constant(last)
    alone = (n for n in netlist.neurons if n.inputs and set(n.inputs) <= set(ring))
    clock = Netlist(
        name=netlist.name, technology=netlist.technology, inputs=(), outputs=(),
        neurons=tuple(replace(each, layer=1) for each in alone), autonomous_time=1e4 * step,
    )  # fmt: skip
    betas, diffusion = _two_ticks(clock, last, step, _MOST_STEPS_A_STAGE * len(ring))
    time = step * np.arange(len(betas[last.name]))
    edges = np.r_[0.0, _tick_ends(last, betas[last.name], step)]
    switching, at_bands = 0.0, 0.0
    for stage in map(clock.neuron, ring):
        beta = betas[stage.name]
        exponents = stage.exponents(betas[stage.inputs[0]][:, None])
        rates = solve(stage, exponents, start=beta, duration=0)["rate"]
        variance = _accumulated(diffusion[stage.name] * step, rates * step)
        with np.errstate(divide="ignore"):
            lateness = variance / np.gradient(1 / beta) ** 2  # a variance, in steps
        switching += _at_crossings(lateness, beta, clock.technology.midpoint, time > edges[1]).sum()
        for level in levels[stage.name]:
            at_bands = _at_crossings(lateness, beta, level, time > 0).max(initial=at_bands)
    jitter, wander = (step * math.sqrt(each) for each in (switching, switching + at_bands))
    return RingTrace(time, {name: betas[name] for name in ring}, edges, jitter, wander)


def _two_ticks(
    clock: Netlist, last: Neuron, step: float, most_steps: int
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """By neuron and step: β, and how fast the jumps add to the variance of its temperature."""
    engine = AutonomousEngine(clock, Conditions())
    (group,) = engine.turns[0].groups
    names = [clock.ordered[k].name for k in group.reservoirs]
    state, column = group.begin(engine.start(np.empty((1, 0)))), names.index(last.name)
    moments, ends = [state.temperatures[0].copy()], 0
    while ends < 2:
        group.run(state, 0.0, step)
        moments.append(state.temperatures[0].copy())
        before, after = _away(last, 1 / np.array([each[column] for each in moments[-2:]]))
        ends += before > 0 >= after
        if len(moments) > most_steps:
            raise _stopped(last)
    along = group.begin(engine.start(np.empty((len(moments), 0))))
    along.temperatures[:] = moments
    columns = 1 / along.temperatures.T, temperature_diffusion(group.stage, along).T
    return dict(zip(names, columns[0], strict=True)), dict(zip(names, columns[1], strict=True))


def _accumulated(added: np.ndarray, relaxed: np.ndarray) -> np.ndarray:
    """The variance after each step, as it is added to and dies away."""
    variance, variances = 0.0, []
    for more, kept in zip(added.tolist(), np.exp(-relaxed).tolist(), strict=True):
        variances.append(variance := (variance * kept + more) * kept)
    return np.array(variances)


def _at_crossings(
    values: np.ndarray, beta: np.ndarray, level: float, counted: np.ndarray
) -> np.ndarray:
    after = np.flatnonzero(np.diff(beta > level) & counted[:-1]) + 1
    return (values[after - 1] + values[after]) / 2


def _tick_ends(last: Neuron, betas: np.ndarray, step: float) -> np.ndarray:
    away = _away(last, betas)
    before = np.flatnonzero((away[:-1] > 0) & (away[1:] <= 0))
    return step * (before + away[before] / (away[before] - away[before + 1]))


def _away(last: Neuron, beta: np.ndarray) -> np.ndarray:
    """How far it is past the midpoint, from the side that it starts on, in swings."""
    technology = last.technology
    return (beta - technology.midpoint) / technology.swing * (-1 if starts_cold(last) else 1)


def _time_constant(neuron: Neuron) -> float:
    return 1 / max(float(relaxation_rates(neuron, "exact").max()), 1e-300)


def _stopped(last: Neuron) -> DesignError:
    return DesignError(
        f"the ring oscillator does not tick: `{last.name}` never swings out and back",
        hint="`tngraph check` looks at each of its neurons",
    )
