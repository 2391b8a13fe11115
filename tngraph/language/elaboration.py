"""From a library of definitions to one flat circuit.

Each circuit is run once for each set of parameters. The size of the whole is therefore known
before any instance is copied.
"""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tngraph import limits
from tngraph.circuit.builder import CircuitBuilder, declared_twice
from tngraph.circuit.gate import Gate, Port, Register, TrainedBlock
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, counted, did_you_mean
from tngraph.language.expressions import Evaluator
from tngraph.language.library import Library
from tngraph.language.module import Module
from tngraph.language.scope import Scope
from tngraph.language.statements import BodyRunner
from tngraph.language.syntax import Definition


def elaborate(library: Library, top: str | None, params: Mapping[str, int]) -> Circuit:
    definition = library.top(top)
    modules = _Modules(library)
    bindings = [(name, _parameter_value(name, value)) for name, value in params.items()]
    root = modules.specialise(definition.name, bindings, definition.location)
    modules.run_all(root)
    return _flatten(root)


def _parameter_value(name: str, value: int) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"the parameter `{name}` must be a whole number, not {value!r}") from None


class _Modules:
    def __init__(self, library: Library) -> None:
        self._definitions = library.definitions
        self._modules: dict[tuple[object, ...], Module] = {}

    def specialise(self, name: str, bindings: Sequence[tuple[str, int]], where: Location) -> Module:
        """The module for these parameters, with its ports known and its body not yet run."""
        definition = self._definitions[name]
        given = _match_parameters(definition, bindings, where)
        module = Module(definition, name, Scope(), {}, {})
        evaluator, scope = self._evaluator(module), module.scope
        for parameter in definition.parameters:
            if parameter.name not in given:
                if parameter.value is None:
                    hint = f"give one as in `{name}<4>(…)` or `--param {parameter.name}=4`"
                    raise InputError(f"the parameter `{parameter.name}` has no value", where, hint)
                given[parameter.name] = evaluator.number(parameter.value, scope)
            scope.define(parameter.name, given[parameter.name], parameter.location)
        numbers = [given[parameter.name] for parameter in definition.parameters]
        if (key := (name, *numbers)) not in self._modules:
            what = "different circuits and sets of parameters"
            limits.check_limit(what, len(self._modules) + 1, limits.PARAMETER_SETS, where)
            shown = ", ".join(str(n) if abs(n) < 10**18 else "…" for n in numbers)
            self._modules[key] = _with_ports(
                module, f"{name}<{shown}>" if shown else name, evaluator
            )
        return self._modules[key]

    def run_all(self, root: Module) -> None:
        """Run every module below the root, depth first, and add up the size."""
        sizes: dict[Module, int] = {}
        BodyRunner(root, self._evaluator(root)).run()
        path = {root: iter(root.instances)}
        while path:
            module = next(reversed(path))
            instance = next(path[module], None)
            if instance is None:
                sizes[module] = module.size + sum(sizes[each.module] for each in module.instances)
                limits.check_limit("gates", sizes[module], limits.GATES, module.definition.location)
                del path[module]
            elif (child := instance.module) in path or len(path) >= limits.NESTING:
                raise _endless(list(path), child, instance.location)
            elif child not in sizes:
                BodyRunner(child, self._evaluator(child)).run()
                path[child] = iter(child.instances)

    def _evaluator(self, module: Module) -> Evaluator:
        return Evaluator(module, self._definitions, self.specialise)


def _match_parameters(
    definition: Definition, bindings: Sequence[tuple[str, int]], where: Location
) -> dict[str, int]:
    names = [parameter.name for parameter in definition.parameters]
    given: dict[str, int] = {}
    for position, (name, value) in enumerate(bindings):
        if not name and position >= len(names):
            count = counted(len(names), "parameter")
            raise InputError(f"`{definition.name}` takes {count}, but has {len(bindings)}", where)
        name = name or names[position]
        if name not in names:
            hint = did_you_mean(name, names) or f"it has {', '.join(names) or 'none'}"
            raise InputError(f"`{definition.name}` has no parameter `{name}`", where, hint)
        if name in given:
            raise InputError(f"the parameter `{name}` is given twice", where)
        given[name] = value
    return given


