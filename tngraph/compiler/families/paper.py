"""The paper's neuron: a modulator of the output's own gap confines the reservoir to the rails."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tngraph.compiler.families.interface import Family
from tngraph.compiler.options import Goal
from tngraph.compiler.sizing.problem import (
    LARGEST,
    WEAK_COUPLING,
    SizingProblem,
    UnitDesign,
    room_in_limits,
    rounded,
    too_wide,
)
from tngraph.errors import DesignError, InputError
from tngraph.physics.machine.construction import build_device, confining_modulator
from tngraph.physics.machine.device import Device
from tngraph.physics.rates.occupation import log_occupation_drop
from tngraph.physics.technology.model import LARGEST_EXPONENT, Technology

# The shares of a band that go to finite steepness, to starvation and to unfinished settling.
# The rest is left for noise, and in a clocked source for droop.
_LOSSES_WHEN_READ = (0.07, 0.08, 0.03)
_LOSSES_WHEN_FELT = (0.25, 0.15, 0.08)
_INFEASIBLE = 1e4
_BEYOND_LIMITS = 100.0  # on ln(cost), for all of a limit


class Paper(Family):
    couplings = ("measure", "clock")
    refusal = "it has no gain, so neurons that are always open drain each other"

    def design(self, problem: SizingProblem, goal: Goal, score: float) -> UnitDesign:
        """Spend fixed shares of the band on each loss in turn."""
        technology, function = problem.technology, problem.function
        if technology.epsilon_z * technology.beta_cold > LARGEST_EXPONENT / 2:
            raise InputError(
                f"`epsilon_z` times `beta_cold` must be at most {LARGEST_EXPONENT / 2:g}"
            )
        gap = technology.epsilon_z
        if self.searches(goal):  # here the modulator opposes the collector least
            gap = rounded(3 / technology.beta_cold, 2, round)
        generous = self.searches(goal) or problem.needs.tolerance is not None
        shallow, starved, unsettled = _LOSSES_WHEN_FELT if generous else _LOSSES_WHEN_READ
        alpha = _steepness(problem, gap, shallow)
        slopes = [alpha * weight for weight in function.weights]
        device = _build(slopes, alpha * (function.threshold - 0.5), gap, technology)
        if technology.is_lossy:  # starvation sets the largest μ, and losses only want it larger
            lossless = SizingProblem(function, problem.needs, technology.lossless)
            fed = _fed(lossless, replace(device, technology=lossless.technology), starved)
            device = replace(fed, technology=technology)
        else:
            device = _fed(problem, device, starved)
        device = _settled(problem, device, unsettled)
        design = problem.trial(device)
        if not all(room > 0 for room, _ in design.headroom):
            hint = "widen the read bands, or choose another `epsilon_z`"
            raise DesignError("no run time lets it read right on this technology", hint=hint)
        return design

    def searches(self, goal: Goal) -> bool:
        return goal in ("time", "entropy")

    def improved(
        self, problem: SizingProblem, start: UnitDesign, goal: Goal, score: float, thorough: bool
    ) -> UnitDesign:
        """Nelder–Mead over ε_z, the two margins, μ and the run time."""
        from scipy.optimize import minimize

        first, technology, corners = start.device, problem.technology, problem.corners
        levels = corners.bits @ first.signed_gaps[1:] * technology.swing - first.offset
        low, high = levels[: corners.zeros].max(), levels[corners.zeros :].min()
        scarcity = problem.least_occupation(first)

        def device_at(point: np.ndarray) -> Device | None:
            """Each coordinate is the logarithm of a factor on the start, and acts on its own."""
            gap, below, above, coupling, settling, *stretch = np.exp(point.clip(-20, 20)).tolist()
            line = problem.line(low * below, high * above, stretch)
            if line is None or first.epsilon_z * gap * technology.beta_cold > 50:
                return None
            device = _build(*line, first.epsilon_z * gap, technology)
            if not 0 <= device.beta_0 < 1e3 * technology.beta_cold:
                return None
            mu = min(first.mu * coupling * problem.least_occupation(device) / scarcity, device.mu)
            if mu < 1e-280:
                return None
            return _with_rate(device, mu, first.run_time * settling * (first.mu / mu))

        def cost(point: np.ndarray) -> float:
            device = device_at(point)
            return _INFEASIBLE if device is None else _judged(problem, problem.trial(device), goal)

        point = np.zeros(5 + problem.stretches if thorough else 5)
        steps = np.full(len(point), -0.1)
        steps[:5] = 0.3, -0.15, -0.15, -1.0 if goal == "entropy" else 0.5, -0.2
        for restart in range(2 if thorough else 1):
            simplex = np.vstack([point, point + np.diag(steps / (1 + restart))])
            budget = 60 * len(point) if thorough else 50
            options = {"initial_simplex": simplex, "maxfev": budget, "xatol": 0.01, "fatol": 1e-3}
            point = minimize(cost, point, method="Nelder-Mead", options=options).x
        if (best := device_at(point)) is None:
            return start
        design = problem.trial(_with_rate(best, rounded(best.mu, 4, math.floor), best.run_time))
        return min(start, design, key=lambda each: _judged(problem, each, goal))


def _build(slopes: Sequence[float], offset: float, gap: float, technology: Technology) -> Device:
    """With the strongest μ that leaves both couplings weak."""
    modulator = confining_modulator(gap, 1.0, technology)
    mu = WEAK_COUPLING * technology.gamma / max(modulator.rate, 1)
    modulator = modulator._replace(rate=mu * modulator.rate)
    return build_device(slopes, offset, technology, epsilon_z=gap, mu=mu, modulator=modulator)


def _with_rate(device: Device, mu: float, run_time: float = 0.0) -> Device:
    return replace(device, mu=mu, mu_prime=mu * (device.mu_prime / device.mu), run_time=run_time)


def _steepness(problem: SizingProblem, gap: float, share: float) -> float:
    """The α at which the ideal steady state lies `share` of a band from its rail."""
    technology, weights = problem.technology, np.array(problem.function.weights)
    hot, cold = technology.rails
    low, high = (share * band for band in problem.needs.bands(technology))
    needed = max(
        log_occupation_drop(gap, hot + low, cold) - log_occupation_drop(gap, hot, hot + low),
        log_occupation_drop(gap, hot, cold - high) - log_occupation_drop(gap, cold - high, cold),
    )
    levels = (problem.corners.baths - hot) / technology.swing @ weights
    alpha = needed / np.abs(levels - (problem.function.threshold - 0.5)).min()
    if weights.sum() > 0:  # the reference gap must keep the sign that gives β₀ ≥ 0
        alpha = max(alpha, 1.5 * gap * technology.swing / weights.sum())
    return rounded(alpha, 2, math.ceil)


def _fed(problem: SizingProblem, strongest: Device, share: float) -> Device:
    """With the μ at which starvation takes `share` of a band."""
    technology = problem.technology
    supply = min(technology.gamma, technology.chi**2 / technology.gamma)
    mu = min(1e-3 * problem.least_occupation(strongest) * supply, strongest.mu)
    if mu < 1 / LARGEST:
        raise too_wide(problem.function)
    unloaded = problem.run(_with_rate(strongest, 1e-9 * mu))["steady"]
    for _ in range(3):  # the loss is nearly in proportion to μ
        steady = problem.run(_with_rate(strongest, mu))["steady"]
        loss = (np.abs(steady - unloaded) / problem.bands).max()
        mu = min(mu * share / max(loss, 1e-3 * share), strongest.mu)
    return _with_rate(strongest, rounded(mu, 2, math.floor))


def _settled(problem: SizingProblem, device: Device, share: float) -> Device:
    """With the run time that leaves `share` of a band still to settle."""
    duration = 0.0
    for _ in range(12):  # the distance falls nearly as an exponential
        runs = problem.run(replace(device, run_time=duration))
        left = np.abs(runs["beta"] - runs["steady"]) / problem.bands
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            step = (np.log(left / share) / runs["rate"]).max()
        if not duration + step < LARGEST:
            raise too_wide(problem.function)
        duration = max(duration + step, duration / 4)
        if abs(step) < 0.03 * duration:
            break
    return replace(device, run_time=rounded(duration, 3, math.ceil))


def _judged(problem: SizingProblem, design: UnitDesign, goal: Goal) -> float:
    """The logarithm of what it costs at the capacity that its headroom calls for."""
    if (least := min(room for room, _ in design.headroom)) <= 0:
        return _INFEASIBLE / 2 - least
    capacity = design.noisiness
    if problem.needs.tolerance is not None:  # droop falls as 1/C, and outweighs noise
        capacity = max(beta**2 / room for room, beta in design.headroom)
    time, entropy = math.log(design.device.run_time), math.log(design.worst.entropy)
    # A clocked consumer's heat sets the capacities, and so the times, of all before it.
    time_weight = 0.3 if any(problem.needs.tolerances) else 1.0
    if goal == "entropy":
        time_weight = 0.003  # a slower neuron never makes more entropy, so time breaks the tie
    beyond = _BEYOND_LIMITS * sum(max(0.01 - room, 0) for room in room_in_limits(design.device))
    return math.log(capacity) + time_weight * time + (1 - time_weight) * entropy + beyond
