"""A neuron with no modulator. Its reservoir heads for β_v, and so overshoots the rails.

That makes the margins wide and the reservoir small. Nothing has to settle and starvation does no
harm, so the run is only as long as the noise requires.
"""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tngraph.compiler.families.interface import Family
from tngraph.compiler.options import Goal
from tngraph.compiler.sizing.problem import (
    LARGEST,
    SMALLEST_CAPACITY,
    WEAK_COUPLING,
    SizingProblem,
    UnitDesign,
    fits_limits,
    room_in_limits,
    rounded,
    too_wide,
)
from tngraph.errors import DesignError
from tngraph.physics.machine.construction import build_device
from tngraph.physics.machine.device import Device
from tngraph.physics.noise.law import noisiness
from tngraph.physics.solvers.response import solve

# Of ln(time) against ln(entropy). With a goal that is not physical, both count.
_TIME_WEIGHTS = {"time": 0.99, "entropy": 0.01, "neurons": 0.25, "depth": 0.25}
_HOTTEST_REFERENCE = 0.1  # of the hot rail's β
_WATCHED = 12  # corners on each side whose noise the search follows
_SPARE = 0.005  # of each limit, since the search may end a little beyond a constraint
_MOST_ENLARGED = 1e3  # times the usual capacity, to make up for margins that losses have taken
_HOPELESS = math.log(1e3)  # a design so much dearer than the start is not worth its slow tails


class Bare(Family):
    couplings = ("measure",)
    refusal = "with no modulator, only a measurement restores its output to a rail"

    def design(self, problem: SizingProblem, goal: Goal, score: float) -> UnitDesign:
        technology, score = problem.technology, max(score, 1.0)
        capacity = _usual_capacity(score)
        one = _far_enough(max(technology.read_high, technology.midpoint), 1.02, capacity, score)
        zero = _far_enough(min(technology.read_low, technology.midpoint), 0.98, capacity, score)
        weight = sum(map(abs, problem.function.weights))
        if goal == "entropy":  # large quanta, and no more heating than a 0 needs
            gap, zero = min(1.8, 12 / weight) / one, 0.4 * zero
        else:
            gap, zero = min(1.5, 2 / weight) / one, -0.05 * one if goal == "time" else 0.0
        device = _supplied(problem, gap, zero, one)
        if goal == "entropy":  # at this rate no pattern heats the reservoir far beyond its need
            device = replace(device, mu=min(device.mu, _paced_rate(problem, device)))
        if technology.is_lossy and _settled_capacity(problem, device, score) > capacity:
            device = _against_losses(problem, gap, zero, one, score)
            capacity = max(capacity, 1.5 * _settled_capacity(problem, device, score))
        return _timed(problem, device, capacity, score)

    def searches(self, goal: Goal) -> bool:
        return True

    def improved(
        self, problem: SizingProblem, start: UnitDesign, goal: Goal, score: float, thorough: bool
    ) -> UnitDesign:
        """Sequential quadratic programming, with each corner's score as a constraint."""
        from scipy.optimize import minimize

        score = max(score, 1.0)
        search = _Search(problem, start, goal, 1.003 * score, thorough)
        found = minimize(
            search.cost,
            np.zeros(len(search.bounds)),
            method="SLSQP",
            bounds=search.bounds,
            constraints={"type": "ineq", "fun": search.slack},
            options={"maxiter": 40 if thorough else 15, "ftol": 2e-3, "eps": 2e-3},
        )
        designs = []
        for device in filter(None, map(search.device_at, (0 * found.x, found.x))):
            # The search may end a little short, where no run time makes up for that.
            for more in (1, 1.03, 1.1, 1.3) if device.beta_0 >= 0 else ():
                with suppress(DesignError):
                    capacity = rounded(more * device.capacity, 3, round)
                    designs.append(_timed(problem, _tidy(device), capacity, score))
                    break
        return min(
            designs or [start],
            key=lambda each: (not fits_limits(each.device), _log_cost(each, goal)),
        )


