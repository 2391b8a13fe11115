"""A circuit from one module of Yosys's one-bit cells."""

import random
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from tngraph import limits
from tngraph.buses import Bus, listing
from tngraph.circuit.aig import FALSE
from tngraph.circuit.dont_cares import lower_with_unknowns, open_tables
from tngraph.circuit.gate import Gate, Port, Table
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import Lowered
from tngraph.errors import InputError, Location, warn
from tngraph.formats.cell_library import GATES, Storage, gate_of, storage_of
from tngraph.formats.clocks import Edge
from tngraph.formats.programs.abc import compare, find_abc
from tngraph.formats.reading import ReadOptions, SequentialBuilder
from tngraph.formats.verilog.source import Part, find_word
from tngraph.formats.verilog.yosys import locate, main_place
from tngraph.formats.verilog.yosys_resets import EDGES
from tngraph.formats.verilog.yosys_steps import UNKNOWN_TEST
from tngraph.names import Names

_PATTERNS_TRIED, _SEARCH_SECONDS = 1024, 5.0
_DRIVERS_SHOWN = 4
_WORD = re.compile(r"([\w$]+)\[\d+\]$")

Bit = int | str  # a net, or one of the constants 0, 1, x and z
Cell = dict[str, Any]


def circuit_from_cells(
    name: str,
    module: dict[str, Any],
    parts: dict[str, Part],
    options: ReadOptions,
    split_words: Mapping[str, bool],
) -> Circuit:
    """`split_words` names the wires that are words of arrays, and says if each is declared."""
    _fill_missing_words(module, split_words)
    builder = SequentialBuilder(name, main_place(parts).file, options)
    circuit = _Translator(module, parts, builder).circuit()
    _mention_unknowns(circuit.cut())
    return circuit


def _fill_missing_words(module: dict[str, Any], split_words: Mapping[str, bool]) -> None:
    """Drive with x each word that an array lacks, or that nothing assigns."""
    cells, nets = module["cells"], module["netnames"]
    lacking = {
        bit for name, net in nets.items() if not split_words.get(name, True) for bit in net["bits"]
    }
    for name in [name for name, cell in cells.items() if lacking.intersection(_driven(cell))]:
        del cells[name]
    pins = (bits for cell in cells.values() for bits in cell["connections"].values())
    undriven = {bit for bits in pins for bit in bits if isinstance(bit, int)}
    undriven -= {bit for cell in cells.values() for bit in _driven(cell)}
    for port in module["ports"].values():
        undriven.difference_update(port["bits"] if port["direction"] == "input" else ())
    for name, net in nets.items():
        if name.startswith("$memory") or name in split_words:
            for bit in undriven.intersection(net["bits"]):
                connections = {"A": ["x"], "Y": [bit]}
                cells[f"$x{bit}"] = {"type": "$_BUF_", "connections": connections, "attributes": {}}


def _mention_unknowns(circuit: Circuit) -> None:
    """An x may be meant, or may be a memory that nobody wrote, a bad index or a division by 0."""
    if open_tables(circuit):
        free, verb = _reached_by_unknowns(lower_with_unknowns(circuit))
        if ports := [port for port, unknown in zip(circuit.ports, free, strict=True) if unknown]:
            names = listing((port.name for port in ports), 4)
            warn(f"x {verb} {names}, and is taken as a don't-care", ports[0].location)


def _reached_by_unknowns(lowered: Lowered) -> tuple[list[int], str]:
    """For each output, a number that is 0 if no x was found to reach it; and how sure that is."""
    aig, generator = lowered.aig, random.Random(0)
    if aig.input_count <= limits.TABULATED_INPUTS:
        return aig.tabulate(lowered.free), "reaches"
    columns = [generator.getrandbits(_PATTERNS_TRIED) for _ in aig.inputs]
    found = aig.evaluate(columns, _PATTERNS_TRIED, lowered.free)
    if any(found) or not any(lowered.free):
        return found, "reaches"
    if program := find_abc():  # chance seldom makes a wide divisor 0
        verdict = compare(program, aig, [aig.any_of(lowered.free)], [FALSE], _SEARCH_SECONDS)
        if verdict.counterexample:
            found = aig.evaluate(verdict.counterexample, 1, lowered.free)
        if verdict.equal or any(found):
            return found, "reaches"
    return lowered.free, "may reach"


