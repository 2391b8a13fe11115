"""The search for one kind of cell. Its constraints are those that the proof will check."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.compiler.sizing.gain.heater import Heater, Numbers, rooms, tidied
from tngraph.compiler.sizing.search import Found, Patience, minimise
from tngraph.couplings.clock.drawing import most_jumps
from tngraph.couplings.holding import COLD, COLDEST, HOT, HOTTEST, Hold, Situation
from tngraph.couplings.loads import Load, draws_of
from tngraph.physics.machine.bands import Bands
from tngraph.physics.machine.device import Device
from tngraph.physics.rates.leak import idle_drift
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import Technology

_LEAST_MARGIN, _MARGIN_UNIT = 0.004, 0.3
_SPARE = 1.03  # of a draw, so that the standard cell still fits once it is rounded
_CONTRARY = 0.03  # of a draw, which other cells may have in the other direction
_LARGER_GAP = 1.5  # that other cells' inputs may have
_GAP_PRICE = 0.04  # on ln ε₀, without which it would grow for ever smaller gains
_UNREADABLE_PRICE = 0.3  # on the logarithm by which inner bands miss the read levels
_SEPARATION = 0.7  # of the swing, which the widths of a heavy function's inputs may take
_NEAR_MISS = 0.5  # of a slack, from which a second search may still succeed
_REACH = 14.0  # of a coordinate, either way
_TO_WORK, _TO_FIT, _TO_SET = (
    Patience(400, 1e-3),
    Patience(500, 2e-3, 1e-5),
    Patience(1200, 1e-3, 1e-5),
)
_RANGES = {  # beyond which it would be no heater, or its bath absurdly cold
    "on": (1.02, 1e8),
    "off": (1.02, 1e8),
    "gain": (1.5, 1e12),
    "modulator": (0.01, 10.0),
    "balance": (0.05, 100.0),
    "anchor": (1e-5, 30.0),
}


class Setting(NamedTuple):
    """What all cells of a network share."""

    technology: Technology
    time_weight: float  # of ln(time) against ln(entropy)
    action: float  # of the chance with which one edge may be missed
    delays: float  # for which a signal has to be kept
    takes_turns: bool


class Kind(NamedTuple):
    function: Threshold
    on_rails: tuple[bool, ...]  # by input
    readers: int  # that touch its reservoir
    is_read: bool  # whether it has to reach the read levels


class Cell(NamedTuple):
    device: Device  # its run time is its longer delay
    bands: Bands
    steady: tuple[float, float]  # β at its worst, for each bit
    delay: float  # the mean of the two; under a clock, the longer
    entropy: float  # in one delay
    draw: Load  # on any one input
    numbers: Numbers
    shares: tuple[float, ...]  # of its edges, that are left for the wait under a clock


class Standard(NamedTuple):
    """The bands of inner signals, the most that one reader draws, and the cell that set them."""

    bands: Bands
    draw: Load
    cell: Cell


class Shape(NamedTuple):
    """Of the inner bands, while they are searched too."""

    cold: float
    ratio: float  # how far the cold edge lies above the hot one, relative to that
    width: float = math.inf  # of the cold band, relative to its edge


class Demands(NamedTuple):
    """Of the network, on its standard."""

    heaviest: int = 0  # the largest Σ|w| of any function but a NOR
    has_rising: bool = False  # whether some weight is positive


class CellSearch:
    """With no `standard`, the cell drives others like itself, and its bands are searched too."""

    def __init__(
        self,
        kind: Kind,
        setting: Setting,
        standard: Standard | None,
        demands: Demands = Demands(),  # noqa: B008
    ) -> None:
        self._kind, self._setting, self._standard, self._demands = kind, setting, standard, demands
        self._heater = Heater(kind.function, kind.on_rails, setting.technology)
        self._read = Bands.read(setting.technology)
        self._sets_bands = standard is None and kind.readers > 0
        self._waits = setting.takes_turns and bool(kind.readers or setting.technology.leak)
        self._is_bounded = bool(
            demands.heaviest
            if standard is None
            else kind.readers and standard.bands.coldest < math.inf
        )

    def best(self, starts: Iterable[tuple[Numbers, Shape]]) -> Cell | None:
        """From the first start that leads to one."""
        for numbers, shape in starts:
            end = self._searched(self._point(numbers, shape))
            if end and (measured := self._measured(end.point)) and (cell := measured[2]):
                return cell._replace(device=tidied(cell.device))
        return None

    def standard_of(self, cell: Cell) -> Standard:
        bands = Bands(*(float(f"{edge:.5g}") for edge in cell.bands))
        return Standard(bands, self._allowance(cell.draw), cell)

    def _searched(self, start: np.ndarray) -> Found | None:
        """First any machine that is driven into its bands, whatever its noise."""
        start, place = start.copy(), Numbers._fields.index
        if self._standard and not self._setting.takes_turns and (usual := self._unpacked(start)):
            draw = self._situation(usual[0], usual[2], usual[3])[1]
            # Always on, it has to be as slow as the others, if it is not to drain them.
            start[place("fed")] -= math.log(max(draw.heat / self._standard.draw.heat, 1.0))
        bounds = [(each - _REACH, each + _REACH) for each in start]
        for name, (least, most) in _RANGES.items():
            bounds[place(name)] = math.log(least), math.log(most)
        if (point := self._working(start, bounds)) is None:
            return None
        if self._waits and (measured := self._measured(point)):  # more gain bears more of a load
            gain, steep = place("gain"), point.copy()
            steep[gain] -= min(measured[1][4 : 7 + self._is_bounded].min() - 0.1, 0.0)
            bounds[gain] = steep[gain], steep[gain] + _REACH
            if (working := self._working(steep, bounds)) is not None:
                point = working
            bounds[gain] = math.log(_RANGES["gain"][0]), point[gain] + _REACH
        found = minimise(self._cost, point, bounds, _TO_FIT if self._standard else _TO_SET)
        if 0 < found.shortfall < _NEAR_MISS and self._setting.takes_turns:
            found = minimise(self._cost, found.point, bounds, _TO_SET)
        return found if found.is_feasible else None

    def _working(self, start: np.ndarray, bounds: list[tuple[float, float]]) -> np.ndarray | None:
        """With enough quanta for its noise."""
        rough = minimise(self._margins, start, bounds, _TO_WORK)
        if (measured := self._measured(rough.point)) is None or not measured[2]:
            return None
        point = rough.point.copy()
        point[Numbers._fields.index("quanta")] += 0.05 - min(measured[1][:4].min(), 0.0)
        return point

    def _point(self, numbers: Numbers, shape: Shape) -> np.ndarray:
        values = list(numbers if self._heater.is_mixed else numbers[:-1])
        if self._sets_bands:
            values += shape if self._is_bounded else shape[:-1]
        if self._waits:  # the share of each edge, or of a narrow band, that is left for the wait
            narrow = min(shape.width, 1.0) / 4
            shares = self._standard.cell.shares if self._standard and self._kind.readers else ()
            values += (shares or [0.05, 0.05, narrow, narrow])[: 3 + self._is_bounded]
        return np.log(values)

    def _unpacked(self, point: np.ndarray) -> tuple[Device, Numbers, Bands, Bands, Bands] | None:
        """With its inputs' bands, its own, and those that it has to reach in its run."""
        values, count = np.exp(point).tolist(), len(Numbers._fields) - (not self._heater.is_mixed)
        numbers, rest = Numbers(*values[:count]), values[count:]
        inner = self._standard.bands if self._standard else self._read
        if self._sets_bands:
            shape, rest = Shape(*rest[: 2 + self._is_bounded]), rest[2 + self._is_bounded :]
            hot = shape.cold / (1 + shape.ratio)
            inner = Bands(
                hot / (1 + numbers.overshoot), hot, shape.cold, shape.cold * (1 + shape.width)
            )
        own = inner if self._kind.readers else self._read
        own = own.within(self._read) if self._kind.is_read else own
        aimed = own = own._replace(hottest=own.hot / (1 + numbers.overshoot))
        if self._waits:
            hottest, hot, cold, coldest = (1 + each for each in (*rest, 0.0)[:4])
            aimed = Bands(
                own.hottest * hottest, own.hot / hot, own.cold * cold, own.coldest / coldest
            )
        if not aimed.hottest < aimed.hot <= aimed.cold < aimed.coldest:
            return None
        device = self._heater.machine(numbers, inner, aimed)
        return None if device is None else (device, numbers, inner, own, aimed)

    def _situation(self, device: Device, inner: Bands, own: Bands) -> tuple[Situation, Load]:
        """With its draw in a unit of time."""
        inputs, readers = self._heater.inputs(inner), self._kind.readers
        situation, draw = Situation(device, self._heater.cases, inputs, Load()), Load()
        if not all(self._kind.on_rails):
            draws = draws_of(device, inputs, own, situation.records)
            finite = (d for d, rail in zip(draws, self._kind.on_rails, strict=True) if not rail)
            draw = reduce(lambda one, other: Load._make(map(max, one, other)), finite)
        if readers and not self._setting.takes_turns:
            situation.load = self._load(draw)
        return situation, draw

    def _load(self, own: Load) -> Load:
        unit = self._standard.draw if self._standard else self._allowance(own).times(_SPARE)
        return unit.times(self._kind.readers)

    def _allowance(self, draw: Load) -> Load:
        contrary = 1.0 if self._demands.has_rising else _CONTRARY
        heating, cooling = (
            draw.heating + contrary * draw.cooling,
            draw.cooling + contrary * draw.heating,
        )
        return Load(heating, cooling, 1.5 * draw.variance, _LARGER_GAP * draw.quantum).times(_SPARE)

    def _rooms(self, device: Device, inner: Bands, own: Bands, draw: Load | None) -> list[float]:
        found = rooms(device, min(own.hottest, inner.hottest or math.inf))
        start = device.technology.midpoint  # which has to lie well between its outer edges
        warmer, colder = math.log(start / own.hottest), min(math.log(own.coldest / start), 9)
        spare = _SPARE if self._sets_bands else 1.0  # the others' edges lie within these, rounded
        found += [warmer - 0.4 * spare, colder - 0.15 * spare]
        if self._standard and self._kind.readers:
            found.append(math.log(own.hottest / inner.hottest))
        if self._standard and draw and draw.quantum:
            found += [
                math.log(most / (1e-3 * most + each))
                for most, each in zip(self._standard.draw, draw, strict=True)
            ]
        if self._sets_bands and self._is_bounded:
            most = _SEPARATION * (own.cold - own.hot) / self._demands.heaviest
            found += [math.log(most / (high - low)) for low, high in own.by_bit]
        return found

    def _margins(self, point: np.ndarray) -> tuple[float, np.ndarray] | None:
        if (unpacked := self._unpacked(point)) is None:
            return None
        device, _, inner, own, aimed = unpacked
        situation, draw = self._situation(device, inner, own)
        margins = situation.surveyed(aimed, is_thorough=False)[0]["margin"][: 3 + self._is_bounded]
        limits = self._rooms(device, inner, own, None if self._setting.takes_turns else draw)
        return 0.0, np.r_[(margins - _LEAST_MARGIN) / _MARGIN_UNIT, limits]

    def _cost(self, point: np.ndarray) -> tuple[float, np.ndarray] | None:
        measured = self._measured(point)
        return measured and measured[:2]

    def _measured(self, point: np.ndarray) -> tuple[float, np.ndarray, Cell | None] | None:
        if (unpacked := self._unpacked(point)) is None:
            return None
        (device, numbers, inner, own, aimed), setting = unpacked, self._setting
        situation, draw = self._situation(device, inner, own)
        hold = Hold(situation, aimed, self._starts(device) if setting.takes_turns else None)
        edges = hold.edges[: 3 + self._is_bounded]
        margins = (np.resize(edges["margin"], 4) - _LEAST_MARGIN) / _MARGIN_UNIT
        if not (edges["barrier"] > 0).all():  # no cell, but its margins show the way back
            limits = self._rooms(device, inner, own, draw)
            unknown = np.full(4 + len(edges) * self._waits + len(limits), math.nan)
            return math.inf, np.r_[unknown, margins], None
        delays = hold.delay(0, setting.action), hold.delay(1, setting.action)
        delay = _about_the_longer(delays) if setting.takes_turns else sum(delays) / 2
        if not delay < math.inf:
            return None
        device = replace(device, run_time=max(delays))
        kept = setting.delays * max(delay, self._standard.cell.delay if self._standard else 0.0)
        escapes = edges["attempts"] * (0.0 if setting.takes_turns else kept)
        escapes[HOT : COLD + 1] *= bool(self._kind.readers)
        needed = setting.action + np.logaddexp(1.5, np.log(escapes + 1e-300))
        slacks = np.resize(np.log(edges["barrier"] / needed), 4).tolist()
        if setting.takes_turns:
            jumps = draw.quantum**2 * most_jumps(device, aimed.hottest)
            draw = draw._replace(variance=draw.variance + jumps).times(delay)
        if self._waits:
            slacks += self._after_waiting(device, own, aimed, self._load(draw), kept)
        entropy = self._entropy(device, situation, delay)
        steady = 1 / float(edges["steady"][HOT]), 1 / float(edges["steady"][COLD])
        shares = tuple(np.exp(point[-len(edges) :]).tolist()) if self._waits else ()
        cell = Cell(device, own, steady, delay, entropy, draw, numbers, shares)
        slacks += self._rooms(device, inner, own, draw)
        return self._price(cell), np.r_[slacks, margins], cell

    def _starts(self, device: Device) -> tuple[float, float]:
        """T on its way to each bit. It starts in equilibrium, and may have leaked since."""
        technology = device.technology
        ends = [1 / technology.midpoint] + [1 / technology.environment] * bool(technology.leak)
        spread = math.exp(min(math.sqrt(2 * self._setting.action / device.capacity), 1.0))
        return min(ends) / spread, max(ends) * spread

    def _after_waiting(
        self, device: Device, own: Bands, aimed: Bands, load: Load, time: float
    ) -> list[float]:
        """Its readers' heat and the leak move it once it is shut."""
        technology, capacity, slacks = device.technology, device.capacity, []
        gone = min(2 * technology.leak * time / capacity, 1.0)
        for edge in (HOTTEST, HOT, COLD, COLDEST)[: 3 + self._is_bounded]:
            side, temperature = (1, -1)[edge % 2], 1 / aimed[edge]
            drift = max(side * float(idle_drift(technology, capacity, temperature, time)), 0.0)
            stirred = gone * max(temperature, 1 / technology.environment) ** 2 / capacity
            shaken = math.sqrt(2 * self._setting.action * (load.variance / capacity**2 + stirred))
            moved = (load.heating if side > 0 else load.cooling) / capacity + drift + shaken
            slacks.append(math.log(abs(1 / own[edge] - temperature) / (moved + 1e-9 * temperature)))
        return slacks

    def _entropy(self, device: Device, situation: Situation, delay: float) -> float:
        if self._setting.time_weight == 1:
            return math.nan
        cases = self._heater.cases
        rows = situation.exponents[1 - cases.ones.astype(int), np.arange(len(cases.ones))]
        if self._setting.takes_turns:
            return float(solve(device, rows)["entropy"] @ cases.shares)
        rates = solve(device, rows, duration=30 * delay)["entropy_rate"]
        # In a network a signal is about as often 0 as 1, whatever the function that drives it.
        return delay * float(rates[cases.ones].mean() + rates[~cases.ones].mean()) / 2

    def _price(self, cell: Cell) -> float:
        weight, usual = self._setting.time_weight, self._standard and self._standard.cell
        price = _GAP_PRICE * weight * math.log(cell.device.epsilon[0])
        if self._sets_bands:
            misses = (
                math.log(cell.bands.hot / self._read.hot),
                math.log(self._read.cold / cell.bands.cold),
            )
            price += _UNREADABLE_PRICE * float(np.logaddexp(0, 8 * np.array(misses) + 2).sum()) / 8
        if weight == 1:
            return price + math.log(cell.delay)
        if usual is None or self._setting.takes_turns:
            return price + weight * math.log(cell.delay) + (1 - weight) * math.log(cell.entropy)
        # Always on, every cell burns for as long as the slowest path takes.
        power = cell.entropy / cell.delay / (usual.entropy / usual.delay)
        return price + 2 * math.log(cell.delay / usual.delay + (1 - weight) * power)


def _about_the_longer(delays: tuple[float, float]) -> float:
    """The best cell has the two alike, and a search would stall on the kink of their maximum."""
    longer = max(delays)
    return longer * (1 + (min(delays) / longer) ** 6) ** (1 / 6) if longer < math.inf else longer
