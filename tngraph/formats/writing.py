"""What the writers of logic formats share: gates as covers, and names that a format allows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from tngraph.buses import Bus, find_buses, listing
from tngraph.circuit.aig import Aig
from tngraph.circuit.gate import Gate, Port, Table
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import lower_gate
from tngraph.circuit.truth import smallest_table
from tngraph.errors import warn
from tngraph.names import Names

_WIDEST_COVER = 8


@dataclass(frozen=True)
class Spelling:
    """The names under which a circuit is written."""

    signals: dict[str, str]
    outputs: list[str]
    names: Names

    def buses(self, circuit: Circuit) -> list[Bus]:
        """The declared buses of ports, under the names that their bits are written with."""
        inputs = [self.signals[name] for name in circuit.inputs]
        found = []
        for names, written in ((circuit.inputs, inputs), (circuit.outputs, self.outputs)):
            spelled, whole = (
                dict(zip(names, written, strict=True)),
                find_buses(names, circuit.buses),
            )
            for bus in (each for each in circuit.buses if each.name in whole):
                bits = [spelled[bit] for bit in bus.bits]
                renamed = replace(bus, name=bits[0].rpartition("[")[0])
                if renamed.bits == bits:
                    found.append(renamed)
        return list(dict.fromkeys(found))

    def undriven_outputs(self, circuit: Circuit) -> list[tuple[Port, str]]:
        """The outputs whose name no signal has, so that they need a copy of one."""
        driven = set(self.signals.values())
        pairs = zip(circuit.ports, self.outputs, strict=True)
        return [(port, name) for port, name in pairs if name not in driven]


def spell(
    circuit: Circuit,
    legal: Callable[[str], str],
    inner: Callable[[str], str],
    outputs_may_echo: bool,
) -> Spelling:
    """Ports keep their names where the format allows. A gate takes its output's name.

    With `outputs_may_echo`, an output may be the input or the register of the same name, and
    registers keep their names too.
    """
    names = Names()
    ports = sorted(dict.fromkeys(circuit.inputs + circuit.outputs), key=lambda n: legal(n) != n)
    first = {name: names.fresh(legal(name), "_") for name in ports}
    signals = {name: first[name] for name in circuit.inputs}
    inputs = set(signals)
    outputs = []
    for port in circuit.ports:
        echoes = outputs_may_echo and _origin(circuit, port.signal) == port.name
        clashes = port.name in inputs and not (echoes and port.free is None)
        outputs.append(names.fresh(f"{first[port.name]}_out", "_") if clashes else first[port.name])
    # A bus may be declared under its own name, which no inner signal must then have.
    keeping = {register.name for register in circuit.registers if outputs_may_echo}
    for side in (list(signals.values()), outputs):
        names.reserve(find_buses(side).keys() - keeping)
    shown = {port.name for port in circuit.ports if port.signal == port.name and port.free is None}
    for held in (register.name for register in circuit.registers):
        if outputs_may_echo:
            signals[held] = first[held] if held in shown else names.fresh(legal(held), "_")
        else:
            signals[held] = names.fresh(inner(held), "_")
    for port, name in zip(circuit.ports, outputs, strict=True):
        if port.free is None and port.name not in inputs:
            signals.setdefault(port.signal, name)
    signals |= {
        gate: names.fresh(inner(gate), "_") for gate in circuit.gates if gate not in signals
    }
    written = zip(
        circuit.inputs + circuit.outputs, [*map(signals.get, circuit.inputs), *outputs], strict=True
    )
    if changed := [f"{old}` to `{new}" for old, new in written if old != new]:
        warn(f"this format cannot hold some port names; renamed {listing(changed, 3)}")
    return Spelling(signals, outputs, names)


def covers(circuit: Circuit, spelling: Spelling) -> Iterator[tuple[str, list[str], Table]]:
    """Each gate as (signal, inputs, table), where the table lists only ones or only zeros."""
    known: dict[tuple[object, ...], Table] = {}
    for name, gate in circuit.gates.items():
        target = spelling.signals[name]
        operands = [spelling.signals[source] for source in gate.inputs]
        inputs = list(dict.fromkeys(operands))
        if len(inputs) > _WIDEST_COVER:
            yield from _as_ands(target, gate, operands, spelling.names)
            continue
        positions = tuple(map(inputs.index, operands))
        if (key := (gate.kind, gate.function, positions)) not in known:
            aig = Aig(len(inputs))
            root = lower_gate(aig, gate, [aig.inputs[position] for position in positions])
            ones, zeros = aig.tabulate([root, root ^ 1])
            known[key] = smallest_table(ones, zeros, len(inputs))
        yield target, inputs, known[key]


def without_dont_cares(circuit: Circuit) -> Circuit:
    ports = [replace(port, free=None) for port in circuit.ports]
    needed = circuit.cone([*(p.signal for p in ports), *(r.source for r in circuit.registers)])
    gates = {name: gate for name, gate in circuit.gates.items() if name in needed}
    return Circuit(circuit.name, circuit.inputs, ports, gates, (), circuit.registers, circuit.buses)


def _origin(circuit: Circuit, signal: str) -> str:
    while signal in circuit.gates and circuit.gates[signal].kind == "wire":
        signal = circuit.gates[signal].inputs[0]
    return signal


def _as_ands(
    target: str, gate: Gate, operands: list[str], names: Names
) -> Iterator[tuple[str, list[str], Table]]:
    inputs = list(dict.fromkeys(operands))
    aig = Aig(len(inputs))
    literals = dict(zip(inputs, aig.inputs, strict=True))
    aig, (root,) = aig.trimmed([lower_gate(aig, gate, [literals[each] for each in operands])])
    signals = ["", *inputs]
    for pair in aig.ands:
        signals.append(names.fresh("part", "_"))
        cube = "".join("10"[literal & 1] for literal in pair)
        yield signals[-1], [signals[literal >> 1] for literal in pair], Table((cube,))
    if root < 2:
        yield target, [], Table(("",) * root)
    else:
        yield target, [signals[root >> 1]], Table(("10"[root & 1],))
