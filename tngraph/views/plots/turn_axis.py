"""A transient's axis of time: one true axis where the turns allow it, or else one for each turn."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator

from tngraph.physics.machine.reading import read
from tngraph.simulation.result import Signals
from tngraph.simulation.transient import Transient, TurnTrace
from tngraph.views.plots.canvas import plain
from tngraph.views.plots.rulers import Ruler, printed_length

_MOST_UNEQUAL = 30  # the longest turn over the shortest, on one axis
_CAPTION_SIZE = 7.5  # in points, as are the next two
_A_CHARACTER = 0.62 * _CAPTION_SIZE
_A_TICK = 34


class TurnAxis:
    """On a true axis a place is a time, in seconds in SI. Otherwise turn k runs from k to k + 1."""

    def __init__(self, transient: Transient) -> None:
        self.turns, self._transient = shown_turns(transient), transient
        units = transient.netlist.technology.units
        self._ruler, self._unit = Ruler.of_time(units), units.seconds if units else 1.0
        lengths = self._unit * np.array([turn.time[-1] for turn in self.turns])
        self.is_true = len(self.turns) == 1 or bool(
            all(after.cycle <= before.cycle + 1 for before, after in pairwise(self.turns))
            and not any(turn.is_logarithmic for turn in self.turns)
            and lengths.max() <= _MOST_UNEQUAL * lengths.min()
        )
        self._edges = np.r_[0, np.cumsum(lengths if self.is_true else np.ones_like(lengths))]

    def places(self, index: int, turn: TurnTrace) -> np.ndarray:
        """Of the moments of a turn. On a logarithmic axis the start lies at the first after it."""
        if not self.is_true:
            return index + turn.progress
        first = turn.time[1] if turn.is_logarithmic else 0
        return self._edges[index] + self._unit * np.maximum(turn.time, first)

    @property
    def ruler(self) -> Ruler:
        """Of the places."""
        return self._own(self.turns[0], self._edges[-1]) if self.is_true else self._by_turn

    def mark(self, ax: Axes) -> None:
        for start, end in zip(self._edges[1::2], self._edges[2::2], strict=False):
            ax.axvspan(start, end, color="black", alpha=0.06, linewidth=0, zorder=0.5)
        names = [turn_label(self._transient, turn).replace(", ", "\n") for turn in self.turns]
        self.ruler.mark(ax.xaxis, "time" if self.is_true else "time within each turn")
        if len(self.turns) == 1:
            return
        if self.is_true:
            _caption(ax.xaxis, _Captions(self._edges, names, names))
            ax.tick_params(axis="x", which="minor", labeltop=True, labelbottom=False)
            return
        rulers = [self._own(turn, self._unit * turn.time[-1]) for turn in self.turns]
        ticks = _TurnTicks(rulers)
        ax.xaxis.set_major_locator(ticks)
        ax.xaxis.set_major_formatter(_Texts(ticks))
        labels = (each.label("time") for each in rulers)  # worth a line only with a unit
        ticked = [f"{a}\n{b}".removesuffix("\ntime") for a, b in zip(names, labels, strict=True)]
        spanned = [f"{name}\n{self._span(t)}" for name, t in zip(names, self.turns, strict=True)]
        _caption(ax.xaxis, _Captions(self._edges, ticked, spanned))
        ax.tick_params(axis="x", labelsize=_CAPTION_SIZE + 0.5)
        ax.tick_params(axis="x", which="minor", labelsize=_CAPTION_SIZE, pad=20)

    @property
    def _by_turn(self) -> Ruler:
        return Ruler(limits=(0, len(self.turns)))

    def _own(self, turn: TurnTrace, end: float) -> Ruler:
        start = self._unit * turn.time[1] if turn.is_logarithmic else 0
        return self._ruler.over(start, end)

    def _span(self, turn: TurnTrace) -> str:
        time = self._transient.netlist.technology.units.time
        start = f"log, {time(turn.time[1], 1)}\n" if turn.is_logarithmic else "0 "
        return f"{start}to {time(turn.time[-1], 2)}"


def shown_turns(transient: Transient) -> list[TurnTrace]:
    cycles = sorted({turn.cycle for turn in transient.turns})
    kept = {*cycles[:1], *cycles[len(cycles) // 2 :][:1], *cycles[-1:]}
    return [turn for turn in transient.turns if turn.cycle in kept]


def turn_label(transient: Transient, turn: TurnTrace) -> str:
    if turn.layer:
        cycle = f"cycle {turn.cycle:.3g}\n" if transient.turns[-1].cycle > 1 else ""
        return f"{cycle}layer {turn.layer}"
    if len(transient.turns) == 1:
        return "all layers at once"
    spelled = spelled_inputs(transient, turn)
    place = next(k for k, each in enumerate(transient.turns, 1) if each is turn)
    return ", ".join(spelled) if 0 < len("".join(spelled)) < 30 else f"pattern {place}"


def spelled_inputs(transient: Transient, turn: TurnTrace) -> list[str]:
    netlist, readings = transient.netlist, read(turn.inputs[None], transient.netlist.technology)
    values = Signals(netlist.inputs, readings, lambda column: column[0], netlist.buses).by_bus()
    return [f"{plain(bus)} = {'X' if value is None else value}" for bus, value in values.items()]


class _Worded(Locator):
    """Chooses ticks and their texts together, whenever it is drawn, to suit the room there is."""

    def texts(self) -> dict[float, str]:
        raise NotImplementedError

    def __call__(self) -> list[float]:
        return list(self.texts())

    @property
    def points_a_unit(self) -> float:
        assert isinstance(self.axis, Axis)
        ax = self.axis.axes
        return float(72 * ax.bbox.width / ax.figure.dpi / np.ptp(ax.get_xlim()))

    @property
    def has_room_for_ticks(self) -> bool:
        return self.points_a_unit >= 2.2 * _A_TICK


class _Texts(Formatter):
    def __init__(self, locator: _Worded) -> None:
        self._locator = locator

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._locator.texts().get(x, f"{x:.6g}")


class _TurnTicks(_Worded):
    """Round times in each turn. One that would touch the next turn's is left out."""

    def __init__(self, rulers: Sequence[Ruler]) -> None:
        self._rulers = rulers

    def texts(self) -> dict[float, str]:
        found: dict[float, str] = {}
        room = self.points_a_unit / _A_TICK
        for index, ruler in enumerate(self._rulers if self.has_room_for_ticks else ()):
            start, end = ruler.place(ruler.limits)
            clear = 1 if index == len(self._rulers) - 1 else 1 - 0.7 / room
            low, high = ruler.shown(ruler.at([start, start + clear * (end - start)]))
            numbers = ruler.round_numbers(low, high, int(np.clip(clear * room + 1, 2, 7)))
            places = index + (ruler.place(ruler.data(numbers)) - start) / (end - start)
            found |= zip(places.tolist(), ruler.written(numbers), strict=True)
        return found


class _Captions(_Worded):
    """One in the middle of each turn, but for those that would touch the one before."""

    def __init__(self, edges: np.ndarray, ticked: Sequence[str], unticked: Sequence[str]) -> None:
        self._centres, self._ticked, self._unticked = (edges[:-1] + edges[1:]) / 2, ticked, unticked

    def texts(self) -> dict[float, str]:
        found, taken, scale = {}, -np.inf, self.points_a_unit
        captions = self._ticked if self.has_room_for_ticks else self._unticked
        for centre, caption in zip(self._centres.tolist(), captions, strict=True):
            half = (printed_length(caption) + 1) * _A_CHARACTER / scale / 2
            if centre - half >= taken:
                found[centre], taken = caption, centre + half
        return found


def _caption(axis: Axis, captions: _Captions) -> None:
    axis.remove_overlapping_locs = False
    axis.set_minor_locator(captions)
    axis.set_minor_formatter(_Texts(captions))
    axis.set_tick_params(which="minor", length=0, labelsize=_CAPTION_SIZE)
