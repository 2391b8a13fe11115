"""The qubits 0..n on their baths, as the output qubit z sees them.

The collector's flux is J = (Πp − Πq)/R, and R sums over the sets of its qubits. The set of z alone
is z's own relaxation, and is left out here. Then the rest of the collector is one more bath on z,
which empties it at the rate P/R and fills it at Q/R. In `ideal` that bath has no resistance.
"""

import math

import numpy as np

from tngraph.kernels import expanded, inlined, subroutine
from tngraph.physics.rates import bath_laws
from tngraph.physics.rates.closed_form import equal_resistances
from tngraph.physics.rates.occupation import occupations
from tngraph.physics.rates.records import MOST_TERMS, Record, Setting, Workspace

_MOST_ENUMERATED = 6  # qubits; the sum over more is taken as an integral over time
_STEP = 0.2

flip_rate = inlined(bath_laws.flip_rate)
_hop_resistance = inlined(bath_laws.hop_resistance)


@expanded
def on_baths(
    machine: Record, qubits: np.ndarray, exponents: np.ndarray, work: Workspace
) -> Setting:
    """From s_k·ε_k·β_k for k = 0..n. The setting lasts until `work` is used again."""
    setting = Setting(machine, work.collector[0])
    _fill(setting, qubits, exponents, work.states)
    return setting


@inlined
def _fill(setting: Setting, qubits: np.ndarray, exponents: np.ndarray, states: np.ndarray) -> None:
    (machine, collector), count = setting, len(exponents)
    match = opposite = 1.0
    exponent = flips = 0.0
    for k in range(count):
        state = states[k]
        exponent += exponents[k]
        state.share, state.gained, state.lost = 1.0, 0.0, 0.0
        if machine.exact or machine.lossy:
            if exponents[k] == machine.reference_exponent:
                state.differ, state.match = machine.reference_differ, machine.reference_match
            else:
                state.differ, state.match = occupations(exponents[k])
            state.flips = flip_rate(qubits[k].gamma, exponents[k], machine.stimulated)
            if machine.lossy:
                _add_loss(qubits[k], state, machine.exact)
            match, opposite, flips = (
                match * state.match,
                opposite * state.differ,
                flips + state.flips,
            )
    collector.exponent, collector.flips = exponent, flips
    if not machine.exact:
        collector.opposite, collector.match = occupations(exponent)
        collector.excited = collector.ground = 0.0
        return
    collector.match, collector.opposite = match, opposite
    output_flips = machine.mu + machine.output_lost_up + machine.output_lost_down
    if machine.equal_flips:
        excited, ground = equal_resistances(states, qubits, count, output_flips)
        hop = machine.equal_resistance
        collector.excited, collector.ground = hop + excited, hop + ground
        return
    collector.enumerated = count <= _MOST_ENUMERATED
    if collector.enumerated:
        _enumerate(states[:count], collector)
    else:
        _integrate(states[:count], flips + machine.mu, collector)
    if not machine.stimulated:
        collector.excited, collector.ground = summed_resistances(setting, output_flips)


@inlined
def _add_loss(qubit: Record, state: Record, exact: float) -> None:
    """In `ideal` a qubit's own bath is so strong that the loss does not move it."""
    away, back = state.flips * state.differ, state.flips * state.match
    flips = state.flips + (qubit.lost_away + qubit.lost_back) * exact
    part = 1.0 / flips
    state.share, state.flips = state.flips * part, flips
    state.gained, state.lost = qubit.lost_away * (back * part), qubit.lost_back * (away * part)
    state.differ, state.match = (away + qubit.lost_away) * part, (back + qubit.lost_back) * part


@inlined
def _hop(setting: Setting, output_flips: float) -> float:
    machine, collector = setting
    decay = machine.decoherence * (collector.flips + output_flips) + machine.dephasing
    return _hop_resistance(decay, machine.detuning, machine.chi)


@subroutine
def _enumerate(states: np.ndarray, collector: Record) -> None:
    """One term for each set of qubits but the empty one."""
    collector.terms = (1 << len(states)) - 1
    for index in range(collector.terms):
        rate, forward, backward, sign = 0.0, 1.0, 1.0, -1.0
        for k in range(len(states)):
            p, q = states[k].match, states[k].differ
            if (index + 1) >> k & 1:
                rate, sign, p, q = rate + states[k].flips, -sign, q, p
            forward, backward = forward * p, backward * q
        collector.pace[index], collector.weight[index] = rate, 1.0 / rate
        collector.forward[index], collector.backward[index] = forward, backward
        collector.both[index] = sign


@subroutine
def _integrate(states: np.ndarray, quickest: float, collector: Record) -> None:
    """One term for each node of a double-exponential rule in time. Nothing in it cancels."""
    slowest = quickest
    for k in range(len(states)):
        slowest = min(slowest, states[k].flips)
    unit = max(0.25 / quickest, 1e-12 / slowest)
    for index in range(MOST_TERMS):
        u = _STEP * index - 3.4
        time = unit * math.exp(u - math.exp(-u))
        if time * slowest > 45.0:
            break
        match = opposite = 1.0
        forward = backward = unrelaxed = 0.0
        for k in range(len(states)):
            p, q, left = states[k].match, states[k].differ, math.exp(-states[k].flips * time)
            forward = forward * (p + q * left) + match * q * left
            backward = backward * (q + p * left) + opposite * p * left
            match, opposite = match * p, opposite * q
            unrelaxed += (1.0 - unrelaxed) * left
        collector.pace[index], collector.weight[index] = time, _STEP * time * (1.0 + math.exp(-u))
        collector.forward[index], collector.backward[index] = forward, backward
        collector.both[index], collector.terms = unrelaxed, index + 1


@subroutine
def summed_resistances(setting: Setting, output_flips: float) -> tuple[float, float]:
    """R with z excited and in its ground state, where z's baths flip it at this rate in all."""
    collector = setting.collector
    excited = ground = _hop(setting, output_flips)
    for index in range(collector.terms):
        weight, pace = collector.weight[index], collector.pace[index]
        if collector.enumerated:
            with_z = 1.0 / (pace + output_flips)
        else:
            with_z = weight * math.exp(-output_flips * pace)
        forward, backward = collector.forward[index], collector.backward[index]
        both = (weight - with_z) * collector.both[index]
        excited += weight * forward + with_z * backward + both * collector.match
        ground += weight * backward + with_z * forward + both * collector.opposite
    return excited, ground


@inlined
def flux_by_exponent(
    setting: Setting, state: Record, exponent: float, rates: tuple[float, float]
) -> float:
    """About how much a flux through the collector, of these two rates, answers to a qubit's βε."""
    (machine, collector), (forward, backward) = setting, rates
    if not machine.exact:
        return forward * collector.opposite + backward * collector.match
    delayed = 0.5 * machine.mu * (collector.excited + collector.ground)
    part = 1.0 / (collector.match + collector.opposite + delayed)
    filling = (state.differ * collector.match - state.match * collector.opposite) * part
    known = forward * state.differ + backward * state.match - (forward - backward) * filling
    # The resistance moves with the qubit's state, and with the pace of a bosonic bath.
    moving = state.differ * state.match + machine.stimulated / max(abs(exponent), 1e-100)
    return abs(known) + abs(forward - backward) * delayed * part * moving
