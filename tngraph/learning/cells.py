"""A cell as a name, and the spellings of a missing one."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from numbers import Real

import numpy as np

from tngraph.errors import InputError

NO_NAME = frozenset(["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "?", "#N/A", "<NA>"])
"""Missing even among names, where `none`, `Na` and `-` may well be meant."""
_NO_NUMBER = frozenset(
    [
        *(each.lower() for each in NO_NAME),
        *("none", "nil", "nat", "missing", "n.a.", "n.a", "-nan", "\\n", "#null!", "#nv"),
        *(".", "..", "...", "-", "--", "---", "–", "—", "#div/0!", "#value!", "#num!"),
    ]
)


class DataError(InputError, ValueError):
    """A fault in a table. scikit-learn and its users expect a `ValueError`."""


def text_of(value: object) -> str:
    """One spelling for a value, so that 1 from a file meets 1.0 from a DataFrame."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFC", value.strip())
        if text.lower() in ("true", "false"):
            return text.capitalize()
        return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", text)
    if value is None or str(value) in ("nan", "<NA>", "NaT"):
        return ""
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    whole = isinstance(value, Real) and str(value).endswith(".0")
    return str(value)[:-2] if whole else str(value)


def objects_of(cells: np.ndarray) -> list[object]:
    """As Python's own types. NumPy would give nanoseconds as bare integers."""
    kind = cells.dtype.kind
    return list((cells.astype(f"{kind}8[us]") if kind in "Mm" else cells).tolist())


def lookalikes(texts: Iterable[str]) -> tuple[str, str] | None:
    """Two names that differ only in case, width or a final stop, and so may be meant as one."""
    seen: dict[str, str] = {}
    for text in texts:
        folded = unicodedata.normalize("NFKC", text).casefold().rstrip(".") or text
        if seen.setdefault(folded, text) != text:
            return seen[folded], text
    return None


def is_missing(text: str) -> bool:
    """Among numbers and dates."""
    return text.lower() in _NO_NUMBER
