"""One circuit with its parameters fixed: its own gates and registers, and its instances."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tngraph import limits
from tngraph.circuit.builder import assigned_input, driven_twice
from tngraph.circuit.gate import Gate, Register, TrainedBlock
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.language.scope import Scope
from tngraph.language.syntax import Definition
from tngraph.language.values import Bits


@dataclass(slots=True)
class Instance:
    module: "Module"
    label: str
    inputs: Bits
    outputs: Bits
    location: Location


@dataclass(eq=False)
class Module:
    definition: Definition
    title: str  # the name with the parameters' values
    scope: Scope
    inputs: dict[str, Bits]
    outputs: dict[str, Bits]
    training: TrainedBlock | None = None
    gates: dict[str, Gate] = field(default_factory=dict)
    registers: dict[str, Register] = field(default_factory=dict)
    instances: list[Instance] = field(default_factory=list)
    drivers: dict[str, Location] = field(default_factory=dict)
    undeclared: dict[str, Location] = field(default_factory=dict)  # where each was first read
    # Results of the statement at hand, which may still take their target's name.
    fresh: dict[str, Instance | None] = field(default_factory=dict)
    stem: str = ""
    _temporaries: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._input_ports = {bit: port for port, bits in self.inputs.items() for bit in bits}

    @property
    def size(self) -> int:
        return len(self.gates) + len(self.registers) + len(self.instances)

    def add_gate(self, gate: Gate) -> str:
        limits.check_limit("gates", self.size, limits.GATES, gate.location)
        name = self._temporary(None)
        self.gates[name] = gate
        return name

    def add_register(self, source: str, initial: int, location: Location) -> str:
        limits.check_limit("gates", self.size, limits.GATES, location)
        name = self._temporary(None)
        self.registers[name] = Register(name, source, initial, location)
        return name

    def add_instance(self, module: "Module", inputs: Bits, location: Location) -> list[Bits]:
        label = f"{module.definition.name}_{len(self.instances)}"
        instance = Instance(module, label, inputs, [], location)
        self.instances.append(instance)
        parts = [[self._temporary(instance) for _ in bits] for bits in module.outputs.values()]
        instance.outputs = [bit for part in parts for bit in part]
        return parts

    def drive(self, targets: Sequence[str], sources: Sequence[str], location: Location) -> None:
        """Assign bits. A result that nothing else has seen takes the name of its target."""
        renamed: dict[str, str] = {}
        instances = {}
        for target, source in zip(targets, sources, strict=True):
            self._claim(target, location)
            if source not in self.fresh:
                self.gates[target] = Gate("wire", (renamed.get(source, source),), None, location)
                continue
            renamed[source] = target
            if instance := self.fresh.pop(source):
                instances[instance.label] = instance
            elif source in self.registers:
                self.registers[target] = replace(self.registers.pop(source), name=target)
            else:
                self.gates[target] = self.gates.pop(source)
        for instance in instances.values():
            instance.outputs = [renamed.get(bit, bit) for bit in instance.outputs]

    def check_assigned(self) -> None:
        for name, location in self.undeclared.items():
            if name not in self.drivers:
                known = [*self.scope.entries, *(each for each in self.drivers if "[" not in each)]
                raise InputError(f"`{name}` is never assigned", location, did_you_mean(name, known))
        for port, bits in self.outputs.items():
            missing = [b for b in bits if b not in self.drivers and b not in self._input_ports]
            if missing:
                name = port if len(missing) == len(bits) else missing[0]
                spare = [each for each in self.drivers if each.split("[")[0] not in self.outputs]
                where = next(d.location for d in self.definition.outputs if d.name == port)
                message = f"the output `{name}` is never assigned"
                raise InputError(message, where, did_you_mean(name, spare))

    def _claim(self, target: str, location: Location) -> None:
        if port := self._input_ports.get(target):
            raise assigned_input(target, location, self.scope.entries[port][1])
        if target in self.drivers:
            first = self.drivers[target]
            looped = first is location and self.scope.find(target) is None and "[" not in target
            hint = f"`wire {target}` inside the loop gives each iteration its own" if looped else ""
            raise driven_twice(target, location, first, hint)
        self.drivers[target] = location

    def _temporary(self, instance: Instance | None) -> str:
        name = None
        while name is None or name in self.definition.quoted:
            count = self._temporaries[self.stem] = self._temporaries.get(self.stem, 0) + 1
            name = f"{self.stem}.{count}"
        self.fresh[name] = instance
        return name
