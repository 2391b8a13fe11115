"""Checking a netlist afresh, from its physical numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tngraph.buses import listing
from tngraph.circuit.aig import FALSE, Aig
from tngraph.circuit.dont_cares import lower_with_unknowns
from tngraph.circuit.graph import Circuit
from tngraph.compiler.proof import prove, specification_of
from tngraph.couplings.inspection import Fault, inspect
from tngraph.couplings.interface import Conditions, Margin
from tngraph.couplings.table import coupling_of
from tngraph.errors import DesignError, InputError, check_type, finite, warn
from tngraph.formats.machines.logic import circuit_of, lower_netlist
from tngraph.names import as_once_named
from tngraph.netlist.memory import find_ring, logic_of
from tngraph.netlist.model import Netlist, Specification, check_netlist
from tngraph.netlist.proofs import Proof
from tngraph.physics.machine.reading import margin
from tngraph.physics.noise.law import stated_chance
from tngraph.simulation.experiment import Experiment, Rows
from tngraph.simulation.stimulus import UNSTATED, Stimulus, typical_patterns
from tngraph.simulation.ticks import Ticks

_TICKS_RUN = 8


@dataclass(frozen=True)
class Check:
    proof: Proof | None
    """None when there is no source to compare with."""
    faults: list[Fault]
    worst_margin: Margin | None
    error_bound: float | None
    """None where no bands were found that prove it."""
    simulated: int = 0
    """The patterns, or the ticks, on which a netlist with back-flow was also run."""

    @property
    def ok(self) -> bool:
        return not self.faults and not (self.proof and self.proof.status == "refuted")

    def to_dict(self) -> dict[str, Any]:
        import msgspec

        proof = self.proof and self.proof.to_dict()
        return {"ok": self.ok} | msgspec.to_builtins(self) | {"proof": proof}


def check(
    netlist: Netlist, against: Circuit | None = None, *, proof_seconds: float = 30.0
) -> Check:
    """Prove a netlist afresh from its physical numbers, and list its faults.

    Args:
        netlist: A `Netlist`.
        against: A `Circuit` with the same ports; by default the source that the netlist carries.
        proof_seconds: ABC's limit for the proof, in seconds of the computer's time.

    Returns:
        An object with these attributes, which its `to_dict()` gives as plain values.
        ok: Whether there is no fault, and the proof is not refuted. An undecided one passes.
        proof: Its `status` ("proved", "refuted" or "undecided"), `method` and any
            `counterexample`; None with no source to compare with.
        faults: A list, each with a `neuron`, a `kind` and a `detail`.
        worst_margin: Of the `neuron` likeliest to be misread: `beta`, how far its inverse
            temperature lies inside its band; `deviations`, the same in units of its noise's σ;
            and `error`, a bound on the chance. None if there is no margin to give.
        error_bound: A bound on the chance that noise misreads any neuron in one evaluation; None
            where the netlist states too little to bound it.
        simulated: The patterns or ticks that were also run, where heat flows back between neurons.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit both(a, b) -> (y) { y = a & b }"))
        >>> found = tn.check(netlist)
        >>> found.ok, found.faults, found.error_bound <= 1e-6
        (True, [], True)
        >>> tn.check(netlist, tn.parse("circuit either(a, b) -> (y) { y = a | b }")).proof.status
        'refuted'
    """
    check_netlist(netlist)
    source = _source(netlist, against)
    proof = prove(netlist, source, finite("proof_seconds", proof_seconds)) if source else None
    physics = inspect(netlist)
    if physics.remark:
        warn(physics.remark)
        if physics.margins is None and proof and proof.status == "proved":
            proof = Proof("undecided", "its logic is right, but its levels are only simulated")
    faults, margins, simulated = physics.faults, physics.margins, 0
    if netlist.has_loop:
        simulated, missed = _run_ticks(netlist)
        faults = [*faults, *missed]
    elif not coupling_of(netlist).offers_rails:
        experiment = _against_its_logic(netlist.one_tick)
        rows, simulated = experiment.chunk(0, experiment.evaluations), experiment.evaluations
        margins = margins or list(_seen_margins(experiment, rows))
        for name, pattern, detail in _failures(experiment.netlist, rows):
            faults = [*faults, Fault(name, coupling_of(netlist).failure, detail)]
            if proof and proof.status != "refuted" and _matters(source, name, pattern):
                proof = Proof("refuted", "simulation", pattern, name)
    worst = min(margins or (), key=lambda each: (-each.error, each.deviations), default=None)
    return Check(proof, faults, worst, physics.error_bound, simulated)


def _source(netlist: Netlist, against: Circuit | None) -> Specification | None:
    check_type(against, Circuit | None, "a circuit to check against")
    source = (
        specification_of(against, lower_with_unknowns(against.cut()))
        if against
        else netlist.specification
    )
    logic = logic_of(netlist)
    if source:
        outputs = {output.name for output in logic.outputs}
        source = replace(source, outputs=tuple(as_once_named(n, outputs) for n in source.outputs))
        for role, ours, theirs in (
            ("registers", logic.inputs[len(netlist.inputs) :], source.registers),
            ("inputs", logic.inputs, source.inputs),
            ("outputs", outputs, source.outputs),
        ):
            if unmatched := sorted(set(ours) ^ set(theirs)):
                hint = (
                    "" if against else "name the source with --against, or delete `specification`"
                )
                raise InputError(
                    f"the netlist and its source differ in the {role} {listing(unmatched)}",
                    hint=hint,
                )
    if against and (odd := sorted({bus.name for bus in {*netlist.buses} ^ {*against.buses}})):
        warn(
            f"the netlist and its source declare {listing(odd)} differently, so equal bits are "
            "not equal numbers"
        )
    return source


def _matters(source: Specification | None, output: str, pattern: dict[str, int]) -> bool:
    if source is None:
        return False
    aig = Aig(0)
    free = source.free[source.outputs.index(output)]
    return aig.copy_from(source.pairs, [pattern[name] for name in source.inputs], [free]) == [FALSE]


def _run_ticks(netlist: Netlist) -> tuple[int, list[Fault]]:
    """Against its own logic, as for a netlist with no loop."""
    circuit = circuit_of(netlist)
    aims = specification_of(circuit, lower_with_unknowns(circuit.cut()))
    stimulus = Stimulus((_TICKS_RUN,), len(netlist.inputs))
    experiment = Ticks(replace(netlist, specification=aims, proof=None), stimulus, Conditions())
    try:
        (rows,) = experiment.each_chunk(lambda _, rows: rows)
    except DesignError as error:
        return 0, [Fault(find_ring(netlist)[-1], "fails in simulation", error.message)]
    faults = []
    for column, output in enumerate(netlist.outputs):
        for tick in np.flatnonzero(rows.reading[:, column] != rows.expected[:, column])[:1]:
            wanted, beta = rows.expected[tick, column], rows.beta[tick, column]
            detail = f"at tick {tick} it should read {wanted}, but has β = {beta:.4g}"
            faults.append(Fault(output.name, "fails in simulation", detail))
    return _TICKS_RUN, faults


def _against_its_logic(netlist: Netlist) -> Experiment:
    """It compares what the reservoirs read with what the virtual temperatures point to."""
    aig = Aig(len(netlist.inputs))
    values = tuple(lower_netlist(netlist, aig, list(aig.inputs)).values)
    names = tuple(output.name for output in netlist.outputs)
    ands = tuple(literal for pair in aig.ands for literal in pair)
    aims = Specification(netlist.inputs, names, ands, values, (FALSE,) * len(values))
    aimed = replace(netlist, specification=aims, proof=None)
    return Experiment(aimed, typical_patterns(netlist), Conditions())


def _driven_outputs(netlist: Netlist) -> Iterator[tuple[int, str, str]]:
    """The column, the name and the neuron of each."""
    for column, output in enumerate(netlist.outputs):
        if output.source is not None and output.source not in netlist.inputs:
            yield column, output.name, output.source


def _seen_margins(experiment: Experiment, rows: Rows) -> Iterator[Margin]:
    netlist, spread = experiment.netlist, experiment.engine.spread(rows.inputs, rows.neurons)
    for column, _, source in _driven_outputs(netlist):
        beta, expected = rows.beta[:, column], rows.expected[:, column]
        room = margin(beta, expected, netlist.technology)
        neuron = netlist.signal_index[source] - len(netlist.inputs)
        deviations = room / spread.sigma[:, neuron]
        row = int(deviations.argmin())  # a NaN comes first
        if beta[row] == beta[row]:
            low, high = spread.scores[:, neuron].T
            chance = float(stated_chance(np.where(expected == 1, -high, low).min()))
            yield Margin(source, float(room[row]), float(deviations[row]), chance)


def _failures(netlist: Netlist, rows: Rows) -> Iterator[tuple[str, dict[str, int], str]]:
    """For each output that fails: its worst pattern, and what it shows there."""
    for column, name, _ in _driven_outputs(netlist):
        beta, expected = rows.beta[:, column], rows.expected[:, column]
        row = int(margin(beta, expected, netlist.technology).argmin())  # a NaN comes first
        if rows.reading[row, column] != expected[row] != UNSTATED:
            bits = (rows.inputs[row] == netlist.technology.beta_cold).astype(int).tolist()
            found = f"β = {beta[row]:.4g}" if beta[row] == beta[row] else "an invalid input"
            detail = (
                f"on the inputs {''.join(map(str, bits))} it should read {expected[row]}, but "
                f"has {found}"
            )
            yield name, dict(zip(netlist.inputs, bits, strict=True)), detail
