"""The jumps of an autonomous network of like cells on lossy fermionic baths, written out plainly.

It shares no code with tngraph. `poisson_leaps` is plain NumPy, and `single_jumps` follows every
quantum. Both give the leak the modulator's quantum, which is still far below any temperature's σ·C.
"""

from collections import namedtuple
from dataclasses import replace

import numba
import numpy as np
from numba.extending import register_jitable
from scipy import sparse
from scipy.sparse.linalg import spsolve

Cell = namedtuple(
    "Cell",
    "reference gap beta_0 epsilon_z epsilon_m mu mu_prime beta_r capacity "
    "gamma chi dephasing loss leak environment",
)
"""A NOR of two inputs. `reference` and `gap` are s·ε of qubit 0 and of an input."""

COLLECTED, SPILLED, SUPPLIED, FIRST_INPUT, SECOND_INPUT, MODULATED, LEAKED = range(7)


def described(netlist, pattern):
    """The cell, each neuron's sources among all the signals, and the signals' first T."""
    neuron, technology = netlist.neurons[0], netlist.technology
    assert (neuron.h, technology.baths) == ((0, 1, 1), "fermionic")
    own = (getattr(neuron, name) for name in Cell._fields[2:9])
    shared = (getattr(technology, name) for name in Cell._fields[9:])
    cell = Cell(neuron.epsilon[0], -neuron.epsilon[1], *map(float, (*own, *shared)))
    names = [*(each.name for each in netlist.neurons), *netlist.inputs]
    sources = np.array([[names.index(name) for name in each.inputs] for each in netlist.neurons])
    starts = [each.beta_start or technology.midpoint for each in netlist.neurons]
    return (
        cell,
        sources,
        1 / np.array(starts + [technology.rails[pattern[k]] for k in netlist.inputs]),
    )


def first_temperatures(cell, sources, starts, shots, generator):
    """(signals, shots)"""
    temperatures = np.repeat(starts[:, None], shots, axis=1)
    shape = len(sources), shots
    temperatures[: len(sources)] *= generator.gamma(cell.capacity + 1, size=shape) / cell.capacity
    return temperatures


@register_jitable
def filled(exponent):
    return 1 / (1 + np.exp(np.minimum(exponent, 600)))


@register_jitable
def collector_rates(cell, first, second, beta):
    """Forward and backward: from the reservoir into the collector and to the environment, from the
    environment into the collector, and from the environment into each input's bath."""
    flips, z_flips = cell.gamma + cell.loss, cell.mu + cell.loss
    share, lost = cell.gamma / flips, filled(cell.gap * cell.environment)
    alone_1, alone_2 = filled(cell.gap * first), filled(cell.gap * second)
    q0 = share * filled(cell.reference * cell.beta_0)
    q0 += (1 - share) * filled(cell.reference * cell.environment)
    q1, q2 = share * alone_1 + (1 - share) * lost, share * alone_2 + (1 - share) * lost
    p0, p1, p2 = 1 - q0, 1 - q1, 1 - q2
    excited, outside = filled(cell.epsilon_z * beta), filled(cell.epsilon_z * cell.environment)
    up, down = cell.mu * excited, cell.mu * (1 - excited)
    p3 = (up + cell.loss * outside) / z_flips
    # By how many of the qubits 0..2 differ from h.
    none, three = p0 * p1 * p2, q0 * q1 * q2
    one, two = (
        q0 * p1 * p2 + p0 * q1 * p2 + p0 * p1 * q2,
        p0 * q1 * q2 + q0 * p1 * q2 + q0 * q1 * p2,
    )
    match, opposite = none * p3, three * (1 - p3)
    decay = (3 * flips + z_flips) / 2 + 4 * cell.dephasing
    rest = decay / (2 * cell.chi**2) + 0 * p3
    for j, differing, matching, sets in ((1, one, two, -3), (2, two, one, 3), (3, three, none, -1)):
        both = sets * (match + opposite)
        rest += (differing * p3 + matching * (1 - p3) - both) / (j * flips)
        rest += (differing * (1 - p3) + matching * p3 + both) / (j * flips + z_flips)
    part = 1 / (none + three + rest * z_flips)
    taken, given, stays = none * part, three * part, rest * part
    lost_up, lost_down = cell.loss * outside, cell.loss * (1 - outside)
    forward, backward = (up + lost_up) * taken, (down + lost_down) * given
    gain, drop = cell.loss * share * lost, cell.loss * share * (1 - lost)
    return (
        (up * taken, down * given),
        (up * lost_down * stays, down * lost_up * stays),
        (lost_up * taken, lost_down * given),
        (gain * (1 - alone_1) + (1 - share) * backward, drop * alone_1 + (1 - share) * forward),
        (gain * (1 - alone_2) + (1 - share) * backward, drop * alone_2 + (1 - share) * forward),
    )


@register_jitable
def load_rates(cell, beta):
    """Out of the reservoir and into it: through the modulator, and by the leak."""
    gap, outside = cell.epsilon_m, cell.environment
    excited = filled(gap * beta)
    up = cell.gamma * filled(gap * cell.beta_r) + cell.loss * filled(gap * outside)
    part = cell.mu_prime / (cell.mu_prime + cell.gamma + cell.loss)
    net = cell.leak * (1 / beta - 1 / outside) / gap
    back = net / np.expm1(gap * (outside - beta))
    return (
        (part * excited * (cell.gamma + cell.loss - up), part * (1 - excited) * up),
        (net + back, back),
    )


