"""The least of a cost under constraints. It knows nothing of neurons.

It works best where a step of 1 is large in every coordinate, the cost is a logarithm, and each
slack is of order 1 and keeps falling beyond its limit, so that it shows the way back.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

Measure = Callable[[np.ndarray], tuple[float, np.ndarray] | None]
"""From a point to its cost and its slacks, of which none may be negative; None if it has none."""

_STEPS_A_ROUND = 30
_REPELLENT = 1e3  # the cost and the shortfall that turn a line search back from an empty point
_WELL_INSIDE = 0.02  # the slack at which a point is feasible enough to start from


class Found(NamedTuple):
    point: np.ndarray
    cost: float
    slacks: np.ndarray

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
    reach: float = 1.5  # how far a coordinate may move in one round


def minimise(
    measure: Measure,
    start: Sequence[float] | np.ndarray,
    bounds: Sequence[tuple[float, float]],
    patience: Patience = Patience(),  # noqa: B008 (it is immutable)
) -> Found:
    """The cheapest feasible point that was seen, or else the least infeasible.

    Rounds of sequential quadratic programming each start afresh from the best point so far, and
    seek feasibility until it is reached. No point is measured twice, and none out of bounds. If
    the start has no measure, it is returned with an infinite cost and shortfall.
    """
    low, high = np.array(bounds, float).T
    search = _Search(measure, low, high, patience)
    first = np.clip(np.array(start, float), low, high)
    if search.at(first) is None:
        return Found(first, math.inf, np.array([-math.inf]))
    with suppress(_OutOfPatienceError):
        search.run()
    return search.best


class _OutOfPatienceError(Exception):
    pass


class _Search:
    best: Found

    def __init__(self, measure: Measure, low: np.ndarray, high: np.ndarray, patience: Patience):
        self._measure, self._low, self._high, self._patience = measure, low, high, patience
        self._seen: dict[bytes, np.ndarray | None] = {}

    def at(self, point: np.ndarray) -> np.ndarray | None:
        """The cost, and then the slacks."""
        point = np.clip(point, self._low, self._high)
        if (key := point.tobytes()) not in self._seen:
            if len(self._seen) >= max(self._patience.evaluations, 1):
                raise _OutOfPatienceError
            self._seen[key] = None
            if (measured := self._measure(point.copy())) is not None:
                values = np.append(*measured)
                if np.isfinite(values).all():
                    self._seen[key], found = values, Found(point, float(values[0]), values[1:])
                    if len(self._seen) == 1 or found.rank < self.best.rank:
                        self.best = found
        return self._seen[key]

    def run(self) -> None:
        """A round that gains nothing is tried once more, close to the best point."""
        reach, tolerance = self._patience.reach, self._patience.tolerance
        while True:
            before = self.best
            if before.is_feasible:
                has_converged = self._descend(reach)
                gained = before.cost - self.best.cost > 10 * tolerance
            else:
                has_converged = self._approach(before.point, reach)
                gained = self.best.shortfall <= 0.98 * before.shortfall
            if not gained:
                if has_converged or reach < self._patience.reach / 10:
                    return
                reach /= 5

    def _descend(self, reach: float) -> bool:
        spare = 2 * self._patience.tolerance  # the method ends a little beyond its constraints
        end, has_converged = self._solve(
            self.best.point,
            self._box(self.best.point, reach),
            lambda point: self._values(point) - spare,
            self._slopes,
        )
        if self._values(end)[0] < self.best.cost - 10 * self._patience.tolerance:
            self._approach(end, reach / 10, 2 * spare)  # it stopped at a cheap point outside
        return has_converged

    def _approach(self, start: np.ndarray, reach: float, wanted: float = _WELL_INSIDE) -> bool:
        """Raise the least slack, which is one more coordinate, to the `wanted` one."""

        def values(point: np.ndarray) -> np.ndarray:
            return np.append(0.0, self._values(point[:-1])[1:]) - point[-1]

        def slopes(point: np.ndarray) -> np.ndarray:
            rows = self._slopes(point[:-1])
            rows[0] = 0.0
            return np.column_stack([rows, np.full(len(rows), -1.0)])

        least = min(self._values(start)[1:].min(initial=wanted), wanted)
        box = [*self._box(start, reach), (least - 1, wanted)]
        return self._solve(np.append(start, least), box, values, slopes)[1]

    def _solve(
        self,
        start: np.ndarray,
        box: list[tuple[float, float]],
        values: Callable[[np.ndarray], np.ndarray],
        slopes: Callable[[np.ndarray], np.ndarray],
    ) -> tuple[np.ndarray, bool]:
        from scipy.optimize import minimize

        slacks = {"type": "ineq", "fun": lambda x: values(x)[1:], "jac": lambda x: slopes(x)[1:]}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            result = minimize(
                lambda x: values(x)[0],
                start,
                jac=lambda x: slopes(x)[0].copy(),
                method="SLSQP",
                bounds=box,
                constraints=[slacks] if len(self.best.slacks) else [],
                options={"maxiter": _STEPS_A_ROUND, "ftol": self._patience.tolerance},
            )
        return result.x, bool(result.success)

    def _box(self, centre: np.ndarray, reach: float) -> list[tuple[float, float]]:
        low, high = (np.clip(centre + side, self._low, self._high) for side in (-reach, reach))
        return list(zip(low.tolist(), high.tolist(), strict=True))

    def _values(self, point: np.ndarray) -> np.ndarray:
        if (values := self.at(point)) is None:
            return np.append(self.best.cost + _REPELLENT, 0 * self.best.slacks - _REPELLENT)
        return values

    def _slopes(self, point: np.ndarray) -> np.ndarray:
        """By a step forward, or back where that would leave the bounds or find nothing."""
        point = np.clip(point, self._low, self._high)
        slopes = np.zeros((1 + len(self.best.slacks), len(point)))
        if (here := self.at(point)) is None:
            return slopes
        for k in range(len(point)):
            for step in (self._patience.step, -self._patience.step):
                moved = point.copy()
                moved[k] += step
                inside = self._low[k] <= moved[k] <= self._high[k]
                if inside and (there := self.at(moved)) is not None:
                    slopes[:, k] = (there - here) / step
                    break
        return slopes
