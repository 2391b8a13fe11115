"""Where the free rows of tables leave a circuit's outputs free."""

from collections import Counter
from dataclasses import replace

from tngraph.circuit.aig import FALSE, Aig
from tngraph.circuit.gate import Table
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import Lowered, lower, lower_free_rows


def open_tables(circuit: Circuit) -> dict[str, Table]:
    """The tables that have free rows, by the signal that they drive."""
    return {
        name: gate.function
        for name, gate in circuit.gates.items()
        if isinstance(gate.function, Table) and gate.function.has_dont_cares
    }


def shown_tables(circuit: Circuit) -> dict[int, str]:
    """For each output that shows a table with free rows, and is its only reader: that table."""
    gates, tables = circuit.gates, open_tables(circuit)
    readers = Counter(source for gate in gates.values() for source in gate.inputs)
    readers.update(port.signal for port in circuit.ports)
    shown = {}
    for index, port in enumerate(circuit.ports):
        signal = port.signal
        while readers[signal] == 1 and signal in gates and gates[signal].kind in ("wire", "buf"):
            signal = gates[signal].inputs[0]
        if readers[signal] == 1 and signal in tables:
            shown[index] = signal
    return shown


def lower_with_freedom(circuit: Circuit, filled: Circuit | None = None) -> Lowered:
    """Lower a circuit whose tables are completed as the signals of the same name in `filled`.

    An output is free where it shows a free row of a table that nothing else reads. A table with
    more readers must give them all one value, so there the completion binds. Any completion is
    sound, since it is used on free rows alone.
    """
    tables = open_tables(circuit)
    if not tables:
        return lower(circuit)
    aig = Aig(len(circuit.inputs))
    lowered = lower(circuit, aig, lower(filled, aig).signals if filled else None)
    free = list(lowered.free)
    for index, signal in shown_tables(circuit).items():
        operands = [lowered.signals[source] for source in circuit.gates[signal].inputs]
        free[index] = aig.either(free[index], lower_free_rows(aig, tables[signal], operands))
    return replace(lowered, free=free)


def lower_with_unknowns(circuit: Circuit) -> Lowered:
    """Lower a circuit, with an output free wherever a free row may reach it.

    This needs no knowledge of how the rows were completed. It is three-valued simulation, so it
    errs towards free where the paths from a table meet again.
    """
    tables = open_tables(circuit)
    if not tables:
        return lower(circuit)
    count = len(circuit.inputs)
    wide = Aig(count + len(tables))
    lowered = lower(circuit, wide, dict(zip(tables, wide.inputs[count:], strict=True)))
    aig = Aig(count)
    # For each literal of `wide`, the condition under which it is surely 1.
    surely = [*range(2 * count + 2), *[FALSE] * (2 * len(tables))]
    for left, right in wide.ands:
        surely.append(aig.both(surely[left], surely[right]))
        surely.append(aig.either(surely[left ^ 1], surely[right ^ 1]))
    free = [
        aig.either(surely[stated], aig.either(surely[output], surely[output ^ 1]) ^ 1)
        for output, stated in zip(lowered.outputs, lowered.free, strict=True)
    ]
    signals = {name: surely[literal] for name, literal in lowered.signals.items()}
    return Lowered(aig, signals, [surely[output] for output in lowered.outputs], free)
