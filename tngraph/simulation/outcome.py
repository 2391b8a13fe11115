"""What a coupling gives back for a batch of patterns."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tngraph.physics.device import Model


@dataclass(frozen=True)
class Conditions:
    model: Model = "exact"
    sigma: float | None = None  # a fixed σ for noise, in place of β/√C
    no_clock: bool = False


@dataclass(frozen=True)
class Outcome:
    """Arrays of (patterns, neurons), with the neurons as in `Netlist.ordered`."""

    beta: np.ndarray  # NaN where an input was invalid
    reading: np.ndarray
    entropy: np.ndarray
    droop: np.ndarray | None = None  # (patterns,)


class Engine(Protocol):
    rows_a_chunk: int

    def run(self, inputs: np.ndarray, draws: np.ndarray | None = None) -> Outcome:
        """`inputs` holds β of each primary input; `draws`, each reservoir's noise in σ."""
