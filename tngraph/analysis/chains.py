"""The numbers behind the curves of a whole network, under its own coupling."""

from collections.abc import Mapping, Sequence

import numpy as np

from tngraph.analysis.curves import check_one_bit
from tngraph.buses import Ports, as_bits
from tngraph.circuit.truth import pattern_bits
from tngraph.errors import InputError, check_type
from tngraph.netlist.model import Netlist
from tngraph.physics.solvers.response import solve
from tngraph.simulation.stimulus import split_bits

_MOST_TRIED = 64


def without_past(netlist: Netlist) -> Netlist:
    """With any registers as inputs."""
    if netlist.has_loop:
        raise InputError(
            f"`{netlist.name}` has memory, so its response depends on its past",
            hint="--neuron plots one neuron",
        )
    return netlist.one_tick


def shown_output(netlist: Netlist, output: str | None) -> str:
    ports = Ports([each.name for each in netlist.outputs], "output")
    if not ports.names:
        raise InputError(f"`{netlist.name}` has no output")
    first, *others = ports.bits(ports.names[0] if output is None else output)
    if others:
        raise InputError(f"`{output}` is a bus", hint=f"name one bit, such as `{first}`")
    return first


def stated_bits(netlist: Netlist, held: Mapping[str, int] | None) -> dict[str, int]:
    check_type(held, Mapping | None, "a mapping of the held inputs")
    ports = Ports(netlist.inputs, "input")
    bits: dict[str, int] = {}
    for name, value in as_bits(held or {}, netlist.buses).items():
        names = ports.bits(name)
        bits |= dict(zip(names, map(int, split_bits(name, value, len(names))), strict=True))
    return bits


def deciding_bits(
    netlist: Netlist, neuron: str, x: str, held: Mapping[str, int] | None
) -> dict[str, int]:
    """For every input but `x`. Those left open get the first pattern tried that lets `x` decide.

    On it, `x` moves the neuron at least half as far as on any other.
    """
    check_one_bit(Ports(netlist.inputs, "input"), x)
    stated, cone = stated_bits(netlist, held), netlist.cone([neuron])
    if x not in cone:
        raise InputError(f"`{neuron}` does not depend on `{x}`")
    bits = {name: stated.get(name, 0) for name in netlist.inputs if name != x}
    if not (free := [name for name in bits if name in cone and name not in stated]):
        return bits
    tried = _patterns(free, _MOST_TRIED)
    given = bits | {name: column[:, None] for name, column in tried.items()} | {x: np.arange(2)}
    ends = _unloaded(netlist, given, cone)[neuron]
    moved = np.ptp(ends, axis=1) / (ends.sum(axis=1) + 1e-300)
    best = (moved >= moved.max() / 2).argmax()
    return bits | {name: int(column[best]) for name, column in tried.items()}


def _unloaded(
    netlist: Netlist, bits: Mapping[str, np.ndarray | int], cone: set[str]
) -> dict[str, np.ndarray]:
    """What each neuron would offer if none drew on another. That is far quicker to find."""
    technology = netlist.technology
    rails, patterns = np.array(technology.rails), np.broadcast_arrays(*bits.values())
    betas = {name: rails[each] for name, each in zip(bits, patterns, strict=True)}
    for neuron in (each for each in netlist.ordered if each.name in cone):
        baths = np.reshape([betas[k] for k in neuron.inputs], (-1, patterns[0].size)).T
        distinct, rows = np.unique(baths, axis=0, return_inverse=True)
        ends = solve(netlist.whole_run(neuron), neuron.exponents(distinct))["beta"][rows]
        offered = rails[(ends > technology.midpoint).astype(int)] if neuron.measured else ends
        betas[neuron.name] = offered.reshape(patterns[0].shape)
    return betas


def _patterns(names: Sequence[str], most: int) -> dict[str, np.ndarray]:
    if 1 << len(names) <= most:
        return dict(zip(names, pattern_bits(len(names)).T, strict=True))
    # From all 0 to all 1, since a wide AND or OR passes a signal only near one of them.
    shares = np.linspace(0, 1, most)
    drawn = np.random.default_rng(0).random((len(names), most)) < shares
    return dict(zip(names, drawn.astype(int), strict=True))


def on_the_way(netlist: Netlist, x: str, neuron: str) -> list[str]:
    """The neurons through which `x` reaches that one."""
    cone, reached = netlist.cone([neuron]), {x: None}
    for each in netlist.ordered:
        if each.name in cone and not reached.keys().isdisjoint(each.inputs):
            reached[each.name] = None
    return [name for name in reached if name not in (x, neuron)]
