"""From the text of a .tn file to its syntax tree."""

import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import lark
from lark import Token

from tngraph import limits
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.language import syntax
from tngraph.language.repeats import Reader, Runs
from tngraph.language.syntax import Declaration, Expression

_LONGEST_NUMBER = 4_000
_MOST_PARSED_SINGLY = 200  # lines
_KEYWORDS = ("circuit", "use", "wire", "for", "if", "else", "table", "in")
_TERMINAL_NAMES = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "a file name in quotes",
    "MINUS": "`-`",
    "TABLE_BODY": "rows between `{` and `}`",
    "_ANGLE": "`<`",
    "DIVIDE": "`/`",
    "$END": "the end of the file",
}
_ADVICE = {
    "!": "write `~` for NOT",
    "&": "write `&` once for AND",
    "|": "write `|` once for OR",
    "/": "a comment begins with `#`",
    "//": "a comment begins with `#`",
}


def parse_text(text: str, file: str) -> list[syntax.Use | syntax.Definition]:
    """The top-level items of clean text."""
    _check_nesting(text, file)
    lines = text.split("\n")
    if len(lines) > _MOST_PARSED_SINGLY and (items := _parse_with_repeats(lines, file)):
        return items
    parser = _parser(_TreeBuilder(lines, file))
    try:
        return list(parser.parse(text))  # type: ignore[call-overload]
    except lark.UnexpectedInput as error:
        raise _explain(error, parser, text, file) from None


def _parse_with_repeats(lines: list[str], file: str) -> list[syntax.Use | syntax.Definition] | None:
    """None if a run of assignments turns out to stand where no statement may."""
    builder = _TreeBuilder(lines, file)
    parser = _parser(builder)

    def assignment(line: str) -> syntax.Assignment | None:
        with suppress(lark.UnexpectedInput, InputError):
            match parser.parse(f"circuit c() -> () {{\n{line}\n}}"):
                case [syntax.Definition(body=[syntax.Assignment() as only])]:
                    return only
        return None

    words = (each.pattern for each in parser.terminals if each.pattern.value.isalpha())
    keyword = "|".join(word.to_regexp() for word in words)
    reader = Reader(parser.get_terminal("NAME").pattern.to_regexp(), keyword, assignment)
    builder.runs = reader.runs(lines, file, builder.quoted)
    rest = lines.copy()
    for run in builder.runs.values():
        for each in run:
            rest[each.targets[0].location.line - 1] = ""
    text = "\n".join(rest)
    try:
        items = list(parser.parse(text))  # type: ignore[call-overload]
    except lark.UnexpectedInput as error:
        if error.line in builder.runs:
            return None
        raise _explain(error, parser, text, file) from None
    return None if builder.runs else items


def _parser(builder: "_TreeBuilder") -> lark.Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text("utf-8")
    return lark.Lark(grammar, parser="lalr", transformer=builder, cache=_table_cache())


def _table_cache() -> str | bool:
    """Where Lark keeps its tables. Its default is a pickle in a folder that anyone can write to."""
    folder = Path(__file__).with_name("__pycache__")
    try:
        folder.mkdir(exist_ok=True)
    except OSError:
        return False
    return str(folder / "grammar.tables")


def _check_nesting(text: str, file: str) -> None:
    depth = 0
    for found in re.finditer(r"#[^\n]*|`[^`\n]+`|([(\[{])|([)\]}])", text):
        depth += bool(found[1]) - bool(found[2])
        if depth > limits.NESTING:
            where = Location.at_offset(file, text, found.start())
            limits.check_limit("levels of nesting", depth, limits.NESTING, where)


def _explain(error: lark.UnexpectedInput, parser: lark.Lark, text: str, file: str) -> InputError:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        where = Location.at_offset(file, text, token.start_pos or 0, len(token))
        return InputError("the file ends too early", where, "is a bracket or a `}` missing?")
    offset = error.pos_in_stream or 0
    found = text[offset] if token is None or token.type == "TABLE_BODY" else str(token)
    accepted = error.interactive_parser.choices()
    spelled = {each.name: f"`{each.pattern.value}`" for each in parser.terminals} | _TERMINAL_NAMES
    expected = sorted({spelled[name] for name in accepted if name in spelled})
    hint = _ADVICE.get(found) or (f"expected {' or '.join(expected)}" if len(expected) < 6 else "")
    where = Location.at_offset(file, text, offset, len(found))
    first_word = re.match(r"\s*(\w+)\s", where.text)
    if first_word and len(first_word[1]) > 2 and first_word[1].lower() not in _KEYWORDS:
        hint = did_you_mean(first_word[1], _KEYWORDS[:-1]) or hint
    return InputError(f"unexpected `{found}`", where, hint)


