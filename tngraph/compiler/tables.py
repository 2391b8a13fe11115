"""Completing each table's free rows, and shortening its cover."""

from dataclasses import replace

from tngraph import limits
from tngraph.circuit.aig import Aig
from tngraph.circuit.gate import Gate, Port, Table, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import lower, lower_threshold
from tngraph.circuit.truth import literal_count, ones_and_zeros, smallest_table
from tngraph.compiler.weights import HEAVIEST, separate
from tngraph.names import Names


def complete_tables(circuit: Circuit, fanin: int | None) -> Circuit:
    """The circuit with its free rows filled in, so as to fit one neuron where they can."""
    known: dict[tuple[Table, int], Table] = {}
    gates = dict(circuit.gates)
    for name, gate in circuit.gates.items():
        table = gate.function
        if isinstance(table, Table) and (table.has_dont_cares or len(table.ones + table.zeros) > 4):
            if (key := (table, len(gate.inputs))) not in known:
                known[key] = _completed(*key, fanin)
            gates[name] = replace(gate, function=known[key])
    ports = list(circuit.ports)
    if any(port.free for port in ports) and len(circuit.inputs) <= limits.TABULATED_INPUTS:
        _use_free_outputs(circuit, gates, ports, fanin)
    elif not known:
        return circuit
    return Circuit(circuit.name, circuit.inputs, ports, gates, circuit.trained)


def truth_of(function: Threshold) -> int:
    aig = Aig(len(function.weights))
    return aig.tabulate([lower_threshold(aig, function, aig.inputs)])[0]


def _completed(table: Table, width: int, fanin: int | None) -> Table:
    if width > limits.TABULATED_INPUTS:
        if table.default == 1:
            return Table(zeros=table.zeros, default=1) if not table.ones else table
        return Table(table.ones)
    best = _best_table(*ones_and_zeros(table, width), width, fanin)
    return best if table.has_dont_cares or _size(best) < _size(table) else table


def _best_table(ones: int, zeros: int, width: int, fanin: int | None) -> Table:
    everything = (1 << (1 << width)) - 1
    if ones and zeros and ones | zeros != everything and (found := separate(ones, zeros, width)):
        used = sum(map(bool, found.weights))
        if used <= (fanin or used) and sum(map(abs, found.weights)) <= HEAVIEST:
            ones = truth_of(found)
            zeros = everything ^ ones
    return smallest_table(ones, zeros, width)


def _use_free_outputs(
    circuit: Circuit, gates: dict[str, Gate], ports: list[Port], fanin: int | None
) -> None:
    """Give an output with stated don't-cares a new table, where that is smaller than its logic."""
    width = len(circuit.inputs)
    lowered = lower(circuit)
    columns = lowered.aig.tabulate(lowered.outputs + lowered.free)
    names = Names([*circuit.inputs, *gates])
    for index, port in enumerate(ports):
        if free := columns[len(ports) + index]:
            ones = columns[index] & ~free
            table = _best_table(ones, ((1 << (1 << width)) - 1) ^ (ones | free), width, fanin)
            if _size(table) <= 4 * len(lowered.aig.trimmed([lowered.outputs[index]])[0].ands):
                signal = names.fresh(port.name)
                gates[signal] = Gate("table", circuit.inputs, table, port.location)
                ports[index] = replace(port, signal=signal)


def _size(table: Table) -> int:
    return literal_count(table.ones + table.zeros)
