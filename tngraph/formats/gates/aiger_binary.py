"""The binary AND section of AIGER, in which graphs also travel to and from ABC."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tngraph.circuit.aig import Aig
from tngraph.errors import InputError, Location


@dataclass(frozen=True)
class PackedAig:
    """A graph as arrays. `siblings[n]` is an earlier node of the same function, or 0."""

    input_count: int
    ands: np.ndarray  # (nodes, 2) literals
    outputs: np.ndarray
    siblings: np.ndarray


def pack(aig: Aig, outputs: Sequence[int]) -> PackedAig:
    ands = np.array(aig.ands, np.int64).reshape(-1, 2)
    siblings = np.zeros(aig.input_count + 1 + len(ands), np.int64)
    return PackedAig(aig.input_count, ands, np.array(outputs, np.int64), siblings)


def encode_aig(aig: Aig, outputs: Sequence[int]) -> bytes:
    count = len(aig.ands)
    header = f"aig {aig.input_count + count} {aig.input_count} 0 {len(outputs)} {count}\n"
    data = bytearray((header + "".join(f"{literal}\n" for literal in outputs)).encode())
    for index, (left, right) in enumerate(aig.ands, aig.input_count + 1):
        for delta in (2 * index - left, left - right):
            while delta > 0x7F:
                data.append(delta & 0x7F | 0x80)
                delta >>= 7
            data.append(delta)
    return bytes(data)


def decode_ands(
    data: bytes, offset: int, first_variable: int, count: int, file: str
) -> tuple[np.ndarray, int]:
    """The operands of `count` nodes that begin at `offset`, and the offset after them."""
    if not count:
        return np.empty((0, 2), np.int64), offset
    section = np.frombuffer(data, np.uint8, min(10 * count, len(data) - offset), offset)
    ends = np.flatnonzero(section < 0x80)[: 2 * count]

    def damaged(problem: str, position: int) -> InputError:
        where = Location(file, data.count(b"\n", 0, offset) + 1)
        return InputError(f"{problem} (byte {offset + position:,})", where)

    if len(ends) < 2 * count:
        problem = f"the file is cut short: it holds {len(ends) // 2:,} of {count:,} AND gates"
        raise damaged(problem, len(section))
    starts = np.concatenate([[0], ends[:-1] + 1])
    places = np.arange(ends[-1] + 1) - np.repeat(starts, ends - starts + 1)
    digits = (section[: len(places)] & 0x7F).astype(np.int64) << 7 * np.minimum(places, 6)
    deltas = np.add.reduceat(digits, starts).reshape(count, 2)
    ands = 2 * np.arange(first_variable, first_variable + count)[:, None] - deltas.cumsum(axis=1)
    if len(wrong := np.flatnonzero((deltas[:, 0] == 0) | (ands[:, 1] < 0))):
        raise damaged(f"AND gate {wrong[0]} has a literal out of range", int(starts[2 * wrong[0]]))
    return ands, offset + len(places)


def decode_from_abc(data: bytes) -> PackedAig:
    """A combinational graph that ABC wrote, with the choices of its `q` extension."""
    header, _, rest = data.partition(b"\n")
    _, input_count, _, output_count, count = map(int, header.split()[1:6])
    *outputs, rest = rest.split(b"\n", output_count)
    ands, end = decode_ands(rest, 0, input_count + 1, count, "ABC's result")
    siblings = np.zeros(input_count + 1 + count, np.int64)
    position = end + 1
    while rest[end : end + 1] == b"c" and rest[position : position + 1].isalpha():
        size = int.from_bytes(rest[position + 1 : position + 5], "big")
        if rest[position : position + 1] == b"q":
            pairs = np.frombuffer(rest, ">i4", size // 4 - 1, position + 9)
            siblings[pairs[0::2]] = pairs[1::2]
        position += 5 + size
    return PackedAig(input_count, ands, np.array(list(map(int, outputs)), np.int64), siblings)
