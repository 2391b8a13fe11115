"""An output's temperature over the plane of two inputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tngraph.analysis.chains import shown_output, stated_bits, without_past
from tngraph.analysis.curves import chosen_neuron, held_by_bit, hold_others
from tngraph.analysis.levels import Levels, levels_of
from tngraph.couplings.table import coupling_of
from tngraph.errors import InputError
from tngraph.netlist.model import Netlist, Neuron, check_netlist
from tngraph.physics.machine.device import Model
from tngraph.physics.solvers.response import respond
from tngraph.physics.technology.units import Units
from tngraph.simulation.running import simulate
from tngraph.views import colours
from tngraph.views.plots.canvas import (
    HEAT,
    axes_or_new,
    off_the_rails,
    plain,
    set_legend,
    set_title,
    show_evenly,
)
from tngraph.views.plots.rulers import Ruler


def plot_response(
    design: Netlist | Neuron,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    neuron: str | None = None,
    output: str | None = None,
    held: Mapping[str, int] | None = None,
    model: Model = "exact",
) -> Axes:
    """Map an output's inverse temperature after the run, as two inputs go from 0 to 1.

    Lines mark the read levels. The map is grey where a measured neuron on the way is invalid.

    Args:
        design: A `Netlist` or a `Neuron`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        x, y: The two input bits; by default the first two that the output depends on.
        neuron: The name of one neuron to map by itself, over its own inputs.
        output: Otherwise, the output bit of the whole network; by default the first.
        held: Values for the other inputs, by name. In a network those left out are 0, and for one
            neuron they are set so that `x` and `y` decide.
        model: "exact" or "ideal".

    Returns:
        The Axes, with a colour bar. With `kelvin` in the technology, all show temperatures.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit both(a, b) -> (y) { y = a & b }"))
        >>> tn.plot_response(netlist, neuron="y").get_title()
        'Response of y (exact)'
    """
    if neuron is not None or isinstance(design, Neuron):
        single, levels = chosen_neuron(design, neuron), levels_of(design)
        x, y = _two_of(list(dict.fromkeys(single.inputs)), x, y)
        others = hold_others(single, [x, y], held_by_bit(design, single, held), levels)
        plane = _Plane.of(single, {x: levels[x], y: levels[y]})
        beta = respond(single, others.baths(plane.betas), model=model).beta
        shown, bits, own = single.name, others.bits, levels[single.name]
        remarks = off_the_rails(others.betas, design.technology)
    else:
        check_netlist(design)
        netlist, own, remarks = without_past(design), Levels.on_rails(design.technology), {}
        shown = shown_output(netlist, output)
        cone = netlist.cone(o.source or "" for o in netlist.outputs if o.name == shown)
        x, y = _two_of(sorted(netlist.inputs, key=lambda name: name not in cone), x, y)
        plane, stated = _Plane.of(netlist, {x: own, y: own}), stated_bits(netlist, held)
        bits = {name: stated.get(name, 0) for name in netlist.inputs if name not in (x, y)}
        beta = simulate(netlist, bits, beta=plane.betas, model=model).beta[shown]
    ax = axes_or_new(ax)
    _draw(ax, plane, beta, own, shown)
    set_title(ax, f"Response of {plain(shown)} ({model})", bits, remarks)
    return ax


@dataclass(frozen=True)
class _Plane:
    """A grid over two inputs, in even steps along their axes."""

    units: Units
    rulers: dict[str, Ruler]
    side: int

    @staticmethod
    def of(design: Netlist | Neuron, levels: Mapping[str, Levels]) -> "_Plane":
        units, side = design.technology.units, 201
        if isinstance(design, Netlist):
            side = int(np.clip(coupling_of(design).budget(design).map_points ** 0.5, 15, 301))
        rulers = {name: Ruler.of_beta(units).over(each.both) for name, each in levels.items()}
        return _Plane(units, rulers, side)

    @property
    def betas(self) -> dict[str, np.ndarray]:
        across, up = (ruler.evenly(self.side) for ruler in self.rulers.values())
        return dict(zip(self.rulers, (across[None, :], up[:, None]), strict=True))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Each pixel is centred on its point."""
        ends = np.array([ruler.place(ruler.limits) for ruler in self.rulers.values()])
        left, right, bottom, top = (ends + np.diff(ends) * [-0.5, 0.5] / (self.side - 1)).flat
        return left, right, bottom, top


def _two_of(inputs: list[str], x: str | None, y: str | None) -> tuple[str, str]:
    x = x if x is not None else next((name for name in inputs if name != y), None)
    y = y if y is not None else next((name for name in inputs if name != x), None)
    if x is None or y is None or x == y:
        raise InputError(
            "a response map needs two different inputs", hint="one input has a transfer curve"
        )
    return x, y


def _draw(ax: Axes, plane: _Plane, beta: np.ndarray, levels: Levels, shown: str) -> None:
    for axis, (name, ruler) in zip((ax.xaxis, ax.yaxis), plane.rulers.items(), strict=True):
        ruler.mark(axis, f"{{β}} of {plain(name)}")
    known = beta[np.isfinite(beta)]
    scale = Ruler.of_beta(plane.units).over(known, levels.both)
    looks = {"cmap": HEAT, "norm": _pale_at(levels.middle, scale), "interpolation": "nearest"}
    image = show_evenly(ax, beta, plane.extent, origin="lower", aspect="auto", **looks)
    edges = [v for v in sorted({*(levels.gap or ())}) if (known < v).any() and (v < known).any()]
    key: list[Artist] = []
    if edges:
        across, up = (each.ravel() for each in plane.betas.values())
        ax.contour(across, up, beta, edges, colors=colours.INK, linewidths=0.8, linestyles="--")
        key.append(Line2D([], [], color=colours.INK, lw=0.8, ls="--", label="read levels"))
    if len(known) < beta.size:
        key.append(Patch(color=colours.UNKNOWN, label="invalid on the way"))
    scale.mark(ax.figure.colorbar(image, ax=ax).ax.yaxis, f"{{β}} of {plain(shown)}")
    if key:
        set_legend(ax, key, [each.get_label() for each in key], ncols=2)


def _pale_at(middle: float, scale: Ruler) -> FuncNorm:
    """Deep red at the least β of the scale and deep blue at the most, and even on either side."""
    low, high = scale.span
    knots, shares = scale.place([low, middle, high]), [0, 0.5, 1]

    def share_of(beta: np.ndarray) -> np.ndarray:
        return np.interp(scale.place(beta), knots, shares)

    return FuncNorm((share_of, lambda at: scale.at(np.interp(at, shares, knots))), low, high)
