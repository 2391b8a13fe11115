"""A neuron's error against its dissipation."""

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.curves import chosen_neuron
from tngraph.analysis.trade_offs import as_designed, curve, surroundings_of
from tngraph.couplings.table import coupling_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.device import Model
from tngraph.simulation.running import conditions_for
from tngraph.views.colours import DEEP_COLD, DEEP_HOT, INK
from tngraph.views.plots.canvas import axes_or_new, plain

_SMALLEST_DRAWN = 1e-300


def plot_tradeoff(
    design: Netlist | Neuron,
    ax: Axes | None = None,
    *,
    neuron: str | None = None,
    sigma: float | None = None,
    model: Model = "exact",
) -> Axes:
    """The chance of a wrong or invalid reading against entropy production, around the design.

    Both are means over the inputs that the neuron meets in its netlist.
    """
    chosen, conditions = chosen_neuron(design, neuron), conditions_for(model, sigma)
    within = design if isinstance(design, Netlist) else None
    around, ax = surroundings_of(chosen, within, conditions), axes_or_new(ax)
    curves = [
        ("steepness", "α lowered", np.linspace(0.3, 1, 57), DEEP_COLD, "-"),
        (
            "steepness",
            "α raised, at the same μ and run time",
            np.linspace(1, 1.5, 51),
            DEEP_COLD,
            ":",
        ),
    ]
    if sigma is None:
        scales = np.r_[np.geomspace(0.1, 1, 30), np.geomspace(1, 2.5, 13)[1:]]
        curves.append(("capacity", "capacity and run time varied", scales, DEEP_HOT, "-"))
    for vary, name, scales, colour, style in curves:
        found = curve(chosen, around, scales, vary, conditions)
        errors = found.wrong + found.invalid
        drawn = np.where(errors > _SMALLEST_DRAWN, errors, np.nan)
        ax.plot(found.entropy, drawn, style, color=colour, label=name)
    here = as_designed(chosen, within, conditions)
    error = float(here.wrong[0] + here.invalid[0])
    if error > _SMALLEST_DRAWN:
        ax.plot(here.entropy, error, "o", color=INK, label="as designed")
    else:
        label = f"as designed, with a chance below {_SMALLEST_DRAWN:g}"
        ax.axvline(here.entropy[0], color=INK, linestyle=":", label=label)
    ax.set(
        xlabel="mean entropy production" + (", in $k_B$" if chosen.technology.units else ""),
        ylabel="mean chance of a wrong or invalid reading",
        yscale="log",
    )
    ax.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
    ax.set_ylim(max(error * (1e-5 if error < 1e-3 else 1e-2), _SMALLEST_DRAWN), 2)
    noise = "" if sigma is None else f", σ = {sigma:g}"
    ax.set_title(f"Error against dissipation of {plain(chosen.name)} ({model}{noise})")
    drained = within is not None and not coupling_of(within).offers_rails
    title = "curves leave out the heat that flows back" if drained else None
    ax.legend(frameon=False, fontsize="small", title=title, title_fontsize="small")
    return ax
