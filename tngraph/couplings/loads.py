"""What consumers can do to the finite reservoir that they read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tngraph.physics.machine.bands import COLDEST, Bands
from tngraph.physics.machine.device import Device
from tngraph.physics.rates.draws import DRAW, DrawSpace, Ranges, most_drawn
from tngraph.physics.rates.paths import path_count
from tngraph.physics.rates.records import packed, workspace


class Load(NamedTuple):
    """The most heat that they bring and take, and its variance: in a cycle or a unit of time."""

    heating: float = 0.0
    cooling: float = 0.0
    variance: float = 0.0
    quantum: float = 0.0  # the largest

    @property
    def heat(self) -> float:
        return max(self.heating, self.cooling)

    def plus(self, other: "Load") -> "Load":
        return Load(
            self.heating + other.heating,
            self.cooling + other.cooling,
            self.variance + other.variance,
            max(self.quantum, other.quantum),
        )

    def times(self, factor: float) -> "Load":
        heating, cooling, variance, quantum = self
        return Load(factor * heating, factor * cooling, factor * variance, quantum)


def draws_of(
    device: Device,
    inputs: Sequence[Bands],
    own: Bands,
    records: tuple[np.ndarray, np.ndarray] | None = None,
) -> list[Load]:
    """On each input in a unit of time, while every signal keeps between its outer edges."""
    (machines, qubits), coldest = records or packed([device], "exact"), device.technology.beta_cold
    outer = np.minimum(np.reshape(inputs, (-1, 4)).T[[0, -1]], COLDEST * coldest)
    exponents = np.sort(device.exponents(outer), axis=0)
    ranges = Ranges(exponents, (float(own.hottest), float(min(own.coldest, COLDEST * coldest))))
    draws, width = np.empty(device.fanin, DRAW), len(device.h)
    space = DrawSpace(np.empty(width), np.empty(path_count([device])), workspace(width))
    most_drawn(machines, qubits[0], ranges, draws, space)
    return [
        Load._make((*d, gap)) for d, gap in zip(draws.tolist(), device.epsilon[1:], strict=True)
    ]
