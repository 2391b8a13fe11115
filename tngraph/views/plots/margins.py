"""A neuron's transfer curve under load, with its noise margins."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.reliability.noise_margins import loaded_transfer
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.units import Units
from tngraph.views.colours import COLD, DEEP_COLD, DEEP_HOT, FAINT, HOT, INK
from tngraph.views.plots.canvas import axes_or_new, off_the_rails, plain, set_legend, set_title
from tngraph.views.plots.rulers import Ruler

_IN_SIGHT = 4


def plot_margins(
    netlist: Netlist,
    ax: Axes | None = None,
    *,
    neuron: str | None = None,
    x: str | None = None,
    held: Mapping[str, int] | None = None,
) -> Axes:
    """Plot a neuron's transfer curve under any load of its consumers, with its noise margins.

    A noise margin is how far the input can leave its own band before the output may leave its.

    Args:
        netlist: A `Netlist`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        neuron, x, held: As for `plot_regimes`.

    Returns:
        The Axes: the neuron's inverse temperature against that of `x`. With `kelvin` in the
        technology, the data stay β and the axes show temperatures.

    Example:
        >>> import tngraph as tn
        >>> tn.plot_margins(tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))).get_title()
        'Transfer curve under load'
    """
    found, ax = loaded_transfer(netlist, neuron, x, held), axes_or_new(ax)
    technology, betas, others = netlist.technology, found.betas, found.others
    ruler, inner = Ruler.of_beta(technology.units), found.output_bands[[0, 1], [1, 0]]
    curves = np.array([found.least, found.most, found.unloaded])
    # A load may overwhelm a neuron, and with no modulator β_v may lie beyond any temperature.
    ended = np.r_[found.reached, inner]
    sight = ended.min() / _IN_SIGHT, ended.max() * _IN_SIGHT
    seen = curves[(sight[0] < curves) & (curves < sight[1])] if others.neuron.modulator else ()
    across, up = ruler.over(betas), ruler.over(seen, ended, margin=0.12)
    across.mark(ax.xaxis, f"input {{β}} of {plain(found.source)}")
    up.mark(ax.yaxis, f"output {{β}} of {plain(others.neuron.name)}")
    least, most = curves[:2].clip(*up.span)
    if (most > least).any():
        ax.fill_between(betas, least, most, color=FAINT, alpha=0.55, lw=0, label="under any load")
    for bit, colour in enumerate((HOT, COLD)):
        band = np.clip(found.output_bands[bit], *up.span)
        ax.axhspan(
            *band, color=colour, alpha=0.25, lw=0, zorder=0.6, label=f"output's band for {bit}"
        )
        band = np.clip(found.input_bands[bit], *across.span)
        if np.ptp(found.input_bands, axis=1).any():
            label = f"input's band for {bit}"
            ax.axvspan(*band, fc="none", ec=colour, hatch="//", lw=1, label=label)
        else:
            ax.vlines(band[0], *up.limits, color=colour, lw=1.2, label=f"input's rail for {bit}")
    unloaded = np.where(found.unloaded > 0, found.unloaded, np.nan)
    ax.plot(betas, unloaded, color=INK, linewidth=1.4, label="with no load")
    middle, length = up.place(inner).mean(), np.diff(up.place(up.span))[0]
    for bit, (margin, colour) in enumerate(zip(found.margins, (DEEP_HOT, DEEP_COLD), strict=True)):
        edge, way = found.input_bands[bit][1 - bit], -1 if bit else 1
        ends = [edge, edge + way * (margin or 0)]
        width = "none" if margin is None else _distance(ends[0], ends[1], technology.units)
        if margin and np.isclose(ends[1], betas[bit - 1]):  # the output never left its band
            width = f"over {width}"
        heights = [up.at(middle + way * 0.04 * length)] * 2
        label = f"noise margin at {bit}: {width}"
        ax.plot(ends, heights, color=colour, marker="|", linewidth=2, label=label)
    set_title(ax, "Transfer curve under load", others.bits, off_the_rails(others.betas, technology))
    set_legend(ax, ncols=2)
    return ax


def _distance(one: float, other: float, units: Units) -> str:
    """Between two values of β; in SI, between their temperatures."""
    if not units or one == other:
        return f"{abs(one - other):.3g}"
    return units.temperature(one * other / abs(one - other))  # 1/one − 1/other, as a β
