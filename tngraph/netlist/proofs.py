"""The outcome of a proof, tied to the numbers that it was made for."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from tngraph.physics.machine.device import NUMBERS, Device
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.places import PLACES

if TYPE_CHECKING:
    from tngraph.netlist.model import Netlist


@dataclass(frozen=True, slots=True)
class Proof:
    """Whether the physical parameters compute the source's function."""

    status: Literal["proved", "refuted", "undecided"]
    method: str
    counterexample: dict[str, int] | None = None
    output: str | None = None  # one that is wrong or invalid on the counterexample
    digest: str = field(default="", compare=False, repr=False)  # of the machine, then its source
    # A file that came with no digest is saved again as it was.
    saves_digest: bool = field(default=True, compare=False, repr=False)
    error_bound: float | None = field(default=None, compare=False, repr=False)  # if found with it

    def __str__(self) -> str:
        if self.counterexample is None:
            return f"{self.status} ({self.method})"
        pattern = ",".join(f"{name}={bit}" for name, bit in self.counterexample.items())
        return f"{self.status} ({self.method}): `{self.output}` fails on {pattern}"

    def to_dict(self, for_file: bool = False) -> dict[str, Any]:
        keys = ["status", "method", "counterexample", "output"]
        if for_file and self.saves_digest and self.digest:
            keys.append("digest")
        return {key: getattr(self, key) for key in keys}


OUTDATED = Proof("undecided", "the numbers have changed since the proof; run `tngraph check`")


def with_proof(netlist: "Netlist", proof: Proof) -> "Netlist":
    """The netlist, carrying a proof that was made for it."""
    digest = _machine_digest(netlist) + _source_digest(netlist)
    return replace(netlist, proof=replace(proof, digest=digest))


def still_valid(proof: Proof, netlist: "Netlist") -> Proof:
    """The proof, if it was made for these numbers. Its source may have been deleted."""
    holds = proof.digest and proof.digest.startswith(
        _machine_digest(netlist) + _source_digest(netlist)
    )
    return proof if holds else OUTDATED


def _machine_digest(netlist: "Netlist") -> str:
    """Of all that a simulation or a bound depends on, however a file orders or spells it."""
    devices: dict[Device, str] = {}
    neurons = []
    for neuron in sorted(netlist.neurons, key=lambda each: each.name):
        if (device := neuron.device) not in devices:
            devices[device] = _hashed(_stated(device))
        wiring = neuron.name, int(neuron.layer), neuron.inputs, bool(neuron.measured)
        promised = float(neuron.tolerance or 0), int(neuron.settled_by or 0)
        bands = [edge and float(edge) for edge in neuron.bands or ()]
        neurons.append((*wiring, *promised, *bands, devices[device]))
    outputs = [(each.name, each.source, each.constant) for each in netlist.outputs]
    technology = {
        name: value
        for name, described in Technology.__dataclass_fields__.items()
        if (value := getattr(netlist.technology, name)) != described.default
        and name not in ("epsilon_z", *PLACES)  # each neuron carries what its places come to
    }
    schedule = netlist.cycles if netlist.autonomous_time is None else [float(netlist.time)]
    held = [(r.name, r.source, int(r.initial), r.constant) for r in netlist.registers]
    return _hashed([technology, schedule, netlist.inputs, outputs, neurons, *held])


def _stated(device: Device) -> dict[str, Any]:
    """Defaults are left out, so that a later key does not change the digest of an older file."""
    numbers = {name: float(value) for name in NUMBERS if (value := getattr(device, name))}
    lists = {key: getattr(device, key) for key in ("epsilon", "gamma", "loss")}
    stated = {key: list(map(float, values)) for key, values in lists.items() if values}
    own = {"chi": float(device.chi)} if device.chi else {}
    return numbers | stated | own | {"h": list(map(int, device.h))}


def _source_digest(netlist: "Netlist") -> str:
    logic = netlist.specification
    return (
        _hashed([logic.inputs, logic.outputs, logic.ands, logic.values, logic.free, *logic.initial])
        if logic
        else ""
    )


def _hashed(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=lambda scalar: scalar.item())
    return hashlib.sha256(text.encode()).hexdigest()[:16]
