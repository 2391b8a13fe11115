"""What each neuron does over a window of time, as cubic pieces between nodes of its own.

Slot 0 is its reservoir's T. Slot k is the heat that it has brought to its input k since the window
began, over that reservoir's capacity.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined

MOST_NODES = 96


class Waveforms(NamedTuple):
    """The last row is spare, for the neuron that is being followed."""

    sizes: np.ndarray  # (neurons + 1,)
    times: np.ndarray  # (neurons + 1, nodes)
    nodes: np.ndarray  # (neurons + 1, nodes, slots, 2): a value and its slope


def waveforms_for(neurons: int, slots: int) -> Waveforms:
    shape = neurons + 1, MOST_NODES
    return Waveforms(np.zeros(neurons + 1, np.int64), np.empty(shape), np.empty((*shape, slots, 2)))


@inlined
def piece_at(waves: Waveforms, neuron: int, time: float) -> int:
    """The node with which the piece begins."""
    low, high = 0, waves.sizes[neuron] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if waves.times[neuron, middle] <= time else (low, middle)
    return low


@inlined
def wave_at(waves: Waveforms, neuron: int, slot: int, time: float) -> tuple[float, float]:
    """The value and its slope."""
    k, nodes = piece_at(waves, neuron, time), waves.nodes
    start = waves.times[neuron, k]
    length = waves.times[neuron, k + 1] - start
    return hermite(
        (nodes[neuron, k, slot, 0], nodes[neuron, k, slot, 1]),
        (nodes[neuron, k + 1, slot, 0], nodes[neuron, k + 1, slot, 1]),
        length,
        time - start,
    )


@inlined
def hermite(
    first: tuple[float, float], last: tuple[float, float], length: float, time: float
) -> tuple[float, float]:
    """The cubic with these values and slopes at its ends, and its slope, at this time."""
    per_length = 1.0 / length
    part, chord = time * per_length, (last[0] - first[0]) * per_length
    square, cube = 3.0 * chord - 2.0 * first[1] - last[1], first[1] + last[1] - 2.0 * chord
    value = first[0] + time * (first[1] + part * (square + part * cube))
    return value, first[1] + part * (2.0 * square + 3.0 * part * cube)


@inlined
def copy_node(waves: Waveforms, source: tuple[int, int], target: tuple[int, int]) -> None:
    """Each is a row and a node."""
    waves.times[target] = waves.times[source]
    for slot in range(waves.nodes.shape[2]):
        for part in range(2):
            waves.nodes[target[0], target[1], slot, part] = waves.nodes[
                source[0], source[1], slot, part
            ]
