"""How the header and each column of a table of data are read, against the values written."""

import json
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import tngraph as tn
from tests.support import error_of
from tngraph.learning import room
from tngraph.learning.table import as_table

pytestmark = pytest.mark.filterwarnings("ignore::tngraph.TngraphWarning")
NAN = float("nan")


@pytest.fixture
def column(saved):
    def read(cells, delimiter="\t", beside="0"):
        rows = [("x", "z"), *((cell, beside) for cell in cells.split("|"))]
        table = as_table(saved("t.csv", "\n".join(map(delimiter.join, rows))), ["x"])
        return table.numbers("x").tolist() if table.quantities("x") else None

    return read


@pytest.fixture
def train(cli, saved):
    def run(text, *flags, label="y"):
        arguments = saved("t.csv", text), "--label", label, "--holdout", 0, "-o", "n.json"
        done = cli("train", *arguments, "--json", *flags)
        if not done.status:
            done.report, done.netlist = json.loads(done.out), tn.load_netlist("n.json")
            done.spans = {each.input: each.span for each in done.netlist.classifier.features}
        return done

    return run


@pytest.mark.parametrize(
    ("cells", "delimiter", "wanted"),
    [
        ("1.043|939", ";", [1043, 939]),
        ("1,043|939", "\t", [1043, 939]),
        ("1.043|2.5", ";", [1.043, 2.5]),
        ("1,043|2,500", ";", [1.043, 2.5]),
        ("1.043|2", ",", [1.043, 2]),
        ("1.043|2345", ";", [1.043, 2345]),
        ("1.043|1.200.000", ",", [1043, 1.2e6]),
        ("1 043,5|1'200|12,34", "\t", [1043.5, 1200, 12.34]),
        ("12,34,567|1,000", "\t", [1234567, 1000]),
        ("$1,200|($3.50)|-$4|$-5|6", "\t", [1200, -3.5, -4, -5, 6]),
        ("$1,200|$45,000", "\t", [1200, 45000]),
        ("1.200,50 €|3 €|4,5-", ";", [1200.5, 3, -4.5]),
        ("USD 12|USD 1.5", ",", [12, 1.5]),
        ("12%|−1.5 %", ",", [0.12, -0.015]),
        ("|".join(f"{k}.5 kg" for k in range(13)), ",", [k + 0.5 for k in range(13)]),
        ("1|.|None|n/a|--|NULL|2", ",", [1, NAN, NAN, NAN, NAN, NAN, 2]),
        ("TRUE|false|WAHR", ",", [1, 0, 1]),
        ("'1.5'|'-2'|'3", ",", [1.5, -2, 3]),
        ("1970-01-02|1970-01-03T12:00|1970-01-02 06:00+06:00", ",", [1, 2.5, 1]),
        ("01/02/1970|13/01/1970", ",", [31, 12]),
        ("1/2/70|1/13/70 6:00 PM", ",", [1, 12.75]),
        ("01.02.1970|03.01.1970", ";", [31, 2]),
        ("Jan 2, 1970|1 February 1970|03-Jan-70", ";", [1, 31, 2]),
        ("02.1970|01.1971", ";", [31, 365]),
        ("0 days 01:00:00|-1 days +23:00:00|2 days|1:00:30.5", ",", [3600, -3600, 172800, 3630.5]),
        ("12:30 AM|1:00 PM", ",", [1800, 46800]),
        ("1st|2nd|3rd|3rd|3rd", ",", None),
        ("May|June|May", ",", None),
        ("10-19|20-29|1-2", ",", None),
        ("p1|p2|p3", ",", None),
    ],
)
def test_a_column_is_read_from_its_own_cells(cells, delimiter, wanted, column):
    assert column(cells, delimiter) == (wanted and pytest.approx(wanted, nan_ok=True))


@pytest.mark.parametrize(
    ("cells", "delimiter", "beside", "message"),
    [
        ("1.043|939", ",", "0.5", "`1.043` may have a decimal mark"),
        ("1,043|939", ";", "0,5", "`1,043` may have a decimal mark"),
        ("1.043|2.500", ";", "11.25", "`1.043` may have a decimal mark"),
        ("1.043|2.500", "\t", "0,5", "`1.043` may have a decimal mark"),
        ("1.5|2.5|3,5", "\t", "0", "`3,5` is not a finite number"),
        ("$1|$2|€3", ",", "0", "`€3` is not one"),
        ("|".join(f"{k}.5k" for k in range(13)) + "|800", ",", "0", "`800` is not one"),
        ("01/02/2020|03/04/2020", ",", "0", "x=dmy or x=mdy"),
        ("21-03-18|20-04-19", ",", "0", "x=dmy or x=ymd"),
        ("13/01/2020|14/01/2020|01/15/2020", ",", "0", "`01/15/2020` is not one"),
        ("2020-01-31|2020-02-30|2020-03-01", ",", "0", "`2020-02-30` is not one"),
        ("2020-01-31|2020-13-01|2020-03-01", ",", "0", "`2020-13-01` is not one"),
        ("59:30|1:02:03", ",", "0", "may be hours or minutes"),
    ],
)
def test_a_doubt_is_an_error_at_the_cell(cells, delimiter, beside, message, column):
    assert message in str(error_of(column, cells, delimiter, beside))