def poisson_leaps(netlist, pattern, shots, steps=4000, seed=0):
    """(neurons, shots): each final β, after so many explicit leaps."""
    cell, sources, starts = described(netlist, pattern)
    generator, count, step = np.random.default_rng(seed), len(sources), netlist.time / steps
    temperatures = first_temperatures(cell, sources, starts, shots, generator)
    feeds = [np.eye(count, len(starts)).dot(np.eye(len(starts))[:, each]) for each in sources.T]
    for _ in range(steps):
        beta = 1 / temperatures
        rates = (
            *collector_rates(cell, *beta[sources.T], beta[:count]),
            *load_rates(cell, beta[:count]),
        )
        net = [
            generator.poisson(step * ahead) - generator.poisson(step * back)
            for ahead, back in rates
        ]
        heat = -cell.epsilon_z * (net[COLLECTED] + net[SPILLED])
        heat -= cell.epsilon_m * (net[MODULATED] + net[LEAKED])
        for feed, path in zip(feeds, (FIRST_INPUT, SECOND_INPUT), strict=True):
            heat += cell.gap * feed @ (net[COLLECTED] + net[SUPPLIED] + net[path])
        temperatures[:count] += heat / cell.capacity
    return 1 / temperatures[:count]


def single_jumps(netlist, pattern, shots, seed=0):
    """The same, by Gillespie's method."""
    cell, sources, starts = described(netlist, pattern)
    generator = np.random.default_rng(seed)
    temperatures = first_temperatures(cell, sources, starts, shots, generator).T.copy()
    _gillespie(cell, sources, temperatures, netlist.time, generator)
    return 1 / temperatures.T[: len(sources)]


@register_jitable
def _link(cell, temperature, heat):
    ratio = heat / cell.capacity / temperature
    return (np.log1p(ratio) / ratio if ratio else 1.0) / temperature if ratio > -1 else 1e9


@register_jitable
def _fill(cell, sources, now, neuron, rates):
    for way, sign in enumerate((1, -1)):
        first, second = sources[neuron]
        found = collector_rates(
            cell,
            _link(cell, now[first], sign * cell.gap * (first < len(sources))),
            _link(cell, now[second], sign * cell.gap * (second < len(sources))),
            _link(cell, now[neuron], -sign * cell.epsilon_z),
        ) + load_rates(cell, _link(cell, now[neuron], -sign * cell.epsilon_m))
        for path in range(7):
            rates[neuron, path, way] = found[path][way]


@numba.njit(error_model="numpy")
def _gillespie(cell, sources, temperatures, time, generator):
    count = len(sources)
    rates = np.zeros((count, 7, 2))
    flat = rates.reshape(-1)
    for now in temperatures:
        left, seen = time, np.zeros_like(now)
        while True:
            for neuron in range(count):
                first, second = sources[neuron]
                if (
                    now[neuron] != seen[neuron]
                    or now[first] != seen[first]
                    or now[second] != seen[second]
                ):
                    _fill(cell, sources, now, neuron, rates)
            seen[:], total = now, flat.sum()
            left -= generator.exponential() / total
            if left < 0:
                break
            chosen, rest = 0, generator.random() * total
            while rest > flat[chosen] and chosen < len(flat) - 1:
                chosen, rest = chosen + 1, rest - flat[chosen]
            neuron, path = divmod(chosen // 2, 7)
            step = (1 - 2 * (chosen % 2)) / cell.capacity
            if path <= SPILLED or path >= MODULATED:
                now[neuron] -= step * (cell.epsilon_z if path <= SPILLED else cell.epsilon_m)
            for place, source in enumerate(sources[neuron]):
                if source < count and path in (COLLECTED, SUPPLIED, FIRST_INPUT + place):
                    now[source] += step * cell.gap


def shrunk(netlist, cells, share, time):
    """Its first cells, with a share of their capacity and of this time, to make tails common."""
    neurons = [
        replace(each, capacity=share * each.capacity, run_time=share * time)
        for each in netlist.neurons[:cells]
    ]
    return replace(netlist, neurons=neurons, outputs=[], autonomous_time=share * time)


def on_a_ladder(netlist):
    """With ε_z a whole number of the modulator's quanta, and still on resonance."""
    cell = netlist.neurons[0]
    gap = round(cell.epsilon_z / cell.epsilon_m) * cell.epsilon_m
    gaps = {"epsilon_z": gap, "epsilon": (gap + sum(cell.epsilon[1:]), *cell.epsilon[1:])}
    return replace(netlist, neurons=[replace(each, **gaps) for each in netlist.neurons])


def settled_quantiles(netlist, pattern, chances, warmest=0.6):
    """Of β of the first cell of such a netlist, from the chance of each rung of its energy."""
    cell, sources, starts = described(netlist, pattern)
    energies = cell.epsilon_m * np.arange(1, warmest * cell.capacity / cell.epsilon_m)
    stride, moves = round(cell.epsilon_z / cell.epsilon_m), {}
    for rungs in (1, stride):
        lower = energies[:-rungs]
        beta = cell.capacity * np.log1p(rungs * cell.epsilon_m / lower) / (rungs * cell.epsilon_m)
        found = collector_rates(cell, *1 / starts[sources[0]], beta)[:SUPPLIED]
        moves[rungs], moves[-rungs] = np.sum(found if rungs > 1 else load_rates(cell, beta), axis=0)
    chain = sparse.diags(list(moves.values()), list(moves), format="lil")
    chain.setdiag(-np.ravel(chain.sum(axis=0)))
    chain[0] = 1
    law = spsolve(chain.tocsc(), np.eye(1, len(energies))[0])
    above = np.interp(1 - np.array(chances), law.cumsum(), energies + cell.epsilon_m / 2)
    return cell.capacity / above
