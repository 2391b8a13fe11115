"""The netlist's JSON."""

import json
import re
from dataclasses import asdict, fields
from typing import Any, cast

import msgspec

from tngraph.errors import InputError, Location
from tngraph.files import PathLike, decode_text, read_bytes
from tngraph.files.json_paths import locate_json
from tngraph.netlist.model import Netlist, Neuron, Output, Proof, Specification, Training
from tngraph.netlist.validation import StructureError
from tngraph.physics.technology import Technology

FORMAT = "tngraph-netlist"
VERSION = 1


class _Technology(msgspec.Struct, omit_defaults=True):
    beta_hot: float
    beta_cold: float
    read_low: float
    read_high: float
    gamma: float
    chi: float
    epsilon_z: float = 0.1


class _Output(msgspec.Struct, omit_defaults=True):
    name: str
    source: str | None = None
    constant: int | bool | None = None


class _Neuron(msgspec.Struct, omit_defaults=True):
    name: str
    layer: int
    inputs: tuple[str, ...]
    h: tuple[int, ...]
    epsilon: tuple[float, ...]
    beta_0: float
    epsilon_z: float
    mu: float
    mu_prime: float
    beta_r: float
    capacity: float
    run_time: float
    measured: bool
    weights: tuple[int, ...] | None = None
    threshold: int | None = None
    tolerance: float | None = None
    settled_by: int | None = None
    origin: str | None = None
    instance: str = ""


class _File(msgspec.Struct, omit_defaults=True):
    format: str
    version: int
    name: str
    technology: _Technology
    cycles: int | float
    inputs: tuple[str, ...]
    outputs: tuple[_Output, ...]
    neurons: tuple[_Neuron, ...]
    proof: Proof | None = None
    specification: Specification | None = None
    training: tuple[Training, ...] = ()


def load_netlist(path: PathLike) -> Netlist:
    """A saved netlist, exactly as written, even where its physics fails."""
    return decode(decode_text(read_bytes(path), str(path)), str(path))


def encode(netlist: Netlist) -> str:
    """JSON with one line for each output and neuron, so that it diffs and edits well."""
    keys = [field.name for field in fields(Neuron) if field.name != "technology"]
    content = _File(
        FORMAT,
        VERSION,
        netlist.name,
        _Technology(**asdict(netlist.technology)),
        netlist.cycles,
        netlist.inputs,
        tuple(_Output(each.name, each.source, each.constant) for each in netlist.outputs),
        tuple(_Neuron(**{key: getattr(each, key) for key in keys}) for each in netlist.neurons),
        netlist.proof,
        netlist.specification,
        netlist.training,
    )
    entries = []
    for key, value in msgspec.to_builtins(content, enc_hook=lambda scalar: scalar.item()).items():
        if key in ("outputs", "neurons") and value:
            body = "[\n  " + ",\n  ".join(map(_compact, value)) + "\n ]"
        else:
            body = _compact(value)
        entries.append(f' "{key}": {body}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def decode(text: str, file: str) -> Netlist:
    text, data = _parse(text, file)
    try:
        return _build(data)
    except msgspec.ValidationError as error:
        reason, _, route = str(error).partition(" - at `$")
        steps = re.findall(r"\.(\w+)|\[(\d+)\]", route)
        where = locate_json(text, file, [key or int(index) for key, index in steps])
        subject = f"`{route[1:]}: " if route else ""
        message = f"the netlist is damaged: {subject}{reason[0].lower()}{reason[1:]}"
        raise InputError(message, where) from None
    except InputError as error:
        path = error.path if isinstance(error, StructureError) else error.message.split("`")[1:2]
        if path and path[0] in _Technology.__struct_fields__:
            path = ["technology", path[0]]
        raise InputError(error.message, locate_json(text, file, path), error.hint) from None


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _parse(text: str, file: str) -> tuple[str, Any]:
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


def _build(data: Any) -> Netlist:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError(f"this is not a netlist: its `format` is not {FORMAT}")
    if (version := data.get("version")) != VERSION:
        hint = "upgrade tngraph" if isinstance(version, int) and version > VERSION else ""
        raise InputError(f"the `version` is {version}, and this tngraph reads {VERSION}", hint=hint)
    try:
        content = msgspec.convert(data, _File, strict=False)
    except UnicodeError:
        raise InputError("the netlist holds text that is not Unicode") from None
    technology = Technology(**msgspec.structs.asdict(content.technology))
    return Netlist(
        name=content.name,
        technology=technology,
        inputs=content.inputs,
        outputs=tuple(
            Output(each.name, each.source, None if each.constant is None else int(each.constant))
            for each in content.outputs
        ),
        neurons=tuple(
            Neuron(technology=technology, **msgspec.structs.asdict(each))
            for each in content.neurons
        ),
        cycles=cast(int, content.cycles),
        specification=content.specification,
        proof=content.proof,
        training=content.training,
    )
