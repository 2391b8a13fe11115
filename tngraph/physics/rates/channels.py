"""The rates of each channel of a reservoir at a given β. Every solver is written against these.

Quanta leave and enter through the collector, the modulator and the leak. The qubit z and the
modulator each lie between three baths: the reservoir, one that should rule it, and the environment.
A quantum leaves the reservoir when it excites a qubit that another bath relaxes.
"""

import math
from typing import NamedTuple

from tngraph.kernels import inlined, subroutine
from tngraph.physics.rates.collector import flip_rate, summed_resistances
from tngraph.physics.rates.leak import leak_rates, leaking_heat
from tngraph.physics.rates.occupation import occupations
from tngraph.physics.rates.records import Record, Setting

CHANNELS = 3
COLLECTOR, MODULATOR, LEAK = range(CHANNELS)

_NUDGE = 2e-4  # in T, relative, for derivatives by differences

Pair = tuple[float, float]
"""An upward and a downward rate, or a forward and a backward one."""


class Passages(NamedTuple):
    """The ways through one qubit."""

    ruled: Pair  # from the reservoir to the bath that should rule it
    spilled: Pair  # from the reservoir to the environment
    supplied: Pair  # from the environment to that bath


class Curve(NamedTuple):
    """A rate, with its first two derivatives by the reservoir's temperature."""

    rate: float
    slope: float
    bend: float


class _Gate(NamedTuple):
    """A qubit's other two baths. The ruling one acts through a resistance."""

    rate: float  # of the reservoir
    ruling: Pair
    lost: Pair
    resistance: Pair  # with the qubit excited, and in its ground state


@inlined
def quantum_of(machine: Record, channel: int) -> float:
    """Its gap, or 0 if the machine has no such channel."""
    if channel == COLLECTOR:
        return machine.epsilon_z
    if channel == MODULATOR:
        return machine.epsilon_m if machine.mu_prime else 0.0
    return machine.leak_quantum if machine.leak else 0.0


@inlined
def _gate(setting: Setting, channel: int) -> _Gate:
    machine, collector = setting
    if channel == COLLECTOR:
        return _Gate(
            machine.mu,
            (collector.opposite, collector.match),
            (machine.output_lost_up, machine.output_lost_down),
            (collector.excited, collector.ground),
        )
    return _Gate(
        machine.mu_prime,
        (machine.anchor_up, machine.anchor_down),
        (machine.modulator_lost_up, machine.modulator_lost_down),
        (machine.exact, machine.exact),
    )


@inlined
def _passages(setting: Setting, channel: int, exponent: float, filling: Pair) -> Passages:
    """`filling` holds the occupations that the reservoir alone would give the qubit."""
    machine = setting.machine
    rate, ruling, lost, resistance = _gate(setting, channel)
    own = flip_rate(rate, exponent, machine.stimulated)
    up, down, flips = own * filling[0], own * filling[1], own + lost[0] + lost[1]
    if machine.stimulated and machine.exact and channel == COLLECTOR:
        resistance = summed_resistances(setting, flips)
    delayed = (up + lost[0]) * resistance[0] + (down + lost[1]) * resistance[1]
    part = 1.0 / (ruling[0] + ruling[1] + delayed)
    filled, emptied = ruling[0] * part, ruling[1] * part
    held = delayed * part / flips if lost[1] else 0.0
    return Passages(
        (up * emptied, down * filled),
        (up * (lost[1] * held), down * (lost[0] * held)),
        (lost[0] * emptied, lost[1] * filled),
    )


@inlined
def passages(setting: Setting, output_beta: float, modulator_beta: float) -> tuple[Passages, ...]:
    """Through z and through the modulator, each with the reservoir at its own β."""
    machine = setting.machine
    first, second = machine.epsilon_z * output_beta, machine.epsilon_m * modulator_beta
    filling = occupations(first)
    output = _passages(setting, COLLECTOR, first, filling)
    if not machine.mu_prime:
        return output, Passages((0.0, 0.0), (0.0, 0.0), (0.0, 0.0))
    if second != first:
        filling = occupations(second)
    return output, _passages(setting, MODULATOR, second, filling)


