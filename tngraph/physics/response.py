"""What one neuron does between fixed baths, for arrays of input temperatures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tngraph.errors import InputError, check_choice, check_type
from tngraph.kernels import in_parallel
from tngraph.physics import reservoir
from tngraph.physics.device import MODELS, Device, Model

_ROWS_A_THREAD = 8_192


@dataclass(frozen=True)
class Response:
    """Arrays with one entry for each set of inputs. Rates are those at the end of the run."""

    beta: np.ndarray
    """The reservoir's inverse temperature."""
    steady_beta: np.ndarray
    """Where it would settle."""
    virtual_beta: np.ndarray
    entropy: np.ndarray
    """Produced over the run."""
    entropy_rate: np.ndarray
    quanta: np.ndarray
    """The time integral of `flux`."""
    flux: np.ndarray
    """J, in quanta a unit of time from the reservoir into the collector."""
    modulator_flux: np.ndarray
    heat_currents: np.ndarray
    """Into the baths 0..n, the modulator's bath and the reservoir, along the last axis."""
    relaxation_rate: np.ndarray


def respond(
    neuron: Device,
    betas: ArrayLike,
    *,
    model: Model = "exact",
    time: ArrayLike | None = None,
    start: ArrayLike | None = None,
) -> Response:
    """Run one neuron on input baths `betas`, of shape (…, fan-in).

    It integrates dβ/dt = β²·ε_z·(J + J_M)/C from `start` (midway between the rails) for `time`
    (the neuron's `run_time`). Both may be arrays. With `time=0` only the steady state and the
    currents at `start` are computed.
    """
    check_type(neuron, Device, "a neuron", "use `netlist.neuron(name)`")
    check_choice("model", model, MODELS)
    neuron.validate()
    inputs = input_baths(neuron, betas)
    times = checked_array("time", neuron.run_time if time is None else time)
    starts = checked_array("start", neuron.technology.midpoint if start is None else start)
    try:
        shape = np.broadcast_shapes(inputs.shape[:-1], times.shape, starts.shape)
    except ValueError:
        raise InputError("the shapes of `betas`, `time` and `start` do not agree") from None
    starts, times = (np.broadcast_to(each, shape).ravel() for each in (starts, times))
    inputs = np.broadcast_to(inputs, (*shape, neuron.fanin)).reshape(len(times), neuron.fanin)
    gaps, gap = neuron.signed_gaps, neuron.epsilon_z
    table = solve(exponents_of(gaps, neuron.beta_0, inputs), neuron.constants(model), starts, times)
    column = np.moveaxis(table.reshape(*shape, table.shape[1]), -1, 0)
    beta, x = column[reservoir.BETA], column[reservoir.EXPONENT]
    flux, modulated = column[reservoir.FLUX], column[reservoir.MODULATOR_FLUX]
    currents = [*(each * flux for each in gaps), gap * modulated, -gap * (flux + modulated)]
    return Response(
        beta=beta,
        steady_beta=column[reservoir.STEADY],
        virtual_beta=x / gap,
        entropy=column[reservoir.ENTROPY],
        entropy_rate=flux * (x - gap * beta) + modulated * gap * (neuron.beta_r - beta),
        quanta=column[reservoir.QUANTA],
        flux=flux,
        modulator_flux=modulated,
        heat_currents=np.stack(currents, axis=-1),
        relaxation_rate=column[reservoir.RATE],
    )


def exponents_of(signed_gaps: np.ndarray, beta_0: float, inputs: np.ndarray) -> np.ndarray:
    """s_k·ε_k·β_k for k = 0..n, one row for each row of input baths."""
    exponents = np.empty((len(inputs), len(signed_gaps)))
    exponents[:, 0] = signed_gaps[0] * beta_0
    exponents[:, 1:] = signed_gaps[1:] * inputs
    return exponents


def solve(
    exponents: np.ndarray, constants: np.ndarray, start: ArrayLike, duration: ArrayLike
) -> np.ndarray:
    """The table of `reservoir.respond_all`, with no check of its arguments."""
    count = len(exponents)
    starts, durations, table = np.empty(count), np.empty(count), np.empty((count, 8))
    starts[:], durations[:] = start, duration

    def fill(low: int, high: int) -> None:
        rows, work = slice(low, high), np.empty(exponents.shape[1] + 1)
        reservoir.respond_all(
            exponents[rows], constants, starts[rows], durations[rows], table[rows], work
        )

    list(in_parallel(fill, range(0, count, _ROWS_A_THREAD)))
    return table


def virtual_occupation(exponents: np.ndarray) -> np.ndarray:
    """n_v = Π p_k + Π q_k for each row of s_k·ε_k·β_k."""
    first, second = (np.logaddexp(0, side).sum(axis=-1) for side in (exponents, -exponents))
    return np.exp(-first) + np.exp(-second)


def input_baths(neuron: Device, betas: ArrayLike) -> np.ndarray:
    """`betas` as an array whose last axis runs over the neuron's inputs."""
    inputs = np.atleast_1d(checked_array("betas", betas))
    if inputs.shape[-1] != neuron.fanin:
        count = f"{neuron.fanin} input{'s' * (neuron.fanin != 1)}"
        raise InputError(f"the neuron has {count}, but `betas` has the shape {inputs.shape}")
    return inputs


def checked_array(name: str, values: ArrayLike) -> np.ndarray:
    """Finite numbers that are not negative."""
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"`{name}` must be a number or an array of numbers") from None
    if not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"`{name}` must be finite, and cannot be negative")
    return array
