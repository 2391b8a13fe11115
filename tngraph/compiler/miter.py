"""Merging the equal nodes of two large graphs, which usually leaves nothing to prove.

ABC's sweep merges every pair of nodes that is easy to prove equal. One hard pair blocks all that
lie behind it, and a higher limit on conflicts would be wasted on each of those. So the foremost
pairs are found by simulation and given to a stronger solver. Simulation only proposes: two nodes
are merged when ABC has proved them equal.
"""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from tngraph.circuit.aig import TRUE, Aig
from tngraph.formats.gates.aiger_binary import decode_from_abc, encode_aig
from tngraph.formats.programs.abc import start_abc

_SWEEP = "&r in.aig; &fraig -y -C 100; &w out.aig"
_SOLVE = "&r in.aig; &cone -O {output}; &put; dsat -C 2000"
_MOST_SOLVED_SINGLY, _FAILURES_A_ROUND = 32, 4
_BITS_IN_MEMORY, _MOST_PATTERNS = 2**29, 2**14
_RAREST = 16  # a node that is seldom 1 looks like every other such node


class _Pair(NamedTuple):
    signature: int  # its values on random patterns, which outlast the numbers of nodes
    later: int  # literals
    earlier: int


def merged(
    program: str, aig: Aig, left: Sequence[int], right: Sequence[int], seconds: float
) -> tuple[Aig, list[int], list[int]]:
    """A graph with the same functions. Outputs that were proved equal have the same literal."""
    miter = _Miter(program, aig, left, right, seconds)
    swept = going = miter.sweep()
    while going and miter.left != miter.right:
        pairs = miter.pairs()
        if len(pairs) > _MOST_SOLVED_SINGLY and not swept:
            swept = going = miter.sweep()
        else:
            foremost = _foremost(miter.aig, pairs)[:_MOST_SOLVED_SINGLY]
            swept, going = False, bool(foremost) and miter.solve(foremost)
    return miter.aig, miter.left, miter.right


class _Miter:
    def __init__(
        self, program: str, aig: Aig, left: Sequence[int], right: Sequence[int], seconds: float
    ) -> None:
        self._program, self._deadline = program, time.monotonic() + seconds
        self._keep(aig, [*left, *right])
        self._patterns = max(min(_MOST_PATTERNS, _BITS_IN_MEMORY // (len(aig.ands) + 1)), 256)
        self._failures: Counter[int] = Counter()  # by signature

    def sweep(self) -> bool:
        """Whether ABC finished. If it failed, the comparison that follows will say how."""
        data = self._run(_SWEEP, encode_aig(self.aig, self.left + self.right), "out.aig")
        if data:
            swept = decode_from_abc(data)
            self._rebuild(swept.ands.tolist(), swept.outputs.tolist())
        return bool(data)

    def solve(self, pairs: list[_Pair]) -> bool:
        """Merge those that are proved equal, and say whether there were any."""
        equal, failed = {}, 0
        differences = encode_aig(self.aig, [self.aig.differ(p.later, p.earlier) for p in pairs])
        for output, (signature, later, earlier) in enumerate(pairs):
            if failed == _FAILURES_A_ROUND or time.monotonic() > self._deadline:
                break
            if b"UNSATISFIABLE" in self._run(_SOLVE.format(output=output), differences):
                equal[later >> 1] = earlier ^ later & 1, TRUE
            else:
                self._failures[signature] += 1
                failed += 1
        nodes = enumerate(self.aig.ands, self.aig.input_count + 1)
        self._rebuild([equal.get(*node) for node in nodes], self.left + self.right)
        return bool(equal)

    def pairs(self) -> dict[int, _Pair]:
        """Of nodes that look equal, the last one, and a twin that is not needed by the same sides.

        The twin is the latest such node, or an earlier one after each failure.
        """
        generator, count = random.Random(0), self._patterns
        columns = [generator.getrandbits(count) for _ in self.aig.inputs]
        sides = _sides(self.aig, self.left, self.right)
        alike = defaultdict(list)
        for node, value in enumerate(
            self.aig.evaluate(columns, count, range(0, 2 * len(sides), 2))
        ):
            if sides[node] and _RAREST <= value.bit_count() <= count - _RAREST:
                alike[value ^ ((1 << count) - 1) * (value & 1)].append(2 * node + (value & 1))
        pairs = {}
        for signature, (*before, last) in alike.items():
            twins = [each for each in reversed(before) if sides[each >> 1] != sides[last >> 1]]
            if self._failures[signature] < len(twins):
                pairs[last >> 1] = _Pair(signature, last, twins[self._failures[signature]])
        return pairs

    def _run(self, script: str, graph: bytes, result: str = "") -> bytes:
        """A file that ABC leaves, or else its log. Nothing if it does not end well."""
        files = {"in.aig": graph}
        with start_abc(self._program, script, files, self._deadline - time.monotonic()) as job:
            if not job.wait() or job.process.returncode:
                return b""
            return (job.read(result) or b"") if result else job.log.encode()

    def _rebuild(self, ands: list[tuple[int, int]], roots: list[int]) -> None:
        aig = Aig(self.aig.input_count)
        self._keep(aig, aig.copy_from(ands, aig.inputs, roots))

    def _keep(self, aig: Aig, roots: list[int]) -> None:
        self.aig, roots = aig.trimmed(roots)
        self.left, self.right = roots[: len(roots) // 2], roots[len(roots) // 2 :]


def _foremost(aig: Aig, pairs: dict[int, _Pair]) -> list[_Pair]:
    """The pairs that have no other before them, nearest the inputs first."""
    levels, blocked, found = [0] * (aig.input_count + 1), [False] * (aig.input_count + 1), []
    for node, (one, other) in enumerate(aig.ands, aig.input_count + 1):
        behind = blocked[one >> 1] or blocked[other >> 1]
        levels.append(1 + max(levels[one >> 1], levels[other >> 1]))
        blocked.append(behind or node in pairs)
        if node in pairs and not behind:
            found.append(node)
    return [pairs[node] for node in sorted(found, key=levels.__getitem__)]


def _sides(aig: Aig, left: list[int], right: list[int]) -> list[int]:
    """For each variable, 1 if the left needs it, plus 2 if the right does, of unequal outputs."""
    first = aig.input_count + 1
    sides = [0] * (first + len(aig.ands))
    for one, other in zip(left, right, strict=True):
        if one != other:
            sides[one >> 1] |= 1
            sides[other >> 1] |= 2
    for variable in reversed(range(first, len(sides))):
        for operand in aig.ands[variable - first]:
            sides[operand >> 1] |= sides[variable]
    return sides