def _with_ports(module: Module, title: str, evaluator: Evaluator) -> Module:
    definition, scope = module.definition, module.scope
    inputs, outputs = {}, {}
    for port in definition.inputs:
        width = evaluator.number(port.value, scope) if port.value else None
        inputs[port.name] = scope.declare(port.name, width, port.location).bits()
    for port in definition.outputs:
        width = evaluator.number(port.value, scope) if port.value else None
        if port.name in outputs:
            raise declared_twice(f"`{port.name}`", port.location, scope.entries[port.name][1])
        # An output with the name and width of an input shows that input.
        echo = port.name in inputs and getattr(scope.find(port.name), "width", 0) == width
        bits = inputs[port.name] if echo else scope.declare(port.name, width, port.location).bits()
        outputs[port.name] = bits
    if not outputs:
        raise InputError(f"`{definition.name}` has no output", definition.location)
    return Module(definition, title, scope, inputs, outputs, _training(module, evaluator))


def _training(module: Module, evaluator: Evaluator) -> TrainedBlock | None:
    training = module.definition.training
    if training is None or training.hidden is None:
        return TrainedBlock("", None, training.location) if training else None
    listed = training.hidden.kind == "concatenation"
    sizes = training.hidden.operands if listed else [training.hidden]
    hidden = tuple(evaluator.number(size, module.scope) for size in sizes)
    if min(hidden) < 1:
        raise InputError("a hidden layer needs at least one neuron", training.hidden.location)
    return TrainedBlock("", hidden, training.location)


def _endless(path: list[Module], child: Module, where: Location) -> InputError:
    name = child.definition.name
    first = next((k for k, each in enumerate(path) if each.definition.name == name), None)
    if first is None:
        return InputError(f"instances nest too deeply: the limit is {limits.NESTING:,}", where)
    titles = [each.title for each in (*path[first:], child)]
    route = " -> ".join(titles if len(titles) < 7 else [*titles[:4], "…", titles[-1]])
    hint = "it may do so only with other parameters, inside an `if` that ends the descent"
    return InputError(f"the circuit `{name}` instantiates itself: {route}", where, hint)


def _flatten(root: Module) -> Circuit:
    builder = CircuitBuilder(root.definition.name)
    for port in root.definition.inputs:
        for bit in root.inputs[port.name]:
            builder.add_input(bit, port.location)
    for port in root.definition.outputs:
        for bit in root.outputs[port.name]:
            builder.add_output(Port(bit, bit, location=port.location))
    trained = []
    temporaries: set[str] = set()  # the outputs of instances that stand inside an expression
    pending: list[tuple[Module, str, dict[str, str], TrainedBlock | None]] = [(root, "", {}, None)]
    while pending:
        module, path, outside, training = pending.pop()
        prefix = path and f"{path}/"
        if module.training:
            trained.append(replace(module.training, instance=path))
            training = module.training
        for name, gate in module.gates.items():
            if path:
                sources = tuple(outside.get(bit) or prefix + bit for bit in gate.inputs)
                gate = Gate(gate.kind, sources, gate.function, gate.location, path)
            builder.add_gate(outside.get(name) or prefix + name, gate)
        for name, register in module.registers.items():
            if training:
                raise _trained_register(register, training)
            signal = outside.get(name) or prefix + name
            if signal in temporaries:  # its name inside the instance says more
                builder.add_gate(
                    signal, Gate("wire", (prefix + name,), None, register.location, path)
                )
                signal = prefix + name
            source = outside.get(register.source) or prefix + register.source
            builder.add_register(replace(register, name=signal, source=source))
        for instance in reversed(module.instances):
            child = instance.module
            temporaries.update(prefix + b for b in instance.outputs if b not in module.drivers)
            ports = [
                bit
                for side in (child.inputs, child.outputs)
                for bits in side.values()
                for bit in bits
            ]
            links: dict[str, str] = {}
            for port_bit, bit in zip(ports, instance.inputs + instance.outputs, strict=True):
                signal = outside.get(bit) or prefix + bit
                if port_bit in links:
                    wire = Gate("wire", (links[port_bit],), None, instance.location, path)
                    builder.add_gate(signal, wire)
                links.setdefault(port_bit, signal)
            pending.append((child, prefix + instance.label, links, training))
    return builder.finish(trained)


def _trained_register(register: Register, training: TrainedBlock) -> InputError:
    message = "`reg` cannot be inside `@train`, since trained layers hold no state"
    hint = "train the logic alone, and pass its result to `reg` outside"
    return InputError(message, register.location, hint, [("marked here", training.location)])
