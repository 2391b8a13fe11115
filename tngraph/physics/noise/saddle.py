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
from tngraph.physics.rates.channels import CHANNELS, channel_curves, channel_rates, quantum_of
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.records import Setting, Workspace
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


class Run(NamedTuple):
    setting: Setting
    duration: float  # over C
    start: float  # β
    fixed: bool  # whether it starts at exactly that, and not in equilibrium about it


class Request(NamedTuple):
    """The arrays have a row for each run."""

    exponents: np.ndarray  # s_k·ε_k·β_k
    starts: np.ndarray
    levels: np.ndarray  # (rows, levels): of β
    fixed: bool
    horizon: float  # a rival whose action is beyond this is of no interest


@subroutine
def equilibrium_action(log_ratio: float) -> float:
    """S of a reservoir in equilibrium, at a temperature e^log_ratio times its bath's."""
    return _action(log_ratio, math.expm1(log_ratio))


@subroutine
def _action(log_ratio: float, excess: float) -> float:
    return log_ratio**2 * (0.5 + log_ratio / 6) if abs(log_ratio) < 1e-4 else excess - log_ratio


@subroutine
def _slopes(setting: Setting, duration: float, state: np.ndarray, out: np.ndarray) -> bool:
    """Hamilton's equations and their variation, in units of `duration`. False off their range."""
    if not state[_T] > 0:
        return False
    beta, p, h_p = 1.0 / state[_T], state[_P], setting.machine.load
    h_t = h_pp = h_tp = h_tt = action = contraction = 0.0
    for channel in range(CHANNELS):
        gap = quantum_of(setting.machine, channel)
        if not gap:
            continue
        leaving, entering = channel_curves(setting, channel, gap, beta)
        # Where no quantum can leave, a steep tilt does no more than stop those that enter.
        tilt = p * gap if leaving.rate > 0.0 else max(p * gap, -299.0)
        if not abs(tilt) < 300.0:
            return False
        more = math.expm1(abs(tilt))
        large, small = 1.0 + more, 1.0 / (1.0 + more)
        less = -more * small
        up, down, rise, fall = (
            (more, less, large, small) if tilt >= 0 else (less, more, small, large)
        )
        h_p += gap * (entering.rate * rise - leaving.rate * fall)
        h_pp += gap**2 * (entering.rate * rise + leaving.rate * fall)
        h_t += leaving.slope * down + entering.slope * up
        h_tt += leaving.bend * down + entering.bend * up
        h_tp += gap * (entering.slope * rise - leaving.slope * fall)
        contraction += gap * (entering.slope - leaving.slope)
        action += entering.rate * rise * _action(-tilt, down)
        action += leaving.rate * fall * _action(tilt, up)
    out[_T], out[_P] = duration * h_p, -duration * h_t
    out[_ACTION], out[_CONTRACTION] = duration * action, duration * contraction
    out[_DT] = duration * h_tp * state[_DT] + duration * h_pp * state[_DP]
    out[_DP] = -duration * h_tt * state[_DT] - duration * h_tp * state[_DP]
    return True


@subroutine
def _shoot(run: Run, kick: float, limit: float, work: np.ndarray) -> float:
    """Follow one path into `work[_STATE]`. It starts e^kick times as hot, or with p = kick·β.

    Returns the share of `duration` that it ran, which for the mean path (no kick) may be less than
    1 once it has settled. Returns 0 for a path that has passed the temperature `limit` for good.
    """
    state, trial, change = work[_STATE], work[_TRIAL], work[_CHANGE]
    setting, duration, start, fixed = run
    if fixed:
        state[_T], state[_P], state[_DT], state[_ACTION] = 1.0 / start, kick * start, 0.0, 0.0
    else:
        state[_T], state[_P] = math.exp(kick) / start, -start * math.expm1(-kick)
        state[_DT], state[_ACTION] = 1.0, equilibrium_action(kick)
    state[_DP], state[_CONTRACTION] = 1.0 / state[_T] ** 2, 0.0
    if not _slopes(setting, duration, state, work[0]):
        return 0.0
    done = 0.0
    step = 0.3 / (1.0 + abs(work[0, _CONTRACTION]) + abs(work[0, _T]) / state[_T])
    for _ in range(_MOST_STEPS):
        step, error = min(step, 1.0 - done), 1e30
        for stage in range(1, SOLUTION + 1):
            increment(stage, step, work, change)
            for k in range(len(state)):
                trial[k] = state[k] + change[k]
            if not _slopes(setting, duration, trial, work[stage]):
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
    machine = run.setting.machine
    if abs(larger) * (1.0 + min(machine.epsilon_z, machine.epsilon_m) * run.start) < 0.3:
        return False  # all these starts have much the same rates
    limit, state = centre * math.exp(1.3 * distance), work[_STATE]
    if abs(kick) < 0.3 * abs(larger):  # could such a start do it alone, along its mean path?
        start = run.start * math.exp(-larger)
        _shoot(Run(run.setting, run.duration, start, True), 0.0, 0.0, work)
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


@kernel
def find_tails(
    machines: np.ndarray,
    qubits: np.ndarray,
    request: Request,
    tails: np.ndarray,
    room: Workspace,
    work: np.ndarray,
) -> None:
    """A `TAIL` at each of a row's levels, after the run of the one machine in `machines`."""
    machine, state = machines[0], work[_STATE]
    exponents, starts, levels, fixed, horizon = request
    for row in range(len(exponents)):
        setting, start = on_baths(machine, qubits, exponents[row], room), starts[row]
        busiest = 1e-300
        for channel in range(CHANNELS):
            gap = quantum_of(machine, channel)
            if gap:
                leaving, entering = channel_rates(setting, channel, gap, start)
                busiest = max(busiest, leaving + entering)
        # Far beyond any time constant, a longer run changes nothing and would overflow.
        duration = min(machine.run_time / machine.capacity, 1e280 / busiest)
        duration *= _shoot(Run(setting, duration, start, fixed), 0.0, 0.0, work)
        run = Run(setting, duration, start, fixed)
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
