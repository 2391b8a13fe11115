"""Plots of one neuron: its transfer curve and its regimes."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.curves import baths_varying, chosen_neuron, held_by_bit, varied_input
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.solvers.response import respond
from tngraph.views.colours import COLD, DEEP_COLD, DEEP_HOT, FAINT, HOT, INK
from tngraph.views.plots.canvas import axes_or_new, plain, set_legend, set_title, shade_bands
from tngraph.views.plots.si import mark_temperatures

_REGIMES = {
    "refrigerator: colder than every bath": COLD,
    "passive: within the range of the baths": "#8fc79a",
    "heat pump: hotter than every bath": HOT,
    "heat engine: negative": "#f2c94c",
}


def plot_transfer(
    design: Netlist | Neuron, ax: Axes | None = None, *,
    neuron: str | None = None, x: str | None = None, held: Mapping[str, int] | None = None,
) -> Axes:  # fmt: skip
    """Plot a neuron's output against one input: both models' steady states, and after its run.

    Args:
        design: A `Netlist` or a `Neuron`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        neuron: The name of one in the netlist; by default that of the first output.
        x: The input to vary; by default the neuron's first.
        held: Bits for its other inputs, by name. Those left out are set so that `x` decides.

    Returns:
        The Axes: the output's inverse temperature against that of `x`. With `kelvin` in the
        technology, they are marked as temperatures.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit both(a, b) -> (y) { y = a & b }"))
        >>> ax = tn.plot_transfer(netlist, x="b")
        >>> ax.figure.savefig("transfer.png")
        >>> ax.get_title()
        'Transfer curve on fixed baths, with a = 1'
    """
    chosen, ax = chosen_neuron(design, neuron), axes_or_new(ax)
    technology, x = chosen.technology, varied_input(chosen, x)
    reach = 0.1 * technology.swing
    betas = np.linspace(max(technology.beta_hot - reach, 0), technology.beta_cold + reach, 401)
    baths, bits = baths_varying(chosen, {x: betas}, held_by_bit(design, chosen, held))
    ideal, exact = (
        respond(chosen, baths, model="ideal"),
        respond(chosen, baths),
    )
    ax.plot(
        betas,
        ideal.steady_beta,
        "--",
        color=INK,
        linewidth=1.4,
        label="ideal, steady state",
        zorder=3,
    )
    ax.plot(betas, exact.steady_beta, color=DEEP_COLD, linewidth=2.2, label="exact, steady state")
    ax.plot(betas, exact.beta, ":", color=DEEP_HOT, linewidth=2, label="exact, after its run time")
    if not chosen.modulator:  # its steady state is β_v, which lies far off
        ax.set_ylim(0, 1.3 * max(exact.beta.max(), technology.beta_cold))
    shade_bands(ax, technology)
    ax.set(
        xlabel=f"input β of {plain(x)}",
        ylabel=f"output β of {plain(chosen.name)}",
        xlim=betas[[0, -1]],
    )
    mark_temperatures(technology, ax.xaxis, ax.yaxis)
    set_title(ax, "Transfer curve on fixed baths", bits)
    set_legend(ax, ncols=2)
    return ax


def plot_regimes(
    design: Netlist | Neuron, ax: Axes | None = None, *,
    neuron: str | None = None, x: str | None = None, held: Mapping[str, int] | None = None,
) -> Axes:  # fmt: skip
    """Plot the collector's virtual temperature β_v against one input, shaded by what it then is.

    It is a refrigerator when β_v is above every bath's β, a heat pump when it is below them all
    but positive, and an engine when it is negative. Between the hottest and the coldest bath it is
    passive: plain contact with those two could hold a reservoir at the same temperature.

    Args:
        design, ax, neuron, x, held: As for `plot_transfer`.

    Returns:
        The Axes, in inverse temperatures. With `kelvin` in the technology, they are marked as
        temperatures.

    Example:
        >>> import tngraph as tn
        >>> tn.plot_regimes(tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))).get_title()
        'Regimes of the collector of y'
    """
    chosen, ax = chosen_neuron(design, neuron), axes_or_new(ax)
    technology, x = chosen.technology, varied_input(chosen, x)
    ends, bits = baths_varying(chosen, {x: np.array([0.0, 1.0])}, held_by_bit(design, chosen, held))
    at_zero, at_one = respond(chosen, ends, time=0).virtual_beta
    slope = at_one - at_zero or 1.0
    # β_v is steep, so the window is where it passes from below 0 to beyond the coldest bath.
    coldest = max(technology.beta_cold, chosen.beta_0)
    low, high = sorted((level * coldest - at_zero) / slope for level in (-1, 2))
    betas = np.array([max(low, 0), high if high > 0 else technology.beta_cold])
    fixed = [chosen.beta_0, *(technology.rails[bit] for bit in bits.values())]
    letter = "T" if technology.units else "β"
    ax.plot(betas, at_zero + slope * betas, color=INK, linewidth=2, label=f"virtual, ${letter}_v$")
    ax.plot(betas, betas, "--", color=FAINT, linewidth=1, label=f"bath of {plain(x)}")
    ax.axhline(fixed[0], color=FAINT, linestyle=":", linewidth=1.2, label="reference bath")
    if bits:
        looks = {"color": FAINT, "linestyle": "-.", "linewidth": 0.8, "label": "other inputs"}
        ax.hlines(sorted(set(fixed[1:])), *betas, **looks)  # type: ignore[arg-type]
    spans = _regimes(at_zero, slope, fixed, *betas)
    for regime, (label, colour) in enumerate(_REGIMES.items()):
        for piece, span in enumerate(spans[regime]):
            ax.axvspan(*span, color=colour, alpha=0.4, linewidth=0, label="" if piece else label)
    ax.set(xlabel=f"input β of {plain(x)}", ylabel="inverse temperature", xlim=betas)
    ax.ticklabel_format(useOffset=False)
    mark_temperatures(technology, ax.xaxis, ax.yaxis)
    set_title(ax, f"Regimes of the collector of {plain(chosen.name)}", bits)
    set_legend(ax, ncols=2)
    return ax


def _regimes(
    at_zero: float, slope: float, fixed: list[float], low: float, high: float
) -> list[list[list[float]]]:
    """For each of `_REGIMES`, the spans of the input's β in which β_v = at_zero + slope·β is so."""
    crossings = [(level - at_zero) / slope for level in (0, *fixed)]
    crossings += [at_zero / (1 - slope)] if slope != 1 else []
    edges = np.unique(np.clip([low, high, *crossings], low, high))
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
