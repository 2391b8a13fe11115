"""Reading what Yosys's `write_json` wrote, at any stage of a synthesis after `proc`."""

import json
import re
from typing import Any, Literal

import msgspec

from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location
from tngraph.files.json_paths import locate_json
from tngraph.formats.reading import ReadOptions
from tngraph.formats.verilog.modules import Module, choose_top, needed_by, no_such_top
from tngraph.formats.verilog.source import Part
from tngraph.formats.verilog.yosys import mended_escapes
from tngraph.formats.verilog.yosys_cells import circuit_from_cells
from tngraph.formats.verilog.yosys_steps import synthesise
from tngraph.netlist.storage import parse_json

_STEPS = ("read_json given.json", "hierarchy -check", "fsm_map")

_Bits = list[int | Literal["0", "1", "x", "z"]]


class _Port(msgspec.Struct):
    direction: Literal["input", "output", "inout"]
    bits: _Bits


class _Cell(msgspec.Struct):
    type: str
    connections: dict[str, _Bits]


class _Module(msgspec.Struct):
    attributes: dict[str, int | str] = {}
    ports: dict[str, _Port] = {}
    cells: dict[str, _Cell] = {}

    def is_marked(self, attribute: str) -> bool:
        return bool(str(self.attributes.get(attribute, "")).strip("0 "))

    @property
    def is_box(self) -> bool:
        return self.is_marked("blackbox") or self.is_marked("whitebox")

    def outline(self) -> Module:
        return Module(
            any(port.direction != "input" for port in self.ports.values()) and not self.is_box,
            any(port.direction == "input" for port in self.ports.values()),
            frozenset(cell.type for cell in self.cells.values()),
            self.is_marked("top"),
        )


def read_yosys_json(text: str, file: str, options: ReadOptions) -> Circuit:
    # `write_json -aig` numbers the nodes of its models in comments.
    text, data = parse_json(re.sub(r"(?m)^\s*?/\* *\d+ \*/", "", mended_escapes(text)), file)
    stated = data.get("modules") if isinstance(data, dict) else None
    if not isinstance(stated, dict):
        raise InputError("this is no JSON from Yosys: it has no `modules`", Location(file))
    modules = {name: _checked(name, each, text, file) for name, each in stated.items()}
    outlines = {name: each.outline() for name, each in modules.items()}
    top = options.top or choose_top(outlines, Location(file))
    if top is None or top not in modules:
        raise no_such_top(top, modules, Location(file))
    # A synthesis leaves its whole library of cells in the file.
    needed = {name: stated[name] for name in needed_by(top, outlines) if name in stated}
    for name, each in needed.items():
        if modules[name].is_box:
            hint = "write the JSON before the design is mapped to a library"
            message = f"`{name}` is a library cell, and the file does not hold its logic"
            raise InputError(message, locate_json(text, file, ["modules", name]), hint)
        kept = {key: value for key, value in modules[name].attributes.items() if key != "top"}
        each["attributes"] = kept | ({"top": 1} if name == top else {})
    given = json.dumps({"modules": needed}, ensure_ascii=False).encode("utf-8", "replace")
    parts = {"source.json": Part(file, "", "")}
    module = synthesise(_STEPS, parts, {"given.json": given})
    return circuit_from_cells(top, module, parts, options, {})


def _checked(name: str, module: Any, text: str, file: str) -> _Module:
    try:
        return msgspec.convert(module, _Module)
    except (msgspec.ValidationError, UnicodeError) as error:
        where = locate_json(text, file, ["modules", name])
        raise InputError(f"the module `{name}` is damaged: {error}", where) from None
