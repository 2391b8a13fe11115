"""The search for one kind of neuron, in any family, against the device itself.

From a machine that settles inside its bands, it makes the cost least, with each case's chance of
a misread as a constraint.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from tngraph.compiler.options import Goal
from tngraph.compiler.sizing.blueprint import Blueprint, Shapes, tightest
from tngraph.compiler.sizing.problem import (
    SMALLEST_CAPACITY,
    SizingProblem,
    UnitDesign,
    rounded,
    too_wide,
)
from tngraph.compiler.sizing.search import Patience, minimise
from tngraph.compiler.sizing.settling import settled, suits_as_it_is
from tngraph.errors import DesignError
from tngraph.physics.machine.device import Device
from tngraph.physics.noise.law import capacity_for, saddle_tails

BRIEF, USUAL, THOROUGH = 12, 30, 150
"""The most steps of a search: to compare machines by, to come near the best, and to converge."""

# Of ln(time) against ln(entropy). Each physical goal lets the other break a tie.
_TIME_WEIGHTS = MappingProxyType({"time": 0.997, "entropy": 0.003, "neurons": 0.25, "depth": 0.25})
_CONSUMERS_TIME_WEIGHT = 0.3  # a clocked consumer's heat sets the times of all before it
_WORTH_FINISHING = 0.4  # in ln(cost), behind the better start after a brief search
_SAME_VALLEY = 0.3  # in every coordinate
_WATCHED = 8  # corners on each side whose noise a thorough search follows
_STEP = 2e-3  # a saddle point is found to about the square of this
_EVERY = slice(None)


class Aim(NamedTuple):
    goal: Goal
    score: float  # see `score_needed`
    shares: tuple[float, ...] = ()  # how often it meets each corner, if its inputs are not random

    @property
    def least_score(self) -> float:
        """A neuron that may fail as often as not still has to end inside its band."""
        return max(self.score, 1.0)


class _Trial(NamedTuple):
    """A machine at C = 1. Its cost is the logarithm at the least C that it needs."""

    point: np.ndarray  # its shape, and then the logarithm of a factor on its run time
    device: Device
    unit_cost: float
    capacity: float
    runs: np.ndarray
    tails: np.ndarray
    rooms: np.ndarray

    @property
    def cost(self) -> float:
        return self.unit_cost + math.log(self.capacity) if self.rooms.min() >= 0 else math.inf


class Tuner:
    """It keeps what it has found, and an answer never depends on what was asked before."""

    def __init__(self, problem: SizingProblem, blueprint: Blueprint) -> None:
        self.problem, self._shapes = problem, Shapes(problem, blueprint)
        self._is_felt = problem.needs.tolerance is not None
        self._ready = [suits_as_it_is(self._shapes, each) for each in self._shapes.starts]
        self._settled: dict[int, np.ndarray | None] = {}
        self._designs: dict[tuple[Aim, int], UnitDesign] = {}

    def has_design(self) -> bool:
        return next(self._starts("time"), None) is not None

    def starts_near(self, goal: Goal) -> bool:
        """Whether the family's own start for this goal suits the device."""
        return self._ready[goal == "entropy"]

    def tuned(self, aim: Aim, steps: int) -> UnitDesign:
        """The best machine found."""
        if (aim, steps) not in self._designs:
            self._designs[aim, steps] = self._design(self._best(aim, steps), aim)
        return self._designs[aim, steps]

    def _best(self, aim: Aim, steps: int) -> _Trial:
        firsts = filter(None, (self._timed(np.append(s, 0.0), aim) for s in self._starts(aim.goal)))
        if (first := next(firsts, None)) is None:
            if not any(map(self._shapes.built, self._shapes.starts)):
                raise too_wide(self.problem.function)
            raise DesignError("no machine that was tried reads right within the device's limits")
        if steps < THOROUGH:
            return self._improved(first, aim, steps) if steps else first
        if aim.goal != "entropy":  # which alone may have two valleys, of few quanta and of many
            return self._improved(first, aim, steps)
        rough = [self._improved(each, aim, BRIEF) for each in (first, *firsts)]
        best, *others = sorted(rough, key=lambda each: each.cost)
        rivals = [
            each
            for each in others
            if each.cost < best.cost + _WORTH_FINISHING
            and np.abs(each.point - best.point).max() > _SAME_VALLEY
        ]
        finished = (self._improved(each, aim, steps) for each in (best, *rivals))
        return min(finished, key=lambda each: each.cost)

    def _starts(self, goal: Goal) -> Iterator[np.ndarray]:
        """The quick one comes first as a rule, since it stands losses best."""
        for k in (1, 0) if goal == "entropy" and self._ready[1] else (0, 1):
            if k not in self._settled:
                start = self._shapes.starts[k]
                self._settled[k] = start if self._ready[k] else settled(self._shapes, start)
            if (shape := self._settled[k]) is not None:
                yield shape
            elif not self._ready[1]:  # where the quick one fails, the other is not worth its time
                return

    def _timed(self, point: np.ndarray, aim: Aim) -> _Trial | None:
        """With about the best run time, judged by the noise of a reservoir in equilibrium."""
        problem, shape, duration = self.problem, point[:-1], float(point[-1])
        if (built := self._shapes.built(shape)) is None:
            return None

        def cost(duration: float) -> float:
            time = built.device.run_time * math.exp(duration)
            betas = problem.run(replace(built.device, run_time=time))["beta"]
            return duration + math.log(problem.rough_capacity(betas, aim.least_score))

        least = cost(duration)
        while least == math.inf and duration < point[-1] + 30:
            least = cost(duration := duration + 1.0)
        for step in (-1.0, 0.3, -0.3):
            while (moved := cost(duration + step)) < least:
                least, duration = moved, duration + step
        trials = (self._trial(np.append(shape, duration + more), aim) for more in (0.0, 0.5, 2.0))
        return next((each for each in trials if each and each.cost < math.inf), None)

    def _improved(self, best: _Trial, aim: Aim, steps: int) -> _Trial:
        """It follows the hardest corners, and goes on if others have then become harder."""
        stretches = self._stretches(steps)
        latest, watched = best, np.zeros(0, int)
        for _ in range(3 if stretches else 1):
            hardest = self._hardest(latest, _WATCHED if stretches else 2)
            if np.isin(hardest, watched).all():
                break
            watched = np.union1d(watched, hardest)
            found = self._descended(best, aim, watched, steps)
            latest = self._trial(found.point, aim) or best
            mended = self._timed(found.point, aim) if latest.cost > found.cost + 0.1 else None
            best = min(best, latest, mended or best, key=lambda each: each.cost)
        return best

    def _stretches(self, steps: int) -> bool:
        """Whether weights are tried too. Inputs off the rails call for others than whole ones."""
        return steps >= THOROUGH or any(self.problem.needs.tolerances)

    def _descended(self, start: _Trial, aim: Aim, watched: np.ndarray, steps: int) -> _Trial:
        """ln C is one more coordinate, which keeps the cost smooth where two corners tie."""
        problem, is_thorough = self.problem, steps >= THOROUGH
        trials: dict[bytes, _Trial | None] = {}

        def measure(point: np.ndarray) -> tuple[float, np.ndarray] | None:
            if (key := point[:-1].tobytes()) not in trials:
                trials[key] = self._trial(point[:-1], aim, watched)
            if (trial := trials[key]) is None:
                return None
            capacity, betas = math.exp(point[-1]), trial.runs["beta"]
            if self._is_felt:
                spare = problem.depths(betas, betas**2 / capacity)
            else:
                roots = trial.tails["root"] + trial.tails["skew"] / capacity
                scores = (roots * problem.sides[watched])[:, 0] / aim.least_score
                spare = (scores - capacity**-0.5) * math.sqrt(start.capacity)
                spare = np.append(spare, 1 - self._fine(trial.device, betas) / capacity)
            return point[-1] + trial.unit_cost, np.append(tightest(spare), trial.rooms)

        size, duration = math.log(start.capacity) + 1e-6, start.point[-1]
        bounds = [*self._shapes.bounds, (duration - 15, duration + 15)]
        bounds.append((0.0 if self._is_felt else math.log(SMALLEST_CAPACITY), size + 5))
        weights = range(self._shapes.free, len(self._shapes.bounds))
        for k in () if self._stretches(steps) else weights:
            bounds[k] = (start.point[k], start.point[k])
        evaluations = steps * (1 + sum(low < high for low, high in bounds))
        patience = Patience(evaluations, 4e-4 if is_thorough else 2e-3, _STEP, reach=1.0)
        minimise(measure, np.append(start.point, size), bounds, patience)
        # A point whose C fell short is as good as any, once it has the C that it needs.
        return min([*filter(None, trials.values()), start], key=lambda each: each.cost)

    def _trial(
        self, point: np.ndarray, aim: Aim, watched: np.ndarray | slice = _EVERY
    ) -> _Trial | None:
        if (built := self._shapes.built(point[:-1], point[-1])) is None:
            return None
        problem, device = self.problem, built.device
        runs = problem.run(device)
        entropy = runs["entropy"] @ (aim.shares or problem.corners.shares)
        if not 0 < entropy < math.inf:
            return None
        if self._is_felt:
            tails, capacity = np.empty(0), problem.rough_capacity(runs["beta"], aim.score)
        else:
            exponents = device.exponents(problem.corners.baths[watched])
            levels, starts = problem.levels[watched], problem.starts[watched]
            tails = saddle_tails(device, exponents, levels, starts)
            needed = capacity_for(tails, problem.sides[watched], aim.least_score)
            capacity = max(needed, self._fine(device, runs["beta"]), SMALLEST_CAPACITY)
        weight = _TIME_WEIGHTS[aim.goal]
        if any(problem.needs.tolerances):
            weight = min(weight, _CONSUMERS_TIME_WEIGHT)
        cost = weight * math.log(device.run_time) + (1 - weight) * math.log(entropy)
        rooms = np.append(built.rooms, tightest(problem.depths(runs["steady"]) - 1e-3))
        return _Trial(point.copy(), device, cost, capacity, runs, tails, rooms)

    def _hardest(self, trial: _Trial, count: int) -> np.ndarray:
        """So many corners on each side, with the lowest scores."""
        ones = self.problem.corners.ones
        order = np.arange(len(ones))
        if not self._is_felt:
            order = np.argsort((trial.tails["root"] * self.problem.sides)[:, 0], kind="stable")
        return np.concatenate([order[ones[order] == bit][:count] for bit in (False, True)])

    def _fine(self, device: Device, betas: np.ndarray) -> float:
        """The C above which a quantum is less than the energy's spread, as a saddle point needs."""
        return float(device.epsilon_z * max(betas.max(), self.problem.starts.max())) ** 2

    def _design(self, trial: _Trial, aim: Aim) -> UnitDesign:
        device = trial.device
        mu = rounded(device.mu, 5, math.floor)
        design = self.problem.trial(
            replace(device, mu=mu, mu_prime=device.mu_prime * (mu / device.mu))
        )
        if self._is_felt:
            return design
        least = self._fine(device, trial.runs["beta"])
        return replace(design, noisiness=trial.capacity / aim.least_score**2, least_capacity=least)
