"""Numbers of a few digits, so that a netlist or a piece of advice is easy to read and to quote."""

import math
from collections.abc import Callable


def rounded(value: float, digits: int, direction: Callable[[float], int]) -> float:
    if not 0 < value < math.inf:
        return float(value)
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{direction(round(value / 10.0**exponent, 9))}e{exponent}")
