"""Counts and means over any number of evaluations."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from tngraph.couplings.interface import ENTROPY, RESET, Conditions, account_count
from tngraph.couplings.table import coupling_of
from tngraph.netlist.model import Netlist
from tngraph.notebook import ShownInNotebook
from tngraph.physics.technology.units import Units
from tngraph.progress import Progress
from tngraph.simulation.heat import HeatFlows


@dataclass(frozen=True)
class Tally:
    """Sums that can be added up in any grouping."""

    evaluations: int
    ones: np.ndarray  # by output
    invalid: np.ndarray
    wrong: np.ndarray
    rows_invalid: int
    rows_wrong: int
    rows_failed: int
    ledger: np.ndarray  # (neurons, accounts)
    droop: float

    @classmethod
    def empty(cls, netlist: Netlist) -> "Tally":
        zeros = np.zeros(len(netlist.outputs), np.int64)
        ledger = np.zeros((len(netlist.neurons), account_count(netlist)))
        return cls(0, zeros, zeros, zeros, 0, 0, 0, ledger, 0.0)

    def plus(self, other: "Tally", times: int = 1) -> "Tally":
        summed = (getattr(self, f.name) + times * getattr(other, f.name) for f in fields(self)[:-1])
        return Tally(*summed, max(self.droop, other.droop))  # type: ignore[call-arg]


def added_up(netlist: Netlist, parts: Iterable[Tally], total: int, progress: Progress) -> Tally:
    """The sum of parts that hold `total` evaluations."""
    tally = Tally.empty(netlist)
    for part in parts:
        tally = tally.plus(part)
        progress("simulating", tally.evaluations, total)
    return tally


@dataclass(frozen=True, repr=False)
class Summary(ShownInNotebook):
    """Counts and means of a simulation, from `simulate(…, summary=True)` or `Result.summary`.

    An evaluation is one shot of one pattern. Numbers are in natural units (k_B = ħ = 1).

    Attributes:
        name, model: The netlist's name, and the model that it ran under.
        evaluations: How many there were.
        invalid: Those with an output that reads as neither bit.
        wrong: Those with an output that is valid but wrong; None with nothing to compare with.
        failed, ok: Those with either, and whether there are none.
        outputs: For each output bit, its counts of "zeros", "ones", "invalid" and "wrong".
        time: Of one evaluation.
        entropy, neuron_entropy: The mean production of one evaluation in k_B, and that by neuron.
        reset_entropy: The mean entropy of taking every reservoir back to its start.
        note: All that `entropy` leaves out, such as that reset.
        droop: The furthest that consumers moved a reservoir's β under a clock; otherwise None.
        heat: The mean energy that one evaluation puts into the "reference", "modulator" and
            "input" baths, the "rail" baths that the agent offers, each "reservoir", and with
            loss or a leak the "environment". On resonance these add up to 0.
        bath_heat: Each of those, split by the name of its neuron or signal.
        kelvin: The temperature of β = 1 in K, if the technology has one.

    Example:
        >>> import tngraph as tn
        >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
        >>> summary = tn.simulate(netlist, summary=True)
        >>> summary.evaluations, summary.outputs["y"]
        (2, {'zeros': 1, 'ones': 1, 'invalid': 0, 'wrong': 0})
    """

    name: str
    model: str
    evaluations: int
    invalid: int
    """Evaluations with an invalid output."""
    wrong: int | None
    """Evaluations with an output that is valid but wrong."""
    failed: int
    """Evaluations with either."""
    outputs: dict[str, dict[str, int | None]]
    """For each output, its counts of `zeros`, `ones`, `invalid` and `wrong`."""
    time: float
    """Of one evaluation."""
    entropy: float
    """The mean production of one evaluation."""
    neuron_entropy: dict[str, float]
    droop: float | None
    """The furthest that consumers moved a reservoir's β, where there are any."""
    reset_entropy: float = 0.0
    """The mean entropy of taking every reservoir back to its start, which `entropy` leaves out."""
    note: str = ""
    """All that `entropy` leaves out."""
    heat: dict[str, float] = field(default_factory=dict)
    """The mean heat into each kind of bath, and into the reservoirs. On resonance it sums to 0."""
    bath_heat: dict[str, dict[str, float]] = field(default_factory=dict)
    """The same for each bath, by the name of its neuron or signal."""
    kelvin: float | None = None
    """The temperature of β = 1, if the technology has one. The numbers are in natural units."""

    @property
    def ok(self) -> bool:
        return not self.failed

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain values, as `tngraph simulate --summary --json` prints them.

        Returns:
            A dict of the attributes but `ok`, `neuron_entropy` and `bath_heat`, in natural units.
            It has `kelvin` only if that is set, and then also `seconds`, which is `time` in SI.

        Example:
            >>> import tngraph as tn
            >>> netlist = tn.compile(tn.parse("circuit flip(a) -> (y) { y = ~a }"))
            >>> tn.simulate(netlist, summary=True).to_dict()["wrong"]
            0
        """
        apart = "neuron_entropy", "bath_heat", "kelvin"
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in apart}
        return values | Units(self.kelvin).keys_for(self.time)

    def __repr__(self) -> str:
        wrong = "" if self.wrong is None else f"{self.wrong:,} wrong, "
        return (
            f"<Summary {self.name}: {self.evaluations:,} evaluations, "
            f"{wrong}{self.invalid:,} invalid, "
            f"time {self.time:.3g}, mean entropy {self.entropy:.3g}>"
        )


def summarise(netlist: Netlist, tally: Tally, conditions: Conditions, judged: bool) -> Summary:
    counts = zip(tally.ones.tolist(), tally.invalid.tolist(), tally.wrong.tolist(), strict=True)
    outputs = {
        output.name: {
            "zeros": tally.evaluations - ones - invalid,
            "ones": ones,
            "invalid": invalid,
            "wrong": wrong if judged else None,
        }
        for output, (ones, invalid, wrong) in zip(netlist.outputs, counts, strict=True)
    }
    ledger = tally.ledger / max(tally.evaluations, 1)
    means, coupling = ledger[:, ENTROPY], coupling_of(netlist)
    droops = coupling.takes_turns and not coupling.offers_rails and not conditions.no_clock
    bath_heat = HeatFlows(netlist, conditions.no_clock).by_bath(ledger)
    return Summary(
        name=netlist.name,
        model=conditions.model,
        evaluations=tally.evaluations,
        invalid=tally.rows_invalid,
        wrong=tally.rows_wrong if judged else None,
        failed=tally.rows_failed,
        outputs=outputs,
        time=netlist.time,
        entropy=float(means.sum()),
        neuron_entropy=dict(zip((n.name for n in netlist.ordered), means.tolist(), strict=True)),
        droop=tally.droop if droops else None,
        reset_entropy=float(ledger[:, RESET].sum()),
        note=coupling.note,
        heat={kind: math.fsum(baths.values()) for kind, baths in bath_heat.items()},
        bath_heat=bath_heat,
        kelvin=netlist.technology.kelvin,
    )
