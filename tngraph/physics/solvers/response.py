"""What one neuron does between fixed baths, for arrays of input temperatures."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from tngraph.errors import InputError, check_choice, check_type, counted
from tngraph.kernels import in_parallel
from tngraph.physics.counting.statistics import Counts, counts_of
from tngraph.physics.machine.device import MODELS, Device, Model
from tngraph.physics.rates.paths import (
    ANCHORED,
    COLLECTED,
    SPILLED,
    SUPPLIED,
    TO_ENVIRONMENT,
    heat_table,
    main_fluxes,
    path_count,
)
from tngraph.physics.rates.records import packed
from tngraph.physics.solvers.reservoir import run_all, run_type

_CELLS_A_THREAD = 16_384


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
    output_flux: np.ndarray
    """From the reservoir into the qubit z. With no loss it is `flux`."""
    environment_current: np.ndarray
    """The heat that the loss and the leak take."""
    count: InitVar[Callable[[], Counts] | None] = None

    def __post_init__(self, count: Callable[[], Counts] | None) -> None:
        object.__setattr__(self, "_count", count)  # not a field, so that those are all arrays

    @property
    def flux_variance(self) -> np.ndarray:
        """V, the rate at which the variance of the quanta of `output_flux` grows."""
        return self._counts.variance.reshape(np.shape(self.beta))[()]

    @property
    def activity(self) -> np.ndarray:
        """A, the rate of all flips of the collector's qubits."""
        return self._counts.activity.reshape(np.shape(self.beta))[()]

    @cached_property
    def _counts(self) -> Counts:
        if (count := vars(self)["_count"]) is None:
            raise InputError("only a response that comes straight from `respond` can be counted")
        return count()


def respond(
    neuron: Device,
    betas: ArrayLike,
    *,
    model: Model = "exact",
    time: ArrayLike | None = None,
    start: ArrayLike | None = None,
) -> Response:
    """Run one neuron between fixed baths, with no noise.

    It integrates the reservoir's dβ/dt = β²·(ε_z·J + ε_M·J_M)/C. β is an inverse temperature,
    and numbers are in natural units (k_B = ħ = 1).

    Args:
        neuron: From `Netlist.neuron` or `design_neuron`.
        betas: β of its n inputs, with the shape (…, n).
        model: "exact", the master equation, or "ideal", the paper's approximation.
        time: How long it runs, as a number or an array; by default its `run_time`. With 0, only
            the steady state and the currents at `start` are computed.
        start: The reservoir's first β, as a number or an array; by default the neuron's own,
            which is midway between the rails unless it has `beta_start`.

    Returns:
        An object of arrays, with the shape (…) broadcast with those of `time` and `start`.
        Fluxes, currents and rates are those at the end of the run.
        beta: The reservoir's β at the end.
        steady_beta: Where it would settle.
        virtual_beta: β_v = Σ s_k·ε_k·β_k/ε_z, towards which the collector pulls it.
        flux: J, in quanta a unit of time from the reservoir into the collector.
        output_flux: The same into the qubit z. With no loss it is `flux`.
        modulator_flux: J_M, the same into the modulator.
        quanta: The time integral of `flux`.
        heat_currents: Energy a unit of time, with the shape (…, n + 3): into the reference bath,
            each input's bath, the modulator's bath and the reservoir.
        environment_current: The heat current that the loss and the leak take.
        entropy, entropy_rate: Produced over the run, in k_B, and in a unit of time.
        relaxation_rate: How fast β nears its steady state, as one over a time.
        flux_variance: V, the rate at which the variance of the quanta of `output_flux` grows,
            with the reservoir held at `beta`. Under "ideal" their jumps are independent.
        activity: A, the rate at which baths flip the collector's qubits; infinite under "ideal",
            as γ is. These two are computed when first read, under "exact" for up to 12 inputs.

    Example:
        >>> import tngraph as tn
        >>> neuron = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }")).neuron()
        >>> response = tn.respond(neuron, [[1.0], [2.0]])
        >>> response.beta.round(1).tolist(), response.heat_currents.shape
        ([2.0, 1.0], (2, 4))
    """
    check_type(neuron, Device, "a neuron", "use `netlist.neuron(name)`")
    check_choice("model", model, MODELS)
    neuron.validate()
    inputs = input_baths(neuron, betas)
    times = checked_array("time", neuron.run_time if time is None else time)
    starts = checked_array("start", neuron.reservoir.start if start is None else start)
    try:
        shape = np.broadcast_shapes(inputs.shape[:-1], times.shape, starts.shape)
    except ValueError:
        raise InputError("the shapes of `betas`, `time` and `start` do not agree") from None
    starts, times = (np.broadcast_to(each, shape).ravel() for each in (starts, times))
    inputs = np.broadcast_to(inputs, (*shape, neuron.fanin)).reshape(len(times), neuron.fanin)
    exponents = neuron.exponents(inputs)
    runs = solve(neuron, exponents, model, starts, times).reshape(shape)
    if model == "ideal":
        check_stalled(neuron, runs[runs["duration"] > 0])
    fluxes = runs["fluxes"]
    heats = fluxes.copy() @ heat_table(*packed([neuron], model), fluxes.shape[-1])[0]
    return Response(
        beta=runs["beta"][()],
        steady_beta=runs["steady"][()],
        virtual_beta=runs["exponent"] / neuron.epsilon_z,
        entropy=runs["entropy"][()],
        entropy_rate=runs["entropy_rate"][()],
        quanta=runs["quanta"][()],
        flux=runs["flux"][()],
        modulator_flux=main_fluxes(fluxes)[..., ANCHORED][()],
        heat_currents=heats[..., :TO_ENVIRONMENT],
        relaxation_rate=runs["rate"][()],
        output_flux=output_quanta(fluxes),
        environment_current=heats[..., TO_ENVIRONMENT][()],
        count=partial(counts_of, neuron, exponents, runs["beta"].flatten(), model),
    )


