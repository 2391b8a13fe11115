"""The paper's neuron: a modulator of the output's own gap confines the reservoir to the rails."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tngraph.compiler.families.interface import Family
from tngraph.compiler.options import Goal
from tngraph.compiler.sizing.blueprint import Blueprint
from tngraph.compiler.sizing.problem import (
    LARGEST,
    WEAK_COUPLING,
    SizingProblem,
    UnitDesign,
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


class Paper(Family):
    couplings = ("measure", "clock")
    refusal = "it has no gain, so neurons that are always open drain each other"

    def has_rule(self, goal: Goal) -> bool:
        return goal in ("neurons", "depth")

    def by_rule(self, problem: SizingProblem) -> UnitDesign:
        """Spend fixed shares of the band on each loss in turn."""
        technology, function = problem.technology, problem.function
        if (gap := technology.epsilon_z) * technology.beta_cold > LARGEST_EXPONENT / 2:
            raise InputError(
                f"`epsilon_z` times `beta_cold` must be at most {LARGEST_EXPONENT / 2:g}"
            )
        is_felt = problem.needs.tolerance is not None
        shallow, starved, unsettled = _LOSSES_WHEN_FELT if is_felt else _LOSSES_WHEN_READ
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

    def blueprint(self, problem: SizingProblem) -> Blueprint:
        """ε_z; the least |x| of a 0 and of a 1; and μ over what the virtual qubit can feed."""
        technology = problem.technology

        def machine(numbers: Sequence[float], stretch: Sequence[float]) -> Device:
            gap, below, above, fed = numbers
            collector = problem.collector(-below, above, stretch, gap)
            feed = problem.feed(collector)
            modulator = confining_modulator(gap, mu := fed * feed, technology)
            time = (1 / mu + 1 / feed) / gap**2
            return replace(
                collector, mu=mu, mu_prime=modulator.rate, beta_r=modulator.beta, run_time=time
            )

        gap = 3 / technology.beta_cold  # here the modulator opposes the collector least
        margin = _steepness(problem, gap, 0.4) / 2
        quick, cool = (gap, margin, margin, 0.02), (1.4 * gap, 1.2 * margin, 1.8 * margin, 1e-3)
        bounds = [(gap / 300, gap * 15), *[(margin / 30, margin * 30)] * 2, (1e-6, 30)]
        return Blueprint(quick, cool, bounds, machine)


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
