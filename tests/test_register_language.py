"""`reg` in the language and in graphs, stepped tick by tick against plain Python."""

import random

import networkx as nx
import pytest

import tngraph as tn
from tests.support import circuit, columns, error_of, example
from tngraph.buses import group_buses


def run(source, rows):
    """The outputs of each tick, with buses as numbers."""
    logic, count = source.cut(), len(source.outputs)
    state = {register.name: register.initial for register in source.registers}
    buses, ticks = group_buses(source.outputs), []
    for row in rows:
        values = logic.evaluate({**row, **state})
        ticks.append({n: sum(values[b] << k for k, b in enumerate(buses[n])) for n in buses})
        state = dict(zip(state, (values[name] for name in logic.outputs[count:]), strict=True))
    return ticks


def trace(source, output, **inputs):
    rows = [dict(zip(inputs, row, strict=True)) for row in zip(*inputs.values(), strict=True)]
    return [tick[output] for tick in run(source, rows)]


def held(source):
    return {register.name: register.initial for register in source.registers}


def random_bits(count):
    return random.Random(0).choices((0, 1, 1), k=count)


@pytest.mark.parametrize("width", [1, 2, 4])
def test_the_counter_counts(width):
    enable = random_bits(60)
    counts = [sum(enable[:tick]) % 2**width for tick in range(60)]
    assert trace(example("counter", N=width), "q", enable=enable) == counts


