"""Sampled jumps for neurons that share reservoirs, so that noise moves with time.

Over a step, each path's jumps are counted in both directions. What the count differs from the
mean by is added to that flux for the whole step, and the stage is integrated as usual. So energy
is conserved, a consumer's quanta shake its sources, and stiffness does no harm. A reservoir
forgets what is older than its time constant, so steps may grow with the time that is left.
"""

import math

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.physics.rates.contacts import (
    collector_contact,
    filling_at,
    jump_rates,
    link_beta,
    modulator_contact,
)
from tngraph.physics.rates.leak import leak_rates
from tngraph.physics.rates.paths import LEAKED, PathSpace, fill_rates
from tngraph.physics.solvers.stage import Stage, State, is_active, paths_in, warming

_STEP_SHARE = 0.25  # the variance falls short by about a twelfth of its square
_GAUSSIAN_COUNT = 1e7  # a larger Poisson count is drawn as a Gaussian
_LEAVING, _ENTERING, _MEAN = range(3)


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


def sample_forcing(
    stage: Stage, state: State, durations: np.ndarray | float, generator: np.random.Generator
) -> np.ndarray:
    """(patterns, fluxes): what one sample of the jumps adds to each flux over its duration."""
    rates = _rates(stage, state)
    durations = np.maximum(durations, 1e-300)
    counts = rates[:_MEAN] * durations
    few = counts < _GAUSSIAN_COUNT
    excess = np.where(
        few,
        generator.poisson(np.where(few, counts, 0)) - counts,
        generator.standard_normal(counts.shape) * np.sqrt(counts),
    )
    drift = rates[_LEAVING] - rates[_ENTERING] - rates[_MEAN]
    return drift + (excess[_LEAVING] - excess[_ENTERING]) / durations


def temperature_diffusion(stage: Stage, state: State) -> np.ndarray:
    """(patterns, reservoirs): the variance that the jumps add to each in a unit of time."""
    rates = _rates(stage, state)
    shifts = np.zeros((state.quanta.shape[1], len(stage.capacities)))
    for jump, shift in zip(np.eye(len(shifts)), shifts, strict=True):
        warming(stage, jump, shift)
    return (rates[_LEAVING] + rates[_ENTERING]) @ shifts**2


def _rates(stage: Stage, state: State) -> np.ndarray:
    """Each jump's rate at the β of its links, and the flux that the mean equation has."""
    rates = np.zeros((3, *state.quanta.shape))
    _expected(stage, state, rates, np.zeros((2, stage.gaps.shape[1] + 1)))
    return np.nan_to_num(rates, copy=False)  # a jump that would empty a reservoir has no rate


@kernel
def _expected(stage: Stage, state: State, rates: np.ndarray, work: np.ndarray) -> None:
    paths = paths_in(stage.paths)
    for row in range(len(state.opened)):
        temperatures = state.temperatures[row]
        for neuron in range(len(stage.qubits)):
            constants, opened = stage.constants[neuron], state.opened[row, neuron]
            for kind in range(3):
                quanta = (1.0, -1.0, 0.0)[kind]  # that go forward
                own, out = temperatures[neuron], rates[kind, row, neuron * paths :]
                step = -quanta / constants.capacity
                if opened:
                    for k in range(stage.qubits[neuron]):
                        beta, source = state.baths[row, neuron, k], stage.sources[neuron, k]
                        if source >= 0:
                            change = quanta * stage.gaps[neuron, k] / stage.capacities[source]
                            beta = _link(temperatures[source], change)
                        work[0, k] = stage.gaps[neuron, k] * beta
                    seen = (
                        _link(own, step * constants.epsilon_z),
                        _link(own, step * constants.epsilon_m),
                    )
                    _neuron_rates(stage, state.space, neuron, kind, seen, work, out)
                if paths > LEAKED and is_active(stage, opened, neuron, LEAKED):
                    gap = constants.leak_quantum
                    forward, backward = leak_rates(constants, gap, _link(own, step * gap))
                    out[LEAKED] = _chosen(kind, forward, backward)


@subroutine
def _link(temperature: float, change: float) -> float:
    return link_beta(temperature, change) if temperature + change > 0 else math.nan


@subroutine
def _chosen(kind: int, forward: float, backward: float) -> float:
    return (forward, backward, forward - backward)[kind]


@subroutine
def _neuron_rates(
    stage: Stage, space: PathSpace | None, neuron: int, kind: int, seen: tuple[float, float],
    work: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    exponents = work[0, : stage.qubits[neuron]]
    if space is None:  # decided when it is compiled
        constants = stage.constants[neuron]
        contacts = collector_contact(exponents, constants, work[1]), modulator_contact(constants)
        for path in range(2):
            forward, backward = jump_rates(contacts[path], filling_at(contacts[path], seen[path]))
            out[path] = _chosen(kind, forward, backward)
    else:
        device = stage.constants[neuron : neuron + 1]
        fill_rates(exponents, stage.gaps[neuron], device, seen[0], seen[1], space)
        for path in range(paths_in(stage.paths)):
            out[path] = _chosen(kind, space.rates[path, 0], space.rates[path, 1])
