"""Checking a netlist afresh, from its physical numbers."""

from dataclasses import dataclass, replace
from typing import Any

from tngraph.buses import listing
from tngraph.circuit.aig import FALSE, Aig
from tngraph.circuit.dont_cares import lower_with_unknowns
from tngraph.circuit.graph import Circuit
from tngraph.compiler.proof import prove, specification_of
from tngraph.errors import InputError, check_type
from tngraph.formats.netlist_logic import lower_netlist
from tngraph.netlist.checks import Fault, inspect
from tngraph.netlist.clock_bounds import Margin
from tngraph.netlist.model import Netlist, Proof, Specification, check_netlist
from tngraph.physics.reading import margin, spread, tail
from tngraph.physics.technology import finite
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.outcome import Conditions
from tngraph.simulation.stimulus import UNSTATED, typical_patterns


@dataclass(frozen=True)
class Check:
    proof: Proof | None
    """None when there is no source to compare with."""
    faults: list[Fault]
    worst_margin: Margin | None
    error_bound: float | None
    """None for a clocked netlist that states no tolerances."""
    simulated: int = 0
    """The patterns on which a clocked netlist was also run."""

    @property
    def ok(self) -> bool:
        return not self.faults and not (self.proof and self.proof.status == "refuted")

    def to_dict(self) -> dict[str, Any]:
        import msgspec

        return {"ok": self.ok} | msgspec.to_builtins(self)


def check(
    netlist: Netlist, against: Circuit | None = None, *, proof_seconds: float = 30.0
) -> Check:
    """Prove a netlist against a circuit, or the source that it carries, and list its faults."""
    check_netlist(netlist)
    source = _source(netlist, against)
    proof = prove(netlist, source, finite("proof_seconds", proof_seconds)) if source else None
    physics = inspect(netlist)
    faults, margins, simulated = physics.faults, physics.margins, 0
    if netlist.is_clocked:
        simulated, seen, failures = _run_clocked(netlist)
        margins = margins or seen
        for name, pattern, detail in failures:
            faults = [*faults, Fault(name, "fails under the clock", detail)]
            if proof and proof.status != "refuted" and _matters(source, name, pattern):
                proof = Proof("refuted", "simulation", pattern, name)
    worst = min(margins or (), key=lambda each: each.deviations, default=None)
    return Check(proof, faults, worst, physics.error_bound, simulated)


def _source(netlist: Netlist, against: Circuit | None) -> Specification | None:
    check_type(against, Circuit | None, "a circuit to check against")
    source = (
        specification_of(against, lower_with_unknowns(against))
        if against
        else netlist.specification
    )
    if source:
        outputs = [output.name for output in netlist.outputs]
        for role, ours, theirs in (
            ("inputs", netlist.inputs, source.inputs),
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
    return source


def _matters(source: Specification | None, output: str, pattern: dict[str, int]) -> bool:
    if source is None:
        return False
    aig = Aig(0)
    free = source.free[source.outputs.index(output)]
    return aig.copy_from(source.pairs, [pattern[name] for name in source.inputs], [free]) == [FALSE]


def _run_clocked(
    netlist: Netlist,
) -> tuple[int, list[Margin], list[tuple[str, dict[str, int], str]]]:
    """Compare what the reservoirs read with what the virtual temperatures point to."""
    aig = Aig(len(netlist.inputs))
    values = tuple(lower_netlist(netlist, aig, list(aig.inputs)).values)
    names = tuple(output.name for output in netlist.outputs)
    ands = tuple(literal for pair in aig.ands for literal in pair)
    aims = Specification(netlist.inputs, names, ands, values, (FALSE,) * len(values))
    experiment = Experiment(
        replace(netlist, specification=aims), typical_patterns(netlist), Conditions()
    )
    rows = experiment.chunk(0, experiment.evaluations)
    margins, failures = [], []
    for column, output in enumerate(netlist.outputs):
        if output.source is None or output.source in netlist.inputs:
            continue
        beta, expected = rows.beta[:, column], rows.expected[:, column]
        room = margin(beta, expected, netlist.technology)
        deviations = room / spread(beta, netlist.neuron(output.source).capacity, None)
        row = int(deviations.argmin())  # a NaN comes first
        if beta[row] == beta[row]:
            chance = float(tail(deviations[row]))
            margins.append(Margin(output.source, float(room[row]), float(deviations[row]), chance))
        if rows.reading[row, column] != expected[row] != UNSTATED:
            bits = (rows.inputs[row] == netlist.technology.beta_cold).astype(int).tolist()
            found = f"β = {beta[row]:.4g}" if beta[row] == beta[row] else "an invalid input"
            detail = (
                f"on the inputs {''.join(map(str, bits))} it should read {expected[row]}, but "
                f"has {found}"
            )
            failures.append((output.name, dict(zip(netlist.inputs, bits, strict=True)), detail))
    return experiment.evaluations, margins, failures
