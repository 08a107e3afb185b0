"""The largest market that the optimiser takes. It holds dense bank-by-bank arrays."""

from math import isqrt

from riskgap.errors import MarketTooLargeError
from riskgap.risk.market import Market

MOST_BANKS = 2_000  # with one layer


def check_size(market: Market) -> None:
    most = isqrt(MOST_BANKS**2 // len(market.layers))
    if market.size > most:
        raise MarketTooLargeError(
            f"{market.size:,} banks are too many to optimise (the limit is {most:,} with "
            f"{len(market.layers)} layer{'s' * (len(market.layers) > 1)}). Keep the largest with "
            "`top = N` in the config, or --top N"
        )
