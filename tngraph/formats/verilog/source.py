"""Verilog text before Yosys sees it: the files that it names, and what Yosys cannot parse."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from tngraph import limits
from tngraph.errors import Location
from tngraph.files import read_text
from tngraph.files.reading import on_disk

_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_INCLUDE = re.compile(r'`include\s*"([^"\n]+)"')
_RANGE = re.compile(r"\[\s*(\d{1,99})\s*:\s*(\d{1,99})\s*\]")
_LOOP = re.compile(
    r"\bfor\s*\([^;]{0,99}=\s*0\s*;\s*\w+\s*<=?\s*(\d{1,99})\s*;[^)]{0,99}\+\s*[+1]\s*\)"
)
# Cello names a module after its truth table, as in `module 0x6`.
_NUMBERED_MODULE = re.compile(r"\b(module\s+)(\d\w*)")
# Yosys has no type `string`, but takes a text for any parameter.
_STRING_TYPE = re.compile(r"((?:\b(?:parameter|localparam)\s|[(,])\s*)string(?=\s+\w+\s*=)")
# Each vendor has its own word for this comment, and Yosys knows it only when it stands alone.
_TRANSLATE = re.compile(
    r"/[/*]\s*(?:synthesis|synopsys|pragma|cadence|synplify|xilinx|altera|exemplar)\s+"
    r"(?:translate|synthesis)[_ ](off|on)\b",
    re.IGNORECASE,
)
_MODULE = re.compile(
    r"\bmodule\s+(?:automatic\s+)?\\?([^\s(#;]+)((?:(?!\bmodule\b).)*?)\bendmodule\b(?:\s*:\s*\w+)?",
    re.DOTALL,
)
_NO_PORTS = re.compile(r"\s*(?:#\s*\((?:[^()]|\([^()]*\))*\)\s*)?(?:\(\s*\)\s*)?;")
_DIRECTIVE = re.compile(r"(`(?:ifn?def|elsif|undef)\s+\w+|`else\b|`endif\b|`define(?:\\\n|.)*)")


@dataclass(frozen=True)
class Part:
    """One file, as the user wrote it and as Yosys gets it. The two have the same lines."""

    file: str
    text: str
    rewritten: str
    given: bool = True  # by the user, and not named in another file

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def changed_lines(self) -> set[int]:
        """Those in which Yosys's columns are not the user's."""
        pairs = zip(self.lines, self.rewritten.split("\n"), strict=False)
        return {number for number, (a, b) in enumerate(pairs, 1) if len(a) != len(b)}


@dataclass(frozen=True)
class Passage:
    """The text of one module in `Part.rewritten`."""

    name: str
    start: int
    stop: int
    has_ports: bool
    has_inputs: bool


def gather_parts(texts: Mapping[str, str]) -> dict[str, Part]:
    """The given files and all that they include, under names of our own."""
    aliases = {os.path.realpath(file): f"part{k}.v" for k, file in enumerate(texts)}
    parts = {}
    sources = list(texts.items())
    for path, source in sources:
        pieces, position = [], 0
        for found in _INCLUDE.finditer(code_of(source)):
            if named := next(iter(files_named(found[1], folders_for(path, texts))), None):
                if os.path.realpath(named) not in aliases:
                    aliases[os.path.realpath(named)] = f"part{len(aliases)}.v"
                    sources.append((str(named), read_text(named)))
                pieces += [source[position : found.start(1)], aliases[os.path.realpath(named)]]
                position = found.end(1)
        rewritten = _in_yosys_dialect("".join(pieces) + source[position:])
        parts[aliases[os.path.realpath(path)]] = Part(path, source, rewritten, path in texts)
    return parts


def folders_for(file: str, given: Iterable[str]) -> list[Path]:
    """Where to look for a file that `file` names."""
    return [*(Path(each).parent for each in (file, *given)), Path()]


def files_named(name: str, folders: Iterable[Path]) -> list[Path]:
    spellings = name, re.sub(r"\\+", "/", name)  # the second is for a path from Windows
    places = (on_disk(folder / each) for folder in folders for each in spellings)
    return list(dict.fromkeys(filter(os.path.isfile, places)))


def excesses(part: Part) -> Iterator[tuple[str, int, int, Location]]:
    """For `check_limit`: what Yosys would take minutes to refuse, if it is part of the design."""
    code = code_of(part.text)
    sizes = [
        *(("bits in a bus", abs(int(r[1]) - int(r[2])) + 1, r) for r in _RANGE.finditer(code)),
        *(("loop iterations", int(loop[1]), loop) for loop in _LOOP.finditer(code)),
    ]
    for what, size, found in sizes:
        if size > (limit := limits.BUS_WIDTH if found.re is _RANGE else limits.LOOP_ITERATIONS):
            where = Location.at_offset(part.file, part.text, found.start(), len(found[0]))
            yield what, size, limit, where


def passage_at(part: Part, line: int) -> Passage | None:
    """The module around a line. Of several, the one that is most like a test bench."""
    text, passages = part.rewritten, []
    for found in _MODULE.finditer(code_of(text, strings=False)):
        start, stop = found.span()
        if text.count("\n", 0, start) < line <= text.count("\n", 0, stop) + 1:
            ports = not _NO_PORTS.match(found[2])
            inputs = ports and bool(re.search(r"\bin(put|out)\b|`", found[2]))
            passages.append(Passage(found[1], start, stop, ports, inputs))
    return min(passages, key=lambda each: (each.has_ports, each.has_inputs), default=None)


def without(part: Part, passage: Passage) -> Part:
    """Its directives stay, since they reach beyond it."""
    text = part.rewritten
    pieces = _DIRECTIVE.split(code_of(text)[passage.start : passage.stop])
    pieces[::2] = map(blank, pieces[::2])
    return replace(part, rewritten=text[: passage.start] + "".join(pieces) + text[passage.stop :])


def find_word(parts: Mapping[str, Part], word: str, then: str = r"(?![\w$])") -> Location | None:
    """Where a word is first used, for when Yosys gives no place."""
    for part in parts.values():
        if found := re.search(rf"(?<![\w$]){re.escape(word)}{then}", code_of(part.text)):
            return Location.at_offset(part.file, part.text, found.start(), len(word))
    return None


def _in_yosys_dialect(text: str) -> str:
    def respelled(found: re.Match[str]) -> str:
        if pragma := _TRANSLATE.match(found[0]):
            return f"/* synthesis translate_{pragma[1].lower()} */" + "\n" * found[0].count("\n")
        return found[0]

    text = _STRING_TYPE.sub(r"\1" + " " * len("string"), _COMMENT.sub(respelled, text))
    return _NUMBERED_MODULE.sub(r"\1\\\2 ", text)


def code_of(text: str, strings: bool = True) -> str:
    """The text with its comments blanked, so that offsets and lines stay as they are."""
    return _COMMENT.sub(lambda found: (strings and found[1]) or blank(found[0]), text)


def blank(text: str) -> str:
    return "\n".join(" " * len(line) for line in text.split("\n"))
