"""Reading text, however it was saved."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from tngraph import limits
from tngraph.errors import InputError, Location, did_you_mean, warn

PathLike = str | os.PathLike[str]

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = "\u00a0\u2007\u2009\u202f\u3000\f\v"
_GUESSED = re.compile(r"^(?:[\0-\t\v-\"$-.0-\x7f\xa0]|/(?!/))*+([^\0-\x7f])", re.MULTILINE)
_INVISIBLE = "\ufeff\u200b"


def read_bytes(path: PathLike) -> bytes:
    """A whole file, or an error that says why it cannot be had."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, but got {type(path).__name__}")
    file = on_disk(path)
    where = Location(str(path))
    try:
        limits.check_limit("bytes in the file", file.stat().st_size, limits.FILE_BYTES, where)
        with file.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)  # a pipe has no size to ask for
    except FileNotFoundError:
        siblings = _names_in(file.parent)
        raise InputError("no such file", where, did_you_mean(file.name, siblings)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {reason}", where) from None
    limits.check_limit("bytes in the file", len(data), limits.FILE_BYTES, where)
    return data


def on_disk(path: PathLike) -> Path:
    """The path, or if there is none, one that reads the same but is spelt in other bytes."""
    given = Path(path)
    if str(given).isascii() or os.path.exists(given):
        return given
    found = Path()
    for part in given.parts:
        if not os.path.exists(found / part):
            alike = [name for name in _names_in(found) if composed(name) == composed(part)]
            part = alike[0] if len(alike) == 1 else part
        found /= part
    return found


def composed(name: str) -> str:
    """A name from the system with its accents joined to their letters, and its bytes decoded."""
    if re.search("[\udc80-\udcff]", name):
        data = name.encode("utf-8", "surrogateescape")
        try:
            name = data.decode()
        except UnicodeDecodeError:
            name = data.decode("cp1252", "replace")
    return unicodedata.normalize("NFC", name)


def read_text(path: PathLike) -> str:
    """A text file as `clean_text`."""
    return clean_text(decode_text(read_bytes(path), str(path)))


def decode_text(data: bytes, file: str) -> str:
    """Decode by the byte-order mark; else as UTF-16, UTF-8 or Windows-1252, whichever fits."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"the file is marked as {encoding.removesuffix('-sig').upper()}, "
                f"but byte {error.start} is not",
                Location(file, line),
                "save it again as UTF-8",
            ) from None
        text = data.decode("cp1252", "replace")
        # Nothing tells one code page from another, which matters except in a comment.
        if "\0" not in text and (found := _GUESSED.search(text)):
            where = Location.at_offset(file, text.replace("\r", " "), found.start(1))
            warn("the file is not UTF-8, so this is read as Windows-1252", where)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("this is not a text file: it holds a NUL byte", Location(file, line))
    return text


def clean_text(text: str) -> str:
    """Text whose lines all end in LF, and whose only blanks are space and tab."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    for blank in _BLANKS:
        text = text.replace(blank, " ")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text if text.endswith("\n") or not text else text + "\n"


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except (OSError, ValueError):
        return []


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    if len(head) < 2 or len(data) % 2:
        return None
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) < len(head) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
