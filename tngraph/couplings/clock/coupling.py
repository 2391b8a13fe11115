"""The clock: layers open in turn, and consumers touch their sources' finite reservoirs."""

import numpy as np

from tngraph.couplings.clock.bounds import clocked_bounds, clocked_margins
from tngraph.couplings.interface import (
    LEAVES_OUT_CONTROL,
    Budget,
    Conditions,
    Coupling,
    Engine,
    Margin,
)
from tngraph.errors import InputError
from tngraph.netlist.behaviour import Behaviour
from tngraph.netlist.levels import felt_neurons
from tngraph.netlist.model import Netlist, Neuron


class Clock(Coupling):
    note = LEAVES_OUT_CONTROL
    unbounded = "no bands were found that prove it; with several cycles, it has to state them"
    failure = "fails under the clock"
    offers_rails = False
    needs_timekeeping = True

    def describe(self, netlist: Netlist) -> str:
        cycles = "1 cycle" if netlist.cycles == 1 else f"{netlist.cycles:.4g} cycles"
        measured = sum(neuron.measured for neuron in netlist.neurons)
        return f"clock, {cycles}, {measured:,} neurons measured"

    def engine(self, netlist: Netlist, conditions: Conditions) -> Engine:
        from tngraph.couplings.clock.engine import ClockEngine

        return ClockEngine(netlist, conditions)

    def budget(self, netlist: Netlist) -> Budget:
        size, once = len(netlist.neurons) + 1, netlist.cycles == 1
        return Budget(
            patterns=min(max((2**15 if once else 2**8) // size, 32), 512),
            shots=max((2**14 if once else 2**9) // size, 32),
            fabricated_patterns=32 if len(netlist.inputs) <= 5 else 16,
            followed_cells=2e5 if once else 1e4,
            map_points=(1e5 if once else 4e3) / size,
            simulated_inputs=10 if once else 6,
        )

    def bands(self, netlist: Netlist) -> dict[str, np.ndarray]:
        bounds, felt = clocked_bounds(netlist), felt_neurons(netlist)
        found = {name: bounds.signals[name].bands.by_bit for name in felt} if bounds else {}
        return super().bands(netlist) | found

    def under_load(self, netlist: Netlist, neuron: Neuron, baths: np.ndarray) -> np.ndarray:
        if (bounds := clocked_bounds(netlist)) is None:
            raise InputError(
                "no bands were found for this netlist, so the load on a neuron has no bound",
                hint="plot its transfer curve, or simulate it",
            )
        heating, cooling = bounds.by_neuron[neuron.name].moved
        temperatures = 1 / super().under_load(netlist, neuron, baths) + [[heating], [-cooling]]
        return 1 / temperatures.clip(1e-6 / netlist.technology.beta_cold)

    def logic(self, behaviour: Behaviour) -> np.ndarray:
        """Where it heads. Whether its reservoir gets there is the business of the margins."""
        return behaviour.aim.astype(np.uint8)

    def margins(self, netlist: Netlist, behaviours: list[Behaviour]) -> list[Margin] | None:
        return clocked_margins(netlist)
