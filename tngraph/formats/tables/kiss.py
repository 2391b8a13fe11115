"""KISS2 state tables, as logic round a register that holds the state's number."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from tngraph import limits
from tngraph.circuit.builder import CircuitBuilder, declared_twice
from tngraph.circuit.gate import Gate, Port, Register, Table
from tngraph.circuit.graph import Circuit
from tngraph.circuit.tables import Row, check_size, contradiction
from tngraph.errors import InputError, Location, counted, did_you_mean, warn
from tngraph.formats.reading import ReadOptions, code_lines, natural_number, numbered, stem
from tngraph.names import Names

_SINGLE = (".i", ".o", ".p", ".s", ".r")
_LISTS = (".ilb", ".ob")
_IGNORED = (".model", ".start_kiss", ".code")
_ENDS = (".e", ".end", ".end_kiss")
_ANY_STATE = ("*", "-")

Line = tuple[list[str], Location]


@dataclass(frozen=True)
class _Row:
    inputs: str
    state: str
    following: str
    outputs: str
    location: Location


def read_kiss(text: str, file: str, options: ReadOptions) -> Circuit:
    header, lines = _split(text, file)
    input_count, output_count = _width(header, ".i", file), _width(header, ".o", file)
    rows = [_row(words, where, input_count, output_count) for words, where in lines]
    rows = _with_stars(rows, header)
    states = _states(header, rows, file)
    _check_counts(header, len(rows), len(states))
    width = max(1, (len(states) - 1).bit_length())
    codes = {state: f"{number:0{width}b}"[::-1] for number, state in enumerate(states)}
    codes |= dict.fromkeys(_ANY_STATE, "-" * width)
    cubes = [row.inputs + codes[row.state] for row in rows]
    _check_agreement(rows, cubes, [codes[row.following] + row.outputs for row in rows])
    if not output_count and not options.cut_registers:
        raise InputError("the circuit has no output", header[".o"][1])

    inputs, input_place = _port_names(header, ".ilb", ".i", numbered("x", input_count))
    outputs, output_place = _port_names(header, ".ob", ".o", numbered("z", output_count))
    builder, names = CircuitBuilder(stem(file)), Names([*inputs, *outputs])
    for name in inputs:
        builder.add_input(name, input_place)
    bus = Names(name.partition("[")[0] for name in (*inputs, *outputs)).fresh("state", "_")
    held = [f"{bus}[{place}]" for place in range(width)]
    where = header[".r"][1] if ".r" in header else rows[0].location

    operands, tables = (*inputs, *held), []

    def add_table(name: str, table: Table) -> str:
        tables.append(table)
        builder.add_gate(name, Gate("table", operands, table, rows[0].location))
        return name

    def rows_with(values: str, column: Iterable[str]) -> tuple[str, ...]:
        return tuple(cube for cube, value in zip(cubes, column, strict=True) if value in values)

    targets = [codes[row.following] for row in rows]
    listed = add_table(names.fresh("listed"), Table(rows_with("01", (t[0] for t in targets))))
    for place, name in enumerate(held):
        ones = rows_with("1", (target[place] for target in targets))
        target = add_table(names.fresh(f"target[{place}]"), Table(ones))
        following = names.fresh(f"{bus}_next[{place}]")
        builder.add_gate(following, Gate("mux", (listed, name, target), None, where))
        builder.add_register(Register(name, following, 0, where))
    for place, name in enumerate(outputs):
        column = [row.outputs[place] for row in rows]
        free = names.fresh(f"{name}_free")
        builder.add_output(Port(name, name, free, output_place))
        add_table(name, Table(rows_with("1", column)))
        add_table(free, Table(zeros=rows_with("01", column), default=1))
    check_size(tables, len(operands), rows[0].location)
    return builder.finish()


def _split(text: str, file: str) -> tuple[dict[str, Line], list[Line]]:
    """The directives by name, and the rows."""
    header: dict[str, Line] = {}
    rows = []
    for code, where in code_lines(text, file):
        first, *words = code.split()
        if (command := first.lower()) in _ENDS:
            break
        if not command.startswith("."):
            rows.append(([first, *words], where))
            limits.check_limit("rows in a state table", len(rows), limits.STATE_TABLE_ROWS, where)
        elif command in header:
            raise declared_twice(f"`{command}`", where, header[command][1])
        elif command in _SINGLE and len(words) != 1:
            raise InputError(f"`{command}` takes one value", where)
        elif command in (*_SINGLE, *_LISTS):
            header[command] = words, where
        elif command not in _IGNORED:
            hint = did_you_mean(command, (*_SINGLE, *_LISTS, *_ENDS))
            raise InputError(f"`{first}` is not supported", where, hint)
    return header, rows


def _count(header: dict[str, Line], command: str) -> int:
    (word,), where = header[command]
    return natural_number(word, f"`{command}`", where)


def _width(header: dict[str, Line], command: str, file: str) -> int:
    what = "inputs" if command == ".i" else "outputs"
    if command not in header:
        raise InputError(f"`{command}`, the number of {what}, is missing", Location(file))
    limits.check_limit(what, _count(header, command), limits.BUS_WIDTH, header[command][1])
    return _count(header, command)


def _row(words: list[str], where: Location, input_count: int, output_count: int) -> _Row:
    fields = [""] * (input_count == 0) + words + [""] * (output_count == 0)
    if len(fields) != 4:
        hint = "expected the inputs, the state, the next state and the outputs"
        raise InputError("cannot read this row", where, hint)
    inputs, state, following, outputs = fields
    for bits, count, what in ((inputs, input_count, "input"), (outputs, output_count, "output")):
        if stray := bits.strip("01-"):
            message = f"unexpected `{stray[0]}` among the {what}s"
            raise InputError(message, where.narrowed_to(bits), "write 0, 1 or -")
        if len(bits) != count:
            message = f"this row has {counted(len(bits), what)}, but `.{what[0]}` says {count}"
            raise InputError(message, where)
    return _Row(inputs, state, following, outputs, where)


def _with_stars(rows: list[_Row], header: dict[str, Line]) -> list[_Row]:
    """With `*` for `ANY`. In other letters, that is a state if the machine can get there."""
    reached = {row.following for row in rows} - {"ANY"}
    reached.update(header[".r"][0] if ".r" in header else ())

    def starred(state: str) -> str:
        return "*" if state.upper() == "ANY" and state not in reached else state

    return [replace(r, state=starred(r.state), following=starred(r.following)) for r in rows]


def _states(header: dict[str, Line], rows: list[_Row], file: str) -> list[str]:
    """The states in the order of their numbers, so the first is where the machine starts."""
    named = [row.state for row in rows] + [row.following for row in rows]
    states = [state for state in dict.fromkeys(named) if state not in _ANY_STATE]
    if not states:
        raise InputError("the table has no row that names a state", Location(file))
    if ".r" in header:
        (start,), where = header[".r"]
        if start not in states:
            message = f"no row names the reset state `{start}`"
            raise InputError(message, where.narrowed_to(start), did_you_mean(start, states))
        states.sort(key=lambda state: state != start)
    return states


def _check_counts(header: dict[str, Line], row_count: int, state_count: int) -> None:
    if ".p" in header and row_count < (promised := _count(header, ".p")):
        message = f"the file is cut short: it holds {row_count} of {promised} rows"
        raise InputError(message, header[".p"][1])
    for command, count, what in ((".p", row_count, "row"), (".s", state_count, "state")):
        if command in header and count != (stated := _count(header, command)):
            message = f"`{command}` says {stated}, but the table has {counted(count, what)}"
            warn(message, header[command][1])


def _check_agreement(rows: list[_Row], cubes: list[str], results: list[str]) -> None:
    """Refuse two rows that can apply at once and differ."""
    plain = [
        Row(*each) for each in zip(cubes, results, (row.location for row in rows), strict=True)
    ]
    if clash := contradiction(plain):
        other, row = (rows[plain.index(each)] for each in clash)
        targets = {row.following, other.following}.difference(_ANY_STATE)
        what = "the next state" if len(targets) > 1 else "an output"
        notes = [("the other row is here", other.location)]
        raise InputError(f"two rows contradict each other on {what}", row.location, notes=notes)


def _port_names(
    header: dict[str, Line], command: str, count_command: str, defaults: list[str]
) -> tuple[list[str], Location]:
    names, where = header.get(command, (defaults, header[count_command][1]))
    if len(names) != len(defaults):
        given = counted(len(names), "name")
        message = f"`{command}` has {given}, but `{count_command}` says {len(defaults)}"
        raise InputError(message, where)
    return names, where
