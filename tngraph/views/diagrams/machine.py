"""One neuron as a thermal machine."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pydot

from tngraph.analysis.levels import Levels
from tngraph.netlist.model import Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.solvers.response import respond
from tngraph.views.colours import FAINT, INK
from tngraph.views.diagrams.rendering import lines, new_graph, number, small, text
from tngraph.views.states import colour_among, state_among

_QUBIT = "#fde68a"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def machine_dot(
    neuron: Neuron,
    inputs: Sequence[float] | None,
    own: float | None,
    model: Model,
    levels: Mapping[str, Levels],
) -> str:
    """With β of its input baths and of its own reservoir, arrows show the heat currents."""
    technology, units = neuron.technology, neuron.technology.units
    letter = "T" if units else "β"

    def written(kind: Callable[[float, int], str], value: float, digits: int = 3) -> str:
        return kind(value, max(digits, 3)) if units else number(value, digits)

    frequency, temperature = partial(written, units.frequency), partial(written, units.temperature)

    def rate(symbol: str, value: float, digits: int = 3) -> str:
        return f"{symbol} = {written(units.rate, value, digits)}"

    def lifetime(loss: float) -> list[str]:
        return [f"lives {written(units.time, 1 / loss)}"] if loss else []

    currents: list[float | None] = [None] * (neuron.fanin + 3)
    interaction = [rate("χ", neuron.interaction)]
    if not neuron.is_resonant:
        interaction.append(f"Δ = {frequency(neuron.detuning)}")
    captions = [
        "boxes are heat baths, and circles are qubits",
        "a qubit with h = 1, on a dashed line, has its gap subtracted in the resonance",
    ]
    is_lossy = technology.is_lossy or any(neuron.losses)
    if any(neuron.losses):
        captions.append("a qubit lives for one over its loss to the environment")
    if inputs is not None and own is not None and not math.isnan(own):
        found = respond(neuron, inputs, model=model, time=0, start=own)
        currents = found.heat_currents.tolist()
        interaction.append(f"{letter}<sub>v</sub> = {temperature(float(found.virtual_beta), 4)}")
        captions.append(
            "arrows are the heat currents of the open machine at the final temperatures"
        )
        if is_lossy:
            lost = written(units.power, float(found.environment_current))
            captions.append(f"the environment takes {lost}")
    graph = new_graph(neuron.name, *captions)
    graph.set("ranksep", 0.35)
    graph.set("splines", "line")
    collector = _cluster(graph, "collector")

    rails = Levels.on_rails(technology)
    judged_by = {f"bath{k}": levels[name] for k, name in enumerate(neuron.inputs, 1)}
    judged_by["reservoir"] = levels[neuron.name]

    def bath(key: str, title: str, beta: float | None, detail: str, shape: str = "box") -> None:
        fill = (
            "white" if beta is None else colour_among(judged_by.get(key, rails), beta, technology)
        )
        label = f"<{lines(title, *(small(row, INK) for row in detail.splitlines()))}>"
        graph.add_node(
            pydot.Node(
                key, id=key, label=label, shape=shape, fillcolor=f'"{fill}"', width=1.3, margin=0.1
            )
        )

    def qubit(parent: pydot.Cluster, key: str, name: str, gap: float, *notes: str) -> None:
        rows = (small(row, INK) for row in (f"ε = {frequency(gap, 4)}", *notes))
        label = f"<{lines(name, *rows)}>"
        parent.add_node(
            pydot.Node(
                key,
                id=key,
                label=label,
                shape="circle",
                fillcolor=f'"{_QUBIT}"',
                margin=0,
                width=0.95,
            )
        )

    def contact(left: str, right: str, strength: str, rightwards: float | None) -> None:
        flow = [] if rightwards is None else [small(written(units.power, abs(rightwards), 2))]
        direction = "none" if not rightwards else "forward" if rightwards > 0 else "back"
        graph.add_edge(
            pydot.Edge(
                left,
                right,
                label=f"<{lines(small(strength, INK), *flow)}>",
                dir=direction,
                arrowsize=1,
                weight=4,
            )
        )

    collector.add_node(
        pydot.Node(
            "hop",
            label=f"<{lines(*(small(row, INK) for row in interaction))}>",
            shape="hexagon",
            margin=0.03,
        )
    )
    *inner, output = neuron.collector(inputs, own)
    for k, each in enumerate(inner):
        beta, bit = each.beta, each.bit
        index = str(k).translate(_SUBSCRIPTS)
        title = f"<b>{text(neuron.inputs[k - 1])}</b>" if k else "reference"
        value = (
            ""
            if beta is None
            else " is invalid"
            if math.isnan(beta)
            else f" = {temperature(beta, 4)}"
        )
        bath(f"bath{k}", title, beta, f"{letter}{index}{value}")
        qubit(collector, f"qubit{k}", f"C{index}", each.gap, f"h = {bit}", *lifetime(each.loss))
        contact(f"bath{k}", f"qubit{k}", rate("γ", each.rate), (into := currents[k]) and -into)
        style = "dashed" if bit else "solid"
        # The more qubits, the further off the hexagon, so that no line grazes a neighbour.
        reach = 1 + len(inner) // 3
        graph.add_edge(pydot.Edge(f"qubit{k}:e", "hop", dir="none", style=style, minlen=reach))
    qubit(collector, "output", "C<sub>z</sub>", output.gap, *lifetime(output.loss))
    graph.add_edge(pydot.Edge("hop", "output", dir="none", weight=4))
    state = "" if own is None else f"\n{state_among(levels[neuron.name], own, technology)}"
    bath(
        "reservoir",
        f"<b>{text(neuron.name)}</b>",
        own,
        f"reservoir, C = {written(units.entropy, neuron.capacity, 4)}{state}",
        "cylinder",
    )
    outflow, from_collector = currents[-2], None
    if outflow is not None:  # their sum would cancel where the reservoir has settled
        from_collector = -output.gap * float(found.output_flux)
    contact("output", "reservoir", rate("μ", output.rate, 2), from_collector)
    if modulator := neuron.modulator:
        cluster = _cluster(graph, "modulator")
        qubit(cluster, "modulating", "M", modulator.gap, *lifetime(technology.loss))
        drawn = None if outflow is None else modulator.gap * float(found.modulator_flux)
        contact("reservoir", "modulating", rate("μ′", modulator.rate, 2), drawn)
        anchor = f"{letter}<sub>r</sub> = {temperature(modulator.beta, 4)}"
        bath("anchor", "reference", modulator.beta, anchor)
        contact("modulating", "anchor", rate("γ", technology.gamma), outflow)
    return str(graph.to_string())


def _cluster(graph: pydot.Dot, name: str) -> pydot.Cluster:
    looks = {
        "style": '"rounded,filled"',
        "fillcolor": '"#fafafa"',
        "color": f'"{FAINT}"',
        "margin": 14,
    }
    cluster = pydot.Cluster(name, label=name, fontsize=13, **looks)
    graph.add_subgraph(cluster)
    return cluster
