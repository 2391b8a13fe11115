"""Quick suppliers, for baths whose rate Γ does not depend on β."""

import math

import numpy as np

from tngraph.kernels import inlined, subroutine
from tngraph.physics.rates.records import Record, Setting


@inlined
def equal_resistances(
    states: np.ndarray, qubits: np.ndarray, count: int, output_flips: float
) -> tuple[float, float]:
    """The sums in R for `count` qubits of one rate, in O(n²) steps. Every term is positive."""
    states[0].differing = 1.0
    for k in range(count):
        p, q = states[k].match, states[k].differ
        states[k + 1].differing = states[k].differing * q
        for j in range(k, 0, -1):
            states[j].differing = states[j].differing * p + states[j - 1].differing * q
        states[0].differing *= p
    excited = ground = returns = ended = 0.0
    for j in range(1, count + 1):
        fast, faster = qubits[j - 1].set_time, qubits[j - 1].set_time_with_z
        ended += (1.0 - ended) * output_flips * faster
        returns += ended * fast
        excited += states[j].differing * fast + states[count - j].differing * faster
        ground += states[count - j].differing * fast + states[j].differing * faster
    return excited + states[0].differing * returns, ground + states[count].differing * returns


@inlined
def has_quadratic(machine: Record) -> bool:
    others = machine.stimulated + machine.lossy + machine.modulator_lost_down + machine.leak
    return machine.epsilon_m == machine.epsilon_z and others + abs(machine.load) == 0.0


@subroutine
def quadratic_steady_beta(setting: Setting) -> float:
    """With one gap and no losses, J + J_M = 0 is a quadratic in the odds e^(−gap·β)."""
    machine, collector = setting
    occupied = collector.match + collector.opposite
    excited, ground = (
        occupied + machine.mu * collector.excited,
        occupied + machine.mu * collector.ground,
    )
    series = machine.anchor_up + machine.anchor_down + machine.exact * machine.mu_prime
    ratio = machine.mu_prime / series / machine.mu
    out, into = ratio * machine.anchor_down, ratio * machine.anchor_up
    square, constant = collector.match + out * excited, collector.opposite + into * ground
    linear = collector.match - collector.opposite + out * ground - into * excited
    scale = square + constant
    square, linear, constant = square / scale, linear / scale, constant / scale
    root = math.sqrt(linear * linear + 4.0 * square * constant)
    odds = 2.0 * constant / (linear + root) if linear > 0 else (root - linear) / (2.0 * square)
    return -math.log(min(max(odds, 1e-300), 1e300)) / machine.epsilon_z
