"""When a period's benchmark is only tracked from its neighbour's, and when a full search is due."""

from datetime import timedelta

import numpy as np

from riskgap.benchmark.options import SolveOptions
from riskgap.risk.market import Market

CLOSE = timedelta(days=7)  # only a market with periods this close is tracked
MOST_MOVED = 0.25  # of the lending, the borrowing or the equity, summed over banks
# Tracking drifts up, so a run of so many tracked periods is renewed by a full search of its last.
LONGEST_RUN, LONGEST_RUN_WITHIN_LIMITS = 20, 60
RENEWAL_SECONDS = 0.2  # for each bank. It starts from a good network, and so needs less time


def may_track(market: Market, previous: Market, options: SolveOptions) -> bool:
    """A repeatable search depends on no other period, and the paper's method has no search."""
    if options.work_limit or options.method != "refined":
        return False
    banks = {bank: place for place, bank in enumerate({*market.banks, *previous.banks})}

    def totals(one: Market) -> np.ndarray:
        found, links = np.zeros((3, len(banks))), one.network
        found[:, [banks[bank] for bank in one.banks]] = links.lending, links.borrowing, one.equity
        return found

    now, then = totals(market), totals(previous)
    return bool((np.abs(now - then).sum(axis=1) <= MOST_MOVED * now.sum(axis=1)).all())


def for_renewal(options: SolveOptions, market: Market) -> SolveOptions:
    seconds = min(options.time_limit, max(RENEWAL_SECONDS * market.size, 1))
    return options.model_copy(update={"time_limit": seconds})
