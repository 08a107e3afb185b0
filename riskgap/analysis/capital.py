"""What the gap is worth in capital."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank


def capital_equivalent(market: Market, target: float) -> float | None:
    """The share by which all equity must rise for the market's DebtRank to fall to `target`.

    With its links fixed, DebtRank falls continuously as equity rises. None if no rise will do.
    """

    def excess(log_factor: float) -> float:
        richer = replace(market, equity=market.equity * np.exp(log_factor))
        return float(debtrank(richer).sum()) - target

    if excess(0) <= 0:
        return 0.0
    enough = next((reach for reach in (1, 4, 16, 64) if excess(reach) < 0), None)
    return None if enough is None else float(np.expm1(brentq(excess, 0, enough, xtol=1e-9)))
