"""A reservoir on fixed baths, under the fluxes of `general`, and where its heat goes."""

import math

import numpy as np

from tngraph.kernels import kernel, record_type, subroutine
from tngraph.physics.rates.general import (
    GAINED,
    LOST,
    SHARE,
    Setting,
    Space,
    setting_of,
    through_modulator,
    through_output,
)
from tngraph.physics.rates.leak import leaking_heat
from tngraph.physics.solvers.reservoir import FROZEN_OUT, NODES, RUN, WEIGHTS

GENERAL_RUN = record_type(*(RUN.names or ()), "entropy_rate", "output_flux")
"""`output_flux` leaves the reservoir for z. With loss it is not J."""

TO_MODULATOR, TO_RESERVOIR, TO_ENVIRONMENT = -3, -2, -1
"""The last columns of heat, after those of the baths 0..n."""

# What is integrated over a run. `_SPILLED` is the heat from z, the modulator and the leak.
_ENTROPY, _QUANTA, _MODULATED, _ANCHORED, _SPILLED = range(5)
_NOW, _STEP, _TOTAL = range(3)
SUMS = (3, 5)


@subroutine
def _heat_out(setting: Setting, beta: float) -> float:
    constants = setting.device[0]
    leaving, entering, _, _ = through_output(setting, beta)
    heat = constants.epsilon_z * (leaving - entering) + leaking_heat(constants, beta)
    leaving, entering, _, _ = through_modulator(setting, beta)
    return heat + constants.epsilon_m * (leaving - entering) - constants.load


@subroutine
def _flows(setting: Setting, beta: float, out: np.ndarray) -> float:
    """Fill in the rates of what is integrated, and return the heat current out."""
    constants = setting.device[0]
    leaving, entering, flux, from_output = through_output(setting, beta)
    drawn = constants.epsilon_z * (leaving - entering)
    leaving, entering, anchored, from_modulator = through_modulator(setting, beta)
    leaking = leaking_heat(constants, beta)
    out[_QUANTA], out[_MODULATED] = flux, leaving - entering
    out[_ANCHORED] = constants.epsilon_m * anchored
    out[_SPILLED] = (
        constants.epsilon_z * from_output + constants.epsilon_m * from_modulator + leaking
    )
    produced = setting.idle + flux * (setting.affinity - constants.epsilon_z * beta)
    produced += out[_ANCHORED] * (constants.beta_r - beta)
    out[_ENTROPY] = max(produced + out[_SPILLED] * (constants.beta_environment - beta), 0.0)
    return drawn + constants.epsilon_m * out[_MODULATED] + leaking - constants.load


@subroutine
def _has_one_contact(setting: Setting) -> bool:
    constants = setting.device[0]
    return constants.mu_prime + constants.loss + constants.leak + abs(constants.load) == 0.0


@subroutine
def _steady_beta(setting: Setting, start: float) -> float:
    """The first β on its way at which no heat flows. A hot bosonic reservoir stalls the collector,
    so there may be more."""
    if _has_one_contact(setting):
        return setting.exponent / setting.device[0].epsilon_z
    near = far = max(start, 1e-100)
    here = there = _heat_out(setting, near)
    side = math.copysign(1.0, here)
    ratio = 1.25**side
    for step in range(400):
        if not there * side > 0 or abs(far) > 1e100:
            break
        near, here = far, there
        if near > 1e-140 or side > 0:
            far = near * ratio
            ratio = min(max(ratio * ratio, 1e-10), 1e10) if step > 20 else ratio
        else:  # it heats without end, towards a β below 0
            far = min(2.0 * near, -1e-3 / setting.device[0].epsilon_z)
        there = _heat_out(setting, far)
    return _root(setting, near, here, far, there) if there * side < 0 else far


@subroutine
def _root(setting: Setting, near: float, here: float, far: float, there: float) -> float:
    """Ridders' method, which suits exponentials and at least halves its bracket."""
    best = near
    for _ in range(200):
        middle = (near + far) / 2
        between = _heat_out(setting, middle)
        spread = math.hypot(between, math.sqrt(abs(here)) * math.sqrt(abs(there)))
        last, best = best, middle + (middle - near) * math.copysign(1.0, here) * between / spread
        value = _heat_out(setting, best)
        if value == 0.0 or (abs(best - last) <= 2e-15 * abs(best) and abs(far / near - 1) < 0.05):
            break
        if (value > 0) != (between > 0):
            near, here, far, there = middle, between, best, value
        elif (value > 0) != (here > 0):
            far, there = best, value
        else:
            near, here = best, value
    return best


