"""A table from a text file or from a workbook, whatever the file's name."""

from collections.abc import Callable

from tngraph.errors import InputError, Location, did_you_mean, warn
from tngraph.files.reading import PathLike, clean_text, decode_text, read_bytes
from tngraph.files.spreadsheet import HeaderFinder, Sheet, header_line, header_score, read_sheet
from tngraph.files.worksheet import Worksheet, read_worksheets

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OPEN_DOCUMENT = b"application/vnd.oasis"


def is_workbook(data: bytes, file: str) -> bool:
    """Whether it is an .xlsx. A workbook of another kind is refused."""
    where, advice = Location(file), "save it as a plain .xlsx or as CSV"
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an .xls workbook, or one with a password", where, advice)
    if data.startswith(_ZIP) and _OPEN_DOCUMENT in data[:100]:
        raise InputError("this is an OpenDocument file", where, advice)
    return data.startswith(_ZIP)


def fittest_text(data: bytes, file: str, find_header: HeaderFinder) -> str:
    """Clean text from a CSV, or from the first of a workbook's sheets with the best header."""
    if not is_workbook(data, file):
        return clean_text(decode_text(data, file))
    advice = "to read another, save it in a file of its own"
    sheet = fittest_worksheet(data, file, lambda t: header_score(t, file, find_header), advice)
    return sheet.as_table(lambda text: header_line(text, file, find_header)).text()


def read_fittest_sheet(path: PathLike, find_header: HeaderFinder) -> Sheet:
    """A CSV, or the sheet of a workbook that has the best header."""
    file = str(path)
    return read_sheet(fittest_text(read_bytes(path), file, find_header), file, find_header)


def sheet_texts(data: bytes, file: str) -> dict[str, str]:
    """Clean text by visible sheet. A text file is one sheet, with the empty name."""
    if not is_workbook(data, file):
        return {"": clean_text(decode_text(data, file))}
    sheets = read_worksheets(data, file)
    return {each.title: each.unmerged().text() for each in sheets if each.is_visible}


def named_worksheet(data: bytes, file: str, title: str) -> Worksheet:
    sheets = {each.title: each for each in read_worksheets(data, file)}
    if title not in sheets:
        hint = did_you_mean(title, sheets) or f"it has {', '.join(sheets)}"
        raise InputError(f"there is no sheet `{title}`", Location(file), hint)
    return sheets[title]


def fittest_worksheet(
    data: bytes, file: str, fitness: Callable[[str], int], advice: str
) -> Worksheet:
    """The first of the visible sheets whose text fits best."""
    filled = [each for each in read_worksheets(data, file) if each.cells]
    visible, where = [each for each in filled if each.is_visible], Location(file)
    if not filled:
        raise InputError("the file is empty", where)
    if not visible:
        hint = "unhide the one that is to be read"
        raise InputError(f"only hidden sheets, such as `{filled[0].title}`, hold data", where, hint)
    if len(visible) == 1:
        return visible[0]
    sheet = max(visible, key=lambda each: fitness(each.unmerged().text()))
    warn(f"of {len(visible)} sheets, `{sheet.title}` is read; {advice}", where)
    return sheet