def output_quanta(by_path: np.ndarray) -> np.ndarray:
    """From the reservoir into z, of fluxes or quanta with the paths along the last axis."""
    return by_path[..., COLLECTED:SUPPLIED:SPILLED].sum(axis=-1)


def solve(
    device: Device,
    exponents: np.ndarray,
    model: Model = "exact",
    start: ArrayLike | None = None,
    duration: ArrayLike | None = None,
) -> np.ndarray:
    """One of `run_type` for each row of s_k·ε_k·β_k, with no check of the arguments."""
    paths, records = path_count([device]), packed([device], model)
    exponents, runs = (
        np.ascontiguousarray(exponents, float),
        np.empty(len(exponents), run_type(paths)),
    )
    runs["start"] = device.reservoir.start if start is None else start
    runs["duration"] = device.run_time if duration is None else duration

    def fill(low: int, high: int) -> None:
        run_all(*records, exponents[low:high], runs[low:high])

    list(in_parallel(fill, range(0, len(runs), _CELLS_A_THREAD // paths)))
    return runs


def check_stalled(device: Device, runs: np.ndarray) -> None:
    """For runs under `ideal`."""
    if device.technology.bath_law.stimulated and (runs["steady"] <= 0).any():
        raise InputError(
            "`ideal` cannot describe this machine: nothing in it stalls a collector that heats a "
            "bosonic reservoir, so the temperature would grow exponentially",
            hint="use --model exact",
        )


def input_baths(neuron: Device, betas: ArrayLike) -> np.ndarray:
    """`betas` as an array whose last axis runs over the neuron's inputs."""
    inputs = np.atleast_1d(checked_array("betas", betas))
    if inputs.shape[-1] != neuron.fanin:
        count = counted(neuron.fanin, "input")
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
