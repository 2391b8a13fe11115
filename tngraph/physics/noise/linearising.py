"""A neuron's rates about its present state, kept for as long as they hold."""

from typing import NamedTuple

import numpy as np

from tngraph.kernels import inlined, record_type
from tngraph.physics.noise.courses import COURSE, gauge
from tngraph.physics.noise.jumps import (
    BACKWARD,
    LOWER,
    SHORTEST_LINK,
    UPPER,
    Links,
    fill_links,
    links_for,
)
from tngraph.physics.rates.collector import flux_by_exponent
from tngraph.physics.rates.paths import (
    ANCHORED,
    BYPASSED,
    COLLECTED,
    LEAKED,
    SUPPLIED,
    TO_RESERVOIR,
    bath_quanta,
)
from tngraph.physics.rates.records import Setting
from tngraph.physics.solvers.stage import Stage

_FELT_LINK = 2e-3  # a source's link counts where it moves the rates by half of this
_OWN_REACH = 0.6  # σ that a reservoir may move before its neuron's rates are found anew
_STRAIGHT = 0.02  # the same as a share of T, in a short leap, where the tails feel any bend
_STALE = 0.03  # σ by which rates that are out of date may move any reservoir

PATH = record_type(
    "forward",
    "backward",
    "slope",  # of its flux, by the T of its neuron's reservoir
    "drawn",  # the heat that a quantum takes from that reservoir
    "per_link",  # one over the change of T on the link that sets its rates
    "kick",  # the most that a quantum moves any reservoir, in σ
    "due_forward",  # expected jumps whose noise is not drawn yet
    "due_backward",
)
TAP = record_type(
    "beta",  # as its neuron's rates have it
    "reach",  # the most that a unit of βε moves any reservoir, in σ
    "power",  # into the source
    "slope",  # of that, by the T of the neuron's reservoir
    "drain",
    "entropy",  # Σ β·heat, of what the source was given
)
"""A qubit on a finite reservoir."""


class Linear(NamedTuple):
    courses: np.ndarray  # by reservoir
    paths: np.ndarray  # (neurons, paths)
    taps: np.ndarray  # (neurons, qubits)
    fluxes: np.ndarray  # of one neuron, by path
    slopes: np.ndarray
    links: Links


def linear_for(stage: Stage) -> Linear:
    drawn = -stage.heats[:, :, TO_RESERVOIR]
    paths = np.zeros(drawn.shape, PATH)
    paths["drawn"] = drawn
    linked = np.where(drawn > 0, drawn, stage.machines["epsilon_z"][:, None])
    linked[:, ANCHORED:LEAKED:2] = stage.machines["epsilon_m"][:, None]
    paths["per_link"] = stage.machines["capacity"][:, None] / linked
    courses, taps = np.zeros(len(stage.capacities), COURSE), np.zeros(stage.sources.shape, TAP)
    courses["per_heat"] = 1 / stage.capacities
    fluxes, slopes = np.zeros((2, stage.paths))
    return Linear(courses, paths, taps, fluxes, slopes, links_for(stage))


@inlined
def is_stale(stage: Stage, neuron: int, step: float, linear: Linear) -> bool:
    """For a leap of this length, with its baths as they are in `links`."""
    course, moved = linear.courses[neuron], 0.0
    reach = min(_OWN_REACH * course.width, _STRAIGHT * (1.0 + 2.0 * abs(course.rate) * step))
    if not abs(course.temperature - course.anchor) < reach * course.anchor:
        return True
    for k in range(1, stage.counts[neuron]):
        tap = linear.taps[neuron, k]
        change = abs(stage.qubits[neuron, k].gap * (linear.links.betas[k] - tap.beta))
        # Rates grow no faster than e^change, which this bounds.
        moved += tap.reach * change * (1.0 + change * change) if change < 4.0 else 1.0
    return not moved < _STALE


@inlined
def linearise(stage: Stage, neuron: int, opened: bool, linear: Linear) -> None:
    course, rates = linear.courses[neuron], linear.links.rates
    last = BACKWARD if course.pull > _FELT_LINK else UPPER
    beta = 1.0 / course.temperature
    fill_links(stage, neuron, opened, beta, linear.links, last)
    cooling = conductance = shaking = 0.0
    shortest = beta / SHORTEST_LINK
    for index in range(stage.paths):
        path, lower, upper = linear.paths[neuron, index], rates[LOWER, index], rates[UPPER, index]
        path.forward, path.backward = lower.real, rates[last, index].imag
        path.slope = upper.real - lower.real - (upper.imag - lower.imag)
        path.slope *= min(path.per_link, shortest)
        linear.fluxes[index], linear.slopes[index] = path.forward - path.backward, path.slope
        cooling += path.drawn * linear.fluxes[index]
        conductance += path.drawn * path.slope
        shaking += path.drawn * path.drawn * (path.forward + path.backward)
    course.anchor = course.temperature
    course.drift = (course.assumed - cooling) * course.per_heat
    course.rate, course.pull = conductance * course.per_heat, 0.0
    gauge(course, shaking)
    for path in linear.paths[neuron]:
        path.kick = path.drawn * course.fineness
    for k in range(1, stage.counts[neuron]):
        tap = linear.taps[neuron, k]
        tap.beta, tap.reach = linear.links.betas[k], 0.0
        if opened and stage.sources[neuron, k] >= 0:
            _fill_tap(stage, neuron, k, linear)
        else:
            tap.power = tap.slope = tap.drain = 0.0


@inlined
def _fill_tap(stage: Stage, neuron: int, k: int, linear: Linear) -> None:
    machine, work, gap = stage.machines[neuron], linear.links.work, stage.qubits[neuron, k].gap
    tap, course, paths = linear.taps[neuron, k], linear.courses[neuron], linear.paths[neuron]
    source, state = linear.courses[stage.sources[neuron, k]], work.states[k]
    tap.power, tap.slope = gap * bath_quanta(linear.fluxes, k), gap * bath_quanta(linear.slopes, k)
    rates = paths[COLLECTED].forward, paths[COLLECTED].backward
    setting, kick = Setting(machine, work.collector[0]), abs(gap) * source.fineness
    answer = drawn = flux_by_exponent(setting, state, gap * tap.beta, rates)
    paths[COLLECTED].kick = max(paths[COLLECTED].kick, kick)
    if machine.lossy:
        supplied, bypassed = paths[COLLECTED + SUPPLIED], paths[BYPASSED + k]
        supplied.kick, bypassed.kick = max(supplied.kick, kick), kick
        rates = supplied.forward, supplied.backward
        drawn += flux_by_exponent(setting, state, gap * tap.beta, rates)
        drawn += state.gained * state.differ + state.lost * state.match
    stride = gap * gap * tap.beta * tap.beta * source.per_heat
    tap.drain = max(stride * drawn, 1e-300)
    jumps = paths[COLLECTED].forward + paths[COLLECTED].backward
    course.pull += max(stride * answer / (jumps + 1e-300), 1e-300)
    own = machine.epsilon_z * course.fineness * course.memory
    tap.reach = max(answer * own, drawn * kick * source.memory)
