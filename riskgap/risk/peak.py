"""The peak DebtRank, and the rule that a benchmark keeps.

DebtRank is discontinuous: a tiny loan makes a bank distressed early, so it is inactive when the
real shock arrives. The peak is the greatest DebtRank as ever larger loans are left out, so tiny
loans cannot lower it.
"""

from collections.abc import Sequence

import numpy as np

from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank, debtrank2, debtrank_among
from riskgap.risk.network import Network

CUTS = (0.0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)  # of the lender's equity
PEAK_MARGIN = 0.02  # a benchmark's peak may lie this much above its own DebtRank
DEBTRANK2_MARGIN = 0.01  # and its DebtRank2 this much above the actual one


def peak_debtrank(market: Market) -> float:
    return peak_among(market, market.network)


def peak_among(market: Market, links: Network) -> float:
    """The peak if losses pass only through `links`, while banks keep their weights."""
    return float(debtrank_by_cut(market, links).max())


def debtrank_by_cut(market: Market, links: Network, cuts: Sequence[float] = CUTS) -> Floats:
    """The market's DebtRank without the loans under each share of their lender's equity."""
    links = links.summed()
    equity, by_count = market.equity[links.lender], {}
    risks = np.zeros(len(cuts))
    for place, cut in enumerate(cuts):
        kept = links.amount >= cut * equity
        # Cuts that keep equally many loans keep the same ones.
        if (count := np.count_nonzero(kept)) not in by_count:
            by_count[count] = debtrank_among(market, links.select(kept)).sum()
        risks[place] = by_count[count]
    return risks


def peak_faults(actual: Market, benchmark: Market) -> list[str]:
    """The parts of the rule that `benchmark` breaks, in words. The actual network is exempt."""
    if benchmark.network == actual.network:
        return []
    found = []
    if peak_debtrank(benchmark) > (1 + PEAK_MARGIN) * debtrank(benchmark).sum():
        found.append(f"its peak is more than {PEAK_MARGIN:.0%} above its own DebtRank")
    if debtrank2(benchmark).sum() > (1 + DEBTRANK2_MARGIN) * debtrank2(actual).sum():
        found.append(f"DebtRank2 is more than {DEBTRANK2_MARGIN:.0%} above the actual one")
    return found
