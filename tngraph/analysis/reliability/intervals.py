"""Sampled rates with their confidence intervals."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rate:
    """`count` in `total`, with the 95% interval of Clopper and Pearson."""

    count: int
    total: int
    rate: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.rate:.3g} [{self.low:.3g}, {self.high:.3g}]"


def rate_of(count: int, total: int) -> Rate:
    from scipy.special import betaincinv

    low = betaincinv(count, total - count + 1, 0.025) if count else 0.0
    high = betaincinv(count + 1, total - count, 0.975) if count < total else 1.0
    return Rate(count, total, count / total, float(low), float(high))
