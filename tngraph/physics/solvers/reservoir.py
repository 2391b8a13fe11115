"""A neuron's reservoir while its inputs stay fixed."""

import math
from typing import Any, NamedTuple

import numpy as np

from tngraph.kernels import kernel, record_type, subroutine
from tngraph.physics.rates.contacts import (
    Contact,
    Filling,
    affinity,
    collector_contact,
    conductance,
    filling_at,
    modulator_contact,
    net_flux,
    secant_share,
)

# Five-point Gauss–Legendre rule on [0, 1].
NODES = (
    0.046910077030668004, 0.23076534494715845, 0.5, 0.7692346550528415, 0.953089922969332,
)  # fmt: skip
WEIGHTS = (
    0.11846344252809454, 0.23931433524968324, 0.28444444444444444, 0.23931433524968324,
    0.11846344252809454,
)  # fmt: skip
FROZEN_OUT = 60.0  # a qubit with a larger εβ is never excited, as far as a double can tell

RUN = record_type(
    "beta", "entropy", "quanta", "modulated", "steady", "rate", "exponent", "flux", "modulator_flux"
)
"""A run's end. `quanta` have left through the collector, and `modulated` through the modulator."""


def reset_entropy(capacity: Any, start: Any, beta: Any) -> Any:
    """What a reservoir at `beta` produces when a bath at its starting β takes it back there."""
    excess = (start - beta) / beta
    return capacity * (excess - np.log1p(excess))


@subroutine
def steady_beta(collector: Contact, modulator: Contact) -> float:
    """Where no heat enters or leaves."""
    virtual, anchor = collector.exponent / collector.gap, modulator.exponent / modulator.gap
    if modulator.out + modulator.into == 0.0:
        return virtual
    if collector.gap != modulator.gap:
        return _balance(collector, modulator, min(virtual, anchor), max(virtual, anchor))
    # With one gap, J + J_M = 0 is a quadratic in the odds e^(−gap·β).
    weight = math.exp(-collector.shift)
    square = weight * (collector.out + modulator.out)
    linear = weight * (collector.out - modulator.into) + modulator.out - collector.into
    constant = collector.into + modulator.into
    scale = square + constant
    square, linear, constant = square / scale, linear / scale, constant / scale
    root = math.sqrt(linear * linear + 4.0 * square * constant)
    odds = 2.0 * constant / (linear + root) if linear > 0 else (root - linear) / (2.0 * square)
    return -math.log(min(max(odds, 1e-300), 1e300)) / collector.gap


@subroutine
def _balance(collector: Contact, modulator: Contact, low: float, high: float) -> float:
    """Newton's method, kept between two β at which the heat flows in opposite directions."""
    beta = modulator.exponent / modulator.gap
    for _ in range(200):
        heat = slope = 0.0
        for contact in (collector, modulator):
            filling = filling_at(contact, beta)
            heat += contact.gap * net_flux(contact, filling)
            slope += conductance(contact, filling, filling)
        low, high = (beta, high) if heat > 0 else (low, beta)
        step = heat / slope if slope > 0 else math.inf
        if min(abs(step), high - low) <= 4e-16 * abs(beta):
            break
        beta = beta + step if low < beta + step < high else (low + high) / 2
    return beta


class _Point(NamedTuple):
    beta: float
    collector: Filling
    modulator: Filling


@subroutine
def _point(collector: Contact, modulator: Contact, beta: float) -> _Point:
    return _Point(beta, filling_at(collector, beta), filling_at(modulator, beta))


@subroutine
def _relaxation_rate(collector: Contact, modulator: Contact, here: _Point, steady: _Point) -> float:
    """−(dβ/dt)/(β − β∞) times C."""
    warmer, colder = (here, steady) if here.beta < steady.beta else (steady, here)
    apart = colder.beta - warmer.beta
    share = secant_share(collector.gap * apart)
    other = share if modulator.gap == collector.gap else secant_share(modulator.gap * apart)
    through_collector = share * conductance(collector, warmer.collector, colder.collector)
    through_modulator = other * conductance(modulator, warmer.modulator, colder.modulator)
    return here.beta**2 * (through_collector + through_modulator)


