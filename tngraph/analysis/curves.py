"""The numbers behind the curves of one neuron."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tngraph.buses import Ports, check_fits
from tngraph.errors import InputError, check_choice, check_type
from tngraph.netlist.behaviour import behaviour_of
from tngraph.netlist.model import Netlist, Neuron, check_netlist, check_neuron
from tngraph.physics.device import Model
from tngraph.physics.reading import INVALID, reading_chances, spread
from tngraph.physics.response import checked_array
from tngraph.simulation.running import conditions_for


@dataclass(frozen=True)
class TradeOff:
    """Means over the input patterns, one entry a scale."""

    scales: np.ndarray
    entropy: np.ndarray
    wrong: np.ndarray
    invalid: np.ndarray


def trade_off(
    neuron: Neuron,
    scales: ArrayLike,
    *,
    vary: str = "steepness",
    model: Model = "exact",
    sigma: float | None = None,
) -> TradeOff:
    """Error and dissipation as "steepness" α, or "capacity" with the run time, is scaled."""
    check_neuron(neuron)
    check_choice("quantity to vary", vary, ("steepness", "capacity"))
    conditions_for(model, sigma)
    factors = checked_array("scales", scales).ravel()
    rows = []
    for scale in factors.tolist():
        if vary == "capacity":
            scaled = replace(
                neuron, capacity=neuron.capacity * scale, run_time=neuron.run_time * scale
            )
        else:
            scaled = _steeper(neuron, scale)
        scaled.validate()
        found = behaviour_of(scaled, model)
        chances = reading_chances(
            found.beta, spread(found.beta, scaled.capacity, sigma), neuron.technology
        )
        wrong = np.where(found.aim, chances[:, 0], chances[:, 1])
        rows.append(
            found.layout.shares @ np.column_stack([found.entropy, wrong, chances[:, INVALID]])
        )
    return TradeOff(factors, *np.reshape(rows, (-1, 3)).T)


def chosen_neuron(design: Netlist | Neuron, name: str | None) -> Neuron:
    if isinstance(design, Neuron):
        return design
    check_netlist(design)
    return design.neuron(name)


def baths_varying(
    neuron: Neuron, varied: Mapping[str, np.ndarray], held: Mapping[str, int] | None
) -> tuple[np.ndarray, dict[str, int]]:
    """Input baths with some inputs varied, and the bits of the others.

    Those that `held` leaves open are set so that the varied ones decide the output.
    """
    ports = Ports(list(dict.fromkeys(neuron.inputs)), "input")
    check_type(held, Mapping | None, "a mapping of the held inputs")
    bits: dict[str, int] = {}
    for name in varied:
        if name not in ports.names:
            ports.bits(name)
            raise InputError(f"`{name}` is a bus; name one of its bits")
    for name, value in (held or {}).items():
        check_fits(name, value, len(ports.bits(name)))
        bits |= {
            bit: value >> place & 1
            for place, bit in enumerate(ports.bits(name))
            if bit not in varied
        }
    bits = _sensitising(
        neuron, bits, [name for name in ports.names if name not in bits and name not in varied]
    )
    rails = neuron.technology.rails
    columns = [varied[name] if name in varied else rails[bits[name]] for name in neuron.inputs]
    return np.stack(np.broadcast_arrays(*columns), axis=-1), bits


def _sensitising(
    neuron: Neuron, bits: dict[str, int], open_inputs: Sequence[str]
) -> dict[str, int]:
    technology = neuron.technology
    gaps = dict.fromkeys(neuron.inputs, 0.0)
    for name, gap in zip(neuron.inputs, neuron.signed_gaps[1:], strict=True):
        gaps[name] += gap
    levels = {
        name: technology.rails[bits[name]] if name in bits else technology.midpoint for name in gaps
    }
    x = neuron.signed_gaps[0] * neuron.beta_0 + sum(gaps[name] * levels[name] for name in gaps)
    for name in sorted(open_inputs, key=lambda each: -abs(gaps[each])):
        bits[name] = int(x * gaps[name] < 0)
        x += gaps[name] * technology.swing * (bits[name] - 0.5)
    return bits


def _steeper(neuron: Neuron, scale: float) -> Neuron:
    """x is multiplied by `scale`; the reference qubit keeps resonance."""
    gaps = neuron.signed_gaps * scale
    bias = gaps[0] * neuron.beta_0
    gaps[0] = neuron.epsilon_z - gaps[1:].sum() or 1e-12
    h, epsilon = tuple(int(gap < 0) for gap in gaps), tuple(np.abs(gaps).tolist())
    return replace(neuron, h=h, epsilon=epsilon, beta_0=float(bias / gaps[0]))
