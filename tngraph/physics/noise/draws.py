"""Random numbers within kernels.

Numba can pass a NumPy generator in, but with no reference counts each call would leak it, and a
draw through its pointer costs several times as much as one of these.
"""

import math

import numpy as np

from tngraph.kernels import inlined, subroutine

STRIDE = np.uint64(0x9E3779B97F4A7C15)
"""Between the states of SplitMix64."""

_MANY = 8.0  # jumps, whose count is then drawn by its first three cumulants
_LAYERS, _TAIL_START, _LAYER_AREA = 128, 3.442619855899, 9.91256303526217e-3


def _layer_widths() -> np.ndarray:
    """Of Marsaglia and Tsang's ziggurat under e^(−x²/2), from the ground up."""
    widths = [_LAYER_AREA * math.exp(_TAIL_START**2 / 2), _TAIL_START]
    while len(widths) < _LAYERS:
        height = math.exp(-(widths[-1] ** 2) / 2) + _LAYER_AREA / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()


def stream_from(generator: np.random.Generator) -> np.ndarray:
    """The state that the functions below draw from, and move on."""
    return generator.integers(0, 2**64, 1, np.uint64)


@inlined
def scrambled(state: np.uint64) -> np.uint64:
    """The output of SplitMix64."""
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


@inlined
def uniform(stream: np.ndarray) -> float:
    """In [0, 1)."""
    stream[0] += STRIDE
    return float(np.int64(scrambled(stream[0]) >> np.uint64(11))) * 2.0**-53


@inlined
def normal(stream: np.ndarray) -> float:
    while True:
        place = uniform(stream) * _LAYERS
        layer = int(place)
        value = (2.0 * (place - layer) - 1.0) * _WIDTHS[layer]
        if abs(value) < _WIDTHS[layer + 1] or (layer and _is_under_curve(stream, layer, value)):
            return value
        if not layer:
            return math.copysign(_in_tail(stream), value)


@subroutine
def _is_under_curve(stream: np.ndarray, layer: int, value: float) -> bool:
    low, high = math.exp(-(_WIDTHS[layer] ** 2) / 2), math.exp(-(_WIDTHS[layer + 1] ** 2) / 2)
    return low + uniform(stream) * (high - low) < math.exp(-value * value / 2)


@subroutine
def _in_tail(stream: np.ndarray) -> float:
    while True:
        beyond = -math.log(1.0 - uniform(stream)) / _TAIL_START
        if -2.0 * math.log(1.0 - uniform(stream)) > beyond * beyond:
            return _TAIL_START + beyond


@inlined
def net_count(stream: np.ndarray, forward: float, backward: float) -> float:
    """The difference of two Poisson counts with these means."""
    mean, jumps = forward - backward, forward + backward
    if jumps > _MANY:
        score = normal(stream)
        return mean + score * math.sqrt(jumps) + (score * score - 1.0) * mean / (6.0 * jumps)
    chance = uniform(stream) if jumps > 0.0 else 1.0
    return _few_jumps(stream, chance, forward, jumps) if chance < jumps else 0.0


@subroutine
def _few_jumps(stream: np.ndarray, chance: float, forward: float, jumps: float) -> float:
    """Their number by inversion, and then the direction of each."""
    term, count, net = math.exp(-jumps), 0, 0
    left = 1.0 - chance - term
    while left > 0.0 and term > 1e-17:
        count += 1
        term *= jumps / count
        left -= term
        net += 1 if uniform(stream) * jumps < forward else -1
    return float(net)
