"""The manual explains its terms to a newcomer."""

import re

import pytest

from tests.test_docs import PAGES

TERMS = {
    "rail": r"rails?",
    "droop": r"droop",
    "turn": r"(?:its|their|each|every|a|take|takes|layer's) \W?turns?",
    "band": r"bands?",
    "agent": r"agent",
    "starvation": r"starv\w+",
    "modulator": r"modulator",
    "collector": r"collector",
    "virtual qubit": r"virtual qubit",
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_term_is_defined_or_linked_where_it_first_appears(page):
    """A definition sets its term in italics."""
    prose = re.sub(
        r"(?ms)^```.*?^```|^#.*?$|^!\[.*?$|`.*?`|(?<=\])\(.*?\)", "", page.read_text("utf-8")
    )
    explained = [m.span() for m in re.finditer(r"(?<!\*)\*[^*]+\*(?!\*)|\[[^\]]+\]", prose)]
    firsts = {term: re.search(rf"(?i)\b{words}\b", prose) for term, words in TERMS.items()}
    bare = [t for t, m in firsts.items() if m and not any(a < m.end() < b for a, b in explained)]
    assert bare == []
