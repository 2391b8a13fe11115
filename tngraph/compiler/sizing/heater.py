"""An amplifying neuron by a rule of fixed shares."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tngraph.compiler.options import Goal
from tngraph.compiler.sizing.problem import (
    LARGEST,
    WEAK_COUPLING,
    SizingProblem,
    rounded,
    too_wide,
)
from tngraph.couplings.autonomous.bands import LEFT_TO_SETTLE
from tngraph.errors import DesignError
from tngraph.physics.machine.construction import build_device
from tngraph.physics.machine.device import Device, Modulator
from tngraph.physics.rates.bath_laws import flip_rate
from tngraph.physics.rates.occupation import occupation
from tngraph.physics.solvers.response import solve
from tngraph.physics.technology.model import Technology

_FROZEN = 25.0  # the least ε_z·β
_TO_THE_LEAK = 0.05  # of the room for noise


@dataclass(frozen=True)
class Shares:
    """Of the width of a band, and of the half unit between a weighted sum and its threshold."""

    leak: float  # to a heater that is not quite on, or not quite off
    load: float
    inputs: float  # of the half unit, to inputs that are off their rails


def shares_for(goal: Goal) -> Shares:
    """The run time is exponential in α, so for time the leak gets what the load would have had."""
    return Shares(0.5, 0.15, 0.1) if goal == "time" else Shares(0.1, 0.6, 0.33)


class Heater:
    """One kind of neuron, but for its size. Pairs hold the hot state, and then the cold one.

    Each band is shared between the leak, the load, what is left to settle, and noise on either
    side. `bearing` is the most heat that consumers may bring or take within one delay, over C.
    The shares are those of a machine with no losses, which its size then has to outweigh.
    """

    def __init__(self, problem: SizingProblem, goal: Goal, always_on: bool) -> None:
        self._technology, technology = problem.technology, problem.technology.lossless
        if self._technology.is_lossy:
            problem = SizingProblem(problem.function, problem.needs, technology)
        self.problem = problem
        if not technology.beta_hot:
            raise DesignError(
                "a heater cannot reach an infinite temperature",
                hint=f"raise `beta_hot` to {technology.read_low / 2:.3g}",
            )
        self._rails, shares = np.array(technology.rails), shares_for(goal)
        self._felt = problem.needs.tolerance is not None
        self._inward = np.array(problem.needs.bands(technology))
        self._outward = np.full(2, problem.needs.tolerance or 0.0)
        if technology.beta_max is not None:
            self._outward[1] = min(self._outward[1], technology.beta_max - technology.beta_cold)
        widths = self._inward + self._outward
        self._epsilon_m = rounded(2 / technology.beta_cold, 2, round)
        self.least_gap = rounded(_FROZEN / (technology.beta_hot - self._outward[0]), 2, math.ceil)
        # How far β can move for a change of the heating by its full amount, anywhere in a band.
        self._coldest = self._rails + np.array([self._inward[0], self._outward[1]])
        span, _ = self._modulating(self._rails + self._outward * [-0.5, 0.5])
        up, down = self._modulating(self._coldest)
        self._give = (span[0] - span[1]) / (self._epsilon_m * up * down)
        allowed = (shares.leak if self._felt else max(shares.leak, 0.15)) * widths / self._give
        self._line = self._steep_line(allowed)
        self.least_gap = max(self.least_gap, rounded(2 * math.fsum(self.gaps), 2, math.ceil))
        self._fed_mu, delivered, self._leaks = self._fed(allowed[0])
        # Always on, a load is a current against the heater's. Otherwise it is heat in a reservoir.
        response = self._give if always_on else self._coldest**2
        load = float((shares.load * widths / response).min()) if self._felt else 0.0
        self._droops = load * response
        spare = widths - self._give * self._leaks - self._droops
        self._noise = spare / (int(self._felt) + 1 / (1 - LEFT_TO_SETTLE))
        self.settling = self._settling()
        """The quanta that its heater could pass in one delay, over C/ε_z."""
        self.bearing = load * self.settling * delivered if always_on else load

    def noisiness(self, epsilon_z: float) -> float:
        """The C/ε_z that it needs, over the square of the score.

        Its heater's quanta, its consumers' and those of its modulator each add to the variance.
        """
        consumers = self._droops * 2 * max(map(abs, self.gaps)) / epsilon_z
        shot = self._give * [1.0, self._leaks[1]] + consumers
        variances = (self._rails + self._outward * [0, 1]) ** 2 * (shot / 2 + 1 / epsilon_z)
        return float((variances / self._noise**2).max())

    def gap_against_leak(self, quanta: float, delay: float, idle: float) -> float:
        """The ε_z at which the leak takes little of a band, while it is open and in `idle` time."""
        technology = self._technology
        leaking = technology.leak * np.abs(1 / self._coldest - 1 / technology.environment)
        exposure = self._give * delay / self.settling + self._coldest**2 * idle
        capacity = float((leaking * exposure / (_TO_THE_LEAK * self._noise)).max())
        return min(capacity, self._most_power * delay / self.settling) / quanta

    def largest_gap(self, technology: Technology) -> float:
        """The ε_z that its limits allow."""
        limit = technology.max_gap or math.inf
        reference = min(limit, self.bias / technology.beta_min if technology.beta_min else limit)
        largest = min(limit, reference + math.fsum(self.gaps))
        if max(map(abs, self.gaps)) > limit:
            return 0.0
        return rounded(largest * (1 - 1e-9), 3, math.floor)

    @property
    def bias(self) -> float:
        """ε₀·β₀"""
        slopes, offset = self._line
        technology = self.problem.technology
        return -offset - technology.beta_hot * math.fsum(slopes) / technology.swing

    @property
    def gaps(self) -> list[float]:
        """s_k·ε_k of its inputs."""
        return [slope / self.problem.technology.swing for slope in self._line[0]]

    def strongest_mu(self, epsilon_z: float) -> float:
        """At which it is not starved, and μ′ is still weak."""
        return rounded(min(self._fed_mu, self._most_power / epsilon_z), 3, math.floor)

    @cached_property
    def _most_power(self) -> float:
        """The μ·ε_z that a weakly coupled modulator can take away."""
        drop = float(-np.diff(occupation(self._epsilon_m * self._rails))[0])
        return 0.5 * WEAK_COUPLING * self.problem.technology.gamma * self._epsilon_m * drop

    def device(
        self, epsilon_z: float, capacity: float, mu: float, run_time: float,
        heated: float = 0.0, cooled: float = 0.0,
    ) -> Device:  # fmt: skip
        """With its levels centred for a load that is `heated` and `cooled` shares of `bearing`."""
        technology = self._technology
        hot, cold = self._levels(heated, cooled)
        bare = self._collector(epsilon_z, mu)
        heating = epsilon_z * self._entering(bare).max()
        drop = occupation(self._epsilon_m * hot) - occupation(self._epsilon_m * cold)
        rate = float(heating / (self._epsilon_m * drop))
        stimulated = technology.bath_law.stimulated
        rate /= 1 - rate / flip_rate(technology.gamma, self._epsilon_m * cold, stimulated)  # series
        rate = float(f"{rate / flip_rate(1.0, self._epsilon_m * hot, stimulated):.6g}")
        return build_device(
            *self._line,
            technology,
            epsilon_z=epsilon_z,
            mu=mu,
            modulator=Modulator(self._epsilon_m, rate, cold),
            capacity=capacity,
            run_time=run_time,
        )

    def _modulating(self, betas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates at which a reservoir at each β excites and relaxes the modulator, over μ′."""
        stimulated, exponents = self._technology.bath_law.stimulated, self._epsilon_m * betas
        flips = np.array([flip_rate(1.0, each, stimulated) for each in exponents])
        return flips * occupation(exponents), flips * (1 - occupation(exponents))

    def _levels(self, heated: float, cooled: float) -> tuple[float, float]:
        """Where it settles with no load, with its heater fully on and fully off."""
        if not self._felt:
            return self.problem.technology.rails
        unused = self._droops * (1 - min(heated + cooled, 1)) / 2
        hot = self._rails[0] - self._outward[0] + self._noise[0] + unused[0]
        cold = self._rails[1] + self._outward[1] - self._noise[1] - unused[1]
        hot, cold = hot + heated * self._droops[0], cold - cooled * self._droops[1]
        return float(f"{hot:.5g}"), float(f"{cold:.5g}")

    def _steep_line(self, leaks: np.ndarray) -> tuple[list[float], float]:
        """Slopes and offset at which the heater misses on and off by no more than this."""
        problem, technology = self.problem, self.problem.technology
        on, off = np.log(1 / leaks.clip(max=0.1))
        off = max(on, off)  # which also keeps β₀ above 0
        levels = (problem.corners.baths - technology.beta_hot) / technology.swing
        sums = levels @ problem.function.weights
        bottom, top = sums[~problem.corners.ones].max(), sums[problem.corners.ones].min()
        alpha = rounded((on + off) / (top - bottom), 3, math.ceil)
        offset = float(f"{alpha * top - off:.6g}")
        return [alpha * weight for weight in problem.function.weights], offset

    def _fed(self, allowed: float) -> tuple[float, float, np.ndarray]:
        """The largest μ that leaves the heater even; the share that it delivers; its leaks."""
        problem, technology = self.problem, self.problem.technology
        supply = min(technology.gamma, technology.chi**2 / technology.gamma)
        exponents = self._collector(self.least_gap, 1.0).exponents(problem.corners.baths)
        scarcest = occupation(exponents[~problem.corners.ones]).prod(axis=1).min()
        mu = min(0.03 * supply * scarcest, WEAK_COUPLING * technology.gamma)
        while mu > 1e20 / LARGEST:
            entering = self._entering(self._collector(self.least_gap, mu))
            on, off = entering[~problem.corners.ones], entering[problem.corners.ones]
            leaks = np.array([1 - on.min() / on.max(), off.max() / on.max()])
            if leaks[0] <= 1.15 * allowed and on.max() > 0.85 * mu:
                return mu, float(on.max() / mu), leaks
            mu /= 2
        raise too_wide(problem.function)

    def _settling(self) -> float:
        """From the far rail, or from midway if it is not always on, to near its level."""
        technology = self.problem.technology
        mu = self.strongest_mu(self.least_gap)
        unit = replace(self.device(self.least_gap, self.least_gap, mu, 0), technology=technology)
        corners, times = self.problem.corners, np.geomspace(1e-3, 1e3, 150) / technology.beta_hot
        needed = []
        for bit, noise in enumerate(self._noise):
            rows = unit.exponents(corners.baths[corners.ones == bit][[0] * len(times)])
            start = self.problem.starts[corners.ones == bit][0]
            runs = solve(unit, rows, start=start, duration=times / mu)
            left = -np.log(np.abs(runs["beta"] - runs["steady"]) + 1e-300)
            needed.append(
                np.interp(-math.log(noise * LEFT_TO_SETTLE / (1 - LEFT_TO_SETTLE)), left, times)
            )
        return float(max(needed))

    def _collector(self, epsilon_z: float, mu: float) -> Device:
        technology = self.problem.technology
        return build_device(*self._line, technology, epsilon_z=epsilon_z, mu=mu, modulator=None)

    def _entering(self, collector: Device) -> np.ndarray:
        """The heater's rate on each corner."""
        exponents = collector.exponents(self.problem.corners.baths)
        return -solve(collector, exponents, start=self._rails[1], duration=0)["flux"]
