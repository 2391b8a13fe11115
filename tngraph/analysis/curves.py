"""The numbers behind the curves of one neuron."""

from collections.abc import Mapping, Sequence

import numpy as np

from tngraph.buses import Ports, as_bits
from tngraph.errors import InputError, check_type
from tngraph.netlist.model import Netlist, Neuron, check_netlist


def chosen_neuron(design: Netlist | Neuron, name: str | None) -> Neuron:
    """With all the time that it is open as its run time."""
    if isinstance(design, Neuron):
        return design
    check_netlist(design)
    return design.whole_run(design.neuron(name))


def held_by_bit(
    design: Netlist | Neuron, neuron: Neuron, held: Mapping[str, int] | None
) -> dict[str, int]:
    """With each declared bus as those of its bits that the neuron reads."""
    check_type(held, Mapping | None, "a mapping of the held inputs")
    given = held or {}
    bits = as_bits(given, design.buses if isinstance(design, Netlist) else ())
    return {name: bit for name, bit in bits.items() if name in given or name in neuron.inputs}


def varied_input(neuron: Neuron, name: str | None) -> str:
    check_type(name, str | None, "the name of an input")
    if not neuron.inputs:
        raise InputError(f"`{neuron.name}` has no input")
    return neuron.inputs[0] if name is None else name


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
        bits |= {bit: each for bit, each in ports.split(name, value).items() if bit not in varied}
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
    x -= neuron.decision_level
    for name in sorted(open_inputs, key=lambda each: -abs(gaps[each])):
        bits[name] = int(x * gaps[name] < 0)
        x += gaps[name] * technology.swing * (bits[name] - 0.5)
    return bits
