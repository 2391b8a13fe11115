"""Between a neuron's weights and its physical parameters, by hand."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from tngraph.errors import DesignError, InputError, check_type, finite
from tngraph.files import PathLike
from tngraph.netlist.model import Neuron
from tngraph.physics.construction import build_device, confining_modulator
from tngraph.physics.presets import load_technology
from tngraph.physics.technology import Technology


def design_neuron(
    weights: Sequence[float],
    theta: float,
    *,
    alpha: float,
    mu: float,
    capacity: float,
    run_time: float,
    tech: Technology | PathLike = "paper",
    name: str = "y",
    inputs: Sequence[str] | None = None,
) -> Neuron:
    """The resonant neuron with x = α·(Σ weights·bit − θ): the paper's Algorithm 1, corrected.

    Nothing is sized or checked here, so it may well not work.
    """
    check_type(weights, Iterable, "a list of weights")
    check_type(inputs, Iterable | None, "a list of input names")
    technology = load_technology(tech)
    slopes = [finite("alpha", alpha) * finite("weights", weight) for weight in weights]
    names = tuple(inputs or (f"x{k}" for k in range(1, len(slopes) + 1)))
    if len(names) != len(slopes) or not all(slopes) or alpha <= 0:
        raise InputError("each input needs a weight that is not 0, and `alpha` must be positive")
    gap, mu = technology.epsilon_z, finite("mu", mu)
    device = build_device(
        slopes,
        alpha * finite("theta", theta),
        technology,
        epsilon_z=gap,
        mu=mu,
        modulator=confining_modulator(gap, mu, technology),
        capacity=finite("capacity", capacity),
        run_time=finite("run_time", run_time),
    )
    if not 0 <= device.beta_0 < math.inf:
        hint = "choose other weights for the same function, as (2, -1) in place of (1, -1)"
        raise DesignError(
            f"these weights need β₀ = {device.beta_0:.4g}, which no bath has", hint=hint
        )
    device.validate()
    return Neuron(**device.parameters(), name=name, layer=1, inputs=names, measured=True)


def weights_of(neuron: Neuron) -> tuple[list[float], float]:
    """Weights and θ from the gaps, on the scale of the integer weights where those agree."""
    technology, gaps = neuron.technology, neuron.signed_gaps
    unit = min(neuron.epsilon[1:], default=1.0)
    if neuron.weights and len(neuron.weights) == neuron.fanin and all(neuron.weights):
        ratios = gaps[1:] / np.array(neuron.weights, float)
        unit = ratios[0] if ratios[0] > 0 and np.allclose(ratios, ratios[0]) else unit
    return (gaps[1:] / unit).tolist(), float(neuron.offset / (unit * technology.swing))
