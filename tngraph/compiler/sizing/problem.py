"""What sizing asks of one kind of neuron, and how a machine measures up to that.

Machines are tried at C = 1, since time and heat grow in proportion to C.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.errors import DesignError
from tngraph.physics.machine.cases import MOST_CASES, case_count
from tngraph.physics.machine.device import Device
from tngraph.physics.machine.worst_case import Requirements, WorstCase, corners_of, worst_case_of
from tngraph.physics.noise.law import Noise, capacity_for, fine_capacity, noisiness, saddle_tails
from tngraph.physics.rates.occupation import virtual_occupation
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import LARGEST_EXPONENT, Technology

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
        self._levels = np.array(technology.read_levels)[self.corners.ones.astype(int), None]
        self._sides = np.where(self.corners.ones, -1.0, 1.0)[:, None]  # 1 to stay below its level
        self.starts = needs.starts(self.corners, technology, technology.midpoint)
        values = sorted(set(function.weights))
        self._groups = np.array([values.index(weight) for weight in function.weights], int)
        self.stretches = len(values) - 1  # weights that can be changed against the first

    @classmethod
    def on_rails(cls, function: Threshold, technology: Technology) -> "SizingProblem":
        return cls(function, Requirements((0.0,) * len(function.weights)), technology)

    def line(
        self, low: float, high: float, stretch: Sequence[float] = ()
    ) -> tuple[list[float], float] | None:
        """Slopes and offset with x at most `low` for 0, and at least `high` for 1, on the rails.

        `stretch` multiplies each weight but the first. None if that changes the function.
        """
        slopes = np.array(self.function.weights, float)
        if len(stretch):
            slopes *= np.array([1.0, *stretch])[self._groups]
        sums = self.corners.bits @ slopes
        bottom, top = sums[: self.corners.zeros].max(), sums[self.corners.zeros :].min()
        if top <= bottom:
            return None
        scale = (high - low) / (top - bottom)
        return (scale * slopes).tolist(), float(scale * top - high)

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
        found = Noise().spread(device, exponents, self._levels[rows], self.starts[rows], wanted)
        return (found.scores * self._sides[rows])[:, 0]

    def capacity(self, design: Device, score: float) -> float:
        """About the least C at which every corner is read right with this score."""
        exponents = design.exponents(self.corners.baths)
        tails = saddle_tails(design, exponents, self._levels, self.starts)
        coldest = max(self.run(design)["beta"].max(), self.technology.read_high)
        capacity = max(capacity_for(tails, self._sides, score), SMALLEST_CAPACITY)
        if tails["rival"].any() or capacity < fine_capacity(design, coldest):  # no closed form
            while (
                capacity < LARGEST and (least := self.scores(design, capacity, score).min()) < score
            ):
                capacity *= 1.001 * (score / max(least, score / 2)) ** 2
        return capacity

    def least_occupation(self, device: Device) -> float:
        return float(virtual_occupation(device.exponents(self.corners.baths)).min())


def room_in_limits(device: Device) -> list[float]:
    """For each limit that the technology sets, the share that is left of it; negative beyond it."""
    technology, rooms = device.technology, []
    if technology.max_gap is not None:
        rooms.append(1 - max(device.gaps) / technology.max_gap)
    if technology.beta_min is not None:
        rooms.append((min(device.fixed_baths) - technology.beta_min) / technology.beta_cold)
    if technology.beta_max is not None:
        rooms.append(1 - max(device.fixed_baths) / technology.beta_max)
    return rooms


def fits_limits(device: Device) -> bool:
    return all(room >= 0 for room in room_in_limits(device))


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
