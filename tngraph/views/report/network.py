"""The report's diagram, which a click recolours when the circuit is small."""

import json
import re
from importlib import resources

import numpy as np

from tngraph.buses import group_buses
from tngraph.circuit.truth import pattern_bits
from tngraph.couplings.table import coupling_of
from tngraph.netlist.model import Netlist
from tngraph.physics.device import Model
from tngraph.simulation.result import Signals
from tngraph.simulation.running import simulate
from tngraph.views.colours import colour_of
from tngraph.views.diagrams.drawing import Diagram, fitted
from tngraph.views.diagrams.network import network_scene, state_of


def network_section(netlist: Netlist, model: Model) -> str:
    outputs = [output.name for output in netlist.outputs]
    scene = network_scene(netlist, outputs, None)
    width, clickable = len(netlist.inputs), coupling_of(netlist).budget(netlist).simulated_inputs
    if scene.is_large or not outputs or not 0 < width <= clickable:
        return inline(Diagram(fitted(scene, "auto", quiet=True).to_dot()), "network")
    bits = pattern_bits(width).T
    result = simulate(netlist, dict(zip(netlist.inputs, bits, strict=True)), model=model)
    technology = netlist.technology
    signals = (
        dict(zip(netlist.inputs, np.array(technology.rails)[bits], strict=True))
        | result.neuron_beta
    )
    boxes = {f"s{index}": signals[name] for name, index in netlist.signal_index.items()}
    boxes |= {f"o{index}": result.beta[name] for index, name in enumerate(outputs)}
    table = np.array(list(boxes.values())).T
    distinct, numbers = np.unique(table, return_inverse=True)
    states: np.ndarray = numbers.reshape(table.shape)
    readings = [
        f"{given} gives {found}, with entropy production {entropy:.3g}"
        for given, found, entropy in zip(
            _spelled(result.inputs), _spelled(result.outputs), result.entropy, strict=False
        )
    ]
    data = {
        "inputs": list(boxes)[:width],
        "boxes": list(boxes),
        "states": [
            [colour_of(beta, technology), state_of(beta, technology)] for beta in distinct.tolist()
        ],
        "rows": [
            {"states": row, "reading": reading}
            for row, reading in zip(states.tolist(), readings, strict=True)
        ],
    }
    first = network_scene(
        netlist, outputs, {name: float(beta[0]) for name, beta in signals.items()}
    )
    # With `<` escaped, no name can end the script element.
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    script = resources.files(__package__).joinpath("page.js").read_text("utf-8")
    return (
        '<p>Click an input to flip it.</p><p><b id="reading" aria-live="polite"></b></p>'
        f"{inline(Diagram(first.to_dot()), 'network')}"
        '<script type="application/json" '
        f'id="simulated">{payload}</script><script>{script}</script>'
    )


def inline(diagram: Diagram, prefix: str) -> str:
    """An SVG element whose generated ids clash with no other picture's."""
    svg = diagram.svg()
    svg = re.sub(r"<title>.*?</title>|<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r'<g id="(?=graph|edge|node|clust)', f'<g id="{prefix}-', svg)
    return f'<div class="picture">{svg}</div>'


def _spelled(signals: Signals) -> list[str]:
    """Each pattern's values as text, by bus."""
    columns = [
        [f"{name} = {'X' if value is None else value}" for value in signals[name]]
        for name in group_buses(list(signals))
    ]
    return [", ".join(row) for row in zip(*columns, strict=True)]
