"""The fluxes of a machine with bosonic baths, loss or a leak, for which no `Contact` will do.

The collector's flux is J = (Πp − Πq)/R, and R sums over the sets of its qubits. The set of z alone
is z's own relaxation. Without that term, the rest of the collector is one more bath on z, which
empties it at the rate P/R and fills it at Q/R. So z and the modulator are each a qubit between
three baths, and a quantum leaves the reservoir when it excites one that another bath relaxes.
"""

import math
from typing import NamedTuple

import numpy as np

from tngraph.kernels import subroutine
from tngraph.physics.rates import bath_laws
from tngraph.physics.rates.contacts import Constants
from tngraph.physics.rates.leak import leak_rates
from tngraph.physics.rates.occupation import occupations

COLLECTOR, MODULATOR, LEAK = range(3)
"""The channels through which quanta leave and enter the reservoir."""
SHARE, GAINED, LOST, _RATE, _MATCH, _DIFFER = range(6)
"""The rows of `Space.qubits`. A qubit's own bath takes SHARE·J + GAINED − LOST of its quanta."""

_MOST_ENUMERATED = 6  # thermal qubits; the sum over more is taken as an integral over time
_MOST_TERMS = 192
_STEP = 0.2

_flip_rate = subroutine(bath_laws.flip_rate)
_hop_resistance = subroutine(bath_laws.hop_resistance)

Pair = tuple[float, float]
"""An upward and a downward rate, or a forward and a backward one."""
Passages = tuple[Pair, Pair, Pair]
"""Through a qubit: from the reservoir to the bath that should rule it, from the reservoir to the
environment, and from the environment to that bath."""


class Space(NamedTuple):
    gaps: np.ndarray  # s_k·ε_k
    qubits: np.ndarray
    terms: np.ndarray  # of R: a rate or a time, a weight, and the factors on p_z, q_z and Πp + Πq


def space_for(signed_gaps: np.ndarray) -> Space:
    return Space(signed_gaps, np.empty((6, len(signed_gaps))), np.empty((_MOST_TERMS, 5)))


class Setting(NamedTuple):
    """A machine on fixed input baths: all that does not depend on its reservoir."""

    device: np.ndarray  # one element of `kernel_constants`
    terms: np.ndarray
    thermal: int  # n + 1
    match: float  # P
    opposite: float  # Q
    flips: float  # Σ Γ_k
    exponent: float  # x
    affinity: float  # the entropy that a quantum of J brings to the thermal qubits' baths
    idle: float  # the entropy production of what passes between those baths and the environment
    output_loss: Pair
    modulator_loss: Pair
    anchor: Pair  # the modulator's own bath


@subroutine
def _bath(rate: float, exponent: float, constants: Constants) -> Pair:
    if rate == 0.0:
        return 0.0, 0.0
    excited, ground = occupations(exponent)
    flips = _flip_rate(rate, exponent, constants.stimulated)
    return flips * excited, flips * ground


@subroutine
def _passing(source: Pair, sink: Pair, flips: float) -> Pair:
    """Quanta that one bath hands to another through a qubit, and that come back."""
    return source[0] * (sink[1] / flips), source[1] * (sink[0] / flips)


@subroutine
def setting_of(exponents: np.ndarray, device: np.ndarray, space: Space) -> Setting:
    """From s_k·ε_k·β_k for k = 0..n. It lasts until `space` is used again."""
    constants = device[0]
    qubits, outside = space.qubits, constants.beta_environment
    match = opposite = 1.0
    flips = x = affinity = idle = 0.0
    for k in range(len(exponents)):
        own, other = exponents[k], space.gaps[k] * outside
        away, back = _bath(constants.gamma, own, constants)
        lost_away, lost_back = _bath(constants.loss, other, constants)
        # In `ideal` a qubit's own bath is so strong that the loss does not move it.
        rate = away + back + (lost_away + lost_back) * constants.exact
        qubits[_RATE, k], qubits[SHARE, k] = rate, (away + back) / rate
        qubits[_MATCH, k], qubits[_DIFFER, k] = (back + lost_back) / rate, (away + lost_away) / rate
        qubits[GAINED, k], qubits[LOST, k] = _passing((lost_away, lost_back), (away, back), rate)
        match *= qubits[_MATCH, k]
        opposite *= qubits[_DIFFER, k]
        flips += rate
        x += own
        affinity += own + (1.0 - qubits[SHARE, k]) * (other - own)
        idle += (qubits[GAINED, k] - qubits[LOST, k]) * (own - other)
    if len(exponents) <= _MOST_ENUMERATED:
        count = _enumerate(qubits, space.terms)
    else:
        count = _integrate(qubits, flips + constants.mu, space.terms)
    return Setting(
        device, space.terms[:count], len(exponents), match, opposite, flips, x, affinity, idle,
        _bath(constants.loss, constants.epsilon_z * outside, constants),
        _bath(constants.loss, constants.epsilon_m * outside, constants),
        _bath(constants.gamma, constants.epsilon_m * constants.beta_r, constants),
    )  # fmt: skip


