"""A long file's like lines are copied and not parsed, which must never show."""

import gc
import random
from dataclasses import fields, is_dataclass

import pytest

import tngraph as tn
from tngraph.circuit.garbage import collecting_seldom
from tngraph.language import parser, repeats

STATEMENTS = [
    "N = N & N", "N = ~N | N ^ (N & ~N);", "\tN[D] = nand(N[D], N[D..D])  # N = `N`", "N, N = N(N)",
    "N = and(N, N)", "N = NOT(N)", "N = threshold(D*N - N + D >= -D)", "N = [N, ~N, D,]", "N = D",
    "N[:D] = [~N, N[D ** D // D:]]", "N = reg<D>(N)", "N = N<N = D>(N)", "N = 0.5 * N", "N = 0xD",
    "N = N; N = N", "wire N, N[D]", "", "  # N = N", "N = N\n& N", "N,\nN = N(N)", "N = N\n(N)",
    "for N in D..D {\nN = N & N\nN = N & N\nN = N & N\n}", "table N -> N {\n1 -> 0\n}",
]  # fmt: skip
NAMES = ["a", "b7", "long_name", "β′", "`x y`", "`#`", "`5`", "`if`", "²", "android", "_", "Wires"]
SLIPS = [
    *'(){}[]<>,=&`"#\n$',
    "or",
    "ELSE",
    "uſe",
    "wire",
    "table a -> b {",
    "9" * 30,
    "1_0",
    "<\n",
]


def plain(node):
    if is_dataclass(node):
        return [plain(getattr(node, each.name)) for each in fields(node)]
    return [plain(each) for each in node] if isinstance(node, list | tuple) else node


def outcomes(text, monkeypatch):
    for most in (0, len(text)):
        monkeypatch.setattr(parser, "_MOST_PARSED_SINGLY", most)
        try:
            yield plain(parser.parse_text(text, "f.tn"))
        except tn.InputError as error:
            yield str(error)


def random_text(generator, slips):
    def filled(letter):
        number = generator.choice(["0", "7", "012", "65535"])
        return {"N": generator.choice(NAMES), "D": number}.get(letter, letter)

    shapes = generator.sample(STATEMENTS, 3) + STATEMENTS[:1] * 2
    body = "\n".join(generator.choices(shapes, k=30)).replace("NOT", "nOT")
    text = f"circuit c(a) -> (y) {{\n{''.join(map(filled, body))}\n}}\n"
    for _ in range(slips):
        place = generator.randrange(len(text))
        text = text[:place] + generator.choice(SLIPS) + text[place + generator.randint(0, 2) :]
    return text


@pytest.mark.parametrize("slips", [0, 1])
def test_trees_and_errors_are_those_of_the_parser(monkeypatch, slips):
    generator = random.Random(slips)
    refused = 0
    for _ in range(8):
        copied, parsed = outcomes(random_text(generator, slips), monkeypatch)
        assert copied == parsed
        refused += isinstance(parsed, str)
    assert refused > 1 if slips else refused == 0


@pytest.mark.parametrize(
    "text",
    [
        "circuit c<\nRUN>(a) -> (y) { y = a }",
        "circuit c(a) -> (y) { table a -> y {\nRUN} }",
        "circuit c(a) -> (y) { y = a &\nRUN}",
        "circuit c(a) -> (y) {\nRUNor = a\n}",
        "circuit c(a) -> (y) {\nRUN",
        "RUN",
    ],
)
def test_a_run_in_an_odd_place(monkeypatch, text):
    lead = "circuit first(a) -> (y) {\np = 1\nq = 2\n}\n"
    copied, parsed = outcomes(lead + text.replace("RUN", "n = 1\n" * 5), monkeypatch)
    assert copied == parsed


def test_most_lines_of_a_long_chain_are_copied(monkeypatch):
    chain = "".join(f"w{k + 1} = nand(w{k}, `b {k % 2}`)\n" for k in range(1_000))
    copies, copy = [], repeats._copy
    monkeypatch.setattr(repeats, "_copy", lambda *given: copies.append(1) or copy(*given))
    text = f"circuit d(w0, `b 0`, `b 1`) -> (w1000) {{\n{chain}}}"
    gate = tn.parse(text).gates["w500"]
    assert len(copies) > 990
    assert (gate.kind, gate.inputs) == ("nand", ("w499", "b 1"))
    assert (
        text.split("\n")[gate.location.line - 1] == gate.location.text == "w500 = nand(w499, `b 1`)"
    )
    assert (gate.location.column, gate.location.length) == (8, 4)


def test_the_collector_is_left_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(tn.InputError), collecting_seldom(), collecting_seldom():
        assert gc.get_threshold() > before
        tn.parse("circuit")
    assert gc.get_threshold() == before
