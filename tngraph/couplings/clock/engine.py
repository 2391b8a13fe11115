"""Any schedule that a netlist states, with heat flowing back into finite reservoirs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tngraph.couplings.baths import spread_on_final_baths
from tngraph.couplings.clock.cycles import skip_cycles
from tngraph.couplings.clock.moments import moments_of
from tngraph.couplings.clock.turns import Group, Machine, connected
from tngraph.couplings.interface import Conditions, Outcome
from tngraph.errors import InputError
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.machine.reading import read
from tngraph.physics.noise.jumps import equilibrium_temperatures
from tngraph.physics.noise.law import Spread
from tngraph.physics.rates.paths import path_count
from tngraph.physics.solvers.reservoir import reset_entropy

MOST_STIFF = 200
_ROWS_A_CHUNK = 128
_BLOCK_SHARE = 0.3  # of the cycles that are left
_FEWEST_BLOCKS = 8
_SAMPLED_IN_FULL = 6  # the last cycles, whose turns are each resolved in time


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
        group.run(state, 0.0, turn.duration, machine.generator)
        group.finish(state, machine)


def all_at_once(netlist: Netlist) -> list[list[Neuron]]:
    """One layer that is open for the whole time, or none if there is no neuron."""
    opened = [replace(n, layer=0, run_time=netlist.time, measured=False) for n in netlist.ordered]
    return [opened] if opened else []


def _leaking_alone(netlist: Netlist, layer: Sequence[Neuron], finite: set[str]) -> list[str]:
    """The reservoirs that have no part in this turn, but that no agent holds."""
    if not netlist.technology.leak:
        return []
    touched = {name for neuron in layer for name in (neuron.name, *neuron.inputs)}
    return [n.name for n in netlist.ordered if n.name in finite and n.name not in touched]


class ClockEngine:
    _group_type: Callable[[Netlist, Sequence[Neuron], set[str], Model], Group] = Group

    def __init__(self, netlist: Netlist, conditions: Conditions) -> None:
        self._netlist, self._conditions = netlist, conditions
        self._first = len(netlist.inputs)
        self._capacities, self._starts = np.reshape(
            [n.reservoir for n in netlist.ordered], (-1, 2)
        ).T
        layers, self.cycles = self._schedule()
        finite = {neuron.name for layer in layers for neuron in layer if not neuron.measured}
        self.turns = []
        for layer in layers:
            groups = [
                self._group_type(netlist, part, finite, conditions.model)
                for part in connected(layer, finite)
            ]
            if idle := _leaking_alone(netlist, layer, finite):
                groups.append(Group(netlist, (), finite, conditions.model, idle))
            self.turns.append(
                Turn(
                    layer[0].layer,
                    groups,
                    np.array([netlist.signal_index[neuron.name] - self._first for neuron in layer]),
                    np.array([neuron.measured for neuron in layer]),
                    max(neuron.run_time for neuron in layer),
                )
            )
        self._paths = path_count(netlist.neurons)
        self.rows_a_chunk = _ROWS_A_CHUNK if self.cycles == 1 and not conditions.no_clock else 16

    def _schedule(self) -> tuple[Sequence[Sequence[Neuron]], int]:
        """The layers that open in turn, and how often."""
        netlist = self._netlist
        if not self._conditions.no_clock:
            return netlist.layers, netlist.cycles
        if len(netlist.neurons) > MOST_STIFF:
            raise InputError(
                f"--no-clock couples all neurons in one stiff equation, and takes at most "
                f"{MOST_STIFF}; this has {len(netlist.neurons):,}",
                hint="--coupling autonomous makes a network that is meant to be always on",
            )
        return all_at_once(netlist), 1

    def run(self, inputs: np.ndarray, offsets: np.ndarray | None = None) -> Outcome:
        return self._evaluate(self.start(inputs, offsets))

    def sample(self, inputs: np.ndarray, generator: np.random.Generator) -> Outcome:
        return self._evaluate(self.start(inputs, generator=generator))

    def spread(self, inputs: np.ndarray, outcome: Outcome) -> Spread:
        return spread_on_final_baths(self._netlist, inputs, outcome, self._conditions.noise)

    def moments(self, turn: Turn, samples: int) -> np.ndarray:
        """Evenly spaced, and also geometrically where a neuron is far quicker than its turn."""
        own = np.unique([self._netlist.ordered[k].run_time for k in turn.neurons])
        return moments_of(turn.duration, own, samples, drained=not turn.layer)

    def start(
        self,
        inputs: np.ndarray,
        offsets: np.ndarray | None = None,
        generator: np.random.Generator | None = None,
    ) -> Machine:
        shape = len(inputs), len(self._starts)
        baths = np.hstack([inputs, np.zeros((len(inputs), len(self._starts) + 1))])
        temperatures = np.tile(1 / self._starts, (len(inputs), 1))
        if generator is not None:
            temperatures = equilibrium_temperatures(
                self._capacities, self._starts, shape, generator
            )
        offsets = np.zeros(shape) if offsets is None else offsets
        return replace(Machine.at(baths, offsets, temperatures, self._paths), generator=generator)

    def _evaluate(self, machine: Machine) -> Outcome:
        self.skip(machine, self.cycles - 1)
        return self.outcome(machine, self.cycle(machine))

    def outcome(self, machine: Machine, droop: np.ndarray | None = None) -> Outcome:
        beta = np.where(self._ran(machine), machine.seen(), np.nan)
        resets = reset_entropy(self._capacities, self._starts, 1 / machine.temperatures)
        return Outcome(
            beta,
            read(beta, self._netlist.technology),
            np.dstack([machine.entropy, resets, machine.quanta]),
            None if self._conditions.no_clock else droop,
        )

    def cycle(
        self, machine: Machine, runner: Runner = run_turn, measure: bool = True
    ) -> np.ndarray:
        """Open every layer once. Returns the furthest that consumers moved any reservoir's β."""
        technology = self._netlist.technology
        offered = np.array([*(self._conditions.rails or technology.rails), np.nan])
        settled = np.full(machine.temperatures.shape, np.nan)
        droop = np.zeros(len(settled))
        for turn in self.turns:
            runner(turn, machine)
            for group in turn.groups:
                if len(group.neurons) and len(drawn := group.reservoirs[len(group.neurons) :]):
                    droop = np.fmax(
                        droop,
                        np.abs(1 / machine.temperatures[:, drawn] - settled[:, drawn]).max(axis=1),
                    )
            settled[:, turn.neurons] = beta = 1 / machine.temperatures[:, turn.neurons]
            if measure:
                rails = offered[read(beta + machine.offsets[:, turn.neurons], technology)]
                machine.baths[:, self._first + turn.neurons] = np.where(turn.measured, rails, 0)
                for group in turn.groups:
                    rows, shut = np.nonzero(group.is_shut(machine))
                    machine.baths[rows, self._first + group.neurons[shut]] = np.nan
        return droop

    def skip(self, machine: Machine, cycles: int) -> None:
        """Run so many cycles, at a cost that hardly grows with their number."""
        if not cycles or not self.turns:
            return
        if machine.generator is None:
            skip_cycles(self._plain_cycle, machine, cycles)
            return
        left = cycles
        while left > _SAMPLED_IN_FULL:  # as within a turn, blocks shrink towards the end
            block = min(int(left * _BLOCK_SHARE), self.cycles // _FEWEST_BLOCKS + 1)
            self._skip_block(machine, block, machine.generator, first=left == cycles)
            left -= block
        for _ in range(left):
            self.cycle(machine)

    def _skip_block(
        self, machine: Machine, cycles: int, generator: np.random.Generator, first: bool
    ) -> None:
        """With one sample of all the jumps in these cycles, spread evenly over them."""
        forcing = np.zeros_like(machine.quanta)
        for group in (group for turn in self.turns for group in turn.groups):
            forcing[:, group.neurons, : group.paths] = group.forcing(machine, cycles, generator)
        forced = replace(machine, generator=None, forcing=forcing)
        skip_cycles(self._plain_cycle, forced, cycles, 1.0 if first else float(cycles))

    def _plain_cycle(self, machine: Machine, measure: bool) -> None:
        self.cycle(machine, measure=measure)

    def _ran(self, machine: Machine) -> np.ndarray:
        ran = np.ones(machine.temperatures.shape, bool)
        for turn in self.turns:
            for group in turn.groups:
                ran[:, group.neurons] = ~group.is_shut(machine)
        return ran