@lark.v_args(inline=True)
class _TreeBuilder(lark.Transformer):
    """Runs inside the parser, so that no stage recurses over the tree."""

    def __init__(self, lines: list[str], file: str) -> None:
        super().__init__()
        self._file = file
        self._lines = lines
        self.quoted: set[str] = set()
        self.runs: Runs = {}  # assignments that were read apart, and are yet to be put in

    def _spelling(self, name: str) -> str:
        if name.startswith("`"):
            self.quoted.add(name[1:-1])
        return name.strip("`")

    def _at(self, token: Token) -> Location:
        line, column = token.line or 1, token.column or 1
        return Location(self._file, line, column, len(token), self._lines[line - 1])

    def _node(self, kind: str, where: Location, name: str, *operands: Any, **more: Any) -> Any:
        depth = 1 + max((operand.depth for operand in operands), default=0)
        limits.check_limit("levels of nesting", depth, limits.NESTING, where)
        return Expression(kind, where, self._spelling(name), operands, depth=depth, **more)

    def _listed(self, *items: Any) -> list[Any]:
        return list(items)

    start = options = parameters = ports = targets = expressions = bindings = _listed

    def block(self, *statements: syntax.Statement) -> list[syntax.Statement]:
        body: list[syntax.Statement] = []
        for each in statements:
            if isinstance(each, syntax.Assignment):
                body += self.runs.pop(each.targets[0].location.line, [])
            body.append(each)
        return body

    def use(self, path: Token) -> syntax.Use:
        return syntax.Use(path[1:-1], self._at(path))

    def circuit(self, training: Any, name: Token, parameters: Any, *rest: Any) -> Any:
        inputs, outputs, body = rest
        title, where = self._spelling(name), self._at(name)
        return syntax.Definition(
            title, parameters or [], inputs, outputs, body, training, where, self.quoted
        )

    def train(self, name: Token, options: list[Declaration] | None) -> syntax.Training:
        if name.lower() != "train":
            raise InputError(f"unknown mark `@{name}`", self._at(name), "did you mean `@train`?")
        for option in options or []:
            if option.name.lower() != "hidden":
                hint = "its one option is `hidden`"
                raise InputError(f"`@train` has no option `{option.name}`", option.location, hint)
        return syntax.Training(options[-1].value if options else None, self._at(name))

    def declaration(self, name: Token, value: Expression | None) -> Declaration:
        return Declaration(self._spelling(name), value, self._at(name))

    option = parameter = declaration

    def wires(self, *declarations: Declaration) -> syntax.Wires:
        return syntax.Wires(list(declarations))

    def assignment(self, targets: Any, values: Any) -> syntax.Assignment:
        return syntax.Assignment(targets, values)

    def loop(self, variable: Token, start: Any, stop: Any, body: Any) -> syntax.Loop:
        return syntax.Loop(self._spelling(variable), start, stop, body, self._at(variable))

    def choice(self, condition: Expression, then: Any, otherwise: Any) -> syntax.Choice:
        chained = isinstance(otherwise, syntax.Choice)
        return syntax.Choice(condition, then, [otherwise] if chained else otherwise or [])

    def table(self, inputs: Any, outputs: Any, body: Token) -> syntax.Tabulation:
        return syntax.Tabulation(inputs, outputs, str(body), self._at(body), self._lines)

    def any_of(self, *operands: Expression) -> Expression:
        return self._node("any_of", operands[0].location, "", *operands)

    def all_of(self, *operands: Expression) -> Expression:
        return self._node("all_of", operands[0].location, "", *operands)

    def untrue(self, operand: Expression) -> Expression:
        return self._node("untrue", operand.location, "", operand)

    def relation(self, symbol: Token) -> Token:
        return symbol

    def comparison(self, left: Expression, symbol: Token, right: Expression) -> Expression:
        return self._node("comparison", self._at(symbol), symbol, left, right)

    def chain(self, *parts: Any) -> Expression:
        symbols = tuple(map(str, parts[1::2]))
        return self._node("chain", self._at(parts[1]), parts[1], *parts[::2], labels=symbols)

    def prefix(self, symbol: Token, operand: Expression) -> Expression:
        return self._node("prefix", self._at(symbol), symbol, operand)

    def number(self, token: Token) -> Expression:
        where = self._at(token)
        limits.check_limit("digits", len(token), _LONGEST_NUMBER, where)
        digits = token.replace("_", "").lower()
        base = {"0x": 16, "0b": 2}.get(digits[:2], 10)
        if base != 10 and len(digits) == 2:
            raise InputError("this number has no digits", where)
        value = Fraction(digits) if "." in digits else int(digits, base)
        return Expression("number", where, number=value)

    def concatenation(self, *operands: Expression) -> Expression:
        return self._node("concatenation", operands[0].location, "", *operands)

    def name(self, token: Token) -> Expression:
        return Expression("name", self._at(token), self._spelling(token))

    def index(self, name: Token, position: Expression) -> Expression:
        return self._node("index", self._at(name), name, position)

    def slice(self, name: Token, start: Expression | None, stop: Expression | None) -> Expression:
        ends = {label: end for label, end in (("start", start), ("stop", stop)) if end}
        return self._node("slice", self._at(name), name, *ends.values(), labels=tuple(ends))

    def binding(self, name: Token | None, value: Expression) -> tuple[str, Expression]:
        return self._spelling(name or ""), value

    def call(self, name: Token, bindings: Any, *arguments: Expression) -> Expression:
        labels, values = zip(*bindings, strict=True) if bindings else ((), ())
        return self._node("call", self._at(name), name, *values, *arguments, labels=labels)
