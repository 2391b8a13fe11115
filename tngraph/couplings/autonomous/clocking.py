"""The timing of flip-flops against their ring oscillator, by induction over the ticks.

The ring is integrated, which says when each stage is surely in a band. From there on each neuron
may leave its band as soon as its inputs allow, and may take its whole delay to enter the next. So
the skew of the buffer tree is covered. Inputs change as a tick begins, and outputs are read as it
ends.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tngraph.couplings.autonomous.bands import Bands, chance_of_leaving
from tngraph.couplings.autonomous.ring import RingTrace, trace_ring
from tngraph.couplings.autonomous.timing import TimedNeuron, stated_timing
from tngraph.couplings.interface import Margin
from tngraph.netlist.memory import Latch, Memory, find_memory, starts_cold
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.noise.law import stated_chance

_PERIOD_TOLERANCE = 0.01
_CONSTRAINTS = {
    "early clock": "its slave may open before the last tick's outputs are read",
    "short pulse": "its slave may close before it has taken the bit",
    "race": "its master may open before its slave has closed",
    "set-up": "its master may close before it has taken the next bit",
    "hold": "its master may still be open when the inputs change",
    "late output": "it may not be in its band when the tick ends",
}


class Slack(NamedTuple):
    time: float  # negative where the constraint fails
    neuron: str
    kind: str


class _Pulse(NamedTuple):
    """When a latch may be open, and when it surely is. In the time since its tick began."""

    may_open: float
    opened: float
    may_close: float
    closed: float


@dataclass(frozen=True)
class Clocking:
    netlist: Netlist
    memory: Memory
    neurons: dict[str, TimedNeuron]
    trace: RingTrace

    def slacks(self) -> list[Slack]:
        """Of each constraint, in the worse of the first tick and the later ones."""
        sure, edges = self._sure_states(), self.trace.edges.tolist()
        ticks = [list(self._slacks(sure, *edges[k : k + 2])) for k in (0, 1)]
        return list(map(min, *ticks))

    def timing_error(self) -> float:
        """That jitter uses up some slack in a tick. Each lies between two edges that wander."""
        scores = np.array([each.time for each in self.slacks()]) / (2 * self.trace.wander)
        return min(float(stated_chance(scores).sum()), 1.0)

    def margins(self) -> list[Margin]:
        """Each neuron has to keep to its band for a whole tick. The ring answers for the timing."""
        known: dict[TimedNeuron, tuple[float, float, float]] = {}
        margins, timing = [], {self.memory.ring[-1]: self.timing_error()}
        for name in (neuron.name for neuron in self.netlist.ordered):
            if (timed := self.neurons[name]) not in known:
                found, errors = timed.extremes.after(timed.bands, timed.delay), [0.0, 0.0]
                for run, _, _, score in found:
                    errors[run.bit] += chance_of_leaving(score, run.rate * self.trace.period)
                known[timed] = (*min(found, key=lambda each: each[2])[1:3], sum(errors))
            room, deviations, error = known[timed]
            margins.append(Margin(name, room, deviations, min(error + timing.get(name, 0), 1.0)))
        return margins

    def retention(self) -> float:
        """At least the mean time before a neuron of the frailest flip-flop leaves its band."""
        errors = {each.neuron: each.error for each in self.margins()}
        frailest = max(
            (
                sum(errors[n] for k in (each.master, each.slave) for n in (*k.pair, *k.gates))
                for each in self.memory.flip_flops
            ),
            default=0.0,
        )
        return self.trace.period / max(frailest, 1e-300 * max(self.trace.period, 1))

    def faults(self) -> list[tuple[str, str, str]]:
        written = self.netlist.technology.units.time
        found = [
            (
                name,
                kind,
                _CONSTRAINTS[kind] + (f", by {written(-time)}" if time > -math.inf else ""),
            )
            for time, name, kind in self.slacks()
            if not time > 0
        ]
        found += [(name, "undefined start", detail) for name, detail in self._bad_starts()]
        if abs(self.netlist.time / self.trace.period - 1) > _PERIOD_TOLERANCE:
            stated, period = written(self.netlist.time, 4), written(self.trace.period, 4)
            detail = f"`time` is {stated}, and a tick takes {period}"
            found.append((self.memory.ring[-1], "wrong period", detail))
        return found

    def _bad_starts(self) -> Iterator[tuple[str, str]]:
        """The slave opens first, so the master alone has to hold the initial bit."""
        neurons = {neuron.name: neuron for neuron in self.netlist.neurons}
        for master in (each.master for each in self.memory.flip_flops):
            bit = int(starts_cold(neurons[master.pair[0]]))
            for name, wanted in zip(
                (*master.pair, *master.gates), (bit, 1 - bit, 0, 0), strict=True
            ):
                if not _within(self.neurons[name].bands, neurons[name].reservoir.start)[wanted]:
                    yield name, f"its `beta_start` has to lie in its band for {wanted}"

    def _sure_states(self) -> dict[str, np.ndarray]:
        """For each signal of the clock, (2, moments): where it is surely 0, and surely 1."""
        sure = {k: _within(self.neurons[k].bands, beta) for k, beta in self.trace.beta.items()}
        neurons, time = {n.name: n for n in self.netlist.neurons}, self.trace.time
        for name in self.memory.phases:
            neuron, timed = neurons[name], self.neurons[name]
            driven = _driven(neuron, [sure[source] for source in neuron.inputs])
            first = np.where(_within(timed.bands, neuron.reservoir.start), -np.inf, 0.0)
            following = np.r_[time[1:], np.inf]
            since = np.maximum.accumulate(np.where(driven, first[:, None], following), axis=1)
            sure[name] = time - since >= timed.delay
        return sure

    def _slacks(self, sure: dict[str, np.ndarray], start: float, end: float) -> Iterator[Slack]:
        memory, length = self.memory, end - start
        latches = [latch for each in memory.flip_flops for latch in (each.master, each.slave)]
        pulses = {
            holds: _pulse(sure[holds[0]] & sure[holds[1]], self.trace.time - start, length)
            for holds in {latch.holds for latch in latches}
        }
        sources = {neuron.name: neuron.inputs for neuron in self.netlist.neurons}
        ready = dict.fromkeys(self.netlist.inputs, 0.0)
        for each in memory.flip_flops:
            taken = pulses[each.slave.holds].opened + self._taking(each.slave)
            ready[each.name] = taken + self.neurons[each.name].delay
        for name in memory.logic:
            latest = max((ready[source] for source in sources[name]), default=0.0)
            ready[name] = latest + self.neurons[name].delay
        for each in memory.flip_flops:
            master, slave = pulses[each.master.holds], pulses[each.slave.holds]
            given = max(master.opened, *(ready[signal] for signal in each.master.data))
            times = {
                "early clock": slave.may_open,
                "short pulse": slave.may_close - slave.opened - self._taking(each.slave),
                "race": master.may_open - slave.closed - self._gating(each.slave),
                "set-up": master.may_close - given - self._taking(each.master),
                "hold": length - master.closed - self._gating(each.master),
            }
            yield from (Slack(time, each.name, kind) for kind, time in times.items())
        for name in dict.fromkeys(output.source or "" for output in self.netlist.outputs):
            if name in sources:
                yield Slack(length - ready[name], name, "late output")

    def _gating(self, latch: Latch) -> float:
        return max(self.neurons[name].delay for name in latch.gates)

    def _taking(self, latch: Latch) -> float:
        """One gate clears its side of the pair, which then lets the other side rise."""
        return self._gating(latch) + sum(self.neurons[name].delay for name in latch.pair)


def clocking_of(netlist: Netlist) -> Clocking | None:
    """None unless its loops are a ring and flip-flops, and it states their tolerances."""
    memory = find_memory(netlist)
    if memory is None or (neurons := stated_timing(netlist)) is None:
        return None
    levels = {k: [neurons[k].bands[0][1], neurons[k].bands[1][0]] for k in memory.ring}
    return Clocking(netlist, memory, neurons, trace_ring(netlist, memory.ring, levels))


def _within(bands: Bands, beta: np.ndarray | float) -> np.ndarray:
    return np.array([(low <= beta) & (beta <= high) for low, high in bands])


def _driven(neuron: Neuron, inputs: list[np.ndarray]) -> np.ndarray:
    """Where it heads for 0, and for 1, whatever the inputs that are in no band do."""
    (hot, cold), (zeros, ones) = neuron.technology.rails, np.transpose(inputs, (1, 2, 0))
    hottest, coldest = (
        neuron.exponents(baths) for baths in (np.where(ones, cold, hot), np.where(zeros, hot, cold))
    )
    least, most = (bound(hottest, coldest).sum(axis=1) for bound in (np.minimum, np.maximum))
    return np.array([most < neuron.decision_level, least > neuron.decision_level])


def _pulse(sure: np.ndarray, time: np.ndarray, length: float) -> _Pulse:
    during = (time >= 0) & (time <= length)
    (low, high), time = sure[:, during], time[during]
    opened, unsure = np.flatnonzero(low), np.flatnonzero(~high)
    if not len(opened) or np.ptp(opened) >= len(opened):  # it never opens, or does so twice
        return _Pulse(-math.inf, math.inf, -math.inf, math.inf)
    step = float(time[1] - time[0])
    first, last = time[unsure[[0, -1]]].tolist()
    return _Pulse(first - step, float(time[opened[0]]), float(time[opened[-1]]), last + step)
