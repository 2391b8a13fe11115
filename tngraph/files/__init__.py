"""The one way in which files are read, and the one way in which they are written."""

from tngraph.files.reading import PathLike, clean_text, decode_text, read_bytes, read_text
from tngraph.files.writing import check_target, write_file

__all__ = [
    "PathLike",
    "check_target",
    "clean_text",
    "decode_text",
    "read_bytes",
    "read_text",
    "write_file",
]
