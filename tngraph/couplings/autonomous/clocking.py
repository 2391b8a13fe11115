"""The timing of flip-flops against their ring oscillator, by induction over the ticks.

The ring is integrated, which says when each stage is surely in a band. From there on each neuron
may leave its band as soon as its inputs allow, and may take its whole delay to enter the next. So
the skew of the buffer tree is covered. Inputs change as a tick begins, and outputs are read as it
ends.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tngraph.bisection import last_holding
from tngraph.couplings.autonomous.holds import Holds, Times, best_holds, ready_times
from tngraph.couplings.autonomous.ring_trace import RingTrace, trace_ring
from tngraph.couplings.autonomous.timing import LEAST_ACTION, MOST_ACTION
from tngraph.couplings.interface import Findings, Margin
from tngraph.netlist.levels import decisions, signal_levels
from tngraph.netlist.memory import Latch, Memory, find_memory, starts_cold
from tngraph.netlist.model import Netlist, Neuron
from tngraph.netlist.remembering import once_a_netlist
from tngraph.physics.machine.bands import Bands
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
    """All delays have one `action`. A larger one is missed more seldom, but leaves less slack."""

    netlist: Netlist
    memory: Memory
    trace: RingTrace
    holds: Holds

    def slacks(self, action: float) -> list[Slack]:
        """Of each constraint, in the worse of the first tick and the later ones."""
        kinds = {
            hold: (hold.delay(0, action), hold.delay(1, action))
            for hold in set(self.holds.values())
        }
        delays = {name: kinds[hold] for name, hold in self.holds.items()}
        sure, edges = self._sure_states(delays), self.trace.edges.tolist()
        ticks = [list(self._slacks(sure, delays, action, *edges[k : k + 2])) for k in (0, 1)]
        return list(map(min, *ticks))

    def timing_error(self, action: float) -> float:
        """That jitter uses up some slack in a tick. Each lies between two edges that wander."""
        scores = np.array([each.time for each in self.slacks(action)]) / (2 * self._wander)
        return min(float(stated_chance(np.nan_to_num(scores, nan=-40, neginf=-40)).sum()), 1.0)

    def errors(self, action: float) -> dict[str, float]:
        """Each neuron has to keep to its band for a whole tick, and may switch twice."""
        known = {h: sum(h.errors(action, self.trace.period)) for h in set(self.holds.values())}
        return {name: min(known[hold], 1.0) for name, hold in self.holds.items()}

    def error(self, action: float) -> float:
        return math.fsum(self.errors(action).values()) + self.timing_error(action)

    @cached_property
    def action(self) -> float:
        """At which jitter and the neurons' own noise add about as much."""

        def is_spare(action: float) -> bool:
            return self.timing_error(action) < 2 * len(self.holds) * math.exp(-action)

        least = LEAST_ACTION + math.log(2 * len(self.holds))
        return last_holding(is_spare, least, MOST_ACTION, 1.01) if is_spare(least) else least

    @cached_property
    def rank(self) -> tuple[float, ...]:
        if unsound := sum(not hold.is_sound for hold in self.holds.values()):
            return 3, unsound
        if (slack := min(each.time for each in self.slacks(self.action))) <= 0:
            return 2, -slack
        error = self.error(self.action)
        return float(error >= 0.5 or any(self._bad_starts())), error

    def findings(self) -> Findings:
        """The ring answers for the timing."""
        errors, last = self.errors(self.action), self.memory.ring[-1]
        errors[last] = min(errors[last] + self.timing_error(self.action), 1.0)
        rooms = {hold: hold.room(self.action) for hold in set(self.holds.values())}
        margins = [Margin(name, *rooms[hold], errors[name]) for name, hold in self.holds.items()]
        return Findings(margins, self._faults())

    def retention(self) -> float:
        """At least the mean time before a neuron of the frailest flip-flop leaves its band."""
        errors = self.errors(self.action)
        frailest = max(
            (
                sum(errors[n] for k in (each.master, each.slave) for n in (*k.pair, *k.gates))
                for each in self.memory.flip_flops
            ),
            default=0.0,
        )
        return self.trace.period / max(frailest, 1e-300 * max(self.trace.period, 1))

    @cached_property
    def _wander(self) -> float:
        return self.trace.wander({k: self.holds[k].bands[1:3] for k in self.memory.ring})

    @cached_property
    def _neurons(self) -> dict[str, Neuron]:
        return {neuron.name: neuron for neuron in self.netlist.neurons}

    def _faults(self) -> list[tuple[str, str, str]]:
        written = self.netlist.technology.units.time
        found = [
            (
                name,
                kind,
                _CONSTRAINTS[kind] + (f", by {written(-time)}" if time > -math.inf else ""),
            )
            for time, name, kind in self.slacks(self.action)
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
        neurons = self._neurons
        for master in (each.master for each in self.memory.flip_flops):
            bit = int(starts_cold(neurons[master.pair[0]], self.netlist))
            for name, wanted in zip(
                (*master.pair, *master.gates), (bit, 1 - bit, 0, 0), strict=True
            ):
                if not _within(self.holds[name].bands, neurons[name].reservoir.start)[wanted]:
                    yield name, f"its `beta_start` has to lie in its band for {wanted}"

    def _sure_states(self, delays: dict[str, Times]) -> dict[str, np.ndarray]:
        """For each signal of the clock, (2, moments): where it is surely 0, and surely 1."""
        sure = {k: _within(self.holds[k].bands, beta) for k, beta in self.trace.beta.items()}
        time = self.trace.time
        for name in self.memory.phases:
            neuron = self._neurons[name]
            driven = _driven(neuron, [sure[s] for s in neuron.inputs], self.netlist)
            first = np.where(_within(self.holds[name].bands, neuron.reservoir.start), -np.inf, 0.0)
            following = np.r_[time[1:], np.inf]
            since = np.maximum.accumulate(np.where(driven, first[:, None], following), axis=1)
            sure[name] = time - since >= np.array(delays[name])[:, None]
        return sure

    def _slacks(
        self,
        sure: dict[str, np.ndarray],
        delays: dict[str, Times],
        action: float,
        start: float,
        end: float,
    ) -> Iterator[Slack]:
        memory, length = self.memory, end - start
        latches = [latch for each in memory.flip_flops for latch in (each.master, each.slave)]
        pulses = {
            holds: _pulse(sure[holds[0]] & sure[holds[1]], self.trace.time - start, length)
            for holds in {latch.holds for latch in latches}
        }
        given = dict.fromkeys(self.netlist.inputs, (0.0, 0.0))
        for each in memory.flip_flops:
            taken = pulses[each.slave.holds].opened + _taking(each.slave, delays)
            given[each.name] = taken + delays[each.name][0], taken + delays[each.name][1]
        logic = [self._neurons[name] for name in memory.logic]
        ready = ready_times(logic, self.holds, action, given)
        for each in memory.flip_flops:
            master, slave = pulses[each.master.holds], pulses[each.slave.holds]
            offered = max(master.opened, *(max(ready[signal]) for signal in each.master.data))
            times = {
                "early clock": slave.may_open,
                "short pulse": slave.may_close - slave.opened - _taking(each.slave, delays),
                "race": master.may_open - slave.closed - _shutting(each.slave, delays),
                "set-up": master.may_close - offered - _taking(each.master, delays),
                "hold": length - master.closed - _shutting(each.master, delays),
            }
            yield from (Slack(t if t == t else -math.inf, each.name, k) for k, t in times.items())
        for name in dict.fromkeys(output.source or "" for output in self.netlist.outputs):
            if name in self._neurons:
                yield Slack(length - max(ready[name]), name, "late output")


@once_a_netlist
def clocking_of(netlist: Netlist) -> Clocking | None:
    """None unless its loops are a ring and flip-flops."""
    if (memory := find_memory(netlist)) is None:
        return None
    trace = trace_ring(netlist, memory.ring)
    return best_holds(netlist, partial(Clocking, netlist, memory, trace))


def _shutting(latch: Latch, delays: dict[str, Times]) -> float:
    return max(delays[name][0] for name in latch.gates)


def _taking(latch: Latch, delays: dict[str, Times]) -> float:
    """One gate clears its side of the pair, which then lets the other side rise."""
    return max(
        max(delays[gate][1] + delays[cleared][0], delays[other][0]) + delays[risen][1]
        for gate, other, cleared, risen in (
            latch.gates + latch.pair,
            latch.gates[::-1] + latch.pair[::-1],
        )
    )


def _within(bands: Bands, beta: np.ndarray | float) -> np.ndarray:
    return np.array([(low <= beta) & (beta <= high) for low, high in bands.by_bit])


def _driven(neuron: Neuron, inputs: list[np.ndarray], netlist: Netlist) -> np.ndarray:
    """Where it heads for 0, and for 1, whatever the inputs that are in no band do."""
    (hot, cold), (zeros, ones) = (
        np.transpose([signal_levels(netlist)[s] for s in neuron.inputs]),
        np.transpose(inputs, (1, 2, 0)),
    )
    hottest, coldest = (
        neuron.exponents(baths) for baths in (np.where(ones, cold, hot), np.where(zeros, hot, cold))
    )
    least, most = (bound(hottest, coldest).sum(axis=1) for bound in (np.minimum, np.maximum))
    return np.array(
        [most < decisions(netlist)[neuron.name], least > decisions(netlist)[neuron.name]]
    )


def _pulse(sure: np.ndarray, time: np.ndarray, length: float) -> _Pulse:
    during = (time >= 0) & (time <= length)
    (low, high), time = sure[:, during], time[during]
    opened, unsure = np.flatnonzero(low), np.flatnonzero(~high)
    if not len(opened) or np.ptp(opened) >= len(opened):  # it never opens, or does so twice
        return _Pulse(-math.inf, math.inf, -math.inf, math.inf)
    step = float(time[1] - time[0])
    first, last = time[unsure[[0, -1]]].tolist()
    return _Pulse(first - step, float(time[opened[0]]), float(time[opened[-1]]), last + step)
