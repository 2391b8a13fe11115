"""What the readers of netlist formats share."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Port
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location
from tngraph.names import Names


@dataclass(frozen=True)
class ReadOptions:
    top: str | None = None
    params: dict[str, int] = field(default_factory=dict)
    cut_registers: bool = False
    outputs: tuple[str, ...] | None = None  # the output columns of a CSV table


class SequentialBuilder(CircuitBuilder):
    """A builder for formats that may hold registers."""

    def __init__(self, name: str, file: str, options: ReadOptions) -> None:
        super().__init__(name)
        self._file = file
        self._cut_registers = options.cut_registers
        self._registers: list[tuple[str, str, Location]] = []

    def add_latch(self, state: str, following: str, location: Location) -> None:
        if not self._cut_registers:
            hint = "--cut-registers makes each register an input and an output"
            message = f"`{state}` is a register, and only combinational logic can be compiled"
            raise InputError(message, location, hint)
        self._registers.append((state, following, location))

    def complete(self, needs_output: bool = True) -> Circuit:
        """The circuit, with the registers' ports after the others."""
        names = Names(self.ports)
        for state, following, location in self._registers:
            self.add_input(state, location)
            wanted = re.sub(r"(\[\d+\])?$", r"_next\1", state, count=1)
            self.add_output(Port(names.fresh(wanted), following, location=location))
        if needs_output and not self.ports:
            raise InputError("the circuit has no output", Location(self._file))
        return self.finish()


def code_lines(text: str, file: str) -> Iterator[tuple[str, Location]]:
    """Each line that holds more than a `#` comment, stripped, with its place."""
    for number, line in enumerate(text.split("\n"), 1):
        if code := line.partition("#")[0].strip():
            yield code, Location(file, number, line.index(code[0]) + 1, len(code), line)


def natural_number(word: str, what: str, location: Location) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 40):
        message = f"{what} must be a whole number, not `{word[:40]}`"
        raise InputError(message, location.narrowed_to(word[:200]) if word else location)
    return int(word)


def numbered(prefix: str, count: int) -> list[str]:
    """Names for unnamed ports, padded with zeros as ABC pads them."""
    digits = len(str(max(count - 1, 0)))
    return [f"{prefix}{index:0{digits}}" for index in range(count)]


def stem(file: str) -> str:
    return Path(file).stem
