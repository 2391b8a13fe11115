"""The jump process written out plainly, and solved outright. It shares no code with tngraph."""

import itertools

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs
from scipy.special import expit, gammaln


def collector_rates(neuron, betas, beta_z, model="exact"):
    """G·P/R and (1 − G)·Q/R, by the polynomial form. Any β may be an array."""
    gaps = np.array(neuron.epsilon) * (-1.0) ** np.array(neuron.h)
    exponents = [gap * beta for gap, beta in zip(gaps, [neuron.beta_0, *betas], strict=True)]
    excited, ground = expit(-neuron.epsilon_z * beta_z), expit(neuron.epsilon_z * beta_z)
    mu, gamma, chi = neuron.mu, neuron.technology.gamma, neuron.technology.chi
    if model == "ideal":
        return mu * excited * expit(sum(exponents)), mu * ground * expit(-sum(exponents))
    p, q = [expit(x) for x in exponents], [expit(-x) for x in exponents]

    def coefficients(constant, linear, sign):
        product = [1.0]
        for a, b in zip(constant, linear, strict=True):
            product = [
                a * x + sign * b * y for x, y in zip([*product, 0], [0, *product], strict=True)
            ]
        return product

    a, b = coefficients(p, q, 1), coefficients(p, p, -1)
    a2, b2 = coefficients(q, p, 1), coefficients(q, q, -1)
    resistance = (len(p) * gamma + mu) / (2 * chi**2)
    for j in range(len(a)):
        u = excited * (a[j] - b[j]) + ground * (a2[j] - b2[j])
        v = ground * (a[j] + b2[j]) + excited * (b[j] + a2[j])
        resistance = resistance + (u / (j * gamma) if j else 0) + v / (j * gamma + mu)
    return excited * a[0] / resistance, ground * a2[0] / resistance


def link_rates(neuron, betas, lower, model="exact"):
    """Down and up, on the links that lead up from the energies `lower`."""
    gap, gamma = neuron.epsilon_z, neuron.technology.gamma
    beta = neuron.capacity * np.log1p(gap / lower) / gap
    down, up = collector_rates(neuron, betas, beta, model)
    rate = neuron.mu_prime * (gamma / (neuron.mu_prime + gamma) if model == "exact" else 1)
    down = down + rate * expit(-gap * beta) * expit(gap * neuron.beta_r)
    return down, up + rate * expit(gap * beta) * expit(-gap * neuron.beta_r)


def final_law(neuron, betas, offset, steps, window, model="exact"):
    """The rungs' β within the window, and their chances after so many steps of implicit Euler."""
    capacity, gap = neuron.capacity, neuron.epsilon_z
    start = neuron.beta_start or neuron.technology.midpoint
    rungs = np.arange(int(capacity / window[1] / gap), int(capacity / window[0] / gap))
    energies = offset % gap + gap * rungs
    logs = capacity * np.log(energies * start) - start * energies - gammaln(capacity + 1)
    chances = np.exp(logs) * start * gap
    rates = link_rates(neuron, betas, energies[:-1], model)
    down, up = (each * neuron.run_time / steps for each in rates)
    *factors, _ = dgttrf(-up, 1 + np.r_[up, 0] + np.r_[0, down], -down)
    chances += 1e-200  # spares the processor its slow numbers
    for _ in range(steps):
        chances = dgttrs(*factors, chances)[0]
    return capacity / energies, chances


