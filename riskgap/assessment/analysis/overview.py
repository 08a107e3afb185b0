"""The paper's analysis of one solved period, and what we add to it, as plain JSON values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from riskgap.assessment.analysis.exposures import riskiest_exposures
from riskgap.benchmark.solution import Solution
from riskgap.risk.gap import Gap, Objective
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank, debtrank2, debtrank_without_dust
from riskgap.risk.topology import correlation, thresholded, topology

RISKIEST = 10
SMALL_LINK = 0.01  # of the lender's equity
# Each measure, and the precision of the answer. DebtRank2 costs ten times as much to try.
_MEASURES = {"debtrank": (debtrank, 1e-9), "debtrank2": (debtrank2, 1e-4)}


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


def capital_equivalent(
    market: Market, target: float, objective: Objective = "debtrank"
) -> float | None:
    """The share by which all equity must rise for the market's risk to fall to `target`.

    With its links fixed, the risk falls continuously as equity rises. None if no rise will do.
    """
    measure, precision = _MEASURES[objective]

    @cache
    def excess(log_factor: float) -> float:
        richer = replace(market, equity=market.equity * np.exp(log_factor))
        return float(measure(richer).sum()) - target

    if excess(0.0) <= 0:
        return 0.0
    enough = next((reach for reach in (1.0, 4.0, 16.0, 64.0) if excess(reach) < 0), None)
    from scipy.optimize import brentq  # slow to load, and few processes need it

    return None if enough is None else float(np.expm1(brentq(excess, 0, enough, xtol=precision)))


def _reduction(actual: np.ndarray, benchmark: np.ndarray) -> dict[str, float | None]:
    gap = Gap(float(actual.sum()), float(benchmark.sum()))
    return {"banks": len(actual), **gap._asdict(), "factor": gap.reduction_factor}
