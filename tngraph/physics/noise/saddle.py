"""The tails of the jump process, from its likeliest path.

With E = C·T and time in units of C, the chance of ending at T falls as e^(−C·S(T)). The action S
is found on the path that obeys Hamilton's equations for

    H(T, p) = Σ entering·(e^(p·gap) − 1) + leaving·(e^(−p·gap) − 1)

from the equilibrium that the reservoir starts in. With the path's prefactor, the tail beyond T is
that of a Gaussian beyond z = √C·root + skew/√C, where root = ±√(2S): the formula of Lugannani and
Rice in Barndorff-Nielsen's form. Neither number depends on C, so one path sizes a reservoir.

Far out there may be a rival path: to start far off, in place of straying later. A tail that may
have one is marked, and then has to be summed over fixed starts, each of which has a single path.
"""

import math
from typing import NamedTuple

import numpy as np

from tngraph.kernels import kernel, record_type, subroutine
from tngraph.physics.rates.contacts import Contact, collector_contact, modulator_contact
from tngraph.physics.rates.general import LEAK, Setting, Space, channel_rates, setting_of
from tngraph.physics.rates.occupation import occupations
from tngraph.physics.solvers.runge_kutta import ERROR, SOLUTION, growth, increment

TAIL = record_type("root", "skew", "width", "rival")
"""z rises with the level's β. `width` is the σ of ln β about its centre, times √C."""

# A path's state: T and p, how each responds to the starting T, the action, and ∫ d(drift)/dT dt.
_T, _P, _DT, _DP, _ACTION, _CONTRACTION = range(6)
_STATE, _TRIAL, _CHANGE = 7, 8, 9  # the rows of the workspace, after those of the slopes
WORKSPACE = (10, 6)

_NEAREST = 2e-3  # in ln T; closer to the centre, z is linear and its formula is 0/0
_FORGOTTEN = -30.0  # the contraction after which the start no longer matters
_MOST_STEPS = 4000
_NUDGE = 2e-4  # in T, relative, for the derivatives of general rates

Contacts = tuple[Contact, Contact]


class Run(NamedTuple):
    contacts: Contacts
    duration: float  # over C
    start: float  # β
    fixed: bool  # whether it starts at exactly that, and not in equilibrium about it
    setting: Setting | None  # if there is one, its rates hold in place of the contacts'


@subroutine
def equilibrium_action(log_ratio: float) -> float:
    """S of a reservoir in equilibrium, at a temperature e^log_ratio times its bath's."""
    if abs(log_ratio) < 1e-4:
        return log_ratio**2 * (0.5 + log_ratio / 6)
    return math.expm1(log_ratio) - log_ratio


@subroutine
def _slopes(
    contacts: Contacts, setting: Setting | None, duration: float, state: np.ndarray, out: np.ndarray
) -> bool:
    """Hamilton's equations and their variation, in units of `duration`. False off their range."""
    if not state[_T] > 0:
        return False
    if setting is not None:  # decided when it is compiled
        return _general_slopes(setting, duration, state, out)
    beta, p = 1.0 / state[_T], state[_P]
    h_p = h_t = h_pp = h_tp = h_tt = action = contraction = 0.0
    for contact in contacts:
        gap, out_rate, in_rate = contact.gap, contact.out * duration, contact.into * duration
        if out_rate + in_rate == 0.0:
            continue
        excited, ground = occupations(gap * beta + contact.shift)
        # Where no quantum can leave, a steep tilt does no more than stop those that enter.
        tilt = p * gap if excited > 0.0 else max(p * gap, -299.0)
        if not abs(tilt) < 300.0:
            return False
        slope = excited * ground * gap * beta**2  # of `excited` with T
        bend = slope * ((ground - excited) * gap * beta**2 - 2.0 * beta)
        leaving, entering = out_rate * excited, in_rate * ground
        more = math.expm1(abs(tilt))
        less, large = -more / (1.0 + more), 1.0 + more
        up, down, rise = (more, less, large) if tilt >= 0 else (less, more, 1.0 / large)
        h_p += gap * (entering * rise - leaving / rise)
        h_pp += gap**2 * (entering * rise + leaving / rise)
        h_t += slope * (out_rate * down - in_rate * up)
        h_tt += bend * (out_rate * down - in_rate * up)
        h_tp -= gap * slope * (in_rate * rise + out_rate / rise)
        contraction -= gap * slope * (in_rate + out_rate)
        action += entering * rise * equilibrium_action(-tilt)
        action += leaving / rise * equilibrium_action(tilt)
    out[_T], out[_P], out[_ACTION], out[_CONTRACTION] = h_p, -h_t, action, contraction
    out[_DT] = h_tp * state[_DT] + h_pp * state[_DP]
    out[_DP] = -h_tt * state[_DT] - h_tp * state[_DP]
    return True


@subroutine
def _derivatives(below: float, rate: float, above: float, nudge: float) -> tuple[float, float]:
    """The first two, by differences of the logarithm, which bends little."""
    if min(below, rate, above) < 1e-300:
        return 0.0, 0.0
    rise, fall = math.log(above / rate), math.log(below / rate)
    slope = (rise - fall) / (2.0 * nudge)
    return rate * slope, rate * ((rise + fall) / nudge**2 + slope**2)


