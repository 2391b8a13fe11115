"""A neuron's reservoir while its inputs stay fixed."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tngraph.kernels import expanded, inlined, kernel, record_type, subroutine
from tngraph.physics.rates.channels import heat_out
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.leak import leaking_heat
from tngraph.physics.rates.paths import (
    COLLECTED,
    LEAKED,
    NET,
    SUPPLIED,
    affinity,
    drawn_heat,
    fill_rates,
)
from tngraph.physics.rates.records import Record, Setting, Workspace, workspace
from tngraph.physics.solvers.steady import NEAR, has_one_contact, relaxation_rate, steady_beta

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
NODES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
"""Of the five-point Gauss–Legendre rule on [0, 1]."""
_UNDERFLOW = 750.0
_FROZEN_OUT = 60.0  # a qubit with a larger εβ is never excited, as far as a double can tell

RUN = record_type(
    "start",
    "duration",
    "beta",
    "steady",
    "rate",
    "exponent",
    "entropy",
    "entropy_rate",
    "quanta",
    "flux",
)
"""The first two are given, and the rest describe its end. `quanta` is the time integral of J."""
_FIELDS = len(RUN.descr)


class Sums(NamedTuple):
    """By path."""

    now: np.ndarray  # the fluxes
    step: np.ndarray
    total: np.ndarray  # the quanta of a run


class Held(NamedTuple):
    """A machine on its baths, with what its paths need besides."""

    setting: Setting
    qubits: np.ndarray
    exponents: np.ndarray
    states: np.ndarray


def sums_for(paths: int) -> Sums:
    return Sums(*np.empty((3, paths)))


def reset_entropy(capacity: Any, start: Any, beta: Any) -> Any:
    """What a reservoir at `beta` produces when a bath at its starting β takes it back there."""
    excess = (start - beta) / beta
    return capacity * (excess - np.log1p(excess))


@expanded
def hold(machine: Record, qubits: np.ndarray, exponents: np.ndarray, work: Workspace) -> Held:
    setting = on_baths(machine, qubits, exponents, work)
    return Held(setting, qubits, exponents, work.states[: len(exponents)])


@inlined
def _flows(held: Held, beta: float, fluxes: np.ndarray) -> tuple[float, float]:
    """Fill in the fluxes. Returns the heat current out of the reservoir, and the entropy's rate."""
    machine = held.setting.machine
    fill_rates(held.setting, held.states, (beta, beta), NET, fluxes)
    if machine.leak:
        fluxes[LEAKED] = leaking_heat(machine, beta) / machine.leak_quantum
    heat, produced = -machine.load, 0.0
    for path in range(len(fluxes)):
        heat += drawn_heat(machine, path) * fluxes[path]
        produced += fluxes[path] * affinity(machine, held.qubits, held.exponents, path, beta)
    return heat, max(produced, 0.0)


@inlined
def _final_flows(held: Held, beta: float, fluxes: np.ndarray) -> tuple[float, float]:
    machine, exponent = held.setting.machine, held.setting.collector.exponent
    found = _flows(held, beta, fluxes)
    if has_one_contact(machine) and abs(exponent - machine.epsilon_z * beta) <= 1e-13 * abs(
        exponent
    ):
        fluxes[COLLECTED] = 0.0  # in equilibrium, what flows is rounding
        return 0.0, 0.0
    return found


@subroutine
def _smooth_range(machine: Record, beta: float) -> float:
    """A change of β over which the fluxes change by little."""
    reach = 0.25 * beta
    for gap in (machine.epsilon_z, machine.epsilon_m):
        if 0.7 * gap * beta < (
            _FROZEN_OUT if machine.mu_prime and gap > machine.epsilon_m else _UNDERFLOW
        ):
            reach = min(reach, 0.5 / gap)
    return reach


