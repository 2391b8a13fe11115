"""From the line x = Σ slope·bit − offset to the machine that has it."""

import math
from collections.abc import Sequence

from tngraph.physics.machine.device import Device, Modulator
from tngraph.physics.rates.occupation import log_occupation_drop, occupation
from tngraph.physics.technology.model import Technology


def build_device(
    slopes: Sequence[float],
    offset: float,
    technology: Technology,
    *,
    epsilon_z: float,
    mu: float,
    modulator: Modulator | None,
    capacity: float = 1.0,
    run_time: float = 0.0,
) -> Device:
    """The resonant machine. Its β₀ is negative or infinite for slopes that no bath can serve."""
    gaps = [slope / technology.swing for slope in slopes]
    total = math.fsum(gaps)
    reference, bias = epsilon_z - total, -offset - technology.beta_hot * total
    beta_0 = bias / reference if reference else math.inf
    if reference and abs(bias) < 1e-12:  # rounding must not take it below 0
        beta_0 = 0.0
    gap, rate, beta_r = modulator or Modulator(epsilon_z, 0.0, technology.midpoint)
    return Device(
        technology=technology,
        h=tuple(int(each < 0) for each in (reference, *gaps)),
        epsilon=tuple(float(f"{abs(each):.14g}") for each in (reference, *gaps)),
        beta_0=beta_0,
        epsilon_z=epsilon_z,
        mu=mu,
        mu_prime=rate,
        beta_r=beta_r,
        capacity=capacity,
        run_time=run_time,
        epsilon_m=None if gap == epsilon_z else gap,
    )


def confining_modulator(epsilon_z: float, mu: float, technology: Technology) -> Modulator:
    """The paper's, which confines the output to the rails."""
    kappa = math.exp(log_occupation_drop(epsilon_z, *technology.rails))
    # g(ε_z·β_r) = g(ε_z·β_cold)/(1 − κ), written as odds so that nothing cancels.
    lost = kappa / float(occupation(-epsilon_z * technology.beta_cold))
    beta_r = technology.beta_cold + math.log1p(-lost) / epsilon_z
    return Modulator(epsilon_z, mu * (1 - kappa) / kappa, beta_r)
