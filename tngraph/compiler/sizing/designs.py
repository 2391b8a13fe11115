"""A design for every neuron, found once for each kind, and its share of the error."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from tngraph.compiler.families.table import family_of
from tngraph.compiler.network import Network, Node
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.problem import SizingProblem, UnitDesign
from tngraph.errors import DesignError
from tngraph.netlist.model import Neuron
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements
from tngraph.physics.noise.law import score_needed
from tngraph.progress import Progress

_SEARCHED_THOROUGHLY = 5
_LARGEST_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Solution:
    """For all the neurons of one kind."""

    problem: SizingProblem
    design: UnitDesign
    error: float  # that each of them may have


def find_designs(
    nodes: Sequence[Node], needs: Sequence[Requirements], options: Options, progress: Progress
) -> list[Solution]:
    family, goal = family_of(options), options.optimize
    keys = [(node.function, each) for node, each in zip(nodes, needs, strict=True)]
    first = dict(reversed(list(zip(keys, nodes, strict=True))))
    score = score_needed(min(options.error / max(len(nodes), 1), _LARGEST_SHARE))
    problems: list[SizingProblem] = []
    designs: list[UnitDesign] = []
    for key, node in first.items():
        progress("sizing", len(designs), len(first))
        with blaming(node):
            problems.append(SizingProblem(*key, options.technology))
            designs.append(family.design(problems[-1], goal, score))
    counts = np.array(list(map(Counter(keys).__getitem__, first)))
    costs = _costs(designs, options)
    errors = _shares(costs, counts, options)
    if family.searches(goal):
        for rank, k in enumerate(np.argsort(-costs * counts, kind="stable").tolist()):
            progress("tuning", rank, len(designs))
            thorough = options.is_physical and rank < _SEARCHED_THOROUGHLY
            designs[k] = family.improved(
                problems[k], designs[k], goal, score_needed(errors[k]), thorough
            )
    solutions = dict(zip(first, map(Solution, problems, designs, errors), strict=True))
    return [solutions[key] for key in keys]


def _costs(designs: Sequence[UnitDesign], options: Options) -> np.ndarray:
    """In the goal's own terms, with 1 for the dearest."""
    if not options.is_physical or not designs:
        return np.ones(len(designs))
    timed = options.optimize == "time"
    unit = np.array([each.device.run_time if timed else each.worst.entropy for each in designs])
    costs = unit / unit.max() * [each.noisiness for each in designs]
    return costs / costs.max()


def _shares(costs: np.ndarray, counts: np.ndarray, options: Options) -> list[float]:
    """A neuron costs in proportion to ln(1/error), so the total is least when each has a part of
    the error in proportion to its cost."""
    weights = np.maximum(costs, 1e-3)
    return np.minimum(0.999 * options.error * weights / (weights @ counts), _LARGEST_SHARE).tolist()


def measured_nodes(network: Network, every: int | None) -> set[str]:
    """The last layer of each stretch, and any neuron that a later stretch reads."""
    if every is None:
        return set()
    stretch = {node.name: (node.layer - 1) // every for node in network.nodes}
    crossing = {
        s for n in network.nodes for s in n.inputs if stretch.get(s, math.inf) < stretch[n.name]
    }
    return crossing | {node.name for node in network.nodes if node.layer % every == 0}


@contextmanager
def blaming(node: Node) -> Iterator[None]:
    """Say which neuron a failure belongs to."""
    try:
        yield
    except DesignError as error:
        message = f"the neuron `{node.name}` cannot be sized: {error.message}"
        raise type(error)(message, node.location, error.hint) from None


def as_neuron(
    node: Node,
    device: Device,
    measured: bool,
    tolerance: float | None = None,
    settled_by: int | None = None,
) -> Neuron:
    where = node.location
    if node.start is not None:
        device = replace(device, beta_start=device.technology.rails[node.start])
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
