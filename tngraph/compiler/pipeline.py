"""The compiler: a flat list of passes from a circuit to a proved netlist."""

import functools
import inspect as introspection
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from types import MappingProxyType
from typing import Any, NamedTuple, ParamSpec, Protocol, cast

from tngraph.circuit.dont_cares import lower_with_freedom
from tngraph.circuit.garbage import collecting_seldom
from tngraph.circuit.gate import Register
from tngraph.circuit.graph import Circuit
from tngraph.compiler.choosing import Chooser, Logic
from tngraph.compiler.families.table import family_of
from tngraph.compiler.network import Network
from tngraph.compiler.options import Options, with_technology_read
from tngraph.compiler.proof import prove, specification_of
from tngraph.compiler.registers import RINGS, ShortRingError, with_flip_flops, with_registers
from tngraph.compiler.tables import complete_tables
from tngraph.compiler.training.blocks import train_blocks
from tngraph.couplings.inspection import inspect
from tngraph.couplings.table import COUPLINGS
from tngraph.errors import DesignError, check_type, warn
from tngraph.netlist.model import Netlist, Specification, Training
from tngraph.netlist.proofs import Proof, with_proof
from tngraph.physics.machine.validity import validity_doubt
from tngraph.physics.technology.model import Technology
from tngraph.progress import Progress, silent

Keywords = ParamSpec("Keywords")

# By coupling, and by whether the family has gain. Each is imported only if it is used.
_SCHEDULERS = MappingProxyType(
    {
        ("measure", False): "measured:size_measured",
        ("measure", True): "measured:size_measured",
        ("clock", False): "without_gain:schedule_clock",
        ("clock", True): "gain.scheduling:size_with_gain",
        ("autonomous", True): "gain.scheduling:size_with_gain",
    }
)


@dataclass(frozen=True, kw_only=True)
class _Request(Options):
    progress: Progress | None = None


class _Proved(NamedTuple):
    netlist: Netlist
    proof: Proof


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
            return function(circuit, cast(Any, described)(**with_technology_read(keywords)))

        own, keywords = (introspection.signature(each) for each in (function, described))
        parameters = [own.parameters["circuit"], *keywords.parameters.values()]
        cast(Any, called).__signature__ = own.replace(parameters=parameters)
        return cast(Any, called)

    return decorate


@_with_keywords_of(_Request)
def compile(circuit: Circuit, request: _Request) -> Netlist:
    """Turn a circuit into neurons, choose all their numbers, and prove that they compute it.

    The keywords are the command line's options. β is an inverse temperature, and numbers are in
    natural units (k_B = ħ = 1).

    Args:
        circuit: A `Circuit`.
        strategy: How logic becomes neurons: "threshold" maps it to threshold functions, "nor" to
            NOR gates, "direct" keeps the gates as written, and "trained" learns the weights.
        max_fanin: The most inputs of a neuron; by default 4, or no limit for direct and trained.
        family: "paper", the paper's neuron; "bare", with no modulator; or "amplifying", with
            gain. By default "paper", or "amplifying" if the coupling is autonomous.
        coupling: How an output reaches the next neuron. With "measure", an agent reads it and
            offers a fresh bath. With "clock", layers take turns on each other's reservoirs.
            With "autonomous", all run all the time.
        clock_plan: For a clock: "single-pass", with tapered capacities, or "refresh", with like
            ones and many cycles.
        measure_every: For a clock: measure after so many layers; by default never in between.
        optimize: What to make least: "neurons", "depth", "time" or "entropy". By default it is
            "neurons"; but "time" if autonomous, and "entropy" for "amplifying" under a clock.
        effort: How hard the mapper searches, from 1. More takes longer. For threshold and nor.
        error: A bound on the chance that thermal noise misreads any neuron in one evaluation.
        tech: A `Technology`, a TOML file, or one of the presets "paper", "wide" and "weak".
        beta_hot, beta_cold, read_low, read_high, delta, max_gap, beta_min, beta_max: Changes to
            `tech`, as for `load_technology`. None keeps its value. Its other keys are taken too.
        hidden: The sizes of trained hidden layers, as in [8, 4]; by default grown as needed.
        seed: For mapping and training. The same seed gives the same netlist.
        proof_seconds: ABC's limit for a proof, in seconds of the computer's time.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        A `Netlist`. If its proof is undecided, a warning says so.

    Raises:
        DesignError: If no design meets the options. A netlist that is refuted, or that misses
            `error`, is never returned.

    Example:
        >>> import tngraph as tn
        >>> circuit = tn.parse("circuit differ(a, b) -> (y) { y = a ^ b }")
        >>> tn.compile(circuit, error=1e-9)
        <Netlist differ: 2 inputs, 1 output, 2 neurons in 2 layers, measured, proved>
    """
    check_type(circuit, Circuit, "a circuit", "make one with `tn.load(path)` or `tn.parse(text)`")
    return run_passes(circuit, request.checked(), request.progress or silent)


