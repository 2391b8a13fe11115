"""Where Verilog text declares, indexes and loads its arrays."""

import itertools
import re
from dataclasses import dataclass, field

from tngraph.formats.verilog.source import blank, code_of
from tngraph.formats.verilog.writer import KEYWORDS

_NAME = re.compile(r"\\\S+|(?<![\w$'])[A-Za-z_`$][\w$]*")
_TOKEN = re.compile(rf"{_NAME.pattern}|[=!]==?|[<>]=|[][(){{}};=]")
_MARK = re.compile(r"\\\S+|[][(){},]")
_DEFINITION = re.compile(r"`define(?:\\\n|.)*")
_LOAD = re.compile(r"\$readmem([hb])\s*\(")
_OPENING = re.compile(r"\s*\[")
_ASSIGNMENT = r"\+\+|--|(?:[-+*/%&|^]|<+|>>+)?=(?!=)"
_FOLLOWING = re.compile(rf"(?:\s*\.\s*\w+(?:\s*\[[^][]*\])*)*\s*({_ASSIGNMENT}|[;,]|)")
_LOOP_VARIABLE = re.compile(r"\s*\(\s*(?:\w+\s+)*(\w+)\s*=")
_TYPES = re.compile(r"reg|wire|tri|logic|bit|byte|integer|(?:short|long)?int")
_NO_STORAGE = re.compile(
    r"typedef|parameter|localparam|(?:in|out)put|inout|(?:de)?assign|return|force|release|disable"
)
_CONDITIONS = {"if", "case", "casez", "casex"}
_BOUNDARIES = {"begin", "end", "endcase", "module", "endmodule"}

Span = tuple[int, int]


@dataclass(frozen=True)
class Declaration:
    name: str
    start: int
    dimensions: list[Span]
    has_value: bool


@dataclass(frozen=True)
class Access:
    """A read or a write of one word."""

    array: Declaration
    start: int
    indices: list[Span]
    writes: bool
    varies: bool  # its indices are more than numbers and loop variables
    selects: bool  # some of the word's bits
    may_dip: bool  # they run down from a signal, and so perhaps past the last
    overwritten: bool = False  # a `=` after a `<=` of its block, which takes effect later

    @property
    def name(self) -> str:
        return self.array.name


@dataclass(frozen=True)
class Load:
    """A call of `$readmemh` or `$readmemb`."""

    start: int
    digit_bits: int
    arguments: list[str]
    dimensions: int
    overwritten: bool  # by an earlier `<=` of an `initial` block, which takes effect later


@dataclass
class _Module:
    arrays: dict[str, Declaration] = field(default_factory=dict)
    loop_variables: set[str] = field(default_factory=set)
    in_initial: bool = False
    deferring: set[str] = field(default_factory=set)  # what this block has assigned with `<=`


@dataclass
class _Statement:
    words: set[str] = field(default_factory=set)  # its keywords outside brackets
    depth: int = 0
    reads_from: int | None = None  # the depth at which an expression began


