"""The options of a compile. `compile`, the command line and sweeps all take them from here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, cast, get_args, get_origin

from tngraph.errors import InputError, check_choice, field_error, finite, whole
from tngraph.files import PathLike
from tngraph.physics.technology.keywords import Quantity
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.presets import is_technology_key, load_technology

FamilyName = Literal["paper", "bare", "amplifying"]
Goal = Literal["neurons", "depth", "time", "entropy"]

_DEFAULT_FANIN = 4
_BY_COUPLING = cast(Goal, None)  # `checked` fills it in
# Where neurons with gain drive each other, the fewest are heavy, and cost decades more.
_GOALS = {("autonomous", "amplifying"): "time", ("clock", "amplifying"): "entropy"}


@dataclass(frozen=True, kw_only=True)
class Options:
    strategy: Literal["threshold", "nor", "direct", "trained"] = "threshold"
    """How logic becomes neurons."""
    max_fanin: int | None = None
    """The most inputs to a neuron: 4, or no limit for direct and trained."""
    family: FamilyName | None = None
    """The paper's neuron, one with no modulator, or one with gain: paper, unless autonomous."""
    coupling: Literal["measure", "clock", "autonomous"] = "measure"
    """How a neuron's output reaches the next."""
    clock_plan: Literal["single-pass", "refresh"] = "single-pass"
    """Tapered capacities, or like ones and many cycles."""
    measure_every: int | None = None
    """Measure after so many clocked layers."""
    optimize: Goal = _BY_COUPLING
    """What to make least: neurons; but time if autonomous, and entropy for gain under a clock."""
    effort: int = 1
    """How hard the mapper searches. A higher effort takes longer, and is never worse."""
    error: float = 1e-6
    """A bound on the chance that one evaluation misreads any neuron."""
    tech: Technology | PathLike = "paper"
    """A TOML file, or one of the presets paper, wide and weak."""
    beta_hot: Quantity | None = None
    """The rail of logical 0."""
    beta_cold: Quantity | None = None
    """The rail of logical 1."""
    read_low: Quantity | None = None
    """The most β that reads as 0."""
    read_high: Quantity | None = None
    """The least β that reads as 1."""
    delta: float | None = None
    """Put the read levels at (1 + δ)·β_hot and (1 − δ)·β_cold."""
    max_gap: Quantity | None = None
    """A limit on every gap, as in 4 or 8GHz."""
    beta_min: Quantity | None = None
    """A limit on how hot a fixed bath may be."""
    beta_max: Quantity | None = None
    """A limit on how cold a fixed bath may be."""
    hidden: Sequence[int] | int | str | None = None
    """The sizes of the trained hidden layers, as in 8,4."""
    seed: int | None = 0
    """For training, mapping, random patterns and noise."""
    proof_seconds: float = 30.0
    """ABC's time limit for a proof."""

    def checked(self) -> "Options":
        """The same choices, with the technology read and every value in its plain type."""
        values = with_technology_read(self.stated())
        values |= {"hidden": _hidden_layers(self.hidden), "seed": self.seed or 0}
        if self.family is None:
            values["family"] = "amplifying" if self.coupling == "autonomous" else "paper"
        if self.optimize is None:
            values["optimize"] = _GOALS.get((str(self.coupling), str(values["family"])), "neurons")
        for name, choices in CHOICES.items():
            check_choice(_CALLED.get(name, name), values[name], choices)
        for name, least in (("max_fanin", 2), ("measure_every", 1), ("seed", 0)):
            if values[name] is not None:
                values[name] = whole(name, values[name], least)
        values["effort"] = whole("effort", self.effort, 1)
        if values["effort"] > 1 and self.is_as_written:
            raise InputError(
                f"--effort deepens the mapper's search, and --strategy {self.strategy} has none",
                hint="leave out --effort, or use --strategy threshold or nor",
            )
        if not 1e-200 <= finite("error", self.error) < 1:
            raise field_error(
                "error", f"is a probability, from 1e-200 to below 1, not {self.error}"
            )
        if finite("proof_seconds", self.proof_seconds) < 0:
            raise field_error("proof_seconds", "cannot be negative")
        if self.coupling != "clock" and (self.measure_every or self.clock_plan != "single-pass"):
            option = "--measure-every" if self.measure_every else "--clock-plan"
            raise InputError(f"{option} applies to a clock", hint="add --coupling clock")
        if self.clock_plan == "refresh" and self.family == "amplifying":
            raise InputError(
                "--family amplifying needs no refresh: with gain, one pass has like capacities",
                hint="leave out --clock-plan",
            )
        return Options(**values)

    def stated(self) -> dict[str, Any]:
        """As keywords of `compile`."""
        return {each.name: getattr(self, each.name) for each in fields(Options)}

    @cached_property
    def technology(self) -> Technology:
        """Of checked options."""
        return load_technology(self.tech)

    @property
    def hidden_layers(self) -> tuple[int, ...] | None:
        return _hidden_layers(self.hidden)

    @property
    def mapped_fanin(self) -> int:
        """The limit for the strategies that always have one."""
        return self.max_fanin or _DEFAULT_FANIN

    @property
    def is_as_written(self) -> bool:
        """Whether each gate, written or trained, becomes a neuron with no mapper between."""
        return self.strategy in ("direct", "trained")

    @property
    def is_timed(self) -> bool:
        """Whether delay comes before area. With no gain, a clock's heat explodes with depth."""
        tapered = self.coupling == "clock" and self.family == "paper"
        clocked_heat = self.optimize == "entropy" and tapered
        return self.optimize in ("depth", "time") or clocked_heat

    @property
    def is_physical(self) -> bool:
        """Whether the goal is a physical cost."""
        return self.optimize in ("time", "entropy")


CHOICES = {f.name: get_args(f.type) for f in fields(Options) if get_origin(f.type) is Literal}
CHOICES["family"] = get_args(FamilyName)
_CALLED = {"clock_plan": "clock plan", "optimize": "goal to optimize"}


def with_technology_read(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """With every key of a technology that is among them applied to `tech`."""
    others = {key: value for key, value in keywords.items() if not is_technology_key(key)}
    changes = {key: value for key, value in keywords.items() if key not in others}
    return others | {"tech": load_technology(others.get("tech", Options.tech), **changes)}


def _hidden_layers(value: Any) -> tuple[int, ...] | None:
    """Layer sizes from a number, a sequence, or text such as "8,4"."""
    if value is None:
        return None
    if isinstance(value, str):
        parts = value.strip("[]() ").replace(",", " ").split()
        value = [int(part) if part.isdecimal() and len(part) < 20 else part for part in parts]
    sizes = value if hasattr(value, "__iter__") else [value]
    return tuple(whole("hidden", size, 1) for size in sizes)
