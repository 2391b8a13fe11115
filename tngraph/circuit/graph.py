"""The circuit: named signals, each driven by an input, a gate or a register."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from tngraph.buses import Bus, buses_among, with_next_states
from tngraph.circuit.gate import Gate, Port, Register, TrainedBlock
from tngraph.circuit.validation import checked_order
from tngraph.errors import InputError
from tngraph.names import next_state_names
from tngraph.notebook import ShownInNotebook

if TYPE_CHECKING:
    import networkx as nx


class Circuit(ShownInNotebook):
    """A logic circuit. Get one from `load`, `parse` or a `from_…` method.

    `inputs` and `outputs` are bit names in the source's order. `gates` maps each driven signal
    to its gate, drivers before their consumers. Every loop passes through one of `registers`.
    `buses` declares the ports and registers that are signed, ascending or have a negative index.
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
        """The logic of one tick, with each register `q` as a last input and output `q_next`."""
        if not self.registers:
            return self
        held = [register.name for register in self.registers]
        following = dict(zip(held, next_state_names(held, self.outputs), strict=True))
        added = [Port(following[r.name], r.source, location=r.location) for r in self.registers]
        inputs, ports = (*self.inputs, *held), (*self.ports, *added)
        buses = with_next_states(self.buses, following)
        return Circuit(self.name, inputs, ports, self._gates, self.trained, buses=buses)

    def evaluate(self, inputs: Mapping[str, int]) -> dict[str, int | None]:
        """Each output bit for one pattern, given by bit or by bus; None for a don't-care."""
        from tngraph.circuit.evaluation import evaluate

        if self.registers:
            raise InputError(
                f"`{self.name}` has registers, so its outputs depend on earlier ticks",
                hint="`cut()` gives the logic of one tick",
            )
        return evaluate(self, inputs)

    def to_networkx(self) -> "nx.DiGraph":
        """A new graph with one node a signal, which `from_networkx` reads back."""
        from tngraph.circuit.networkx_io import to_networkx

        return to_networkx(self)

    @staticmethod
    def from_networkx(graph: "nx.DiGraph", *, name: str | None = None) -> "Circuit":
        """A circuit from a graph whose nodes name their gate in the attribute `op`."""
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
        """A circuit from a Python function of bits, which is called on every pattern."""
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
        """A circuit from an output column such as "0110", or from a mapping of rows."""
        from tngraph.circuit.tabulation import from_truth_table

        return from_truth_table(table, inputs, outputs, name=name)

    @staticmethod
    def from_sympy(
        expressions: Any, inputs: Sequence[Any] | None = None, *, name: str = "expression"
    ) -> "Circuit":
        """A circuit from a Boolean SymPy expression, or from a mapping of outputs to them."""
        from tngraph.circuit.sympy_io import from_sympy

        return from_sympy(expressions, inputs, name=name)

    def __repr__(self) -> str:
        held = f", {len(self.registers)} registers" if self.registers else ""
        return (
            f"<Circuit {self.name}: {len(self.inputs)} inputs, {len(self.ports)} outputs, "
            f"{self.gate_count} gates{held}>"
        )
