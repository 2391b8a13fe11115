"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tngraph.errors import InputError, Location
from tngraph.files.reading import PathLike, on_disk


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace a file atomically. Text is written as UTF-8 with LF."""
    with open_draft(path) as stream:
        stream.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)


@contextmanager
def open_draft(path: PathLike) -> Iterator[BinaryIO]:
    """A stream that replaces the file if the block ends well."""
    check_target(path)
    try:
        special = os.path.exists(path) and not os.path.isfile(path)  # such as a pipe, which stays
        with open(path, "wb") if special else _replacing(Path(os.path.realpath(path))) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot write the file: {reason}", Location(str(path))) from None


def check_target(path: PathLike, *sources: PathLike | None) -> None:
    """Refuse, before the work is done, a target that cannot be written or that is an input."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, but got {type(path).__name__}")
    where = Location(str(path))
    if os.path.isdir(path):
        raise InputError("cannot write the file: this is a folder", where)
    if not os.path.isdir(Path(path).parent):
        raise InputError(f"cannot write the file: there is no folder `{Path(path).parent}`", where)
    existing = list(filter(os.path.exists, map(on_disk, filter(None, sources))))
    if os.path.exists(path) and any(os.path.samefile(path, source) for source in existing):
        raise InputError("this file is an input, and would be overwritten", where)


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    draft = target.with_name(f".tngraph-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
