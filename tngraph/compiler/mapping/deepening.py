"""The search that `--effort` buys: ABC reshapes a mapping's own logic, and it is mapped again.

Every budget is a count of rounds, and every choice comes from the seed. A higher effort repeats
the search of a lower one, and then goes on.
"""

import random
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from tngraph.circuit.aig import Aig
from tngraph.compiler.mapping.optimising import optimising
from tngraph.compiler.options import Options
from tngraph.formats.programs.running import Job
from tngraph.progress import Progress

_LIGHT_STEPS = ("strash", "dc2")
# Those of ABC's `&deepsyn`, which itself stops only by the clock or by luck.
_HEAVY_STEPS = (
    "&get; &dch; &if -a -K {width}; &mfs -e -W 20 -L 20 -C 500; &fx; &st; &dc2; &put",
    "&get; &if -a -K {width}; &mfs -e -W 20 -L 20 -C 500; &st; &put; resub -K 10 -N 2; rewrite -z",
)
_MOST_FOR_HEAVY_STEPS = 2_000  # neurons
_STEPS_FOR_DELAY = ("dch; if -g -K {width}; strash", "dc2; dch; if -g -K {width}; strash")
_WALKS = 2
_ROUNDS_A_NEURON, _MOST_ROUNDS, _MOST_NEURON_ROUNDS = 2, 60, 8_000
_UPHILL = 1.01  # a walk may grow by so much in a round, to leave a local minimum


class Costed(Protocol):
    @property
    def area(self) -> float: ...
    @property
    def delay(self) -> float: ...
    @property
    def size(self) -> int: ...


Mapped = TypeVar("Mapped", bound=Costed)


class Mapper(Protocol[Mapped]):
    """What a strategy offers to the search."""

    files: Mapping[str, bytes]
    ending: str  # of a script, which writes what `remapped` reads

    def graph(self, mapped: Mapped, generator: random.Random) -> tuple[Aig, list[int]]:
        """The logic of a mapping, in one of its many shapes."""

    def remapped(self, mapped: Mapped, job: Job | None, generator: random.Random) -> Mapped:
        """A new mapping, of ABC's version of its graph if there is one."""


def rank(mapped: Costed, timed: bool, leeway: float = 1.0) -> tuple[float, float]:
    area = mapped.area * leeway
    return (round(mapped.delay, 6), area) if timed else (round(area, 6), mapped.delay)


@dataclass
class _Walk(Generic[Mapped]):
    mapper: Mapper[Mapped]
    best: Mapped
    generator: random.Random
    timed: bool
    steps: Sequence[str]

    def rounds(self, count: int) -> Generator[None, None, None]:
        """Pauses while ABC runs, so that another walk can use that time."""
        current = self.best
        for _ in range(count):
            graph = self.mapper.graph(current, self.generator)
            with optimising(*graph, self._scripts(), self.mapper.files, patience=10) as jobs:
                yield
                found = self.mapper.remapped(current, next(iter(jobs), None), self.generator)
            if rank(found, self.timed) <= rank(current, self.timed, _UPHILL):
                current = found
            if rank(found, self.timed) < rank(self.best, self.timed):
                self.best = found

    def _scripts(self) -> list[str]:
        if not self.steps:
            return []
        step = self.generator.choice(self.steps).format(width=self.generator.randint(3, 6))
        return [f"{step}; {self.mapper.ending}"]


def _steps(size: int, timed: bool) -> list[str]:
    steps = [*_LIGHT_STEPS, *(_HEAVY_STEPS if size <= _MOST_FOR_HEAVY_STEPS else ())]
    return [*steps, *_STEPS_FOR_DELAY * (len(steps) // 2)] if timed else steps


def deepened(
    mapper: Mapper[Mapped], start: Mapped, options: Options, progress: Progress, use_abc: bool
) -> Iterator[Mapped]:
    """What each walk has found, for each effort from 2 up."""
    generator, timed = random.Random(options.seed), options.is_timed
    size = max(start.size, 1)
    count = max(min(_ROUNDS_A_NEURON * size, _MOST_ROUNDS, _MOST_NEURON_ROUNDS // size), 1)
    steps = _steps(size, timed) if use_abc else []
    for level in range(options.effort - 1):
        walks = [_Walk(mapper, start, generator, timed, steps) for _ in range(_WALKS)]
        with ExitStack() as stack:
            running = [stack.enter_context(closing(walk.rounds(count))) for walk in walks]
            for done in range(count + 1):
                progress("searching", level * count + done, (options.effort - 1) * count)
                for each in running:
                    next(each, None)
        yield from (walk.best for walk in walks if walk.best is not start)
        start = min((walk.best for walk in walks), key=lambda each: rank(each, timed))
