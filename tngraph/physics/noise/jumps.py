"""Sampled jumps for neurons that share reservoirs, so that noise moves with time.

Over a step, each contact's jumps are counted in both directions. What the count differs from the
mean by is added to that flux for the whole step, and the stage is integrated as usual. So energy
is conserved, a consumer's quanta shake its sources, and stiffness does no harm. A reservoir
forgets what is older than its time constant, so steps may grow with the time that is left.
"""

import math

import numpy as np

from tngraph.kernels import kernel
from tngraph.physics.contacts import (
    collector_contact,
    jump_rates,
    link_beta,
    modulator_contact,
    net_flux,
)
from tngraph.physics.stage import Stage, State, warming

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
    rates = np.zeros((3, *state.quanta.shape))
    _expected(stage, state, rates, np.zeros((2, stage.gaps.shape[1] + 1)))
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
    rates = np.zeros((3, *state.quanta.shape))
    _expected(stage, state, rates, np.zeros((2, stage.gaps.shape[1] + 1)))
    shifts = np.zeros((state.quanta.shape[1], len(stage.capacities)))
    for jump, shift in zip(np.eye(len(shifts)), shifts, strict=True):
        warming(stage, jump, shift)
    return (rates[_LEAVING] + rates[_ENTERING]) @ shifts**2


@kernel
def _expected(stage: Stage, state: State, rates: np.ndarray, work: np.ndarray) -> None:
    """Each jump's rate at the β of its links, and the flux that the mean equation has."""
    for row in range(len(state.opened)):
        temperatures = state.temperatures[row]
        for neuron in range(len(stage.qubits)):
            if not state.opened[row, neuron]:
                continue
            constants, count = stage.constants[neuron], stage.qubits[neuron]
            for kind in range(3):
                quanta = (1.0, -1.0, 0.0)[kind]  # that leave the neuron's reservoir
                for k in range(count):
                    beta, source = state.baths[row, neuron, k], stage.sources[neuron, k]
                    if source >= 0:
                        change = quanta * stage.gaps[neuron, k] / stage.capacities[source]
                        possible = temperatures[source] + change > 0
                        beta = link_beta(temperatures[source], change) if possible else math.nan
                    work[0, k] = stage.gaps[neuron, k] * beta
                collector = collector_contact(work[0, :count], constants, work[1])
                flux = 2 * neuron
                for contact in (collector, modulator_contact(constants)):
                    change = -quanta * contact.gap / constants.capacity
                    if temperatures[neuron] + change > 0 and not math.isnan(contact.exponent):
                        beta = link_beta(temperatures[neuron], change)
                        leaving, entering = jump_rates(contact, beta)
                        rates[kind, row, flux] = (leaving, entering, net_flux(contact, beta))[kind]
                    flux += 1
