"""Every error that a user can cause, and the place in a file that it points at."""

import difflib
import operator
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

_EXCERPT_WIDTH = 100
_LARGEST_FLOAT: Any = sys.float_info.max


@dataclass(frozen=True, slots=True)
class Location:
    """A span in a file. Lines and columns count from 1, and 0 stands for unknown."""

    file: str
    line: int = 0
    column: int = 0
    length: int = 1
    text: str = ""  # the whole line

    @classmethod
    def at_offset(cls, file: str, text: str, offset: int, length: int = 1) -> "Location":
        """The place of character `offset` in a whole file's `text`."""
        start = text.rfind("\n", 0, offset) + 1
        end = text.find("\n", offset)
        line = text[start:] if end < 0 else text[start:end]
        return cls(file, text.count("\n", 0, start) + 1, offset - start + 1, length, line)

    def narrowed_to(self, word: str) -> "Location":
        """The place of `word` on this line, or this place if the word is not there."""
        found = re.search(rf"(?<!\w){re.escape(word)}(?!\w)", self.text)
        return replace(self, column=found.start() + 1, length=len(word)) if found else self

    def __str__(self) -> str:
        parts = [self.file, self.line, self.line and self.column]
        return ":".join(str(part) for part in parts if part)

    def excerpt(self, remark: str = "") -> list[str]:
        """The line, and under it a marker that carries the remark."""
        start = max(self.column - 1, 0)
        left = max(0, start - _EXCERPT_WIDTH // 2) if len(self.text) > _EXCERPT_WIDTH else 0
        shown = printable(self.text[left : left + _EXCERPT_WIDTH].replace("\t", " "))
        if not shown.strip():
            return [f"    {remark}"] if remark else []
        if not self.column:
            return [shown] + ([f"    {remark}"] if remark else [])
        marker = "^" * max(1, min(self.length, len(shown) - (start - left)))
        return [shown, f"{' ' * (start - left)}{marker} {remark}".rstrip()]


class TngraphError(Exception):
    """The base of every error that a user can cause. `str(error)` is the whole report.

    Args:
        message: What is wrong.
        location: Where, as `file`, `line` and `column`, counted from 1; None if in no file.
        hint: How to mend it, or "".
        notes: Further remarks, as pairs of a message and a location.
        fields: The keys at fault, so that a reader of a file can point at them.

    Attributes:
        exit_status: The command line's. Each argument is an attribute too.

    Example:
        >>> import tngraph as tn
        >>> try:
        ...     tn.parse("circuit c(carry) -> (y) { y = ~cary }")
        ... except tn.TngraphError as error:
        ...     print(error.location.line, error.location.column, error.hint)
        1 32 did you mean `carry`?
    """

    exit_status = 2

    def __init__(
        self,
        message: str,
        location: Location | None = None,
        hint: str = "",
        notes: Sequence[tuple[str, Location | None]] = (),
        *,
        fields: Sequence[str] = (),
    ) -> None:
        super().__init__(message, location, hint, tuple(notes))
        self.message = message
        self.location = location
        self.hint = hint
        self.notes = tuple(notes)
        self.fields = tuple(fields)  # the keys at fault, so that a reader of a file can find them

    def __str__(self) -> str:
        lines = _report("error", self.message, self.location, self.hint)
        for message, location in self.notes:
            lines += _report("note", message, location, "")
        return "\n".join(lines)


class InputError(TngraphError):
    """A file, option or argument is at fault. The command line exits with status 2.

    Args:
        message, location, hint, notes, fields: As for `TngraphError`.

    Example:
        >>> import tngraph as tn
        >>> try:
        ...     tn.load_technology("papre")
        ... except tn.InputError as error:
        ...     print(error)
        error: there is no technology `papre`
            did you mean `paper`?
    """


class DesignError(TngraphError):
    """The input is sound, but no working machine came of it. The command line exits with status 1.

    Args:
        message, location, hint, notes, fields: As for `TngraphError`.

    Example:
        >>> import tngraph as tn
        >>> try:
        ...     tn.design_neuron([1, -1], 0.5, alpha=10, mu=1e-6, capacity=100, run_time=1e9)
        ... except tn.DesignError as error:
        ...     print(error.message)
        these weights need β₀ = -50, which no bath has
    """

    exit_status = 1


class TngraphWarning(UserWarning):
    """Something that the user should know, though the work goes on. `warnings` can filter it.

    Example:
        >>> import tngraph as tn
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     circuit = tn.Circuit.from_truth_table({"11": 1})  # three rows are missing
        >>> caught[0].category is tn.TngraphWarning
        True
    """


def warn(message: str, location: Location | None = None) -> None:
    """Issue a `TngraphWarning`, which the command line prints on stderr."""
    warnings.warn("\n".join(_report("warning", message, location, "")), TngraphWarning, 2)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A hint that names the nearest of the known names, or nothing."""
    name = str(name)[:200]
    by_folded = {other.casefold(): other for other in known if abs(len(other) - len(name)) < 8}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f"did you mean `{by_folded[nearest[0]]}`?" if nearest else ""


def check_type(value: object, kind: Any, what: str, hint: str = "") -> None:
    """Refuse an argument that is no instance of `kind`."""
    if not isinstance(value, kind):
        raise InputError(f"expected {what}, but got {type(value).__name__}", hint=hint)


def check_choice(what: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        hint = did_you_mean(str(value), choices) or f"choose from {', '.join(choices)}"
        raise InputError(f"unknown {what} `{value}`", hint=hint)


def whole(name: str, value: Any, least: int) -> int:
    """A value as an integer of at least `least`, or an error that names it."""
    try:
        if operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise field_error(name, f"must be a whole number of at least {least}, not {value!r}")


def finite(name: str, value: Any) -> float:
    """A value as a float, or an error that names it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) <= _LARGEST_FLOAT:
        raise field_error(name, f"must be a finite number, not {str(value)[:40]!r}")
    return float(value)


def field_error(name: str, complaint: str, hint: str = "") -> InputError:
    return InputError(f"`{name}` {complaint}", hint=hint, fields=[name])


def counted(count: float, noun: str) -> str:
    """A number with its noun, as in "1 layer" and "2,000 layers"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: str) -> str:
    """Text with its control characters replaced, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join("\ufffd" if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


def _report(level: str, message: str, location: Location | None, hint: str) -> list[str]:
    prefix = f"{printable(str(location))}: " if location else ""
    headline = f"{prefix}{level}: " + "\n".join(map(printable, message.split("\n")))
    return [headline, *(location or Location("")).excerpt(printable(hint))]
