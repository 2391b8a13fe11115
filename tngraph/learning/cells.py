"""What the text of a cell stands for."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Real

_MISSING = frozenset(
    [
        "",
        "na",
        "n/a",
        "nan",
        "null",
        "?",
        "-",
        "–",
        "—",
        "#n/a",
        "<na>",
        "nat",
        "#div/0!",
        "#value!",
    ]
)
_UNDECIDED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be about 1 or about 1000
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_GROUPING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


def text_of(value: object) -> str:
    """One spelling for a value, so that 1 from a file meets 1.0 from a DataFrame."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFC", value.strip())
        if text.lower() in ("true", "false"):
            return text.capitalize()
        return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", text)
    if value is None or str(value) in ("nan", "<NA>", "NaT"):
        return ""
    whole = isinstance(value, Real) and str(value).endswith(".0")
    return str(value)[:-2] if whole else str(value)


def lookalikes(texts: Iterable[str]) -> tuple[str, str] | None:
    """Two names that differ only in case, width or a final stop, and so may be meant as one."""
    seen: dict[str, str] = {}
    for text in texts:
        folded = unicodedata.normalize("NFKC", text).casefold().rstrip(".") or text
        if seen.setdefault(folded, text) != text:
            return seen[folded], text
    return None


def is_missing(text: str) -> bool:
    """Among numbers. Among categories only an empty cell is, since `NA` may be a name."""
    return text.lower() in _MISSING


def decimal_mark(texts: Iterable[str]) -> str | None:
    """That of the first cell that can be read in one way only."""
    for text in texts:
        if ("." in text or "," in text) and not is_undecided(text):
            marks = [mark for mark in _NUMBER if number_of(text, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def is_undecided(text: str) -> bool:
    return bool(_UNDECIDED.fullmatch(text))


def number_of(text: str, mark: str) -> float | None:
    text = text.replace("−", "-")
    if text.endswith("%"):
        number = number_of(text[:-1].rstrip(" %"), mark)
        return None if number is None else number / 100
    if _NUMBER[mark].fullmatch(text):
        return float(text.translate(_GROUPING[mark]))
    return float(text) if _INFINITE.fullmatch(text) else None
