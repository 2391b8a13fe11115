"""Sizing for measurement coupling, where every neuron sees perfect rails."""

import math

from tngraph.compiler.network import Network
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.shape import LARGEST, rounded, too_wide
from tngraph.compiler.sizing.shapes import (
    SMALLEST_CAPACITY,
    as_neuron,
    blaming,
    find_shapes,
    share_error,
)
from tngraph.netlist.model import Neuron
from tngraph.physics.device import Device
from tngraph.physics.envelope import Role
from tngraph.physics.reading import deviations_for
from tngraph.progress import Progress


def size_measured(network: Network, options: Options, progress: Progress) -> list[Neuron]:
    roles = [Role((0.0,) * len(node.inputs)) for node in network.nodes]
    shapes = find_shapes(network.nodes, roles, options, progress)
    devices: dict[int, Device] = {}
    for node, shape, error in zip(network.nodes, shapes, share_error(shapes, options), strict=True):
        if id(shape) not in devices:
            needed = max(shape.noisiness * deviations_for(error) ** 2, SMALLEST_CAPACITY)
            with blaming(node):
                if needed * shape.knobs.duration > LARGEST:
                    raise too_wide(node.function)
            devices[id(shape)] = shape.device(rounded(needed, 3, math.ceil))
    pairs = zip(network.nodes, shapes, strict=True)
    return [as_neuron(node, devices[id(shape)], measured=True) for node, shape in pairs]
