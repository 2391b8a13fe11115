"""A network of NORs written with another gate, for a device that has a design for no NOR."""

from dataclasses import replace

from tngraph.circuit.gate import NOT, Threshold
from tngraph.compiler.network import Network, Node
from tngraph.names import Names


def with_gate(network: Network, gate: Threshold) -> Network:
    """Each NOR of two inputs becomes an OR, a NAND or an AND, with the inverters that it takes."""
    names = Names([*network.inputs, *(node.name for node in network.nodes)])
    falls, needs_both = gate.weights[0] < 0, gate.threshold in (-1, 2)
    nodes: dict[str, Node] = {}
    inverses: dict[str, str] = {}

    def add(like: Node, name: str, inputs: tuple[str, ...], function: Threshold) -> str:
        layer = 1 + max(nodes[each].layer if each in nodes else 0 for each in inputs)
        nodes[name] = replace(like, name=name, inputs=inputs, function=function, layer=layer)
        return name

    for node in network.nodes:
        inputs = node.inputs
        if len(inputs) != 2:
            add(node, node.name, inputs, node.function)
            continue
        if needs_both:
            for each in inputs:
                if each not in inverses:
                    inverses[each] = add(node, names.fresh(f"not_{each}"), (each,), NOT)
            inputs = tuple(inverses[each] for each in inputs)
        if falls == needs_both:  # an OR, or a NAND of inverses, is the NOR's inverse
            inverses[node.name] = add(node, names.fresh(f"not_{node.name}"), inputs, gate)
            add(node, node.name, (inverses[node.name],), NOT)
        else:
            add(node, node.name, inputs, gate)
    return replace(network, nodes=tuple(sorted(nodes.values(), key=lambda node: node.layer)))