@subroutine
def channel_rates(setting: Setting, channel: int, gap: float, beta: float) -> Pair:
    """Of quanta that leave a reservoir at `beta`, and of those that enter it."""
    if channel == LEAK:
        return leak_rates(setting.machine, gap, beta)
    ruled, spilled, _ = _passages(setting, channel, gap * beta, occupations(gap * beta))
    return ruled[0] + spilled[0], ruled[1] + spilled[1]


@subroutine
def heat_out(setting: Setting, beta: float) -> float:
    """The net current out of the reservoir."""
    machine = setting.machine
    output, modulator = passages(setting, beta, beta)
    drawn = machine.epsilon_z * _net(output) + machine.epsilon_m * _net(modulator)
    return drawn + leaking_heat(machine, beta) - machine.load


@inlined
def _net(through: Passages) -> float:
    return through.ruled[0] - through.ruled[1] + (through.spilled[0] - through.spilled[1])


@inlined
def channel_curves(setting: Setting, channel: int, gap: float, beta: float) -> tuple[Curve, Curve]:
    """As `channel_rates`, with their derivatives."""
    if channel == LEAK or setting.machine.stimulated:
        return _by_differences(setting, channel, gap, beta)
    # Each rate is then a product of two lines in the occupation G, over a third.
    rate, ruling, lost, resistance = _gate(setting, channel)
    excited, ground = occupations(gap * beta)
    flips, rise = rate + lost[0] + lost[1], rate * (resistance[0] - resistance[1])
    delayed = (rate * excited + lost[0]) * resistance[0] + (rate * ground + lost[1]) * resistance[1]
    part = 1.0 / (ruling[0] + ruling[1] + delayed)
    up, down = (lost[0] / flips, lost[1] / flips) if lost[1] else (0.0, 0.0)
    slope = excited * ground * gap * beta * beta
    filling = Curve(excited, slope, slope * ((ground - excited) * gap * beta - 2.0) * beta)
    emptying = Curve(ground, -filling.slope, -filling.bend)
    leaving = (ruling[1] + down * delayed) * part
    entering = (ruling[0] + up * delayed) * part
    return (
        _product(rate, filling, leaving, down, rise * part),
        _product(rate, emptying, entering, up, -rise * part),
    )


@inlined
def _product(rate: float, filling: Curve, share: float, lost: float, rise: float) -> Curve:
    """rate·filling·share, where the share nears `lost` as its denominator grows by `rise`."""
    moved = (lost - share) * rise
    first, second = share + filling.rate * moved, 2.0 * moved * (1.0 - filling.rate * rise)
    return Curve(
        rate * filling.rate * share,
        rate * first * filling.slope,
        rate * (second * filling.slope * filling.slope + first * filling.bend),
    )


@subroutine
def _by_differences(setting: Setting, channel: int, gap: float, beta: float) -> tuple[Curve, Curve]:
    here, nudge = channel_rates(setting, channel, gap, beta), _NUDGE / beta
    below = channel_rates(setting, channel, gap, beta / (1.0 - _NUDGE))
    above = channel_rates(setting, channel, gap, beta / (1.0 + _NUDGE))
    return _curve(below[0], here[0], above[0], nudge), _curve(below[1], here[1], above[1], nudge)


@subroutine
def _curve(below: float, rate: float, above: float, nudge: float) -> Curve:
    """By differences of the logarithm, which bends little."""
    if min(below, rate, above) < 1e-300:
        return Curve(rate, 0.0, 0.0)
    rise, fall = math.log(above / rate), math.log(below / rate)
    slope = (rise - fall) / (2.0 * nudge)
    return Curve(rate, rate * slope, rate * ((rise + fall) / nudge**2 + slope**2))


@subroutine
def link_beta(temperature: float, change: float) -> float:
    """The β that a jump from T to T + change sees: the entropy that it brings over its heat."""
    ratio = change / temperature
    return (math.log1p(ratio) / ratio if ratio else 1.0) / temperature
