"""The equations that ABC's `write_eqn` writes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from tngraph import limits
from tngraph.circuit.gate import Gate, Kind, Port
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location
from tngraph.formats.reading import ReadOptions, SequentialBuilder, code_lines, stem
from tngraph.names import Names

_SYMBOLS = frozenset("!*^+()=;")
_TOKEN = re.compile(r"[!*^+()=;]|[^\s!*^+()=;]+")
_OPERATORS: dict[str, Kind] = {"*": "and", "^": "xor", "+": "or"}  # from the tightest
_CONSTANTS: dict[str, Kind] = {"0": "zero", "1": "one"}

Token = tuple[str, Location, int]  # with the place of its line, and its offset in that
Term = str | Gate  # a gate gets its name once it is known not to be a whole formula


def read_eqn(text: str, file: str, options: ReadOptions) -> Circuit:
    limits.check_limit("gates", text.count(";") - 2, limits.GATES, Location(file))
    builder = SequentialBuilder(stem(file), file, options)
    names = Names(_TOKEN.findall(text))
    for target, *rest in _statements(text, file):
        if target[0] in _SYMBOLS or target[0] in _CONSTANTS:
            raise _unexpected(target, "a name")
        if rest[0][0] != "=":
            raise _unexpected(rest[0], "`=`")
        if (keyword := target[0].upper()) not in ("INORDER", "OUTORDER"):
            _Formula(builder, names, target).read(rest[1:])
            continue
        for token in rest[1:-1]:
            if token[0] in _SYMBOLS or token[0] in _CONSTANTS:
                raise _unexpected(token, "a name or `;`")
            if keyword == "INORDER":
                builder.add_input(token[0], _place(token))
            else:
                builder.add_output(Port(token[0], token[0], location=_place(token)))
    if not builder.ports:
        hint = "list the inputs as in `INORDER = a b;`, and the outputs as in `OUTORDER = y;`"
        raise InputError("the circuit has no output", Location(file), hint)
    return builder.complete()


def _statements(text: str, file: str) -> Iterator[list[Token]]:
    """Each with its closing `;`."""
    tokens: list[Token] = []
    for code, where in code_lines(text, file):
        for found in _TOKEN.finditer(code):
            tokens.append((found[0], where, found.start()))
            if found[0] == ";":
                if len(tokens) > 1:
                    yield tokens
                tokens = []
    if tokens:
        raise InputError("the file is cut short: this line lacks its `;`", tokens[-1][1])


@dataclass
class _Bracket:
    """For each operator, the operands that wait for it."""

    inverted: bool = False
    operands: dict[str, list[Term]] = field(default_factory=lambda: {k: [] for k in _OPERATORS})


class _Formula:
    def __init__(self, builder: SequentialBuilder, names: Names, target: Token) -> None:
        self._builder, self._names = builder, names
        self._target, self._where = target[0], target[1]

    def read(self, tokens: list[Token]) -> None:
        brackets, inverted = [_Bracket()], False
        term: Term | None = None
        for token in tokens:
            word = token[0]
            if term is None:
                if word == "!":
                    inverted = not inverted
                elif word == "(":
                    brackets.append(_Bracket(inverted))
                    inverted = False
                elif word in _SYMBOLS:
                    raise _unexpected(token, "a name, `!` or `(`")
                else:
                    term = self._gate(_CONSTANTS[word], []) if word in _CONSTANTS else word
                    term, inverted = self._gate("not", [term]) if inverted else term, False
            elif word in _OPERATORS:
                brackets[-1].operands[word].append(self._closed(brackets[-1], term, word))
                term = None
            elif word == (")" if len(brackets) > 1 else ";"):
                bracket = brackets.pop()
                term = self._closed(bracket, term)
                term = self._gate("not", [term]) if bracket.inverted else term
            else:
                raise _unexpected(token, f"`*`, `+`, `^` or `{')' if len(brackets) > 1 else ';'}`")
        assert term is not None
        gate = term if isinstance(term, Gate) else self._gate("wire", [term])
        self._builder.add_gate(self._target, gate)

    def _closed(self, bracket: _Bracket, term: Term, coming: str = "") -> Term:
        """`term` joined to the operands of every operator that is tighter than `coming`."""
        for operator, kind in _OPERATORS.items():
            if operator == coming:
                break
            if waiting := bracket.operands[operator]:
                term, bracket.operands[operator] = self._gate(kind, [*waiting, term]), []
        return term

    def _gate(self, kind: Kind, operands: list[Term]) -> Gate:
        return Gate(kind, tuple(map(self._signal, operands)), None, self._where)

    def _signal(self, term: Term) -> str:
        if isinstance(term, str):
            return term
        name = self._names.fresh(self._target)
        self._builder.add_gate(name, term)
        return name


def _place(token: Token) -> Location:
    word, line, offset = token
    return replace(line, column=line.column + offset, length=len(word))


def _unexpected(token: Token, wanted: str) -> InputError:
    return InputError(f"expected {wanted}, but found `{token[0][:40]}`", _place(token))
