"""The strategy `direct`: each gate as written becomes one neuron, if one can compute it."""

from collections.abc import Sequence
from dataclasses import replace

from tngraph import limits
from tngraph.circuit.aig import Aig
from tngraph.circuit.gate import Gate, Table, Threshold
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import lower_gate
from tngraph.circuit.truth import ones_and_zeros
from tngraph.compiler.weights import HEAVIEST, separate
from tngraph.names import Names

# Neurons that the user did not write are kept narrow enough to be sized.
_WIDEST_INVENTED = 8

Literal = tuple[str, bool]  # a signal, and whether it is inverted


def map_directly(circuit: Circuit, fanin: int | None) -> Circuit:
    mapper = _Mapper(circuit, fanin)
    needed = circuit.cone(port.signal for port in circuit.ports)
    for name, gate in circuit.gates.items():
        if name in needed:
            mapper.add(name, gate)
    ports = [replace(port, free=None) for port in circuit.ports]
    return Circuit(circuit.name, circuit.inputs, ports, mapper.gates)


def conjunction(inverted: Sequence[bool]) -> Threshold:
    return Threshold(tuple(-1 if each else 1 for each in inverted), len(inverted) - sum(inverted))


class _Mapper:
    def __init__(self, circuit: Circuit, fanin: int | None) -> None:
        self.gates: dict[str, Gate] = {}
        self._fanin = fanin
        self._names = Names([*circuit.inputs, *circuit.gates])
        self._constants: dict[str, bool] = {}
        self._products: dict[tuple[Literal, ...], str] = {}
        self._separable: dict[tuple[Table, int], Threshold | None] = {}
        self._name, self._gate = "", Gate("zero")

    def add(self, name: str, gate: Gate) -> None:
        self._name, self._gate = name, gate
        kind, inputs, count = gate.kind, gate.inputs, len(gate.inputs)
        if kind in ("zero", "one", "wire"):
            self.gates[name] = gate
            if kind != "wire" or inputs[0] in self._constants:
                self._constants[name] = self._constants[inputs[0]] if inputs else kind == "one"
        elif kind in ("buf", "not", "and", "nand", "or", "nor"):
            literals = [(source, kind in ("or", "nor")) for source in inputs]
            self._all_of(name, literals, kind in ("not", "nand", "or"), self._fanin)
        elif kind in ("xor", "xnor"):
            self._parity(name, inputs, kind == "xnor")
        elif kind == "mux":
            self._two_levels(name, inputs, Table(("01-", "1-1")))
        elif isinstance(gate.function, Table):
            self._table(name, inputs, gate.function)
        elif count > (self._fanin or count) and not gate.trained:
            self._decompose(name, gate)
        else:
            self._neuron(name, inputs, gate.function or Threshold((1,) * count, count // 2 + 1))

    def _neuron(self, name: str | None, inputs: Sequence[str], function: Threshold) -> str:
        name = name or self._names.fresh(self._name)
        self.gates[name] = replace(
            self._gate, kind="threshold", inputs=tuple(inputs), function=function
        )
        return name

    def _all_of(
        self, name: str | None, literals: list[Literal], negate: bool, widest: int | None
    ) -> str:
        start = 0
        while widest and len(literals) - start > widest:
            take = min(widest, len(literals) - start - widest + 1)
            literals = [*literals, (self._product(literals[start : start + take]), False)]
            start += take
        function = conjunction([inverted for _, inverted in literals[start:]])
        sources = [source for source, _ in literals[start:]]
        return self._neuron(name, sources, function.negated() if negate else function)

    def _product(self, literals: list[Literal]) -> str:
        if (key := tuple(literals)) not in self._products:
            function = conjunction([inverted for _, inverted in literals])
            self._products[key] = self._neuron(None, [source for source, _ in literals], function)
        return self._products[key]

    def _parity(self, name: str, inputs: Sequence[str], negate: bool) -> None:
        negate ^= sum(self._constants.get(source, False) for source in inputs) % 2 == 1
        queue = [source for source in inputs if source not in self._constants]
        if len(queue) < 2:
            self._all_of(name, [(source, False) for source in queue], negate == bool(queue), None)
            return
        for step in range(len(queue) - 1):
            pair, last = queue[2 * step : 2 * step + 2], 2 * step + 2 == len(queue)
            either = self._neuron(self._names.fresh(f"{name}.or"), pair, Threshold((1, 1), 1))
            not_both = self._neuron(
                self._names.fresh(f"{name}.nand"), pair, Threshold((-1, -1), -1)
            )
            halves = [(either, False), (not_both, False)]
            queue.append(self._all_of(name if last else None, halves, negate and last, None))

    def _table(self, name: str, inputs: Sequence[str], table: Table) -> None:
        cubes = table.zeros if table.default else table.ones
        width = len(inputs)
        if table.has_dont_cares or (table.ones and table.default):
            self._decompose(name, self._gate)
        elif len(cubes) == 1:
            self._all_of(name, _literals(cubes[0], inputs), bool(table.default), self._fanin)
        elif width <= limits.TABULATED_INPUTS and (function := self._one_neuron(table, width)):
            self._neuron(name, inputs, function)
        else:
            self._two_levels(name, inputs, table)

    def _one_neuron(self, table: Table, width: int) -> Threshold | None:
        if (table, width) not in self._separable:
            self._separable[table, width] = separate(*ones_and_zeros(table, width), width)
        found = self._separable[table, width]
        fits = found and sum(map(bool, found.weights)) <= (self._fanin or width)
        return found if found and fits and sum(map(abs, found.weights)) <= 2 * HEAVIEST else None

    def _two_levels(self, name: str, inputs: Sequence[str], table: Table) -> None:
        widest = min(self._fanin or _WIDEST_INVENTED, _WIDEST_INVENTED)
        terms: list[Literal] = []
        for cube in table.zeros if table.default else table.ones:
            literals = _literals(cube, inputs)
            if len(literals) > widest:
                literals = [(self._all_of(None, literals, False, widest), False)]
            source, inverted = (
                literals[0] if len(literals) == 1 else (self._product(literals), False)
            )
            terms.append((source, not inverted))
        self._all_of(name, terms, not table.default, widest)

    def _decompose(self, name: str, gate: Gate) -> None:
        aig = Aig(len(gate.inputs))
        aig, (root,) = aig.trimmed([lower_gate(aig, gate, aig.inputs)])
        signals = [self._neuron(None, (), Threshold((), 1)), *gate.inputs]
        for pair in aig.ands:
            signals.append(self._product([(signals[each >> 1], bool(each & 1)) for each in pair]))
        last = self.gates.get(signals[root >> 1]) if root > 2 * len(gate.inputs) + 1 else None
        if last and isinstance(last.function, Threshold):
            self._neuron(name, last.inputs, last.function.negated() if root & 1 else last.function)
        else:
            self._all_of(name, [(signals[root >> 1], False)], bool(root & 1), None)


def _literals(cube: str, inputs: Sequence[str]) -> list[Literal]:
    return [(source, bit == "0") for bit, source in zip(cube, inputs, strict=True) if bit != "-"]
