"""Any schedule that a netlist states, with heat flowing back into finite reservoirs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tngraph.errors import InputError
from tngraph.netlist.model import Netlist
from tngraph.physics.reading import read
from tngraph.simulation.cycles import skip_cycles
from tngraph.simulation.outcome import Conditions, Outcome
from tngraph.simulation.turns import Group, Machine, connected

MOST_ALWAYS_ON = 200
_ROWS_A_CHUNK = 128


@dataclass(frozen=True)
class Turn:
    layer: int  # 0 for always-on wiring
    groups: list[Group]
    neurons: np.ndarray
    measured: np.ndarray  # a mask over `neurons`
    duration: float


Runner = Callable[[Turn, Machine], None]


def run_turn(turn: Turn, machine: Machine) -> None:
    for group in turn.groups:
        state = group.begin(machine)
        group.run(state, 0.0, turn.duration)
        group.finish(state, machine)


class ClockedEngine:
    def __init__(self, netlist: Netlist, conditions: Conditions) -> None:
        self._netlist, self._conditions = netlist, conditions
        self._first = len(netlist.inputs)
        layers, self.cycles = netlist.layers, netlist.cycles
        if conditions.no_clock and netlist.neurons:
            if len(netlist.neurons) > MOST_ALWAYS_ON:
                raise InputError(
                    "--no-clock couples all neurons in one equation, and takes at most "
                    f"{MOST_ALWAYS_ON}; "
                    f"this has {len(netlist.neurons):,}"
                )
            time = netlist.time
            layers = (
                tuple(replace(n, layer=0, run_time=time, measured=False) for n in netlist.ordered),
            )
            self.cycles = 1
        finite = {neuron.name for layer in layers for neuron in layer if not neuron.measured}
        self.turns = []
        for layer in layers:
            label = (
                f"layer {layer[0].layer}"
                if layer[0].layer
                else f"layers 1 to {netlist.ordered[-1].layer} together"
            )
            self.turns.append(
                Turn(
                    layer[0].layer,
                    [
                        Group(netlist, part, finite, conditions.model, label)
                        for part in connected(layer, finite)
                    ],
                    np.array([netlist.signal_index[neuron.name] - self._first for neuron in layer]),
                    np.array([neuron.measured for neuron in layer]),
                    max(neuron.run_time for neuron in layer),
                )
            )
        self.rows_a_chunk = _ROWS_A_CHUNK if self.cycles == 1 and not conditions.no_clock else 16

    def run(self, inputs: np.ndarray, draws: np.ndarray | None = None) -> Outcome:
        machine = self.start(inputs, draws)
        self.skip(machine, self.cycles - 1)
        droop = self.cycle(machine)
        beta = np.where(self._ran(machine), machine.seen(), np.nan)
        reading = read(beta, self._netlist.technology)
        return Outcome(beta, reading, machine.entropy, None if self._conditions.no_clock else droop)

    def start(self, inputs: np.ndarray, draws: np.ndarray | None = None) -> Machine:
        neurons, sigma = self._netlist.ordered, self._conditions.sigma
        shape = len(inputs), len(neurons)
        noise = np.zeros((*shape, 2))
        noise[..., 0] = 1
        if draws is not None and sigma:
            noise[..., 1] = draws * sigma
        elif draws is not None:
            noise[..., 0] += draws / np.sqrt([neuron.capacity for neuron in neurons])
        baths = np.hstack([inputs, np.zeros((len(inputs), len(neurons) + 1))])
        temperatures = np.full(shape, 1 / self._netlist.technology.midpoint)
        return Machine(baths, noise, temperatures, np.zeros(shape), np.zeros(shape))

    def cycle(
        self, machine: Machine, runner: Runner = run_turn, measure: bool = True
    ) -> np.ndarray:
        """Open every layer once. Returns the furthest that consumers moved any reservoir's β."""
        technology = self._netlist.technology
        offered = np.array([*technology.rails, np.nan])
        settled = np.full(machine.temperatures.shape, np.nan)
        droop = np.zeros(len(settled))
        for turn in self.turns:
            runner(turn, machine)
            for group in turn.groups:
                if len(drawn := group.reservoirs[len(group.neurons) :]):
                    droop = np.fmax(
                        droop,
                        np.abs(1 / machine.temperatures[:, drawn] - settled[:, drawn]).max(axis=1),
                    )
            settled[:, turn.neurons] = beta = 1 / machine.temperatures[:, turn.neurons]
            if measure:
                noise = machine.noise[:, turn.neurons]
                rails = offered[read(beta * noise[..., 0] + noise[..., 1], technology)]
                machine.baths[:, self._first + turn.neurons] = np.where(turn.measured, rails, 0)
                for group in turn.groups:
                    rows, shut = np.nonzero(group.is_shut(machine))
                    machine.baths[rows, self._first + group.neurons[shut]] = np.nan
        return droop

    def skip(self, machine: Machine, cycles: int) -> None:
        """Run so many cycles, at a cost that does not grow with their number."""
        if cycles and self.turns:
            skip_cycles(lambda batch, measure: self.cycle(batch, measure=measure), machine, cycles)

    def _ran(self, machine: Machine) -> np.ndarray:
        ran = np.ones(machine.temperatures.shape, bool)
        for turn in self.turns:
            for group in turn.groups:
                ran[:, group.neurons] = ~group.is_shut(machine)
        return ran
