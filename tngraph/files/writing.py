"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from tngraph.errors import InputError, Location
from tngraph.files.reading import PathLike, on_disk


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace a file atomically. Text is written as UTF-8 with LF."""
    check_target(path)
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a device or a pipe must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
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


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".tngraph-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
