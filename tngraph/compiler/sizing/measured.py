"""Sizing for measurement coupling, where every neuron sees perfect rails."""

import math
from dataclasses import replace

from tngraph.compiler.network import Network
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.designs import Solution, as_neuron, blaming, find_designs
from tngraph.compiler.sizing.problem import LARGEST, too_wide
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements
from tngraph.physics.noise.law import score_needed
from tngraph.progress import Progress
from tngraph.rounding import rounded


def size_measured(network: Network, options: Options, progress: Progress) -> Netlist:
    needs = [Requirements((0.0,) * len(node.inputs)) for node in network.nodes]
    solutions = find_designs(network.nodes, needs, options, progress)
    devices: dict[Solution, Device] = {}
    neurons = []
    for node, solution in zip(network.nodes, solutions, strict=True):
        if solution not in devices:
            with blaming(node):
                devices[solution] = _sized(solution)
        neurons.append(as_neuron(node, devices[solution], measured=True))
    netlist = network.as_netlist(options.technology, neurons)
    if options.optimize == "time":
        return min(netlist, _with_inverters_first(netlist), key=lambda each: each.time)
    return netlist


def _sized(solution: Solution) -> Device:
    problem, design = solution.problem, solution.design
    needed = problem.capacity(design.device, score_needed(solution.error))
    needed = max(needed, design.least_capacity)
    if needed * design.device.run_time > LARGEST:
        raise too_wide(problem.function)
    return design.scaled(rounded(needed, 3, math.ceil))


def _with_inverters_first(netlist: Netlist) -> Netlist:
    """Inverters on the inputs are over in no time, unless they share a layer with slow neurons."""
    layers = dict.fromkeys(netlist.inputs, 0)
    for neuron in netlist.ordered:
        earliest = 1 if neuron.fanin == 1 else 2
        layers[neuron.name] = max(earliest, *(layers[source] + 1 for source in neuron.inputs))
    if 1 not in layers.values():
        return netlist
    moved = (replace(neuron, layer=layers[neuron.name]) for neuron in netlist.neurons)
    return replace(netlist, neurons=tuple(sorted(moved, key=lambda neuron: neuron.layer)))
