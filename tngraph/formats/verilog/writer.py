"""Writing logic as Verilog."""

import re
from collections.abc import Sequence

from tngraph.buses import Bus, find_buses
from tngraph.circuit.gate import Register
from tngraph.circuit.graph import Circuit
from tngraph.errors import warn
from tngraph.formats.writing import covers, spell, without_dont_cares

# Those of SystemVerilog (IEEE 1800-2017), which include all of Verilog's.
_RESERVED = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
KEYWORDS = frozenset(_RESERVED.split())


def write_verilog(circuit: Circuit) -> str:
    circuit = without_dont_cares(circuit)
    spelling = spell(circuit, _legal, _inner, outputs_may_echo=False)
    inputs = [spelling.signals[name] for name in circuit.inputs]
    taken, declared = {*inputs, *spelling.outputs}, spelling.buses(circuit)
    text: dict[str, str] = {}
    ports, declarations = [], []
    for direction, names in (("input", inputs), ("output", spelling.outputs)):
        vectors = _vectors(names, declared, taken)
        for port in dict.fromkeys(vectors.get(name, name) for name in names):
            if isinstance(port, Bus):
                ports.append(label := _escaped(port.name))
                declarations.append(f"  {direction} [{port.msb}:{port.lsb}] {label};")
                if port.signed:
                    # ABC knows no `signed`. With no blanks, it takes this for an unused wire.
                    declarations.append(f"  wire signed[{port.msb}:{port.lsb}]{label};")
                text |= {f"{port.name}[{k}]": f"{label}[{k}]" for k in port.indices}
            else:
                ports.append(text.setdefault(port, _escaped(port)))
                declarations.append(f"  {direction} {text[port]};")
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
    for output, name in spelling.undriven_outputs(circuit):
        assignments.append(f"  assign {text[name]} = {text[spelling.signals[output.signal]]};")
    if circuit.registers:
        clock = spelling.names.fresh("clk", "_")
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


def _vectors(names: list[str], declared: list[Bus], taken: set[str]) -> dict[str, Bus]:
    """By bit: the declared buses, and the others where that keeps the order of the bits."""
    positions = {name: position for position, name in enumerate(names)}
    vectors: dict[str, Bus] = {}
    for name, bus in find_buses(names, declared).items():
        start = positions[bus.bits[0]]
        in_order = bus.width > 1 and names[start : start + bus.width] == bus.bits
        suits = in_order and _escaped(name) == name  # ABC cannot index an escaped name
        if name not in taken and (bus in declared or suits):
            taken.add(name)
            vectors |= dict.fromkeys(bus.bits, bus)
        elif bus in declared:
            warn(f"another port is called `{name}`, so the bus `{bus}` is written bit by bit")
    return vectors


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
    plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name not in KEYWORDS
    return name if plain else f"\\{name} "
