"""A transient, or a run of ticks, as a Value Change Dump, for GTKWave."""

import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from vcd.writer import Variable, VCDWriter

from tngraph.buses import Ports, listing
from tngraph.errors import warn
from tngraph.files import PathLike, write_file
from tngraph.netlist.columns import output_columns
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import read
from tngraph.physics.technology.units import BOLTZMANN, Units
from tngraph.simulation.flat import ports_of
from tngraph.simulation.result import Result
from tngraph.simulation.ticks import Waveforms
from tngraph.simulation.transient import Transient, check_transient
from tngraph.views.vcd_names import identifiers, is_evident

_STEPS_A_TURN = 1000
_FINE_STEPS, _MOST_STEPS = 1e5, 1e15
_TIME_UNITS = ("fs", "ps", "ns", "us", "ms", "s")
_ON_TURNS = (
    "Turns differ by many decades, so each takes 1000 steps. The model's own time is in "
    "schedule.time, and that since the turn began in schedule.turn_time."
)
_ON_TICKS = "Each tick takes 1000 ns here. The model's own time is in schedule.time."
_ON_SI = "Times are in s, temperatures in K, heat currents in W and entropies in J/K."


def write_vcd(transient: Transient | Result, path: PathLike) -> None:
    """Write each signal's bit and inverse temperature β as a Value Change Dump, for GTKWave.

    Each bus among the ports is also one number, and a transient gives each neuron's heat current
    and entropy too. Numbers are in natural units (k_B = ħ = 1). Each turn or tick takes 1,000
    steps, and the true time is the signal `schedule.time`. If the technology has `kelvin`, all is
    in SI, with temperatures in place of β, and on a true time axis where one step suits it all.

    Args:
        transient: A `Transient`, or a `Result` of a netlist with memory.
        path: The file.

    Example:
        >>> import tngraph as tn
        >>> from pathlib import Path
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> tn.write_vcd(tn.transient(netlist, {"a": 0}), "flip.vcd")
        >>> "$timescale 1 ns $end" in Path("flip.vcd").read_text()
        True
    """
    if isinstance(transient, Result):
        write_file(path, _of_ticks(transient.waveforms()))
    else:
        check_transient(transient)
        write_file(path, _of_turns(transient))


