"""The syntax tree of a .tn file."""

from dataclasses import dataclass
from fractions import Fraction

from tngraph.errors import Location


@dataclass(slots=True, eq=False, repr=False)
class Expression:
    """One of: number, name, index, slice, concatenation, prefix, chain, call, comparison, any_of,
    all_of, untrue."""

    kind: str
    location: Location
    name: str = ""  # the signal, the callee or the operator
    operands: tuple["Expression", ...] = ()
    number: int | Fraction = 0
    # A chain's operators; the names of a call's parameters, which lead its operands; the ends
    # that a slice states.
    labels: tuple[str, ...] = ()
    depth: int = 0


@dataclass(frozen=True, slots=True)
class Declaration:
    """A port or wire with its width, or a parameter with its default."""

    name: str
    value: Expression | None
    location: Location


@dataclass(frozen=True, slots=True)
class Wires:
    declarations: list[Declaration]


@dataclass(frozen=True, slots=True)
class Assignment:
    targets: list[Expression]
    values: list[Expression]


@dataclass(frozen=True, slots=True)
class Tabulation:
    inputs: list[Expression]
    outputs: list[Expression]
    body: str
    location: Location  # of the body's opening brace
    lines: list[str]  # of the whole file


@dataclass(frozen=True, slots=True)
class Loop:
    variable: str
    start: Expression
    stop: Expression
    body: list["Statement"]
    location: Location


@dataclass(frozen=True, slots=True)
class Choice:
    condition: Expression
    then: list["Statement"]
    otherwise: list["Statement"]


Statement = Wires | Assignment | Tabulation | Loop | Choice


@dataclass(frozen=True, slots=True)
class Training:
    hidden: Expression | None
    location: Location


@dataclass(frozen=True, slots=True)
class Definition:
    name: str
    parameters: list[Declaration]
    inputs: list[Declaration]
    outputs: list[Declaration]
    body: list[Statement]
    training: Training | None
    location: Location
    quoted: set[str]  # the file's names in backticks, which temporaries must avoid


@dataclass(frozen=True, slots=True)
class Use:
    path: str
    location: Location
