"""Numbers as people write them: with a decimal mark, separators of thousands and a unit."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

MARKS = {"point": ".", "comma": ","}
_CURRENCY = r"(?:[A-Z]{0,2}[$£¥€₹₩₽₺₪₫₱฿]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|kr\.?|zł|Kč|Rs\.?)"
_AMOUNT = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<before>{_CURRENCY}) ?(?P<inner>[-+]?))?"
    r"(?P<digits>[.,]?[0-9](?:[.,'’ ]?[0-9])*+[.,]?(?:[eE][-+]?[0-9]+)?|(?i:inf(?:inity)?))"
    rf"(?P<trailing>-?) ?(?P<after>%|{_CURRENCY}|(?:°|[^\W\d_])(?:[^\W\d_]|[/²³°]){{0,11}})?"
)
_DIGITS = {
    name: re.compile(
        rf"((\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+|[1-9]\d?({other}\d\d)+{other}\d{{3}})"
        rf"([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?|(?i:inf(inity)?)"
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", r"\."))
}
_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
_UNDECIDED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be about 1 or about 1000
_BARE = re.compile(r"(-?)([0-9]+(?:[.,][0-9]+)?)")


class Amount(NamedTuple):
    digits: str
    is_negative: bool = False
    unit: str = ""

    def value(self, mark: str) -> float | None:
        if not _DIGITS[mark].fullmatch(self.digits):
            return None
        size = float(self.digits.translate(_PLAIN[mark])) / (100 if self.unit == "%" else 1)
        return -size if self.is_negative else size

    @property
    def is_undecided(self) -> bool:
        return bool(_UNDECIDED.fullmatch(self.digits))


def amount_of(text: str) -> Amount | None:
    if bare := _BARE.fullmatch(text):
        return Amount(bare[2], bool(bare[1]))
    text = text.replace("−", "-").replace("–", "-").replace("\xa0", " ").replace("\u202f", " ")
    is_debt = text.startswith("(") and text.endswith(")")  # as accountants write it
    if not (found := _AMOUNT.fullmatch(text[1:-1] if is_debt else text)):
        return None
    unit = (found["before"] or "") + (found["after"] or "")
    signs = found["sign"] + (found["inner"] or "") + found["trailing"] + "-" * is_debt
    amount = Amount(found["digits"], signs == "-", unit)
    is_word = unit and found["digits"].isalpha()
    if len(signs) > 1 or is_word or all(amount.value(mark) is None for mark in MARKS):
        return None
    return amount


def plain_number(text: str) -> float | None:
    """The value of a number with a decimal point, if any, and no unit."""
    amount = amount_of(text)
    return amount.value("point") if amount and amount.unit in ("", "%") else None


def is_currency(unit: str) -> bool:
    return bool(re.fullmatch(_CURRENCY, unit))


def shown_mark(amounts: Iterable[Amount]) -> str | None:
    """The decimal mark of the first that can be read in one way only."""
    for each in amounts:
        if ("." in each.digits or "," in each.digits) and not each.is_undecided:
            return "comma" if each.value("point") is None else "point"
    return None


def likely_mark(amounts: Collection[Amount], custom: str) -> str | None:
    """For a column in which every mark has three digits after it. None if that leaves a doubt.

    `custom` is the decimal mark that goes with the file's delimiter.
    """
    written = {each.digits[-4] for each in amounts if each.is_undecided}
    lengths = {len(each.digits) for each in amounts if each.digits.isdigit()}
    if len(written) > 1:
        return None
    if max(lengths, default=0) > 3:  # so thousands have no separator here
        return "point" if written == {"."} else "comma"
    if written == {MARKS[custom]}:
        return None if 3 in lengths else custom
    return custom if 3 in lengths or any(is_currency(each.unit) for each in amounts) else None
