"""The columns of bits in a truth table, however a person or a program laid them out."""

import re
from dataclasses import dataclass, replace

from tngraph import limits
from tngraph.buses import Bus
from tngraph.errors import InputError, Location, warn
from tngraph.files.spreadsheet import Sheet, read_all_columns, read_bit
from tngraph.files.workbook import fittest_text

_FREE = ("-", "x", "?", "*", "–", "—", "×", "d", "dc", "φ", "ϕ")
_LEVELS = {
    **dict.fromkeys(("t", "h", "high", "on", "⊤"), "1"),
    **dict.fromkeys(("f", "l", "low", "off", "⊥"), "0"),
}
_DIVIDERS = ("->", "=>", "→", "⇒", "|", "||")
_MARK = re.compile(r"(in|out)(?:put)?\s*:\s*(.+)", re.IGNORECASE)
_BUS = re.compile(r"(.+?) *\[(-?[0-9]{1,9}) *(\.\.|:) *(-?[0-9]{1,9})\]")
_WORD_OF_BITS = re.compile(r"[01xX-]{2,}")
_NUMBER = re.compile(r"[0-9a-fA-FxX-]+")
_UNTITLED = re.compile(r"(Unnamed: \d+\w*)?")  # as pandas calls it
_NUMBERING = re.compile(r"#|row.*|index|minterm|dec(imal)?\b.*|digit|hex", re.IGNORECASE)
_RULE = re.compile(r"(?=.*([~=_─═]|---|:-|-:|-\+|\|-\|))[-~=_─═+┼|:\s┌┐└┘├┤┬┴]+|```\w*")
_LABELS = {
    "in": re.compile(r"(?i)\b(in(puts?)?|eing[aä]nge?|entr[ée]es?|entradas?|ingress[io])\b"),
    "out": re.compile(r"(?i)\b(out(puts?)?|ausg[aä]nge?|sorties?|salidas?|uscit[ae])\b"),
}


@dataclass(frozen=True)
class Column:
    """One port. `mark` and `label` are "in", "out" or empty."""

    name: str
    bits: str  # 0, 1 or - for each row
    title: str  # that of its bus, if it has one
    position: int  # in the sheet
    before: str = ""  # "divider" or "gap", if one stands to its left
    mark: str = ""  # from a heading such as `out:y`
    label: str = ""  # from a row of "Inputs" and "Outputs" above the names
    bus: Bus | None = None  # from a heading such as `a[0:3]`


def table_text(data: bytes, file: str) -> str:
    """A text file, or the first sheet of a workbook that holds rows of bits."""

    def find_any_header(rows: list[list[str]]) -> tuple[int, int]:
        index, score = _find_header(rows)
        return index, score > 0

    return fittest_text(data, file, find_any_header)


def read_columns(text: str, file: str) -> tuple[Sheet, list[Column]]:
    sheet = read_all_columns("\n".join(map(_plain, text.split("\n"))), file, _find_header)
    titles = [title for title in sheet.header if title and title not in _DIVIDERS]
    is_headless = all(map(_character, titles)) and any(read_bit(t) is not None for t in titles)
    has_values = len(titles) == 1 or _find_header([sheet.header, *sheet.rows[:50]])[1]
    if is_headless or not (sheet.rows and has_values):
        hint = "expected a row of names, and below it rows of 0 and 1"
        raise InputError("the table lacks a header or has no rows", sheet.locate(-1), hint)
    sheet = _with_titles_from_above(_aligned(_without_footnotes(sheet)))
    columns = _columns(sheet)
    seen = set()
    for column in columns:
        if column.name in seen:
            where = sheet.locate(-1, column.position)
            raise InputError(f"the column `{column.name}` appears twice", where)
        seen.add(column.name)
    return sheet, _labelled(columns, sheet)


def _plain(line: str) -> str:
    """A line of a table drawn in text, with no rule or comment and with blanks around bars."""
    if _RULE.fullmatch(line):
        return ""
    line = line.replace("│", "|")
    if re.match(r'[^,;\t="#]*\|[^,;\t"#]*(#|$)', line):
        line = re.sub(r"(?<=[^\s|]) +#.*", "", line)
        line = re.sub(r"(?<=[^\s|])(?=\|)|(?<=\|)(?=[^\s|])", " ", line)
    return line


def _character(cell: str) -> str | None:
    if (bit := read_bit(cell)) is not None:
        return str(bit)
    return "-" if cell.lower() in _FREE else _LEVELS.get(cell.lower())


def _find_header(rows: list[list[str]]) -> tuple[int, int]:
    """The header is the row above the first one that is mostly values."""
    below_bus = [False, *(any(map(_BUS.fullmatch, row)) for row in rows)]
    counts = list(map(_value_count, rows, below_bus))
    found = [(index, row) for index, row in enumerate(rows) if counts[index]]
    # T, F and x are also names, so a row of letters counts only if every row of values has some.
    of_letters = all(any(cell.lower() in _LEVELS for cell in row) for _, row in found)
    for index, row in found:
        has_digit = any(cell[:1].isdigit() or read_bit(cell) is not None for cell in row)
        if has_digit or below_bus[index] or (index and of_letters):
            return max(index - 1, 0), counts[index]
    return 0, 0


