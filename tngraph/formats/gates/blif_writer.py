"""Writing logic as BLIF."""

import re

from tngraph.circuit.graph import Circuit
from tngraph.formats.bus_comments import bus_comments
from tngraph.formats.writing import covers, spell, without_dont_cares


def write_blif(circuit: Circuit) -> str:
    circuit = without_dont_cares(circuit)
    spelling = spell(circuit, _legal, _legal, outputs_may_echo=True)
    lines = [
        *bus_comments(spelling.buses(circuit)),
        f".model {_legal(circuit.name)}",
        " ".join([".inputs", *(spelling.signals[name] for name in circuit.inputs)]),
        " ".join([".outputs", *spelling.outputs]),
    ]
    for register in circuit.registers:
        source, state = spelling.signals[register.source], spelling.signals[register.name]
        lines.append(f".latch {source} {state} {register.initial:d}")
    for target, inputs, table in covers(circuit, spelling):
        cubes, value = (table.zeros, 0) if table.default else (table.ones, 1)
        if not cubes or not cubes[0].strip("-"):  # ABC takes a constant only with no inputs
            lines.append(f".names {target}")
            if value == bool(cubes):
                lines.append("1")
        else:
            lines += [" ".join([".names", *inputs, target]), *(f"{cube} {value}" for cube in cubes)]
    for port, name in spelling.undriven_outputs(circuit):
        lines += [f".names {spelling.signals[port.signal]} {name}", "1 1"]
    return "\n".join([*lines, ".end", ""])


def _legal(name: str) -> str:
    return re.sub(r"[\s#\x00-\x1f]|\\$|^$", "_", name)