def beyond(neuron, betas, level, above, model="exact", steps=100, offsets=None):
    """The chance that β ends above or below `level`, over all offsets of the rungs.

    The logarithm's step error is extrapolated away, from ever more steps, until it is settled.
    """
    offsets = offsets or (1 if neuron.capacity > 1000 and neuron.epsilon_z < 0.2 else 4)
    start, reach = neuron.technology.midpoint, 1 + 25 / neuron.capacity**0.5
    window = min(level, start, neuron.technology.read_low) / reach, np.inf
    if neuron.mu_prime and neuron.capacity > 1000:
        window = window[0] / 1.1, max(level, neuron.technology.beta_cold) * reach
    logs, estimates = [], [np.inf]
    for count in steps << np.arange(9):
        total = 0.0
        for part in (np.arange(offsets) + 0.5) / offsets:
            offset = neuron.capacity / level + part * neuron.epsilon_z
            beta, chances = final_law(neuron, betas, offset, count, window, model)
            total += chances[beta > level if above else beta < level].sum() / offsets
        logs.append(np.log(total))
        if len(logs) >= 3:
            estimates.append((logs[-3] - 6 * logs[-2] + 8 * logs[-1]) / 3)
            if abs(estimates[-1] - estimates[-2]) < 0.03 or estimates[-1] < -150:
                break
    return float(np.exp(estimates[-1]))


def misread(neuron, betas, bit, **options):
    technology = neuron.technology
    level = technology.read_high if bit else technology.read_low
    return beyond(neuron, betas, level, not bit, **options)


def true_sum(netlist, **options):
    """Each neuron's chance of a misread at its worst pattern of the rails, summed."""
    technology, total = netlist.technology, 0
    for neuron in netlist.neurons:
        alike = {}
        for bits in itertools.product((0, 1), repeat=neuron.fanin):
            alike[tuple(sorted(zip(neuron.weights, bits, strict=True)))] = bits
        total += max(
            misread(
                neuron,
                [technology.rails[bit] for bit in bits],
                np.dot(neuron.weights, bits) >= neuron.threshold,
                **options,
            )
            for bits in alike.values()
        )
    return total


def sample_jumps(netlist, pattern, shots, seed):
    """Each final β, with every quantum followed by Gillespie's method. No neuron is measured."""
    generator, technology = np.random.default_rng(seed), netlist.technology
    names = [neuron.name for neuron in netlist.neurons]
    capacity = np.array([neuron.capacity for neuron in netlist.neurons])
    start = [neuron.beta_start or technology.midpoint for neuron in netlist.neurons]
    energy = generator.gamma(capacity + 1, size=(shots, len(names))) / start
    always_on = netlist.coupling == "autonomous"
    for layer in [netlist.neurons] if always_on else list(netlist.layers) * netlist.cycles:
        left = np.full(shots, float(max(neuron.run_time for neuron in layer)))
        assert {neuron.run_time for neuron in layer} == {left[0]}
        while len(running := np.flatnonzero(left > 0)):
            moves = [m for n in layer for m in _moves(n, names, capacity, energy[running], pattern)]
            rates = np.cumsum([rate for rate, _ in moves], axis=0)
            left[running] -= generator.exponential(1 / rates[-1])
            chosen = (generator.random(len(running)) * rates[-1] > rates).sum(axis=0)
            changes = np.array([change for _, change in moves])[chosen]
            energy[running] += changes * (left[running] > 0)[:, None]
    return dict(zip(names, (capacity / energy).T, strict=True))


def _moves(neuron, names, capacity, energy, pattern):
    """The rate of each of its four jumps, and what that does to every reservoir's energy."""
    own, gamma = np.eye(len(names))[names.index(neuron.name)], neuron.technology.gamma
    gaps = np.array(neuron.epsilon) * (-1.0) ** np.array(neuron.h)
    outwards = -neuron.epsilon_z * own
    for source, gap in zip(neuron.inputs, gaps[1:], strict=True):
        if source in names:
            outwards[names.index(source)] += gap

    def link(name, change):
        k = names.index(name)
        return capacity[k] * np.log1p(change[k] / energy[:, k]) / change[k]

    for direction, sign in enumerate((1, -1)):
        change = sign * outwards
        baths = [link(s, change) if s in names else pattern[s] for s in neuron.inputs]
        yield collector_rates(neuron, baths, link(neuron.name, change))[direction], change
        gap = neuron.epsilon_m or neuron.epsilon_z
        beta = link(neuron.name, change := -sign * gap * own)
        rate = neuron.mu_prime * gamma / (neuron.mu_prime + gamma)
        yield rate * expit(-sign * gap * beta) * expit(sign * gap * neuron.beta_r), change
