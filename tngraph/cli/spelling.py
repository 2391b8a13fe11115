"""Arguments outside ASCII, whatever the locale and however their accents are spelt."""

import json
import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Sequence

from tngraph.errors import InputError
from tngraph.files.reading import composed, on_disk, read_bytes
from tngraph.files.workbook import sheet_texts

_NAME = re.compile(r"[^,=\[\]]+")


def restart_in_utf8() -> None:
    """Python fixes the encoding of file names as it starts, and only UTF-8 holds every name.

    This returns if the arguments are in the locale's own encoding, which is then the right one.
    """
    if os.environ.get("PYTHONUTF8") == "1" or sys.argv[0] in ("", "-"):
        return
    own = sys.getfilesystemencoding()
    environment = os.environ | {"PYTHONUTF8": "1"}
    if own != "ascii":
        try:
            if b" ".join(map(os.fsencode, sys.argv[1:])).decode().isascii():
                environment.setdefault("PYTHONIOENCODING", own)  # for the terminal
        except UnicodeDecodeError:
            return
    os.execve(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]], environment)


def spelt_as_in_files(arguments: Sequence[str]) -> list[str]:
    """Each name as the files among the arguments have it: é may be one character or two."""
    files = [each for each in arguments if os.path.isfile(on_disk(each))]
    names = [each for each in arguments if not each.isascii() and each not in files]
    texts = [_text_of(file) for file in files] if names else []

    def respelt(name: re.Match[str]) -> str:
        forms = name[0], composed(name[0]), unicodedata.normalize("NFD", composed(name[0]))
        for text in texts:
            for form in forms:
                if form in text or json.dumps(form)[1:-1] in text:
                    return form
        return name[0]

    return [_NAME.sub(respelt, each) if each in names else each for each in arguments]


def _text_of(file: str) -> str:
    """The command itself reports whatever is wrong with a file."""
    data = b""
    try:
        with warnings.catch_warnings(action="ignore"):
            data = read_bytes(file)
            sheets = sheet_texts(data, file)
    except InputError:
        return data.decode(errors="ignore")
    return "\n".join([*sheets, *sheets.values()])
