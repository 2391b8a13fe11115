"""What fabrication spread does to a netlist."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tngraph.analysis.reliability.intervals import Rate, rate_of
from tngraph.couplings.interface import Conditions
from tngraph.couplings.table import coupling_of
from tngraph.errors import InputError, TngraphError, finite
from tngraph.netlist.behaviour import Behaviour, behaviour_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.machine.reading import margin
from tngraph.physics.technology.model import LIMITS, Technology
from tngraph.progress import Progress
from tngraph.simulation.experiment import Experiment
from tngraph.simulation.stimulus import typical_patterns

METHOD = (
    "Every bath's β, coupling and gap is multiplied by its own Gaussian factor of this relative σ. "
    "The technology's γ and χ stray as one, and a neuron's own γ, loss and χ each by itself. "
    "Each reference gap is then trimmed to keep resonance. Read levels, capacities and run times "
    "stay as designed, and there is no thermal noise."
)
_UNTRIMMED = METHOD.replace("is then trimmed to keep resonance", "strays too, off resonance")
_SHARED = ("beta_hot", "beta_cold", "gamma", "chi")
_OWN = ("beta_0", "beta_r", "mu", "mu_prime", "epsilon_z", "epsilon_m", "chi")
_OF_THE_MODULATOR = ("beta_r", "mu_prime", "epsilon_m")
_SHOWN = 10


@dataclass(frozen=True)
class Sensitivity:
    parameter: str
    neuron: str
    """The first of `count` like neurons."""
    count: int
    margin_lost: float
    """The share of a noise margin that one σ in the worse direction takes, on the rails."""


@dataclass(frozen=True)
class Tolerance:
    tolerance: float
    working: Rate
    """The yield: the share of machines that are right on all `patterns`."""
    patterns: int
    sensitive: list[Sensitivity]
    method: str = METHOD


def parse_tolerance(value: float | str) -> float:
    """A fraction, from a number or from text such as "1%"."""
    if isinstance(value, str):
        found = re.fullmatch(r"\s*(\d*[.,]?\d+(?:[eE]-?\d+)?)\s*(%?)\s*", value)
        if not found:
            raise InputError(f"cannot read the tolerance `{value}`", hint="write 1% or 0.01")
        value = float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    if not 0 <= finite("tolerance", value) <= 0.5:
        raise InputError(
            f"the tolerance must lie between 0 and 50%, not {value:.0%}", hint="write 1% or 0.01"
        )
    return value


def assess_tolerance(
    netlist: Netlist,
    tolerance: float,
    samples: int,
    seed: int,
    conditions: Conditions,
    progress: Progress,
    trim: bool = True,
) -> Tolerance:
    most = coupling_of(netlist).budget(netlist).fabricated_patterns
    stimulus = typical_patterns(netlist, seed, most)
    designed = Experiment(netlist, stimulus, conditions).chunk(0, stimulus.count)
    wanted = designed.expected if netlist.reference else designed.reading
    stimulus = replace(stimulus, expected=wanted)
    working = 0
    for sample in range(samples):
        progress("fabricating", sample, samples)
        try:
            made = _fabricated(netlist, tolerance, np.random.default_rng([seed, 3, sample]), trim)
        except TngraphError:
            continue  # a rail has crossed its read level, or a rate has lost its sign
        working += not Experiment(made, stimulus, conditions).tally(0, stimulus.count).rows_failed
    return Tolerance(
        tolerance,
        rate_of(working, samples),
        stimulus.count,
        _sensitivities(netlist, tolerance, conditions, trim),
        METHOD if trim else _UNTRIMMED,
    )


def _own(neuron: Neuron) -> list[str]:
    absent = () if neuron.modulator else _OF_THE_MODULATOR
    return [name for name in _OWN if getattr(neuron, name) is not None and name not in absent]


def _own_rates(neuron: Neuron) -> dict[str, tuple[float, ...]]:
    """Those that are stated qubit by qubit."""
    rates = {"gamma": neuron.gammas, "loss": neuron.losses}
    places = neuron.technology.places(neuron.fanin)
    return {
        key: values
        for key, values in rates.items()
        if any(getattr(each, key) is not None for each in (neuron, *places))
    }


def _parameters(neuron: Neuron, trim: bool) -> list[str]:
    gaps = [f"epsilon[{k}]" for k in range(int(trim), neuron.fanin + 1)]
    stated = _own_rates(neuron).items()
    rates = [f"{key}[{k}]" for key, values in stated for k, rate in enumerate(values) if rate]
    return [*_own(neuron), *gaps, *rates]


def _fabricated(
    netlist: Netlist, tolerance: float, generator: np.random.Generator, trim: bool
) -> Netlist:
    def factors(names: list[str]) -> dict[str, float]:
        return dict(zip(names, generator.normal(1, tolerance, len(names)).tolist(), strict=True))

    technology = _varied_technology(netlist.technology, factors(list(_SHARED)))
    neurons = tuple(
        _varied(n, technology, factors(_parameters(n, trim)), trim) for n in netlist.neurons
    )
    return replace(netlist, technology=technology, neurons=neurons, specification=None, proof=None)


def _varied_technology(technology: Technology, factors: Mapping[str, float]) -> Technology:
    changes: dict[str, Any] = dict.fromkeys(LIMITS)  # they bind the design, and a rail may stray
    changes["beta_environment"] = technology.environment  # it does not follow a rail that strays
    changes |= {name: getattr(technology, name) * factors.get(name, 1) for name in _SHARED}
    return replace(technology, **changes)


def _varied(
    neuron: Neuron, technology: Technology, factors: Mapping[str, float], trim: bool
) -> Neuron:
    own = {name: getattr(neuron, name) * factors.get(name, 1) for name in _own(neuron)}
    for key, rates in _own_rates(neuron).items():
        own[key] = _scaled(key, rates, factors)
    gaps = _scaled("epsilon", neuron.signed_gaps.tolist(), factors)
    if trim:
        gaps[0] = own["epsilon_z"] + neuron.detuning - math.fsum(gaps[1:])
    h, epsilon = tuple(int(gap < 0) for gap in gaps), tuple(map(abs, gaps))
    return replace(neuron, technology=technology, h=h, epsilon=epsilon, **own)


def _scaled(key: str, values: Iterable[float], factors: Mapping[str, float]) -> list[float]:
    return [value * factors.get(f"{key}[{k}]", 1) for k, value in enumerate(values)]


def _sensitivities(
    netlist: Netlist, tolerance: float, conditions: Conditions, trim: bool
) -> list[Sensitivity]:
    kinds: dict[object, list[Neuron]] = {}
    for neuron in map(netlist.whole_run, netlist.ordered):
        rates = neuron.mu, neuron.gammas, neuron.losses, neuron.interaction
        kinds.setdefault((neuron.h, neuron.epsilon, neuron.beta_0, rates), []).append(neuron)
    found = []
    for neuron, *others in kinds.values():
        base = behaviour_of(neuron, conditions.model)
        room = margin(base.beta, base.aim, neuron.technology)
        names = dict.fromkeys([*_SHARED, *_parameters(neuron, trim)])
        for name in names if (room > 0).all() else ():
            lost = max(
                _margin_lost(neuron, base, {name: 1 + side * tolerance}, conditions, trim)
                for side in (-1, 1)
            )
            found.append(Sensitivity(name, neuron.name, len(others) + 1, lost))
    return sorted(found, key=lambda each: -each.margin_lost)[:_SHOWN]


def _margin_lost(
    neuron: Neuron,
    before: Behaviour,
    factors: Mapping[str, float],
    conditions: Conditions,
    trim: bool,
) -> float:
    try:
        moved = _varied(neuron, _varied_technology(neuron.technology, factors), factors, trim)
    except TngraphError:
        return 1.0
    after = behaviour_of(moved, conditions.model)
    # A changed gap splits cases that were alike, so look each one up by a pattern of it.
    cases = after.layout.bits @ before.layout.strides
    rooms = [
        margin(beta, before.aim[cases], neuron.technology)
        for beta in (before.beta[cases], after.beta)
    ]
    return float((1 - rooms[1] / rooms[0]).max())
