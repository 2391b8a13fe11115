"""An output's temperature against that of one input, for one neuron or through a network."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from tngraph.analysis.chains import deciding_bits, on_the_way, without_past
from tngraph.analysis.curves import chosen_neuron, held_by_bit, hold_others, varied_input
from tngraph.analysis.levels import Levels, levels_of
from tngraph.buses import Ports
from tngraph.couplings.table import coupling_of
from tngraph.errors import check_choice
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import MODELS, Model
from tngraph.physics.solvers.response import respond, solve
from tngraph.simulation.running import simulate
from tngraph.views.colours import DEEP_COLD, DEEP_HOT, INK, UNKNOWN
from tngraph.views.plots.canvas import (
    axes_or_new,
    line_style,
    off_the_rails,
    plain,
    set_legend,
    set_title,
    shade_bands,
)
from tngraph.views.plots.rulers import Ruler

_POINTS, _FEWEST_POINTS = 401, 40
_MOST_ON_THE_WAY = 6
_IN_SIGHT = 3  # a steady state is left out where it lies further than this factor from the rest
_COUPLED = {"measure": "measured", "clock": "clocked", "autonomous": "autonomous"}


def plot_transfer(
    design: Netlist | Neuron,
    ax: Axes | None = None,
    *,
    neuron: str | None = None,
    x: str | None = None,
    held: Mapping[str, int] | None = None,
    output: str | None = None,
    model: Model = "exact",
) -> Axes:
    """Plot an output against one input, through a whole netlist or for one neuron.

    A netlist is simulated under its own coupling, and up to 6 neurons on the way are drawn too.
    A neuron by itself is on fixed baths, and has both models' steady states and the end of its run.

    Args:
        design: A `Netlist` or a `Neuron`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        neuron: The name of one in the netlist, to plot by itself. So is the output's, if it reads
            only inputs, if `x` or `held` names a neuron that it reads, or if there is a loop.
        x: The input to vary; by default the first that matters. An input of the netlist that
            `neuron` does not read is followed to it.
        held: Values for the other inputs, by name. Those left out are set so that `x` decides.
        output: The output bit; by default the first that shows a neuron.
        model: "exact" or "ideal", for a run through a netlist.

    Returns:
        The Axes: the output's inverse temperature against that of `x`. With `kelvin` in the
        technology, the data stay β and the axes show temperatures.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit both(a, b) -> (y) { y = a & b }"))
        >>> ax = tn.plot_transfer(netlist, x="b")
        >>> ax.figure.savefig("transfer.png")
        >>> ax.get_title()
        'Transfer curve on fixed baths, with a = 1'
        >>> netlist = tn.compile(tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }"))
        >>> tn.plot_transfer(netlist, held={"b": 1}).get_title()
        'Transfer curve through differ (measured, exact), with b = 1'
    """
    check_choice("model", model, MODELS)
    chosen = chosen_neuron(design, output if neuron is None else neuron)
    bits = held_by_bit(design, chosen, held)
    if isinstance(design, Neuron) or _stands_alone(design, chosen, neuron is not None, x, bits):
        return _of_one(ax, chosen, varied_input(chosen, x), bits, levels_of(design))
    netlist, cone = without_past(design), design.one_tick.cone([chosen.name])
    if x is None:
        x = min((k for k in netlist.inputs if k in cone), key=lambda name: name in bits)
    held = deciding_bits(netlist, chosen.name, x, held)
    return _through(axes_or_new(ax), netlist, (x, chosen.name), held, model)


def _stands_alone(
    netlist: Netlist, neuron: Neuron, is_named: bool, x: str | None, held: Mapping[str, int]
) -> bool:
    primary = netlist.one_tick.inputs
    if x in primary and x not in neuron.inputs:
        return False
    inner = Ports([name for name in dict.fromkeys(neuron.inputs) if name not in primary], "input")
    is_driven = not netlist.one_tick.cone([neuron.name]).isdisjoint(primary)
    names_inner = any(name in inner for name in [x, *held])
    return is_named or names_inner or netlist.has_loop or not (inner.names and is_driven)


def _of_one(
    ax: Axes | None, neuron: Neuron, x: str, held: Mapping[str, int], levels: Mapping[str, Levels]
) -> Axes:
    technology, others = neuron.technology, hold_others(neuron, [x], held, levels)
    across = Ruler.of_beta(technology.units).over(levels[x].around(0.1))
    betas, ax = across.evenly(_POINTS), axes_or_new(ax)
    exact = respond(neuron, baths := others.baths({x: betas}))
    ideal = solve(neuron, neuron.exponents(baths), "ideal", duration=0)["steady"]
    # With no modulator a steady state is β_v, which may lie far off, or beyond any temperature.
    seen = np.r_[exact.beta, technology.rails if levels[neuron.name].gap else ()]
    steady = np.r_[ideal, exact.steady_beta]
    near = steady[(seen.min() / _IN_SIGHT < steady) & (steady < seen.max() * _IN_SIGHT)]
    up = Ruler.of_beta(technology.units).over(seen, near if neuron.modulator else (), margin=0.06)
    across.mark(ax.xaxis, f"input {{β}} of {plain(x)}")
    up.mark(ax.yaxis, f"output {{β}} of {plain(neuron.name)}")
    ideal, settled = (np.where(each > 0, each, np.nan) for each in (ideal, exact.steady_beta))
    ax.plot(betas, ideal, "--", color=INK, linewidth=1.4, label="ideal, steady state", zorder=3)
    ax.plot(betas, settled, color=DEEP_COLD, linewidth=2.2, label="exact, steady state")
    ax.plot(betas, exact.beta, ":", color=DEEP_HOT, linewidth=2, label="exact, after its run time")
    if levels[neuron.name].gap:
        shade_bands(ax, technology)
    remarks = off_the_rails(others.betas, technology)
    set_title(ax, "Transfer curve on fixed baths", others.bits, remarks)
    set_legend(ax, ncols=2)
    return ax


def _through(
    ax: Axes, netlist: Netlist, ends: tuple[str, str], held: Mapping[str, int], model: Model
) -> Axes:
    technology, (x, last) = netlist.technology, ends
    between = on_the_way(netlist, x, last)
    names = [last, *(between if len(between) <= _MOST_ON_THE_WAY else ())]

    def run(betas: np.ndarray) -> np.ndarray:
        found = simulate(netlist, held, beta={x: betas}, model=model).neuron_beta
        return np.array([found[name] for name in names])

    ruler, rails = Ruler.of_beta(technology.units), Levels.on_rails(technology)
    across, budget = ruler.over(rails.around(0.1)), coupling_of(netlist).budget(netlist)
    betas = across.evenly(int(np.clip(budget.map_points / 30, _FEWEST_POINTS, _POINTS)))
    curves = run(betas)
    # A chain is far steeper than one neuron, so as many points again go where the output moves.
    steps = np.abs(np.diff(np.log(np.nan_to_num(curves[0], nan=rails.middle)))) + 1e-12
    moved = np.r_[0, np.cumsum(steps)] / steps.sum()
    more = np.interp(np.linspace(0, 1, len(betas))[1:-1], moved, betas)
    betas, order = np.unique(np.r_[betas, more], return_index=True)
    curves = np.hstack([curves, run(more)])[:, order]

    is_read = levels_of(netlist)[last].gap is not None
    shown = plain(next((each.name for each in netlist.outputs if each.source == last), last))
    across.mark(ax.xaxis, f"input {{β}} of {plain(x)}")
    up = ruler.over(curves, technology.rails if is_read else (), margin=0.06)
    up.mark(ax.yaxis, "{β} of each reservoir" if names[1:] else f"output {{β}} of {shown}")
    ax.plot(betas, curves[0], color=INK, linewidth=2.2, label=f" {shown}", zorder=3)
    for index, (name, curve) in enumerate(zip(names[1:], curves[1:], strict=True), 1):
        ax.plot(betas, curve, linewidth=1.2, label=f" {plain(name)}", **line_style(index))
    if (lost := np.isnan(curves[0])).any():
        looks = {"color": UNKNOWN, "linewidth": 0, "zorder": 0.7, "label": "invalid on the way"}
        ax.fill_between(betas, *up.limits, where=lost.tolist(), **looks)  # type: ignore[arg-type]
    if is_read:
        shade_bands(ax, technology)
    cone, how = netlist.cone([last]), f"{_COUPLED[netlist.coupling]}, {model}"
    bits = {name: bit for name, bit in held.items() if bit or name in cone}
    set_title(ax, f"Transfer curve through {plain(netlist.name)} ({how})", bits)
    set_legend(ax, ncols=3 if max(map(len, names)) < 16 else 2)
    return ax
