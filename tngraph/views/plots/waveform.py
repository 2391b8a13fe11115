"""Temperatures through the ticks, with one lane a signal."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tngraph.analysis.levels import Levels, levels_of
from tngraph.buses import Ports, group_buses
from tngraph.errors import InputError, check_type
from tngraph.netlist.memory import find_memory, find_ring
from tngraph.physics.machine.reading import INVALID, read
from tngraph.simulation.result import Result
from tngraph.simulation.ticks import Waveforms
from tngraph.views.colours import COLD, FAINT, HOT, INK, UNKNOWN
from tngraph.views.plots.canvas import axes_or_new, inches_of, new_figure, plain
from tngraph.views.plots.lanes import room_in
from tngraph.views.plots.rulers import Ruler

_MOST_TICKS, _MOST_LANES = 64, 32
_MOST_SHRUNK = 4.0
_LEVEL, _EDGE = 0.3, 0.46  # from the middle of a lane, in lanes


def plot_waveform(
    result: Result, ax: Axes | None = None, *, signals: Sequence[str] | None = None
) -> Axes:
    """Plot signals through the first 64 ticks of a run's first shot, with one lane each.

    Args:
        result: A `Result` of a netlist with memory.
        ax: The Matplotlib Axes to draw on; by default those of a new figure.
        signals: The names of ports, buses, registers or neurons. By default the lanes are the
            machine's own clock, its outputs, its inputs and its registers, as far as there is room.

    Returns:
        The Axes. As in any timing diagram 1 is up, so cold is. Each lane is scaled to its signal's
        own levels. Under the bits of an input or output bus stands its value, where that fits.

    Example:
        >>> import tngraph as tn
        >>> toggle = tn.compile(tn.parse("circuit toggle(t) -> (q) { q = reg(q ^ t) }"))
        >>> ax = tn.plot_waveform(tn.simulate(toggle, {"t": [1, 0, 1, 1]}))
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['q', 't']
    """
    check_type(result, Result, "a result", "make one with `tn.simulate(netlist, ticks=N)`")
    return _draw(result, result.waveforms(_MOST_TICKS), ax, signals)


def waveform_figure(result: Result) -> Figure:
    waves = result.waveforms(_MOST_TICKS)
    figure = new_figure(_size(result, _usual_lanes(waves)[:_MOST_LANES]))
    _draw(result, waves, figure.subplots(), None)
    return figure


def _size(result: Result, lanes: list[str]) -> tuple[float, float]:
    width = 9.0 if (result.ticks or 0) <= 32 else 13.0
    return width, 1.6 + 0.34 * (len(lanes) + len(_bus_values(result, lanes)))


def _draw(result: Result, waves: Waveforms, ax: Axes | None, signals: Sequence[str] | None) -> Axes:
    netlist, technology = waves.netlist, waves.netlist.technology
    known, notes = waves.beta | waves.outputs, []
    if signals is None:
        lanes = _usual_lanes(waves)
        if len(lanes) > (most := min(_MOST_LANES, room_in(ax)) if ax else _MOST_LANES):
            notes.append(f"{most} of {len(lanes):,} signals")
            lanes = lanes[:most]
    else:
        ports = Ports(list(known), "signal")
        names = [signals] if isinstance(signals, str) else signals
        lanes = [bit for name in names for bit in ports.bits(name)]
    if not lanes:
        raise InputError("there is no signal to plot")
    ax, count = axes_or_new(ax, _size(result, lanes)), len(waves.edges)
    if count < waves.ticks:
        notes.append(f"the first {count} of {waves.ticks:,} ticks")
    levels = levels_of(netlist) | dict.fromkeys(waves.outputs, Levels.on_rails(technology))
    buses = _bus_values(result, lanes)
    labels: list[str] = []
    for index, name in enumerate(lanes):
        lane = len(labels)
        labels.append(plain(name))
        heights = _lane(ax, -lane, levels[name], known[name])
        if netlist.registers:
            ax.stairs(heights, np.arange(count + 1), baseline=None, color=INK, linewidth=1.3)
            invalid = np.flatnonzero(read(known[name], technology) == INVALID)
            ax.plot(invalid + 0.5, np.full(len(invalid), -lane), "x", color=INK, markersize=5)
        else:
            along = np.interp(waves.time, np.r_[0, waves.edges], np.arange(count + 1))
            ax.plot(along, heights, color=INK, linewidth=1.1)
        if index in buses:
            bus, values = buses[index]
            _write_values(ax, values[:count], -len(labels))
            labels.append(plain(bus))
    ax.vlines(range(count + 1), -len(labels) + 0.5, 0.5, color=UNKNOWN, linewidth=0.6, zorder=0)
    size = min(10, 54 * inches_of(ax)[1] / len(labels))
    ax.set_yticks(-np.arange(len(labels)), labels, fontsize=size)
    ax.set(xlim=(0, count), ylim=(-len(labels) + 0.5, 0.5))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.tick_params(axis="y", length=0)
    units = technology.units
    ax.set_title("; ".join([plain(netlist.name), *notes]), loc="left")
    key = f"blue reads 1 (β from {technology.read_high:g}), red 0 (to {technology.read_low:g})"
    if units:
        hot, cold = map(units.temperature, technology.read_levels)
        key = f"blue reads 1 (below {cold}), red 0 (above {hot})"
    key = f"cold is up; {key}" + (", × invalid" if netlist.registers else "")
    if not all(levels[name].gap for name in lanes):
        key += "\nan unshaded lane is never read, and has levels of its own"
    if any(_is_cut_off(levels[name], levels[name].coldness(known[name])) for name in lanes):
        key += "\na curve far beyond its read levels is cut off at the edge of its lane"
    if not netlist.registers:
        _add_true_time(ax, waves)
    period = units.time(netlist.time)
    ax.set_xlabel(f"tick, each of time {period}; outputs are read as it ends\n{key}", size="small")
    return ax


def _lane(ax: Axes, height: float, levels: Levels, betas: np.ndarray) -> np.ndarray:
    """Shades what reads as a bit, and returns the heights of the curve, shrunk to fit."""
    coldness = levels.coldness(betas)
    if _is_cut_off(levels, coldness):
        coldness = coldness.clip(-_EDGE / _LEVEL, _EDGE / _LEVEL)
    scale = min(_LEVEL, _EDGE / np.fmax.reduce(np.abs(coldness), initial=1))
    if levels.gap:
        low, high = height + scale * levels.coldness(levels.gap)
        ax.axhspan(height - _EDGE, low, color=HOT, alpha=0.22, linewidth=0)
        ax.axhspan(high, height + _EDGE, color=COLD, alpha=0.22, linewidth=0)
    return height + scale * coldness


def _is_cut_off(levels: Levels, coldness: np.ndarray) -> bool:
    """Shrunk to fit, its two bands could not be told apart."""
    return bool(levels.gap) and bool((np.abs(coldness) > _MOST_SHRUNK).any())


def _add_true_time(ax: Axes, waves: Waveforms) -> None:
    """Along the top. The ticks of a machine's own clock need not be of one length."""
    units = waves.netlist.technology.units
    times = np.r_[0, waves.edges] * (units.seconds if units else 1)
    ticks = np.arange(len(times))
    both_ways = partial(np.interp, xp=ticks, fp=times), partial(np.interp, xp=times, fp=ticks)
    Ruler.of_time(units).over(times).tick(ax.secondary_xaxis("top", both_ways).xaxis, "time")