class ArrayUses:
    """One pass over the tokens. It leaves alone what it cannot tell, such as a macro's body."""

    def __init__(self, text: str) -> None:
        self.declarations: list[Declaration] = []
        self.accesses: list[Access] = []
        self._source = code_of(text)
        unquoted = code_of(text, strings=False)
        self._closing, self._commas = _pair_brackets(unquoted)
        self._code = _DEFINITION.sub(lambda found: blank(found[0]), unquoted)
        self._module, self._statement = _Module(), _Statement()
        self._deferred: list[tuple[str, int]] = []
        self._module_starts = [0]
        self._line_starts = [0, *(found.end() for found in re.finditer("\n", text))]
        self._constants = _constants(unquoted)
        for token in _TOKEN.finditer(self._code):
            self._take(token)
        calls = (found for found in _LOAD.finditer(unquoted) if found.end() - 1 in self._closing)
        self.loads = [load for load in map(self._load, calls) if 2 <= len(load.arguments) <= 4]

    def text(self, span: Span) -> str:
        """On one line."""
        return re.sub(r"\\?\n", " ", self._source[slice(*span)])

    def line_start(self, line: int) -> int:
        return self._line_starts[min(max(line, 1), len(self._line_starts)) - 1]

    def statement_at(self, line: int) -> Span:
        """From the start of the first one that reaches this line, to the line's end."""
        start = self.line_start(line)
        end = self._code.find("\n", start)
        return self._code.rfind(";", 0, start) + 1, len(self._code) if end < 0 else end

    def _take(self, token: re.Match[str]) -> None:
        word, statement = token[0], self._statement
        if word in _BOUNDARIES or (word == ";" and not statement.depth):
            self._statement = _Statement()
            if word == "module":
                self._module = _Module()
                self._module_starts.append(token.start())
        elif word in ("(", "[", "{"):
            statement.depth += 1
        elif word in (")", "]", "}"):
            statement.depth = max(statement.depth - 1, 0)
            if statement.depth < (statement.reads_from or 0):
                statement.reads_from = None
        elif word in ("=", "<="):
            statement.reads_from = statement.reads_from if statement.depth else 0
        elif word in _CONDITIONS:
            statement.reads_from = statement.depth + 1
        elif word == "for":
            if loop := _LOOP_VARIABLE.match(self._code, token.end()):
                self._module.loop_variables.add(loop[1])
        elif word == "initial" or re.fullmatch(r"always(_ff|_comb|_latch)?", word):
            self._module.in_initial, self._module.deferring = word == "initial", set()
        elif word in KEYWORDS:
            statement.words.update(() if statement.depth else (word,))
        elif _NAME.match(word) and self._code[token.start() - 1] != ".":
            self._take_name(token)

    def _take_name(self, token: re.Match[str]) -> None:
        brackets, end = [], token.end()
        while (opening := _OPENING.match(self._code, end)) and opening.end() - 1 in self._closing:
            end = self._closing[opening.end() - 1] + 1
            brackets.append((opening.end(), end - 1))
        if not brackets or not (following := _FOLLOWING.match(self._code, end)):
            return
        name, then, statement = token[0], following[1], self._statement
        if statement.reads_from is not None:
            self._access(token, brackets, "")
        elif statement.depth or not then or any(map(_NO_STORAGE.fullmatch, statement.words)):
            return
        elif then == ";" or any(map(_TYPES.fullmatch, statement.words)):
            self._module.arrays[name] = Declaration(name, token.start(), brackets, then == "=")
            self.declarations.append(self._module.arrays[name])
        elif then != ",":
            self._access(token, brackets, then)
            self._module.deferring.update([name] * (then == "<="))
            if then == "<=" and self._module.in_initial:
                self._deferred.append((name, token.start()))

    def _access(self, token: re.Match[str], brackets: list[Span], assignment: str) -> None:
        if not (array := self._module.arrays.get(token[0])):
            return
        indices, selects = brackets[: len(array.dimensions)], len(brackets) > len(array.dimensions)
        texts = [self._code[slice(*each)] for each in indices]
        names = {name for text in texts for name in _NAME.findall(text)}
        varies = bool(names - self._module.loop_variables)
        if len(indices) == len(array.dimensions) and not any(map(_is_no_index, texts)):
            late = assignment == "=" and array.name in self._module.deferring
            select = self._code[slice(*brackets[-1])] if selects else ""
            kind = bool(assignment), varies, selects, self._may_dip(select), late
            self.accesses.append(Access(array, token.start(), indices, *kind))

    def _may_dip(self, select: str) -> bool:
        """A product, as in `[8 * k + 7 -: 8]`, picks a whole lane or none."""
        top, downwards, _ = select.partition("-:")
        names = set(_NAME.findall(top)) - self._module.loop_variables - self._constants
        return bool(downwards and names) and not re.search(r"[*{]|<<", top)

    def _load(self, call: re.Match[str]) -> Load:
        opening, start = call.end() - 1, call.start()
        marks = [opening, *self._commas.get(opening, ()), self._closing[opening]]
        arguments = [self.text((a + 1, b)) for a, b in itertools.pairwise(marks)]
        array = "".join(arguments[1:2]).strip()
        module = max(each for each in self._module_starts if each <= start)
        declared = [d for d in self.declarations if d.name == array and module <= d.start < start]
        dimensions = len(declared[-1].dimensions) if declared else 1
        overwritten = any(name == array and module <= at < start for name, at in self._deferred)
        return Load(start, 4 if call[1] == "h" else 1, arguments, dimensions, overwritten)


def _constants(code: str) -> set[str]:
    """The names of parameters, and the macros that are used."""
    lists = re.findall(r"\b(?:parameter|localparam)\b([^;]*)", code)
    names = (name for each in lists for name in re.findall(r"(\w+)\s*=(?!=)", each))
    return {*names, *re.findall(r"`\w+", code)}


def _is_no_index(text: str) -> bool:
    """Whether it is a slice, or cannot be evaluated twice."""
    outer = re.sub(r"\[[^][]*\]|::", "", text)
    return outer.count(":") > outer.count("?") or bool(re.search(r"\+\+|--|`ifn?def", text))


def _pair_brackets(code: str) -> tuple[dict[int, int], dict[int, list[int]]]:
    """By the offset of each opening bracket: that of its partner, and those of its commas."""
    closing: dict[int, int] = {}
    commas: dict[int, list[int]] = {}
    unclosed = []
    for mark in _MARK.finditer(code):
        if mark[0] in ("(", "[", "{"):
            unclosed.append(mark.start())
        elif unclosed and mark[0] == ",":
            commas.setdefault(unclosed[-1], []).append(mark.start())
        elif unclosed and mark[0] in (")", "]", "}"):
            closing[unclosed.pop()] = mark.start()
    return closing, commas
