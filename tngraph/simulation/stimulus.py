"""The input patterns of a simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tngraph.buses import Ports, bits_of, check_fits, group_buses
from tngraph.couplings.table import coupling_of
from tngraph.errors import InputError
from tngraph.netlist.model import Netlist
from tngraph.physics.solvers.response import checked_array
from tngraph.physics.technology.model import Technology
from tngraph.simulation.words import pack, random_words, unpack

WIDEST_TRUTH_TABLE = 12
UNSTATED = 2
"""An expected output that may be anything."""

_COLDEST = 1e6


@dataclass(frozen=True)
class Stimulus:
    """Patterns that are either held in `given`, or made on demand from `seed`."""

    shape: tuple[int, ...]
    width: int
    given: np.ndarray | None = None  # words
    seed: int = 0
    fixed: dict[int, int] = field(default_factory=dict)  # inputs that random patterns leave alone
    analogue: dict[int, np.ndarray] = field(default_factory=dict)  # β by input, for each pattern
    expected: np.ndarray | None = None  # (patterns, outputs)

    @property
    def count(self) -> int:
        return int(np.prod(self.shape, dtype=object))

    def words(self, first: int, stop: int) -> np.ndarray:
        if self.given is not None:
            return np.ascontiguousarray(self.given[:, first:stop])
        words = random_words(self.seed, self.width, first, stop - first)
        for column, bit in self.fixed.items():
            words[column] = -bit
        return words

    def bits(self, patterns: np.ndarray) -> np.ndarray:
        """The inputs of the patterns with these numbers, which rise."""
        if not len(patterns):
            return np.empty((0, self.width), np.uint8)
        first = int(patterns[0]) // 64
        return unpack(self.words(first, int(patterns[-1]) // 64 + 1), patterns - 64 * first)

    def betas(self, patterns: np.ndarray, technology: Technology) -> np.ndarray:
        betas = np.array(technology.rails)[self.bits(patterns)]
        for column, values in self.analogue.items():
            betas[:, column] = values[patterns]
        return betas


def truth_table(netlist: Netlist) -> Stimulus:
    """Every pattern, counting up with the first input or bus as the highest digit."""
    width = len(netlist.inputs)
    if width > WIDEST_TRUTH_TABLE:
        raise InputError(
            f"`{netlist.name}` has {width} inputs, and a whole truth table may have "
            f"{WIDEST_TRUTH_TABLE}",
            hint="give patterns with --input, --vectors or --random N",
        )
    buses = group_buses(netlist.inputs, netlist.buses)
    rising = [bit for bits in reversed(buses.values()) for bit in bits]
    places = np.array([rising.index(name) for name in netlist.inputs], int)
    return Stimulus((1 << width,), width, pack(np.arange(1 << width)[:, None] >> places & 1))


def typical_patterns(netlist: Netlist, seed: int = 0, most: int | None = None) -> Stimulus:
    """The truth table, or as many random patterns as take a second or two."""
    most = most or coupling_of(netlist).budget(netlist).patterns
    if len(netlist.inputs) <= WIDEST_TRUTH_TABLE and 1 << len(netlist.inputs) <= most:
        return truth_table(netlist)
    return Stimulus((most,), len(netlist.inputs), seed=seed)


def from_values(
    netlist: Netlist,
    inputs: Mapping[str, Any],
    beta: Mapping[str, Any],
    random: int | None = None,
    seed: int = 0,
) -> Stimulus:
    """Values by bit or bus, and temperatures by bit. With `random`, the other inputs are drawn."""
    ports = Ports(netlist.inputs, "input", netlist.buses)
    for what, values in (("inputs", inputs), ("beta", beta)):
        if not isinstance(values, Mapping):
            raise InputError(f"`{what}` must map names to values", hint='as in {"a": 1, "b": 0}')
    named = [bit for name in (*inputs, *beta) for bit in ports.bits(name)]
    drawn = [name for name in netlist.inputs if name not in named] if random is not None else []
    ports.check_complete(named + drawn)
    columns = netlist.signal_index
    bits = {
        columns[bit]: values
        for name, value in inputs.items()
        for bit, values in _by_bit(ports, name, value).items()
    }
    analogue = {
        columns[_single_bit(ports, name)]: _temperatures(name, v, netlist)
        for name, v in beta.items()
    }
    try:
        shape = np.broadcast_shapes(*(each.shape for each in (*bits.values(), *analogue.values())))
    except ValueError:
        raise InputError("the arrays of input values differ in length") from None
    if random is not None and shape:
        raise InputError("beside random patterns, an input takes one value and not an array")
    shape = shape if random is None else (random,)
    analogue = {k: np.broadcast_to(v, shape).reshape(-1) for k, v in analogue.items()}
    if random is not None:
        return Stimulus(
            shape, len(ports.names), None, seed, {k: int(v) for k, v in bits.items()}, analogue
        )
    table = np.zeros((len(ports.names), *shape), np.uint8)
    for column, stated in bits.items():
        table[column] = stated
    given = pack(table.reshape(len(table), int(np.prod(shape))).T)
    return Stimulus(shape, len(ports.names), given, analogue=analogue)


def expected_bits(outputs: Ports, name: str, numbers: Sequence[Any]) -> dict[str, np.ndarray]:
    """By bit, from one number a pattern; None expects nothing."""
    stated = np.array([number is not None for number in numbers])
    values = _by_bit(outputs, name, [0 if number is None else number for number in numbers])
    return {bit: np.where(stated, each, UNSTATED).astype(np.uint8) for bit, each in values.items()}


def with_expectations(stimulus: Stimulus, outputs: Ports, bits: dict[str, np.ndarray]) -> Stimulus:
    unstated = np.full(stimulus.count, UNSTATED, np.uint8)
    table = np.array([bits.get(name, unstated) for name in outputs.names]).T if bits else None
    return replace(stimulus, expected=table)


def split_bits(name: str, value: Any, width: int, signed: bool = False) -> list[np.ndarray]:
    """A number or an array of numbers as its bits, lowest first."""
    try:
        numbers = np.asarray(value)
        # NumPy would round a list that mixes small integers with some of 64 bits.
        if numbers.dtype.kind in "fO":
            exact = np.asarray(value, object)
            numbers = np.array([int(each) for each in exact.flat], object).reshape(exact.shape)
            whole = bool(np.all(numbers == exact))
        else:
            whole = numbers.dtype.kind in "biu"
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole:
        raise InputError(f"`{name}` needs whole numbers", hint="a temperature goes in `beta`")
    if numbers.size:
        check_fits(name, int(numbers.min()), width, signed=signed)
        check_fits(name, int(numbers.max()), width, signed=signed)
    numbers = numbers.astype(object if width + signed > 64 else np.int64 if signed else np.uint64)
    return [np.asarray(bit).astype(np.uint8) for bit in bits_of(numbers, width)]


def _by_bit(ports: Ports, name: str, value: Any) -> dict[str, np.ndarray]:
    bits = ports.bits(name)
    return dict(zip(bits, split_bits(name, value, len(bits), name in ports.signed), strict=True))


def _single_bit(ports: Ports, name: str) -> str:
    first, *others = ports.bits(name)
    if others:
        raise InputError(
            f"`{name}` is a bus, and a temperature belongs to one bit", hint=f"name `{first}`"
        )
    return first


def _temperatures(name: str, value: Any, netlist: Netlist) -> np.ndarray:
    values = checked_array(f"β of {name}", value)
    if (values > _COLDEST * netlist.technology.beta_cold).any():
        raise InputError(f"β of `{name}` may be at most a million times the cold rail")
    return values
