"""A noisy run of a stage, in leaps over which each path's jumps are counted.

Time passes in sweeps. In each the neurons take their turns in order, and each leaps at its own
pace along the course that its sources took. Within a leap the fluxes answer linearly to the
neuron's own reservoir, by the midpoint rule. That gives a settled reservoir its true variance, and
its consumers the true mean over time, even in leaps of two time constants. Temperatures follow
from the counts, so energy is conserved.
"""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, kernel, subroutine
from tngraph.physics.noise.courses import gauge, next_leap, response, share_for_source, time_scales
from tngraph.physics.noise.draws import net_count, stream_from
from tngraph.physics.noise.linearising import Linear, is_stale, linear_for, linearise
from tngraph.physics.rates.paths import bath_quanta
from tngraph.physics.solvers.stage import Scratch, Stage, State, commit_step, scratch_for

_SHARE_LEFT = 0.25  # the longest sweep, as a share of the time until a reading
_DRAINED = 0.04  # the same, of the time in which consumers would drain a source
_MOST_RESOLVED = 4000  # sweeps of a run that its noise alone may ask for
_MOST_TIME_CONSTANTS = 1e10  # beyond which the counts of a run lose their digits
_UNFELT = 0.004  # a path's noise waits until it adds this share to some reservoir's variance
_DEEPEST = 0.9  # the share of its energy that a reservoir can lose at once


class Span(NamedTuple):
    longest: float  # sweep
    unread: float  # how long after the end the next reading comes
    most_sweeps: int  # after which a run counts as stiff


class Leaper(NamedTuple):
    """For one pattern at a time."""

    stream: np.ndarray
    linear: Linear
    counts: np.ndarray  # of one leap, by path
    quanta: np.ndarray  # of the run, by flux
    moved: np.ndarray  # the same, by reservoir
    scratch: Scratch


class _Sweep(NamedTuple):
    length: float
    is_last: bool


def leaper_for(stage: Stage, generator: np.random.Generator) -> Leaper:
    return Leaper(
        stream_from(generator),
        linear_for(stage),
        counts=np.zeros(stage.paths),
        quanta=np.zeros(len(stage.counts) * stage.paths),
        moved=np.zeros(len(stage.capacities)),
        scratch=scratch_for(stage),
    )


@kernel
def leap(stage: Stage, state: State, left: np.ndarray, span: Span, leaper: Leaper) -> None:
    """Run each pattern for its time in `left`, and leave there what is too stiff to finish."""
    for row in range(len(left)):
        _begin(stage, state, row, leaper)
        length, shortest = 0.0, left[row] / _MOST_RESOLVED  # the first sweep only finds the rates
        for done in range(span.most_sweeps):
            sweep = _Sweep(length, length == left[row])
            _foresee(stage, length, leaper)
            for neuron in range(len(stage.counts)):
                _follow(stage, state, row, neuron, sweep, leaper)
            _settle(stage, length, leaper)
            left[row] -= length
            quickest, drain, resolving, smooth = time_scales(leaper.linear.courses, length)
            is_stiff = left[row] * drain > _DRAINED * (span.most_sweeps - done)
            if is_stiff or not 0.0 < left[row] <= _MOST_TIME_CONSTANTS / quickest:
                break
            unread = _SHARE_LEFT * (left[row] + span.unread + 1.0 / quickest)
            length = min(max(resolving, shortest), smooth, _DRAINED / drain, unread, span.longest)
            length = left[row] if length >= left[row] else min(length, left[row] / 2)
        _finish(stage, state, row, leaper)


@subroutine
def _begin(stage: Stage, state: State, row: int, leaper: Leaper) -> None:
    for reservoir, course in enumerate(leaper.linear.courses):
        course.temperature, leaper.moved[reservoir] = state.temperatures[row, reservoir], 0.0
        course.drift = course.rate = course.assumed = course.expected = course.owed = 0.0
        course.anchor, course.pull = 0.0, 1.0 if reservoir < len(stage.counts) else 0.0
        gauge(course, 0.0)
    for neuron in range(len(stage.counts)):
        for index, path in enumerate(leaper.linear.paths[neuron]):
            path.due_forward = path.due_backward = leaper.quanta[neuron * stage.paths + index] = 0.0
        for tap in leaper.linear.taps[neuron]:
            tap.entropy = 0.0


@subroutine
def _finish(stage: Stage, state: State, row: int, leaper: Leaper) -> None:
    """Book the run as one step. Then move to each consumer the entropy that its heat brought."""
    for reservoir, course in enumerate(leaper.linear.courses):
        leaper.moved[reservoir] += course.owed * course.per_heat
    commit_step(stage, state, row, leaper.quanta, leaper.moved, leaper.scratch, True)
    for neuron in range(len(stage.counts)):
        quanta = leaper.quanta[neuron * stage.paths : (neuron + 1) * stage.paths]
        for k in range(1, stage.counts[neuron]):
            source = stage.sources[neuron, k]
            if 0 <= source < len(stage.counts):
                heat = stage.qubits[neuron, k].gap * bath_quanta(quanta, k)
                beta = leaper.scratch.betas[source] + state.offsets[row, source]
                missed = leaper.linear.taps[neuron, k].entropy - heat * beta
                state.entropy[row, neuron] += missed
                state.entropy[row, source] -= missed


@inlined
def _foresee(stage: Stage, sweep: float, leaper: Leaper) -> None:
    for reservoir, course in enumerate(leaper.linear.courses):
        turned = (course.expected - course.assumed) * course.per_heat
        course.drift += turned
        course.assumed, course.expected, course.drain = course.expected, 0.0, 0.0
        kept, held = response(course.rate * sweep)
        course.rise = max(course.drift * sweep * kept, -0.5 * course.temperature)
        course.average = course.temperature + held * course.rise
        if reservoir >= len(stage.counts):  # it has no neuron here
            course.bend = abs(turned) * sweep / (12.0 * course.width * course.temperature)


