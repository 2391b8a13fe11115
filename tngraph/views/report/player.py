"""The report's transient, played on the diagram."""

import numpy as np

from tngraph.simulation.experiment import output_columns
from tngraph.simulation.transient import Transient, TurnTrace
from tngraph.views.diagrams.drawing import Diagram
from tngraph.views.diagrams.network import network_scene
from tngraph.views.plots.transient import shown_turns, turn_label
from tngraph.views.report.embedding import inline, numbered_states, scripted

_MOST_FRAMES = 240


def player_section(transient: Transient) -> str:
    """Nothing, for a network too large to draw whole."""
    netlist, turns = transient.netlist, shown_turns(transient)
    outputs = [output.name for output in netlist.outputs]
    first = np.concatenate([turns[0].inputs, turns[0].beta[0]]).tolist()
    scene = network_scene(netlist, outputs, dict(zip(netlist.signal_index, first, strict=True)))
    if scene.is_large:
        return ""
    rows, captions = [], []
    for turn in turns:
        label = turn_label(transient, turn).replace("\n", ", ").replace("\\$", "$")
        for index in _frames(turn, max(_MOST_FRAMES // len(turns), 2)):
            signals = np.concatenate([turn.inputs, turn.beta[index], netlist.technology.rails])
            rows.append(np.concatenate([signals[:-2], signals[output_columns(netlist)]]))
            captions.append(f"{label}: time {turn.time[index]:.3g} of {turn.time[-1]:.3g}")
    states, numbers = numbered_states(np.round(rows, 3), netlist.technology)
    boxes = [f"s{k}" for k in netlist.signal_index.values()] + [
        f"o{k}" for k in range(len(outputs))
    ]
    data = {
        "boxes": [f"played-{box}" for box in boxes],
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
