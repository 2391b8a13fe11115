"""Mapping a circuit's logic around the neurons that are to stay as they are."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tngraph.circuit.aig import Aig, all_patterns
from tngraph.circuit.gate import Gate, Port
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import Lowered, lower, lower_threshold
from tngraph.compiler.costs import Prices
from tngraph.compiler.families.table import family_of
from tngraph.compiler.mapping.inverters import choose_with_inverters
from tngraph.compiler.mapping.naming import compare_signals, name_neurons
from tngraph.compiler.mapping.nor import map_to_nor
from tngraph.compiler.mapping.polarity import choose_polarities
from tngraph.compiler.mapping.threshold import map_to_thresholds
from tngraph.compiler.mapping.windows import MOST_LEAVES
from tngraph.compiler.options import Options
from tngraph.errors import InputError
from tngraph.names import Names
from tngraph.progress import Progress


def map_circuit(
    circuit: Circuit, reference: Lowered, options: Options, progress: Progress
) -> Circuit:
    """Threshold gates that agree with `reference` wherever it is not free."""
    return next(mappings(circuit, reference, options, progress))


def mappings(
    circuit: Circuit, reference: Lowered, options: Options, progress: Progress
) -> Iterator[Circuit]:
    """The mapping of effort 1, and then, only if asked for, those that a higher effort finds."""
    needed = circuit.cone(port.signal for port in circuit.ports)
    kept = {n: gate for n, gate in circuit.gates.items() if n in needed and _stays(gate, options)}
    feeds = list(dict.fromkeys(source for gate in kept.values() for source in gate.inputs))
    shown = Names(circuit.outputs)
    logic = Circuit(
        circuit.name,
        [*circuit.inputs, *kept],
        [
            *(replace(p, free=None) for p in circuit.ports),
            *(Port(shown.fresh(s), s) for s in feeds),
        ],
        {name: gate for name, gate in circuit.gates.items() if name in needed and name not in kept},
    )
    cares = None if kept else _cares(reference)

    def stitched(gates: dict[str, Gate], signals: list[str]) -> Circuit:
        fed = dict(zip(feeds, signals[len(circuit.ports) :], strict=True))
        gates |= {n: replace(g, inputs=tuple(fed[s] for s in g.inputs)) for n, g in kept.items()}
        ports = map(Port, circuit.outputs, signals)
        return Circuit(circuit.name, circuit.inputs, ports, gates)

    found = _map(logic, cares, options, progress, use_abc=True)
    try:
        first = stitched(*next(found))
    except InputError:
        if not kept:
            raise
        # ABC may let a signal read an input that it does not depend on, and so close a loop.
        found = _map(logic, cares, options, progress, use_abc=False)
        first = stitched(*next(found))
    yield first
    for gates, signals in found:
        with suppress(InputError):
            yield stitched(gates, signals)


def _stays(gate: Gate, options: Options) -> bool:
    written = gate.kind == "threshold" and len(gate.inputs) <= options.mapped_fanin
    return gate.trained or (written and options.strategy == "threshold" and not options.is_physical)


def _cares(reference: Lowered) -> list[int] | None:
    if reference.aig.input_count > MOST_LEAVES:
        return None
    columns = all_patterns(MOST_LEAVES)[: reference.aig.input_count]
    return reference.aig.evaluate(columns, 1 << MOST_LEAVES, [free ^ 1 for free in reference.free])


def _map(
    circuit: Circuit, cares: list[int] | None, options: Options, progress: Progress, use_abc: bool
) -> Iterator[tuple[dict[str, Gate], list[str]]]:
    source = lower(circuit)
    aig, outputs = source.aig.trimmed(source.outputs)
    prices = Prices(options)
    if options.strategy == "nor" or not aig.ands:
        for network in map_to_nor(aig, outputs, options, prices, progress, use_abc):
            mapped, realised = Aig(aig.input_count), network.realised
            literals = {literal: literal for literal in mapped.inputs}
            for literal, (operands, function) in realised.items():
                sources = [literals[each] for each in operands]
                literals[literal] = lower_threshold(mapped, function, sources)
            namesakes, _ = compare_signals(source, mapped, literals)
            yield name_neurons(circuit, realised, network.outputs, namesakes, Names(circuit.inputs))
        return
    for logic in map_to_thresholds(aig, outputs, cares, options, prices, progress, use_abc):
        mapped = Aig(aig.input_count)
        literals = {2 * variable: literal for variable, literal in logic.lower(mapped).items()}
        namesakes, activity = compare_signals(source, mapped, literals)
        if family_of(options).bath_rule(options).rising:
            realised = choose_polarities(logic, prices, namesakes, activity)
        else:
            realised = choose_with_inverters(logic, prices)
        yield name_neurons(circuit, realised, logic.outputs, namesakes, Names(circuit.inputs))
