"""Reading Verilog, structural or behavioural, through Yosys."""

import random
import re
from typing import Any

from tngraph import limits
from tngraph.buses import listing
from tngraph.circuit.dont_cares import lower_with_unknowns, open_tables
from tngraph.circuit.gate import Gate, Kind, Port, Table
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, warn
from tngraph.formats.reading import ReadOptions, SequentialBuilder
from tngraph.formats.verilog_source import Part, check_part, gather_parts
from tngraph.formats.yosys import locate, synthesise
from tngraph.names import Names

_CELLS: dict[str, tuple[Kind, str]] = {
    "$_BUF_": ("wire", "A"), "$_NOT_": ("not", "A"), "$_AND_": ("and", "AB"),
    "$_OR_": ("or", "AB"), "$_XOR_": ("xor", "AB"), "$_XNOR_": ("xnor", "AB"),
    "$_NAND_": ("nand", "AB"), "$_NOR_": ("nor", "AB"), "$_MUX_": ("mux", "SAB"),
}  # fmt: skip
_REGISTER = re.compile(r"\$_(DFF|DLATCH)_([PN])(?:([PN])([01]))?_")

Bit = int | str  # a net, or one of the constants 0, 1, x and z


def read_verilog(text: str, file: str, options: ReadOptions) -> Circuit:
    parts = gather_parts(text, file)
    for part in parts.values():
        check_part(part)
    name, module = synthesise(parts, options)
    circuit = _Translator(module, parts, SequentialBuilder(name, file, options)).circuit()
    _mention_unknowns(circuit)
    return circuit


def _mention_unknowns(circuit: Circuit) -> None:
    """An x may be meant, or may be a memory that nobody wrote or an index out of range."""
    if open_tables(circuit):
        lowered, generator = lower_with_unknowns(circuit), random.Random(0)
        columns = [generator.getrandbits(1024) for _ in circuit.inputs]
        found = zip(circuit.ports, lowered.aig.evaluate(columns, 1024, lowered.free), strict=True)
        if ports := [port for port, unknown in found if unknown]:
            names = listing((port.name for port in ports), 4)
            warn(f"x reaches {names}, and is taken as a don't-care", ports[0].location)


class _Translator:
    def __init__(
        self, module: dict[str, Any], parts: dict[str, Part], builder: SequentialBuilder
    ) -> None:
        self._module, self._parts, self._builder = module, parts, builder
        self._file = parts["part0.v"].file
        self._signals: dict[Bit, str] = {}
        self._declared: dict[Bit, Location] = {}
        self._names = Names()
        nets = module["netnames"]
        for name in sorted(nets, key=lambda n: (n not in module["ports"], nets[n]["hide_name"])):
            if not nets[name]["hide_name"]:
                where = self._locate(nets[name])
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
            if port.get("upto"):
                warn(f"`{name}` is declared upwards; as a number its lowest index counts 1", where)
            for bit, label in _bits(name, port):
                if port["direction"] == "input":
                    self._builder.add_input(self._signal(bit, where), where)
                else:
                    self._builder.add_output(Port(label, self._signal(bit, where), location=where))
                    wanted.append(bit)
        for cell, live in self._cells(wanted):
            self._add_cell(cell, live)
        return self._builder.complete()

    def _cells(self, wanted: list[Bit]) -> list[tuple[dict[str, Any], bool]]:
        """Each cell, and whether an output needs it. A loop variable leaves unread latches."""
        cells = list(self._module["cells"].values())
        drivers: dict[Bit, list[int]] = {}
        for index, cell in enumerate(cells):
            for pin, direction in cell.get("port_directions", {}).items():
                for bit in cell["connections"].get(pin, []) if direction != "input" else []:
                    drivers.setdefault(bit, []).append(index)
        live = set()
        for bit in wanted:
            for index in drivers.pop(bit, []):
                live.add(index)
                wanted += [each for bits in cells[index]["connections"].values() for each in bits]
        return [(cell, index in live) for index, cell in enumerate(cells)]

    def _add_cell(self, cell: dict[str, Any], live: bool) -> None:
        pins = {pin: bits[0] for pin, bits in cell["connections"].items() if bits}
        where = self._locate(cell, pins.get("Y"))
        if live and "z" in pins.values():
            raise InputError("tri-state logic is not supported: a signal is 0 or 1", where)
        if live and cell["type"] == "$pow":
            raise InputError("Yosys cannot build `**` of a signal", where, "write a product")
        if cell["type"] in _CELLS:
            kind, order = _CELLS[cell["type"]]
            inputs = tuple(self._signal(pins[pin], where) for pin in order)
            if live or all(
                isinstance(pins[pin], str) or pins[pin] in self._declared for pin in order
            ):
                self._builder.add_gate(
                    self._signal(pins["Y"], where), Gate(kind, inputs, None, where)
                )
        elif live and (register := _REGISTER.fullmatch(cell["type"])):
            self._add_register(register, pins, where)
        elif live:
            what = f"the register `{self._signal(pins['Q'], where)}`" if "Q" in pins else "this"
            raise InputError(f"{what} needs a `{cell['type']}` cell, which is not supported", where)

    def _add_register(self, kind: re.Match[str], pins: dict[str, Bit], where: Location) -> None:
        state, following = self._signal(pins["Q"], where), self._signal(pins["D"], where)
        controls = []
        if kind[1] == "DLATCH":
            controls.append((pins["E"], kind[2] == "N", state))
        if kind[3]:
            controls.append((pins["R"], kind[3] == "P", self._signal(kind[4], where)))
        for select, overrides_when_high, other in controls:
            ends = (following, other) if overrides_when_high else (other, following)
            following = self._names.fresh(f"{state}_next")
            gate = Gate("mux", (self._signal(select, where), *ends), None, where)
            self._builder.add_gate(following, gate)
        self._builder.add_latch(state, following, where)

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

    def _locate(self, item: dict[str, Any], driven: Bit | None = None) -> Location:
        found = locate(item["attributes"].get("src", ""), self._parts)
        return (
            found
            if found and found.line
            else self._declared.get(driven or "", Location(self._file))
        )


def _bits(name: str, net: dict[str, Any]) -> list[tuple[Bit, str]]:
    """A net's bits and their names, from the lowest index."""
    name = name.removeprefix("\\")
    bits = net["bits"][::-1] if net.get("upto") else net["bits"]
    if len(bits) == 1 and not net.get("offset"):
        return [(bits[0], name)]
    return [(bit, f"{name}[{index}]") for index, bit in enumerate(bits, net.get("offset", 0))]
