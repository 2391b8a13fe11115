"""A transient, or a run of ticks, as a Value Change Dump, for GTKWave."""

import io
import re

import numpy as np
from vcd.writer import Variable, VCDWriter

from tngraph.errors import warn
from tngraph.files import PathLike, write_file
from tngraph.names import Names
from tngraph.physics.reading import read
from tngraph.simulation.experiment import output_columns
from tngraph.simulation.result import Result
from tngraph.simulation.ticks import Waveforms
from tngraph.simulation.transient import Transient, check_transient

_TICKS_A_TURN = 1000
_COMMENT = (
    "Turns differ by many decades, so each takes 1000 ticks. The model's own time is in "
    "schedule.time, and that since the turn began in schedule.turn_time."
)
_COMMENT_ON_TICKS = "Each tick takes 1000 ns here. The model's own time is in schedule.time."


def write_vcd(transient: Transient | Result, path: PathLike) -> None:
    """Each signal's bit and β, through a transient or through the ticks of a result with memory.

    A transient also gives each neuron's heat current and entropy.
    """
    if isinstance(transient, Result):
        write_file(path, _of_ticks(transient.waveforms()))
    else:
        check_transient(transient)
        write_file(path, _of_turns(transient))


def _of_ticks(waves: Waveforms) -> str:
    netlist, stream, count = waves.netlist, io.StringIO(), len(waves.edges)
    if count < waves.ticks:
        warn(f"the VCD holds the first {count:,} of {waves.ticks:,} ticks")
    along = np.interp(waves.time, np.r_[0, waves.edges], np.arange(count + 1))
    moments = np.arange(count) if netlist.registers else along
    with VCDWriter(
        stream, timescale="1 ns", date="", comment=_COMMENT_ON_TICKS, version="tngraph"
    ) as writer:
        variables, columns = [], []
        for scope, signals in (
            ("schedule", {"tick": np.minimum(moments // 1, count - 1), "time": waves.time}),
            ("outputs", waves.outputs),
            ("bits", waves.beta),
            ("beta", waves.beta),
        ):
            names, is_bit = Names(), scope in ("outputs", "bits")
            for name, values in signals.items():
                label, kind = names.fresh(_identifier(name), "_"), "wire" if is_bit else "real"
                size = 1 if is_bit else None
                variables.append(
                    (writer.register_var(("tngraph", scope), label, kind, size), is_bit)
                )
                columns.append(read(values, netlist.technology) if is_bit else values)
        before = np.full(len(columns), np.nan)
        for moment, now in zip(moments.tolist(), np.transpose(columns), strict=True):
            for index in np.flatnonzero(now != before).tolist():
                (variable, is_bit), value = variables[index], float(now[index])
                writer.change(
                    variable, round(moment * _TICKS_A_TURN), "01x"[int(value)] if is_bit else value
                )
            before = now
        writer.close(count * _TICKS_A_TURN)
    return stream.getvalue()


def _of_turns(transient: Transient) -> str:
    netlist, stream = transient.netlist, io.StringIO()
    names = Names()
    labels = {name: names.fresh(_identifier(name), "_") for name in netlist.signal_index}
    with VCDWriter(
        stream, timescale="1 ns", date="", comment=_COMMENT, version="tngraph"
    ) as writer:

        def declare(scope: str, name: str, real: bool) -> Variable:
            return writer.register_var(
                ("tngraph", scope), name, "real" if real else "wire", None if real else 1
            )

        clock = {
            key: declare("schedule", key, True) for key in ("time", "turn_time", "layer", "cycle")
        }
        bits = [declare("bits", label, False) for label in labels.values()]
        betas = [declare("beta", label, True) for label in labels.values()]
        neurons = [labels[neuron.name] for neuron in netlist.ordered]
        currents, entropies = (
            [declare(key, label, True) for label in neurons] for key in ("heat_current", "entropy")
        )
        shown = Names()
        outputs = [
            declare("outputs", shown.fresh(_identifier(o.name), "_"), False)
            for o in netlist.outputs
        ]
        sources = output_columns(netlist)
        variables = [*bits, *outputs, *betas, *currents, *entropies]
        before = np.full(len(variables), np.nan)

        def record(
            tick: int, signals: np.ndarray, current: np.ndarray, entropy: np.ndarray
        ) -> None:
            every = np.concatenate([signals, netlist.technology.rails])
            readings = read(every, netlist.technology)
            now = np.concatenate([readings[:-2], readings[sources], every[:-2], current, entropy])
            for index in np.flatnonzero(now != before).tolist():
                logical = index < len(bits) + len(outputs)
                writer.change(
                    variables[index], tick, "01x"[int(now[index])] if logical else float(now[index])
                )
            before[:] = now

        nothing = np.zeros(len(neurons))
        starts = [*transient.inputs.values(), *(n.reservoir.start for n in netlist.ordered)]
        record(0, np.array(starts), nothing, nothing)
        for place, turn in enumerate(transient.turns):
            for index, (moment, along) in enumerate(
                zip(turn.time.tolist(), turn.progress, strict=True)
            ):
                tick = place * _TICKS_A_TURN + round(along * (_TICKS_A_TURN - 1))
                for key, value in zip(
                    clock, (turn.start + moment, moment, turn.layer, turn.cycle), strict=True
                ):
                    writer.change(clock[key], tick, float(value))
                signals = np.concatenate([turn.inputs, turn.beta[index]])
                record(tick, signals, turn.heat_current[index], turn.entropy[index])
        writer.close(max(len(transient.turns), 1) * _TICKS_A_TURN)
    return stream.getvalue()


def _identifier(name: str) -> str:
    plain = re.sub(r"\W", "_", name.removesuffix("]"), flags=re.ASCII)
    return plain if re.match("[A-Za-z_]", plain) else f"_{plain}"
