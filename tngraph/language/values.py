"""What an expression can stand for, and the arithmetic on it."""

import math
import operator
from dataclasses import dataclass
from fractions import Fraction

from tngraph.circuit.gate import Threshold
from tngraph.errors import InputError, Location

Number = int | Fraction
Bits = list[str]
_LARGEST_BITS = 65_536
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@dataclass(slots=True)
class Sum:
    """A weighted sum of bits, inside `threshold(…)`."""

    weights: dict[str, Number]
    offset: Number = 0


@dataclass(frozen=True, slots=True)
class Inequality:
    inputs: tuple[str, ...]
    function: Threshold


@dataclass(frozen=True, slots=True)
class Several:
    """The outputs of an instance that has more than one."""

    circuit: str
    parts: list[Bits]


Value = Number | Bits | Sum | Inequality | Several


def whole_number(value: Value, location: Location) -> int:
    if isinstance(value, Number) and value.denominator == 1:
        return int(value)
    hint = "" if isinstance(value, Number) else "signals have no value while a circuit is built"
    raise InputError("a whole number is needed here", location, hint)


def combine(symbol: str, left: Value, right: Value, location: Location) -> Number | Sum:
    """Arithmetic on numbers, or on a weighted sum."""
    if isinstance(left, Number) and isinstance(right, Number):
        return _calculate(symbol, left, right, location)
    if symbol == "*" and isinstance(right, Number):
        left, right = right, left
    if symbol == "*" and isinstance(left, Number):
        return _add(Sum({}), left, _as_sum(right, location))
    if symbol in "+-":
        return _add(_as_sum(left, location), 1 if symbol == "+" else -1, _as_sum(right, location))
    hint = "write `&` for AND; signals may only be added, and scaled by numbers"
    raise InputError(f"`{symbol}` cannot be applied to a signal here", location, hint)


def compare(symbol: str, left: Value, right: Value, location: Location) -> int | Inequality:
    if isinstance(left, Number) and isinstance(right, Number):
        return int(_RELATIONS[symbol](left, right))
    if symbol in ("==", "!="):
        raise InputError(f"`{symbol}` cannot compare signals", location, "use >=, >, <= or <")
    larger, smaller = (left, right) if ">" in symbol else (right, left)
    excess = _add(_as_sum(larger, location), -1, _as_sum(smaller, location))
    terms = {name: weight for name, weight in excess.weights.items() if weight}
    scale = math.lcm(*(weight.denominator for weight in terms.values()))
    bound = -excess.offset * scale
    threshold = math.ceil(bound) if "=" in symbol else math.floor(bound) + 1
    weights = tuple(int(weight * scale) for weight in terms.values())
    return Inequality(tuple(terms), Threshold(weights, threshold))


def _as_sum(value: Value, location: Location) -> Sum:
    if isinstance(value, Sum):
        return value
    if isinstance(value, Number):
        return Sum({}, value)
    if not isinstance(value, list):
        raise InputError("only numbers and signals can be added", location)
    total = Sum({})
    for place, bit in enumerate(value):  # a bus counts as its binary value
        total.weights[bit] = total.weights.get(bit, 0) + (1 << place)
    return total


def _add(total: Sum, factor: Number, other: Sum) -> Sum:
    for name, weight in other.weights.items():
        total.weights[name] = total.weights.get(name, 0) + factor * weight
    total.offset += factor * other.offset
    return total


def _calculate(symbol: str, left: Number, right: Number, location: Location) -> Number:
    result: Number
    if symbol in "+-*":
        result = {"+": operator.add, "-": operator.sub, "*": operator.mul}[symbol](left, right)
    else:
        first, second = whole_number(left, location), whole_number(right, location)
        if symbol in ("/", "//", "%"):
            if not second:
                raise InputError("division by zero", location)
            result = first % second if symbol == "%" else first // second
        elif symbol != "**":
            result = {"&": operator.and_, "|": operator.or_, "^": operator.xor}[symbol](
                first, second
            )
        elif second < 0 or second * (first.bit_length() - 1) > _LARGEST_BITS:
            raise InputError("this power is negative or too large", location)
        else:
            result = first**second
    if result.numerator.bit_length() + result.denominator.bit_length() > _LARGEST_BITS + 2:
        raise InputError("this number is too large", location)
    return result
