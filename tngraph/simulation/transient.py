"""One evaluation through time."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from tngraph.errors import check_type
from tngraph.netlist.model import Netlist
from tngraph.notebook import ShownInNotebook
from tngraph.simulation.moments import Moments


@dataclass(frozen=True)
class TurnTrace:
    """One turn. Arrays are (moments, neurons), with the neurons as in `Netlist.ordered`."""

    cycle: int
    """From 1."""
    layer: int
    """0 when all layers are wired together."""
    start: float
    time: np.ndarray
    """Since `start`. Turns differ so much in length that a sum would lose the short ones."""
    beta: np.ndarray
    heat_current: np.ndarray
    """Into each reservoir, from its own neuron and from its consumers."""
    collector_flux: np.ndarray
    modulator_flux: np.ndarray
    bath_heat: np.ndarray
    """What each neuron has passed to infinite baths since `start`."""
    entropy: np.ndarray
    """What each neuron has produced since the evaluation began."""
    opened: np.ndarray
    """Which neurons have their turn."""
    inputs: np.ndarray
    """β of the primary inputs, which change from turn to turn only if the state is carried."""

    @property
    def is_logarithmic(self) -> bool:
        """Whether the moments crowd towards the start, to follow a much quicker neuron."""
        return len(self.time) > 2 and self.time[1] < 1e-4 * self.time[-1]

    @property
    def progress(self) -> np.ndarray:
        """Each moment's place in the turn, from 0 to 1, on a logarithmic axis if need be."""
        if not self.is_logarithmic:
            return self.time / (self.time[-1] or 1)
        logs = np.log(np.maximum(self.time, self.time[1]))
        return (logs - logs[0]) / (logs[-1] - logs[0])


@dataclass(frozen=True, repr=False)
class Transient(ShownInNotebook):
    """One evaluation through time, from `transient`. Numbers are in natural units (k_B = ħ = 1).

    Attributes:
        time: The moments since the start, with the shape (moments,). A short turn after a long
            one is lost in the last digit of a float, so this array also keeps its values exactly,
            and `np.diff` and `np.trapezoid` use those. A copy by `np.asarray`, and single
            elements, are plain floats.
        beta: By neuron, its reservoir's inverse temperature, (moments,).
        heat_current: By neuron, the energy a unit of time into its reservoir, (moments,).
        entropy: By neuron, what it has produced so far in k_B, (moments,).
        turns: Each turn's `layer`, `cycle` and `start`, its own `time` from 0, and arrays such as
            `beta` with the shape (its moments, neurons), in the order of `Netlist.ordered`. Of
            many cycles it holds the first few, some on the way, and the last.
        trajectories: Single runs with noise, each a `Transient`, if any were asked for.
        inputs: β of each input, in the first pattern.
        netlist, model: What was run, and under which model.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }"))
        >>> run = tn.transient(netlist, {"a": 1, "b": 0})
        >>> [turn.layer for turn in run.turns], run.beta["y"].shape == run.time.shape
        ([1, 2], True)
    """

    netlist: Netlist
    model: str
    inputs: dict[str, float]
    """β of each input, in the first pattern."""
    turns: tuple[TurnTrace, ...]
    trajectories: tuple["Transient", ...] = ()
    """Single runs with noise, if any were asked for. This one has none."""

    @cached_property
    def time(self) -> np.ndarray:
        """Since the start. `np.diff` and `np.trapezoid` see even the shortest turn in it."""
        moments, start = [], Fraction(0)
        for stretch in self._stretches:
            moments += [start + Fraction(each) for each in stretch.time.tolist()]
            start = moments[-1]
        return Moments.of(moments)

    @cached_property
    def beta(self) -> dict[str, np.ndarray]:
        """By neuron, at each moment of `time`. So are `heat_current` and `entropy`."""
        return self._by_neuron("beta")

    @cached_property
    def heat_current(self) -> dict[str, np.ndarray]:
        """Over cycles that are not traced, it is the mean."""
        return self._by_neuron("heat_current")

    @cached_property
    def entropy(self) -> dict[str, np.ndarray]:
        return self._by_neuron("entropy")

    @cached_property
    def _stretches(self) -> list[TurnTrace]:
        """The turns, and between them one straight line for the cycles that are not traced."""
        period = sum(turn.time[-1] for turn in self.turns if turn.cycle == 1)
        capacities = np.array([neuron.capacity for neuron in self.netlist.ordered])
        stretches = list(self.turns[:1])
        for before, after in zip(self.turns, self.turns[1:], strict=False):
            if (span := (after.cycle - before.cycle - 1) * period) > 0:
                beta = np.array([before.beta[-1], after.beta[0]])
                mean = capacities * (1 / beta[1] - 1 / beta[0]) / span
                entropy = np.array([before.entropy[-1], after.entropy[0]])
                line = {"beta": beta, "heat_current": np.array([mean, mean]), "entropy": entropy}
                stretches.append(replace(before, time=np.array([0, span]), **line))  # type: ignore[arg-type]
            stretches.append(after)
        return stretches

    def _by_neuron(self, quantity: str) -> dict[str, np.ndarray]:
        parts = [getattr(stretch, quantity) for stretch in self._stretches]
        table = np.vstack([np.empty((0, len(self.netlist.neurons))), *parts])
        return {neuron.name: table[:, k] for k, neuron in enumerate(self.netlist.ordered)}

    def __repr__(self) -> str:
        moments = sum(len(stretch.time) for stretch in self._stretches)
        return f"<Transient {self.netlist.name}: {len(self.turns)} turns, {moments:,} moments>"


def check_transient(value: object) -> None:
    check_type(value, Transient, "a transient", "make one with `tn.transient(netlist, inputs)`")
