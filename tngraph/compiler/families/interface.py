"""What every family of neuron provides to the mapper and to sizing."""

from abc import ABC, abstractmethod
from functools import lru_cache

from tngraph.circuit.gate import NOR, Threshold
from tngraph.compiler.options import Goal, Options
from tngraph.compiler.sizing.blueprint import Blueprint
from tngraph.compiler.sizing.problem import SizingProblem, UnitDesign
from tngraph.compiler.sizing.tuning import BRIEF, Aim, Tuner
from tngraph.compiler.weights import BathRule
from tngraph.physics.machine.worst_case import Requirements
from tngraph.physics.noise.law import score_needed
from tngraph.physics.technology.model import Technology

_IN_REACH = 6.0  # times the time of a NOR
_TYPICAL_NEURONS = 20  # among which the error is shared, before the network is known


class Family(ABC):
    """`score` is how far out the noise of a reading has to lie; see `score_needed`."""

    couplings: tuple[str, ...]
    """Those that it can work under."""
    refusal: str = ""
    """Why it cannot work under the others."""

    has_gain = False
    """Whether a neuron can drive others like itself. Its size then follows from its load."""

    starts_cool = True
    """Whether its start for entropy is within a few per cent of the best, on an ideal device."""

    def bath_rule(self, options: Options) -> BathRule:
        return BathRule(options.technology)

    def surcharge(self, function: Threshold) -> float:
        """On a neuron that is merely counted, where its weights cost far more than others'."""
        return 0.0

    def costs(self, function: Threshold, options: Options) -> tuple[float, float]:
        """In the time or the entropy of the goal: while the output is 0, and while it is 1."""
        tuner = self.tuner_on_rails(function, options.technology)
        problem, design = tuner.problem, self.priced(tuner, options)
        if options.optimize == "time":
            return (design.noisiness * design.device.run_time,) * 2
        entropy, shares = problem.run(design.device)["entropy"], problem.corners.shares
        sides = ~problem.corners.ones, problem.corners.ones
        low, high = (entropy[side] @ shares[side] / max(shares[side].sum(), 1e-9) for side in sides)
        return design.noisiness * low, design.noisiness * high

    def has_rule(self, goal: Goal) -> bool:
        """Whether this goal is sized `by_rule`, with no search."""
        return False

    def by_rule(self, problem: SizingProblem) -> UnitDesign:
        raise NotImplementedError

    @abstractmethod
    def blueprint(self, problem: SizingProblem) -> Blueprint:
        """Its free numbers, and where the search starts."""

    def design(self, problem: SizingProblem, goal: Goal, score: float) -> UnitDesign:
        """A machine that works, found quickly. Raises `DesignError` if none is."""
        if self.has_rule(goal):
            return self.by_rule(problem)
        tuner = self.tuner(problem.function, problem.needs, problem.technology)
        return tuner.tuned(Aim(goal, score), 0)

    def tuner(self, function: Threshold, needs: Requirements, technology: Technology) -> Tuner:
        return _tuner(self, function, needs, technology)

    def tuner_on_rails(self, function: Threshold, technology: Technology) -> Tuner:
        return self.tuner(function, Requirements((0.0,) * len(function.weights)), technology)

    def priced(self, tuner: Tuner, options: Options) -> UnitDesign:
        """Near enough to the best machine to compare kinds by, before the network is known."""
        aim = typical_aim(options)
        first = tuner.tuned(aim, 0)
        is_close = self.starts_cool if aim.goal == "entropy" else not self._may_be_quick(first, aim)
        if tuner.starts_near(aim.goal) and is_close:
            return first
        return tuner.tuned(aim, BRIEF)

    def _may_be_quick(self, first: UnitDesign, aim: Aim) -> bool:
        """Whether its time is in reach, and so worth a search."""
        nor = self.tuner_on_rails(NOR, first.device.technology)
        if not nor.has_design():
            return True
        own, usual = (each.noisiness * each.device.run_time for each in (first, nor.tuned(aim, 0)))
        return own < _IN_REACH * usual


def typical_aim(options: Options) -> Aim:
    return Aim(options.optimize, score_needed(options.error / _TYPICAL_NEURONS))


@lru_cache(maxsize=512)
def _tuner(
    family: Family, function: Threshold, needs: Requirements, technology: Technology
) -> Tuner:
    """One compile meets a kind in its prices, and again in each mapping that it sizes."""
    problem = SizingProblem(function, needs, technology)
    return Tuner(problem, family.blueprint(problem))
