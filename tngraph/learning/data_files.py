"""The cells of a file of data: CSV, a workbook or ARFF."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tngraph.errors import InputError, Location, counted, field_error, warn, whole
from tngraph.files import PathLike, clean_text, decode_text, read_bytes
from tngraph.files.spreadsheet import Sheet, padded, records, split_rows
from tngraph.files.workbook import fittest_worksheet, is_workbook, named_worksheet
from tngraph.files.worksheet import Cells
from tngraph.learning.header import Layout, find_layout
from tngraph.learning.quantities import is_value
from tngraph.learning.room import check_memory

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
_ARFF = re.compile(r"(?:\s*+%.*\n)*+\s*@relation\b", re.IGNORECASE)
_ARFF_TYPE = re.compile(r"""(?i)(@attribute +(?:'.*'|".*"|\S+) +)(integer|date\b(.*))$""")


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """None leaves each to be guessed."""

    sheet: str | None = None
    header: int | None = None  # its line, or 0 for none
    delimiter: str | None = None

    def __post_init__(self) -> None:
        if self.header is not None:
            whole("header", self.header, 0)
        if self.delimiter is not None:
            mark = _NAMED_DELIMITERS.get(self.delimiter, self.delimiter)
            if not isinstance(mark, str) or len(mark) != 1 or mark in "\"'\r\n":
                raise field_error("delimiter", "must be one character, `tab` or `space`")
            object.__setattr__(self, "delimiter", mark)


@dataclass(frozen=True)
class DataFile:
    sheet: Sheet  # with the titles of `columns`, for their places
    columns: dict[str, np.ndarray]
    kind: str  # "text", "workbook" or "arff"
    has_header: bool = True
    unnamed: tuple[str, ...] = ()  # the first columns, if they have no title: the rows' names
    formats: dict[str, str] = field(default_factory=dict)  # that the file itself declares


def read_data_file(path: PathLike, names: Collection[str], options: FileOptions) -> DataFile:
    """`names` are columns that are expected, and help to find the header."""
    file, data = str(path), read_bytes(path)

    def layout_of(text: str) -> Layout:
        return find_layout(text.split("\n"), file, names, options.header, options.delimiter)

    def fitness(text: str) -> int:
        try:
            return int(layout_of(text).score[0])
        except InputError:
            return -1

    def last_heading(text: str) -> int:
        layout = layout_of(text)
        return layout.line - (layout.titles is None)

    if is_workbook(data, file):
        if options.sheet is None:
            worksheet = fittest_worksheet(data, file, fitness, "--sheet chooses another")
        else:
            worksheet = named_worksheet(data, file, options.sheet)
        worksheet = worksheet.as_table(last_heading)
        text, typed = worksheet.text(), worksheet.cells
    elif options.sheet is not None:
        raise InputError("this is no workbook, so it has no sheets", Location(file))
    else:
        text, typed = clean_text(decode_text(data, file)), {}
        if _ARFF.match(text):
            if options != FileOptions():
                raise InputError("ARFF states its own header and delimiter", Location(file))
            return _read_arff(text.split("\n"), file)
    layout = layout_of(text)
    return _read_rows(text.split("\n"), file, layout, typed, options.header is None)


def _read_rows(
    lines: list[str], file: str, layout: Layout, typed: Cells, is_guess: bool
) -> DataFile:
    first, kept = layout.line + (layout.titles is not None), list(records(lines))
    body = [record for record in kept if record[0] >= first]
    numbers = [layout.line, *(number for number, _ in body)]
    where = Location(file, layout.line, 1, len(lines[layout.line - 1]), lines[layout.line - 1])
    if not body:
        raise InputError("there are no rows below the header", where)
    rows, titles = split_rows(body, layout.delimiter, file), layout.titles or []
    if titles and not typed and _has_row_names(titles, rows):
        warn("each row has one cell more than the header, so its first is taken as its name", where)
        titles = ["", *titles]
    titles, *rows = padded([titles, *rows], numbers, file)
    used = [k for k, title in enumerate(titles) if title or any(row[k] for row in rows)]
    if layout.titles is None:
        titles = [str(k - used[0] + 1) for k in range(len(titles))]
    unnamed = [k for k in used if not any(titles[: k + 1])]
    titles = [f"Unnamed: {k}" if k in unnamed else title for k, title in enumerate(titles)]
    above = split_rows((each for each in kept if each[0] < layout.line), layout.delimiter, file)
    header = [titles[k] for k in used]
    sheet = Sheet(file, lines, layout.delimiter, header, [], numbers, used, above)
    _check_titles(sheet, rows)
    _warn_of_skipped_lines(sheet)
    if is_guess:
        _warn_of_guess(sheet, layout.titles is not None)
    cells = np.array(rows, object)
    for row, number in enumerate(numbers[1:] if layout.delimiter == "," else ()):
        for column, value in typed.get(number, {}).items():
            if not isinstance(value, str):
                cells[row, column - 1] = value
    columns = {titles[k]: cells[:, k] for k in used}
    kind, has_header = "workbook" if typed else "text", layout.titles is not None
    return DataFile(sheet, columns, kind, has_header, tuple(titles[k] for k in unnamed))


def _has_row_names(titles: list[str], rows: list[list[str]]) -> bool:
    """R's `write.table` puts no cell above them."""
    is_short = all(len(row) == len(titles) + 1 for row in rows) and any(row[-1] for row in rows)
    return is_short and len({row[0] for row in rows}) == len(rows) > 2


