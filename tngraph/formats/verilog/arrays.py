"""Arrays as a simulator has them, by additions to the text that Yosys gets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tngraph.errors import InputError, Location, warn
from tngraph.formats.verilog.array_indices import Insertion, index_guards
from tngraph.formats.verilog.array_loads import Call, recorded_keys
from tngraph.formats.verilog.array_shapes import Shapes, explained, twins
from tngraph.formats.verilog.array_uses import ArrayUses
from tngraph.formats.verilog.source import Part
from tngraph.formats.verilog.yosys import RESULT, run_yosys


class Arrays:
    """The arrays of the design that the steps of `reading` leave, as a first run finds them."""

    def __init__(
        self, reading: Sequence[str], parts: Mapping[str, Part], files: Mapping[str, Path]
    ) -> None:
        self._parts = parts
        self._uses = {alias: ArrayUses(part.rewritten) for alias, part in parts.items()}
        self._calls: list[tuple[str, Call]] = []
        for alias, uses in self._uses.items():
            for load in uses.loads:
                where = self._place(alias, load.start, "$readmem" + "bh"[load.digit_bits > 1])
                self._calls.append((alias, Call(load, len(self._calls), where)))
        any_array = self._calls or any(uses.declarations for uses in self._uses.values())
        rtlil = self._first_run(reading, files) if any_array else ""
        self._keys = recorded_keys(rtlil)
        shapes = Shapes(rtlil, parts)
        self.split_words = shapes.split_words()
        for alias, uses in self._uses.items():
            if fault := shapes.fault(uses, alias):
                where = self._place(alias, fault.offset, fault.array)
                raise InputError(fault.message, where, fault.hint)
            for each in uses.accesses:
                if each.overwritten and shapes.holds(each.name):
                    message = f"where this `=` and an earlier `<=` write one word of `{each.name}`"
                    where = self._place(alias, each.start, each.name)
                    warn(f"{message}, the `=` is kept, but a simulator keeps the `<=`", where)

    def files(self) -> list[Path]:
        """Those that the design loads."""
        return [self._calls[number][1].file(key, self._parts) for number, key in self._keys]

    def simulated_parts(self) -> dict[str, Part]:
        added = {alias: list(index_guards(uses)) for alias, uses in self._uses.items()}
        for number, key in self._keys:
            alias, call = self._calls[number]
            added[alias].append((call.load.start, call.assignments(key, self._parts)))
        return self._with(added)

    def _first_run(self, reading: Sequence[str], files: Mapping[str, Path]) -> str:
        added = {alias: list(twins(uses)) for alias, uses in self._uses.items()}
        for alias, call in self._calls:
            added[alias].append((call.load.start, call.recording()))
        steps = [*reading, "flatten", f"write_rtlil {RESULT}"]
        outcome = run_yosys(steps, self._with(added), files)
        if outcome.error:
            raise explained(outcome.error)
        return (outcome.result or b"").decode("utf-8", "replace")

    def _with(self, added: Mapping[str, list[Insertion]]) -> dict[str, Part]:
        return {
            alias: replace(part, rewritten=_inserted(part.rewritten, added[alias]))
            for alias, part in self._parts.items()
        }

    def _place(self, alias: str, offset: int, word: str) -> Location:
        part = self._parts[alias]
        line = part.rewritten.count("\n", 0, offset) + 1
        return Location(part.file, line, text=part.lines[line - 1]).narrowed_to(word)


def _inserted(text: str, insertions: Iterable[Insertion]) -> str:
    pieces, position = [], 0
    for offset, addition in sorted(insertions, key=lambda each: each[0]):
        pieces += [text[position:offset], addition]
        position = offset
    return "".join(pieces) + text[position:]
