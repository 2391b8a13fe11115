"""A transient: temperatures, heat currents and entropy through its turns."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tngraph.analysis.levels import levels_of, lie_far_apart
from tngraph.errors import InputError, check_choice, counted
from tngraph.physics.technology.units import BOLTZMANN
from tngraph.simulation.transient import Transient, check_transient
from tngraph.views.colours import FAINT, INK
from tngraph.views.plots.canvas import (
    SIZE,
    axes_or_new,
    line_style,
    new_figure,
    plain,
    shade_bands,
)
from tngraph.views.plots.lanes import Lanes, inches_for, room_in
from tngraph.views.plots.rulers import Ruler, as_power
from tngraph.views.plots.turn_axis import TurnAxis, shown_turns, spelled_inputs
from tngraph.views.states import state_among

_QUANTITIES = ("beta", "heat_current", "entropy")
_MOST_OVERLAID, _MOST_LANES = 8, 400


def plot_transient(
    transient: Transient,
    ax: Axes | None = None,
    *,
    quantity: str = "beta",
    neurons: Sequence[str] | None = None,
) -> Axes:
    """Plot the neurons of a transient through its turns.

    The turns share one axis of time if none is 30 times as long as another. Otherwise each has
    the same width and its own axis, which is logarithmic if its neurons' times lie far apart.
    Of many cycles, the first, the middle and the last are shown. Single trajectories are drawn
    thinly about the mean. More than 8 neurons get a named lane each.

    Args:
        transient: A `Transient`.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        quantity: "beta", "heat_current" or "entropy", as in `Transient`.
        neurons: The names of those to show. By default as many are shown as can be named in the
            height of `ax`, the outputs first; a new figure grows to hold 400.

    Returns:
        The Axes, in natural units (k_B = ħ = 1), or in SI if the technology has `kelvin`.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> ax = tn.plot_transient(tn.transient(netlist, {"a": 0}))
        >>> [text.get_text().strip() for text in ax.get_legend().get_texts()]
        ['y', 'reads 1', 'reads 0']
    """
    check_transient(transient)
    check_choice("quantity", quantity, _QUANTITIES)
    netlist = transient.netlist
    if not transient.turns:
        raise InputError(f"`{netlist.name}` has no neuron, so nothing happens in time")
    if neurons:
        names = [netlist.neuron(name).name for name in neurons]
    else:
        names = _default_neurons(transient, max(room_in(ax), _MOST_OVERLAID) if ax else _MOST_LANES)
    ax = axes_or_new(ax, (SIZE[0] + 2, max(SIZE[1], 1.2 + inches_for(len(names)))))
    TurnAxis(transient).mark(ax)
    if len(names) > _MOST_OVERLAID:
        _in_lanes(ax, transient, quantity, names)
    else:
        _overlaid(ax, transient, quantity, names)
    if not neurons and len(names) < len(netlist.neurons):
        note = f"{len(names)} of {len(netlist.neurons):,} neurons\n{ax.get_title('left')}"
        ax.set_title(note.strip(), loc="left", size="small", color=FAINT)
    return ax


def transient_figure(transient: Transient) -> Figure:
    """All three quantities, one above the other. Under lanes of β, the other two are totals."""
    count = min(len(transient.netlist.neurons), _MOST_LANES)
    heights = (max(3.2, inches_for(count)), 1.6, 1.6)
    width = min(max(8.5, 3.2 + 1.1 * len(shown_turns(transient))), 20)
    figure = new_figure((width, sum(heights) + 1.4))
    spaces = {"hspace": 0.0, "top": 0.97, "bottom": 0.03}  # shares of a height that may be great
    panels = figure.subplots(3, sharex=True, height_ratios=heights, gridspec_kw=spaces)
    plot_transient(transient, panels[0])
    for ax, quantity in zip(panels[1:], _QUANTITIES[1:], strict=True):
        if count > _MOST_OVERLAID:
            _total(axes_or_new(ax), transient, quantity)
            TurnAxis(transient).mark(ax)
        else:
            plot_transient(transient, ax, quantity=quantity)
            ax.legend([], [], frameon=False)  # the first panel's serves all
    for ax in panels[:2]:
        ax.set_xlabel("")
    for ax in panels[1:]:  # the turns are named once
        ax.tick_params(axis="x", which="minor", labeltop=False)
    if heights[0] > 8 and not TurnAxis(transient).is_true:
        panels[0].tick_params(axis="x", which="both", labeltop=True)
    units, stated = transient.netlist.technology.units, transient.inputs.items()
    given = ", ".join(f"{plain(name)} at {units.temperature(beta, 6)}" for name, beta in stated)
    inputs = f", with {'' if units else 'the β of '}{given}" if 0 < len(given) < 70 else ""
    if not inputs and len(values := ", ".join(spelled_inputs(transient, transient.turns[0]))) < 70:
        inputs = values and f", {values}"
    steady = all((turn.inputs == transient.turns[0].inputs).all() for turn in transient.turns)
    title = f"{plain(transient.netlist.name)} ({transient.model}{inputs if steady else ''})"
    if transient.trajectories:
        title += f"\nthin lines: {counted(len(transient.trajectories), 'single run')} with noise"
    figure.suptitle(title, fontsize="medium")
    return figure


def _overlaid(ax: Axes, transient: Transient, quantity: str, names: list[str]) -> None:
    technology = transient.netlist.technology
    places, values = _curves(transient, quantity, names)
    singles = [_curves(each, quantity, names) for each in transient.trajectories]
    if quantity == "beta":
        seen = [values, np.array(technology.rails), *(betas for _, betas in singles)]
        Ruler.of_beta(technology.units).over(*seen, margin=0.05).mark(
            ax.yaxis, "{β} of each reservoir"
        )
    lines = _draw(ax, transient, quantity, places, values)
    for index, line in enumerate(lines):
        line.set(label=f" {plain(names[index])}", **line_style(index))
    if quantity == "beta":
        for single in singles:
            for line, mean in zip(ax.plot(*single, lw=0.6, alpha=0.45), lines, strict=True):
                line.set_color(mean.get_color())
        shade_bands(ax, technology)
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _total(ax: Axes, transient: Transient, quantity: str) -> None:
    places, values = _curves(transient, quantity, [n.name for n in transient.netlist.neurons])
    (line,) = _draw(ax, transient, quantity, places, values.sum(axis=1, keepdims=True))
    line.set_color(INK)
    ax.set_ylabel(f"total {ax.get_ylabel()}")


def _draw(
    ax: Axes, transient: Transient, quantity: str, places: np.ndarray, values: np.ndarray
) -> list[Line2D]:
    """Curves on one vertical axis, in the units and on the scale that suit the quantity."""
    units = transient.netlist.technology.units
    if quantity == "entropy":
        values = values * (BOLTZMANN if units else 1)
        # A neuron that has not begun lies at 0, far below a logarithmic axis.
        ends = np.fmax.reduce(values, initial=0)
        ruler = Ruler.of_entropy(units).over(0, values, margin=0.05)
        if lie_far_apart(reached := ends[ends > 0]):
            ruler = Ruler.of_entropy(units).over(reached.min() / 100, reached.max() * 3)
        ruler.mark(ax.yaxis, "entropy\nproduced")
    elif quantity == "heat_current":
        ax.axhline(0, color=FAINT, linewidth=0.6)
        values = values * (units.joules / units.seconds if units else 1)
        turns = np.split(values, np.flatnonzero(np.isnan(places)))
        peaks = np.array([np.fmax.reduce(np.abs(turn), initial=0) for turn in turns])
        ruler, label = Ruler("W" if units else ""), "heat current\ninwards"
        if (peaks := peaks[peaks > 0]).size and peaks.max() > 100 * peaks.min():
            _spread_over_decades(ax, peaks)
            ax.set_ylabel(ruler.label(label))
        else:
            ruler.over(0, values, margin=0.05).mark(ax.yaxis, label)
    return ax.plot(places, values, linewidth=1.8, zorder=3)


def _spread_over_decades(ax: Axes, peaks: np.ndarray) -> None:
    """Logarithmic on both sides of 0, where the smallest of the peaks would otherwise vanish."""
    low, high = 10 ** np.ceil(np.log10([peaks.min(), peaks.max()]))
    ax.set_yscale("symlog", linthresh=low, linscale=0.8 * np.log10(high / low))
    sizes = [as_power(low), as_power(high)]
    ax.set_yticks([-high, -low, 0, low, high], [*(f"−{each}" for each in sizes[::-1]), "0", *sizes])
    ax.set_yticks([], minor=True)
    ax.set_ylim(-1.5 * high, 1.5 * high)


def _in_lanes(ax: Axes, transient: Transient, quantity: str, names: list[str]) -> None:
    technology, along = transient.netlist.technology, TurnAxis(transient).ruler
    units, (places, values) = technology.units, _curves(transient, quantity, names)
    peaks = np.nanmax(np.abs(values), axis=0, initial=0)
    if quantity == "beta":
        ruler = Ruler.of_beta(units).over(values, technology.rails)
        known = levels_of(transient.netlist)
        lanes, columns = Lanes(ax, names, [ruler] * len(names)), zip(names, values.T, strict=True)
        lanes.shade(along, places, np.transpose([known[k].coldness(each) for k, each in columns]))
        ends = zip(names, values[-1].tolist(), strict=True)
        lanes.annotate([state_among(known[name], beta, technology) for name, beta in ends])
        span = f"{units.bath(ruler.limits[0], 3)} up to {units.temperature(ruler.limits[1])}"
        key = f"each lane runs from {span}{', logarithmically' * ruler.logarithmic}"
        key += "; red is hot, blue cold"
    elif quantity == "entropy":
        lanes = Lanes(ax, names, [Ruler(limits=(0, peak or 1)) for peak in peaks])
        lanes.annotate([units.entropy(peak) for peak in peaks.tolist()])
        key = "entropy produced; each lane runs from 0 up to the total on its right"
    else:
        lanes = Lanes(ax, names, [Ruler(limits=(-peak or -1, peak or 1)) for peak in peaks])
        lanes.shade(along, places, -values / (peaks + 1e-300))
        lanes.annotate([f"±{units.power(peak, 2)}" for peak in peaks.tolist()])
        key = "heat current in (red) and out (blue), within the range on the right"
    lanes.plot(places, values, linewidth=0.9, zorder=3)
    for single in transient.trajectories if quantity == "beta" else ():
        lanes.plot(*_curves(single, quantity, names), linewidth=0.3, alpha=0.45)
    ax.set_title(key, loc="left", size="small", color=FAINT)


def _curves(transient: Transient, quantity: str, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Places along the turns, and a column for each neuron."""
    netlist, axis = transient.netlist, TurnAxis(transient)
    turns = axis.turns
    columns = [netlist.signal_index[name] - len(netlist.inputs) for name in names]
    positions, values = [], []
    for place, turn in enumerate(turns):
        skipped = place and turn.cycle > turns[place - 1].cycle + 1
        if skipped or quantity == "heat_current":  # a NaN breaks the line
            positions.append(np.array([np.nan]))
            values.append(np.full((1, len(columns)), np.nan))
        positions.append(axis.places(place, turn))
        values.append(getattr(turn, quantity)[:, columns])
    return np.concatenate(positions), np.vstack(values)


def _default_neurons(transient: Transient, most: int) -> list[str]:
    """Of too many: the outputs, and then others from all the layers alike."""
    names = [neuron.name for neuron in transient.netlist.ordered]
    shown = {output.source for output in transient.netlist.outputs}
    outputs, others = [n for n in names if n in shown][:most], [n for n in names if n not in shown]
    spaced = np.linspace(0, len(others) - 1, min(most - len(outputs), len(others)))
    kept = {*outputs, *(others[round(place)] for place in spaced)}
    return [name for name in names if name in kept]
