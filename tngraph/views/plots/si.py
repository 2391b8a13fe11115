"""Axes in SI units, for a technology that has `kelvin`."""

import math
import re

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.units import BOLTZMANN, Units


def mark_temperatures(technology: Technology, *axes: Axis) -> None:
    """In SI, label these axes of β with temperatures. They stay linear in β."""
    units = technology.units
    if units.kelvin:
        for axis in axes:
            axis.set_major_locator(_RoundTemperatures(units.kelvin))
            axis.set_major_formatter(FuncFormatter(lambda beta, _: units.temperature(beta, 8)))
            label = axis.get_label_text().replace("inverse temperature", "temperature")
            axis.set_label_text(re.sub(r"(?<!\S)β(?= of )", "T", label, count=1))


def entropy_scale(in_si: Units | bool) -> tuple[float, str]:
    """What to multiply an entropy by, and what to add to the label of its axis."""
    return (BOLTZMANN, " (J/K)") if in_si else (1.0, "")


class _RoundTemperatures(MaxNLocator):
    """Even ticks of β, each moved a little, to a temperature of few digits."""

    def __init__(self, kelvin: float) -> None:
        super().__init__(7)
        self._kelvin = kelvin

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        even = np.array(super().tick_values(vmin, vmax))
        leeway = 0.2 * (even[1] - even[0])
        return [self._rounded(beta, leeway) for beta in even.tolist()]

    def _rounded(self, beta: float, leeway: float) -> float:
        if abs(beta) < leeway:
            return 0.0
        exact = self._kelvin / beta
        decade = 10.0 ** math.floor(math.log10(abs(exact)))
        steps = (decade * factor / 10**digits for digits in range(7) for factor in (1, 0.5))
        betas = (self._kelvin / (round(exact / step) * step) for step in steps)
        return next((each for each in betas if abs(each - beta) <= leeway), beta)
