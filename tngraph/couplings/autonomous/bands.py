"""The worst that an always-open neuron can do, with its inputs anywhere in their bands.

A band is an interval of β, and a signal has one for 0 and one for 1. The reservoir obeys a
monotone equation of one variable. So whatever its inputs do within their bands, and whatever its
consumers draw, it stays between two runs: one with everything heating it, and one with everything
cooling it. With the two bits that makes four extremes.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tngraph.couplings.loads import Load, most_jumps
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.cases import lay_out_cases
from tngraph.physics.machine.device import Device
from tngraph.physics.noise.law import Noise, stated_chance
from tngraph.physics.noise.scores import widened
from tngraph.physics.solvers.response import solve

Bands = tuple[tuple[float, float], tuple[float, float]]

LEFT_TO_SETTLE = 0.2
"""Of the room between a steady state and the edge of its band, after a neuron's delay."""

_HOTTEST, _COLDEST = 0, 1  # the edges of a band
_SETTLING = np.array([0, 0.5, 1, 1.7, 2.7, 4, 6, 10, 25, 100])  # time constants


def always_on_loads(netlist: Netlist) -> dict[str, Load]:
    """On each signal, in a unit of time, whatever the state of its consumers."""
    loads: dict[str, Load] = defaultdict(Load)
    for neuron in netlist.neurons:
        leaving, jumps = most_jumps(neuron)
        for source, gap in zip(neuron.inputs, neuron.signed_gaps[1:].tolist(), strict=True):
            loads[source] = loads[source].with_consumer(
                netlist.technology, gap, 1.0, leaving, jumps, jumps
            )
    return loads


@dataclass(frozen=True, slots=True, kw_only=True)
class _Loaded(Device):
    heat: float

    @property
    def load(self) -> float:
        return self.heat


def loaded(device: Device, heat: float) -> Device:
    """With a steady current of heat into its reservoir."""
    return _Loaded(**device.parameters(), heat=heat) if heat and device.modulator else device


@dataclass(frozen=True)
class Extreme:
    bit: int
    edge: int
    device: Device  # under its load
    exponents: np.ndarray  # one row
    steady: float
    rate: float  # of relaxation, there
    shaken: float  # the variance of β that its consumers' quanta add

    @property
    def side(self) -> int:
        """1 if β has to stay below its edge, and −1 if above."""
        return 1 if self.edge == _COLDEST else -1

    def room(self, bands: Bands, beta: float | np.ndarray) -> float | np.ndarray:
        return self.side * (bands[self.bit][self.edge] - beta)


class Extremes:
    """Of one kind of neuron, on input `bands` and under a `load`."""

    def __init__(self, device: Device, bands: tuple[Bands, ...], load: Load) -> None:
        self._device = device
        gaps = device.signed_gaps[1:]
        layout = lay_out_cases(list(zip(device.input_kinds, bands, strict=True)))
        rails = np.array(device.technology.rails)[layout.bits]
        ones = device.exponents(rails).sum(axis=1) > device.decision_level
        table, inputs = np.reshape(bands, (-1, 2, 2)), np.arange(len(gaps))
        self.runs: list[Extreme] = []
        for edge, heat in ((_HOTTEST, load.heating), (_COLDEST, -load.cooling)):
            machine = loaded(device, heat)
            # An input of positive weight cools it from its own cold edge.
            exponents = device.exponents(
                table[inputs, layout.bits, np.where(gaps > 0, edge, 1 - edge)]
            )
            steady = solve(machine, exponents, duration=0)["steady"]
            for bit in np.unique(ones).astype(int).tolist():
                rows = np.flatnonzero(ones == bit)
                row = rows[steady[rows].argmax() if edge else steady[rows].argmin()]
                beta = float(np.clip(steady[row], 1e-6, 1e6 * device.technology.beta_cold))
                rate = float(solve(machine, exponents[[row]], start=beta, duration=0)["rate"][0])
                rate = max(rate, 1e-300)
                shaken = beta**4 * (load.variance / rate / 2) / device.capacity / device.capacity
                self.runs.append(Extreme(bit, edge, machine, exponents[[row]], beta, rate, shaken))

    def start(self, run: Extreme, generous: bool = False) -> float:
        """The furthest that any inputs can have left it, on the side that it comes from."""
        technology = self._device.technology
        seen = [each.steady for each in self.runs] + [self._device.reservoir.start]
        beyond = 0.1 * technology.swing  # for what noise adds
        if run.edge == _COLDEST:
            coldest = max(*seen, technology.beta_cold) + beyond
            return max(coldest, 2 * technology.beta_cold) if generous else coldest
        hottest = min(*seen, technology.beta_hot or math.inf)
        hottest = max(hottest - beyond, 0.9 * hottest)
        return min(hottest, technology.beta_hot / 2) if generous else hottest

    def delay(self, bands: Bands, generous: bool) -> float:
        """After which only `LEFT_TO_SETTLE` of each room is taken up.

        If generous, that is from anywhere between half the hot rail's β and twice the cold one's.
        """
        delays = []
        for run in self.runs:
            times, rows = _SETTLING / run.rate, run.exponents.repeat(len(_SETTLING), axis=0)
            left = np.abs(
                solve(run.device, rows, "exact", self.start(run, generous), times)["beta"]
                - run.steady
            )
            allowed = LEFT_TO_SETTLE * max(run.room(bands, run.steady), 1e-3 * run.steady)
            if math.isfinite(allowed):
                delays.append(np.interp(-math.log(allowed), -np.log(left + 1e-300), times))
        return float(max(delays, default=0.0))

    @cached_property
    def widths(self) -> list[float]:
        """The σ of each run's steady state."""
        widths = []
        for run in self.runs:
            settled = replace(run.device, run_time=8 / run.rate)
            found = Noise().spread(settled, run.exponents, [run.steady], np.array([run.steady]))
            widths.append(math.sqrt(found.sigma[0] ** 2 + run.shaken))
        return widths

    def after(self, bands: Bands, delay: float) -> list[tuple[Extreme, float, float, float]]:
        """For each run that has an edge to keep to: its room in β and in σ, and its score."""
        found = []
        for run in self.runs:
            if not 0 < (level := bands[run.bit][run.edge]) < math.inf:
                continue
            device, start = replace(run.device, run_time=delay), np.array([self.start(run)])
            beta = solve(device, run.exponents, start=start)["beta"][0]
            room = float(min(run.room(bands, beta), run.room(bands, run.steady)))
            scores, sigma = Noise().spread(device, run.exponents, [level], start)
            score = float(widened(run.side * scores[0], sigma, run.shaken)[0])
            found.append((run, room, room / math.sqrt(sigma[0] ** 2 + run.shaken), score))
        return found


def chance_of_leaving(score: float, time_constants: float) -> float:
    """That β is outside its band at first, or crosses the edge at Kramers' rate later on."""
    return float(stated_chance(score)) * (1 + time_constants * (1 + max(score, 0) ** 2))
