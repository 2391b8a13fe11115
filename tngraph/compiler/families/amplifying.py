"""A neuron with gain: ε_z is far above the input gaps, and the modulator's gap is small.

No quantum ever leaves at ε_z, so the collector is a heater that the inputs switch, and the
modulator is its load. An input exchanges only ε_k for each ε_z that is delivered.

At a fixed C/ε_z, which counts the quanta in the reservoir, neither its β nor its noise nor the
heat that it draws depends on ε_z. Only the load that it can bear does. So a `Heater` fixes all
else, and ε_z is chosen last.
"""

import math
from dataclasses import replace

from tngraph.circuit.gate import Threshold
from tngraph.compiler.families.interface import Family
from tngraph.compiler.options import Goal, Options
from tngraph.compiler.sizing.heater import Heater
from tngraph.compiler.sizing.problem import (
    SizingProblem,
    UnitDesign,
    rounded,
)
from tngraph.compiler.weights import BathRule
from tngraph.errors import DesignError
from tngraph.physics.technology.model import Technology


class Amplifying(Family):
    couplings = ("measure", "clock", "autonomous")
    has_gain = True

    def bath_rule(self, technology: Technology) -> BathRule:
        return BathRule(technology, rising=False)

    def surcharge(self, function: Threshold) -> float:
        """Heavy weights narrow the bands of a neuron's sources, whose heat grows as the cube."""
        return 0.5 * (sum(map(abs, function.weights)) / 6) ** 3

    def costs(self, function: Threshold, options: Options) -> tuple[float, float]:
        if options.coupling == "measure" or options.optimize == "time":
            return super().costs(function, options)
        return (0.15 + 2 * self.surcharge(function),) * 2

    def design(self, problem: SizingProblem, goal: Goal, score: float) -> UnitDesign:
        """For a measured neuron, which has no load and so can have the least ε_z."""
        technology = problem.technology
        heater = Heater(problem, goal, always_on=False)
        delay = heater.settling / heater.strongest_mu(heater.least_gap)
        wanted = min(heater.gap_against_leak(1.0, delay, 0.0), heater.largest_gap(technology))
        gap = max(heater.least_gap, rounded(wanted, 2, math.floor))
        mu = heater.strongest_mu(gap)
        device = heater.device(gap, 1.0, mu, heater.settling / gap / mu)
        design = problem.trial(device)
        if technology.is_general and design.noisiness == math.inf:
            raise DesignError("with these baths and losses it ends outside its bands")
        return replace(design, noisiness=heater.noisiness(gap) * gap)

    def searches(self, goal: Goal) -> bool:
        return False

    def improved(
        self, problem: SizingProblem, start: UnitDesign, goal: Goal, score: float, thorough: bool
    ) -> UnitDesign:
        return start
