"""The proof of an autonomous netlist, by induction over its wiring, as for any digital circuit.

Once a neuron's inputs are in their bands it enters its own within its delay, under any load, and
stays there unless noise takes it out. The delays along the longest path have to fit the netlist's
time. Longer delays are missed more seldom, so they are stretched until they fill it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

from tngraph.bisection import last_holding
from tngraph.couplings.autonomous.dips import DIP_ACTION, Dipping, may_dip
from tngraph.couplings.autonomous.holds import Holds, Times, best_holds, ready_times
from tngraph.couplings.interface import Findings, Margin
from tngraph.netlist.levels import felt_neurons
from tngraph.netlist.model import Netlist
from tngraph.netlist.remembering import once_a_netlist
from tngraph.rounding import rounded

LEAST_ACTION, MOST_ACTION = 0.5, 700.0
_ADVISED_ERROR = 1e-6
_ROUNDS, _SPARE_TIME = 6, 1.15  # in the search for deadlines


@dataclass(frozen=True)
class Timing:
    netlist: Netlist
    holds: Holds
    from_start: bool = False  # and not from any state between the outer edges
    deadlines: Mapping[str, float] = field(default_factory=dict)  # of consumers that cause dips

    def ready(self, action: float) -> dict[str, Times]:
        given = dict.fromkeys(self.netlist.inputs, (0.0, 0.0))
        return ready_times(self.netlist.ordered, self.holds, action, given, self.from_start)

    def needed(self, action: float) -> float:
        """The time after which the outputs are in their bands."""
        ready = self.ready(action)
        if self.deadlines:
            settled = _inputs_settled(self.netlist, ready)
            if action > DIP_ACTION or any(settled[k] > t for k, t in self.deadlines.items()):
                return math.inf
        return max((max(ready[o.source]) for o in self.netlist.outputs if o.source), default=0.0)

    @cached_property
    def unsound(self) -> int:
        return sum(not hold.is_sound for hold in self.holds.values())

    @cached_property
    def action(self) -> float | None:
        """The most that each delay can be given; None if not even the least fits."""

        def fits(action: float) -> bool:
            return self.needed(action) <= self.netlist.time

        least = LEAST_ACTION + math.log(2 * len(self.holds) + 1)
        if self.unsound or not fits(least):
            return None
        return MOST_ACTION if fits(MOST_ACTION) else last_holding(fits, least, MOST_ACTION, 1.002)

    def errors(self, action: float, time: float) -> dict[str, float]:
        felt = felt_neurons(self.netlist)
        keys = {name: (hold, name in felt) for name, hold in self.holds.items()}
        known = {key: key[0].errors(action, time, key[1]) for key in set(keys.values())}
        too_warm = math.exp(-action) * self.from_start
        worst = {k: min(outer + too_warm + max(inner), 1.0) for k, (outer, *inner) in known.items()}
        return {name: worst[key] for name, key in keys.items()}

    @cached_property
    def advised_time(self) -> float:
        return rounded(1.01 * self.needed(_advised_action(self.netlist)), 2, math.ceil)

    @cached_property
    def rank(self) -> tuple[float, ...]:
        if self.unsound:
            return (
                3,
                self.unsound,
                -min(float(h.edges["margin"].min()) for h in self.holds.values()),
            )
        if self.action is not None:
            error = math.fsum(self.errors(self.action, self.netlist.time).values())
            return float(error >= 0.5), error
        time = min(self.advised_time, 1e300)
        error = math.fsum(self.errors(MOST_ACTION, time).values())
        return 2, max(error, 1e-3), time

    def findings(self) -> Findings:
        action = LEAST_ACTION if self.action is None else self.action
        errors = self.errors(action, self.netlist.time)
        rooms = {hold: hold.room(action) for hold in dict.fromkeys(self.holds.values())}
        margins = [Margin(name, *rooms[hold], errors[name]) for name, hold in self.holds.items()]
        if self.action is None and not self.unsound:
            return Findings(margins, [self._lateness()])
        remark = "its outputs are proved from the reservoirs' start only, so --carry may fail"
        return Findings(margins, [], remark if self.from_start and not self.unsound else "")

    def _lateness(self) -> tuple[str, str, str]:
        ready, units = self.ready(LEAST_ACTION), self.netlist.technology.units
        last = max(
            (o.source for o in self.netlist.outputs if o.source), key=lambda s: max(ready[s])
        )
        if self.advised_time == math.inf:
            return last, "too little time", "no time was found that its worst case keeps to"
        time = f"{self.advised_time:g}" + (
            f", or {units.time(self.advised_time)}," if units else ""
        )
        errors = self.errors(_advised_action(self.netlist), self.advised_time).values()
        bound = f", with an error bound near {sum(errors):.1g}" if sum(errors) < 0.5 else ""
        return last, "too little time", f"a `time` of {time} covers its worst case{bound}"


@once_a_netlist
def timing_of(netlist: Netlist) -> Timing:
    """For a netlist with no loop."""
    timing = best_holds(netlist, partial(_better_timing, netlist))
    if not (timing.unsound and may_dip(netlist)):
        return timing
    dipping = best_holds(netlist, partial(_timing_with_dips, netlist), with_dips=True)
    return timing if dipping.unsound else dipping


def _better_timing(netlist: Netlist, holds: Holds) -> Timing:
    """A reservoir that can overshoot by far may still be in time, if it has no earlier state."""
    timing = Timing(netlist, holds)
    if timing.unsound or not timing.rank[0]:
        return timing
    return min(timing, Timing(netlist, holds, from_start=True), key=lambda each: each.rank)


def _timing_with_dips(netlist: Netlist, holds: Holds) -> Timing:
    """Later deadlines allow deeper dips, which cause longer delays. Both rise until they agree."""
    dipping, settled = Dipping(netlist, holds), dict.fromkeys(holds, 0.0)
    for _ in range(_ROUNDS):
        dipped, deadlines = dipping.holds(settled)
        timing = Timing(netlist, dipped, from_start=True, deadlines=deadlines)
        if timing.unsound or timing.advised_time < math.inf:
            return timing
        found = _inputs_settled(netlist, timing.ready(_advised_action(netlist)))
        settled = {name: _SPARE_TIME * time for name, time in found.items()}
    return Timing(netlist, holds)


def _inputs_settled(netlist: Netlist, ready: dict[str, Times]) -> dict[str, float]:
    return {n.name: max((max(ready[s]) for s in n.inputs), default=0.0) for n in netlist.neurons}


def _advised_action(netlist: Netlist) -> float:
    return math.log(len(netlist.neurons) / _ADVISED_ERROR)
