"""A transient, with each turn on a time axis of its own."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tngraph.errors import InputError, check_choice, counted
from tngraph.physics.reading import read
from tngraph.physics.units import Units
from tngraph.simulation.result import Signals
from tngraph.simulation.transient import Transient, TurnTrace, check_transient
from tngraph.views.colours import FAINT
from tngraph.views.plots.canvas import (
    axes_or_new,
    mark_temperatures,
    new_figure,
    plain,
    shade_bands,
)

_LABELS = {
    "beta": "β of each reservoir",
    "heat_current": "heat current in,\nscaled to its peak",
    "entropy": "entropy produced",
}
_MOST_LABELLED = 12
_MOST_CURVES = 60


def plot_transient(
    transient: Transient,
    ax: Axes | None = None,
    *,
    quantity: str = "beta",
    neurons: Sequence[str] | None = None,
) -> Axes:
    """One of "beta", "heat_current" and "entropy" through the turns.

    Every turn has the same width. Its axis is logarithmic if its neurons' times lie far apart.
    Of many cycles, the first, the middle and the last are shown. Single trajectories of β are drawn
    thinly about the mean.
    """
    check_transient(transient)
    check_choice("quantity", quantity, list(_LABELS))
    netlist = transient.netlist
    if not transient.turns:
        raise InputError(f"`{netlist.name}` has no neuron, so nothing happens in time")
    ax, turns = axes_or_new(ax), shown_turns(transient)
    names = (
        [netlist.neuron(name).name for name in neurons] if neurons else _default_neurons(transient)
    )
    columns = [netlist.signal_index[name] - len(netlist.inputs) for name in names]
    ticks = []
    for place, turn in enumerate(turns):
        ticks.append(f"{turn_label(transient, turn)}\n{_span(turn, netlist.technology.units)}")
        ax.axvspan(
            place, place + 1, color="black", alpha=0.06 * (place % 2), linewidth=0, zorder=0.5
        )
    width = 1.8 if len(names) < 20 else 0.8
    lines = ax.plot(*_curves(turns, quantity, columns), linewidth=width, zorder=3)
    for single in transient.trajectories if quantity == "beta" else ():
        thin = ax.plot(*_curves(shown_turns(single), quantity, columns), linewidth=0.6, alpha=0.45)
        for line, mean in zip(thin, lines, strict=True):
            line.set_color(mean.get_color())
    for index, line in enumerate(lines):
        line.set_linestyle(("-", "--", "-.")[index % 3 if len(names) < 20 else 0])
    step = -(-len(turns) // _MOST_LABELLED)
    ax.set_xticks(np.arange(len(turns))[::step] + 0.5, ticks[::step], fontsize="x-small")
    ax.tick_params(axis="x", length=0)
    ax.set(
        xlim=(0, len(turns)), ylabel=_LABELS[quantity], xlabel="turns, each on its own time axis"
    )
    if quantity == "beta":
        shade_bands(ax, netlist.technology)
        mark_temperatures(netlist.technology, ax.yaxis)
        if len(names) <= 20:
            ax.legend(
                lines,
                [f" {plain(name)}" for name in names],
                frameon=False,
                fontsize="small",
                loc="upper left",
                bbox_to_anchor=(1, 1),
                ncols=1 + (len(names) > 10),
            )
    elif quantity == "entropy":
        if netlist.technology.units:
            ax.set_ylabel("entropy produced, in $k_B$")
        finals = turns[-1].entropy[-1, columns]
        if (finals > 0).any():
            ax.set_yscale("log", nonpositive="mask")
            ax.set_ylim(finals[finals > 0].min() / 100, finals.max() * 3)
    else:
        ax.axhline(0, color=FAINT, linewidth=0.6)
    return ax


def _curves(
    turns: Sequence[TurnTrace], quantity: str, columns: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    positions, values = [], []
    for place, turn in enumerate(turns):
        part = getattr(turn, quantity)[:, columns]
        if quantity == "heat_current":
            part = part / (np.abs(part).max(axis=0) + 1e-300)
        skipped = place and turn.cycle > turns[place - 1].cycle + 1
        if skipped or quantity == "heat_current":  # a NaN breaks the line
            positions.append(np.array([np.nan]))
            values.append(np.full((1, len(columns)), np.nan))
        positions.append(place + turn.progress)
        values.append(part)
    return np.concatenate(positions), np.vstack(values)


def transient_figure(transient: Transient) -> Figure:
    """All three quantities, one above the other."""
    figure = new_figure((min(max(7.5, 2.2 + 1.1 * len(shown_turns(transient))), 15), 7.2))
    panels = figure.subplots(3, sharex=True, height_ratios=(2, 1, 1))
    for ax, quantity in zip(panels, _LABELS, strict=True):
        plot_transient(transient, ax, quantity=quantity).label_outer()
    units, stated = transient.netlist.technology.units, transient.inputs.items()
    given = ", ".join(f"{plain(name)}: {units.temperature(beta, 6)}" for name, beta in stated)
    steady = all((turn.inputs == transient.turns[0].inputs).all() for turn in transient.turns)
    inputs = f", input {'T' if units else 'β'} {given}" if steady and 0 < len(given) < 70 else ""
    title = f"{plain(transient.netlist.name)} ({transient.model}{inputs})"
    if transient.trajectories:
        title += f"\nthin lines: {counted(len(transient.trajectories), 'single run')} with noise"
    panels[0].set_title(title, fontsize="medium")
    return figure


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
    names, technology = transient.netlist.inputs, transient.netlist.technology
    values = Signals(
        names,
        read(turn.inputs[None], technology),
        lambda column: column[0],
        transient.netlist.buses,
    ).by_bus()
    spelled = [f"{plain(bus)} = {'X' if value is None else value}" for bus, value in values.items()]
    place = next(k for k, each in enumerate(transient.turns, 1) if each is turn)
    return ", ".join(spelled) if 0 < len("".join(spelled)) < 30 else f"pattern {place}"


def _default_neurons(transient: Transient) -> list[str]:
    names = [neuron.name for neuron in transient.netlist.ordered]
    shown = {output.source for output in transient.netlist.outputs}
    return (
        names
        if len(names) <= _MOST_CURVES
        else [name for name in names if name in shown][:_MOST_CURVES]
    )


def _span(turn: TurnTrace, units: Units) -> str:
    start = "0 "
    if turn.is_logarithmic:
        start = f"log {units.time(turn.time[1], 1)}\n" if units else f"log {turn.time[1]:.0e}\n"
    return f"{start}to {units.time(turn.time[-1], 2)}"