def _bus_values(result: Result, lanes: list[str]) -> dict[int, tuple[str, list[int | None]]]:
    """Each port whose bits are all shown, and its value in each tick, by the lane of the last."""
    found, place = {}, {name: index for index, name in enumerate(lanes)}
    for ports in (result.inputs, result.outputs):
        for bus, bits in group_buses(list(ports), result.netlist.buses).items():
            if len(bits) > 1 and place.keys() >= set(bits):
                first_shot = np.reshape(ports[bus], (result.ticks or 1, -1))[:, 0]
                found[max(place[bit] for bit in bits)] = bus, first_shot.tolist()
    return found


def _write_values(ax: Axes, values: list[int | None], height: float) -> None:
    """One box for each run of ticks with the same value."""
    start, characters_a_tick = 0, 12 * inches_of(ax)[0] / len(values)
    for value, run in groupby(values):
        length, text = len(list(run)), "X" if value is None else str(value)
        ax.broken_barh([(start, length)], (height - 0.36, 0.72), fc="white", ec=FAINT, lw=0.7)
        if len(text) <= length * characters_a_tick:
            ax.text(start + length / 2, height, text, ha="center", va="center_baseline", size=8)
        start += length


def _usual_lanes(waves: Waveforms) -> list[str]:
    netlist, memory = waves.netlist, find_memory(waves.netlist)
    clock, held = [*find_ring(netlist)[-1:]], [each.name for each in netlist.registers]
    if memory:
        held = [each.name for each in memory.flip_flops]
        clock += [k.holds[0] for each in memory.flip_flops[:1] for k in (each.slave, each.master)]
    shown = {output.source for output in netlist.outputs}
    hidden = [name for name in held if name not in shown]
    return list(dict.fromkeys([*clock, *waves.outputs, *netlist.inputs, *hidden]))
