"""Circuits as NetworkX graphs with one node a signal."""

import operator
from collections.abc import Hashable
from typing import Any, cast, get_args

import networkx as nx

from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Gate, Kind, Port, Register, Table, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, check_choice


def to_networkx(circuit: Circuit) -> nx.DiGraph:
    graph: nx.DiGraph = nx.DiGraph(
        name=circuit.name,
        inputs=list(circuit.inputs),
        outputs={port.name: port.signal for port in circuit.ports},
        free={port.name: port.free for port in circuit.ports if port.free is not None},
        trained=circuit.trained,
        buses=circuit.buses,
    )
    graph.add_nodes_from(circuit.inputs, op="input")
    for each in circuit.registers:
        graph.add_node(
            each.name, op="reg", inputs=(each.source,), initial=each.initial, location=each.location
        )
    for name, gate in circuit.gates.items():
        graph.add_node(
            name, op=gate.kind, inputs=gate.inputs, location=gate.location, instance=gate.instance
        )
        if isinstance(gate.function, Threshold):
            graph.add_node(name, weights=gate.function.weights, threshold=gate.function.threshold)
        elif gate.function:
            graph.add_node(name, table=gate.function)
        graph.add_edges_from((source, name) for source in gate.inputs)
    graph.add_edges_from((each.source, each.name) for each in circuit.registers)
    return graph


def from_networkx(graph: nx.DiGraph, *, name: str | None) -> Circuit:
    if not isinstance(graph, nx.DiGraph):
        raise InputError(f"expected a networkx.DiGraph, but got {type(graph).__name__}")
    builder = CircuitBuilder(name or graph.graph.get("name") or "graph")
    drivers = {node: _driver(graph, node) for node in graph}
    inputs = [node for node, driver in drivers.items() if driver is None]
    for node in graph.graph.get("inputs", inputs):
        builder.add_input(str(node))
    for node, driver in drivers.items():
        if isinstance(driver, Register):
            builder.add_register(driver)
        elif driver:
            builder.add_gate(str(node), driver)
    marked = [node for node, data in graph.nodes(data=True) if data.get("output")]
    sinks = [node for node, driver in drivers.items() if driver and not graph.out_degree(node)]
    outputs = graph.graph.get("outputs", marked or sinks)
    if builder.registers and not outputs and "outputs" not in graph.graph:
        hint = "every node feeds another, so mark some with output=True"
        raise InputError("the graph has no output", hint=hint)
    pairs = outputs.items() if isinstance(outputs, dict) else ((node, node) for node in outputs)
    for output, node in pairs:
        builder.add_output(Port(str(output), str(node), graph.graph.get("free", {}).get(output)))
    builder.buses += graph.graph.get("buses", ())
    return builder.finish(graph.graph.get("trained", ()))


def _driver(graph: nx.DiGraph, node: Hashable) -> Gate | Register | None:
    data = graph.nodes[node]
    sources = [source for source, _ in graph.in_edges(node)]
    if "op" not in data and sources:
        raise InputError(f"the node `{node}` has no attribute `op`", hint='such as op="nand"')
    kind = str(data.get("op", "input")).lower()
    check_choice(f"op of the node `{node}`:", kind, ("input", *get_args(Kind), "reg"))
    inputs = list(data.get("inputs", sources))
    if set(inputs) != set(sources) or (kind == "input" and sources):
        raise InputError(f"the edges into the node `{node}` do not match its inputs")
    if kind == "input":
        return None
    if kind == "reg":
        return _register(graph, node, inputs)
    function: Threshold | Table | None = data.get("table") if kind == "table" else None
    if kind == "threshold":
        function = _threshold(graph, node, inputs)
    names = tuple(map(str, inputs))
    return Gate(cast(Kind, kind), names, function, data.get("location"), data.get("instance", ""))


def _register(graph: nx.DiGraph, node: Hashable, inputs: list[Any]) -> Register:
    data = graph.nodes[node]
    if len(inputs) != 1:
        raise InputError(f"the register `{node}` takes 1 input, but has {len(inputs)}")
    initial = data.get("initial", 0)
    if initial not in (0, 1):
        raise InputError(f"`initial` of the register `{node}` must be 0 or 1, not {initial!r}")
    return Register(str(node), str(inputs[0]), int(initial), data.get("location"))


def _threshold(graph: nx.DiGraph, node: Hashable, inputs: list[Any]) -> Threshold:
    data = graph.nodes[node]
    on_edges = [graph[source][node].get("weight", 1) for source in inputs]
    try:
        weights = tuple(map(operator.index, data.get("weights", on_edges)))
        return Threshold(weights, operator.index(data["threshold"]))
    except (KeyError, TypeError):
        raise InputError(f"the node `{node}` needs whole `weights` and a `threshold`") from None
