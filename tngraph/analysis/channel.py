"""The channel p(y|x) in closed form, for rates that are too small to sample.

An invalid reading spoils every output that depends on it, so those chances multiply exactly. A
reading of the opposite bit is far rarer: each is followed through the network on its own.
"""

from dataclasses import dataclass

import numpy as np

from tngraph.netlist.model import Netlist
from tngraph.physics.reading import INVALID, reading_chances, spread
from tngraph.simulation.experiment import Experiment, Rows

_CELLS_FOLLOWED = {False: 3e7, True: 2e5}  # patterns × neurons², for measured and for clocked
_FEWEST_PATTERNS = 16


@dataclass(frozen=True)
class Channel:
    rows: Rows  # with no noise
    chances: np.ndarray  # (patterns, outputs, 3): of 0, 1 and invalid
    misreads: np.ndarray  # (patterns, neurons): 0 for a neuron that is never read
    method: str


def affordable_patterns(netlist: Netlist) -> int:
    budget = _CELLS_FOLLOWED[netlist.is_clocked] / (100 if netlist.cycles > 1 else 1)
    return int(np.clip(budget / (len(netlist.neurons) ** 2 + 1), _FEWEST_PATTERNS, 4096))


def find_channel(experiment: Experiment) -> Channel:
    netlist, count = experiment.netlist, len(experiment.netlist.neurons)
    patterns = np.arange(experiment.stimulus.count)
    quiet, likeliest = experiment.evaluate(patterns), _Path(experiment, patterns)
    followed = count**2 * len(patterns) <= 4 * _CELLS_FOLLOWED[netlist.is_clocked]
    cones = _read_cones(netlist)
    sigma = _with_upstream_noise(experiment, likeliest) if netlist.is_clocked and followed else None
    stays, flips = likeliest.odds(sigma)
    undisturbed = stays @ cones
    same, opposite = np.exp(undisturbed), np.zeros_like(undisturbed)
    rescued = np.zeros_like(undisturbed)  # valid in spite of a flip
    for neuron in np.flatnonzero(flips.any(axis=0) & cones.any(axis=1)).tolist():
        rest, changed = undisturbed - stays[:, [neuron]], True
        if followed and not netlist.is_clocked:
            flipped = _Path(experiment, patterns, (likeliest, neuron))
            others = flipped.odds()[0]
            others[:, neuron] = 0
            rest, changed = others @ cones, flipped.outputs != likeliest.outputs
        term = flips[:, [neuron]] * np.exp(rest) * cones[neuron]
        rescued += term
        opposite += term * changed
        same += term * np.logical_not(changed)
    invalid = np.maximum(-np.expm1(undisturbed) - rescued, 0)
    one = likeliest.outputs
    chances = np.stack([np.where(one, opposite, same), np.where(one, same, opposite), invalid], -1)
    method = "exact in invalid readings, first order in flipped ones"
    if netlist.is_clocked:
        method = "first order in upstream noise" if followed else "upstream noise left out"
    if netlist.is_clocked or not followed:
        method += "; every flipped reading counted as wrong"
    return Channel(quiet, chances, -np.expm1(stays) * cones.any(axis=1), method)


class _Path:
    """The run in which every measurement finds its nearer band, or one finds the other."""

    beta: np.ndarray

    def __init__(
        self, experiment: Experiment, patterns: np.ndarray, flip: "tuple[_Path, int] | None" = None
    ) -> None:
        netlist, self._sigma = experiment.netlist, experiment.conditions.sigma
        technology = self._technology = netlist.technology
        self._capacities = np.array([neuron.capacity for neuron in netlist.ordered])
        measured = np.array([neuron.measured for neuron in netlist.ordered], bool)
        levels = np.array([technology.read_low, technology.read_high])
        middle, inside = levels.mean(), (levels + technology.rails) / 2
        self.draws = np.zeros((len(patterns), len(measured)))
        if flip:
            beta = flip[0].beta[:, flip[1]]
            sigma = spread(beta, self._capacities[flip[1]], self._sigma)
            self.draws[:, flip[1]] = (inside[(beta <= middle) * 1] - beta) / sigma
        self.inputs = experiment.stimulus.betas(patterns, technology)
        for _ in range(netlist.depth + 1):  # each round makes one more layer valid
            found = experiment.engine.run(self.inputs, self.draws)
            stuck = (found.reading == INVALID) & measured & np.isfinite(found.beta)
            if not stuck.any():
                break
            sigma = spread(found.beta, self._capacities, self._sigma)
            self.draws[stuck] = ((inside[(found.beta > middle) * 1] - found.beta) / sigma)[stuck]
        self._ones = found.beta > middle
        self.outputs = experiment.output_betas(self.inputs, found) > middle
        if self._sigma is None:
            self.beta = found.beta / (1 + self.draws / np.sqrt(self._capacities))
        else:
            self.beta = found.beta - self.draws * self._sigma

    def odds(self, sigma: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """ln of the chance of each reading on this path, and the chance of the opposite bit."""
        sigma = spread(self.beta, self._capacities, self._sigma) if sigma is None else sigma
        chances = reading_chances(self.beta, sigma, self._technology)
        zero, one, invalid = chances[..., 0], chances[..., 1], chances[..., 2]
        stays, flips = np.where(self._ones, one, zero), np.where(self._ones, zero, one)
        likely = np.log1p(-np.minimum(flips + invalid, 0.5))
        return np.where(stays > 0.5, likely, np.log(np.maximum(stays, 1e-320))), flips


def _with_upstream_noise(experiment: Experiment, path: _Path) -> np.ndarray:
    """Each reservoir's σ, from its response to a small kick on each one in turn."""
    rows, count = path.beta.shape
    kick = 0.05
    draws = (path.draws[:, None] + kick * np.eye(count + 1, count)).reshape(
        rows * (count + 1), count
    )
    beta = experiment.engine.run(np.repeat(path.inputs, count + 1, axis=0), draws).beta
    beta = beta.reshape(rows, count + 1, count)
    return np.maximum(np.sqrt(np.nansum((beta[:, :-1] - beta[:, -1:]) ** 2, axis=1)) / kick, 1e-150)


def _read_cones(netlist: Netlist) -> np.ndarray:
    """(neurons, outputs): whether that neuron's reading bears on that output."""
    first = len(netlist.inputs)
    cones = np.zeros((len(netlist.signal_index), len(netlist.outputs)), bool)
    shown = [
        (netlist.signal_index[o.source], k)
        for k, o in enumerate(netlist.outputs)
        if o.source is not None
    ]
    for place in shown:
        cones[place] = True
    for neuron in reversed(netlist.ordered):
        for source in neuron.inputs:
            cones[netlist.signal_index[source]] |= cones[netlist.signal_index[neuron.name]]
    cones[first:] &= np.array([neuron.measured for neuron in netlist.ordered], bool)[:, None]
    for place in shown:
        cones[place] = True
    return cones[first:].astype(float)
