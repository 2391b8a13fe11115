"""Bits packed 64 to a word, with one row a signal and pattern p at bit p % 64 of word p // 64."""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import count_ones, kernel
from tngraph.netlist.model import Specification
from tngraph.physics.noise.draws import STRIDE, scrambled

_BLOCK = 32


def pack(bits: np.ndarray) -> np.ndarray:
    """From (patterns, signals)."""
    packed = np.zeros((bits.shape[1], -(-len(bits) // 64) * 8), np.uint8)
    packed[:, : -(-len(bits) // 8)] = np.packbits(bits.T, axis=1, bitorder="little")
    return packed.view("<i8")


def unpack(words: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """To (patterns, signals)."""
    return (words.T[patterns >> 6] >> (patterns & 63)[:, None] & 1).astype(np.uint8)


def random_words(seed: int, signals: int, first: int, count: int) -> np.ndarray:
    """Each word is a hash of its place, so any stretch can be made without those before it."""
    words = np.empty((signals, count), np.uint64)
    _hash_places(
        np.random.SeedSequence(seed).generate_state(signals, np.uint64), np.uint64(first), words
    )
    return words.view(np.int64)


@kernel
def _hash_places(keys: np.ndarray, first: np.uint64, words: np.ndarray) -> None:
    for signal in range(len(keys)):
        row, key = words[signal], keys[signal]
        for index in range(len(row)):
            row[index] = scrambled(key + (first + np.uint64(index)) * STRIDE)


class Reference:
    """What the source says that the outputs should be."""

    def __init__(self, specification: Specification) -> None:
        self._ands = np.array(specification.ands, np.int64)
        self._roots = np.array(specification.values + specification.free, np.int64)

    def evaluate(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Words of the outputs, and of where they are free."""
        values = np.zeros(
            (1 + len(inputs) + len(self._ands) // 2, min(_BLOCK, inputs.shape[1])), np.int64
        )
        results = np.empty((len(self._roots), inputs.shape[1]), np.int64)
        _evaluate(self._ands, self._roots, np.ascontiguousarray(inputs), values, results)
        return results[: len(results) // 2], results[len(results) // 2 :]


@kernel
def _evaluate(
    ands: np.ndarray, roots: np.ndarray, inputs: np.ndarray, values: np.ndarray, results: np.ndarray
) -> None:
    for start in range(0, inputs.shape[1], _BLOCK):
        size = min(_BLOCK, inputs.shape[1] - start)
        for k in range(len(inputs)):
            target, source = values[1 + k], inputs[k, start:]
            for w in range(size):
                target[w] = source[w]
        for node in range(len(ands) // 2):
            left, right = ands[2 * node], ands[2 * node + 1]
            target, first, second = (
                values[1 + len(inputs) + node],
                values[left >> 1],
                values[right >> 1],
            )
            for w in range(size):
                target[w] = (first[w] ^ -(left & 1)) & (second[w] ^ -(right & 1))
        for k in range(len(roots)):
            target, source, flip = results[k, start:], values[roots[k] >> 1], -(roots[k] & 1)
            for w in range(size):
                target[w] = source[w] ^ flip


class Judged(NamedTuple):
    """Words of the outputs, beside what they should be."""

    values: np.ndarray
    valid: np.ndarray
    wanted: np.ndarray
    free: np.ndarray


def count_outputs(words: Judged, present: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Ones, invalid and wrong by output; then the patterns with any invalid, wrong or either."""
    by_output = np.zeros((3, len(words.values)), np.int64)
    by_row = np.zeros((2, len(present)), np.int64)
    _count_outputs(words, present, by_output, by_row)
    marked = by_row[0], by_row[1], by_row[0] | by_row[1]
    return by_output, [int(np.bitwise_count(each.view(np.uint64)).sum()) for each in marked]


@kernel
def _count_outputs(
    words: Judged, present: np.ndarray, by_output: np.ndarray, by_row: np.ndarray
) -> None:
    values, valid, wanted, free = words
    any_invalid, any_wrong = by_row[0], by_row[1]
    for k in range(len(values)):
        value, sound, right, unjudged = values[k], valid[k], wanted[k], free[k]
        ones = invalid = wrong = 0
        for w in range(len(present)):
            spoiled, differs = (
                present[w] & ~sound[w],
                sound[w] & ~unjudged[w] & (value[w] ^ right[w]),
            )
            ones, invalid = ones + count_ones(value[w]), invalid + count_ones(spoiled)
            wrong += count_ones(differs)
            any_invalid[w] |= spoiled
            any_wrong[w] |= differs
        by_output[0, k], by_output[1, k], by_output[2, k] = ones, invalid, wrong
