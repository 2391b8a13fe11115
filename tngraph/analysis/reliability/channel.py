"""The channel p(y|x) from the law of noise, for rates that are too small to sample.

An invalid reading spoils every output that depends on it, so those chances multiply exactly. A
reading of the opposite bit is far rarer: each is followed through the network on its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from tngraph.couplings.table import coupling_of
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import INVALID
from tngraph.physics.noise.scores import reading_chances, widened
from tngraph.simulation.experiment import Experiment, Rows
from tngraph.simulation.stimulus import Stimulus

_FEWEST_PATTERNS = 16


@dataclass(frozen=True)
class Channel:
    rows: Rows  # with no noise
    chances: np.ndarray  # (patterns, outputs, 3): of 0, 1 and invalid
    misreads: np.ndarray  # (patterns, neurons): 0 for a neuron that is never read
    method: str


def find_channel(experiment: Experiment) -> Channel:
    """On its patterns, or on as many random ones as are affordable."""
    experiment, followed = _affordable(experiment)
    netlist, patterns = experiment.netlist, np.arange(experiment.stimulus.count)
    on_rails, cones = coupling_of(netlist).offers_rails, _read_cones(netlist)
    quiet, likeliest = experiment.evaluate(patterns), _Path(experiment, patterns)
    stays, flips = likeliest.odds(upstream=followed and not on_rails)
    undisturbed = stays @ cones
    same, opposite = np.exp(undisturbed), np.zeros_like(undisturbed)
    rescued = np.zeros_like(undisturbed)  # valid in spite of a flip
    for neuron in np.flatnonzero(flips.any(axis=0) & cones.any(axis=1)).tolist():
        rest, changed = undisturbed - stays[:, [neuron]], True
        if followed and on_rails:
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
    if not on_rails:
        method = "first order in upstream noise" if followed else "upstream noise left out"
    if not on_rails or not followed:
        method += "; every flipped reading counted as wrong"
    return Channel(quiet, chances, -np.expm1(stays) * cones.any(axis=1), method)


def reading_odds(experiment: Experiment) -> tuple[np.ndarray, np.ndarray]:
    """(patterns, neurons): the chances that a reading would be flipped, and invalid."""
    experiment, followed = _affordable(experiment)
    path = _Path(experiment, np.arange(experiment.stimulus.count))
    stays, flips = path.odds(followed and not coupling_of(experiment.netlist).offers_rails)
    return flips, np.maximum(-np.expm1(stays) - flips, 0)


def _affordable(experiment: Experiment) -> tuple[Experiment, bool]:
    """With no more patterns than that, and whether each neuron can be disturbed in turn."""
    netlist, stimulus = experiment.netlist, experiment.stimulus
    cells, square = coupling_of(netlist).budget(netlist).followed_cells, len(netlist.neurons) ** 2
    most = int(np.clip(cells / (square + 1), _FEWEST_PATTERNS, 4096))
    if stimulus.count > most:
        stimulus = Stimulus((most,), stimulus.width, seed=experiment.seed)
        experiment = replace(experiment, stimulus=stimulus)
    return experiment, square * stimulus.count <= 4 * cells


class _Path:
    """The run in which every measurement finds its nearer band, or one finds the other."""

    beta: np.ndarray

    def __init__(
        self, experiment: Experiment, patterns: np.ndarray, flip: "tuple[_Path, int] | None" = None
    ) -> None:
        netlist, self._engine = experiment.netlist, experiment.engine
        technology = netlist.technology
        measured = np.array([neuron.measured for neuron in netlist.ordered], bool)
        levels = np.array(technology.read_levels)
        middle, inside = levels.mean(), (levels + technology.rails) / 2
        self._offsets = offsets = np.zeros((len(patterns), len(measured)))
        if flip:
            beta = flip[0].beta[:, flip[1]]
            offsets[:, flip[1]] = np.where(beta > middle, *inside) - beta
        self._inputs = experiment.stimulus.betas(patterns, technology)
        for _ in range(netlist.depth + 1):  # each round makes one more layer valid
            self._found = found = self._engine.run(self._inputs, offsets)
            stuck = (found.reading == INVALID) & measured & np.isfinite(found.beta)
            if not stuck.any():
                break
            offsets[stuck] += (np.where(found.beta > middle, *inside[::-1]) - found.beta)[stuck]
        self._ones = found.beta > middle
        self.outputs = experiment.output_betas(self._inputs, found) > middle
        self.beta = found.beta - offsets

    def odds(self, upstream: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """ln of the chance of each reading on this path, and the chance of the opposite bit."""
        scores, sigma = self._engine.spread(self._inputs, replace(self._found, beta=self.beta))
        if upstream:
            scores = widened(scores, sigma[..., None], self._upstream_variance(sigma)[..., None])
        chances = reading_chances(scores)
        zero, one, invalid = chances[..., 0], chances[..., 1], chances[..., INVALID]
        stays, flips = np.where(self._ones, one, zero), np.where(self._ones, zero, one)
        likely = np.log1p(-np.minimum(flips + invalid, 0.5))
        return np.where(stays > 0.5, likely, np.log(np.maximum(stays, 1e-320))), flips

    def _upstream_variance(self, sigma: np.ndarray) -> np.ndarray:
        """From each reservoir's response to a small kick on every other one in turn."""
        (rows, count), kick = self.beta.shape, 0.05
        kicks = kick * np.eye(count + 1, count) * np.nan_to_num(sigma)[:, None]
        offsets = (self._offsets[:, None] + kicks).reshape(rows * (count + 1), count)
        beta = self._engine.run(np.repeat(self._inputs, count + 1, axis=0), offsets).beta
        beta = beta.reshape(rows, count + 1, count) - kicks
        return np.nansum((beta[:, :-1] - beta[:, -1:]) ** 2, axis=1) / kick**2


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
    for neuron in reversed(netlist.ordered):  # in a loop nothing is measured, so no order matters
        for source in neuron.inputs:
            cones[netlist.signal_index[source]] |= cones[netlist.signal_index[neuron.name]]
    cones[first:] &= np.array([neuron.measured for neuron in netlist.ordered], bool)[:, None]
    for place in shown:
        cones[place] = True
    return cones[first:].astype(float)
