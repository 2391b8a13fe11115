"""The thermal occupation of a qubit, g(x) = 1/(1 + eˣ) with x = εβ."""

import math

import numpy
from numpy.typing import ArrayLike

from tngraph.kernels import inlined


def log_occupation(exponent: ArrayLike) -> numpy.ndarray:
    """ln g, which stays finite where g itself underflows."""
    return -numpy.logaddexp(0, numpy.asarray(exponent, float))


def occupation(exponent: ArrayLike) -> numpy.ndarray:
    return numpy.exp(log_occupation(exponent))


def log_occupation_drop(gap: float, warmer: float, colder: float) -> float:
    """ln[g(gap·warmer) − g(gap·colder)], with no cancellation."""
    ends = log_occupation([gap * warmer, -gap * colder]).sum()
    return math.log(-math.expm1(gap * (warmer - colder))) + float(ends)


def virtual_occupation(exponents: numpy.ndarray) -> numpy.ndarray:
    """n_v = Π p_k + Π q_k for each row of s_k·ε_k·β_k."""
    first, second = (log_occupation(side).sum(axis=-1) for side in (exponents, -exponents))
    return numpy.exp(first) + numpy.exp(second)


def populations(exponent: float) -> tuple[float, float]:
    """g and 1 − g for one number, each to full relative precision."""
    small = 0.0 if abs(exponent) > 746.0 else math.exp(-abs(exponent))  # underflow is slow
    large = 1.0 / (1.0 + small)
    return (small * large, large) if exponent >= 0 else (large, small * large)


occupations = inlined(populations)
"""The same, for kernels."""