@subroutine
def _relaxation_rate(setting: Setting, beta: float, steady: float, heat: float) -> float:
    """−(dβ/dt)/(β − β∞) times C, where `heat` flows out at `beta`."""
    if beta == 0.0:
        return 0.0
    if abs(steady - beta) > 1e-6 * beta:
        return beta * beta * heat / (steady - beta)
    middle, nudge = (beta + steady) / 2, 1e-5 * beta  # there, that quotient would be rounding
    drop = _heat_out(setting, middle - nudge) - _heat_out(setting, middle + nudge)
    return beta * beta * drop / (2 * nudge)


@subroutine
def _relax(
    setting: Setting, beta: float, steady: float, duration: float, sums: np.ndarray
) -> float:
    """β after `duration`, by the integral over ln|β − β∞| of `reservoir.relax`."""
    constants, now, step, total = setting.device[0], sums[_NOW], sums[_STEP], sums[_TOTAL]
    left = duration / constants.capacity
    for k in range(len(total)):
        total[k] = 0.0
    while left > 0.0 and abs(beta - steady) > 1e-14 * beta and beta > 1e-150:
        distance = beta - steady
        rate = _relaxation_rate(setting, beta, steady, _heat_out(setting, beta))
        if not rate * left > 0.0:
            break
        gap = max(constants.epsilon_z, constants.epsilon_m)
        if constants.mu_prime and 0.7 * constants.epsilon_z * beta > FROZEN_OUT:
            gap = constants.epsilon_m
        width = min(1.0, min(0.25 * beta, 0.5 / gap) / abs(distance), 3.0 * rate * left)
        last = False
        for _ in range(60):
            time = 0.0
            for k in range(len(step)):
                step[k] = 0.0
            for node in range(5):
                inner = beta + distance * math.expm1(-width * NODES[node])
                heat = _flows(setting, inner, now)
                pause = width * WEIGHTS[node] / _relaxation_rate(setting, inner, steady, heat)
                time += pause
                for k in range(len(step)):
                    step[k] += pause * now[k]
            end = beta + distance * math.expm1(-width)
            last = last or time >= left
            if not last or abs(time - left) <= 1e-10 * left:
                break
            rate = _relaxation_rate(setting, end, steady, _heat_out(setting, end))
            width = max(width + (left - time) * rate, 0.1 * width)  # Newton
        beta, left = end, 0.0 if last else left - time
        for k in range(len(total)):
            total[k] += step[k] * constants.capacity
    if left > 0.0 and not _has_one_contact(setting):  # in equilibrium, what flows is rounding
        _flows(setting, beta, now)
        for k in range(len(total)):
            total[k] += now[k] * (duration if left == math.inf else left * constants.capacity)
    return beta


@subroutine
def _share_out(space: Space, sums: np.ndarray, time: float, stored: float, out: np.ndarray) -> None:
    lost = sums[_SPILLED]
    for k in range(len(space.gaps)):
        share = space.qubits[SHARE, k]
        bypass = (space.qubits[GAINED, k] - space.qubits[LOST, k]) * time
        out[k] = space.gaps[k] * (share * sums[_QUANTA] + bypass)
        lost += space.gaps[k] * ((1.0 - share) * sums[_QUANTA] - bypass)
    out[TO_MODULATOR], out[TO_RESERVOIR], out[TO_ENVIRONMENT] = sums[_ANCHORED], stored, lost


@kernel
def run_all_generally(
    exponents: np.ndarray, constants: np.ndarray, starts: np.ndarray, durations: np.ndarray,
    runs: np.ndarray, heat: np.ndarray, space: Space, sums: np.ndarray,
) -> None:  # fmt: skip
    """As `run_all`. `heat` is (rows, 2, baths): over the run, and the currents at its end."""
    capacity, now, total = constants[0].capacity, sums[_NOW], sums[_TOTAL]
    for row in range(len(exponents)):
        setting, run, start = (
            setting_of(exponents[row], constants, space),
            runs[row],
            starts[row],
        )
        run.steady, run.exponent = _steady_beta(setting, start), setting.exponent
        run.beta = beta = _relax(setting, start, run.steady, durations[row], sums)
        run.entropy, run.quanta, run.modulated = total[_ENTROPY], total[_QUANTA], total[_MODULATED]
        stored = capacity * (1.0 / beta - 1.0 / start) if beta != start else 0.0
        _share_out(space, total, durations[row], stored, heat[row, 0])
        current = _flows(setting, beta, now)
        _share_out(space, now, 1.0, -current, heat[row, 1])
        run.rate = _relaxation_rate(setting, beta, run.steady, current) / capacity
        run.entropy_rate, run.flux, run.modulator_flux = (
            now[_ENTROPY],
            now[_QUANTA],
            now[_MODULATED],
        )
        leaving, entering, _, _ = through_output(setting, beta)
        run.output_flux = leaving - entering
