"""Reading the many like lines of a generated file without parsing each.

A line's shape is the line with stand-ins for its names and numbers. The parser reads a shape once,
and each assignment of that shape is a copy of the tree with its own words and columns.
"""

import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from tngraph.errors import Location
from tngraph.language.syntax import Assignment, Expression

Shape = tuple[str, ...]  # gaps and words in turn
Runs = dict[int, list[Assignment]]


class _Step(NamedTuple):
    """One node of a shape's tree, after its operands."""

    model: Expression
    operands: int
    part: int  # the word or gap at which it stands
    column: int  # within that part
    spelled: bool  # whether the word is its name or number


@dataclass(frozen=True)
class Reader:
    """`parse` gives the one assignment that a line is, or None."""

    name: str  # regular expressions
    keyword: str
    parse: Callable[[str], Assignment | None]

    def runs(self, lines: list[str], file: str, quoted: set[str]) -> Runs:
        """The assignments inside each run of them, by the line that closes it, counted from 1.

        The parser still has to read a run's first and last, since only it knows whether they
        stand where a statement may, and whether they go on in another line.
        """
        split = re.compile(rf"({self.name}|[0-9]{{1,18}}|#.*)").split
        stand_in = functools.cache(functools.partial(_stand_in, re.compile(self.keyword)))
        plans: dict[Shape, tuple[int, list[_Step]] | None] = {}
        met: set[Shape] = set()
        runs: Runs = {}
        last = 0  # the latest line of the run at hand
        held: Assignment | None = None
        for number, line in enumerate(lines, 1):
            parts = split(line)
            words = parts.copy()
            words[1::2] = map(stand_in, parts[1::2])
            shape = tuple(words)
            if shape in met and shape not in plans:
                plans[shape] = self._plan(shape)
            if plan := plans.get(shape):
                if held:
                    runs[number] = runs.pop(last, [])
                    runs[number].append(held)
                held = _copy(*plan, parts, _Line(file, number, line), quoted) if last else None
                last = number
            elif line.strip(" \t")[:1] not in ("", "#"):
                met.add(shape)
                last, held = 0, None
        return runs

    def _plan(self, shape: Shape) -> tuple[int, list[_Step]] | None:
        """How many targets a shape has, and the steps that build its tree."""
        text = "".join(shape)
        # What `<` means depends on the words after it.
        if not re.match(r"[ \t]*a\b", text) or "<" in text or not (model := self.parse(text)):
            return None
        places = [(k, column) for k, part in enumerate(shape) for column in range(len(part))]
        steps = []
        for node in _operands_first([*model.targets, *model.values]):
            part, column = places[node.location.column - 1]
            spelled = node.kind not in ("chain", "prefix", "comparison", "concatenation")
            if spelled and (column or node.location.length != len(shape[part])):
                return None  # such as 0.5, which is not one word
            steps.append(_Step(node, len(node.operands), part, column, spelled))
        return len(model.targets), steps


def _stand_in(keyword: re.Pattern[str], word: str) -> str:
    if word[0] == "#":
        return "#"
    return "1" if word.isdecimal() else word if keyword.fullmatch(word) else "a"


def _operands_first(roots: list[Expression]) -> Iterator[Expression]:
    nodes = []
    while roots:
        nodes.append(roots.pop())
        roots += nodes[-1].operands
    return reversed(nodes)


class _Line(NamedTuple):
    file: str
    number: int
    text: str


def _copy(
    targets: int, steps: list[_Step], parts: list[str], source: _Line, quoted: set[str]
) -> Assignment:
    file, number, line = source
    starts = list(accumulate(map(len, parts), initial=1))
    made: list[Expression] = []
    for model, count, part, column, spelled in steps:
        name, value, word = model.name, 0, parts[part]
        if spelled and word.isdecimal():
            value = int(word)
        elif spelled and (name := word.strip("`")) != word:
            quoted.add(name)
        length = len(word) if part % 2 else model.location.length
        where = Location(file, number, starts[part] + column, length, line)
        operands = tuple(made[-count:]) if count else ()
        del made[len(made) - count :]
        made.append(Expression(model.kind, where, name, operands, value, model.labels, model.depth))
    return Assignment(made[:targets], made[targets:])
