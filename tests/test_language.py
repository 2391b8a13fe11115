import itertools

import networkx as nx
import pytest

import tngraph as tn
from tests.support import DATA, circuit, columns, error_of, example, random_circuit


def number(bits, name, width):
    return sum(bits[f"{name}[{k}]"] << k for k in range(width))


@pytest.mark.parametrize(
    ("expression", "column"),
    [
        ("a | b & c", "00011111"),
        ("a ^ b & c", "00011110"),
        ("a | b ^ c", "01101111"),
        ("~a & b | c", "01110101"),
        ("mux(a, b, c)", "00110101"),
        ("MAJ(a, b, c)", "00010111"),
        ("xnor(a, b, c)", "10010110"),
        ("nand([a, b, c])", "11111110"),
        ("not(a) & 1", "11110000"),
        ("threshold(2*a + b - c >= 2)", "00001011"),
        ("threshold(a + b < c + 1)", "11010100"),
        ("threshold(0.5*a + 0.25*(b + ~c) > 0.5)", "00001011"),
        ("threshold([c, b, a] >= 5)", "00000111"),
        ("threshold(a - a > 0)", "00000000"),
    ],
)
def test_expressions(expression, column):
    assert columns(circuit(f"y = {expression}", "a, b, c")) == {"y": column}


@pytest.mark.parametrize("seed", range(25))
def test_a_random_circuit_means_what_python_computes(seed):
    source, function = random_circuit(seed, most_inputs=4)
    for bits in itertools.product((0, 1), repeat=len(source.inputs)):
        pattern = dict(zip(source.inputs, bits, strict=True))
        assert source.evaluate(pattern) == function(pattern)


def test_a_threshold_with_huge_weights_is_exact():
    weights = [3**k + 7 * k for k in range(10)]
    total = " + ".join(f"{weight}*x[{k}]" for k, weight in enumerate(weights))
    wide = circuit(f"y = threshold({total} + 977*x[3..] >= 40000)", "x[10]")
    for x in range(0, 1024, 7):
        value = sum(w for k, w in enumerate(weights) if x >> k & 1) + 977 * (x >> 3)
        assert wide.evaluate({"x": x})["y"] == (value >= 40000)


def test_the_examples_do_their_arithmetic():
    multiplier, alu, comparator = (example(n, N=3) for n in ("multiplier", "alu", "comparator"))
    for a, b in itertools.product(range(8), repeat=2):
        assert number(multiplier.evaluate({"a": a, "b": b}), "p", 6) == a * b
        assert comparator.evaluate({"a": a, "b": b})["greater"] == (a > b)
        for op, wanted in enumerate([(a + b) % 8, (a - b) % 8, a & b, a | b]):
            found = alu.evaluate({"a": a, "b": b, "op": op})
            assert (number(found, "y", 3), found["zero"]) == (wanted, wanted == 0)


def test_slices_concatenation_and_constants():
    source = circuit("y[..2] = a[2:]\ny[2..] = [a[0], 1]\nz = 0b101", "a[4]", "y[4], z[3]")
    found = source.evaluate({"a": 0b1001})
    assert (number(found, "y", 4), number(found, "z", 3)) == (0b1110, 5)
    assert source.inputs == ("a[0]", "a[1]", "a[2]", "a[3]")


def test_a_circuit_may_descend_into_itself_with_smaller_parameters():
    source = tn.parse(
        """circuit odd<N = 5>(x[N]) -> (y) {
            if N == 1 { y = x[0] }
            else if N < 3 and not (N > 2) { y = x[0] ^ x[1] }
            else { y = odd<N / 2>(x[..N / 2]) ^ odd<N = N - N / 2>(x[N / 2..]) }
        }"""
    )
    assert columns(source)["y"] == "".join(str(k.bit_count() % 2) for k in range(32))


