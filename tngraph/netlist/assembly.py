"""What a netlist fills in for its neurons: their layers, and what its technology says of them."""

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any

from tngraph.netlist.validation import fault_at
from tngraph.physics.technology.model import Technology

if TYPE_CHECKING:
    from tngraph.netlist.model import Netlist, Neuron


class _FromWiring(int):
    """A layer that was not given. It is 1 until a netlist knows better."""


FROM_WIRING = _FromWiring(1)


def assembled(netlist: "Netlist") -> tuple["Neuron", ...]:
    shared, unlaid = netlist.technology, _unlaid(netlist.neurons)
    layers = (wired_layers(netlist.neurons, overrule=False) or {}) if unlaid else {}
    neurons = []
    for index, neuron in enumerate(netlist.neurons):
        changes: dict[str, Any] = {}
        if neuron.technology is not shared and neuron.technology != shared:
            if neuron.technology != netlist.moved_from:
                raise _foreign(neuron, shared, index)
            inherited = _from_places(neuron.technology, neuron.fanin)
            changes = {key: None for key, old in inherited.items() if getattr(neuron, key) == old}
            changes["technology"] = shared
        for key, rates in _from_places(shared, neuron.fanin).items():
            if changes.get(key, getattr(neuron, key)) is None:
                changes[key] = rates
        if neuron.name in unlaid:
            changes["layer"] = int(layers.get(neuron.name, 1))
        if neuron.measured and netlist.autonomous_time is not None:
            changes["measured"] = False
        neurons.append(replace(neuron, **changes) if changes else neuron)
    return tuple(neurons)


def wired_layers(neurons: Sequence["Neuron"], overrule: bool) -> dict[str, int] | None:
    """Each after its sources, if it has no layer or if that is overruled. None for a loop."""
    by_name, unlaid = {neuron.name: neuron for neuron in neurons}, _unlaid(neurons)
    layers: dict[str, int] = {}
    try:
        for name in TopologicalSorter({k: n.inputs for k, n in by_name.items()}).static_order():
            if neuron := by_name.get(name):
                sources = neuron.inputs if overrule or name in unlaid else ()
                layers[name] = max([neuron.layer, *(layers.get(s, 0) + 1 for s in sources)])
    except CycleError:
        return None
    return layers


def stating_their_own(netlist: "Netlist", key: str) -> list[str]:
    """The neurons whose `gamma`, `loss` or `chi` does not come from the technology."""
    return [
        neuron.name
        for neuron in netlist.neurons
        if getattr(neuron, key) != _from_places(netlist.technology, neuron.fanin).get(key)
    ]


def _unlaid(neurons: Sequence["Neuron"]) -> set[str]:
    return {neuron.name for neuron in neurons if isinstance(neuron.layer, _FromWiring)}


def _from_places(technology: Technology, fanin: int) -> dict[str, tuple[float, ...]]:
    """A neuron's `gamma` and `loss`, where the places make them differ from the shared value."""
    if not technology.has_places:
        return {}
    rates = {"gamma": technology.gammas(fanin), "loss": technology.losses(fanin)}
    return {key: own for key, own in rates.items() if set(own) != {getattr(technology, key)}}


def _foreign(neuron: "Neuron", shared: Technology, index: int) -> Exception:
    own = neuron.technology
    key = next(k for k in Technology.__dataclass_fields__ if getattr(own, k) != getattr(shared, k))
    return fault_at(
        f"neuron `{neuron.name}` is on another technology than its netlist: `{key}` differs",
        "neurons",
        index,
        hint="a neuron may have its own `gamma`, `loss` and `chi`; to move all the neurons, use "
        "`dataclasses.replace(netlist, technology=other)`",
    )
