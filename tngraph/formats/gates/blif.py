"""Reading the Berkeley Logic Interchange Format."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from tngraph import limits
from tngraph.circuit.builder import declared_twice
from tngraph.circuit.gate import Gate, Port, Table
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.files.reading import on_disk, read_text
from tngraph.formats.clocks import Edge
from tngraph.formats.gates.blif_cells import CONSTANTS, expand_cell
from tngraph.formats.latches import Level
from tngraph.formats.reading import ReadOptions, SequentialBuilder, code_lines, stem

_IGNORED = (
    ".area",
    ".attr",
    ".clock_event",
    ".cname",
    ".cycle",
    ".delay",
    ".input_arrival",
    ".input_drive",
    ".max_input_load",
    ".output_load",
    ".output_required",
    ".wire",
    ".wire_load_slope",
    ".default_input_arrival",
    ".default_input_drive",
    ".default_output_load",
    ".default_max_input_load",
    ".default_output_required",
    ".and_gate_delay",
)
_KNOWN = (
    ".model",
    ".inputs",
    ".outputs",
    ".names",
    ".latch",
    ".subckt",
    ".search",
    ".exdc",
    ".end",
)
_LIBRARY = "it needs a cell library; write the file with `.names` alone"
_REFUSED = {
    ".gate": _LIBRARY,
    ".mlatch": _LIBRARY,
    ".start_kiss": "put the state table in a .kiss2 file of its own",
}
_INITIAL_VALUES = {"0": 0, "1": 1, "2": None, "3": None}
# A blank cannot occur in a BLIF name, so these never clash with one.
_DONT_CARE = "exdc "
_INSTANCE = "{} {}/"

Line = tuple[list[str], Location]


@dataclass
class _Model:
    name: str
    location: Location
    inputs: list[tuple[str, Location]] = field(default_factory=list)
    outputs: list[tuple[str, Location]] = field(default_factory=list)
    clocks: list[str] = field(default_factory=list)
    gates: list[tuple[str, Gate]] = field(default_factory=list)
    latches: list[Line] = field(default_factory=list)
    instances: list[Line] = field(default_factory=list)
    tables: dict[Location, str] = field(default_factory=dict)  # of the instances that are LUTs
    dont_care: "_Model | None" = None
    is_black_box: bool = False


def read_blif(text: str, file: str, options: ReadOptions) -> Circuit:
    models: dict[str, _Model] = {}
    for each, content in searched_files(text, file).items():
        limits.check_limit("gates", content.lower().count(".names"), limits.GATES, Location(each))
        _read_models(content, each, models)
    models = {name: model for name, model in models.items() if not model.is_black_box}
    if not models:
        raise InputError("the file holds no model", Location(file))
    name = options.top or next(iter(models))
    if name not in models:
        raise InputError(f"there is no model `{name}`", Location(file), did_you_mean(name, models))
    top = models[name]
    for model in models.values():
        _expand_cells(model, models)
        _add_implied_constants(model)
    _check_hierarchy(models, top)
    builder = SequentialBuilder(name, file, options)
    for signal, where in top.inputs:
        builder.add_input(signal, where)
    _add_logic(builder, models, top)
    free = _add_dont_cares(builder, top)
    for signal, where in top.outputs:
        builder.add_output(Port(signal, signal, free.get(signal), where))
    return builder.complete()


def searched_files(text: str, file: str) -> dict[str, str]:
    """The text of a file and of each that `.search` leads to, once, by name."""
    found, seen = [(file, text)], {os.path.realpath(on_disk(file))}
    for name, content in found:
        lines = _logical_lines(content, name) if re.search(r"(?i)\.search", content) else ()
        for words, where in lines:
            if words[0].lower() != ".search":
                continue
            if not (wanted := " ".join(words[1:]).strip('"')):
                raise InputError("`.search` needs the name of a file", where)
            path = on_disk(Path(name).parent / wanted)
            if not os.path.isfile(path):
                hint = "its name counts from the folder of this file"
                raise InputError(f"there is no file `{wanted}`", where.narrowed_to(wanted), hint)
            if os.path.realpath(path) not in seen:
                seen.add(os.path.realpath(path))
                found.append((str(path), read_text(path)))
    return dict(found)


def _logical_lines(text: str, file: str) -> Iterator[Line]:
    words: list[str] = []
    first = None
    for code, where in code_lines(text, file):
        first = first or where
        words += code.removesuffix("\\").split()
        if words and not code.endswith("\\"):
            yield words, first
            words, first = [], None
    if words and first:
        raise InputError("the file ends in a continued line", first)


def _commands(text: str, file: str) -> Iterator[tuple[str, list[str], Location, list[Line]]]:
    """Each directive with its arguments, its place, and the rows below it."""
    current: tuple[str, list[str], Location, list[Line]] | None = None
    for words, where in _logical_lines(text, file):
        if words[0].startswith("."):
            if current:
                yield current
            current = words[0].lower(), words[1:], where, []
        elif current and current[0] == ".names":
            current[3].append((words, where))
        else:
            raise InputError("cannot read this line", where, "a cube belongs below `.names`")
    if current:
        yield current


def _read_models(text: str, file: str, models: dict[str, _Model]) -> None:
    model, earlier = None, len(models)
    for command, words, where, rows in _commands(text, file):
        if command == ".search":
            continue
        if command == ".model" or len(models) == earlier:
            name = words[0] if command == ".model" and words else stem(file)
            if name in models:
                raise declared_twice(f"the model `{name}`", where, models[name].location)
            model = models[name] = _Model(name, where)
        if command in (".model", *_IGNORED) or (command == ".clock" and model is None):
            continue
        if command == ".end":
            model = None
        elif model is None:
            raise InputError(f"`{command}` follows `.end`, with no `.model` between", where)
        elif command == ".exdc":
            model.dont_care = _Model(model.name, where)
            model = model.dont_care
        else:
            _add_command(model, command, words, where, rows)


def _add_command(
    model: _Model, command: str, words: list[str], where: Location, rows: list[Line]
) -> None:
    if command == ".gate" and words and words[0].startswith("$"):
        command = ".subckt"  # Yosys writes its cells either way
    fewest = {".names": 1, ".subckt": 1, ".latch": 2, ".conn": 2, ".barbuf": 2}.get(command, 0)
    if len(words) < fewest:
        raise InputError(f"`{command}` needs {'a name' if fewest == 1 else 'two names'}", where)
    if command in (".inputs", ".outputs"):
        (model.inputs if command == ".inputs" else model.outputs).extend((w, where) for w in words)
    elif command == ".clock":
        model.clocks += words
    elif command == ".names":
        cover = _cover(rows, len(words) - 1)
        model.gates.append((words[-1], Gate("table", tuple(words[:-1]), cover, where)))
    elif command in (".conn", ".barbuf"):
        model.gates.append((words[1], Gate("wire", (words[0],), None, where)))
    elif command in (".latch", ".subckt"):
        (model.latches if command == ".latch" else model.instances).append((words, where))
    elif command == ".param":
        if len(words) == 2 and words[0] == "LUT" and model.instances:
            model.tables[model.instances[-1][1]] = words[1]
    elif command == ".blackbox":
        model.is_black_box = True
    else:
        hint = _REFUSED.get(command) or did_you_mean(command, _KNOWN)
        raise InputError(f"`{command}` is not supported", where, hint)


def _cover(rows: list[Line], width: int) -> Table:
    cubes = []
    for words, where in rows:
        cube, value = "".join(words[:-1]), words[-1]
        if len(cube) != width or len(value) != 1:
            raise InputError(f"this row needs {width} input characters, a blank, and 0 or 1", where)
        if stray := cube.strip("01-") or value.strip("01"):
            raise InputError(f"unexpected `{stray[0]}` in a row", where)
        if value != rows[0][0][-1]:
            raise InputError("a cover lists either its ones or its zeros, but this has both", where)
        cubes.append(cube)
    lists_zeros = rows and rows[0][0][-1] == "0"
    return Table(zeros=tuple(cubes), default=1) if lists_zeros else Table(tuple(cubes))


def _expand_cells(model: _Model, models: dict[str, _Model]) -> None:
    """Put gates and latches in place of the cells of Yosys that the file does not define."""
    instances, model.instances = model.instances, []
    for words, where in instances:
        kind, *links = words
        if kind in models or not kind.startswith("$"):
            model.instances.append((words, where))
            continue
        pins = [(pin, signal) for pin, _, signal in (link.partition("=") for link in links)]
        gates, latch = expand_cell(kind, pins, model.tables.get(where), where)
        model.gates += gates
        if latch:
            model.latches.append((latch, where))


def _add_implied_constants(model: _Model) -> None:
    used = {source for _, gate in model.gates for source in gate.inputs}
    used.update(words[0] for words, _ in model.latches)
    used.update(link.partition("=")[2] for words, _ in model.instances for link in words[1:])
    for name in sorted(used & CONSTANTS.keys()):
        if all(name != driven for driven, _ in (*model.gates, *model.inputs)):
            model.gates.append((name, Gate(CONSTANTS[name], location=model.location)))


def _check_hierarchy(models: dict[str, _Model], top: _Model) -> None:
    for model in models.values():
        for (name, *_), where in model.instances:
            if name not in models:
                hint = did_you_mean(name, models) or "define its logic, or `.search` its file"
                raise InputError(f"there is no model `{name}`", where, hint)
    children = {name: [words[0] for words, _ in model.instances] for name, model in models.items()}
    sizes: dict[str, int] = {}
    try:
        for name in TopologicalSorter(children).static_order():
            sizes[name] = len(models[name].gates) + sum(1 + sizes[each] for each in children[name])
    except CycleError as error:
        loop = error.args[1][::-1]
        message = f"the model `{loop[0]}` instantiates itself: {' -> '.join(loop)}"
        raise InputError(message, models[loop[0]].location) from None
    limits.check_limit("gates", sizes[top.name], limits.GATES, top.location)


def _add_logic(builder: SequentialBuilder, models: dict[str, _Model], top: _Model) -> None:
    # Many files name a latch's clock and declare it nowhere.
    builder.portless_clocks.update(words[3] for words, _ in top.latches if len(words) > 3)
    builder.portless_clocks.update(name for model in models.values() for name in model.clocks)
    pending = [(top, "")]
    for model, prefix in pending:
        limits.check_limit("levels of nesting", prefix.count("/"), limits.NESTING, model.location)
        for name, gate in model.gates:
            if prefix:
                inputs = tuple(prefix + source for source in gate.inputs)
                gate = replace(gate, inputs=inputs, instance=prefix[:-1])
            builder.add_gate(prefix + name, gate)
        for words, where in model.latches:
            _add_latch(builder, model, prefix, words, where)
        for index, ((name, *links), where) in enumerate(model.instances):
            inner = prefix + _INSTANCE.format(name, index)
            inputs_of, outputs_of = dict(models[name].inputs), dict(models[name].outputs)
            clocks = _outside_clocks(models[name])
            inputs_of |= dict.fromkeys(clocks, where)
            # A declared clock that the instance leaves open is its parent's of the same name.
            linked = {link.partition("=")[0] for link in links}
            links += [f"{clock}={clock}" for clock in clocks if clock not in linked]
            for formal, _, actual in (link.partition("=") for link in links):
                if not actual or (formal not in inputs_of and formal not in outputs_of):
                    hint = (
                        did_you_mean(formal, inputs_of | outputs_of)
                        if actual
                        else "write port=signal"
                    )
                    raise InputError(f"cannot connect `{formal}` of `{name}`", where, hint)
                ends = inner + formal, prefix + actual
                target, source = ends if formal in inputs_of else ends[::-1]
                builder.add_gate(target, Gate("wire", (source,), None, where))
            pending.append((models[name], inner))


def _outside_clocks(model: _Model) -> list[str]:
    """The clocks that a model declares and does not make itself."""
    if not model.clocks:
        return []
    made = {*dict(model.gates), *(words[1] for words, _ in model.latches)}
    return [clock for clock in dict.fromkeys(model.clocks) if clock not in made]


def _add_latch(
    builder: SequentialBuilder, model: _Model, prefix: str, words: list[str], where: Location
) -> None:
    data, state, *rest = words
    initial = rest.pop() if len(rest) % 2 else "3"
    if len(rest) > 2 or initial not in _INITIAL_VALUES:
        hint = "expected .latch input output [type control] [0, 1, 2 or 3]"
        raise InputError(f"cannot read the latch `{state}`", where, hint)
    kind, control = (rest[0].lower(), rest[1]) if rest else (None, "NIL")
    if control == "NIL" and kind is None and len(model.clocks) == 1:
        control = model.clocks[0]
    signal = None if control == "NIL" else prefix + control
    trigger: Edge | Level
    if kind in (None, "re", "fe"):
        trigger = Edge(signal, None if kind is None else kind == "re")
    elif kind in ("ah", "al") and signal:
        trigger = Level(signal, int(kind == "ah"))
    elif kind in ("ah", "al", "as"):
        what = "an asynchronous latch" if kind == "as" else "a level latch with no control"
        raise InputError(f"`{state}` is {what}, which is not supported", where)
    else:
        hint = "the types are re, fe, ah, al and as"
        raise InputError(f"unknown latch type `{rest[0]}`", where.narrowed_to(rest[0]), hint)
    builder.add_storage(prefix + state, prefix + data, _INITIAL_VALUES[initial], where, trigger)


def _add_dont_cares(builder: SequentialBuilder, top: _Model) -> dict[str, str]:
    if top.dont_care is None:
        return {}
    if extra := top.dont_care.latches + top.dont_care.instances:
        raise InputError("`.exdc` may hold only `.names`", extra[0][1])
    own = {name: _DONT_CARE + name for name, _ in top.dont_care.gates}
    for name, gate in top.dont_care.gates:
        inputs = tuple(own.get(source, source) for source in gate.inputs)
        builder.add_gate(own[name], replace(gate, inputs=inputs))
    outputs = dict(top.outputs)
    for name, where in top.dont_care.outputs:
        if name not in outputs:
            message = f"`.exdc` names `{name}`, which is not an output"
            raise InputError(message, where.narrowed_to(name), did_you_mean(name, outputs))
    return own
