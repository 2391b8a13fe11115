"""Networks on any local baths, from a Markov chain of every qubit. It shares no code with tngraph.

The coherence is eliminated, which is exact in a steady state, and leaves a hop between two states.
"""

import itertools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit

KINDS = ("reference", "modulator", "input", "rail", "reservoir", "environment")


def flips(technology, rate, gap, beta):
    """Upward and downward."""
    if technology.baths == "bosonic":
        return rate / np.expm1(np.array([1, -1]) * beta * gap) * [1, -1]
    return rate * expit(np.array([-1, 1]) * beta * gap)


def currents(neuron, inputs, beta):
    """The heat into the baths 0..n, the reservoir, the modulator's bath and the environment."""
    technology, gaps = neuron.technology, [*neuron.epsilon, neuron.epsilon_z]
    rates = [technology.gamma] * len(neuron.h) + [neuron.mu]
    baths = zip(rates, gaps, [neuron.beta_0, *inputs, beta], strict=True)
    own = np.array([flips(technology, *each) for each in baths])
    lost = np.array([flips(technology, technology.loss, g, technology.environment) for g in gaps])
    states = np.array(list(itertools.product((0, 1), repeat=len(gaps))))
    places = 2 ** np.arange(len(gaps))[::-1]
    chain = np.zeros((len(states), len(states)))
    for k, place in enumerate(places):
        chain[np.arange(len(states)) ^ place, np.arange(len(states))] = (own + lost)[k][
            states[:, k]
        ]
    decay = (own + lost).sum() / (1 if technology.baths == "reset" else 2)
    decay += len(gaps) * technology.dephasing
    detuning = np.dot(neuron.epsilon, (-1.0) ** np.array(neuron.h)) - neuron.epsilon_z
    first = places @ [*neuron.h, 1]
    hop = 2 * technology.chi**2 * decay / (decay**2 + detuning**2)
    chain[first, ~first] += hop
    chain[~first, first] += hop
    chain -= np.diag(chain.sum(axis=0))
    chain[0] = 1
    excited = np.linalg.solve(chain, np.eye(len(states))[0]) @ states

    def taken(rates, gap, excited):
        return gap * (rates[..., 1] * excited - rates[..., 0] * (1 - excited))

    heat = [*taken(own, np.array(gaps), excited), 0.0, taken(lost, np.array(gaps), excited).sum()]
    if neuron.mu_prime:
        gap = neuron.epsilon_m or neuron.epsilon_z
        baths = zip(
            (neuron.mu_prime, technology.gamma, technology.loss),
            (beta, neuron.beta_r, technology.environment),
            strict=True,
        )
        rates = np.array([flips(technology, rate, gap, at) for rate, at in baths])
        heat[-3:] += taken(rates, gap, rates[:, 0].sum() / rates.sum())
    return heat


def run(netlist, pattern, always_on=False):
    """Each final β, the entropy production, and the heat into each kind of bath."""
    technology = netlist.technology
    state = np.array([1 / technology.midpoint] * len(netlist.neurons) + [0.0] * (1 + len(KINDS)))
    baths, names = dict(pattern), [neuron.name for neuron in netlist.neurons]
    for layer in [netlist.neurons] if always_on else list(netlist.layers) * netlist.cycles:
        ends = {n.name: netlist.time if always_on else n.run_time for n in layer}
        for start, end in itertools.pairwise([0, *sorted(set(ends.values()))]):
            opened = [neuron for neuron in layer if ends[neuron.name] >= end]
            given = netlist, opened, baths
            found = solve_ivp(
                _slopes, (start, end), state, "LSODA", args=given, rtol=1e-8, atol=1e-9
            )
            state = found.y[:, -1]
        for neuron in layer:
            if neuron.measured and not always_on:
                cold = state[names.index(neuron.name)] < 1 / technology.midpoint
                baths[neuron.name] = technology.rails[int(cold)]
    entropy, *heat = state[len(names) :]
    return (
        dict(zip(names, 1 / state[: len(names)], strict=True)),
        entropy,
        dict(zip(KINDS, heat, strict=True)),
    )


def _slopes(_, state, netlist, opened, baths):
    technology = netlist.technology
    beta = {neuron.name: 1 / t for neuron, t in zip(netlist.neurons, state, strict=False)}
    flows = []  # the kind of bath, its name, its β and the heat into it
    for n in opened:
        inputs = [baths.get(source) or beta[source] for source in n.inputs]
        kinds = [
            "input" if s in netlist.inputs else "rail" if s in baths else "reservoir"
            for s in n.inputs
        ]
        flows += zip(
            ["reference", *kinds, "reservoir", "modulator", "environment"],
            [None, *n.inputs, n.name, None, None],
            [n.beta_0, *inputs, beta[n.name], n.beta_r, technology.environment],
            currents(n, inputs, beta[n.name]),
            strict=True,
        )
    for n in netlist.neurons:
        if n in opened or not n.measured:
            leaking = technology.leak * (1 / beta[n.name] - 1 / technology.environment)
            flows += [("reservoir", n.name, beta[n.name], -leaking)]
            flows += [("environment", None, technology.environment, leaking)]
    warming = [
        sum(heat for kind, name, _, heat in flows if (kind, name) == ("reservoir", n.name))
        / n.capacity
        for n in netlist.neurons
    ]
    by_kind = [sum(heat for kind, _, _, heat in flows if kind == each) for each in KINDS]
    return [*warming, sum(at * heat for _, _, at, heat in flows), *by_kind]
