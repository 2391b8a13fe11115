"""Whether the local master equation describes a machine."""

from collections.abc import Iterable

from tngraph.physics.machine.device import Device
from tngraph.physics.rates.bath_laws import flip_rate

WEAK = 0.1


def coupling_ratios(device: Device, hottest: float | None = None) -> list[float]:
    """χ or the detuning over the least gap, and each qubit's linewidth over its gap.

    `hottest` is the least β of its inputs and its reservoir; by default that of the hot rail.
    """
    technology, stimulated = device.technology, device.technology.bath_law.stimulated
    hot = technology.beta_hot if hottest is None else hottest
    qubits = [
        (q.gap, q.loss, [(q.rate, hot if q.beta is None else q.beta)]) for q in device.collector()
    ]
    if modulator := device.modulator:
        baths = [(modulator.rate, hot), (technology.gamma, modulator.beta)]
        qubits.append((modulator.gap, technology.loss, baths))
    least = min(*device.epsilon, device.epsilon_z)
    ratios = [max(device.interaction, abs(device.detuning)) / least]
    for gap, loss, baths in qubits:
        baths.append((loss, technology.environment))
        width = sum(flip_rate(rate, gap * beta, stimulated) for rate, beta in baths)
        ratios.append((width + technology.dephasing) / gap)
    return ratios


def coupling_ratio(device: Device) -> float:
    return max(coupling_ratios(device))


def validity_doubt(devices: Iterable[Device]) -> str | None:
    ratio = max(map(coupling_ratio, {each.device for each in devices}), default=0.0)
    if ratio <= WEAK:
        return None
    return (
        f"the local master equation does not hold: a coupling, a linewidth or a detuning is "
        f"{ratio:.2g} times its qubit's gap, and should be below {WEAK:g}"
    )
