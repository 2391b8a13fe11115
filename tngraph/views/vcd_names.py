"""Names that every reader of a Value Change Dump accepts, and that a person can still match."""

import re
import unicodedata
from collections.abc import Iterable

from tngraph.names import Names

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_BIT = re.compile(rf"({_PLAIN.pattern})\[([0-9]+)\]")


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """A plain name keeps itself. `a[0]` is `a_0` if that is free, and else `a_bit0`."""
    unique = list(dict.fromkeys(names))
    found = {name: name for name in unique if _PLAIN.fullmatch(name)}
    taken = Names(found)
    for name in sorted(unique, key=lambda name: not _BIT.fullmatch(name)):
        if name not in found:
            spelt = _spelt(name.removesuffix("]"))
            if spelt in found and name.endswith("]"):
                spelt = _spelt("_bit".join(name[:-1].rsplit("[", 1)))
            found[name] = taken.fresh(spelt, "_")
    return found


def is_evident(name: str, identifier: str) -> bool:
    """Whether only marks such as brackets and dots were replaced."""
    return identifier == re.sub(r"[][./]", "_", name.removesuffix("]"))


def _spelt(name: str) -> str:
    text = "".join(map(_spelt_letter, unicodedata.normalize("NFKD", name)))
    return text if _PLAIN.match(text) else f"_{text}"


def _spelt_letter(letter: str) -> str:
    if letter.isascii():
        return letter if letter.isalnum() else "_"
    if unicodedata.combining(letter):
        return ""
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (?:\w+ )*(\w+)", unicodedata.name(letter, "")):
        return greek[2].title() if greek[1] == "CAPITAL" else greek[2].lower()
    return f"u{ord(letter):04X}"
