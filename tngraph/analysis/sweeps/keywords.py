"""What a sweep can hold fixed, so that a type checker catches a misspelt keyword."""

from collections.abc import Sequence

from tngraph.files import PathLike
from tngraph.physics.technology.keywords import SharedKeywords
from tngraph.physics.technology.model import Technology


class SweepKeywords(SharedKeywords, total=False):
    strategy: str
    max_fanin: int | None
    family: str | None
    coupling: str
    clock_plan: str
    measure_every: int | None
    optimize: str
    effort: int
    error: float
    tech: Technology | PathLike
    hidden: Sequence[int] | int | str | None
    seed: int | None
    proof_seconds: float
    top: str | None
    cut_registers: bool
    outputs: Sequence[str] | None
    model: str
    run_time_scale: float
