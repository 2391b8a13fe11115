"""The whole network as one equation, with all the heat that flows back."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tngraph.couplings.clock.engine import MOST_STIFF, ClockEngine, Turn, all_at_once
from tngraph.couplings.clock.turns import Group, Machine
from tngraph.couplings.interface import RESET, Conditions, Outcome
from tngraph.errors import DesignError
from tngraph.kernels import in_parallel
from tngraph.netlist.levels import has_far_levels
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.device import Model
from tngraph.physics.rates.paths import TO_RESERVOIR, heat_table
from tngraph.physics.rates.records import packed
from tngraph.physics.solvers import sparse, windows
from tngraph.physics.solvers.following import Links
from tngraph.physics.solvers.response import solve
from tngraph.physics.solvers.stage import State, advance, scratch_for, stepper_for

_TOLERANCE = 2e-6
_STIFF_TOLERANCE, _FAR_TOLERANCE = 2e-5, 5e-4  # of an estimate that is far above the true error
_EARLY_TOLERANCE, _LATE_TOLERANCE = 1e-3, 3e-5  # of a neuron's own steps
_FORGETTING = 10.0  # times the slowest cell's usual time constant
_MOST_IN_STEP = 100  # neurons
_MOST_STEPS = 200_000
_MOST_HELD_BACK = 60
_SAMPLED_LEVELS = 9


class AutonomousGroup(Group):
    """Its neurons have gain, so that even where it is stiff, memory and work grow linearly."""

    _most_sweeps = _MOST_STEPS

    def __init__(
        self, netlist: Netlist, neurons: Sequence[Neuron], finite: set[str], model: Model
    ) -> None:
        super().__init__(netlist, neurons, finite, model)
        self._cells, self._model = neurons, model
        self._has_modulators = bool(self.stage.machines["mu_prime"].all())
        # A cold reservoir then moves a thousand times as fast as a hot one, from the first moment.
        self._is_always_stiff = self._has_modulators and has_far_levels(netlist)
        self.stage = self.stage._replace(
            tolerance=_TOLERANCE, most_steps=_MOST_STEPS, most_held_back=_MOST_HELD_BACK
        )

    @property
    def label(self) -> str:
        return "the network"

    @property
    def quickest(self) -> float:
        """The least time constant of any of its neurons."""
        return 1 / max(1e-300, self._rates.max())

    @cached_property
    def _rates(self) -> np.ndarray:
        kinds = {each.device: each for each in self._cells}.values()
        return np.array([relaxation_rates(each, self._model) for each in kinds])

    @cached_property
    def _wiring(self) -> sparse.Wiring:
        return sparse.wiring_of(self.stage)

    @cached_property
    def _links(self) -> Links:
        return windows.links_of(self.stage)

    def _advance_first(self, state: State, left: np.ndarray) -> None:
        if not self._is_always_stiff:
            super()._advance_first(state, left)
        elif len(self.neurons) > _MOST_IN_STEP and state.opened.all() and not len(state.forcing):
            self._advance_apart(state, left)

    def _advance_apart(self, state: State, left: np.ndarray) -> None:
        """With no loop, reservoirs that have the time to settle forget their early errors."""
        netlist, scratch = self._netlist, scratch_for(self.stage)
        space = windows.workspace(self._links)
        early = np.zeros_like(left)
        if not netlist.has_loop and left.min() >= netlist.time:
            slowest = np.median(self._rates, axis=1).min()
            early = left / 2 * (slowest * left >= _FORGETTING)
        left -= early
        for part, tolerance in (early, _EARLY_TOLERANCE), (left, _LATE_TOLERANCE):
            stage = self.stage._replace(tolerance=tolerance)
            windows.advance_in_windows(stage, state, part, scratch, space)
        left += early

    def _advance_stiffly(self, state: State, left: np.ndarray) -> None:
        scratch, is_small = scratch_for(self.stage), len(self.neurons) <= MOST_STIFF
        if self._has_modulators or not is_small:
            tolerance = _FAR_TOLERANCE if self._is_always_stiff else _STIFF_TOLERANCE
            stage, space = self.stage._replace(tolerance=tolerance), sparse.workspace(self._wiring)
            sparse.advance_sparsely(stage, state, left, scratch, space)
        if left.any() and is_small:
            super()._advance_stiffly(state, left)
        elif left.any():  # explicit steps to the end, if they can reach it
            patient = self.stage._replace(most_held_back=_MOST_STEPS)
            advance(patient, state, left, scratch, stepper_for(patient))
            if left.any():
                raise DesignError(
                    f"`{self._netlist.name}` cannot be followed for its time: it does not settle, "
                    f"or it is stiff, and has over {MOST_STIFF} neurons of which some lack gain",
                    hint="shorten its `time`, or lower μ and μ′ of the quickest neurons alike",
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
        most = 12 * samples
        count = int(min(max(samples, samples * turn.duration / quickest / 20), most))
        even = np.linspace(0, turn.duration, count)
        if count < most:  # then even steps resolve the quickest neuron
            return np.unique(even)
        return np.unique(np.r_[even, np.geomspace(quickest / 20, turn.duration, count)])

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
    """Of its reservoir, at temperatures that span the rails and the levels of neurons like it."""
    technology = neuron.technology
    levels = np.array([max(technology.beta_hot, technology.read_low / 2), technology.beta_cold])

    for _ in range(2):  # both rails may lie on one side of its threshold
        exponents = neuron.exponents(levels[:, None].repeat(neuron.fanin, 1))
        steady = solve(neuron, exponents, model, duration=0)["steady"]
        reached = np.r_[levels, steady[(steady > 0) & (steady < 1e100)]]
        levels = np.array([reached.min(), reached.max()])
    betas = np.tile(np.geomspace(levels[0], levels[1], _SAMPLED_LEVELS), 2)
    exponents = neuron.exponents(levels.repeat(_SAMPLED_LEVELS)[:, None].repeat(neuron.fanin, 1))
    cooler, warmer = (
        solve(neuron, exponents, model, betas / (1 + nudge), 0)["fluxes"] for nudge in (-1e-4, 1e-4)
    )
    heats = heat_table(*packed([neuron], model), cooler.shape[1])[0, :, TO_RESERVOIR]
    return np.abs((cooler - warmer) @ heats) * betas / (2e-4 * neuron.capacity)
