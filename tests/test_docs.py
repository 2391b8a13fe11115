"""The examples in the README and the docs are run, and the references are complete."""

import doctest
import re
import shlex
import shutil

import pytest

import tngraph as tn
from tests.support import EXAMPLES, ROOT, example
from tngraph import limits
from tngraph.cli.app import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def is_shown_by(shown, printed):
    """`...` stands for digits that vary between processors, so a column's width is free too."""
    texts = (re.sub("─+", "─", each) for each in (shown, printed))
    leeway = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(*texts, leeway)


def run_console(block, cli):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        done = cli(*shlex.split(command, comments=True)[1:])
        assert done.status == command.endswith("# status 1"), done.err
        assert is_shown_by(shown or "...", done.out), done.out


def run_python(block, namespace, capsys):
    capsys.readouterr()
    exec(block, namespace)
    printed, shown = capsys.readouterr().out, re.findall(r"(?m)(?:^|  )# (.*)", block)
    assert is_shown_by("\n".join(shown), printed), printed


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_examples_of_a_page(page, cli, saved, tmp_path, capsys):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    namespace = {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if kind == "console":
            run_console(block, cli)
        elif kind == "python":
            run_python(block, namespace, capsys)
        elif kind == "toml":
            assert tn.simulate(tn.compile(example("not"), tech=saved("shown.toml", block))).ok
        elif kind == "csv" and "out:" not in block:
            assert tn.simulate(tn.compile(example("adder")), vectors=saved("shown.csv", block)).ok
        elif kind != "sh":  # those install the project, and CI runs them
            assert cli("simulate", saved(f"shown.{kind}", block)).status == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_every_public_name_and_flag_is_documented(cli):
    api, commands = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "cli.md"))
    assert [name for name in tn.__all__ if not re.search(rf"`{name}\b", api)] == []
    flags = {
        flag for name in COMMANDS for flag in re.findall(r"--[a-z][a-z-]*", cli(name, "--help").out)
    }
    assert len(flags) > 40
    assert [flag for flag in flags if flag not in commands] == []


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "docs" / "formats.md").read_text("utf-8")
    for limit in (limits.GATES, limits.BUS_WIDTH, limits.NESTING, limits.PARAMETER_SETS):
        assert f"| {limit:,} |" in page
