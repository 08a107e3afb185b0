"""The actual network beside the benchmark, under measures that the search did not lower."""

from collections.abc import Mapping
from typing import Any

from riskgap.risk.feasibility import TOLERANCE, is_worse
from riskgap.risk.limits import EXPOSURE_LIMIT
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_debtrank
from riskgap.stress.each_alone import default_cascades


def cross_check(
    market: Market, benchmark: Network, figures: Mapping[str, Figures], peaks: Mapping[str, float]
) -> dict[str, dict[str, Any]]:
    """By measure: `actual`, `benchmark`, and whether the benchmark is `worse`."""
    before, after = (
        _measures(wired, figures[name], peaks.get(name))
        for name, wired in (("actual", market), ("benchmark", market.rewired(benchmark)))
    )
    return {
        measure: {
            "actual": actual,
            "benchmark": after[measure],
            "worse": is_worse(after[measure], actual),
        }
        for measure, actual in before.items()
    }


def _measures(market: Market, figures: Figures, peak: float | None) -> dict[str, float]:
    failures, losses = default_cascades(market)
    links = market.network.summed()
    large = links.amount > EXPOSURE_LIMIT * (1 + TOLERANCE) * market.equity[links.lender]
    return {
        "debtrank": float(figures.debtrank.sum()),
        "peak_debtrank": peak_debtrank(market) if peak is None else peak,
        "debtrank2": float(figures.debtrank2.sum()),
        "cascade_failures": failures,
        "cascade_losses": losses,
        "large_loans": int(large.sum()),
    }
