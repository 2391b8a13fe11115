"""The circuit: named signals, each driven by an input, a gate or a register."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from tngraph.buses import Bus, buses_among, with_next_states
from tngraph.circuit.gate import Gate, Port, Register, TrainedBlock
from tngraph.circuit.validation import checked_order
from tngraph.errors import InputError, counted
from tngraph.names import next_state_names
from tngraph.notebook import ShownInNotebook

if TYPE_CHECKING:
    import networkx as nx


class Circuit(ShownInNotebook):
    """Logic, with no physics yet. Get one from `load`, `parse` or a `from_…` method.

    Attributes:
        name: Its name.
        inputs, outputs: Bit names such as "a[0]", in the source's order.
        ports: Each output's `name`, with the `signal` that it shows.
        gates: The gate of each driven signal, with drivers before their consumers.
        gate_count: How many of them compute something: wires and constants do not count.
        trained: The blocks that are marked `@train`.
        registers: The bits that are held from tick to tick, each with a `name`, a `source` and
            an `initial` value. Every loop passes through one.
        buses: The buses that are signed, ascending or have a negative index.

    Example:
        >>> import tngraph as tn
        >>> circuit = tn.parse("circuit both(a[2]) -> (y) { y = a[0] & a[1] }")
        >>> circuit.inputs, circuit.outputs, circuit.gate_count
        (('a[0]', 'a[1]'), ('y',), 1)
    """

    def __init__(
        self,
        name: str,
        inputs: Iterable[str],
        ports: Iterable[Port],
        gates: Mapping[str, Gate],
        trained: Iterable[TrainedBlock] = (),
        registers: Iterable[Register] = (),
        buses: Iterable[Bus] = (),
    ) -> None:
        self.name = name
        self.inputs = tuple(inputs)
        self.ports = tuple(ports)
        self.trained = tuple(trained)
        self.registers = tuple(registers)
        held = (register.name for register in self.registers)
        self.buses = buses_among((*self.inputs, *self.outputs, *held), buses)
        order = checked_order(self.inputs, self.ports, gates, self.registers)
        self._gates = {key: gates[key] for key in order}

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(port.name for port in self.ports)

    @property
    def gates(self) -> Mapping[str, Gate]:
        return MappingProxyType(self._gates)

    @cached_property
    def gate_count(self) -> int:
        """The gates that compute something: wires and constants do not count."""
        return sum(gate.kind not in ("wire", "zero", "one") for gate in self._gates.values())

    def cone(self, signals: Iterable[str]) -> set[str]:
        """The given signals and all that they depend on within one tick."""
        reached = set(signals)
        for name, gate in reversed(self._gates.items()):
            if name in reached:
                reached.update(gate.inputs)
        return reached

    def cut(self) -> "Circuit":
        """The logic of one tick, with each register `q` as a last input and a last output `q_next`.

        Returns:
            A circuit with no registers; this one itself, if it has none.

        Example:
            >>> import tngraph as tn
            >>> toggle = tn.parse("circuit toggle(t) -> (q) { q = reg(q ^ t) }")
            >>> toggle.cut().evaluate({"t": 1, "q": 1})
            {'q': 1, 'q_next': 0}
        """
        if not self.registers:
            return self
        held = [register.name for register in self.registers]
        following = dict(zip(held, next_state_names(held, self.outputs), strict=True))
        added = [Port(following[r.name], r.source, location=r.location) for r in self.registers]
        inputs, ports = (*self.inputs, *held), (*self.ports, *added)
        buses = with_next_states(self.buses, following)
        return Circuit(self.name, inputs, ports, self._gates, self.trained, buses=buses)

    def evaluate(self, inputs: Mapping[str, int]) -> dict[str, int | None]:
        """The logical outputs on one pattern, with no physics. With registers, `cut` it first.

        Args:
            inputs: Every input by name: 0 or 1 for a bit, or a whole number for a bus.

        Returns:
            0 or 1 by the name of each output bit, or None for a don't-care.

        Example:
            >>> import tngraph as tn
            >>> tn.parse("circuit flip(a[2]) -> (y[2]) { y = ~a }").evaluate({"a": 1})
            {'y[0]': 0, 'y[1]': 1}
        """
        from tngraph.circuit.evaluation import evaluate

        if self.registers:
            raise InputError(
                f"`{self.name}` has registers, so its outputs depend on earlier ticks",
                hint="`cut()` gives the logic of one tick",
            )
        return evaluate(self, inputs)

    def to_networkx(self) -> "nx.DiGraph":
        """The circuit as a graph, which `from_networkx` reads back.

        Returns:
            A new `networkx.DiGraph`, with one node a signal and an edge from each operand.

        Example:
            >>> import tngraph as tn
            >>> graph = tn.parse("circuit both(a, b) -> (y) { y = a & b }").to_networkx()
            >>> graph.nodes["y"]["op"], list(graph.edges)
            ('and', [('a', 'y'), ('b', 'y')])
        """
        from tngraph.circuit.networkx_io import to_networkx

        return to_networkx(self)

    @staticmethod
    def from_networkx(graph: "nx.DiGraph", *, name: str | None = None) -> "Circuit":
        """A circuit from a directed graph with one node a signal.

        A node's attribute `op` is a gate of the language, and a node with no `op` and no edge
        into it is an input. A gate's operands are its attribute `inputs`, or else its edges in
        order. A "threshold" has whole `weights` and a `threshold`, and a "reg" may have `initial`.
        The outputs are `graph.graph["outputs"]`, else the nodes marked `output`, else the sinks.

        Args:
            graph: A `networkx.DiGraph`.
            name: The circuit's name; by default the graph's, or "graph".

        Returns:
            A `Circuit`.

        Example:
            >>> import tngraph as tn
            >>> import networkx as nx
            >>> graph = nx.DiGraph([("a", "y"), ("b", "y")])
            >>> graph.nodes["y"]["op"] = "nand"
            >>> tn.Circuit.from_networkx(graph).evaluate({"a": 1, "b": 1})
            {'y': 0}
        """
        from tngraph.circuit.networkx_io import from_networkx

        return from_networkx(graph, name=name)

    @staticmethod
    def from_function(
        function: Callable[..., Any],
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        name: str | None = None,
    ) -> "Circuit":
        """A circuit from a Python function of up to 16 bits, which is called on every pattern.

        Args:
            function: Takes 0 or 1 for each input. It returns a bit, a tuple of bits, or a dict of
                them by output name. None is a don't-care.
            inputs: Their names; by default those of its arguments that have no default.
            outputs: Their names; by default the dict's keys, or "y", or "y0", "y1" and so on.
            name: The circuit's name; by default the function's.

        Returns:
            A `Circuit` that is one truth table.

        Example:
            >>> import tngraph as tn
            >>> half = tn.Circuit.from_function(lambda a, b: {"sum": a ^ b, "carry": a & b})
            >>> half.evaluate({"a": 1, "b": 1})
            {'sum': 0, 'carry': 1}
        """
        from tngraph.circuit.tabulation import from_function

        return from_function(function, inputs=inputs, outputs=outputs, name=name)

    @staticmethod
    def from_truth_table(
        table: Any,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        *,
        name: str = "table",
    ) -> "Circuit":
        """A circuit from a truth table in memory.

        Args:
            table: A column of 2ⁿ rows such as "0110", with the first input as the highest bit of
                the row's number; or a mapping of rows such as {"00": 0, "1-": 1, "01": None}. A
                row may hold several outputs, and None or "-" is a don't-care. A row that is
                missing gives 0, with a warning.
            inputs: Their n names; by default "x0", "x1" and so on.
            outputs: Their names; by default "y", or "y0", "y1" and so on.
            name: The circuit's name.

        Returns:
            A `Circuit`.

        Example:
            >>> import tngraph as tn
            >>> tn.Circuit.from_truth_table("0010", ["a", "b"]).evaluate({"a": 1, "b": 0})
            {'y': 1}
        """
        from tngraph.circuit.tabulation import from_truth_table

        return from_truth_table(table, inputs, outputs, name=name)

    @staticmethod
    def from_sympy(
        expressions: Any, inputs: Sequence[Any] | None = None, *, name: str = "expression"
    ) -> "Circuit":
        """A circuit from SymPy's Boolean expressions and linear inequalities of bits.

        Args:
            expressions: One, for the output "y"; a list, for "y0", "y1" and so on; or a mapping
                by output name.
            inputs: The symbols or their names, in order; by default all, sorted by name.
            name: The circuit's name.

        Returns:
            A `Circuit`, in which each inequality is one threshold gate.

        Example:
            >>> import tngraph as tn
            >>> from sympy.abc import a, b, c
            >>> circuit = tn.Circuit.from_sympy({"most": a + b + c >= 2, "all": a & b & c})
            >>> circuit.evaluate({"a": 1, "b": 0, "c": 1})
            {'most': 1, 'all': 0}
        """
        from tngraph.circuit.sympy_io import from_sympy

        return from_sympy(expressions, inputs, name=name)

    def __repr__(self) -> str:
        counts = {"input": len(self.inputs), "output": len(self.ports), "gate": self.gate_count}
        counts |= {"register": len(self.registers)} if self.registers else {}
        parts = (counted(count, noun) for noun, count in counts.items())
        return f"<Circuit {self.name}: {', '.join(parts)}>"
