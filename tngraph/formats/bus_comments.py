"""Comments that declare buses, in formats that have no words for a signed or an ascending one."""

import re
from collections.abc import Sequence

from tngraph import limits
from tngraph.buses import Bus, buses_among, listing
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, warn

_MARK = "# tngraph bus:"
_DECLARATION = re.compile(r"\s*(signed\s+)?\[(-?[0-9]{1,10}):(-?[0-9]{1,10})\]\s+(\S.*?)\s*")


def bus_comments(buses: Sequence[Bus]) -> list[str]:
    """The lines, with a warning if the bits' names alone would give other numbers."""
    if odd := [bus.name for bus in buses if bus.signed or bus.msb < bus.lsb]:
        warn(
            f"this format has no signed or ascending bus, so a comment declares {listing(odd, 3)}; "
            "other tools, and circuits that use this one, see only the bits"
        )
    return [f"{_MARK} {bus}" for bus in buses]


def with_commented_buses(circuit: Circuit, text: str, file: str) -> Circuit:
    """The circuit that was read from `text`, with the buses that its comments declare."""
    if _MARK not in text:
        return circuit
    buses = {}
    for line in re.finditer(rf"(?m)^[ \t]*{_MARK}(.*)", text):
        where = Location.at_offset(file, text, line.start(), len(line[0]))
        found = _DECLARATION.fullmatch(line[1])
        if not found or int(found[2]) == int(found[3]):
            raise InputError("cannot read this bus", where, f"write `{_MARK} signed [0:3] a`")
        bus = buses[found[4]] = Bus(found[4], int(found[2]), int(found[3]), bool(found[1]))
        limits.check_limit("bits in a bus", bus.width, limits.BUS_WIDTH, where)
        if not buses_among(circuit.inputs + circuit.outputs, [bus]):
            warn(f"`{circuit.name}` has no port in the bus `{bus.name}`", where)
    parts = circuit.ports, circuit.gates, circuit.trained, circuit.registers
    return Circuit(circuit.name, circuit.inputs, *parts, buses.values())
