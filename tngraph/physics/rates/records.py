"""Machines as kernels see them, with every default filled in, and the room that they work in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tngraph.kernels import record_type
from tngraph.physics.machine.device import NUMBERS, Device, Model
from tngraph.physics.rates.bath_laws import bath_rates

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
    "output_lost_up",
    "output_lost_down",
    "modulator_lost_up",
    "modulator_lost_down",
    "anchor_up",  # the rates of the modulator's own bath
    "anchor_down",
)
QUBIT = record_type("gap", "gamma", "lost_away", "lost_back")
"""One of the qubits 0..n. Its gap is s·ε, and the environment flips it away from h, and back."""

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
    kinds: dict[Device, int] = {}
    places = (
        [kinds.setdefault(each.device, len(kinds)) for each in devices] if devices[1:] else None
    )
    distinct = list(kinds) or devices
    qubits = np.zeros((len(distinct), max((len(each.h) for each in distinct), default=1)), QUBIT)
    for row, device in zip(qubits, distinct, strict=True):
        row[: len(device.h)] = _qubits(device)
    machines = np.array([_machine(each, model) for each in distinct], MACHINE)
    return (machines, qubits) if places is None else (machines[places], qubits[places])


def _lost(device: Device, loss: float, gap: float) -> tuple[float, float]:
    shared = device.technology
    return bath_rates(loss, gap * shared.environment, shared.bath_law.stimulated)


def _qubits(device: Device) -> list[tuple[float, ...]]:
    return [
        (qubit.signed_gap, qubit.rate, *_lost(device, qubit.loss, qubit.signed_gap))
        for qubit in device.collector()[:-1]
    ]


def _machine(device: Device, model: Model) -> tuple[float, ...]:
    shared, numbers, losses = device.technology, device.numbers(), device.losses
    stimulated, decoherence = shared.bath_law
    flips = {gamma + loss for gamma, loss in zip(device.gammas, losses, strict=False)}
    return (
        *numbers.values(),
        device.interaction,
        device.detuning,
        model == "exact",
        stimulated,
        decoherence,
        device.decay(0.0),
        shared.leak,
        _LEAK_QUANTUM / max(shared.environment, device.reservoir.start),
        shared.environment,
        device.load,
        any(losses),
        flips.pop() if len(flips) == 1 and not stimulated else 0.0,
        *_lost(device, losses[-1], device.epsilon_z),
        *_lost(device, shared.loss, numbers["epsilon_m"]),
        *bath_rates(shared.gamma, numbers["epsilon_m"] * device.beta_r, stimulated),
    )
