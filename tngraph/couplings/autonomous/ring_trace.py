"""The ring oscillator through two ticks, and how much noise moves its edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tngraph.couplings.autonomous.engine import AutonomousEngine
from tngraph.couplings.autonomous.ring import Swing, stopped, swing_of
from tngraph.couplings.interface import Conditions
from tngraph.netlist.levels import signal_levels, switching_level
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.noise.jumps import temperature_diffusion
from tngraph.physics.solvers.response import solve

_STEPS_A_SWITCHING = 16
_MOST_STEPS_A_STAGE = 2000


@dataclass(frozen=True)
class RingTrace:
    """The second tick is the same as every later one."""

    time: np.ndarray
    beta: dict[str, np.ndarray]
    lateness: dict[str, np.ndarray]  # the variance of the moment at which a stage has each β
    edges: np.ndarray  # 0, and the end of each tick
    jitter: float  # the σ of one period

    @property
    def period(self) -> float:
        return float(self.edges[2] - self.edges[1])

    def wander(self, levels: dict[str, Sequence[float]]) -> float:
        """The largest σ of the moment at which a stage passes one of its levels."""
        found = [
            _at_crossings(self.lateness[name], self.beta[name], level, self.time > 0).max(initial=0)
            for name, own in levels.items()
            for level in own
        ]
        return math.sqrt(self.jitter**2 + max(found))

    def slowed(self, factor: float) -> "RingTrace":
        """With each capacity so many times as large."""
        lateness = {name: factor * each for name, each in self.lateness.items()}
        jitter = math.sqrt(factor) * self.jitter
        return RingTrace(factor * self.time, self.beta, lateness, factor * self.edges, jitter)


def trace_ring(netlist: Netlist, ring: Sequence[str]) -> RingTrace:
    """With its readers, whose draw depends on the ring alone.

    Each switching is late by its stage's noise over its slope, and these delays add up.
    """
    swing, levels = swing_of(netlist, ring), signal_levels(netlist)
    step = swing.time / _STEPS_A_SWITCHING
    alone = (n for n in netlist.neurons if n.inputs and set(n.inputs) <= set(ring))
    clock = Netlist(
        name=netlist.name,
        technology=netlist.technology,
        inputs=(),
        outputs=(),
        neurons=tuple(replace(each, layer=1) for each in alone),
        autonomous_time=1e4 * step,
    )
    betas, diffusion = _two_ticks(clock, ring, swing, step)
    time = step * np.arange(len(betas[ring[-1]]))
    away = swing.away(betas[ring[-1]])
    before = np.flatnonzero((away[:-1] > 0) & (away[1:] <= 0))
    edges = np.r_[0.0, step * (before + away[before] / (away[before] - away[before + 1]))]
    lateness, switching = {}, 0.0
    for stage in map(clock.neuron, ring):
        beta, level = betas[stage.name], switching_level(levels[stage.name], netlist)
        rates = _local_rates(stage, betas[stage.inputs[0]], beta)
        variance = _accumulated(diffusion[stage.name] * step, rates * step)
        with np.errstate(divide="ignore"):
            lateness[stage.name] = variance / np.gradient(1 / beta, step) ** 2
        switching += _at_crossings(lateness[stage.name], beta, level, time > edges[1]).sum()
    return RingTrace(time, {k: betas[k] for k in ring}, lateness, edges, math.sqrt(switching))


def _two_ticks(
    clock: Netlist, ring: Sequence[str], swing: Swing, step: float
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """By neuron and step: β, and how fast the jumps add to the variance of its temperature."""
    engine = AutonomousEngine(clock, Conditions())
    (group,) = engine.turns[0].groups
    names = [clock.ordered[k].name for k in group.reservoirs]
    state, column = group.begin(engine.start(np.empty((1, 0)))), names.index(ring[-1])
    moments, ends = [state.temperatures[0].copy()], 0
    while ends < 2:
        group.run(state, 0.0, step)
        moments.append(state.temperatures[0].copy())
        before, after = swing.away(1 / np.array([each[column] for each in moments[-2:]]))
        ends += before > 0 >= after
        if len(moments) > _MOST_STEPS_A_STAGE * len(ring):
            raise stopped(ring[-1])
    along = group.begin(engine.start(np.empty((len(moments), 0))))
    along.temperatures[:] = moments
    columns = 1 / along.temperatures.T, temperature_diffusion(group.stage, along).T
    return dict(zip(names, columns[0], strict=True)), dict(zip(names, columns[1], strict=True))


def _local_rates(stage: Neuron, source: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """At which a small change of its temperature dies away."""

    def warming(betas: np.ndarray) -> np.ndarray:
        runs = solve(stage, stage.exponents(source[:, None]), start=betas, duration=0)
        return runs["rate"] * (betas - runs["steady"]) / betas**2

    return ((warming(beta * 1.001) - warming(beta / 1.001)) * beta / 0.002).clip(min=0)


def _accumulated(added: np.ndarray, relaxed: np.ndarray) -> np.ndarray:
    """The variance after each step, as it is added to and dies away."""
    lost = 2 * relaxed + 1e-12
    variance, variances = 0.0, []
    for more, kept in zip(
        (-added * np.expm1(-lost) / lost).tolist(), np.exp(-lost).tolist(), strict=True
    ):
        variances.append(variance := variance * kept + more)
    return np.array(variances)


def _at_crossings(
    values: np.ndarray, beta: np.ndarray, level: float, counted: np.ndarray
) -> np.ndarray:
    after = np.flatnonzero(np.diff(beta > level) & counted[:-1]) + 1
    return np.sqrt(values[after - 1] * values[after])
