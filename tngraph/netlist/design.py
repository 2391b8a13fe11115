"""Between a neuron's weights and its physical parameters, by hand."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from tngraph.errors import DesignError, InputError, check_type, finite
from tngraph.files import PathLike
from tngraph.netlist.model import Neuron
from tngraph.physics.machine.construction import build_device, confining_modulator
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.presets import load_technology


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
    """Set one neuron by hand, for y = [Σ weights·bit > θ]: the paper's Algorithm 1, corrected.

    The neuron is resonant, with ε_z·β_v = α·(Σ weights·bit − θ). Nothing is sized or checked, so
    it may well not work. Numbers are in natural units (k_B = ħ = 1).

    Args:
        weights: One for each of the n inputs. None of them may be 0.
        theta: The threshold θ, on the scale of the weights.
        alpha: The steepness α, a positive pure number. An input's gap is
            α·|weight|/(β_cold − β_hot).
        mu: The rate μ at which the collector touches the reservoir, as one over a time.
        capacity: The reservoir's heat capacity C, in k_B.
        run_time: How long it runs.
        tech: A `Technology`, a TOML file or a preset, which gives the rails and ε_z.
        name: The name of its output.
        inputs: The n names of its inputs; by default "x1", "x2" and so on.

    Returns:
        A `Neuron`, for `respond`, `trade_off`, `to_qutip` and the plots of one neuron.

    Raises:
        DesignError: If the weights need a reference bath with β below 0.

    Example:
        >>> import tngraph as tn
        >>> flip = tn.design_neuron([-1], -0.5, alpha=4, mu=1e-3, capacity=100, run_time=1e8)
        >>> tn.respond(flip, [[1.0], [2.0]]).steady_beta.round(3).tolist()
        [1.849, 1.324]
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
    return Neuron(**device.parameters(), name=name, inputs=names)


def weights_of(neuron: Neuron) -> tuple[list[float], float]:
    """Weights and θ from the gaps, on the scale of the integer weights where those agree."""
    technology, gaps = neuron.technology, neuron.signed_gaps
    unit = min(neuron.epsilon[1:], default=1.0)
    if neuron.weights and len(neuron.weights) == neuron.fanin and all(neuron.weights):
        ratios = gaps[1:] / np.array(neuron.weights, float)
        unit = ratios[0] if ratios[0] > 0 and np.allclose(ratios, ratios[0]) else unit
    return (gaps[1:] / unit).tolist(), float(neuron.offset / (unit * technology.swing))
