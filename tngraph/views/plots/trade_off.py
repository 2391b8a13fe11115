"""A neuron's error against its dissipation."""

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.costs.bounds import reading_floor
from tngraph.analysis.costs.trade_offs import (
    Surroundings,
    as_designed,
    curve,
    failing_steepness,
    surroundings_of,
)
from tngraph.analysis.curves import chosen_neuron
from tngraph.couplings.table import coupling_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.machine.reading import INVALID, read
from tngraph.physics.technology.units import BOLTZMANN
from tngraph.simulation.running import conditions_for
from tngraph.views.colours import DEEP_COLD, DEEP_HOT, INK
from tngraph.views.plots.canvas import axes_or_new, plain, set_legend, set_title
from tngraph.views.plots.floor import FLOOR, floor_label
from tngraph.views.plots.rulers import Ruler

_SMALLEST_DRAWN = 1e-300


def plot_tradeoff(
    design: Netlist | Neuron,
    ax: Axes | None = None,
    *,
    neuron: str | None = None,
    sigma: float | None = None,
    model: Model = "exact",
) -> Axes:
    """Plot a neuron's chance of a wrong or invalid reading against its entropy production.

    The curves are those of `trade_off`, around the design. One of the steepness α ends where some
    input first reads wrong or invalid even with no noise. The floor is about ln(1/error). It needs
    thermal noise, and a reservoir that starts invalid.

    Args:
        design: A `Netlist`, for means over the inputs that the neuron meets there; or a `Neuron`,
            for means over every pattern.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        neuron: The name of one in the netlist; by default that of the first output.
        sigma, model: As for `simulate`. With `sigma` there is no curve of the capacity.

    Returns:
        The Axes. Entropy is in k_B, or in SI if the technology has `kelvin`.

    Example:
        >>> import tngraph as tn
        >>> tn.plot_tradeoff(tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))).get_title()
        'Error against dissipation of y (exact)'
    """
    chosen, conditions = chosen_neuron(design, neuron), conditions_for(model, sigma)
    within = design if isinstance(design, Netlist) else None
    around, ax = surroundings_of(chosen, within, conditions), axes_or_new(ax)
    in_si = bool(chosen.technology.units)
    unit = BOLTZMANN if in_si else 1.0
    here = as_designed(chosen, within, conditions)
    error = float(here.wrong[0] + here.invalid[0])
    bottom = max(error * (1e-5 if error < 1e-3 else 1e-2), _SMALLEST_DRAWN)
    if sigma is None and _always_has_to_move(chosen, around):
        levels = np.geomspace(bottom, 0.1, 60)
        label = floor_label("at the design's error", max(error, bottom), in_si)
        ax.plot(unit * reading_floor(levels), levels, label=label, **FLOOR)

    def points(vary: str, scales: np.ndarray) -> np.ndarray:
        found = curve(chosen, around, scales, vary, conditions)
        errors = found.wrong + found.invalid
        drawn = np.where(errors > max(bottom / 10, _SMALLEST_DRAWN), errors, np.nan)
        return np.array([np.where(drawn > 0, unit * found.entropy, np.nan), drawn])

    ends = []
    for limit, way, style in ((0.3, "lowered", "-"), (1.5, "raised", ":")):
        failing = failing_steepness(chosen, around, limit, model)
        if (last := failing or limit) != 1:
            drawn = points("steepness", np.linspace(1, last, 50))
            label = f"steepness α {way} to ×{last:.3g}, at the same μ and run time"
            if last > 1 and drawn[1, -1] > 2 * drawn[1, 0] and model == "exact":
                label += ":\nthe virtual qubit is seldom occupied, so heat stalls and errors rise"
            ax.plot(*drawn, style, color=DEEP_COLD, label=label)
            ends += [drawn[:, -1]] if failing else []
    if sigma is None:
        scales = np.r_[np.geomspace(0.1, 1, 30), np.geomspace(1, 2.5, 25)[1:]]
        label = "capacity and run time varied together"
        ax.plot(*points("capacity", scales), color=DEEP_HOT, label=label)
    if ends:
        label = "from here on, some input fails even with no noise"
        ax.plot(*np.transpose(ends), "x", color=DEEP_COLD, label=label)
    if error > _SMALLEST_DRAWN:
        ax.plot(unit * here.entropy, error, "o", color=INK, label="as designed")
    else:
        label = f"as designed, with a chance below {_SMALLEST_DRAWN:g}"
        ax.axvline(unit * here.entropy[0], color=INK, linestyle=":", label=label)
    entropies = (line.get_xdata() for line in ax.lines)
    Ruler.of_entropy(in_si).over(*entropies, margin=0.05).mark(ax.xaxis, "mean entropy production")
    chances = Ruler().over(bottom, 2, logarithmic=True)
    chances.mark(ax.yaxis, "mean chance of a\nwrong or invalid reading")
    noise = "" if sigma is None else f", σ = {sigma:g}" + " in β" * in_si
    set_title(ax, f"Error against dissipation of {plain(chosen.name)} ({model}{noise})")
    drained = within is not None and not coupling_of(within).offers_rails
    set_legend(ax, title="curves leave out the heat that flows back" if drained else None)
    return ax


def _always_has_to_move(neuron: Neuron, around: Surroundings) -> bool:
    start = read(np.array(neuron.reservoir.start), neuron.technology)
    return bool(start == INVALID and np.isclose(around.shares.sum(), 1))