@subroutine
def relax(held: Held, run: Record, sums: Sums) -> None:
    """Fill in the run's `steady`, `beta` and `entropy`, and the `total` of each path.

    The equation is autonomous, so time is an integral over u = −ln|β − β∞|. That integrand is
    smooth and bounded, and a run of 1e100 time constants costs no more than one of fourteen.
    """
    setting, machine, (now, step, total) = held.setting, held.setting.machine, sums
    run.steady = steady = steady_beta(setting, run.start)
    beta, left, entropy = run.start, run.duration / machine.capacity, 0.0
    for path in range(len(total)):
        total[path] = 0.0
    while left > 0.0 and abs(beta - steady) > NEAR * beta and 1e-150 < beta < 1e100:
        distance = beta - steady
        rate = relaxation_rate(setting, beta, steady, heat_out(setting, beta))
        if not rate * left > 0.0:
            break
        width = min(1.0, _smooth_range(machine, beta) / abs(distance), 3.0 * rate * left)
        last = False
        for _ in range(60):
            time = produced = 0.0
            for path in range(len(step)):
                step[path] = 0.0
            for node in range(len(NODES)):
                inner = beta + distance * math.expm1(-width * NODES[node])
                heat, production = _flows(held, inner, now)
                pause = width * WEIGHTS[node] * (steady - inner) / (inner * inner * heat)
                time, produced = time + pause, produced + pause * production
                for path in range(len(step)):
                    step[path] += pause * now[path]
            end = beta + distance * math.expm1(-width)
            last = last or time >= left
            if not last or abs(time - left) <= (1e-12 + 1e-14 * beta / abs(distance)) * left:
                break
            rate = relaxation_rate(setting, end, steady, heat_out(setting, end))
            width = max(width + (left - time) * rate, 0.1 * width)  # Newton
        beta, left, entropy = end, 0.0 if last else left - time, entropy + produced
        for path in range(len(total)):
            total[path] += step[path] * machine.capacity
    run.beta, run.entropy = beta, entropy * machine.capacity
    if left > 0.0:
        _settle(held, run, run.duration if left == math.inf else left * machine.capacity, sums)
    if run.duration > 0.0:
        _balance(machine, run, total)


@subroutine
def _settle(held: Held, run: Record, time: float, sums: Sums) -> None:
    """The rest of a run, in which each flux nears its last value as one exponential."""
    setting, (now, first, total) = held.setting, sums
    end, lingering = run.beta, 0.0
    heat, early = _final_flows(held, run.beta, first)
    if abs(run.beta - run.steady) <= NEAR * run.beta:
        rate = relaxation_rate(setting, run.beta, run.steady, heat) / setting.machine.capacity
        if rate * time > 0.0:
            end, lingering = run.steady, -math.expm1(-rate * time) / rate
            run.beta = end + (run.beta - end) * math.exp(-rate * time)
    _, late = _final_flows(held, end, now)
    run.entropy += late * time + (early - late) * lingering
    for path in range(len(total)):
        total[path] += now[path] * time + (first[path] - now[path]) * lingering


@subroutine
def _balance(machine: Record, run: Record, total: np.ndarray) -> None:
    """Over a long run, rounding would break the first law. So the busiest path follows from it."""
    stored = machine.capacity * (1.0 / run.beta - 1.0 / run.start) if run.beta != run.start else 0.0
    if not abs(run.beta - run.start) > 1e-4 * run.start and not abs(run.beta - run.steady) < NEAR:
        return  # it has hardly moved, so that difference has few digits
    busiest, most, missing = 0, 0.0, machine.load * run.duration - stored
    for path in range(len(total)):
        heat = drawn_heat(machine, path) * total[path]
        missing -= heat
        if abs(heat) > most:
            busiest, most = path, abs(heat)
    total[busiest] += missing / drawn_heat(machine, busiest)


@cache
def run_type(paths: int) -> np.dtype:
    """A `RUN`, and by path the quanta that have `passed` and the `fluxes` at its end."""
    return np.dtype([*RUN.descr, ("passed", float, (paths,)), ("fluxes", float, (paths,))])


def run_all(
    machines: np.ndarray, qubits: np.ndarray, exponents: np.ndarray, runs: np.ndarray
) -> None:
    """For the one machine in `machines`, and each row of s_k·ε_k·β_k."""
    # As plain numbers, so that one kernel serves any count of paths.
    table, step = runs.view(float).reshape(len(runs), -1), np.empty(runs["passed"].shape[1])
    _run_all(machines, qubits[0], exponents, table, workspace(qubits.shape[1]), step)


@kernel
def _run_all(
    machines: np.ndarray,
    qubits: np.ndarray,
    exponents: np.ndarray,
    table: np.ndarray,
    work: Workspace,
    step: np.ndarray,
) -> None:
    machine, split = machines[0], _FIELDS + len(step)
    for row in range(len(table)):
        held, numbers = hold(machine, qubits, exponents[row], work), table[row]
        run, passed, fluxes = (
            numbers[:_FIELDS].view(RUN)[0],
            numbers[_FIELDS:split],
            numbers[split:],
        )
        relax(held, run, Sums(fluxes, step, passed))
        heat, run.entropy_rate = _final_flows(held, run.beta, fluxes)
        run.rate = relaxation_rate(held.setting, run.beta, run.steady, heat) / machine.capacity
        run.exponent = held.setting.collector.exponent
        run.quanta, run.flux = passed[COLLECTED], fluxes[COLLECTED]
        if len(passed) > SUPPLIED:
            run.quanta += passed[COLLECTED + SUPPLIED]
            run.flux += fluxes[COLLECTED + SUPPLIED]