def _check_titles(sheet: Sheet, rows: list[list[str]]) -> None:
    counts = Counter(sheet.header)
    for index, title in reversed(list(enumerate(sheet.header))):
        if not title:
            row = next(k for k, cells in enumerate(rows) if cells[sheet.columns[index]])
            hint = "is a decimal comma splitting a number?" if sheet.delimiter == "," else ""
            raise InputError("this row has a value in no named column", sheet.locate(row), hint)
        if counts[title] > 1:
            raise InputError(f"the column `{title}` appears twice", sheet.locate(-1, index))


def _warn_of_skipped_lines(sheet: Sheet) -> None:
    kept, start = set(sheet.line_numbers), sheet.line_numbers[0]
    for number, line in enumerate(sheet.lines[start:], start + 1):
        is_comment = number not in kept and line.lstrip().startswith("#")
        if is_comment and sheet.delimiter in line.strip("# "):
            warn("this line is a comment, and not a row", Location(sheet.file, number, text=line))


def _warn_of_guess(sheet: Sheet, has_header: bool) -> None:
    where, advice = sheet.locate(-1), "--header gives its line, or 0 for none"
    if not has_header:
        warn(f"this looks like data and no header, so the columns are numbered; {advice}", where)
    elif 2 * sum(map(is_value, sheet.header)) >= len(sheet.header):
        warn(f"this line is taken as the header, though it holds numbers; {advice}", where)
    if skipped := sum(sum(map(is_value, row)) > 0 and len(row) > 1 for row in sheet.above):
        warn(f"skipped above this line: {counted(skipped, 'row')} with values; {advice}", where)


def _read_arff(lines: list[str], file: str) -> DataFile:
    import arff

    stripped = [line.replace("\t", " ").strip() for line in lines]
    kept = [k for k, line in enumerate(stripped, 1) if line and not line.startswith("%")]
    heads = [k for k in kept if stripped[k - 1].lower().startswith("@attribute")]
    check_memory(
        f"{len(kept) - len(heads):,} rows of {len(heads):,} columns", len(kept) * len(heads)
    )
    orders: dict[int, str] = {}
    for index, number in enumerate(heads):  # the library has no dates, and would round an integer
        if found := _ARFF_TYPE.match(stripped[number - 1]):
            stripped[number - 1] = found[1] + ("numeric" if found[3] is None else "string")
            if found[3] is not None:
                orders[index] = _date_format(found[3])
    try:
        content = arff.ArffDecoder().decode(iter(stripped))
    except (arff.ArffException, ValueError, IndexError) as error:
        line = max(getattr(error, "line", 0), 0)
        where = Location(file, line, text=lines[line - 1] if line else "")
        raise InputError(f"this is not readable as ARFF: {_reason(error)}", where) from None
    rows: Sequence[list[Any]] = content["data"]
    titles = [title for title, _ in content["attributes"]]
    numbers = kept[len(kept) - len(rows) - 1 :]
    sheet = Sheet(file, lines, ",", titles, [], numbers, list(range(len(titles))), [])
    if not rows:
        raise InputError("there are no rows below the header", sheet.locate(-1))
    formats = {title: "category" for title, kind in content["attributes"] if isinstance(kind, list)}
    formats |= {titles[index]: order for index, order in orders.items()}
    columns = dict(zip(titles, np.array(rows, object).T, strict=True))
    return DataFile(sheet, columns, "arff", formats=formats)


def _date_format(pattern: str) -> str:
    """From a pattern of Java's, such as dd/MM/yyyy."""
    order = "".join(dict.fromkeys(re.findall("[dMy]", pattern))).lower()
    if "H" in pattern and not order:
        return "duration"
    return order if order in ("dmy", "mdy") else "date"


def _reason(error: Exception) -> str:
    """The library's own message fails on a `%` in the text that it quotes."""
    message = getattr(error, "message", None) or (error.args or ["a malformed line"])[0]
    return re.sub(r",? (at|in) line %d", "", str(message))
