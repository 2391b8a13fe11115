"""Machines as kernels see them, with every default filled in, and the room that they work in."""

from collections.abc import Sequence
from operator import add, attrgetter
from typing import Any, NamedTuple

import numpy as np

from tngraph.kernels import record_type
from tngraph.physics.machine.device import NUMBERS, Device, Model
from tngraph.physics.rates.bath_laws import bath_rates, hop_resistance
from tngraph.physics.rates.occupation import populations

MOST_TERMS = 192
_LEAK_QUANTUM = 0.02  # times T: so small that the leak's noise is Gaussian

MACHINE = record_type(
    *NUMBERS,
    "chi",
    "detuning",
    "exact",
    "stimulated",
    "decoherence",
    "dephasing",  # of all its qubits together
    "leak",
    "leak_quantum",
    "beta_environment",
    "load",
    "lossy",  # whether the environment acts on any qubit
    "equal_flips",  # Γ of each of the qubits 0..n, if they all have the same at any β; else 0
    "equal_resistance",  # then the hop's part of R
    "reference_exponent",  # s·ε·β of qubit 0 on its own bath, and its two occupations there
    "reference_differ",
    "reference_match",
    "output_lost_up",
    "output_lost_down",
    "modulator_lost_up",
    "modulator_lost_down",
    "anchor_up",  # the rates of the modulator's own bath
    "anchor_down",
)
QUBIT = record_type("gap", "gamma", "lost_away", "lost_back", "set_time", "set_time_with_z")
"""Qubit k of 0..n. Its gap is s·ε, and the environment flips it away from h, and back. With
`equal_flips`, the times are one over Σ Γ for a set of k + 1 qubits, without z and with it."""

QUBIT_STATE = record_type("flips", "match", "differ", "share", "gained", "lost", "differing")
"""Left alone it flips at the rate Γ, and matches h or differs from it. Its own bath takes
share·J + gained − lost of its quanta. `differing` is the chance that just so many qubits differ."""

COLLECTOR = np.dtype(
    (
        np.record,
        [(name, float) for name in ("exponent", "match", "opposite", "flips", "excited", "ground")]
        + [("terms", np.int64), ("enumerated", np.int64)]
        + [(name, float, MOST_TERMS) for name in ("pace", "weight", "forward", "backward", "both")],
    )
)
"""The qubits 0..n on their baths: x, P, Q and Σ Γ_k, and R with z excited and in its ground state.
Each term of R has a rate or a time, a weight, and its factors on p_z, q_z and Πp + Πq."""

Record = Any
"""One element of an array of the types above."""

_Row = tuple[float, ...]
_NO_QUBIT: _Row = np.zeros((), QUBIT).item()
_own_values = attrgetter("load", *(Device.__dataclass_fields__.keys() - {"technology"}))


class Workspace(NamedTuple):
    """For one machine at a time, and so for one thread."""

    collector: np.ndarray  # one `COLLECTOR`
    states: np.ndarray  # of `QUBIT_STATE`


class Setting(NamedTuple):
    """A machine on fixed input baths, which is all that a solver needs to ask for its rates."""

    machine: Record
    collector: Record


def workspace(qubits: int) -> Workspace:
    return Workspace(np.empty(1, COLLECTOR), np.empty(qubits + 1, QUBIT_STATE))


def packed(devices: Sequence[Device], model: Model) -> tuple[np.ndarray, np.ndarray]:
    """A `MACHINE` for each, and a row of `QUBIT`, which is as long as the widest needs."""
    kinds: dict[tuple[Any, ...], tuple[int, Device]] = {}
    places = [
        kinds.setdefault((id(each.technology), _own_values(each)), (len(kinds), each))[0]
        for each in devices
    ]
    width = max((len(each.h) for _, each in kinds.values()), default=1)
    rows = [_rows(each, model, width) for _, each in kinds.values()]
    machines = np.array([machine for machine, _ in rows], MACHINE)
    qubits = np.array([qubits for _, qubits in rows], QUBIT).reshape(-1, width)
    return (machines, qubits) if len(rows) == len(places) else (machines[places], qubits[places])


def _rows(device: Device, model: Model, width: int) -> tuple[_Row, list[_Row]]:
    shared, numbers = device.technology, device.numbers()
    gammas, losses, outside = device.gammas, device.losses, shared.environment
    stimulated, decoherence = shared.bath_law
    flips = set(map(add, gammas, losses))
    equal = flips.pop() if len(flips) == 1 and not stimulated else 0.0
    output_flips, chi, detuning = device.mu + losses[-1], device.interaction, device.detuning
    dephasing = device.decay(0.0)
    decay = decoherence * (equal * len(gammas) + output_flips) + dephasing
    qubits: list[_Row] = [_NO_QUBIT] * width
    for k, (bit, size) in enumerate(zip(device.h, device.epsilon, strict=True)):
        gap, rate = -size if bit else size, (k + 1) * equal
        times = (1 / rate, 1 / (rate + output_flips)) if equal else (0.0, 0.0)
        qubits[k] = gap, gammas[k], *bath_rates(losses[k], gap * outside, stimulated), *times
    reference = (-1) ** device.h[0] * device.epsilon[0] * device.beta_0
    machine = (
        *numbers.values(),
        chi,
        detuning,
        model == "exact",
        stimulated,
        decoherence,
        dephasing,
        shared.leak,
        _LEAK_QUANTUM / max(outside, numbers["beta_start"]),
        outside,
        device.load,
        any(losses),
        equal,
        hop_resistance(decay, detuning, chi) if equal else 0.0,
        reference,
        *populations(reference),
        *bath_rates(losses[-1], device.epsilon_z * outside, stimulated),
        *bath_rates(shared.loss, numbers["epsilon_m"] * outside, stimulated),
        *bath_rates(shared.gamma, numbers["epsilon_m"] * device.beta_r, stimulated),
    )
    return machine, qubits
