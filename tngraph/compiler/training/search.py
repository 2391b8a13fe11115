"""Training one truth table: restart on failure, and grow the hidden layer where it is free."""

from dataclasses import dataclass

import numpy as np

from tngraph.compiler.families.table import family_of
from tngraph.compiler.mapping.logic import Logic
from tngraph.compiler.options import Options
from tngraph.compiler.training.descent import EPOCHS, Attempt, Task, descend
from tngraph.compiler.training.refitting import refit
from tngraph.compiler.weights import is_separable
from tngraph.progress import Progress

WIDEST_LAYER = 256
_GROWTH = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64, 96)
_RESTARTS = 8


@dataclass(frozen=True)
class Outcome:
    logic: Logic | None  # None if training failed
    hidden: tuple[int, ...]
    attempts: int
    best: Attempt


def train(
    task: Task, hidden: tuple[int, ...] | None, options: Options, label: str, progress: Progress
) -> Outcome:
    plans = [hidden] * _RESTARTS if hidden else _growing(task)
    generator = np.random.default_rng(options.seed)
    tried: list[Outcome] = []
    for count, sizes in enumerate(plans, 1):
        stage = f"training {label}, hidden {list(sizes)}, attempt {count}"

        def report(epoch: int, stage: str = stage) -> None:
            progress(stage, epoch, EPOCHS)

        attempt = descend(task, sizes, options.technology, generator, report)
        if not attempt.wrong.any() and (
            logic := refit(task, attempt.bits[:-1], family_of(options).bath_rule(options))
        ):
            return Outcome(logic, sizes, count, attempt)
        tried.append(Outcome(None, sizes, len(plans), attempt))
    return min(reversed(tried), key=lambda outcome: outcome.best.wrong.sum())


def _growing(task: Task) -> list[tuple[int, ...]]:
    goals = zip(task.targets.T, task.cares.T, strict=True)
    flat = all(
        not cares.any() or is_separable(task.inputs[cares], bits[cares]) for bits, cares in goals
    )
    # Small layers get a second try, since it is cheap and a neuron more is not.
    tries = 2 if len(task.inputs) <= 64 else 1
    layers = [(size,) for size in _GROWTH for _ in range(tries if 4 < size <= 8 else 1)]
    return [(), *layers] if flat else [*layers]
