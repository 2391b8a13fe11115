"""What every family of neuron provides to the mapper and to sizing."""

from abc import ABC, abstractmethod

from tngraph.circuit.gate import Threshold
from tngraph.compiler.options import Goal, Options
from tngraph.compiler.sizing.problem import SizingProblem, UnitDesign
from tngraph.compiler.weights import BathRule
from tngraph.physics.noise.law import score_needed
from tngraph.physics.technology.model import Technology

_TYPICAL_NEURONS = 20  # among which the error is shared, before the network is known


class Family(ABC):
    """`score` is how far out the noise of a reading has to lie; see `score_needed`."""

    couplings: tuple[str, ...]
    """Those that it can work under."""
    refusal: str = ""
    """Why it cannot work under the others."""

    has_gain = False
    """Whether a neuron can drive others like itself. Its size then follows from its load."""

    def bath_rule(self, technology: Technology) -> BathRule:
        return BathRule(technology)

    def surcharge(self, function: Threshold) -> float:
        """On a neuron that is merely counted, where its weights cost far more than others'."""
        return 0.0

    def costs(self, function: Threshold, options: Options) -> tuple[float, float]:
        """In the time or the entropy of the goal: while the output is 0, and while it is 1."""
        problem = SizingProblem.on_rails(function, options.technology)
        design = self.design(
            problem, options.optimize, score_needed(options.error / _TYPICAL_NEURONS)
        )
        if options.optimize == "time":
            return (design.noisiness * design.device.run_time,) * 2
        entropy, shares = problem.run(design.device)["entropy"], problem.corners.shares
        sides = ~problem.corners.ones, problem.corners.ones
        low, high = (entropy[side] @ shares[side] / max(shares[side].sum(), 1e-9) for side in sides)
        return design.noisiness * low, design.noisiness * high

    @abstractmethod
    def design(self, problem: SizingProblem, goal: Goal, score: float) -> UnitDesign:
        """A machine that works, by rule. It is quick enough to price every function with."""

    @abstractmethod
    def searches(self, goal: Goal) -> bool:
        """Whether `improved` is worth its time."""

    @abstractmethod
    def improved(
        self, problem: SizingProblem, start: UnitDesign, goal: Goal, score: float, thorough: bool
    ) -> UnitDesign:
        """One that costs no more than `start`. If thorough, the weights are searched too."""
