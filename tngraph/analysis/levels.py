"""Where each signal lies for 0 and for 1, which inside a network may be far from the rails."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tngraph.netlist.levels import felt_neurons
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import Technology

_FAR_APART = 20
_PASSES_ROUND_A_LOOP = 4


def lie_far_apart(values: ArrayLike) -> bool:
    """Whether they are positive and span well over a decade, so that ratios describe them best."""
    known = np.ravel(values)[np.isfinite(np.ravel(values))]
    return bool(known.size and 0 < _FAR_APART * known.min() < known.max())


@dataclass(frozen=True)
class Levels:
    """The β that a signal offers its consumers for 0 and for 1."""

    hot: float
    cold: float
    gap: tuple[float, float] | None
    """The read levels, if they say what its bit is."""

    @staticmethod
    def on_rails(technology: Technology) -> "Levels":
        return Levels(*technology.rails, technology.read_levels)

    @property
    def both(self) -> tuple[float, float]:
        return self.hot, self.cold

    @property
    def middle(self) -> float:
        wide = lie_far_apart(self.both)
        middle = math.sqrt(self.hot * self.cold) if wide else (self.hot + self.cold) / 2
        return float(np.clip(middle, *self.gap)) if self.gap else middle

    def coldness(self, beta: ArrayLike) -> np.ndarray:
        """0 in the middle, and about −1 and 1 at the two levels."""
        values = [np.asarray(each, float) for each in (beta, self.middle, *self.both)]
        if lie_far_apart(self.both):
            values = [np.log(np.maximum(each, 1e-300)) for each in values]
        at, middle, hot, cold = values
        return 2 * (at - middle) / (cold - hot or 1)

    def around(self, share: float) -> tuple[float, float]:
        """A range of β that passes each level by a share of the distance between them."""
        if lie_far_apart(self.both):
            factor = (self.cold / self.hot) ** share
            return self.hot / factor, self.cold * factor
        reach = share * (self.cold - self.hot or self.cold)
        return max(self.hot - reach, self.hot / 2), self.cold + reach


def levels_of(design: Netlist | Neuron) -> dict[str, Levels]:
    """By signal. Those of a reservoir that is felt are its extremes with no load.

    They need no proof, so a machine that was made by hand has them too.
    """
    technology = design.technology
    rails = Levels.on_rails(technology)
    if isinstance(design, Neuron):
        return dict.fromkeys([*design.inputs, design.name], rails)
    felt, shown = felt_neurons(design), {output.source for output in design.outputs}
    # Round a loop the levels close in from outside.
    widest = Levels(rails.hot / _FAR_APART, rails.cold * _FAR_APART, None)
    found = {name: widest if name in felt else rails for name in design.signal_index}
    solved: dict[object, list[float]] = {}
    for neuron in design.ordered * (_PASSES_ROUND_A_LOOP if design.has_loop else 1):
        if neuron.name in felt:
            sources = tuple(found[name].both for name in neuron.inputs)
            if (key := (neuron.device, sources)) not in solved:
                solved[key] = _extremes(design.whole_run(neuron), np.reshape(sources, (-1, 2)))
            hot, cold = solved[key]
            is_read = neuron.name in shown or (hot, cold) == rails.both
            found[neuron.name] = Levels(hot, cold, rails.gap if is_read else None)
    return found


def _extremes(neuron: Neuron, sources: np.ndarray) -> list[float]:
    """Its hottest and its coldest β. Both count as the rails if they are as near as reads ask."""
    technology = neuron.technology
    corners = np.where(neuron.signed_gaps[1:] > 0, sources.T, sources.T[::-1])
    ends = np.sort(solve(neuron, neuron.exponents(corners))["beta"])
    rails = np.array(technology.rails)
    near = np.abs(ends - rails) <= np.abs(technology.read_levels - rails)
    return list((rails if near.all() else ends).tolist())
