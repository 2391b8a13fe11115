"""Writing any circuit in the .tn language."""

import re
from collections.abc import Iterator

from tngraph.buses import group_buses
from tngraph.circuit.gate import GATES, Gate, Table, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, warn
from tngraph.formats.bus_comments import bus_comments
from tngraph.formats.writing import spell

_KEYWORDS = ("circuit", "use", "wire", "for", "in", "if", "else", "table", "and", "or", "not")
_SYMBOLS = {"and": " & ", "or": " | ", "xor": " ^ "}


def write_tn(circuit: Circuit) -> str:
    if not circuit.ports:
        raise InputError(f"`{circuit.name}` has no output, and a .tn circuit needs one")
    spelling = spell(circuit, _legal, _inner, outputs_may_echo=True)
    text = {name: _quoted(name) for name in (*spelling.signals.values(), *spelling.outputs)}
    inputs = _declare([spelling.signals[name] for name in circuit.inputs], text)
    outputs = _declare(spelling.outputs, text)
    signals = {name: text[spelled] for name, spelled in spelling.signals.items()}
    body = [
        line
        for name, gate in circuit.gates.items()
        for line in _statement(signals[name], gate, [signals[source] for source in gate.inputs])
    ]
    for register in circuit.registers:
        call = "reg<1>" if register.initial else "reg"
        body.append(f"{signals[register.name]} = {call}({signals[register.source]})")
    for port, name in spelling.undriven_outputs(circuit):
        if port.free is None:
            body.append(f"{text[name]} = {signals[port.signal]}")
        else:
            sources = [signals[port.signal], signals[port.free]]
            body += _table(text[name], Table(("10",), free=("-1",)), sources)
    hides_a_gate = circuit.name in GATES or (circuit.name == "reg" and circuit.registers)
    title = _quoted(_legal(circuit.name) + ("_" if hides_a_gate else ""))
    lines = [f"circuit {title}({inputs}) -> ({outputs}) {{", *(f"    {line}" for line in body), "}"]
    for block in circuit.trained:
        if block.instance:
            warn(f"the file is flat, so it does not keep `@train` on `{block.instance}`")
        elif circuit.registers:
            warn("the file does not keep `@train`, which cannot hold registers")
        else:
            lines.insert(0, f"@train(hidden={list(block.hidden)})" if block.hidden else "@train")
    return "\n".join([*bus_comments(spelling.buses(circuit)), *lines, ""])


def _declare(names: list[str], text: dict[str, str]) -> str:
    """A port list. Bits become a bus where that changes neither their names nor their order."""
    positions = {name: position for position, name in enumerate(names)}
    ports = {name: _quoted(name) for name in names}
    for bus, bits in group_buses(names).items():
        start = positions[bits[0]]
        if bus not in text and bits[0] == f"{bus}[0]" and names[start : start + len(bits)] == bits:
            text[bus] = _quoted(bus)
            text |= {bit: f"{text[bus]}[{index}]" for index, bit in enumerate(bits)}
            ports |= dict.fromkeys(bits, "") | {bits[0]: f"{text[bus]}[{len(bits)}]"}
    return ", ".join(filter(None, ports.values()))


def _statement(target: str, gate: Gate, inputs: list[str]) -> Iterator[str]:
    if isinstance(gate.function, Table):
        yield from _table(target, gate.function, inputs)
        return
    if isinstance(gate.function, Threshold):
        terms = zip(gate.function.weights, inputs, strict=True)
        total = " ".join(
            f"{'-' if w < 0 else '+'} {'' if abs(w) == 1 else f'{abs(w)}*'}{x}" for w, x in terms
        )
        value = f"threshold({total.removeprefix('+ ') or 0} >= {gate.function.threshold})"
    elif gate.kind in _SYMBOLS and len(inputs) > 1:
        value = _SYMBOLS[gate.kind].join(inputs)
    else:
        plain = {"zero": "0", "one": "1", "wire": "".join(inputs), "not": "~" + "".join(inputs)}
        value = plain.get(gate.kind, f"{gate.kind}({', '.join(inputs)})")
    yield f"{target} = {value}"


def _table(target: str, table: Table, inputs: list[str]) -> Iterator[str]:
    rows = [(cube, "1") for cube in table.ones] + [(cube, "0") for cube in table.zeros]
    rows += [(cube, "-") for cube in table.free]
    default = "-" if table.default is None else str(table.default)
    if not inputs:
        yield f"{target} = {(rows[0][1] if rows else default).replace('-', '0')}"
        return
    yield f"table {', '.join(inputs)} -> {target} {{"
    yield from (f"    {cube} -> {value}" for cube, value in [*rows, ("else", default)])
    yield "}"


def _legal(name: str) -> str:
    return re.sub(r"[`\x00-\x1f]|[^\S ]|^$", "_", name)


def _inner(name: str) -> str:
    plain = re.sub(r"\W+", "_", name).strip("_")
    return plain if _quoted(plain) == plain else f"n_{plain}"


def _quoted(name: str) -> str:
    plain = re.fullmatch(r"[^\W\d]\w*", name) and name.lower() not in _KEYWORDS
    return name if plain else f"`{name}`"