@subroutine
def _rates(collector: Contact, modulator: Contact, here: _Point) -> tuple[float, float]:
    """Entropy production, and J."""
    flux = net_flux(collector, here.collector)
    modulated = net_flux(modulator, here.modulator) * affinity(modulator, here.beta)
    return abs(flux * affinity(collector, here.beta)) + abs(modulated), flux


@subroutine
def _smooth_range(collector: Contact, modulator: Contact, beta: float) -> float:
    """A change of β over which the fluxes change by little."""
    gap = max(collector.gap, modulator.gap)
    if collector.gap > modulator.gap and 0.7 * collector.gap * beta + collector.shift > FROZEN_OUT:
        gap = modulator.gap
    return min(0.25 * beta, 0.5 / gap)


@subroutine
def relax(
    collector: Contact, modulator: Contact, capacity: float, beta: float, duration: float
) -> tuple[float, float, float, float]:
    """β, the entropy produced, and the quanta through each contact, after `duration`.

    The equation is autonomous, so time is an integral over u = −ln|β − β∞|. That integrand is
    smooth and bounded, and a run of 1e100 time constants costs no more than one of thirty.
    """
    steady, start = steady_beta(collector, modulator), beta
    left, entropy, quanta = duration / capacity, 0.0, 0.0
    final = _point(collector, modulator, steady)
    while left > 0.0 and abs(beta - steady) > 1e-14 * abs(beta) and beta > 1e-150:
        distance = beta - steady
        rate = _relaxation_rate(collector, modulator, _point(collector, modulator, beta), final)
        if rate * left == 0.0:
            break
        reach = _smooth_range(collector, modulator, beta) / abs(distance)
        width = min(1.0, reach, 3.0 * rate * left)
        last = False
        for _ in range(60):
            time = produced = moved = 0.0
            for k in range(5):
                inner = _point(
                    collector, modulator, beta + distance * math.expm1(-width * NODES[k])
                )
                pause = width * WEIGHTS[k] / _relaxation_rate(collector, modulator, inner, final)
                production, flux = _rates(collector, modulator, inner)
                time += pause
                produced += pause * production
                moved += pause * flux
            end = beta + distance * math.expm1(-width)
            last = last or time >= left
            if not last or abs(time - left) <= 1e-12 * left:
                break
            rate = _relaxation_rate(collector, modulator, _point(collector, modulator, end), final)
            width = max(width + (left - time) * rate, 0.1 * width)  # Newton
        left = 0.0 if last else left - time
        beta, entropy, quanta = end, entropy + produced, quanta + moved
    entropy, quanta = entropy * capacity, quanta * capacity
    if modulator.out + modulator.into == 0.0:  # equilibrium: what flux is left is rounding
        return beta, entropy, quanta, 0.0
    production, flux = _rates(collector, modulator, _point(collector, modulator, beta))
    rest = duration if left == math.inf else left * capacity
    quanta += flux * rest
    stored = capacity * (1.0 / beta - 1.0 / start) if beta != start else 0.0
    modulated = -(stored + collector.gap * quanta) / modulator.gap
    return beta, entropy + production * rest, quanta, modulated


@kernel
def run_all(
    exponents: np.ndarray,
    constants: np.ndarray,
    starts: np.ndarray,
    durations: np.ndarray,
    runs: np.ndarray,
    work: np.ndarray,
) -> None:
    """One of `runs` for each row of s_k·ε_k·β_k, for the one device in `constants`."""
    modulator, capacity = modulator_contact(constants[0]), constants[0].capacity
    for row in range(len(exponents)):
        collector, run = collector_contact(exponents[row], constants[0], work), runs[row]
        run.beta, run.entropy, run.quanta, run.modulated = relax(
            collector, modulator, capacity, starts[row], durations[row]
        )
        run.steady, run.exponent = steady_beta(collector, modulator), collector.exponent
        end, final = (
            _point(collector, modulator, run.beta),
            _point(collector, modulator, run.steady),
        )
        run.rate = _relaxation_rate(collector, modulator, end, final) / capacity
        run.flux = net_flux(collector, end.collector)
        run.modulator_flux = net_flux(modulator, end.modulator)
