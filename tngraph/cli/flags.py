"""The options that every command shares, and the design that they lead to."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from tngraph.compiler.options import Options, with_technology_read
from tngraph.errors import InputError, finite, warn
from tngraph.files import check_target
from tngraph.limits import check_limit
from tngraph.netlist.assembly import stating_their_own
from tngraph.physics.technology.presets import (
    check_technology_key,
    is_technology_key,
    load_technology,
)
from tngraph.physics.technology.si_values import target_of
from tngraph.physics.technology.toml_file import folded_key
from tngraph.progress import Progress

if TYPE_CHECKING:
    from tngraph.buses import Bus
    from tngraph.circuit.graph import Circuit
    from tngraph.netlist.model import Netlist

File = Annotated[
    str,
    Parameter(
        name="FILE",
        required=True,
        help=(
            "A circuit (.tn, .bench, .blif, .eqn, .pla, .aig, .aag, .truth, .csv, .txt, .xlsx, .v, "
            "or Yosys's .json), several Verilog files, or a netlist (.json)."
        ),
    ),
]
ModelFlag = Annotated[
    Literal["exact", "ideal"], Parameter(help="The master equation's own flux, or the paper's.")
]
JsonFlag = Annotated[bool, Parameter(help="Print JSON.")]
Inputs = Annotated[list[str] | None, Parameter(help="Values by bit or bus, as in a=3,b=0xF.")]
Betas = Annotated[list[str] | None, Parameter(help="Inverse temperatures of inputs, as in a=1.3.")]
Sigma = Annotated[float | None, Parameter(help="A fixed σ for the noise, in place of the jumps.")]
Workers = Annotated[int | None, Parameter(help="Local processes to share the work.")]
Scheduler = Annotated[
    str | None, Parameter(help="The address of a Dask scheduler to share the work.")
]
NeuronFlag = Annotated[str | None, Parameter(help="A neuron, or the output that it drives.")]
SetFlag = Annotated[
    list[str] | None,
    Parameter(
        name="--set", help="A value of the technology, as in lifetime=50us or input2.gamma=4MHz."
    ),
]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class CompileFlags(Options):
    # A command line has only text for these.
    tech: str = str(Options.tech)
    hidden: str | None = None
    seed: int = 0
    changes: SetFlag = None
    top: str | None = None
    """The top circuit, module or model."""
    param: list[str] | None = None
    """A parameter of the top circuit, as in N=8."""
    cut_registers: bool = False
    """Make each register an input and an output."""
    outputs: str | None = None
    """The output columns of a CSV truth table, as in sum,cout."""

    def keywords(self) -> dict[str, Any]:
        """The options, and each key of `--set`."""
        stated, changes = self.stated(), technology_changes(self.changes)
        for key in changes:
            if stated.get(target := target_of(key)) is not None:
                raise InputError(f"--set {key} and {flag_of(target)} say the same thing")
        return stated | changes

    def load_options(self) -> dict[str, Any]:
        return {
            "params": {
                name: _integer(name, text)
                for name, text in assignments(self.param, "--param").items()
            },
            "top": self.top,
            "cut_registers": self.cut_registers,
            "outputs": [name.strip() for name in self.outputs.split(",")] if self.outputs else None,
        }


DEFAULTS = CompileFlags()
_ALSO_FOR_A_NETLIST = ("seed", "proof_seconds", "changes")
_MOST_GRID_POINTS = 10_000_000


def given_in(flags: Any) -> list[str]:
    """The fields of a record of flags that are not at their defaults."""
    return [each.name for each in fields(flags) if getattr(flags, each.name) != each.default]


def flag_of(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def read_design(files: Sequence[str], flags: CompileFlags) -> "Circuit | Netlist":
    from tngraph.compiler.loading import is_netlist_file, load

    if len(files) != 1 or not is_netlist_file(files[0]):
        return load(files, **flags.load_options())
    from tngraph.compiler.reopening import load_netlist

    netlist = load_netlist(files[0])
    if given := [name for name in given_in(flags) if name not in _ALSO_FOR_A_NETLIST]:
        flag = flag_of(given[0])
        instead = f"; --set {given[0]}=… changes it" if is_technology_key(given[0]) else ""
        warn(f"a netlist is taken as written, so {flag} has no effect{instead}")
    return _on_changed_technology(netlist, technology_changes(flags.changes))


def technology_changes(texts: list[str] | None) -> dict[str, Any]:
    """What `--set` gives, as keywords of `load_technology`."""
    changes: dict[str, Any] = {}
    for name, value in assignments(texts, "--set").items():
        check_technology_key(key := folded_key(name))
        if key in changes:
            raise InputError(f"--set gives `{key}` twice")
        changes[key] = value
    return changes


def _on_changed_technology(netlist: "Netlist", changes: dict[str, Any]) -> "Netlist":
    """The same machine, not sized again, on another device."""
    if not changes:
        return netlist
    changed = replace(netlist, technology=load_technology(netlist.technology, **changes))
    for key in changes:
        own = target_of(key).rpartition(".")[2]
        if own in ("gamma", "loss", "chi") and (kept := stating_their_own(changed, own)):
            warn(f"--set {key} does not reach the neuron `{kept[0]}`, which has its own `{own}`")
    return changed


def as_netlist(design: "Circuit | Netlist", flags: CompileFlags, progress: Progress) -> "Netlist":
    from tngraph.netlist.model import Netlist

    if isinstance(design, Netlist):
        return design
    from tngraph.compiler.pipeline import compile

    return compile(design, **with_technology_read(flags.keywords()), progress=progress)


def read_netlist(files: Sequence[str], flags: CompileFlags, progress: Progress) -> "Netlist":
    return as_netlist(read_design(files, flags), flags, progress)


def check_outputs(
    files: Sequence[str], flags: CompileFlags, *targets: str | None, also_read: str | None = None
) -> None:
    """Before any work, refuse a target that cannot be written or that is one of the inputs."""
    from tngraph.compiler.loading import source_files

    stated = [target for target in targets if target is not None]
    if len({Path(target).resolve() for target in stated}) < len(stated):
        raise InputError("two outputs have the same file name")
    for target in stated:
        check_target(
            target, *(source_files(files) if Path(target).exists() else ()), flags.tech, also_read
        )


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    """`name=value` pairs. A name may itself hold a comma or an equals sign."""
    pairs: dict[str, str] = {}
    example = "lifetime=2.5us" if flag == "--set" else "a=1,b=0"
    for text in texts or ():
        pending = ""
        for part in text.strip(", ").split(","):
            name, equals, value = (pending + part).rpartition("=")
            pending = "" if equals else f"{pending}{part},"
            if equals and name.strip() in pairs:
                raise InputError(f"{flag} gives `{name.strip()}` twice")
            pairs |= {name.strip(): value.strip()} if equals else {}
        if pending:
            raise InputError(
                f"{flag} expects name=value, but has `{pending[:-1]}`",
                hint=f"as in {flag} {example}",
            )
    return pairs


def input_values(
    texts: list[str] | None, names: Sequence[str], declared: Sequence["Bus"]
) -> dict[str, int]:
    from tngraph.buses import Ports
    from tngraph.simulation.vectors import parse_number

    ports = Ports(names, "input", declared)
    return {
        name: parse_number(text, ports, name)
        for name, text in assignments(texts, "--input").items()
    }


def beta_values(texts: list[str] | None) -> dict[str, Any]:
    """A number, or for a range an array. Each range has an axis of its own, the last the last."""
    import numpy as np

    values: dict[str, Any] = {}
    ranges = {}
    for name, text in assignments(texts, "--beta").items():
        try:
            if ":" in text:
                first, last, count = text.split(":")
                ranges[name] = finite(name, float(first)), finite(name, float(last)), int(count)
            else:
                values[name] = float(text)
        except ValueError:
            hint = f"a range is first:last:count, as in {name}=1:2:11"
            raise InputError(
                f"--beta needs a number for `{name}`, not `{text}`", hint=hint
            ) from None
        if name in ranges and ranges[name][2] < 2:
            raise InputError(
                f"the range of `{name}` includes both ends, so it needs 2 points or more"
            )
    points = math.prod(count for *_, count in ranges.values())
    check_limit("points in --beta", points, _MOST_GRID_POINTS)
    axes = np.ix_(*(np.linspace(*each) for each in ranges.values()))
    return values | dict(zip(ranges, axes, strict=True))


def _integer(name: str, text: str) -> int:
    if not re.fullmatch(r"[-+]?([0-9]{1,100}|0[xX][0-9a-fA-F]+|0[bB][01]+)", text):
        raise InputError(f"the parameter `{name}` must be a whole number, not `{text}`")
    return int(text, 10 if text.lstrip("+-").isdigit() else 0)
