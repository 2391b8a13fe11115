"""Finding the place of a value in JSON text."""

import json
import re
from collections.abc import Sequence

from tngraph.errors import Location

_FILLER = re.compile(r"[\s,:]*")


def locate_json(text: str, file: str, path: Sequence[str | int]) -> Location:
    """Where the keys and indices lead in valid JSON, or as far as they can be followed."""
    decoder = json.JSONDecoder()

    def skip(position: int) -> int:
        filler = _FILLER.match(text, position)
        return filler.end() if filler else position

    found = skip(0)
    for step in path:
        position, index = skip(found + 1), 0
        while text[found] in "[{" and text[position] not in "]}":
            label: str | int = index
            if text[found] == "{":
                label, end = decoder.raw_decode(text, position)
                position = skip(end)
            if label == step:
                break
            position, index = skip(decoder.raw_decode(text, position)[1]), index + 1
        else:
            break
        found = position
    length = 1 if text[found] in "[{" else decoder.raw_decode(text, found)[1] - found
    return Location.at_offset(file, text, found, length)
