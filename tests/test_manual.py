"""Each term of the manual has one home. A definition sets its term in italics."""

import re
from collections import defaultdict

import pytest

from tests.test_docs import PAGES, ROOT

BASICS = ROOT / "docs" / "basics.md"
LONGEST_TERM = 3  # words; anything longer in italics is a title


def prose_of(text):
    return re.sub(r"(?ms)^```.*?^```|`.*?`|(?<=\])\(.*?\)", "", text)


def defined_in(text):
    """Each term in the singular."""
    marked = (each.split() for each in re.findall(r"(?<!\*)\*([^*]+)\*(?!\*)", prose_of(text)))
    terms = (" ".join(words).lower() for words in marked if len(words) <= LONGEST_TERM)
    return [re.sub(r"(?<![su])s$|(?<=us)es$", "", term) for term in terms]


COMMON = defined_in(BASICS.read_text("utf-8").partition("\n## Terms\n")[2])


def test_the_common_terms_are_in_one_section():
    assert {"band", "tick", "rail", "bus", "virtual qubit"} <= set(COMMON)
    assert defined_in(BASICS.read_text("utf-8")) == COMMON


def test_no_term_is_defined_twice():
    homes = defaultdict(list)
    for page in PAGES:
        for term in defined_in(page.read_text("utf-8")):
            homes[term].append(page.name)
    assert {term: pages for term, pages in homes.items() if len(pages) > 1} == {}


@pytest.mark.parametrize("page", sorted({*PAGES} - {BASICS}), ids=lambda page: page.name)
def test_a_page_that_uses_the_terms_of_the_machine_links_to_them(page):
    text = page.read_text("utf-8")
    unusual = r"(?i)\b(rail|band|tick|droop|agent|collector|modulator|starv|virtual qubit)"
    assert "basics.md#terms" in text or not re.findall(unusual, prose_of(text))
