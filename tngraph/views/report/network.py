"""The report's diagram, which a click recolours when the circuit is small."""

import numpy as np

from tngraph.circuit.truth import pattern_bits
from tngraph.couplings.table import coupling_of
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Model
from tngraph.simulation.result import Signals
from tngraph.simulation.running import simulate
from tngraph.views.diagrams.drawing import Diagram, fitted
from tngraph.views.diagrams.network import network_scene
from tngraph.views.report.embedding import box_levels, inline, numbered_states, scripted


def network_section(netlist: Netlist, model: Model) -> str:
    outputs = [output.name for output in netlist.outputs]
    scene = network_scene(netlist, outputs, None)
    width, clickable = len(netlist.inputs), coupling_of(netlist).budget(netlist).simulated_inputs
    if scene.is_large or netlist.has_memory or not outputs or not 0 < width <= clickable:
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
    states, numbers = numbered_states(table, box_levels(netlist), technology)
    readings = [
        f"{given} gives {found}, with entropy production {technology.units.entropy(entropy)}"
        for given, found, entropy in zip(
            _spelled(result.inputs), _spelled(result.outputs), result.entropy, strict=False
        )
    ]
    data = {
        "inputs": list(boxes)[:width],
        "boxes": list(boxes),
        "states": states,
        "rows": [
            {"states": row, "reading": reading}
            for row, reading in zip(numbers, readings, strict=True)
        ],
    }
    first = network_scene(
        netlist, outputs, {name: float(beta[0]) for name, beta in signals.items()}
    )
    return (
        '<p>Click an input to flip it.</p><p><b id="reading" aria-live="polite"></b></p>'
        f"{inline(Diagram(first.to_dot()), 'network')}"
        f"{scripted('page.js', 'simulated', data)}"
    )


def _spelled(signals: Signals) -> list[str]:
    """Each pattern's values as text, by bus."""
    columns = [
        [f"{name} = {'X' if value is None else value}" for value in values]
        for name, values in signals.by_bus().items()
    ]
    return [", ".join(row) for row in zip(*columns, strict=True)]