class _Translator:
    def __init__(
        self, module: dict[str, Any], parts: dict[str, Part], builder: SequentialBuilder
    ) -> None:
        self._module, self._parts, self._builder = module, parts, builder
        self._file = main_place(parts).file
        self._signals: dict[Bit, str] = {}
        self._declared: dict[Bit, Location] = {}
        self._initial: dict[Bit, int] = {}
        self._arrays: dict[str, Location | None] = {}
        self._names = Names()
        blocks = (cell["connections"] for cell in module["cells"].values() if cell["type"] == EDGES)
        self._several_edges = {pins["Y"][0]: pins for pins in blocks}
        nets = module["netnames"]
        for name in sorted(nets, key=lambda n: (n not in module["ports"], nets[n]["hide_name"])):
            self._initial |= _initial_values(nets[name])
            if not nets[name]["hide_name"]:
                where = self._locate_net(name, nets[name])
                if (bus := _bus(name, nets[name])).width > 1 and not bus.is_plain:
                    builder.buses.append(bus)
                for bit, label in _bits(name, nets[name]):
                    if isinstance(bit, int) and bit not in self._signals:
                        self._signals[bit], self._declared[bit] = self._names.fresh(label), where

    def circuit(self) -> Circuit:
        wanted = []
        for name, port in self._module["ports"].items():
            where = self._locate(self._module["netnames"][name])
            limits.check_limit("bits in a bus", len(port["bits"]), limits.BUS_WIDTH, where)
            if port["direction"] == "inout":
                raise InputError(f"`{name}` is inout, but a port is an input or an output", where)
            for bit, label in _bits(name, port):
                if port["direction"] == "input":
                    self._builder.add_input(self._signal(bit, where), where)
                else:
                    self._builder.add_output(Port(label, self._signal(bit, where), location=where))
                    wanted.append(bit)
        cells = self._cells(wanted)
        self._refuse_tri_state([cell for cell, live in cells if live])
        for cell, live in cells:
            self._add_cell(cell, live)
        return self._builder.complete()

    def _cells(self, wanted: list[Bit]) -> list[tuple[Cell, bool]]:
        """The cells to read, and whether an output needs each."""
        cells = list(self._module["cells"].values())
        drivers: dict[Bit, list[int]] = {}
        for index, cell in enumerate(cells):
            for bit in _driven(cell):
                drivers.setdefault(bit, []).append(index)
        live = set()
        for bit in wanted:
            for index in drivers.pop(bit, []):
                live.add(index)
                wanted += [each for bits in cells[index]["connections"].values() for each in bits]
        omitted = self._omitted({k: cell for k, cell in enumerate(cells) if k not in live})
        return [(cell, index in live) for index, cell in enumerate(cells) if index not in omitted]

    def _omitted(self, unread: dict[int, Cell]) -> set[int]:
        """Of the unread cells, all but plain gates on named signals, which may reveal a slip.

        A loop variable leaves latches behind, for one. What reads an omitted cell goes with it,
        or it would seem to hang on an undriven signal.
        """
        readers = defaultdict(list)
        pending = []
        for index, cell in unread.items():
            inputs = [
                bit for pin, bits in cell["connections"].items() if pin != "Y" for bit in bits
            ]
            named = all(bit in ("0", "1", "x") or bit in self._declared for bit in inputs)
            if not named or cell["type"] not in GATES:
                pending.append(index)
            for bit in inputs:
                readers[bit].append(index)
        for index in pending:
            for pin in ("Y", "Q"):
                for bit in unread[index]["connections"].get(pin, []):
                    pending += readers.pop(bit, [])
        return set(pending)

    def _refuse_tri_state(self, cells: list[Cell]) -> None:
        places = {
            self._locate(cell, next(_driven(cell), None))
            for cell in cells
            if cell["type"] == "$_TBUF_"
            or any("z" in each for each in cell["connections"].values())
        }
        if places:
            first, *others = sorted(places, key=lambda each: (each.file, each.line, each.column))
            if not first.line:  # an older Yosys forgets the place of a primitive
                found = (find_word(self._parts, word, "[01]") for word in ("bufif", "notif"))
                first = next(filter(None, found), first)
            notes = [("another tri-state driver", each) for each in others[: _DRIVERS_SHOWN - 1]]
            message = "tri-state logic is not supported: a signal is 0 or 1"
            raise InputError(message, first, "choose among the drivers with `? :`", notes)

    def _add_cell(self, cell: Cell, live: bool) -> None:
        pins = {pin: bits[0] for pin, bits in cell["connections"].items() if bits}
        where = self._locate(cell, pins.get("Y", pins.get("Q")))
        if cell["type"] == UNKNOWN_TEST:
            raise InputError("a circuit cannot test for x or z", where, "its signals are 0 or 1")
        if live and cell["type"] == "$pow":
            raise InputError("Yosys cannot build `**` of a signal", where, "write a product")
        if cell["type"] in ("$mem", "$mem_v2"):
            name = cell["parameters"]["MEMID"].removeprefix("\\")
            message = f"the memory `{name}` must be written at one edge of one clock"
            raise InputError(message, where)
        if cell["type"] in GATES:
            gate = gate_of(cell["type"], lambda pin: self._signal(pins[pin], where), where)
            self._builder.add_gate(self._signal(pins["Y"], where), gate)
        elif storage := storage_of(cell["type"]):
            self._add_storage(storage, pins, where)
        elif cell["type"] == "$_FF_":  # it has no clock of its own
            state, data = (self._signal(pins[pin], where) for pin in "QD")
            self._builder.add_storage(state, data, self._initial.get(pins["Q"]), where)
        elif cell["type"] != EDGES:
            what = f"the register `{self._signal(pins['Q'], where)}`" if "Q" in pins else "this"
            raise InputError(f"{what} needs a `{cell['type']}` cell, which is not supported", where)

    def _add_storage(self, storage: Storage, pins: dict[str, Bit], where: Location) -> None:
        state = self._signal(pins["Q"], where)

        def add_mux(*inputs: str) -> str:
            name = self._names.fresh(f"{state}_next")
            self._builder.add_gate(name, Gate("mux", inputs, None, where))
            return name

        data, trigger = storage.stores(lambda pin: self._signal(pins.get(pin, pin), where), add_mux)
        self._builder.add_storage(state, data, self._initial.get(pins["Q"]), where, trigger)
        if isinstance(trigger, Edge) and (block := self._several_edges.get(pins["C"])):
            pairs = zip(block["A"], block["RISING"], strict=True)
            edges = [Edge(self._signal(bit, where), rising == "1") for bit, rising in pairs]
            self._builder.several_edges[trigger] = edges

    def _signal(self, bit: Bit, where: Location) -> str:
        if bit not in self._signals:
            name = self._signals[bit] = self._names.fresh(
                f"n{bit}" if isinstance(bit, int) else f"1'b{bit}"
            )
            if bit == "x":
                self._builder.add_gate(name, Gate("table", (), Table(default=None), where))
            elif bit in ("0", "1"):
                self._builder.add_gate(name, Gate("one" if bit == "1" else "zero", location=where))
        return self._signals[bit]

    def _locate_net(self, name: str, net: dict[str, Any]) -> Location:
        where = self._locate(net)
        if where.line or not (word := _WORD.search(name)):
            return where
        if word[1] not in self._arrays:  # Yosys forgets the place of a memory's words
            self._arrays[word[1]] = find_word(self._parts, word[1], r"\s*\[")
        return self._arrays[word[1]] or where

    def _locate(self, item: dict[str, Any], driven: Bit | None = None) -> Location:
        found = locate(item["attributes"].get("src", ""), self._parts)
        return (
            found
            if found and found.line
            else self._declared.get(driven or "", Location(self._file))
        )


def _driven(cell: Cell) -> Iterator[Bit]:
    for pin, direction in cell.get("port_directions", {"Y": "output"}).items():
        if direction != "input":
            yield from cell["connections"].get(pin, [])


def _initial_values(net: dict[str, Any]) -> dict[Bit, int]:
    digits = net["attributes"].get("init", "")[::-1]
    return {bit: int(d) for bit, d in zip(net["bits"], digits, strict=False) if d in "01"}


def _bus(name: str, net: dict[str, Any]) -> Bus:
    low = net.get("offset", 0)
    high = low + len(net["bits"]) - 1
    msb, lsb = (low, high) if net.get("upto") else (high, low)
    return Bus(name.removeprefix("\\"), msb, lsb, bool(net.get("signed")))


def _bits(name: str, net: dict[str, Any]) -> list[tuple[Bit, str]]:
    """A net's bits and their names, from the lowest index."""
    name = name.removeprefix("\\")
    bits = net["bits"][::-1] if net.get("upto") else net["bits"]
    if len(bits) == 1 and not net.get("offset"):
        return [(bits[0], name)]
    return [(bit, f"{name}[{index}]") for index, bit in enumerate(bits, net.get("offset", 0))]
