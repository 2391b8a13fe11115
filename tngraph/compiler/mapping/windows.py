"""The surroundings of one neuron, simulated on every pattern of their leaves."""

import numpy as np

from tngraph.compiler.mapping.catalogue import FULL, SLOTS, VARIABLES
from tngraph.compiler.mapping.wiring import (
    FIRST_READER,
    NEXT,
    PLACE,
    SEEN,
    TRUTH,
)
from tngraph.kernels import subroutine

MOST_LEAVES = 12
MOST_MEMBERS = 64  # a set of them is one word
# Rows of the simulation after those of the members.
TARGET, CARE, SCRATCH = range(MOST_MEMBERS, MOST_MEMBERS + 3)

_READERS_SCANNED = 40


@subroutine
def next_random(state: np.ndarray) -> int:
    """31 bits of a linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return state[0] >> 33 & 0x7FFFFFFF


@subroutine
def find_leaves(
    nodes: np.ndarray,
    target: int,
    first_gate: int,
    most: int,
    members: np.ndarray,
    inner: np.ndarray,
    state: np.ndarray,
) -> tuple[int, int]:
    """Grow a cut where it widens least. Returns the counts of leaves and of inner nodes."""
    leaves, count, opened = 0, 0, target
    while True:
        for slot in range(SLOTS):
            source = nodes[opened, slot]
            if source >= 0 and not nodes[source, SEEN]:
                nodes[source, SEEN], members[leaves] = 1, source
                leaves += 1
        best, best_growth = -1, 1 << 20
        for index in range(leaves):
            growth = -1
            for slot in range(SLOTS):
                source = nodes[members[index], slot]
                growth += source >= 0 and not nodes[source, SEEN]
            rank = 16 * growth + next_random(state) % 24
            if members[index] >= first_gate and leaves + growth <= most and rank < best_growth:
                best, best_growth = index, rank
        if best < 0 or count + MOST_LEAVES + SLOTS >= len(inner):
            return leaves, count
        opened = inner[count] = members[best]
        count += 1
        leaves -= 1
        members[best] = members[leaves]


@subroutine
def simulate(
    truth: int, nodes: np.ndarray, node: int, values: np.ndarray, row: int, words: int
) -> None:
    """Fill `row` with a function of the node's fan-ins."""
    a, b, c, d = nodes[node, 0], nodes[node, 1], nodes[node, 2], nodes[node, 3]
    a, b, c, d = nodes[a, PLACE], nodes[b, PLACE], nodes[c, PLACE], nodes[d, PLACE]
    for word in range(words):
        w, x, y, z = values[a, word], values[b, word], values[c, word], values[d, word]
        result = 0
        for k in range(4):
            bits = truth >> 4 * k
            low = -(bits & 1) & ~w | -(bits >> 1 & 1) & w
            high = -(bits >> 2 & 1) & ~w | -(bits >> 3 & 1) & w
            result |= (low & ~x | high & x) & (y if k & 1 else ~y) & (z if k & 2 else ~z)
        values[row, word] = result


@subroutine
def _admit(
    nodes: np.ndarray, node: int, members: np.ndarray, count: int, values: np.ndarray, words: int
) -> int:
    """Add a node to the window if all its fan-ins are there."""
    if nodes[node, PLACE] >= 0 or count == MOST_MEMBERS:
        return count
    for slot in range(SLOTS):
        if nodes[node, slot] >= 0 and nodes[nodes[node, slot], PLACE] < 0:
            return count
    simulate(nodes[node, TRUTH], nodes, node, values, count, words)
    members[count], nodes[node, PLACE] = node, count
    return count + 1


@subroutine
def fetch_readers(nodes: np.ndarray, members: np.ndarray, leaves: int, edges: np.ndarray) -> None:
    """Walk the leaves' lists of readers abreast, only so that their cache misses overlap."""
    for index in range(leaves):
        edges[index] = nodes[members[index], FIRST_READER]
    for _ in range(_READERS_SCANNED):
        going = 0
        for index in range(leaves):
            edge = edges[index]
            if edge >= 0:
                edges[going] = nodes[edge // SLOTS, NEXT + edge % SLOTS]
                going += 1
        leaves = going
        if not going:
            break


@subroutine
def fill_window(
    nodes: np.ndarray,
    target: int,
    members: np.ndarray,
    leaves: int,
    inner: np.ndarray,
    values: np.ndarray,
    words: int,
) -> int:
    """Simulate the inner nodes, and then whatever else hangs on them alone. Returns the members."""
    count, before = leaves, -1
    while count > before:
        before = count
        for index in range(len(inner) - 1, -1, -1):
            count = _admit(nodes, inner[index], members, count, values, words)
    index = 0
    while index < count:
        edge, scanned = nodes[members[index], FIRST_READER], 0
        while edge >= 0 and scanned < _READERS_SCANNED:
            if edge // SLOTS != target:
                count = _admit(nodes, edge // SLOTS, members, count, values, words)
            edge = nodes[edge // SLOTS, NEXT + edge % SLOTS]
            scanned += 1
        index += 1
    return count


@subroutine
def add_observed(nodes: np.ndarray, target: int, values: np.ndarray, words: int) -> None:
    """Mark as cared for the patterns on which some reader may notice the target."""
    edge = nodes[target, FIRST_READER]
    while edge >= 0:
        reader = edge // SLOTS
        truth = nodes[reader, TRUTH]
        noticed = truth ^ flip_input(truth, edge % SLOTS)
        for slot in range(SLOTS):
            if nodes[nodes[reader, slot], PLACE] < 0:  # outside the window, so it may be anything
                noticed |= flip_input(noticed, slot)
        simulate(noticed, nodes, reader, values, SCRATCH, words)
        for word in range(words):
            values[CARE, word] |= values[SCRATCH, word]
        edge = -1 if noticed == FULL else nodes[reader, NEXT + edge % SLOTS]


@subroutine
def flip_input(truth: int, slot: int) -> int:
    return (truth & VARIABLES[slot]) >> (1 << slot) | (truth & ~VARIABLES[slot]) << (1 << slot)
