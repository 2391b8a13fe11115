"""Judging sized netlists by the goal itself."""

import numpy as np

from tngraph.circuit.truth import pattern_bits
from tngraph.compiler.options import Goal
from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import coupling_of, engine_for
from tngraph.netlist.behaviour import behaviours
from tngraph.netlist.model import Netlist

_TABULATED_PATTERNS = 512
_FEWEST_PATTERNS = 32
_STANDARD_ERRORS = 4
_CELLS_AT_ONCE = 2**21


def is_better(new: Netlist, old: Netlist, goal: Goal) -> bool:
    if goal == "entropy":
        return _is_cooler(new, old)
    return new.time < old.time if goal == "time" else counts(new, goal) < counts(old, goal)


def counts(netlist: Netlist, goal: Goal) -> tuple[int, int]:
    """Its neurons and its layers, with the goal's own first."""
    count, depth = len(netlist.neurons), netlist.depth
    return (count, depth) if goal == "neurons" else (depth, count)


def _is_cooler(new: Netlist, old: Netlist) -> bool:
    """Both meet the same patterns. If those are a sample, the gain must be beyond chance."""
    width = len(old.one_tick.inputs)
    count = max(coupling_of(old).budget(old).patterns, _FEWEST_PATTERNS)
    count = count if coupling_of(old).takes_turns else _TABULATED_PATTERNS
    if exhaustive := 1 << width <= count:
        bits = pattern_bits(width)
    else:
        bits = np.random.default_rng(0).integers(0, 2, (count, width))
    betas = np.array(old.technology.rails)[bits]
    before, after = _entropies(old, betas), _entropies(new, betas)
    gains = (before - after) / (before.max() or 1.0)  # squares of a clock's heat would overflow
    doubt = 0.0 if exhaustive else _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() > doubt)


def _entropies(netlist: Netlist, betas: np.ndarray) -> np.ndarray:
    """For each pattern."""
    if not coupling_of(netlist).takes_turns:
        return _tabulated_entropies(netlist, betas == netlist.technology.beta_cold)
    engine = engine_for(netlist.one_tick, Conditions())
    batches = np.array_split(betas, len(betas) * len(netlist.neurons) // _CELLS_AT_ONCE + 1)
    return np.concatenate([engine.run(batch).entropy.sum(axis=1) for batch in batches])


def _tabulated_entropies(netlist: Netlist, bits: np.ndarray) -> np.ndarray:
    """As if each neuron met its final inputs from the start, since to follow a network is slow.

    Where a loop decides, every case counts alike.
    """
    signals = dict(zip(netlist.inputs, bits.T.astype(int), strict=True))
    total = np.zeros(len(bits))
    for neuron, behaviour in zip(netlist.ordered, behaviours(netlist), strict=True):
        if all(source in signals for source in neuron.inputs):
            cases = behaviour.layout.strides @ np.array([signals[s] for s in neuron.inputs])
            signals[neuron.name] = behaviour.aim[cases].astype(int)
            total += behaviour.runs["entropy"][cases]
        else:
            total += behaviour.layout.shares @ behaviour.runs["entropy"]
    return total
