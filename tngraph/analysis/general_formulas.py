"""The collector's flux in SymPy, for any local baths."""

import itertools

import sympy

from tngraph.analysis.formulas import Expression, Formulas, beta_of, g
from tngraph.limits import check_limit
from tngraph.physics.bath_laws import hop_resistance

_WIDEST = 5  # the sum has a term for every set of qubits


def general_flux(formulas: Formulas) -> Expression:
    """J = (Πp − Πq)/R, in the β of the inputs and of the reservoir."""
    neuron, technology = formulas.neuron, formulas.neuron.technology
    check_limit("inputs for a formula of J", neuron.fanin, _WIDEST)
    own = zip(
        [*neuron.h, 1],
        [*formulas.gaps, formulas.epsilon_z],
        [formulas.beta_0, *map(beta_of, [*neuron.inputs, neuron.name])],
        [*[technology.gamma] * len(neuron.h), formulas.mu],
        strict=True,
    )
    qubits = []  # each with Γ, p and q
    for bit, gap, beta, rate in own:
        baths = [(rate, gap * beta)]
        baths += [(technology.loss, gap * technology.environment)] if technology.loss else []
        if technology.bath_law.stimulated:
            baths = [(each / sympy.Abs(sympy.tanh(x / 2)), x) for each, x in baths]
        flips, sign = sum(each for each, _ in baths), (-1) ** bit
        chances = (sum(each * g(side * x) for each, x in baths) / flips for side in (-sign, sign))
        qubits.append((flips, *chances))
    match, opposite = (sympy.Mul(*(qubit[side] for qubit in qubits)) for side in (1, 2))
    decay = neuron.decay(sum(qubit[0] for qubit in qubits))
    terms = [hop_resistance(decay, formulas.detuning, technology.chi)]
    for members in itertools.islice(itertools.product((0, 1), repeat=len(qubits)), 1, None):
        pairs = list(zip(qubits, members, strict=True))
        forward = sympy.Mul(*(qubit[1 + inside] for qubit, inside in pairs))
        backward = sympy.Mul(*(qubit[2 - inside] for qubit, inside in pairs))
        rate = sum(qubit[0] for qubit, inside in pairs if inside)
        terms.append((forward + backward - (-1) ** sum(members) * (match + opposite)) / rate)
    return (match - opposite) / sympy.Add(*terms)