def test_constants_take_the_width_that_they_meet():
    found = circuit("y = a & ~1\nz = mux(a[0], 2, 5)", "a[3]", "y[3], z[3]").evaluate({"a": 7})
    assert (number(found, "y", 3), number(found, "z", 3)) == (6, 5)


@pytest.mark.parametrize(("n", "bit"), [(0, "1"), (1, "0"), (2, "1"), (4, "0")])
def test_a_condition_stops_at_the_first_test_that_decides(n, bit):
    text = (
        "circuit c<N>() -> (y) { if N == 0 or N > 1 and 4 / N > 1 or 1 / N > 1 { y = 1 } "
        "else { y = 0 } }"
    )
    assert columns(tn.parse(text, params={"N": n})) == {"y": bit}


def test_a_wire_inside_a_loop_belongs_to_its_iteration():
    loops = "for i in 0..2 { y[i] = ~t; t = a[i]; wire t }\nfor i in 0..1 { wire t; t = 1; z = t }"
    assert columns(circuit(loops, "a[2]", "y[2], z")) == {
        "y[0]": "1100",
        "y[1]": "1010",
        "z": "1111",
    }


def test_tables_keep_their_dont_cares():
    table = "table a, b -> y, z {\n 0- -> 1 0  # a comment }\n 10 -> -1\n else -> 0- }"
    assert columns(circuit(table, outputs="y, z")) == {"y": "11-0", "z": "001-"}
    assert columns(circuit("table a, b -> y { 00 -> 0 01 -> 1 1- -> 1 }")) == {"y": "0111"}


def test_a_table_writes_a_bus_as_a_binary_number():
    source = circuit("table a -> y { 10 -> 01; else -> 00 }", "a[2]", "y[2]")
    assert source.evaluate({"a": 2}) == {"y[0]": 1, "y[1]": 0}


def test_missing_rows_give_0_with_a_warning():
    with pytest.warns(tn.TngraphWarning, match="no row for 3 of 4 patterns, such as 00"):
        assert columns(circuit("table a, b -> y { 11 -> 1 }")) == {"y": "0001"}


def test_files_may_use_each_other(saved):
    saved("lib.tn", 'use "main.tn"\ncircuit flip(a) -> (y) { y = ~a }')
    main = saved(
        "main.tn", 'use "lib.tn"\nuse "./lib.tn"\ncircuit top(a) -> (y) { y = flip(flip(a)) }'
    )
    assert columns(tn.load(main)) == {"y": "01"}
    assert columns(tn.load(main, top="flip")) == {"y": "10"}


def test_the_graph_is_a_dag_with_source_lines():
    graph = example("adder", N=2).to_networkx()
    assert nx.is_directed_acyclic_graph(graph)
    assert graph.nodes["s[1]"]["instance"] == "full_adder_1"
    assert graph.nodes["s[1]"]["location"].text.strip() == "sum  = a ^ b ^ cin"
    assert set(graph.predecessors("s[1]")) == {"a[1]", "b[1]", "c[1]"}


def test_an_unknown_name_is_shown_in_its_line():
    assert str(error_of(circuit, "    carry = a & b\n    y = a ^ b ^ cary")).splitlines() == [
        "<text>:3:17: error: `cary` is never assigned",
        "    y = a ^ b ^ cary",
        "                ^^^^ did you mean `carry`?",
    ]