class _Search:
    """Each coordinate is 0 at the start, and is scaled so that a step of 1 is a large one."""

    def __init__(
        self, problem: SizingProblem, start: UnitDesign, goal: Goal, score: float, thorough: bool
    ) -> None:
        self._problem, self._goal, self._score = problem, goal, score
        self._first = first = start.device
        self._capacity = _usual_capacity(score)
        if problem.technology.is_lossy:  # its start may have needed a larger one
            self._capacity = max(self._capacity, start.noisiness * score**2)
        corners, runs = problem.corners, problem.run(first)
        virtual = runs["exponent"] / first.epsilon_z
        self._zero, self._one = virtual[: corners.zeros].max(), virtual[corners.zeros :].min()
        self._pace = _pace(problem, first)
        order = np.argsort(problem.scores(first, self._capacity, score), kind="stable")
        sides = (order[corners.ones[order] == bit][:_WATCHED] for bit in (False, True))
        self._watched = np.concatenate(list(sides))
        strongest = math.log(WEAK_COUPLING * problem.technology.gamma / first.mu)
        self.bounds = [
            (-2.0, math.log(6 / (first.epsilon_z * self._one))),  # ε_z; a quantum stays small
            (-1.5, 1.5),  # β_v of a 0
            (-0.4, 0.7),  # β_v of a 1
            (-8.0, max(strongest, 0.0)),  # μ
            (-3.0, 3.0),  # the run time, in units of the slowest corner's pace
            (math.log(SMALLEST_CAPACITY / self._capacity), 2.0),
        ]
        if thorough:
            self.bounds += [(-0.3, 0.3)] * problem.stretches
        self._dearest = self.cost(np.zeros(len(self.bounds))) + _HOPELESS

    def device_at(self, point: np.ndarray) -> Device | None:
        first = self._first
        gap, _, one, rate, duration, capacity, *stretch = np.exp(point).tolist()
        zero = self._zero + self._one * float(point[1])
        device = _build(
            self._problem, first.epsilon_z * gap, zero, self._one * one, first.mu * rate, stretch
        )
        if device is None or not (pace := _pace(self._problem, device)) > 1 / LARGEST:
            return None
        capacity *= self._capacity
        run_time = first.run_time * duration * capacity * (self._pace / pace)
        return replace(device, capacity=capacity, run_time=run_time)

    def cost(self, point: np.ndarray) -> float:
        if (device := self.device_at(point)) is None:
            return 1e3
        entropy = self._problem.corners.shares @ self._problem.run(device)["entropy"]
        return _weighed(device.run_time, entropy, self._goal)

    def slack(self, point: np.ndarray) -> np.ndarray:
        """None of these may be negative."""
        if (device := self.device_at(point)) is None or self.cost(point) > self._dearest:
            return np.full(len(self._watched) + 1 + len(room_in_limits(self._first)), -10.0)
        unit = replace(device, capacity=1.0, run_time=device.run_time / device.capacity)
        scores = self._problem.scores(unit, device.capacity, self._score, self._watched)
        limits = [room - _SPARE for room in room_in_limits(device)]
        return np.append(scores / self._score - 1, [_reference_room(device), *limits])


def _usual_capacity(score: float) -> float:
    return max(SMALLEST_CAPACITY, 2 * score**2)


def _far_enough(level: float, factor: float, capacity: float, score: float) -> float:
    """A β_v beyond the read level at which equilibrium reads right, with some to spare."""
    beta = level * factor
    while noisiness(beta, level) * (1.1 * score) ** 2 > capacity:
        beta *= factor
    return beta


def _supplied(problem: SizingProblem, gap: float, zero: float, one: float) -> Device:
    """With a 0 so hot that a bath can supply the threshold, and within the limits if it can be."""
    technology, first = problem.technology, None
    mu = WEAK_COUPLING * technology.gamma
    for lowered in 1.3 ** np.arange(40) - 1:
        device = _build(problem, gap, hot := zero - 0.2 * one * lowered, one, mu)
        if device and technology.max_gap and (over := max(device.gaps) / technology.max_gap) > 1:
            device = _build(problem, gap * (1 - _SPARE) / over, hot, one, mu)  # all gaps scale
        if device and _reference_room(device) >= 0:
            if fits_limits(device):
                return device
            first = first or device
    if first is None:
        raise DesignError("no reference bath can supply its threshold", hint="lower --max-fanin")
    return first


