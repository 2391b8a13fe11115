"""The β that stands for 0 and for 1 on each signal. Nothing ties an inner one to the rails."""

import math

import numpy as np

from tngraph.netlist.model import Netlist, Neuron
from tngraph.netlist.remembering import once_a_netlist
from tngraph.physics.machine.bands import Bands, Levels, at_levels
from tngraph.physics.machine.cases import MOST_CASES, case_count, lay_out_cases
from tngraph.physics.machine.device import Device
from tngraph.physics.solvers.response import solve

_SWEEPS = 6  # round a loop
_FAR = 4.0
_NEAR = 0.15  # in ln β: levels so near the rails count as those, and so near each other as one


@once_a_netlist
def felt_neurons(netlist: Netlist) -> set[str]:
    """Those whose reservoir some consumer touches."""
    finite = {neuron.name for neuron in netlist.neurons if not neuron.measured}
    return {source for neuron in netlist.neurons for source in neuron.inputs if source in finite}


def stated_bands(neuron: Neuron) -> Bands | None:
    if neuron.bands:
        return Bands(*(math.inf if edge is None else edge for edge in neuron.bands))
    if (neuron.tolerance or 0) > 0:
        return Bands.about_rails(neuron.technology, neuron.tolerance or 0)
    return None


def states_its_bands(netlist: Netlist) -> bool:
    felt = felt_neurons(netlist)
    return all(stated_bands(neuron) for neuron in netlist.neurons if neuron.name in felt)


@once_a_netlist
def signal_levels(netlist: Netlist) -> dict[str, Levels]:
    """As consumers see them: as stated, or else where each neuron's weakest cases take it."""
    levels = dict.fromkeys(netlist.signal_index, netlist.technology.rails)
    felt, unstated = felt_neurons(netlist), []
    for neuron in (each for each in netlist.ordered if each.name in felt):
        if (bands := stated_bands(neuron)) is None:
            unstated.append(neuron)
        elif neuron.bands:
            levels[neuron.name] = bands.hot, bands.cold
    known: dict[tuple[Device, tuple[Levels, ...]], Levels] = {}
    for _ in range(_SWEEPS if netlist.has_loop else 1):
        for neuron in unstated:
            key = neuron.device, tuple(levels[source] for source in neuron.inputs)
            if key not in known:
                known[key] = _reached(netlist.whole_run(neuron), key[1], netlist)
            levels[neuron.name] = known[key]
    return levels


@once_a_netlist
def has_far_levels(netlist: Netlist) -> bool:
    """Whether some inner signal is far warmer for 0 than for 1."""
    levels = signal_levels(netlist)
    return any(not cold < _FAR * hot for hot, cold in (levels[k] for k in felt_neurons(netlist)))


def switching_level(levels: Levels, netlist: Netlist) -> float:
    """The β between them at which a signal counts as having switched."""
    if levels == netlist.technology.rails:
        return netlist.technology.midpoint
    return math.sqrt(levels[0] * levels[1])


@once_a_netlist
def decisions(netlist: Netlist) -> dict[str, float]:
    """For each neuron, the x above which it heads for 1.

    A starved heater switches well away from x = 0, so there the steady states decide.
    """
    found: dict[str, float] = {}
    levels = signal_levels(netlist)
    known: dict[tuple[Device, tuple[Levels, ...], Levels], float] = {}
    for neuron in netlist.neurons:
        found[neuron.name] = neuron.decision_level
        if _is_heater(neuron):
            key = neuron.device, tuple(levels[s] for s in neuron.inputs), levels[neuron.name]
            if key not in known:
                x, steady = _steady_states(neuron, key[1])
                ones = steady > switching_level(key[2], netlist)
                agree = ones.all() or not ones.any() or ((x > neuron.decision_level) == ones).all()
                known[key] = (
                    neuron.decision_level if agree else (x[ones].min() + x[~ones].max()) / 2
                )
            found[neuron.name] = known[key]
    return found


def _is_heater(neuron: Neuron) -> bool:
    return bool(neuron.mu_prime and neuron.epsilon_m) and not neuron.measured


def _exponents(neuron: Neuron, given: tuple[Levels, ...]) -> np.ndarray:
    """On each case; on none if there are too many."""
    kinds = list(zip(neuron.input_kinds, given, strict=True))
    bits = (
        lay_out_cases(kinds).bits
        if case_count(kinds) <= MOST_CASES
        else np.empty((0, len(kinds)), int)
    )
    return neuron.exponents(at_levels(given, bits))


def _steady_states(neuron: Neuron, given: tuple[Levels, ...]) -> tuple[np.ndarray, np.ndarray]:
    runs = solve(neuron, _exponents(neuron, given), duration=0)
    return runs["exponent"], runs["steady"]


def _reached(neuron: Neuron, given: tuple[Levels, ...], netlist: Netlist) -> Levels:
    rails, near = netlist.technology.rails, math.exp(_NEAR)
    runs = solve(neuron, _exponents(neuron, given))
    beta = runs["beta" if netlist.autonomous_time is None else "steady"].clip(1e-4 * rails[1])
    ones = runs["exponent"] > neuron.decision_level
    if _is_heater(neuron) and len(beta) > 1:  # its levels lie on either side of the widest gap
        rising = np.sort(beta)
        jumps = rising[1:] / rising[:-1]
        ones = beta > rising[jumps.argmax()] if jumps.max() > near else beta > rails[0]
    hot = beta[~ones].max() if not ones.all() else rails[0]
    cold = beta[ones].min() if ones.any() else rails[1]
    on_rails = all(a / near <= b <= a * near for a, b in zip(rails, (hot, cold), strict=True))
    return (
        rails if on_rails or not cold > near * hot else (float(f"{hot:.3g}"), float(f"{cold:.3g}"))
    )
