"""What consumers can do to the finite reservoir that they read."""

from dataclasses import dataclass

from tngraph.netlist.model import Netlist
from tngraph.physics.machine.device import Device
from tngraph.physics.rates.bath_laws import flip_rate
from tngraph.physics.rates.occupation import occupation
from tngraph.physics.technology.model import Technology


@dataclass(frozen=True)
class Load:
    """The most heat that they bring and take, and its variance: in a cycle or a unit of time."""

    heating: float = 0.0
    cooling: float = 0.0
    variance: float = 0.0

    @property
    def heat(self) -> float:
        return max(self.heating, self.cooling)

    def with_consumer(
        self, technology: Technology, gap: float, time: float,
        leaving: float, entering: float, jumps: float,
    ) -> "Load":  # fmt: skip
        """One more, of this signed gap. At most so many quanta leave and enter its reservoir.

        While it is open for that `time`, quanta also pass to and from the environment.
        """
        load = self._with_quanta(gap, leaving, entering, jumps)
        if not technology.loss:
            return load
        betas = technology.environment, technology.beta_hot / 2
        flips = lost_flips(technology, gap) * time
        gained, lost = (flips * float(occupation(abs(gap) * beta)) for beta in betas)
        return load._with_quanta(abs(gap), gained, lost, gained + lost)

    def _with_quanta(self, gap: float, leaving: float, entering: float, jumps: float) -> "Load":
        heating, cooling = (leaving, entering) if gap > 0 else (entering, leaving)
        return Load(
            self.heating + abs(gap) * heating,
            self.cooling + abs(gap) * cooling,
            self.variance + gap**2 * jumps,
        )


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
