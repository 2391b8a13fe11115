"""Data as people save it, through `train` and `simulate --data`."""

import json

import numpy as np
import pandas as pd
import pytest

import tngraph as tn
from tests.support import error_of

pytestmark = pytest.mark.filterwarnings("ignore::tngraph.TngraphWarning")


@pytest.fixture
def frame():
    generator = np.random.default_rng(0)
    size, site = generator.uniform(0, 4, 60).round(2), generator.choice(["north", "süd"], 60)
    kind = np.where(size + 2 * (site == "süd") > 3, "=big", "small")
    return pd.DataFrame({"size": size, "site": site, "kind": kind})


@pytest.fixture
def train(cli, saved):
    def run(content, *flags, name="rows.csv"):
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        return cli("train", saved(name, text).name, "--label", "kind", "-o", "net.json", *flags)

    return run


FORMS = {
    "semicolons": lambda f: f.to_csv(index=False, sep=";", decimal=","),
    "utf-16 tabs": lambda f: f.to_csv(index=False, sep="\t").encode("utf-16"),
    "title": lambda f: "A kind of survey,,\n\n" + f.to_csv(index=False, lineterminator="\r\n"),
    "row numbers": lambda f: f.to_csv(),
    "quoted commas": lambda f: f.to_csv(index=False, decimal=","),
}


@pytest.mark.parametrize("form", [*FORMS, "xlsx"])
def test_every_form_gives_the_same_netlist(form, frame, train, tmp_path):
    train(frame)
    plain = (tmp_path / "net.json").read_bytes()
    if form == "xlsx":
        with pd.ExcelWriter(tmp_path / "made.xlsx", engine="openpyxl") as book:
            frame.to_excel(book, startrow=2, startcol=1, index=False)
            for cell in book.sheets["Sheet1"]["D"][2:]:
                cell.data_type = "s"  # `=big` is text, and no formula
        done = train((tmp_path / "made.xlsx").read_bytes(), name="rows.xlsx")
    else:
        done = train(FORMS[form](frame))
    saved = (tmp_path / "net.json").read_bytes()
    if form in ("semicolons", "quoted commas"):
        assert b'"format": "comma"' in saved
        saved = saved.replace(b'"version": 3', b'"version": 2')
    assert (done.status, saved.replace(b', "format": "comma"', b"")) == (0, plain)


def test_new_rows_are_matched_by_name(frame, train, cli, saved, tmp_path):
    report = json.loads(train(frame, "--json").out)
    assert (report["training_rows"], report["held_out_rows"], report["noise"]) == (48, 12, True)
    assert tn.load_netlist("net.json").inputs == ("size", "site=north", "site=süd")
    new = saved("new.csv", "note,Site,size\nhi,süd,3.5\n,north,1\n,east,0.1\n,süd,\n")
    done = cli("simulate", "net.json", "--data", new, "--json", "--predictions", "out.csv")
    found = json.loads(done.out)
    assert [row["class"] for row in found["rows"]] == ["=big", "small", "small", "=big"]
    assert found["accuracy"] is None
    assert "new.csv:4:2: warning: `Site` has 1 unseen value" in done.err
    assert "new.csv:5:6: warning: `size` has 1 missing cell, taken as the training" in done.err
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("1,'=big,")
    lacking = cli("simulate", "net.json", "--data", saved("few.csv", "sizes,site\n1,north\n"))
    assert (lacking.status, "did you mean `sizes`?" in lacking.err) == (2, True)


def test_held_out_rows_are_not_seen(frame, train):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 100))).add_prefix("n")
    noise["kind"] = frame["kind"]
    seen, unseen = (json.loads(train(noise, "--json", "--holdout", h).out) for h in (0, 0.5))
    assert unseen["accuracy"]["rate"] < 0.75 < 0.95 < seen["accuracy"]["rate"]
    assert "the accuracy is on training rows" in train(frame, "--holdout", 0).out


def test_ids_and_constants_are_left_out_aloud(frame, train):
    frame = frame.assign(patient_id=np.arange(60) * 7 + 100, code=[f"p{k}" for k in range(60)], k=3)
    done = train(frame)
    assert done.err.count("looks like an ID") == 2 and "in the training rows: `k`" in done.err
    assert len(tn.load_netlist("net.json").inputs) == 3
    train(frame, "--keep", "patient_id", "--ignore", "site")
    assert tn.load_netlist("net.json").inputs == ("size", "patient_id")


def test_lookalikes_and_commented_rows_are_pointed_out(frame, train):
    done = train(frame.to_csv(index=False) + "1,north,Small\n# 2,north,small\n")
    assert "both `Small`, `small`" in done.err and "rows.csv:63: warning: this line" in done.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,kinds\n1,x\n2,y\n", "rows.csv:1:1: error: there is no column `kind`"),
        ("a,kind\n1,x\n2,x\n", "rows.csv:1:3: error: there is only one class, `x`"),
        ("a,kind\n1,x\n2,\n3,y\n", "rows.csv:3:3: error: `kind` has no label in 1 row"),
        ("a,kind\n1,x\n2o,y\n3,y\n", "rows.csv:3:1: error: `a` holds numbers, but `2o`"),
        ("a,kind\n1,x\ninf,y\n", "rows.csv:3:1: error: `a` holds numbers, but `inf`"),
        ('a,kind\n1,x\n"1,234",y\n', "rows.csv:3:1: error: `1,234` may have a decimal mark"),
        ("a,kind\n1,x\n1,y\n", "no column varies"),
        ("a,kind\n", "no rows below the header"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx workbook"),
    ],
)
def test_a_bad_table_gets_a_located_error_and_no_netlist(content, message, train, tmp_path):
    done = train(content)
    assert (done.status, message in done.err) == (2, True), done.err
    assert not (tmp_path / "net.json").exists()


def test_the_data_is_never_overwritten(frame, train, tmp_path):
    assert train(frame, "--predictions", "rows.csv").status == 2
    assert len(pd.read_csv(tmp_path / "rows.csv").columns) == 3


def test_a_dataframe_with_text_gaps_and_categories(frame):
    rows = frame.drop(columns="kind").assign(grade=pd.Categorical([1, 2, 3] * 20))
    rows.loc[0, "size"], rows.loc[1, "site"] = np.nan, None
    model = tn.Classifier().fit(rows, frame["kind"])
    assert model.netlist_.inputs[3:] == ("grade=1", "grade=2", "grade=3")
    low, middle, high = rows["size"].quantile([0, 0.5, 1])
    assert model.temperatures(rows)[0, 0] == pytest.approx(1 + (middle - low) / (high - low))
    assert model.temperatures(rows)[1, 1:3].tolist() == [1, 1]
    assert model.score(rows[rows.columns[::-1]], frame["kind"]) > 0.9
    assert "row 2" in str(error_of(model.fit, rows[:3], ["a", "b", None]))


@pytest.mark.parametrize(
    "command",
    ["check", "analyze", "compile", "simulate", "export --to blif", "report -o page.html"],
)
def test_nothing_calls_a_classifier_proved(command, frame, train, cli):
    assert "measured on data, not proved" in train(frame).out
    name, *flags = command.split()
    done = cli(name, "net.json", *flags)
    assert (done.status, done.out, "is a classifier" in done.err) == (2, "", True)
