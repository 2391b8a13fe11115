"""Temperatures through the ticks, with one lane a signal."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tngraph.buses import Ports
from tngraph.errors import InputError, check_type
from tngraph.netlist.memory import find_memory, find_ring
from tngraph.physics.reading import INVALID, read
from tngraph.simulation.result import Result
from tngraph.simulation.ticks import Waveforms
from tngraph.views.colours import COLD, FAINT, HOT, INK, UNKNOWN
from tngraph.views.plots.canvas import axes_or_new, new_figure, plain

_MOST_TICKS, _MOST_LANES = 64, 32
_HEIGHT = 0.6  # of the swing, in lanes


def plot_waveform(
    result: Result, ax: Axes | None = None, *, signals: Sequence[str] | None = None
) -> Axes:
    """The first 64 ticks of a run with memory, from its first shot.

    `signals` names ports, buses, registers or neurons. By default the lanes are the machine's own
    clock, its outputs, its inputs and its registers, as far as there is room.
    """
    check_type(result, Result, "a result", "make one with `tn.simulate(netlist, ticks=N)`")
    return _draw(result.waveforms(_MOST_TICKS), axes_or_new(ax), signals)


def waveform_figure(result: Result) -> Figure:
    waves = result.waveforms(_MOST_TICKS)
    figure = new_figure((9.0, 1.6 + 0.36 * min(len(_usual_lanes(waves)), _MOST_LANES)))
    _draw(waves, axes_or_new(figure.subplots()), None)
    return figure


def _draw(waves: Waveforms, ax: Axes, signals: Sequence[str] | None) -> Axes:
    netlist, technology = waves.netlist, waves.netlist.technology
    known, notes = waves.beta | waves.outputs, []
    if signals is None:
        lanes = _usual_lanes(waves)
        if len(lanes) > _MOST_LANES:
            notes.append(f"{_MOST_LANES} of {len(lanes):,} signals")
            lanes = lanes[:_MOST_LANES]
    else:
        ports = Ports(list(known), "signal")
        names = [signals] if isinstance(signals, str) else signals
        lanes = [bit for name in names for bit in ports.bits(name)]
    if not lanes:
        raise InputError("there is no signal to plot")
    count = len(waves.edges)
    if count < waves.ticks:
        notes.append(f"the first {count} of {waves.ticks:,} ticks")
    low, high = (
        _HEIGHT * ((each - technology.midpoint) / technology.swing)
        for each in technology.read_levels
    )
    for lane, name in enumerate(lanes):
        ax.axhspan(-lane - 0.4, -lane + low, color=HOT, alpha=0.22, linewidth=0)
        ax.axhspan(-lane + high, -lane + 0.4, color=COLD, alpha=0.22, linewidth=0)
        heights = _HEIGHT * (known[name] - technology.midpoint) / technology.swing
        heights = heights.clip(-0.48, 0.48) - lane
        if netlist.registers:
            ax.stairs(heights, np.arange(count + 1), baseline=None, color=INK, linewidth=1.3)
            invalid = np.flatnonzero(read(known[name], technology) == INVALID)
            ax.plot(invalid + 0.5, np.full(len(invalid), -lane), "x", color=INK, markersize=5)
        else:
            along = np.interp(waves.time, np.r_[0, waves.edges], np.arange(count + 1))
            ax.plot(along, heights, color=INK, linewidth=1.1)
    ax.vlines(range(count + 1), -len(lanes) + 0.5, 0.5, color=UNKNOWN, linewidth=0.6, zorder=0)
    ax.set_yticks(-np.arange(len(lanes)), [plain(name) for name in lanes])
    ax.set(xlim=(0, count), ylim=(-len(lanes) + 0.5, 0.5))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.tick_params(axis="y", length=0)
    units = technology.units
    ax.set_xlabel(f"tick, each of time {units.time(netlist.time)}; outputs are read as it ends")
    ax.set_title("; ".join([plain(netlist.name), *notes]), loc="left")
    key = f"β: blue reads 1 (from {technology.read_high:g}), red 0 (to {technology.read_low:g})"
    if units:
        hot, cold = map(units.temperature, technology.read_levels)
        key = f"blue reads 1 (below {cold}), red 0 (above {hot})"
    ax.set_title(
        key + (", × invalid" if netlist.registers else ""), loc="right", size=8, color=FAINT
    )
    return ax


def _usual_lanes(waves: Waveforms) -> list[str]:
    netlist, memory = waves.netlist, find_memory(waves.netlist)
    clock, held = [*find_ring(netlist)[-1:]], [each.name for each in netlist.registers]
    if memory:
        held = [each.name for each in memory.flip_flops]
        clock += [k.holds[0] for each in memory.flip_flops[:1] for k in (each.slave, each.master)]
    shown = {output.source for output in netlist.outputs}
    hidden = [name for name in held if name not in shown]
    return list(dict.fromkeys([*clock, *waves.outputs, *netlist.inputs, *hidden]))