def _settled_capacity(problem: SizingProblem, device: Device, score: float) -> float:
    """About the C that it needs once it has settled; infinite if it settles outside a band."""
    steady, zeros = problem.run(device)["steady"], problem.corners.zeros
    low, high = problem.technology.read_levels
    zero, one = max(steady[:zeros].max(), 1e-3 * low), steady[zeros:].min()
    if zero >= low or one <= high:
        return math.inf
    return max(noisiness(zero, low), noisiness(one, high)) * (1.05 * score) ** 2


def _against_losses(
    problem: SizingProblem, gap: float, zero: float, one: float, score: float
) -> Device:
    """Of machines with other quanta and wider swings, the one that the environment moves least."""
    rated = []
    for size, hotter, colder in itertools.product((1, 0.5, 2, 4), (0, 0.3, 1), (1, 1.3, 2)):
        with suppress(DesignError):
            scaled = size * gap / (colder + hotter)
            device = _supplied(problem, scaled, zero - hotter * one, colder * one)
            needed = _settled_capacity(problem, device, score)
            if needed < _MOST_ENLARGED * _usual_capacity(score):
                rated.append(((not fits_limits(device), needed), device))
    if not rated:
        raise DesignError("the environment takes more heat than its collector can move")
    return min(rated, key=lambda each: each[0])[1]


def _build(
    problem: SizingProblem,
    gap: float,
    zero: float,
    one: float,
    mu: float,
    stretch: Sequence[float] = (),
) -> Device | None:
    """With β_v at most `zero` where it should give 0, and at least `one` elsewhere."""
    if zero >= one or (line := problem.line(gap * zero, gap * one, stretch)) is None:
        return None
    device = build_device(*line, problem.technology, epsilon_z=gap, mu=mu, modulator=None)
    return device if math.isfinite(device.beta_0) else None


def _reference_room(device: Device) -> float:
    """Not negative while the reference bath exists, and is not absurdly hot."""
    technology = device.technology
    least = _HOTTEST_REFERENCE * technology.beta_hot + 1e-3 * technology.swing
    return (device.beta_0 - least) / technology.swing * device.epsilon[0] / sum(device.epsilon)


def _pace(problem: SizingProblem, device: Device) -> float:
    """The heat current at the start, on the slowest corner."""
    runs = solve(device, device.exponents(problem.corners.baths), duration=0)
    return device.epsilon_z * float(np.abs(runs["flux"]).min())


def _paced_rate(problem: SizingProblem, device: Device) -> float:
    """About the μ that the emptiest virtual qubit can keep up with."""
    return max(_pace(problem, device) / device.epsilon_z * 10, 1 / LARGEST)


def _tidy(device: Device) -> Device:
    return replace(device, mu=rounded(device.mu, 4, math.floor), capacity=1.0)


def _timed(problem: SizingProblem, device: Device, capacity: float, score: float) -> UnitDesign:
    """With the shortest run after which a reservoir of this capacity reads right."""

    def spare(log_duration: float) -> float:
        scores = problem.scores(replace(device, run_time=math.exp(log_duration)), capacity, score)
        return float(scores.min()) - 1.0002 * score

    if not (pace := _pace(problem, device)) > 1e3 * capacity / LARGEST:
        raise too_wide(problem.function)
    low = high = -math.log(pace * problem.technology.midpoint)
    below = above = spare(low)
    for _ in range(24):
        if below < 0 <= above:
            break
        if above < 0 and 0 < above - below < 1e-6:
            break  # it has settled
        if above < 0:
            low, below, high, above = high, above, high + 0.7, spare(high + 0.7)
        else:
            high, above, low, below = low, below, low - 0.7, spare(low - 0.7)
    if above < 0:
        raise DesignError("no run time lets it read right", hint="widen the read bands")
    for _ in range(20):  # regula falsi, kept off the ends
        if above < 2e-3 or below >= 0:
            break
        middle = low + (high - low) * min(max(below / (below - above), 0.05), 0.95) + 2e-4
        if (value := spare(middle)) < 0:
            low, below = middle, value
        else:
            high, above = middle, value
    design = problem.trial(replace(device, run_time=math.exp(high)))
    return replace(design, noisiness=capacity / score**2)


def _weighed(time: float, entropy: float, goal: Goal) -> float:
    share = _TIME_WEIGHTS[goal]
    return share * math.log(time) + (1 - share) * math.log(entropy)


def _log_cost(design: UnitDesign, goal: Goal) -> float:
    return math.log(design.noisiness) + _weighed(design.device.run_time, design.worst.entropy, goal)
