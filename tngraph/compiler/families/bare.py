"""A neuron with no modulator. Its reservoir heads for β_v, and so overshoots the rails.

That makes the margins wide and the reservoir small. Nothing has to settle and starvation does no
harm, so the run is only as long as the noise requires.
"""

from collections.abc import Sequence
from dataclasses import replace

from tngraph.compiler.families.interface import Family
from tngraph.compiler.sizing.blueprint import Blueprint
from tngraph.compiler.sizing.problem import SizingProblem
from tngraph.physics.machine.device import Device

_HOTTEST_REFERENCE = 0.1  # of the hot rail's β


class Bare(Family):
    couplings = ("measure",)
    refusal = "with no modulator, only a measurement restores its output to a rail"
    starts_cool = False

    def blueprint(self, problem: SizingProblem) -> Blueprint:
        """ε_z; how far β_v lies from the middle, at least, for a 0 and for a 1; and μ."""
        technology = problem.technology
        middle, strongest = technology.midpoint, problem.strongest_mu

        def machine(numbers: Sequence[float], stretch: Sequence[float]) -> Device:
            gap, below, above, mu = numbers
            low, high = gap * (middle - below), gap * (middle + above)
            collector = problem.collector(low, high, stretch, gap)
            time = (1 / mu + 1 / problem.feed(collector)) / gap**2
            return replace(collector, mu=mu, run_time=time)

        one, weight = (
            1.7 * max(technology.read_high, middle),
            sum(map(abs, problem.function.weights)),
        )
        zero, mu = 0.5 * min(technology.read_low, middle), 0.999 * strongest
        quick = min(1.5, 2 / weight) / one, middle, one - middle, mu
        cool = 3 / weight**2 / one, middle - zero, 0.94 * one - middle, mu / 2
        if problem.function.threshold == 0 and weight == -sum(problem.function.weights) > 1:
            cool = (8 / one, *cool[1:])  # a NOR does best with few and large quanta
        bounds = [(1e-3 / one / weight, 30 / one), *[(middle / 100, middle * 100)] * 2]
        bounds.append((strongest / 1e12, strongest))
        return Blueprint(quick, cool, bounds, machine, hottest_reference=_HOTTEST_REFERENCE)
