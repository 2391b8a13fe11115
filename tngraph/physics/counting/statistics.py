"""The counting statistics of a collector whose reservoir is held at one β.

Give each quantum from the reservoir into z the weight eˢ. Then the count's cumulants grow at the
derivatives of the generator's top eigenvalue λ(s). The qubits are independent but for one hop, so
that eigenvalue solves a single equation, with no matrix in it:

    [(λ + a)(λ + b) − a_s·b_s]·H(λ, s) + P·(λ + a − a_s) + Q·(λ + b − b_s) = 0

Here a and b are z's upward and downward rates, and a_s and b_s the same with their weights. H is
the resistance of the hop and of the qubits 0..n, as a Laplace transform at λ. Two derivatives at
s = 0 give the variance. No term of order γ has to cancel in it, so it is precise at any μ.
"""

from typing import NamedTuple

import numpy as np

from tngraph.limits import check_limit
from tngraph.physics.machine.device import Device, Model
from tngraph.physics.rates.bath_laws import hop_resistance
from tngraph.physics.rates.occupation import occupation

WIDEST = 12
"""H has a term for every set of qubits."""

_TERMS_AT_ONCE = 2**14


class Counts(NamedTuple):
    """Rates, with one entry a row."""

    flux: np.ndarray  # J_z, from the reservoir into z
    variance: np.ndarray
    poisson_variance: np.ndarray  # that of the noise law, whose jumps are independent
    activity: np.ndarray
    entropy_rate: np.ndarray  # of the collector alone


class _Bath(NamedTuple):
    """One for each of the qubits 0..n and then z, as arrays of (qubits, rows)."""

    exponent: np.ndarray  # ln(back/away)
    away: np.ndarray  # the rate of flips out of the qubit's level in |h, 1⟩
    back: np.ndarray


def counts_of(device: Device, exponents: np.ndarray, beta: np.ndarray, model: Model) -> Counts:
    """For rows of s_k·ε_k·β_k, each with its reservoir's β."""
    if model == "ideal":
        return _ideal(device, exponents.sum(axis=1), beta)
    check_limit("inputs for counting statistics", device.fanin, WIDEST)
    rows = np.vstack([exponents.T, -device.epsilon_z * beta])
    pieces = np.array_split(rows, 1 + (len(beta) << len(device.h)) // _TERMS_AT_ONCE, axis=1)
    return Counts(*np.hstack([_exact(device, piece) for piece in pieces]))


def _bath(device: Device, rates: tuple[float, ...], exponent: np.ndarray) -> _Bath:
    flips = np.array(rates)[:, None]
    if device.technology.bath_law.stimulated:
        flips = flips / np.tanh(np.maximum(abs(exponent), 1e-100) / 2)
    return _Bath(exponent, flips * occupation(exponent), flips * occupation(-exponent))


def _ideal(device: Device, virtual: np.ndarray, beta: np.ndarray) -> Counts:
    """With infinite γ and χ, z stays at the virtual temperature, and forgets each jump at once."""
    own = _bath(device, (device.mu,), -device.epsilon_z * beta[None])
    leaving, entering = own.back[0] * occupation(-virtual), own.away[0] * occupation(virtual)
    flux, variance = leaving - entering, leaving + entering
    produced = flux * (virtual + own.exponent[0])
    return Counts(flux, variance, variance, np.full(len(beta), np.inf), produced)


def _exact(device: Device, exponents: np.ndarray) -> Counts:
    gaps = np.array([*device.signed_gaps, -device.epsilon_z])[:, None]
    own = _bath(device, (*device.gammas, device.mu), exponents)
    lost = _bath(device, device.losses, gaps * device.technology.environment)
    away, back = own.away + lost.away, own.back + lost.back
    flips = away + back
    rest = _Rest(device, flips, back / flips, away / flips)

    # Each product is ordered so that two tiny factors never meet before they are divided.
    part = 1 / (flips[-1] * rest.resistance + rest.match + rest.opposite)
    emptied, filled, held = rest.match * part, rest.opposite * part, rest.resistance * part
    up, down = own.back[-1], own.away[-1]
    leaving = up * (emptied + lost.away[-1] * held)
    entering = down * (filled + lost.back[-1] * held)
    flux, hops = leaving - entering, back[-1] * emptied - away[-1] * filled
    bypassing = own.back * (lost.away / flips) - own.away * (lost.back / flips)
    slope = rest.slope(flux, (up, down), flips[-1] * bypassing[-1])
    variance = leaving + entering - 2 * (flux * (flux * held) + hops * ((up + down) * part * slope))

    activity = 2 * away * (back / flips) + (back - away) / flips * hops
    shares = (own.away + own.back) / flips, (lost.away + lost.back) / flips
    produced = hops * (shares[0] * own.exponent + shares[1] * lost.exponent).sum(axis=0)
    produced += (bypassing * (own.exponent - lost.exponent)).sum(axis=0)
    return Counts(flux, variance, leaving + entering, activity.sum(axis=0), produced)


class _Rest:
    """The hop and the qubits 0..n, as z sees them. Its arrays are (sets of qubits, rows)."""

    def __init__(self, device: Device, flips: np.ndarray, p: np.ndarray, q: np.ndarray) -> None:
        pace = np.zeros((1, flips.shape[1]))
        forward, backward, sign = pace + 1, pace + 1, np.array([[-1.0]])
        for k in range(len(device.h)):
            pace, sign = np.vstack([pace, pace + flips[k]]), np.vstack([sign, -sign])
            forward = np.vstack([forward * p[k], forward * q[k]])
            backward = np.vstack([backward * q[k], backward * p[k]])
        self.match, self.opposite = forward[0], backward[0]
        pace, forward, backward, sign = pace[1:], forward[1:], backward[1:], sign[1:]
        self._quick, self._quicker = 1 / pace, 1 / (pace + flips[-1])
        self._returns, self._sign = forward + backward, sign
        moved = flips[-1] * (
            p[-1] * (forward + sign * self.match) + q[-1] * (backward + sign * self.opposite)
        )
        self._terms = (self._returns + moved * self._quick) * self._quicker
        decay, detuning, chi = device.decay(flips.sum(axis=0)), device.detuning, device.interaction
        self.resistance = hop_resistance(decay, detuning, chi) + self._terms.sum(axis=0)
        # The coherence takes time to build up: the hop sees a decay of D + λ.
        self._hop_slope = (1 - (detuning / decay) ** 2) / (2 * chi * chi)

    def slope(
        self, flux: np.ndarray, counted: tuple[np.ndarray, np.ndarray], spilled: np.ndarray
    ) -> np.ndarray:
        """dH/ds along λ(s). `spilled` is the derivative of a_s·b_s."""
        tilt = self.match * counted[0] - self.opposite * counted[1]
        above = self._returns * flux + self._sign * tilt + self._terms * spilled
        both = self._quick * self._quicker
        slopes = above * both - self._terms * flux * (self._quick + self._quicker)
        return self._hop_slope * flux + slopes.sum(axis=0)
