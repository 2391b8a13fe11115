"""What every coupling provides: a way to run a netlist, and a bound on its errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from tngraph.netlist.behaviour import Behaviour
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.bands import Bands
from tngraph.physics.machine.device import Model
from tngraph.physics.noise.law import Noise, Spread
from tngraph.physics.rates.paths import path_count
from tngraph.physics.solvers.response import solve

if TYPE_CHECKING:
    from tngraph.couplings.clock.engine import ClockEngine

ENTROPY, RESET, PASSED = range(3)
"""The last axis of a ledger: the entropy produced, that of taking the reservoir back to its
start, and from `PASSED` on the quanta that took each path."""

LEAVES_OUT_CONTROL = (
    "Entropy production leaves out the measuring agent and the clock, and the reservoirs' reset."
)


def account_count(netlist: Netlist) -> int:
    return PASSED + path_count(netlist.neurons)


@dataclass(frozen=True)
class Conditions:
    model: Model = "exact"
    sigma: float | None = None  # a fixed σ for noise, in place of the jump process
    no_clock: bool = False
    sequences: int = 0  # if any, each row starts where the row so many before it ended
    rails: tuple[float, float] | None = None  # that a clock's agent offers, if they are off

    @property
    def noise(self) -> Noise:
        return Noise(self.model, self.sigma)


@dataclass(frozen=True)
class Outcome:
    """Arrays of (patterns, neurons), with the neurons as in `Netlist.ordered`."""

    beta: np.ndarray  # NaN where an input was invalid
    reading: np.ndarray
    ledger: np.ndarray  # (patterns, neurons, accounts)
    droop: np.ndarray | None = None  # (patterns,)

    @property
    def entropy(self) -> np.ndarray:
        return self.ledger[..., ENTROPY]

    @staticmethod
    def joined(parts: Sequence["Outcome"]) -> "Outcome":
        arrays = zip(*((each.beta, each.reading, each.ledger) for each in parts), strict=True)
        beta, reading, ledger = map(np.concatenate, arrays)
        droops = [each.droop for each in parts if each.droop is not None]
        return Outcome(beta, reading, ledger, np.concatenate(droops) if droops else None)


class Engine(Protocol):
    """`inputs` holds β of each primary input, with one row a pattern."""

    rows_a_chunk: int

    def run(self, inputs: np.ndarray, offsets: np.ndarray | None = None) -> Outcome:
        """With no noise, but with each reservoir seen at its β plus its offset."""

    def sample(self, inputs: np.ndarray, generator: np.random.Generator) -> Outcome:
        """With one sample of the jump process in each row."""

    def spread(self, inputs: np.ndarray, outcome: Outcome) -> Spread:
        """Of each reservoir's own noise at the read levels, by pattern and neuron."""


@dataclass(frozen=True)
class Margin:
    """A neuron on its worst inputs."""

    neuron: str
    beta: float
    """How far β lies inside its band; negative outside it."""
    deviations: float
    """The least in units of its σ. The tails are not Gaussian, so this does not give `error`."""
    error: float
    """A bound on the chance that noise takes it out of its band."""


class Findings(NamedTuple):
    margins: list[Margin] | None
    timing_faults: list[tuple[str, str, str]]
    """The neuron, the kind and the detail of each fault of timing."""
    remark: str = ""
    """What the proof does not cover."""


@dataclass(frozen=True)
class Budget:
    """How much of each kind of work takes a second or two."""

    patterns: int  # for a mean
    shots: int  # with noise
    fabricated_patterns: int  # for each of many machines
    followed_cells: float  # patterns × neurons², where each neuron is disturbed in turn
    map_points: float
    simulated_inputs: int  # of a truth table that is run whole for a page


class Coupling(ABC):
    note: str
    """What its entropy figures do not count."""
    unbounded = ""
    """Why a netlist may have no margins."""
    failure = "fails in simulation"
    """What a fault is called that only a run shows."""
    longest_run = 1e60
    """Of a neuron on the rails. Off them it is twice as steep, and may have a taper to carry."""
    takes_turns = True
    """Whether layers open one after another. If not, a state can carry over to the next pattern."""
    needs_timekeeping = False
    """Whether a turn that is too long does harm, so that the accuracy of its clock matters."""
    offers_rails: bool
    """Whether every consumer sees a rail, so that a table of cases says all about a neuron."""

    @abstractmethod
    def describe(self, netlist: Netlist) -> str: ...

    @abstractmethod
    def engine(self, netlist: Netlist, conditions: Conditions) -> Engine: ...

    def tracer(self, netlist: Netlist, conditions: Conditions) -> "ClockEngine":
        """An engine that can be followed through time."""
        from tngraph.couplings.clock.engine import ClockEngine

        return ClockEngine(netlist, conditions)

    @abstractmethod
    def budget(self, netlist: Netlist) -> Budget: ...

    def layer_times(self, netlist: Netlist) -> list[float]:
        """Each layer's part of the time."""
        return [netlist.cycles * max(n.run_time for n in layer) for layer in netlist.layers]

    def bands(self, netlist: Netlist) -> dict[str, np.ndarray]:
        """By neuron, the least and the most β that it may have for 0 and for 1."""
        return {n.name: Bands.read(netlist.technology).by_bit for n in netlist.neurons}

    def under_load(self, netlist: Netlist, neuron: Neuron, baths: np.ndarray) -> np.ndarray:
        """(2, rows): the least and the most β that its consumers can leave it at."""
        return np.tile(solve(netlist.whole_run(neuron), neuron.exponents(baths))["beta"], (2, 1))

    def examined(self, netlist: Netlist, behaviours: list[Behaviour]) -> Findings:
        return Findings(self.margins(netlist, behaviours), [])

    @abstractmethod
    def logic(self, behaviour: Behaviour) -> np.ndarray:
        """What a neuron passes on in each case: 0, 1 or `INVALID`."""

    @abstractmethod
    def margins(self, netlist: Netlist, behaviours: list[Behaviour]) -> list[Margin] | None:
        """One for each neuron of `netlist.ordered`, or None if the netlist says too little."""