def _of_ticks(waves: Waveforms) -> str:
    netlist, count = waves.netlist, len(waves.edges)
    if count < waves.ticks:
        warn(f"the VCD holds the first {count:,} of {waves.ticks:,} ticks")
    ends = np.r_[0, waves.edges]
    along = np.interp(waves.time, ends, np.arange(count + 1))
    # An agent's signals have one value a tick, which holds from its start.
    places, times = (np.arange(count), ends[:-1]) if netlist.registers else (along, waves.time)
    axis = _true_axis(netlist.technology.units, np.diff(ends), ends[-1])
    dump = _Dump(netlist, axis, _Layout(_ON_TICKS, ("tick", "time")))
    table = np.reshape(list(waves.beta.values()), (len(waves.beta), len(places))).T
    for place, time, own, betas in zip(places, times, waves.time, table, strict=True):
        step = axis.step_at(time) if axis else round(place * _STEPS_A_TURN)
        dump.record(step, betas, np.r_[min(place // 1, count - 1), own])
    return dump.text(axis.step_at(ends[-1]) if axis else count * _STEPS_A_TURN)


def _of_turns(transient: Transient) -> str:
    netlist, turns = transient.netlist, transient.turns
    end = turns[-1].start + turns[-1].time[-1] if turns else 0.0
    axis = _true_axis(netlist.technology.units, [turn.time[-1] for turn in turns], end)
    schedule = "time", "turn_time", "layer", "cycle"
    dump = _Dump(netlist, axis, _Layout(_ON_TURNS, schedule, ("heat_current", "entropy")))
    if not turns:
        dump.record(0, np.array(list(transient.inputs.values())), np.zeros(len(schedule)))
    for place, turn in enumerate(turns):
        for index, (moment, along) in enumerate(zip(turn.time, turn.progress, strict=True)):
            time = turn.start + moment
            stretched = place * _STEPS_A_TURN + round(along * (_STEPS_A_TURN - 1))
            dump.record(
                axis.step_at(time) if axis else stretched,
                np.concatenate([turn.inputs, turn.beta[index]]),
                np.r_[
                    time,
                    moment,
                    turn.layer,
                    turn.cycle,
                    turn.heat_current[index],
                    turn.entropy[index],
                ],
            )
    return dump.text(axis.step_at(end) if axis else max(len(turns), 1) * _STEPS_A_TURN)


@dataclass(frozen=True)
class _Axis:
    """True time, in steps of 10^`power` fs."""

    power: int
    seconds: float  # in a natural unit

    @property
    def timescale(self) -> str:
        return f"{10 ** (self.power % 3)} {_TIME_UNITS[self.power // 3]}"

    def step_at(self, time: float) -> int:
        return round(time * self.seconds * 1e15 / 10**self.power)


def _true_axis(units: Units, spans: Iterable[float], end: float) -> _Axis | None:
    """None if there are no seconds, or if no one step suits both the shortest span and the end."""
    if not units or (shortest := min(spans, default=0.0)) <= 0:
        return None
    power = math.floor(math.log10(shortest * units.seconds / _FINE_STEPS)) + 15
    axis = _Axis(min(max(power, 0), 3 * len(_TIME_UNITS) - 1), units.seconds)
    fits = axis.step_at(shortest) >= _STEPS_A_TURN and axis.step_at(end) <= _MOST_STEPS
    return axis if fits else None


@dataclass(frozen=True)
class _Layout:
    stretching: str  # what the comment says where the axis is not true time
    schedule: Sequence[str]
    by_neuron: Sequence[str] = ()


class _Dump:
    """Bits, numbers and temperatures of every signal; a schedule; and values of each neuron."""

    def __init__(self, netlist: Netlist, axis: _Axis | None, layout: _Layout) -> None:
        self._technology, units = netlist.technology, netlist.technology.units
        self._stream, self._step = io.StringIO(), 0
        inputs, outputs = ports_of(netlist)
        ports = [*inputs.buses, *outputs.buses, *inputs.names, *outputs.names]
        self._names = identifiers([*ports, *netlist.signal_index])
        remarks = [*([] if axis else [layout.stretching]), *([_ON_SI] if units else [])]
        comment = " ".join([*remarks, *_renamings(self._names, ports)])
        timescale = axis.timescale if axis else "1 ns"
        self._writer = VCDWriter(self._stream, timescale, "", comment, "tngraph")
        signals = [self._names[name] for name in netlist.signal_index]
        neurons = signals[len(signals) - len(netlist.neurons) :]
        self._shown = output_columns(netlist)
        reals = [("schedule", key) for key in layout.schedule]
        reals += [(quantity, name) for quantity in layout.by_neuron for name in neurons]
        scales = _si_scales(units) if units else {}
        self._scales = [scales.get(name if kind == "schedule" else kind, 1) for kind, name in reals]
        reals += [("kelvin" if units else "beta", name) for name in signals]
        bits = [("bits", name) for name in signals]
        bits += [("outputs", self._names[name]) for name in outputs.names]
        self._bit_count = len(bits)
        self._variables = [self._declare(*each, "wire", 1) for each in bits]
        self._variables += [self._declare(*each, "real", None) for each in reals]
        self._before = np.full(len(self._variables), np.nan)
        self._buses = [
            *self._declare_buses(inputs, 0),
            *self._declare_buses(outputs, len(signals)),
        ]

    def record(self, step: int, betas: np.ndarray, others: np.ndarray) -> None:
        """`others` are the schedule, and then each quantity by neuron, in natural units."""
        self._step = step = max(step, self._step)  # rounding must not turn time back
        readings = read(np.concatenate([betas, self._technology.rails]), self._technology)
        bits = np.concatenate([readings[:-2], readings[self._shown]])
        if kelvin := self._technology.kelvin:
            with np.errstate(divide="ignore"):
                betas = kelvin / betas
        now = np.concatenate([bits, np.multiply(others, self._scales), betas])
        changed, self._before = now != self._before, now
        for index in np.flatnonzero(changed).tolist():
            value = "01x"[int(now[index])] if index < self._bit_count else float(now[index])
            self._writer.change(self._variables[index], step, value)
        for variable, places in self._buses:
            if changed[places].any():
                self._writer.change(variable, step, "".join("01x"[k] for k in bits[places]))

    def text(self, end: int) -> str:
        self._writer.close(max(end, self._step))
        return self._stream.getvalue()

    def _declare(self, scope: str, name: str, kind: str, size: int | None) -> Variable:
        return self._writer.register_var(("tngraph", scope), name, kind, size)

    def _declare_buses(self, ports: Ports, first: int) -> list[tuple[Variable, list[int]]]:
        """With the places of their bits, from the highest. A viewer shows an integer's sign."""
        places = {name: first + k for k, name in enumerate(ports.names)}
        buses = {name: bits for name, bits in ports.buses.items() if len(bits) > 1}
        declared = []
        for name, bits in buses.items():
            kind = "integer" if name in ports.signed else "wire"
            variable = self._declare(f"{ports.role}_buses", self._names[name], kind, len(bits))
            declared.append((variable, [places[bit] for bit in reversed(bits)]))
        return declared


def _renamings(names: Mapping[str, str], ports: Sequence[str]) -> list[str]:
    """A sentence for each name that is not evident from its identifier. A port's is a warning."""
    odd = {name: each for name, each in names.items() if not is_evident(name, each)}
    if shown := [name for name in dict.fromkeys(ports) if name in odd]:
        labels = listing(odd[name] for name in shown)
        warn(f"a VCD has only plain names, so it holds {listing(shown)} as {labels}")
    # A `$end` in a name would end the comment.
    quoted = {name: json.dumps(name).replace("$", r"\u0024") for name in odd}
    return [f"{odd[name]} is {quoted[name]}." for name in odd]


def _si_scales(units: Units) -> dict[str, float]:
    scales = {"heat_current": units.joules / units.seconds, "entropy": BOLTZMANN}
    return scales | dict.fromkeys(("time", "turn_time"), units.seconds)
