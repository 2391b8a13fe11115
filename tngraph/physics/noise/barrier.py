"""How soon a reservoir passes an edge, and how seldom noise takes it back, from its jumps.

Let v be the heat current that drives it away from the edge, and p the positive root of

    H(T, p) = Σ rate·(e^(p·heat) − 1)

over its jumps, each with the heat that it moves towards the edge. On [0, p], H lies below the
parabola with that root and the slope −v, once p is cut to its Gaussian value. The parabola's least
actions are integrals over T. To climb from the steady state to the edge takes the barrier C·∫p dT,
and to stall at T takes p·v/4 in a unit of time. An action S stands for a chance of e^(−S).
"""

import math
from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, kernel, record_type, subroutine
from tngraph.physics.rates.channels import CHANNELS, LEAK, channel_rates, heat_out, quantum_of
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.records import Record, Setting, Workspace
from tngraph.physics.solvers.steady import steady_beta

EDGE = record_type(
    "side",  # 1 if T has to stay below the edge, and −1 if above
    "bit",  # the cases that it concerns; −1 for all
    "level",  # T
    "start",  # the T that it comes from; 0 if it never has to come
    "wanted",  # if not 0, `level` is found: it is where the barrier is so high
    "load",  # the heat current that others may drive towards the edge,
    "variance",  # with its variance,
    "quantum",  # and its largest jump
    "case",  # From here on they are found. The worst of its cases,
    "margin",  # ln of the heat that drives it away from the edge, over that which drives it there
    "steady",  # T
    "barrier",
    "width",  # the σ of T
    "attempts",  # the rate of escapes, over e^(−barrier)
)
NODE = record_type("weight", "tilt", "stall")
"""Of a quadrature in T: C·dT, p and p·v/4."""

_BASIN, _RAMP = 14, 22  # nodes from the steady state to the edge, and from there to the start
NODES = _BASIN + _RAMP
_FURTHEST = 1e3  # a factor in T, beyond which nothing is followed inwards from an edge
_FURTHEST_OUT = 12.0  # in ln T, beyond which there is no edge


def _rule(count: int) -> np.ndarray:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.array([(nodes + 1) / 2, weights / 2])


_BASIN_RULE, _RAMP_RULE = _rule(_BASIN), _rule(_RAMP)


class Survey(NamedTuple):
    exponents: np.ndarray  # (2, cases, qubits): heating most, and cooling most
    ones: np.ndarray  # by case
    edges: np.ndarray  # of `EDGE`
    nodes: np.ndarray  # (edges, NODES)
    is_thorough: bool  # if not, only the margins are found


@kernel
def survey(machines: np.ndarray, qubits: np.ndarray, asked: Survey, work: Workspace) -> None:
    """For the one machine in `machines`, whose `load` it overwrites."""
    machine = machines[0]
    for index in range(len(asked.edges)):
        edge = asked.edges[index]
        rows, weakest = asked.exponents[0 if edge.side > 0 else 1], math.inf
        machine.load, edge.case = edge.side * edge.load, -1
        for case in range(len(rows)):
            if edge.bit < 0 or asked.ones[case] == edge.bit:
                setting = on_baths(machine, qubits, rows[case], work)
                drive = edge.side * heat_out(setting, 1.0 / edge.level)
                if drive < weakest or edge.case < 0:
                    weakest, edge.case = drive, case
        if edge.case < 0:
            continue
        setting = on_baths(machine, qubits, rows[int(edge.case)], work)
        if edge.wanted:
            _find_level(setting, edge, asked.nodes[index])
        if 0.0 < edge.level < math.inf:
            edge.margin = _margin(setting, edge)
            if asked.is_thorough:
                _tabulate(setting, edge, asked.nodes[index])


@subroutine
def _margin(setting: Setting, edge: Record) -> float:
    machine = setting.machine
    lost, gained = machine.leak * edge.level, machine.leak / machine.beta_environment
    for channel in range(LEAK):
        gap = quantum_of(machine, channel)
        if gap:
            leaving, entering = channel_rates(setting, channel, gap, 1.0 / edge.level)
            lost, gained = lost + gap * leaving, gained + gap * entering
    away, towards = (lost, gained) if edge.side > 0 else (gained, lost)
    return math.log((away + 1e-305) / (towards + edge.load + 1e-305))


