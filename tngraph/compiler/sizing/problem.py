"""What sizing asks of one kind of neuron, and how a machine measures up to that.

Machines are tried at C = 1, since time and heat grow in proportion to C.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.errors import DesignError
from tngraph.physics.machine.cases import MOST_CASES, case_count
from tngraph.physics.machine.construction import build_device
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements, WorstCase, corners_of, worst_case_of
from tngraph.physics.noise.law import Noise, capacity_for, fine_capacity, noisiness, saddle_tails
from tngraph.physics.rates.occupation import virtual_occupation
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import LARGEST_EXPONENT, Technology
from tngraph.rounding import rounded

LARGEST = 1e290  # for a time or a capacity, so that sums of them still fit a double
SMALLEST_CAPACITY = 100.0  # below this the qubits would lag behind the reservoir
WEAK_COUPLING = 0.1  # the largest μ/γ and μ′/γ


@dataclass(frozen=True)
class UnitDesign:
    """A machine at C = 1, and what it does at its worst."""

    device: Device
    worst: WorstCase
    headroom: list[tuple[float, float]]
    noisiness: float  # about the C that it needs, over the square of the score
    least_capacity: float = 0.0  # whatever the score

    def scaled(self, capacity: float, run_time: float | None = None) -> Device:
        run_time = run_time or rounded(self.device.run_time * capacity, 4, math.ceil)
        return replace(self.device, capacity=capacity, run_time=run_time)


class SizingProblem:
    """A function, and the requirements on the neuron that computes it."""

    def __init__(self, function: Threshold, needs: Requirements, technology: Technology) -> None:
        self.function, self.needs, self.technology = function, needs, technology
        too_heavy = sum(map(abs, function.weights)) > 100 * LARGEST_EXPONENT
        if (
            too_heavy
            or case_count(list(zip(function.weights, needs.tolerances, strict=True))) > MOST_CASES
        ):
            raise too_wide(function)
        self.corners = corners_of(
            function.weights, function.threshold - 0.5, needs.tolerances, technology
        )
        self.bands = np.array(needs.bands(technology))[self.corners.ones.astype(int)]
        self.levels = np.array(technology.read_levels)[self.corners.ones.astype(int), None]
        self.sides = np.where(self.corners.ones, -1.0, 1.0)[:, None]  # 1 to stay below its level
        self.starts = needs.starts(self.corners, technology, technology.midpoint)
        self._edges = needs.edges(technology)[self.corners.ones.astype(int)].T
        self._weights = np.array(function.weights, float)
        sums, zeros = self.corners.bits @ self._weights, self.corners.zeros
        self._bottom = float(sums[:zeros].max(initial=function.threshold - 1e9))
        self._top = float(sums[zeros:].min(initial=function.threshold + 1e9))
        values = sorted(set(function.weights))
        self._groups = np.array([values.index(weight) for weight in function.weights], int)
        self.stretches = len(values) - 1  # weights that can be changed against the first
        slowest = min(technology.gammas(len(function.weights)))
        self.strongest_mu = WEAK_COUPLING * slowest
        self._supply = min(slowest, technology.chi**2 / slowest)

    @classmethod
    def on_rails(cls, function: Threshold, technology: Technology) -> "SizingProblem":
        return cls(function, Requirements((0.0,) * len(function.weights)), technology)

    def collector(
        self, low: float, high: float, stretch: Sequence[float], epsilon_z: float
    ) -> Device:
        """With x at most `low` for 0, and at least `high` for 1, on the rails. Its μ is 1.

        `stretch` then multiplies each weight but the first, about the middle of its input.
        """
        scale = (high - low) / (self._top - self._bottom)
        plain = scale * self._weights
        slopes = plain * np.array([1.0, *stretch])[self._groups]
        offset = scale * self._top - high + float((slopes - plain).sum()) / 2
        return build_device(
            slopes.tolist(), offset, self.technology, epsilon_z=epsilon_z, mu=1.0, modulator=None
        )

    def decisiveness(self, device: Device) -> np.ndarray:
        """How far each corner's x lies on its own side, in units of the lightest input's swing."""
        levels = device.exponents(self.corners.baths).sum(axis=1) - device.decision_level
        return -self.sides[:, 0] * levels / (min(device.epsilon[1:]) * self.technology.swing)

    def feed(self, device: Device, rows: Any = slice(None)) -> float:
        """About the μ that the emptiest of these virtual qubits can keep up with.

        It is a harmonic sum, since a search needs it to be smooth.
        """
        occupations = virtual_occupation(device.exponents(self.corners.baths[rows]))
        return self._supply / float((1 / np.maximum(occupations, 1e-300)).sum())

    def depths(self, betas: np.ndarray, lost: np.ndarray | float = 0.0) -> np.ndarray:
        """How far each corner's β lies inside its band, less what is `lost`, as a share of it.

        If others feel it, the same for the outer edges follows.
        """
        above, below = (betas - self._edges[0] - lost), (self._edges[1] - betas - lost)
        inner = np.where(self.corners.ones, above, below) / self.bands
        if self.needs.tolerance is None:
            return inner
        return np.append(inner, np.where(self.corners.ones, below, above) / self.bands)

    def rough_capacity(self, betas: np.ndarray, score: float) -> float:
        """For the noise of an equilibrium. If it is felt, for one unit of droop instead."""
        if not (depths := self.depths(betas)).min() > 0:
            return math.inf
        if self.needs.tolerance is not None:  # droop falls as 1/C, and outweighs noise
            return float((np.tile(betas**2 / self.bands, 2) / depths).max())
        needed = max(map(noisiness, betas.clip(1e-100).tolist(), self.levels[:, 0].tolist()))
        return max(needed * score**2, SMALLEST_CAPACITY)

    def run(self, device: Device) -> np.ndarray:
        return solve(device, device.exponents(self.corners.baths), start=self.starts)

    def trial(self, device: Device) -> UnitDesign:
        """With the noise of a reservoir in equilibrium, which is quick to find."""
        worst = worst_case_of(self.corners, self.run(device))
        headroom = self.needs.headroom(worst, self.technology)
        needed = [
            noisiness(beta, beta + side * room) if room > 0 and beta + side * room > 0 else math.inf
            for side, (room, beta) in zip((1, -1), headroom, strict=True)
        ]
        return UnitDesign(device, worst, headroom, max(needed))

    def scores(
        self, design: Device, capacity: float, wanted: float, rows: Any = slice(None)
    ) -> np.ndarray:
        """Of reading these corners right, with a machine of C = 1 scaled to this capacity.

        Those well above the `wanted` score are only rough.
        """
        device = replace(design, capacity=capacity, run_time=design.run_time * capacity)
        exponents = device.exponents(self.corners.baths[rows])
        found = Noise().spread(device, exponents, self.levels[rows], self.starts[rows], wanted)
        return (found.scores * self.sides[rows])[:, 0]

    def capacity(self, design: Device, score: float) -> float:
        """About the least C at which every corner is read right with this score."""
        exponents = design.exponents(self.corners.baths)
        tails = saddle_tails(design, exponents, self.levels, self.starts)
        coldest = max(self.run(design)["beta"].max(), self.technology.read_high)
        capacity = max(capacity_for(tails, self.sides, score), SMALLEST_CAPACITY)
        if tails["rival"].any() or capacity < fine_capacity(design, coldest):  # no closed form
            while (
                capacity < LARGEST and (least := self.scores(design, capacity, score).min()) < score
            ):
                capacity *= 1.001 * (score / max(least, score / 2)) ** 2
        return capacity

    def least_occupation(self, device: Device) -> float:
        return float(virtual_occupation(device.exponents(self.corners.baths)).min())


def fits_limits(device: Device) -> bool:
    technology, baths = device.technology, device.fixed_baths
    if max(device.gaps) > (technology.max_gap or math.inf):
        return False
    hottest = -math.inf if technology.beta_min is None else technology.beta_min
    return hottest <= min(baths) and max(baths) <= (technology.beta_max or math.inf)


class OutOfRangeError(DesignError):
    """A number of the design does not fit a double."""


def too_wide(function: Threshold) -> DesignError:
    return OutOfRangeError(
        f"with {len(function.weights)} inputs its virtual qubit is so empty that μ or the run time "
        "would leave the range of a double",
        hint="lower --max-fanin, or use rails of a larger ratio, as with --tech wide",
    )
