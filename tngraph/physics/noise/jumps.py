"""The jumps of neurons that share reservoirs: their rates, and their noise as a force.

A jump sees each reservoir at the β of the link between its two energies. So a neuron's rates are
found on both sides of its reservoir's temperature, and their difference gives their slopes too.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, kernel
from tngraph.physics.noise.draws import net_count, stream_from
from tngraph.physics.rates.channels import link_beta
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.leak import leak_rates
from tngraph.physics.rates.paths import APART, LEAKED, fill_rates
from tngraph.physics.rates.records import Setting, Workspace, workspace
from tngraph.physics.solvers.stage import Stage, State, flux_rates, scratch_for, warming

LOWER, UPPER, BACKWARD = range(3)
"""The links that the reservoir and its sources are seen on. In the first a forward jump cools it.
In the second it warms, with the sources as before, and in the third these go backward too."""

_STEP_SHARE = 0.25  # the variance falls short by about a twelfth of its square
SHORTEST_LINK = 1e-9  # of T, so that a slope has digits


class Links(NamedTuple):
    """For one neuron at a time."""

    betas: np.ndarray  # of the baths of its qubits 0..n
    exponents: np.ndarray
    rates: np.ndarray  # (links, paths): forward as the real part, and backward as the imaginary
    work: Workspace


def links_for(stage: Stage) -> Links:
    width = stage.qubits.shape[1]
    betas, exponents = np.zeros((2, width))
    return Links(betas, exponents, np.zeros((3, stage.paths), complex), workspace(width))


def step_lengths(duration: float, quickest: float, longest: float) -> list[float]:
    """Steps that add up to `duration`, each a share of the time left plus the `quickest` time."""
    steps, left = [], 0.0
    while left < duration:
        steps.append(min(_STEP_SHARE * (left + quickest), longest, duration - left))
        left = duration if steps[-1] == duration - left else left + steps[-1]
    return steps[::-1]


def equilibrium_temperatures(
    capacities: np.ndarray,
    betas: np.ndarray,
    shape: tuple[int, ...],
    generator: np.random.Generator,
) -> np.ndarray:
    """Samples of T = E/C, where E has the weight E^C·e^(−βE)."""
    return generator.standard_gamma(capacities + 1, shape) / capacities / betas


@inlined
def _link_factor(ratio: float) -> float:
    """On β, for a jump that changes T by this ratio. One that would empty it has no rate."""
    if abs(ratio) < 1e-3:
        return 1.0 - ratio * (0.5 - ratio * (1 / 3))
    if abs(ratio) < 0.05:
        return (6.0 + ratio) / (6.0 + 4.0 * ratio)  # Padé, within 4e-6
    return link_beta(1.0, ratio) if ratio > -1.0 else 1e30


@inlined
def _seen(change: float, beta: float, sign: float) -> float:
    return beta * _link_factor(sign * max(change * beta, SHORTEST_LINK))


@inlined
def fill_links(
    stage: Stage, neuron: int, opened: bool, beta: float, links: Links, last: int
) -> None:
    """The rates on each link up to `last`. Without `BACKWARD` the sources are seen as they are."""
    machine, qubits, count = stage.machines[neuron], stage.qubits[neuron], stage.counts[neuron]
    setting, exponents = Setting(machine, links.work.collector[0]), links.exponents[:count]
    per_heat = 1.0 / machine.capacity
    for link in range(last + 1):
        rates, sign = links.rates[link], -1.0 if link == LOWER else 1.0
        if opened:
            if link != UPPER:
                for k in range(count):
                    exponents[k], source = qubits[k].gap * links.betas[k], stage.sources[neuron, k]
                    if last == BACKWARD and source >= 0:
                        exponents[k] *= _link_factor(
                            -sign * exponents[k] / stage.capacities[source]
                        )
                on_baths(machine, qubits, exponents, links.work)
            output = _seen(machine.epsilon_z * per_heat, beta, sign)
            modulator = _seen(machine.epsilon_m * per_heat, beta, sign)
            fill_rates(setting, links.work.states[:count], (output, modulator), APART, rates)
        else:
            for path in range(len(rates)):
                rates[path] = 0.0
        if machine.leak and (opened or stage.exposed[neuron]):
            gap = machine.leak_quantum
            forward, backward = leak_rates(machine, gap, _seen(gap * per_heat, beta, sign))
            rates[LEAKED] = complex(forward, backward)


def sample_forcing(
    stage: Stage, state: State, durations: np.ndarray | float, generator: np.random.Generator
) -> np.ndarray:
    """(patterns, fluxes): what one sample of the jumps adds to each flux over its duration.

    With that added, a stage is integrated as usual, so that stiffness does no harm.
    """
    durations = np.maximum(durations, 1e-300)
    forward, backward = _rates(stage, state)
    mean, unmoved, scratch = np.zeros_like(forward), 0 * stage.capacities, scratch_for(stage)
    for row, fluxes in enumerate(mean):
        flux_rates(stage, state, row, unmoved, scratch, fluxes)
    return net_counts(forward * durations, backward * durations, generator) / durations - mean


def net_counts(
    forward: np.ndarray, backward: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    """Samples of the jumps forward less those backward, from the means of both."""
    counts = np.zeros(forward.size)
    _count(stream_from(generator), forward.ravel(), backward.ravel(), counts)
    return counts.reshape(forward.shape)


def temperature_diffusion(stage: Stage, state: State) -> np.ndarray:
    """(patterns, reservoirs): the variance that the jumps add to each in a unit of time."""
    shifts = np.zeros((state.quanta.shape[1], len(stage.capacities)))
    for jump, shift in zip(np.eye(len(shifts)), shifts, strict=True):
        warming(stage, jump, shift)
    return _rates(stage, state).sum(axis=0) @ shifts**2


def _rates(stage: Stage, state: State) -> np.ndarray:
    """(2, patterns, fluxes): forward and backward."""
    rates = np.zeros((2, *state.quanta.shape))
    _fill_all(stage, state, links_for(stage), rates)
    return rates


@kernel
def _fill_all(stage: Stage, state: State, links: Links, rates: np.ndarray) -> None:
    for row in range(len(state.opened)):
        temperatures = state.temperatures[row]
        for neuron in range(len(stage.counts)):
            for k in range(stage.counts[neuron]):
                source, bath = stage.sources[neuron, k], state.baths[row, neuron, k]
                links.betas[k] = 1.0 / temperatures[source] if source >= 0 else bath
            beta = 1.0 / temperatures[neuron]
            fill_links(stage, neuron, state.opened[row, neuron], beta, links, BACKWARD)
            for path in range(stage.paths):
                rates[0, row, neuron * stage.paths + path] = links.rates[LOWER, path].real
                rates[1, row, neuron * stage.paths + path] = links.rates[BACKWARD, path].imag


@kernel
def _count(stream: np.ndarray, forward: np.ndarray, backward: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = net_count(stream, forward[index], backward[index])
