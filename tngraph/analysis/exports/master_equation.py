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
    baths: str = "reset",
    dephasing: float = 0.0,
    loss: float | Sequence[float] = 0.0,
    beta_environment: float = 1.0,
) -> tuple[Any, list[Any]]:
    """H and the collapse operators, on the qubits 0..n and then z. |1> is excited."""
    count = len(gaps)
    losses = [loss] * count if isinstance(loss, int | float) else loss

    def on(qubit: int, operator: Any) -> Any:
        return qutip.tensor([operator if k == qubit else qutip.qeye(2) for k in range(count)])

    hop = qutip.tensor([qutip.projection(2, bit, 1 - bit) for bit in (*h, 1)])
    hamiltonian = chi * (hop + hop.dag())
    collapse = []
    for qubit, (gap, beta, rate) in enumerate(zip(gaps, betas, rates, strict=True)):
        hamiltonian += gap * on(qubit, qutip.num(2))
        operators = bath(baths, gap, beta, rate)
        if losses[qubit]:
            operators += bath(baths, gap, beta_environment, losses[qubit])
        if dephasing:
            operators.append(math.sqrt(dephasing / 2) * qutip.sigmaz())
        collapse += [on(qubit, each) for each in operators]
    return hamiltonian, collapse


def bath(law: str, gap: float, beta: float, rate: float) -> list[Any]:
    """The collapse operators of one bath on one qubit."""
    if law == "bosonic":
        rate /= math.tanh(max(abs(gap * beta), 1e-100) / 2)
    # A reset takes the qubit from either level to a thermal one. The other baths only flip it.
    return [
        math.sqrt(rate * population) * qutip.projection(2, after, before)
        for after, population in enumerate(populations(gap, beta))
        for before in (0, 1)
        if law == "reset" or before != after
    ]


def populations(gap: float, beta: float) -> tuple[float, float]:
    """Of the ground and the excited state."""
    small = math.exp(-abs(gap * beta))
    pair = 1 / (1 + small), small / (1 + small)
    return pair if gap * beta >= 0 else (pair[1], pair[0])


def flux(state: Any, h: Sequence[int], chi: float) -> float:
    """J, in quanta a unit of time into the collector, from the one coherence."""
    index = int("".join(map(str, (*h, 1))), 2)
    return float(2 * chi * state[index, 2 ** (len(h) + 1) - 1 - index].imag)
