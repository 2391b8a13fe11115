"""The compiled network."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

from tngraph.buses import Bus, with_next_states
from tngraph.errors import InputError, check_type, counted, did_you_mean, field_error, finite
from tngraph.files import PathLike, write_file
from tngraph.names import next_state_names
from tngraph.netlist.assembly import FROM_WIRING, assembled, wired_layers
from tngraph.netlist.classification import Classification
from tngraph.netlist.proofs import Proof, still_valid
from tngraph.netlist.validation import validate
from tngraph.notebook import ShownInNotebook
from tngraph.physics.machine.device import Device
from tngraph.physics.technology.model import Technology

_COUPLED = {"measure": "measured", "clock": "clocked", "autonomous": "autonomous"}


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Neuron(Device):
    """One neuron: by hand, or from `Netlist.neuron`. Its attributes are the JSON's keys.

    It is frozen, so change it with `dataclasses.replace`. β is an inverse temperature, a gap is an
    energy and a rate is one over a time, all in natural units (k_B = ħ = 1).

    Attributes:
        name, inputs: Its signal, and the n signals that it reads. `fanin` is n.
        layer: Its layer, from 1. If it is not given, a netlist puts it after its sources.
        technology: The `Technology`, which is that of its netlist.
        h, epsilon: The bit h_k and the gap ε_k of n + 1 qubits: the reference, then each input.
            Their virtual temperature is β_v = Σ (−1)^h_k·ε_k·β_k/ε_z.
        beta_0, beta_r: β of the reference bath and of the modulator's bath.
        epsilon_z, epsilon_m: The gaps of the output qubit and of the modulator; None for ε_z.
        mu, mu_prime: The rates μ and μ′ at which those two touch the reservoir. With μ′ = 0,
            the default, there is no modulator, and `beta_r` is not needed.
        capacity: The reservoir's heat capacity C, in k_B.
        beta_start: The reservoir's first β; None for midway between the rails.
        run_time: How long it is open in each turn.
        gamma, loss, chi: Its own, or None for the technology's: a rate for each of the qubits
            0..n, a loss for each of those and then z, and its interaction.
        measured: Whether its consumers get a fresh bath at a rail, as they do by default, and not
            its reservoir. An autonomous netlist measures none.
        weights, threshold: Its function [Σ weight·bit ≥ threshold], or None. From here on, no
            attribute changes what a simulation computes.
        tolerance, settled_by: How far in β from a rail its consumers may see it, and from which
            cycle on; or None.
        bands: In place of a `tolerance`, the least and the most β for 0, and then for 1, where the
            last may be None; or None. The proof tries them before it looks for its own.
        origin, instance: Where in the source it comes from.

    Example:
        >>> import tngraph as tn
        >>> neuron = tn.compile(tn.parse("circuit neither(a, b) -> (y) { y = ~(a | b) }")).neuron()
        >>> neuron.inputs, neuron.weights, neuron.threshold, neuron.h
        (('a', 'b'), (-1, -1), 0, (0, 1, 1))
        >>> tn.Neuron(technology=tn.load_technology(), name="y", inputs=["a"], h=[0, 1],
        ...     epsilon=[3, 2], beta_0=1.5, epsilon_z=1, mu=1e-3, capacity=100, run_time=2e6)
        <Neuron y(a): layer 1, mu 0.001, capacity 100, run time 2e+06>
    """

    mu_prime: float = 0.0
    beta_r: float = cast(float, None)  # with no modulator, it is put midway between the rails
    name: str
    layer: int = FROM_WIRING
    inputs: tuple[str, ...]
    measured: bool = True
    # The rest is for people and for checks: it never changes what a simulation computes.
    weights: tuple[int, ...] | None = None
    threshold: int | None = None
    tolerance: float | None = None  # how far from a rail its consumers may see it
    settled_by: int | None = None  # the cycle from which they may rely on that
    bands: tuple[float | None, ...] | None = None  # in place of a tolerance, at any levels
    origin: str | None = None
    instance: str = ""

    def __post_init__(self) -> None:
        check_type(self.technology, Technology, "a technology", "get one from `tn.load_technology`")
        if self.beta_r is None:
            if self.mu_prime:
                raise field_error("beta_r", "is missing: with a `mu_prime`, there is a modulator")
            object.__setattr__(self, "beta_r", self.technology.midpoint)
        own = [key for key in ("gamma", "loss", "bands") if getattr(self, key) is not None]
        for key in ("h", "epsilon", "inputs", *own):  # lists and arrays, as people write them
            if not isinstance(value := getattr(self, key), tuple):
                object.__setattr__(self, key, _as_tuple(key, value))

    def __repr__(self) -> str:
        return (
            f"<Neuron {self.name}({', '.join(self.inputs)}): layer {self.layer}, "
            f"mu {self.mu:.3g}, capacity {self.capacity:.3g}, run time {self.run_time:.3g}>"
        )


@dataclass(frozen=True, slots=True)
class Output:
    """An output shows a neuron or an input, or else is a constant."""

    name: str
    source: str | None = None
    constant: int | None = None


@dataclass(frozen=True, slots=True)
class Register:
    """A bit that the agent offers as a rail. At each tick it takes that of `source`."""

    name: str
    source: str | None = None
    initial: int = 0
    constant: int | None = None  # in place of a source


@dataclass(frozen=True, slots=True)
class Specification:
    """The source's logic as an and-inverter graph, in the literals of AIGER.

    `free` is 1 where an output is a don't-care. Results are compared with it, never taken from it.
    For each `initial` value, a last input and a last output are a register and its next value.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    ands: tuple[int, ...]  # two operands a node
    values: tuple[int, ...]
    free: tuple[int, ...]
    initial: tuple[int, ...] = ()

    @property
    def ports(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The inputs and the outputs, without the registers."""
        stop = -len(self.initial) or None
        return self.inputs[:stop], self.outputs[:stop]

    @property
    def registers(self) -> dict[str, int]:
        """With their initial values."""
        return dict(zip(self.inputs[len(self.ports[0]) :], self.initial, strict=True))

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.ands[::2], self.ands[1::2], strict=True))


@dataclass(frozen=True, slots=True)
class Training:
    """How one block was trained. `loss` has one entry an epoch of the run that was kept."""

    block: str
    hidden: tuple[int, ...]
    attempts: int
    loss: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Netlist(ShownInNotebook):
    """A machine: neurons in layers, with every number fixed. From `compile`, a file, or by hand.

    It is frozen, so change it with `dataclasses.replace`. Times are in natural units (ħ = 1).

    Attributes:
        name: Its name.
        technology: The `Technology` that its neurons share. A neuron on another is refused, but
            `replace(netlist, technology=other)` moves them all.
        inputs: The names of the input bits.
        outputs: Each output bit's `name`, with the `source` that it shows, or else a `constant`.
            Give the names of neurons, or a dict of names to sources.
        neurons: Each `Neuron`, with its layer, and the `gamma` and `loss` of the technology's
            places, filled in.
        layers, depth: The neurons of each layer, and the number of layers.
        ordered: The neurons, layer by layer.
        coupling: "measure", "clock" or "autonomous".
        is_lossy: Whether heat reaches the environment, by a leak or from any qubit.
        time: How long one evaluation takes; with memory, one tick.
        autonomous_time: The field that holds an autonomous netlist's `time`; None for any other.
        cycles: How often the sequence of layers repeats in an evaluation.
        registers: The bits that an agent holds from tick to tick. An autonomous netlist has loops
            of neurons in their place.
        buses: The buses that are signed, ascending or have a negative index.
        specification: The source's logic, with which results are compared; or None.
        proof: Its `status` and `method`, or None. After a change of the numbers the status is
            "undecided", and `check` decides again.
        training: Each trained `block`, with its `hidden` layers and its `loss` by epoch.
        classifier: A classifier's features and classes; None for logic.
        moved_from: Leave it out. It tells `replace` which technology the neurons were on.

    Example:
        >>> import tngraph as tn
        >>> from dataclasses import replace
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> netlist.depth, netlist.coupling, netlist.proof.status
        (1, 'measure', 'proved')
        >>> hurried = replace(netlist, neurons=[replace(netlist.neuron("y"), run_time=1.0)])
        >>> hurried.time, hurried.proof.status
        (1.0, 'undecided')
    """

    name: str
    technology: Technology
    inputs: tuple[str, ...]
    outputs: tuple[Output, ...]
    neurons: tuple[Neuron, ...]
    cycles: int = 1
    specification: Specification | None = None
    proof: Proof | None = field(default=None, hash=False)  # undecided once its numbers change
    training: tuple[Training, ...] = ()
    autonomous_time: float | None = None  # if given, every neuron is always open, for this `time`
    registers: tuple[Register, ...] = ()
    classifier: Classification | None = None  # if given, it is measured on data and has no proof
    buses: tuple[Bus, ...] = ()  # those that are signed, ascending or have a negative index
    moved_from: Technology | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_type(self.technology, Technology, "a technology")
        object.__setattr__(self, "outputs", _as_outputs(self.outputs))
        kinds = {"inputs": str, "outputs": Output, "neurons": Neuron, "registers": Register}
        for key, kind in (kinds | {"buses": Bus}).items():
            object.__setattr__(self, key, _as_tuple(key, getattr(self, key)))
            for item in getattr(self, key):
                check_type(item, kind, f"each of `{key}` to be a {kind.__name__}")
        if finite("cycles", self.cycles) % 1:
            raise field_error("cycles", "must be a whole number")
        object.__setattr__(self, "cycles", int(self.cycles))
        object.__setattr__(self, "neurons", assembled(self))
        object.__setattr__(self, "moved_from", self.technology)
        check_type(self.classifier, Classification | None, "the scaling of a classifier")
        validate(self)
        if self.proof:
            object.__setattr__(self, "proof", still_valid(self.proof, self))

    @cached_property
    def layers(self) -> tuple[tuple[Neuron, ...], ...]:
        """The neurons of each layer that has any, in the order in which the layers open.

        An autonomous netlist's layers are only for drawing, so its wiring overrules them.
        """
        grouped: dict[int, list[Neuron]] = {}
        wired = self._wired_layers or {}
        for neuron in self.neurons:
            grouped.setdefault(wired.get(neuron.name, neuron.layer), []).append(neuron)
        return tuple(tuple(grouped[layer]) for layer in sorted(grouped))

    @cached_property
    def _wired_layers(self) -> dict[str, int] | None:
        """Of an autonomous netlist: each as stated, or else after its sources. None for a loop."""
        return {} if self.autonomous_time is None else wired_layers(self.neurons, overrule=True)

    @cached_property
    def is_lossy(self) -> bool:
        return self.technology.is_lossy or any(any(each.loss or ()) for each in self.neurons)

    @property
    def has_loop(self) -> bool:
        return self._wired_layers is None

    @property
    def has_memory(self) -> bool:
        return bool(self.registers) or self.has_loop

    @cached_property
    def one_tick(self) -> "Netlist":
        """With each register `q` as a last input, and its next value as a last output `q_next`."""
        if not self.registers:
            return self
        return with_registers_as_ports(self, self.registers, self.neurons)

    @cached_property
    def ordered(self) -> tuple[Neuron, ...]:
        """The neurons, layer by layer."""
        return tuple(neuron for layer in self.layers for neuron in layer)

    @cached_property
    def signal_index(self) -> dict[str, int]:
        """A number for each signal: the inputs, the registers, and the neurons in `ordered`."""
        parts: list[Register | Neuron] = [*self.registers, *self.ordered]
        names = [*self.inputs, *(each.name for each in parts)]
        return {name: index for index, name in enumerate(names)}

    @property
    def depth(self) -> int:
        return len(self.layers)

    @property
    def time(self) -> float:
        """How long one evaluation takes; with memory, one tick."""
        if self.autonomous_time is not None:
            return self.autonomous_time
        turns = [max(neuron.run_time for neuron in layer) for layer in self.layers]
        return self.cycles * math.fsum(turns) if sum(turns) < math.inf else math.inf

    @cached_property
    def is_clocked(self) -> bool:
        """Whether layers take turns, and a reservoir is felt, has several turns or leaks idly."""
        if self.autonomous_time is not None:
            return False
        unmeasured = {neuron.name for neuron in self.neurons if not neuron.measured}
        if self.technology.leak and any(
            n.run_time < self.time for n in self.neurons if n.name in unmeasured
        ):
            return True
        return self.cycles > 1 or any(not unmeasured.isdisjoint(n.inputs) for n in self.neurons)

    @property
    def coupling(self) -> str:
        """How outputs reach their consumers, by the name that `compile` has for it."""
        if self.autonomous_time is not None:
            return "autonomous"
        return "clock" if self.is_clocked else "measure"

    def whole_run(self, neuron: Neuron) -> Neuron:
        """The neuron, with all the time that it is open in an evaluation as its run time."""
        time = self.cycles * neuron.run_time if self.autonomous_time is None else self.time
        return neuron if time == neuron.run_time else replace(neuron, run_time=time)

    @property
    def reference(self) -> Specification | None:
        """The specification, if it has this netlist's ports."""
        ports = self.inputs, tuple(output.name for output in self.outputs)
        if (stated := self.specification) is None or stated.ports != ports:
            return None
        held = [register.name for register in self.registers]
        return stated if self.has_loop or held == list(stated.registers) else None

    def cone(self, signals: Iterable[str]) -> set[str]:
        """The given signals and all that they depend on."""
        reached = set(signals)
        sources, pending = {neuron.name: neuron.inputs for neuron in self.neurons}, list(reached)
        sources |= {each.name: (each.source,) for each in self.registers if each.source is not None}
        while pending:
            pending += (fresh := set(sources.get(pending.pop(), ())) - reached)
            reached |= fresh
        return reached

    def neuron(self, name: str | None = None) -> Neuron:
        """Look up one neuron.

        Args:
            name: Its own name or its output's; by default, the first output that shows a neuron.

        Returns:
            The `Neuron`.

        Example:
            >>> import tngraph as tn
            >>> tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }")).neuron("y").inputs
            ('a',)
        """
        check_type(name, str | None, "the name of a neuron")
        by_name = {neuron.name: neuron for neuron in self.neurons}
        shown = {o.name: by_name[o.source] for o in self.one_tick.outputs if o.source in by_name}
        known = shown | by_name
        if not known:
            raise InputError(f"`{self.name}` has no neuron: its outputs are inputs or constants")
        if name is None:
            return next(iter((shown or by_name).values()))
        if name not in known:
            raise InputError(f"there is no neuron `{name}`", hint=did_you_mean(name, known))
        return known[name]

    def to_json(self) -> str:
        """The netlist as JSON, with its numbers in natural units.

        Returns:
            The text that `save` writes.

        Example:
            >>> import tngraph as tn
            >>> import json
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> json.loads(netlist.to_json())["neurons"][0]["h"]
            [0, 1]
        """
        from tngraph.netlist.storage import encode

        return encode(self)

    def save(self, path: PathLike) -> None:
        """Write the JSON, for `load_netlist`. The same netlist always gives the same bytes.

        Args:
            path: The file, which is written whole or not at all.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> netlist.save("flip.json")
            >>> tn.load_netlist("flip.json") == netlist
            True
        """
        write_file(path, self.to_json())

    def __repr__(self) -> str:
        states = [counted(len(self.registers), "register")] if self.registers else []
        states.append(_COUPLED[self.coupling])
        if self.proof:
            states.append(self.proof.status)
        if self.classifier:
            states.append("a classifier, not proved")
        return (
            f"<Netlist {self.name}: {counted(len(self.inputs), 'input')}, "
            f"{counted(len(self.outputs), 'output')}, {counted(len(self.neurons), 'neuron')} in "
            f"{counted(self.depth, 'layer')}, {', '.join(states)}>"
        )


def _as_tuple(key: str, value: Any) -> tuple[Any, ...]:
    """From a list or an array, or from one name."""
    check_type(value, Iterable, f"a list for `{key}`")
    if isinstance(value, str):
        return (value,)
    return tuple(value.tolist() if hasattr(value, "tolist") else value)


def _as_outputs(stated: object) -> list[Output]:
    """From names, or from a dict of names to sources or constants."""
    if isinstance(stated, Mapping):
        return [
            Output(name, shown) if isinstance(shown, str) else Output(name, constant=shown)
            for name, shown in stated.items()
        ]
    listed = _as_tuple("outputs", stated)
    return [Output(each, each) if isinstance(each, str) else each for each in listed]


def with_registers_as_ports(
    netlist: Netlist, registers: tuple[Register, ...], neurons: tuple[Neuron, ...]
) -> Netlist:
    held, stated = [each.name for each in registers], netlist.specification
    names = next_state_names(held, (output.name for output in netlist.outputs))
    following = (Output(n, r.source, r.constant) for n, r in zip(names, registers, strict=True))
    return replace(
        netlist,
        inputs=(*netlist.inputs, *held),
        outputs=(*netlist.outputs, *following),
        neurons=neurons,
        registers=(),
        buses=with_next_states(netlist.buses, dict(zip(held, names, strict=True))),
        specification=stated and replace(stated, initial=()),
        proof=None,
    )


def check_neuron(value: object) -> None:
    check_type(value, Neuron, "a neuron", "use `netlist.neuron(name)`")


def check_netlist(value: object) -> None:
    hint = "make one with `tn.compile(circuit)` or `tn.load_netlist(path)`"
    check_type(value, Netlist, "a netlist", hint)