@collecting_seldom()
def run_passes(source: Circuit, options: Options, progress: Progress) -> Netlist:
    family_of(options)
    _warn_of_idle_readings(options.technology)
    logic, training = _logic(source, options, progress)
    chooser = Chooser(logic, _sized, progress)
    if (choice := chooser.best(options)) is None:
        raise _refusal(source, chooser, bool(training), options, progress)
    designs = chooser.deepened(choice, options)
    specification = specification_of(source, logic.reference)
    progress("proving", 0, 1)
    netlist, proof = _best_proved(designs, specification, options)
    if not (COUPLINGS[options.coupling].offers_rails or family_of(options).has_gain):
        from tngraph.compiler.sizing.without_gain import warn_of_cost

        warn_of_cost(netlist)
    if proof.status == "undecided":
        warn(f"the proof is {proof}")
    progress("proving", 1, 1)
    if options.technology.units and (doubt := validity_doubt(netlist.neurons)):
        warn(doubt)
    netlist = replace(netlist, specification=specification, training=training, buses=source.buses)
    return with_proof(netlist, proof)


def _logic(
    source: Circuit, options: Options, progress: Progress
) -> tuple[Logic, tuple[Training, ...]]:
    fanin = options.max_fanin if options.is_as_written else options.mapped_fanin
    working, training = train_blocks(source.cut(), options, progress)
    working = complete_tables(working, fanin)
    return Logic(working, lower_with_freedom(source.cut(), working), source.registers), training


def _refusal(
    source: Circuit, chooser: Chooser, is_trained: bool, options: Options, progress: Progress
) -> DesignError:
    from tngraph.compiler.fitting import refusal

    def compiles(tried: Options) -> bool:
        with suppress(DesignError):
            if is_trained:  # training looks at the family and the device too
                return Chooser(_logic(source, tried, silent)[0], _sized, progress).has_design(tried)
            return chooser.has_design(tried)
        return False

    return refusal(chooser, compiles, options)


def _best_proved(designs: list[Netlist], source: Specification, options: Options) -> _Proved:
    """The last design, unless only an earlier one can be proved."""
    best = _proved(designs[-1], source, options)
    for netlist in reversed(designs[:-1]) if best.proof.status == "undecided" else ():
        if (earlier := _proved(netlist, source, options)).proof.status == "proved":
            warn(f"--effort found a better netlist than this one, but its proof is {best.proof}")
            return earlier
    return best


def _proved(netlist: Netlist, source: Specification, options: Options) -> _Proved:
    proof = prove(netlist, source, options.proof_seconds, meanwhile=lambda: inspect(netlist))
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
    return _Proved(netlist, replace(proof, error_bound=physics.error_bound))


def _sized(
    network: Network, registers: Sequence[Register], options: Options, progress: Progress
) -> Netlist:
    family = family_of(options)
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


def _warn_of_idle_readings(technology: Technology) -> None:
    low, high = technology.read_levels
    if not low < technology.midpoint < high:
        warn(
            f"a reservoir starts at β = {technology.midpoint:g}, which already reads as "
            f"{int(technology.midpoint >= high)}, so a neuron that never ran would look valid; "
            "--read-low and --read-high can lie on either side of it"
        )
