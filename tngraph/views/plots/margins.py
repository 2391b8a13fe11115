"""A neuron's transfer curve under load, with its noise margins."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.reliability.noise_margins import loaded_transfer
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.units import Units
from tngraph.views.colours import COLD, DEEP_COLD, DEEP_HOT, FAINT, HOT, INK
from tngraph.views.plots.canvas import axes_or_new, plain, set_legend, set_title
from tngraph.views.plots.si import mark_temperatures


def plot_margins(
    netlist: Netlist, ax: Axes | None = None, *,
    neuron: str | None = None, x: str | None = None, held: Mapping[str, int] | None = None,
) -> Axes:  # fmt: skip
    """Plot a neuron's transfer curve under any load of its consumers, with its noise margins.

    A noise margin is how far the input can leave its own band before the output may leave its.

    Args:
        netlist: A `Netlist`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        neuron, x, held: As for `plot_transfer`.

    Returns:
        The Axes: the neuron's inverse temperature against that of `x`. With `kelvin` in the
        technology, they are marked as temperatures.

    Example:
        >>> import tngraph as tn
        >>> tn.plot_margins(tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))).get_title()
        'Transfer curve under load'
    """
    found, ax = loaded_transfer(netlist, neuron, x, held), axes_or_new(ax)
    technology, betas = netlist.technology, found.betas
    low = min(found.least.min(), technology.beta_hot) - 0.2 * technology.swing
    high = max(found.most.max(), technology.beta_cold) + 0.2 * technology.swing
    for bit, colour in enumerate((HOT, COLD)):
        ax.axhspan(*np.clip(found.output_bands[bit], low, high), color=colour, alpha=0.25, lw=0)
        ax.axvspan(*found.input_bands[bit], facecolor="none", edgecolor=colour, hatch="//", lw=1)
    if (found.most > found.least).any():
        ax.fill_between(
            betas, found.least, found.most, color=FAINT, alpha=0.55, lw=0, label="under any load"
        )
    ax.plot(betas, found.unloaded, color=INK, linewidth=1.4, label="with no load")
    for bit, (margin, colour) in enumerate(zip(found.margins, (DEEP_HOT, DEEP_COLD), strict=True)):
        edge, way = found.input_bands[bit][1 - bit], -1 if bit else 1
        height = technology.midpoint + way * 0.06 * technology.swing
        ends = [edge, edge + way * (margin or 0)]
        width = "none" if margin is None else _distance(ends[0], ends[1], technology.units)
        label = f"noise margin at {bit}: {width}"
        ax.plot(ends, [height, height], color=colour, marker="|", linewidth=2, label=label)
    marked = (
        "its bands are hatched" if np.ptp(found.input_bands, 1).any() else "lines are its rails"
    )
    ax.set(
        xlabel=f"input β of {plain(found.source)}; {marked}",
        ylabel=f"β of {plain(found.neuron)}; its bands are shaded",
        xlim=betas[[0, -1]],
        ylim=(low, high),
    )
    mark_temperatures(technology, ax.xaxis, ax.yaxis)
    set_title(ax, "Transfer curve under load", found.held)
    set_legend(ax, ncols=2)
    return ax


def _distance(one: float, other: float, units: Units) -> str:
    """Between two values of β; in SI, between their temperatures."""
    if not units or one == other:
        return f"{abs(one - other):.3g}"
    return units.temperature(one * other / abs(one - other))  # 1/one − 1/other, as a β
