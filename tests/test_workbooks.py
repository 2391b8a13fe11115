"""What a workbook shows is what is read, as a truth table, as vectors and as data."""

import io
import json
import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest

import tngraph as tn
from tests.support import DATA, error_of

AND = [["a", "b", "y"], [0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 1]]
OR = [["a", "b", "y"], [0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 1]]
pytestmark = pytest.mark.filterwarnings("ignore::tngraph.TngraphWarning")


def book_of(*sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for span in merged:
        sheet.merge_cells(span)
    return book


def rewritten(path, old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(stream, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


@pytest.fixture(scope="module")
def gate():
    return tn.compile(tn.parse("circuit g(a, b) -> (y) { y = a & b }"), strategy="direct")


@pytest.fixture(params=["table", "vectors", "data"])
def column_y(request, cli, gate, tmp_path):
    """The number of rows in which y is 1, by each of the three readers."""

    def read(book):
        path = tmp_path / "t.xlsx"
        path.write_bytes(book) if isinstance(book, bytes) else book.save(path)
        if request.param == "table":
            circuit = tn.load(path, outputs=["y"])
            return sum(circuit.evaluate({"a": k >> 1, "b": k & 1})["y"] for k in range(4))
        if request.param == "vectors":
            return 1 + tn.simulate(gate, vectors=path).summary.to_dict()["wrong"]
        done = cli("train", path, "--label", "y", "--holdout", 0, "--json")
        if done.status:
            raise tn.InputError(done.err)
        return sum(json.loads(done.out)["confusion"]["1"])

    return read


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_passed_over(state, column_y):
    book = book_of(OR, AND)
    book.worksheets[0].sheet_state = state
    assert column_y(book) == 1


@pytest.mark.parametrize(
    ("above", "merged"),
    [
        ([], ["C3:C5"]),
        ([], ["A2:A3", "A4:A5", "C3:C5"]),
        ([], ["A2:C2", "C3:C5"]),
        ([["The gate"]], ["A1:C1", "C4:C6"]),
    ],
)
def test_a_merged_cell_holds_for_all_that_it_covers(above, merged, column_y):
    assert column_y(book_of(above + OR, merged=merged)) == 3


def test_cells_that_are_merged_only_to_be_larger_count_once(column_y):
    rows = [each for row in OR for each in ([row[0], None, *row[1:]], [])]
    spans = [f"{a}{k}:{b}{k + 1}" for k in range(1, 11, 2) for a, b in ("AB", "CC", "DD")]
    assert column_y(book_of(rows, merged=spans)) == 3


def test_formulas_count_only_once_computed(column_y):
    path = DATA / "workbooks" / "uncomputed.xlsx"  # XlsxWriter's, which saves 0 for each
    blank = book_of([*AND[:4], [1, 1, "=A5*B5"]])
    manual = rewritten(path, b'fullCalcOnLoad="1"', b'calcMode="manual" calcOnSave="0"')
    for book in (path.read_bytes(), manual, blank):
        assert "has no computed value" in str(error_of(column_y, book))
    computed = rewritten(path, b"A5*B5</f><v>0", b"A5*B5</f><v>1")
    assert column_y(rewritten(io.BytesIO(computed), b"out:y", b"y")) == 1
    assert column_y(book_of([["=TODAY()"], *OR])) == 3


def test_formatting_far_from_the_table_costs_nothing(column_y):
    book = book_of(OR)
    for row in (*range(1, 2000), 1_048_576):
        book.active.cell(row, 16_384).number_format = "0.00"
    book.active["XFC7"] = " "
    assert column_y(book) == 3
    for row in range(1, 2000):
        book.active.cell(row, 16_384).value = 1
    assert "too many empty cells" in str(error_of(column_y, book))


def test_hidden_rows_are_read_aloud(tmp_path):
    book = book_of(OR)
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(tn.TngraphWarning, match="hidden rows and columns, as at A3"):
        assert tn.load(tmp_path / "t.xlsx", outputs=["y"]).evaluate({"a": 0, "b": 1}) == {"y": 1}


def test_a_typed_cell_is_never_read_as_text(cli):
    rows = [["mass", "mixed", "day", "span", "clock", "on", "y"]]
    for k in range(4):
        day, span = date(1970, 2, 1 + k), timedelta(hours=30 + k)
        rows.append([1.101 + k, ["1,5", 2.125][k % 2], day, span, time(k), k > 1, "ab"[k // 2]])
    book_of(rows).save("t.xlsx")
    assert cli("train", "t.xlsx", "--label", "y", "--holdout", 0, "-o", "n.json").status == 0
    spans = [each.span for each in tn.load_netlist("n.json").classifier.features]
    assert spans == [(1.101, 4.101), (1.5, 2.125), (31, 34), (108e3, 118.8e3), (0, 10.8e3), (0, 1)]
