"""A neuron's reservoir while its inputs stay fixed."""

import math

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.physics.collector import Terms, collector_flux, collector_terms, occupations
from tngraph.physics.device import BETA_R, CAPACITY, EPSILON_Z, MODULATION

# Five-point Gauss–Legendre rule on [0, 1].
_NODES = (
    0.046910077030668004, 0.23076534494715845, 0.5, 0.7692346550528415, 0.953089922969332,
)  # fmt: skip
_WEIGHTS = (
    0.11846344252809454, 0.23931433524968324, 0.28444444444444444, 0.23931433524968324,
    0.11846344252809454,
)  # fmt: skip

# The columns that `respond_all` fills.
BETA, ENTROPY, QUANTA, STEADY, RATE, EXPONENT, FLUX, MODULATOR_FLUX = range(8)


@subroutine
def steady_beta(terms: Terms, constants: np.ndarray) -> float:
    """Where J + J_M = 0, which is a quadratic in the odds e^(−ε_z·β)."""
    match, opposite, excited, ground = terms
    modulation = constants[MODULATION]
    bath_excited, bath_ground = occupations(constants[EPSILON_Z] * constants[BETA_R])
    square = match + modulation * excited * bath_ground
    constant = opposite + modulation * ground * bath_excited
    scale = square + constant
    if scale == 0.0:
        return constants[BETA_R]
    linear = match - opposite + modulation * (ground * bath_ground - excited * bath_excited)
    square, linear, constant = square / scale, linear / scale, constant / scale
    root = math.sqrt(linear * linear + 4.0 * square * constant)
    odds = 2.0 * constant / (linear + root) if linear > 0 else (root - linear) / (2.0 * square)
    return -math.log(min(max(odds, 1e-300), 1e300)) / constants[EPSILON_Z]


@subroutine
def fluxes(terms: Terms, constants: np.ndarray, beta: float) -> tuple[float, float]:
    """J and J_M."""
    excited, ground = occupations(constants[EPSILON_Z] * beta)
    bath_excited, bath_ground = occupations(constants[EPSILON_Z] * constants[BETA_R])
    return (
        collector_flux(terms, excited, ground),
        constants[MODULATION] * (excited * bath_ground - ground * bath_excited),
    )


@subroutine
def relaxation_rate(terms: Terms, constants: np.ndarray, beta: float, steady: float) -> float:
    """−(dβ/dt)/(β − β∞) times C, with the common factor taken out so that nothing cancels."""
    gap = constants[EPSILON_Z]
    excited, ground = occupations(gap * beta)
    final_excited, final_ground = occupations(gap * steady)
    here = excited * terms[2] + ground * terms[3]
    there = final_excited * terms[2] + final_ground * terms[3]
    conductance = (terms[0] * (terms[3] / here) + terms[1] * (terms[2] / here)) / there
    apart = abs(gap * (beta - steady))
    slope = excited * final_ground if beta < steady else final_excited * ground
    slope *= -math.expm1(-apart) / apart if apart > 0 else 1.0
    return (beta * gap) ** 2 * slope * (conductance + constants[MODULATION])


@subroutine
def _rates(terms: Terms, constants: np.ndarray, x: float, beta: float) -> tuple[float, float]:
    """Entropy production, and J."""
    gap = constants[EPSILON_Z]
    collector, modulator = fluxes(terms, constants, beta)
    from_collector = collector * (x - gap * beta)
    return abs(from_collector) + abs(modulator * gap * (constants[BETA_R] - beta)), collector


@subroutine
def relax(
    terms: Terms, constants: np.ndarray, x: float, beta: float, duration: float
) -> tuple[float, float, float]:
    """β, entropy production and the quanta through the collector, after `duration`.

    The equation is autonomous, so time is an integral over u = −ln|β − β∞|. That integrand is
    smooth and bounded, and a run of 1e100 time constants costs no more than one of thirty.
    """
    capacity = constants[CAPACITY]
    steady = steady_beta(terms, constants)
    left, entropy, quanta = duration / capacity, 0.0, 0.0
    while left > 0.0 and abs(beta - steady) > 1e-14 * abs(beta) and beta > 1e-150:
        distance = beta - steady
        rate = relaxation_rate(terms, constants, beta, steady)
        if rate * left == 0.0:
            break
        reach = min(0.25 * beta, 0.5 / constants[EPSILON_Z]) / abs(distance)
        width = min(1.0, reach, 3.0 * rate * left)
        last = False
        for _ in range(60):
            time = produced = moved = 0.0
            for k in range(5):
                inner = beta + distance * math.expm1(-width * _NODES[k])
                pause = width * _WEIGHTS[k] / relaxation_rate(terms, constants, inner, steady)
                production, flux = _rates(terms, constants, x, inner)
                time += pause
                produced += pause * production
                moved += pause * flux
            end = beta + distance * math.expm1(-width)
            last = last or time >= left
            if not last or abs(time - left) <= 1e-12 * left:
                break
            step = (left - time) * relaxation_rate(terms, constants, end, steady)  # Newton
            width = max(width + step, 0.1 * width)
        left = 0.0 if last else left - time
        beta, entropy, quanta = end, entropy + produced, quanta + moved
    production, flux = _rates(terms, constants, x, beta)
    rest = duration if left == math.inf else left * capacity
    return beta, entropy * capacity + production * rest, quanta * capacity + flux * rest


@kernel
def respond_all(
    exponents: np.ndarray,
    constants: np.ndarray,
    starts: np.ndarray,
    durations: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
) -> None:
    """One row of `out` for each row of s_k·ε_k·β_k."""
    for row in range(len(exponents)):
        terms = collector_terms(exponents[row], constants, work)
        x = 0.0
        for k in range(exponents.shape[1]):
            x += exponents[row, k]
        beta, entropy, quanta = relax(terms, constants, x, starts[row], durations[row])
        steady = steady_beta(terms, constants)
        out[row, BETA], out[row, ENTROPY], out[row, QUANTA] = beta, entropy, quanta
        out[row, STEADY], out[row, EXPONENT] = steady, x
        out[row, RATE] = relaxation_rate(terms, constants, beta, steady) / constants[CAPACITY]
        out[row, FLUX], out[row, MODULATOR_FLUX] = fluxes(terms, constants, beta)
