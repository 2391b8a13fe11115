"""Reading a reservoir, and the chance that thermal noise spoils the reading."""

import math
from statistics import NormalDist

import numpy as np

from tngraph.physics.technology import Technology

INVALID = 2
"""The reading between the two bands, beside 0 and 1."""


def read(beta: np.ndarray, technology: Technology) -> np.ndarray:
    """0, 1 or `INVALID`. A β that is NaN reads as invalid."""
    low, high = beta <= technology.read_low, beta >= technology.read_high
    return np.where(low, 0, np.where(high, 1, INVALID)).astype(np.uint8)


def margin(beta: np.ndarray, bit: np.ndarray, technology: Technology) -> np.ndarray:
    """How far β lies inside the band of `bit`; negative outside it."""
    return np.where(bit, beta - technology.read_high, technology.read_low - beta)


def spread(beta: np.ndarray, capacity: float | np.ndarray, sigma: float | None) -> np.ndarray:
    """The σ of a reading: β/√C, unless a fixed one is given."""
    return beta / np.sqrt(capacity) if sigma is None else np.full(np.shape(beta), sigma)


def tail(deviations: np.ndarray | float) -> np.ndarray:
    """The chance that a Gaussian lies more than so many σ above its mean."""
    scaled = np.asarray(deviations, float) / math.sqrt(2)
    if scaled.size > 1000:  # worth the time that SciPy takes to load
        from scipy.special import erfc

        return 0.5 * erfc(scaled)
    return 0.5 * np.fromiter(map(math.erfc, scaled.flat), float, scaled.size).reshape(scaled.shape)


def deviations_for(chance: float) -> float:
    """The inverse of `tail`."""
    return -NormalDist().inv_cdf(chance)


def reading_chances(beta: np.ndarray, sigma: np.ndarray, technology: Technology) -> np.ndarray:
    """The chances of 0, 1 and `INVALID` along a new last axis, each precise however small."""
    low, high = (technology.read_low - beta) / sigma, (technology.read_high - beta) / sigma
    past_low, past_high = tail(abs(low)), tail(abs(high))
    between = np.where((low > 0) == (high > 0), abs(past_low - past_high), 1 - past_low - past_high)
    zero, one = (
        np.where(low < 0, past_low, 1 - past_low),
        np.where(high > 0, past_high, 1 - past_high),
    )
    return np.stack([zero, one, between], axis=-1)
