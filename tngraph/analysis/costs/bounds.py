"""How far each kind of neuron is from the thermodynamic relations that bound it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tngraph.couplings.baths import baths_of, offered_baths
from tngraph.couplings.table import coupling_of
from tngraph.errors import counted
from tngraph.netlist.behaviour import behaviour_of
from tngraph.netlist.model import Netlist, Neuron
from tngraph.physics.counting.statistics import WIDEST, counts_of
from tngraph.physics.machine.device import Device
from tngraph.physics.solvers.response import output_quanta, solve
from tngraph.simulation.experiment import Rows

_NOISIER = 1.1  # than the noise law, beyond which there is a warning
_EQUILIBRIUM = 1e-6  # below this J/V, the quotients would be rounding
_MOST_CASES = 64
_PANELS = np.array([0, 1e-3, 1e-2, 0.1, 0.4, 1])  # of a run, which changes most at its start
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Distances:
    """Each is a relation's one side over its other, so 1 is the bound. None if no heat flows."""

    neuron: str
    """The first of `count` like neurons."""
    count: int
    cases: int
    """The sets of input baths over which the least is taken."""
    uncertainty: float | None = None
    """σ·V/(2J²), at the start or the end of a run."""
    kinetic: float | None = None
    """A·V/J², likewise."""
    speed: float | None = None
    """Σ/(2W·artanh(W/N)), over a whole run."""
    variance_ratio: float | None = None
    """The most that V comes to, over the variance of the noise law."""
    missing: str | None = None
    """Why it has no figures."""


@dataclass(frozen=True)
class Bounds:
    neurons: list[Distances]
    method: str
    warning: str | None
    """Where the noise law understates a neuron's variance by more than a tenth."""


class Run(NamedTuple):
    """Of whole runs, with one entry a row."""

    entropy: np.ndarray  # Σ
    quanta: np.ndarray  # W, net from the reservoir into z
    jumps: np.ndarray  # N, of the collector's qubits
    beta: np.ndarray  # at the end

    @property
    def least_entropy(self) -> np.ndarray:
        """By the speed relation."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(2 * self.quanta * np.arctanh(self.quanta / self.jumps))


def bounds_of(netlist: Netlist, rows: Rows) -> Bounds:
    """Where consumers do not see rails, the baths are those on which the evaluations `rows` end."""
    kinds: dict[Device, list[Neuron]] = {}
    for neuron in netlist.ordered:
        kinds.setdefault(neuron.device, []).append(neuron)
    on_rails = coupling_of(netlist).offers_rails
    offered = None if on_rails else offered_baths(netlist, rows.inputs, rows.neurons)
    found = [_distances(netlist, alike, offered) for alike in kinds.values()]
    baths = "the rails" if on_rails else "the baths that it meets, held fixed and with no load"
    method = f"Each neuron runs alone, under the exact model, on {baths}."
    return Bounds(found, method, _noise_doubt(found))


def whole_runs(device: Device, exponents: np.ndarray) -> Run:
    """For rows of s_k·ε_k·β_k, under `exact`."""
    widths = device.run_time * np.diff(_PANELS)[:, None] / 2
    times = (device.run_time * _PANELS[:-1, None] + widths * (_NODES + 1)).ravel()
    repeated = np.repeat(exponents, len(times), axis=0)
    on_the_way = solve(device, repeated, duration=np.tile(times, len(exponents)))["beta"]
    activity = counts_of(device, repeated, on_the_way, "exact").activity
    jumps = activity.reshape(-1, len(times)) @ (widths * _WEIGHTS).ravel()
    runs = solve(device, exponents)
    return Run(runs["entropy"], output_quanta(runs["passed"]), jumps, runs["beta"])


def reading_floor(error: ArrayLike) -> np.ndarray:
    """The least entropy of a run that takes a reservoir into a band but for this chance.

    Entropy production is the divergence of a run from its reverse, which has to leave the band,
    and so is no likelier than an error. This is that divergence for the one event: about
    ln(1/error). It holds for thermal noise, if the reservoir starts outside the band and a longer
    run would not err more.
    """
    error = np.minimum(error, 0.5)
    return (1 - 2 * error) * (np.log1p(-error) - np.log(error))


def _distances(netlist: Netlist, alike: list[Neuron], offered: np.ndarray | None) -> Distances:
    neuron = netlist.whole_run(alike[0])
    named = neuron.name, len(alike)
    if neuron.fanin > WIDEST:
        return Distances(*named, 0, missing=f"counting takes at most {WIDEST} inputs")
    if offered is None:
        exponents = behaviour_of(neuron).exponents
    else:
        baths = np.vstack([baths_of(each, netlist, offered) for each in alike])
        exponents = np.unique(neuron.exponents(baths[(baths >= 0).all(axis=1)]), axis=0)
    if not len(exponents):
        return Distances(*named, 0, missing="it always has an invalid input")
    if len(exponents) > _MOST_CASES:  # spread over x, on which all of it chiefly depends
        chosen = np.linspace(0, len(exponents) - 1, _MOST_CASES).round().astype(int)
        exponents = exponents[exponents.sum(axis=1).argsort()[chosen]]
    run = whole_runs(neuron, exponents)
    held = np.r_[np.full(len(exponents), neuron.reservoir.start), run.beta]
    counts = counts_of(neuron, np.tile(exponents, (2, 1)), held, "exact")
    with np.errstate(all="ignore"):
        drift = counts.flux / counts.variance
        drift[abs(drift) < _EQUILIBRIUM] = np.nan
        uncertainty = counts.entropy_rate / counts.flux / (2 * drift)
        kinetic = counts.activity / counts.flux / drift
        speed, law = run.entropy / run.least_entropy, counts.poisson_variance / counts.variance
    quietest = _least(law)
    nearest = _least(uncertainty), _least(kinetic), _least(speed)
    return Distances(*named, len(exponents), *nearest, quietest and 1 / quietest)


def _least(values: np.ndarray) -> float | None:
    return min(filter(math.isfinite, values.tolist()), default=None)


def _noise_doubt(kinds: list[Distances]) -> str | None:
    noisier = [each for each in kinds if (each.variance_ratio or 0) > _NOISIER]
    if not noisier:
        return None
    worst = max(noisier, key=lambda each: each.variance_ratio or 0)
    others = sum(each.count for each in noisier) - 1
    also = f", and over {_NOISIER:g} times for {counted(others, 'other neuron')}" if others else ""
    return (
        f"the true variance of the flux of `{worst.neuron}` is {worst.variance_ratio:.3g} times "
        f"that of the noise law{also}: the law leaves the qubits' own fluctuations out, so error "
        "rates may be understated"
    )
