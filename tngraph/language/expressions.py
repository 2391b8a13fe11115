"""Evaluating an expression, which adds its gates, registers and instances to a module."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import cast

from tngraph import limits
from tngraph.circuit.gate import GATES, Gate, Kind
from tngraph.errors import InputError, Location, counted, did_you_mean
from tngraph.language import values
from tngraph.language.module import Module
from tngraph.language.scope import Scope
from tngraph.language.syntax import Expression
from tngraph.language.values import Bits, Inequality, Number, Several, Sum, Value, whole_number

_OPERATORS: dict[str, Kind] = {"&": "and", "|": "or", "^": "xor"}

Specialise = Callable[[str, Sequence[tuple[str, int]], Location], Module]


class Evaluator:
    def __init__(self, module: Module, circuits: Collection[str], specialise: Specialise) -> None:
        self._module = module
        self._circuits = circuits
        self._specialise = specialise

    def number(self, expression: Expression, scope: Scope) -> int:
        return whole_number(self.value(expression, scope, numeric=True), expression.location)

    def value(self, root: Expression, scope: Scope, numeric: bool = False) -> Value:
        """With `numeric`, every name must be a parameter or a loop variable."""
        results: list[Value] = []
        pending = [(root, numeric, False)]
        while pending:
            node, numeric, ready = pending.pop()
            if node.kind == "name":
                results.append(self._name(node, scope, numeric))
                continue
            if node.kind in ("any_of", "all_of"):
                # One test at a time, so that `N > 0 and 4 / N > 1` never divides by zero.
                if not ready or bool(results[-1]) != (node.kind == "any_of"):
                    results[len(results) - ready :] = []
                    rest = replace(node, operands=node.operands[1:])
                    if rest.operands:
                        pending.append((rest, numeric, True))
                    pending.append((node.operands[0], numeric, False))
                continue
            if node.operands and not ready:
                pending.append((node, numeric, True))
                leading = len(node.labels) if node.kind == "call" else 0
                inside = numeric or node.kind in ("index", "slice")
                for k in reversed(range(len(node.operands))):
                    pending.append((node.operands[k], inside or k < leading, False))
                continue
            split = len(results) - len(node.operands)
            results[split:] = [self._apply(node, results[split:], scope, numeric)]
        return results[0]

    def bits(self, value: Value, location: Location, width: int = 1) -> Bits:
        """A value as signals. A number becomes `width` constants."""
        if isinstance(value, list):
            return value
        if isinstance(value, Several):
            message = f"`{value.circuit}` has {len(value.parts)} outputs, but one is needed here"
            raise InputError(message, location, "assign them first, as in `x, y = …`")
        if isinstance(value, Sum | Inequality):
            hint = "the logic operators are ~ & ^ |, and sums belong in `threshold(… >= …)`"
            raise InputError("arithmetic on signals is not a signal", location, hint)
        digits = _digits(whole_number(value, location), width, location)
        kinds: list[Kind] = ["one" if digit else "zero" for digit in digits]
        return [self._module.add_gate(Gate(kind, location=location)) for kind in kinds]

    def _apply(self, node: Expression, operands: list[Value], scope: Scope, numeric: bool) -> Value:
        where = node.location
        match node.kind:
            case "number":
                return node.number
            case "index" | "slice":
                return scope.select(node, [whole_number(each, where) for each in operands])
            case "concatenation":
                joined = [bit for each in operands for bit in self.bits(each, where)]
                limits.check_limit("bits in a bus", len(joined), limits.BUS_WIDTH, where)
                return joined
            case "prefix" if node.name == "-":
                return values.combine("*", -1, operands[0], where)
            case "prefix" if isinstance(operands[0], Number):
                return ~whole_number(operands[0], where)  # ones, as far as the width goes
            case "prefix":
                return self._gate("not", operands, where)
            case "chain":
                return self._chain(node, operands, numeric)
            case "comparison":
                return values.compare(node.name, operands[0], operands[1], where)
            case "call":
                return self._call(node, operands)
        return int(not whole_number(operands[0], where))

    def _name(self, node: Expression, scope: Scope, numeric: bool) -> Value:
        meaning = scope.find(node.name)
        if isinstance(meaning, int):
            return meaning
        if numeric:
            numbers = [name for name in scope.entries if isinstance(scope.find(name), int)]
            hint = "it is a signal" if meaning else did_you_mean(node.name, numbers)
            message = f"`{node.name}` is not a parameter or a loop variable"
            raise InputError(message, node.location, hint)
        if meaning is None:
            self._module.undeclared.setdefault(node.name, node.location)
        return meaning.bits() if meaning else [node.name]

    def _chain(self, node: Expression, operands: list[Value], numeric: bool) -> Value:
        if node.name in _OPERATORS and not all(isinstance(each, Number) for each in operands):
            return self._gate(_OPERATORS[node.name], operands, node.location)
        result = operands[0]
        for symbol, operand in zip(node.labels, operands[1:], strict=True):
            inexact = (
                isinstance(result, Number)
                and isinstance(operand, Number)
                and operand
                and result % operand
            )
            if symbol == "/" and inexact and not numeric:
                hint = "write `//` to round down, or a decimal such as 0.5"
                raise InputError(f"{result}/{operand} is not a whole number", node.location, hint)
            result = values.combine(symbol, result, operand, node.location)
        return result

    def _call(self, node: Expression, operands: list[Value]) -> Value:
        where, gate = node.location, node.name.lower()
        if node.name in self._circuits:
            return self._instance(node, operands)
        if gate == "reg":
            return self._register(node, operands)
        if gate not in GATES:
            hint = did_you_mean(node.name, [*GATES, "reg", *self._circuits])
            raise InputError(f"there is no gate or circuit `{node.name}`", where, hint)
        if node.labels:
            raise InputError(f"the gate `{gate}` takes no parameters", where)
        if gate == "threshold":
            return self._threshold(node, operands)
        wanted = {"not": 1, "buf": 1, "mux": 3}.get(gate)
        if not operands or len(operands) != (wanted or len(operands)):
            message = f"`{gate}` takes {wanted or 'at least 1'} input{'s' if wanted == 3 else ''}"
            raise InputError(f"{message}, but has {len(operands)}", where)
        if len(operands) == 1 and not wanted:  # one bus: the gate takes all its bits
            operands = [[bit] for bit in self.bits(operands[0], where)]
        return self._gate(cast(Kind, gate), operands, where)

    def _register(self, node: Expression, operands: list[Value]) -> Bits:
        where, split = node.location, len(node.labels)
        if node.labels not in ((), ("",)):
            message = "`reg` takes one parameter, its initial value, with no name"
            raise InputError(message, where, "as in `reg<5>(…)`")
        if len(operands) - split != 1:
            hint = "there is one clock, which is not written; `[a, b]` joins bits into a bus"
            raise InputError(f"`reg` takes 1 input, but has {len(operands) - split}", where, hint)
        stored = operands[-1]
        width = max(stored.bit_length(), 1) if isinstance(stored, int) else 1
        sources = self.bits(stored, where, width)
        stated = node.operands[0].location
        initial = _digits(whole_number(operands[0], stated) if split else 0, len(sources), stated)
        pairs = zip(sources, initial, strict=True)
        return [self._module.add_register(source, bit, where) for source, bit in pairs]

    def _threshold(self, node: Expression, operands: list[Value]) -> Value:
        if len(operands) != 1 or node.operands[0].kind != "comparison":
            hint = "as in `threshold(2*a + b - c >= 2)`"
            raise InputError("`threshold` takes one inequality", node.location, hint)
        if not isinstance(test := operands[0], Inequality):
            return self.bits(test, node.location)
        return [self._module.add_gate(Gate("threshold", test.inputs, test.function, node.location))]

    def _gate(self, kind: Kind, operands: Sequence[Value], where: Location) -> Bits:
        single = [each[0] for each in operands if isinstance(each, list) and len(each) == 1]
        if len(single) == len(operands):
            return [self._module.add_gate(Gate(kind, tuple(single), None, where))]
        select = self.bits(operands[0], where) if kind == "mux" else []
        data = operands[1:] if select else operands
        widths = [len(each) for each in data if isinstance(each, list)]
        width = max(widths or [1, *(each.bit_length() for each in data if isinstance(each, int))])
        columns = [self.bits(each, where, width) for each in data]
        if select:
            columns.insert(0, select * width if len(select) == 1 else select)
        for column in columns:
            if len(column) != width:
                message = f"width mismatch: `{kind}` of {_count(width)} and {_count(len(column))}"
                raise InputError(message, where)
        rows = zip(*columns, strict=True)
        return [self._module.add_gate(Gate(kind, row, None, where)) for row in rows]

    def _instance(self, node: Expression, operands: list[Value]) -> Value:
        where, split = node.location, len(node.labels)
        numbers = [whole_number(each, where) for each in operands[:split]]
        callee = self._specialise(node.name, list(zip(node.labels, numbers, strict=True)), where)
        notes = [("defined here", callee.definition.location)]
        if len(operands) - split != len(callee.inputs):
            count = counted(len(callee.inputs), "input")
            message = f"`{node.name}` takes {count}, but has {len(operands) - split}"
            raise InputError(message, where, notes=notes)
        inputs: Bits = []
        arguments = zip(node.operands[split:], operands[split:], strict=True)
        for (port, wanted), (argument, value) in zip(callee.inputs.items(), arguments, strict=True):
            given = self.bits(value, argument.location, len(wanted))
            if len(given) != len(wanted):
                undeclared = argument.kind == "name" and argument.name in self._module.undeclared
                raise InputError(
                    f"width mismatch: `{port}` of `{callee.title}` has {_count(len(wanted))}, "
                    f"but is given {len(given)}",
                    argument.location,
                    f"declare it with `wire {argument.name}[{len(wanted)}]`" if undeclared else "",
                    notes=notes,
                )
            inputs += given
        parts = self._module.add_instance(callee, inputs, where)
        return parts[0] if len(parts) == 1 else Several(node.name, parts)


def _digits(number: int, width: int, location: Location) -> list[int]:
    """The bits of a constant, lowest first."""
    if max(number, ~number).bit_length() > width:
        shown = number if number.bit_length() < 64 else "the number"
        raise InputError(f"{shown} does not fit in {_count(width)}", location)
    return [number >> place & 1 for place in range(width)]


def _count(bits: int) -> str:
    return counted(bits, "bit")
