"""A shape for every neuron, found once for each kind."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.compiler.network import Node
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.shape import Kind, Shape
from tngraph.compiler.sizing.tuning import log_cost, promising_gap, tune
from tngraph.errors import DesignError, InputError
from tngraph.netlist.model import Neuron
from tngraph.physics.device import Device
from tngraph.physics.envelope import Role
from tngraph.physics.technology import LARGEST_EXPONENT
from tngraph.progress import Progress

SMALLEST_CAPACITY = 100.0  # below this the qubits would lag behind the reservoir
_TUNED_THOROUGHLY = 5


def find_shapes(
    nodes: Sequence[Node], roles: Sequence[Role], options: Options, progress: Progress
) -> list[Shape]:
    technology = options.technology
    if technology.epsilon_z * technology.beta_cold > LARGEST_EXPONENT / 2:
        raise InputError(f"`epsilon_z` times `beta_cold` must be at most {LARGEST_EXPONENT / 2:g}")
    keys = [(node.function, role) for node, role in zip(nodes, roles, strict=True)]
    counts = Counter(keys)
    gap = promising_gap(technology) if options.is_physical else technology.epsilon_z
    kinds: dict[tuple[Threshold, Role], Kind] = {}
    shapes: dict[tuple[Threshold, Role], Shape] = {}
    for key, node in dict(reversed(list(zip(keys, nodes, strict=True)))).items():
        progress("sizing", len(shapes), len(counts))
        with blaming(node):
            kinds[key] = Kind(*key, technology)
            shapes[key] = kinds[key].standard_shape(gap, generous=options.is_physical)
    if options.is_physical:
        bills = {
            k: log_cost(s, kinds[k], options.optimize) + np.log(counts[k])
            for k, s in shapes.items()
        }
        for rank, key in enumerate(sorted(bills, key=lambda each: -bills[each])):
            progress("tuning", rank, len(bills))
            shapes[key] = tune(kinds[key], shapes[key], options.optimize, rank < _TUNED_THOROUGHLY)
    return [shapes[key] for key in keys]


def share_error(shapes: Sequence[Shape], options: Options) -> list[float]:
    """Each neuron's part of the error budget.

    A neuron costs in proportion to ln(1/error), so the total is least when each has a part in
    proportion to its cost.
    """
    costs = np.ones(len(shapes))
    if options.is_physical and shapes:
        timed = options.optimize == "time"
        unit = np.array([s.knobs.duration if timed else s.envelope.entropy for s in shapes])
        costs = unit / unit.max() * [shape.noisiness for shape in shapes]
        costs = np.maximum(costs / costs.max(), 1e-3)
    return np.minimum(0.999 * options.error * costs / costs.sum(), 0.3).tolist()


@contextmanager
def blaming(node: Node) -> Iterator[None]:
    """Say which neuron a failure belongs to."""
    try:
        yield
    except DesignError as error:
        message = f"the neuron `{node.name}` cannot be sized: {error.message}"
        raise DesignError(message, node.location, error.hint) from None


def as_neuron(
    node: Node,
    device: Device,
    measured: bool,
    tolerance: float | None = None,
    settled_by: int | None = None,
) -> Neuron:
    where = node.location
    return Neuron(
        **device.parameters(),
        name=node.name,
        layer=node.layer,
        inputs=node.inputs,
        measured=measured,
        weights=node.function.weights,
        threshold=node.function.threshold,
        tolerance=tolerance,
        settled_by=settled_by,
        # Without the folder, so that the netlist does not depend on where it was compiled.
        origin=f"{where.file.replace(chr(92), '/').rpartition('/')[2]}:{where.line}"
        if where
        else None,
        instance=node.instance,
    )
