"""The collector's flux, in both models.

With G the occupation of the reservoir at ε_z, each model has the form

    J = (G·P − (1 − G)·Q) / (G·R₁ + (1 − G)·R₀)

where the four terms depend on the input baths alone.
"""

import math

import numpy as np

from tngraph.kernels import subroutine
from tngraph.physics.device import CHI, EXACT, GAMMA, MU

Terms = tuple[float, float, float, float]


@subroutine
def occupations(exponent: float) -> tuple[float, float]:
    """g = 1/(1 + e^exponent) and 1 − g, each to full relative precision."""
    small = math.exp(-abs(exponent))
    large = 1.0 / (1.0 + small)
    return (small * large, large) if exponent >= 0 else (large, small * large)


@subroutine
def collector_terms(exponents: np.ndarray, constants: np.ndarray, work: np.ndarray) -> Terms:
    """P, Q, R₁ and R₀ from s_k·ε_k·β_k for k = 0..n. `work` has room for n + 2 numbers."""
    count = len(exponents)
    mu, gamma = constants[MU], constants[GAMMA]
    if not constants[EXACT]:
        x = 0.0
        for k in range(count):
            x += exponents[k]
        excited, ground = occupations(x)
        return ground, excited, 1.0 / mu, 1.0 / mu

    work[0] = 1.0  # work[j] becomes the chance that j qubits differ from h
    for k in range(count):
        q, p = occupations(exponents[k])
        work[k + 1] = work[k] * q
        for j in range(k, 0, -1):
            work[j] = work[j] * p + work[j - 1] * q
        work[0] *= p
    match, opposite = work[0], work[count]
    # The alternating sums over B and B′ are taken in closed form, so every term is positive.
    survival, harmonic = 1.0 / mu, 0.0
    hop = (count * gamma + mu) / (2.0 * constants[CHI] ** 2)
    excited, ground = hop + opposite / mu, hop + match / mu
    for j in range(1, count + 1):
        fast, faster = 1.0 / (j * gamma), 1.0 / (j * gamma + mu)
        survival *= j * gamma * faster
        harmonic += fast
        excited += work[j] * fast + work[count - j] * faster
        ground += work[count - j] * fast + work[j] * faster
    returns = harmonic + survival
    return match, opposite, excited + match * returns, ground + opposite * returns


@subroutine
def collector_flux(terms: Terms, excited: float, ground: float) -> float:
    """Quanta a unit of time out of a reservoir whose occupation at ε_z is `excited`."""
    return (excited * terms[0] - ground * terms[1]) / (excited * terms[2] + ground * terms[3])
