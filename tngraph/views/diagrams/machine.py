"""One neuron as a thermal machine."""

from collections.abc import Mapping

import pydot

from tngraph.netlist.model import Neuron
from tngraph.physics.device import Model
from tngraph.physics.response import respond
from tngraph.views.colours import FAINT, INK, colour_of
from tngraph.views.diagrams.network import state_of
from tngraph.views.diagrams.rendering import lines, new_graph, number, small, text

_QUBIT = "#fde68a"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def machine_dot(neuron: Neuron, betas: Mapping[str, float] | None, model: Model) -> str:
    """With `betas`, by signal, the baths are coloured and arrows show the heat currents."""
    technology, known = neuron.technology, betas or {}
    inputs = [known.get(source) for source in neuron.inputs]
    currents: list[float | None] = [None] * (neuron.fanin + 3)
    interaction = [f"χ = {number(technology.chi)}"]
    caption = "boxes are heat baths, circles are qubits"
    if betas and known[neuron.name] == known[neuron.name]:
        found = respond(
            neuron, [known[s] for s in neuron.inputs], model=model, time=0, start=known[neuron.name]
        )
        currents = found.heat_currents.tolist()
        interaction.append(f"β<sub>v</sub> = {number(float(found.virtual_beta))}")
        caption += ", and arrows are heat currents at the final temperatures"
    graph = new_graph(neuron.name, caption)
    graph.set("ranksep", 0.35)
    collector, modulator = _cluster(graph, "collector"), _cluster(graph, "modulator")

    def bath(key: str, title: str, beta: float | None, detail: str, shape: str = "box") -> None:
        fill = "white" if beta is None else colour_of(beta, technology)
        label = f"<{lines(title, *(small(row, INK) for row in detail.splitlines()))}>"
        graph.add_node(
            pydot.Node(
                key, id=key, label=label, shape=shape, fillcolor=f'"{fill}"', width=1.3, margin=0.1
            )
        )

    def qubit(parent: pydot.Cluster, key: str, name: str, gap: float) -> None:
        label = f"<{lines(name, small(f'ε = {number(gap, 4)}', INK))}>"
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

    def contact(left: str, right: str, rate: str, rightwards: float | None) -> None:
        flow = [] if rightwards is None else [small(number(abs(rightwards), 2))]
        direction = "none" if not rightwards else "forward" if rightwards > 0 else "back"
        graph.add_edge(
            pydot.Edge(
                left,
                right,
                label=f"<{lines(small(rate, INK), *flow)}>",
                dir=direction,
                arrowsize=1,
                weight=4,
            )
        )

    gamma = f"γ = {number(technology.gamma)}"
    collector.add_node(
        pydot.Node(
            "hop",
            label=f"<{lines(*(small(row, INK) for row in interaction))}>",
            shape="hexagon",
            margin=0.03,
        )
    )
    for k, (bit, gap, beta) in enumerate(
        zip(neuron.h, neuron.epsilon, [neuron.beta_0, *inputs], strict=True)
    ):
        index = str(k).translate(_SUBSCRIPTS)
        title = f"<b>{text(neuron.inputs[k - 1])}</b>" if k else "reference"
        bath(
            f"bath{k}", title, beta, f"β{index}" + ("" if beta is None else f" = {number(beta, 4)}")
        )
        qubit(collector, f"qubit{k}", f"C{index}", gap)
        contact(f"bath{k}", f"qubit{k}", gamma, (into := currents[k]) and -into)
        style = "dashed" if bit else "solid"
        graph.add_edge(
            pydot.Edge(
                f"qubit{k}", "hop", label=f"<{small(f'h = {bit}')}>", dir="none", style=style
            )
        )
    qubit(collector, "output", "C<sub>z</sub>", neuron.epsilon_z)
    graph.add_edge(pydot.Edge("hop", "output", dir="none", weight=4))
    reading = known.get(neuron.name)
    state = "" if reading is None else f"\n{state_of(reading, technology)}"
    bath(
        "reservoir",
        f"<b>{text(neuron.name)}</b>",
        reading,
        f"reservoir, C = {number(neuron.capacity, 4)}{state}",
        "cylinder",
    )
    outflow, net = currents[-2:]
    contact(
        "output",
        "reservoir",
        f"μ = {number(neuron.mu, 2)}",
        None if net is None or outflow is None else net + outflow,
    )
    qubit(modulator, "modulating", "M", neuron.epsilon_z)
    contact("reservoir", "modulating", f"μ′ = {number(neuron.mu_prime, 2)}", outflow)
    bath("anchor", "reference", neuron.beta_r, f"β<sub>r</sub> = {number(neuron.beta_r, 4)}")
    contact("modulating", "anchor", gamma, outflow)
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
