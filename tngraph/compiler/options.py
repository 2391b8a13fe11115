"""The choices that steer a compile."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from tngraph.errors import InputError, check_choice, whole
from tngraph.physics.technology import Technology, finite

Strategy = Literal["threshold", "nor", "direct", "trained"]
Coupling = Literal["measure", "clock"]
ClockPlan = Literal["single-pass", "refresh"]
Goal = Literal["neurons", "depth", "time", "entropy"]

_DEFAULT_FANIN = 4


@dataclass(frozen=True, kw_only=True)
class Options:
    technology: Technology
    strategy: Strategy = "threshold"
    max_fanin: int | None = None  # as the user stated it
    coupling: Coupling = "measure"
    clock_plan: ClockPlan = "single-pass"
    measure_every: int | None = None
    optimize: Goal = "neurons"
    error: float = 1e-6
    hidden: tuple[int, ...] | None = None
    seed: int = 0
    proof_seconds: float = 30.0

    def __post_init__(self) -> None:
        check_choice("strategy", self.strategy, get_args(Strategy))
        check_choice("coupling", self.coupling, get_args(Coupling))
        check_choice("clock plan", self.clock_plan, get_args(ClockPlan))
        check_choice("goal to optimize", self.optimize, get_args(Goal))
        for name, least in (("max_fanin", 2), ("measure_every", 1), ("seed", 0)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(name, getattr(self, name), least))
        if not 1e-200 <= finite("error", self.error) < 1:
            raise InputError(f"`error` is a probability, from 1e-200 to below 1, not {self.error}")
        if finite("proof_seconds", self.proof_seconds) < 0:
            raise InputError("`proof_seconds` cannot be negative")
        if self.coupling != "clock" and (self.measure_every or self.clock_plan != "single-pass"):
            option = "--measure-every" if self.measure_every else "--clock-plan"
            raise InputError(f"{option} applies to a clock", hint="add --coupling clock")

    @property
    def mapped_fanin(self) -> int:
        """The limit for the strategies that always have one."""
        return self.max_fanin or _DEFAULT_FANIN

    @property
    def is_timed(self) -> bool:
        """Whether delay comes before area. Under a clock, heat grows exponentially with depth."""
        clocked_heat = self.optimize == "entropy" and self.coupling == "clock"
        return self.optimize in ("depth", "time") or clocked_heat

    @property
    def is_physical(self) -> bool:
        """Whether the goal is a physical cost."""
        return self.optimize in ("time", "entropy")


def hidden_layers(value: Any) -> tuple[int, ...] | None:
    """Layer sizes from a number, a sequence, or text such as "8,4"."""
    if value is None:
        return None
    if isinstance(value, str):
        parts = value.strip("[]() ").replace(",", " ").split()
        value = [int(part) if part.isdecimal() and len(part) < 20 else part for part in parts]
    sizes = value if hasattr(value, "__iter__") else [value]
    return tuple(whole("hidden", size, 1) for size in sizes)
