"""What the readers of netlist formats share."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from tngraph.buses import listing
from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Gate, Register
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, warn
from tngraph.formats.clocks import Edge, remove_clock, single_clock
from tngraph.formats.latches import Level, never_closes
from tngraph.formats.resets import clock_among
from tngraph.names import Names


@dataclass(frozen=True)
class ReadOptions:
    top: str | None = None
    params: dict[str, int] = field(default_factory=dict)
    cut_registers: bool = False
    outputs: tuple[str, ...] | None = None  # the output columns of a CSV table


class SequentialBuilder(CircuitBuilder):
    """A builder for formats that may hold flip-flops and latches."""

    def __init__(self, name: str, file: str, options: ReadOptions) -> None:
        super().__init__(name)
        self.portless_clocks: set[str] = set()  # names that may be a clock with no driver
        self.several_edges: dict[Edge, list[Edge]] = {}  # by the trigger that stands for them
        self._file = file
        self._will_be_cut = options.cut_registers
        self._edges: dict[str, Edge] = {}
        self._levels: dict[str, Level] = {}
        self._unknown: list[str] = []

    def add_storage(
        self,
        state: str,
        data: str,
        initial: int | None,
        location: Location,
        trigger: Edge | Level | None = None,
    ) -> None:
        """A stored bit. `initial` is None if unknown, and `trigger` if the format has no clock."""
        self.add_register(Register(state, data, initial or 0, location))
        if initial is None:
            self._unknown.append(state)
        if isinstance(trigger, Level):
            self._levels[state] = trigger
        elif trigger:
            self._edges[state] = trigger

    def complete(self, needs_output: bool = True) -> Circuit:
        """The circuit. One that will be cut keeps its clock's port and its level latches."""
        if self._levels:
            self._settle_latches()
        self._choose_clocks()
        clock = single_clock(self, self._edges, self.portless_clocks)
        if clock is not None and not (self._will_be_cut and clock in self.inputs):
            remove_clock(self, clock)
        if needs_output and not self.ports and not (self._will_be_cut and self.registers):
            raise InputError("the circuit has no output", Location(self._file))
        circuit = self.finish()
        unknown = [name for name in self._unknown if name in self.registers]
        if unknown and not self._will_be_cut:
            verbs = "has no initial value, and starts", "have no initial value, and start"
            where = self.registers[unknown[0]].location
            warn(f"{listing(unknown)} {verbs[len(unknown) > 1]} at 0", where)
        return circuit

    def _choose_clocks(self) -> None:
        blocks = defaultdict(list)
        for state, trigger in self._edges.items():
            blocks[trigger].append(state)
        for trigger, edges in self.several_edges.items():
            self._edges |= dict.fromkeys(blocks[trigger], clock_among(self, edges, blocks[trigger]))

    def _settle_latches(self) -> None:
        levels = dict.fromkeys(self._levels.values())
        always_open = {level: never_closes(self.gates, level) for level in levels}
        names = Names([*self.inputs, *self.gates, *self.registers])
        for state, level in self._levels.items():
            latch = self.registers[state]
            if always_open[level]:
                del self.registers[state]
                self.add_gate(state, Gate("wire", (latch.source,), None, latch.location))
            elif self._will_be_cut:
                ends = (state, latch.source) if level.open_at else (latch.source, state)
                following = names.fresh(f"{state}_next")
                self.add_gate(following, Gate("mux", (level.signal, *ends), None, latch.location))
                self.registers[state] = replace(latch, source=following)
            else:
                message = f"`{state}` is a level latch, and a register changes only at the tick"
                hint = "assign it on every path, or at a clock edge; or give --cut-registers"
                raise InputError(message, latch.location, hint)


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
