"""Measurement: an agent reads each reservoir, and hands its consumers a rail."""

import numpy as np

from tngraph.couplings.interface import (
    LEAVES_OUT_CONTROL,
    Budget,
    Conditions,
    Coupling,
    Engine,
    Margin,
)
from tngraph.couplings.measure.engine import MeasureEngine
from tngraph.netlist.behaviour import Behaviour
from tngraph.netlist.model import Netlist
from tngraph.physics.machine.reading import margin
from tngraph.physics.noise.law import Noise, stated_chance


class Measure(Coupling):
    note = LEAVES_OUT_CONTROL
    longest_run = 1e270
    offers_rails = True

    def describe(self, netlist: Netlist) -> str:
        return "measurement"

    def engine(self, netlist: Netlist, conditions: Conditions) -> Engine:
        return MeasureEngine(netlist, conditions)

    def budget(self, netlist: Netlist) -> Budget:
        return Budget(
            patterns=4096,
            shots=2**20,
            fabricated_patterns=1024,
            followed_cells=3e7,
            map_points=2e6 / (len(netlist.neurons) + 1),
            simulated_inputs=10,
        )

    def logic(self, behaviour: Behaviour) -> np.ndarray:
        return behaviour.reading

    def margins(self, netlist: Netlist, behaviours: list[Behaviour]) -> list[Margin]:
        worst = {each: _worst_margin(each) for each in dict.fromkeys(behaviours)}
        pairs = zip(netlist.ordered, behaviours, strict=True)
        return [Margin(neuron.name, *worst[behaviour]) for neuron, behaviour in pairs]


def _worst_margin(behaviour: Behaviour) -> tuple[float, float, float]:
    """In β, in σ, and as the chance of a misread."""
    technology, aim = behaviour.device.technology, behaviour.aim
    levels = np.where(aim, technology.read_high, technology.read_low)[:, None]
    spread = Noise().spread(behaviour.device, behaviour.exponents, levels)
    scores = np.where(aim, -1, 1) * spread.scores[:, 0]
    case = scores.argmin()
    room = float(margin(behaviour.beta[case], aim[case], technology))
    return room, room / float(spread.sigma[case]), float(stated_chance(scores[case]))
