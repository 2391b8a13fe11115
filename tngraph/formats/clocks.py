"""The one clock of a netlist: finding it, and refusing what a single tick cannot stand for."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tngraph.buses import group_buses
from tngraph.circuit.aig import Aig
from tngraph.circuit.builder import CircuitBuilder
from tngraph.circuit.gate import Gate, Register
from tngraph.circuit.lowering import lower_gate
from tngraph.errors import InputError, warn

_USE_AN_ENABLE = "clock every register from one input, and use an enable"


@dataclass(frozen=True)
class Edge:
    """What triggers a flip-flop. None stands for what the file does not say."""

    signal: str | None = None
    rising: bool | None = None


def single_clock(
    builder: CircuitBuilder, edges: Mapping[str, Edge], portless: Collection[str]
) -> str | None:
    """The signal that clocks the registers in `edges`: an input, or one of `portless`."""
    origins = {edge: origin(builder.gates, edge) for edge in set(edges.values())}
    clocks: dict[str, Register] = {}
    directions: dict[bool, Register] = {}
    for name, edge in edges.items():
        register, source = builder.registers[name], origins[edge]
        if source.signal is not None:
            _check_source(builder, register, source.signal, portless)
            clocks.setdefault(source.signal, register)
        if source.rising is not None:
            directions.setdefault(source.rising, register)
    if len(clocks) > 1:
        (clock, first), (other, second), *_ = clocks.items()
        message = f"`{second.name}` has a second clock, `{other}`, and a circuit has only one"
        note = f"`{first.name}` is clocked by `{clock}`", first.location
        raise InputError(message, second.location, _USE_AN_ENABLE, [note])
    if len(directions) > 1:
        (rising, first), (_, second) = directions.items()
        usual, odd = ("rising", "falling") if rising else ("falling", "rising")
        message = f"`{second.name}` takes the {odd} edge, and a circuit uses only one edge"
        note = f"`{first.name}` takes the {usual} edge", first.location
        raise InputError(message, second.location, notes=[note])
    return next(iter(clocks), None)


def remove_clock(builder: CircuitBuilder, clock: str) -> None:
    """Take out the clock's port and the gates that it feeds. No data may depend on them.

    A bit of a bus stays as an idle input, so that the other bits keep their places in its number.
    """
    readers = defaultdict(list)
    for name, gate in builder.gates.items():
        for source in gate.inputs:
            readers[source].append(name)
    # For each signal that the clock reaches, the first gate on its way that mixes it with data.
    reached: dict[str, Gate | None] = {clock: None}
    pending = [clock]
    for signal in pending:
        for name in readers[signal]:
            if name not in reached:
                gate = builder.gates[name]
                reached[name] = reached[signal] or (gate if len(gate.inputs) > 1 else None)
                pending.append(name)
    uses = [(each.name, each.source, each.location) for each in builder.registers.values()]
    for port in builder.ports.values():
        uses += [(port.name, each, port.location) for each in (port.signal, port.free) if each]
    for name, signal, where in uses:
        if signal in reached:
            driver = reached[signal] or builder.gates.get(signal)
            message = f"the clock `{clock}` is also used as data, by `{name}`"
            hint = "the clock has no value within a tick"
            raise InputError(message, (driver and driver.location) or where, hint)
    buses = group_buses(list(builder.inputs), builder.buses)
    if bus := next((name for name, bits in buses.items() if clock in bits and bits[1:]), None):
        message = f"`{clock}` is the clock, so that bit of `{bus}` is ignored"
        warn(f"{message}: each pattern is one tick", builder.inputs[clock])
    else:
        builder.inputs.pop(clock, None)
    builder.gates = {name: gate for name, gate in builder.gates.items() if name not in reached}


def origin(gates: Mapping[str, Gate], edge: Edge) -> Edge:
    """The same edge, ahead of any buffers and inverters."""
    if edge.signal is None:
        return edge
    signal, inverted = edge.signal, False
    passed = set()
    while signal in gates and signal not in passed and len(set(gates[signal].inputs)) == 1:
        gate, aig = gates[signal], Aig(1)
        (given,) = aig.inputs
        result = lower_gate(aig, gate, [given] * len(gate.inputs))
        if result not in (given, given ^ 1):
            break
        passed.add(signal)
        signal, inverted = gate.inputs[0], inverted ^ (result != given)
    return Edge(signal, None if edge.rising is None else edge.rising ^ inverted)


def _check_source(
    builder: CircuitBuilder, register: Register, clock: str, portless: Collection[str]
) -> None:
    if driver := builder.gates.get(clock) or builder.registers.get(clock):
        if isinstance(driver, Register):
            what = f"a derived clock, the register `{clock}`"
        else:
            what = "a gated clock" if driver.inputs else "a constant clock"
        notes = [("its clock is made here", driver.location)]
        raise InputError(f"`{register.name}` has {what}", register.location, _USE_AN_ENABLE, notes)
    if clock not in builder.inputs and clock not in portless:
        message = f"`{clock}`, the clock of `{register.name}`, is never assigned"
        raise InputError(message, register.location)
