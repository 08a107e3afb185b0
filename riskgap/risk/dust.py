"""The dust rule, by which release 0.1.0 made its benchmarks. It is kept to verify those."""

from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank, debtrank2, debtrank_without_dust

DUST_MARGIN = 0.02  # DebtRank may move this much when dust is dropped
DEBTRANK2_MARGIN = 0.01  # DebtRank2 may lie this much above the actual one


def dust_faults(actual: Market, benchmark: Market) -> list[str]:
    """The parts of the rule that `benchmark` breaks, in words."""
    if benchmark.network == actual.network:
        return []
    found, risk = [], debtrank(benchmark).sum()
    if abs(debtrank_without_dust(benchmark).sum() - risk) > DUST_MARGIN * risk:
        found.append(f"DebtRank moves by more than {DUST_MARGIN:.0%} when dust is dropped")
    if debtrank2(benchmark).sum() > (1 + DEBTRANK2_MARGIN) * debtrank2(actual).sum():
        found.append(f"DebtRank2 is more than {DEBTRANK2_MARGIN:.0%} above the actual one")
    return found
