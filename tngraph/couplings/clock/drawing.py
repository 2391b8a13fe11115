"""What a consumer does to a source in one turn, from the quanta that it passes."""

import math

from tngraph.couplings.loads import Load
from tngraph.physics.machine.device import Device
from tngraph.physics.rates.bath_laws import flip_rate
from tngraph.physics.rates.occupation import occupation


def drawn_by(
    device: Device, position: int, quanta: tuple[float, float, float], hottest: float = math.inf
) -> Load:
    """At most so many quanta leave its reservoir, enter it, and do either.

    All through its run time, quanta also pass between the source and the environment.
    """
    (leaving, entering, jumps), technology = quanta, device.technology
    gap = float(device.signed_gaps[1 + position])
    heating, cooling = (leaving, entering) if gap > 0 else (entering, leaving)
    load = Load(abs(gap) * heating, abs(gap) * cooling, gap**2 * jumps, abs(gap))
    if not (flips := _lost_flips(device, 1 + position, gap) * device.run_time):
        return load
    betas = technology.environment, min(technology.beta_hot / 2, hottest)
    gained, lost = (flips * float(occupation(abs(gap) * beta)) for beta in betas)
    return load.plus(Load(abs(gap) * gained, abs(gap) * lost, gap**2 * (gained + lost)))


def most_jumps(device: Device, hottest: float = math.inf) -> float:
    """The rate of the collector's quanta, each of which has to come to z or leave it."""
    technology, gap = device.technology, device.epsilon_z
    hottest = min(max(technology.beta_hot / 2, 1e-3 * technology.swing), hottest)
    own = flip_rate(device.mu, gap * hottest, technology.bath_law.stimulated)
    return own + _lost_flips(device, -1, gap)


def _lost_flips(device: Device, qubit: int, gap: float) -> float:
    shared = device.technology
    return flip_rate(device.losses[qubit], gap * shared.environment, shared.bath_law.stimulated)
