"""The parts that a circuit is made of."""

from dataclasses import dataclass
from typing import Literal

from tngraph.errors import Location

Kind = Literal[
    "zero",
    "one",
    "wire",
    "buf",
    "not",
    "and",
    "or",
    "nand",
    "nor",
    "xor",
    "xnor",
    "maj",
    "mux",
    "threshold",
    "table",
]
GATES = ("not", "buf", "and", "or", "nand", "nor", "xor", "xnor", "maj", "mux", "threshold")
"""The kinds that the language calls by name."""


@dataclass(frozen=True, slots=True, order=True)
class Threshold:
    """The function [Σ weights[k]·bit[k] ≥ threshold]."""

    weights: tuple[int, ...]
    threshold: int

    def falling(self) -> "Threshold":
        """Of the same inputs, with those of positive weight inverted."""
        gained = sum(weight for weight in self.weights if weight > 0)
        return Threshold(tuple(-abs(weight) for weight in self.weights), self.threshold - gained)

    def negated(self) -> "Threshold":
        """The same function with its output inverted."""
        return Threshold(tuple(-weight for weight in self.weights), 1 - self.threshold)

    def with_input_negated(self, position: int) -> "Threshold":
        """The function that gives the same output when one input arrives inverted."""
        weights = list(self.weights)
        weights[position] = -weights[position]
        return Threshold(tuple(weights), self.threshold + weights[position])


NOT, NOR = Threshold((-1,), 0), Threshold((-1, -1), 0)


@dataclass(frozen=True, slots=True)
class Table:
    """A function as cubes: strings of `0`, `1` and `-`, one character an input.

    The first of `ones`, `zeros` and `free` that matches decides; else `default` does, where
    None leaves the output free.
    """

    ones: tuple[str, ...] = ()
    zeros: tuple[str, ...] = ()
    free: tuple[str, ...] = ()
    default: int | None = 0

    @property
    def has_dont_cares(self) -> bool:
        return bool(self.free) or self.default is None


@dataclass(frozen=True, slots=True)
class Gate:
    """What drives one signal.

    A `wire` is a second name for its input and costs nothing, while a `buf` is a gate.
    `mux(select, a, b)` is `a` when `select` is 0. `maj` is 1 when more than half its inputs are.
    """

    kind: Kind
    inputs: tuple[str, ...] = ()
    function: Threshold | Table | None = None  # for the kinds `threshold` and `table`
    location: Location | None = None
    instance: str = ""  # the path of the enclosing instance, parts joined by `/`
    trained: bool = False  # a threshold gate that every strategy passes on as one neuron


@dataclass(frozen=True, slots=True)
class Port:
    """An output: its name, the signal that it shows, and a signal that is 1 where it is free."""

    name: str
    signal: str
    free: str | None = None
    location: Location | None = None


@dataclass(frozen=True, slots=True)
class Register:
    """The signal `name` starts at `initial`, and at each tick takes the value of `source`."""

    name: str
    source: str
    initial: int = 0
    location: Location | None = None


@dataclass(frozen=True, slots=True)
class TrainedBlock:
    """An instance marked `@train`. The top circuit has the empty path."""

    instance: str
    hidden: tuple[int, ...] | None = None
    location: Location | None = None
