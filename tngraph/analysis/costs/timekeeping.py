"""The least entropy of a clock that keeps a netlist's schedule well enough.

The clock of Erker et al. is a ladder of d rungs, climbed by a walk that produces the entropy a on
each. A tick costs d·a, and its (mean/σ)² is d·tanh(a/2). At a given accuracy that cost is least
for many cheap rungs, where it tends to twice the accuracy.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace

from tngraph.couplings.inspection import inspect
from tngraph.couplings.interface import Conditions
from tngraph.netlist.model import Netlist
from tngraph.physics.noise.scores import score_for
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.running import with_run_times_scaled
from tngraph.simulation.stimulus import typical_patterns

_USUAL_ERROR = 1e-6
_SLACKS = [0.5 / 2 ** (step / 4) for step in range(64)]


@dataclass(frozen=True)
class Timekeeping:
    entropy: float
    """Of one evaluation."""
    ticks: float
    """The run times that it has to measure out: each different one of a layer, in each cycle."""
    slack: float
    """The share by which every run may be too long, or too short."""
    jitter: float
    """The relative σ of a tick, such that some tick exceeds the slack no oftener than the error."""


def least_clock(netlist: Netlist, error_bound: float | None) -> Timekeeping | None:
    """None if the netlist does not work even with a perfect clock."""
    bears = _by_bound(netlist, error_bound) if error_bound else _by_simulation(netlist)
    if not bears(1.0):
        return None
    # The largest that it bears.
    low = bisect_left(_SLACKS, True, key=lambda slack: bears(1 - slack) and bears(1 + slack))
    if low == len(_SLACKS):
        return None
    ticks = float(netlist.cycles) * sum(len({n.run_time for n in each}) for each in netlist.layers)
    chance = max(min(error_bound or _USUAL_ERROR, 0.1) / (2 * ticks), 1e-300)
    jitter = _SLACKS[low] / score_for(chance)
    return Timekeeping(ticks * 2 / jitter**2, ticks, _SLACKS[low], jitter)


def _by_bound(netlist: Netlist, error_bound: float) -> Callable[[float], bool]:
    def bears(scale: float) -> bool:
        found = inspect(with_run_times_scaled(netlist, scale))
        return not found.faults and (found.error_bound or 0) <= 2 * error_bound

    return bears


def _by_simulation(netlist: Netlist) -> Callable[[float], bool]:
    stimulus = typical_patterns(netlist, most=32)
    wanted = Experiment(netlist, stimulus, Conditions()).chunk(0, stimulus.count).reading
    stimulus = replace(stimulus, expected=wanted)

    def bears(scale: float) -> bool:
        scaled = Experiment(with_run_times_scaled(netlist, scale), stimulus, Conditions())
        return not scaled.tally(0, stimulus.count).rows_failed

    return bears
