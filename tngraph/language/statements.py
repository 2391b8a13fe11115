"""Running the statements of one circuit, to fill its module."""

from collections.abc import Iterator

from tngraph import limits
from tngraph.circuit.gate import Gate
from tngraph.errors import InputError
from tngraph.language import syntax
from tngraph.language.expressions import Evaluator
from tngraph.language.module import Module
from tngraph.language.scope import Scope
from tngraph.language.table_rows import read_tables
from tngraph.language.values import Bits, Several, Value

# A statement, its scope, and the product of the loop counts around it.
Step = tuple[syntax.Statement, Scope, int]


class BodyRunner:
    def __init__(self, module: Module, evaluator: Evaluator) -> None:
        self._module = module
        self._evaluator = evaluator

    def run(self) -> None:
        open_blocks = [self._block(self._module.definition.body, self._module.scope, 1)]
        while open_blocks:
            match next(open_blocks[-1], None):
                case None:
                    open_blocks.pop()
                case (syntax.Loop() as loop, scope, repeats):
                    open_blocks.append(self._loop(loop, scope, repeats))
                case (syntax.Assignment() as assignment, scope, _):
                    self._assign(assignment, scope)
                case (syntax.Tabulation() as table, scope, _):
                    self._tabulate(table, scope)
        self._module.check_assigned()

    def _block(self, body: list[syntax.Statement], scope: Scope, repeats: int) -> Iterator[Step]:
        """Settle each `if` and declare the wires first, so that order does not matter."""
        steps: list[Step] = []
        pending = body[::-1]
        while pending:
            statement = pending.pop()
            if isinstance(statement, syntax.Choice):
                holds = self._evaluator.number(statement.condition, scope)
                pending += (statement.then if holds else statement.otherwise)[::-1]
            elif isinstance(statement, syntax.Wires):
                for wire in statement.declarations:
                    width = self._evaluator.number(wire.value, scope) if wire.value else None
                    scope.declare(wire.name, width, wire.location)
            else:
                steps.append((statement, scope, repeats))
        return iter(steps)

    def _loop(self, loop: syntax.Loop, scope: Scope, repeats: int) -> Iterator[Step]:
        start, stop = (self._evaluator.number(end, scope) for end in (loop.start, loop.stop))
        repeats *= max(stop - start, 0)
        limits.check_limit("loop iterations", repeats, limits.LOOP_ITERATIONS, loop.location)
        smallest = limits.GATES
        for value in range(start, stop):
            before = self._module.size
            inner = scope.iteration(loop.variable, value, loop.location)
            yield from self._block(loop.body, inner, repeats)
            smallest = min(smallest, self._module.size - before)
            if value == start + 1:  # refuse now what would pass the limit much later
                limits.check_limit("gates", smallest * repeats, limits.GATES, loop.location)

    def _assign(self, assignment: syntax.Assignment, scope: Scope) -> None:
        targets = self._begin(assignment.targets, scope)
        results: list[Value] = []
        for expression in assignment.values:
            value = self._evaluator.value(expression, scope)
            results += value.parts if isinstance(value, Several) else [value]
        if len(results) != len(targets):
            message = f"{len(targets)} on the left of `=`, but {len(results)} on the right"
            raise InputError(
                f"the signals do not pair up: {message}", assignment.values[0].location
            )
        for place, (reference, bits) in enumerate(zip(assignment.targets, targets, strict=True)):
            source = assignment.values[min(place, len(assignment.values) - 1)]
            given = self._evaluator.bits(results[place], source.location, len(bits))
            if len(given) != len(bits):
                undeclared = scope.find(reference.name) is None
                raise InputError(
                    f"width mismatch: `{reference.name}` takes {len(bits)} "
                    f"bit{'s' if len(bits) > 1 else ''} here, but is given {len(given)}",
                    reference.location,
                    f"declare it with `wire {reference.name}[{len(given)}]`" if undeclared else "",
                )
            self._module.drive(bits, given, reference.location)

    def _tabulate(self, table: syntax.Tabulation, scope: Scope) -> None:
        # A bus is written as a binary number is, with its highest bit first.
        targets = self._begin(table.outputs, scope)
        inputs: Bits = []
        for reference in table.inputs:
            value = self._evaluator.value(reference, scope)
            inputs += self._evaluator.bits(value, reference.location)[::-1]
        outputs = [
            (bit, reference.location)
            for reference, bits in zip(table.outputs, targets, strict=True)
            for bit in bits[::-1]
        ]
        functions = read_tables(table, len(inputs), [bit for bit, _ in outputs])
        for (bit, where), function in zip(outputs, functions, strict=True):
            result = self._module.add_gate(Gate("table", tuple(inputs), function, where))
            self._module.drive([bit], [result], where)

    def _begin(self, references: list[syntax.Expression], scope: Scope) -> list[Bits]:
        """The bits that a statement assigns; its temporaries are named after the first."""
        targets = []
        for reference in references:
            meaning = scope.find(reference.name)
            if isinstance(meaning, int):
                message = f"`{reference.name}` is a number, and cannot be assigned"
                raise InputError(message, reference.location)
            if reference.kind == "name":
                targets.append(meaning.bits() if meaning else [reference.name])
            else:
                ends = [self._evaluator.number(end, scope) for end in reference.operands]
                targets.append(scope.select(reference, ends))
        self._module.fresh.clear()
        self._module.stem = targets[0][0] if len(targets[0]) == 1 else references[0].name
        return targets
