"""The netlist's JSON."""

import json
import re
from dataclasses import MISSING, asdict, fields, replace
from typing import Any, Literal, cast

import msgspec

from tngraph.buses import Bus
from tngraph.errors import InputError, Location, field_error, warn
from tngraph.files.json_paths import locate_json
from tngraph.netlist.classification import Classification
from tngraph.netlist.model import Netlist, Neuron, Output, Register, Specification, Training
from tngraph.netlist.proofs import Proof
from tngraph.netlist.stray_keys import stray_keys
from tngraph.netlist.validation import StructureError, fault_at
from tngraph.physics.technology.model import Technology
from tngraph.physics.technology.places import PLACES

FORMAT = "tngraph-netlist"
VERSION = 3
_TECHNOLOGY_OF_VERSION_1 = "beta_hot beta_cold read_low read_high gamma chi epsilon_z"
_OPTIONAL = {"layer": int, "measured": bool, "mu_prime": float, "beta_r": float}
"""Keys of a neuron that are always written, and that a file may leave out."""


def _schema(described: Any, keys: list[str], required: tuple[str, ...] = ()) -> Any:
    """A dataclass's fields as an object of the file, which leaves its defaults out."""
    known = {each.name: each for each in fields(described)}
    entries = [
        (each.name, _OPTIONAL[each.name] | None, None)
        if each.name in _OPTIONAL
        else (each.name, each.type)
        if each.default is MISSING or each.name in required
        else (each.name, each.type, each.default)
        for each in map(known.__getitem__, keys)
    ]
    return msgspec.defstruct(described.__name__, entries, kw_only=True, omit_defaults=True)


_WIRING = ["name", "layer", "inputs"]
_NEURON_KEYS = _WIRING + [f.name for f in fields(Neuron) if f.name not in (*_WIRING, "technology")]
_Neuron = _schema(Neuron, _NEURON_KEYS)
_Technology = _schema(Technology, [each.name for each in fields(Technology)], ("gamma", "chi"))


class _Output(msgspec.Struct, omit_defaults=True):
    name: str
    source: str | None = None
    constant: int | bool | None = None


class _Register(msgspec.Struct, omit_defaults=True, kw_only=True):
    name: str
    source: str | None = None
    constant: int | None = None
    initial: int | bool | None = None  # always written


class _File(msgspec.Struct, omit_defaults=True, kw_only=True):
    format: str
    version: int
    name: str
    technology: _Technology  # type: ignore[valid-type]
    cycles: int | float | None = None  # always written
    inputs: tuple[str, ...]
    outputs: tuple[_Output | str, ...] | dict[str, str | int]
    neurons: tuple[_Neuron, ...]  # type: ignore[valid-type]
    registers: tuple[_Register, ...] = ()
    coupling: Literal["measure", "clock", "autonomous"] | None = None  # the last alone is needed
    time: float | None = None
    proof: Proof | None = None
    specification: Specification | None = None
    training: tuple[Training, ...] = ()
    classifier: Classification | None = None
    buses: tuple[Bus, ...] = ()


