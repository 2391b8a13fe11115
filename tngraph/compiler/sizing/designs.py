"""A design for every neuron, found once for each kind, and its share of the error."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.circuit.truth import pattern_bits
from tngraph.compiler.families.interface import typical_aim
from tngraph.compiler.families.table import family_of
from tngraph.compiler.network import Network, Node
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.problem import OutOfRangeError, SizingProblem, UnitDesign
from tngraph.compiler.sizing.tuning import BRIEF, THOROUGH, USUAL, Aim
from tngraph.couplings.table import COUPLINGS
from tngraph.errors import DesignError
from tngraph.netlist.model import Neuron
from tngraph.physics.machine.cases import lay_out_cases
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements
from tngraph.physics.noise.law import score_needed
from tngraph.progress import Progress

Kind = tuple[Threshold, Requirements]

_SEARCHED_THOROUGHLY = 5
_SLIGHT = 0.005  # of the entropy: a kind that makes less is not worth a search
_PATTERNS = 256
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
    family, goal, technology = family_of(options), options.optimize, options.technology
    keys = [(node.function, each) for node, each in zip(nodes, needs, strict=True)]
    first = dict(reversed(list(zip(keys, nodes, strict=True))))
    score = score_needed(min(options.error / max(len(nodes), 1), _LARGEST_SHARE))
    problems: list[SizingProblem] = []
    designs: list[UnitDesign] = []
    for key, node in first.items():
        progress("sizing", len(designs), len(first))
        with blaming(node):
            problems.append(SizingProblem(*key, technology))
            designs.append(family.design(problems[-1], goal, score))
    counts = np.array(list(map(Counter(keys).__getitem__, first)))
    if options.is_physical:  # the shares of the error need truer costs than a start's
        designs = [family.priced(family.tuner(*key, technology), options) for key in first]
    costs = _costs(designs, options)
    errors = _shares(costs, counts, options)
    if not family.has_rule(goal):
        met = _patterns_met(nodes, keys) if goal == "entropy" else {}
        is_exact = COUPLINGS[options.coupling].offers_rails  # a clock's loads are only guessed at
        kinds, weights = list(first), costs * (1 if goal == "time" else counts)
        for rank, k in enumerate(np.argsort(-weights, kind="stable").tolist()):
            tuner = family.tuner(problems[k].function, problems[k].needs, technology)
            is_slight = goal == "entropy" and weights[k] < _SLIGHT * weights.sum()
            if is_slight and rank >= _SEARCHED_THOROUGHLY and tuner.starts_near(goal):
                continue
            progress("tuning", rank, len(designs))
            shares = _corner_shares(problems[k], met[kinds[k]]) if met else ()
            aim = Aim(goal, score_needed(errors[k]), shares)
            steps = THOROUGH if rank < _SEARCHED_THOROUGHLY and is_exact else USUAL
            with blaming(first[kinds[k]]):
                designs[k] = tuner.tuned(aim, steps)
    solutions = dict(zip(first, map(Solution, problems, designs, errors), strict=True))
    return [solutions[key] for key in keys]


def estimated_cost(network: Network, options: Options, is_rough: bool = False) -> float:
    """The time or the entropy of a measured network, up to a factor. Infinite with no design."""
    family, goal, nodes = family_of(options), options.optimize, network.nodes
    kinds = [(node.function, Requirements((0.0,) * len(node.inputs))) for node in nodes]
    met, costs = _patterns_met(nodes, kinds), {}
    for kind, cases in met.items():
        try:
            tuner = family.tuner(*kind, options.technology)
            design = family.priced(tuner, options)
            if not is_rough:
                steps = BRIEF if tuner.starts_near(goal) else USUAL
                design = tuner.tuned(typical_aim(options), steps)
        except DesignError:
            return math.inf
        entropy = tuner.problem.run(design.device)["entropy"] @ _corner_shares(tuner.problem, cases)
        costs[kind] = design.noisiness * (design.device.run_time if goal == "time" else entropy)
    if goal == "entropy":
        return math.fsum(costs[kind] for kind in kinds)
    turns: dict[int, float] = {}
    for node, kind in zip(nodes, kinds, strict=True):
        turns[node.layer] = max(turns.get(node.layer, 0.0), costs[kind])
    return math.fsum(turns.values())


def _patterns_met(nodes: Sequence[Node], kinds: Sequence[Kind]) -> dict[Kind, Counter[int]]:
    """How often each kind meets each of its cases. Inside a circuit, inputs are not independent."""
    names = {node.name for node in nodes}
    inputs = list(dict.fromkeys(s for node in nodes for s in node.inputs if s not in names))
    bits = np.random.default_rng(0).integers(0, 2, (_PATTERNS, len(inputs)))
    if 1 << len(inputs) <= _PATTERNS:
        bits = pattern_bits(len(inputs))
    values = dict(zip(inputs, bits.T.astype(np.int8), strict=True))
    met: dict[Kind, Counter[int]] = {kind: Counter() for kind in kinds}
    strides = {kind: lay_out_cases(kind[0].weights).strides for kind in met}
    for node, kind in zip(nodes, kinds, strict=True):
        given = np.array([values[source] for source in node.inputs])
        sums = np.array(node.function.weights) @ given
        values[node.name] = (sums >= node.function.threshold).astype(np.int8)
        met[kind].update((strides[kind] @ given).tolist())
    return met


def _corner_shares(problem: SizingProblem, met: Counter[int]) -> tuple[float, ...]:
    """A little is left to every corner, since a sample may have missed it."""
    corners = problem.corners
    cases = corners.bits @ lay_out_cases(problem.function.weights).strides
    within = corners.shares / np.bincount(cases, corners.shares)[cases]
    found = within * [met[case] for case in cases.tolist()] / met.total()
    return tuple((0.99 * found + 0.01 * corners.shares).round(6).tolist())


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
        message = f"no design found for the neuron `{node.name}`: {error.message}"
        if isinstance(error, OutOfRangeError):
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