@inlined
def _follow(
    stage: Stage, state: State, row: int, neuron: int, sweep: _Sweep, leaper: Leaper
) -> None:
    """Take one neuron through the sweep."""
    linear, length = leaper.linear, sweep.length
    course, longest = linear.courses[neuron], length
    for k in range(1, stage.counts[neuron]):
        source = stage.sources[neuron, k]
        if source >= 0 and linear.taps[neuron, k].drain:
            longest = min(longest, length * share_for_source(linear.courses[source]))
    start, first_drift, left, area = course.temperature, course.drift, length, 0.0
    while True:
        step = next_leap(course, length, longest, left)
        when = 0.5 - (left - 0.5 * step) / length if step < length else 0.0
        _see_sources(stage, state, row, neuron, when, linear)
        if is_stale(stage, neuron, step, linear):
            linearise(stage, neuron, state.opened[row, neuron], linear)
            shorter = next_leap(course, length, longest, left)
            step = shorter if shorter < 0.5 * step else step
        area += step * _count_jumps(stage, neuron, step, sweep.is_last and step == left, leaper)
        left -= step
        if not left > 0.0:
            break
    course.rise, course.average = course.temperature - start, area / length if length else start
    damping = max(1.0 + 0.5 * course.rate * length, course.rate * length, 0.5)
    course.bend = abs(course.drift - first_drift) * length
    course.bend /= 12.0 * damping * course.width * course.average
    for k in range(1, stage.counts[neuron]):
        source, tap = stage.sources[neuron, k], linear.taps[neuron, k]
        if source >= 0:
            linear.courses[source].expected += tap.power
            linear.courses[source].drain += tap.drain


@inlined
def _see_sources(
    stage: Stage, state: State, row: int, neuron: int, when: float, linear: Linear
) -> None:
    """`when` is the share of the sweep that has passed since its middle."""
    for k in range(stage.counts[neuron]):
        source, beta = stage.sources[neuron, k], state.baths[row, neuron, k]
        if source >= 0:
            course = linear.courses[source]
            beta = 1.0 / max(course.average + when * course.rise, 0.25 * course.average)
            beta += state.offsets[row, source]
        linear.links.betas[k] = beta


@inlined
def _count_jumps(stage: Stage, neuron: int, step: float, is_last: bool, leaper: Leaper) -> float:
    """One leap. Returns the mean T over it."""
    linear, counts, capacity = leaper.linear, leaper.counts, stage.capacities[neuron]
    course = linear.courses[neuron]
    start, away = course.temperature, course.temperature - course.anchor
    heat = (course.assumed - course.rate * capacity * away) * step
    for index in range(len(counts)):
        path = linear.paths[neuron, index]
        forward = path.due_forward + path.forward * step
        backward = path.due_backward + path.backward * step
        count = (path.forward - path.backward) * step
        if is_last or path.kick * path.kick * max(forward + backward, 1.0) > _UNFELT:
            count += net_count(leaper.stream, forward, backward) - (forward - backward)
            forward = backward = 0.0
        path.due_forward, path.due_backward, counts[index] = forward, backward, count
        heat -= path.drawn * count
    kept, held = response(course.rate * step)
    change, share = kept * heat * course.per_heat, 1.0
    if change < -_DEEPEST * start:  # it has fewer quanta than were drawn
        change, share = -_DEEPEST * start, -_DEEPEST * start / change
    exposure = (share * away + held * change) * step
    for index in range(len(counts)):
        counts[index] = share * counts[index] + linear.paths[neuron, index].slope * exposure
        leaper.quanta[neuron * stage.paths + index] += counts[index]
    for k in range(1, stage.counts[neuron]):
        source = stage.sources[neuron, k]
        if source >= 0:
            given = stage.qubits[neuron, k].gap * bath_quanta(counts, k)
            linear.courses[source].owed += given
            linear.taps[neuron, k].entropy += given * linear.links.betas[k]
    course.owed -= share * course.assumed * step
    _move(neuron, change, leaper)
    return start + held * change


@inlined
def _move(reservoir: int, change: float, leaper: Leaper) -> None:
    course = leaper.linear.courses[reservoir]
    course.temperature += change
    course.drift -= course.rate * change
    leaper.moved[reservoir] += change


@inlined
def _settle(stage: Stage, sweep: float, leaper: Leaper) -> None:
    """Give each reservoir what its consumers owe it, less what its own neuron has taken away."""
    linear = leaper.linear
    for reservoir in range(len(linear.courses) - 1, -1, -1):
        course = linear.courses[reservoir]
        if not course.owed:
            continue
        kept, held = response(course.rate * sweep)
        paid, change = course.owed, kept * course.owed * course.per_heat
        if change < -_DEEPEST * course.temperature:
            paid *= -_DEEPEST * course.temperature / change
            change = -_DEEPEST * course.temperature
        course.owed -= paid
        _move(reservoir, change, leaper)
        if reservoir >= len(stage.counts):
            continue
        exposure = held * change * sweep
        for index in range(stage.paths):
            passed = linear.paths[reservoir, index].slope * exposure
            leaper.quanta[reservoir * stage.paths + index] += passed
        for k in range(1, stage.counts[reservoir]):
            source, tap = stage.sources[reservoir, k], linear.taps[reservoir, k]
            if source >= 0:
                linear.courses[source].owed += tap.slope * exposure
                tap.entropy += tap.slope * exposure * tap.beta
