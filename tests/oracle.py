"""The model written out plainly and integrated by SciPy. It shares no code with tngraph."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit


def flux(neuron, betas, beta_z, model="exact"):
    """J, by the polynomial form."""
    exponents = np.array(neuron.epsilon) * (-1.0) ** np.array(neuron.h) * [neuron.beta_0, *betas]
    excited, mu = expit(-neuron.epsilon_z * beta_z), neuron.mu
    if model == "ideal":
        return mu * (excited - expit(-exponents.sum()))
    gamma, chi = neuron.technology.gamma, neuron.technology.chi
    p, q = expit(exponents), expit(-exponents)

    def coefficients(constant, linear):
        product = np.ones(1)
        for pair in zip(constant, linear, strict=True):
            product = np.convolve(product, pair)
        return product

    a, b, a2, b2 = coefficients(p, q), coefficients(p, -p), coefficients(q, p), coefficients(q, -q)
    u = excited * (a - b) + (1 - excited) * (a2 - b2)
    v = (1 - excited) * (a + b2) + excited * (b + a2)
    j = np.arange(len(a))
    resistance = (len(p) * gamma + mu) / (2 * chi**2)
    resistance += (u[1:] / (j[1:] * gamma)).sum() + (v / (j * gamma + mu)).sum()
    return (excited * p.prod() - (1 - excited) * q.prod()) / resistance


def run(netlist, pattern, model="exact", always_on=False, method="LSODA", rtol=1e-9):
    """Each neuron's final β, and the entropy production. Inputs are given as β."""
    technology = netlist.technology
    beta = {neuron.name: technology.midpoint for neuron in netlist.neurons}
    baths, entropy = dict(pattern), 0.0
    layers = [netlist.neurons] if always_on else list(netlist.layers) * netlist.cycles
    for layer in layers:
        ends = {n.name: netlist.time if always_on else n.run_time for n in layer}
        start = 0.0
        for end in sorted(set(ends.values())):
            opened = [neuron for neuron in layer if ends[neuron.name] >= end]
            entropy += _integrate(netlist, opened, beta, baths, end - start, model, method, rtol)
            start = end
        for neuron in layer:
            if neuron.measured and not always_on:
                assert not technology.read_low < beta[neuron.name] < technology.read_high
                baths[neuron.name] = technology.rails[beta[neuron.name] > technology.midpoint]
    return beta, entropy


def _integrate(netlist, opened, beta, baths, duration, model, method, rtol):
    sources = [s for neuron in opened for s in neuron.inputs if s not in baths]
    names = list(dict.fromkeys([neuron.name for neuron in opened] + sources))
    capacity = np.array([netlist.neuron(name).capacity for name in names])
    scale, gamma = capacity[: len(opened)].max(), netlist.technology.gamma

    def slopes(_, state):
        own = dict(zip(names, state, strict=False))
        heat, production = dict.fromkeys(names, 0.0), 0.0
        for n in opened:
            inputs = [baths[s] if s in baths else own[s] for s in n.inputs]
            gaps = np.array(n.epsilon) * (-1.0) ** np.array(n.h)
            collector = flux(n, inputs, own[n.name], model)
            rate = n.mu_prime * (gamma / (n.mu_prime + gamma) if model == "exact" else 1)
            held = n.epsilon_m or n.epsilon_z
            modulator = rate * (expit(-held * own[n.name]) - expit(-held * n.beta_r))
            heat[n.name] -= n.epsilon_z * collector + held * modulator
            for source, gap in zip(n.inputs, gaps[1:], strict=True):
                if source not in baths:
                    heat[source] += gap * collector
            production += collector * (gaps @ [n.beta_0, *inputs] - n.epsilon_z * own[n.name])
            production += modulator * held * (n.beta_r - own[n.name])
        cooling = -(state[:-1] ** 2) * np.array(list(heat.values())) / capacity
        return duration * np.append(cooling, production / scale)

    start = [*(beta[name] for name in names), 0.0]
    solution = solve_ivp(slopes, (0, 1), start, method, rtol=rtol, atol=rtol / 100)
    assert solution.success
    beta.update(zip(names, solution.y[:, -1].tolist(), strict=False))
    return solution.y[-1, -1] * scale