@subroutine
def _enumerate(qubits: np.ndarray, terms: np.ndarray) -> int:
    """One term for each set of thermal qubits but the empty one."""
    count = (1 << qubits.shape[1]) - 1
    for index in range(count):
        rate, forward, backward, sign = 0.0, 1.0, 1.0, -1.0
        for k in range(qubits.shape[1]):
            p, q = qubits[_MATCH, k], qubits[_DIFFER, k]
            if (index + 1) >> k & 1:
                rate, sign, p, q = rate + qubits[_RATE, k], -sign, q, p
            forward, backward = forward * p, backward * q
        term = terms[index]
        term[0], term[1], term[2], term[3], term[4] = rate, 1.0 / rate, forward, backward, sign
    return count


@subroutine
def _integrate(qubits: np.ndarray, quickest: float, terms: np.ndarray) -> int:
    """One term for each node of a double-exponential rule in time. Nothing in it cancels."""
    slowest = quickest
    for k in range(qubits.shape[1]):
        slowest = min(slowest, qubits[_RATE, k])
    unit = max(0.25 / quickest, 1e-12 / slowest)
    for index in range(len(terms)):
        u = _STEP * index - 3.4
        time = unit * math.exp(u - math.exp(-u))
        if time * slowest > 45.0:
            return index
        match = opposite = 1.0
        forward = backward = unrelaxed = 0.0
        for k in range(qubits.shape[1]):
            p, q, left = qubits[_MATCH, k], qubits[_DIFFER, k], math.exp(-qubits[_RATE, k] * time)
            forward = forward * (p + q * left) + match * q * left
            backward = backward * (q + p * left) + opposite * p * left
            match, opposite = match * p, opposite * q
            unrelaxed += (1.0 - unrelaxed) * left
        term = terms[index]
        term[0], term[1] = time, _STEP * time * (1.0 + math.exp(-u))
        term[2], term[3], term[4] = forward, backward, unrelaxed
    return len(terms)


@subroutine
def _resistance(setting: Setting, up: float, down: float) -> float:
    """R without the term of z alone, where z's baths have these rates in all."""
    constants, terms, rate = setting.device[0], setting.terms, up + down
    p, q = up / rate, down / rate
    occupied = p * setting.match + q * setting.opposite
    decay = constants.decoherence * (setting.flips + rate)
    decay += (setting.thermal + 1) * constants.dephasing
    total = _hop_resistance(decay, constants.detuning, constants.chi)
    for index in range(len(terms)):
        weight, forward, backward = terms[index, 1], terms[index, 2], terms[index, 3]
        if setting.thermal <= _MOST_ENUMERATED:
            with_z = 1.0 / (terms[index, 0] + rate)
        else:
            with_z = weight * math.exp(-rate * terms[index, 0])
        total += weight * (p * forward + q * backward) + with_z * (q * forward + p * backward)
        total += (weight - with_z) * occupied * terms[index, 4]
    return total


@subroutine
def _between(own: Pair, strong: Pair, lost: Pair, exact: float) -> Passages:
    """In `ideal` the strong bath alone sets the qubit's state."""
    flips = strong[0] + strong[1] + (own[0] + own[1] + lost[0] + lost[1]) * exact
    spilled = _passing(own, (lost[0] * exact, lost[1] * exact), flips)
    return _passing(own, strong, flips), spilled, _passing(lost, strong, flips)


@subroutine
def output_passages(setting: Setting, beta: float) -> Passages:
    constants, lost = setting.device[0], setting.output_loss
    own = _bath(constants.mu, constants.epsilon_z * beta, constants)
    if not constants.exact:
        return _between(own, occupations(setting.exponent), lost, 0.0)
    resistance = _resistance(setting, own[0] + lost[0], own[1] + lost[1])
    return _between(own, (setting.opposite / resistance, setting.match / resistance), lost, 1.0)


@subroutine
def modulator_passages(setting: Setting, beta: float) -> Passages:
    constants = setting.device[0]
    if constants.mu_prime == 0.0:
        return (0.0, 0.0), (0.0, 0.0), (0.0, 0.0)
    own = _bath(constants.mu_prime, constants.epsilon_m * beta, constants)
    return _between(own, setting.anchor, setting.modulator_loss, constants.exact)


@subroutine
def _summed(passages: Passages) -> tuple[float, float, float, float]:
    """The rates of quanta that leave and enter the reservoir, and the net fluxes into the ruling
    bath and the environment."""
    ruled, spilled, supplied = passages
    from_outside = supplied[0] - supplied[1]
    return (
        ruled[0] + spilled[0],
        ruled[1] + spilled[1],
        ruled[0] - ruled[1] + from_outside,
        spilled[0] - spilled[1] - from_outside,
    )


@subroutine
def through_output(setting: Setting, beta: float) -> tuple[float, float, float, float]:
    """As `_summed`, for the qubit z. The third is J."""
    return _summed(output_passages(setting, beta))


@subroutine
def through_modulator(setting: Setting, beta: float) -> tuple[float, float, float, float]:
    return _summed(modulator_passages(setting, beta))


@subroutine
def channel_rates(setting: Setting, channel: int, gap: float, beta: float) -> Pair:
    """Of quanta that leave a reservoir at `beta`, and of those that enter it."""
    if channel == LEAK:
        return leak_rates(setting.device[0], gap, beta)
    if channel == COLLECTOR:
        leaving, entering, _, _ = through_output(setting, beta)
    else:
        leaving, entering, _, _ = through_modulator(setting, beta)
    return leaving, entering