@pytest.mark.parametrize(
    ("body", "report"),
    [
        ("y = a\ny = b", "3:1: error: `y` is assigned twice\ny = b\n^\n<text>:2:1: note: first"),
        ("a = b\ny = a", "2:1: error: `a` is an input, and cannot be assigned"),
        ("p = a & q\nq = ~p\ny = q", "error: signals form a loop: p -> q -> p"),
        ("wire w[3]\nw = [a, b]\ny = a", "3:1: error: width mismatch: `w` takes 3 bits"),
        ("y = [a, b] & a", "2:12: error: width mismatch: `and` of 2 bits and 1 bit"),
        ("wire w[2]\nw[0] = a\ny = w[1]", "4:5: error: `w[1]` is never assigned"),
        ("wire w[2]\nw = 0\ny = w[2]", "4:5: error: `w[2]` is out of range"),
        ("wire w[2]\nw = 0\ny = w[1:0]", "a slice runs upwards"),
        ("w[0] = a", "declare it with `wire w[width]`"),
        ("y = nandd(a, b)", "did you mean `nand`?"),
        ("y = mux(a, b)", "`mux` takes 3 inputs, but has 2"),
        ("y = a + b", "sums belong in `threshold"),
        ("y = 2", "2 does not fit in 1 bit"),
        ("y = threshold(a * b >= 1)", "write `&` for AND"),
        ("y = threshold(a + b >= 3/2)", "3/2 is not a whole number"),
        ("y = threshold(a)", "`threshold` takes one inequality"),
        ("y = !a", "2:5: error: unexpected `!`\ny = !a\n    ^ write `~` for NOT"),
        ("y = (a & b", "3:1: error: unexpected `}`"),
        ("z = a", "1:21: error: the output `y` is never assigned"),
        ("y, z = a", "2 on the left of `=`, but 1 on the right"),
        ("y = c(a, b)", "2:5: error: the circuit `c` instantiates itself: c -> c"),
        ("if a { y = 1 }", "`a` is not a parameter or a loop variable"),
        ("for i in 0..1/0 { y = a }", "division by zero"),
        ("for i in 0..2 { t = a }\ny = t", "`wire t` inside the loop"),
        (
            "table a, b -> y {\n0- -> 1\n-1 -> 0 }",
            "4:1: error: rows contradict each other: for the input 01",
        ),
        ("table a, b -> y {\n11 -> 1\n11 -> 0 }", "<text>:3:1: note: but 1 here"),
        ("table a, b -> y {\n  011 -> 1 }", "3:3: error: width mismatch: the row has 3 input bits"),
        ("table a, b -> y {\n02 -> 1 }", "unexpected `2` in a row"),
    ],
)
def test_errors_are_located_and_explained(body, report):
    error = error_of(circuit, body)
    assert report in str(error)
    assert error.exit_status == 2


@pytest.mark.parametrize(
    ("text", "keywords", "report"),
    [
        ("circuit f<N>(a) -> (y) { y = a }", {}, "the parameter `N` has no value"),
        ("circuit f<N=1>(a) -> (y) { y = a }", {"params": {"n": 2}}, "did you mean `N`?"),
        ("circuit f<N=1>(a[N]) -> (y) { y = 1 }", {"params": {"N": 0}}, "`a` has width 0"),
        ("circuit first(a) -> (y) { y = a }", {"top": "frist"}, "did you mean `first`?"),
        ("circuit f<N=0>(a) -> (y) { y = f<N + 1>(a) }", {}, "instantiates itself: f<0> -> f<1>"),
        ("circuit f(a) -> (y) { y = g(a) }\ncircuit g(a) -> (y) { y = f(a) }", {}, "g -> f -> g"),
        ("circuit f(a) -> (y) { y = a }\ncircuit f(a) -> (y) { y = a }", {}, "declared twice"),
        ("circiut f(a) -> (y) { y = a }", {}, "did you mean `circuit`?"),
        ("circuit f(a) -> (y) { y = a", {}, "the file ends too early"),
        ('use "absent.tn"', {}, "1:5: error: cannot use `absent.tn`: no such file"),
        ("# only a comment", {}, "the file defines no circuit"),
        ("@train(hidden=[0]) circuit f(a) -> (y) { y = a }", {}, "at least one neuron"),
    ],
)
def test_errors_outside_a_body(text, keywords, report):
    assert report in str(error_of(tn.parse, text, **keywords))


def test_the_sample_of_the_first_version_keeps_its_meaning():
    found = columns(tn.load(DATA / "circuit_v1.tn"))
    assert found == {"y[0]": "11110000", "y[1]": "01110111", "z": "00111100"}
