"""What consumers can do to the finite reservoir that they read."""

from dataclasses import dataclass

from tngraph.netlist.model import Netlist
from tngraph.physics.bath_laws import flip_rate
from tngraph.physics.device import Device
from tngraph.physics.occupation import occupation
from tngraph.physics.technology import Technology


@dataclass(frozen=True)
class Load:
    """The most heat that they bring and take, and its variance: in a cycle or a unit of time."""

    heating: float = 0.0
    cooling: float = 0.0
    variance: float = 0.0

    @property
    def heat(self) -> float:
        return max(self.heating, self.cooling)

    def with_consumer(self, gap: float, leaving: float, entering: float, jumps: float) -> "Load":
        """One more, of this signed gap. At most so many quanta leave and enter its reservoir."""
        heating, cooling = (leaving, entering) if gap > 0 else (entering, leaving)
        return Load(
            self.heating + abs(gap) * heating,
            self.cooling + abs(gap) * cooling,
            self.variance + gap**2 * jumps,
        )

    def with_loss(self, technology: Technology, gap: float, time: float) -> "Load":
        """And with what passes to and from the environment through that consumer's qubit."""
        if not technology.loss:
            return self
        betas = technology.environment, technology.beta_hot / 2
        flips = lost_flips(technology, gap) * time
        gained, lost = (flips * float(occupation(abs(gap) * beta)) for beta in betas)
        return self.with_consumer(abs(gap), gained, lost, gained + lost)


def lost_flips(technology: Technology, gap: float) -> float:
    """The rate at which the environment flips a qubit."""
    return flip_rate(technology.loss, gap * technology.environment, technology.bath_law.stimulated)


def most_jumps(device: Device) -> tuple[float, float]:
    """Bounds on the rates of the collector's quanta: of those that z hands to it, and of all.

    Each has to come to z or leave it, from the reservoir or from the environment.
    """
    technology, gap = device.technology, device.epsilon_z
    hottest = max(technology.beta_hot / 2, 1e-3 * technology.swing)
    own = flip_rate(device.mu, gap * hottest, technology.bath_law.stimulated)
    lost = lost_flips(technology, gap)
    excited = occupation([gap * technology.beta_hot / 2, gap * technology.environment]).tolist()
    return own * excited[0] * 2 + lost * excited[1], own + lost


def felt_neurons(netlist: Netlist) -> set[str]:
    """Those whose reservoir some consumer touches."""
    finite = {neuron.name for neuron in netlist.neurons if not neuron.measured}
    return {source for neuron in netlist.neurons for source in neuron.inputs if source in finite}
