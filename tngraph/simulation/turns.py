"""A layer's turn, as groups of neurons that feel each other through finite reservoirs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tngraph.errors import DesignError
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics import stiff
from tngraph.physics.device import Model
from tngraph.physics.stage import Stage, State, advance, flux_rates


@dataclass(frozen=True)
class Machine:
    """The state of a batch of patterns. Columns of neurons are as in `Netlist.ordered`."""

    baths: np.ndarray  # β that each input or measured neuron offers, NaN for invalid; by signal
    noise: np.ndarray  # (patterns, neurons, 2), as in `State`
    temperatures: np.ndarray
    changes: np.ndarray
    entropy: np.ndarray

    def seen(self) -> np.ndarray:
        """β with its noise, as a reader or a consumer finds it."""
        return self.noise[..., 0] / self.temperatures + self.noise[..., 1]


class Group:
    """Neurons whose equations are coupled."""

    def __init__(
        self,
        netlist: Netlist,
        neurons: Sequence[Neuron],
        finite: set[str],
        model: Model,
        label: str,
    ) -> None:
        self.label = label
        names = list(
            dict.fromkeys(
                [n.name for n in neurons] + [s for n in neurons for s in n.inputs if s in finite]
            )
        )
        local = {name: index for index, name in enumerate(names)}
        index, first = netlist.signal_index, len(netlist.inputs)
        self.reservoirs = np.array([index[name] - first for name in names])
        self.neurons = self.reservoirs[: len(neurons)]
        self.run_times = np.array([neuron.run_time for neuron in neurons], float)
        shape = len(neurons), 1 + max(neuron.fanin for neuron in neurons)
        gaps, sources = np.zeros(shape), np.full(shape, -1, np.int64)
        self._signals = np.full(shape, -1)  # the last column of `Machine.baths` is a filler
        for row, neuron in enumerate(neurons):
            qubits = slice(1, neuron.fanin + 1)
            gaps[row, : qubits.stop] = neuron.signed_gaps
            sources[row, qubits] = [local[s] if s in finite else -1 for s in neuron.inputs]
            self._signals[row, qubits] = [index[source] for source in neuron.inputs]
        self._references = [neuron.beta_0 for neuron in neurons]
        self.stage = Stage(
            np.array([neuron.constants(model) for neuron in neurons]),
            gaps,
            sources,
            np.array([neuron.fanin + 1 for neuron in neurons], np.int64),
            np.array([netlist.ordered[k].capacity for k in self.reservoirs], float),
        )

    def is_shut(self, machine: Machine) -> np.ndarray:
        """A neuron with an invalid input does not open."""
        return np.isnan(np.take(machine.baths, self._signals, axis=1)).any(axis=2)

    def begin(self, machine: Machine) -> State:
        """The group's part of the machine."""
        baths = np.take(machine.baths, self._signals, axis=1)
        baths[:, :, 0] = self._references
        rows, count = len(baths), len(self.neurons)
        temperatures = np.take(machine.temperatures, self.reservoirs, axis=1)
        return State(
            baths,
            ~self.is_shut(machine),
            np.take(machine.noise, self.reservoirs, axis=1),
            temperatures,
            np.zeros_like(temperatures),
            np.zeros((rows, 2 * count)),
            np.zeros((rows, count)),
        )

    def run(self, state: State, start: float, stop: float) -> None:
        """From one moment of the turn to a later one. Each neuron shuts at its own run time."""
        work, count, size = self._work(), len(self.neurons), len(self.reservoirs)
        scratch = np.zeros((9, 2 * count)), np.zeros((2, size))
        for end in sorted({min(stop, time) for time in self.run_times.tolist() if time > start}):
            now = state._replace(opened=state.opened & (self.run_times >= end))
            left = np.full(len(state.opened), end - start)
            advance(self.stage, now, left, work, *scratch)
            if left.any():
                stiff.advance_stiffly(self.stage, now, left, work, stiff.workspace(count, size))
            if left.any() or not np.isfinite(state.entropy.sum() + state.temperatures.sum()):
                reason = (
                    "its steps became too small"
                    if left.any()
                    else "a number left the range of a double"
                )
                hint = "check the run times, rates and capacities of its neurons"
                raise DesignError(f"the integration of {self.label} failed: {reason}", hint=hint)
            start = end

    def finish(self, state: State, machine: Machine) -> None:
        machine.temperatures[:, self.reservoirs] = state.temperatures
        machine.changes[:, self.reservoirs] += state.changes
        machine.entropy[:, self.neurons] += state.entropy

    def fluxes(self, state: State, time: float) -> np.ndarray:
        """J and J_M of each neuron, for the first pattern."""
        rates = np.zeros(2 * len(self.neurons))
        now = state._replace(opened=state.opened & (self.run_times >= time))
        flux_rates(self.stage, now, 0, np.zeros(len(self.reservoirs)), self._work(), rates)
        return rates

    def _work(self) -> np.ndarray:
        return np.zeros((3, max(len(self.reservoirs), self.stage.gaps.shape[1] + 1)))


def connected(neurons: Sequence[Neuron], finite: set[str]) -> list[list[Neuron]]:
    """The neurons, grouped by the finite reservoirs that they share."""
    leaders: dict[str, str] = {}

    def leader(name: str) -> str:
        while (above := leaders.setdefault(name, name)) != name:
            leaders[name] = leaders[above]
            name = above
        return name

    for neuron in neurons:
        for source in filter(finite.__contains__, neuron.inputs):
            leaders[leader(source)] = leader(neuron.name)
    groups: dict[str, list[Neuron]] = {}
    for neuron in neurons:
        groups.setdefault(leader(neuron.name), []).append(neuron)
    return list(groups.values())
