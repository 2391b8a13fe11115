"""An .xlsx workbook, read as the CSV of one of its sheets."""

import csv
import io
import warnings
import zipfile

from tngraph import limits
from tngraph.errors import InputError, Location, did_you_mean, warn
from tngraph.files.reading import PathLike, clean_text, decode_text, read_bytes

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table_text(path: PathLike, sheet: str | None = None) -> str:
    """Clean text from a CSV or a workbook, whatever its name. Line n is a sheet's row n."""
    data, where = read_bytes(path), Location(str(path))
    if data.startswith(_OLD_EXCEL):
        message = "this is an .xls workbook, or one with a password"
        raise InputError(message, where, "save it as a plain .xlsx or as CSV")
    if not data.startswith(_ZIP):
        if sheet is not None:
            raise InputError("this is no workbook, so it has no sheets", where)
        return clean_text(decode_text(data, str(path)))
    sheets = _sheets(data, where)
    if sheet is None:
        filled = [name for name, text in sheets.items() if text.strip(',"\n')]
        if len(filled) > 1:
            warn(f"of {len(filled)} sheets, `{filled[0]}` is read; --sheet chooses another", where)
        return sheets[filled[0]] if filled else ""
    if sheet not in sheets:
        hint = did_you_mean(sheet, sheets) or f"it has {', '.join(sheets)}"
        raise InputError(f"there is no sheet `{sheet}`", where, hint)
    return sheets[sheet]


def _sheets(data: bytes, where: Location) -> dict[str, str]:
    import openpyxl

    try:
        size = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.check_limit("bytes in the file", size, limits.FILE_BYTES, where)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state too few rows
                stream = io.StringIO()
                rows = (map(_cell, row) for row in sheet.iter_rows(values_only=True))
                csv.writer(stream, lineterminator="\n").writerows(rows)
                sheets[sheet.title] = clean_text(stream.getvalue())
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets out whatever its ZIP and XML readers raise
        raise InputError(f"this is not a readable .xlsx workbook: {error}", where) from None


def _cell(value: object) -> str:
    return "" if value is None else " ".join(str(value).splitlines())
