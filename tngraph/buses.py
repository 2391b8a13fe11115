"""Bits named `a[0]`, `a[1]`, … taken together as the number `a`."""

import re
from collections.abc import Iterable, Sequence

from tngraph.errors import InputError, Location, did_you_mean

_INDEXED = re.compile(r"(.+)\[([0-9]{1,9})\]", re.DOTALL)


def group_buses(names: Sequence[str]) -> dict[str, list[str]]:
    """Each bus or lone bit, in order of appearance, with its bits from the least significant.

    Bits form a bus if their indices have no gap and no other signal has the bus's name.
    """
    indexed: dict[str, dict[int, str]] = {}
    bus_of = {}
    for name in names:
        if (match := _INDEXED.fullmatch(name)) and match[2] == str(int(match[2])):
            indexed.setdefault(match[1], {})[int(match[2])] = name
            bus_of[name] = match[1]
    taken = set(names)
    buses = {
        bus: [bits[index] for index in sorted(bits)]
        for bus, bits in indexed.items()
        if bus not in taken and max(bits) - min(bits) + 1 == len(bits)
    }
    labels = (bus_of[name] if bus_of.get(name) in buses else name for name in names)
    return {label: buses.get(label, [label]) for label in labels}


class Ports:
    """The inputs or the outputs of a design, to be named by bit or by bus."""

    def __init__(self, names: Sequence[str], role: str) -> None:
        self.names = tuple(names)
        self.role = role
        self.buses = group_buses(names)
        self._bits = {name: [name] for name in names} | self.buses

    def __contains__(self, name: object) -> bool:
        return name in self._bits

    def bits(self, name: str, location: Location | None = None) -> list[str]:
        if name not in self._bits:
            hint = did_you_mean(name, self._bits) or f"the {self.role}s are {listing(self.buses)}"
            raise InputError(f"there is no {self.role} `{name}`", location, hint)
        return self._bits[name]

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


def check_fits(name: str, value: int, width: int, location: Location | None = None) -> None:
    """Refuse a value that `width` bits cannot hold."""
    if value < 0 or value.bit_length() > width:
        allowed = "0 or 1" if width == 1 else f"{width} bits wide, and unsigned"
        shown = value if value.bit_length() < 200 else "the value"
        raise InputError(f"{shown} does not fit `{name}`, which is {allowed}", location)


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    quoted = [f"`{name}`" for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more or "none"