@pytest.mark.parametrize("seed", range(40))
def test_numbers_in_any_custom_come_back_or_are_refused(seed, column):
    generator = np.random.default_rng(seed)
    places, is_german, is_grouped = generator.integers(4), seed % 2, seed % 4 > 1
    values = (10 ** generator.uniform(generator.integers(3), 5, 12)).round(places).tolist()
    cells = "|".join(f"{value:{',' * is_grouped}.{places}f}" for value in values)
    cells = cells.translate(str.maketrans(",.", ".,")) if is_german else cells
    try:
        assert column(cells, ";" if is_german else "\t") == values
    except tn.InputError as error:
        assert "may have a decimal mark" in error.message and places in (0, 3)


ROWS = [(k * 7 % 10 + 0.5, k * 3 % 4, "ny"[k * 7 % 10 > 4]) for k in range(8)]


def body(form="{},{},{}"):
    return "".join(form.format(*row, k=k) + "\n" for k, row in enumerate(ROWS))


@pytest.mark.parametrize(
    ("text", "label", "flags", "names"),
    [
        (body(), "3", (), "1 2"),
        ("Survey\n\n" + body("{} {} {}"), "3", (), "1 2"),
        ("# made by hand\n" + body(), "3", (), "1 2"),
        (body("{};{};{}").replace(".", ","), "3", (), "1 2"),
        ("a,b,y\n" + body(), "3", (), "a b"),
        ("0,1,2\n" + body(), "2", (), None),
        ("400,410,y\n" + body(), "y", (), "400 410"),
        ("# a,b,y\n" + body(), "y", (), "a b"),
        ("# a b y\n# in metres\n" + body("{} {} {}"), "y", (), "a b"),
        ("# y,b,a\na,b,y\n" + body(), "y", (), "a b"),
        ("# a, b, y\n" + body("{} {} {}"), "y", (), "a b"),
        ("#a\tb\ty\n" + body("{}\t{}\t{}"), "y", (), "#a b"),
        ('"","a","b","y"\n' + body('"car {k}",{},{},"{}"'), "y", (), "a b"),
        ('"a" "b" "y"\n' + body('"{k}" {} {} "{}"'), "y", (), "a b"),
        (",,a,b,y\n" + body("g,{k}7,{},{},{}"), "y", (), "a b"),
        ("'a','b, or c','y'\n" + body("{},{},'{}'"), "y", (), "a b,_or_c"),
        ("a,b,y,\n" + body("{},{},{},"), "y", (), "a b"),
        ("y,y,y\n7,8,9\n" + body(), "9", ("--header", 2), "7 8"),
        (body("{}:{}:{}"), "3", ("--header", 0, "--delimiter", ":"), "1 2"),
    ],
)
def test_the_header_is_found_and_no_row_is_lost(text, label, flags, names, train):
    done = train(text, *flags, label=label)
    assert done.report["training_rows"] == 8
    assert done.report["classes"] == ["n", "y"]
    assert list(done.spans.values()) == [(0.5, 9.5), (0, 3)]
    assert [name.replace(" ", "_") for name in done.spans] == (names or "0 1").split()


def test_a_row_of_data_is_not_the_header_for_holding_the_label_s_name(train):
    assert "there is no column `y`" in train(body()).err


def test_a_file_with_no_header_is_matched_by_place(train, saved):
    netlist = train("a,3,0\nb,9,1\na,2,1\nb,8,0\n", label="1").netlist
    for text in ("9,0\n2,0\n", "b,9,0\na,2,0\n", "kind,u,v\nb,9,0\na,2,0\n"):
        assert tn.classify(netlist, saved("new.csv", text)).predicted == ["b", "a"]
    assert "needs the 2 columns" in str(error_of(tn.classify, netlist, saved("new.csv", "5,2,3,4")))


def test_what_training_decided_holds_for_later_rows(train, saved, cli):
    text = "n\tday\tcost\ty\n1.043\t01/02/2020\t$1\tNA\n2.500\t01/03/2020\t-999\tEU\n"
    flags = "--read", "n=comma", "--read", "day=mdy", "--read", "y=category", "--missing", "-999"
    done = train(text + "2.600\t01/04/2020\t$3\tEU\n", *flags)
    assert done.spans == {"n": (1043, 2600), "day": (18263, 18265), "cost": (1, 3)}
    later = saved("new.csv", "n,day,cost,y\n1.100,01/02/2020,-999,NA\n")
    report = json.loads(cli("simulate", "n.json", "--data", later, "--json").out)
    assert [each["values"] for each in report["columns"]] == [
        "1100 to 1100",
        "2020-01-02 to 2020-01-02",
        "",
        "NA",
    ]
    assert report["accuracy"]["count"] == 1
    assert "1.1 to 1.1" in cli("simulate", "n.json", "--data", later, "--read", "n=point").out
    for row, message in (("1,2020-01-02,€2", "in `$`, but `€2`"), ("1,5,$2", "holds dates")):
        wrong = saved("new.csv", f"n,day,cost\n{row}\n")
        assert message in str(error_of(tn.classify, done.netlist, wrong))


