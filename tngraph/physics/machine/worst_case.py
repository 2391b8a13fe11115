"""The worst that a neuron can do when its inputs may be off their rails.

Moving an input so as to shrink |x| also empties the virtual qubit, so the two corners of a case,
all inputs against it and all inputs for it, bound every trajectory in between.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tngraph.physics.machine.cases import lay_out_cases
from tngraph.physics.technology.model import Technology


@dataclass(frozen=True)
class Corners:
    """Rows of input baths, with those that should give 0 first."""

    baths: np.ndarray
    bits: np.ndarray  # the logical inputs of each row
    shares: np.ndarray
    zeros: int  # how many rows should give 0
    rails: np.ndarray  # where each row should end

    @property
    def ones(self) -> np.ndarray:
        """Whether each row should give 1."""
        return np.arange(len(self.rails)) >= self.zeros

    def sides(self, values: np.ndarray, empty: float) -> tuple[float, float]:
        """The largest value among the rows of 0, and among those of 1."""
        return values[: self.zeros].max(initial=empty), values[self.zeros :].max(initial=empty)


def corners_of(
    weights: Sequence[float], threshold: float, tolerances: Sequence[float], technology: Technology
) -> Corners:
    """For the function [Σ weights·bit > threshold]."""
    places = technology.places(len(weights))[1:-1]
    layout = lay_out_cases(list(zip(weights, tolerances, places, strict=True)))
    shifts = (-1, 1) if any(tolerances) else (0,)
    ones = np.repeat(layout.bits @ np.array(weights, float) > threshold, len(shifts))
    order = np.argsort(ones, kind="stable")
    bits = layout.bits[order // len(shifts)]
    push = np.outer(np.array(shifts)[order % len(shifts)], np.sign(weights) * tolerances)
    rails = np.array(technology.rails)
    baths = rails[bits] + push
    shares = layout.shares[order // len(shifts)] / len(shifts)
    return Corners(baths, bits, shares, int((~ones).sum()), rails[ones[order].astype(int)])


@dataclass(frozen=True)
class WorstCase:
    """Pairs hold the worst case for logical 0 and for logical 1."""

    inward: tuple[float, float]  # from the rail towards the middle
    outward: tuple[float, float]
    slowest: tuple[float, float]  # the relaxation rate
    quanta: float  # the most through the collector, in either direction
    entropy: float  # the mean over patterns


def worst_case_of(corners: Corners, runs: np.ndarray) -> WorstCase:
    inward = np.where(corners.ones, -1, 1) * (runs["beta"] - corners.rails)
    low, high = corners.sides(-runs["rate"], -np.inf)
    return WorstCase(
        corners.sides(inward, 0.0),
        corners.sides(-inward, 0.0),
        (-low, -high),
        float(np.abs(runs["quanta"]).max()),
        float(corners.shares @ runs["entropy"]),
    )


@dataclass(frozen=True)
class Requirements:
    """What is asked of a neuron."""

    tolerances: tuple[float, ...]  # how far each input may be off its rail
    tolerance: float | None = None  # how far it may be off, if others feel its reservoir
    restarts: bool = False  # whether it may start from the opposite rail

    def bands(self, technology: Technology) -> tuple[float, float]:
        """How far inwards β may lie, for 0 and for 1."""
        low, high = (
            technology.read_low - technology.beta_hot,
            technology.beta_cold - technology.read_high,
        )
        if self.tolerance is None:
            return low, high
        return min(low, self.tolerance), min(high, self.tolerance)

    def edges(self, technology: Technology) -> np.ndarray:
        """(2, 2): the least and the most β that it may have, for 0 and for 1."""
        (hot, cold), (low, high) = technology.rails, self.bands(technology)
        beyond = np.inf if self.tolerance is None else self.tolerance
        return np.array([[max(hot - beyond, 0.0), hot + low], [cold - high, cold + beyond]])

    def furthest_starts(self, technology: Technology) -> tuple[float, float]:
        """Where it may come from on its way to 0, and to 1."""
        beyond, (hot, cold) = self.tolerance or 0.0, technology.rails
        return cold + beyond, max(hot - beyond, hot / 2, 1e-3 * technology.swing)

    def starts(self, corners: Corners, technology: Technology, usual: float) -> np.ndarray:
        starts = self.furthest_starts(technology) if self.restarts else (usual, usual)
        return np.array(starts)[corners.ones.astype(int)]

    def headroom(self, worst: WorstCase, technology: Technology) -> list[tuple[float, float]]:
        """For 0 and for 1: the room left for droop and noise, and the β that sets their size."""
        sides = []
        for bit, (rail, band) in enumerate(
            zip(technology.rails, self.bands(technology), strict=True)
        ):
            room = band - worst.inward[bit]
            if self.tolerance is None:
                sides.append((room, rail + worst.inward[bit] * (-1 if bit else 1)))
            else:
                sides.append(
                    (min(room, self.tolerance - worst.outward[bit]), rail + self.tolerance)
                )
        return sides
