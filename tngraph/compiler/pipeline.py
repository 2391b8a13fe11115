"""The compiler: a flat list of passes from a circuit to a proved netlist."""

import functools
import inspect as introspection
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from types import MappingProxyType
from typing import Any, ParamSpec, Protocol, cast

import numpy as np

from tngraph.circuit.dont_cares import lower_with_freedom
from tngraph.circuit.gate import Register
from tngraph.circuit.graph import Circuit
from tngraph.compiler.direct import map_directly
from tngraph.compiler.families.table import family_of
from tngraph.compiler.fitting import fitted, suits_device
from tngraph.compiler.mapping.strategy import map_circuit
from tngraph.compiler.network import choose_weights
from tngraph.compiler.options import Options
from tngraph.compiler.proof import prove, specification_of
from tngraph.compiler.registers import RINGS, ShortRingError, with_flip_flops, with_registers
from tngraph.compiler.tables import complete_tables
from tngraph.compiler.training.blocks import train_blocks
from tngraph.couplings.inspection import inspect
from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import COUPLINGS, coupling_for, coupling_of, engine_for
from tngraph.errors import DesignError, check_type, warn
from tngraph.netlist.model import Netlist
from tngraph.netlist.proofs import Proof, with_proof
from tngraph.physics.technology import Technology
from tngraph.physics.validity import validity_doubt
from tngraph.progress import Progress, silent

Keywords = ParamSpec("Keywords")

# By coupling, and by whether the family has gain. Each is imported only if it is used.
_SCHEDULERS = MappingProxyType(
    {
        ("measure", False): "measured:size_measured",
        ("measure", True): "measured:size_measured",
        ("clock", False): "clocked:schedule_clock",
        ("clock", True): "driven:size_driven",
        ("autonomous", True): "driven:size_driven",
    }
)
_MOST_MAPPED_TWICE = 100


@dataclass(frozen=True, kw_only=True)
class _Request(Options):
    progress: Progress | None = None


class _Compile(Protocol[Keywords]):
    def __call__(self, circuit: Circuit, *_: Keywords.args, **options: Keywords.kwargs) -> Netlist:
        """See `compile`."""


def _with_keywords_of(
    described: Callable[Keywords, _Request],
) -> Callable[[Callable[[Circuit, _Request], Netlist]], _Compile[Keywords]]:
    """Let `help` and type checkers see a dataclass's fields as a function's keywords."""

    def decorate(function: Callable[[Circuit, _Request], Netlist]) -> _Compile[Keywords]:
        @functools.wraps(function)
        def called(circuit: Circuit, **keywords: Any) -> Netlist:
            return function(circuit, cast(Any, described)(**keywords))

        own, keywords = (introspection.signature(each) for each in (function, described))
        parameters = [own.parameters["circuit"], *keywords.parameters.values()]
        cast(Any, called).__signature__ = own.replace(parameters=parameters)
        return cast(Any, called)

    return decorate


@_with_keywords_of(_Request)
def compile(circuit: Circuit, request: _Request) -> Netlist:
    """Compile a circuit to a sized netlist, and prove the one against the other.

    The keywords are the command line's options. `progress` is called with a stage's name, the
    steps done and the steps in all. A netlist that is refuted, or that misses `error`, is never
    returned: that raises a `DesignError`.
    """
    check_type(circuit, Circuit, "a circuit", "make one with `tn.load(path)` or `tn.parse(text)`")
    return run_passes(circuit, request.checked(), request.progress or silent)


def run_passes(source: Circuit, options: Options, progress: Progress) -> Netlist:
    family_of(options)
    coupling_for(options.coupling, options.technology)
    _warn_of_idle_readings(options.technology)
    as_written = options.strategy in ("direct", "trained")
    working, training = train_blocks(source.cut(), options, progress)
    working = complete_tables(working, options.max_fanin if as_written else options.mapped_fanin)
    reference = lower_with_freedom(source.cut(), working)

    def attempt(chosen: Options) -> Netlist:
        if as_written:
            mapped = map_directly(working, chosen.max_fanin)
        else:
            mapped = map_circuit(working, reference, chosen, progress)
        return _sized(mapped, source.registers, chosen, progress)

    netlist = fitted(attempt, options)
    if not as_written and _may_be_mispriced(netlist, options):
        fewest = map_circuit(working, reference, replace(options, optimize="neurons"), progress)
        with suppress(DesignError):
            other = _sized(fewest, source.registers, options, progress)
            if suits_device(other, options):
                netlist = min(netlist, other, key=_mean_entropy)
    specification = specification_of(source, reference)
    progress("proving", 0, 1)
    proof = prove(netlist, specification, options.proof_seconds)
    proof = replace(proof, error_bound=_checked_bound(netlist, proof, options))
    progress("proving", 1, 1)
    if options.technology.units and (doubt := validity_doubt(netlist.neurons)):
        warn(doubt)
    netlist = replace(netlist, specification=specification, training=training, buses=source.buses)
    return with_proof(netlist, proof)


def _sized(
    mapped: Circuit, registers: Sequence[Register], options: Options, progress: Progress
) -> Netlist:
    family = family_of(options)
    network = choose_weights(mapped, family.bath_rule(options.technology))
    schedule = resolve_name(
        f"tngraph.compiler.sizing.{_SCHEDULERS[options.coupling, family.has_gain]}"
    )
    if registers and not COUPLINGS[options.coupling].takes_turns:
        for ring in RINGS[:-1]:
            with suppress(ShortRingError):
                return schedule(with_flip_flops(network, registers, ring), options, progress)
        return schedule(with_flip_flops(network, registers, RINGS[-1]), options, progress)
    netlist = schedule(network, options, progress)
    return with_registers(netlist, registers) if registers else netlist


def _may_be_mispriced(netlist: Netlist, options: Options) -> bool:
    """Prices take inputs to be independent, which overrates a neuron such as an adder's sum."""
    small = 1 < len(netlist.neurons) <= _MOST_MAPPED_TWICE
    return options.optimize == "entropy" and small and not options.is_timed


def _mean_entropy(netlist: Netlist) -> float:
    netlist = netlist.one_tick
    count = coupling_of(netlist).budget(netlist).patterns // 4
    bits = np.random.default_rng(0).integers(0, 2, (count, len(netlist.inputs)))
    outcome = engine_for(netlist, Conditions()).run(np.array(netlist.technology.rails)[bits])
    return float(outcome.entropy.sum()) / count


def _warn_of_idle_readings(technology: Technology) -> None:
    low, high = technology.read_levels
    if not low < technology.midpoint < high:
        warn(
            f"a reservoir starts at β = {technology.midpoint:g}, which already reads as "
            f"{int(technology.midpoint >= high)}, so a neuron that never ran would look valid; "
            "--read-low and --read-high can lie on either side of it"
        )


def _checked_bound(netlist: Netlist, proof: Proof, options: Options) -> float | None:
    physics = inspect(netlist)
    reasons = [str(fault) for fault in physics.faults]
    if proof.status == "refuted":
        reasons.insert(0, str(proof))
    if not (physics.error_bound or 0) <= options.error:
        reasons.append(f"its error bound is {physics.error_bound:.3g}")
    if reasons:
        raise DesignError(
            f"the compiled netlist fails its own check: {reasons[0]}", hint="please report this"
        )
    if proof.status == "undecided":
        warn(f"the proof is {proof}")
    return physics.error_bound
