"""Always on: every neuron touches its sources' reservoirs all the time, with no agent or clock."""

from typing import TYPE_CHECKING

import numpy as np

from tngraph.couplings.autonomous.bands import always_on_loads, loaded
from tngraph.couplings.autonomous.timing import arrivals, proved_bands, timed_margins
from tngraph.couplings.interface import Budget, Conditions, Coupling, Engine, Findings, Margin
from tngraph.errors import DesignError
from tngraph.netlist.behaviour import Behaviour
from tngraph.netlist.memory import find_ring
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.solvers.response import solve

if TYPE_CHECKING:
    from tngraph.couplings.clock.engine import ClockEngine


class Autonomous(Coupling):
    note = "Entropy production leaves nothing out: there is no agent, no outer clock and no reset."
    unbounded = "a neuron with no modulator cannot hold a band under load"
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
        return Budget(
            patterns=min(max(2**18 // size, 4), 512),
            shots=max(2**15 // size, 2),
            fabricated_patterns=min(max(2**13 // size, 2), 32),
            followed_cells=1e5 / (netlist.depth + 2),
            map_points=3e5 / size,
            simulated_inputs=min(max((2**18 // size).bit_length() - 1, 2), 10),
        )

    def layer_times(self, netlist: Netlist) -> list[float]:
        """By how much each layer puts off the moment at which all so far are in their bands."""
        ready = arrivals(netlist)
        ends = np.maximum.accumulate(
            [0, *(max(ready[n.name] for n in each) for each in netlist.layers)]
        )
        return np.diff(ends).tolist()

    def bands(self, netlist: Netlist) -> dict[str, np.ndarray]:
        return super().bands(netlist) | {k: np.array(v) for k, v in proved_bands(netlist).items()}

    def under_load(self, netlist: Netlist, neuron: Neuron, baths: np.ndarray) -> np.ndarray:
        load, rows = always_on_loads(netlist)[neuron.name], neuron.exponents(baths)
        devices = (loaded(neuron.device, heat) for heat in (load.heating, -load.cooling))
        return np.array([solve(each, rows, duration=0)["steady"] for each in devices])

    def logic(self, behaviour: Behaviour) -> np.ndarray:
        return behaviour.aim.astype(np.uint8)

    def margins(self, netlist: Netlist, behaviours: list[Behaviour]) -> list[Margin] | None:
        return self.examined(netlist, behaviours).margins

    def examined(self, netlist: Netlist, behaviours: list[Behaviour]) -> Findings:
        if not netlist.has_loop:
            return Findings(timed_margins(netlist), [])
        from tngraph.couplings.autonomous.clocking import clocking_of

        try:
            clocking = clocking_of(netlist)
        except DesignError as error:
            return Findings(None, [(find_ring(netlist)[-1], "stopped clock", error.message)])
        return Findings(clocking.margins(), clocking.faults()) if clocking else Findings(None, [])
