"""Writing logic as Verilog."""

import re
from collections.abc import Sequence

from tngraph.buses import group_buses
from tngraph.circuit.gate import Register
from tngraph.circuit.graph import Circuit
from tngraph.formats.writing import covers, spell, without_dont_cares
from tngraph.names import Names

_KEYWORD = re.compile(
    r"""(?:end|s_|sync_|pulsestyle_)[a-z_]*
    | accept_on | alias | always | always_comb | always_ff | always_latch | and
    | assert | assign | assume | automatic | before | begin | bind | bins | binsof | bit
    | break | buf | bufif0 | bufif1 | byte | case | casex | casez | cell | chandle | checker
    | class | clocking | cmos | config | const | constraint | context | continue | cover
    | covergroup | coverpoint | cross | deassign | default | defparam | design
    | disable | dist | do | edge | else | enum | event | eventually | expect | export
    | extends | extern | final | first_match | for | force | foreach | forever | fork
    | forkjoin | function | generate | genvar | global | highz0 | highz1 | if | iff
    | ifnone | implements | implies | import | incdir | include | initial | inout
    | input | inside | instance | int | integer | interconnect | interface | intersect
    | join | join_any | join_none | large | let | liblist | library | local | localparam
    | logic | longint | macromodule | matches | medium | modport | module | nand
    | negedge | nettype | new | nexttime | nmos | nor | noshowcancelled | not | notif0
    | notif1 | null | or | output | package | packed | parameter | pmos | posedge
    | primitive | priority | program | property | protected | pull0 | pull1 | pulldown
    | pullup | pure | rand | randc | randcase | randsequence | rcmos | real | realtime
    | ref | reg | reject_on | release | repeat | restrict | return | rnmos | rpmos | rtran
    | rtranif0 | rtranif1 | scalared | sequence | shortint | shortreal
    | showcancelled | signed | small | soft | solve | specify | specparam | static
    | string | strong | strong0 | strong1 | struct | super | supply0 | supply1 | table
    | tagged | task | this | throughout | time | timeprecision | timeunit | tran
    | tranif0 | tranif1 | tri | tri0 | tri1 | triand | trior | trireg | type | typedef
    | union | unique | unique0 | unsigned | until | untyped | use | uwire | var | vectored
    | virtual | void | wait | wand | weak | weak0 | weak1 | while | wildcard | wire | with
    | within | wor | xnor | xor""",
    re.VERBOSE,
)


def write_verilog(circuit: Circuit) -> str:
    circuit = without_dont_cares(circuit)
    spelling = spell(circuit, _legal, _inner, outputs_may_echo=False)
    inputs = [spelling.signals[name] for name in circuit.inputs]
    taken = {*spelling.signals.values(), *spelling.outputs}
    text: dict[str, str] = {}
    ports, declarations = [], []
    for direction, names in (("input", inputs), ("output", spelling.outputs)):
        for name, bits in _vectors(names, taken):
            ports.append(_escaped(name))
            vector = bits != [name]
            width = f"[{len(bits) - 1}:0] " if vector else ""
            declarations.append(f"  {direction} {width}{ports[-1]};")
            text |= {
                bit: f"{ports[-1]}[{k}]" if vector else ports[-1] for k, bit in enumerate(bits)
            }
    for register in circuit.registers:
        state = spelling.signals[register.name]
        text[state] = state
        declarations.append(f"  reg {state};")
    assignments = []
    for target, sources, table in covers(circuit, spelling):
        if target not in text:
            text[target] = _escaped(target)
            declarations.append(f"  wire {text[target]};")
        cubes = table.zeros if table.default else table.ones
        terms = [_product(cube, [text[source] for source in sources]) for cube in cubes]
        value = " | ".join(f"({t})" if "&" in t and len(terms) > 1 else t for t in terms) or "1'b0"
        if table.default:
            value = {"1'b0": "1'b1", "1'b1": "1'b0"}.get(value, f"~({value})")
        assignments.append(f"  assign {text[target]} = {value};")
    for port, name in spelling.undriven_outputs(circuit):
        assignments.append(f"  assign {text[name]} = {text[spelling.signals[port.signal]]};")
    if circuit.registers:
        clock = Names(taken).fresh("clk", "_")  # by now `taken` holds the vectors' names too
        ports.insert(0, clock)
        declarations.insert(0, f"  input {clock};")
        signals = {name: text[spelled] for name, spelled in spelling.signals.items()}
        assignments += _processes(circuit.registers, signals, clock)
    header = f"module {_escaped(_legal(circuit.name))}({', '.join(ports)});"
    return "\n".join([header, *declarations, *assignments, "endmodule", ""])


def _processes(registers: Sequence[Register], signals: dict[str, str], clock: str) -> list[str]:
    # ABC reads an initial value from a block, and not from a declaration.
    return [
        f"  always @(posedge {clock}) begin",
        *(f"    {signals[each.name]} <= {signals[each.source]};" for each in registers),
        "  end",
        "  initial begin",
        *(f"    {signals[each.name]} = 1'b{each.initial:d};" for each in registers),
        "  end",
    ]


def _vectors(names: list[str], taken: set[str]) -> list[tuple[str, list[str]]]:
    """Bits become a vector where that changes neither their names nor their order."""
    ports: list[tuple[str, list[str]]] = []
    starts = {bits[0]: (bus, bits) for bus, bits in group_buses(names).items() if len(bits) > 1}
    position = 0
    while position < len(names):
        name = names[position]
        bus, bits = starts.get(name, (name, [name]))
        usable = bus not in taken and _escaped(bus) == bus  # ABC cannot index an escaped name
        if not usable or name != f"{bus}[0]" or names[position : position + len(bits)] != bits:
            bus, bits = name, [name]
        taken.add(bus)
        ports.append((bus, bits))
        position += len(bits)
    return ports


def _product(cube: str, signals: list[str]) -> str:
    pairs = zip(cube, signals, strict=True)
    literals = (f"~{name}" if bit == "0" else name for bit, name in pairs if bit != "-")
    return " & ".join(literals) or "1'b1"


def _legal(name: str) -> str:
    # ABC sees comments, separators and the keyword `wire` even inside an escaped name.
    return re.sub(r"[\s\x00-\x1f`\";,]|(?<=/)[/*]|^$|(?<=^wire)$", "_", name)


def _inner(name: str) -> str:
    return "n_" + re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")


def _escaped(name: str) -> str:
    plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and not _KEYWORD.fullmatch(name)
    return name if plain else f"\\{name} "
