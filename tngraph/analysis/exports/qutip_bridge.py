"""Handing neurons to QuTiP."""

import pprint
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

from tngraph.buses import Ports
from tngraph.errors import InputError, finite, warn
from tngraph.limits import check_limit
from tngraph.netlist.model import Netlist, Neuron, check_neuron
from tngraph.physics.machine.device import stated_numbers
from tngraph.physics.rates.occupation import virtual_occupation
from tngraph.physics.solvers.response import checked_array, input_baths, respond
from tngraph.physics.technology.model import Technology

# The flux is about the lesser of μ and γ·n_v, and QuTiP finds it to within about 1e-16·γ.
SMALLEST_RESOLVED = 1e-10
_WIDEST = 12

_MAIN = '''

def couplings(neuron):
    """The rates of its qubits 0..n, and its interaction: its own, or else the shared ones."""
    return neuron.get("gamma", [GAMMA] * len(neuron["h"])), neuron.get("chi", CHI)


def machine(name, betas, beta_z, mu=None):
    """H and the collapse operators of one neuron, with its inputs at `betas`."""
    neuron = NEURONS[name]
    gammas, chi = couplings(neuron)
    return collector(
        neuron["h"],
        [*neuron["epsilon"], neuron["epsilon_z"]],
        [neuron["beta_0"], *betas, beta_z],
        [*gammas, mu or neuron["mu"]],
        chi,
        **BATHS | {"loss": neuron.get("loss", BATHS["loss"])},
    )


def main(mu=None):
    """Each neuron with all its inputs hot, then all cold, and its reservoir midway."""
    for name, neuron in NEURONS.items():
        gammas, chi = couplings(neuron)
        for rail in RAILS:
            betas = [rail] * len(neuron["inputs"])
            qubits = list(zip(neuron["epsilon"], [neuron["beta_0"], *betas]))
            levels = [populations(*qubit) for qubit in qubits]
            pairs = [(p[bit], p[1 - bit]) for p, bit in zip(levels, neuron["h"])]
            x = sum((-1) ** bit * gap * beta for (gap, beta), bit in zip(qubits, neuron["h"]))
            occupation = sum(map(math.prod, zip(*pairs)))
            virtual = x / neuron["epsilon_z"]
            print(f"{name!a}, inputs at beta {rail:g}: beta_v = {virtual:.6g}", end="")
            too_small = min((mu or neuron["mu"]) / max(gammas), occupation) < SMALLEST_RESOLVED
            if too_small or len(betas) > 5:
                print("; J not solved: it is too small for doubles, or the neuron too wide")
                continue
            state = qutip.steadystate(*machine(name, betas, sum(RAILS) / 2, mu))
            print(f"; J = {flux(state, neuron['h'], chi):.9g}")


if __name__ == "__main__":
    import sys

    main(*map(float, sys.argv[1:2]))
'''


def to_qutip(
    neuron: Neuron, betas: Sequence[float] | Mapping[str, float], beta_z: float | None = None
) -> tuple[Any, list[Any]]:
    """The master equation of a neuron's collector, for QuTiP. It needs the extra `qutip`.

    QuTiP's `steadystate` loses the flux to rounding where μ/γ, or the occupation of the virtual
    qubit, is below about 1e-10, as in most compiled neurons. A warning says so.

    Args:
        neuron: A `Neuron` with n inputs, at most 12.
        betas: The inputs' inverse temperatures: n numbers in order, or a mapping by name.
        beta_z: The reservoir's; by default where the "exact" model settles.

    Returns:
        The Hamiltonian and a list of collapse operators, in natural units (k_B = ħ = 1). They act
        on n + 2 qubits: the reference, each input, and then z. |1⟩ is excited.

    Example:
        >>> import tngraph as tn
        >>> import qutip
        >>> flip = tn.design_neuron([-1], -0.5, alpha=4, mu=1e-3, capacity=100, run_time=1e8)
        >>> qutip.steadystate(*tn.to_qutip(flip, [1.0])).dims[0]
        [2, 2, 2]
    """
    check_neuron(neuron)
    check_limit("inputs for QuTiP", neuron.fanin, _WIDEST)
    try:
        from tngraph.analysis.exports.master_equation import collector
    except ImportError:
        raise InputError("this needs QuTiP", hint="pip install qutip") from None
    if isinstance(betas, Mapping):
        Ports(neuron.inputs, "input").check_complete(list(betas))
        betas = [betas[name] for name in neuron.inputs]
    if (inputs := input_baths(neuron, betas)).ndim > 1:
        raise InputError("`betas` takes one β for each input, not a batch")
    reservoir = (
        respond(neuron, inputs, time=0).steady_beta
        if beta_z is None
        else checked_array("beta_z", finite("beta_z", beta_z))
    )
    occupation = float(virtual_occupation(neuron.exponents(inputs)))
    if min(neuron.mu / max(neuron.gammas), occupation) < SMALLEST_RESOLVED:
        warn(
            f"`{neuron.name}` has μ = {neuron.mu:.2g} and a virtual qubit of occupation "
            f"{occupation:.2g}: QuTiP's steady state cannot resolve its flux in doubles"
        )
    gaps, rates, baths, *_ = zip(*neuron.collector(inputs.tolist(), float(reservoir)), strict=True)
    around: dict[str, Any] = _baths(neuron.technology) | {"loss": neuron.losses}
    return collector(neuron.h, gaps, baths, rates, neuron.interaction, **around)


def _baths(technology: Technology) -> dict[str, Any]:
    """A leak acts on the reservoir alone, and so is no part of a collector's master equation."""
    stated = {key: getattr(technology, key) for key in ("baths", "dephasing", "loss")}
    return stated | {"beta_environment": technology.environment}


def write_qutip_script(netlist: Netlist) -> str:
    source = resources.files(__package__).joinpath("master_equation.py").read_text("utf-8")
    keys = stated_numbers(netlist.neurons)
    neurons = {
        n.name: {"inputs": n.inputs, "h": n.h, "epsilon": n.epsilon}
        | {key: value for key, value in n.numbers().items() if key in keys}
        | {key: own for key in ("gamma", "loss", "chi") if (own := getattr(n, key))}
        for n in netlist.ordered
    }
    technology = netlist.technology
    constants = {
        "NAME": netlist.name,
        "RAILS": technology.rails,
        "GAMMA": technology.gamma,
        "CHI": technology.chi,
        "BATHS": _baths(technology),
        "SMALLEST_RESOLVED": SMALLEST_RESOLVED,
        "NEURONS": neurons,
    }
    header = (
        '"""The neurons of a tngraph netlist, in QuTiP.\n\nAn argument such as 1e-4 replaces '
        'every mu.\n"""\n'
    )
    data = "".join(
        f"{key} = {pprint.pformat(value, width=96, sort_dicts=False)}\n"
        for key, value in constants.items()
    )
    return header + source.partition("\n")[2] + "\n\n" + data + _MAIN
