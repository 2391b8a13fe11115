"""Sampled jumps for neurons that share reservoirs, so that noise moves with time.

Over a step, each path's jumps are counted in both directions. What the count differs from the
mean by is added to that flux for the whole step, and the stage is integrated as usual. So energy
is conserved, a consumer's quanta shake its sources, and stiffness does no harm. A reservoir
forgets what is older than its time constant, so steps may grow with the time that is left.
"""

import math

import numpy as np

from tngraph.kernels import kernel, subroutine
from tngraph.physics.rates.channels import link_beta
from tngraph.physics.rates.collector import on_baths
from tngraph.physics.rates.leak import leak_rates
from tngraph.physics.rates.paths import LEAKED, fill_rates
from tngraph.physics.solvers.stage import Scratch, Stage, State, is_active, scratch_for, warming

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
    _expected(stage, state, rates, scratch_for(stage))
    return np.nan_to_num(rates, copy=False)  # a jump that would empty a reservoir has no rate


@kernel
def _expected(stage: Stage, state: State, rates: np.ndarray, scratch: Scratch) -> None:
    for row in range(len(state.opened)):
        temperatures = state.temperatures[row]
        for neuron in range(len(stage.counts)):
            machine, opened = stage.machines[neuron], state.opened[row, neuron]
            qubits, exponents = stage.qubits[neuron], scratch.exponents[: stage.counts[neuron]]
            for kind in range(3):
                quanta = (1.0, -1.0, 0.0)[kind]  # that go forward
                weights = ((1.0, 0.0), (0.0, 1.0), (1.0, -1.0))[kind]
                out = rates[kind, row, neuron * stage.paths : (neuron + 1) * stage.paths]
                own, step = temperatures[neuron], -quanta / machine.capacity
                if opened:
                    for k in range(len(exponents)):
                        beta, source = state.baths[row, neuron, k], stage.sources[neuron, k]
                        if source >= 0:
                            change = quanta * qubits[k].gap / stage.capacities[source]
                            beta = _link(temperatures[source], change)
                        exponents[k] = qubits[k].gap * beta
                    seen = (
                        _link(own, step * machine.epsilon_z),
                        _link(own, step * machine.epsilon_m),
                    )
                    setting = on_baths(machine, qubits, exponents, scratch.work)
                    fill_rates(setting, scratch.work.states[: len(exponents)], seen, weights, out)
                if machine.leak and is_active(stage, opened, neuron, LEAKED):
                    gap = machine.leak_quantum
                    forward, backward = leak_rates(machine, gap, _link(own, step * gap))
                    out[LEAKED] = forward * weights[0] + backward * weights[1]


@subroutine
def _link(temperature: float, change: float) -> float:
    return link_beta(temperature, change) if temperature + change > 0 else math.nan