def _value_count(row: list[str], may_be_numbers: bool) -> int:
    """0 unless the row is mostly values. A lone divider counts, so that it is not a delimiter."""
    cells = [cell for cell in row if cell and cell not in _DIVIDERS]
    word = _NUMBER if may_be_numbers else _WORD_OF_BITS
    count = sum(bool(_character(cell) or word.fullmatch(cell)) for cell in cells)
    if 2 * count < len(cells) or count < 2 or all(cell.lower() in _FREE for cell in cells):
        return 0
    return count + (sum(cell in _DIVIDERS for cell in row) == 1)


def _without_footnotes(sheet: Sheet) -> Sheet:
    count = len(sheet.rows)
    while count > 1 and re.fullmatch(r"\D*[^\W\d]{2}\D*", " ".join(last := sheet.rows[count - 1])):
        if any(_character(cell) in ("0", "1") for cell in last):
            break
        count -= 1
        warn("this row holds no bit, and is skipped", sheet.locate(count))
    return replace(sheet, rows=sheet.rows[:count])


def _aligned(sheet: Sheet) -> Sheet:
    """pandas and R print no heading above their row numbers, and blanks cannot show that."""
    *titles, last = sheet.header
    is_short = sheet.delimiter == " " and not last and all(row[-1] for row in sheet.rows)
    if is_short and _numbers_rows("", [row[0] for row in sheet.rows], is_first=True):
        return replace(sheet, header=["", *titles])
    return sheet


def _with_titles_from_above(sheet: Sheet) -> Sheet:
    """A cell that is merged over two rows of headings has its text in the upper one."""
    header = ["" if _UNTITLED.fullmatch(title) else title for title in sheet.header]
    upper = sheet.above[-1] if sheet.above else []
    if sum(map(bool, upper)) > 1 and not any(map(_BUS.fullmatch, header)):
        for index, title in enumerate(upper[: len(header)]):
            if not header[index] and any(row[index] for row in sheet.rows):
                header[index] = title
    return replace(sheet, header=header)


def _columns(sheet: Sheet) -> list[Column]:
    columns: list[Column] = []
    before, taken = "", 0
    for index, title in enumerate(sheet.header):
        if index < taken:
            continue
        cells = [row[index] for row in sheet.rows]
        mark = _MARK.fullmatch(title)
        name, where = mark[2] if mark else title, sheet.locate(-1, index)
        if title in _DIVIDERS or (not title and all(cell in _DIVIDERS for cell in cells)):
            before = "divider"
        elif not title and not any(cells):
            before = before or "gap"
        elif not mark and _numbers_rows(title, cells, not columns):
            if title not in ("", "#"):
                warn(f"the column `{title}` is taken to number the rows, and is skipped", where)
        elif not mark and title and _is_remark(sheet, index):
            warn(f"the column `{title}` holds no bit, and is skipped", where)
        elif not title:
            row = next(k for k, cell in enumerate(cells) if cell)
            raise InputError("this row has a value in no named column", sheet.locate(row, index))
        else:
            ports, taken = _ports(sheet, index, name)
            bus, role = _bus(name), mark[1].lower() if mark else ""
            for port, bits in ports.items():
                left, group = before if columns else "", bus.name if bus else name
                columns.append(Column(port, bits, group, index, left, role, bus=bus))
                before = ""
    return columns


def _is_remark(sheet: Sheet, index: int) -> bool:
    if _BUS.fullmatch(sheet.header[index]) or not sheet.is_remark(index):
        return False
    return not all(_character(row[index]) for row in sheet.rows)


def _numbers_rows(title: str, cells: list[str], is_first: bool) -> bool:
    headed = (is_first and not title) or _NUMBERING.fullmatch(title)
    if not (headed or is_first) or _BUS.fullmatch(title) or len(set(cells)) < len(cells):
        return False
    if not all(re.fullmatch(r"[0-9]+([.,]0*)?|[A-Fa-f]", cell) for cell in cells):
        return False
    if all(_WORD_OF_BITS.fullmatch(cell) or _character(cell) for cell in cells):
        return bool(headed) and cells == ["0", "1"]
    return bool(headed) or len(cells) > 2


def _bus(title: str) -> Bus | None:
    found = _BUS.fullmatch(title)
    return Bus(found[1], int(found[2]), int(found[4])) if found else None


def _ports(sheet: Sheet, index: int, name: str) -> tuple[dict[str, str], int]:
    """The bits of each port that a title names, and the index of the next column."""
    cells = [row[index] for row in sheet.rows]
    if bus := _bus(name):
        limits.check_limit("bits in a bus", bus.width, limits.BUS_WIDTH, sheet.locate(-1, index))
        names, width = bus.bits[::-1], bus.width
        spread = range(index, index + width)
        if sheet.header[index + 1 : spread.stop] == [""] * (width - 1) and all(
            sheet.rows[0][k] for k in spread
        ):
            return {n: _bits(sheet, k) for n, k in zip(names, spread, strict=True)}, spread.stop
        cells = _words(sheet, index, width, sheet.delimiter == " " and ".." in name)
    elif len(set(map(len, cells))) == 1 and all(map(_WORD_OF_BITS.fullmatch, cells)):
        names = [f"{name}[{k}]" for k in reversed(range(len(cells[0])))]
        cells = [cell.lower().replace("x", "-") for cell in cells]
    else:
        return {name: _bits(sheet, index)}, index + 1
    return dict(zip(names, map("".join, zip(*cells, strict=True)), strict=True)), index + 1


