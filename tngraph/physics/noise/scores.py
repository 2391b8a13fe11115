"""Chances as scores: z stands for the chance that a Gaussian lies less than z σ above its mean.

A score keeps its precision where the chance itself is 1e-300, or that close to 1.
"""

import math
from statistics import NormalDist

import numpy as np


def tail(scores: np.ndarray | float) -> np.ndarray:
    """The chance of lying beyond each score."""
    scaled = np.asarray(scores, float) / math.sqrt(2)
    if scaled.size > 1000:  # worth the time that SciPy takes to load
        from scipy.special import erfc

        return 0.5 * erfc(scaled)
    return 0.5 * np.fromiter(map(math.erfc, scaled.flat), float, scaled.size).reshape(scaled.shape)


def score_for(chance: float) -> float:
    """The inverse of `tail`."""
    return -NormalDist().inv_cdf(chance)


def reading_chances(scores: np.ndarray) -> np.ndarray:
    """From the scores of the two read levels, on the last axis, to the chances of 0, 1, invalid."""
    low, high = scores[..., 0], scores[..., 1]
    past_low, past_high = tail(abs(low)), tail(abs(high))
    between = np.where((low > 0) == (high > 0), abs(past_low - past_high), 1 - past_low - past_high)
    zero, one = (
        np.where(low < 0, past_low, 1 - past_low),
        np.where(high > 0, past_high, 1 - past_high),
    )
    return np.stack([zero, one, between], axis=-1)


def widened(scores: np.ndarray, sigma: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    """The scores of a law of width `sigma`, once independent Gaussian noise is added to it."""
    return scores * (sigma / np.sqrt(sigma**2 + variance))
