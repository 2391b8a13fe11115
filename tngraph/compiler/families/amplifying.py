"""A neuron with gain: ε_z is far above the input gaps, and the modulator's gap is small.

No quantum ever leaves at ε_z, so the collector is a heater that the inputs switch, and the
modulator is its load. An input exchanges only ε_k for each ε_z that is delivered.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from tngraph.circuit.gate import Threshold
from tngraph.compiler.families.interface import Family
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.blueprint import Blueprint
from tngraph.compiler.sizing.problem import SizingProblem
from tngraph.compiler.weights import BathRule
from tngraph.couplings.table import COUPLINGS
from tngraph.physics.machine.device import Device

# A measured neuron has no load, and with no bounds on its gaps it would turn into a bare one.
_LEAST_GAIN = 2.0  # ε_z over an input's gap
_OVER_MODULATOR = 10.0  # ε_z over ε_M
_COLDEST_LOAD = 4.0  # β_r over the cold rail's


class Amplifying(Family):
    couplings = ("measure", "clock", "autonomous")
    has_gain = True

    def bath_rule(self, options: Options) -> BathRule:
        is_driven = not COUPLINGS[options.coupling].offers_rails
        return BathRule(options.technology, rising=False, is_driven=is_driven)

    def surcharge(self, function: Threshold) -> float:
        """Heavy weights narrow the bands of a neuron's sources, whose heat grows as the cube."""
        return 0.5 * (sum(map(abs, function.weights)) / 6) ** 3

    def costs(self, function: Threshold, options: Options) -> tuple[float, float]:
        if COUPLINGS[options.coupling].offers_rails:
            return super().costs(function, options)
        from tngraph.compiler.sizing.gain.library import price_of

        return (price_of(function, options),) * 2

    def blueprint(self, problem: SizingProblem) -> Blueprint:
        """For a measured neuron: ε_z; the least |x| of a 0 and of a 1; μ over what the virtual
        qubit can feed; ε_M; the modulator's power over the heater's; and β_r."""
        technology = problem.technology
        heating = ~problem.corners.ones  # a heater that starves while it is off does no harm

        def machine(numbers: Sequence[float], stretch: Sequence[float]) -> Device:
            gap, below, above, fed, small_gap, load, beta_r = numbers
            collector = problem.collector(-below, above, stretch, gap)
            feed = problem.feed(collector, heating)
            power = gap * feed / (1 + 1 / fed)
            return replace(
                collector,
                mu=fed * feed,
                mu_prime=load * power / small_gap,
                epsilon_m=small_gap,
                beta_r=beta_r,
                run_time=1 / power,
            )

        def rooms(device: Device) -> list[float]:
            small = [_LEAST_GAIN * gap for gap in device.epsilon[1:]]
            small.append(_OVER_MODULATOR * (device.epsilon_m or device.epsilon_z))
            return [math.log(device.epsilon_z / each) for each in small]

        cold, swing = technology.beta_cold, technology.swing
        least = 1.05 * _LEAST_GAIN * max(map(abs, problem.function.weights)) / swing
        beta_r = min(_COLDEST_LOAD * cold, technology.beta_max or math.inf) / 1.01
        quick = max(1.6 * least, 5 / cold), 0.2, 1.4, 0.3, 0.3 / cold, 2.0, beta_r
        cool = max(5 * least, 5 / cold), 0.3, 4.6, 0.02, 0.2 / cold, 4.0, min(beta_r, 1.5 * cold)
        bounds = [(0.1 / cold, 1e4 * least), (0.01, 50), (0.01, 50), (1e-6, 1e3)]
        bounds += [(0.01 / cold, 20 / cold), (1e-3, 1e3), (technology.read_high, beta_r * 1.01)]
        return Blueprint(quick, cool, bounds, machine, rooms)
