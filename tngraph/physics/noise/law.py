"""Where a reservoir's β ends, on fixed baths: by the jump process, or by the paper's Gaussian."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tngraph.kernels import in_parallel, kernel, subroutine
from tngraph.physics.machine.device import Device, Model
from tngraph.physics.noise.ladder import ladder_tails
from tngraph.physics.noise.saddle import TAIL, WORKSPACE, Request, find_tails
from tngraph.physics.noise.scores import score_for, tail
from tngraph.physics.rates.records import packed, workspace
from tngraph.physics.solvers.response import solve

ALLOWANCE = 1.25
"""A stated bound is so many times the computed chance, which is good to a few per cent."""

_TAILS_A_THREAD = 512
_STARTS = 24
_UNDERFLOW = 39.0  # the score beyond which a double holds no chance
_NODES = np.array([-8, -6, -4.5, -3.5, -2.6, -1.8, -1.05, -0.35])  # in σ, and likewise above


class Spread(NamedTuple):
    scores: np.ndarray
    """(rows, levels): β ends below a level with the chance of its score."""
    sigma: np.ndarray
    """(rows,): the width in β about the centre, which says little of the tails."""


class Quantiles(NamedTuple):
    """For each row, values of β that rise, and their scores."""

    betas: np.ndarray
    scores: np.ndarray


@dataclass(frozen=True)
class Noise:
    """Each method takes rows of s_k·ε_k·β_k, and runs the device for its run time."""

    model: Model = "exact"
    sigma: float | None = None  # a fixed σ, in place of the jump process

    def spread(
        self,
        device: Device,
        exponents: np.ndarray,
        levels: ArrayLike,
        starts: np.ndarray | None = None,
        horizon: float = _UNDERFLOW,
    ) -> Spread:
        """At levels of β: the same for every row, or a list for each.

        A score that is truly beyond the `horizon` may come out further still.
        """
        levels = np.broadcast_to(levels, (len(exponents), np.shape(levels)[-1]))
        starts = np.full(len(exponents), device.reservoir.start) if starts is None else starts
        beta = solve(device, exponents, self.model, starts)["beta"]
        if self.sigma:
            return Spread((levels - beta[:, None]) / self.sigma, np.full(len(beta), self.sigma))
        action = (0.5 * horizon**2 + 10) / device.capacity
        tails = saddle_tails(device, exponents, levels, starts, self.model, horizon=action)
        scores = scores_at(tails, device.capacity)
        for row in np.flatnonzero(tails["rival"].any(axis=1)).tolist():
            marked = tails["rival"][row] > 0
            scores[row, marked] = _summed_over_starts(
                device,
                self.model,
                exponents[row],
                starts[row],
                levels[row, marked],
                scores[row, marked],
            )
        coldest = np.maximum(np.maximum(beta, starts), levels.max(axis=1))
        for row in np.flatnonzero(device.capacity < fine_capacity(device, coldest)).tolist():
            hottest = min(beta[row], starts[row])
            logs = ladder_tails(
                device, self.model, exponents[row], starts[row], levels[row], hottest
            )
            if logs is not None:
                scores[row] = _scores_of_logs(*logs)
        return Spread(scores, beta * tails["width"][:, 0] / math.sqrt(device.capacity))

    def at_read_levels(self, device: Device, exponents: np.ndarray) -> Spread:
        return self.spread(device, exponents, device.technology.read_levels)

    def quantiles(self, device: Device, exponents: np.ndarray) -> Quantiles:
        """The whole law, for `draw`. The read levels are among its nodes, so readings are exact."""
        beta = solve(device, exponents, self.model)["beta"]
        width = (self.at_read_levels(device, exponents).sigma / beta).clip(1e-6, 0.3)
        nodes = beta[:, None] * np.exp(width[:, None] * np.r_[_NODES, -_NODES])
        levels = np.broadcast_to(device.technology.read_levels, (len(beta), 2))
        betas = np.sort(np.hstack([nodes, levels]), axis=1)
        scores = self.spread(device, exponents, betas).scores
        return Quantiles(betas, np.maximum.accumulate(scores, axis=1))


@subroutine
def quantile(table: Quantiles, row: int, score: float) -> float:
    """The β at which a standard Gaussian draw puts the reservoir."""
    node, last = 1, table.scores.shape[1] - 1
    while node < last and table.scores[row, node] < score:
        node += 1
    below, above = table.scores[row, node - 1], table.scores[row, node]
    share = (score - below) / (above - below) if above > below else 0.5
    low, high = table.betas[row, node - 1], table.betas[row, node]
    return max(low + share * (high - low), low / 2)


@kernel
def draw(table: Quantiles, rows: np.ndarray, scores: np.ndarray, betas: np.ndarray) -> None:
    for index in range(len(rows)):
        betas[index] = quantile(table, rows[index], scores[index])


def saddle_tails(
    device: Device,
    exponents: np.ndarray,
    levels: np.ndarray,
    starts: np.ndarray,
    model: Model = "exact",
    fixed: bool = False,
    horizon: float = math.inf,
) -> np.ndarray:
    """A `TAIL` for each of (rows, levels). It holds for any C at the same run time over C."""
    (machines, qubits), levels = packed([device], model), np.array(levels, float, order="C")
    exponents, tails = np.ascontiguousarray(exponents), np.empty(levels.shape, TAIL)

    def fill(low: int, high: int) -> None:
        rows, work = slice(low, high), (workspace(len(device.h)), np.empty(WORKSPACE))
        request = Request(exponents[rows], starts[rows], levels[rows], fixed, horizon)
        find_tails(machines, qubits[0], request, tails[rows], *work)

    list(in_parallel(fill, range(0, len(levels), max(_TAILS_A_THREAD // levels.shape[1], 1))))
    return tails


def scores_at(tails: np.ndarray, capacity: float) -> np.ndarray:
    return tails["root"] * math.sqrt(capacity) + tails["skew"] / math.sqrt(capacity)


def capacity_for(tails: np.ndarray, sides: np.ndarray, score: float) -> float:
    """The least C at which every tail has this score. A side is 1 below its level, or −1."""
    root, skew = tails["root"] * sides, tails["skew"] * sides
    if not (root > 0).all():
        return math.inf
    return (
        float(((score + np.sqrt(np.maximum(score**2 - 4 * root * skew, 0))) / root).max() / 2) ** 2
    )


def fine_capacity(device: Device, coldest: np.ndarray | float) -> np.ndarray | float:
    """The C above which a quantum is smaller than the spread of the energy, as a saddle needs.

    Where the modulator has a smaller gap of its own, that fills the steps in.
    """
    gap = min(device.epsilon_z, device.modulator.gap) if device.modulator else device.epsilon_z
    return (gap * coldest) ** 2 if gap == device.epsilon_z else 0 * coldest


def noisiness(beta: float, level: float) -> float:
    """The C at which `level` has a score of 1, for a reservoir in equilibrium at `beta`."""
    ratio = beta / level
    return 0.5 / (ratio - 1 - math.log(ratio)) if abs(ratio - 1) > 1e-6 else (ratio - 1) ** -2


def stated_chance(scores: np.ndarray | float) -> np.ndarray:
    """The bound that is given for a tail."""
    return np.minimum(ALLOWANCE * tail(scores), 1)


def score_needed(error: float) -> float:
    """The inverse of `stated_chance`."""
    return score_for(error / ALLOWANCE)


def _summed_over_starts(
    device: Device,
    model: Model,
    exponents: np.ndarray,
    start: float,
    levels: np.ndarray,
    estimates: np.ndarray,
) -> np.ndarray:
    """Scores from the tails of fixed starts, each with its weight in equilibrium."""
    from scipy.interpolate import CubicSpline
    from scipy.special import log_ndtr, logsumexp

    # Starts are e^kick times as hot. Those that are rarer than the tail itself cannot add to it.
    rarest = (np.abs(estimates).max().clip(max=40) ** 2 / 2 + 15) / device.capacity
    reach = math.sqrt(2 * rarest)
    kicks = np.linspace(-min(reach + rarest, 6), math.log1p(reach + rarest), _STARTS)
    rows = np.tile(exponents, (_STARTS, 1)), np.tile(levels, (_STARTS, 1))
    tails = saddle_tails(device, *rows, start * np.exp(-kicks), model, fixed=True)
    fine = np.linspace(kicks[0], kicks[-1], 40 * _STARTS)
    scores = CubicSpline(kicks, scores_at(tails, device.capacity))(fine)
    weights = (device.capacity + 1) * fine - device.capacity * np.exp(fine)
    weights = (weights - logsumexp(weights))[:, None]
    return _scores_of_logs(*(logsumexp(weights + log_ndtr(z), axis=0) for z in (scores, -scores)))


def _scores_of_logs(below: np.ndarray, above: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri_exp

    return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))
