"""Plots of one neuron: its transfer curve and its regimes."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.curves import baths_varying, chosen_neuron, held_by_bit, varied_input
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.response import respond
from tngraph.views.colours import COLD, DEEP_COLD, DEEP_HOT, FAINT, HOT, INK
from tngraph.views.plots.canvas import axes_or_new, mark_temperatures, plain, shade_bands, titled


def plot_transfer(
    design: Netlist | Neuron, ax: Axes | None = None, *,
    neuron: str | None = None, x: str | None = None, held: Mapping[str, int] | None = None,
) -> Axes:  # fmt: skip
    """The output's β against that of the input `x`, in both models.

    The other inputs take their bits from `held`, or else such that `x` decides the output.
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
    ax.set_title(titled("Transfer curve on fixed baths", bits))
    ax.legend(frameon=False, loc="center left" if chosen.modulator else "best", fontsize="small")
    return ax


def plot_regimes(
    design: Netlist | Neuron, ax: Axes | None = None, *,
    neuron: str | None = None, x: str | None = None, held: Mapping[str, int] | None = None,
) -> Axes:  # fmt: skip
    """The collector's virtual temperature against one input, shaded by what it then is.

    It is a refrigerator when β_v is above every bath's β, a heat pump when it is below them all
    but positive, and an engine when it is negative.
    """
    chosen, ax = chosen_neuron(design, neuron), axes_or_new(ax)
    technology, x = chosen.technology, varied_input(chosen, x)
    ends, bits = baths_varying(chosen, {x: np.array([0.0, 1.0])}, held_by_bit(design, chosen, held))
    at_zero, at_one = respond(chosen, ends, time=0).virtual_beta
    slope = at_one - at_zero or 1.0
    # β_v is steep, so the window is where it passes from below 0 to beyond the coldest bath.
    coldest = max(technology.beta_cold, chosen.beta_0)
    low, high = sorted((level * coldest - at_zero) / slope for level in (-1, 2))
    betas = np.linspace(max(low, 0), high if high > 0 else technology.beta_cold, 2001)
    baths, _ = baths_varying(chosen, {x: betas}, bits)
    virtual = respond(chosen, baths, time=0).virtual_beta
    regimes = {
        "refrigerator": (virtual > np.maximum(baths.max(axis=1), chosen.beta_0), COLD),
        "heat pump": (
            (virtual >= 0) & (virtual < np.minimum(baths.min(axis=1), chosen.beta_0)),
            HOT,
        ),
        "heat engine": (virtual < 0, "#f2c94c"),
    }
    ax.plot(betas, virtual, color=INK, linewidth=2, label="$β_v$")
    ax.plot(betas, betas, "--", color=FAINT, linewidth=1, label=f"β of {plain(x)}")
    ax.axhline(chosen.beta_0, color=FAINT, linestyle=":", linewidth=1.2, label="$β_0$")
    for label, (inside, colour) in regimes.items():
        if inside.any():
            ax.axvspan(
                betas[inside][0],
                betas[inside][-1],
                color=colour,
                alpha=0.35,
                linewidth=0,
                label=label,
            )
    ax.set(xlabel=f"input β of {plain(x)}", ylabel="inverse temperature", xlim=betas[[0, -1]])
    ax.ticklabel_format(useOffset=False)
    mark_temperatures(technology, ax.xaxis, ax.yaxis)
    ax.set_title(titled(f"Regimes of the collector of {plain(chosen.name)}", bits))
    ax.legend(fontsize="small", ncols=2, loc="lower left" if slope < 0 else "lower right")
    return ax
