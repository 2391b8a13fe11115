"""The worst that a neuron can do when its inputs may be off their rails.

Moving an input so as to shrink |x| also empties the virtual qubit, so the two corners of a case,
all inputs against it and all inputs for it, bound every trajectory in between.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tngraph.physics import reservoir
from tngraph.physics.cases import lay_out_cases
from tngraph.physics.response import exponents_of
from tngraph.physics.technology import Technology


@dataclass(frozen=True)
class Corners:
    """Rows of input baths, with those that should give 0 first."""

    baths: np.ndarray
    bits: np.ndarray  # the logical inputs of each row
    shares: np.ndarray
    zeros: int  # how many rows should give 0
    rails: np.ndarray  # where each row should end

    def sides(self, values: np.ndarray, empty: float) -> tuple[float, float]:
        """The largest value among the rows of 0, and among those of 1."""
        return values[: self.zeros].max(initial=empty), values[self.zeros :].max(initial=empty)


def corners_of(
    weights: Sequence[float], threshold: float, tolerances: Sequence[float], technology: Technology
) -> Corners:
    """For the function [Σ weights·bit > threshold]."""
    layout = lay_out_cases(list(zip(weights, tolerances, strict=True)))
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
class Envelope:
    """Pairs hold the worst case for logical 0 and for logical 1."""

    inward: tuple[float, float]  # from the rail towards the middle
    outward: tuple[float, float]
    slowest: tuple[float, float]  # the relaxation rate
    quanta: float  # the most through the collector, in either direction
    entropy: float  # the mean over patterns


def run_corners(
    corners: Corners,
    gaps: np.ndarray,
    beta_0: float,
    constants: np.ndarray,
    starts: np.ndarray,
    duration: float,
) -> np.ndarray:
    exponents = exponents_of(gaps, beta_0, corners.baths)
    table = np.empty((len(exponents), 8))
    reservoir.respond_all(
        exponents, constants, starts, np.full(len(starts), duration), table, np.empty(len(gaps) + 1)
    )
    return table


def inwards(corners: Corners, beta: np.ndarray) -> np.ndarray:
    """How far each row's β is from its rail, towards the middle."""
    distance = beta - corners.rails
    distance[corners.zeros :] *= -1
    return distance


def envelope_of(corners: Corners, table: np.ndarray) -> Envelope:
    distance = inwards(corners, table[:, reservoir.BETA])
    low, high = corners.sides(-table[:, reservoir.RATE], -np.inf)
    return Envelope(
        corners.sides(distance, 0.0),
        corners.sides(-distance, 0.0),
        (-low, -high),
        float(np.abs(table[:, reservoir.QUANTA]).max()),
        float(corners.shares @ table[:, reservoir.ENTROPY]),
    )


@dataclass(frozen=True)
class Role:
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

    def starts(self, corners: Corners, technology: Technology) -> np.ndarray:
        starts = np.full(len(corners.rails), technology.midpoint)
        if self.restarts:
            beyond = self.tolerance or 0.0
            starts[: corners.zeros] = technology.beta_cold + beyond
            starts[corners.zeros :] = max(
                technology.beta_hot - beyond, technology.beta_hot / 2, 1e-3 * technology.swing
            )
        return starts

    def headroom(self, envelope: Envelope, technology: Technology) -> list[tuple[float, float]]:
        """For 0 and for 1: the room left for droop and noise, and the β that sets their size."""
        sides = []
        for bit, (rail, band) in enumerate(
            zip(technology.rails, self.bands(technology), strict=True)
        ):
            room = band - envelope.inward[bit]
            if self.tolerance is None:
                sides.append((room, rail + envelope.inward[bit] * (-1 if bit else 1)))
            else:
                sides.append(
                    (min(room, self.tolerance - envelope.outward[bit]), rail + self.tolerance)
                )
        return sides
