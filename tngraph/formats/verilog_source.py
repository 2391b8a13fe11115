"""Verilog text before Yosys sees it: the files that it names, its top module, and its limits."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tngraph import limits
from tngraph.errors import InputError, Location, warn
from tngraph.files import read_text

_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_NAMED_FILE = re.compile(r'(?:`include|\$readmem[hb]\s*\()\s*"([^"\n]+)"')
_RANGE = re.compile(r"\[\s*(\d{1,99})\s*:\s*(\d{1,99})\s*\]")
_LOOP = re.compile(
    r"\bfor\s*\([^;]{0,99}=\s*0\s*;\s*\w+\s*<=?\s*(\d{1,99})\s*;[^)]{0,99}\+\s*[+1]\s*\)"
)
_UNKNOWN = r"\d*'[sS]?[bBoOdDhH]\s*\w*[xXzZ]\w*"
_TEST_FOR_UNKNOWN = re.compile(rf"[!=]==\s*{_UNKNOWN}|{_UNKNOWN}\s*[!=]==")
_MODULE = re.compile(r"\bmodule\s+\\?([^\s(#;]+)\s*(\(\s*\)\s*;|;)?")


@dataclass(frozen=True)
class Part:
    """One file, as the user wrote it and as Yosys gets it."""

    file: str
    text: str
    rewritten: str

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")


def gather_parts(text: str, file: str) -> dict[str, Part]:
    """The main file and all that it names, under names of our own."""
    aliases = {os.path.realpath(file): "part0.v"}
    parts = {}
    sources = [(text, file)]
    for source, path in sources:
        pieces, position = [], 0
        for found in _NAMED_FILE.finditer(_code(source)):
            places = (Path(each).parent / found[1] for each in (path, file))
            if named := next(filter(os.path.isfile, places), None):
                if os.path.realpath(named) not in aliases:
                    aliases[os.path.realpath(named)] = f"part{len(aliases)}.v"
                    sources.append((read_text(named), str(named)))
                pieces += [source[position : found.start(1)], aliases[os.path.realpath(named)]]
                position = found.end(1)
        parts[aliases[os.path.realpath(path)]] = Part(
            path, source, "".join(pieces) + source[position:]
        )
    return parts


def check_part(part: Part) -> None:
    """Refuse at once what Yosys would get wrong, or take minutes to refuse."""
    code = _code(part.text)

    def place(found: re.Match[str]) -> Location:
        return Location.at_offset(part.file, part.text, found.start(), len(found[0]))

    for found in _RANGE.finditer(code):
        if (width := abs(int(found[1]) - int(found[2])) + 1) > limits.BUS_WIDTH:
            limits.check_limit("bits in a bus", width, limits.BUS_WIDTH, place(found))
    for found in _LOOP.finditer(code):
        if int(found[1]) > limits.LOOP_ITERATIONS:
            limits.check_limit(
                "loop iterations", int(found[1]), limits.LOOP_ITERATIONS, place(found)
            )
    if test := _TEST_FOR_UNKNOWN.search(code):
        raise InputError("a circuit cannot test for x or z", place(test), "its signals are 0 or 1")


def choose_top(parts: dict[str, Part]) -> str | None:
    """The main file's last module that has ports, and that no other such module uses."""
    main = parts["part0.v"]
    bodies = {}
    for part in reversed(parts.values()):
        for text in _code(part.text).split("endmodule"):
            if (found := _MODULE.search(text)) and not found[2] and "`" not in found[1]:
                bodies[found[1]] = text[found.end() :], part is main
    used = {
        word
        for body, _ in bodies.values()
        for word in re.findall(r"(?<![.\w$])([\w$]+)\s*(?:#|[\w\\][^\s(]*\s*[(\[])", body)
    }
    free = [name for name, (_, own) in bodies.items() if own and name not in used]
    if len(free) > 1:
        warn(
            f"`{free[-1]}` is taken as the top module, not `{free[-2]}`; --top chooses",
            Location(main.file),
        )
    return free[-1] if free else None


def find_array(parts: dict[str, Part], name: str) -> Location | None:
    """Where an array is first named, since Yosys forgets the place of a memory's words."""
    for part in parts.values():
        if found := re.search(rf"(?<![\w$]){re.escape(name)}(?=\s*\[)", _code(part.text)):
            return Location.at_offset(part.file, part.text, found.start(), len(name))
    return None


def _code(text: str) -> str:
    """The text with its comments blanked, so that offsets stay as they are."""
    return _COMMENT.sub(lambda found: found[1] or " " * len(found[0]), text)
