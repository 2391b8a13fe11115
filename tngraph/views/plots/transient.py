"""A transient, with each turn on a time axis of its own."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tngraph.errors import InputError, check_choice, counted
from tngraph.physics.machine.reading import read
from tngraph.physics.technology.units import Units
from tngraph.simulation.result import Signals
from tngraph.simulation.transient import Transient, TurnTrace, check_transient
from tngraph.views.colours import FAINT, INK
from tngraph.views.diagrams.network import state_of
from tngraph.views.plots.canvas import (
    SIZE,
    axes_or_new,
    inches_of,
    line_style,
    new_figure,
    plain,
    shade_bands,
)
from tngraph.views.plots.lanes import Lanes, inches_for, room_in
from tngraph.views.plots.si import entropy_scale, mark_temperatures

_QUANTITIES = ("beta", "heat_current", "entropy")
_MOST_OVERLAID, _MOST_LANES = 8, 400
_INCHES_A_CHARACTER = 0.065


def plot_transient(
    transient: Transient,
    ax: Axes | None = None,
    *,
    quantity: str = "beta",
    neurons: Sequence[str] | None = None,
) -> Axes:
    """Plot the neurons of a transient through its turns.

    Every turn has the same width. Its axis is logarithmic if its neurons' times lie far apart.
    Of many cycles, the first, the middle and the last are shown. Single trajectories of β are drawn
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
    if len(names) > _MOST_OVERLAID:
        _in_lanes(ax, transient, quantity, names)
    else:
        _overlaid(ax, transient, quantity, names)
    if not neurons and len(names) < len(netlist.neurons):
        note = f"{len(names)} of {len(netlist.neurons):,} neurons\n{ax.get_title('left')}"
        ax.set_title(note.strip(), loc="left", size="small", color=FAINT)
    _mark_turns(ax, transient)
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
            _mark_turns(ax, transient)
        else:
            plot_transient(transient, ax, quantity=quantity)
            ax.legend([], [], frameon=False)  # the first panel's serves all
    for ax in panels[:2]:
        ax.set_xlabel("")
    panels[0].tick_params(axis="x", labeltop=heights[0] > 8)
    units, stated = transient.netlist.technology.units, transient.inputs.items()
    given = ", ".join(f"{plain(name)}: {units.temperature(beta, 6)}" for name, beta in stated)
    inputs = f", input {'T' if units else 'β'} {given}" if 0 < len(given) < 70 else ""
    if not inputs and len(values := ", ".join(_inputs_of(transient, transient.turns[0]))) < 70:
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
    lines = _draw(ax, transient, quantity, places, values)
    for index, line in enumerate(lines):
        line.set(label=f" {plain(names[index])}", **line_style(index))
    for single in transient.trajectories if quantity == "beta" else ():
        thin = ax.plot(*_curves(single, quantity, names), linewidth=0.6, alpha=0.45)
        for line, mean in zip(thin, lines, strict=True):
            line.set_color(mean.get_color())
    if quantity == "beta":
        shade_bands(ax, technology)
        mark_temperatures(technology, ax.yaxis)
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
    units, label = transient.netlist.technology.units, "β of each reservoir"
    if quantity == "entropy":
        unit, in_unit = entropy_scale(units)
        values, label = unit * values, f"entropy\nproduced{in_unit}"
        if (reached := values[-1][values[-1] > 0]).size:
            ax.set_yscale("log", nonpositive="mask")
            ax.set_ylim(reached.min() / 100, reached.max() * 3)
    elif quantity == "heat_current":
        ax.axhline(0, color=FAINT, linewidth=0.6)
        turns = np.split(values, np.flatnonzero(np.isnan(places)))
        peaks = np.array([np.fmax.reduce(np.abs(turn), initial=0) for turn in turns])
        if units:
            watts, label = units.joules / units.seconds, "heat current\nin (W)"
            values = watts * values
            _spread_over_decades(ax, watts * peaks[peaks > 0])
        else:  # the paper's neurons differ by dozens of decades
            label = "heat current in,\nscaled in each turn"
            values = np.vstack([t / (peak + 1e-300) for t, peak in zip(turns, peaks, strict=True)])
    ax.set_ylabel(label)
    return ax.plot(places, values, linewidth=1.8, zorder=3)


def _spread_over_decades(ax: Axes, peaks: np.ndarray) -> None:
    """Logarithmic on both sides of 0, if the smallest of the peaks would otherwise vanish."""
    if peaks.size and peaks.max() > 100 * peaks.min():
        low, high = np.floor(np.log10(peaks.min())), np.ceil(np.log10(peaks.max()))
        ax.set_yscale("symlog", linthresh=10**low, linscale=(high - low) / 2)
        ax.set_yticks([-(10**high), -(10**low), 0, 10**low, 10**high])


