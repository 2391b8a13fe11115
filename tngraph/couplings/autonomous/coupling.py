"""Always on: every neuron touches its sources' reservoirs all the time, with no agent or clock."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tngraph.couplings.autonomous.holds import best_holds
from tngraph.couplings.autonomous.timing import Timing, timing_of
from tngraph.couplings.holding import Hold, loaded
from tngraph.couplings.interface import Budget, Conditions, Coupling, Engine, Findings, Margin
from tngraph.errors import DesignError
from tngraph.netlist.behaviour import Behaviour
from tngraph.netlist.levels import has_far_levels, states_its_bands
from tngraph.netlist.memory import find_ring
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.solvers.response import solve

if TYPE_CHECKING:
    from tngraph.couplings.autonomous.clocking import Clocking
    from tngraph.couplings.clock.engine import ClockEngine

_FAR_LEVELS = 8  # times the steps, since a cold reservoir moves far sooner than a hot one


class Autonomous(Coupling):
    note = "Entropy production leaves nothing out: there is no agent, no outer clock and no reset."
    unbounded = "no bands were found that prove it, or its loops are not tngraph's flip-flops"
    takes_turns = False
    offers_rails = False

    def describe(self, netlist: Netlist) -> str:
        clock = "a clock of its own" if find_ring(netlist) else "no clock"
        return f"autonomous: always on, with no agent and {clock}"

    def engine(self, netlist: Netlist, conditions: Conditions) -> Engine:
        return self.tracer(netlist, conditions)

    def tracer(self, netlist: Netlist, conditions: Conditions) -> "ClockEngine":
        from tngraph.couplings.autonomous.engine import AutonomousEngine

        return AutonomousEngine(netlist, conditions)

    def budget(self, netlist: Netlist) -> Budget:
        size = (len(netlist.neurons) + 1) * (netlist.depth + 2)  # steps grow with the depth
        if has_far_levels(netlist):
            size *= _FAR_LEVELS
        return Budget(
            patterns=min(max(2**18 // size, 4), 512),
            shots=max(2**15 // size, 2),
            fabricated_patterns=min(max(2**13 // size, 2), 32),
            followed_cells=1e5 * (len(netlist.neurons) + 1) / size,
            map_points=3e5 / size,
            simulated_inputs=min(max((2**18 // size).bit_length() - 1, 2), 10),
        )

    def layer_times(self, netlist: Netlist) -> list[float]:
        """By how much each layer puts off the moment at which all so far are in their bands."""
        ready = dict.fromkeys(netlist.signal_index, netlist.time)
        if not netlist.has_loop and (action := (timing := timing_of(netlist)).action):
            stretch = netlist.time / (timing.needed(action) or math.inf)
            ready = {
                k: min(max(t) * stretch, netlist.time) for k, t in timing.ready(action).items()
            }
        ends = np.maximum.accumulate(
            [0, *(max(ready[n.name] for n in each) for each in netlist.layers)]
        )
        return np.diff(ends).tolist()

    def bands(self, netlist: Netlist) -> dict[str, np.ndarray]:
        return {name: hold.bands.by_bit for name, hold in _holds(netlist).items()}

    def under_load(self, netlist: Netlist, neuron: Neuron, baths: np.ndarray) -> np.ndarray:
        situation, rows = _holds(netlist)[neuron.name].situation, neuron.exponents(baths)

        def steady(heat: float) -> np.ndarray:
            return solve(loaded(neuron.device, heat), rows, duration=0)["steady"]

        least, most = steady(situation.load.heating), steady(-situation.load.cooling)
        if dips := situation.dips:
            with np.errstate(divide="ignore"):
                dipped = 1 / np.maximum(1 / steady(-dips.load.cooling) - dips.depth, 0.0)
            most = np.minimum(most, dipped)
        return np.array([least, most])

    def logic(self, behaviour: Behaviour) -> np.ndarray:
        return behaviour.aim.astype(np.uint8)

    def margins(self, netlist: Netlist, behaviours: list[Behaviour]) -> list[Margin] | None:
        return self.examined(netlist, behaviours).margins

    def examined(self, netlist: Netlist, behaviours: list[Behaviour]) -> Findings:
        if not netlist.has_loop:
            return _findings(netlist, timing_of(netlist))
        from tngraph.couplings.autonomous.clocking import clocking_of

        try:
            clocking = clocking_of(netlist)
        except DesignError as error:
            return Findings(None, [(find_ring(netlist)[-1], "stopped clock", error.message)])
        return _findings(netlist, clocking) if clocking else Findings(None, [])


def _findings(netlist: Netlist, proof: "Timing | Clocking") -> Findings:
    """A search that comes to nothing has shown no fault."""
    unsound = [name for name, hold in proof.holds.items() if not hold.is_sound]
    if states_its_bands(netlist) or not unsound:
        return proof.findings()
    remark = "no bands were found that every neuron keeps in the worst case"
    return Findings(None, [], f"{remark}; in the nearest, `{unsound[0]}` is the first to fail")


class _Held(NamedTuple):
    """Bands that are kept, in whatever time."""

    holds: dict[str, Hold]

    @property
    def rank(self) -> tuple[float, ...]:
        error = sum(sum(hold.errors(math.inf, 0.0)) for hold in self.holds.values())
        return float(error >= 0.5), error


def _holds(netlist: Netlist) -> dict[str, Hold]:
    return (best_holds(netlist, _Held) if netlist.has_loop else timing_of(netlist)).holds