@subroutine
def _general_slopes(setting: Setting, duration: float, state: np.ndarray, out: np.ndarray) -> bool:
    """As `_slopes`, for rates that are known only as numbers."""
    constants, temperature, p = setting.device[0], state[_T], state[_P]
    gaps = constants.epsilon_z, constants.epsilon_m, constants.leak_quantum
    nudge, h_p = _NUDGE * temperature, constants.load
    h_t = h_pp = h_tp = h_tt = action = contraction = 0.0
    for channel in range(LEAK + 1):
        if (constants.mu, constants.mu_prime, constants.leak)[channel] == 0.0:
            continue
        gap = gaps[channel]
        leaving, entering = channel_rates(setting, channel, gap, 1.0 / temperature)
        below = channel_rates(setting, channel, gap, 1.0 / (temperature - nudge))
        above = channel_rates(setting, channel, gap, 1.0 / (temperature + nudge))
        out_slope, out_bend = _derivatives(below[0], leaving, above[0], nudge)
        in_slope, in_bend = _derivatives(below[1], entering, above[1], nudge)
        tilt = p * gap if leaving > 0.0 else max(p * gap, -299.0)
        if not abs(tilt) < 300.0:
            return False
        up, down, rise = math.expm1(tilt), math.expm1(-tilt), math.exp(tilt)
        h_p += gap * (entering * rise - leaving / rise)
        h_pp += gap**2 * (entering * rise + leaving / rise)
        h_t += out_slope * down + in_slope * up
        h_tt += out_bend * down + in_bend * up
        h_tp += gap * (in_slope * rise - out_slope / rise)
        contraction += gap * (in_slope - out_slope)
        action += entering * rise * equilibrium_action(-tilt)
        action += leaving / rise * equilibrium_action(tilt)
    out[_T], out[_P], out[_ACTION], out[_CONTRACTION] = h_p, -h_t, action, contraction
    out[_DT] = h_tp * state[_DT] + h_pp * state[_DP]
    out[_DP] = -h_tt * state[_DT] - h_tp * state[_DP]
    for k in range(len(out)):
        out[k] *= duration
    return True


@subroutine
def _shoot(run: Run, kick: float, limit: float, work: np.ndarray) -> float:
    """Follow one path into `work[_STATE]`. It starts e^kick times as hot, or with p = kick·β.

    Returns the share of `duration` that it ran, which for the mean path (no kick) may be less than
    1 once it has settled. Returns 0 for a path that has passed the temperature `limit` for good.
    """
    state, trial, change = work[_STATE], work[_TRIAL], work[_CHANGE]
    contacts, duration, start, fixed, setting = run
    if fixed:
        state[_T], state[_P], state[_DT], state[_ACTION] = 1.0 / start, kick * start, 0.0, 0.0
    else:
        state[_T], state[_P] = math.exp(kick) / start, -start * math.expm1(-kick)
        state[_DT], state[_ACTION] = 1.0, equilibrium_action(kick)
    state[_DP], state[_CONTRACTION] = 1.0 / state[_T] ** 2, 0.0
    if not _slopes(contacts, setting, duration, state, work[0]):
        return 0.0
    done = 0.0
    step = 0.3 / (1.0 + abs(work[0, _CONTRACTION]) + abs(work[0, _T]) / state[_T])
    for _ in range(_MOST_STEPS):
        step, error = min(step, 1.0 - done), 1e30
        for stage in range(1, SOLUTION + 1):
            increment(stage, step, work, change)
            for k in range(len(state)):
                trial[k] = state[k] + change[k]
            if not _slopes(contacts, setting, duration, trial, work[stage]):
                break
            if stage == SOLUTION:
                increment(ERROR, step, work, change)
                error = _error(trial, change)
        if error <= 1.0:
            for k in range(len(state)):
                state[k], work[0, k] = trial[k], work[SOLUTION, k]
            if step == 1.0 - done:
                return 1.0
            done += step
            # |p| only grows, so a path that is moving outwards never turns back.
            if kick * (state[_T] - limit) > 0 and kick * work[0, _T] > 0:
                return 0.0
            settled = abs(work[0, _T]) <= 1e-6 * abs(work[0, _CONTRACTION]) * state[_T]
            if kick == 0.0 and settled and state[_CONTRACTION] < _FORGOTTEN:
                return done
        step *= growth(error)
    return 0.0


@subroutine
def _error(state: np.ndarray, errors: np.ndarray) -> float:
    """In units of the tolerance; huge if anything is not a number."""
    error = abs(errors[_T]) / state[_T] / 1e-6
    error += abs(errors[_DT]) / (abs(state[_DT]) + 1e-3) / 1e-4
    error += abs(errors[_P]) / (abs(state[_P]) + 1e-300) / 1e-4
    return error if error < 1e30 else 1e30


