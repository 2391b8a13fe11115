"""Assembling a circuit from declarations that come in any order."""

from collections import defaultdict
from collections.abc import Iterable

from tngraph import limits
from tngraph.buses import Bus
from tngraph.circuit.gate import Gate, Port, Register, TrainedBlock
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, did_you_mean, warn

_WARNINGS_SHOWN = 10


class CircuitBuilder:
    """Collects the parts of a circuit, and cites the source when they do not fit together."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.inputs: dict[str, Location | None] = {}
        self.gates: dict[str, Gate] = {}
        self.ports: dict[str, Port] = {}
        self.registers: dict[str, Register] = {}
        self.buses: list[Bus] = []

    def add_input(self, name: str, location: Location | None = None) -> None:
        if name in self.inputs:
            raise declared_twice(f"the input `{name}`", location, self.inputs[name])
        if driver := self.gates.get(name) or self.registers.get(name):
            raise assigned_input(name, driver.location, location)
        self.inputs[name] = location

    def add_gate(self, name: str, gate: Gate) -> None:
        self._check_undriven(name, gate.location)
        limits.check_limit("gates", len(self.gates) + 1, limits.GATES, gate.location)
        self.gates[name] = gate

    def add_register(self, register: Register) -> None:
        self._check_undriven(register.name, register.location)
        self.registers[register.name] = register

    def _check_undriven(self, name: str, location: Location | None) -> None:
        if name in self.inputs:
            raise assigned_input(name, location, self.inputs[name])
        if driver := self.gates.get(name) or self.registers.get(name):
            raise driven_twice(name, location, driver.location)

    def add_output(self, port: Port) -> None:
        if port.name in self.ports:
            first = self.ports[port.name].location
            raise declared_twice(f"the output `{port.name}`", port.location, first)
        self.ports[port.name] = port

    def finish(self, trained: Iterable[TrainedBlock] = ()) -> Circuit:
        """The circuit. Logic that hangs on an undriven signal and feeds no output is left out."""
        undriven: dict[str, Location | None] = {}
        driven = {*self.inputs, *self.gates, *self.registers}
        for gate in self.gates.values():
            for source in gate.inputs:
                if source not in driven:
                    undriven.setdefault(source, gate.location)
        if undriven:
            self._drop_dependents(undriven)
        ports, registers = self.ports.values(), self.registers.values()
        return Circuit(self.name, self.inputs, ports, self.gates, trained, registers, self.buses)

    def _drop_dependents(self, undriven: dict[str, Location | None]) -> None:
        readers = defaultdict(list)
        for name, gate in self.gates.items():
            for source in gate.inputs:
                readers[source].append(name)
        cause = {name: name for name in undriven}
        pending = list(undriven)
        for signal in pending:
            for reader in readers[signal]:
                if reader not in cause:
                    cause[reader] = cause[signal]
                    pending.append(reader)
        stored = (Port(r.name, r.source, location=r.location) for r in self.registers.values())
        for port in (*self.ports.values(), *stored):
            if name := cause.get(port.signal) or cause.get(port.free or port.signal, ""):
                location = undriven.get(name)
                location = location.narrowed_to(name) if location else port.location
                hint = did_you_mean(name, [*self.inputs, *self.gates, *self.registers])
                raise InputError(f"`{name}` is never assigned", location, hint)
        for name, location in list(undriven.items())[:_WARNINGS_SHOWN]:
            where = location and location.narrowed_to(name)
            warn(f"`{name}` is never assigned; no output depends on it", where)
        if len(undriven) > _WARNINGS_SHOWN:
            warn(f"{len(undriven) - _WARNINGS_SHOWN} more signals are never assigned")
        self.gates = {name: gate for name, gate in self.gates.items() if name not in cause}


def declared_twice(what: str, location: Location | None, first: Location | None) -> InputError:
    return InputError(f"{what} is declared twice", location, notes=[("first declared here", first)])


def driven_twice(
    name: str, location: Location | None, first: Location | None, hint: str = ""
) -> InputError:
    notes = [("first assigned here", first)]
    return InputError(f"`{name}` is assigned twice", location, hint, notes)


def assigned_input(name: str, location: Location | None, declared: Location | None) -> InputError:
    notes = [("declared as an input here", declared)]
    return InputError(f"`{name}` is an input, and cannot be assigned", location, notes=notes)
