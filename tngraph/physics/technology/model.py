"""The constants that all neurons of a network share."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from tngraph.errors import InputError, did_you_mean, field_error, finite
from tngraph.physics.rates.bath_laws import BATH_LAWS, BathLaw
from tngraph.physics.technology.places import PLACES, Place, checked_places
from tngraph.physics.technology.units import Units

# e^(−β·ε) has to stay well inside the range of a double.
LARGEST_EXPONENT = 600.0
LIMITS = ("beta_min", "beta_max", "max_gap")
DEVICE_KEYS = ("baths", "dephasing", "loss", "leak", "beta_environment", "kelvin")
"""What the paper leaves out."""


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Technology:
    """The constants that all neurons of a netlist share. Get one from `load_technology`.

    It is frozen. β is an inverse temperature, a gap is an energy and a rate is one over a time,
    all in natural units (k_B = ħ = 1).

    Attributes:
        beta_hot, beta_cold: The rails: β of logical 0 and of logical 1. `rails` is the pair.
        read_low, read_high: The most β that reads as 0, and the least that reads as 1.
        gamma: The rate γ at which a bath resets its qubit.
        chi: The strength χ of the collector's interaction, an energy.
        epsilon_z: The output gap that the compiler starts from.
        beta_min, beta_max: Limits on β of every fixed bath, or None.
        max_gap: A limit on every gap, or None.
        baths: How a bath acts on its qubit: "reset", "bosonic" or "fermionic".
        dephasing: The rate at which each qubit loses coherence.
        loss: The rate of a second bath on every qubit, the environment.
        leak: The conductance from each reservoir to the environment: the heat current is
            leak·(T − T_environment).
        beta_environment: β of the environment; None for the cold rail.
        kelvin: The temperature of β = 1, in K, which lets tables and plots show SI; or None.
        reference, input, output: The `gamma` and `loss` of the qubit in that place, where they
            differ from those above; give each as a dict. `input` is a list of them, whose last
            entry serves any further inputs.

    Example:
        >>> import tngraph as tn
        >>> technology = tn.Technology(beta_hot=1, beta_cold=3, read_low=1.2, read_high=2.6)
        >>> technology.rails, technology.gamma
        ((1.0, 3.0), 1.0)
    """

    beta_hot: float
    beta_cold: float
    read_low: float
    read_high: float
    gamma: float = 1.0
    chi: float = 1.0
    epsilon_z: float = 0.1  # the output gap that the compiler starts from
    beta_min: float | None = None  # limits on every fixed bath,
    beta_max: float | None = None
    max_gap: float | None = None  # and on every gap
    baths: str = "reset"
    dephasing: float = 0.0  # of each qubit's coherence
    loss: float = 0.0  # the rate of a second bath on every qubit: the environment
    leak: float = 0.0  # the conductance from each reservoir to the environment
    beta_environment: float | None = None  # the cold rail if not given
    kelvin: float | None = None  # the temperature of β = 1
    reference: Place | None = None
    input: tuple[Place, ...] = ()
    output: Place | None = None  # its rate is μ, which sizing chooses

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            is_number = field.name not in ("baths", *PLACES)
            if is_number and (value is not None or field.default is not None):
                object.__setattr__(self, field.name, finite(field.name, value))
        for name in PLACES:
            object.__setattr__(self, name, checked_places(name, getattr(self, name)))
        if not isinstance(self.baths, str) or self.baths not in BATH_LAWS:
            complaint = f"must be one of {', '.join(BATH_LAWS)}"
            raise field_error("baths", complaint, did_you_mean(self.baths, BATH_LAWS))
        for name in ("dephasing", "loss", "leak"):
            if not 0 <= getattr(self, name) <= 1e100:
                raise field_error(name, "must lie from 0 to 1e100")
        for name in ("beta_environment", "kelvin"):
            if (value := getattr(self, name)) is not None and not 1e-100 <= value <= 1e100:
                raise field_error(name, "must be positive, between 1e-100 and 1e100")
        if self.beta_hot < 0:
            raise field_error("beta_hot", f"is {self.beta_hot:g}, but no bath has β below 0")
        if self.beta_cold <= self.beta_hot:
            raise InputError(
                f"`beta_cold` ({self.beta_cold:g}) must be above `beta_hot` ({self.beta_hot:g})",
                hint="β is the inverse temperature, so cold is the larger",
                fields=["beta_cold", "beta_hot"],
            )
        if not self.beta_hot < self.read_low <= self.read_high < self.beta_cold:
            low, high = (self.beta_hot + share * self.swing for share in (0.1, 0.8))
            raise InputError(
                f"`read_low` ({self.read_low:g}) and `read_high` ({self.read_high:g}) must lie in "
                f"that order strictly between the rails {self.beta_hot:g} and {self.beta_cold:g}",
                hint=f"set the read levels, as with --read-low {low:.6g} --read-high {high:.6g}",
                fields=["read_low", "read_high", "delta", "beta_hot", "beta_cold"],
            )
        for name in ("gamma", "chi", "epsilon_z"):
            if not 1e-100 <= getattr(self, name) <= 1e100:
                raise field_error(name, "must be positive, between 1e-100 and 1e100")
        if self.beta_min is not None and not 0 <= self.beta_min <= self.beta_hot:
            raise field_error("beta_min", f"must lie from 0 to the hot rail, {self.beta_hot:g}")
        if self.beta_max is not None and self.beta_max < self.beta_cold:
            raise field_error("beta_max", f"must be at least the cold rail, {self.beta_cold:g}")
        if self.max_gap is not None and self.max_gap <= 0:
            raise field_error("max_gap", "must be positive")

    def __repr__(self) -> str:
        # A sweep's file names a technology by this text, so places show only if there are any.
        names = (f.name for f in fields(self) if f.name not in PLACES or getattr(self, f.name))
        return f"Technology({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def stated(self) -> dict[str, Any]:
        """Its values, without the optional ones that are not set."""
        unset = {f.name: f.default for f in fields(self) if f.name in LIMITS + DEVICE_KEYS + PLACES}
        return {k: v for k, v in asdict(self).items() if k not in unset or v != unset[k]}

    def places(self, fanin: int) -> list[Place]:
        """Of the qubits 0..n, and then z."""
        inputs = (
            self.input[min(k, len(self.input) - 1)] if self.input else None for k in range(fanin)
        )
        return [each or Place() for each in (self.reference, *inputs, self.output)]

    def gammas(self, fanin: int) -> tuple[float, ...]:
        """Of the qubits 0..n."""
        if not (self.reference or self.input):
            return (self.gamma,) * (fanin + 1)
        return tuple(each.gamma or self.gamma for each in self.places(fanin)[:-1])

    def losses(self, fanin: int) -> tuple[float, ...]:
        """Of the qubits 0..n, and then z."""
        if not (self.reference or self.input or self.output):
            return (self.loss,) * (fanin + 2)
        return tuple(self.loss if each.loss is None else each.loss for each in self.places(fanin))

    @property
    def has_places(self) -> bool:
        return any(getattr(self, name) for name in PLACES)

    @property
    def bath_law(self) -> BathLaw:
        return BATH_LAWS[self.baths]

    @property
    def environment(self) -> float:
        """β of what the loss and the leak lead to."""
        return self.beta_environment or self.beta_cold

    @property
    def is_lossy(self) -> bool:
        """Whether heat reaches the environment."""
        return bool(self.loss or self.leak) or any(self.losses(len(self.input)))

    @property
    def lossless(self) -> "Technology":
        return replace(self.with_losses_scaled(0.0), leak=0.0)

    def with_losses_scaled(self, factor: float) -> "Technology":
        """Those of every qubit."""

        def scaled(place: Place) -> Place:
            return replace(place, loss=place.loss and factor * place.loss)

        return replace(
            self,
            loss=factor * self.loss,
            reference=self.reference and scaled(self.reference),
            input=tuple(map(scaled, self.input)),
            output=self.output and scaled(self.output),
        )

    @property
    def has_limits(self) -> bool:
        return any(getattr(self, name) is not None for name in LIMITS)

    @property
    def units(self) -> Units:
        return Units(self.kelvin)

    @property
    def swing(self) -> float:
        return self.beta_cold - self.beta_hot

    @property
    def midpoint(self) -> float:
        """Where a reservoir starts, unless its neuron says otherwise."""
        return (self.beta_hot + self.beta_cold) / 2

    @property
    def rails(self) -> tuple[float, float]:
        """β for logical 0 and for logical 1."""
        return self.beta_hot, self.beta_cold

    @property
    def read_levels(self) -> tuple[float, float]:
        """The most β that reads as 0, and the least that reads as 1."""
        return self.read_low, self.read_high
