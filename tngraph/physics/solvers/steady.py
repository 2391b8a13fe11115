"""Where a reservoir on fixed baths settles, and how fast."""

import math

from tngraph.kernels import inlined, subroutine
from tngraph.physics.rates.channels import heat_out
from tngraph.physics.rates.closed_form import has_quadratic, quadratic_steady_beta
from tngraph.physics.rates.records import Record, Setting

NEAR = 1e-6
"""So near its steady state, relative to β, a reservoir's equation is linear."""


@inlined
def has_one_contact(machine: Record) -> bool:
    """Whether it ends in equilibrium with the virtual qubit."""
    return machine.mu_prime + machine.lossy + machine.leak + abs(machine.load) == 0.0


@subroutine
def steady_beta(setting: Setting, start: float) -> float:
    """The first β on its way at which no heat flows. A hot bosonic reservoir stalls the collector,
    so there may be more."""
    machine = setting.machine
    if has_one_contact(machine):
        return setting.collector.exponent / machine.epsilon_z
    if has_quadratic(machine):
        return quadratic_steady_beta(setting)
    near = far = max(start, 1e-100)
    here = there = heat_out(setting, near)
    side = math.copysign(1.0, here)
    ratio, wary_steps = (1.25**side, 20) if machine.stimulated else (1.5**side, 0)
    for step in range(400):
        if not there * side > 0 or abs(far) > 1e100:
            break
        near, here = far, there
        if near > 1e-140 or side > 0:
            far = near * ratio
            ratio = min(max(ratio * ratio, 1e-10), 1e10) if step > wary_steps else ratio
        else:  # it heats without end, towards a β below 0
            far = min(2.0 * near, -1e-3 / machine.epsilon_z)
        there = heat_out(setting, far)
    return _root(setting, near, here, far, there) if there * side < 0 else far


@subroutine
def _root(setting: Setting, near: float, here: float, far: float, there: float) -> float:
    """Chandrupatla's method: inverse quadratic interpolation where that is safe, else bisection."""
    share = min(max(here / (here - there), 0.1), 0.9)
    for _ in range(600):
        beta = near + share * (far - near)
        heat = heat_out(setting, beta)
        if (heat > 0) == (here > 0):
            old, before = near, here
        else:
            old, before, far, there = far, there, near, here
        near, here = beta, heat
        least = 1e-15 * abs(near) / abs(far - near)
        if here == 0.0 or not least < 0.5:
            break
        place, height = (near - far) / (old - far), (here - there) / (before - there)
        share = 0.5
        if height * height < place and (1.0 - height) ** 2 < 1.0 - place:
            share = here / (there - here) * (before / (there - before))
            share += (
                (old - near) / (far - near) * here / (before - here) * (there / (before - there))
            )
            if abs(share) < least:
                break
        share = min(max(share, least), 1.0 - least)
    return near if abs(here) < abs(there) else far


@subroutine
def relaxation_rate(setting: Setting, beta: float, steady: float, heat: float) -> float:
    """−(dβ/dt)/(β − β∞) times C, where `heat` flows out at `beta`."""
    if beta == 0.0:
        return 0.0
    if abs(steady - beta) > NEAR * beta:
        return beta * beta * heat / (steady - beta)
    middle, nudge = (beta + steady) / 2, 1e-5 * beta  # there, that quotient would be rounding
    drop = heat_out(setting, middle - nudge) - heat_out(setting, middle + nudge)
    return beta * beta * drop / (2 * nudge)
