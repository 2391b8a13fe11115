"""The two ways in which quanta leave and enter a reservoir: its collector and its modulator.

In both models each has the same form. With s = g(gap·β + shift), quanta leave at the rate
`out`·s and enter at the rate `into`·(1 − s). Those numbers depend on the other baths alone.
That holds for reset and fermionic baths with no loss and no leak; `general` has the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tngraph.kernels import inlined, subroutine
from tngraph.physics.rates.occupation import occupations

Constants = Any
"""One element of `kernel_constants`."""
Filling = tuple[float, float]
"""s and 1 − s at some β. They take most of the time, so each is found once and passed on."""


class Contact(NamedTuple):
    gap: float
    out: float
    into: float
    shift: float
    exponent: float  # the gap·β at which nothing flows: for the collector, x


@subroutine
def collector_contact(exponents: np.ndarray, constants: Constants, work: np.ndarray) -> Contact:
    """From s_k·ε_k·β_k for k = 0..n. `work` has room for n + 2 numbers."""
    match, opposite, excited, ground = _collector_terms(exponents, constants, work)
    shift = math.log(ground / excited)
    return Contact(constants.epsilon_z, match / excited, opposite / ground, shift, _sum(exponents))


@inlined
def net_fluxes(
    exponents: np.ndarray, constants: Constants, beta: float, work: np.ndarray
) -> tuple[float, float]:
    """J and J_M at just one β, for which a `Contact` would not repay its logarithm."""
    match, opposite, excited, ground = _collector_terms(exponents, constants, work)
    filled, empty = filling = occupations(constants.epsilon_z * beta)
    modulator = modulator_contact(constants)
    if modulator.gap != constants.epsilon_z:
        filling = filling_at(modulator, beta)
    flux = (filled * match - empty * opposite) / (filled * excited + empty * ground)
    return flux, net_flux(modulator, filling)


@subroutine
def _sum(exponents: np.ndarray) -> float:
    x = 0.0
    for k in range(len(exponents)):
        x += exponents[k]
    return x


@subroutine
def _collector_terms(
    exponents: np.ndarray, constants: Constants, work: np.ndarray
) -> tuple[float, float, float, float]:
    """P, Q, R₁ and R₀."""
    count, mu, gamma = len(exponents), constants.mu, constants.gamma
    if not constants.exact:
        excited, ground = occupations(_sum(exponents))
        return ground, excited, 1.0 / mu, 1.0 / mu

    work[0] = 1.0  # work[j] becomes the chance that j qubits differ from h
    for k in range(count):
        q, p = occupations(exponents[k])
        work[k + 1] = work[k] * q
        for j in range(k, 0, -1):
            work[j] = work[j] * p + work[j - 1] * q
        work[0] *= p
    match, opposite = work[0], work[count]
    # The resistances with z excited and in its ground state. Their alternating sums are taken in
    # closed form, so every term is positive.
    survival, harmonic = 1.0 / mu, 0.0
    excited, ground = constants.hop + opposite / mu, constants.hop + match / mu
    for j in range(1, count + 1):
        fast, faster = 1.0 / (j * gamma), 1.0 / (j * gamma + mu)
        survival *= j * gamma * faster
        harmonic += fast
        excited += work[j] * fast + work[count - j] * faster
        ground += work[count - j] * fast + work[j] * faster
    excited += match * (harmonic + survival)
    ground += opposite * (harmonic + survival)
    return match, opposite, excited, ground


@subroutine
def modulator_contact(constants: Constants) -> Contact:
    rate, exponent = constants.modulation, constants.epsilon_m * constants.beta_r
    out, into = rate * constants.anchor_ground, rate * constants.anchor_excited
    return Contact(constants.epsilon_m, out, into, 0.0, exponent)


@subroutine
def filling_at(contact: Contact, beta: float) -> Filling:
    return occupations(contact.gap * beta + contact.shift)


@subroutine
def jump_rates(contact: Contact, filling: Filling) -> tuple[float, float]:
    """Of quanta that leave the reservoir, and of those that enter it."""
    return contact.out * filling[0], contact.into * filling[1]


@subroutine
def net_flux(contact: Contact, filling: Filling) -> float:
    """Quanta a unit of time out of the reservoir."""
    leaving, entering = jump_rates(contact, filling)
    return leaving - entering


@subroutine
def conductance(contact: Contact, warmer: Filling, colder: Filling) -> float:
    """How fast the heat that leaves falls with β. Between two β, it lacks the `secant_share`."""
    return contact.gap**2 * warmer[0] * colder[1] * (contact.out + contact.into)


@subroutine
def secant_share(apart: float) -> float:
    """For two β that lie so far `apart` in gap·β. Nothing in it cancels as they meet."""
    return -math.expm1(-apart) / apart if apart > 0 else 1.0


@subroutine
def affinity(contact: Contact, beta: float) -> float:
    """The entropy that one quantum produces on its way out."""
    return contact.exponent - contact.gap * beta


@subroutine
def link_beta(temperature: float, change: float) -> float:
    """The β that a jump from T to T + change sees: the entropy that it brings over its heat."""
    ratio = change / temperature
    return (math.log1p(ratio) / ratio if ratio else 1.0) / temperature