@subroutine
def _steady(setting: Setting, edge: Record) -> float:
    beta = steady_beta(setting, 1.0 / edge.level)
    return 1.0 / min(max(beta, 1.0 / (_FURTHEST * edge.level)), _FURTHEST / edge.level)


@subroutine
def _find_level(setting: Setting, edge: Record, nodes: np.ndarray) -> None:
    """Newton's method in the logarithms. Where nothing holds it, the level is 0 or infinite."""
    beta = steady_beta(setting, 1.0 / edge.level)
    if not 1e-12 < beta * edge.level < 1e12:
        if (beta * edge.level < 1.0) == (edge.side > 0):
            edge.steady = edge.level = math.inf if edge.side > 0 else 0.0
            return
        beta = 1.0 / _steady(setting, edge)
    edge.steady, low, high, distance = 1.0 / beta, 0.0, math.inf, 0.05
    for _ in range(60):
        edge.level = edge.steady * math.exp(edge.side * distance)
        barrier = _basin(setting, edge, nodes)
        if abs(barrier / edge.wanted - 1.0) < 1e-3:
            return
        low, high = (distance, high) if barrier < edge.wanted else (low, distance)
        if low >= _FURTHEST_OUT:
            edge.level = math.inf if edge.side > 0 else 0.0
            return
        slope = setting.machine.capacity * _pull(setting, edge, edge.level)[1] * edge.level
        power = barrier / (slope * distance) if barrier > 0 and slope > 0 else 0.0
        aimed = distance * min((edge.wanted / barrier) ** power, 8.0) if power else math.inf
        distance = min(
            aimed if low < aimed < high else min(2 * low, (low + high) / 2) or high / 2,
            _FURTHEST_OUT,
        )


@subroutine
def _tabulate(setting: Setting, edge: Record, nodes: np.ndarray) -> None:
    capacity = setting.machine.capacity
    edge.steady = _steady(setting, edge)
    if not edge.margin > 0 or edge.steady == edge.level:
        edge.barrier, edge.attempts = 0.0, 0.0
        edge.width = edge.steady / math.sqrt(capacity)
        return
    edge.barrier = _basin(setting, edge, nodes)
    distance = math.log(edge.level / edge.steady)
    nearest = edge.steady * abs(math.expm1(distance * _BASIN_RULE[0, 1]))
    edge.width = math.sqrt(nearest / (capacity * nodes[1].tilt))
    drive, tilt = _pull(setting, edge, edge.level)
    edge.attempts = drive / capacity / edge.width
    far = math.log(edge.start / edge.steady) / distance if edge.start else 1.0
    span = math.log(max(far, 1.0))
    for k in range(_RAMP):  # the nodes crowd towards the edge, where the drive is weak
        node, away = nodes[_BASIN + k], distance * math.exp(span * _RAMP_RULE[0, k])
        temperature = edge.steady * math.exp(away)
        node.weight = capacity * temperature * abs(away) * span * _RAMP_RULE[1, k]
        if span:
            drive, tilt = _pull(setting, edge, temperature)
        node.tilt, node.stall = tilt, tilt * drive / 4


@subroutine
def _basin(setting: Setting, edge: Record, nodes: np.ndarray) -> float:
    distance, barrier = math.log(edge.level / edge.steady), 0.0
    for k in range(_BASIN):
        node, temperature = nodes[k], edge.steady * math.exp(distance * _BASIN_RULE[0, k])
        drive, node.tilt = _pull(setting, edge, temperature)
        node.weight = setting.machine.capacity * temperature * abs(distance) * _BASIN_RULE[1, k]
        node.stall = node.tilt * drive / 4
        barrier += node.weight * node.tilt
    return barrier


