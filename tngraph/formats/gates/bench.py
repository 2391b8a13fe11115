"""The ISCAS BENCH format."""

import re
from typing import cast

from tngraph import limits
from tngraph.circuit.gate import Gate, Kind, Port, Table
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.formats.reading import ReadOptions, SequentialBuilder, code_lines, stem

_PORT = re.compile(r"(INPUT|OUTPUT)\s*\(\s*(\S+?)\s*\)\s*;?", re.IGNORECASE)
_GATE = re.compile(r"([^\s=]+)\s*=\s*(\w+)\s*+(\w*)\s*+(?:\((.*)\))?\s*+;?")
_KINDS = {"buff": "buf", "inv": "not", "nxor": "xnor", "vdd": "one", "gnd": "zero"}
_KINDS |= {kind: kind for kind in ("buf", "not", "and", "or", "nand", "nor", "xor", "xnor", "mux")}


def read_bench(text: str, file: str, options: ReadOptions) -> Circuit:
    if (count := text.count("=")) > limits.GATES:
        count -= sum(comment.count("=") for comment in re.findall("#.*", text))
        limits.check_limit("gates", count, limits.GATES, Location(file))
    builder = SequentialBuilder(stem(file), file, options)
    for code, where in code_lines(text, file):
        if gate := _GATE.fullmatch(code):
            _add_gate(builder, gate, where)
        elif not (port := _PORT.fullmatch(code)) or "," in port[2]:
            hint = "expected INPUT(a), OUTPUT(y) or y = GATE(a, b)"
            raise InputError("cannot read this line", where, hint)
        elif port[1].upper() == "INPUT":
            builder.add_input(port[2], where)
        else:
            builder.add_output(Port(port[2], port[2], location=where))
    return builder.complete()


def _add_gate(builder: SequentialBuilder, found: re.Match[str], where: Location) -> None:
    name, kind, extra = found[1], found[2].lower(), found[3]
    inputs = tuple(part.strip() for part in found[4].split(",")) if found[4] else ()
    inputs = () if inputs == ("",) else inputs
    if any(len(source.split()) != 1 for source in inputs):
        raise InputError("the inputs must be names with a comma between each two", where)
    if kind == "lut":
        builder.add_gate(name, Gate("table", inputs, _lookup(extra, len(inputs), where), where))
    elif extra:
        raise InputError(f"unexpected `{extra}`", where.narrowed_to(extra))
    elif kind == "dff":
        if len(inputs) != 1:
            raise InputError(f"DFF takes 1 input, but has {len(inputs)}", where)
        builder.add_storage(name, inputs[0], None, where)
    elif kind in _KINDS:
        builder.add_gate(name, Gate(cast(Kind, _KINDS[kind]), inputs, None, where))
    else:
        hint = did_you_mean(kind, [known.upper() for known in (*_KINDS, "dff", "lut")])
        raise InputError(f"unknown gate `{found[2]}`", where.narrowed_to(found[2]), hint)


def _lookup(digits: str, width: int, where: Location) -> Table:
    limits.check_limit("inputs to a LUT", width, limits.TABULATED_INPUTS, where)
    if not re.fullmatch(r"0[xX][0-9a-fA-F]+", digits):
        raise InputError("a LUT needs its table in hexadecimal", where, "as in LUT 0x8 (a, b)")
    truth = int(digits, 16)
    if truth >> (1 << width) and (width > 1 or truth > 0xF):
        raise InputError(f"the table has more rows than {width} inputs give", where)
    rows = (row for row in range(1 << width) if truth >> row & 1)
    return Table(tuple(f"{row:0{width}b}"[::-1][:width] for row in rows))
