"""A layer's turn, as groups of neurons that feel each other through finite reservoirs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tngraph.errors import DesignError
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics import stiff
from tngraph.physics.device import Model, kernel_constants
from tngraph.physics.noise.jumps import sample_forcing, step_lengths
from tngraph.physics.stage import Stage, State, advance, flux_rates

_FEWEST_STEPS = 12  # for the noise of a run


@dataclass(frozen=True)
class Machine:
    """The state of a batch of patterns. Columns of neurons are as in `Netlist.ordered`."""

    baths: np.ndarray  # β that each input or measured neuron offers, NaN for invalid; by signal
    offsets: np.ndarray  # as in `State`
    temperatures: np.ndarray
    changes: np.ndarray
    entropy: np.ndarray
    quanta: np.ndarray  # (patterns, neurons, 2): through the collector and the modulator
    generator: np.random.Generator | None = None  # samples the jumps within each turn
    forcing: np.ndarray | None = None  # or else this noise on `quanta` holds for many cycles

    @classmethod
    def at(cls, baths: np.ndarray, offsets: np.ndarray, temperatures: np.ndarray) -> "Machine":
        """With nothing booked yet."""
        shape = temperatures.shape
        changes, entropy = np.zeros((2, *shape))
        return cls(baths, offsets, temperatures, changes, entropy, np.zeros((*shape, 2)))

    def seen(self) -> np.ndarray:
        """β as a reader or a consumer finds it."""
        return 1 / self.temperatures + self.offsets


class Group:
    """Neurons whose equations are coupled."""

    _may_be_stiff = True  # the method for that takes memory as the square of the neurons

    def __init__(
        self,
        netlist: Netlist,
        neurons: Sequence[Neuron],
        finite: set[str],
        model: Model,
        label: str,
    ) -> None:
        netlist.technology.refuse_if_general("a run in which neurons share reservoirs")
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
            kernel_constants(neurons, model),
            gaps,
            sources,
            np.array([neuron.fanin + 1 for neuron in neurons], np.int64),
            np.array([netlist.ordered[k].capacity for k in self.reservoirs], float),
        )
        self._coldest = netlist.technology.beta_cold

    def is_shut(self, machine: Machine) -> np.ndarray:
        """A neuron with an invalid input does not open."""
        return np.isnan(np.take(machine.baths, self._signals, axis=1)).any(axis=2)

    def begin(self, machine: Machine) -> State:
        """The group's part of the machine."""
        baths = np.take(machine.baths, self._signals, axis=1)
        baths[:, :, 0] = self._references
        rows, count = len(baths), len(self.neurons)
        temperatures = np.take(machine.temperatures, self.reservoirs, axis=1)
        forcing = np.empty((0, 2 * count))
        if machine.forcing is not None:
            forcing = machine.forcing[:, self.neurons].reshape(rows, 2 * count).copy()
        return State(
            baths,
            ~self.is_shut(machine),
            np.take(machine.offsets, self.reservoirs, axis=1),
            forcing,
            temperatures,
            np.zeros_like(temperatures),
            np.zeros((rows, 2 * count)),
            np.zeros((rows, count)),
        )

    def run(
        self, state: State, start: float, stop: float, generator: np.random.Generator | None = None
    ) -> None:
        """From one moment of the turn to a later one. Each neuron shuts at its own run time."""
        for end in sorted({min(stop, time) for time in self.run_times.tolist() if time > start}):
            still_open = self.run_times >= end
            now = state._replace(opened=state.opened & still_open)
            if generator is None:
                self._advance(now, end - start)
            else:
                for step in self._noise_steps(end - start, self.run_times[still_open].min()):
                    forcing = sample_forcing(self.stage, now, step, generator)
                    self._advance(now._replace(forcing=forcing), step)
            start = end

    def _noise_steps(self, duration: float, whole: float) -> list[float]:
        return step_lengths(duration, self._quickest_time(), whole / _FEWEST_STEPS)

    def _advance(self, state: State, duration: float) -> None:
        work, count, size = self._work(), len(self.neurons), len(self.reservoirs)
        left = np.full(len(state.opened), duration)
        advance(self.stage, state, left, work, np.zeros((9, 2 * count)), np.zeros((2, size)))
        if left.any() and self._may_be_stiff:
            stiff.advance_stiffly(self.stage, state, left, work, stiff.workspace(count, size))
        if left.any() or not np.isfinite(state.entropy.sum() + state.temperatures.sum()):
            reason = (
                "its steps became too small"
                if left.any()
                else "a number left the range of a double"
            )
            hint = "check the run times, rates and capacities of its neurons"
            raise DesignError(f"the integration of {self.label} failed: {reason}", hint=hint)

    def finish(self, state: State, machine: Machine) -> None:
        machine.temperatures[:, self.reservoirs] = state.temperatures
        machine.changes[:, self.reservoirs] += state.changes
        machine.entropy[:, self.neurons] += state.entropy
        machine.quanta[:, self.neurons] += state.quanta.reshape(-1, len(self.neurons), 2)

    def forcing(self, machine: Machine, cycles: int, generator: np.random.Generator) -> np.ndarray:
        """(patterns, neurons, 2): one sample of the jumps in so many of its turns."""
        durations = np.repeat(self.run_times, 2) * float(cycles)
        sampled = sample_forcing(self.stage, self.begin(machine), durations, generator)
        return sampled.reshape(-1, len(self.neurons), 2)

    def fluxes(self, state: State, time: float) -> np.ndarray:
        """J and J_M of each neuron, for the first pattern."""
        rates = np.zeros(2 * len(self.neurons))
        now = state._replace(opened=state.opened & (self.run_times >= time))
        flux_rates(self.stage, now, 0, np.zeros(len(self.reservoirs)), self._work(), rates)
        return rates

    def _quickest_time(self) -> float:
        """At most the time constant of any reservoir, under its own neuron or a consumer."""
        stage, constants = self.stage, self.stage.constants
        own = constants["mu"] * np.minimum(constants["epsilon_z"] * self._coldest, 2) ** 2
        own += constants["mu_prime"] * np.minimum(constants["epsilon_m"] * self._coldest, 2) ** 2
        drawn = constants["mu"][:, None] * (stage.gaps * self._coldest) ** 2 * (stage.sources >= 0)
        rates = own / constants["capacity"], drawn / stage.capacities[stage.sources]
        return 4 / max(*(each.max() for each in rates), 1e-300)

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
