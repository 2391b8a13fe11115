"""Finding small integer weights for a function, such that a bath can supply its threshold."""

from dataclasses import dataclass

import numpy as np

from tngraph.circuit.gate import Threshold
from tngraph.circuit.truth import pattern_bits, to_array
from tngraph.physics.machine.cases import MOST_CASES, case_count, lay_out_cases
from tngraph.physics.technology.model import Technology

# The virtual qubit of a heavier neuron is emptier than a double can express on the paper's rails.
HEAVIEST = 24
_LARGEST_WEIGHT = 4096
_ROWS_A_ROUND = 48
_HEATER_BIAS = 0.25  # the least, or else its reference bath would be all but infinitely hot


@dataclass(frozen=True)
class BathRule:
    """Which weights a reference bath can serve: β₀ ≥ 0 and ε₀ > 0.

    With W = Σ w, that takes a bias θ + W·β_hot/S of the sign of W. A heater's ε_z outweighs every
    W, so it has no `rising` weights, and needs a negative bias.
    """

    technology: Technology
    rising: bool = True
    is_driven: bool = False  # by levels far above the hot rail's temperature, as good as β = 0

    def allows(self, total: np.ndarray | float, threshold: np.ndarray | float) -> np.ndarray:
        """With the threshold half a unit below the stated one."""
        swing = self.technology.swing
        bias = np.asarray((threshold - 0.5) * swing + self.technology.beta_hot * total)
        if not self.rising:
            return (bias <= -_HEATER_BIAS * swing) & ((threshold <= 0) | (not self.is_driven))
        return np.where(total > 0, bias >= 0, bias <= 0)

    def has_bath(self, function: Threshold) -> bool:
        return bool(self.allows(sum(function.weights), function.threshold))

    def branches(self, sizes: np.ndarray) -> list[list[tuple[np.ndarray, float, float]]]:
        """The same as linear bounds on the weights and the threshold. One set must hold."""
        total = np.append(sizes, 0)
        bias = np.append(sizes * self.technology.beta_hot / self.technology.swing, 1)
        if not self.rising:
            unbiased = [(np.append(0 * sizes, 1), -np.inf, 0.0)] * self.is_driven
            return [[(bias, -np.inf, 0.5 - _HEATER_BIAS), *unbiased]]
        return [
            [(total, 1, np.inf), (bias, 0.5, np.inf)],
            [(total, -np.inf, 0), (bias, -np.inf, 0.5)],
        ]


def separate(ones: int, zeros: int, width: int, rule: BathRule | None = None) -> Threshold | None:
    """The lightest weights that tell two sets of patterns apart, or None if none do.

    With a rule, the weights also keep to it.
    """
    high, low = to_array(ones, width), to_array(zeros, width)
    for position in range(width):
        up, down = high.reshape(-1, 2, 1 << position), low.reshape(-1, 2, 1 << position)
        if (up[:, 1] & down[:, 0]).any() and (up[:, 0] & down[:, 1]).any():
            return None  # this input both raises and lowers the output
    stated = high | low
    return fit(pattern_bits(width)[stated], high[stated], rule)


def fit(
    points: np.ndarray,
    labels: np.ndarray,
    rule: BathRule | None,
    sizes: np.ndarray | None = None,
) -> Threshold | None:
    """An integer program: least Σ sizes·|w| with [w·point ≥ threshold] equal to each label."""
    if labels.all() or not labels.any():
        return Threshold((0,) * points.shape[1], 0 if labels.all() else 1)
    sizes = np.ones(points.shape[1]) if sizes is None else sizes
    free = _solve(points, labels, sizes, [])
    if free is None or rule is None or rule.allows(sizes @ free.weights, free.threshold):
        return free
    branches = rule.branches(sizes)
    found = [each for bounds in branches if (each := _solve(points, labels, sizes, bounds))]
    return min(found, key=lambda each: sizes @ np.abs(each.weights), default=None)


