"""The least of a cost under constraints. It knows nothing of neurons.

It is sequential quadratic programming in a trust region, on a feasible path: each step is moved
back inside the constraints before it is judged. Good machines lie in narrow curved valleys, beside
points that have no cost at all, and there a line search such as SLSQP's stalls.

It works best where a step of 1 is large in every coordinate, the cost is a logarithm, and each
slack is of order 1 and keeps falling beyond its limit, so that it shows the way back.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tngraph.compiler.sizing.quadratic import Limits, learnt, least_quadratic

Measure = Callable[[np.ndarray], tuple[float, np.ndarray] | None]
"""From a point to its cost and its slacks, of which none may be negative; None if it has none.

A point with no finite cost may still give some slacks, and NaN for the others.
"""

_FIRST_CURVATURE = 0.5
_SPENT = 0.8  # the most of a slack that one step may use up
_CORRECTIONS = 4  # of a step
_MOST_IDLE = 3  # steps in a row that gain too little
_WELL_INSIDE = 0.02  # the slack at which a point is feasible enough to start from


class Found(NamedTuple):
    point: np.ndarray
    cost: float
    slacks: np.ndarray

    @property
    def is_whole(self) -> bool:
        return math.isfinite(self.cost + self.slacks.sum())

    @property
    def shortfall(self) -> float:
        return max(-float(self.slacks.min(initial=0.0)), 0.0)

    @property
    def is_feasible(self) -> bool:
        return self.shortfall == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: feasible points by their cost, and then the others by how near."""
        return self.shortfall, self.cost


class Patience(NamedTuple):
    evaluations: int = 1500
    tolerance: float = 1e-4  # a gain in cost, or a slack, too small to matter
    step: float = 1e-4  # of the finite differences; well above the noise of the measure
    reach: float = 1.5  # how far a coordinate may move in one step


def minimise(
    measure: Measure,
    start: Sequence[float] | np.ndarray,
    bounds: Sequence[tuple[float, float]],
    patience: Patience = Patience(),  # noqa: B008 (it is immutable)
) -> Found:
    """The cheapest feasible point that was seen, or else the least infeasible.

    No point is measured twice, and none out of bounds. If the start has no measure, it is returned
    with an infinite cost and shortfall.
    """
    low, high = np.array(bounds, float).T
    search = _Search(measure, low, high, patience)
    first = np.clip(np.array(start, float), low, high)
    if not ((found := search.at(first)) and found.is_whole):
        return Found(first, math.inf, np.array([-math.inf]))
    with suppress(_OutOfPatienceError):
        search.run()
    return search.best


class _OutOfPatienceError(Exception):
    pass


class _Plan(NamedTuple):
    step: np.ndarray
    weights: np.ndarray  # of the cost and of each slack, in the Lagrangian


