"""Espresso's PLA format."""

import re

from tngraph import limits
from tngraph.circuit.graph import Circuit
from tngraph.circuit.tables import Row
from tngraph.circuit.tabulation import circuit_from_rows
from tngraph.errors import InputError, Location, did_you_mean, warn
from tngraph.formats.reading import ReadOptions, code_lines, natural_number, numbered, stem
from tngraph.names import Names

# For each type: what 1, 0 and - say in the output part, and the value of unlisted patterns.
_TYPES: dict[str, tuple[str, int | None]] = {
    "f": ("1~~", 0),
    "fd": ("1~-", 0),
    "r": ("~0~", 1),
    "dr": ("~0-", 1),
    "fr": ("10~", None),
    "fdr": ("10-", None),
}
_SYNONYMS = str.maketrans("243xX", "-1~--")
_DIRECTIVES = (".i", ".o", ".p", ".ilb", ".ob", ".type", ".phase", ".model", ".e", ".end")

Header = dict[str, tuple[list[str], Location]]


def read_pla(text: str, file: str, options: ReadOptions) -> Circuit:
    header, lines = _sort_lines(text, file)
    input_count, output_count = (_size(header, key, file) for key in (".i", ".o"))
    if not output_count:
        raise InputError("the circuit has no output", header[".o"][1])
    words, where = header.get(".type", (["fd"], Location(file)))
    if (kind := " ".join(words).lower()) not in _TYPES:
        raise InputError(f"unknown type `{kind}`", where, f"choose from {', '.join(_TYPES)}")
    meanings, default = _TYPES[kind]
    rows = _rows(lines, input_count, output_count, str.maketrans("10-", meanings))
    if ".p" in header:
        words, where = header[".p"]
        stated = natural_number(" ".join(words), "`.p`", where)
        if stated > len(rows) and ".e" not in header:
            raise InputError(f"the file is cut short: it holds {len(rows)} of {stated} rows", where)
        if stated != len(rows):
            warn(f"`.p` says {stated} rows, but there are {len(rows)}", where)
    inputs = _names(header, ".ilb", numbered("x", input_count))
    outputs = _names(header, ".ob", numbered("z", output_count))
    return circuit_from_rows(stem(file), inputs, outputs, rows, default)


def _sort_lines(text: str, file: str) -> tuple[Header, list[tuple[str, Location]]]:
    header: Header = {}
    lines = []
    for code, where in code_lines(text, file):
        if not code.startswith("."):
            lines.append((code, where))
            continue
        command, *words = code.split()
        command = command.lower()
        if command not in _DIRECTIVES:
            hint = did_you_mean(command, _DIRECTIVES)
            raise InputError(f"`{command}` is not supported", where, hint)
        if command in (".e", ".end"):
            header[".e"] = words, where
            break
        if command in header and command in (".ilb", ".ob"):
            header[command][0].extend(words)
        elif header.setdefault(command, (words, where))[0] != words:
            raise InputError(f"`{command}` is given twice", where)
    return header, lines


def _size(header: Header, key: str, file: str) -> int:
    what = "inputs" if key == ".i" else "outputs"
    if key not in header:
        raise InputError(f"`{key}`, the number of {what}, is missing", Location(file, 1))
    words, where = header[key]
    count = natural_number(" ".join(words), f"`{key}`", where)
    limits.check_limit(what, count, limits.BUS_WIDTH, where)
    return count


def _names(header: Header, key: str, defaults: list[str]) -> list[str]:
    if key not in header:
        return defaults
    given, where = header[key]
    if len(given) > len(defaults):
        raise InputError(f"`{key}` has {len(given)} names for {len(defaults)} signals", where)
    if len(set(given)) < len(given):
        repeated = next(name for index, name in enumerate(given) if name in given[:index])
        raise InputError(f"`{key}` names `{repeated}` twice", where)
    if len(given) < len(defaults):
        warn(f"`{key}` names only {len(given)} of {len(defaults)}; the rest are numbered", where)
    names = Names(given)
    return given + [names.fresh(name) for name in defaults[len(given) :]]


def _rows(
    lines: list[tuple[str, Location]], input_count: int, output_count: int, meanings: dict[int, int]
) -> list[Row]:
    """A row may hold blanks and run over several lines, but it must end where a line ends."""
    rows = []
    parts: list[str] = []
    length, start = 0, None
    for index, (code, where) in enumerate(lines):
        words = re.split(r"[\s|]+", code.translate(_SYNONYMS).strip("| \t"))
        if stray := "".join(words).strip("01-~"):
            raise InputError(
                f"unexpected `{stray[0]}` in a row", where, "a row holds 0, 1, - and ~"
            )
        start = start or where
        before, length = length, length + sum(map(len, words))
        if length < input_count + output_count and index + 1 < len(lines):
            parts += words
            continue
        fits = length == input_count + output_count
        parts += words if fits or not before else []
        # Two parts are the inputs and the outputs, so they must meet at the right place.
        if not fits or (len(parts) == 2 and not before and len(parts[0]) != input_count):
            found = " + ".join(str(len(part)) for part in parts[:6])
            wanted = f"`.i` and `.o` call for {input_count} + {output_count}"
            raise InputError(f"this row has {found} characters, but {wanted}", start)
        cube = "".join(parts)
        if "~" in cube[:input_count]:
            raise InputError("`~` may stand only among the outputs", start)
        rows.append(Row(cube[:input_count], cube[input_count:].translate(meanings), start))
        parts, length, start = [], 0, None
    return rows