def is_separable(points: np.ndarray, labels: np.ndarray) -> bool:
    """A linear program, which is much quicker than `fit`."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows = np.hstack([points, -np.ones((len(points), 1))]) * np.where(labels, 1, -1)[:, None]
    limits = Bounds(-_LARGEST_WEIGHT, _LARGEST_WEIGHT)
    return bool(
        milp(np.zeros(rows.shape[1]), bounds=limits, constraints=LinearConstraint(rows, 1)).success
    )


def realise(function: Threshold, rule: BathRule) -> Threshold | None:
    """Weights for the same function that a bath can serve: the given ones, if they are light."""
    weights = np.array(function.weights, object)
    if rule.has_bath(function) and (sum(abs(weights)) <= HEAVIEST or max(abs(weights)) == 1):
        return function
    if not rule.rising and min(weights) > 0:
        return None  # a heater that warmer inputs turn on could not be cold on hot ones
    if len(weights) <= 4 and (found := _search_near(function, rule)):
        return found
    if case_count(function.weights) > MOST_CASES:
        return function if rule.has_bath(function) else None
    bits = lay_out_cases(function.weights).bits
    values = list(dict.fromkeys(function.weights))
    members = np.array([[weight == value for value in values] for weight in function.weights], int)
    labels = (bits @ weights >= function.threshold).astype(bool)
    found = fit(bits @ members, labels, rule, members.sum(axis=0))
    return found and Threshold(tuple((members @ found.weights).tolist()), found.threshold)


def _search_near(function: Threshold, rule: BathRule) -> Threshold | None:
    """Try every small set of weights, which for a few inputs is far quicker than a solver."""
    width = len(function.weights)
    bits = pattern_bits(width)
    labels = (bits @ np.array(function.weights, object) >= function.threshold).astype(bool)
    if labels.all() or not labels.any():
        return None
    sizes = np.indices((8,) * width).reshape(width, -1).T
    trials = sizes * [1 if weight > 0 else -1 for weight in function.weights]
    sums = trials @ bits.T.astype(float)
    highest, lowest = sums[:, labels].min(axis=1), sums[:, ~labels].max(axis=1) + 1
    totals = trials.sum(axis=1)
    thresholds = np.where((totals > 0) & rule.rising, highest, lowest)
    works = np.flatnonzero((lowest <= highest) & rule.allows(totals, thresholds))
    if not len(works):
        return None
    best = works[sizes[works].sum(axis=1).argmin()]
    return Threshold(tuple(trials[best].tolist()), int(thresholds[best]))


def _solve(
    points: np.ndarray,
    labels: np.ndarray,
    sizes: np.ndarray,
    rules: list[tuple[np.ndarray, float, float]],
) -> Threshold | None:
    from scipy.optimize import Bounds, LinearConstraint, milp

    width = points.shape[1]
    # The unknowns are the positive parts of the weights, their negative parts, and the threshold.
    spread = np.hstack(
        [np.eye(width + 1, width), -np.eye(width + 1, width), np.eye(width + 1)[:, -1:]]
    )
    lower = np.append(np.zeros(2 * width), -np.inf)
    upper = np.append(np.full(2 * width, _LARGEST_WEIGHT), np.inf)
    fixed = [LinearConstraint(row @ spread, low, high) for row, low, high in rules]
    rows = np.hstack([points, -np.ones((len(points), 1))])
    active = np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_A_ROUND)).astype(int))
    while True:  # few rows ever bind, so add only those that the answer breaks
        sides = np.where(labels[active], 0, -np.inf), np.where(labels[active], np.inf, -1)
        result = milp(
            np.concatenate([sizes, sizes, [0]]),
            integrality=np.ones(2 * width + 1),
            bounds=Bounds(lower, upper),
            constraints=[LinearConstraint(rows[active] @ spread, *sides), *fixed],
            options={"node_limit": 300},
        )
        if result.x is None:
            return None
        answer = spread @ np.round(result.x)
        excess = rows @ answer
        broken = np.flatnonzero((excess >= 0) != labels)
        if not len(broken):
            return Threshold(tuple(int(weight) for weight in answer[:-1]), int(answer[-1]))
        worst = broken[np.argsort(-np.abs(excess[broken]), kind="stable")[:_ROWS_A_ROUND]]
        if np.isin(worst, active).all():
            return None
        active = np.union1d(active, worst)
