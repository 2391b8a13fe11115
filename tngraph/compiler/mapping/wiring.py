"""A network that kernels can edit: each neuron's fan-ins, its readers, and its timing."""

import numpy as np

from tngraph.compiler.mapping.catalogue import SLOTS
from tngraph.kernels import kernel, subroutine

# A node is a row: its fan-ins, the next edge in each fan-in's list of readers, and then these.
NEXT = SLOTS
TRUTH, FIRST_READER, REFERENCES, SHOWN, PLACE, SEEN, VISITED = range(2 * SLOTS, 2 * SLOTS + 7)
_COLUMNS, _CACHE_LINE = 16, 64


def empty_nodes(count: int) -> np.ndarray:
    """Each row fills one cache line, since a large network's time goes on fetching them."""
    spare = np.zeros((count + 1) * _COLUMNS, np.int32)
    start = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[start : start + count * _COLUMNS].reshape(count, _COLUMNS)


@subroutine
def link(nodes: np.ndarray, node: int) -> None:
    for slot in range(SLOTS):
        source = nodes[node, slot]
        if source >= 0:
            nodes[node, NEXT + slot] = nodes[source, FIRST_READER]
            nodes[source, FIRST_READER] = SLOTS * node + slot
            nodes[source, REFERENCES] += 1


@kernel
def link_all(nodes: np.ndarray) -> None:
    for node in range(len(nodes)):
        link(nodes, node)


@subroutine
def unlink(nodes: np.ndarray, node: int) -> None:
    for slot in range(SLOTS):
        source = nodes[node, slot]
        if source >= 0:
            row, column = source, FIRST_READER
            while nodes[row, column] != SLOTS * node + slot:
                row, column = nodes[row, column] // SLOTS, NEXT + nodes[row, column] % SLOTS
            nodes[row, column] = nodes[node, NEXT + slot]
            nodes[source, REFERENCES] -= 1
            nodes[node, slot] = -1


@subroutine
def arrival(nodes: np.ndarray, node: int, times: np.ndarray, delays: np.ndarray) -> float:
    latest = 0.0
    for slot in range(SLOTS):
        latest = max(latest, times[0, nodes[node, slot]])
    return latest + delays[nodes[node, TRUTH]]


@kernel
def sort_live(
    nodes: np.ndarray, first_gate: int, order: np.ndarray, times: np.ndarray, delays: np.ndarray
) -> int:
    """Drop dead neurons, list the others with fan-ins first, and time them."""
    count = 0
    for node in range(first_gate, len(order)):
        if nodes[node, REFERENCES] == 0:
            order[count] = node
            count += 1
    while count:
        count -= 1
        node = order[count]
        for slot in range(SLOTS):
            if nodes[node, slot] >= first_gate and nodes[nodes[node, slot], REFERENCES] == 1:
                order[count] = nodes[node, slot]
                count += 1
        unlink(nodes, node)
    for node in range(len(order)):
        nodes[node, VISITED], nodes[node, SEEN] = node < first_gate, 0
        for slot in range(SLOTS):
            nodes[node, SEEN] += nodes[node, slot] >= first_gate
        if node >= first_gate and nodes[node, REFERENCES] and not nodes[node, SEEN]:
            order[count] = node
            count += 1
    done, deadline = 0, 0.0
    while done < count:
        node = order[done]
        done += 1
        times[0, node] = arrival(nodes, node, times, delays)
        deadline = max(deadline, times[0, node] * (1 + 1e-9))
        edge = nodes[node, FIRST_READER]
        while edge >= 0:
            nodes[edge // SLOTS, SEEN] -= 1
            if not nodes[edge // SLOTS, SEEN]:
                order[count] = edge // SLOTS
                count += 1
            edge = nodes[edge // SLOTS, NEXT + edge % SLOTS]
    for node in range(len(order)):
        times[1, node] = deadline
    for index in range(count - 1, -1, -1):
        tighten(nodes, order[index], times, delays)
    return count


@subroutine
def tighten(nodes: np.ndarray, node: int, times: np.ndarray, delays: np.ndarray) -> None:
    for slot in range(SLOTS):
        source = nodes[node, slot]
        times[1, source] = min(times[1, source], times[1, node] - delays[nodes[node, TRUTH]])
