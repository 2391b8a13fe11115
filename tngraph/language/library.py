"""The circuits that a file defines, together with those of the files that it uses."""

import os
from dataclasses import dataclass
from pathlib import Path

from tngraph.circuit.builder import declared_twice
from tngraph.errors import InputError, Location, did_you_mean
from tngraph.files import read_text
from tngraph.language.parser import parse_text
from tngraph.language.syntax import Definition, Use


@dataclass(frozen=True)
class Library:
    definitions: dict[str, Definition]
    last: str | None  # the main file's last circuit
    files: list[str]

    def top(self, name: str | None) -> Definition:
        name = name or self.last
        where = Location(self.files[0])
        if name is None:
            hint = "one begins like `circuit name(a, b) -> (y) {`"
            raise InputError("the file defines no circuit", where, hint)
        if name not in self.definitions:
            hint = did_you_mean(name, self.definitions) or f"it has {', '.join(self.definitions)}"
            raise InputError(f"there is no circuit `{name}`", where, hint)
        return self.definitions[name]


def gather(text: str, file: str) -> Library:
    """Parse a file and all that it uses, each once."""
    definitions: dict[str, Definition] = {}
    last = None
    seen = {os.path.realpath(file)}
    sources = [(text, file)]
    for source, path in sources:
        for item in parse_text(source, path):
            if isinstance(item, Use):
                used = str(Path(path).parent / item.path.replace("\\", "/"))
                if os.path.realpath(used) not in seen:
                    seen.add(os.path.realpath(used))
                    sources.append((_read_used(used, item), used))
            elif item.name in definitions:
                first = definitions[item.name].location
                raise declared_twice(f"the circuit `{item.name}`", item.location, first)
            else:
                definitions[item.name] = item
                last = item.name if path == file else last
    return Library(definitions, last, [path for _, path in sources])


def _read_used(path: str, use: Use) -> str:
    try:
        return read_text(path)
    except InputError as error:
        message = f"cannot use `{use.path}`: {error.message}"
        raise InputError(message, use.location, error.hint) from None