def encode(netlist: Netlist) -> str:
    """JSON with one line for each output and neuron, so that it diffs and edits well."""
    content = _File(
        format=FORMAT,
        version=_version_of(netlist),
        name=netlist.name,
        technology=_Technology(**asdict(netlist.technology)),
        cycles=netlist.cycles,
        inputs=netlist.inputs,
        outputs=tuple(_Output(each.name, each.source, each.constant) for each in netlist.outputs),
        neurons=tuple(
            _Neuron(**{key: getattr(each, key) for key in _NEURON_KEYS}) for each in netlist.neurons
        ),
        registers=tuple(_Register(**asdict(each)) for each in netlist.registers),
        coupling=None if netlist.autonomous_time is None else "autonomous",
        time=netlist.autonomous_time,
        proof=netlist.proof,
        specification=netlist.specification,
        training=netlist.training,
        classifier=netlist.classifier,
        buses=netlist.buses,
    )
    data = msgspec.to_builtins(content, enc_hook=lambda scalar: scalar.item())
    for name in PLACES:
        if (places := getattr(netlist.technology, name)) and name == "input":
            data["technology"][name] = [each.stated() for each in places]
        elif places:
            data["technology"][name] = places.stated()
    if netlist.proof:
        data["proof"] = netlist.proof.to_dict(for_file=True)
    if netlist.specification and not netlist.specification.initial:
        del data["specification"]["initial"]
    if netlist.classifier:
        data["classifier"]["features"] = [each.stated() for each in netlist.classifier.features]
    entries = []
    for key, value in data.items():
        if key in ("outputs", "neurons", "registers", "buses") and value:
            body = "[\n  " + ",\n  ".join(map(_compact, value)) + "\n ]"
        else:
            body = _compact(value)
        entries.append(f' "{key}": {body}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _version_of(netlist: Netlist) -> int:
    """The oldest that a release reads as it is meant."""
    own = any(neuron.gamma or neuron.loss or neuron.chi for neuron in netlist.neurons)
    formats = netlist.classifier and netlist.classifier.has_formats
    if own or formats or netlist.technology.has_places:
        return 3
    return 2 if _needs_version_2(netlist) else 1


def _needs_version_2(netlist: Netlist) -> bool:
    later = (f for f in fields(Technology) if f.name not in _TECHNOLOGY_OF_VERSION_1.split())
    if any(getattr(netlist.technology, each.name) != each.default for each in later):
        return True
    if netlist.technology.read_low == netlist.technology.read_high:
        return True
    optional: list[object] = [netlist.autonomous_time, netlist.classifier]
    optional += [value for n in netlist.neurons for value in (n.epsilon_m, n.beta_start)]
    bare = any(not neuron.modulator for neuron in netlist.neurons)
    return bare or bool(netlist.registers or netlist.buses) or any(v is not None for v in optional)


def decode(text: str, file: str) -> tuple[Netlist, Proof | None]:
    """The netlist as written, and beside it a saved proof that names no numbers."""
    text, data = parse_json(text, file)
    try:
        netlist, untied = _build(data)
    except msgspec.ValidationError as error:
        reason, _, route = str(error).partition(" - at `$")
        steps = re.findall(r"\.(\w+)|\[(\d+)\]", route)
        where = locate_json(text, file, [key or int(index) for key, index in steps])
        subject = f"`{route[1:]}: " if route else ""
        message = f"the netlist is damaged: {subject}{reason[0].lower()}{reason[1:]}"
        raise InputError(message, where) from None
    except InputError as error:
        path = error.path if isinstance(error, StructureError) else error.fields[:1]
        key = re.fullmatch(r"([a-z_]+)(\d*)\.?(\w*)", str(path[0])) if path else None
        if key and key[1] in _Technology.__struct_fields__:  # as `gamma` or `input2.gamma`
            path = ("technology", key[1], *([int(key[2]) - 1] if key[2] else []), key[3])
        raise InputError(error.message, locate_json(text, file, path), error.hint) from None
    for path, message in stray_keys(data, _File.__struct_fields__, _NEURON_KEYS):
        warn(message, locate_json(text, file, path))
    known = {*netlist.signal_index, *(output.name for output in netlist.outputs)}
    for index, bus in enumerate(netlist.buses):
        if known.isdisjoint(bus.bits):
            where = locate_json(text, file, ["buses", index])
            warn(f"no port or register is a bit of the bus `{bus.name}`", where)
    return netlist, untied


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def parse_json(text: str, file: str) -> tuple[str, Any]:
    """The text as it was read, and its value."""
    # Names are kept to the letter, so only the blanks between values are cleaned.
    text = text.replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")
    if "\u00a0" in text:
        text = re.sub(r'("(?:[^"\\]|\\.)*+")|\u00a0', lambda found: found[1] or " ", text)
    if not text.strip():
        raise InputError("the file is empty", Location(file))
    try:
        return text, json.loads(text)
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        reason = "it ends too early" if cut_short else error.msg[0].lower() + error.msg[1:]
        where = Location.at_offset(file, text, min(error.pos, len(text.rstrip())))
        raise InputError(f"this is not valid JSON: {reason}", where) from None
    except (RecursionError, ValueError):
        raise InputError(
            "this JSON has too deep a nest or too long a number", Location(file)
        ) from None


def _build(data: Any) -> tuple[Netlist, Proof | None]:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"this is not a netlist: its `format` is not {FORMAT}", fields=["format"])
    if (version := data.get("version")) not in range(1, VERSION + 1):
        hint = "upgrade tngraph" if isinstance(version, int) and version > VERSION else ""
        raise field_error("version", f"is {version!r}, and this tngraph reads 1 to {VERSION}", hint)
    try:
        content = msgspec.convert(data, _File, strict=False)
    except UnicodeError:
        raise InputError("the netlist holds text that is not Unicode") from None
    technology = Technology(**msgspec.structs.asdict(content.technology))
    if content.coupling == "autonomous" and content.time is None:
        raise field_error("coupling", "is autonomous, so the netlist needs a `time`")
    untied = content.proof if content.proof and not content.proof.digest else None
    netlist = Netlist(
        name=content.name,
        technology=technology,
        inputs=content.inputs,
        outputs=_outputs(content),
        neurons=tuple(_neuron(content, k, technology) for k in range(len(content.neurons))),
        registers=tuple(
            Register(each.name, each.source, int(each.initial or 0), each.constant)
            for each in content.registers
        ),
        cycles=cast(int, 1 if content.cycles is None else content.cycles),
        specification=content.specification,
        proof=replace(content.proof, error_bound=None) if content.proof and not untied else None,
        training=content.training,
        classifier=content.classifier,
        buses=content.buses,
        autonomous_time=content.time if content.coupling == "autonomous" else None,
    )
    return netlist, untied


def _outputs(content: _File) -> Any:
    if isinstance(content.outputs, dict):
        return content.outputs
    return [
        each
        if isinstance(each, str)
        else Output(each.name, each.source, None if each.constant is None else int(each.constant))
        for each in content.outputs
    ]


def _neuron(content: _File, index: int, technology: Technology) -> Neuron:
    stated = msgspec.structs.asdict(content.neurons[index])
    try:
        if stated["measured"] and content.coupling == "autonomous":
            raise field_error("measured", "must be false, as an autonomous netlist has no agent")
        if stated["mu_prime"] is None and stated["beta_r"] is not None:
            raise field_error("beta_r", "is the bath of a modulator, which needs a `mu_prime` too")
        return Neuron(technology=technology, **{k: v for k, v in stated.items() if v is not None})
    except InputError as error:
        message = f"neuron `{stated['name']}`: {error.message}"
        raise fault_at(message, "neurons", index, *error.fields[:1], hint=error.hint) from None
