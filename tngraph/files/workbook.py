"""An .xlsx workbook, read as the CSV of one of its sheets."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

from tngraph import limits
from tngraph.errors import InputError, Location, did_you_mean, warn
from tngraph.files.reading import PathLike, clean_text, decode_text, read_bytes
from tngraph.files.spreadsheet import HeaderFinder, Sheet, header_score, read_sheet

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OPEN_DOCUMENT = b"application/vnd.oasis"
_BARE_FORMULA = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)


def read_table_text(path: PathLike, sheet: str | None = None) -> str:
    """Clean text from a CSV or a workbook, whatever its name. Line n is a sheet's row n."""
    sheets, where = sheet_texts(read_bytes(path), str(path)), Location(str(path))
    if sheet is None:
        return _chosen(sheets, where, lambda _: 0, "--sheet chooses another")
    if "" in sheets:
        raise InputError("this is no workbook, so it has no sheets", where)
    if sheet not in sheets:
        hint = did_you_mean(sheet, sheets) or f"it has {', '.join(sheets)}"
        raise InputError(f"there is no sheet `{sheet}`", where, hint)
    return sheets[sheet]


def fittest_text(data: bytes, file: str, fitness: Callable[[str], int]) -> str:
    """Clean text from a CSV, or from the first of a workbook's sheets that fits best."""
    advice = "to read another, save it in a file of its own"
    return _chosen(sheet_texts(data, file), Location(file), fitness, advice)


def read_fittest_sheet(path: PathLike, find_header: HeaderFinder) -> Sheet:
    """A CSV, or the sheet of a workbook that has the best header."""
    file = str(path)
    text = fittest_text(read_bytes(path), file, lambda each: header_score(each, file, find_header))
    return read_sheet(text, file, find_header)


def sheet_texts(data: bytes, file: str) -> dict[str, str]:
    """Clean text by sheet. A text file is one sheet, with the empty name."""
    where, advice = Location(file), "save it as a plain .xlsx or as CSV"
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an .xls workbook, or one with a password", where, advice)
    if not data.startswith(_ZIP):
        return {"": clean_text(decode_text(data, file))}
    if _OPEN_DOCUMENT in data[:100]:
        raise InputError("this is an OpenDocument file", where, advice)
    return _sheets(data, where)


def _chosen(
    sheets: dict[str, str], where: Location, fitness: Callable[[str], int], advice: str
) -> str:
    filled = [name for name, text in sheets.items() if text.strip(',"\n')]
    if len(filled) < 2:
        return sheets[filled[0]] if filled else ""
    name = max(filled, key=lambda each: fitness(sheets[each]))
    warn(f"of {len(filled)} sheets, `{name}` is read; {advice}", where)
    return sheets[name]


def _sheets(data: bytes, where: Location) -> dict[str, str]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(each.file_size for each in archive.infolist())
        limits.check_limit("bytes in the file", size, limits.FILE_BYTES, where)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state too few rows
                stream = io.StringIO()
                rows = (map(_cell, row) for row in sheet.iter_rows())
                csv.writer(stream, lineterminator="\n").writerows(rows)
                sheets[sheet.title] = clean_text(stream.getvalue())
        _warn_of_bare_formulas(archive, where)
        return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets out whatever its ZIP and XML readers raise
        raise InputError(f"this is not a readable .xlsx workbook: {error}", where) from None


def _warn_of_bare_formulas(archive: zipfile.ZipFile, where: Location) -> None:
    """A script can write a formula, but only a spreadsheet program computes it."""
    for name in archive.namelist():
        if "worksheets/" in name and (found := _BARE_FORMULA.search(archive.read(name))):
            warn(
                f"formulas such as that in {found[1].decode()} have no saved value, and are read "
                "as empty; open the workbook in a spreadsheet program, and save it",
                where,
            )
            return


def _cell(cell: Any) -> str:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}}"  # how people show 0011, which is not eleven
    return "" if value is None else " ".join(str(value).splitlines())
