"""Searching a kind's knobs for the least entropy or time."""

import math
from dataclasses import replace

import numpy as np

from tngraph.compiler.options import Goal
from tngraph.compiler.sizing.shape import Kind, Knobs, Shape, rounded
from tngraph.physics.device import collector_gaps
from tngraph.physics.technology import Technology

_INFEASIBLE = 1e4


def promising_gap(technology: Technology) -> float:
    """Where both costs are near their least, as the modulator then opposes the collector least."""
    return rounded(3 / technology.beta_cold, 2, round)


def log_cost(shape: Shape, kind: Kind, goal: Goal) -> float:
    """The logarithm of what the kind costs at the capacity that its headroom calls for."""
    if kind.role.tolerance is None:
        capacity = shape.noisiness
    else:  # droop falls as 1/C, and outweighs noise
        capacity = max(beta**2 / room for room, beta in shape.headroom)
    time, entropy = math.log(shape.knobs.duration), math.log(shape.envelope.entropy)
    # A clocked consumer's heat sets the capacities, and so the times, of all before it.
    time_weight = 0.3 if any(kind.role.tolerances) else 1.0
    if goal == "entropy":
        time_weight = 0.003  # a slower neuron never makes more entropy, so time breaks the tie
    return math.log(capacity) + time_weight * time + (1 - time_weight) * entropy


def tune(kind: Kind, start: Shape, goal: Goal, thorough: bool) -> Shape:
    """Nelder–Mead over ε_z, the two margins, μ and the run time; if thorough, each weight too."""
    from scipy.optimize import minimize

    first, technology = start.knobs, kind.technology
    values = sorted(set(kind.function.weights))
    groups = np.array([values.index(weight) for weight in kind.function.weights])
    levels = kind.corners.bits @ np.array(first.slopes) - first.offset
    low, high = levels[: kind.corners.zeros].max(), levels[kind.corners.zeros :].min()
    scarcity = kind.least_occupation(
        *collector_gaps(first.slopes, first.offset, first.epsilon_z, technology)
    )

    def knobs_at(point: np.ndarray) -> Knobs | None:
        """Each coordinate is the logarithm of a factor on the start, chosen to act on its own."""
        gap, below, above, coupling, settling, *stretch = np.exp(np.clip(point, -20, 20)).tolist()
        slopes = np.array(first.slopes) * (np.array([1.0, *stretch])[groups] if stretch else 1.0)
        sums = kind.corners.bits @ slopes
        top, bottom = sums[kind.corners.zeros :].min(), sums[: kind.corners.zeros].max()
        epsilon_z = first.epsilon_z * gap
        if top <= bottom or epsilon_z * technology.beta_cold > 50:
            return None
        scale = (high * above - low * below) / (top - bottom)
        scaled, offset = tuple((scale * slopes).tolist()), float(scale * top - high * above)
        gaps, beta_0 = collector_gaps(scaled, offset, epsilon_z, technology)
        if not 0 <= beta_0 < 1e3 * technology.beta_cold:
            return None
        mu = first.mu * coupling * (kind.least_occupation(gaps, beta_0) / scarcity)
        mu = min(mu, kind.strongest_mu(epsilon_z))
        if mu < 1e-280:
            return None
        return Knobs(epsilon_z, scaled, offset, mu, first.duration * settling * (first.mu / mu))

    def cost(point: np.ndarray) -> float:
        knobs = knobs_at(point)
        return _INFEASIBLE if knobs is None else _judged(kind.shape(knobs), kind, goal)

    point = np.zeros(5 + thorough * (len(values) - 1))
    steps = np.array(
        [0.3, -0.15, -0.15, -1.0 if goal == "entropy" else 0.5, -0.2] + [-0.1] * (len(point) - 5)
    )
    for restart in range(2 if thorough else 1):
        simplex = np.vstack([point, point + np.diag(steps / (1 + restart))])
        budget = 60 * len(point) if thorough else 50
        options = {"initial_simplex": simplex, "maxfev": budget, "xatol": 0.01, "fatol": 1e-3}
        point = minimize(cost, point, method="Nelder-Mead", options=options).x
    best = knobs_at(point)
    if best is None:
        return start
    shape = kind.shape(replace(best, mu=rounded(best.mu, 4, math.floor)))
    return min(start, shape, key=lambda each: _judged(each, kind, goal))


def _judged(shape: Shape, kind: Kind, goal: Goal) -> float:
    least = min(room for room, _ in shape.headroom)
    return log_cost(shape, kind, goal) if least > 0 else _INFEASIBLE / 2 - least
