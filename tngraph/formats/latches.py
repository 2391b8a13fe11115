"""Level-sensitive latches, which hold a bit only if they can close."""

from collections.abc import Mapping
from dataclasses import dataclass

from tngraph import limits
from tngraph.circuit.gate import Gate, Port
from tngraph.circuit.graph import Circuit
from tngraph.circuit.lowering import lower


@dataclass(frozen=True)
class Level:
    """A latch follows its data while `signal` has the value `open_at`."""

    signal: str
    open_at: int


def never_closes(gates: Mapping[str, Gate], level: Level) -> bool:
    """Whether the latch is open on every pattern. False if there are too many to try."""
    cone: dict[str, Gate] = {}
    leaves: set[str] = set()
    pending = [level.signal]
    for signal in pending:
        if signal not in gates:
            leaves.add(signal)
            if len(leaves) > limits.TABULATED_INPUTS:
                return False
        elif signal not in cone:
            cone[signal] = gates[signal]
            pending += gates[signal].inputs
    lowered = lower(Circuit("enable", leaves, [Port("enable", level.signal)], cone))
    return lowered.aig.tabulate([lowered.outputs[0] ^ level.open_at]) == [0]
