"""Reading a reservoir."""

import numpy as np

from tngraph.physics.technology.model import Technology

INVALID = 2
"""The reading between the two bands, beside 0 and 1."""


def read(beta: np.ndarray, technology: Technology) -> np.ndarray:
    """0, 1 or `INVALID`. A β that is NaN reads as invalid."""
    low, high = beta <= technology.read_low, beta >= technology.read_high
    return np.where(low, 0, np.where(high, 1, INVALID)).astype(np.uint8)


def margin(beta: np.ndarray, bit: np.ndarray, technology: Technology) -> np.ndarray:
    """How far β lies inside the band of `bit`; negative outside it."""
    return np.where(bit, beta - technology.read_high, technology.read_low - beta)
