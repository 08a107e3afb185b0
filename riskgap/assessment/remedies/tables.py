"""Plans and placements as CSV, and back from their reports into arrays."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from riskgap.assessment.remedies.reports import (
    BankPlan,
    CapitalOutcome,
    MarketRisk,
    PlanOutcome,
    PlanReport,
    ReportBasis,
)
from riskgap.benchmark.solution import LinkChange
from riskgap.common.writing import csv_text
from riskgap.errors import InputError
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.network import Network
from riskgap.stress.balance_sheets import banks_where, listed


def network_csv(market: Market, plan: PlanOutcome) -> str:
    """Every loan of the plan's network, changed or not."""
    network = planned_network(market, plan.changes)
    header = ["lender", "borrower", "amount", *_layer(market)]
    header += ["estimated"] * (market.listed is not None)
    columns = (column.tolist() for column in (*network.columns, market.is_estimated(network)))
    rows = (
        {
            "lender": market.banks[lender],
            "borrower": market.banks[borrower],
            "amount": amount,
            "layer": market.layers[layer],
            "estimated": str(estimated).lower(),
        }
        for layer, borrower, lender, amount, estimated in zip(*columns, strict=True)
    )
    return csv_text(rows, header)


def changes_csv(market: Market, context: ReportBasis, plans: Iterable[PlanOutcome]) -> str:
    """The loans that each lender is asked to cut and to add."""
    rows = (
        dict(loan) | {"turnover": plan.turnover, "change": loan.after - loan.before}
        for plan in plans
        for loan in plan.changes
    )
    header = ["turnover", "lender", "borrower", *_layer(market), "before", "after", "change"]
    return _marked(context, rows, header)


def banks_csv(context: ReportBasis, plans: Iterable[PlanOutcome]) -> str:
    """The same, summed for each bank."""
    rows = (dict(bank) | {"turnover": plan.turnover} for plan in plans for bank in plan.banks)
    header = dict.fromkeys(["turnover", "bank", "name", *BankPlan.model_fields])
    return _marked(context, rows, [*header])


def capital_csv(context: ReportBasis, placement: CapitalOutcome) -> str:
    return _marked(context, map(dict, placement.banks), ["bank", "name", "equity", "added"])


def curves_csv(comparison: PlanReport) -> str:
    rows = [
        dict(comparison.actual) | {"remedy": "none", "share": 0.0},
        *(dict(one) | {"remedy": "plan", "share": one.turnover} for one in comparison.plans),
        *(dict(one) | {"remedy": "capital", "share": one.budget} for one in comparison.capital),
    ]
    return _marked(comparison, rows, ["remedy", "share", *MarketRisk.model_fields])


def planned_network(market: Market, changes: Iterable[LinkChange]) -> Network:
    """Raises InputError if the changes start from other loans than the market's."""
    columns = (column.tolist() for column in market.network.columns)
    loans = {
        (market.layers[layer], market.banks[borrower], market.banks[lender]): amount
        for layer, borrower, lender, amount in zip(*columns, strict=True)
    }
    for change in changes:
        if loans.get(link := (change.layer, change.borrower, change.lender), 0) != change.before:
            raise InputError(
                f"the plan is for another market: the loan from {change.lender!r} to "
                f"{change.borrower!r} is not {change.before:g}"
            )
        loans[link] = change.after
    return network_of(market, loans)


def network_of(market: Market, loans: Mapping[tuple[str, str, str], float]) -> Network:
    """From amounts by layer, borrower and lender."""
    place = {bank: index for index, bank in enumerate(market.banks)}
    borrower, lender = ([place[link[end]] for link in loans] for end in (1, 2))
    layer = [market.layers.index(link[0]) for link in loans]
    return Network.from_links(market.size, borrower, lender, [*loans.values()], layer)


def added_equity(market: Market, by_bank: Mapping[str, float], source: str) -> Floats:
    """Raises InputError, naming `source`, for capital that the market cannot take."""
    if unknown := sorted(by_bank.keys() - {*market.banks}):
        raise InputError(f"{source}: the market has no bank {listed(unknown)}")
    added = np.array([by_bank.get(bank, 0.0) for bank in market.banks])
    if (failed := (added > 0) & (market.reported_equity <= 0)).any():
        banks = banks_where(market, failed)
        raise InputError(
            f"{source}: no capital is placed at {banks}, whose equity is at or below zero"
        )
    return added


def _layer(market: Market) -> list[str]:
    return ["layer"] * (market.layers != ("",))


def _marked(context: ReportBasis, rows: Iterable[dict[str, Any]], header: list[str]) -> str:
    """Each row says what is to be known of its period."""
    marks: dict[str, Any] = {"incomplete": "true"} if context.incomplete else {}
    if context.estimated_volume_share is not None:
        marks["estimated_volume_share"] = context.estimated_volume_share
    period = {"period": context.period.isoformat()}
    return csv_text((period | row | marks for row in rows), ["period", *header, *marks])
