"""Truth tables as integers: bit p is the value on the pattern whose input k is bit k of p."""

from collections.abc import Iterable

import numpy as np

from tngraph.circuit.gate import Table


def to_array(truth: int, width: int) -> np.ndarray:
    packed = np.frombuffer(truth.to_bytes(((1 << width) + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=1 << width, bitorder="little").astype(bool)


def from_array(values: np.ndarray) -> int:
    return int.from_bytes(np.packbits(values.ravel(), bitorder="little").tobytes(), "little")


def pattern_bits(width: int) -> np.ndarray:
    """Every pattern, one a row."""
    return (np.arange(1 << width)[:, None] >> np.arange(width) & 1).astype(np.int8)


def truth_of_cubes(cubes: Iterable[str], width: int) -> int:
    values = np.zeros(1 << width, bool)
    by_input = values.reshape((2,) * width).T
    for cube in cubes:
        if "-" in cube:
            by_input[tuple(slice(None) if bit == "-" else int(bit) for bit in cube)] = True
        else:
            values[int("0" + cube[::-1], 2)] = True
    return from_array(values)


def ones_and_zeros(table: Table, width: int) -> tuple[int, int]:
    """The patterns on which a table must be 1, and those on which it must be 0."""
    ones, zeros, free = (truth_of_cubes(c, width) for c in (table.ones, table.zeros, table.free))
    rest = ((1 << (1 << width)) - 1) & ~(ones | zeros | free)
    return ones | rest * (table.default == 1), zeros & ~ones | rest * (table.default == 0)


def decision_diagram(truth: int, width: int) -> tuple[list[tuple[int, int, int]], int]:
    """Nodes (input, low, high), numbered from 2 after the constants, and the root."""
    nodes: list[tuple[int, int, int]] = []
    level = to_array(truth, width).astype(np.int64)
    for position in range(width):
        low, high = level[0::2], level[1::2]
        splits = low != high
        pairs, numbers = np.unique(low[splits] << 32 | high[splits], return_inverse=True)
        level = low.copy()
        level[splits] = numbers + len(nodes) + 2
        nodes += [(position, pair >> 32, pair & 0xFFFFFFFF) for pair in pairs.tolist()]
    return nodes, int(level[0])


def irredundant_cover(ones: int, zeros: int, width: int) -> list[str]:
    """Prime cubes that cover `ones` and avoid `zeros`, by the method of Minato and Morreale."""
    return _cover(ones, zeros, width)[0]


def smallest_table(ones: int, zeros: int, width: int) -> Table:
    """The shorter of a cover of the ones and a cover of the zeros."""
    direct, inverse = irredundant_cover(ones, zeros, width), irredundant_cover(zeros, ones, width)
    if literal_count(inverse) < literal_count(direct):
        return Table(zeros=tuple(inverse), default=1)
    return Table(tuple(direct))


def literal_count(cubes: Iterable[str]) -> int:
    return sum(len(cube) - cube.count("-") for cube in cubes)


def _cover(ones: int, zeros: int, width: int) -> tuple[list[str], int]:
    # Each call removes one input, so the depth is the table's width and not a circuit's.
    if not ones:
        return [], 0
    if not zeros:
        return ["-" * width], (1 << (1 << width)) - 1
    half = 1 << (width - 1)
    mask = (1 << half) - 1
    ones_low, ones_high, zeros_low, zeros_high = (
        ones & mask,
        ones >> half,
        zeros & mask,
        zeros >> half,
    )
    low, covered_low = _cover(ones_low & zeros_high, zeros_low, width - 1)
    high, covered_high = _cover(ones_high & zeros_low, zeros_high, width - 1)
    rest = ones_low & ~covered_low | ones_high & ~covered_high
    both, covered = _cover(rest, zeros_low | zeros_high, width - 1)
    cubes = [cube + bit for bit, part in (("0", low), ("1", high), ("-", both)) for cube in part]
    return cubes, covered_low | covered | (covered_high | covered) << half
