"""Which modules there are in some Verilog files, as Yosys parses them, and which is the top."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tngraph import limits
from tngraph.buses import listing
from tngraph.errors import InputError, Location, did_you_mean, warn
from tngraph.formats.verilog.source import Part, Passage, excesses, passage_at, without
from tngraph.formats.verilog.yosys import RESULT, Outcome, main_place, run_yosys

_STORED = re.compile(r"(?m)^Storing AST representation for module `\$abstract\\(.*)'\.$")


@dataclass(frozen=True)
class Module:
    has_outputs: bool = True
    has_inputs: bool = True
    uses: frozenset[str] = frozenset()
    marked: bool = False  # by the attribute `top`
    rank: int | None = 0  # of its file among those that the user gave; None for any other file


def choose_top(modules: dict[str, Module], where: Location) -> str | None:
    """The marked one, or one with outputs that no other such module uses.

    Of several, it is one with inputs, and then the last in the first file.
    """
    designs = {
        name: module for name, module in modules.items() if module.has_outputs or module.marked
    }
    used = {other for name, module in designs.items() for other in module.uses - {name}}
    free = [name for name in reversed(designs) if name not in used]
    free = [name for name in free if designs[name].rank is not None] or free
    free = [name for name in reversed(designs) if designs[name].marked] or free
    free.sort(key=lambda name: (not designs[name].has_inputs, designs[name].rank or 0))
    if not free:
        return None
    top, *rivals = free
    if not (designs[top].has_inputs or designs[top].marked):  # it may be a test bench
        rivals += sorted(designs[top].uses & designs.keys() - {top})
    if rivals:
        warn(f"`{top}` is taken as the top module, not `{rivals[0]}`; --top chooses", where)
    return top


def needed_by(top: str, modules: dict[str, Module]) -> list[str]:
    """The top, and all that it has instances of at any depth, whether or not they are modules."""
    needed = [top]
    for name in needed:
        needed += sorted(modules.get(name, Module()).uses - {*needed})
    return needed


def no_such_top(top: str | None, modules: Iterable[str], where: Location) -> InputError:
    if top is None:
        return InputError("there is no top module: one with outputs, which no other uses", where)
    hint = did_you_mean(top, modules) or f"the modules are {listing(modules)}"
    return InputError(f"there is no module `{top}`", where, hint)


class Sources:
    """The files in a form that Yosys can parse, and the name of the top module.

    A file is SystemVerilog unless it parses further as Verilog-2005, which has fewer keywords. A
    module that does not parse is left out if it cannot be the top, and is then an error only if
    the design uses it. That is so for most test benches.
    """

    def __init__(self, parts: dict[str, Part], top: str | None) -> None:
        self.parts = dict(parts)
        self._given = [name for name, part in parts.items() if part.given]
        self._older: set[str] = set()
        self._left_out: dict[str, InputError] = {}
        # For an include whose name a macro gives.
        self.folders = {f"beside_{name}": Path(parts[name].file).parent for name in self._given}
        outcome = self._parse(self._older)
        while outcome.error:
            outcome = self._mended(outcome, outcome.error, top)
        self.top = self._checked_top(_STORED.findall(outcome.log), top)

    def steps(self, older: set[str] | None = None, flags: str = "") -> list[str]:
        older = self._older if older is None else older
        flags += "".join(f" -I{folder}" for folder in self.folders)
        return [
            f"read_verilog {'' if name in older else '-sv'} -noblackbox -defer {flags} {name}"
            for name in self._given
        ]

    def _parse(self, older: set[str]) -> Outcome:
        return run_yosys(self.steps(older), self.parts, self.folders)

    def _mended(self, failed: Outcome, error: InputError, top: str | None) -> Outcome:
        alias, passage = self._passage(error)
        reading = self._given[_files_begun(failed) - 1]
        if reading not in self._older and (not passage or passage.has_ports):
            other = self._parse(self._older | {reading})
            if self._goes_further(other, failed):
                self._older.add(reading)
                return other
        if not passage or passage.name == top or (top is None and passage.has_inputs):
            raise error
        if top is None and passage.has_ports:
            warn(
                f"`{passage.name}` has no input and does not parse, so it is left out",
                error.location,
            )
        self._left_out[passage.name] = error
        self.parts[alias] = without(self.parts[alias], passage)
        return self._parse(self._older)

    def _passage(self, error: InputError) -> tuple[str, Passage | None]:
        where = error.location or main_place(self.parts)
        alias = next(name for name, part in self.parts.items() if part.file == where.file)
        return alias, passage_at(self.parts[alias], where.line)

    def _goes_further(self, other: Outcome, failed: Outcome) -> bool:
        if not other.error or _files_begun(other) > _files_begun(failed):
            return True
        here, before = (each.error and each.error.location for each in (other, failed))
        if here and before and here.file == before.file:
            return here.line > before.line
        passage = self._passage(other.error)[1]
        return passage is not None and not passage.has_ports

    def _checked_top(self, names: list[str], top: str | None) -> str:
        large = [(alias, each) for alias, part in self.parts.items() for each in excesses(part)]
        modules, trees = dict.fromkeys(names, Module()), {}
        if len(names) > 1 or large or self._left_out:  # a tree is many times the size of its text
            trees = _syntax_trees(self._dump())
            modules = {name: self._module(tree) for name, tree in trees.items()}
        top = top or choose_top(modules, main_place(self.parts))
        if top is None or top not in {*modules, *self._left_out}:
            unparsed = next(iter(self._left_out.values()), None) if top is None else None
            raise unparsed or no_such_top(top, modules, main_place(self.parts))
        needed = needed_by(top, modules)
        for name in needed:
            if name in self._left_out and name not in modules:
                raise self._left_out[name]
        for alias, (what, size, limit, where) in large:
            if any(f"<{alias}:{where.line}." in trees.get(name, "") for name in needed):
                limits.check_limit(what, size, limit, where)
        return top

    def _dump(self) -> str:
        """Into a file, since pyosys 0.67 prints a tree nowhere else."""
        steps = [f"tee -q -a {RESULT} {step}" for step in self.steps(flags="-dump_ast1")]
        return (run_yosys(steps, self.parts, self.folders).result or b"").decode("utf-8", "replace")

    def _module(self, tree: str) -> Module:
        file = tree.partition("<")[2].partition(":")[0]
        ports = re.findall(r"(?m)^ {6}AST_.* port=[1-9]", tree)
        return Module(
            any(" output" in port for port in ports),
            any(" input" in port for port in ports),
            frozenset(re.findall(r"AST_CELLTYPE .*? str='\\(\S*)'", tree)),
            "\n      ATTR \\top:" in tree,
            self._given.index(file) if file in self._given else None,
        )


def _syntax_trees(log: str) -> dict[str, str]:
    """What `-dump_ast1` printed of each module. An interface counts as one with no ports."""
    pieces = _STORED.split(log)
    trees = zip(pieces[1::2], pieces[2::2], strict=True)
    return {name: tree if "    AST_MODULE <" in tree else "" for name, tree in trees}


def _files_begun(outcome: Outcome) -> int:
    return outcome.log.count("Executing Verilog-2005 frontend")
