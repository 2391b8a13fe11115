"""Reading the Berkeley Logic Interchange Format."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

from tngraph import limits
from tngraph.circuit.builder import declared_twice
from tngraph.circuit.gate import Gate, Port, Table
from tngraph.circuit.graph import Circuit
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.formats.reading import ReadOptions, SequentialBuilder, code_lines, stem

_IGNORED = (
    ".area", ".attr", ".clock", ".clock_event", ".cname", ".cycle", ".delay", ".input_arrival",
    ".input_drive", ".max_input_load", ".output_load", ".output_required", ".param", ".wire",
    ".wire_load_slope", ".default_input_arrival", ".default_input_drive", ".default_output_load",
    ".default_max_input_load", ".default_output_required", ".and_gate_delay",
)  # fmt: skip
_KNOWN = (".model", ".inputs", ".outputs", ".names", ".latch", ".subckt", ".exdc", ".end")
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
    gates: list[tuple[str, Gate]] = field(default_factory=list)
    latches: list[Line] = field(default_factory=list)
    instances: list[Line] = field(default_factory=list)
    dont_care: "_Model | None" = None


def read_blif(text: str, file: str, options: ReadOptions) -> Circuit:
    limits.check_limit("gates", text.lower().count(".names"), limits.GATES, Location(file))
    models = _read_models(text, file)
    name = options.top or next(iter(models))
    if name not in models:
        raise InputError(f"there is no model `{name}`", Location(file), did_you_mean(name, models))
    top = models[name]
    _check_hierarchy(models, top)
    builder = SequentialBuilder(name, file, options)
    for signal, where in top.inputs:
        builder.add_input(signal, where)
    _add_logic(builder, models, top)
    free = _add_dont_cares(builder, top)
    for signal, where in top.outputs:
        builder.add_output(Port(signal, signal, free.get(signal), where))
    return builder.complete()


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


def _read_models(text: str, file: str) -> dict[str, _Model]:
    models: dict[str, _Model] = {}
    model = None
    for command, words, where, rows in _commands(text, file):
        if command == ".model" or not models:
            name = words[0] if command == ".model" and words else stem(file)
            if name in models:
                raise declared_twice(f"the model `{name}`", where, models[name].location)
            model = models[name] = _Model(name, where)
        if command in (".model", *_IGNORED):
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
    if not models:
        raise InputError("the file holds no model", Location(file))
    return models


def _add_command(
    model: _Model, command: str, words: list[str], where: Location, rows: list[Line]
) -> None:
    fewest = {".names": 1, ".subckt": 1, ".latch": 2, ".conn": 2, ".barbuf": 2}.get(command, 0)
    if len(words) < fewest:
        raise InputError(f"`{command}` needs {'a name' if fewest == 1 else 'two names'}", where)
    if command in (".inputs", ".outputs"):
        (model.inputs if command == ".inputs" else model.outputs).extend((w, where) for w in words)
    elif command == ".names":
        cover = _cover(rows, len(words) - 1)
        model.gates.append((words[-1], Gate("table", tuple(words[:-1]), cover, where)))
    elif command in (".conn", ".barbuf"):
        model.gates.append((words[1], Gate("wire", (words[0],), None, where)))
    elif command in (".latch", ".subckt"):
        (model.latches if command == ".latch" else model.instances).append((words, where))
    else:
        library = "it needs a cell library; write the file with `.names` alone"
        hint = library if command in (".gate", ".mlatch") else did_you_mean(command, _KNOWN)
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


def _check_hierarchy(models: dict[str, _Model], top: _Model) -> None:
    for model in models.values():
        for (name, *_), where in model.instances:
            if name not in models:
                raise InputError(f"there is no model `{name}`", where, did_you_mean(name, models))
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
    pending = [(top, "")]
    for model, prefix in pending:
        limits.check_limit("levels of nesting", prefix.count("/"), limits.NESTING, model.location)
        for name, gate in model.gates:
            if prefix:
                inputs = tuple(prefix + source for source in gate.inputs)
                gate = replace(gate, inputs=inputs, instance=prefix[:-1])
            builder.add_gate(prefix + name, gate)
        for words, where in model.latches:
            builder.add_latch(prefix + words[1], prefix + words[0], where)
        for index, ((name, *links), where) in enumerate(model.instances):
            inner = prefix + _INSTANCE.format(name, index)
            inputs_of, outputs_of = dict(models[name].inputs), dict(models[name].outputs)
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
