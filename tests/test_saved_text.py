"""Every text that we read, as other programs save it, and after random damage."""

import random
import re
import warnings

import pytest

import tngraph as tn
from tests.support import REFERENCE, columns, needs_abc, reference

CIRCUITS = {
    "tn": "# café\ncircuit half<N = 1>(a, b) -> (s, c) {\n    wire w[N]\n"
    "    for i in 0..N { w[i] = threshold(a + b >= 2) }\n    if N > 0 { c = and(w) }\n"
    "    table a, b -> s {\n        01 -> 1\n        10 -> 1\n        else -> 0\n    }\n}\n",
    "bench": "# café\ninput(a)\ninput(b)\noutput(s)\noutput(c)\ns = xor(a, b)\nc = and(a, b)\n",
    "blif": "# café\n.model half\n.inputs a b\n.outputs s c\n.names a b s\n01 1\n10 1\n"
    ".names a b c\n11 1\n.end\n",
    "pla": "# café\n.i 2\n.o 2\n.ilb a b\n.ob s c\n.type fd\n.p 3\n01 10\n10 10\n11 01\n.e\n",
    "aag": "aag 5 2 0 2 3\n2\n4\n10\n6\n6 2 4\n8 3 5\n10 7 9\ni0 a\ni1 b\no0 s\no1 c\nc\ncafé\n",
    "truth": "0110\n1000\n",
    "csv": "café\na, b, out:s, out:c\n0, 0, 0, false\n0, 1, 1, 0\n1, 0, 1, 0\n1, 1, 0, true\n",
    "txt": "# café\na b | s c\n~~~~\n0 0 | 0 0\n0 1 | 1 0\n1 0 | 1 0\n1 1 | 0 1\n",
    "eqn": "# café\nINORDER = a b;\nOUTORDER = s c;\ns = (a * !b) + (!a * b);\nc = a * b;\n",
    "v": "// café\nmodule half(input a, b, output s, c);\n assign {c, s} = a + b;\nendmodule\n",
}
OTHERS = {
    "toml": ("# café\nbeta_cold = 3.0\ndelta = 0.2\n", tn.load_technology),
    "json": ((REFERENCE / "xor_measured.json").read_text(), tn.load_netlist),
    "vectors": (
        "café\na, beta_b, y\n0, 1.0, false\n1, 1.02, 1\n0x1, 2, -\n",
        lambda path: list(tn.simulate(reference("xor_measured"), vectors=path).rows()),
    ),
}
KEYWORDS = (
    r"\b(circuit|wire|for|in|if|table|else|threshold|and|xor|input|output|aag|true|false)\b|^\.\w+"
)
SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", [*list(CIRCUITS)[:-1], pytest.param("v", marks=needs_abc)])
def test_a_circuit_reads_the_same_however_it_was_saved(saved, kind, saving):
    text = CIRCUITS[kind]
    if kind != "v":
        text = re.sub(KEYWORDS, lambda found: found[0].upper(), text, flags=re.MULTILINE)
    source = tn.load(saved(f"é; x.{kind.upper()}", SAVINGS[saving](text)))
    assert list(columns(source).values()) == ["0110", "0001"]


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", OTHERS)
def test_other_files_read_the_same_however_they_were_saved(saved, kind, saving):
    text, read = OTHERS[kind]
    assert read(saved("odd.txt", SAVINGS[saving](text))) == read(saved("clean.txt", text))


def test_a_guessed_code_page_is_mentioned_only_where_it_matters(saved):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tn.load(saved("a.tn", CIRCUITS["tn"].encode("cp1252")))
    with pytest.warns(tn.TngraphWarning, match="a.tn:1:11: warning: .* Windows-1252"):
        source = tn.load(saved("a.tn", "circuit c(é) -> (y) { y = é }".encode("cp1252")))
    assert source.inputs == ("é",)


def damaged(data, generator):
    data = bytearray(data)
    for _ in range(generator.choice((1, 1, 2, 4))):
        start = generator.randrange(len(data) + 1)
        stop = start + generator.choice((0, 1, 1, 3, 20, len(data)))
        source = generator.randrange(len(data) + 1)
        pieces = [b"", bytes([generator.randrange(256)]), data[source : source + 9], b"9" * 25]
        pieces += [bytes([generator.choice(b"-01,.=()[]{}\n \\\"'`#~<>e")]) for _ in range(4)]
        data[start:stop] = generator.choice(pieces)
    return bytes(data)


@pytest.mark.parametrize(
    "kind", [*list(CIRCUITS)[:-1], "aig", *OTHERS, pytest.param("v", marks=needs_abc)]
)
def test_damage_raises_only_our_own_errors(saved, kind):
    binary = b"aig 5 2 0 2 3\n10\n6\n\x02\x02\x03\x02\x01\x02i0 a\no0 s\nc\nnote"
    text, read = OTHERS.get(kind) or (CIRCUITS.get(kind), tn.load)
    generator, refused = random.Random(kind), 0
    for _ in range({"v": 6, "tn": 120}.get(kind, 400)):
        path = saved(f"file.{kind}", damaged(text.encode() if text else binary, generator))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", tn.TngraphWarning)
                read(path)
        except tn.TngraphError as error:
            assert path.name in str(error)
            refused += 1
    assert refused
