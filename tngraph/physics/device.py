"""The physical parameters of one neuron."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tngraph.errors import InputError
from tngraph.physics.technology import LARGEST_EXPONENT, Technology, finite

Model = Literal["exact", "ideal"]
MODELS = ("exact", "ideal")

# Kernels take a device's constants as one array, in this order.
EPSILON_Z, MU, MODULATION, BETA_R, CAPACITY, GAMMA, CHI, EXACT = range(8)

_SMALLEST, _LARGEST = 1e-305, 1e305


@dataclass(frozen=True, slots=True, kw_only=True)
class Device:
    """A collector, a modulator and a reservoir. `h` and `epsilon` begin with the reference."""

    technology: Technology
    h: tuple[int, ...]
    epsilon: tuple[float, ...]
    beta_0: float
    epsilon_z: float
    mu: float
    mu_prime: float
    beta_r: float
    capacity: float
    run_time: float

    @property
    def fanin(self) -> int:
        return len(self.h) - 1

    @property
    def signed_gaps(self) -> np.ndarray:
        """s_k·ε_k for k = 0..n."""
        return np.array(
            [-gap if bit else gap for bit, gap in zip(self.h, self.epsilon, strict=True)]
        )

    @property
    def detuning(self) -> float:
        """Σ s_k·ε_k − ε_z, which is 0 on resonance."""
        return math.fsum([*self.signed_gaps, -self.epsilon_z])

    @property
    def is_resonant(self) -> bool:
        return abs(self.detuning) <= 1e-9 * math.fsum(self.epsilon)

    @property
    def device(self) -> "Device":
        """The physics alone, so that like neurons compare equal."""
        return Device(**self.parameters())

    def parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Device.__dataclass_fields__}

    def constants(self, model: Model) -> np.ndarray:
        own = self.epsilon_z, self.mu, self.mu_prime, self.beta_r, self.capacity
        return kernel_constants(self.technology, *own, model)

    def validate(self) -> None:
        """Refuse numbers that describe no machine at all. A machine that fails is allowed."""
        if len(self.h) != len(self.epsilon) or not self.h:
            raise InputError("`h` and `epsilon` need one entry for each qubit")
        if not set(self.h) <= {0, 1}:
            raise InputError("`h` may hold only 0 and 1")
        positive = [(name, getattr(self, name)) for name in ("epsilon_z", "mu", "capacity")]
        for name, value in [*positive, *(("epsilon", gap) for gap in self.epsilon)]:
            if not _SMALLEST <= finite(name, value) <= _LARGEST:
                raise InputError(f"`{name}` must be positive, from 1e-305 to 1e305, not {value:g}")
        for name in ("mu_prime", "run_time"):
            if finite(name, getattr(self, name)) < 0:
                raise InputError(f"`{name}` cannot be negative")
        coldest = max(abs(finite("beta_r", self.beta_r)), self.technology.beta_cold)
        if self.epsilon_z * coldest > LARGEST_EXPONENT:
            raise InputError(f"`epsilon_z` times β must be at most {LARGEST_EXPONENT:g}")
        warmest = [abs(finite("beta_0", self.beta_0)), self.technology.beta_cold]
        if max(warmest) * math.fsum(self.epsilon) > _LARGEST:
            raise InputError("`epsilon` times β leaves the range of a double")


def kernel_constants(
    technology: Technology,
    epsilon_z: float,
    mu: float,
    mu_prime: float,
    beta_r: float,
    capacity: float,
    model: Model,
) -> np.ndarray:
    gamma, exact = technology.gamma, model == "exact"
    modulation = mu_prime / (1 + mu_prime / gamma) if exact else mu_prime
    return np.array(
        [epsilon_z, mu, modulation, beta_r, capacity, gamma, technology.chi, exact], float
    )


def collector_gaps(
    slopes: Sequence[float], offset: float, epsilon_z: float, technology: Technology
) -> tuple[np.ndarray, float]:
    """Signed gaps and β₀ of the resonant collector with x = Σ slopes[k]·bit[k] − offset.

    β₀ comes out negative or infinite for slopes that no bath can serve.
    """
    gaps = [slope / technology.swing for slope in slopes]
    total = math.fsum(gaps)
    reference = epsilon_z - total
    beta_0 = (-offset - technology.beta_hot * total) / reference if reference else math.inf
    return np.array([reference, *gaps]), beta_0 + 0.0


def offset_of(device: Device) -> float:
    """The offset that `collector_gaps` would have been given."""
    gaps = device.signed_gaps
    return float(-gaps[0] * device.beta_0 - device.technology.beta_hot * gaps[1:].sum())


def device_from_slopes(
    slopes: Sequence[float], offset: float, epsilon_z: float, technology: Technology,
    mu: float, capacity: float, run_time: float,
) -> Device:  # fmt: skip
    """The collector of `collector_gaps`, with the paper's modulator."""
    gaps, beta_0 = collector_gaps(slopes, offset, epsilon_z, technology)
    ratio, beta_r = modulator(epsilon_z, technology)
    return Device(
        technology=technology,
        h=tuple(int(gap < 0) for gap in gaps),
        epsilon=tuple(float(f"{abs(gap):.14g}") for gap in gaps),
        beta_0=0.0
        if abs(beta_0 * float(gaps[0])) < 1e-12
        else beta_0,  # rounding must not take it below 0
        epsilon_z=epsilon_z,
        mu=mu,
        mu_prime=mu * ratio,
        beta_r=beta_r,
        capacity=capacity,
        run_time=run_time,
    )


def modulator(epsilon_z: float, technology: Technology) -> tuple[float, float]:
    """μ′/μ and β_r of the modulator that confines the output to the rails."""
    hot, cold = (math.exp(-epsilon_z * beta) for beta in technology.rails)
    kappa = -hot * math.expm1(-epsilon_z * technology.swing) / ((1 + hot) * (1 + cold))
    # g(ε_z·β_r) = g(ε_z·β_cold)/(1 − κ), written as odds so that nothing cancels.
    beta_r = technology.beta_cold - math.log1p((hot - cold) / (1 + cold)) / epsilon_z
    return (1 - kappa) / kappa, beta_r
