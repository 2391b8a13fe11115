"""Truth tables as people and their programs write them."""

import itertools
import random
import warnings

import openpyxl
import pandas as pd
import pytest

import tngraph as tn
from tests.support import DATA, columns, error_of, example

TABLES = DATA / "tables"
HALF_ADDER = {"S": "0110", "C": "0001"}
SEGMENTS = "7e 30 6d 79 33 5b 5f 70 7f 7b"


def read(source, **keywords):
    """The circuit, and all that was said while it was read."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        is_text = isinstance(source, str)
        found = tn.parse(source, format="csv", **keywords) if is_text else tn.load(source)
    return found, "\n".join(str(each.message) for each in caught)


def table(header, rows):
    return "\n".join(",".join(row) for row in [header.split(), *rows])


def counting(width, function, outputs, count=None):
    return [f"{k:0{width}b}{function(k):0{outputs}b}" for k in range(count or 1 << width)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("name", "inputs", "wanted", "is_guessed"),
    [
        ("encoder.csv", "I3 I2 I1 I0", {"O1": "0000100010000000", "O0": "0010000010000000"}, True),
        ("half_adder_gap.csv", "A B", HALF_ADDER, False),
        ("logisim_bus.csv", "A[1] A[0] B", {"S[1]": "00011110", "S[0]": "01100110"}, False),
        ("logisim.txt", "a b", {"y": "0110"}, False),
        ("tf.csv", "p q", {"p and q": "0001"}, True),
    ],
)
def test_the_samples(name, inputs, wanted, is_guessed):
    source, said = read(TABLES / name)
    assert (list(source.inputs), columns(source)) == (inputs.split(), wanted)
    assert ("as output" in said) == is_guessed


ENCODER = ["000100", "001001", "010010", "100011"]
PRIORITY = ["0000xx0", "0001001", "001x011", "01xx101", "1xxx111"]
DECODER = counting(2, lambda k: 1 << k, 4)
ADDER = counting(3, int.bit_count, 2)
GRAY = counting(3, lambda k: k ^ k >> 1, 3)
EXCESS_3 = counting(4, lambda k: k + 3, 4, 10)
DISPLAY = counting(4, lambda k: int(SEGMENTS.split()[k], 16), 7, 10)
INVERTED = str.maketrans("01", "10")
KINDS = [
    ("Y3 Y2 Y1 Y0 | A1 A0", ENCODER),
    ("a b c d | x y", ENCODER),
    ("A B C D | E F", ENCODER),
    ("north east south west | msb lsb", ENCODER),
    ("north east south west | msb lsb", [r[:4].translate(INVERTED) + r[4:] for r in ENCODER]),
    ("D₃ D₂ D₁ D₀ | Q₁ Q₀", ENCODER),
    ("D7 D6 D5 D4 D3 D2 D1 D0 | x y z", [f"{1 << k:08b}{k:03b}" for k in range(8)]),
    ("9 8 7 6 5 4 3 2 1 0 | D C B A", [f"{1 << k:010b}{k:04b}" for k in range(10)]),
    ("D3 D2 D1 D0 | out1 out0 valid", [row + "1" for row in ENCODER] + ["0000000"]),
    ("D3 D2 D1 D0 | A1 A0 V", PRIORITY),
    ("D3 D2 D1 D0 | A1 A0 Z", PRIORITY[1:]),
    ("fire flood door bell | hi lo any", PRIORITY),
    ("t3 t2 t1 | b1 b0", ["00000", "00101", "01110", "11111"]),
    ("A1 A0 | Y3 Y2 Y1 Y0", DECODER),
    ("A B | C D E F", DECODER),
    ("y1 y0 | d3 d2 d1 d0", DECODER),
    ("E A B | D3 D2 D1 D0", ["0xx0000"] + ["1" + row for row in DECODER]),
    ("A B en | D3 D2 D1 D0", [f"{row[:2]}1{row[2:]}" for row in DECODER]),
    ("x y z | C S", ADDER),
    ("A B Cin | Cout S", ADDER),
    ("a b carry | cout sum", ADDER),
    ("B2 B1 B0 | G2 G1 G0", GRAY),
    ("G2 G1 G0 | B2 B1 B0", [row[3:] + row[:3] for row in GRAY]),
    ("A B C D | W X Y Z", EXCESS_3),
    ("W X Y Z | a b c d e f g", DISPLAY),
    ("S I0 I1 | Y", ["00x0", "01x1", "1x00", "1x11"]),
    ("A B C | F", ["0011", "0101", "1001", "1111"]),
    ("a b c d | q", ["00011", "01000", "10101", "11110"]),
    ("rain cold wind | coat", ["0000", "0011", "1001", "1111"]),
    ("rain cold wind | coat hat", ["00000", "00110", "01001", "10010", "11111"]),
    ("x y | q", counting(2, lambda k: k in (1, 2), 1)),
    ("x1 x2 | x3", counting(2, lambda k: k in (1, 2), 1)),
    ("T Q | Q+", counting(2, lambda k: k in (1, 2), 1)),
    ("a | b", ["01", "10"]),
    ("a b c d | p", [f"{k:04b}1" for k in range(16) if k.bit_count() % 2]),
    ("x y | D B", ["0111", "1010"]),
]


@pytest.mark.parametrize("order", ["as written", "reversed", "shuffled"])
@pytest.mark.parametrize(("header", "rows"), KINDS, ids=[header for header, _ in KINDS])
def test_a_textbook_table_is_read_forwards_and_says_so(header, rows, order):
    inputs, outputs = (side.split() for side in header.split("|"))
    rows = rows[::-1] if order == "reversed" else list(rows)
    if order == "shuffled":
        random.Random(header).shuffle(rows)
    source, said = read(table(header.replace("|", ""), rows))
    assert (list(source.inputs), list(source.outputs)) == (inputs, outputs)
    assert f"`{outputs[-1]}` as output" in said
    for row in rows:
        found = source.evaluate(dict(zip(inputs, map(int, row.replace("x", "1")), strict=False)))
        assert (
            "".join("x" if bit is None else str(bit) for bit in found.values())
            == row[len(inputs) :]
        )


@pytest.mark.parametrize("seed", range(60))
def test_a_random_table_is_never_read_backwards(seed):
    generator = random.Random(seed)
    width, count = generator.randint(2, 5), generator.randint(1, 4)
    rows = counting(width, lambda _: generator.getrandbits(count), count)
    names = generator.sample(["red", "up", "go", "hot", "wet", "big", "new", "far", "odd"], 9)
    if seed % 2:
        rows = generator.sample(rows, generator.randint(len(rows) // 2 + 1, len(rows)))
    source, _ = read(table(" ".join(names[: width + count]), rows))
    assert list(source.inputs) == names[:width]


@pytest.mark.parametrize(
    ("header", "rows", "outputs"),
    [
        ("y a b", ["000", "101", "110", "011"], "y"),
        ("F A B", ["000", "101", "010", "111"], "F"),
        ("a f b", ["000", "011", "110", "101"], "f"),
        ("s c a b", ["0000", "1001", "1010", "0111"], "s c"),
        ("s2 s1 s0 a1 a0 b1 b0", [f"{k // 4 + k % 4:03b}{k:04b}" for k in range(16)], "s2 s1 s0"),
        ("out in", ["10", "01"], "out"),
        ("z x y", ["000", "101", "110", "011"], "z"),
        ("a y b", ["000", "101", "011", "110"], "y"),
        ("A D3 D2 D1 D0 B", [row[0] + row[2:] + row[1] for row in DECODER], "D3 D2 D1 D0"),
        ("y2 y1 y0 x2 x1 x0", [row[3:] + row[:3] for row in GRAY[3:] + GRAY[:3]], "y2 y1 y0"),
        ("O1 O0 I3 I2 I1 I0", [row[4:] + row[:4] for row in ENCODER], "O1 O0"),
        ("sum cout a b cin", [row[3:] + row[:3] for row in ADDER], "sum cout"),
    ],
)
def test_outputs_may_stand_on_the_left(header, rows, outputs):
    source, said = read(table(header, rows))
    assert (list(source.outputs), "as output" in said) == (outputs.split(), True)


def laid_out(head, row, spelling="01"):
    bits = ((a, b, a ^ b, a & b) for a, b in itertools.product((0, 1), repeat=2))
    rows = (row.format(*(spelling[bit] for bit in each), n=k) for k, each in enumerate(bits))
    return "\n".join([head, *rows])


@pytest.mark.parametrize(
    "text",
    [
        laid_out("Inputs,,Outputs,\nA,B,S,C", "{},{},{},{}"),
        laid_out("Table 1\nInput,Input,Output,Output\nA,B,S,C", "{},{},{},{}"),
        laid_out(";Eingänge;;Ausgänge;\n;A;B;S;C", ";{};{};{};{}", ["FALSCH", "WAHR"]),
        laid_out("Outputs,,Inputs\nS,C,A,B", "{2},{3},{0},{1}"),
        laid_out("Inputs,Unnamed: 1,Outputs,Unnamed: 3\nA,B,S,C", "{},{},{},{}"),
        laid_out(",A,B,Unnamed: 2,S,C", "{n},{},{},,{},{}", ["0.0", "1.0"]),
        laid_out("A,B,,,S,C,", "{},{},,,{},{},", "FT"),
        laid_out("A\tB\t\tS\tC", "{}\t{}\t\t{}\t{}", "LH"),
        laid_out("A,B,,S,C", "{},{},->,{},{}", ["low", "High"]),
        laid_out("# Truth table\n# * a hint\n\nA B | S C\n~~~~~~~~", "{} {} | {} {} # row"),
        laid_out("Inputs | Outputs\nA B|S C\n---+---", "{} {}|{} {}"),
        laid_out("| A | B || S | C |\n|---|:-:||---|---|", "| {} | {} || {} | {} |"),
    ],
)
def test_a_layout_that_tells_the_sides_needs_no_guess(text):
    source, said = read(text)
    assert (source.inputs, columns(source), said) == (("A", "B"), HALF_ADDER, "")


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (laid_out("Row,A,B,S,C", "{n},{},{},{},{}"), "`Row` is taken to number the rows"),
        (laid_out("No.,A,B,S,C", "1{n},{},{},{},{}", "FT"), "`No.` is taken to number"),
        (laid_out("A,B,Decimal,S,C", "{},{},{n},{},{}"), "`Decimal` is taken to number"),
        (laid_out("term,A,B,S,C", "m{n},{},{},{},{}"), "`term` holds no bit"),
        (laid_out("n,Inputs,,Outputs\n,A,B,S,C", "{n},{},{},{},{}"), "`n` is taken to number"),
        (laid_out("A,B,S,C", "{},{},{},{}") + "\nX means either", "this row holds no bit"),
        (laid_out(",Inputs,,Outputs\nA,B,S,C", "{},{},{},{}"), "`S`, `C` as output"),
        (laid_out("Inputs,Outputs\nA,B,S,C", "{},{},{},{}"), "`S`, `C` as output"),
        (laid_out("Outputs Inputs\nS C A B", "{2} {3} {0} {1}"), "`S`, `C` as output"),
        (laid_out("Input,Select,Outputs,\nA,B,S,C", "{},{},{},{}"), "`S`, `C` as output"),
        (laid_out("   A  B  S  C", "{n}  {}  {}  {}  {}"), "`S`, `C` as output"),
        (laid_out("A,B,S,C", "{},{},{},{}", ["off", "ON"]), "`S`, `C` as output"),
        (laid_out("Adder outputs\nA,B,S,C", "{},{},{},{}"), "`S`, `C` as output"),
        (laid_out("A,,B,,S,,C", "{},,{},,{},,{}"), "`S`, `C` as output"),
        (laid_out("|A|B|S|C|\n|-|-|-|-|", "|{}|{}|{}|{}|"), "`S`, `C` as output"),
        (laid_out("sep=|\nA|B|S|C", "{}|{}|{}|{}"), "`S`, `C` as output"),
        (laid_out("Table 1\nA B S C", "{} {} {} {}"), "`S`, `C` as output"),
    ],
)
def test_what_is_guessed_or_skipped_is_said(text, remark):
    source, said = read(text)
    assert (source.inputs, columns(source)) == (("A", "B"), HALF_ADDER)
    assert remark in said


@pytest.mark.parametrize("header", ["x,F", "T,F", "d,H"])
@pytest.mark.parametrize("rows", ["0,1\n1,0", "F,T\nT,F"])
def test_names_may_look_like_bits(header, rows):
    assert columns(read(f"{header}\n{rows}")[0]) == {header[-1]: "10"}


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("A[3..0] | S[7..0]\n~~~~", "{:04b} | {:08b}"),
        ("A[3..0] | S[7..0]", "{:X} | {:02x}"),
        ("A[3:0],S[7:0]", "{},{}"),
        ("A[3:0],out:S[7:0]", "{:b},{:#x}"),
        ("A,S", "{:04b},{:08b}"),
    ],
)
def test_a_bus_in_one_column(head, row):
    source, _ = read("\n".join([head, *(row.format(k, k * k) for k in range(15, -1, -1))]))
    for k in range(16):
        assert source.evaluate({"A": k}) == {f"S[{bit}]": k * k >> bit & 1 for bit in range(8)}


def test_a_bus_may_have_free_bits_and_be_named_whole():
    source, _ = read("A[1..0] | S[1..0]\n0- | 1x\n1x | --")
    assert columns(source) == {"S[1]": "11--", "S[0]": "----"}
    source, _ = read("S[1:0],,a\n0,1,0\n1,0,1", outputs=["S"])
    assert columns(source) == {"S[1]": "01", "S[0]": "10"}


@pytest.mark.parametrize(
    ("text", "report"),
    [
        ("A,B,,S,C\n0,0,,0,0\n0,1,,1,0\n1,0,,1,0\n1,0,,0,1", "rows contradict"),
        ("a,b,sum,carry\n0,0,0,0\n0,1,1,0\n1,0,1,0\n1,0,0,1", "rows contradict"),
        ("a,b,q\n0,0,0\n0,1,1\n0,1,0", "rows contradict"),
        ("red,up,go,hot,wet\n0,0,1,1,0\n0,1,1,0,0\n0,1,0,1,1", "cannot tell"),
        ("low,mid,top,msb,lsb\n0,0,0,0,0\n1,0,0,0,1\n1,1,0,1,0\n1,1,1,1,1", "cannot tell"),
        ("0,0,0\n0,1,1", "lacks a header"),
        ("a,b\n", "has no rows"),
        ("a,,y\n0,1,1\n1,0,0", "2:3: error: this row has a value in no named column"),
        ("a,a,y\n0,1,1\n1,0,0", "1:3: error: the column `a` appears twice"),
        ("a[1:0],y\n0,1\n4,0", "3:1: error: `4` does not fit 2 bits"),
        ("a[3:0],y\n1,1\n10,0", "`10` may be decimal or binary"),
        ("a[1:0],y\n00,1\nz,0", "`z` is not a number"),
        ("a,|,s[1..0]\n0,|,0\n1,|,1", "has 2 bits, but each row gives one"),
        ("a[99999999:0],y\n0,1", "too many bits"),
    ],
)
def test_a_doubtful_table_is_refused(text, report):
    assert report in str(error_of(read, text))


def test_what_pandas_writes(tmp_path):
    rows = [[a, b, a ^ b, a & b] for a in (False, True) for b in (False, True)]
    frame = pd.DataFrame(rows, columns=list("ABSC"))
    sides = pd.MultiIndex.from_arrays([["Inputs"] * 2 + ["Outputs"] * 2, list("ABSC")])
    frames = [frame, frame.astype(float).iloc[[2, 0, 3, 1]], frame.set_index(["A", "B"])]
    for each in (*frames, frame.set_axis(sides, axis=1)):
        each.to_csv(tmp_path / "t.csv")
        each.to_excel(tmp_path / "t.xlsx", merge_cells=each.columns.nlevels > 1)
        assert [columns(read(tmp_path / name)[0]) for name in ("t.csv", "t.xlsx")] == [
            HALF_ADDER
        ] * 2


def test_a_workbook_with_merged_cells_and_several_sheets(tmp_path, cli):
    rows = [[], [None, "Outputs", None, "Inputs"], [None, "G1", "G0", "B1", "B0"]]
    rows += [[None, k >> 1, float(k in (1, 2)), k > 1, k & 1] for k in range(4)]
    path = workbook(tmp_path / "t.xlsx", Notes=[["made by me"]], Gray=rows)
    book = openpyxl.load_workbook(path)
    book["Gray"].merge_cells("B2:C2")
    book["Gray"].merge_cells("D2:E2")
    book.save(path)
    source, said = read(path)
    assert (columns(source), "`Gray` is read" in said) == ({"G1": "0011", "G0": "0110"}, True)
    for _ in range(2):
        assert cli("sweep", path, "--vary", "seed=0", "-o", "s.csv").status == 0
    rows[4][2] = "=1+0"
    done = cli("compile", workbook(path, Gray=rows))
    assert "t.xlsx:5: error: the formula in C5 has no computed value" in done.err


def test_vectors_in_a_workbook(tmp_path):
    netlist = tn.compile(example("adder"))
    rows = [
        ["Inputs", None, "Outputs"],
        ["a", "b", "s", "cout"],
        [3, 4.0, 7, "F"],
        ["0xF", 11, 10, True],
    ]
    path = workbook(tmp_path / "v.xlsx", Notes=[["a note"]], Tests=rows)
    with pytest.warns(tn.TngraphWarning, match="`Tests` is read"):
        result = tn.simulate(netlist, vectors=path)
    assert (result.outputs["s"].tolist(), result.ok) == ([7, 10], True)
    book = openpyxl.load_workbook(workbook(path, Tests=rows))
    book.active["B4"].number_format = "0000"
    book.save(path)
    assert "`0011` may be decimal or binary" in str(error_of(tn.simulate, netlist, vectors=path))


def test_txt_is_a_table_unless_it_was_added_to_another_extension(saved):
    assert columns(tn.load(saved("xor.v2.txt", "a | y\n0 | 1\n1 | 0"))) == {"y": "10"}
    assert columns(tn.load(saved("not.truth.txt", "01"))) == {"y0": "10"}


@pytest.mark.parametrize("span", ["0:2", "0..2", "1:-1", "-2:0", "2:0"])
@pytest.mark.parametrize("cell", ["{:d}", "{:03b}"])
def test_a_bus_is_the_number_in_its_cells(span, cell):
    rows = [[cell.format(k), cell.format((k + 1) % 8)] for k in range(8)]
    source, _ = read(table(f"a[{span}] y[{span}]", rows))
    found = tn.simulate(tn.compile(source, strategy="direct"), {"a": list(range(8))})
    assert found.outputs["y"].tolist() == [1, 2, 3, 4, 5, 6, 7, 0]


@pytest.mark.parametrize(
    ("text", "report"),
    [
        ("a,b,out:y[1:0]\n0,0,0\n0,1,-1\n1,0,1", "3:5: error: `-1` may be a number or two bits"),
        ("a | y[3..0]\n0 | 3\n1 | -3", "`-3` does not fit 4 bits"),
    ],
)
def test_a_minus_sign_is_not_taken_for_a_dont_care(text, report):
    assert report in str(error_of(read, text))
