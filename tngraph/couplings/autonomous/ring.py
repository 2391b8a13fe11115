"""The ring oscillator: when its ticks end."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tngraph.errors import DesignError
from tngraph.netlist.levels import signal_levels, switching_level
from tngraph.netlist.model import Netlist
from tngraph.physics.solvers.response import solve

_STEP = 1 / 6  # of the time that the last stage takes to switch
_MOST_STEPS_A_STAGE = 2000


class Timekeeper:
    """A tick ends when the ring's last stage comes back through its switching level."""

    def __init__(self, netlist: Netlist, ring: Sequence[str]) -> None:
        self._last, self._column = ring[-1], netlist.signal_index[ring[-1]]
        self._swing = swing_of(netlist, ring)
        self._usual = min(_STEP * self._swing.time, netlist.time or math.inf)
        self._most_steps = _MOST_STEPS_A_STAGE * len(ring)

    def steps(self, betas: np.ndarray) -> Iterator[float]:
        """Through one tick. The caller takes each step, and keeps each signal's β up to date."""
        step, before, has_left = self._usual, 0.0, False
        for _ in range(self._most_steps):
            away = float(self._swing.away(betas[self._column]))
            has_left |= away > 0.25
            if has_left and away < 1e-4:
                return
            nearing = has_left and away < before
            step = min(step * away / (before - away), self._usual) if nearing else self._usual
            before = away
            yield step
        raise stopped(self._last)


class Swing(NamedTuple):
    """Of the ring's last stage."""

    level: float  # the β at which it counts as having switched
    span: float  # from there to the level that it does not start at, in ln β
    time: float  # about how long it takes to switch

    def away(self, beta: np.ndarray) -> np.ndarray:
        """How far it is past its level, from the side that it starts on: 0.5 at the other side."""
        return np.log(beta / self.level) / (2 * self.span)


def swing_of(netlist: Netlist, ring: Sequence[str]) -> Swing:
    last, levels = netlist.neuron(ring[-1]), signal_levels(netlist)
    level, (hot, cold) = switching_level(levels[last.name], netlist), levels[last.name]
    exponents = last.exponents(np.array(levels[last.inputs[0]])[:, None])
    steady = solve(last, exponents, duration=0)["steady"].clip(1e-3 * level, 1e3 * level)
    rates = solve(last, exponents, start=level, duration=0)["rate"]
    times = np.geomspace(1e-3, 1e5, 160) / max(rates.max(), 1e-295)
    passed = [
        (solve(last, exponents[[row] * len(times)], start=start, duration=times)["beta"] > level)
        != (start > level)
        for row, start in enumerate(steady[::-1])
    ]
    time = float(np.mean([times[each.argmax() if each.any() else 60] for each in passed]))
    span = math.log((max(hot, level / 1e3) if last.reservoir.start > level else cold) / level)
    return Swing(level, span, time)


def stopped(last: str) -> DesignError:
    return DesignError(
        f"the ring oscillator does not tick: `{last}` never swings out and back",
        hint="`tngraph check` looks at each of its neurons",
    )