@subroutine
def _reach(
    run: Run, centre: float, distance: float, gain: float, work: np.ndarray
) -> tuple[float, float, float]:
    """The root, skew and kick at `distance` in ln T from the centre, by Newton's method.

    `gain` is how far the end moves for a small kick. If no path ends there, the nearest one that
    falls short stands in, which overstates the tail.
    """
    state, side = work[_STATE], math.copysign(1.0, distance)
    target, limit = centre * math.exp(distance), centre * math.exp(1.5 * distance)
    size, low, high = math.log(abs(distance) / gain), -math.inf, math.inf
    root = skew = 0.0
    for _ in range(80):
        kick, step = side * math.exp(min(size, 5.0)), math.nan
        ended = _shoot(run, kick, limit, work) > 0
        reached = math.log(state[_T] / centre) / distance if ended else math.inf
        low, high = (size, high) if reached < 1.0 else (low, size)
        if 0.0 < reached < math.inf and state[_DT] > 0:
            close = abs(reached - 1.0) < 2e-3
            if close or reached < 1.0:
                root = math.sqrt(2.0 * state[_ACTION])
                prefactor = math.log(abs(state[_P]) / (run.start * root))
                skew = (prefactor + (math.log(state[_DT]) + state[_CONTRACTION]) / 2) / root
            if close:
                return root + state[_P] * (target - state[_T]) / root, skew, kick
            moves = (
                state[_DT] * (1.0 if run.fixed else math.exp(kick)) / run.start * kick / state[_T]
            )
            step = min(max(-math.log(reached) * reached * distance / moves, -3.0), 3.0)
        if low < size + step < high:
            size += step
        elif high - low < 1e-12:
            break
        else:
            size = high - 1.0 if low == -math.inf else min((low + high) / 2, low + 1.0)
    return root, skew, kick


@subroutine
def _has_rival(
    run: Run, centre: float, distance: float, action: float, kick: float, work: np.ndarray
) -> bool:
    """Whether a much larger kick also ends near the level, for less than this action."""
    larger = math.copysign(math.sqrt(2.0 * action), kick)
    for _ in range(3):  # Newton's method, towards the start that alone has that action
        larger -= (equilibrium_action(larger) - action) / math.expm1(larger)
    if abs(larger) * (1.0 + min(run.contacts[0].gap, run.contacts[1].gap) * run.start) < 0.3:
        return False  # all these starts have much the same rates
    limit, state = centre * math.exp(1.3 * distance), work[_STATE]
    if abs(kick) < 0.3 * abs(larger):  # could such a start do it alone, along its mean path?
        start = run.start * math.exp(-larger)
        _shoot(Run(run.contacts, run.duration, start, True, run.setting), 0.0, 0.0, work)
        if math.log(state[_T] / centre) / distance > 0.6:
            return True
    for _ in range(10):
        if abs(larger) < 1.6 * abs(kick):
            break
        near = _shoot(run, larger, limit, work) > 0 and kick * (state[_T] - limit) < 0
        if near and state[_ACTION] < action:
            return True
        larger *= 0.85
    return False


@subroutine
def _setting_if_general(
    exponents: np.ndarray, constants: np.ndarray, space: Space | None
) -> Setting | None:
    if space is None:
        return None
    return setting_of(exponents, constants, space)


@kernel
def find_tails(
    exponents: np.ndarray, constants: np.ndarray, starts: np.ndarray, levels: np.ndarray,
    fixed: bool, horizon: float, tails: np.ndarray, qubits: np.ndarray, work: np.ndarray,
    space: Space | None,
) -> None:  # fmt: skip
    """A `TAIL` at each of a row's `levels` of β, after the run of the one device in `constants`.

    A rival whose action is beyond the `horizon` is of no interest. A general technology needs a
    `space`.
    """
    modulator, state = modulator_contact(constants[0]), work[_STATE]
    for row in range(len(exponents)):
        contacts = collector_contact(exponents[row], constants[0], qubits), modulator
        setting = _setting_if_general(exponents[row], constants, space)
        start, duration = starts[row], constants[0].run_time / constants[0].capacity
        # Far beyond any time constant, a longer run changes nothing and would overflow.
        busiest = max(contacts[0].out + contacts[0].into, modulator.out + modulator.into, 1e-300)
        duration = min(duration, 1e280 / busiest)
        duration *= _shoot(Run(contacts, duration, start, fixed, setting), 0.0, 0.0, work)
        run = Run(contacts, duration, start, fixed, setting)
        centre = state[_T]
        gain = state[_DT] / (start * centre)
        width = math.sqrt(state[_DT] * math.exp(state[_CONTRACTION])) / (start * centre)
        for column in range(levels.shape[1]):
            tail = tails[row, column]
            distance = -math.log(levels[row, column] * centre)
            aimed = math.copysign(max(abs(distance), _NEAREST), distance)
            root, skew, kick = _reach(run, centre, aimed, gain, work)
            tail.root, tail.skew = -root * distance / abs(aimed), -math.copysign(1.0, aimed) * skew
            tail.width = width
            action = min(0.9 * root**2, horizon)
            tail.rival = not fixed and _has_rival(run, centre, aimed, action, kick, work)
