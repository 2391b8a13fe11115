"""Where something stops holding, as a positive number grows."""

import math
from collections.abc import Callable


def last_holding(holds: Callable[[float], bool], good: float, bad: float, ratio: float) -> float:
    """A value that holds, within this ratio of one that does not. `bad` may lie on either side."""
    while max(good / bad, bad / good) > ratio:
        middle = math.sqrt(good) * math.sqrt(bad)
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
