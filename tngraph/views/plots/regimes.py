"""Where a neuron's collector is a refrigerator, a heat pump or an engine."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.curves import chosen_neuron, held_by_bit, hold_others, varied_input
from tngraph.analysis.levels import Levels, levels_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.solvers.response import respond
from tngraph.views.colours import COLD, FAINT, HOT, INK
from tngraph.views.plots.canvas import axes_or_new, off_the_rails, plain, set_legend, set_title
from tngraph.views.plots.rulers import Ruler

_REGIMES = {
    "refrigerator: colder than every bath": COLD,
    "passive: within the range of the baths": "#8fc79a",
    "heat pump: hotter than every bath": HOT,
    "heat engine: negative": "#f2c94c",
}


def plot_regimes(
    design: Netlist | Neuron,
    ax: Axes | None = None,
    *,
    neuron: str | None = None,
    x: str | None = None,
    held: Mapping[str, int] | None = None,
) -> Axes:
    """Plot the collector's virtual temperature β_v against one input, shaded by what it then is.

    It is a refrigerator when β_v is above every bath's β, a heat pump when it is below them all
    but positive, and an engine when it is negative. Between the hottest and the coldest bath it is
    passive: plain contact with those two could hold a reservoir at the same temperature.

    Args:
        design: A `Netlist` or a `Neuron`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        neuron: The name of one in the netlist; by default that of the first output.
        x: The input to vary; by default the neuron's first.
        held: Bits for its other inputs, by name. Those left out are set so that `x` decides.

    Returns:
        The Axes, in inverse temperatures. With `kelvin` in the technology, the input's axis shows
        temperatures. The other shows 1/T, since a virtual temperature passes through infinity.

    Example:
        >>> import tngraph as tn
        >>> tn.plot_regimes(tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))).get_title()
        'Regimes of the collector of y'
    """
    chosen, levels = chosen_neuron(design, neuron), levels_of(design)
    units, x = chosen.technology.units, varied_input(chosen, x)
    others = hold_others(chosen, [x], held_by_bit(design, chosen, held), levels)
    at_zero, at_one = respond(chosen, others.baths({x: np.array([0.0, 1.0])}), time=0).virtual_beta
    slope, fixed = at_one - at_zero or 1.0, [chosen.beta_0, *others.betas.values()]
    across = Ruler.of_beta(units).over(_window(at_zero, slope, fixed, levels[x]))
    betas, ax = across.evenly(200), axes_or_new(ax)
    virtual, symbol = at_zero + slope * betas, "$1/T_v$" if units else "$β_v$"
    up = Ruler("1/K", 1 / units.kelvin) if units.kelvin else Ruler()
    across.mark(ax.xaxis, f"input {{β}} of {plain(x)}")
    in_sight = betas.clip(max=2 * np.abs([*virtual, *fixed]).max())
    up = up.over(virtual, in_sight, fixed, margin=0.05, logarithmic=False)
    up.mark(ax.yaxis, "inverse temperature")
    ax.plot(betas, virtual, color=INK, linewidth=2, label=f"virtual, {symbol}")
    ax.plot(betas, betas, "--", color=FAINT, linewidth=1, label=f"bath of {plain(x)}")
    ax.axhline(fixed[0], color=FAINT, linestyle=":", linewidth=1.2, label="reference bath")
    if others.bits:
        looks = {"color": FAINT, "linestyle": "-.", "linewidth": 0.8, "label": "other inputs"}
        ax.hlines(sorted(set(fixed[1:])), *across.limits, **looks)  # type: ignore[arg-type]
    spans = _regimes(at_zero, slope, fixed, *across.span)
    for regime, (label, colour) in enumerate(_REGIMES.items()):
        for piece, span in enumerate(spans[regime]):
            ax.axvspan(*span, color=colour, alpha=0.4, linewidth=0, label="" if piece else label)
    remarks = off_the_rails(others.betas, chosen.technology)
    set_title(ax, f"Regimes of the collector of {plain(chosen.name)}", others.bits, remarks)
    set_legend(ax, ncols=2)
    return ax


def _window(at_zero: float, slope: float, fixed: list[float], levels: Levels) -> list[float]:
    """The input's range, with every change of regime that lies near its levels."""
    coldest = max(levels.cold, *fixed)
    low, high = sorted((level * coldest - at_zero) / slope for level in (-1, 2))
    if abs(slope) > 1 and high > 0:  # so steep that the regimes would be slivers
        return [max(low, min(levels.hot or levels.cold, high) / 4), high]
    changes = [each for each in _crossings(at_zero, slope, fixed) if 0 < each < 10 * coldest]
    shown = [each for each in (*levels.both, *changes) if each > 0]
    return [min(shown) / 1.5, max(shown) * 1.2]


def _crossings(at_zero: float, slope: float, fixed: list[float]) -> list[float]:
    """The input's β at which β_v = at_zero + slope·β is 0, or that of one of the baths."""
    crossings = [(level - at_zero) / slope for level in (0, *fixed)]
    return crossings + ([at_zero / (1 - slope)] if slope != 1 else [])


def _regimes(
    at_zero: float, slope: float, fixed: list[float], low: float, high: float
) -> list[list[list[float]]]:
    """For each of `_REGIMES`, the spans of the input's β in which β_v is so."""
    edges = np.unique(np.clip([low, high, *_crossings(at_zero, slope, fixed)], low, high))
    edges = edges[np.r_[True, np.diff(edges) > 1e-9 * (high - low)]]
    spans: list[list[list[float]]] = [[] for _ in _REGIMES]
    for left, right in pairwise(edges.tolist()):
        beta = (left + right) / 2
        virtual = at_zero + slope * beta
        found = spans[sum(virtual < level for level in (max(beta, *fixed), min(beta, *fixed), 0))]
        if found and found[-1][1] == left:
            found[-1][1] = right
        else:
            found.append([left, right])
    return spans