def _in_lanes(ax: Axes, transient: Transient, quantity: str, names: list[str]) -> None:
    technology = transient.netlist.technology
    units, (places, values) = technology.units, _curves(transient, quantity, names)
    peaks = np.nanmax(np.abs(values), axis=0, initial=0)
    if quantity == "beta":
        low = np.nanmin(values, initial=technology.beta_hot)
        high = np.nanmax(values, initial=technology.beta_cold)
        lanes = Lanes(ax, names, np.full(len(names), low), np.full(len(names), high))
        lanes.shade(places, (values - technology.midpoint) / (technology.swing / 2))
        lanes.annotate([state_of(beta, technology) for beta in values[-1].tolist()])
        span = f"{units.bath(low, 3)} up to {units.temperature(high)}"
        key = f"each lane runs from {span}; red is hot, blue cold"
    elif quantity == "entropy":
        lanes = Lanes(ax, names, 0 * peaks, peaks)
        lanes.annotate([units.entropy(peak) for peak in peaks.tolist()])
        key = "entropy produced; each lane runs from 0 up to the total on its right"
    else:
        lanes = Lanes(ax, names, -peaks, peaks)
        lanes.shade(places, -values / (peaks + 1e-300))
        lanes.annotate([f"±{units.power(peak, 2)}" for peak in peaks.tolist()])
        key = "heat current in (red) and out (blue), within the range on the right"
    lanes.plot(places, values, linewidth=0.9, zorder=3)
    for single in transient.trajectories if quantity == "beta" else ():
        lanes.plot(*_curves(single, quantity, names), linewidth=0.3, alpha=0.45)
    ax.set_title(key, loc="left", size="small", color=FAINT)


def _curves(transient: Transient, quantity: str, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Places along the turns, and a column for each neuron."""
    netlist, turns = transient.netlist, shown_turns(transient)
    columns = [netlist.signal_index[name] - len(netlist.inputs) for name in names]
    positions, values = [], []
    for place, turn in enumerate(turns):
        skipped = place and turn.cycle > turns[place - 1].cycle + 1
        if skipped or quantity == "heat_current":  # a NaN breaks the line
            positions.append(np.array([np.nan]))
            values.append(np.full((1, len(columns)), np.nan))
        positions.append(place + turn.progress)
        values.append(getattr(turn, quantity)[:, columns])
    return np.concatenate(positions), np.vstack(values)


def _mark_turns(ax: Axes, transient: Transient) -> None:
    turns, units = shown_turns(transient), transient.netlist.technology.units
    ticks = [
        turn_label(transient, turn).replace(", ", "\n") + f"\n{_span(turn, units)}"
        for turn in turns
    ]
    longest = max(len(line) for tick in ticks for line in tick.splitlines())
    room = max(inches_of(ax)[0] - 1, 1) / ((longest + 1) * _INCHES_A_CHARACTER)
    step = math.ceil(len(turns) / room)
    for place in range(1, len(turns), 2):
        ax.axvspan(place, place + 1, color="black", alpha=0.06, linewidth=0, zorder=0.5)
    ax.set_xticks(np.arange(len(turns))[::step] + 0.5, ticks[::step])
    ax.tick_params(axis="x", length=0, labelsize="x-small")
    ax.set(xlim=(0, len(turns)), xlabel="turns, each on its own time axis")


def shown_turns(transient: Transient) -> list[TurnTrace]:
    cycles = sorted({turn.cycle for turn in transient.turns})
    kept = {*cycles[:1], *cycles[len(cycles) // 2 :][:1], *cycles[-1:]}
    return [turn for turn in transient.turns if turn.cycle in kept]


def turn_label(transient: Transient, turn: TurnTrace) -> str:
    if turn.layer:
        cycle = f"cycle {turn.cycle:.3g}\n" if transient.turns[-1].cycle > 1 else ""
        return f"{cycle}layer {turn.layer}"
    if len(transient.turns) == 1:
        return "all layers at once"
    spelled = _inputs_of(transient, turn)
    place = next(k for k, each in enumerate(transient.turns, 1) if each is turn)
    return ", ".join(spelled) if 0 < len("".join(spelled)) < 30 else f"pattern {place}"


def _inputs_of(transient: Transient, turn: TurnTrace) -> list[str]:
    netlist, readings = transient.netlist, read(turn.inputs[None], transient.netlist.technology)
    values = Signals(netlist.inputs, readings, lambda column: column[0], netlist.buses).by_bus()
    return [f"{plain(bus)} = {'X' if value is None else value}" for bus, value in values.items()]


def _default_neurons(transient: Transient, most: int) -> list[str]:
    """Of too many: the outputs, and then others from all the layers alike."""
    names = [neuron.name for neuron in transient.netlist.ordered]
    shown = {output.source for output in transient.netlist.outputs}
    outputs, others = [n for n in names if n in shown][:most], [n for n in names if n not in shown]
    spaced = np.linspace(0, len(others) - 1, min(most - len(outputs), len(others)))
    kept = {*outputs, *(others[round(place)] for place in spaced)}
    return [name for name in names if name in kept]


def _span(turn: TurnTrace, units: Units) -> str:
    start = "0 "
    if turn.is_logarithmic:
        start = f"log {units.time(turn.time[1], 1)}\n" if units else f"log {turn.time[1]:.0e}\n"
    return f"{start}to {units.time(turn.time[-1], 2)}"
