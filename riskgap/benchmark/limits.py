"""The largest market that the optimiser takes. It holds dense bank-by-bank arrays."""

from math import isqrt

from riskgap.errors import MarketTooLargeError
from riskgap.risk.market import Market

MOST_BANKS = 2_000  # with one layer


def check_size(market: Market) -> None:
    check_counts(market.size, len(market.layers))


def check_counts(banks: int, layers: int) -> None:
    most = isqrt(MOST_BANKS**2 // layers)
    if banks > most:
        raise MarketTooLargeError(
            f"{banks:,} banks are too many to optimise (the limit is {most:,} with "
            f"{layers} layer{'s' * (layers > 1)}). Keep the largest with "
            "`top = N` in the config, or --top N"
        )