def _bits(sheet: Sheet, index: int) -> str:
    cells = [row[index] for row in sheet.rows]
    characters = {cell: _character(cell) for cell in dict.fromkeys(cells)}
    for cell, character in characters.items():
        if character is None:
            found = f"`{cell}` is not a bit" if cell else "this cell is empty"
            hint = "write 0, 1, FALSE, TRUE, or - for either"
            if cell.isdecimal():
                hint += "; a column of numbers is headed like `a[3..0]`"
            raise InputError(found, sheet.locate(cells.index(cell), index), hint)
    return "".join(characters[cell] or "" for cell in cells)


def _words(sheet: Sheet, index: int, width: int, is_logisim: bool) -> list[str]:
    """A bus that stands in one column. Logisim writes binary, and also reads bare hexadecimal."""
    cells = [row[index].lower() for row in sheet.rows]
    if width > 1 and all(cell in ("0", "1") for cell in cells):
        message = f"`{sheet.header[index]}` has {width} bits, but each row gives one"
        raise InputError(message, sheet.locate(-1, index), "is a column missing?")
    if width == 2 and "-1" in cells and any(len(cell) == 1 for cell in cells if cell.isdigit()):
        where = sheet.locate(cells.index("-1"), index)
        raise InputError("`-1` may be a number or two bits", where, "write 11, or x1")
    bare = [cell for cell in cells if not re.fullmatch(r"0x[0-9a-f]+|0b[01]+", cell)]
    base: int | None = None
    if is_logisim or any(re.search("[a-f]", cell) for cell in bare):
        base = 16
    elif any(re.search("[2-9]", cell) for cell in bare):
        base = 10
    elif any(len(cell) == width for cell in bare):
        base = 2  # a spreadsheet drops the zeros in front
    words: dict[str, str] = {}
    for row, cell in enumerate(cells):
        if cell not in words:
            words[cell] = _word(cell, width, base, sheet.locate(row, index))
    return [words[cell] for cell in cells]


def _word(cell: str, width: int, base: int | None, where: Location) -> str:
    digits = cell.replace("x", "-")
    if len(cell) == width and not digits.strip("01-"):
        return digits
    if digits == "-":
        return "-" * width
    if base == 16 and len(cell) == (width + 3) // 4:
        pass  # to Logisim, 0x and 0b are then digits
    elif re.fullmatch(r"0x[0-9a-f]+|0b[01]+", cell):
        digits, base = cell[2:], 16 if cell[1] == "x" else 2
    if base == 16 and re.fullmatch("[0-9a-f-]+", digits):
        bits = "".join("----" if each == "-" else f"{int(each, 16):04b}" for each in digits)
    elif re.fullmatch("[0-9]{1,4000}", digits):
        if base is None and int(digits) > 1:
            raise InputError(f"`{cell}` may be decimal or binary", where, f"write all {width} bits")
        bits = f"{int(digits, base or 2):b}"
    else:
        found = f"`{cell[:40]}` is not a number" if cell else "this cell is empty"
        raise InputError(found, where, f"write {width} bits, with - for either")
    if "1" in bits[:-width] or "----" in bits[:-width]:  # the latter is a minus sign
        raise InputError(f"`{cell[:40]}` does not fit {width} bits", where)
    return bits[-width:].rjust(width, "0")


def _labelled(columns: list[Column], sheet: Sheet) -> list[Column]:
    """The columns with what the nearest row of "Inputs" and "Outputs" says of them."""
    for row in sheet.above[:-4:-1]:
        roles = {k: _role(cell) for k, cell in enumerate(row) if not _UNTITLED.fullmatch(cell)}
        if "out" not in roles.values() or len(roles) < 2 or not columns:
            continue
        if sheet.delimiter == " " or (len(roles) == len(row) < len(sheet.header)):
            # These labels are typed side by side, so they tell only what is at either end.
            order = [role for role in roles.values() if role]
            ends = {columns[0].position: order[0], columns[-1].position: order[-1]}
            labels = [ends.get(each.position, "") for each in columns] if order[1:] else []
        elif columns[0].position in roles:  # each reaches as far as the next, as if merged
            labels = [roles[max(k for k in roles if k <= each.position)] for each in columns]
        else:  # each stands somewhere above its columns
            labels = [roles.get(each.position, "") for each in columns]
        if "out" in labels and set(labels) != {"out"}:
            return [replace(each, label=role) for each, role in zip(columns, labels, strict=True)]
    return columns


def _role(label: str) -> str:
    roles = [role for role, pattern in _LABELS.items() if pattern.search(label)]
    return roles[0] if len(roles) == 1 and len(label.split()) < 4 else ""
