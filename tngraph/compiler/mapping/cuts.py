"""Enumerating the cuts of up to four leaves of every node of a graph."""

from dataclasses import dataclass

import numpy as np

from tngraph.compiler.mapping.catalogue import FULL, SLOTS, VARIABLES
from tngraph.formats.gates.aiger_binary import PackedAig
from tngraph.kernels import count_ones, kernel, subroutine

_KEPT = 32
# The columns of a cut, after its leaves.
_TRUTH, _SIZE, _SIGNATURE, _RANK = range(SLOTS, SLOTS + 4)


@dataclass(frozen=True)
class Cuts:
    """Row i says that `nodes[i]` is the function `truths[i]` of `leaves[i]`, padded with −1."""

    nodes: np.ndarray
    leaves: np.ndarray
    truths: np.ndarray


def enumerate_cuts(graph: PackedAig, prices: np.ndarray) -> Cuts:
    count = len(graph.siblings)
    table = np.empty((count, _KEPT + 1, SLOTS + 4), np.int32)
    kept = np.zeros(count, np.int64)
    readers = np.bincount(np.concatenate([graph.ands.ravel(), graph.outputs]) >> 1, minlength=count)
    # Only the order of the cuts depends on this, and an integer rank must not overflow.
    affordable = np.where(np.isfinite(prices), 1.0, 2.5)
    work = np.zeros(SLOTS + 4, np.int32), np.zeros(count), np.zeros(count, np.int64)
    _enumerate(graph.ands, graph.siblings, np.maximum(readers, 1), affordable, table, kept, *work)
    places = np.arange(_KEPT + 1)
    nodes, rows = np.nonzero((places > 0) & (places < kept[:, None]))
    chosen = table[nodes, rows, : _TRUTH + 1].astype(np.int64)
    return Cuts(nodes, chosen[:, :SLOTS], chosen[:, _TRUTH])


@kernel
def _enumerate(
    ands: np.ndarray,
    siblings: np.ndarray,
    readers: np.ndarray,
    prices: np.ndarray,
    table: np.ndarray,
    kept: np.ndarray,
    cut: np.ndarray,
    flow: np.ndarray,
    at_zero: np.ndarray,
) -> None:
    first = len(siblings) - len(ands)
    for node in range(len(siblings)):
        own = table[node]
        for slot in range(SLOTS):
            own[0, slot] = -1 if slot else node
        own[0, _TRUTH], own[0, _SIZE], own[0, _SIGNATURE] = VARIABLES[0], 1, 1 << node % 31
        kept[node] = 1
        if node < first:
            continue
        left, right = ands[node - first, 0], ands[node - first, 1]
        at_zero[node] = (at_zero[left >> 1] ^ left) & (at_zero[right >> 1] ^ right) & 1
        for i in range(kept[left >> 1]):
            one = table[left >> 1, i]
            for j in range(kept[right >> 1]):
                other = table[right >> 1, j]
                if count_ones(one[_SIGNATURE] | other[_SIGNATURE]) <= SLOTS and _merge(
                    one, other, cut
                ):
                    cut[_TRUTH] = _widen(one, cut, left & 1) & _widen(other, cut, right & 1)
                    kept[node] = _insert(own, kept[node], cut, flow, prices)
        twin = siblings[node]
        for i in range(1, kept[twin] if twin else 0):
            for column in range(len(cut)):
                cut[column] = table[twin, i, column]
            cut[_TRUTH] ^= FULL * (at_zero[twin] ^ at_zero[node])
            kept[node] = _insert(own, kept[node], cut, flow, prices)
        best = 1e30
        for i in range(1, kept[node]):
            best = min(best, _flow(own[i], flow, prices))
        flow[node] = best / readers[node]


@subroutine
def _merge(one: np.ndarray, other: np.ndarray, cut: np.ndarray) -> bool:
    i = j = size = 0
    while i < one[_SIZE] or j < other[_SIZE]:
        if size == SLOTS:
            return False
        from_one = j == other[_SIZE] or (i < one[_SIZE] and one[i] <= other[j])
        cut[size] = one[i] if from_one else other[j]
        i += from_one
        j += j < other[_SIZE] and other[j] == cut[size]
        size += 1
    for slot in range(size, SLOTS):
        cut[slot] = -1
    cut[_SIZE], cut[_SIGNATURE] = size, one[_SIGNATURE] | other[_SIGNATURE]
    return True


@subroutine
def _widen(part: np.ndarray, whole: np.ndarray, inverted: int) -> int:
    """The truth table of `part` over the leaves of `whole`, by moving each variable up."""
    truth = part[_TRUTH] ^ FULL * inverted
    for slot in range(part[_SIZE] - 1, -1, -1):
        place = slot
        while whole[place] != part[slot]:
            up, down = (
                VARIABLES[place] & ~VARIABLES[place + 1],
                VARIABLES[place + 1] & ~VARIABLES[place],
            )
            truth = (
                truth & ~(up | down) | (truth & up) << (1 << place) | (truth & down) >> (1 << place)
            )
            place += 1
    return truth


@subroutine
def _flow(cut: np.ndarray, flow: np.ndarray, prices: np.ndarray) -> float:
    total = prices[cut[_TRUTH]]
    for slot in range(cut[_SIZE]):
        total += flow[cut[slot]]
    return total


@subroutine
def _insert(
    own: np.ndarray, count: int, cut: np.ndarray, flow: np.ndarray, prices: np.ndarray
) -> int:
    """Keep the best cuts in order: the narrow ones first, since they can still grow."""
    for i in range(1, count):
        if own[i, _SIGNATURE] & ~cut[_SIGNATURE] == 0:
            shared = 0
            for slot in range(own[i, _SIZE]):
                for other in range(cut[_SIZE]):
                    shared += own[i, slot] == cut[other]
            if shared == own[i, _SIZE]:
                return count
    cut[_RANK] = (cut[_SIZE] << 27) + int(min(_flow(cut, flow, prices) * 64, 1e8))
    place = count
    while place > 1 and own[place - 1, _RANK] > cut[_RANK]:
        if place <= _KEPT:
            for column in range(len(cut)):
                own[place, column] = own[place - 1, column]
        place -= 1
    if place <= _KEPT:
        for column in range(len(cut)):
            own[place, column] = cut[column]
    return min(count + 1, _KEPT + 1)