@inlined
def _jumps(setting: Setting, channel: int, side: float, beta: float) -> tuple[float, float, float]:
    """Its gap, and the rates towards the edge and away from it."""
    gap = quantum_of(setting.machine, channel)
    leaving, entering = channel_rates(setting, channel, gap, beta) if gap else (0.0, 0.0)
    return (gap, entering, leaving) if side > 0 else (gap, leaving, entering)


@subroutine
def _pull(setting: Setting, edge: Record, temperature: float) -> tuple[float, float]:
    """v and p, or zeros where nothing drives it away from the edge."""
    side, beta = edge.side, 1.0 / temperature
    # Bennett's inequality bounds the load's jumps by ones of its largest size.
    shaking = edge.variance / edge.quantum**2 if edge.variance else 0.0
    jumps = (
        _jumps(setting, 0, side, beta),
        _jumps(setting, 1, side, beta),
        _jumps(setting, 2, side, beta),
        (edge.quantum, shaking, 0.0),
    )
    drive, variance, tilt = -edge.load, 0.0, math.inf
    for channel in range(CHANNELS + 1):
        gap, towards, away = jumps[channel]
        drive += gap * (away - towards) if channel < CHANNELS else 0.0
        variance += gap * gap * (away + towards)
    if not drive > 0:
        return 0.0, 0.0
    for gap, towards, _ in jumps:
        if towards > 0:  # this jump alone would outweigh the drive there
            tilt = min(tilt, min(math.log1p(drive / gap / towards) + 8.0, 600.0) / gap)
    tilt = min(tilt, 2.0 * drive / variance)
    for _ in range(50):  # Newton's method on ln(H/p + v) against ln p, from above
        excess = slope = 0.0
        for gap, towards, away in jumps:
            x = tilt * gap
            if x < 1e-3:
                even, odd = (towards + away) * x * x, (towards - away) * x * x * x
                excess, slope = excess + even / 2 + odd / 6, slope + even + odd / 2
            else:
                more = math.expm1(min(x, 700.0))
                less = -more / (1.0 + more)
                excess += towards * (more - x) + away * (less + x)
                slope += x * (towards * more - away * less)
        over = math.log(excess / (tilt * drive))
        if not over > 1e-9:
            break
        tilt *= math.exp(-min(over / max(slope / excess - 1.0, 0.2), 1.0))
    return drive, tilt


@kernel
def delay_for(nodes: np.ndarray, action: float) -> float:
    """After which to be on the wrong side of the edge takes this action. It is below the barrier.

    A late path either dawdles all the way, or passes the edge and turns back.
    """
    least = nodes[_BASIN - 1].stall
    for k in range(_BASIN, NODES):
        least = min(least, nodes[k].stall)
    if not least > 0:
        return math.inf
    low, high = -25.0, 0.0
    for _ in range(30):  # of ln θ, where θ is the action that a path gathers in a unit of time
        middle = (low + high) / 2
        if _dawdling(nodes, least * math.exp(middle), True) < action:
            low = middle
        else:
            high = middle
    stall = least * math.exp(high)
    dawdled = (action + _dawdling(nodes, stall, False)) / stall
    turned = touched = (action + _dawdling(nodes, least, False)) / least
    for turn in range(_BASIN):
        stall, climbed = min(nodes[turn].stall, least), 0.0
        for k in range(_BASIN):
            if nodes[k].stall > stall:
                climbed += nodes[k].weight * nodes[k].tilt * math.sqrt(1.0 - stall / nodes[k].stall)
        if stall > 0:
            turned = max(turned, (action - climbed + _dawdling(nodes, stall, False)) / stall)
    return dawdled + turned - touched


@subroutine
def _dawdling(nodes: np.ndarray, stall: float, is_action: bool) -> float:
    """∫p dT on the way to the edge at the energy H = −stall, or else that path's action."""
    total = 0.0
    for k in range(_BASIN, NODES):
        share = stall / nodes[k].stall
        root = math.sqrt(max(1.0 - share, 1e-12))
        part = share / (1.0 + root)
        total += (
            nodes[k].weight * nodes[k].tilt / 2 * (part * part / (2 * root) if is_action else part)
        )
    return total
