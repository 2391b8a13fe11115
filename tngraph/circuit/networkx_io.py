"""Circuits as NetworkX graphs with one node a signal."""

import operator
from collections.abc import Hashable
from typing import Any, cast, get_args

import networkx as nx

from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Gate, Kind, Port, Table, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, check_choice


def to_networkx(circuit: Circuit) -> nx.DiGraph:
    graph: nx.DiGraph = nx.DiGraph(
        name=circuit.name,
        inputs=list(circuit.inputs),
        outputs={port.name: port.signal for port in circuit.ports},
        free={port.name: port.free for port in circuit.ports if port.free is not None},
        trained=circuit.trained,
    )
    graph.add_nodes_from(circuit.inputs, op="input")
    for name, gate in circuit.gates.items():
        graph.add_node(
            name, op=gate.kind, inputs=gate.inputs, location=gate.location, instance=gate.instance
        )
        if isinstance(gate.function, Threshold):
            graph.add_node(name, weights=gate.function.weights, threshold=gate.function.threshold)
        elif gate.function:
            graph.add_node(name, table=gate.function)
        graph.add_edges_from((source, name) for source in gate.inputs)
    return graph


def from_networkx(graph: nx.DiGraph, *, name: str | None) -> Circuit:
    if not isinstance(graph, nx.DiGraph):
        raise InputError(f"expected a networkx.DiGraph, but got {type(graph).__name__}")
    builder = CircuitBuilder(name or graph.graph.get("name") or "graph")
    gates = {node: _gate(graph, node) for node in graph}
    inputs = [node for node, gate in gates.items() if gate is None]
    for node in graph.graph.get("inputs", inputs):
        builder.add_input(str(node))
    for node, gate in gates.items():
        if gate:
            builder.add_gate(str(node), gate)
    marked = [node for node, data in graph.nodes(data=True) if data.get("output")]
    sinks = [node for node, gate in gates.items() if gate and not graph.out_degree(node)]
    outputs = graph.graph.get("outputs", marked or sinks)
    pairs = outputs.items() if isinstance(outputs, dict) else ((node, node) for node in outputs)
    for output, node in pairs:
        builder.add_output(Port(str(output), str(node), graph.graph.get("free", {}).get(output)))
    return builder.finish(graph.graph.get("trained", ()))


def _gate(graph: nx.DiGraph, node: Hashable) -> Gate | None:
    data = graph.nodes[node]
    sources = [source for source, _ in graph.in_edges(node)]
    if "op" not in data and sources:
        raise InputError(f"the node `{node}` has no attribute `op`", hint='such as op="nand"')
    kind = str(data.get("op", "input")).lower()
    check_choice(f"op of the node `{node}`:", kind, ("input", *get_args(Kind)))
    inputs = list(data.get("inputs", sources))
    if set(inputs) != set(sources) or (kind == "input" and sources):
        raise InputError(f"the edges into the node `{node}` do not match its inputs")
    if kind == "input":
        return None
    function: Threshold | Table | None = data.get("table") if kind == "table" else None
    if kind == "threshold":
        function = _threshold(graph, node, inputs)
    names = tuple(map(str, inputs))
    return Gate(cast(Kind, kind), names, function, data.get("location"), data.get("instance", ""))


def _threshold(graph: nx.DiGraph, node: Hashable, inputs: list[Any]) -> Threshold:
    data = graph.nodes[node]
    on_edges = [graph[source][node].get("weight", 1) for source in inputs]
    try:
        weights = tuple(map(operator.index, data.get("weights", on_edges)))
        return Threshold(weights, operator.index(data["threshold"]))
    except (KeyError, TypeError):
        raise InputError(f"the node `{node}` needs whole `weights` and a `threshold`") from None
