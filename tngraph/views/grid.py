"""A table of plain text, for the terminal and for HTML."""

import html
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from tngraph.errors import printable


@dataclass(frozen=True)
class Grid:
    """With no header it is a list of names and values."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = field(default=())
    divider: int = 0  # a rule stands before this column
    left: int = 0  # so many columns hold names, and are aligned left

    def text(self) -> str:
        lines = [
            [printable(cell) for cell in row]
            for row in ([self.header] if self.header else []) + [*self.rows]
        ]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
        left = self.left if self.header else len(widths)

        def joined(cells: Sequence[str], gap: str, rule: str) -> str:
            parts = [cells[: self.divider], cells[self.divider :]]
            return rule.join(gap.join(part) for part in parts if part).rstrip()

        def padded(row: Sequence[str]) -> list[str]:
            gaps = (" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
            return [
                cell + gap if k < left else gap + cell
                for k, (cell, gap) in enumerate(zip(row, gaps, strict=True))
            ]

        body = [joined(padded(row), "  ", " │ ") for row in lines]
        if self.header:
            body.insert(1, joined(["─" * width for width in widths], "──", "─┼─"))
        if self.title:
            body.insert(0, printable(self.title))
        return "\n".join([*body, *map(printable, self.notes)])

    def html(self) -> str:
        left = self.left if self.header else 2

        def row(cells: Sequence[str], tag: str) -> str:
            styles = [f"text-align:{'left' if k < left else 'right'};" for k in range(len(cells))]
            if 0 < self.divider < len(cells):
                styles[self.divider] += "border-left:1px solid #a1a1aa;"
            return (
                "<tr>"
                + "".join(
                    f'<{tag} style="{s}">{escaped(c)}</{tag}>'
                    for s, c in zip(styles, cells, strict=True)
                )
                + "</tr>"
            )

        caption = f"<caption>{escaped(self.title)}</caption>" if self.title else ""
        head = f"<thead>{row(self.header, 'th')}</thead>" if self.header else ""
        body = "\n".join(row(cells, "td") for cells in self.rows)
        notes = "".join(f"<p><small>{escaped(note)}</small></p>" for note in self.notes)
        # The classes keep a notebook from reading dollar signs as mathematics.
        return (
            '<div class="grid tex2jax_ignore '
            f'mathjax_ignore"><table>{caption}{head}<tbody>{body}</tbody></table></div>{notes}'
        )


def escaped(text: str) -> str:
    return html.escape(printable(text))


def figure(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{value:.{digits}g}"


def _width(cell: str) -> int:
    if cell.isascii():
        return len(cell)
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in cell
    )


def left_out(count: int, most: int, what: str) -> list[str]:
    """A note for a table that shows only its first rows."""
    return [f"and {count - most:,} more {what}"] if count > most else []
