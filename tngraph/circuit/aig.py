"""And-inverter graphs, the form in which logic is evaluated, optimised and compared.

A literal is twice a variable, plus 1 when inverted. Variable 0 is false, the inputs follow, and
then the AND nodes, each after its two operands.
"""

from collections.abc import Callable, Iterable, Sequence

FALSE, TRUE = 0, 1


class Aig:
    """A growing graph in which equal nodes are shared and constants are folded."""

    def __init__(self, input_count: int) -> None:
        self.input_count = input_count
        self.ands: list[tuple[int, int]] = []
        self._literals: dict[tuple[int, int], int] = {}

    @property
    def inputs(self) -> range:
        """The literals of the inputs."""
        return range(2, 2 * self.input_count + 2, 2)

    def both(self, left: int, right: int) -> int:
        if left < right:
            left, right = right, left
        if right == FALSE or left == right ^ 1:
            return FALSE
        if right in (TRUE, left):
            return left
        operands = (left, right)
        literal = self._literals.get(operands)
        if literal is None:
            self.ands.append(operands)
            literal = self._literals[operands] = 2 * (self.input_count + len(self.ands))
        return literal

    def either(self, left: int, right: int) -> int:
        return self.both(left ^ 1, right ^ 1) ^ 1

    def differ(self, left: int, right: int) -> int:
        return self.both(self.both(left, right) ^ 1, self.either(left, right))

    def choose(self, select: int, low: int, high: int) -> int:
        """`low` where `select` is 0, and `high` where it is 1."""
        if low == high:
            return low
        if low == TRUE:
            return self.either(select ^ 1, high)
        if high == TRUE:
            return self.either(select, low)
        return self.either(self.both(select ^ 1, low), self.both(select, high))

    def all_of(self, literals: Iterable[int]) -> int:
        return _balanced(self.both, literals, TRUE)

    def any_of(self, literals: Iterable[int]) -> int:
        return _balanced(self.either, literals, FALSE)

    def parity(self, literals: Iterable[int]) -> int:
        return _balanced(self.differ, literals, FALSE)

    def copy_from(
        self, ands: Iterable[tuple[int, int]], inputs: Iterable[int], roots: Iterable[int]
    ) -> list[int]:
        """Add another graph's nodes on the given input literals; return its roots' literals."""
        moved = [FALSE, *inputs]
        for left, right in ands:
            moved.append(self.both(moved[left >> 1] ^ left & 1, moved[right >> 1] ^ right & 1))
        return [moved[root >> 1] ^ root & 1 for root in roots]

    def trimmed(self, roots: Sequence[int]) -> tuple["Aig", list[int]]:
        """A graph with only what the roots need, and their literals in it."""
        first = self.input_count + 1
        needed = bytearray(first + len(self.ands))
        for root in roots:
            needed[root >> 1] = 1
        for index in reversed(range(len(self.ands))):
            if needed[first + index]:
                left, right = self.ands[index]
                needed[left >> 1] = needed[right >> 1] = 1
        kept = (pair if needed[first + i] else (FALSE, FALSE) for i, pair in enumerate(self.ands))
        small = Aig(self.input_count)
        return small, small.copy_from(kept, small.inputs, roots)

    def evaluate(self, columns: Sequence[int], count: int, roots: Iterable[int]) -> list[int]:
        """The roots on `count` patterns at once: bit p of each integer belongs to pattern p."""
        ones = (1 << count) - 1
        values = [0, *columns]
        for left, right in self.ands:
            first, second = values[left >> 1], values[right >> 1]
            values.append(
                (first ^ ones if left & 1 else first) & (second ^ ones if right & 1 else second)
            )
        return [values[root >> 1] ^ ones if root & 1 else values[root >> 1] for root in roots]

    def tabulate(self, roots: Iterable[int]) -> list[int]:
        """The roots on every pattern, in the order of `all_patterns`."""
        return self.evaluate(all_patterns(self.input_count), 1 << self.input_count, roots)


def all_patterns(input_count: int) -> list[int]:
    """Columns for `Aig.evaluate` in which input k of pattern p is bit k of p."""
    columns: list[int] = []
    for position in range(input_count):
        half = 1 << position
        columns = [column | column << half for column in columns]
        columns.append(((1 << half) - 1) << half)
    return columns


def _balanced(join: Callable[[int, int], int], literals: Iterable[int], empty: int) -> int:
    level = list(literals) or [empty]
    while len(level) > 1:
        odd = level[-1:] if len(level) % 2 else []
        level = [join(level[i], level[i + 1]) for i in range(0, len(level) - 1, 2)] + odd
    return level[0]
