"""Dates as days since 1970, and durations and times of day as seconds."""

import re
from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta

from dateutil import parser

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK = r"(?:(?:T|,? +)\d\d?:\d\d.{0,30})?"
_TRIPLE = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{{4}})({_CLOCK})")
_MONTH = re.compile(r"(0[1-9]|1[0-2]|[1-9](?=/))[-/.]((?:19|20)\d\d)")
_YEAR_FIRST = re.compile(rf"\d{{4}}([-/.])\d\d?\1\d\d?{_CLOCK}|(19|20)\d\d[-/](0[1-9]|1[0-2])")
_MONTH_NAME = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_WITH_YEAR = re.compile(r"\d{4}|\d\D+\d\d")
_DURATION = re.compile(
    r"(?:(?P<days>-?\d{1,9}) days?,? ?)?(?:(?P<sign>[-+]?)(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))? ?(?P<half>[AP]M)?)?",
    re.IGNORECASE,
)


class _Calendar(parser.parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """As POSIX has it. dateutil's own century would change with today's date."""
        if year >= 100 or century_specified:
            return year
        return year + (1900 if year >= 69 else 2000)


_PARSER = parser.parser(_Calendar())


def days_of(moment: date) -> float:
    """A moment with no time zone is in UTC."""
    moment = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) / timedelta(1)


def date_text(days: float) -> str:
    return (_EPOCH + timedelta(days)).date().isoformat()


def read_date(text: str, order: str | None) -> float | None:
    """`order` is that of a date such as 01/02/03."""
    if triple := _TRIPLE.fullmatch(text):
        parts = dict(zip(order or "", triple.group(1, 3, 4), strict=False))
        if not parts or len(parts["d"]) > 2:
            return None
        year = _PARSER.info.convertyear(int(parts["y"]), len(parts["y"]) > 2)
        if int(parts["m"]) > 12:  # dateutil would swap it with the day
            return None
        text = f"{year:04}-{parts['m']:0>2}-{parts['d']:0>2}{triple[5]}"
    elif month := _MONTH.fullmatch(text):
        text = f"{month[2]}-{month[1]:0>2}-01"
    elif not _YEAR_FIRST.fullmatch(text) and not _names_a_month(text):
        return None
    try:
        return days_of(datetime.fromisoformat(text))
    except ValueError:
        pass
    try:
        return days_of(_PARSER.parse(text, _EPOCH.replace(tzinfo=None), tzinfos=_zone))
    except (ValueError, OverflowError):
        return None


def is_date(text: str) -> bool:
    orders = ORDERS if needs_order(text) else ORDERS[:1]
    return any(read_date(text, order) is not None for order in orders)


def needs_order(text: str) -> bool:
    return bool(_TRIPLE.fullmatch(text))


def possible_orders(texts: Collection[str]) -> list[str]:
    """Those that can read the most of these dates, each of which `needs_order`."""
    counts = {order: sum(read_date(t, order) is not None for t in texts) for order in ORDERS}
    return [order for order in ORDERS if counts[order] == max(counts.values())]


def usual_orders(orders: list[str], text: str) -> list[str]:
    """Nobody puts the month first with points, or a short year first without dashes."""
    mark = re.findall("[-/.]", text)[0]
    unusual = {"-": (), "/": ("ymd",), ".": ("ymd", "mdy")}[mark]
    return [order for order in orders if order not in unusual] or orders


def seconds_of(span: timedelta | time) -> float:
    if isinstance(span, time):
        return 3600 * span.hour + 60 * span.minute + span.second + span.microsecond / 1e6
    return span.total_seconds()


def read_duration(text: str) -> float | None:
    """As clocks, Python and pandas write it. Two parts are hours and minutes."""
    if not text or not (found := _DURATION.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (
        float((found[part] or "0").replace(",", "."))
        for part in ("days", "hours", "minutes", "seconds")
    )
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    clock = 3600 * hours + 60 * minutes + seconds
    return 86400 * days + (-clock if found["sign"] == "-" else clock)


def _names_a_month(text: str) -> bool:
    return 4 < len(text) < 60 and bool(_MONTH_NAME.search(text) and _WITH_YEAR.search(text))


def _zone(name: str | None, offset: int | None) -> int:
    """A bare name such as IST is not one zone, and must not depend on this machine's own."""
    return offset or 0
