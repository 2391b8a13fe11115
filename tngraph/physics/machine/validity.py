"""Whether the local master equation describes a machine."""

from collections.abc import Iterable

from tngraph.physics.machine.device import Device
from tngraph.physics.rates.bath_laws import flip_rate

_WEAK = 0.1


def coupling_ratio(device: Device) -> float:
    """The largest of χ, the detuning and a qubit's linewidth, over that qubit's gap."""
    technology, stimulated = device.technology, device.technology.bath_law.stimulated
    hot, gamma = technology.beta_hot, technology.gamma
    qubits = [
        (q.gap, q.loss, [(q.rate, hot if q.beta is None else q.beta)]) for q in device.collector()
    ]
    if modulator := device.modulator:
        qubits.append(
            (modulator.gap, technology.loss, [(modulator.rate, hot), (gamma, modulator.beta)])
        )
    ratios = [
        max(device.interaction, abs(device.detuning)) / min(*device.epsilon, device.epsilon_z)
    ]
    for gap, loss, baths in qubits:
        baths.append((loss, technology.environment))
        width = sum(flip_rate(rate, gap * beta, stimulated) for rate, beta in baths)
        ratios.append((width + technology.dephasing) / gap)
    return max(ratios)


def validity_doubt(devices: Iterable[Device]) -> str | None:
    ratio = max(map(coupling_ratio, {each.device for each in devices}), default=0.0)
    if ratio <= _WEAK:
        return None
    return (
        f"the local master equation does not hold: a coupling, a linewidth or a detuning is "
        f"{ratio:.2g} times its qubit's gap, and should be below {_WEAK:g}"
    )
