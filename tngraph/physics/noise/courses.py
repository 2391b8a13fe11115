"""What a noisy run knows of each reservoir, and how long that lets its steps be."""

import math
from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, record_type
from tngraph.physics.rates.records import Record

_LONGEST_LEAP = 2.0  # time constants
_AVERAGED = 32.0  # a reservoir with more time constants in a sweep passes on only its mean
_WIDE = 0.14  # a relative σ beyond which the rates bend within the noise, and leaps shorten
_SHORTEST_SHARE = 0.015  # of the longest leap, however wide it is
_OUTWEIGHED = 0.1  # a drain below this share of a reservoir's own rate cannot run away with it
_NARROWEST = 1e-6  # the least relative σ that sets the accuracy

COURSE = record_type(
    "temperature",
    "per_heat",  # 1/C
    "average",  # of T over the sweep; foreseen, until its neuron has had its turn
    "rise",  # the same
    "drift",  # dT/dt with no noise
    "rate",  # of relaxation under its own neuron
    "memory",  # the time in which it forgets its noise, or moves on
    "width",  # σ/T
    "fineness",  # one over the σ of its energy
    "pace",  # its longest leap with no drift
    "bend",  # how far its course was from straight, in σ
    "anchor",  # T when its neuron's rates were found
    "pull",  # how much its sources' links move those rates
    "assumed",  # the power from its consumers, as the sweep before found it
    "expected",  # the same, as this one finds it
    "owed",  # their heat beyond that
    "drain",  # the rate at which they pull it along
)


class Scales(NamedTuple):
    quickest: float  # rate of relaxation
    drain: float  # the largest that matters
    resolving: float  # the longest sweep for the noise of the neurons that read a reservoir
    smooth: float  # the longest in which every source's course is nearly straight


@inlined
def response(decay: float) -> tuple[float, float]:
    """In a leap of so many time constants: the share of a push that is left at its end, and the
    share of that which is there on average."""
    if -1.0 <= decay <= 2.0:
        return 1.0 / (1.0 + 0.5 * decay), 0.5
    return (1.0 / decay, 1.0 - 1.0 / decay) if decay > 0.0 else (1.0, 0.0)


@inlined
def gauge(course: Record, shaking: float) -> None:
    """From its drift and rate, and the variance that the jumps add to its energy in unit time."""
    beta = 1.0 / course.temperature
    part, forgetting = course.per_heat * beta, abs(course.rate) + abs(course.drift) * beta
    course.memory = 1.0 / max(forgetting, 1e-300)
    variance = max(0.5 * shaking * part * course.memory * part, course.per_heat, _NARROWEST**2)
    course.width = min(math.sqrt(variance), _WIDE)
    course.fineness = part / course.width
    decay = _LONGEST_LEAP if course.rate > 0.0 else 0.5
    if variance > _WIDE**2:
        decay *= max((_WIDE**2 / variance) ** 2, _SHORTEST_SHARE)
    course.pace = decay / max(abs(course.rate), 1e-300)


@inlined
def _longest_move(course: Record) -> float:
    """The leap in which the error of its drift is a small part of its σ."""
    excess = abs(course.drift) - 3.0 * course.width * max(course.rate, 0.0) * course.temperature
    if excess <= 0.0:
        return math.inf
    speed = excess / course.temperature
    return math.sqrt(0.5 * course.width * speed / (speed + abs(course.rate))) / speed


@inlined
def share_for_source(course: Record) -> float:
    """Of the sweep: a consumer's leap in which this reservoir does not move by much."""
    if abs(course.rise) <= 4.0 * course.width * course.average:
        return 1.0
    excess = abs(course.rise) / course.average - 3.0 * course.width
    return math.sqrt(0.5 * course.width) / excess


@inlined
def next_leap(course: Record, sweep: float, longest: float, left: float) -> float:
    step = min(longest, _longest_move(course))
    if course.rate * sweep <= _AVERAGED:
        step = min(step, max(course.pace, sweep * (0.1 / _AVERAGED)))
    return min(step, 0.5 * left) if 0.0 < step < 0.8 * left else left


@inlined
def time_scales(courses: np.ndarray, sweep: float) -> Scales:
    """After a sweep of this length."""
    quickest = drain = 1e-300
    resolving = smooth = math.inf
    bend = 0.25
    for course in courses:
        quickest = max(quickest, course.rate)
        if course.drain > _OUTWEIGHED * course.rate:
            drain = max(drain, course.drain)
        if course.drain:
            bend = max(bend, course.bend)
            smooth = smooth if sweep else min(smooth, _longest_move(course))
        if course.pull:
            resolving = min(resolving, course.pace)
    return Scales(quickest, drain, resolving, sweep / math.sqrt(bend) if sweep else smooth)
