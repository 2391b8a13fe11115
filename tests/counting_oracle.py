"""Counting statistics from the whole generator, in QuTiP and in 80 digits."""

import itertools

import mpmath
import numpy as np
import qutip

import tngraph as tn


def counted_in_qutip(neuron, inputs, beta):
    """The Liouvillian, and the jumps up and down that the reservoir gives z."""
    hamiltonian, collapse = tn.to_qutip(neuron, inputs, beta)
    rates = map(float, _flips(neuron, neuron.mu, neuron.epsilon_z, beta))
    others = [qutip.qeye(2)] * len(neuron.h)
    jumps = [
        np.sqrt(rate) * qutip.tensor([*others, flip])
        for rate, flip in zip(rates, (qutip.create(2), qutip.destroy(2)), strict=True)
    ]
    return qutip.liouvillian(hamiltonian, collapse), jumps


def by_qutip(liouvillian, jumps):
    """The flux and its variance."""
    steady = qutip.steadystate(liouvillian)
    currents, noise, *_ = qutip.countstat_current_noise(
        liouvillian, jumps, rhoss=steady, sparse=False
    )
    return currents @ [1, -1], np.reshape(noise, (2, 2)) @ [1, -1] @ [1, -1]


def _flips(neuron, rate, gap, beta):
    """Upward and downward."""
    odds = mpmath.exp(mpmath.mpf(gap) * beta)
    up = rate / (odds - 1 if neuron.technology.baths == "bosonic" else odds + 1)
    return up, up * odds


@mpmath.workdps(80)
def by_mpmath(neuron, inputs, beta):
    """The flux, its variance and the activity, from the populations and the one coherence."""
    technology, qubits = neuron.technology, neuron.collector(inputs, beta)
    states = list(itertools.product((0, 1), repeat=len(qubits)))
    size = len(states)
    generator, signed, unsigned = (mpmath.zeros(size + 2) for _ in range(3))
    exits, decay = mpmath.zeros(1, size + 2), len(qubits) * mpmath.mpf(technology.dephasing)
    for k, qubit in enumerate(qubits):
        own = _flips(neuron, qubit.rate, qubit.gap, qubit.beta)
        lost = _flips(neuron, qubit.loss, qubit.gap, technology.environment)
        decay += sum(own + lost) / (1 if technology.baths == "reset" else 2)
        for here, state in enumerate(states):
            there, level = here ^ 1 << len(qubits) - 1 - k, state[k]
            generator[there, here] += own[level] + lost[level]
            generator[here, here] -= own[level] + lost[level]
            exits[here] += own[level] + lost[level]
            if k == len(qubits) - 1:
                signed[there, here], unsigned[there, here] = (-1) ** level * own[level], own[level]
    first, real, imaginary = states.index((*neuron.h, 1)), size, size + 1
    for state, side in ((first, 1), (size - 1 - first, -1)):
        generator[state, imaginary] = -2 * side * neuron.interaction
        generator[imaginary, state] = side * neuron.interaction
    generator[real, real] = generator[imaginary, imaginary] = -decay
    generator[real, imaginary], generator[imaginary, real] = neuron.detuning, -neuron.detuning
    trace = mpmath.matrix([[1] * size + [0, 0]])
    generator[0, :] = trace

    def solved(source, total):
        source[0] = total
        return mpmath.lu_solve(generator, source)

    steady = solved(mpmath.zeros(size + 2, 1), 1)
    flux = (trace * signed * steady)[0]
    response = solved(signed * steady - flux * steady, 0)
    variance = (trace * unsigned * steady - 2 * trace * signed * response)[0]
    return float(flux), float(variance), float((exits * steady)[0])
