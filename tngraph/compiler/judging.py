"""Judging sized netlists by the goal itself."""

import numpy as np

from tngraph.circuit.truth import pattern_bits
from tngraph.compiler.options import Goal
from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import coupling_of, engine_for
from tngraph.netlist.model import Netlist

_TICKS = 16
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
    if exhaustive := not old.has_loop and 1 << width <= count:
        bits = pattern_bits(width)
    else:
        bits = np.random.default_rng(0).integers(0, 2, (_TICKS if old.has_loop else count, width))
    betas = np.array(old.technology.rails)[bits]
    before, after = _entropies(old, betas), _entropies(new, betas)
    gains = (before - after) / (before.max() or 1.0)  # squares of a clock's heat would overflow
    doubt = 0.0 if exhaustive else _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() > doubt)


def _entropies(netlist: Netlist, betas: np.ndarray) -> np.ndarray:
    """For each pattern, or with flip-flops for each tick."""
    if netlist.has_loop:
        from tngraph.couplings.ticking import ticker_for

        ticker = ticker_for(netlist, Conditions(), 1)
        return np.array([ticker.tick(row)[0].entropy.sum() for row in betas])
    engine = engine_for(netlist.one_tick, Conditions())
    batches = np.array_split(betas, len(betas) * len(netlist.neurons) // _CELLS_AT_ONCE + 1)
    return np.concatenate([engine.run(batch).entropy.sum(axis=1) for batch in batches])
