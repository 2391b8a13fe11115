"""The structure that every netlist has, whether or not its physics works."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tngraph import limits
from tngraph.errors import InputError, did_you_mean, field_error, finite

if TYPE_CHECKING:
    from tngraph.netlist.classification import Classification
    from tngraph.netlist.model import Netlist, Neuron, Output, Register, Specification

MOST_CYCLES = 10**300


class StructureError(InputError):
    """A fault at `path`, the keys and indices that lead to it in the JSON."""

    path: tuple[str | int, ...] = ()


def validate(netlist: "Netlist") -> None:
    if not 1 <= netlist.cycles <= MOST_CYCLES:
        raise fault_at("`cycles` must be from 1 to 1e300", "cycles")
    if netlist.autonomous_time is not None:
        if finite("time", netlist.autonomous_time) < 0:
            raise field_error("time", "cannot be negative")
        if netlist.cycles != 1:
            raise field_error("cycles", "must be 1, as an autonomous netlist has no turns")
        if netlist.registers:
            raise field_error("registers", "need an agent, and an autonomous netlist has none")
    layers: dict[str, int] = {}
    for index, name in enumerate(netlist.inputs):
        if name in layers:
            raise fault_at(f"the input `{name}` is listed twice", "inputs", index)
        layers[name] = 0
    for index, register in enumerate(netlist.registers):
        if register.name in layers:
            raise fault_at(f"the name `{register.name}` is used twice", "registers", index, "name")
        if register.initial not in (0, 1):
            raise fault_at(f"`{register.name}` must start at 0 or 1", "registers", index, "initial")
        layers[register.name] = 0
    for index, neuron in enumerate(netlist.neurons):
        if neuron.name in layers:
            raise fault_at(f"the name `{neuron.name}` is used twice", "neurons", index, "name")
        layers[neuron.name] = neuron.layer
    sound = set()
    for index, neuron in enumerate(netlist.neurons):
        try:
            _check_wiring(neuron, layers, in_turn=netlist.autonomous_time is None)
            if (device := neuron.device) not in sound:
                device.validate()
                sound.add(device)
        except InputError as error:
            message = f"neuron `{neuron.name}`: {error.message}"
            raise fault_at(message, "neurons", index, *error.fields[:1], hint=error.hint) from None
    _check_sources(netlist.outputs, "output", layers)
    _check_sources(netlist.registers, "register", layers)
    _check_buses(netlist)
    if not math.isfinite(netlist.time):
        raise fault_at("the total run time leaves the range of a double", "cycles")
    if netlist.specification and not _is_well_formed(netlist.specification):
        raise fault_at("the `specification` is damaged", "specification", hint="delete that key")
    if netlist.classifier:
        _check_classifier(netlist, netlist.classifier)


def _check_buses(netlist: "Netlist") -> None:
    seen = set()
    for index, bus in enumerate(netlist.buses):
        if bus.name in seen:
            raise fault_at(f"the bus `{bus.name}` is listed twice", "buses", index)
        seen.add(bus.name)
        if not 1 < bus.width <= limits.BUS_WIDTH:
            message = f"the bus `{bus.name}` must have from 2 to {limits.BUS_WIDTH:,} bits"
            raise fault_at(message, "buses", index)


def _check_classifier(netlist: "Netlist", stated: "Classification") -> None:
    if netlist.specification or netlist.proof:
        key = "proof" if netlist.proof else "specification"
        raise fault_at(f"a classifier is measured on data, so it has no `{key}`", key)
    if netlist.registers or netlist.has_loop:
        raise fault_at("a classifier has no memory", "classifier")
    if tuple(each.input for each in stated.features) != netlist.inputs:
        raise fault_at("`features` must name each input, in order", "classifier", "features")
    if stated.classes != tuple(each.name for each in netlist.outputs):
        raise fault_at("`classes` must name each output, in order", "classifier", "classes")
    for index, feature in enumerate(stated.features):
        if not feature.is_sound:
            message = f"`{feature.input}` needs a `category`, or `low` < `high` and a `fill`"
            raise fault_at(message, "classifier", "features", index)


def _check_wiring(neuron: "Neuron", layers: dict[str, int], in_turn: bool) -> None:
    if neuron.layer < 1:
        raise field_error("layer", "counts from 1")
    for key in ("h", "epsilon"):
        if (count := len(getattr(neuron, key))) != len(neuron.inputs) + 1:
            needed = f"{len(neuron.inputs) + 1}: the reference qubit, and then each input"
            raise field_error(key, f"has {count} entries, but needs {needed}")
    if neuron.bands is not None:
        edges = [
            math.inf if k == 3 and e is None else finite("bands", e)
            for k, e in enumerate(neuron.bands)
        ]
        if len(edges) != 4 or not 0 <= edges[0] < edges[1] <= edges[2] < edges[3]:
            raise field_error("bands", "needs four rising β: the edges for 0, and then those for 1")
    for source in neuron.inputs:
        if source not in layers:
            complaint = f"names `{source}`, which is neither an input nor a neuron"
            raise field_error("inputs", complaint, did_you_mean(source, layers))
        if in_turn and layers[source] >= neuron.layer:
            raise field_error(
                "layer",
                f"is {neuron.layer}, but its input `{source}` is in layer {layers[source]}",
                hint="a neuron reads only from earlier layers, unless the netlist is autonomous",
            )


def _check_sources(parts: Sequence["Output | Register"], role: str, layers: dict[str, int]) -> None:
    seen, key = set(), f"{role}s"
    for index, part in enumerate(parts):
        subject = f"the {role} `{part.name}`"
        if part.name in seen:
            raise fault_at(f"{subject} is listed twice", key, index)
        seen.add(part.name)
        if (part.source is None) == (part.constant is None) or part.constant not in (0, 1, None):
            raise fault_at(f"{subject} needs a `source`, or a `constant` of 0 or 1", key, index)
        if part.source is not None and part.source not in layers:
            message = f"{subject} shows `{part.source}`, which is neither an input nor a neuron"
            raise fault_at(message, key, index, "source", hint=did_you_mean(part.source, layers))


def _is_well_formed(logic: "Specification") -> bool:
    first = len(logic.inputs) + 1
    end = 2 * first + len(logic.ands)
    return (
        len(logic.ands) % 2 == 0
        and len(logic.values) == len(logic.free) == len(logic.outputs)
        and len(logic.initial) <= min(len(logic.inputs), len(logic.outputs))
        and set(logic.initial) <= {0, 1}
        and all(0 <= literal < 2 * (first + k // 2) for k, literal in enumerate(logic.ands))
        and all(0 <= literal < end for literal in logic.values + logic.free)
    )


def fault_at(message: str, *path: str | int, hint: str = "") -> StructureError:
    error = StructureError(message, hint=hint)
    error.path = path
    return error
