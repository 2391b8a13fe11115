"""How an open neuron keeps to its bands, with its inputs anywhere in theirs.

The reservoir obeys a monotone equation of one variable. So whatever its inputs do within their
bands, and whatever its consumers draw, it stays between two runs: one with everything heating it,
and one with everything cooling it. Each of the four edges is judged by the run that threatens it.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tngraph.couplings.loads import Load
from tngraph.physics.machine.bands import Bands, Cases, worst_baths
from tngraph.physics.machine.device import Device
from tngraph.physics.noise.barrier import EDGE, NODE, NODES, Survey, delay_for, survey
from tngraph.physics.rates.extremes import channel_extremes
from tngraph.physics.rates.records import packed, workspace
from tngraph.physics.solvers.response import solve

HOTTEST, HOT, COLD, COLDEST = range(4)
INNER = HOT, COLD
"""By bit."""

_SPARE_ACTION = 1.0  # a reservoir nears the whole of its barrier only after an infinite time
_STEP, _HUGE = 1.02, 1e300
_LARGEST_RISE = math.log(4)  # a walk's largest rise is large up to 4 times as often as its whole


@dataclass(frozen=True, slots=True, kw_only=True)
class _Loaded(Device):
    heat: float

    @property
    def load(self) -> float:
        return self.heat


def loaded(device: Device, heat: float) -> Device:
    """With a steady current of heat into its reservoir."""
    return _Loaded(**device.parameters(), heat=heat) if heat else device


class Dips(NamedTuple):
    """Another bound on what cools a hot reservoir: a lighter load, and passing falls in T."""

    load: Load
    depth: float = 0.0
    are_ahead: bool = False  # if it starts to heat before any consumer can take heat back


class Situation:
    """A machine, its inputs and its load."""

    def __init__(self, device: Device, cases: Cases, inputs: Sequence[Bands], load: Load) -> None:
        self.device, self.cases, self.inputs, self.load = device, cases, inputs, load
        self.records = packed([device], "exact")
        self.exponents = device.exponents(worst_baths(device, cases.bits, inputs))
        self.dips: Dips | None = None

    def with_dips(self, dips: Dips) -> "Situation":
        other = copy(self)
        other.dips = dips
        return other

    def extremes(self, case: int, betas: tuple[float, float]) -> tuple[float, float, float]:
        """`channel_extremes`, with the inputs that heat it most."""
        (machines, qubits), work = self.records, workspace(len(self.device.h))
        return channel_extremes(machines, qubits[0], self.exponents[0, case], betas, work)

    def surveyed(
        self,
        bands: Sequence[float],
        starts: tuple[float, float] = (0.0, 0.0),
        wanted: Sequence[float] = (0.0,) * 4,
        is_thorough: bool = True,
    ) -> tuple[np.ndarray, np.ndarray]:
        """An `EDGE` for each of the four, and its nodes. `starts` is T, for each bit."""
        heating, cooling, variance, quantum = self.load
        rows = [
            (side, bit, 1 / beta if beta else math.inf, start, action, heat, variance, quantum)
            + (0.0,) * 6
            for side, bit, heat, start, beta, action in zip(
                (1, -1, 1, -1),
                (-1, 0, 1, -1),
                (heating, cooling) * 2,
                (0.0, *starts, 0.0),
                bands,
                wanted,
                strict=True,
            )
        ]
        edges, nodes = np.array(rows, EDGE), np.zeros((4, NODES), NODE)
        if self.dips:
            (lighter, depth, are_ahead), hot = self.dips, edges[HOT]
            hot.load, hot.variance, hot.quantum = lighter[1:]
            hot.level, hot.start = hot.level + depth, hot.start + depth * are_ahead
        (machines, qubits), work = self.records, workspace(len(self.device.h))
        asked = Survey(self.exponents, self.cases.ones, edges, nodes, is_thorough)
        survey(machines, qubits[0], asked, work)
        machines["load"] = 0.0
        return edges, nodes

    def needed(self, near: Bands, actions: Sequence[float]) -> tuple[Bands, Bands]:
        """The edges at which the barriers are so high, and the steady states that they guard."""
        edges, _ = self.surveyed(near, wanted=actions, is_thorough=False)
        with np.errstate(divide="ignore"):
            found, steady = (1 / edges[key] for key in ("level", "steady"))
        missing = edges["case"] < 0
        return Bands(*np.where(missing, near, found).tolist()), Bands(
            *np.where(missing, near, steady).tolist()
        )


class Room(NamedTuple):
    beta: float  # negative outside its band
    deviations: float


class Hold:
    """Of one kind of neuron, to these bands."""

    def __init__(
        self, situation: Situation, bands: Bands, starts: tuple[float, float] | None = None
    ) -> None:
        """`starts` is the T that it comes from for each bit; by default the far outer edge."""
        self.situation, self.bands = situation, bands
        coldest = max(1 / bands.coldest, 1e-3 / bands.hot)
        self._starts = starts or (coldest, 1 / bands.hottest if bands.hottest else 0.0)
        self.edges, self._nodes = situation.surveyed(bands, self._starts)
        self._guarded = [
            case >= 0 and 0 < beta < math.inf
            for case, beta in zip(self.edges["case"].tolist(), bands, strict=True)
        ]
        self._barriers: list[float] = self.edges["barrier"].tolist()
        self._from_start: dict[float, np.ndarray] = {}
        self._heated: dict[float, tuple[float, float, float]] = {}

    @cached_property
    def is_sound(self) -> bool:
        """Whether it is driven into each band, and held there."""
        return bool((self.edges["margin"] > 0)[self._guarded].all())

    def delay(self, bit: int, action: float, waited: float | None = None) -> float:
        """From anywhere between its outer edges; or, as it `waited` so long, from its start."""
        if not self._guarded[edge := INNER[bit]]:
            return 0.0
        nodes = self._nodes[edge]
        if bit and waited is not None:
            nodes = self._cooling_after(waited, action)
        elif bit and not self.bands.hottest:
            return math.inf
        return float(delay_for(nodes, self._arrival_action(edge, action)))

    def errors(
        self, action: float, time: float, is_felt: bool = True
    ) -> tuple[float, float, float]:
        """The chances that it passes an outer edge in this time, and that it fails at each bit.

        One that is only read has to be in its band only at that moment.
        """
        chances = [0.0] * 4
        for edge in (each for each in range(4) if self._guarded[each]):
            escapes = 1 + float(self.edges["attempts"][edge]) * time * (
                is_felt or edge not in INNER
            )
            first = (
                self._arrival_action(edge, action) if edge in INNER else self._start_action(edge)
            )
            chances[edge] = escapes * math.exp(-self._barriers[edge]) + math.exp(-first)
        return chances[HOTTEST] + chances[COLDEST], chances[HOT], chances[COLD]

    def room(self, action: float) -> Room:
        """With no noise, the least over its edges after its delay."""
        rooms = []
        for edge in (each for each in range(4) if self._guarded[each]):
            found, dips = self.edges[edge], self.situation.dips
            reached, dip = [found.steady], dips.depth if dips and edge == HOT else 0.0
            arrives = found.start and found.margin > 0
            if arrives and (delay := self.delay(edge - HOT, action)) < math.inf:
                reached += (1 / self._run(edge, 1 / found.start, np.array([delay]))).tolist()
            room = min(found.side * (1 / (each - dip) - self.bands[edge]) for each in reached)
            sigma = found.width / (found.steady - dip) ** 2
            rooms.append((room, room / sigma))
        return Room(*np.min([(math.inf, math.inf), *rooms], axis=0).tolist())

    def warmest_by(self, time: float, action: float) -> float:
        """The T that it does not pass so soon after its start, short of noise of this action.

        Its drift only narrows the gap to the hottest run, so that gap is at most the largest rise
        of its noise. Bernstein's inequality bounds that.
        """
        edge = 1 / self.bands.hottest if self.bands.hottest else math.inf
        if not time < _HUGE:
            return edge
        if (time := stepped_up(time)) not in self._heated:
            self._heated[time] = self._heated_for(time)
        (reached, variance, quantum), action = self._heated[time], action + _LARGEST_RISE
        noise = math.sqrt(2 * action * variance) + 2 / 3 * action * quantum
        return min(reached + noise / self.situation.device.capacity, edge)

    def _arrival_action(self, edge: int, action: float) -> float:
        return max(min(action, self._barriers[edge] - _SPARE_ACTION), 1e-3)

    def _start_action(self, edge: int) -> float:
        """Of the equilibrium that it starts in, to lie beyond an outer edge."""
        capacity, start = self.situation.device.reservoir
        ratio = start / self.bands[edge]
        return capacity * (ratio - 1 - math.log(ratio)) if (ratio > 1) == (edge == HOTTEST) else 0.0

    def _run(self, edge: int, start: float, times: np.ndarray) -> np.ndarray:
        found, situation = self.edges[edge], self.situation
        rows = situation.exponents[int(found.side < 0), [int(found.case)] * len(times)]
        device = loaded(situation.device, float(found.side * found.load))
        return solve(device, rows, start=start, duration=times)["beta"]

    def _heated_for(self, time: float) -> tuple[float, float, float]:
        """T on the hottest run, and the variance and the largest quantum of the heat in it."""
        situation, case = self.situation, int(self.edges["case"][HOTTEST])
        (capacity, start), load = situation.device.reservoir, situation.load
        beta = min(float(self._run(HOTTEST, start, np.array([time]))[0]), start)
        _, variance, quantum = situation.extremes(case, (start, beta))
        # The equilibrium that it starts in has the tails of jumps of 3T/2.
        variance = (variance + load.variance) * time + capacity / start**2
        return 1 / beta if beta else math.inf, variance, max(quantum, load.quantum, 1.5 / start)

    def _cooling_after(self, waited: float, action: float) -> np.ndarray:
        if not (reached := self.warmest_by(waited, action)) < _HUGE:
            return np.zeros(NODES, NODE)
        if (reached := stepped_up(reached)) * self.bands.hottest > 1:
            return self._nodes[COLD]
        if reached not in self._from_start:
            self._from_start[reached] = self.situation.surveyed(self.bands, (0.0, reached))[1][COLD]
        return self._from_start[reached]


def stepped_up(value: float) -> float:
    """Onto a fine ladder, so that what follows from it can be remembered."""
    return value and _STEP ** math.ceil(math.log(value, _STEP))
