"""The paper's analysis of one solved period, and what we add to it, as plain JSON values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskgap.assessment.analysis.capital import capital_equivalent
from riskgap.assessment.analysis.exposures import riskiest_exposures
from riskgap.benchmark.solution import Solution
from riskgap.risk.gap import Gap, Objective
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank_without_dust
from riskgap.risk.topology import correlation, thresholded, topology

RISKIEST = 10
SMALL_LINK = 0.01  # of the lender's equity


def analyse_networks(
    market: Market,
    solution: Solution,
    figures: Mapping[str, Figures],
    objective: Objective,
) -> dict[str, Any]:
    """`reduction`, `position` and `capital_equivalent` are in the measure of the objective."""
    networks = {"actual": market.network, "thresholded": thresholded(market.network)}
    networks |= solution.networks
    actual, benchmark, maximum = (
        getattr(figures[name], objective) for name in ("actual", "benchmark", "maximum")
    )
    order, span = np.argsort(-actual, kind="stable"), maximum.sum() - benchmark.sum()
    has_gap = not solution.proof.cut_short
    compared = {"actual": market, "benchmark": market.rewired(solution.benchmark)}
    return {
        "volume": market.network.volume,
        "equity": float(market.equity.sum()),
        "topology": {name: topology(network) for name, network in networks.items()},
        "reduction": {
            group: _reduction(actual[banks], benchmark[banks])
            for group, banks in (("riskiest_ten", order[:RISKIEST]), ("rest", order[RISKIEST:]))
        },
        "correlations": {
            name: {
                "direct_impact": correlation(by_bank.debtrank, by_bank.direct_impact),
                "borrowing": correlation(by_bank.debtrank, market.network.borrowing),
            }
            for name, by_bank in figures.items()
        },
        # 0 at the benchmark and 1 at the maximum, which is of direct impact: it can exceed 1.
        "position": float((actual.sum() - benchmark.sum()) / span)
        if has_gap and span > 1e-12 and solution.proof.maximum_proven
        else None,
        "capital_equivalent": capital_equivalent(market, float(benchmark.sum()), objective)
        if has_gap
        else None,
        "exposures": riskiest_exposures(market),
        "debtrank_without_dust": {
            name: float(debtrank_without_dust(wired).sum()) for name, wired in compared.items()
        },
        "debtrank_without_small_links": {
            name: float(debtrank_without_dust(wired, SMALL_LINK).sum())
            for name, wired in compared.items()
        },
    }


def _reduction(actual: np.ndarray, benchmark: np.ndarray) -> dict[str, float | None]:
    gap = Gap(float(actual.sum()), float(benchmark.sum()))
    return {"banks": len(actual), **gap._asdict(), "factor": gap.reduction_factor}
