"""A netlist's parameters as CSV, and its graph as GraphML."""

import io
import math

from tngraph.errors import printable
from tngraph.files.spreadsheet import format_rows
from tngraph.names import Names
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import stated_numbers
from tngraph.physics.technology.units import BOLTZMANN

_OF_THE_MODULATOR = ("beta_r", "epsilon_m")

Row = dict[str, float | None]


def write_parameters(netlist: Netlist) -> str:
    """One row a neuron. Qubit 0 is the reference, and qubit k has the columns of input k."""
    keys, has_own_rates = _keys(netlist), _has_own_rates(netlist)

    def row_of(neuron: Neuron) -> dict[str, object]:
        row: dict[str, object] = {"name": neuron.name, "layer": neuron.layer}
        row |= {**_values(neuron, keys), "h_0": neuron.h[0], "epsilon_0": neuron.epsilon[0]}
        for k, source in enumerate(neuron.inputs, 1):
            row |= {f"input_{k}": source, f"h_{k}": neuron.h[k], f"epsilon_{k}": neuron.epsilon[k]}
        row |= _rates(neuron) if has_own_rates else {}
        return row | (_in_si(neuron, netlist) if netlist.technology.units else {})

    rows = [row_of(neuron) for neuron in netlist.ordered]
    fixed = ["name", "layer", *keys, "h_0", "epsilon_0"]
    header = list(dict.fromkeys([*fixed, *max(rows, key=len, default=())]))
    return format_rows([header, *([row.get(name) for name in header] for row in rows)])


def _has_own_rates(netlist: Netlist) -> bool:
    return any(neuron.gamma or neuron.loss or neuron.chi for neuron in netlist.neurons)


def _rates(neuron: Neuron) -> dict[str, float]:
    rates = {"chi": neuron.interaction, "loss_z": neuron.losses[-1]}
    for k, qubit in enumerate(neuron.collector()[:-1]):
        rates |= {f"gamma_{k}": qubit.rate, f"loss_{k}": qubit.loss}
    return rates


def _in_si(neuron: Neuron, netlist: Netlist) -> Row:
    """A gap is ε/h, and a rate is over 2π. A part that is not there has no value."""
    technology, units, modulator = netlist.technology, netlist.technology.units, neuron.modulator
    is_timed = netlist.autonomous_time is None

    def kelvin(beta: float) -> float:
        return units.joules / BOLTZMANN / beta if beta else math.inf

    def qubit(index: int | str, gap: float, rate: str, value: float, loss: float) -> Row:
        return {
            f"epsilon_{index}_hz": gap * units.hertz,
            f"{rate}_over_2pi_hz": value * units.hertz,
            f"lifetime_{index}_seconds": units.seconds / loss if loss else math.inf,
        }

    *inner, output = neuron.collector()
    row: Row = {"t_hot_kelvin": kelvin(technology.beta_hot)}
    row["t_cold_kelvin"] = kelvin(technology.beta_cold)
    row["t_0_kelvin"] = kelvin(neuron.beta_0)
    row["t_start_kelvin"] = kelvin(neuron.reservoir.start)
    row["chi_over_2pi_hz"] = neuron.interaction * units.hertz
    row["capacity_joules_per_kelvin"] = neuron.capacity * BOLTZMANN
    row["run_time_seconds"] = neuron.run_time * units.seconds if is_timed else None
    row |= qubit("z", output.gap, "mu", output.rate, output.loss)
    gap = modulator.gap if modulator else 0
    modulating = qubit("m", gap, "mu_prime", neuron.mu_prime, technology.loss)
    modulating["gamma_m_over_2pi_hz"] = technology.gamma * units.hertz
    modulating["t_r_kelvin"] = kelvin(neuron.beta_r)
    row |= modulating if modulator else dict.fromkeys(modulating)
    for k, each in enumerate(inner):
        row |= qubit(k, each.gap, f"gamma_{k}", each.rate, each.loss)
    # The conversions leave noise in the last digits.
    return {name: value and float(f"{value:.12g}") for name, value in row.items()}


def write_graphml(netlist: Netlist) -> str:
    import networkx as nx

    graph: nx.MultiDiGraph = nx.MultiDiGraph(name=printable(netlist.name))
    if netlist.buses:
        graph.graph["buses"] = printable("; ".join(map(str, netlist.buses)))
    names, keys, has_own_rates = Names(), _keys(netlist), _has_own_rates(netlist)
    nodes = {name: names.fresh(printable(name)) for name in netlist.signal_index}
    for name in netlist.inputs:
        graph.add_node(nodes[name], kind="input", label=printable(name), layer=0)
    for neuron in netlist.ordered:
        node = nodes[neuron.name]
        graph.add_node(node, kind="neuron", label=printable(neuron.name), layer=neuron.layer)
        values = {key: value for key, value in _values(neuron, keys).items() if value is not None}
        graph.add_node(node, h_0=neuron.h[0], epsilon_0=neuron.epsilon[0], **values)
        graph.add_node(node, **_rates(neuron) if has_own_rates else {})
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


def _values(neuron: Neuron, keys: list[str]) -> Row:
    values: Row = {**neuron.numbers(), "measured": neuron.measured}
    values |= dict.fromkeys(() if neuron.modulator else _OF_THE_MODULATOR)
    return {key: values[key] for key in keys}
