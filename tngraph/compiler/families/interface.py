"""What every family of neuron provides to the mapper and to sizing."""

from abc import ABC, abstractmethod

from tngraph.compiler.options import Goal
from tngraph.compiler.sizing.problem import SizingProblem, UnitDesign


class Family(ABC):
    """`score` is how far out the noise of a reading has to lie; see `score_needed`."""

    couplings: tuple[str, ...]
    """Those that it can work under."""
    refusal: str = ""
    """Why it cannot work under the others."""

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
