"""The ranges of β that stand for 0 and for 1, and the worst inputs that they allow."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from tngraph.physics.machine.cases import lay_out_cases
from tngraph.physics.machine.device import Device
from tngraph.physics.technology.model import Technology

Levels = tuple[float, float]
"""A typical β for 0, and one for 1."""

COLDEST = 1e9
"""Times the cold rail's β: it stands in for an edge at infinity."""


class Bands(NamedTuple):
    """Four edges, rising. A signal keeps between the outer two even while it switches."""

    hottest: float
    hot: float
    cold: float
    coldest: float

    @classmethod
    def at(cls, levels: Levels) -> "Bands":
        return cls(levels[0], *levels, levels[1])

    @classmethod
    def read(cls, technology: Technology) -> "Bands":
        return cls(0.0, *technology.read_levels, math.inf)

    @classmethod
    def about_rails(cls, technology: Technology, tolerance: float) -> "Bands":
        hot, cold = technology.rails
        return cls(max(hot - tolerance, 0.0), hot + tolerance, cold - tolerance, cold + tolerance)

    def within(self, other: "Bands") -> "Bands":
        """What lies in both."""
        return Bands(
            *(pick(a, b) for pick, a, b in zip((max, min, max, min), self, other, strict=True))
        )

    def joined(self, other: "Bands") -> "Bands":
        """What lies in either."""
        return Bands(
            *(pick(a, b) for pick, a, b in zip((min, max, min, max), self, other, strict=True))
        )

    @property
    def by_bit(self) -> np.ndarray:
        """(2, 2): the least and the most β, for 0 and for 1."""
        return np.reshape(self, (2, 2))


class Signal(NamedTuple):
    """Its levels say what its consumers compute, and its bands how far it may stray."""

    levels: Levels
    bands: Bands

    @classmethod
    def of_rails(cls, technology: Technology) -> "Signal":
        return cls(technology.rails, Bands.at(technology.rails))


class Cases(NamedTuple):
    bits: np.ndarray  # (cases, inputs)
    ones: np.ndarray  # whether each should give 1
    shares: np.ndarray


def cases_of(device: Device, inputs: Sequence[Signal], decision: float) -> Cases:
    """It should give 1 where x, at its inputs' levels, is above the `decision`."""
    kinds: list[Hashable] = list(zip(device.input_kinds, inputs, strict=True))
    layout = lay_out_cases(kinds)
    exponents = device.exponents(at_levels([each.levels for each in inputs], layout.bits))
    return Cases(layout.bits, exponents.sum(axis=1) > decision, layout.shares)


def at_levels(levels: Sequence[Levels], bits: np.ndarray) -> np.ndarray:
    return np.reshape(levels, (-1, 2))[np.arange(len(levels)), bits]


def worst_baths(device: Device, bits: np.ndarray, bands: Sequence[Bands]) -> np.ndarray:
    """(2, cases, inputs): at the edges that heat it most, and at those that cool it most."""
    edges = np.minimum(np.reshape(bands, (-1, 4)), COLDEST * device.technology.beta_cold)
    colder = np.array([device.h[1:], [1 - bit for bit in device.h[1:]]], int).reshape(2, 1, -1)
    return edges[np.arange(len(edges)), 2 * bits + colder]
