"""The two ways in which quanta leave and enter a reservoir: its collector and its modulator.

In both models each has the same form. With s = g(gap·β + shift), quanta leave at the rate
`out`·s and enter at the rate `into`·(1 − s). Those numbers depend on the other baths alone.
That holds for reset and fermionic baths with no loss and no leak; `general` has the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tngraph.kernels import subroutine
from tngraph.physics.occupation import occupations

Constants = Any
"""One element of `kernel_constants`."""


class Contact(NamedTuple):
    gap: float
    out: float
    into: float
    shift: float
    exponent: float  # the gap·β at which nothing flows: for the collector, x


@subroutine
def collector_contact(exponents: np.ndarray, constants: Constants, work: np.ndarray) -> Contact:
    """From s_k·ε_k·β_k for k = 0..n. `work` has room for n + 2 numbers."""
    count, mu, gamma = len(exponents), constants.mu, constants.gamma
    x = 0.0
    for k in range(count):
        x += exponents[k]
    if not constants.exact:
        excited, ground = occupations(x)
        return Contact(constants.epsilon_z, mu * ground, mu * excited, 0.0, x)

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
    return Contact(
        constants.epsilon_z, match / excited, opposite / ground, math.log(ground / excited), x
    )


@subroutine
def modulator_contact(constants: Constants) -> Contact:
    rate, exponent = constants.modulation, constants.epsilon_m * constants.beta_r
    excited, ground = occupations(exponent)
    return Contact(constants.epsilon_m, rate * ground, rate * excited, 0.0, exponent)


@subroutine
def jump_rates(contact: Contact, beta: float) -> tuple[float, float]:
    """Of quanta that leave a reservoir at `beta`, and of those that enter it."""
    excited, ground = occupations(contact.gap * beta + contact.shift)
    return contact.out * excited, contact.into * ground


@subroutine
def net_flux(contact: Contact, beta: float) -> float:
    """Quanta a unit of time out of the reservoir."""
    leaving, entering = jump_rates(contact, beta)
    return leaving - entering


@subroutine
def conductance(contact: Contact, beta: float, other: float) -> float:
    """How fast the heat that leaves falls between two β, with no cancellation as they meet."""
    excited, _ = occupations(contact.gap * min(beta, other) + contact.shift)
    _, ground = occupations(contact.gap * max(beta, other) + contact.shift)
    apart = contact.gap * abs(beta - other)
    slope = excited * ground * (-math.expm1(-apart) / apart if apart > 0 else 1.0)
    return contact.gap**2 * slope * (contact.out + contact.into)


@subroutine
def affinity(contact: Contact, beta: float) -> float:
    """The entropy that one quantum produces on its way out."""
    return contact.exponent - contact.gap * beta


@subroutine
def link_beta(temperature: float, change: float) -> float:
    """The β that a jump from T to T + change sees: the entropy that it brings over its heat."""
    ratio = change / temperature
    return (math.log1p(ratio) / ratio if ratio else 1.0) / temperature