class _Search:
    best: Found

    def __init__(self, measure: Measure, low: np.ndarray, high: np.ndarray, patience: Patience):
        self._measure, self._low, self._high, self._patience = measure, low, high, patience
        self._seen: dict[bytes, Found | None] = {}
        self._reach, self._curvature = patience.reach / 2, _FIRST_CURVATURE * np.eye(len(low))

    def at(self, point: np.ndarray) -> Found | None:
        point = np.clip(point, self._low, self._high)
        if (key := point.tobytes()) not in self._seen:
            if len(self._seen) >= max(self._patience.evaluations, 1):
                raise _OutOfPatienceError
            measured = self._measure(point.copy())
            found = self._seen[key] = measured and Found(point, float(measured[0]), measured[1])
            if found and found.is_whole and (len(self._seen) == 1 or found.rank < self.best.rank):
                self.best = found
        return self._seen[key]

    def run(self) -> None:
        here, patience, idle = self.best, self._patience, 0
        slopes = self._slopes(here)
        while self._reach > patience.step:
            plan = self._descent(here, slopes) if here.is_feasible else self._approach(here, slopes)
            if plan is None:
                return
            length = float(np.abs(plan.step).max())
            there = self._corrected(here, slopes[1:], plan.step)
            if there is None or not there.rank < here.rank:
                if here.is_feasible and -slopes[0] @ plan.step < patience.tolerance:
                    return
                self._reach = length / 3
                continue
            if (idle := 0 if self._has_gained(here, there) else idle + 1) == _MOST_IDLE:
                return
            before, slopes = slopes, self._slopes(there)
            change = plan.weights @ (slopes - before)
            self._curvature = learnt(self._curvature, there.point - here.point, change)
            if there.is_feasible and not here.is_feasible:
                self._curvature = _FIRST_CURVATURE * np.eye(len(change))
            here, self._reach = there, min(max(self._reach, 2 * length), patience.reach)

    def _has_gained(self, here: Found, there: Found) -> bool:
        if here.is_feasible:
            return here.cost - there.cost > self._patience.tolerance
        return there.shortfall < 0.98 * here.shortfall

    def _descent(self, here: Found, slopes: np.ndarray) -> _Plan | None:
        limits = Limits(slopes[1:], -_SPENT * here.slacks, *self._box(here.point, self._reach))
        solved = least_quadratic(slopes[0], self._curvature, limits)
        return solved and _Plan(solved[0], np.append(1.0, -solved[1]))

    def _approach(self, here: Found, slopes: np.ndarray) -> _Plan | None:
        """The rise of the least slack is one more coordinate. What holds already is kept."""
        lacking, wanted = here.slacks < 0, here.shortfall + _WELL_INSIDE
        low, high = self._box(here.point, self._reach)
        limits = Limits(
            np.column_stack([slopes[1:], -1.0 * lacking]),
            np.where(lacking, -here.shortfall - here.slacks, -_SPENT * here.slacks),
            np.append(low, 0.0),
            np.append(high, wanted),
        )
        curvature = np.pad(self._curvature, (0, 1))
        curvature[-1, -1] = 0.01 / wanted
        solved = least_quadratic(np.append(0 * low, -1.0), curvature, limits)
        return solved and _Plan(solved[0][:-1], np.append(0.0, -solved[1]))

    def _corrected(self, here: Found, rows: np.ndarray, step: np.ndarray) -> Found | None:
        """The end of a step, moved back to where the slacks are about as they were foreseen."""
        foreseen = here.slacks + rows @ step  # half of each will do, and leaves two walls apart
        aimed = np.minimum(foreseen, foreseen / 2).clip(max=_WELL_INSIDE)
        aimed += self._patience.tolerance / 2
        enough = -0.9 * here.shortfall * (here.slacks < 0)
        there, reach = self.at(here.point + step), float(np.abs(step).max())
        for _ in range(_CORRECTIONS):
            if there is None or (there.is_whole and (there.slacks >= enough).all()):
                break
            known, box = np.isfinite(there.slacks), self._box(there.point, reach)
            limits = Limits(rows[known], (aimed - there.slacks)[known], *box)
            solved = least_quadratic(0 * step, np.eye(len(step)), limits)
            if solved is None or not (move := solved[0]).any():
                break
            before, there = there, self.at(there.point + move)
            if there is not None:  # Broyden's update of the slopes
                missed = np.where(known, there.slacks, 0) - np.where(known, before.slacks, 0)
                missed = np.where(known & np.isfinite(missed), missed - rows @ move, 0.0)
                rows = rows + np.outer(missed, move) / (move @ move)
        return there if there and there.is_whole else None

    def _box(self, centre: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(self._low - centre, -reach), np.minimum(self._high - centre, reach)

    def _slopes(self, here: Found) -> np.ndarray:
        """Of the cost and then the slacks: by a step forward, or back where that finds nothing."""
        slopes = np.zeros((1 + len(here.slacks), len(here.point)))
        for k in range(len(here.point)):
            for step in (self._patience.step, -self._patience.step):
                moved = here.point.copy()
                moved[k] += step
                inside = self._low[k] <= moved[k] <= self._high[k]
                if inside and (there := self.at(moved)) and there.is_whole:
                    slopes[0, k] = (there.cost - here.cost) / step
                    slopes[1:, k] = (there.slacks - here.slacks) / step
                    break
        return slopes
