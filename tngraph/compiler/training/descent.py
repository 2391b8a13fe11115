"""Back-propagation with Adam through layers of the neuron's own transfer function.

Several random starts descend side by side. Each begins smooth and is then driven to the rails,
until its hidden neurons pass on plain bits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tngraph.physics.rates.occupation import occupation
from tngraph.physics.technology.model import Technology

EPOCHS = 2_000
_SMOOTH_EPOCHS = 500
_CHECK_EVERY = 20
_LEARNING_RATE = 0.08
_LOW_LOSS = 0.02
_DECAY = 2e-4
_VALUES_AT_ONCE = 16_000  # starts × rows × neurons, so that the work stays in the cache


@dataclass(frozen=True)
class Task:
    """Arrays with one row a pattern."""

    inputs: np.ndarray
    targets: np.ndarray
    cares: np.ndarray


@dataclass(frozen=True)
class Attempt:
    """The best start: each layer's bits on every row, and the loss in each epoch."""

    bits: list[np.ndarray]
    wrong: np.ndarray  # rows × outputs
    loss: np.ndarray


def transfer(x: np.ndarray, technology: Technology) -> tuple[np.ndarray, np.ndarray]:
    """The `ideal` steady state, scaled to run from −1 to 1 between the rails, and its slope."""
    gap, swing = technology.epsilon_z, technology.swing
    hot, cold = occupation([min(gap * beta, 300) for beta in technology.rails])
    excited = occupation(x.clip(-40, 40))
    filled = cold + (hot - cold) * excited
    vacancy = 1 - filled
    level = np.log(vacancy / filled) * (2 / (gap * swing)) - 2 * technology.midpoint / swing
    slope = excited * (1 - excited) * (2 * (hot - cold) / (gap * swing)) / (filled * vacancy)
    return level, slope


def descend(
    task: Task,
    hidden: Sequence[int],
    technology: Technology,
    generator: np.random.Generator,
    report: Callable[[int], None],
) -> Attempt:
    rows = len(task.inputs)
    sizes = [task.inputs.shape[1], *hidden, task.targets.shape[1]]
    starts = int(np.clip(_VALUES_AT_ONCE // (rows * sum(sizes[1:])), 1, 48))
    spread = generator.uniform(0.5, 3.0, (starts, 1, 1))
    # The last row of each matrix is the bias.
    weights = [
        spread * generator.normal(0, max(a, 1) ** -0.5, (starts, a + 1, b))
        for a, b in pairwise(sizes)
    ]
    means, squares = ([np.zeros_like(each) for each in weights] for _ in range(2))
    signs = (2.0 * task.targets - 1) * task.cares
    emphasis = even = task.cares / task.cares.sum()
    losses = np.empty((EPOCHS, starts))
    best: Attempt | None = None
    for epoch in range(1, EPOCHS + 1):
        hardness = min(max((epoch - _SMOOTH_EPOCHS) / (0.6 * EPOCHS), 0), 1)
        levels, slopes, x = _forward(2.0 * task.inputs - 1, weights, technology, hardness)
        doubt = 1 / (1 + np.exp((signs * x).clip(-40, 40)))
        losses[epoch - 1] = -(even * np.log1p(-doubt.clip(max=1 - 1e-12))).sum(axis=(1, 2))
        # Rows that stay wrong count for more, which gets a start out of many a local minimum.
        emphasis = emphasis * (1 + 0.01 * doubt) + 2e-3 * even
        emphasis = emphasis / emphasis.sum(axis=(1, 2), keepdims=True)
        error = -emphasis * signs * doubt
        for layer in reversed(range(len(weights))):
            gradient = np.concatenate(
                [np.swapaxes(levels[layer], -1, -2) @ error, error.sum(axis=1, keepdims=True)],
                axis=1,
            )
            if layer:
                error = error @ weights[layer][:, :-1].swapaxes(1, 2) * slopes[layer - 1]
            means[layer] += 0.1 * (gradient - means[layer])
            squares[layer] += 0.01 * (gradient**2 - squares[layer])
            scale = np.sqrt(squares[layer] / (1 - 0.99**epoch)) + 1e-8
            weights[layer] *= 1 - _DECAY
            weights[layer] -= _LEARNING_RATE / (1 - 0.9**epoch) * means[layer] / scale
        if epoch % _CHECK_EVERY == 0:
            report(epoch)
            attempt = _freeze(task, weights, losses[:epoch])
            best = attempt if best is None or attempt.wrong.sum() <= best.wrong.sum() else best
            if not attempt.wrong.any() and attempt.loss[-1] < _LOW_LOSS:
                break
    return best or _freeze(task, weights, losses)


def _forward(
    inputs: np.ndarray, weights: list[np.ndarray], technology: Technology, hardness: float
) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray]:
    """Each layer's inputs, the hidden slopes, and x of the outputs."""
    levels, slopes = [inputs], []
    for matrix in weights[:-1]:
        x = levels[-1] @ matrix[:, :-1] + matrix[:, -1:]
        level, slope = transfer(x, technology)
        levels.append(level + hardness * (np.sign(x) - level) if hardness else level)
        slopes.append(slope)
    return levels, slopes, levels[-1] @ weights[-1][:, :-1] + weights[-1][:, -1:]


def _freeze(task: Task, weights: list[np.ndarray], losses: np.ndarray) -> Attempt:
    bits = [task.inputs > 0]
    for matrix in weights:
        bits.append((2.0 * bits[-1] - 1) @ matrix[:, :-1] + matrix[:, -1:] > 0)
    wrong = (bits[-1] != task.targets) & task.cares
    start = np.lexsort((losses[-1], wrong.sum(axis=(1, 2))))[0]
    return Attempt([layer[start] for layer in bits[1:]], wrong[start], losses[:, start].copy())
