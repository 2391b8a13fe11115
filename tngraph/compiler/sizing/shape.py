"""One kind of neuron at unit capacity. Time and heat then grow in proportion to C."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.errors import DesignError
from tngraph.physics import reservoir
from tngraph.physics.cases import MOST_CASES, case_count
from tngraph.physics.device import (
    Device,
    collector_gaps,
    device_from_slopes,
    kernel_constants,
    modulator,
)
from tngraph.physics.envelope import Envelope, Role, corners_of, envelope_of, run_corners
from tngraph.physics.response import exponents_of, virtual_occupation
from tngraph.physics.technology import LARGEST_EXPONENT, Technology

LARGEST = 1e290  # for a time or a capacity, so that sums of them still fit a double
WEAK_COUPLING = 0.1  # the largest μ/γ and μ′/γ

# The shares of a band that go to finite steepness, to starvation and to unfinished settling.
# The rest is left for noise, and in a clocked source for droop.
_LOSSES_WHEN_READ = (0.07, 0.08, 0.03)
_LOSSES_WHEN_FELT = (0.25, 0.15, 0.08)


@dataclass(frozen=True)
class Knobs:
    """The free choices, for x = Σ slopes·bit − offset."""

    epsilon_z: float
    slopes: tuple[float, ...]
    offset: float
    mu: float
    duration: float  # the run time for each unit of capacity


@dataclass(frozen=True)
class Shape:
    knobs: Knobs
    envelope: Envelope
    headroom: list[tuple[float, float]]
    technology: Technology

    @property
    def noisiness(self) -> float:
        """The capacity at which the room left is one σ."""
        return max((beta / room) ** 2 for room, beta in self.headroom)

    def device(self, capacity: float, run_time: float | None = None) -> Device:
        knobs = self.knobs
        run_time = run_time or rounded(knobs.duration * capacity, 4, math.ceil)
        return device_from_slopes(
            knobs.slopes,
            knobs.offset,
            knobs.epsilon_z,
            self.technology,
            knobs.mu,
            capacity,
            run_time,
        )


class Kind:
    """A function in a role, on which knobs are tried."""

    def __init__(self, function: Threshold, role: Role, technology: Technology) -> None:
        self.function, self.role, self.technology = function, role, technology
        too_heavy = sum(map(abs, function.weights)) > 100 * LARGEST_EXPONENT
        if (
            too_heavy
            or case_count(list(zip(function.weights, role.tolerances, strict=True))) > MOST_CASES
        ):
            raise too_wide(function)
        self.corners = corners_of(
            function.weights, function.threshold - 0.5, role.tolerances, technology
        )
        self._starts = role.starts(self.corners, technology)
        self._bands = np.array(role.bands(technology))[
            (self.corners.rails > technology.midpoint) * 1
        ]

    def run(self, knobs: Knobs) -> np.ndarray:
        gaps, beta_0 = collector_gaps(knobs.slopes, knobs.offset, knobs.epsilon_z, self.technology)
        ratio, beta_r = modulator(knobs.epsilon_z, self.technology)
        constants = kernel_constants(
            self.technology, knobs.epsilon_z, knobs.mu, knobs.mu * ratio, beta_r, 1.0, "exact"
        )
        return run_corners(self.corners, gaps, beta_0, constants, self._starts, knobs.duration)

    def shape(self, knobs: Knobs) -> Shape:
        envelope = envelope_of(self.corners, self.run(knobs))
        return Shape(
            knobs, envelope, self.role.headroom(envelope, self.technology), self.technology
        )

    def least_occupation(self, gaps: np.ndarray, beta_0: float) -> float:
        return float(virtual_occupation(exponents_of(gaps, beta_0, self.corners.baths)).min())

    def strongest_mu(self, epsilon_z: float) -> float:
        return (
            WEAK_COUPLING * self.technology.gamma / max(modulator(epsilon_z, self.technology)[0], 1)
        )

    def standard_shape(self, epsilon_z: float, generous: bool = False) -> Shape:
        """Spend fixed shares of the band on each loss in turn."""
        technology, function = self.technology, self.function
        felt = generous or self.role.tolerance is not None
        shallow, starved, unsettled = _LOSSES_WHEN_FELT if felt else _LOSSES_WHEN_READ
        alpha = self._steepness(epsilon_z, shallow)
        slopes = tuple(alpha * weight for weight in function.weights)
        offset = alpha * (function.threshold - 0.5)
        occupation = self.least_occupation(*collector_gaps(slopes, offset, epsilon_z, technology))
        strongest = self.strongest_mu(epsilon_z)
        mu = min(
            1e-3 * occupation * min(technology.gamma, technology.chi**2 / technology.gamma),
            strongest,
        )
        if mu < 1 / LARGEST:
            raise too_wide(function)

        def steady(mu: float) -> np.ndarray:
            return self.run(Knobs(epsilon_z, slopes, offset, mu, 0.0))[:, reservoir.STEADY]

        unloaded = steady(1e-9 * mu)
        for _ in range(3):  # the loss is nearly in proportion to μ
            loss = (np.abs(steady(mu) - unloaded) / self._bands).max()
            mu = min(mu * starved / max(loss, 1e-3 * starved), strongest)
        mu, duration = rounded(mu, 2, math.floor), 0.0
        for _ in range(12):  # the distance falls nearly as an exponential
            table = self.run(Knobs(epsilon_z, slopes, offset, mu, duration))
            left = np.abs(table[:, reservoir.BETA] - table[:, reservoir.STEADY]) / self._bands
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                step = (np.log(left / unsettled) / table[:, reservoir.RATE]).max()
            if not duration + step < LARGEST:
                raise too_wide(function)
            duration = max(duration + step, duration / 4)
            if abs(step) < 0.03 * duration:
                break
        shape = self.shape(Knobs(epsilon_z, slopes, offset, mu, rounded(duration, 3, math.ceil)))
        if not all(room > 0 for room, _ in shape.headroom):
            hint = "widen the read bands, or choose another `epsilon_z`"
            raise DesignError("no run time lets it read right on this technology", hint=hint)
        return shape

    def _steepness(self, epsilon_z: float, share: float) -> float:
        """The α at which the ideal steady state lies `share` of a band from its rail."""
        technology, weights = self.technology, np.array(self.function.weights)
        hot, cold = technology.rails
        low, high = (share * band for band in self.role.bands(technology))

        def between(warmer: float, colder: float) -> float:
            """ln[g(ε_z·warmer) − g(ε_z·colder)]"""
            ends = np.logaddexp(0, [epsilon_z * warmer, -epsilon_z * colder]).sum()
            return math.log(-math.expm1(epsilon_z * (warmer - colder))) - ends

        needed = max(
            between(hot + low, cold) - between(hot, hot + low),
            between(hot, cold - high) - between(cold - high, cold),
        )
        levels = (self.corners.baths - hot) / technology.swing @ weights
        alpha = needed / np.abs(levels - (self.function.threshold - 0.5)).min()
        if weights.sum() > 0:  # the reference gap must keep the sign that gives β₀ ≥ 0
            alpha = max(alpha, 1.5 * epsilon_z * technology.swing / weights.sum())
        return rounded(alpha, 2, math.ceil)


def too_wide(function: Threshold) -> DesignError:
    return DesignError(
        f"with {len(function.weights)} inputs its virtual qubit is so empty that μ or the run time "
        "would leave the range of a double",
        hint="lower --max-fanin, or use rails of a larger ratio, as with --tech wide",
    )


def rounded(value: float, digits: int, direction: Callable[[float], int]) -> float:
    """To a few significant digits, so that a netlist is easy to read and to quote."""
    if not 0 < value < math.inf:
        return float(value)
    exponent = math.floor(math.log10(value)) - digits + 1
    return float(f"{direction(round(value / 10.0**exponent, 9))}e{exponent}")
