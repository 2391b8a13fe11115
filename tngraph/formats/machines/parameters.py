"""A netlist's parameters as CSV, and its graph as GraphML."""

import io

from tngraph.errors import printable
from tngraph.files.spreadsheet import format_rows
from tngraph.names import Names
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import stated_numbers


def write_parameters(netlist: Netlist) -> str:
    """One row a neuron. Qubit 0 is the reference, and qubit k has the columns of input k."""
    qubits = range(1, max((neuron.fanin for neuron in netlist.neurons), default=0) + 1)
    keys = _keys(netlist)
    header = ["name", "layer", *keys, "h_0", "epsilon_0"]
    header += [f"{column}_{k}" for k in qubits for column in ("input", "h", "epsilon")]
    rows = []
    for neuron in netlist.ordered:
        row = [
            neuron.name,
            neuron.layer,
            *_values(neuron, keys).values(),
            neuron.h[0],
            neuron.epsilon[0],
        ]
        for qubit in zip(neuron.inputs, neuron.h[1:], neuron.epsilon[1:], strict=True):
            row += qubit
        rows.append(row + [""] * (len(header) - len(row)))
    return format_rows([header, *rows])


def write_graphml(netlist: Netlist) -> str:
    import networkx as nx

    graph: nx.MultiDiGraph = nx.MultiDiGraph(name=printable(netlist.name))
    if netlist.buses:
        graph.graph["buses"] = printable("; ".join(map(str, netlist.buses)))
    names, keys = Names(), _keys(netlist)
    nodes = {name: names.fresh(printable(name)) for name in netlist.signal_index}
    for name in netlist.inputs:
        graph.add_node(nodes[name], kind="input", label=printable(name), layer=0)
    for neuron in netlist.ordered:
        node = nodes[neuron.name]
        graph.add_node(node, kind="neuron", label=printable(neuron.name), layer=neuron.layer)
        graph.add_node(node, h_0=neuron.h[0], epsilon_0=neuron.epsilon[0], **_values(neuron, keys))
        for k, source in enumerate(neuron.inputs, 1):
            qubit = {"qubit": k, "h": neuron.h[k], "epsilon": neuron.epsilon[k]}
            graph.add_edge(nodes[source], node, f"e{graph.number_of_nodes()}_{k}", **qubit)
    for register in netlist.registers:
        node = nodes[register.name]
        graph.add_node(node, kind="register", label=printable(register.name), layer=0)
        graph.add_node(node, initial=register.initial)
        if register.source is None:
            graph.add_node(node, constant=register.constant)
        else:
            graph.add_edge(nodes[register.source], node, f"r{graph.number_of_edges()}")
    for output in netlist.outputs:
        node = names.fresh(printable(f"output {output.name}"))
        graph.add_node(node, kind="output", label=printable(output.name))
        if output.source is None:
            graph.add_node(node, constant=output.constant)
        else:
            graph.add_edge(nodes[output.source], node, f"e{graph.number_of_nodes()}")
    stream = io.BytesIO()
    nx.write_graphml(graph, stream)
    return stream.getvalue().decode()


def _keys(netlist: Netlist) -> list[str]:
    return [*stated_numbers(netlist.neurons), "measured"]


def _values(neuron: Neuron, keys: list[str]) -> dict[str, float | bool]:
    values = {**neuron.numbers(), "measured": neuron.measured}
    return {key: values[key] for key in keys}
