"""A collector's master equation in QuTiP. Exported scripts carry a copy, so it stands alone."""

import math
from collections.abc import Sequence
from typing import Any

import qutip


def collector(
    h: Sequence[int],
    gaps: Sequence[float],
    betas: Sequence[float],
    rates: Sequence[float],
    chi: float,
) -> tuple[Any, list[Any]]:
    """H and the collapse operators, on the qubits 0..n and then z. |1> is excited."""
    count = len(gaps)

    def on(qubit: int, operator: Any) -> Any:
        return qutip.tensor([operator if k == qubit else qutip.qeye(2) for k in range(count)])

    hop = qutip.tensor([qutip.projection(2, bit, 1 - bit) for bit in (*h, 1)])
    hamiltonian = chi * (hop + hop.dag())
    collapse = []
    for qubit, (gap, beta, rate) in enumerate(zip(gaps, betas, rates, strict=True)):
        hamiltonian += gap * on(qubit, qutip.num(2))
        # A reset takes the qubit from either level to a thermal one.
        for after, population in enumerate(populations(gap, beta)):
            amplitude = math.sqrt(rate * population)
            collapse += [
                amplitude * on(qubit, qutip.projection(2, after, before)) for before in (0, 1)
            ]
    return hamiltonian, collapse


def populations(gap: float, beta: float) -> tuple[float, float]:
    """Of the ground and the excited state."""
    small = math.exp(-abs(gap * beta))
    pair = 1 / (1 + small), small / (1 + small)
    return pair if gap * beta >= 0 else (pair[1], pair[0])


def flux(state: Any, h: Sequence[int], chi: float) -> float:
    """J, in quanta a unit of time out of the reservoir, from the one coherence."""
    index = int("".join(map(str, (*h, 1))), 2)
    return float(2 * chi * state[index, 2 ** (len(h) + 1) - 1 - index].imag)
