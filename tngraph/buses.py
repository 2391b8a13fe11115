"""Bits named `a[0]`, `a[1]`, … taken together as the number `a`."""

import operator
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tngraph.errors import InputError, Location, did_you_mean

_INDEXED = re.compile(r"(.+)\[(0|-?[1-9][0-9]{0,9})\]", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Bus:
    """A declaration such as `signed [0:3] a`: the indices of the highest and the lowest bit.

    Designs list only the buses that are not plain, since names alone say all about the others.
    """

    name: str
    msb: int
    lsb: int
    signed: bool = False

    @property
    def width(self) -> int:
        return abs(self.msb - self.lsb) + 1

    @property
    def indices(self) -> range:
        """From the least significant."""
        step = 1 if self.msb >= self.lsb else -1
        return range(self.lsb, self.msb + step, step)

    @property
    def bits(self) -> list[str]:
        return [f"{self.name}[{index}]" for index in self.indices]

    @property
    def is_plain(self) -> bool:
        return not self.signed and self.msb >= self.lsb >= 0

    def __str__(self) -> str:
        return f"{'signed ' * self.signed}[{self.msb}:{self.lsb}] {self.name}"


def find_buses(names: Sequence[str], declared: Iterable[Bus] = ()) -> dict[str, Bus]:
    """Bits form a bus if their indices have no gap and no other signal has the bus's name.

    It is unsigned and counts from its lowest index, unless it is declared otherwise. A part of a
    declared bus is no number.
    """
    indexed: dict[str, list[int]] = {}
    for name in names:
        if match := _INDEXED.fullmatch(name):
            indexed.setdefault(match[1], []).append(int(match[2]))
    taken, stated, found = set(names), {bus.name: bus for bus in declared}, {}
    for name, indices in indexed.items():
        bus = stated.get(name) or Bus(name, max(indices), min(indices))
        if name not in taken and bus.width == len(indices) and set(bus.indices) == set(indices):
            found[name] = bus
    return found


def group_buses(names: Sequence[str], declared: Iterable[Bus] = ()) -> dict[str, list[str]]:
    """Each bus or lone bit, in order of appearance, with its bits from the least significant."""
    buses = {name: bus.bits for name, bus in find_buses(names, declared).items()}
    bus_of = {bit: name for name, bits in buses.items() for bit in bits}
    labels = (bus_of.get(name, name) for name in names)
    return {label: buses.get(label, [label]) for label in labels}


def buses_among(names: Iterable[str], declared: Iterable[Bus]) -> tuple[Bus, ...]:
    """Those that have a bit among the names."""
    known = set(names)
    return tuple(bus for bus in declared if not known.isdisjoint(bus.bits))


def with_next_states(declared: Sequence[Bus], following: Mapping[str, str]) -> tuple[Bus, ...]:
    """With `q_next` declared as `q` is. `following` names the next state of each register."""
    added = []
    for bus in declared:
        twin = replace(bus, name=f"{bus.name}_next")
        held = [(a, b) for a, b in zip(bus.bits, twin.bits, strict=True) if a in following]
        if held and all(following[bit] == name for bit, name in held):
            added.append(twin)
    return (*declared, *added)


def as_bits(values: Mapping[str, Any], declared: Iterable[Bus]) -> dict[str, Any]:
    """The same values, with that of each declared bus given bit by bit."""
    found = dict(values)
    for bus in declared:
        if bus.name in found:
            found |= Ports(bus.bits, "input", [bus]).split(bus.name, found.pop(bus.name))
    return found


class Ports:
    """The inputs or the outputs of a design, to be named by bit or by bus."""

    def __init__(self, names: Sequence[str], role: str, declared: Sequence[Bus] = ()) -> None:
        self.names = tuple(names)
        self.role = role
        self.buses = group_buses(names, declared)
        self._bits = {name: [name] for name in names} | self.buses
        self.signed = {bus.name for bus in declared if bus.signed} & (self.buses.keys() - {*names})

    def __contains__(self, name: object) -> bool:
        return name in self._bits

    def bits(self, name: str, location: Location | None = None) -> list[str]:
        if name not in self._bits:
            hint = did_you_mean(name, self._bits) or f"the {self.role}s are {listing(self.buses)}"
            raise InputError(f"there is no {self.role} `{name}`", location, hint)
        return self._bits[name]

    def split(self, name: str, value: Any) -> dict[str, int]:
        """One number as the bits of a port."""
        bits = self.bits(name)
        try:
            number = operator.index(value)
        except TypeError:
            raise InputError(f"`{name}` needs a whole number, but is {value!r}") from None
        check_fits(name, number, len(bits), signed=name in self.signed)
        return dict(zip(bits, bits_of(number, len(bits)), strict=True))

    def check_complete(self, given: Sequence[str], location: Location | None = None) -> None:
        """Refuse a list of bits that repeats one or leaves one out."""
        seen: set[str] = set()
        for bit in given:
            if bit in seen:
                raise InputError(f"the {self.role} `{bit}` is given twice", location)
            seen.add(bit)
        missing = [
            name
            for bus, bits in self.buses.items()
            for name in ([bus] if seen.isdisjoint(bits) else bits)
            if name not in seen
        ]
        if missing:
            plural = "s" if len(missing) > 1 else ""
            raise InputError(f"no value for the {self.role}{plural} {listing(missing)}", location)


def bits_of(number: Any, width: int) -> Iterator[Any]:
    """From the lowest, in two's complement. An array of numbers gives an array for each bit."""
    return (number >> place & 1 for place in range(width))


def check_fits(
    name: str, value: int, width: int, location: Location | None = None, signed: bool = False
) -> None:
    """Refuse a value that `width` bits cannot hold. A signed bus also takes its bits' pattern."""
    if not -(signed << width - 1) <= value < 1 << width:
        allowed = "0 or 1" if width == 1 else f"{width} bits wide, and {'un' * (not signed)}signed"
        shown = value if value.bit_length() < 200 else "the value"
        raise InputError(f"{shown} does not fit `{name}`, which is {allowed}", location)


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    quoted = [f"`{name}`" for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more or "none"