def test_the_lfsr_visits_every_value_but_zero():
    values = [1]
    for _ in range(30):
        values.append(values[-1] * 2 % 16 + (values[-1] // 8 + values[-1] // 4) % 2)
    assert [tick["q"] for tick in run(example("lfsr"), [{}] * 31)] == values
    assert sorted(values[:15]) == list(range(1, 16))


def test_the_detector_finds_overlapping_matches():
    x = [1, 0, 1, 1, 0, 1, 1, *random_bits(300)]
    found = [int(x[: tick + 1][-4:] == [1, 0, 1, 1]) for tick in range(len(x))]
    assert trace(example("detector"), "found", x=x) == found


@pytest.mark.parametrize("width", [4, 6, 8])
def test_the_processor_computes_fibonacci_numbers_and_starts_again(width):
    numbers = [0, 1]
    while sum(numbers[-2:]) < 2**width:
        numbers.append(sum(numbers[-2:]))
    period = 3 * len(numbers) + 2
    ticks = run(example("processor", N=width), [{}] * 3 * period)
    for start in (0, period, 2 * period):
        assert ticks[start]["pc"] == 0
        assert [ticks[start + 3 * n + 1]["b"] for n in range(1, len(numbers))] == numbers[1:]


def test_the_processor_is_small():
    source = example("processor")
    assert (source.inputs, len(source.registers)) == ((), 20)
    assert len(tn.compile(source.cut()).neurons) < 120


@pytest.mark.parametrize(
    ("call", "start"), [("reg", 0), ("REG<5>", 5), ("reg<~0>", 7), ("reg<2 * 3>", 6)]
)
def test_a_bus_is_delayed_from_its_initial_value(call, start):
    source = circuit(f"q = {call}(d)", "d[3]", "q[3]")
    assert list(held(source)) == ["q[0]", "q[1]", "q[2]"]
    assert trace(source, "q", d=[1, 4, 2]) == [start, 1, 4]


@pytest.mark.parametrize(
    ("body", "names", "values"),
    [
        ("y = t; t = reg(t ^ a)", ["t"], [0, 1, 1, 0, 1]),
        ("y = w[1]; w = reg<2>([a, w[0]]); wire w[2]", ["w[0]", "w[1]"], [1, 0, 1, 0, 1]),
        ("y = reg<1>(y)", ["y"], [1, 1, 1, 1, 1]),
        ("y = reg(1)", ["y"], [0, 1, 1, 1, 1]),
        ("y = reg(reg<1>(a))", ["y.1", "y"], [0, 1, 1, 0, 1]),
        ("y = a & ~reg(a)", ["y.1"], [1, 0, 1, 0, 0]),
        ("y, t = reg(t), reg<1>(y)", ["y", "t"], [0, 1, 0, 1, 0]),
        ("y = threshold(reg(a) + a >= 2)", ["y.1"], [0, 0, 0, 1, 0]),
    ],
)
def test_feedback_and_nesting(body, names, values):
    source = circuit(body, "a")
    assert (list(held(source)), trace(source, "y", a=[1, 0, 1, 1, 0])) == (names, values)


def test_each_instance_and_iteration_has_its_own_register():
    source = tn.parse("""
        circuit stage<START>(d) -> (q) { t = reg<START>(d); q = t }
        circuit delay(d) -> (q) { q = reg(d) }
        circuit wrapped(d) -> (q) { q = delay(d) }
        circuit line(a) -> (y) {
            wire w[5]
            w[0] = delay(a)
            for i in 0..2 {
                wire r
                r = reg(w[2 * i])
                w[2 * i + 1] = r
                w[2 * i + 2] = stage<i>(w[2 * i + 1])
            }
            y = buf(wrapped(w[4]))
        }""")
    assert {"w[0]", "stage_1/t", "stage_2/t", "wrapped_3/delay_0/q"} < set(held(source))
    a = random_bits(20)
    assert trace(source, "y", a=a) == [0, 1, 0, 0, 0, 0, *a[:-6]]


def test_a_loop_may_close_through_an_instance():
    text = "circuit delay(d) -> (q) { q = reg(d) }\ncircuit top(a) -> (y) { y = delay(y ^ a) }"
    assert trace(tn.parse(text), "y", a=[1, 1, 0, 1]) == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("body", "message", "column"),
    [
        ("y = reg<2>(a)", "2 does not fit in 1 bit", 9),
        ("y = reg<0.5>(a)", "a whole number is needed here", 9),
        ("y = reg<b>(a)", "`b` is not a parameter or a loop variable", 9),
        ("y = reg<0, 1>(a)", "`reg` takes one parameter, its initial value, with no name", 5),
        ("y = reg<N = 1>(a)", "`reg` takes one parameter, its initial value, with no name", 5),
        ("y = reg(a, b)", "`reg` takes 1 input, but has 2", 5),
        ("y = reg()", "`reg` takes 1 input, but has 0", 5),
        ("y = reg(a + b)", "arithmetic on signals is not a signal", 5),
        ("y = reg(t)", "`t` is never assigned", 9),
        ("y = reg(w[1]); wire w[2]", "`w[1]` is never assigned", 5),
        ("t = reg([a, b]); y = t", "width mismatch: `t` takes 1 bit here, but is given 2", 1),
        ("a = reg(b); y = a", "`a` is an input, and cannot be assigned", 1),
        ("y = reg(a); y = reg(b)", "`y` is assigned twice", 13),
        ("y = y & reg(a)", "signals form a loop: y -> y", 7),
    ],
)
def test_errors_are_located(body, message, column):
    error = error_of(circuit, body)
    assert (error.message, error.location.line, error.location.column) == (message, 2, column)


def test_an_undeclared_bus_in_a_loop_is_told_its_width():
    text = "circuit f(a[4]) -> (s[4]) { s = ~a }\ncircuit top() -> (y) { q = reg(f(q)); y = 0 }"
    assert error_of(tn.parse, text).hint == "declare it with `wire q[4]`"


def test_training_takes_the_logic_and_refuses_a_register():
    delay = "circuit delay(d) -> (q) { q = reg(d) }\n"
    for text in (f"@train {delay}", delay + "@train circuit top(a) -> (y) { y = ~delay(a) }"):
        error = error_of(tn.parse, text)
        assert error.message.startswith("`reg` cannot be inside `@train`")
        assert error.location.line == 1
    beside = "@train circuit f(a, b) -> (y) { y = a | b }\n"
    beside += "circuit top(a) -> (y) { y = delay(f(a, y)) }"
    assert trace(tn.parse(delay + beside), "y", a=[0, 1, 0, 0]) == [0, 0, 1, 1]


@pytest.mark.parametrize("name", ["reg", "clock", "next"])
def test_no_name_is_reserved(name):
    for text in (
        f"circuit c({name}, b) -> (y) {{ y = {name} & ~b }}",
        f"circuit c(a, b) -> (y) {{ wire {name}[2]\n{name} = [a, ~b]\ny = and({name}) }}",
        f"circuit c<{name} = 1>(a, b) -> (y) {{ y = a & ~b & {name} }}",
        f"circuit {name}(a) -> (y) {{ y = ~a }}\ncircuit c(a, b) -> (y) {{ y = a & {name}(b) }}",
        f"circuit {name}<N>(a) -> (y) {{ y = a ^ N }}\n"
        f"circuit c(a, b) -> (y) {{ y = a & {name}<1>(b) }}",
    ):
        source = tn.parse(text)
        assert (source.registers, columns(source)) == ((), {"y": "0010"})


def test_a_signal_called_reg_may_be_a_register():
    assert trace(circuit("reg = reg(clock)", "clock", "reg"), "reg", clock=[1, 0]) == [0, 1]


@pytest.mark.parametrize("name", ["counter", "lfsr", "detector", "processor"])
def test_a_graph_keeps_the_registers(name):
    source = example(name)
    graph = source.to_networkx()
    again = tn.Circuit.from_networkx(graph)
    assert not nx.is_directed_acyclic_graph(graph)
    assert (again.inputs, again.outputs) == (source.inputs, source.outputs)
    assert (again.registers, again.gates) == (source.registers, source.gates)


def toggle(**register):
    graph = nx.DiGraph([("a", "d"), ("q", "d"), ("d", "q")])
    graph.add_node("d", op="xor")
    graph.add_node("q", **{"op": "reg", "output": True, **register})
    return graph


def test_a_graph_may_loop_through_a_register():
    assert trace(tn.Circuit.from_networkx(toggle()), "q", a=[1, 0, 1, 0]) == [0, 1, 1, 0]
    assert held(tn.Circuit.from_networkx(toggle(initial=True))) == {"q": 1}


def test_a_faulty_graph_is_refused():
    forked = toggle()
    forked.add_edge("a", "q")
    for graph, message in (
        (forked, "the register `q` takes 1 input, but has 2"),
        (toggle(initial="1"), "`initial` of the register `q` must be 0 or 1, not '1'"),
        (toggle(output=False), "the graph has no output"),
        (toggle(op="buf"), "signals form a loop: d -> q -> d"),
    ):
        assert error_of(tn.Circuit.from_networkx, graph).message == message
