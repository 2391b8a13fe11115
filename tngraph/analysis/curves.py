"""The numbers behind the curves of one neuron."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tngraph.analysis.levels import Levels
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


@dataclass(frozen=True)
class HeldNeuron:
    """A neuron with some inputs free to vary, and the others held at a bit and its β."""

    neuron: Neuron
    bits: dict[str, int]
    betas: dict[str, float]

    def baths(self, varied: Mapping[str, np.ndarray]) -> np.ndarray:
        given: dict[str, ArrayLike] = {**self.betas, **varied}
        return np.stack(np.broadcast_arrays(*(given[name] for name in self.neuron.inputs)), axis=-1)


def hold_others(
    neuron: Neuron, varied: Sequence[str], held: Mapping[str, int], levels: Mapping[str, Levels]
) -> HeldNeuron:
    """Those that `held` leaves open are set so that the varied ones decide the output."""
    ports = Ports(list(dict.fromkeys(neuron.inputs)), "input")
    bits: dict[str, int] = {}
    for name in varied:
        check_one_bit(ports, name)
    for name, value in held.items():
        bits |= {bit: each for bit, each in ports.split(name, value).items() if bit not in varied}
    gaps = dict.fromkeys(neuron.inputs, 0.0)
    for name, gap in zip(neuron.inputs, neuron.signed_gaps[1:], strict=True):
        gaps[name] += gap
    betas = {k: levels[k].both[bits[k]] if k in bits else sum(levels[k].both) / 2 for k in gaps}
    still_open = [name for name in gaps if name not in bits and name not in varied]
    for name in sorted(still_open, key=lambda each: -abs(gaps[each])):
        x = neuron.signed_gaps[0] * neuron.beta_0 + sum(gaps[k] * betas[k] for k in gaps)
        bits[name] = int((x - neuron.decision_level) * gaps[name] < 0)
        betas[name] = levels[name].both[bits[name]]
    return HeldNeuron(neuron, bits, {name: betas[name] for name in bits})


def check_one_bit(ports: Ports, name: str) -> None:
    check_type(name, str, "the name of an input")
    if name not in ports.names:
        ports.bits(name)
        raise InputError(f"`{name}` is a bus; name one of its bits")
