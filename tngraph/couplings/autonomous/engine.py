"""The whole network as one equation, with all the heat that flows back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tngraph.couplings.clock.engine import MOST_STIFF, ClockEngine, Turn, all_at_once
from tngraph.couplings.clock.turns import Group, Machine
from tngraph.couplings.interface import RESET, Conditions, Outcome
from tngraph.errors import DesignError
from tngraph.kernels import in_parallel
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.solvers.response import solve
from tngraph.physics.solvers.stage import State

_TOLERANCE = 2e-6
_MOST_STEPS = 200_000
_STRETCH = 400  # time constants, after which it is asked whether anything still moves
_MOST_STRETCHES = 2000


class AutonomousGroup(Group):
    """Like time constants need no stiff method, and then memory and work grow linearly."""

    _most_sweeps = _MOST_STEPS

    def __init__(
        self, netlist: Netlist, neurons: Sequence[Neuron], finite: set[str], model: Model
    ) -> None:
        super().__init__(netlist, neurons, finite, model)
        rates = np.concatenate(
            [relaxation_rates(each, model) for each in {n.device: n for n in neurons}.values()]
        )
        self.quickest, self._slowest = 1 / max(rates.max(), 1e-300), 1 / max(rates.min(), 1e-300)
        self._may_be_stiff = len(neurons) <= MOST_STIFF
        alike = min(self._slowest * _STRETCH, netlist.time) < _MOST_STEPS / 4 * self.quickest
        if not alike and not self._may_be_stiff:
            raise DesignError(
                f"the time constants of `{netlist.name}` run from {self.quickest:.2g} to "
                f"{self._slowest:.2g}, which is too stiff for more than {MOST_STIFF} neurons",
                hint="slow the quickest ones down, by lowering their μ and μ′ alike",
            )
        self._stretch = self._slowest * _STRETCH if alike else np.inf
        steps = _MOST_STEPS if alike else self.stage.most_steps
        self.stage = self.stage._replace(tolerance=_TOLERANCE, most_steps=steps)

    @property
    def label(self) -> str:
        return "the network"

    def _advance(self, state: State, duration: float) -> None:
        for _ in range(_MOST_STRETCHES):
            if duration <= 2 * self._stretch:
                super()._advance(state, duration)
                return
            before = [each.copy() for each in (state.temperatures, state.quanta, state.entropy)]
            super()._advance(state, self._stretch)
            duration -= self._stretch
            if np.abs(state.temperatures / before[0] - 1).max(initial=0) < 20 * _TOLERANCE:
                # A steady state, in which the accounts grow evenly.
                for booked, earlier in zip((state.quanta, state.entropy), before[1:], strict=True):
                    booked += (booked - earlier) * (duration / self._stretch)
                return
        raise DesignError(
            "the network does not settle, and its time is too long to follow",
            hint="shorten its `time`",
        )


class AutonomousEngine(ClockEngine):
    _group_type = AutonomousGroup

    def __init__(self, netlist: Netlist, conditions: Conditions) -> None:
        super().__init__(netlist, conditions)
        self._rows_a_thread = max(2**14 // (len(netlist.neurons) * netlist.depth + 1), 1)
        # A state is handed from row to row, so then they all belong to one chunk.
        self.rows_a_chunk = 2**62 if conditions.sequences else min(self._rows_a_thread, 128)

    def moments(self, turn: Turn, samples: int) -> np.ndarray:
        quickest = min(g.quickest for g in turn.groups if isinstance(g, AutonomousGroup))
        count = int(min(max(samples, samples * turn.duration / quickest / 20), 12 * samples))
        even = np.linspace(0, turn.duration, count)
        if turn.duration < 1e4 * quickest:
            return np.unique(even)
        return np.unique(np.r_[even[::12], np.geomspace(quickest / 20, turn.duration, count)])

    def run(self, inputs: np.ndarray, offsets: np.ndarray | None = None) -> Outcome:
        if self._conditions.sequences:
            return self._in_sequence(inputs, offsets, None)

        def part(start: int, stop: int) -> Outcome:
            own = None if offsets is None else offsets[start:stop]
            return self._evaluate(self.start(inputs[start:stop], own))

        return Outcome.joined(
            list(in_parallel(part, range(0, len(inputs) or 1, self._rows_a_thread)))
        )

    def sample(self, inputs: np.ndarray, generator: np.random.Generator) -> Outcome:
        if self._conditions.sequences:
            return self._in_sequence(inputs, None, generator)
        return super().sample(inputs, generator)

    def _in_sequence(
        self, inputs: np.ndarray, offsets: np.ndarray | None, generator: np.random.Generator | None
    ) -> Outcome:
        count, parts = self._conditions.sequences, []
        temperatures = self.start(inputs[:count], generator=generator).temperatures
        for first in range(0, len(inputs), count):
            own = None if offsets is None else offsets[first : first + count]
            machine = self.start(inputs[first : first + count], own)
            parts.append(
                self._evaluate(replace(machine, temperatures=temperatures, generator=generator))
            )
        return Outcome.joined(parts) if parts else self._evaluate(self.start(inputs))

    def _schedule(self) -> tuple[Sequence[Sequence[Neuron]], int]:
        return all_at_once(self._netlist), 1

    def outcome(self, machine: Machine, droop: np.ndarray | None = None) -> Outcome:
        outcome = super().outcome(machine)
        outcome.ledger[..., RESET] = 0  # it works from wherever the last pattern left it
        return outcome


def relaxation_rates(neuron: Neuron, model: Model) -> np.ndarray:
    """Of its relaxation on either rail, with all its inputs on either rail."""
    technology = neuron.technology
    rails = np.array([max(technology.beta_hot, technology.read_low / 2), technology.beta_cold])
    baths = np.repeat(rails, 2)[:, None].repeat(neuron.fanin, axis=1)
    return solve(neuron, neuron.exponents(baths), model, np.tile(rails, 2), 0)["rate"]