def test_labels_that_stand_for_none_are_missing(train):
    for mark in ("NA", "NaN", "NULL", "?", "#N/A"):
        assert "t.csv:3:3: error: `y` has no label" in train(f"x,y\n1,a\n2,{mark}\n3,b\n").err
    assert "has no label" in train("x,y\n1,0\n2,.\n3,1\n").err
    assert "`None` is taken as a class" in train("x,y\n1,a\n2,None\n3,b\n").err
    assert "has no label" in train("x,y\n1,a\n2,None\n3,b\n", "--missing", "None").err
    assert "warning" not in train("x,y\n1,+\n2,-\n").err


def test_a_number_is_written_as_one_and_a_formula_as_text(train, tmp_path):
    train("x,y\n1,-1\n5,-1+2\n9,+2.5e3\n", "--predictions", "p.csv")
    assert pd.read_csv(tmp_path / "p.csv", dtype=str)["label"].tolist() == ["-1", "'-1+2", "+2.5e3"]


ARFF = """% a comment
@RELATION 'a toy'
@attribute 'the size'\tinteger
@attribute day date "dd/MM/yyyy"
@attribute grade {1, 2}
@attribute town string
@attribute y {'süd, west', NA}
@data
1.5, 01/02/1970, 1, 'Le Mans', 'süd, west'
% another
?, 02/02/1970, 2, Nice, NA
{1 03/02/1970, 3 Nice}
"""


def test_arff_with_its_own_types(train):
    done = train(ARFF)
    assert done.report["confusion"].keys() == {"NA", "süd, west"}
    assert list(done.spans)[2:] == ["grade=1", "grade=2", "town=Le Mans", "town=Nice"]
    assert list(done.spans.values())[:2] == [(0, 1.5), (31, 33)]
    assert "t.csv:11:1: warning: `the size` has 1 missing cell" in done.err
    for old, new in (("2, Nice", "3%, Nice"), ("?,", "x,"), (", NA\n", "\n")):
        assert "t.csv:11: error: this is not readable as ARFF" in train(ARFF.replace(old, new)).err


def test_a_frame_reads_as_its_values_and_as_its_files(tmp_path):
    k = np.arange(20)
    frame = pd.DataFrame(
        {
            "on": k % 3 == 0,
            "maybe": pd.array([True, None, False, True] * 5, "boolean"),
            "wait": pd.to_timedelta(k * 7 % 20, "h").where(k != 3),
            "days": pd.to_timedelta(k % 5, "D"),
            "day": pd.date_range("2020-01-01", periods=20).where(k != 4),
            "zoned": pd.date_range("2020-01-01", periods=20, freq="h", tz="Asia/Tokyo"),
            "objects": [date(2020, 1, 1) + timedelta(int(n) % 7) for n in k],
            "exact": [Decimal(int(n)) / 8 for n in k],
            "site": ["north", "south"] * 10,
        }
    )
    model = tn.Classifier().fit(frame, k % 3 == 0)
    assert model.netlist_.inputs == (*frame.columns[:-1], "site=north", "site=south")
    assert [each.read_as for each in model.columns_][1:5:2] == ["number", "duration, in s"]
    frame.to_csv(tmp_path / "t.csv")
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        for same in (frame.values, pd.read_csv(tmp_path / "t.csv")):
            np.testing.assert_allclose(model.temperatures(same), model.temperatures(frame))
    from_file = tn.classify(model.netlist_, tmp_path / "t.csv")
    np.testing.assert_allclose(from_file.entropy, tn.classify(model.netlist_, frame).entropy)


def test_columns_by_index_and_formats_from_python():
    rows, labels = [[1, "1.043", 5], [2, "2.500", -1], [3, "2.600", 7]], [0, 1, 1]
    model = tn.Classifier(ignore=[0], read={1: "comma"}, missing=[-1]).fit(rows, labels)
    assert [each.span for each in model.netlist_.classifier.features] == [(1043, 2600), (5, 7)]
    labelled = pd.DataFrame(rows, columns=[2, 1, 0])
    assert tn.Classifier(ignore=0).fit(labelled, labels).netlist_.inputs == ("x0", "x1")
    assert "no column `3`" in str(error_of(tn.Classifier(ignore=[3]).fit, rows, labels))
    assert "did you mean `comma`" in str(
        error_of(tn.Classifier(read={1: "coma"}).fit, rows, labels)
    )


def test_what_cannot_fit_is_refused_before_the_work(monkeypatch):
    codes = np.arange(2000) % 1000
    wide = pd.DataFrame({f"c{k}": pd.Categorical(codes) for k in range(20)})
    assert "20,000 inputs" in error_of(tn.Classifier().fit, wide, codes % 2).message
    assert "100 classes" in error_of(tn.Classifier().fit, wide[["c0"]], codes % 100).message
    monkeypatch.setattr(room, "_free_bytes", lambda: 10**8)
    assert "0.1 GB are free" in error_of(tn.Classifier().fit, wide[["c0", "c1"]], codes % 2).message
