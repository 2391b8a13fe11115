"""The report's transient or ticks, played on the diagram."""

from itertools import compress

import numpy as np

from tngraph.netlist.columns import output_columns
from tngraph.netlist.model import Netlist
from tngraph.simulation.ticks import Waveforms
from tngraph.simulation.transient import Transient, TurnTrace
from tngraph.views.diagrams.drawing import Diagram
from tngraph.views.diagrams.network import network_scene
from tngraph.views.plots.turn_axis import shown_turns, turn_label
from tngraph.views.report.embedding import box_levels, inline, numbered_states, scripted

_MOST_FRAMES = 240


def player_section(transient: Transient) -> str:
    turns, moments, captions = shown_turns(transient), [], []
    time = transient.netlist.technology.units.time
    for turn in turns:
        label = turn_label(transient, turn).replace("\n", ", ").replace("\\$", "$")
        for index in _frames(turn, max(_MOST_FRAMES // len(turns), 2)):
            moments.append(np.concatenate([turn.inputs, turn.beta[index]]))
            captions.append(f"{label}: time {time(turn.time[index])} of {time(turn.time[-1])}")
    return _player(transient.netlist, np.array(moments), captions)


def ticking_section(waves: Waveforms) -> str:
    frames = np.unique(np.linspace(0, len(waves.time) - 1, _MOST_FRAMES).astype(int))
    times = waves.time[frames]
    ticks = np.searchsorted(waves.edges, times)
    written = waves.netlist.technology.units.time
    captions = [
        f"tick {tick}: time {written(time)}" for tick, time in zip(ticks, times, strict=True)
    ]
    return _player(waves.netlist, np.transpose(list(waves.beta.values()))[frames], captions)


def _player(netlist: Netlist, moments: np.ndarray, captions: list[str]) -> str:
    """From each signal's β at each moment. Nothing, for a network too large to draw whole."""
    outputs = [output.name for output in netlist.outputs]
    first = dict(zip(netlist.signal_index, moments[0].tolist(), strict=True))
    if (scene := network_scene(netlist, outputs, first)).is_large:
        return ""
    with_rails = np.hstack([moments, np.tile(netlist.technology.rails, (len(moments), 1))])
    rows = np.hstack([moments, with_rails[:, output_columns(netlist)]])
    keys = [f"s{k}" for k in netlist.signal_index.values()] + [f"o{k}" for k in range(len(outputs))]
    drawn = [key in scene.boxes for key in keys]
    levels = list(compress(box_levels(netlist), drawn))
    states, numbers = numbered_states(rows[:, drawn], levels, netlist.technology)
    data = {
        "boxes": [f"played-{box}" for box in keys if box in scene.boxes],
        "states": states,
        "frames": [{"states": s, "caption": c} for s, c in zip(numbers, captions, strict=True)],
    }
    return (
        '<p class="player"><button id="play" type="button">Play</button>'
        f'<input id="moment" type="range" min="0" max="{len(rows) - 1}" value="0" '
        'aria-label="time"></p><p><b id="when"></b></p>'
        f"{inline(Diagram(scene.to_dot()), 'played', own_boxes=True)}"
        f"{scripted('player.js', 'traced', data)}"
    )


def _frames(turn: TurnTrace, count: int) -> list[int]:
    """Evenly along its axis, with both ends."""
    places = np.searchsorted(turn.progress, np.linspace(0, 1, count)[1:-1])
    return sorted({0, *places.clip(max=len(turn.time) - 1).tolist(), len(turn.time) - 1})
